"""The simplex method in fractions, which has no tolerances, and is slow."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Literal

from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.linear.program import Program
from tariffopt.solvers.linear.writing import row_terms

Limit = Fraction | float  # a float only where it is infinite


def exactly(number: float) -> Limit:
    """The decimal that it was written as, so that 0.1 + 0.2 is 0.3."""
    return Fraction(f"{number:.15g}") if math.isfinite(number) else float(number)


class ExactLP:
    """A program's relaxation. `values` has its columns, then its rows, and last its cost.

    Each solve goes on from the last. The lowest index is always chosen, so that none cycles.
    """

    def __init__(self, program: Program) -> None:
        rows = [row_terms(program.matrix, row) for row in range(len(program.row_lower))]
        rows.append(dict(enumerate(program.cost.tolist())))
        self._basic = {
            len(program.cost) + place: {j: Fraction(exactly(x)) for j, x in terms.items() if x}
            for place, terms in enumerate(rows)
        }
        self.lower = [exactly(x) for x in (*program.lower, *program.row_lower, -math.inf)]
        self.upper = [exactly(x) for x in (*program.upper, *program.row_upper, math.inf)]
        self.values = [Fraction()] * len(self.lower)

    def solve(
        self, lower: Sequence[Limit], upper: Sequence[Limit], deadline: Deadline
    ) -> Literal["optimal", "infeasible", "unbounded"]:
        """Within limits on all of `values`. Raises NoAnswer at the deadline."""
        self._lower, self._upper = lower, upper
        if any(low > high for low, high in zip(lower, upper, strict=True)):
            return "infeasible"
        for j in range(len(self.values)):
            if j not in self._basic:
                self._move(j, self._shortfall(j))
        while (broken := min(filter(self._shortfall, self._basic), default=None)) is not None:
            deadline.enforce()
            shortfall, terms = self._shortfall(broken), self._basic[broken]
            able = (j for j, rate in terms.items() if self._room(j, rate * shortfall))
            if (entering := min(able, default=None)) is None:
                return "infeasible"
            self._move(entering, shortfall / terms[entering])
            self._pivot(broken, entering)
        return self._descend(deadline)

    def _descend(self, deadline: Deadline) -> Literal["optimal", "unbounded"]:
        cost = len(self.values) - 1
        while True:
            deadline.enforce()
            slopes = self._basic.get(cost, {cost: Fraction(1)})
            entering = min((j for j, x in slopes.items() if self._room(j, -x)), default=None)
            if entering is None:
                return "optimal"
            way = Fraction(-1 if slopes[entering] > 0 else 1)
            rates = {i: way * row[entering] for i, row in self._basic.items() if entering in row}
            rates[entering] = way
            step, leaving = min((self._room(i, x) / abs(x), i) for i, x in rates.items())
            if step == math.inf:
                return "unbounded"
            self._move(entering, way * Fraction(step))
            if leaving != entering:
                self._pivot(leaving, entering)

    def _shortfall(self, j: int) -> Fraction:
        value = self.values[j]
        return Fraction(min(max(value, self._lower[j]), self._upper[j])) - value

    def _room(self, j: int, way: Fraction) -> Limit:
        return self._upper[j] - self.values[j] if way > 0 else self.values[j] - self._lower[j]

    def _move(self, j: int, step: Fraction) -> None:
        if step:
            self.values[j] += step
            for i, row in self._basic.items():
                if j in row:
                    self.values[i] += row[j] * step

    def _pivot(self, leaving: int, entering: int) -> None:
        old = self._basic.pop(leaving)
        rate = old.pop(entering)
        new = {j: -x / rate for j, x in old.items()} | {leaving: 1 / rate}
        for row in self._basic.values():
            if factor := row.pop(entering, None):
                for j, x in new.items():
                    if total := row.pop(j, 0) + factor * x:
                        row[j] = total
        self._basic[entering] = new
