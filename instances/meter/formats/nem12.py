"""Australia's NEM12: a 200 row opens a channel, and each 300 row is one of its days."""

import math
import re
from dataclasses import dataclass

import numpy as np

from tariffopt.instances.meter.export import ASK_FOR, Export, Source
from tariffopt.instances.meter.headers import UNITS, Header
from tariffopt.instances.meter.load_curve import DAY, HOUR, MINUTE
from tariffopt.instances.meter.spelling import spelt
from tariffopt.instances.meter.stamps import WallClock, day_number
from tariffopt.instances.meter.table import Cells, first_lines, split_line
from tariffopt.instances.numerals import MISSING, cleaned, value_of
from tariffopt.models.curve import Floats
from tariffopt.models.errors import InputError, listed, quoted

_OPENING = re.compile(
    r'"?(?:100"?([,;\t|]) *"?NEM1[23]|200"?([,;\t|])(?:[^,;\t|]*\2){6} *"?[km]?(?:w|va))', re.I
)
_FLAG = re.compile(r"[AEFNSV]\d{0,2}", re.I)
_MARKET_TIME = 10 * HOUR


@dataclass(frozen=True)
class _Day:
    line: int
    kwh: Floats


def read(source: Source) -> Export | None:
    path, text, notes = source.path, source.text, source.notes
    if not (opening := next(filter(None, map(_OPENING.match, first_lines(text, 20))), None)):
        return None
    if "NEM13" in opening[0].upper():
        raise source.error(f"NEM13 holds cumulative registers. {ASK_FOR}")
    reader = _Reader()
    for number, line in enumerate(text.split("\n"), 1):
        try:
            reader.take(number, split_line(line, opening[1] or opening[2]))
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    if not reader.days:
        raise source.error(f"there are no readings of energy drawn (an E channel). {ASK_FOR}")

    days = reader.days[source.chosen_meter(list(reader.days))]
    channels = sorted({channel for day in days.values() for channel in day})
    notes.append(f"Read as NEM12, in market time: the sum of {listed(channels)}.")
    if any(len(day) < len(channels) for day in days.values()):
        notes.append("Some days lack a channel, and count the others alone.")
    if reader.estimated:
        notes.append(f"Days with estimated or substituted values: {reader.estimated:,}.")
    if not reader.ended:
        notes.append("The closing 900 row is missing, so the file may be cut off.")
    sums = [_summed(list(day.values())) for day in days.values()]
    counts = [each.kwh.size for each in sums]
    steps = np.repeat(DAY // np.array(counts), counts)
    places = np.concatenate(list(map(np.arange, counts)))
    offsets = np.full(steps.size, _MARKET_TIME)
    shown = WallClock(np.repeat(list(days), counts), places * steps, offsets)
    cells = Cells(path, [], np.repeat([each.line for each in sums], counts))
    values = np.concatenate([each.kwh for each in sums])
    return Export(cells, shown, values, "kWh", "+10:00", "start", steps)


def _summed(channels: list[_Day]) -> _Day:
    """At a step that all the channels' steps divide."""
    count = math.gcd(*(each.kwh.size for each in channels))
    kwh = np.sum([each.kwh.reshape(count, -1).sum(axis=1) for each in channels], axis=0)
    return _Day(channels[0].line, kwh)


class _Reader:
    def __init__(self) -> None:
        self.days: dict[str, dict[int, dict[str, _Day]]] = {}  # by meter, day and channel
        self.estimated, self.ended = 0, False
        self._channel: tuple[str, str, float, int] | None = None  # with its unit and daily count
        self._last: _Day | None = None
        self._opened = False

    def take(self, line: int, row: list[str]) -> None:
        kind = row[0] if row else ""
        if kind == "200":
            self._open(row)
        elif kind == "300":
            self._last = self._day(line, row) if self._channel or not self._opened else None
        elif kind == "400" and self._last and len(row) > 3 and row[3].upper().startswith("N"):
            first, last = map(_whole, row[1:3])
            self._last.kwh[max(first - 1, 0) : last] = math.nan
        elif kind == "900":
            self.ended = True
        elif kind not in ("100", "400", "500") and sum(map(bool, row)) > 20:
            raise InputError(f"{quoted(kind)} is no type of record. Correct the row.")

    def _open(self, row: list[str]) -> None:
        if len(row) < 9:
            raise InputError("a 200 row needs nine fields. Export the file again.")
        self._channel, self._last, self._opened = None, None, True
        if row[4].upper().startswith("E"):
            unit, step = Header(row[7]).unit or "", _whole(row[8]) * MINUTE
            if not unit.endswith("h") or not step or DAY % step:
                raise InputError("the unit must be Wh, kWh or MWh, and the step divide a day.")
            self._channel = row[1], row[4].upper(), UNITS[unit], DAY // step

    def _day(self, line: int, row: list[str]) -> _Day:
        if self._channel is None:
            raise InputError("a 300 row stands before any 200 row. Export the file again.")
        meter, channel, unit, count = self._channel
        flag = next((k for k in range(2, len(row)) if _FLAG.fullmatch(row[k])), None)
        if flag != count + 2:
            raise InputError(
                f"the day has {(flag or len(row)) - 2} values before its quality flag, and its "
                f"step needs {count}. The file is cut off or damaged: export it again."
            )
        kwh = np.array(list(map(_energy, row[2:flag]))) * unit
        quality = row[flag][0].upper()
        self.estimated += quality in "EFS"
        day = _Day(line, kwh + math.nan if quality == "N" else kwh)
        channels = self.days.setdefault(meter, {}).setdefault(_date(row[1]), {})
        first = channels.setdefault(channel, day)
        if not np.array_equal(first.kwh, day.kwh, equal_nan=True):
            raise InputError(f"this day has other values on line {first.line}. Remove one.")
        return first


def _energy(cell: str) -> float:
    text = cleaned(cell)
    value = math.nan if text in MISSING else value_of(text.replace(",", "."), "point")
    if value is None or value < 0 or value > 1e15:
        raise InputError(f"{quoted(cell)} is not an energy of 0 or more. Correct it.")
    return value


def _whole(cell: str) -> int:
    if not re.fullmatch(r"\d{1,4}", cell, re.ASCII):
        raise InputError(f"{quoted(cell)} is not a whole number. Correct it.")
    return int(cell)


def _date(cell: str) -> int:
    found = spelt(cell)
    day = day_number(*found.date) if found and found.date and not found.either_order else None
    if day is None:
        raise InputError(f"{quoted(cell)} is not a date such as 20260131. Correct it.")
    return day
