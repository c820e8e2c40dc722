"""The cost of one variable, and the values that the variable may take."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tariffopt.models.curve import Curve, Floats
from tariffopt.solvers.algebra.form import ROUNDING, net
from tariffopt.solvers.algebra.span import Span

MAX_TABULATED = 1_000_000


class Bend(NamedTuple):
    """weight · curve(x + shift). `origin` prints as the component that it came from."""

    weight: float
    curve: Curve
    shift: float
    origin: object


@dataclass
class Work:
    """What an algorithm asked of the costs."""

    evaluations: int = 0
    readings_touched: int = 0


class Cost(NamedTuple):
    """constant + linear·(x − centre) + quadratic·(x − centre)² + Σ terms.

    Keeping the centre spares squares such as (x − 10⁶)² from cancelling. Where a term is
    undefined the cost is infinite.
    """

    constant: float = 0.0
    linear: float = 0.0
    quadratic: float = 0.0
    centre: float = 0.0
    terms: tuple[Bend, ...] = ()

    @property
    def is_linear(self) -> bool:
        return not self.terms and not self.quadratic

    @property
    def is_convex_by_form(self) -> bool:
        return self.quadratic >= 0 and all(
            term.curve.convex if term.weight > 0 else term.curve.concave for term in self.terms
        )

    @property
    def straight_from(self) -> float:
        ends = (term.curve.flat_from - term.shift for term in self.terms)
        return math.inf if self.quadratic else max(ends, default=-math.inf)

    def plus(self, other: "Cost") -> "Cost":
        centre = 0.0
        if weights := abs(self.quadratic) + abs(other.quadratic):
            centre = self.centre + (other.centre - self.centre) * abs(other.quadratic) / weights
        return Cost(
            self._polynomial(centre) + other._polynomial(centre),
            net(self._polynomial_slope(centre), other._polynomial_slope(centre)),
            net(self.quadratic, other.quadratic),
            centre,
            self.terms + other.terms,
        )

    def shifted(self, by: float) -> "Cost":
        """The cost at x + by, as a function of x."""
        if not by:
            return self
        terms = tuple(term._replace(shift=term.shift + by) for term in self.terms)
        return self._replace(centre=self.centre - by, terms=terms)

    def scanning(self) -> "Cost":
        return self._replace(terms=tuple(t._replace(curve=t.curve.scanning()) for t in self.terms))

    def value(self, x: float) -> float:
        total = self._polynomial(x)
        for weight, curve, shift, _ in self.terms:
            total += weight * curve.measure(x + shift)[0]
        return total if math.isfinite(total) else math.inf

    def table(self, points: Floats) -> Floats:
        """The values at many points."""
        offset = points - self.centre
        total = self.constant + offset * (self.linear + self.quadratic * offset)
        with np.errstate(invalid="ignore", over="ignore"):
            for weight, curve, shift, _ in self.terms:
                total += weight * curve.table(points + shift)
        return np.where(np.isfinite(total), total, np.inf)

    def slope(self, x: float, work: Work) -> float:
        """The slope just right of x."""
        work.evaluations += len(self.terms) or 1
        slope = self._polynomial_slope(x)
        for weight, curve, shift, _ in self.terms:
            slope += weight * curve.slope(x + shift)
            work.readings_touched += curve.measure(x + shift)[1]
        return slope

    def rise(self, x: float, work: Work) -> float:
        """The cost at x + 1 less that at x, less the rounding in it: above 0 only if it rises."""
        _, linear, quadratic, centre, terms = self
        work.evaluations += 2 * len(terms) or 2
        rise = linear + quadratic * (2 * (x - centre) + 1) if quadratic else linear
        size = abs(linear) + abs(rise) + abs(quadratic * centre)
        for weight, curve, shift, _ in terms:
            here, there, above = curve.step(x + shift)
            work.readings_touched += above
            rise += weight * (there - here)
            size += abs(weight * here)
        if not math.isfinite(rise):
            return self._rise_from_edge(x, work)
        # Far out, as for |x| at 10¹⁵, the values are too coarse to show a real slope.
        if size > 1e9 and abs(rise) <= ROUNDING * size and self.is_convex_by_form:
            return self.slope(x + 0.5, work) - ROUNDING * abs(linear)
        return rise - ROUNDING * size

    def _rise_from_edge(self, x: float, work: Work) -> float:
        """The rise where a term is undefined or overflows at x or x + 1."""
        rise = self.value(x + 1) - self.value(x)
        return self.slope(x + 0.5, work) if math.isnan(rise) else rise

    def _polynomial(self, x: float) -> float:
        offset = x - self.centre
        return self.constant + offset * (self.linear + self.quadratic * offset)

    def _polynomial_slope(self, x: float) -> float:
        return self.linear + 2 * self.quadratic * (x - self.centre)


def is_convex(cost: Cost, span: Span) -> bool:
    """Whether convexity is proved: by the cost's form, or by its values at every whole number."""
    if cost.is_convex_by_form or span.low == span.high:
        return True
    if not span.whole or span.members is not None or span.size > MAX_TABULATED:
        return False
    values = cost.table(span.points())
    if not np.isfinite(values).all():
        return False
    sizes = np.abs(values)
    return bool(np.all(np.diff(values, 2) >= -ROUNDING * (sizes[:-2] + sizes[2:])))
