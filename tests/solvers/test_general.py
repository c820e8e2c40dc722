"""`general` against enumeration and known optima, and as a user meets it."""

import json
import math
import random
import signal
import subprocess
import sys
from contextlib import suppress
from unittest import mock

import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pyomo.environ import Expr_if, log, sqrt
from pyomo.gdp import Disjunct, Disjunction

import tariffopt
from tariffopt.core.solving import solve_with
from tariffopt.models.contract.overrun import OverrunCount, OverrunSize, Readings
from tariffopt.solvers.general import lowering, plugin
from tests import hard_variants
from tests.random_models import enumerated, random_model
from tests.town_support import generated

READINGS = Readings(np.array([0.5, 2, 3.25, 1, 4, 1.5]), np.array([0, 0, 0, 1, 1, 1]))
SIZE, ROBUST, COUNT = OverrunSize(READINGS), OverrunSize(READINGS, 1, 2), OverrunCount(READINGS)
FREE = None, None
SEEDS, FEWER = st.integers(0, 10**6), settings(max_examples=settings().max_examples // 4)


def assert_optimum(result, optimum):
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert optimum is None or result.objective == pytest.approx(optimum, rel=1e-5, abs=1e-6)


@FEWER
@given(SEEDS)
@example(323)  # SCIP's dual reductions of indicators lose its optimum
@example(628)  # without a big-M, SCIP branches on it for ever
def test_random_models_agree_with_enumeration_and_with_highs(seed):
    optimum = enumerated(random_model(seed))
    assert_optimum(tariffopt.solve(random_model(seed), "general"), optimum)
    with mock.patch.object(lowering, "_SHORT_TABLE", 1):  # as if the numbers had many values
        assert_optimum(tariffopt.solve(random_model(seed), "general"), optimum)
    with suppress(tariffopt.UnsupportedModel):
        assert_optimum(tariffopt.solve(random_model(seed), "highs", gap=0), optimum)


@FEWER
@given(SEEDS)
def test_real_numbers_do_no_worse_than_whole_ones(seed):
    whole, real = random_model(seed), random_model(seed)
    real.x.domain = pyo.Reals
    before, after = (tariffopt.solve(each, "general", gap=1e-3) for each in (whole, real))
    assert after.status in ("optimal", before.status)
    if before.verified:
        slack = 2e-3 * max(1, abs(before.objective))
        assert real.objective.sense * (after.objective - before.objective) <= slack


def plane(aim, x=FREE, y=FREE, row=None, domain=pyo.Reals):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=x, within=domain), pyo.Var(bounds=y)
    m.objective = pyo.Objective(expr=aim(m.x, m.y))
    if row:
        m.row = pyo.Constraint(expr=row(m.x, m.y))
    return m


KNOWN = {
    "a free valley": (0, lambda x, y: (1 - x) ** 2 + 100 * (y - x**2) ** 2),
    "a far optimum": (3e4, lambda x, y: (x - 3e7) ** 2 + (y + 1e5) ** 2 + x / 1000),
    "a disc": (-math.sqrt(2), lambda x, y: x + y, FREE, FREE, lambda x, y: x**2 + y**2 <= 1),
    "constant elasticity": (-1400 / 1.05**1.5, lambda x, y: 1e4 * (0.07 - x) * (5 * x) ** -1.5),
    "entropy": (-2 / math.e, lambda x, y: x * log(x) + y * log(y), (0, 1), (0, 1)),
    "a root at its end": (-0.25, lambda x, y: sqrt(x - 0.3 * y) + y**2 - y, (0, 1), (0, 1)),
    "a guarded logarithm": (-2, lambda x, y: Expr_if(x >= 1, 5 - log(x), x), (-2, 3)),
    "just past a threshold": (55, lambda x, y: Expr_if(x <= 55, 100, x), (0, 80)),
    "at a threshold": (-0.2, lambda x, y: Expr_if(3 * x + y <= 0.7, -x, 9), (0, 80), (0.1, 1)),
    "a ceiling": (-0.9, lambda x, y: 3 * pyo.ceil(x / 0.3) - 11 * x, (0, 1)),
    "a base of 0": (0.5, lambda x, y: x**y + y, (0, 2), (0.5, 3)),
    "a whole exponent": (-8, lambda x, y: y**x, (0, 3), (-2, 1), None, pyo.Integers),
    "a whole divisor": (-2, lambda x, y: y / x, (-3, 3), (1, 2), None, pyo.Integers),
    "a free overrun": (5.25, lambda x, y: SIZE.of(x + y) + x * x + y * y),
    "a capped overrun": (3.25, lambda x, y: x, FREE, FREE, lambda x, y: SIZE.of(x) <= 0.75),
    "a given overrun": (-4.5, lambda x, y: -x, (0, 30), FREE, lambda x, y: ROBUST.of(x) == 0.5),
    "a count": (3.6, lambda x, y: COUNT.of(x / 3) + 0.3 * x, (0, 30)),
    "a free count": (2.6, lambda x, y: COUNT.of(x) + 0.1625 * x**2),
    "a count to raise": (-6.875, lambda x, y: -COUNT.of(x) - 1.5 * x, (0, 3.9)),
    "no point": (None, lambda x, y: x, FREE, FREE, lambda x, y: x**2 + y**2 - x * y <= -1),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_optima(name, capfd):
    optimum, *parts = KNOWN[name]
    assert_optimum(tariffopt.solve(plane(*parts), "general"), optimum)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "name", ["tan", "asin", "acos", "atan", "sinh", "cosh", "asinh", "acosh", "atanh", "log10"]
)
def test_elementary_functions(name):
    at = 1.4 if name == "acosh" else 0.4
    model = plane(lambda x, y: (getattr(pyo, name)(x) - getattr(math, name)(at)) ** 2, (0, at + 1))
    assert tariffopt.solve(model, "general").status == "optimal"
    assert model.x.value == pytest.approx(at, abs=5e-3)


@pytest.mark.parametrize(
    "parts",
    [
        (lambda x, y: x + y**2,),
        (lambda x, y: x * y,),
        (lambda x, y: -log(x), (1, None)),
        (lambda x, y: log(x), (0, 1)),
        (lambda x, y: 1 / x, (-1, 1)),
    ],
)
def test_unbounded(parts):
    assert tariffopt.solve(plane(*parts), "general").status == "unbounded"


def test_a_set_does_not_turn_unbounded_into_infeasible():
    m = plane(lambda x, y: -x - y, (0, None), (0, None))
    m.one = pyo.SOSConstraint(rule=lambda m: ([m.x, m.y], [1, 2]), sos=1)
    assert tariffopt.solve(m, "general").status == "unbounded"


def test_a_disjunct_needs_no_value_where_it_is_not_chosen():
    m = plane(lambda x, y: (x + 5) ** 2 + y**2)
    m.either = Disjunction(expr=[[log(m.x) >= 1], [m.x <= -4, m.y >= 1]])
    assert_optimum(tariffopt.solve(m, "general"), 1)


def test_a_disjunct_goes_with_its_disjunction_wherever_it_is_declared():
    m = plane(lambda x, y: x, (0, 9))
    m.outer = Disjunct(range(2))
    m.outer[0].row = pyo.Constraint(expr=m.x >= 8)
    m.outer[0].inner = Disjunct(range(2), rule=lambda d, k: d.add_component("row", _above(m, k)))
    m.first, m.second = (Disjunction(expr=[*d.values()]) for d in (m.outer, m.outer[0].inner))
    assert_optimum(tariffopt.solve(m, "general"), 3)


def _above(m, k):
    return pyo.Constraint(expr=m.x >= 3 + k)


def test_a_function_without_a_formula_is_tabulated_or_refused():
    m = plane(lambda x, y: 0, (0, 6), domain=pyo.Integers)
    m.f, m.k = pyo.ExternalFunction(lambda a, b: math.gamma(a) - a * b), pyo.Var(within=[0, 1, 3])
    m.objective.expr = m.f(m.x, m.k)
    assert_optimum(tariffopt.solve(m, "general"), -7)
    m.x.domain = pyo.Reals
    with pytest.raises(tariffopt.UnsupportedModel, match=r"objective has the term f\(x, k"):
        tariffopt.solve(m, "general")


def test_values_are_polished():
    m = plane(lambda x, y: -x * y - y, (0, 7), (0.1, 0.7), lambda x, y: x * y**2 <= 2, pyo.Integers)
    m.unused = pyo.Var()
    pyo.SolverFactory("general").solve(m)
    assert (m.x.value, m.unused.value) == (7, 0)
    assert m.x.value * m.y.value**2 == pytest.approx(2, abs=1e-8)
    m.row.deactivate()
    pyo.SolverFactory("general").solve(m)
    assert m.y.value == 0.7


def endless():
    """Answers come at once, and a proof never."""
    draw, m = random.Random(0), pyo.ConcreteModel()
    m.x = pyo.Var(range(60), bounds=(-1, 1), initialize=0)
    pairs = [draw.sample(range(60), 2) for _ in range(400)]
    m.objective = pyo.Objective(expr=sum(draw.gauss() * m.x[j] * m.x[k] for j, k in pairs))
    return m


def test_ctrl_c_keeps_the_best_answer_and_prints_nothing(capfd):
    heard = []

    def listen(progress):
        if progress.bound is not None and progress.objective and not heard:
            heard.append(progress)
            signal.raise_signal(signal.SIGINT)

    result = solve_with(endless(), "general", {}, listener=listen)
    assert result.status == "feasible"
    assert "Ctrl-C" in result.details["message"]
    assert result.bound <= result.objective <= heard[0].objective + 1e-4
    assert capfd.readouterr() == ("", "")


def test_the_default_limit_is_told_and_a_given_one_is_not(monkeypatch):
    monkeypatch.setattr(plugin, "DEFAULT_SECONDS", 1)
    assert "No time limit was given" in tariffopt.solve(endless(), "general").details["message"]
    assert "message" not in tariffopt.solve(endless(), "general", time_limit=1).details
    assert tariffopt.solve(endless(), "general", time_limit=0).status == "no_solution"


def test_a_seed_repeats_a_run():
    first, second = (tariffopt.solve(random_model(7), "general", seed=3) for _ in range(2))
    assert first.solution == second.solution


def test_a_failure_of_scip_is_a_sentence(monkeypatch):
    class Failing(pyscipopt.Model):
        def optimizeNogil(self):  # noqa: N802
            raise Exception("SCIP: error in LP solver!")

    monkeypatch.setattr(pyscipopt, "Model", Failing)
    result = tariffopt.solve(plane(lambda x, y: x * y, (-1, 1), (-1, 1)), "general")
    assert (result.status, result.details["message"]) == (
        "no_solution",
        "SCIP met numerical trouble.",
    )


SMALL = {
    "contract": {"readings": 30, "peak": 40},
    "class_pricing": {"hours": 2, "price_step": 0.05, "spread": 0},
    "plan_switching": {"months": 8},
}


@pytest.mark.parametrize(
    ("problem", "change"),
    [(problem, each) for problem, changes in hard_variants.VARIANTS.items() for each in changes],
)
def test_hard_variants_agree_with_highs_where_it_takes_them(problem, change):
    def solved(solver):
        change(model := generated(problem, 1, **SMALL[problem]))
        return tariffopt.solve(model, solver, gap=1e-4)

    result = solved("general")
    assert result.status == "optimal"
    with suppress(tariffopt.UnsupportedModel):
        assert result.objective == pytest.approx(solved("highs").objective, rel=2e-4)


@pytest.mark.parametrize(
    "name", ["contract_cvar", "contract_least_step", "class_ramp", "switch_mean_variance"]
)
def test_reference_variants(reference, name):
    folder = reference / "variants"
    case = json.loads((folder / "expected.json").read_text())[name]
    model = tariffopt.load(folder / case["data"], model=folder / f"{name}.py")
    assert_optimum(tariffopt.solve(model, "general"), case["objective"])


def test_a_stock_model_does_not_import_scip():
    script = """
import sys, tariffopt
from tariffopt.core.problems import PROBLEMS
for name in ("contract", "plan_switching", "class_pricing"):
    assert tariffopt.solve(tariffopt.load(PROBLEMS[name].examples[0]), gap=1e-3).verified
assert "pyscipopt" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_an_optimum_inside_the_box_is_kept_under_a_quotient_by_a_condition():
    m = pyo.ConcreteModel()
    m.x, m.size = (
        pyo.Var(bounds=(-2, 2), within=pyo.Integers),
        pyo.Var(within=pyo.Set(initialize=[0, 2, 5])),
    )
    m.y = pyo.Var(bounds=(-2, 2))
    divisor = 1 + abs(2 * pyo.Expr_if(m.size + 1 < 1, -m.size, 2))
    m.aim = pyo.Objective(expr=2 * (m.y - 1) * (m.x + 2 * m.y + 1) / divisor - 2 * m.size + 2 * m.x)
    # At x = −2 and size = 5, the first term is least halfway between its roots, 1/2 and 1.
    assert tariffopt.solve(m, "general").objective == pytest.approx(-14.05)
