"""A Curve of a column with many values, between lines that close in where answers fall."""

import math
from abc import ABC, abstractmethod
from itertools import pairwise

import numpy as np

from tariffopt.models.curve import Curve, Floats
from tariffopt.solvers.algebra.form import Form
from tariffopt.solvers.algebra.span import Span
from tariffopt.solvers.general.formulation import Formulation, Switch, minus, total

_FIRST_LINES, _MORE_LINES = 100, 16
_FIRST_CELLS, _MORE_CELLS = 200, 64
_MET = 1e-9  # of the value


class Mesh(ABC):
    """A relaxation of height = curve(column), on the side that matters."""

    def __init__(self, curve: Curve, column: int, span: Span, height: int, side: int) -> None:
        self._curve, self._span, self._side = curve, span, side
        self._places, self._x, self._y = (column, height), Form({column: 1.0}), Form({height: 1.0})
        self._begin()

    def refine(self, point: Floats) -> bool:
        """Cut this point off, if it is on the wrong side of the curve. False if nothing changed."""
        x, y = self._span.nearest(float(point[self._places[0]])), point[self._places[1]]
        error = y - self._at(x)
        if abs(error) <= _MET * max(1, abs(y)) or error * self._side > 0:
            return False
        return self._cut_off(x, error)

    def _at(self, x: float) -> float:
        return self._curve.measure(x)[0]

    @abstractmethod
    def draw(self, f: Formulation) -> None: ...

    @abstractmethod
    def _begin(self) -> None: ...

    @abstractmethod
    def _cut_off(self, x: float, error: float) -> bool: ...


class Bowed(Mesh):
    """A convex curve is above its tangents, and below the chord of the cell that x is in."""

    def _begin(self) -> None:
        self._sign = 1 if self._curve.convex else -1
        self._tangents: dict[float, tuple[float, float]] = {}  # the value and the slope
        low, high = self._span[:2]
        near = np.geomspace(0.1, 1e7, _FIRST_LINES)
        anchor = min(max(0, low), high)
        spread = np.linspace(low, high, _FIRST_LINES) if self._span.is_bounded else near[:0]
        wide = np.r_[anchor - near, anchor, anchor + near] if high - low > 1e4 else []
        self._touch(np.r_[spread, wide])
        self._corners = {end for end in (low, anchor, high) if math.isfinite(end)}

    def _within(self, points: Floats) -> set[float]:
        points = points.clip(*self._span[:2])
        return set((points.round() if self._span.whole else points).tolist())

    def _touch(self, points: Floats) -> None:
        for x in self._within(points) - self._tangents.keys():
            value = self._at(x)
            slope = self._at(x + 1) - value if self._span.whole else self._curve.slope(x)
            self._tangents[x] = value, slope

    def _cut_off(self, x: float, error: float) -> bool:
        is_inside = error * self._sign > 0
        known = self._corners if is_inside else self._tangents
        if any(abs(x - each) <= _MET * max(1, abs(x)) for each in known):
            return False
        left = max((each for each in known if each < x), default=x - abs(x) - 1)
        right = min((each for each in known if each > x), default=x + abs(x) + 1)
        if is_inside:
            self._corners |= self._within(np.r_[np.linspace(left, right, _MORE_LINES // 2), x])
        else:
            self._touch(np.r_[np.linspace(left, right, _MORE_LINES), x])
        return True

    def draw(self, f: Formulation) -> None:
        lines = {slope: value - slope * x for x, (value, slope) in sorted(self._tangents.items())}
        for slope, intercept in lines.items():
            above = total((1, self._y), (-slope, self._x), constant=-intercept)
            f.hold(total((self._sign, above)), lower=0)
        if self._side == self._sign:
            return
        corners = sorted({*self._span[:2], *self._corners})
        cells = list(pairwise(corners)) or [(corners[0], corners[0])]
        for (left, right), switch in zip(cells, f.one_of(len(cells)), strict=True):
            f.hold(self._x, left, right, switch)
            if left > -math.inf and (right < math.inf or (self._curve.falling and self._sign > 0)):
                value = self._at(left)
                slope = (self._at(right) - value) / (right - left) if left < right < math.inf else 0
                above = total((1, self._y), (-slope, self._x), constant=slope * left - value)
                f.hold(total((self._sign, above)), upper=0, when=switch)


class Stepped(Mesh):
    """A falling staircase, in cells that each begin at a jump and may hold several more."""

    def _begin(self) -> None:
        low, high, whole, _ = self._span
        jumps = np.unique(np.ceil(self._curve.jumps()) if whole else self._curve.jumps())
        self._jumps = jumps[(jumps > low) & (jumps <= high)]
        first = low if low > -math.inf else self._jumps.min(initial=min(0, high)) - 1
        self._levels = self._curve.table(np.r_[first, self._jumps])  # before each jump, and after
        self._firsts = {0, len(self._levels)}  # each cell's first level
        self._split(0, len(self._levels), _FIRST_CELLS)

    def _split(self, first: int, end: int, count: int) -> None:
        self._firsts.update(np.linspace(first, end, count).round().astype(int).tolist())

    def _cut_off(self, x: float, error: float) -> bool:
        level, before = int(self._jumps.searchsorted(x, "right")), len(self._firsts)
        for near in {max(level - 1, 0), level, min(level + 1, len(self._jumps))}:
            first = max(each for each in self._firsts if each <= near)
            self._split(first, min(each for each in self._firsts if each > near), _MORE_CELLS)
        return len(self._firsts) > before

    def draw(self, f: Formulation) -> None:
        """A switch for each cell but the first is on where x has reached that cell."""
        firsts = np.array(sorted(self._firsts))
        reached: list[Switch] = [f.switch() for _ in firsts[2:]]
        edges = self._jumps[firsts[1:-1] - 1]
        for switch, edge in zip(reached, edges.tolist(), strict=True):
            f.hold_below_zero(total((-1, self._x), constant=edge), False, switch)
            if self._side <= 0:
                f.hold_below_zero(total((1, self._x), constant=-edge), True, switch.off)
        for earlier, later in pairwise(reached):
            f.hold(minus(earlier.form, later.form), lower=0)

        def by_cell(values: Floats) -> Form:
            rises = zip(np.diff(values).tolist(), (each.form for each in reached), strict=True)
            return total(*rises, constant=float(values[0]))

        if self._span.low > -math.inf:  # it follows from the switches, and tightens the LP
            f.hold(minus(self._x, by_cell(np.r_[self._span.low, edges])), lower=0)
        f.hold(minus(self._y, by_cell(self._levels[firsts[1:] - 1])), lower=0)
        f.hold(minus(self._y, by_cell(self._levels[firsts[:-1]])), upper=0)


def mesh_for(curve: Curve, column: int, span: Span, height: int, side: int) -> Mesh | None:
    """None for a curve of which too little is known."""
    if curve.convex or curve.concave:
        return Bowed(curve, column, span, height, side)
    return Stepped(curve, column, span, height, side) if curve.stepped and curve.falling else None
