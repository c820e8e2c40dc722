"""Small instances, and answers to them that use none of the library's arithmetic."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

from tariffopt.models import contract

NATIVE = ("optim_sp", "scaling_pav", "chain_dp")
SOLVERS = (*NATIVE, "highs")

SITE = """\
param problem := contract;
param: CLASSES: subscription_price overrun_price :=
  peak 3 4
  day 1 2
  night 2 3
;
param: READINGS: time_class month power :=
  1 peak jan 6.5
  2 peak jan 9
  3 day jan 14.2
  4 day feb 11
  5 night feb 17.5
  6 night feb 3
;
"""


@dataclass
class Case:
    """Classes are numbered from 0. A reading is (class, month, power)."""

    subscription: list
    overrun: list
    readings: list
    deviation: list = field(default_factory=list)
    budget: list = field(default_factory=list)
    low: int = 0
    high: int = 20
    measure: str = "size"

    def model(self):
        numbered = dict(enumerate(self.readings))
        values = {
            "CLASSES": {None: list(range(len(self.subscription)))},
            "subscription_price": dict(enumerate(self.subscription)),
            "overrun_price": dict(enumerate(self.overrun)),
            "deviation": dict(enumerate(self.deviation)),
            "budget": dict(enumerate(self.budget)),
            "READINGS": {None: list(numbered)},
            "min_power": {None: self.low},
            "max_power": {None: self.high},
            "overrun_measure": {None: self.measure},
        }
        for column, name in enumerate(("time_class", "month", "power")):
            values[name] = {key: reading[column] for key, reading in numbered.items()}
        return contract.declare().create_instance({None: values})

    def overrun_of(self, i, x):
        """The worst case, by trying every set of readings that may rise."""
        own = [(month, power) for rank, month, power in self.readings if rank == i]
        budget = min(self.budget[i], len(own)) if self.budget else 0
        worst = 0
        for raised in itertools.combinations(range(len(own)), budget):
            squares, count = {}, 0
            for k, (month, power) in enumerate(own):
                excess = max((power + self.deviation[i] if k in raised else power) - x, 0)
                squares[month] = squares.get(month, 0) + excess**2
                count += excess > 0
            size = sum(map(math.sqrt, squares.values()))
            worst = max(worst, size if self.measure == "size" else count)
        return worst

    def brute_force(self, extra=lambda x: 0, allowed=lambda x: True, ordered=True):
        """The least cost and its highest contract, or (None, None) if there is no contract."""
        classes, powers = range(len(self.subscription)), range(self.low, self.high + 1)
        table = [
            {x: self.subscription[i] * x + self.overrun[i] * self.overrun_of(i, x) for x in powers}
            for i in classes
        ]
        if ordered:
            contracts = itertools.combinations_with_replacement(powers, len(classes))
        else:
            contracts = itertools.product(powers, repeat=len(classes))
        costs = {
            x: sum(table[i][x[i]] for i in classes) + extra(x) for x in contracts if allowed(x)
        }
        if not costs:
            return None, None
        least = min(costs.values())
        ties = [x for x, cost in costs.items() if cost <= least + 1e-13 * max(1, abs(least))]
        return least, list(max(ties, key=sum))


SITE_CASE = Case(
    [3, 1, 2],
    [4, 2, 3],
    [(0, 1, 6.5), (0, 1, 9), (1, 1, 14.2), (1, 2, 11), (2, 2, 17.5), (2, 2, 3)],
    high=18,
)


@st.composite
def cases(draw, measure="size"):
    """With free classes, empty classes, one class, ties, megawatt loads and robust budgets."""
    count = draw(st.integers(1, 4))
    base = draw(st.sampled_from([0, 0, 48_000]))

    def per_class(values):
        return draw(st.lists(values, min_size=count, max_size=count))

    prices = st.sampled_from([0, 1, 2]) | st.integers(1, 900).map(lambda cents: cents / 100)
    power = st.integers(0, 12) | st.integers(0, 1200).map(lambda units: units / 100)
    reading = st.tuples(st.integers(0, count - 1), st.integers(1, 3), power.map(lambda p: p + base))
    robust = draw(st.booleans())
    return Case(
        per_class(prices),
        per_class(prices),
        draw(st.lists(reading, max_size=9)),
        per_class(st.sampled_from([0, 0.5, 2, 3.3])) if robust else [],
        per_class(st.integers(0, 4)) if robust else [],
        low=base + draw(st.integers(0, 3)),
        high=base + draw(st.integers(3, 14)),
        measure=measure,
    )


def powers(result):
    return list(result.solution["subscribed"].values())


def meter_text(times, values, header="time,kW", form="%Y-%m-%d %H:%M"):
    rows = (f"{time.strftime(form)},{value}" for time, value in zip(times, values, strict=True))
    return "\n".join([header, *rows]) + "\n"


def steady_load(start, days, step="10min", level=100.0, zone="Europe/Paris"):
    """A constant load in legal time, as a series that a test may add peaks to."""
    first = pd.Timestamp(start)
    times = pd.date_range(first, first + pd.Timedelta(days=days), freq=step, tz=zone)[:-1]
    return pd.Series(np.full(times.size, level, float), index=times)


def first_of(cases, count=1):
    """Slow cases that take one path: all but the first are left to `pytest -m ""`."""
    cases = [case if isinstance(case, tuple) else (case,) for case in cases]
    marks = [()] * count + [pytest.mark.thorough] * (len(cases) - count)
    return [pytest.param(*case, marks=mark) for case, mark in zip(cases, marks, strict=True)]
