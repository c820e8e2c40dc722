"""An infeasible model names rows that conflict, and no more of them than it takes."""

import itertools

import pyomo.environ as pyo
from hypothesis import given, settings
from hypothesis import strategies as st

import tariffopt
from tests.bilevel_support import toll_road
from tests.support import SITE_CASE


def test_linear_rows_are_named_with_the_bounds_that_they_run_into():
    m = SITE_CASE.model()
    m.idle = pyo.Constraint(expr=m.subscribed[1] >= 2)
    m.total = pyo.Constraint(expr=m.subscribed[0] + m.subscribed[2] >= 37)
    m.step_up[1].setlb(-100)
    details = tariffopt.solve(m).details
    assert details["conflict"] == ["total", "subscribed[0] <= 18", "subscribed[2] <= 18"]
    assert details["message"].endswith("conflict: total, subscribed[0] <= 18, subscribed[2] <= 18.")


def test_a_followers_row_can_be_in_the_conflict():
    m = toll_road()
    m.quiet = pyo.Constraint(expr=m.flow["highway"] + m.flow["lane"] <= 9)
    assert tariffopt.solve(m).details["conflict"] == ["quiet", "driver.trip"]


def test_rows_that_only_the_followers_replies_set_against_each_other():
    m = toll_road()
    m.idle = pyo.Constraint(expr=m.toll <= 50)
    m.dear = pyo.Constraint(expr=m.toll >= 6)
    m.busy = pyo.Constraint(expr=m.flow["highway"] >= 1)
    details = tariffopt.solve(m).details
    assert details["conflict"] == ["dear", "busy"]
    assert "the followers' best replies" in details["message"]


@settings(max_examples=settings().max_examples // 2)
@given(st.lists(st.tuples(*[st.integers(-3, 3)] * 4), min_size=3, max_size=6))
def test_the_named_rows_conflict_and_none_is_spare(rows):
    def level(k, x, y):
        return rows[k][0] * x + rows[k][1] * y + (rows[k][2] or 1) * x * y

    def can_hold(kept):
        points = itertools.product(range(1, 4), repeat=2)
        return any(all(level(k, *point) <= rows[k][3] for k in kept) for point in points)

    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(within=pyo.Integers, bounds=(1, 3)) for _ in range(2))
    m.row = pyo.Constraint(range(len(rows)), rule=lambda m, k: level(k, m.x, m.y) <= rows[k][3])
    m.aim = pyo.Objective(expr=m.x)
    result = tariffopt.solve(m)
    assert (result.status == "optimal") == can_hold(range(len(rows)))
    if result.status != "optimal":
        named = {m.find_component(name).index() for name in result.details["conflict"]}
        assert not can_hold(named)
        assert all(can_hold(named - {k}) for k in named)
