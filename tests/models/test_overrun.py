import math
import pickle
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tariffopt.models.contract.overrun import OverrunCount, OverrunSize, Readings
from tests.support import SITE_CASE, cases


def curve_of(case):
    own = [(month, power) for rank, month, power in case.readings if rank == 0]
    readings = Readings(np.array([p for _, p in own], float), np.array([m for m, _ in own], int))
    kind = OverrunSize if case.measure == "size" else OverrunCount
    return kind(readings, *(case.deviation[:1] + case.budget[:1]))


@given(cases() | cases("count"), st.integers(-4, 60))
def test_every_way_to_evaluate_gives_the_worst_case_found_by_enumeration(case, quarters):
    curve, x = curve_of(case), case.low + quarters / 4
    expected = pytest.approx(case.overrun_of(0, x), abs=1e-9)
    above = sum(power > x for rank, _, power in case.readings if rank == 0)
    assert curve(x) == expected
    assert curve.measure(x) == (expected, above)
    assert curve.scanning().measure(x) == (expected, above)
    assert curve.table(np.array([x - 1, x]))[1] == expected
    assert curve.step(x)[:2] == (expected, pytest.approx(case.overrun_of(0, x + 1), abs=1e-9))


@given(cases(), st.integers(0, 40))
def test_the_slope_is_that_of_a_supporting_line(case, quarters):
    curve, x = curve_of(case), case.low + quarters / 4
    for step in (-2, -0.01, 0.01, 2):
        assert curve(x + step) >= curve(x) + curve.slope(x) * step - 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_largest_gains_solve_the_knapsack_over_months(seed):
    random = np.random.default_rng(seed)
    power, month = random.gamma(9, 10, 600), random.integers(0, 12, 600)
    deviation, budget, x = 25.0, 40, 110 + 20 * seed
    best = [0.0] * (budget + 1)
    for label in range(12):
        falling = sorted(power[month == label], reverse=True)
        roots = [
            math.hypot(*(max(c + deviation * (k < n) - x, 0) for k, c in enumerate(falling)))
            for n in range(budget + 1)
        ]
        best = [max(best[v - n] + roots[n] for n in range(v + 1)) for v in range(budget + 1)]
    curve = OverrunSize(Readings(power, month), deviation, budget)
    assert curve.measure(x)[0] == pytest.approx(best[-1], rel=1e-12)
    assert curve(x) == pytest.approx(best[-1], rel=1e-12)


def test_nothing_cancels_at_gigawatt_scale():
    power = 9e8 + np.random.default_rng(0).random(2000)
    x = 9e8 + 0.5
    exact = math.sqrt(sum(max(Fraction(c) - Fraction(x), 0) ** 2 for c in power))
    curve = OverrunSize(Readings(power, np.zeros(2000, int)))
    assert curve.measure(x)[0] == pytest.approx(exact, rel=1e-13)


def test_the_term_is_one_node_that_evaluates_prints_clones_and_pickles():
    model = SITE_CASE.model().clone()
    model.subscribed[0].value = 5
    assert str(model.overrun[0].expr) == "overrun(subscribed[0])"
    assert pyo.value(model.overrun[0]) == pytest.approx(math.hypot(1.5, 4))
    curve = pickle.loads(pickle.dumps(curve_of(SITE_CASE)))
    assert curve.measure(5) == (pytest.approx(math.hypot(1.5, 4)), 2)
