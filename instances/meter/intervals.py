"""From stamped values to intervals: repeats, steps, gaps, and what is not a load curve."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tariffopt.instances.meter.export import ASK_FOR
from tariffopt.instances.meter.load_curve import DAY, HOUR, MINUTE, Seconds, commonest, minutes
from tariffopt.instances.meter.settings import Stamps
from tariffopt.instances.meter.table import Cells
from tariffopt.models.curve import Floats
from tariffopt.models.errors import InputError

_RUN = 6  # equal spacings in a row that make a step rather than gaps
_REGISTER_RISES = 10


@dataclass(frozen=True)
class Series:
    """Values at distinct rising moments, each with its row in `cells`."""

    cells: Cells
    rows: NDArray[np.intp]
    moments: Seconds
    values: Floats


def in_order(series: Series, notes: list[str]) -> Series:
    """Sorted, without exact repeats. Refuses two values for one moment."""
    if (least := np.diff(series.moments).min(initial=1)) > 0:
        return series
    if least < 0:
        notes.append("The rows were not in order of time, and were sorted.")
    order = np.lexsort((np.isnan(series.values), series.moments))
    rows, moments, values = series.rows[order], series.moments[order], series.values[order]
    repeat = np.r_[False, np.diff(moments) == 0]
    conflicts = np.flatnonzero(repeat & ~np.isnan(values) & (values != np.roll(values, 1)))
    if conflicts.size:
        one, other = sorted(rows[conflicts[0] - 1 : conflicts[0] + 1])
        raise series.cells.error(
            other,
            f"this time has another value on line {series.cells.lines[one]}. Remove the wrong "
            "row, keep one series of several, or give --timezone if the clock went back here.",
        )
    if repeat.any():
        notes.append(f"Dropped {repeat.sum():,} repeated row(s).")
    return Series(series.cells, rows[~repeat], moments[~repeat], values[~repeat])


def on_the_minute(wall: Seconds, notes: list[str]) -> Seconds:
    """Stamps that a logger or a spreadsheet left a few seconds off, rounded."""
    rounded = (wall + MINUTE // 2) // MINUTE * MINUTE
    if 0 < np.abs(rounded - wall).max() <= 5 and np.median(np.abs(np.diff(wall, prepend=0))) > 50:
        notes.append("Stamps a few seconds off were rounded to the minute.")
        return rounded
    return wall


def durations(series: Series, stamps: Stamps, notes: list[str]) -> Seconds:
    """Each row's own length: the step in force there, and never more than the room it has."""
    path = series.cells.path
    if series.moments.size < 2:
        raise InputError(f"{path}: one reading does not tell the step. {ASK_FOR}")
    onward = slice(None, None, 1 if stamps == "start" else -1)  # from a stamp into its interval
    spacing = np.diff(series.moments)[onward]
    step = commonest(spacing)
    if step >= DAY - HOUR:
        raise InputError(f"{path}: these are daily or monthly totals. {ASK_FOR}")

    if (spacing == step).all():
        return np.full(series.moments.size, step)

    opens = np.flatnonzero(np.r_[True, np.diff(spacing) != 0])
    lengths = np.diff(np.r_[opens, spacing.size])
    run = np.repeat(lengths, lengths)
    # A few missing rows can look like a longer step, but only like a multiple of the true one.
    needed = np.where(spacing % step == 0, _RUN, 2)
    steady = (spacing == step) | (run >= needed)
    if np.mean(steady | (spacing % step == 0)) < 0.8:
        raise InputError(f"{path}: the stamps keep no regular step. {ASK_FOR}")

    if (daily := steady & (spacing >= DAY - HOUR)).any():
        row = series.rows[onward][daily.argmax()]
        raise series.cells.error(row, f"the rows here are daily totals. Remove them. {ASK_FOR}")

    known = np.flatnonzero(steady)
    in_force = spacing[known[np.maximum(np.cumsum(steady) - 1, 0)]]
    return _noted(np.r_[np.minimum(spacing, in_force), in_force[-1]][onward], notes)


def stated_durations(series: Series, steps: Seconds, stamps: Stamps, notes: list[str]) -> Seconds:
    """The file's own, but never more than the room that a row has."""
    duration, room = steps[series.rows], np.diff(series.moments)
    if (daily := duration >= DAY - HOUR).any():
        raise series.cells.error(series.rows[daily.argmax()], f"these are daily totals. {ASK_FOR}")
    rooms = np.r_[room, DAY] if stamps == "start" else np.r_[DAY, room]
    if cut := np.count_nonzero(duration > rooms):
        notes.append(f"{cut:,} row(s) overlap the next, and were taken as shorter.")
    return _noted(np.minimum(duration, rooms), notes)


def _noted(duration: Seconds, notes: list[str]) -> Seconds:
    if duration.min() < duration.max():
        found = ", ".join(f"{minutes(int(seconds)):g}" for seconds in np.unique(duration)[:8])
        notes.append(f"The step changes within the file: {found} minutes.")
    return duration


def check_is_load(series: Series, is_energy: bool, named_register: bool, notes: list[str]) -> None:
    """Refuse no values at all, negative ones, and a register that only ever counts up."""
    measured = series.values[~np.isnan(series.values)]
    if not measured.size:
        raise InputError(f"{series.cells.path}: there are no readings: every value is missing.")
    if (wrong := np.flatnonzero((series.values < 0) | (series.values > 1e15))).size:
        value = series.values[wrong[0]]
        cause = (
            "negative. Give the power drawn alone, without exports" if value < 0 else "too large"
        )
        raise series.cells.error(series.rows[wrong[0]], f"the load {value:g} is {cause}.")
    # A load falls every day. A register does only when it is reset, or drops out to zero.
    changes = np.diff(measured[measured > 0])
    rises, falls = np.sum(changes > 0), np.sum(changes < 0)
    weeks = np.ptp(series.moments) / (7 * DAY)
    counts_up = rises >= _REGISTER_RISES and falls <= weeks and measured.size >= 24
    if (is_energy and counts_up) or (named_register and rises > 5 * falls):
        raise InputError(
            f"{series.cells.path}: the values keep rising, as a cumulative register's do. {ASK_FOR}"
        )
    if is_energy and rises > _REGISTER_RISES * (falls or 1):
        notes.append(
            "The values nearly always rise. If they are a running total that is reset, and not "
            "each interval's own energy, every figure is far too high."
        )
