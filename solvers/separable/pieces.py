"""Linear stand-ins for a nonlinear cost of one variable."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from tariffopt.models.curve import Floats
from tariffopt.solvers.separable.cost import Cost, Span, Work

_LINES_PER_ROUND = 24


class Envelope:
    """A variable held above lines that nowhere exceed a convex cost.

    For a whole number the lines are the chords between neighbours, and all of them together are
    exact. For a real one they are tangents. `span` is where they are drawn; see `gentle_part`.
    """

    def __init__(self, block: Any, variable: Any, cost: Cost, span: Span) -> None:
        self._block, self._variable, self._cost, self._span = block, variable, cost, span
        self._touching: set[float] = set()
        block.height = pyo.Var()
        block.lines = pyo.ConstraintList()
        self.expression = block.height

    def add_all(self) -> None:
        self._add(self._span.points())

    def add_some(self) -> None:
        self._add(np.linspace(self._span.low, self._span.high, _LINES_PER_ROUND))

    def tighten(self) -> bool:
        """Add lines around the variable's value, unless one already touches the cost there."""
        x = min(max(self._variable.value, self._span.low), self._span.high)
        x = round(x) if self._span.whole else x
        left = max((p for p in self._touching if p <= x), default=self._span.low)
        right = min((p for p in self._touching if p >= x), default=self._span.high)
        if x in self._touching or right - left <= 1e-7 * max(1e-3, abs(x)):
            return False
        self._add(np.append(np.linspace(left, right, _LINES_PER_ROUND), x))
        return True

    def _add(self, points: Floats) -> None:
        if self._span.whole:
            points = np.round(points)
        points = np.array(sorted(set(points.tolist()) - self._touching))
        self._touching.update(points.tolist())
        values = self._cost.table(points)
        for x, value, slope in zip(points, values, self._slopes(points, values), strict=True):
            if math.isfinite(value) and math.isfinite(slope):
                # Solvers drop so small a coefficient, which would move the line off its point.
                rate = float(slope) if abs(slope) > 1e-9 else 0.0
                intercept = float(value - rate * x)
                self._block.lines.add(self.expression >= rate * self._variable + intercept)

    def _slopes(self, points: Floats, values: Floats) -> Floats:
        if not self._span.whole:
            return np.array([self._cost.slope(x, Work()) for x in points.tolist()])
        with np.errstate(invalid="ignore"):
            return self._cost.table(points + 1) - values


def gentle_part(cost: Cost, span: Span, steepest: float) -> Span:
    """Where a convex cost's lines start, and are not so steep that a solver would lose them."""

    def slope(x: float) -> float:
        return cost.rise(x, Work()) if span.whole else cost.slope(x, Work())

    def last_gentle(inner: float, outer: float, side: int) -> float:
        if side * slope(outer) <= steepest:
            return outer
        for _ in range(100):
            middle = (inner + outer) // 2 if span.whole else (inner + outer) / 2
            inner, outer = (middle, outer) if side * slope(middle) <= steepest else (inner, middle)
        return inner

    last = span.high - span.whole  # the last chord starts one before the end
    return span.narrowed(last_gentle(last, span.low, -1), last_gentle(span.low, last, +1))


class Choice:
    """A binary for each value of a variable, which makes any cost of it exactly linear."""

    def __init__(self, block: Any, variable: Any, span: Span) -> None:
        self._points = span.points()
        block.pick = pyo.Var(range(self._points.size), within=pyo.Binary)
        block.one = pyo.Constraint(expr=sum(block.pick.values()) == 1)
        self._picks = list(block.pick.values())
        block.link = pyo.Constraint(expr=variable == self.price(Cost(linear=1)))

    def price(self, cost: Cost) -> Any:
        """The cost as a linear expression. Rules out the values at which it is undefined."""
        terms = []
        for value, pick in zip(cost.table(self._points).tolist(), self._picks, strict=True):
            if math.isfinite(value):
                terms.append(value * pick)
            else:
                pick.fix(0)
        return sum(terms)
