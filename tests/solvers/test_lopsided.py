"""Where no change of units mends a bilevel problem, a verdict is right or is not given."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import tariffopt
from tariffopt.solvers.bilevel import confirming
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.linear.exact import ExactLP
from tariffopt.solvers.linear.program import Program
from tests.bilevel_support import enumerated, model_of, random_problem
from tests.exact_bilevel import exact_optimum, lopsided_problem

# Seeds and digits on which HiGHS alone ends in a false infeasible, unbounded or optimal.
MISLEADING = [(8, 8), (372, 8), (14, 10), (217, 10), (372, 10), (594, 10), (899, 10)]


@pytest.mark.parametrize(("seed", "digits"), [*MISLEADING, *((seed, 9) for seed in range(15))])
def test_no_verdict_is_wrong(seed, digits):
    problem = lopsided_problem(seed, digits)
    result, truth = tariffopt.solve(model_of(problem), "mixmip"), exact_optimum(problem)
    if result.status in ("no_solution", "feasible"):
        assert result.details["message"]
        assert result.bound is None
    elif result.status == "optimal":
        assert result.objective == pytest.approx(truth, rel=1e-6, abs=1e-6)
    else:
        assert result.status == truth


@pytest.mark.parametrize(
    ("seed", "digits", "hurried"), [(8, 8, "no_solution"), (899, 10, "feasible")]
)
def test_exact_arithmetic_finds_the_optimum_or_says_that_it_had_no_time(
    seed, digits, hurried, monkeypatch
):
    problem = lopsided_problem(seed, digits)
    result = tariffopt.solve(model_of(problem), "mixmip")
    assert (result.status, result.objective) == ("optimal", pytest.approx(exact_optimum(problem)))
    monkeypatch.setattr(confirming, "_SECONDS", 0)
    result = tariffopt.solve(model_of(problem), "mixmip")
    assert (result.status, result.bound) == (hurried, None)
    assert "did not finish" in result.details["message"]


@pytest.mark.parametrize("seed", range(8))
def test_the_two_references_agree(seed):
    problem = random_problem(seed)
    optimum = enumerated(problem)
    assert exact_optimum(problem) == ("infeasible" if optimum is None else pytest.approx(optimum))


def test_the_exact_simplex_method_agrees_with_scipy():
    random, endings = np.random.default_rng(0), set()

    def limits(count):
        lower = random.integers(-4, 2, count)
        pair = np.array([lower, lower + random.integers(0, 6, count)])
        return np.where(random.random((2, count)) < 0.4, [[-np.inf], [np.inf]], pair)

    for _ in range(100):
        cost, matrix = random.integers(-3, 4, 4) / 10, random.integers(-2, 3, (4, 4)) / 2
        rows, box = limits(4), limits(4)
        lp = ExactLP(Program(cost, 0, sparse.csr_array(matrix), *rows, *box, np.zeros(4, bool)))
        status = lp.solve(lp.lower, lp.upper, Deadline())
        given = {"bounds": Bounds(*box), "constraints": LinearConstraint(matrix, *rows)}
        best = milp(cost, **given)
        if best.success:
            assert (status, float(lp.values[-1])) == ("optimal", pytest.approx(best.fun))
        else:
            assert status == ("unbounded" if milp(0 * cost, **given).success else "infeasible")
        endings.add(status)
    assert len(endings) == 3
