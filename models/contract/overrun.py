"""A class's overrun as a function of its subscribed power, plain or in the worst case."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.core.expr import UnaryFunctionExpression

from tariffopt.models.contract.running_sums import RunningSums
from tariffopt.models.contract.worst_case import WorstCase
from tariffopt.models.curve import Curve, Floats
from tariffopt.models.types import Amount


@dataclass(frozen=True)
class Readings:
    """One class's powers, each with a number that stands for its month."""

    power: Floats
    month: NDArray[np.intp]

    def __deepcopy__(self, memo: object) -> "Readings":
        return self

    @cached_property
    def peak(self) -> float:
        return float(self.power.max(initial=0))

    def by_month(self) -> list[Floats]:
        order = np.argsort(self.month, kind="stable")
        starts = np.flatnonzero(np.diff(self.month[order])) + 1
        return np.split(self.power[order], starts) if order.size else []


class OverrunSize(Curve):
    """Σ_months sqrt( Σ_readings (c − x)₊² ), when the worst `budget` rise by `deviation`."""

    name = "overrun"
    convex = True
    falling = True

    def __init__(self, readings: Readings, deviation: float = 0, budget: int = 0) -> None:
        self._readings, self._deviation, self._budget = readings, deviation, budget
        self._sums = RunningSums(readings.by_month())
        robust = deviation > 0 and budget > 0 and readings.power.size
        self._worst = WorstCase(self._sums.months, deviation, budget) if robust else None
        self._scan = False
        self.flat_from = readings.peak + (deviation if robust else 0)

    def __call__(self, x: float) -> float:
        total = 0.0
        gains = [np.zeros(1)]
        for power in self._readings.by_month():
            squares = np.sum(np.maximum(power - x, 0) ** 2)
            total += math.sqrt(squares)
            if self._budget:
                excess = np.sort(power)[::-1][: self._budget] - x
                added = np.maximum(excess + self._deviation, 0) ** 2 - np.maximum(excess, 0) ** 2
                gains.append(np.diff(np.sqrt(squares + np.cumsum([0, *added]))))
        return total + float(np.sort(np.concatenate(gains))[::-1][: self._budget].sum())

    def measure(self, x: float) -> tuple[float, int]:
        squares, above = self._sums.scan(x) if self._scan else self._sums.look_up(x)
        if self._worst is None:
            return sum(map(math.sqrt, squares)), above
        return self._worst.at(x, squares), above

    def step(self, x: float) -> tuple[float, float, int]:
        return super().step(x) if self._scan or self._worst else self._sums.step(x)

    def table(self, points: Floats) -> Floats:
        values = np.empty(points.size)
        cells = self._worst.cells if self._worst else len(self._sums.months)
        batch = max(1, 100_000 // max(1, cells))  # what stays in the processor's cache
        for start in range(0, points.size, batch):
            some = points[start : start + batch]
            squares = self._sums.table(some)
            values[start : start + batch] = (
                self._worst.table(some, squares) if self._worst else np.sqrt(squares).sum(axis=1)
            )
        return values

    def slope(self, x: float) -> float:
        months = self._sums.months
        raised = self._worst.shares(x, self._sums.look_up(x)[0]) if self._worst else None
        slope = 0.0
        for place, power in enumerate(months):
            excess = power - x
            if raised is not None:
                excess[excess.size - raised[place] :] += self._deviation
            excess = excess[excess > 0]
            if excess.size:
                slope -= excess.sum() / math.sqrt(excess @ excess)
        return float(slope)

    def scanning(self) -> "OverrunSize":
        twin = copy.copy(self)
        twin._scan = True
        return twin


class OverrunCount(Curve):
    """The number of readings above x, when the worst `budget` rise by `deviation`."""

    name = "overrun_count"
    stepped = True
    falling = True

    def __init__(self, readings: Readings, deviation: float = 0, budget: int = 0) -> None:
        self._readings, self._deviation = readings, deviation
        self._budget = min(budget, readings.power.size)
        self._sorted = np.sort(readings.power)

    def __call__(self, x: float) -> float:
        power = self._readings.power
        within_reach = (power <= x) & (power + self._deviation > x)
        return float(np.sum(power > x) + np.minimum(self._budget, np.sum(within_reach)))

    def measure(self, x: float) -> tuple[float, int]:
        above = self._sorted.size - int(np.searchsorted(self._sorted, x, "right"))
        return float(self.table(np.array([x]))[0]), above

    def jumps(self) -> Floats:
        return np.r_[self._sorted, self._sorted + self._deviation]

    def table(self, points: Floats) -> Floats:
        within = np.searchsorted(self._sorted, points, "right")
        safe = np.searchsorted(self._sorted + self._deviation, points, "right")
        return (self._sorted.size - np.maximum(safe, within - self._budget)).astype(float)


class Overrun:
    """The curve of a measure, at the present values of a mutable deviation and budget."""

    def __init__(
        self,
        measure: Callable[[Readings, float, int], Curve],
        readings: Readings,
        deviation: Amount,
        budget: Amount,
    ) -> None:
        self._measure, self._readings, self._parameters = measure, readings, (deviation, budget)
        self._last: tuple[tuple[float, int], Curve] | None = None

    def __call__(self, x: float) -> float:
        return self.now()(x)

    def now(self) -> Curve:
        values = pyo.value(self._parameters[0]), int(pyo.value(self._parameters[1]))
        if self._last is None or self._last[0] != values:
            self._last = values, self._measure(self._readings, *values)
        return self._last[1]

    def of(self, argument: Amount) -> Amount:
        return UnaryFunctionExpression((argument,), self.now().name, self)
