"""The offline solvers against enumeration, and the online ones against their guarantees."""

import itertools
import json
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tariffopt
from tariffopt.core.variants import run_model_file
from tests.plan_switching_support import YEAR, Household, households, month, plan_of
from tests.tlou_support import EXAMPLES

ONLINE = ("gchase", "gchase_random", "cchase")


@pytest.fixture
def year(write):
    return tariffopt.load(write("year.dat", YEAR))


def test_the_reference_answers(reference):
    expected = json.loads((reference / "cases" / "expected.json").read_text())
    cases = {name: values for name, values in expected.items() if name.startswith("plan_")}
    assert len(cases) == 3
    for name, values in cases.items():
        for key, value in values.items():
            for solver in ("switch_dp", "highs") if key == "objective" else (key,):
                result = tariffopt.solve(tariffopt.load(reference / "cases" / name), solver)
                assert (result.objective, result.verified) == (pytest.approx(value), True)


@given(households(), st.sampled_from([0, 7]))
def test_the_optimum_under_every_term_and_an_extra_charge(home, charge):
    home.terms["charge"] = charge
    model = home.model(run_model_file(EXAMPLES / "standing_charge.py"))
    for solver in ("switch_dp", "highs"):
        result = tariffopt.solve(model, solver)
        assert (result.status, list(result.solution)) == ("optimal", ["on_variable"])
        assert result.objective == pytest.approx(home.optimum(charge))
        assert result.objective == pytest.approx(home.cost(plan_of(result), charge))


@given(households(plain=True, most=9))
def test_ofa_is_optimal(home):
    result = tariffopt.solve(home.model(), "ofa")
    assert result.objective == pytest.approx(home.optimum())
    assert result.objective == pytest.approx(home.cost(plan_of(result)))


@given(households(plain=True, most=9))
def test_the_ratios(home):
    fee = home.terms["cancellation_fee"] * (home.terms["start_plan"] == "variable")
    for solver, ratio in (("gchase", 3), ("cchase", 2)):
        result = tariffopt.solve(home.model(), solver)
        assert (result.status, result.verified) == ("feasible", True)
        assert result.details["offline_optimum"] == pytest.approx(home.optimum())
        assert result.objective <= ratio * home.optimum() + (ratio - 1) * fee + 1e-9
        promise = result.details["guarantee"]
        assert (promise["ratio"], promise["plus"]) == (ratio, (ratio - 1) * fee)


def test_an_adversary_brings_gchase_near_three():
    """Whichever plan the rule is on is the only one that costs anything."""
    switcher = tariffopt.Switcher(cancellation_fee=10)
    on_variable, months = 0, []
    for _ in range(1500):
        months.append((1, 1, 0.1 * (not on_variable), 0.1 * on_variable))
        on_variable = switcher.step(1, *months[-1][2:]).on_variable
    result = tariffopt.solve(Household(months, {"cancellation_fee": 10}).model(), "gchase")
    assert result.objective == pytest.approx(switcher.total_cost)
    assert 2.85 < result.details["ratio"] <= 3


@given(households(), st.sampled_from(ONLINE[:2]))
def test_an_online_plan_obeys_the_terms(home, solver):
    result = tariffopt.solve(home.model(), solver)
    assert result.objective == pytest.approx(home.cost(plan_of(result)))
    terms = home.terms.get("term") or home.terms["min_term"] or home.terms["lock_price"]
    assert (result.details["guarantee"] is None) == bool(terms)


def test_the_rule_with_a_term():
    """The lead is 12 − 4 a month from −(6 + 3·4). At the term's end it takes the cheaper plan."""
    dear, cheap = (100, 100, 0.22, 0.1), (100, 100, 0.1, 0.11)
    terms = {"cancellation_fee": 6, "fee_per_month": 4, "term": 3}
    result = tariffopt.solve(Household([dear, dear, cheap, dear, cheap], terms).model(), "gchase")
    assert plan_of(result) == [0, 0, 0, 1, 1]
    assert list(result.details["lead"].values()) == pytest.approx([-10, -2, -7, 0, -5])


@given(households(plain=True) | households(), st.sampled_from(ONLINE), st.lists(month, max_size=4))
def test_later_months_change_no_earlier_decision_and_streaming_agrees(home, solver, later):
    solver = "gchase" if solver == "cchase" and len(home.terms) > 2 else solver
    seed = {"seed": 5} if solver == "gchase_random" else {}
    early = plan_of(tariffopt.solve(home.model(), solver, **seed))
    home.months += later
    whole = tariffopt.solve(home.model(), solver, **seed)
    assert plan_of(whole)[: len(early)] == pytest.approx(early)

    state, streamed = tariffopt.Switcher(solver, **seed, **home.terms).to_json(), []
    for use, base, *prices in home.months:
        switcher = tariffopt.Switcher.from_json(state)
        streamed.append(switcher.step(use, *prices, base).on_variable)
        state = switcher.to_json()
    assert streamed == pytest.approx(plan_of(whole))
    assert switcher.total_cost == pytest.approx(whole.objective)


def test_the_seed_decides_a_random_run(year):
    plans = [plan_of(tariffopt.solve(year, "gchase_random", seed=s)) for s in (0, *range(12))]
    assert plans[0] == plans[1]
    assert len(set(map(tuple, plans))) > 1


def two_states(costs, up, down, start, form):
    m = pyo.ConcreteModel()
    m.T = pyo.RangeSet(len(costs))
    m.x = pyo.Var(m.T, within=pyo.Binary)
    before = {t: m.x[t - 1] if t > 1 else start for t in m.T}
    m.on, m.off = (pyo.Var(m.T, within=pyo.NonNegativeReals) for _ in range(2))
    if form == "rows":
        m.rise = pyo.Constraint(m.T, rule=lambda m, t: m.on[t] >= m.x[t] - before[t])
        m.fall = pyo.Constraint(m.T, rule=lambda m, t: m.off[t] >= before[t] - m.x[t])
        moves = sum(up * m.on[t] + down * m.off[t] for t in m.T)
    else:
        moves = sum(up * m.x[t] * (1 - before[t]) + down * before[t] * (1 - m.x[t]) for t in m.T)
    steps = sum(a * (1 - m.x[t]) + b * m.x[t] for t, (a, b) in enumerate(costs, 1))
    m.cost = pyo.Objective(expr=steps + moves)
    return m


@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=7),
    *[st.sampled_from([0, 3, 10])] * 2,
    st.sampled_from([0, 1]),
    st.sampled_from(["rows", "products"]),
)
def test_a_users_own_two_states(costs, up, down, start, form):
    def cost(plan):
        moves = np.diff([start, *plan])
        steps = sum(pair[state] for pair, state in zip(costs, plan, strict=True))
        return steps + up * (moves > 0).sum() + down * (moves < 0).sum()

    best = min(map(cost, itertools.product((0, 1), repeat=len(costs))))
    model = two_states(costs, up, down, start, form)
    for solver in ("switch_dp", "ofa"):
        assert tariffopt.solve(model, solver).objective == pytest.approx(best)
    online = tariffopt.solve(model, "gchase")
    assert online.objective == pytest.approx(cost(online.solution["x"].values()))
    if promise := online.details["guarantee"]:
        assert online.objective <= 3 * best + promise["plus"] + 1e-9
    if (start, down, form) == (0, 0, "rows") and len(costs) > 1:
        assert promise["plus"] == 0


def test_a_generator_with_its_output_and_purchases():
    model = tariffopt.load(model=EXAMPLES / "start_up.py")
    best = tariffopt.solve(model, "highs", gap=0).objective
    assert tariffopt.solve(model, "switch_dp").objective == pytest.approx(best)
    assert pyo.SolverFactory("gchase").solve(model).details["offline_optimum"] == best
    assert [hour for hour in model.HOURS if model.running[hour].value] == [2, 3, 4, 5, 6, 7]
    model.running[3].fix(0)
    best = tariffopt.solve(model, "highs", gap=0).objective
    assert tariffopt.solve(model, "ofa").objective == pytest.approx(best)
    assert tariffopt.solve(model, "gchase").solution["running"]["3"] == 0


def add(m, row):
    m.extra = pyo.Constraint(expr=row)


@given(households(), st.data())
def test_rows_and_fixed_plans_are_honoured(home, data):
    home.months += home.months[:1]
    model, t = home.model(), data.draw(st.integers(0, len(home.months) - 2))
    value = data.draw(st.integers(0, 1))
    model.on_variable[0].fix(value)
    add(model, model.on_variable[t + 1] <= model.on_variable[t])
    best = home.optimum(holds=lambda plan: plan[0] == value and plan[t + 1] <= plan[t])
    result = tariffopt.solve(model, "switch_dp")
    assert result.status == ("optimal" if best < math.inf else "infeasible")
    assert (math.inf if result.objective is None else result.objective) == pytest.approx(best)


def test_mutable_data_is_read_again(year):
    assert plan_of(tariffopt.solve(year)) == [1, 1, 0, 0]
    year.cancellation_fee = 100
    assert plan_of(tariffopt.solve(year.clone())) == [0, 0, 0, 0]
    year.demand[2] = year.base_load[2] = 9000
    assert plan_of(tariffopt.solve(year)) == [1, 1, 0, 0]


@pytest.mark.parametrize("solver", ["switch_dp", "ofa", *ONLINE])
@pytest.mark.parametrize(
    ("change", "name"),
    [
        (lambda m: add(m, sum(m.on_variable.values()) <= 1), "extra"),
        (lambda m: add(m, sum(m.leaves.values()) <= 0), "extra uses leaves"),
        (lambda m: m.departure[2].deactivate(), r"departure\[2\]"),
        (lambda m: m.one_plan[1].set_value(m.on_variable[1] == 0), r"one_plan\[1\]"),
        (lambda m: m.leaves[2, 1].fix(0), r"leaves\[2,1\]"),
        (lambda m: setattr(m.on_variable, "domain", pyo.UnitInterval), "on_variable"),
    ],
)
def test_a_change_is_refused_by_name_and_falls_to_highs(year, change, name, solver):
    change(year)
    with pytest.raises(tariffopt.UnsupportedModel, match=name):
        tariffopt.solve(year, solver)
    if solver == "ofa":
        assert tariffopt.solve(year).solver == "highs"


@pytest.mark.parametrize("solver", ["ofa", "cchase"])
@pytest.mark.parametrize("name", ["term", "min_term", "lock_price"])
def test_terms_are_refused_by_the_rules_that_know_none(write, solver, name):
    with pytest.raises(tariffopt.UnsupportedModel, match=f"It has {name}"):
        tariffopt.solve(tariffopt.load(write("y.dat", YEAR), overrides={name: 1}), solver)


def test_a_fee_that_changes_is_for_the_offline_solver(year):
    year.fee[3].expr = 2 * year.fee[3].expr
    with pytest.raises(tariffopt.UnsupportedModel, match="not the same at every step"):
        tariffopt.solve(year, "gchase")
    assert tariffopt.solve(year).solver == "switch_dp"


def test_shares_pass_the_check_only_as_cchases(year):
    result = tariffopt.solve(year, "cchase").to_dict()
    assert result["solution"]["on_variable"]["1"] == pytest.approx(0.75)
    assert tariffopt.check(year, result).verified
    assert not tariffopt.check(year, {**result, "solver": "gchase"}).verified
    pyo.SolverFactory("cchase").solve(year)
    assert pyo.value(year.objective) == pytest.approx(result["objective"])
