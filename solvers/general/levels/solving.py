"""The search for a model with followers."""

from tariffopt.solvers.algebra.structure import Algebra
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.general.levels.convex import by_conditions
from tariffopt.solvers.general.levels.cutting import Cutting
from tariffopt.solvers.general.levels.interdiction import as_interdiction, interdicted
from tariffopt.solvers.general.levels.qualifying import require_convex
from tariffopt.solvers.general.levels.separation import Separation, whole_followers
from tariffopt.solvers.general.scip import Effort
from tariffopt.solvers.general.search import Judge, Report
from tariffopt.solvers.linear.engine import Outcome


def solve_levels(
    algebra: Algebra,
    judge: Judge,
    effort: Effort,
    deadline: Deadline,
    report: Report,
    worst_ties: bool = False,
) -> tuple[Outcome, float]:
    """How the search ended, and the objective at its values, which may have further columns."""
    whole = whole_followers(algebra)
    if whole and (interdiction := as_interdiction(algebra)):  # its ties are all alike
        outcome = interdicted(interdiction, deadline, report)
        if outcome.values is not None and (objective := judge(outcome.values)) is not None:
            return outcome, objective
    if whole or worst_ties:
        cutting = Cutting(Separation(algebra, whole, worst_ties), judge, effort, deadline, report)
        return cutting.run(), cutting.objective
    for level in algebra.followers:
        require_convex(algebra, level)
    return by_conditions(algebra, judge, effort, deadline, report)
