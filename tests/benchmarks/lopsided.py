"""Count mixmip's verdicts on lopsided problems: python -m tests.benchmarks.lopsided DIGITS"""

import math
import sys
from collections import Counter

import tariffopt
from tests.bilevel_support import model_of
from tests.exact_bilevel import exact_optimum, lopsided_problem


def grade(problem):
    result, truth = tariffopt.solve(model_of(problem), "mixmip"), exact_optimum(problem)
    if result.status in ("feasible", "no_solution"):
        return "no verdict"
    if result.status == "optimal" and not isinstance(truth, str):
        is_right = math.isclose(result.objective, truth, rel_tol=1e-4, abs_tol=1e-4)
    else:
        is_right = result.status == truth
    return "right" if is_right else "wrong"


if __name__ == "__main__":
    print(Counter(grade(lopsided_problem(seed, int(sys.argv[1]))) for seed in range(1000)))
