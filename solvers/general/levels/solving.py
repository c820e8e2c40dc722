"""The search for a model with followers."""

from tariffopt.solvers.algebra.structure import Algebra
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.general.levels.conditions import single_level
from tariffopt.solvers.general.levels.qualifying import require_convex
from tariffopt.solvers.general.scip import Effort
from tariffopt.solvers.general.search import Judge, Report, Search
from tariffopt.solvers.linear.engine import Outcome


def solve_levels(
    algebra: Algebra, judge: Judge, effort: Effort, deadline: Deadline, report: Report
) -> tuple[Outcome, float]:
    """How the search ended, and the objective at its values, which may have further columns."""
    for level in algebra.followers:
        require_convex(algebra, level)
    search = Search(single_level(algebra, algebra.followers), judge, effort, deadline, report)
    return search.run(), search.objective
