"""A change to the model is honoured or refused by name, and never ignored."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyomo.core.expr.numeric_expr import MaxExpression

import tariffopt
from tests.support import NATIVE, SITE_CASE, SOLVERS, cases, powers

POOLING = NATIVE[:2]


@dataclass
class Variant:
    change: Callable
    allowed: Callable = lambda x: True
    extra: Callable = lambda x: 0
    ordered: bool = True
    refused_by: tuple = ()
    named: str = "added"


def row(relation, **more):
    """One relation serves both the model's variables and brute force's numbers."""

    def change(m):
        m.added = pyo.Constraint(expr=relation(m.subscribed))

    return Variant(change, allowed=relation, **more)


def term(cost, **more):
    def change(m):
        m.added = pyo.Expression(expr=cost(m.subscribed))
        m.objective.expr += m.added

    return Variant(change, extra=lambda x: pyo.value(cost(x)), **more)


def add_cost(m, cost):
    m.objective.expr += cost


def maximise_the_negation(m):
    m.objective.deactivate()
    m.gain = pyo.Objective(expr=-m.objective.expr, sense=pyo.maximize)


def cap_in_a_block(m):
    m.inner = pyo.Block()
    m.inner.cap = pyo.Constraint(expr=m.subscribed[2] <= 10)


def cap_in_an_inactive_block(m):
    cap_in_a_block(m)
    m.inner.deactivate()


def add_node_one(m):
    m.node_one = pyo.Constraint(expr=m.subscribed[2] == m.subscribed[0] + sum(m.step_up.values()))


def order_by_inequalities(m):
    m.conservation.deactivate()
    m.order = pyo.Constraint([1, 2], rule=lambda m, j: m.subscribed[j - 1] <= m.subscribed[j])


def remove_the_flow(m):
    order_by_inequalities(m)
    m.del_component(m.conservation)
    m.del_component(m.step_up)


def rescale_a_step(m):
    m.conservation[1].set_value(m.subscribed[1] == m.subscribed[0] + 5 * m.step_up[1])


def multiples_of_five(m):
    m.added = pyo.Set(initialize=[0, 5, 10, 15])
    m.subscribed.domain = m.added


def cap_the_overrun(m):
    m.added = pyo.Constraint(expr=m.overrun[0] <= 0.7)


def buy_a_transformer(m):
    m.bought = pyo.Var(within=pyo.Binary)
    m.added = pyo.Constraint(expr=m.subscribed[2] <= 10 + 100 * m.bought)
    add_cost(m, 2 * m.bought)


VARIANTS = {
    "cap": row(lambda x: x[2] <= 10.5),
    "scaled floor": row(lambda x: -0.1 * x[0] <= -1.2),
    "equal to a number": row(lambda x: x[1] == 16),
    "equal classes": row(lambda x: x[0] == x[1]),
    "equal at a distance": row(lambda x: x[2] == x[1] + 6),
    "least step": row(lambda x: x[1] >= x[0] + 7.5),
    "implied order": row(lambda x: x[0] <= x[2]),
    "impossible cap": row(lambda x: x[0] >= 19),
    "fractional value": row(lambda x: x[0] == 2.5),
    "total": row(lambda x: x[0] + x[1] + x[2] <= 30, refused_by=NATIVE),
    "ratio": row(lambda x: 2 * x[0] >= 1.5 * x[2], refused_by=NATIVE),
    "greatest step": row(lambda x: x[2] - x[0] <= 2, refused_by=NATIVE),
    "reversed order": row(lambda x: x[0] >= x[1]),
    "equal ends": row(lambda x: x[0] == x[2]),
    "contradiction": row(lambda x: x[0] >= x[2] + 1),
    "squared hinge": term(lambda x: MaxExpression((x[2] - 12, 0)) ** 2),
    "steep": term(lambda x: pyo.exp(4 * (x[2] - 6))),
    "convex row": row(lambda x: x[2] ** 2 <= 150, refused_by=NATIVE),
    "non-convex row": row(lambda x: (x[1] - 14) ** 2 >= 9, refused_by=NATIVE),
    "square": term(lambda x: 0.3 * (x[1] - 4) ** 2),
    "product of one variable": term(lambda x: x[2] * x[2] / 20),
    "absolute value": term(lambda x: 5 * abs(x[0] - 12.4)),
    "exponential": term(lambda x: pyo.exp(x[2] / 4)),
    "power": term(lambda x: x[1] ** 1.5),
    "reciprocal": term(lambda x: 900 / (x[0] + 1)),
    "logarithm": term(lambda x: -40 * pyo.log(x[0] + 1)),
    "convex by its values": term(lambda x: pyo.sqrt(x[1] ** 2 + 9)),
    "hinge": term(lambda x: pyo.Expr_if(x[2] >= 12, 4 * (x[2] - 12), 0)),
    "rebate": term(lambda x: -7 * x[0] + 3),
    "concave": term(lambda x: 9 * pyo.sqrt(x[0]), refused_by=POOLING),
    "negative square": term(lambda x: -0.4 * x[0] ** 2, refused_by=POOLING, named="subscribed"),
    "wave": term(lambda x: 6 * pyo.sin(x[1]), refused_by=POOLING),
    "fee from a threshold": term(lambda x: pyo.Expr_if(x[2] >= 13, 20, 0), refused_by=POOLING),
    "coupling square": term(lambda x: (x[2] - x[0]) ** 2, refused_by=NATIVE),
    "spread": term(lambda x: 2 * abs(x[2] - x[0]), refused_by=NATIVE),
    "fee for a step": term(lambda x: pyo.Expr_if(x[1] > x[0], 9, 0), refused_by=NATIVE),
    "priced quotient": term(lambda x: 30 * x[2] / (x[0] + 1), refused_by=NATIVE),
    "product": term(lambda x: 0.2 * x[0] * x[2], refused_by=NATIVE, named="objective"),
    "quotient": row(lambda x: x[2] / (x[0] + 1) <= 1.25, refused_by=NATIVE),
    "one step at most": Variant(
        lambda m: m.add_component("added", pyo.SOSConstraint(var=m.step_up, sos=1)),
        lambda x: x[1] in (x[0], x[2]),
        refused_by=NATIVE,
    ),
    "fixed": Variant(lambda m: m.subscribed[1].fix(7), lambda x: x[1] == 7),
    "fixed out of bounds": Variant(lambda m: m.subscribed[2].fix(40), lambda x: False),
    "all fixed": Variant(lambda m: m.subscribed.fix(9), lambda x: x == (9, 9, 9)),
    "fixed out of order": Variant(
        lambda m: (m.subscribed[0].fix(9), m.subscribed[1].fix(8)), lambda x: False
    ),
    "bound": Variant(lambda m: m.subscribed[1].setub(6), lambda x: x[1] <= 6),
    "fixed step": Variant(lambda m: m.step_up[1].fix(2), lambda x: x[1] == x[0] + 2),
    "no step": Variant(lambda m: m.step_up[1].setub(0), lambda x: x[1] == x[0]),
    "capped step": Variant(
        lambda m: m.step_up[1].setub(2),
        lambda x: x[1] <= x[0] + 2,
        refused_by=NATIVE,
        named=r"step_up\[1\]",
    ),
    "priced step": Variant(
        lambda m: add_cost(m, 2.5 * m.step_up[1]), extra=lambda x: 2.5 * (x[1] - x[0])
    ),
    "squared step": Variant(
        lambda m: add_cost(m, m.step_up[1] ** 2),
        extra=lambda x: (x[1] - x[0]) ** 2,
        refused_by=NATIVE,
        named="conservation",
    ),
    "row switched off": Variant(
        lambda m: (m.conservation[2].deactivate(), add_cost(m, 9 * m.subscribed[2])),
        allowed=lambda x: x[0] <= x[1],
        extra=lambda x: 9 * x[2],
        ordered=False,
    ),
    "block": Variant(cap_in_a_block, lambda x: x[2] <= 10),
    "inactive block": Variant(cap_in_an_inactive_block),
    "redundant node": Variant(add_node_one),
    "flow removed": Variant(remove_the_flow),
    "flow rescaled": Variant(rescale_a_step),
    "duals asked for": Variant(
        lambda m: m.add_component("dual", pyo.Suffix(direction=pyo.Suffix.IMPORT))
    ),
    "equal listed values": Variant(
        lambda m: (multiples_of_five(m), m.step_up[1].fix(0)),
        lambda x: x[0] == x[1] and all(p % 5 == 0 for p in x),
        refused_by=POOLING,
        named="list",
    ),
    "inequalities": Variant(order_by_inequalities),
    "listed values": Variant(
        multiples_of_five, lambda x: all(p % 5 == 0 for p in x), refused_by=POOLING, named="list"
    ),
    "overrun in a row": Variant(
        cap_the_overrun, lambda x: SITE_CASE.overrun_of(0, x[0]) <= 0.7, refused_by=NATIVE
    ),
    "new variable": Variant(buy_a_transformer, extra=lambda x: 2 * (x[2] > 10), refused_by=NATIVE),
}


@pytest.mark.parametrize("solver", [*SOLVERS, None])
@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_is_solved_or_refused_by_name(name, solver):
    variant, model = VARIANTS[name], SITE_CASE.model()
    variant.change(model)
    if solver in variant.refused_by:
        with pytest.raises(tariffopt.UnsupportedModel, match=variant.named):
            tariffopt.solve(model, solver)
        return
    result = tariffopt.solve(model, solver)
    cost, _ = SITE_CASE.brute_force(variant.extra, variant.allowed, variant.ordered)
    assert result.status == ("infeasible" if cost is None else "optimal")
    assert result.objective == pytest.approx(cost)
    assert tariffopt.check(model, result).verified == (cost is not None)


@pytest.mark.parametrize("solver", SOLVERS)
def test_maximising_the_negation_gives_the_same_contract(solver):
    model = SITE_CASE.model()
    maximise_the_negation(model)
    result, (cost, best) = tariffopt.solve(model, solver), SITE_CASE.brute_force()
    assert (result.objective, result.bound) == pytest.approx((-cost, -cost))
    assert powers(result) == best


@pytest.mark.parametrize("solver", SOLVERS)
def test_parameters_changed_since_the_last_solve_count(solver):
    model = SITE_CASE.model()
    tariffopt.solve(model, solver)
    model.subscription_price[0], model.overrun_price[2], model.max_power = 0, 9, 16
    changed = replace(SITE_CASE, subscription=[0, 1, 2], overrun=[4, 2, 9], high=16)
    assert powers(tariffopt.solve(model, solver)) == changed.brute_force()[1]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("cost", [lambda x: 500 / x, lambda x: -30 * pyo.log(x)])
def test_a_convex_term_may_be_undefined_at_a_bound(solver, cost):
    model = SITE_CASE.model()
    add_cost(model, cost(model.subscribed[0]))
    expected, _ = SITE_CASE.brute_force(lambda x: cost(x[0]), lambda x: x[0] > 0)
    assert tariffopt.solve(model, solver).objective == pytest.approx(expected)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("top", "power"), [(10**15, 1), (10**5, 4), (1e20, 1)])
def test_a_bound_far_above_the_answer_changes_nothing(solver, top, power):
    model = SITE_CASE.model()
    model.max_power = top
    add_cost(model, abs(model.subscribed[2] - 12) ** power)
    if solver == "highs" and top == 10**15:
        with pytest.raises(tariffopt.UnsupportedModel, match="bound"):
            tariffopt.solve(model, solver)
        return
    expected, _ = SITE_CASE.brute_force(lambda x: abs(x[2] - 12) ** power)
    assert tariffopt.solve(model, solver).objective == pytest.approx(expected)


@pytest.mark.parametrize("solver", SOLVERS)
def test_relaxed_powers(solver):
    model = SITE_CASE.model()
    model.subscribed.domain = pyo.Reals
    # 3 = 4·(a + b)/√(a² + b²) has no root with both readings above x, so x is the higher one.
    result = tariffopt.solve(model, solver)
    assert result.status == "optimal"
    assert powers(result) == pytest.approx([9, 14.2, 17.5], abs=1e-5)
    assert result.objective == pytest.approx(27 + 14.2 + 35)


@pytest.mark.parametrize("solver", NATIVE)
def test_a_chain_of_mixed_kinds_is_left_to_highs(solver):
    model = SITE_CASE.model()
    model.subscribed[1].domain = pyo.Reals
    with pytest.raises(tariffopt.UnsupportedModel, match=r"subscribed\[1\].*highs"):
        tariffopt.solve(model, solver)
    assert powers(tariffopt.solve(model)) == pytest.approx([9, 14.2, 17], abs=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_second_objective_is_refused(solver):
    model = SITE_CASE.model()
    model.second = pyo.Objective(expr=model.subscribed[0])
    with pytest.raises(tariffopt.UnsupportedModel, match="objective, second"):
        tariffopt.solve(model, solver)


@given(cases(), st.data())
def test_random_rows_are_solved_or_refused(case, data):
    classes = st.integers(0, len(case.subscription) - 1)
    rows = data.draw(
        st.lists(
            st.tuples(
                classes, classes, st.sampled_from([0, 1, 1, -1]), st.integers(-8, 8), st.booleans()
            ),
            max_size=3,
        )
    )

    def holds(x, first, second, weight, limit, equal):
        left = (x[first] - case.low) - weight * (x[second] - case.low)
        return left == limit // 2 if equal else left <= limit / 2

    rows = [each for each in rows if each[0] != each[1]]
    model = case.model()
    model.rows = pyo.ConstraintList()
    for each in rows:
        model.rows.add(holds(model.subscribed, *each))
    cost, _ = case.brute_force(allowed=lambda x: all(holds(x, *each) for each in rows))
    for solver in SOLVERS:
        try:
            result = tariffopt.solve(model, solver)
        except tariffopt.UnsupportedModel:
            assert solver != "highs"
            continue
        assert result.status == ("infeasible" if cost is None else "optimal")
        assert cost is None or math.isclose(result.objective, cost, rel_tol=1e-9, abs_tol=1e-9)
