"""A load curve as a tariff meters it: readings of equal weight, each in a class and a month."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tariffopt.instances.meter.load_curve import MINUTE, LoadCurve, Seconds, commonest
from tariffopt.instances.tariffs.tariff import Tariff
from tariffopt.models.contract.declaration import MAX_READINGS
from tariffopt.models.curve import Floats
from tariffopt.models.errors import InputError

METERING_STEP = 10 * MINUTE  # the size of an overrun is taken on means over this long


@dataclass(frozen=True)
class Usage:
    start: Seconds
    power: Floats  # in the tariff's unit
    time_class: NDArray[np.intp]  # a position in the tariff's classes
    month: NDArray[np.datetime64]
    step: int  # the seconds that each reading stands for
    copies: int  # how many of them a usual row of the meter file became
    kwh: Floats  # by class
    days: float


def usage_of(curve: LoadCurve, tariff: Tariff, *, mobile_peak: bool) -> Usage:
    def classify(local: NDArray[np.datetime64]) -> NDArray[np.intp]:
        ranks = tariff.calendar.classify(local, mobile=mobile_peak)
        return np.maximum(ranks - (5 - len(tariff.classes)), 0)

    kwh = np.bincount(classify(curve.local_start()), curve.kwh, len(tariff.classes))
    least = 1 if tariff.bills_hours else METERING_STEP
    lengths = np.maximum(curve.duration, least)
    step = _common_step(lengths)
    metered = curve.averaged(max(step, least))
    copies = np.rint(np.maximum(metered.duration, max(step, least)) / step).astype(int)
    if copies.sum() > MAX_READINGS:
        raise InputError(f"The load makes over {MAX_READINGS:,} readings. Use a shorter period.")
    row = np.repeat(np.arange(copies.size), copies)
    place_in_row = np.arange(row.size) - (np.cumsum(copies) - copies)[row]
    local = metered.local_start()[row]
    return Usage(
        start=metered.start[row] + place_in_row * step,
        # Rounded so that 93 kW at a factor of 0.93 is not a hair over 100 kVA.
        power=np.round(metered.kw / tariff.power_factor, 9)[row],
        time_class=classify(local),
        month=local.astype("datetime64[M]"),
        step=step,
        copies=max(1, round(commonest(lengths) / step)),
        kwh=kwh.astype(float),
        days=curve.days,
    )


def _common_step(lengths: Seconds) -> int:
    """Where the step changes, a long reading counts as several of a length that divides all.

    Lengths that cover under 2% of the time are rounded to it, and have no say.
    """
    distinct, counts = np.unique(lengths, return_counts=True)
    shares = distinct * counts / lengths.sum()
    return int(np.gcd.reduce(distinct[shares >= min(0.02, shares.max())]))
