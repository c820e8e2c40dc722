"""What a user asks of the contract advice, checked against the tariff."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import pairwise
from typing import Any

from tariffopt.instances.meter.settings import MeterSettings
from tariffopt.instances.tariffs.calendar import FIELDS
from tariffopt.instances.tariffs.reader import read_tariff
from tariffopt.instances.tariffs.tariff import Tariff, TariffOption
from tariffopt.models.errors import InputError, listed, quoted, suggestion
from tariffopt.models.options import Option, number


@dataclass(frozen=True)
class Request:
    tariff: Tariff
    tariff_name: str
    meter: MeterSettings
    on: date | None = None
    current: Sequence[int] | None = None
    current_option: TariffOption | None = None
    robust: float | None = None
    standard_steps: bool = False
    solver: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.robust is not None:
            _checked("--robust", self.robust, 0, 1000)
        if self.standard_steps and not self.steps:
            raise InputError(
                f"--standard-steps: {self.tariff_name} lists no steps between --min-power and "
                "--max-power. Leave it out."
            )

    @property
    def steps(self) -> list[int]:
        """The only powers to choose from, or none if any whole number will do."""
        least, most = self.tariff.min_power, self.tariff.max_power
        steps = self.tariff.steps if self.standard_steps else ()
        return [step for step in steps if least <= step and (most is None or step <= most)]


def site_tariff(
    name: str,
    on: date | None,
    calendar: Mapping[str, str | None],
    power_factor: float | None,
    min_power: int | None,
    max_power: int | None,
) -> Tariff:
    """The tariff with the site's own calendar and limits. Calendar ranges are comma-separated."""
    tariff = read_tariff(name, on)
    for key, text in calendar.items():
        if text is not None:
            tariff = _with_ranges(tariff, key, text)
    if power_factor is not None:
        if tariff.unit == "kW":
            raise InputError(f"--power-factor: {name} is subscribed in kW. Leave it out.")
        tariff = replace(tariff, power_factor=_checked("--power-factor", power_factor, 0.01, 1))
    if min_power is not None:
        tariff = replace(tariff, min_power=_checked("--min-power", min_power, 0, 10**9))
    if max_power is not None:
        tariff = replace(tariff, max_power=_checked("--max-power", max_power, 0, 10**9))
    if tariff.max_power is not None and tariff.min_power > tariff.max_power:
        raise InputError(
            f"The least power, {tariff.min_power:g} {tariff.unit}, is above the most, "
            f"{tariff.max_power:g}. Change --min-power or --max-power."
        )
    return tariff


def current_powers(text: str, tariff: Tariff) -> list[int]:
    """A power per class, or one for all."""
    whole = Option("each power", None, number(0, 10**9, whole=True), "")
    powers = [whole.read(part.strip(), "--current") for part in re.split("[,/]", text)]
    if len(powers) == 1:
        powers *= len(tariff.classes)
    if len(powers) != len(tariff.classes):
        raise InputError(
            f"--current has {len(powers)} powers. Give {len(tariff.classes)}, for "
            f"{listed(tariff.classes)}, or one for all."
        )
    for (before, low), (after, high) in pairwise(zip(tariff.classes, powers, strict=True)):
        if high < low:
            raise InputError(
                f"--current: {after} has {high}, below the {low} of {before}. Powers never "
                f"decrease, in the order {listed(tariff.classes)}."
            )
    return powers


def named_option(name: str, tariff: Tariff) -> TariffOption:
    options = {key.casefold(): option for key, option in tariff.grid.options.items()}
    if name.casefold() not in options:
        raise InputError(f"--current-option cannot be {quoted(name)}. {suggestion(name, options)}")
    option = options[name.casefold()]
    if option.mobile_peak and not tariff.calendar.mobile_peak:
        raise InputError(f"--current-option {name} needs mobile_peak periods in the tariff file.")
    return option


def _with_ranges(tariff: Tariff, key: str, text: str) -> Tariff:
    flag = "--" + key.replace("_", "-")
    if key == "peak" and not tariff.calendar.peak:
        raise InputError(f"{flag}: this tariff has no fixed peak. Leave it out.")
    try:
        ranges = [FIELDS[key](part.strip()) for part in text.split(",")]
    except ValueError as cause:
        raise InputError(f"{flag}: {cause}.") from None
    return replace(tariff, calendar=replace(tariff.calendar, **{key: ranges}))


def _checked(flag: str, value: float, least: float, most: float) -> float:
    return Option("the value", None, number(least, most), "").read(value, flag)
