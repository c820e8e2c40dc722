"""The bridge to PAO, and the check of the followers."""

import subprocess
import sys

import pyomo.environ as pyo
import pytest

import tariffopt
from tests.bilevel_support import toll_road


def run_python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_pao_imports_in_silence_and_nothing_outside_it_changes():
    run_python("""
import sys
import tariffopt
assert "pao" not in sys.modules
from pao.pyomo import Solver, SubModel
from pao.pyomo.examples import bard511
import numpy
assert tariffopt.SubModel is SubModel
assert not hasattr(numpy, "NINF") and not hasattr(numpy, "PINF")
assert not [name for name in sys.modules if name.startswith("pyutilib")]

import logging
logging.disable(logging.WARNING)
model = bard511.create()
Solver("pao.pyomo.FA", mip_solver="highs").solve(model)
assert abs(model.x.value - 4) < 1e-6 and abs(model.y.value - 4) < 1e-6

from pao.common import run_shellcmd
assert run_shellcmd([sys.executable, "-c", "print(6 * 7)"]).log.strip() == "42"
""")


def test_a_contract_needs_no_pao():
    run_python("""
import sys
import tariffopt
from tariffopt.core.problems import PROBLEMS
assert tariffopt.solve(tariffopt.load(PROBLEMS["contract"].examples[0])).verified
assert not {"pao", "numba"} & set(sys.modules)
""")


def claim(toll, highway):
    return {"solution": {"toll": toll, "flow": {"highway": highway, "lane": 10 - highway}}}


@pytest.mark.parametrize(("toll", "highway"), [(5, 10), (5, 4), (3, 10), (6, 0), (5 + 1e-8, 10)])
def test_best_replies_pass(toll, highway):
    assert tariffopt.check(toll_road(), claim(toll, highway)).verified


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize(("toll", "highway"), [(6, 10), (5.001, 10), (3, 9.99)])
def test_other_replies_fail_in_any_unit(toll, highway, scale):
    model = toll_road()
    model.driver.cost.set_value(scale * model.driver.cost.expr)
    (fault,) = tariffopt.check(model, claim(toll, highway)).violations
    assert fault.startswith("driver would not choose this")


def test_the_fault_gives_both_values():
    (fault,) = tariffopt.check(toll_road(), claim(6, 10)).violations
    assert fault.endswith("its objective is 80, and it can reach 70.")


def test_a_followers_rows_are_checked():
    result = {"solution": {"toll": 5, "flow": {"highway": 3, "lane": 0}}}
    assert "driver.trip is 3" in tariffopt.check(toll_road(), result).violations[0]


def test_an_unbounded_follower_is_named():
    model = toll_road()
    model.stake = pyo.Var(bounds=(0, None))
    model.gambler = tariffopt.SubModel(fixed=[model.toll])
    model.gambler.gain = pyo.Objective(expr=(model.toll - 4) * model.stake, sense=pyo.maximize)
    for toll, faults in ((4, []), (5, ["gambler has no best reply"])):
        result = claim(toll, 10)
        result["solution"]["stake"] = 0
        assert [fault[:25] for fault in tariffopt.check(model, result).violations] == faults


def test_a_follower_may_be_nonlinear_in_the_leaders_values():
    model = toll_road()
    model.driver.cost.set_value(model.toll**2 * model.flow["highway"] + 9 * model.flow["lane"])
    assert tariffopt.check(model, claim(3, 10)).verified
    assert not tariffopt.check(model, claim(3.1, 10)).verified


def test_a_large_cost_that_no_reply_avoids_hides_nothing():
    model = toll_road()
    model.rent = pyo.Var(bounds=(1e6, 2e6))
    model.driver.cost.expr += 50 * model.rent
    result = claim(9, 10)
    result["solution"]["rent"] = 1e6
    assert not tariffopt.check(model, result).verified
