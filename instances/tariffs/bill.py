"""The grid bill of a contract, line by line, straight from the tariff's formulas."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from tariffopt.instances.meter.load_curve import HOUR
from tariffopt.instances.tariffs.tariff import Tariff, TariffOption
from tariffopt.instances.tariffs.usage import METERING_STEP, Usage


@dataclass(frozen=True)
class Overrun:
    """One class in one month."""

    month: str
    time_class: str
    hours: float
    highest_excess: float
    cost: float


@dataclass(frozen=True)
class Bill:
    """In EUR before VAT, for the days measured."""

    management: float
    metering: float
    subscription: float
    energy: float
    overrun: float
    levy: float

    @property
    def total(self) -> float:
        return sum(asdict(self).values())

    def lines(self) -> dict[str, float]:
        return {**asdict(self), "total": self.total}


def bill(usage: Usage, tariff: Tariff, option: TariffOption, powers: Sequence[float]) -> Bill:
    years = usage.days / 365
    management, metering = tariff.grid.management * years, tariff.grid.metering * years
    subscription = float(np.dot(option.power, np.diff([0, *powers]))) * years
    return Bill(
        management,
        metering,
        subscription,
        energy=float(np.dot(option.energy, usage.kwh)) / 100,
        overrun=math.fsum(each.cost for each in overruns(usage, tariff, option, powers)),
        levy=tariff.levy_rate * (management + metering + subscription),
    )


def overruns(
    usage: Usage, tariff: Tariff, option: TariffOption, powers: Sequence[float]
) -> list[Overrun]:
    excess = usage.power - np.array(powers)[usage.time_class]
    over = excess > 0
    excess, months, classes = excess[over], usage.month[over], usage.time_class[over]
    found = []
    for month in np.unique(months):
        in_month = months == month
        for rank in np.unique(classes[in_month]):
            these = excess[in_month & (classes == rank)]
            hours = these.size * usage.step / HOUR
            size = math.sqrt(np.sum(these**2) * usage.step / METERING_STEP)
            cost = (tariff.grid.overrun_per_hour or 0) * hours
            cost += (tariff.grid.overrun_share or 0) * option.power[rank] * size
            found.append(Overrun(str(month), tariff.classes[rank], hours, float(these.max()), cost))
    return found
