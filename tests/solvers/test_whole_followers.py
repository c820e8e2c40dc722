"""Followers that are true integer programs, against enumeration and published optima."""

import itertools
import json
import signal

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tariffopt
from tariffopt.core.solving import solve_with
from tariffopt.solvers.algebra.reader import Source
from tariffopt.solvers.general.levels.interdiction import as_interdiction
from tests.bilevel_support import level, model_of
from tests.replies_support import assert_agrees_with_enumeration, random_game, restated

SEEDS = st.integers(0, 10**6)
KINDS = ("whole", "whole", "mixed", "mixed", "whole_squared", "mixed_squared", "real")
FEW = settings(max_examples=settings().max_examples // 4)


def game(leader, *followers):
    return model_of({"leader": leader, "followers": list(followers)})


@FEW
@given(SEEDS, st.booleans())
def test_random_problems_agree_with_enumeration(seed, whole_leader):
    assert_agrees_with_enumeration(random_game(seed, whole_leader, KINDS), "best")


@settings(max_examples=settings().max_examples // 8)
@given(SEEDS)
def test_senses_and_the_scales_of_rows_change_nothing(seed):
    problem = random_game(seed)
    one, other = (tariffopt.solve(model_of(p)) for p in (problem, restated(problem, seed)))
    assert one.status == other.status
    assert one.objective is None or other.objective == pytest.approx(-one.objective, abs=1e-5)


def test_the_reference_problems(reference):
    problems = [json.loads(f.read_text()) for f in (reference / "bilevel_wider").glob("*.json")]
    problems.append(json.loads((reference / "bilevel_medium/interdiction_25.json").read_text()))
    for problem in (each for each in problems if each["class"] == "integer_follower"):
        result = tariffopt.solve(model_of(problem))
        best = problem.get("objective", problem.get("best_value"))
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-6))


def rounding_up():
    """The follower rounds the move up, so x − y falls towards −1 and jumps back at x = 0."""
    leader = level("min", {"x": (0, 1)}, {"x": 1, "y": -1})
    follower = level("min", {"y": (0, 1, True)}, {"y": 1}, rows=[({"y": 1, "x": -1}, ">=", 0)])
    return game(leader, follower)


@pytest.mark.parametrize(("constant", "status"), [(0, "optimal"), (100, "feasible")])
def test_an_optimum_that_is_not_attained_is_optimal_only_within_the_gap(constant, status):
    m = rounding_up()
    m.aim.expr = 100 * m.aim.expr + constant
    result = tariffopt.solve(m)
    assert result.status == status
    assert 0 < m.v["x"].value < 1e-4
    assert m.v["y"].value == 1
    m.v["x"].value = 0
    assert result.objective > result.bound == pytest.approx(pyo.value(m.aim))


def test_a_limit_with_no_real_moves_beside_it_is_no_bound():
    """Only at x = 1 does y = 1 come near to breaking its row, and x cannot pass 1."""
    leader = level("min", {"x": (0, 2)}, {"y": 10, "x": -2}, rows=[({"x": 1, "z": 1}, "<=", 2)])
    packer = level("max", {"y": (0, 1, True)}, {"y": 1}, rows=[({"x": 1, "y": 2}, "<=", 3)])
    result = tariffopt.solve(game(leader, packer, level("max", {"z": (0, 1)}, {"z": 1})))
    assert (result.status, result.objective, result.bound) == ("optimal", 8, pytest.approx(8))


def test_edmunds_and_bards_quadratic_problem():
    leader = level("min", {"x": (0, None)}, {"x": -4, "y": -4}, [("x", "x", 1), ("y", "y", 1)])
    rows = [({"x": 2, "y": 2}, ">=", 5), ({"x": 1, "y": -1}, "<=", 1), ({"x": 3, "y": 2}, "<=", 8)]
    result = tariffopt.solve(
        game(leader, level("min", {"y": (0, 2, True)}, (), [("y", "y", 1)], rows))
    )
    assert (result.status, result.objective + 8) == ("optimal", pytest.approx(4 / 9))


@pytest.mark.parametrize(
    ("highest", "sense", "status", "objective"),
    [(5, "min", "optimal", 8), (None, "min", "unbounded", None), (5, "max", "infeasible", None)],
)
def test_followers_without_an_upper_bound(highest, sense, status, objective):
    leader = level("max", {"x": (0, highest, True)}, {"y": 1})
    follower = level(sense, {"y": (0, None, True)}, {"y": 1}, rows=[({"y": 2, "x": -3}, ">=", 0)])
    result = tariffopt.solve(game(leader, follower))
    assert (result.status, result.objective) == (status, objective)


def test_refusals_name_the_component():
    m = rounding_up()
    m.price = tariffopt.DualOf(m.follower0.rows[1])
    with pytest.raises(tariffopt.UnsupportedModel, match="price is a multiplier of follower0"):
        tariffopt.solve(m, "general")
    m = rounding_up()
    m.w = pyo.Var(bounds=(-1, 1))
    m.follower0.aim.expr -= m.w**2
    with pytest.raises(tariffopt.UnsupportedModel, match=r"follower0.aim has the term w\*\*2"):
        tariffopt.solve(m, "general")


def test_progress_is_told_and_ctrl_c_keeps_the_best_answer():
    leader = level("min", {"x": (0, 9, True)}, {"x": -1, "y": -10})
    rows = [({"x": -25, "y": 20}, "<=", 30), ({"x": 1, "y": 2}, "<=", 10)]
    rows += [({"x": 2, "y": -1}, "<=", 15), ({"x": 2, "y": 10}, ">=", 15)]
    m, heard = game(leader, level("min", {"y": (0, 9, True)}, {"y": 1}, rows=rows)), []

    def listen(progress):
        if progress.objective is not None and not heard:
            heard.append(progress)
            signal.raise_signal(signal.SIGINT)

    result = solve_with(m, "general", {}, listener=listen)
    assert (result.status, result.objective) == ("feasible", heard[0].objective)
    assert result.bound < -22 <= result.objective
    assert "Ctrl-C" in result.details["message"]


@FEW
@given(SEEDS, st.integers(1, 2), st.booleans())
def test_interdiction_agrees_with_enumeration(seed, budgets, has_quota):
    random, count = np.random.default_rng(seed), 7
    profit, weight, *costs = random.integers(1, 20, (2 + budgets, count))
    fees = random.integers(0, 3, count)

    def terms(letter, values):
        return {f"{letter}{j}": int(value) for j, value in enumerate(values)}

    def binaries(letter):
        return {f"{letter}{j}": (0, 1, True) for j in range(count)}

    limits = [(terms("x", each), "<=", 30) for each in costs]
    rows = [({f"x{j}": 2, f"y{j}": 2}, "<=", 2) for j in range(count)]
    rows += [(terms("y", weight), "<=", 40), *[(terms("y", [1] * count), "==", 2)] * has_quota]
    m = game(
        level("min", binaries("x"), terms("x", fees) | terms("y", profit), rows=limits),
        level("max", binaries("y"), terms("y", 3 * profit), rows=rows),
    )
    assert as_interdiction(Source(m).in_full())

    sets = np.array(list(itertools.product((0, 1), repeat=count)))
    packs = sets[(sets @ weight <= 40) & ((sets.sum(axis=1) == 2) | (not has_quota))]
    moves = sets[(sets @ np.transpose(costs) <= 30).all(axis=1)]
    worths = np.where(moves @ packs.T == 0, packs @ profit, -np.inf).max(axis=1) + moves @ fees
    result = tariffopt.solve(m)
    assert (result.status, result.objective) == ("optimal", worths[np.isfinite(worths)].min())
