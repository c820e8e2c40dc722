"""A site's calendar: which time class each moment falls in."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tariffopt.models.errors import quoted

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY = 24 * 60

# Half-open, and it wraps round when it ends before it starts.
Range = tuple[int, int]


@dataclass(frozen=True)
class Calendar:
    high_season: Sequence[Range]  # in month·100 + day
    off_peak: Sequence[Range]  # in minutes of the day
    off_peak_days: Sequence[int] = ()
    peak: Sequence[Range] = ()
    peak_season: Sequence[Range] = ()
    peak_days: Sequence[int] = ()
    mobile_peak: Sequence[Range] = ()  # in minutes since 1970

    def classify(self, local: NDArray[np.datetime64], *, mobile: bool) -> NDArray[np.intp]:
        """0 for peak; then full and off-peak hours, 1 and 2 in the high season, 3 and 4 else."""
        since_1970 = local.astype("datetime64[m]").astype(np.int64)
        days, place = np.unique(since_1970 // _DAY, return_inverse=True)
        minute, weekday = since_1970 % _DAY, ((days + 3) % 7)[place]
        day = _month_and_day(days.astype("datetime64[D]"))[place]

        if mobile:
            peak = _within(since_1970, self.mobile_peak)
        else:
            peak = _within(minute, self.peak) & _within(day, self.peak_season)
            peak &= np.isin(weekday, self.peak_days)
        off_peak = _within(minute, self.off_peak) | np.isin(weekday, self.off_peak_days)
        return np.where(peak, 0, np.where(_within(day, self.high_season), 1, 3) + off_peak)

    def off_peak_hours(self) -> float:
        return float(_within(np.arange(_DAY), self.off_peak).sum() / 60)

    def high_season_days(self) -> int:
        year = np.arange("2025", "2026", dtype="datetime64[D]")
        return int(_within(_month_and_day(year), self.high_season).sum())

    def in_words(self) -> str:
        def hours(ranges: Sequence[Range]) -> str:
            return ",".join("-".join(f"{m // 60:02}:{m % 60:02}" for m in ends) for ends in ranges)

        def day(number: int) -> str:
            return f"{date(2024, number // 100, number % 100):%b} {number % 100}"

        seasons = ", ".join(f"{day(first)} to {day(end - 1)}" for first, end in self.high_season)
        peak = f", peak {hours(self.peak)}" if self.peak else ""
        return f"high season {seasons}, off-peak {hours(self.off_peak)}{peak}"


def _month_and_day(days: NDArray[np.datetime64]) -> NDArray[np.int64]:
    months = days.astype("datetime64[M]")
    return (months.astype(np.int64) % 12 + 1) * 100 + (days - months).astype(np.int64) + 1


def _within(values: NDArray[np.int64], ranges: Sequence[Range]) -> NDArray[np.bool_]:
    inside = np.zeros(values.shape, dtype=bool)
    for start, end in ranges:
        after, before = values >= start, values < end
        inside |= after & before if start < end else after | before
    return inside


def _hours(text: str) -> Range:
    time = r"([01]?\d|2[0-4])(?:[:h]([0-5]\d)?)?"
    if match := re.fullmatch(rf"{time}\s*[-–]\s*{time}", text):
        start, end = (int(match[k]) * 60 + int(match[k + 1] or 0) for k in (1, 3))
        if start != end and max(start, end) <= _DAY:
            return start % _DAY, end
    raise ValueError(f"{quoted(text)} is not a range of hours such as 22:00-06:00")


def _dates(text: str) -> Range:
    try:
        first, last = (date.fromisoformat(f"2024-{end.strip()}") for end in text.split(".."))
    except ValueError:
        raise ValueError(
            f"{quoted(text)} is not a range of month-day such as 11-01..03-31"
        ) from None
    return first.month * 100 + first.day, last.month * 100 + last.day + 1


def _weekday(text: str) -> int:
    if text.lower() not in _WEEKDAYS:
        raise ValueError(f"{quoted(text)} is not a day such as sunday")
    return _WEEKDAYS.index(text.lower())


def _period(text: str) -> Range:
    day, _, hours = text.partition(" ")
    try:
        midnight = (date.fromisoformat(day) - date(1970, 1, 1)).days * _DAY
        start, end = _hours(hours)
    except ValueError:
        raise ValueError(f"{quoted(text)} is not a period such as 2026-01-12 07:00-15:00") from None
    return midnight + start, midnight + end + (_DAY if end < start else 0)


# How one item of each field is read from its text.
FIELDS: Mapping[str, Callable[[str], Any]] = {
    "high_season": _dates,
    "off_peak": _hours,
    "off_peak_days": _weekday,
    "peak": _hours,
    "peak_season": _dates,
    "peak_days": _weekday,
    "mobile_peak": _period,
}
