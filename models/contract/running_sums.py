"""Each month's sum of squared excesses, in time logarithmic in the readings."""

from array import array
from bisect import bisect_right
from math import sqrt
from typing import Any

import numpy as np

from tariffopt.models.curve import Floats


class RunningSums:
    """Σ (c − x)₊² for each month, from sums kept at every reading.

    With r the lowest reading above x, d = r − x and n readings from r up,

        Σ (c − x)² = Σ (c − r)² + 2·d·Σ (c − r) + n·d².

    No term is negative, so nothing cancels, however large the load.
    """

    def __init__(self, months: list[Floats]) -> None:
        # Highest peak first: a pass can stop at the first month that x covers.
        self.months = sorted(map(np.sort, months), key=lambda power: -power[-1])
        # Python indexes and bisects an `array` several times faster than an ndarray.
        self._rows: list[tuple[Any, ...]] = [
            (float(power[-1]), power.size, *(array("d", a.tobytes()) for a in _sums_above(power)))
            for power in self.months
        ]

    def look_up(self, x: float) -> tuple[list[float], int]:
        """The sums of the leading months that x does not cover, and the readings above x."""
        squares = []
        above = 0
        for peak, size, power, first_sums, second_sums in self._rows:
            if peak <= x:
                break
            lowest = bisect_right(power, x)
            count, gap = size - lowest, power[lowest] - x
            squares.append(second_sums[lowest] + gap * (2 * first_sums[lowest] + count * gap))
            above += count
        return squares, above

    def step(self, x: float) -> tuple[float, float, int]:
        """The months' roots, added up at x and at x + 1. One pass is faster than two."""
        here = there = 0.0
        above, y = 0, x + 1
        for peak, size, power, first_sums, second_sums in self._rows:
            if peak <= x:
                break
            lowest = bisect_right(power, x)
            count, gap = size - lowest, power[lowest] - x
            here += sqrt(second_sums[lowest] + gap * (2.0 * first_sums[lowest] + count * gap))
            above += count
            if peak > y:
                lowest = bisect_right(power, y, lowest)
                count, gap = size - lowest, power[lowest] - y
                there += sqrt(second_sums[lowest] + gap * (2.0 * first_sums[lowest] + count * gap))
                above += count
        return here, there, above

    def scan(self, x: float) -> tuple[list[float], int]:
        """What `look_up` gives, by summing over the readings above x."""
        excesses = [p[p.searchsorted(x, "right") :] - x for p in self.months if p[-1] > x]
        return [float(e @ e) for e in excesses], sum(e.size for e in excesses)

    def table(self, points: Floats) -> Floats:
        """The sums with a row per point and a column per month."""
        squares = np.empty((points.size, len(self._rows)))
        for column, (_, size, *arrays) in enumerate(self._rows):
            power, first_sums, second_sums = map(np.frombuffer, arrays)
            lowest = np.minimum(power.searchsorted(points, "right"), size - 1)
            gap = np.maximum(power[lowest] - points, 0)
            squares[:, column] = second_sums[lowest] + gap * (
                2 * first_sums[lowest] + (size - lowest) * gap
            )
        return squares


def _sums_above(power: Floats) -> tuple[Floats, Floats, Floats]:
    """For each of the rising readings r: r, then Σ (c − r) and Σ (c − r)² over those above it."""
    gap = np.diff(power)[::-1]
    count = np.arange(1, power.size)
    first = np.concatenate(([0.0], np.cumsum(count * gap)))
    second = np.concatenate(([0.0], np.cumsum(gap * (2 * first[:-1] + count * gap))))
    return power, first[::-1], second[::-1]
