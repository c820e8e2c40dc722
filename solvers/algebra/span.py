"""The values that a variable may take."""

import math
from typing import NamedTuple

import numpy as np

from tariffopt.models.curve import Floats

SLACK = 1e-9  # by which limits that should meet may cross


class Span(NamedTuple):
    """The values open to a variable: an interval, its whole numbers, or its listed `members`."""

    low: float
    high: float
    whole: bool
    members: Floats | None = None

    @property
    def is_continuous(self) -> bool:
        return not self.whole and self.members is None

    @property
    def is_bounded(self) -> bool:
        return self.low > -math.inf and self.high < math.inf

    @property
    def is_binary(self) -> bool:
        return self.whole and self.members is None and self.low >= 0 and self.high <= 1

    @property
    def size(self) -> float:
        """How many values there are."""
        if self.members is not None:
            return self.points().size
        return max(0, self.high - self.low + 1) if self.whole else math.inf

    def points(self) -> Floats:
        if self.members is None:
            return self.low + np.arange(self.high - self.low + 1, dtype=float)
        return self.members[self.holds(self.members)]

    def holds(self, values: Floats) -> np.ndarray:
        inside = (values >= self.low - SLACK) & (values <= self.high + SLACK)
        if self.members is not None:
            return inside & np.isin(values, self.members)
        return inside & (values % 1 == 0) if self.whole else inside

    def nearest(self, value: float) -> float:
        """A solver's value without its noise."""
        value = min(max(value, self.low), self.high)
        if self.members is not None and not self.whole:
            return float(self.members[abs(self.members - value).argmin()])
        return round(value) if self.whole or abs(value - round(value)) < 1e-11 else value

    def narrowed(self, low: float, high: float) -> "Span":
        if low <= self.low and high >= self.high:
            return self
        if self.whole:
            low, high = round_up(low), -round_up(-high)
        return Span(max(self.low, low), min(self.high, high), self.whole, self.members)

    def shifted(self, by: float) -> "Span":
        """The values x for which x + by is in this span."""
        if not by:
            return self
        members = None if self.members is None else self.members - by
        return Span(self.low - by, self.high - by, self.whole, members)


BINARY = Span(0, 1, whole=True)


def round_up(value: float) -> float:
    """The ceiling, forgiving the rounding in a limit such as 0.1 · 30."""
    return float(math.ceil(value - SLACK)) if math.isfinite(value) else value
