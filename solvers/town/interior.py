"""Many small convex problems of one shape at once, by a primal-dual interior point method."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tariffopt.models.curve import Floats

_STEPS = 100
_RESIDUE, _DUALITY = 1e-11, 1e-13  # of the terms that are summed
_ENTRIES = 500_000  # of the rows, in one batch


@dataclass(frozen=True)
class Problems:
    """Minimise cost·x + Σ_j loss_j(x_j), with rows·x ≤ limits and lower ≤ x ≤ upper.

    `cost`, `rows` and `limits` have an entry for each problem.
    """

    cost: Floats
    slopes: Callable[[Floats], Floats]  # of the losses, which are strictly convex
    rows: Floats
    limits: Floats
    is_equation: np.ndarray
    lower: Floats
    upper: Floats

    def minima(self, start: Floats, scale: Floats) -> Floats:
        """From a `start` strictly within the bounds. Not a number where the method fails."""
        best = np.full(self.cost.shape, np.nan)
        batches = 1 + (self.rows.size + best.size) // _ENTRIES
        with np.errstate(all="ignore"):
            for batch in np.array_split(np.arange(len(best)), batches):
                self._descend(batch, start, scale, best)
        for end in (self.lower, self.upper):
            best = np.where(abs(best - end) < _RESIDUE * scale, end, best)
        return best

    def _descend(self, left: np.ndarray, start: Floats, scale: Floats, best: Floats) -> None:
        """Each slack has a dual: those of the lower bounds, of the upper ones, and of the rows."""
        n, rows = start.size, self.rows[left]
        real = np.r_[np.isfinite(self.lower), np.isfinite(self.upper), ~self.is_equation]
        x = np.tile(start, (left.size, 1))
        room = np.maximum(self.limits[left] - rows @ start, 0.1 * abs(rows) @ scale + 1e-12)
        slack = np.where(real, np.c_[x - self.lower, self.upper - x, room], 1)
        worth = (abs(self.cost[left]) + abs(self.slopes(start[None]))) @ scale + 1e-12
        dual, shrink = real * (0.1 * worth / n)[:, None] / slack, np.full(left.size, 0.3)
        for _ in range(_STEPS):
            cost, slopes, y = self.cost[left], self.slopes(x), dual[:, 2 * n :]
            pull = cost + slopes + _across(y, rows)
            excess = _along(rows, x) - self.limits[left]
            mean = (slack * dual * real).sum(axis=1) / max(real.sum(), 1)
            forces = (
                abs(cost)
                + abs(slopes)
                + _across(abs(y), abs(rows))
                + 1e-4 * worth[:, None] / scale / n
            )
            done = (
                (abs(pull - dual[:, :n] + dual[:, n : 2 * n]) <= _RESIDUE * forces).all(axis=1)
                & (
                    abs(excess + (slack * real)[:, 2 * n :])
                    <= _RESIDUE * _along(abs(rows), abs(x) + scale) + 1e-12
                ).all(axis=1)
                & (mean <= _DUALITY * worth / n)
            )
            best[left[done]] = x[done]

            nudge = 1e-6 * np.minimum(np.where(real[:n], slack[:, :n], np.inf), abs(x) + scale)
            nudge = (x + nudge + 1e-13 * abs(x)) - x
            bends = np.fmax((self.slopes(x + nudge) - slopes) / nudge, 0)
            target = real * np.maximum(shrink * mean, 0.1 * _DUALITY * worth / n)[:, None]
            push, stiff = target / slack, real * dual / slack
            give = 1 / (bends + stiff[:, :n] + stiff[:, n : 2 * n])
            force = push[:, :n] - push[:, n : 2 * n] - pull
            play = np.where(self.is_equation, 0, slack[:, 2 * n :] / y)
            wanted = (
                _along(rows, give * force)
                + excess
                + np.where(self.is_equation, 0, target[:, 2 * n :] / y)
            )
            dy = _solved((rows * give[:, None]) @ rows.swapaxes(1, 2), play, wanted)
            dx = give * (force - _across(dy, rows))
            moves = real * np.c_[dx, -dx, (target / dual - slack)[:, 2 * n :] - play * dy]
            moves = np.where(real, moves, 0)
            shifts = np.c_[(push - dual - stiff * moves)[:, : 2 * n], dy]
            falls = np.where(real, np.maximum(-moves / slack, -shifts / dual), 0).max(axis=1)
            step = 1 / np.maximum(falls / 0.995, 1)[:, None]
            x, slack, dual = x + step * dx, slack + step * moves, dual + step * shifts
            shrink = np.clip(1 - step[:, 0], 0.03, 0.7)

            going = ~done & np.isfinite(x).all(axis=1)
            left, rows, worth, shrink = left[going], rows[going], worth[going], shrink[going]
            x, slack, dual = x[going], slack[going], dual[going]
            if not left.size:
                return


def _along(rows: Floats, x: Floats) -> Floats:
    return np.einsum("pkj,pj->pk", rows, x)


def _across(y: Floats, rows: Floats) -> Floats:
    return np.einsum("pk,pkj->pj", y, rows)


def _solved(matrices: Floats, more: Floats, wanted: Floats) -> Floats:
    """With `more` on the diagonals, and a little more still, since rows may repeat one another."""
    places = np.arange(more.shape[1])
    matrices[:, places, places] = matrices[:, places, places] * (1 + 1e-13) + more + 1e-300
    matrices[~np.isfinite(matrices).all(axis=(1, 2))] = np.eye(places.size)
    return np.linalg.solve(matrices, wanted[:, :, None])[:, :, 0].astype(float)
