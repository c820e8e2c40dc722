"""Customers' deviations from their class's use: as given, or drawn, and summed up by class."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from tariffopt.models.curve import Floats
from tariffopt.models.errors import InputError
from tariffopt.models.town.data import MAX_LISTED

_QUANTILES = 2**16
_CHUNK = 2**16  # draws; they then stay in the processor's cache


@dataclass(frozen=True)
class Deviations:
    """All that the model needs of a class's customers, however many they are."""

    hourly: Floats  # summed over the customers
    lowest: float  # of one customer, summed over the day
    highest: float


def deviations_by_class(m: Any) -> dict[Any, Deviations]:
    listed, summaries = _listed(m), {}
    for c in m.CLASSES:
        hourly, ends = listed[c].sum(axis=0), []
        if len(listed[c]):
            ends += listed[c].sum(axis=1).tolist()
        if len(listed[c]) < m.customers[c] and not m.spread.value:
            ends.append(0.0)
        scale = _scale(m, c)
        for scores in _scores(m, c, len(listed[c])):
            daily = np.einsum("ij,j->i", scores, scale)
            hourly = hourly + np.einsum("ij->j", scores) * scale
            ends += daily.min(), daily.max()
        summaries[c] = Deviations(hourly, float(min(ends)), float(max(ends)))
    return summaries


def drawn(m: Any) -> dict[str, dict[Any, Any]]:
    """The drawn customers as data, to be added to those that are listed."""
    if not m.spread.value:
        return {}
    if (count := sum(m.customers.values())) > MAX_LISTED:
        raise InputError(
            f"A file can list {MAX_LISTED:,} customers, and this town draws {count:,}. "
            "Keep its spread and seed, which give the same draws each time."
        )
    listed, classes = _listed(m), {}
    deviations: dict[Any, float] = {}
    for c in m.CLASSES:
        names = (f"{c}_{number}" for number in itertools.count(1))
        unused = (name for name in names if name not in m.CUSTOMERS and name not in classes)
        for scores in _scores(m, c, len(listed[c])):
            for row, name in zip((scores * _scale(m, c)).tolist(), unused, strict=False):
                classes[name] = c
                deviations |= {(name, h): float(f"{kwh:.10g}") for h, kwh in enumerate(row)}
    return {
        "CUSTOMERS": {None: [*m.CUSTOMERS, *classes]},
        "customer_class": classes,
        "deviation": deviations,
        "spread": {None: 0},
    }


def _listed(m: Any) -> dict[Any, Floats]:
    row = {customer: place for place, customer in enumerate(m.CUSTOMERS)}
    table = np.zeros((len(row), len(m.HOURS)))
    for (customer, hour), value in m.deviation.sparse_items():
        table[row[customer], int(hour)] = value
    classes = [m.customer_class[customer] for customer in row]
    return {c: table[np.array([each == c for each in classes], dtype=bool)] for c in m.CLASSES}


def _scale(m: Any, c: Any) -> Floats:
    return m.spread.value * np.array([m.baseline[c, h] for h in m.HOURS], dtype=float)


def _scores(m: Any, c: Any, listed: int) -> Iterator[Floats]:
    """Raw bits pick quantiles. That is fast, and NumPy keeps raw bits the same in every release."""
    if not m.spread.value:
        return
    quantiles, hours = _quantiles(m.spread.value), len(m.HOURS)
    bits = np.random.PCG64([int(m.seed.value), m.CLASSES.ord(c)])
    rows, count = 4 * max(1, _CHUNK // (4 * hours)), int(m.customers[c]) - listed
    for start in range(0, count, rows):
        size = min(rows, count - start) * hours
        picks = bits.random_raw(-(-size // 4)).astype("<u8", copy=False).view("<u2")[:size]
        yield quantiles.take(picks, mode="wrap").reshape(-1, hours)


@lru_cache(maxsize=4)
def _quantiles(spread: float) -> Floats:
    """Of a standard normal, truncated where use at today's price would be negative."""
    from scipy.special import ndtr, ndtri

    cut = ndtr(-1 / spread)
    return ndtri(cut + (1 - cut) * (np.arange(_QUANTILES) + 0.5) / _QUANTILES)
