"""`general` against enumeration, and as a user meets it."""

import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tariffopt
from tests.random_models import enumerated, random_model


@given(st.integers(0, 10**6))
def test_random_models_agree_with_enumeration(seed):
    model = random_model(seed)
    optimum, result = enumerated(model), tariffopt.solve(model, "general")
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert optimum is None or result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6)


def test_a_stock_model_does_not_import_scip():
    script = """
import sys, tariffopt
from tariffopt.core.problems import PROBLEMS
for name in ("contract", "plan_switching", "class_pricing"):
    assert tariffopt.solve(tariffopt.load(PROBLEMS[name].examples[0]), gap=1e-3).verified
assert "pyscipopt" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
