"""The reader's plain data means what the Pyomo model means."""

import itertools
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.gdp import Disjunct, Disjunction

import tariffopt
from tariffopt import UnsupportedModel
from tariffopt.models.check import check_values
from tariffopt.solvers.algebra.curvature import curvature_of
from tariffopt.solvers.algebra.evaluation import value_of
from tariffopt.solvers.algebra.intervals import interval_of
from tariffopt.solvers.algebra.reader import Source
from tests.random_models import random_expression, random_model

seeds = st.integers(0, 10**6)


def read_with_points(seed):
    model, expression = random_expression(seed)
    model.objective = pyo.Objective(expr=expression)
    algebra = Source(model).algebra()
    low, high = np.array([span[:2] for span in algebra.spans]).T
    points = np.random.default_rng(seed).uniform(low, high, (8, len(low)))
    return algebra, np.vstack([points, points.round()])


@given(seeds)
def test_a_form_has_the_value_of_its_expression_and_stays_in_its_interval(seed):
    algebra, points = read_with_points(seed)
    low, high = interval_of(algebra.objective, algebra.spans)
    for point in points:
        for variable, value in zip(algebra.variables, point.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        value = value_of(algebra.objective, point)
        assert value == pytest.approx(pyo.value(algebra.model.objective), abs=1e-9)
        assert low - 1e-9 * (1 + abs(value)) <= value <= high + 1e-9 * (1 + abs(value))


@given(seeds)
def test_a_proved_curvature_holds_between_any_two_points(seed):
    algebra, points = read_with_points(seed)
    convex, concave = curvature_of(algebra.objective, algebra.spans)
    for a, b in itertools.pairwise(points):
        one, middle, other = (value_of(algebra.objective, x) for x in (a, (a + b) / 2, b))
        sag = (one + other - 2 * middle) / (1 + abs(one) + abs(other))
        assert not (convex and sag < -1e-9)
        assert not (concave and sag > 1e-9)


def holds(algebra, point):
    rows = algebra.rows + [row for column, row in algebra.conditionals if point[column]]
    return all(row.lower - 1e-9 <= value_of(row, point) <= row.upper + 1e-9 for row in rows)


@settings(max_examples=60)
@given(seeds)
def test_the_rows_of_logic_allow_just_what_the_check_allows(seed):
    model = random_model(seed, terms=(), rules=("disjunction", "logic", "complementarity"))
    model.tie.deactivate()
    algebra, draw = Source(model).in_full(), random.Random(seed)
    if len(algebra.added) > 8:
        return
    for _ in range(10):
        point = [draw.choice(span.points().tolist()) for span in algebra.spans]
        own = point[: len(algebra.variables)]
        for variable, value in zip(algebra.variables, own, strict=True):
            variable.set_value(value, skip_validation=True)
        helpers = itertools.product((0, 1), repeat=len(algebra.added))
        allowed = any(holds(algebra, [*own, *each]) for each in helpers)
        assert allowed == check_values(model, None, None).verified


def two_plans():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 9))
    m.plan = Disjunct(["low", "high"])
    m.plan["low"].cap = pyo.Constraint(expr=m.x[0] <= 2)
    m.plan["high"].floor = pyo.Constraint(expr=m.x[0] >= 6)
    m.one_plan = Disjunction(expr=list(m.plan.values()))
    m.green = pyo.BooleanVar()
    m.rule = pyo.LogicalConstraint(expr=m.green.implies(m.plan["low"].indicator_var))
    m.few = pyo.SOSConstraint(var=m.x, sos=2)
    m.objective = pyo.Objective(expr=sum(m.x.values()))
    return m


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({}, None),
        ({"x": {"0": 3, "1": 0, "2": 0}}, "plan[low].cap is 3, above its upper limit of 2."),
        ({"x": {"0": 1, "1": 0, "2": 1}}, "few does not let both x[0] and x[2] be nonzero."),
        ({"green": 0.5}, "green is '0.5', not 0 or 1."),
        ({"plan[low].binary_indicator_var": 0}, "one_plan has 0 of its disjuncts chosen"),
        ({"plan[low].binary_indicator_var": 0}, "rule is false."),
    ],
)
def test_the_check_names_the_broken_rule(changes, fault):
    model = two_plans()
    solution = {"x": {"0": 1, "1": 1, "2": 0}, "green": True}
    solution |= {"plan[low].binary_indicator_var": 1, "plan[high].binary_indicator_var": 0}
    verdict = tariffopt.check(model, {"solution": solution | changes})
    assert fault in " ".join(verdict.violations) if fault else verdict.verified
    assert model.green.value is None


def test_a_special_solver_refuses_logic_by_name():
    with pytest.raises(
        UnsupportedModel, match=r"plan\[low\].cap holds only if .* plain constraints"
    ):
        tariffopt.solve(two_plans(), "chain_dp")


def test_an_objective_inside_a_disjunct_is_refused():
    model = two_plans()
    model.plan["low"].aim = pyo.Objective(expr=model.x[1])
    with pytest.raises(UnsupportedModel, match=r"plan\[low\].aim .* inside a disjunct"):
        Source(model).in_full()
