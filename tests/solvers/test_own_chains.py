"""Models that are not contracts."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pyomo.core.expr.numeric_expr import MaxExpression
from scipy.optimize import isotonic_regression

import tariffopt
from tests.support import NATIVE, SOLVERS

observations = st.lists(st.integers(-500, 500).map(lambda k: k / 10), min_size=1, max_size=8)


def chain(costs, falling=False, **variable):
    m = pyo.ConcreteModel("fit")
    m.x = pyo.Var(range(len(costs)), **variable)
    sign = -1 if falling else 1
    m.order = pyo.Constraint(
        range(1, len(costs)), rule=lambda m, k: sign * m.x[k - 1] <= sign * m.x[k]
    )
    m.loss = pyo.Objective(expr=sum(cost(m.x[k]) for k, cost in enumerate(costs)))
    return m


def squares(values):
    return [lambda x, y=y: (x - y) ** 2 for y in values]


def fitted(model, solver):
    result = tariffopt.solve(model, solver)
    assert (result.status, result.verified) == ("optimal", True)
    return list(result.solution["x"].values())


def min_max_formula(values, average=np.mean):
    """Isotonic regression in closed form."""
    size = len(values)
    return [
        max(min(average(values[a : b + 1]) for b in range(k, size)) for a in range(k + 1))
        for k in range(size)
    ]


@pytest.mark.parametrize("solver", SOLVERS)
@given(observations)
def test_isotonic_regression_with_no_bounds(solver, values):
    expected = min_max_formula(values)
    assert fitted(chain(squares(values)), solver) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("solver", NATIVE)
@given(observations)
def test_a_falling_fit_far_from_zero_within_bounds(solver, values):
    values = [1e6 + y for y in values]
    model = chain(squares(values), falling=True, bounds=(1e6 - 7.25, 1e6 + 20.1))
    expected = np.clip(min_max_formula(values[::-1])[::-1], *model.x[0].bounds)
    assert fitted(model, solver) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("solver", NATIVE)
@example([-19.3, -35.7])
@given(observations)
def test_whole_numbers_round_the_fit(solver, values):
    expected = [np.floor(x + 0.5 + 1e-9) for x in min_max_formula(values)]
    assert fitted(chain(squares(values), within=pyo.Integers), solver) == expected


@pytest.mark.parametrize("solver", SOLVERS)
@given(observations)
def test_least_absolute_deviations(solver, values):
    model = chain([lambda x, y=y: abs(x - y) for y in values], bounds=(-60, 60))
    best = min_max_formula(values, average=lambda part: sorted(part)[len(part) // 2])
    loss = sum(abs(x - y) for x, y in zip(best, values, strict=True))
    assert tariffopt.solve(model, solver).objective == pytest.approx(loss, abs=1e-5)


@pytest.mark.parametrize("solver", NATIVE)
@pytest.mark.parametrize(
    ("cost", "bounds", "expected"),
    [
        (lambda x, y: x - y * pyo.log(x), (0, None), [2, 2, 7]),
        (lambda x, y: pyo.exp(x) - y * x, (None, None), np.log([2, 2, 7])),
        (lambda x, y: x + y / x, (0, 100), np.sqrt([2, 2, 7])),
        (lambda x, y: (x - y) ** 4, (None, None), [2, 2, 7]),
        (lambda x, y: x - 2 * y * pyo.sqrt(x), (0, None), [4, 4, 49]),
        (lambda x, y: MaxExpression((3 * (y - x), x - y)), (None, None), [3, 3, 7]),
    ],
)
def test_other_convex_losses(solver, cost, bounds, expected):
    model = chain([lambda x, y=y: cost(x, y) for y in (3, 1, 7)], bounds=bounds)
    assert fitted(model, solver) == pytest.approx(
        expected, abs=1e-3 if solver == "chain_dp" else 1e-9
    )


@pytest.mark.parametrize("solver", NATIVE)
def test_two_thousand_points_against_scipy(solver):
    values = np.linspace(0, 3, 2000) + np.random.default_rng(0).normal(size=2000)
    expected = isotonic_regression(values).x
    assert fitted(chain(squares(values.tolist())), solver) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_cost_that_falls_for_ever_is_held_by_its_neighbour(solver):
    assert fitted(chain([lambda x: -4 * x, lambda x: x**2]), solver) == pytest.approx([2, 2])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_unbounded(solver, domain):
    result = tariffopt.solve(chain([lambda x: -2 * x, lambda x: x], within=domain), solver)
    assert (result.status, result.objective, result.solution) == ("unbounded", None, {})


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("cost", [pyo.sin, lambda x: -(x**2), lambda x: x**3, lambda x: 1 / x])
def test_a_real_variable_needs_a_proof_of_convexity(solver, cost):
    with pytest.raises(tariffopt.UnsupportedModel, match=r"x\[0\]"):
        tariffopt.solve(chain([cost], bounds=(-2, 3)), solver)


@pytest.mark.parametrize("solver", NATIVE)
@given(st.lists(st.sampled_from([0.1, 0.2, 0.3, 0.7, 1.3]), min_size=3, max_size=5))
def test_prices_of_steps_that_cancel_are_not_unbounded(solver, prices):
    steps = range(1, len(prices) + 1)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(prices) + 1), within=pyo.NonNegativeIntegers)
    m.step = pyo.Var(steps, bounds=(1, None))
    m.flow = pyo.Constraint(steps, rule=lambda m, j: m.x[j] == m.x[j - 1] + m.step[j])
    m.cost = pyo.Objective(expr=sum(price * m.step[j] for j, price in enumerate(prices, 1)))
    assert tariffopt.solve(m, solver).objective == pytest.approx(sum(prices))


@pytest.mark.parametrize("solver", NATIVE)
def test_a_cost_with_no_least_value_is_not_called_unbounded(solver):
    with pytest.raises(tariffopt.UnsupportedModel, match="Give that variable a bound"):
        tariffopt.solve(chain([lambda x: 1 / x], bounds=(1, None)), solver)


@pytest.mark.parametrize("solver", ["chain_dp", "highs"])
def test_listed_fractions_with_gaps(solver):
    model = chain([lambda x: x] * 3, within=[0.1, 0.2, 0.3, 0.4])
    model.gaps = pyo.Constraint([1, 2], rule=lambda m, k: m.x[k - 1] + 0.1 <= m.x[k])
    assert fitted(model, solver) == pytest.approx([0.1, 0.2, 0.3])


@pytest.mark.parametrize("solver", NATIVE)
def test_the_order_of_rows_and_a_vast_domain_do_not_matter(solver):
    model = chain(squares([5, 1, 9]), within=pyo.RangeSet(0, 10**8))
    model.order.deactivate()
    model.pairs = pyo.Constraint([(0, 2), (0, 1), (1, 2)], rule=lambda m, i, j: m.x[i] <= m.x[j])
    assert fitted(model, solver) == [3, 3, 9]


def test_highs_with_an_infinite_slope_at_a_bound():
    model = chain([lambda x: -pyo.log(x)] * 2, bounds=(0, 1000))
    model.total = pyo.Constraint(expr=sum(model.x.values()) <= 10)
    assert tariffopt.solve(model).objective == pytest.approx(-2 * np.log(5), rel=1e-4)
    model = chain([lambda x: 100 * x - pyo.sqrt(x)], bounds=(0, 1000))
    assert tariffopt.solve(model, "highs").objective == pytest.approx(-0.0025, abs=1e-6)
