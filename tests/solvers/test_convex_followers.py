"""Quadratic leaders and followers, products in rows and multipliers, against known optima."""

import copy
import json
import math
import signal

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.gdp import Disjunction

import tariffopt
from tariffopt import UnsupportedModel
from tariffopt.core.solving import solve_with
from tests.bilevel_support import enumerated, level, levels, model_of, random_problem, toll_road
from tests.convex_support import CLASSES, best_on_grid, convex_problem, written

seeds = st.integers(0, 10**6)
some = settings(max_examples=max(4, settings().max_examples // 10))
FREE, POSITIVE = (None, None), (0, None)


def assert_solves(model, optimum, solver=None, **options):
    result = tariffopt.solve(model, solver, time_limit=20, **options)
    assert result.status == ("infeasible" if optimum is None else "optimal"), result.details
    assert optimum is None or result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6)
    return result


def whole_move(kind, seed):
    """With whole moves the grid is exact, unless the leader's best tie lies between corners."""
    problem = convex_problem(kind, seed)
    problem["leader"]["variables"]["x"]["integer"] = True
    return problem


def test_the_reference_problems(reference):
    problems = [json.loads(f.read_text()) for f in sorted(reference.glob("bilevel_wider/*.json"))]
    assert {problem["class"] for problem in problems} >= set(CLASSES)
    for problem in (each for each in problems if each["class"] in CLASSES):
        assert_solves(model_of(problem), problem["objective"])


def test_the_linear_reference_problems(reference):
    for file in sorted(reference.glob("bilevel/*.json")):
        problem = json.loads(file.read_text())
        assert_solves(model_of(problem), problem["objective"], "general")


@some
@given(seed=seeds, pricing=st.booleans())
def test_linear_followers_agree_with_enumeration(seed, pricing):
    problem = random_problem(seed, pricing)
    assert_solves(model_of(problem), enumerated(problem), "general")


@pytest.mark.parametrize("kind", CLASSES)
@some
@given(seed=seeds)
def test_no_move_on_a_grid_beats_the_answer(kind, seed):
    """The check shows that the answer is real, so this pins it from the other side."""
    # Beside a move that leaves a follower no room, a proof need not exist.
    has_proof = kind != "products_in_rows"
    problem = convex_problem(kind, seed) if has_proof else whole_move(kind, seed)
    result = tariffopt.solve(model_of(problem), "general")
    if (best := best_on_grid(problem, 33 if has_proof else 5)) is None:
        assert result.status in ("optimal", "infeasible")
    else:
        sense = 1 if problem["leader"]["sense"] == "min" else -1
        assert (result.status, result.verified) == ("optimal", True)
        assert sense * (result.objective - best) <= 1e-6 * max(1, abs(best))


@pytest.mark.parametrize("kind", CLASSES)
@settings(max_examples=some.max_examples // 2)
@given(seed=seeds, factor=st.sampled_from([0.01, 50]))
def test_senses_and_the_scale_of_a_row_change_nothing_but_its_multiplier(kind, seed, factor):
    problem = whole_move(kind, seed)
    optimum, twin = tariffopt.solve(model_of(problem)).objective, copy.deepcopy(problem)

    def scale(part, by, holding=lambda name: True):
        part["linear"] = {x: v * (by if holding(x) else 1) for x, v in part["linear"].items()}
        pairs = part.get("products", ())
        part["products"] = [[x, y, v * (by if holding(x) else 1)] for x, y, v in pairs]

    for each in levels(twin):
        each["sense"] = {"min": "max", "max": "min"}[each["sense"]]
        scale(each["objective"], -1)
    scale(row := twin["followers"][0]["constraints"][0], factor)
    row["rhs"] *= factor
    for part in (twin["leader"]["objective"], *twin["leader"]["constraints"]):
        scale(part, -factor, lambda name: name == "dual:0")
    assert_solves(model_of(twin), optimum and -optimum)


@some
@given(seed=seeds)
@example(seed=11)  # SCIP alone calls these two optimal
@example(seed=43)
def test_without_bounds_the_two_routes_agree(seed):
    problem, random = random_problem(seed, seed % 2), np.random.default_rng(seed)
    for variable in (v for each in levels(problem) for v in each["variables"].values()):
        for end in ("lower", "upper"):
            if random.random() < 0.4 and not variable["integer"]:
                variable[end] = None
    one, other = (tariffopt.solve(model_of(problem), name) for name in ("mixmip", "general"))
    assert one.status == other.status
    assert one.status != "optimal" or other.objective == pytest.approx(one.objective, abs=1e-6)


def margin(price, use, *_):
    return [-(price - 1) * use]


@pytest.mark.parametrize(
    ("buyer", "replies", "optimum"),
    [
        (lambda p, y: [p * y - 10 * pyo.log(1 + y)], [POSITIVE], (math.sqrt(10) - 1) ** 2),
        (lambda p, y: [p * y - 10 * pyo.sqrt(y)], [(0, 100)], 6.25),
        (lambda p, y: [p * y + y * pyo.log(y)], [(0.001, 1)], math.exp(-3)),
        (lambda p, y: [p * y + 3 * abs(y - 4)], [(0, 10)], 8),
        (lambda p, y: [p * y + 5 * MaxExpression((4 - y, 0)) ** 2 / 2], [POSITIVE], 18.05),
        (lambda p, y: [p * y - MinExpression((6 * y, 8 + 2 * y))], [(0, 5)], 10),
        (lambda p, y: [p * y * y - 8 * y], [POSITIVE], 3.8),
        (lambda p, y: [(y + p - 7) ** 4], [FREE], 9),
        (lambda p, y, z: [-y - z, y * y + z * z <= 2], [FREE, FREE], 19),
    ],
)
def test_convex_followers_of_other_forms(buyer, replies, optimum):
    assert_solves(written(margin, buyer, [(1, 20)], replies), -optimum)


@pytest.mark.parametrize(
    ("buyer", "message"),
    [
        (lambda p, y: [p * y - y**2], r"follower.aim has the term y\[0\]\*\*2, so follower is not"),
        (lambda p, y: [(p - 1) * y * y], "follower.aim has the term .*for every move"),
        (lambda p, y: [p * y - abs(y - 4)], r"follower.aim has the term abs\(y\[0\] - 4\)"),
        (lambda p, y: [p * y + pyo.floor(y)], r"follower.aim has the term floor\(y\[0\]\)"),
        (lambda p, y: [p * y - pyo.log(y - 1)], r"follower.aim has the term log\(y\[0\] - 1\)"),
        (lambda p, y: [p * y, y**2 >= 1], r"follower.rows\[0\] has the term y\[0\]\*\*2, so"),
        (lambda p, y: [-y, y**2 <= p], r"follower.rows\[0\] has the term .* stay clear"),
        (lambda p, y: [-pyo.sqrt(y), y <= p], r"has the term sqrt\(y\[0\]\), .* stay clear"),
    ],
)
def test_conditions_that_may_not_be_exact_are_refused_by_name(buyer, message):
    with pytest.raises(UnsupportedModel, match=message) as refusal:
        tariffopt.solve(written(margin, buyer, [(0, 20)], [(0, 10)]))
    assert "takes it" not in str(refusal.value)


def test_a_nonlinear_model_may_be_unbounded_or_infeasible():
    def status(leader):
        return tariffopt.solve(written(leader, lambda x, y: [(y - x) ** 2], [FREE], [FREE])).status

    assert status(lambda x, y: [-x * y]) == "unbounded"
    assert status(lambda x, y: [x * x, y >= x + 1]) == "infeasible"


def test_a_row_that_is_all_but_kept_is_no_reply():
    """Just past x = 3 the follower has no reply, but one that misses by 4e-7 is worth −48.8."""
    result = tariffopt.solve(model_of(convex_problem("products_in_rows", 45)), time_limit=1)
    assert result.objective is None or result.objective > -26.44


@pytest.mark.parametrize("solver", ["mixmip", "general"])
def test_two_inequalities_that_meet_make_an_assignment(solver):
    lines = ("ab", "cd", "ac", "bd")
    rows = [(dict.fromkeys(line, k), "<=", k) for line in lines for k in (1, -2)]
    follower = level("min", dict.fromkeys("abcd", (0, 1, True)), {"b": 5}, [("x", "a", 1)], rows)
    leader = level("max", {"x": (0, 9)}, products=[("x", "a", 1)])
    assert_solves(model_of({"leader": leader, "followers": [follower]}), 5, solver)


def either_side(m):
    m.side = Disjunction(expr=[[m.toll <= 3], [m.toll >= 6]])


def listed_tolls(m):
    m.tolls = pyo.Set(initialize=[1.5, 4.5, 6])
    m.toll.domain = m.tolls


def near_four(m):
    m.revenue.expr -= 12 * abs(m.toll - 4)


def subsidised(m):
    m.open = pyo.Var(within=pyo.Binary)
    m.revenue.expr += m.open * (m.flow["highway"] - 7)


def whole_toll_on_a_narrow_road(m):
    m.toll.domain = pyo.Integers
    m.driver.jam = pyo.Constraint(expr=m.flow["highway"] <= 9 - m.toll)


def cheap_trips(m):
    m.fare = tariffopt.DualOf(m.driver.trip, bounds=(0, 5.5))


@pytest.mark.parametrize("solver", ["mixmip", "general"])
@pytest.mark.parametrize(
    ("edit", "optimum"),
    [
        (either_side, 30),
        (listed_tolls, 45),
        (near_four, 40),
        (subsidised, 53),
        (whole_toll_on_a_narrow_road, 20),
        (cheap_trips, 35),
    ],
)
def test_a_leader_that_the_rewrites_make_linear(edit, optimum, solver):
    model = toll_road()
    model.toll.setub(20)
    edit(model)
    assert_solves(model, optimum, solver)


def test_the_stock_way_checks_the_answer_and_leaves_the_model_alone():
    model = toll_road()
    model.driver.cost.expr += model.flow["highway"] ** 2 / 2
    before = [each.name for each in model.component_objects()]
    results = pyo.SolverFactory("general").solve(model)
    assert pyo.check_optimal_termination(results)
    assert (model.toll.value, results.details["worst_tie_objective"]) == pytest.approx((2.5, 6.25))
    assert [each.name for each in model.component_objects()] == before


def test_a_large_market_goes_to_general_and_is_proved(reference):
    problem = json.loads((reference / "bilevel_medium/bidding_10.json").read_text())
    result = tariffopt.solve(model_of(problem), time_limit=120)
    assert (result.solver, result.status) == ("general", "optimal")
    assert result.objective == pytest.approx(problem["best_value"], rel=1e-4)


def test_large_linear_pricing_gets_a_real_answer_first_which_ctrl_c_keeps(reference):
    problem = json.loads((reference / "bilevel_medium/batteries_5.json").read_text())
    heard = []

    def listen(progress):
        heard.append(progress.objective)
        if len(heard) == 2:
            signal.raise_signal(signal.SIGINT)

    result = solve_with(model_of(problem), None, {}, listener=listen)
    assert (result.solver, result.status, result.verified) == ("general", "feasible", True)
    assert result.objective == pytest.approx(heard[1])
    assert heard[0] < heard[1] <= problem["best_value"]
