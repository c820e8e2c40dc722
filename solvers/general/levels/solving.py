"""The search for a model with followers."""

import math

from tariffopt.solvers.algebra.structure import Algebra
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.general.levels.cancelling import cancelled
from tariffopt.solvers.general.levels.cutting import Cutting
from tariffopt.solvers.general.levels.interdiction import as_interdiction, interdicted
from tariffopt.solvers.general.levels.optimality import optimality_of
from tariffopt.solvers.general.levels.qualifying import require_convex
from tariffopt.solvers.general.levels.separation import Separation, whole_followers
from tariffopt.solvers.general.levels.walk import Walk
from tariffopt.solvers.general.scip import Effort
from tariffopt.solvers.general.search import Judge, Report, Search
from tariffopt.solvers.linear.engine import Outcome

_WALKING = 0.4  # of the time, at most
_PATIENCE = 200  # shakes, at most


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
    return _by_conditions(algebra, judge, effort, deadline, report)


def _by_conditions(
    algebra: Algebra, judge: Judge, effort: Effort, deadline: Deadline, report: Report
) -> tuple[Outcome, float]:
    optimality = cancelled(optimality_of(algebra, algebra.followers), deadline)
    walk = Walk(optimality, judge, effort.seed, lambda objective: report(objective, -math.inf))
    search = Search(optimality.algebra, judge, effort, deadline, report, walk.mended)
    briefly = deadline.within(_WALKING * deadline.remaining())
    walk.run(walk.starts(briefly), min(len(optimality.pairs) // 8, _PATIENCE), briefly)
    if walk.best is not None:
        search.adopt(walk.objective, walk.best)
    return search.run(), search.objective
