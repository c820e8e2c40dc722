"""From an Algebra with followers to one without them, where that is exact."""

from collections.abc import Sequence

from tariffopt.models.errors import UnsupportedModel
from tariffopt.solvers.algebra.structure import Algebra, Level
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.general.levels.cancelling import cancelled
from tariffopt.solvers.general.levels.optimality import optimality_of
from tariffopt.solvers.general.levels.qualifying import require_convex


def why_not_convex(algebra: Algebra, level: Level) -> str | None:
    """None if the follower's optimality conditions are exact, and else a refusal."""
    try:
        require_convex(algebra, level)
    except UnsupportedModel as refusal:
        return str(refusal)
    return None


def single_level(algebra: Algebra, followers: Sequence[Level]) -> Algebra:
    """With the same first columns, and with conditions in place of these convex followers."""
    return cancelled(optimality_of(algebra, followers), Deadline()).algebra
