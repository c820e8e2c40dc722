"""A follower's reply to every policy at once.

It pays a price for each of its variables, has a strictly concave utility in each, and keeps one
weighted sum within a limit. An exponential utility has a closed form; any other is bisected.
"""

import math
from collections.abc import Callable

import numpy as np

from tariffopt.models.curve import Floats
from tariffopt.models.errors import UnsupportedModel
from tariffopt.models.tou_pricing.reply import within_limit
from tariffopt.solvers.algebra.curvature import curvature_of
from tariffopt.solvers.algebra.evaluation import is_smooth, slope_of
from tariffopt.solvers.algebra.form import Form, Row
from tariffopt.solvers.algebra.structure import Algebra, Level
from tariffopt.solvers.answer import NoAnswer

Demand = Callable[[Floats], Floats]  # the best use at each marginal price

_HALVINGS = 52


def tabulate_replies(
    follower: Level, algebra: Algebra, prices: dict[int, Floats], policies: int
) -> Floats:
    """A row for each policy, and a column for each of the follower's variables."""
    marginal, losses = _objective(follower, algebra, prices, policies)
    weights, limit, lower, upper = _limits(follower, algebra)
    demands = [
        _demand(algebra, j, losses[j], *ends)
        for j, *ends in zip(follower.columns, lower, upper, strict=True)
    ]

    def demand(table: Floats) -> Floats:
        use = np.empty_like(table, order="F")
        for place, each in enumerate(demands):
            use[:, place] = each(table[:, place])
        return use

    use = within_limit(demand, marginal, weights, limit)
    if not np.isfinite(use).all():
        raise UnsupportedModel(f"{follower.block.name} uses without limit at some price. Bound it.")
    return use


def _objective(
    follower: Level, algebra: Algebra, prices: dict[int, Floats], policies: int
) -> tuple[Floats, dict[int, Row]]:
    """Each variable's linear cost under each policy, and the nonlinear terms of its own."""
    aim, place = follower.stakes(), {j: k for k, j in enumerate(follower.columns)}
    marginal = np.zeros((policies, len(place)), order="F") + [aim.linear.get(j, 0) for j in place]
    losses = {j: Row(origin=aim.origin) for j in place}
    for part in aim.nonlinear_parts():
        used = part.columns()
        own = [j for j in used if j in place]
        if len(used) == 1:
            losses[used[0]].add(part)
        elif part.degree_in(place) > 1 or not set(used) <= {*own, *prices}:
            raise UnsupportedModel(
                f"{aim.name} has a term in {algebra.variables[own[0]].name} that is neither a "
                "price times it, nor a utility of it alone."
            )
        else:
            for j in own:
                marginal[:, place[j]] += slope_of(part, prices | dict.fromkeys(own, 0.0), j)
    return np.asfortranarray(marginal), losses


def _limits(follower: Level, algebra: Algebra) -> tuple[Floats, float, Floats, Floats]:
    """The weights and the limit of the one joint row, and each variable's range."""
    column = {j: place for place, j in enumerate(follower.columns)}
    spans = [algebra.spans[j] for j in column]
    if not all(span.is_continuous and span.low > -math.inf for span in spans):
        raise UnsupportedModel(f"{follower.block.name} needs real variables with lower bounds.")
    lower, upper = np.array([(span.low, span.high) for span in spans], float).reshape(-1, 2).T
    joint: list[tuple[Floats, float]] = []
    for row in follower.rows:
        if not row.is_linear or not row.linear.keys() <= column.keys():
            raise UnsupportedModel(f"{row.name} must be linear, in the follower's variables alone.")
        weights = np.array([row.linear.get(j, 0.0) for j in column])
        for sign, limit in ((-1, -row.lower), (1, row.upper)):
            if limit == math.inf:
                continue
            signed, used = sign * weights, weights != 0
            if used.sum() == 1 and signed.sum() > 0:
                upper[used] = np.minimum(upper[used], limit / signed[used])
            elif used.sum() == 1:
                lower[used] = np.maximum(lower[used], limit / signed[used])
            elif joint or signed.min(initial=0) < 0:
                raise UnsupportedModel(
                    f"{row.name} is not solved: a follower may have bounds, and one upper limit "
                    "on a sum with positive weights."
                )
            else:
                joint.append((signed, limit))
    weights, limit = joint[0] if joint else (np.zeros(len(column)), 0.0)
    if (room := limit - weights @ lower) < 0 or (lower > upper).any():
        raise NoAnswer("infeasible", f"{follower.block.name} cannot keep its own limits.")
    # A little above what the row implies, so that the row and not this bound sets the shadow price.
    implied = lower + np.divide(1.01 * room, weights, np.inf + 0 * lower, where=weights > 0)
    return weights, limit, lower, np.minimum(upper, implied)


def _demand(algebra: Algebra, j: int, loss: Row, low: float, high: float) -> Demand:
    if low == high:
        return lambda marginal: np.full_like(marginal, low)
    if exponential := _as_exponential(loss):
        worth, decay = exponential

        def closed_form(marginal: Floats) -> Floats:
            with np.errstate(divide="ignore"):
                return np.clip(np.log(worth / np.maximum(marginal, 0)) / decay, low, high)

        return closed_form

    name = algebra.variables[j].name
    if not is_smooth(loss):
        raise UnsupportedModel(f"{loss.name} has no derivative in {name}. Make it smooth.")
    if loss.is_constant or high == math.inf or not curvature_of(loss, algebra.spans).convex:
        raise UnsupportedModel(
            f"The utility of {name} in {loss.name} is not provably concave "
            "on a bounded range. Build it from log, sqrt, exp and powers."
        )

    def bisected(marginal: Floats) -> Floats:
        levels, places = np.unique(marginal, return_inverse=True)
        use, step = np.full(levels.size, low), high - low
        for _ in range(_HALVINGS):
            step /= 2
            trial = use + step
            use = np.where(-slope_of(loss, {j: trial}, j) > levels, trial, use)
        return use[places]

    return bisected


def _as_exponential(loss: Form) -> tuple[float, float] | None:
    """λ·a and a, if the loss is λ·exp(−a·x)."""
    if loss.products or [term.function for term in loss.terms] != ["exp"]:
        return None
    weight, (line,) = loss.terms[0].weight, loss.terms[0].arguments
    decay = -sum(line.linear.values())
    if not line.is_linear or weight <= 0 or decay <= 0:
        return None
    return weight * math.exp(line.constant) * decay, decay
