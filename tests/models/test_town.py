"""The fit, the draws and the closed form, each against another way to the same figure."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import tariffopt
from tariffopt.models.tou_pricing.reply import best_use, calibrated_weight
from tariffopt.models.town.deviations import drawn
from tests.town_support import HAMLET, VILLAGE, generated


@pytest.mark.parametrize("seed", range(3))
def test_the_fit_is_the_best_curve_through_any_five_observations(seed):
    """Some curve of least absolute error passes through as many points as it has breakpoints."""
    m = generated("class_pricing", seed, hours=1, noise=0.2, customers=5)
    rows = [(p, m.observed[c, h, p]) for c, h, p in m.OBSERVATIONS if c == "office"]
    prices, use = np.array(rows).T
    bends = np.maximum(0, prices[:, None] - [0.15, 0.225, 0.325])
    basis = np.c_[np.ones(prices.size), prices, bends]
    errors = [
        abs(basis @ np.linalg.solve(basis[five], use[five]) - use).sum()
        for five in map(list, itertools.combinations(range(prices.size), 5))
        if np.linalg.matrix_rank(basis[five]) == 5
    ]
    curve = m.curves["office", 0]
    assert curve.error == pytest.approx(min(errors))
    assert abs(curve.at(prices) - use).sum() == pytest.approx(curve.error)


@pytest.mark.parametrize("spread", [0.3, 2])
def test_the_draws_are_truncated_normals_and_are_summed_as_drawn(write, spread):
    overrides = {"spread": spread, "customers[home]": 40_001}
    m = tariffopt.load(write("hamlet.dat", HAMLET), overrides=overrides)
    data = drawn(m)
    homes = [name for name, c in data["customer_class"].items() if c == "home"]
    kwh = np.array([[data["deviation"][name, h] for h in (0, 1)] for name in homes])
    scores = kwh / (spread * np.array([2, 4]))
    assert stats.kstest(scores.ravel(), stats.truncnorm(-1 / spread, np.inf).cdf).pvalue > 0.01
    assert abs(np.corrcoef(scores.T)[0, 1]) < 0.02
    assert (kwh >= [-2, -4]).all()
    summed, days = m.deviations["home"], kwh.sum(axis=1)
    assert summed.hourly == pytest.approx(kwh.sum(axis=0))
    assert (summed.lowest, summed.highest) == pytest.approx((days.min(), days.max()))


def test_the_seed_decides_the_draws(write):
    file = write("village.dat", VILLAGE)
    models = (tariffopt.load(file, overrides={"spread": 0.3, "seed": s}) for s in (1, 1, 2))
    first, again, other = (m.deviations["home"].lowest for m in models)
    assert first == again != other


@given(st.integers(0, 10**6), st.sampled_from([0.3, 1, 100]), st.sampled_from([0.3, 1, 30]))
def test_the_closed_form_is_what_a_numerical_solver_finds(seed, weight, room):
    random = np.random.default_rng(seed)
    decay, prices = random.uniform(0.3, 4, 5), random.uniform(0.1, 0.4, 5)
    (use,) = best_use(prices[None], weight * decay, decay, 5 * room)
    numerical = optimize.minimize(
        lambda x: prices @ x + weight * np.exp(-decay * x).sum(),
        np.full(5, room / 2),
        jac=lambda x: prices - weight * decay * np.exp(-decay * x),
        bounds=[(0, None)] * 5,
        constraints=optimize.LinearConstraint(np.ones(5), ub=5 * room),
        method="SLSQP",
        options={"ftol": 1e-14, "maxiter": 1000},
    )
    assert use == pytest.approx(numerical.x, abs=1e-4)


def test_the_closed_form_with_a_binding_limit_and_an_hour_of_no_use():
    prices, decay = np.array([[0.1, 0.1, 0.4], [0.4, 0.4, 0.4]]), np.ones(3)
    use = best_use(prices, np.array([1, 1, 0.3]), decay, 3)
    assert use == pytest.approx(np.array([[1.5, 1.5, 0], [np.log(2.5), np.log(2.5), 0]]))


@given(st.lists(st.floats(0.01, 100), min_size=1, max_size=6), st.floats(0.05, 0.99))
def test_a_calibrated_weight_gives_the_usual_day(baseline, satisfaction):
    decay = -np.log(1 - satisfaction) / np.array(baseline)
    weight = calibrated_weight(decay, 0.2, sum(baseline))
    assert (np.maximum(0, np.log(weight * decay / 0.2)) / decay).sum() == pytest.approx(
        sum(baseline)
    )
