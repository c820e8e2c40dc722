"""A tariff as it stands on one day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from tariffopt.instances.tariffs.calendar import Calendar


@dataclass(frozen=True)
class TariffOption:
    """One of the price lists between which a site chooses."""

    name: str
    title: str
    power: Sequence[float]  # EUR per kW a year, by class
    energy: Sequence[float]  # cents per kWh, by class
    mobile_peak: bool


@dataclass(frozen=True)
class Grid:
    """The prices of one period. Exactly one of the two overrun prices is set."""

    valid_from: date
    valid_until: date | None
    sourcing: str
    management: float
    metering: float
    overrun_share: float | None
    overrun_per_hour: float | None
    options: Mapping[str, TariffOption]


@dataclass(frozen=True)
class Tariff:
    title: str
    unit: str
    classes: Sequence[str]
    calendar: Calendar
    grid: Grid
    levy_rate: float
    compared: Sequence[TariffOption]
    power_factor: float
    min_power: float
    max_power: float | None
    steps: Sequence[int]

    @property
    def bills_hours(self) -> bool:
        """Whether an overrun is billed by how long it lasts, and not by its size."""
        return self.grid.overrun_per_hour is not None
