"""tou_pricing with other followers, terms across classes and real prices, against SciPy."""

import itertools
import math
from functools import cache

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from scipy.optimize import minimize

import tariffopt
from tests.town_support import GRID, Town

PERIODS = [0, 0, 1]


def drawn(seed):
    """Homes and industry, over three hours in two periods."""
    rng = np.random.default_rng(seed)
    baseline = rng.uniform(1, 3, (2, 3)) * [[1], [10]]
    limits = {"equity": 0.9, "min_use": 0, "max_use": 1.2, "max_bill_rise": math.inf}
    costs, shape = rng.uniform(0.02, 0.12, 3).tolist(), rng.uniform(0.5, 0.9, (2, 3))
    return Town([20, 2], baseline, 0 * baseline, costs, limits, shape, PERIODS)


# A follower's further rows, each at least 0, from its use, its prices and its baseline.
ROWS = {
    "a floor": lambda x, p, b: [sum(x) - 0.95 * sum(b)],
    "an equation as two rows": lambda x, p, b: [sum(x) - sum(b), sum(b) - sum(x)],
    "ramps": lambda x, p, b: [0.1 * b[0] + s * (x[h] - x[h + 1]) for h in (0, 1) for s in (1, -1)],
    "a budget": lambda x, p, b: [0.19 * sum(b) - sum(p[h] * x[h] for h in range(3))],
    "a budget that some prices break": lambda x, p, b: [
        0.25 * sum(b) - sum(p[h] * x[h] for h in range(3)),
        sum(x) - 0.8 * sum(b),
    ],
}


@pytest.mark.parametrize(("seed", "name"), list(enumerate(ROWS)))
def test_a_followers_rows(seed, name):
    town = drawn(seed)
    m = town.by_period()
    for c, b in enumerate(town.baseline):
        use, follower = list(m.use[c, :]), m.household[c].follower
        follower.own = pyo.ConstraintList()
        for row in ROWS[name](use, [m.price[c, t] for t in PERIODS], b):
            follower.own.add(row >= 0)
        follower.loss.expr += 0.05 * (use[0] - use[2]) ** 2 / b[0]

    def reply(c, prices):
        b, worth = town.baseline[c], m.utility_weight[c].value

        def loss(y):
            x = b * y
            return (
                prices @ x
                + worth * sum((1 - town.shape[c, 0]) ** y)
                + 0.05 * (x[0] - x[2]) ** 2 / b[0]
            ) / b[0]

        def room(y):
            return np.r_[ROWS[name](b * y, prices, b), 1.2 * sum(b) - b @ y] / b[0] + 1e-9

        rows = {"type": "ineq", "fun": room}
        y = minimize(
            loss, np.ones(3), jac="3-point", bounds=[(0, 9)] * 3, constraints=rows, tol=1e-13
        ).x
        return b * y if room(y).min() > -1e-7 else np.full(3, -1e9)

    expected = town.optimum(reply)
    result = tariffopt.solve(m, ("policy_search", "highs")[seed % 2])
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=1e-5))


def test_a_follower_that_cannot_keep_its_rows():
    m = drawn(0).by_period()
    m.household[0].follower.floor = pyo.Constraint(expr=sum(m.use[0, :]) >= 2 * m.usual_use[0])
    assert tariffopt.solve(m).status == "infeasible"


# An objective and rows that are at least 0, from the margin, the hourly load and the prices.
LEADERS = {
    "a quadratic cost": lambda gain, load, p: (gain - 1e-3 * sum(x**2 for x in load), []),
    "a quadratic row": lambda gain, load, p: (gain, [9_000 - sum(x**2 for x in load)]),
    "a ratio of prices": lambda gain, load, p: (gain, [p[1, 1] / p[0, 1] - 1.6]),
    "a ratio to maximise": lambda gain, load, p: (gain / sum(load), []),
    "a concave cost": lambda gain, load, p: (gain - 2 * sum(x**0.5 for x in load), []),
    "a product": lambda gain, load, p: (gain, [0.07 - p[0, 0] * p[1, 0]]),
}


def outcome(town, prices, reply):
    use = np.array([n * reply(c, tuple(prices[c][PERIODS])) for c, n in enumerate(town.customers)])
    return (use * (prices[:, PERIODS] - town.purchase_cost)).sum(), use.sum(axis=0), prices


def best_on_the_grid(town, leader):
    reply, grid = cache(town.reply), np.reshape(list(itertools.product(GRID, repeat=4)), (-1, 2, 2))
    ends = (leader(*outcome(town, p, reply)) for p in grid if (p[0] <= 0.9 * p[1]).all())
    return max(value for value, rows in ends if min(rows, default=0) >= 0)


def led(m, leader):
    m.objective.expr, rows = leader(m.objective.expr, list(m.total_load.values()), m.price)
    m.own = pyo.Constraint(range(len(rows)), rule=lambda _, k: rows[k] >= 0)
    return m


@pytest.mark.parametrize(("seed", "name"), list(enumerate(LEADERS)))
def test_terms_across_classes(seed, name):
    town = drawn(seed)
    result, expected = (
        tariffopt.solve(led(town.by_period(), LEADERS[name])),
        best_on_the_grid(town, LEADERS[name]),
    )
    assert (result.solver, result.status) == ("policy_search", "optimal")
    assert [result.objective, result.bound] == pytest.approx([expected] * 2, rel=1e-6)


@pytest.mark.parametrize("solver", ["policy_search", "highs"])
def test_a_disjunction(solver):
    m = (town := drawn(1)).by_period()
    m.either = Disjunction(expr=[[m.price[0, 0] <= 0.1], [m.price[1, 1] <= 0.2]])
    expected = town.optimum(town.reply, lambda p: p[0, 0] <= 0.1 or p[1, 2] <= 0.2)
    assert tariffopt.solve(m, solver).objective == pytest.approx(expected)


def freed(m):
    for price in m.price.values():
        price.domain, price.bounds = pyo.Reals, (0.1, 0.4)
    return m


def test_real_prices_that_an_equation_makes_whole():
    m = freed((town := drawn(2)).by_period())
    m.ticks = pyo.Var(m.price.index_set(), within=pyo.Integers)
    m.whole = pyo.Constraint(m.price.index_set(), rule=lambda m, *k: m.price[k] == 0.1 * m.ticks[k])
    result = tariffopt.solve(m)
    assert (result.status, result.objective) == ("optimal", pytest.approx(town.optimum(town.reply)))


@pytest.mark.parametrize(
    ("seed", "leader"),
    [
        (3, lambda gain, load, p: (gain, [])),
        (4, LEADERS["a quadratic cost"]),
        (5, lambda gain, load, p: (gain, [sum(load) - 200, 200 - sum(load)])),
    ],
)
def test_real_prices_are_as_good_as_local_searches_and_the_bound_holds(seed, leader):
    town, best = drawn(seed), -math.inf

    @cache
    def at(*prices):
        value, rows = leader(*outcome(town, np.reshape(prices, (2, 2)), town.reply))
        return value, np.r_[0.9 * np.array(prices[2:]) - prices[:2], np.divide(rows, 100) + 1e-9]

    rows = {"type": "ineq", "fun": lambda p: at(*p)[1]}
    for start in np.random.default_rng(seed).uniform(0.1, 0.4, (4, 4)):
        p = minimize(lambda p: -at(*p)[0] / 50, start, bounds=[(0.1, 0.4)] * 4, constraints=rows).x
        best = max(best, at(*p)[0] if at(*p)[1].min() > -1e-6 else -math.inf)
    result = tariffopt.solve(led(freed(town.by_period()), leader))
    assert (result.solver, result.verified) == ("policy_search", True)
    assert result.objective == pytest.approx(best, rel=1e-4)
    assert best <= result.bound <= 1.05 * best
    assert result.status == "feasible" or result.details["gap"] < 1e-6


def test_what_is_no_plain_mip_is_refused_by_name():
    m = led(drawn(0).by_period(), LEADERS["a quadratic cost"])
    with pytest.raises(tariffopt.UnsupportedModel, match=r"objective has the term total_load"):
        pyo.TransformationFactory("tariffopt.tabulate").apply_to(m)
    with pytest.raises(tariffopt.UnsupportedModel, match=r"price.*policy_search takes it"):
        tariffopt.solve(freed(m), "highs")
