"""The cheapest option of each group under one limit on their weights, by Pareto fronts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tariffopt.models.curve import Floats

_PAIRS = 200_000  # in one merge


@dataclass(frozen=True)
class _Front:
    """By rising weight and falling cost."""

    weight: Floats
    cost: Floats
    picks: np.ndarray  # a row for each point, and a column for each group


def cheapest_within(
    costs: Sequence[Floats], weights: Sequence[Floats], limit: float
) -> tuple[float, np.ndarray]:
    """The least total cost, which is infinite if the limit cannot be kept, and its options.

    If a front had to be thinned, the cost is a floor and the options may pass the limit.
    """
    groups, longest = list(zip(weights, costs, strict=True)), _PAIRS // max(map(len, costs))
    half = len(groups) // 2
    first, left, right = (
        _merged(g, longest) for g in (groups[:1], groups[1 : half + 1], groups[half + 1 :])
    )
    room = limit - first.weight[:, None] - left.weight
    fitting = np.searchsorted(right.weight, room, side="right") - 1
    totals = first.cost[:, None] + left.cost + np.append(right.cost, np.inf)[fitting]
    i, j = divmod(totals.argmin(), totals.shape[1])
    return totals[i, j], np.concatenate([first.picks[i], left.picks[j], right.picks[fitting[i, j]]])


def _merged(groups: list[tuple[Floats, Floats]], longest: int) -> _Front:
    front = _Front(np.zeros(1), np.zeros(1), np.zeros((1, 0), dtype=int))
    for weights, costs in groups:
        options = _efficient(weights, costs)
        weight = (weights[options, None] + front.weight).ravel()
        cost = (costs[options, None] + front.cost).ravel()
        firsts = lasts = _efficient(weight, cost)
        if (run := -(-firsts.size // longest)) > 1:
            # A run of points stands as its least weight and its least cost, which keeps a floor.
            firsts, lasts = firsts[::run], np.append(firsts[run - 1 : -1 : run], firsts[-1])
        option, point = np.divmod(lasts, front.weight.size)
        picks = np.column_stack([front.picks[point], options[option]])
        front = _Front(weight[firsts], cost[lasts], picks)
    return front


def _efficient(weight: Floats, cost: Floats) -> np.ndarray:
    order = np.argsort(weight, kind="stable")
    least = np.minimum.accumulate(cost[order])
    return order[np.concatenate([[True], least[1:] < least[:-1]])]
