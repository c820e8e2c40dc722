"""Linear rows over variables with costs, and the removal of variables that equations define."""

import math
from collections import defaultdict, deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tariffopt.solvers.algebra.form import Row
from tariffopt.solvers.algebra.span import Span
from tariffopt.solvers.separable.cost import Cost

_NEGLIGIBLE = 1e-12


class _Bounds(NamedTuple):
    equation: object
    variable: object

    def __str__(self) -> str:
        return f"{self.equation} with the bounds of {self.variable}"


class Definition(NamedTuple):
    """variable = constant + Σ weight · other variable."""

    variable: int
    constant: float
    weights: dict[int, float]


@dataclass
class System:
    """Minimise constant + Σ costs over the spans and rows. Variables are keys of the dicts."""

    constant: float
    names: dict[int, object]
    costs: dict[int, Cost]
    spans: dict[int, Span]
    rows: list[Row]
    definitions: list[Definition] = field(default_factory=list)

    def eliminate(self) -> None:
        """Remove each variable that an equation defines; its bounds become a row.

        This turns a flow's conservation rows, x_j = x_(j−1) + u_j, into x_j − x_(j−1) ≥ 0.
        """
        rows_of: dict[int, list[Row]] = defaultdict(list)
        for row in self.rows:
            for key in row.linear:
                rows_of[key].append(row)
        rank = {key: self._rank(key, place) for place, key in enumerate(self.spans)}
        equations = [row for row in self.rows if row.lower == row.upper]
        pending = deque(sorted(equations, key=lambda row: len(row.linear)))
        while pending:
            row = pending.popleft()
            if row.lower != row.upper or len(row.linear) < 2:
                continue
            for key in sorted(row.linear, key=rank.__getitem__):
                if self._can_define(key, row):
                    pending.extend(self._substitute(key, row, rows_of))
                    break

    def complete(self, values: dict[int, float]) -> None:
        """Add the values of the eliminated variables."""
        for definition in reversed(self.definitions):
            values[definition.variable] = definition.constant + sum(
                weight * values[key] for key, weight in definition.weights.items()
            )

    def _rank(self, key: int, place: int) -> tuple[bool, bool, bool, bool, int]:
        """Lowest for the variable that looks most like a slack."""
        cost, span = self.costs[key], self.spans[key]
        return not cost.is_linear, span.is_bounded, bool(cost.linear), span.low != 0, -place

    def _can_define(self, key: int, row: Row) -> bool:
        span, pivot = self.spans[key], row.linear[key]
        others = [(other, c / pivot) for other, c in row.linear.items() if other != key]
        if span.members is not None:  # only a twin with the same list can stand in for it
            (twin, ratio), *more = others
            members = self.spans[twin].members
            same = members is not None and np.array_equal(members, span.members)
            return same and ratio == -1 and not more and row.lower == 0
        if span.whole and not (
            (row.lower / pivot).is_integer()
            and all(self.spans[other].whole and ratio.is_integer() for other, ratio in others)
        ):
            return False
        return self.costs[key].is_linear or [ratio for _, ratio in others] == [-1]

    def _substitute(self, key: int, equation: Row, rows_of: dict[int, list[Row]]) -> list[Row]:
        """Replace a variable everywhere. Returns the rows that changed."""
        pivot = equation.linear[key]
        constant = equation.lower / pivot
        weights = {other: -c / pivot for other, c in equation.linear.items() if other != key}
        self.definitions.append(Definition(key, constant, weights))

        cost, span = self.costs.pop(key).shifted(constant), self.spans.pop(key)
        if cost.is_linear:
            self.constant += cost.value(0)
        if cost.linear or not cost.is_linear:
            for other, weight in weights.items():
                share = Cost(linear=cost.linear * weight) if cost.is_linear else cost
                self.costs[other] = self.costs[other].plus(share)

        # The equation's row now holds the variable's bounds, and is rewritten with the others.
        equation.origin = _Bounds(equation.origin, self.names[key])
        equation.linear, equation.lower, equation.upper = {key: 1.0}, span.low, span.high
        changed = [row for row in dict.fromkeys(rows_of.pop(key)) if key in row.linear]
        for row in changed:
            factor = row.linear.pop(key)
            row.lower -= factor * constant
            row.upper -= factor * constant
            for other, weight in weights.items():
                before = row.linear.pop(other, 0.0)
                if not math.isclose(before, -factor * weight, rel_tol=_NEGLIGIBLE):
                    row.linear[other] = before + factor * weight
                    rows_of[other].append(row)
        return changed
