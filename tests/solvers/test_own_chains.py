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
