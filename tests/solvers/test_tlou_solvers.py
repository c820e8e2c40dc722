"""slea and plea against whole LPs, the reference answers and the paper's findings."""

import json
import math
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tariffopt
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.tlou import sub_lp
from tests.tlou_support import (
    HOME,
    Offer,
    assert_same,
    efficient,
    front_of,
    generated,
    offers,
    street,
)

SOLVERS = ("slea", "plea")


@pytest.fixture
def home(write):
    return tariffopt.load(write("home.dat", HOME))


def reached(result):
    return {
        each["capacity"]: each["financial_loss"]
        for each in result.details["candidates"]
        if each["status"] in ("efficient", "dominated")
    }


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("case", ["tlou_neutral.dat", "tlou_risk_averse.dat"])
def test_the_reference_answers(reference, case, solver):
    expected = json.loads((reference / "cases" / "expected.json").read_text())[case]
    result = tariffopt.solve(tariffopt.load(reference / "cases" / case), solver)
    assert (result.status, result.verified) == ("optimal", True)
    assert_same(front_of(result), expected["front"])
    assert result.solution["capacity"] == expected["front"][-1][0]
    if solver == "plea":
        assert_same(list(reached(result).items()), [row[:2] for row in expected["reachable"]])


@given(offers())
def test_both_fronts_are_that_of_whole_lps(offer):
    reachable, model = offer.reachable(), offer.model()
    slea, plea = (tariffopt.solve(model, solver) for solver in SOLVERS)
    assert slea.status == ("optimal" if reachable else "infeasible")
    assert_same(front_of(slea), efficient(reachable))
    assert slea.details["front"] == plea.details["front"]
    assert slea.details["front"][0]["capacity"] == 0
    assert reached(plea) == pytest.approx({c: x[0] for (c,), x in reachable.items()}, abs=1e-8)
    assert {each["status"] for each in plea.details["candidates"]} <= {
        *("efficient", "dominated", "infeasible")
    }


@given(offers(), st.sampled_from([1e-2, 1, 1e3, 1e5]), st.sampled_from([1, 1e2, 1e4]))
def test_the_units_do_not_matter(offer, kwh, money):
    offer = replace(offer, margin=max(offer.margin, 1e-3))
    prices = {n: money * x for n, x in vars(offer).items() if n.endswith(("_price", "_step"))}
    scaled = replace(
        offer,
        homes=[[(kwh * x, p) for x, p in offer.homes[0]]],
        lower_from=[kwh * x for x in offer.lower_from],
        higher_from=[kwh * x for x in offer.higher_from],
        margin=kwh * money * offer.margin,
        risk_aversion=kwh * offer.risk_aversion,
        **prices,
    )
    result = tariffopt.solve(scaled.model())
    assert result.status != "no_solution", result.details
    unscaled = [[c / kwh, loss / kwh / money, above] for c, loss, above in front_of(result)]
    assert_same(unscaled, efficient(offer.reachable()), 1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_screening_loses_none_of_many_candidates(seed):
    model = generated(seed, scenarios=60, steps=6, risk_aversion=0.01 * seed)
    result, expected = tariffopt.solve(model, "plea"), Offer.of(model).reachable()
    assert reached(result) == pytest.approx({c: x[0] for (c,), x in expected.items()}, abs=1e-8)
    assert result.details["lps"] < len(model.CANDIDATES)
    one_job = tariffopt.solve(model, "plea", jobs=1).details
    assert one_job["candidates"] == result.details["candidates"]


@settings(max_examples=settings().max_examples // 3)
@given(st.one_of(offers(2, most=3), offers(3, most=2)))
def test_several_customers(offer):
    model, expected = offer.model(), efficient(offer.reachable())
    for solver in SOLVERS:
        result = tariffopt.solve(model, solver)
        assert_same(front_of(result), expected)
        assert not expected or tariffopt.check(model, json.loads(result.to_json())).verified


def test_hundreds_of_infeasible_combinations_are_all_settled():
    model = street(4, 10).model()
    slea, plea = (tariffopt.solve(model, solver) for solver in SOLVERS)
    assert (slea.status, plea.status) == ("optimal", "optimal")
    assert slea.details["front"] == plea.details["front"]
    assert slea.details["lps"] < plea.details["lps"]


def test_a_price_cannot_slip_past_its_limit_to_fake_a_margin():
    home = [(30_000, 0.01), (27_500, 0.04), (17_500, 0.95)]
    offer = Offer([home], [35_000, 42_500], [], baseline_price=25, risk_aversion=20_000)
    assert tariffopt.solve(offer.model()).details["obstacles"] == ["risk_aversion"]


def test_too_many_customers_are_refused():
    offer = Offer([[(1, 1)]] * 9, [1], [1], [1] * 9)
    with pytest.raises(tariffopt.UnsupportedModel, match="9 customers, and the limit is 8"):
        tariffopt.solve(offer.model())


def test_the_papers_findings_without_risk_aversion():
    """The loss is the margin where the baseline's row binds, and that row's dual is 1."""
    lengths = []
    for seed in range(12):
        model = generated(seed)
        result = tariffopt.solve(model, "plea", duals=True)
        baseline, *others = result.details["front"]
        assert (baseline["capacity"], baseline["financial_loss"]) == (0, pytest.approx(0))
        lengths.append(1 + len(others))
        assert all(loss > 1e-4 - 1e-12 for c, loss in reached(result).items() if c)
        for point in others:
            assert ("0" in point["duals"]) <= (point["financial_loss"] == pytest.approx(1e-4))
        assert others[0]["duals"] == pytest.approx({"0": 1})
    assert lengths.count(2) >= 10


def test_risk_aversion_can_grow_the_front():
    def points(risk_aversion):
        models = (generated(seed, risk_aversion=risk_aversion) for seed in range(6))
        return sum(len(tariffopt.solve(model).details["front"]) for model in models)

    assert points(0.01) > points(0)


def test_the_duals_add_up_to_what_more_margin_costs(home):
    before = tariffopt.solve(home, duals=True).details["front"]
    home.margin = 1e-4 + 1e-6
    after = tariffopt.solve(home).details["front"]
    slopes = [
        (b["financial_loss"] - a["financial_loss"]) / 1e-6
        for a, b in zip(before, after, strict=True)
    ]
    assert [sum(point["duals"].values()) for point in before] == pytest.approx(slopes, abs=1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_worst_loss_and_the_utopia_point(home, solver):
    details = tariffopt.solve(home, solver, worst_loss=True).details
    worst = {c: loss for (c,), (loss, _) in Offer.of(home).reachable(sign=-1).items()}
    listed = {each["capacity"]: each["worst_loss"] for each in details["candidates"]}
    assert listed == pytest.approx(dict.fromkeys(listed) | worst)
    assert details["worst_loss"] == pytest.approx(max(worst.values()))
    assert details["utopia"] == pytest.approx({"financial_loss": 0, "guarantee_loss": 0})


def test_a_grid_has_the_front_of_each_pair(home):
    grid = tariffopt.solve(home, margins="1e-4,0.01", risk_aversions=[0, 0.1]).details["grid"]
    assert (home.margin.value, home.risk_aversion.value, len(grid)) == (1e-4, 0.01, 4)
    for cell in grid:
        home.margin, home.risk_aversion = cell["margin"], cell["risk_aversion"]
        assert cell["front"] == tariffopt.solve(home).details["front"]


@pytest.mark.parametrize("margins", ["0", "1e-12", "a,b", [], "-1"])
def test_a_bad_grid_is_refused(home, margins):
    with pytest.raises(tariffopt.InputError, match="margin"):
        tariffopt.solve(home, margins=margins)
    assert home.margin.value == 1e-4


def test_each_sub_lp_gives_its_candidates_loss_and_exports(home, tmp_path):
    import highspy

    home.fee_cap = pyo.Constraint(expr=home.booking_fee <= 0.01)
    offer = Offer.of(home)
    expected = offer.reachable(lambda _: [offer.unit(0) - 0.01 * offer.unit(-1)])
    assert 0 < len(expected) < len(home.CANDIDATES)
    for capacity in home.CANDIDATES:
        lp = sub_lp(home, capacity)
        assert list(lp.preference) == [c for c in home.CANDIDATES if c != capacity]
        assert lp.fee_cap.upper == 0.01
        lp.write(str(tmp_path / "sub.lp"), io_options={"symbolic_solver_labels": True})
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(tmp_path / "sub.lp"))
        highs.run()
        solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        assert solved == ((capacity,) in expected)
        if solved:
            assert highs.getObjectiveValue() == pytest.approx(expected[capacity,][0], abs=1e-9)


def test_the_sub_lp_of_two_customers():
    offer = Offer([[(1, 0.8), (2, 0.2)], [(0.5, 0.5), (3, 0.5)]], [1, 2, 3], [1, 3], [1, 2])
    model = offer.model()
    point = tariffopt.solve(model).details["front"][-1]
    lp = sub_lp(model, point["capacity"])
    pyo.SolverFactory("highs").solve(lp)
    assert pyo.value(lp.objective) == pytest.approx(point["financial_loss"])
    with pytest.raises(tariffopt.InputError, match="for each of these"):
        sub_lp(model, 1)


def test_a_sub_lp_needs_a_candidate(home):
    with pytest.raises(tariffopt.InputError, match=r"The nearest is 1\.5"):
        sub_lp(home, 1.4)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_stock_way(home, solver):
    results = pyo.SolverFactory(solver).solve(home)
    assert pyo.check_optimal_termination(results)
    *_, last = efficient(Offer.of(home).reachable())
    found = home.capacity.value, pyo.value(home.objective), pyo.value(home.guarantee_objective)
    assert found == pytest.approx(last)
    assert results.details["front"][-1]["booking_fee"] == home.booking_fee.value


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_search_cut_short_is_not_called_optimal(home, solver, monkeypatch):
    assert tariffopt.solve(home, solver, time_limit=0).status == "no_solution"
    looks = iter([math.inf])
    monkeypatch.setattr(Deadline, "remaining", lambda _: next(looks, 0))
    result = tariffopt.solve(home, solver, time_limit=9)
    assert (result.status, result.bound, result.verified) == ("feasible", None, True)
    assert "unsolved" in {each["status"] for each in result.details["candidates"]}
