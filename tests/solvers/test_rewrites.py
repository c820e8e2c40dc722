"""Each rewrite alone, and all of them together against enumeration."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import Phase, assume, example, given, settings
from hypothesis import strategies as st
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.gdp import Disjunction

import tariffopt
from tariffopt import UnsupportedModel
from tariffopt.models.check import check_values
from tariffopt.models.structure import variables_of
from tariffopt.solvers.algebra.evaluation import value_of
from tariffopt.solvers.algebra.reader import Source
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.linear.engine import Highs
from tariffopt.solvers.mip import MipSolver
from tariffopt.solvers.rewrites.arguments import Arguments
from tariffopt.solvers.rewrites.big_m import BigM
from tariffopt.solvers.rewrites.conditions import Conditions
from tariffopt.solvers.rewrites.extremes import Extremes
from tariffopt.solvers.rewrites.ordered_sets import OrderedSets
from tariffopt.solvers.rewrites.pipeline import rewritten
from tariffopt.solvers.rewrites.products import Products
from tariffopt.solvers.rewrites.quotients import Quotients
from tariffopt.solvers.rewrites.squares import completed
from tariffopt.solvers.rewrites.tables import Tables
from tariffopt.solvers.separable.linear_form import LinearForm
from tests.random_models import enumerated, random_model

PIECEWISE = pyo.TransformationFactory("tariffopt.piecewise")
TERMS = (
    "abs",
    "max",
    "min",
    "square",
    "product",
    "quotient",
    "if",
    "if_strict",
    "if_equal",
    "ceil",
)


def model_with(aim=lambda m: 0, sense=pyo.minimize):
    """Whole a and b, binary z and w, real x and y, and a price that one of three picks sets."""
    m = pyo.ConcreteModel()
    m.a, m.b = (
        pyo.Var(within=pyo.Integers, bounds=(-2, 3)),
        pyo.Var(within=pyo.Integers, bounds=(1, 6)),
    )
    m.z, m.w = pyo.Var(within=pyo.Binary), pyo.Var(within=pyo.Binary)
    m.x, m.y = pyo.Var(bounds=(-4, 5)), pyo.Var(bounds=(1, 3))
    m.price, m.pick = pyo.Var(), pyo.Var([0.1, 0.2, 0.35], within=pyo.Binary)
    m.one = pyo.Constraint(expr=sum(m.pick.values()) == 1)
    m.picked = pyo.Constraint(expr=m.price == sum(p * m.pick[p] for p in m.pick))
    m.objective = pyo.Objective(expr=aim(m), sense=sense)
    return m


def some_points(m):
    """Each is left in the variables, and given by column."""
    for a, b, z, w, x, y, price in [
        (-2, 1, 0, 0, -4, 1, 0.1),
        (3, 6, 1, 1, 5, 3, 0.35),
        (1, 2, 1, 0, 0.5, 2.5, 0.2),
        (2, 2, 0, 1, 2, 2, 0.2),
        (-1, 5, 1, 1, -1.5, 1.25, 0.1),
    ]:
        point = [a, b, z, w, x, y, price, *(int(p == price) for p in m.pick)]
        for variable, value in zip(m.component_data_objects(pyo.Var), point, strict=True):
            variable.value = value
        yield point


def solved_at(algebra, point):
    """The new problem, with the model's own columns fixed."""
    form = LinearForm(algebra, Deadline(), lazy=False)
    program = form.draft.program(form.objective.linear, form.objective.constant)
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[: len(point)] = upper[: len(point)] = point
    return Highs(program).solve(Deadline(), lower, upper)


FORMS = {
    "abs": ([Extremes, BigM], lambda m: abs(m.x - m.y)),
    "max": ([Extremes, BigM], lambda m: MaxExpression((m.x, m.a + m.y, -9, 1))),
    "nested": ([Extremes, BigM], lambda m: MinExpression((abs(m.x - m.a), m.y))),
    "hinge": ([Extremes, BigM], lambda m: pyo.Expr_if(m.x >= m.y, 3 * (m.x - m.y), 0)),
    "threshold": ([Conditions, BigM], lambda m: pyo.Expr_if(m.a + m.b > 3, 7, 2)),
    "on a grid": ([Conditions, BigM], lambda m: pyo.Expr_if(m.price <= 0.2, 7, 2)),
    "equal": ([Conditions, BigM], lambda m: pyo.Expr_if(m.a == m.b, 7, 2)),
    "branches": ([Conditions, Products, BigM], lambda m: pyo.Expr_if(m.a < m.b, m.x, m.y)),
    "rounding": ([Conditions], lambda m: pyo.ceil((m.a + m.b) / 3) - pyo.floor(m.b / 2) / 2),
    "square": ([Arguments], lambda m: (m.a - 0.5 * m.b + 0.3) ** 2),
    "self product": ([Arguments], lambda m: (m.a + m.b) * (2 * m.a + 2 * m.b - 5)),
    "root": ([Arguments], lambda m: pyo.sqrt(m.b + m.z)),
    "table": ([Tables], lambda m: pyo.log(m.price) + m.price * m.pick[0.2] + pyo.exp(m.z)),
    "binary": ([Products], lambda m: m.z * (m.x - 2 * m.y + 1)),
    "binaries": ([Products], lambda m: m.z * m.w * (1 - m.pick[0.2])),
    "whole": ([Products], lambda m: m.a * m.x - m.a * m.b),
    "picked": ([Products], lambda m: m.price * (m.x + m.y)),
    "curved": ([Products], lambda m: (1 - 2 * m.z) * pyo.exp(m.a)),
    "quotient": ([Quotients, Products], lambda m: m.x / (m.b + m.z)),
    "negative": ([Quotients, Products], lambda m: m.y / (m.a - 4)),
}


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("name", FORMS)
def test_a_stand_in_at_its_best_has_the_value_of_its_term(name, sense):
    rewrites, aim = FORMS[name]
    m = model_with(aim, sense)
    new = rewritten(Source(m).in_full(), rewrites).whole()
    for point in some_points(m):
        assert sense * solved_at(new, point).bound == pytest.approx(
            pyo.value(m.objective), abs=1e-6
        )


RULES = {
    "ratio": ([Quotients], lambda m: pyo.Constraint(expr=(0.3, m.x / m.y, 1.5))),
    "equation": ([Extremes, BigM], lambda m: pyo.Constraint(expr=abs(m.x - m.a) == 2)),
    "either": ([BigM], lambda m: Disjunction(expr=[[m.x <= -2], [m.x == m.y, m.a >= 1]])),
    "sos1": ([OrderedSets], lambda m: pyo.SOSConstraint(rule=lambda m: [m.z, m.x, m.w], sos=1)),
    "sos2": ([OrderedSets], lambda m: pyo.SOSConstraint(rule=lambda m: [m.z, m.x, m.w], sos=2)),
}


@pytest.mark.parametrize("name", RULES)
def test_a_rewritten_rule_allows_just_what_the_check_allows(name):
    rewrites, rule = RULES[name]
    m, seen = model_with(), set()
    points = list(some_points(m))
    m.rule = rule(m)
    algebra = Source(m).in_full()
    new = rewritten(algebra, rewrites).whole()
    assert not new.conditionals + new.sos
    spare = len(algebra.variables) - len(points[0])
    for point, flags in itertools.product(points, itertools.product((0, 1), repeat=spare)):
        for variable, value in zip(algebra.variables, [*point, *flags], strict=True):
            variable.value = value
        seen.add(allowed := check_values(m, None, None).verified)
        assert (solved_at(new, [*point, *flags]).status == "optimal") == allowed
    assert seen == {True, False}


def test_an_epigraph_needs_no_binary_and_no_bound():
    m = model_with(lambda m: abs(m.x - m.y) - MinExpression((m.x, 2 - m.y)))
    m.x.bounds = m.y.bounds = (None, None)
    new = rewritten(Source(m).in_full()).whole()
    assert [span.whole for span in new.spans[len(new.variables) :]] == [False, False]
    assert tariffopt.solve(m, "highs").objective == pytest.approx(-1)


@given(st.integers(0, 10**6))
def test_completing_squares_proves_convexity_and_keeps_the_value(seed):
    draw = np.random.default_rng(seed)
    root = draw.normal(size=(draw.integers(1, 7), 5)) * 10.0 ** draw.integers(-3, 4, 5)
    matrix, x = root.T @ root, draw.normal(size=5)

    def pairs():
        return {(j, k): matrix[j, k] * (1 + (j < k)) for j in range(5) for k in range(j, 5)}

    squares = completed(pairs())
    assert sum(w * value_of(line, x) ** 2 for w, line in squares) == pytest.approx(x @ matrix @ x)
    matrix[0, 1] = 1.01 * np.sqrt(matrix[0, 0] * matrix[1, 1])
    assert completed(pairs()) is None


@settings(max_examples=15, phases=[Phase.explicit, Phase.generate])
@example(895086)  # a disjunct that is fixed as chosen
@given(st.integers(0, 10**6))
def test_highs_the_exported_mip_and_enumeration_agree(seed):
    model = random_model(seed, TERMS)
    assume(len(list(variables_of(model))) <= 8)  # or enumeration is slow
    best = enumerated(model)
    try:
        result, linear = tariffopt.solve(model, "highs", gap=0), PIECEWISE.create_using(model)
    except UnsupportedModel:
        assume("/(1 + abs" not in str(model.objective.expr))  # a quotient is on no grid
        raise
    assert result.status == ("infeasible" if best is None else "optimal")
    assert result.objective == pytest.approx(best, abs=1e-5)
    stock = pyo.SolverFactory("highs").solve(
        linear, load_solutions=False, options={"mip_rel_gap": 0}
    )
    assert pyo.check_optimal_termination(stock) == (best is not None)
    if best is not None:
        linear.solutions.load_from(stock)
        assert pyo.value(linear.piecewise.objective) == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("form", ["SOS2", "CC", "DCC", "DLOG", "LOG", "MC", "INC"])
def test_pyomos_piecewise_in_each_form(form):
    m = model_with()
    m.height = pyo.Var()
    points = {"pw_pts": [-4, -1, 1, 3, 5], "f_rule": [3, 1, 4, 0, 5]}
    m.curve = pyo.Piecewise(m.height, m.x, pw_constr_type="EQ", pw_repn=form, **points)
    m.objective.expr = m.height + 0.6 * abs(m.x + 0.5)
    assert tariffopt.solve(m, "highs").objective == pytest.approx(1.3)


def test_logic_is_exported_and_carried_back(tmp_path):
    m = model_with(lambda m: m.x)
    m.either = Disjunction(expr=[[m.x <= -2], [m.x >= 2]])
    m.dear = pyo.BooleanVar()
    m.rule = pyo.LogicalConstraint(expr=m.dear.equivalent_to(m.either.disjuncts[0].indicator_var))
    m.cheap = pyo.BooleanVar()
    m.both = pyo.Constraint(expr=pyo.count_if(pyo.land(m.dear, m.cheap)) >= 1)
    linear = PIECEWISE.create_using(m)
    linear.write(str(tmp_path / "m.lp"), io_options={"symbolic_solver_labels": True})
    pyo.SolverFactory("highs").solve(linear)
    PIECEWISE.carry_back(linear, m)
    assert (m.x.value, m.dear.value, m.cheap.value) == (-4, True, True)
    assert check_values(m, -4, None).verified


def test_an_m_is_proved_by_an_lp_or_by_the_disjuncts_themselves():
    m = model_with()
    m.x.bounds = m.y.bounds = (None, None)
    m.diamond = pyo.Constraint([1, -1], rule=lambda m, sign: (-3, m.x + sign * m.y, 3))
    m.fee = pyo.Var()
    m.either = Disjunction(expr=[[m.fee == 0, m.x <= 1], [m.fee == m.b**2]])
    m.objective.expr = m.fee - 2 * abs(m.x + 0.5) - m.x
    assert tariffopt.solve(m, "highs").objective == pytest.approx(-9)


@pytest.mark.parametrize("scale", [1, 1e5])
def test_a_concave_quadratic_with_cross_terms_in_any_unit(scale):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    gain = m.x * (4 * scale - 2 * m.x + m.y) + m.y * (scale - m.y + m.x)
    m.objective = pyo.Objective(expr=gain / scale, sense=pyo.maximize)
    result = tariffopt.solve(m, "highs")
    assert (result.status, result.objective) == ("optimal", pytest.approx(6.5 * scale))
    m.x.domain = pyo.Integers
    expected = 6.25 if scale == 1 else 6.5 * scale
    assert tariffopt.solve(m, "highs").objective == pytest.approx(expected, rel=1e-4)


def test_a_quadratic_that_falls_for_ever_is_not_called_optimal():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.objective = pyo.Objective(expr=(m.x - m.y) ** 2 + m.x)
    with pytest.raises(UnsupportedModel, match="bound on x"):
        MipSolver("highs").answer(Source(m), {}, Deadline())


def test_a_threshold_on_a_real_number_is_met_or_just_cleared():
    closed = model_with(lambda m: pyo.Expr_if(m.x <= 0.3, 0, 9) - m.x)
    assert tariffopt.solve(closed, "highs").solution["x"] == 0.3
    PIECEWISE.check_applies(closed)
    strict = model_with(lambda m: pyo.Expr_if(m.x < 0.3, 0, 9) - m.x)
    assert 0.2999 < tariffopt.solve(strict, "highs").solution["x"] < 0.3
    with pytest.raises(UnsupportedModel, match="strict inequality"):
        PIECEWISE.check_applies(strict)


@pytest.mark.parametrize(
    ("aim", "reason"),
    [
        (lambda m: m.z * m.free, "z*free, which needs an upper bound on free."),
        (lambda m: -abs(m.x - m.free), "abs(x - free), which needs an upper bound on free."),
        (lambda m: m.z * abs(m.net), "z*abs(net), which needs an upper bound on free."),
        (lambda m: m.x * m.y, "x*y, a product of real variables"),
        (lambda m: m.y / (m.a + m.z), "y/(a + z), which needs bounds that prove its denominator's"),
        (lambda m: -((m.x + m.y) ** 2), "(x + y)**2, which is not proved convex"),
    ],
)
def test_a_refusal_prints_the_term_and_what_it_lacks(aim, reason):
    m = model_with()
    m.free = pyo.Var(within=pyo.NonNegativeReals)
    m.net = pyo.Expression(expr=m.free - m.y)
    m.objective.expr = aim(m)
    with pytest.raises(UnsupportedModel) as refusal:
        PIECEWISE.check_applies(m)
    assert str(refusal.value).startswith(f"objective has the term {reason}")


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        (lambda m: Disjunction(expr=[[m.price + m.free <= 1], [m.a == 0]]), "upper bound on free"),
        (lambda m: pyo.SOSConstraint(rule=lambda m: [m.x, m.free], sos=1), "upper bound on free"),
        (lambda m: Disjunction(expr=[[pyo.sqrt(m.a) >= 1], [m.a == -2]]), "may have no value"),
    ],
)
def test_what_no_rewrite_takes_is_left_for_another_solver(rule, reason):
    m = model_with(lambda m: m.a)
    m.free = pyo.Var(within=pyo.NonNegativeReals)
    m.rule = rule(m)
    new = rewritten(Source(m).in_full())
    assert len(new.algebra.conditionals + new.algebra.sos) == 1
    assert [reason in each for each in new.obstacles] == [True]
    assert tariffopt.solve(m).objective == -2


def test_followers_and_the_given_algebra_stay_as_they_are():
    model = model_with(lambda m: abs(m.x - m.y))
    model.buyer = tariffopt.SubModel(fixed=[model.x])
    model.buyer.cost = pyo.Objective(expr=model.y)
    model.buyer.need = pyo.Constraint(expr=model.y >= model.x)
    given_algebra = Source(model).in_full()
    before = list(given_algebra.spans), list(given_algebra.rows)
    new = rewritten(given_algebra).whole()
    assert new.followers is given_algebra.followers
    assert new.spans[:-1] == before[0]
    assert new.objective.is_linear
    assert (given_algebra.spans, given_algebra.rows) == before
