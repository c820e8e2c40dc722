"""Linear stand-ins for a nonlinear cost of one variable."""

import math

import numpy as np

from tariffopt.models.curve import Floats
from tariffopt.solvers.algebra.span import Span
from tariffopt.solvers.linear.program import Draft, Linear
from tariffopt.solvers.separable.cost import Cost, Work

_LINES_PER_ROUND = 24


class Envelope:
    """A variable held above lines that nowhere exceed a convex cost.

    For a whole number the lines are the chords between neighbours, and all of them together are
    exact. For a real one they are tangents. `span` is where they are drawn; see `gentle_part`.
    """

    def __init__(self, draft: Draft, column: int, cost: Cost, span: Span) -> None:
        self._draft, self._column, self._cost, self._span = draft, column, cost, span
        self._touching: set[float] = set()
        self._name = f"cost of {draft.names[column]}"
        self.height = draft.column(self._name, -math.inf, math.inf)

    def add_all(self) -> None:
        self._add(self._span.points())

    def add_some(self) -> None:
        self._add(np.linspace(self._span.low, self._span.high, _LINES_PER_ROUND))

    def tighten(self, values: Floats) -> bool:
        """Add lines around the variable's value, unless one already touches the cost there."""
        x = min(max(float(values[self._column]), self._span.low), self._span.high)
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
                line = {self.height: 1.0, self._column: -rate}
                self._draft.row(f"{self._name} at {x:.15g}", line, lower=float(value - rate * x))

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

    def __init__(self, draft: Draft, column: int, span: Span) -> None:
        self._draft, self._points, name = draft, span.points(), str(draft.names[column])
        self._picks = [draft.column(f"{name} is {x:.15g}", 0, 1, whole=True) for x in self._points]
        draft.row(f"{name} has one value", dict.fromkeys(self._picks, 1.0), 1, 1)
        draft.row(f"{name} is that value", {column: -1.0, **self.price(Cost(linear=1))}, 0, 0)

    def price(self, cost: Cost) -> Linear:
        """The cost, by the binaries. Rules out the values at which it is undefined."""
        terms = dict(zip(self._picks, cost.table(self._points).tolist(), strict=True))
        for pick in [pick for pick, value in terms.items() if value == math.inf]:
            self._draft.upper[pick] = terms[pick] = 0
        return terms
