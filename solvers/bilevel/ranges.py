"""Proved ranges of a program's columns, by bounds propagation and then by LPs."""

import math
from collections.abc import Iterable

import numpy as np

from tariffopt.solvers.bilevel.structure import Proof
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.linear.engine import Highs
from tariffopt.solvers.linear.program import Linear, Program

_PASSES = 5
_LP_MARGIN = 1e-6  # an LP's optimum is exact only to its tolerances


class Ranges:
    def __init__(self, program: Program, deadline: Deadline) -> None:
        self._program, self._deadline = program, deadline
        self._lp: Highs | None = None
        self.lower, self.upper = _propagated(program)

    @property
    def units(self) -> np.ndarray:
        return self._program.units

    def most(self, terms: Linear, constant: float = 0) -> Proof | None:
        """A limit on terms + constant, wherever the program's rows hold."""
        propagated = self.most_in_box(terms)
        if math.isfinite(propagated):
            return Proof(propagated + constant, "bounds propagation")
        value = self.most_by_lp(terms)
        return None if value is None else Proof(value + constant, "an LP over all the rows")

    def most_in_box(self, terms: Linear) -> float:
        ends = ((v, self.upper[j] if v > 0 else self.lower[j]) for j, v in terms.items() if v)
        return float(sum(value * end for value, end in ends))

    def never_meets(self, terms: Linear, least: float) -> bool:
        """True if the terms always stay well above a limit."""
        lowest = -self.most_in_box({column: -value for column, value in terms.items()})
        return lowest - least > 1e-3 * max(abs(least), abs(lowest))

    def most_by_lp(self, terms: Linear) -> float | None:
        if self._lp is None:
            self._lp = Highs(self._program.relaxed())
        cost = np.zeros(len(self.lower))
        cost[list(terms)] = list(terms.values())
        self._lp.aim_at(-cost)
        outcome = self._lp.solve(self._deadline)
        if outcome.status != "optimal":
            return None
        size = max(abs(outcome.bound), float(abs(cost) @ self.units))
        return -outcome.bound + _LP_MARGIN * size

    def close(self, columns: Iterable[int]) -> None:
        """Find by LP the bounds of these columns that propagation left infinite."""
        for column in columns:
            for side, limits in ((1, self.upper), (-1, self.lower)):
                if math.isinf(limits[column]):
                    value = self.most_by_lp({column: side})
                    limits[column] = limits[column] if value is None else side * value


def _propagated(program: Program) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = program.lower.copy(), program.upper.copy()
    entries = program.matrix.tocoo()
    height = len(program.row_lower)
    # Each row twice, as two of the form terms ≤ limit.
    row, column = np.r_[entries.row, entries.row + height], np.r_[entries.col, entries.col]
    value = np.r_[entries.data, -entries.data]
    limit = np.r_[program.row_upper, -program.row_lower]
    for _ in range(_PASSES):
        least = value * np.where(value > 0, lower[column], upper[column])
        infinite = np.isinf(least)
        least[infinite] = 0
        others = np.bincount(row, least, 2 * height)[row] - least
        rounding = 1e-13 * np.bincount(row, abs(least), 2 * height)[row]
        known = np.bincount(row, infinite, 2 * height)[row] == infinite
        reach = (limit[row] - others + rounding) / value
        np.minimum.at(upper, column[known & (value > 0)], reach[known & (value > 0)])
        np.maximum.at(lower, column[known & (value < 0)], reach[known & (value < 0)])
    return lower, upper
