"""PAO's own solvers, behind the check."""

import json

import pytest

import tariffopt
from tariffopt import UnsupportedModel
from tests.bilevel_support import level, model_of, toll_road


def moore_and_bard(*whole):
    """Moore and Bard (1990): −18 if continuous, and −22 at (2, 2) in whole numbers."""
    rows = [
        ({"x": -25, "y": 20}, "<=", 30),
        ({"x": 1, "y": 2}, "<=", 10),
        ({"x": 2, "y": -1}, "<=", 15),
        ({"x": 2, "y": 10}, ">=", 15),
    ]
    return model_of(
        {
            "leader": level("min", {"x": (0, None, *whole)}, {"x": -1, "y": -10}),
            "followers": [level("min", {"y": (0, None, *whole)}, {"y": 1}, rows=rows)],
        }
    )


@pytest.mark.parametrize("solver", ["FA", "PCCG", "pao.pyomo.FA"])
def test_they_are_verified_and_claim_no_proof(solver):
    model = moore_and_bard()
    before = [c.name for c in model.component_objects(active=True)]
    result = tariffopt.solve(model, solver)
    assert (result.status, result.verified, result.bound) == ("feasible", True, None)
    assert result.objective == pytest.approx(-18)
    assert [c.name for c in model.component_objects(active=True)] == before


def test_pccg_takes_the_integer_follower_that_the_others_refuse():
    result = tariffopt.solve(moore_and_bard(True), "PCCG")
    assert (result.objective, result.solution) == (-22, {"v": {"x": 2, "y": 2}})
    assert result.details["worst_tie_objective"] == -22
    for solver in ("mixmip", "FA"):
        with pytest.raises(UnsupportedModel, match=r"v\[y\] is a whole number"):
            tariffopt.solve(moore_and_bard(True), solver)


def test_a_guessed_m_gives_a_wrong_answer_that_is_not_called_optimal():
    problem = {
        "leader": level("max", {"x": (0, 2)}, {"x": 1, "y": 1}),
        "followers": [
            level("min", {"y": (0, None)}, {"y": 1}, rows=[({"x": 1, "y": -1e-6}, "<=", 1)])
        ],
    }
    guessed, proved = (tariffopt.solve(model_of(problem), name) for name in ("FA", "mixmip"))
    assert (proved.status, proved.objective) == ("optimal", pytest.approx(1e6 + 2))
    assert guessed.status != "optimal"
    assert (guessed.objective or 0) < 1e6


def test_a_leaders_variable_that_only_the_follower_mentions():
    problem = {
        "leader": level("max", {"x": (0, 3)}, {"y": 1}),
        "followers": [level("min", {"y": (0, 9)}, {"y": 1}, rows=[({"x": 2, "y": -1}, "<=", 0)])],
    }
    assert tariffopt.solve(model_of(problem), "FA").objective == pytest.approx(6)


@pytest.mark.parametrize("solver", ["FA", "PCCG"])
def test_products_are_refused_and_time_is_kept(solver):
    with pytest.raises(UnsupportedModel, match=r"toll\*flow\[highway\].*mixmip"):
        tariffopt.solve(toll_road(), solver)
    assert tariffopt.solve(moore_and_bard(), solver, time_limit=0).status == "no_solution"


def test_fa_on_the_published_linear_problems(reference):
    files = [f for f in (reference / "bilevel").glob("*.json") if not f.name.startswith("pricing")]
    assert files
    for problem in (json.loads(file.read_text()) for file in files):
        result = tariffopt.solve(model_of(problem), "FA")
        assert (
            result.status == {"optimal": "feasible", "infeasible": "no_solution"}[problem["status"]]
        )
        assert result.objective == pytest.approx(problem["objective"], abs=1e-5)


@pytest.mark.parametrize("solver", ["FA", "PCCG"])
@pytest.mark.parametrize("rows", [[], [({"y": 1, "x": -1}, "<=", 7)]])
def test_bounds_away_from_zero_and_an_integer_leader(solver, rows):
    problem = {
        "leader": level("max", {"x": (-1, 2, True)}, {"x": 1, "y": 2}),
        "followers": [level("max", {"y": (-2, 3)}, {"y": 3}, rows=rows)],
    }
    assert tariffopt.solve(model_of(problem), solver).objective == pytest.approx(2 + 2 * 3)
