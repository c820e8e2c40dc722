"""From a metered load and a tariff to the data of a contract instance."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tariffopt.instances.meter.load_curve import HOUR
from tariffopt.instances.tariffs.tariff import Tariff, TariffOption
from tariffopt.instances.tariffs.usage import METERING_STEP, Usage

Values = dict[str, dict[Any, Any]]

DEVIATIONS = 3  # a reading may rise by this many standard deviations


def contract_values(usage: Usage, tariff: Tariff, option: TariffOption) -> Values:
    """The instance whose objective is the subscription, its levy and the overruns."""
    return terms_values(usage, tariff, option) | reading_values(usage, tariff)


def reading_values(usage: Usage, tariff: Tariff) -> Values:
    readings = list(range(1, usage.power.size + 1))
    months, month_codes = np.unique(usage.month, return_inverse=True)

    def by_reading(labels: Sequence[str], codes: np.ndarray) -> dict[int, str]:
        return dict(zip(readings, np.array(labels, dtype=object)[codes].tolist(), strict=True))

    return {
        "READINGS": {None: readings},
        "time_class": by_reading(tariff.classes, usage.time_class),
        "month": by_reading([str(month) for month in months], month_codes),
        "power": dict(zip(readings, usage.power.tolist(), strict=True)),
    }


def terms_values(usage: Usage, tariff: Tariff, option: TariffOption) -> Values:
    """All of the instance but its readings."""
    values: Values = {
        "problem": {None: "contract"},
        "CLASSES": {None: list(tariff.classes)},
        **price_values(usage, tariff, option),
    }
    if tariff.bills_hours:
        values["overrun_measure"] = {None: "count"}
    if tariff.min_power:
        values["min_power"] = {None: tariff.min_power}
    if tariff.max_power is not None:
        values["max_power"] = {None: tariff.max_power}
    return values


def price_values(usage: Usage, tariff: Tariff, option: TariffOption) -> Values:
    """Σ b_i·(P_i − P_(i−1)) is Σ (b_i − b_(i+1))·P_i, so each class pays for its own power."""
    grid = tariff.grid
    subscription = -np.diff([*option.power, 0]) * (1 + tariff.levy_rate) * usage.days / 365
    overrun = (grid.overrun_per_hour or 0) * usage.step / HOUR + (
        (grid.overrun_share or 0) * np.array(option.power) * math.sqrt(usage.step / METERING_STEP)
    )
    return {
        "subscription_price": _by_class(tariff, subscription + 0.0),  # which turns −0 into 0
        "overrun_price": _by_class(tariff, overrun),
    }


def robust_values(usage: Usage, tariff: Tariff, spreads: np.ndarray, level: float) -> Values:
    """⌊level·√T⌋ of a class's T readings may each rise by three times the class's spread."""
    counts = np.bincount(usage.time_class, minlength=len(tariff.classes)) / usage.copies
    budgets = np.floor(level * np.sqrt(counts) + 1e-9).astype(int) * usage.copies
    return {
        "deviation": _by_class(tariff, DEVIATIONS * spreads),
        "budget": _by_class(tariff, budgets),
    }


def _by_class(tariff: Tariff, numbers: np.ndarray) -> dict[Any, Any]:
    return dict(zip(tariff.classes, numbers.tolist(), strict=True))
