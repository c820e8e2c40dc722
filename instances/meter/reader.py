"""Reading a plain table of time and load."""

from datetime import UTC, tzinfo
from pathlib import Path

import numpy as np
from pyomo.common.gc_manager import PauseGC

from tariffopt.instances.files import read_text
from tariffopt.instances.meter import columns, intervals
from tariffopt.instances.meter.clock import DEFAULT_ZONE, find_zone, to_utc
from tariffopt.instances.meter.intervals import Series
from tariffopt.instances.meter.load_curve import DAY, HOUR, LoadCurve, Seconds, commonest
from tariffopt.instances.meter.numbers import read_numbers
from tariffopt.instances.meter.settings import MeterSettings, Stamps
from tariffopt.instances.meter.stamps import WallClock, read_stamps
from tariffopt.instances.meter.table import find_table


def read_meter(path: Path, settings: MeterSettings) -> LoadCurve:
    notes: list[str] = []
    zone = find_zone(settings.timezone or DEFAULT_ZONE)
    table = find_table(path, read_text(path))
    times = columns.time_columns(table)
    column = columns.load_column(table, times, settings.column, notes)
    unit = columns.load_unit(table, column, settings, notes)
    with PauseGC():
        cells = table.cells([*times.positions, column], notes)
    values = read_numbers(cells, table.separator, settings.decimal, notes)
    shown = read_stamps(cells, settings.date_order)

    rows = np.arange(values.size)
    if np.sign(np.diff(shown.day * DAY + shown.second)).sum() < 0:
        rows = rows[::-1]
        notes.append("The rows run from the newest to the oldest.")
    wall, ends_days = _wall_seconds(shown, rows, notes)
    clock: tzinfo = zone
    if shown.offset is not None:
        moments = wall - shown.offset[rows]
    elif times.utc:
        moments, clock = wall, UTC
    else:
        if settings.timezone is None:
            notes.append(
                f"The stamps have no offset and were taken as {zone} time; see --timezone."
            )
        moments, clock = to_utc(wall, values[rows], zone, notes)

    series = intervals.in_order(Series(cells, rows, moments, values[rows]), notes)
    stamps = settings.stamps or times.stamps or _stamps_mark(series, wall, ends_days, notes)
    duration = intervals.durations(series, stamps, notes)
    intervals.check_is_load(series, is_energy=unit.endswith("h"))
    start = series.moments - duration if stamps == "end" else series.moments
    kw = series.values * columns.UNITS[unit] * (HOUR / duration if unit.endswith("h") else 1)

    measured = ~np.isnan(kw)
    span = int(start[-1] + duration[-1] - start[0])
    missing = span - int(duration[measured].sum())
    if missing:
        notes.append(
            f"{missing / HOUR:,.4g} hour(s) are missing, {missing / span:.2%} of the period. "
            "They are left out of every total, not counted as zero."
        )
    return LoadCurve(
        start[measured], duration[measured], kw[measured], zone, clock, missing, tuple(notes)
    )


def _wall_seconds(shown: WallClock, rows: np.ndarray, notes: list[str]) -> tuple[Seconds, bool]:
    """The rows' stamps as seconds, and whether midnight is written as the end of its day."""
    day, second = shown.day[rows], shown.second[rows]
    midnight = second == 0
    follows_own_day = np.r_[False, (np.diff(day) == 0) & (second[:-1] > 0)]
    opens_own_day = np.r_[(np.diff(day) == 0) & (second[1:] > 0), False]
    if np.sum(midnight & follows_own_day) > np.sum(midnight & opens_own_day):
        notes.append("Midnight stands under the date of the day it ends, and was read as 24:00.")
        second = np.where(midnight, DAY, second)
    return intervals.on_the_minute(day * DAY + second, notes), bool(np.any(second == DAY))


def _stamps_mark(series: Series, wall: Seconds, ends_days: bool, notes: list[str]) -> Stamps:
    first_steps = np.diff(series.moments[:5])
    after_midnight = first_steps.size > 0 and wall.min() % DAY == commonest(first_steps)
    if ends_days or after_midnight:
        sign = "days end at 24:00" if ends_days else "the first is one step after midnight"
        notes.append(f"The stamps were taken as interval ends, since {sign}; see --stamps.")
        return "end"
    notes.append("The stamps were taken as interval starts; see --stamps.")
    return "start"
