"""Australia's NEM12: a 200 row opens a channel, and each 300 row is one of its days."""

import math
import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from tariffopt.instances.meter.export import ASK_FOR, Export, chosen_meter
from tariffopt.instances.meter.headers import UNITS, Header
from tariffopt.instances.meter.load_curve import DAY, HOUR, MINUTE
from tariffopt.instances.meter.settings import MeterSettings
from tariffopt.instances.meter.spelling import spelt
from tariffopt.instances.meter.stamps import WallClock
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


def read(path: Path, text: str, settings: MeterSettings, notes: list[str]) -> Export | None:
    if not (opening := next(filter(None, map(_OPENING.match, first_lines(text, 20))), None)):
        return None
    if "NEM13" in opening[0].upper():
        raise InputError(f"{path}: NEM13 holds cumulative registers. {ASK_FOR}")
    reader = _Reader(path, opening[1] or opening[2])
    for number, line in enumerate(text.split("\n"), 1):
        reader.take(number, split_line(line, reader.separator))
    if not reader.days:
        raise InputError(f"{path}: there are no readings of energy drawn (an E channel). {ASK_FOR}")

    days = reader.days[chosen_meter(path, list(reader.days), settings.column)]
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
    shown = WallClock(
        np.repeat(list(days), counts), places * steps, np.full(steps.size, _MARKET_TIME)
    )
    cells = Cells(path, [], np.repeat([each.line for each in sums], counts))
    return Export(
        cells, shown, np.concatenate([each.kwh for each in sums]), "kWh", "+10:00", "start", steps
    )


def _summed(channels: list[_Day]) -> _Day:
    """At a step that all the channels' steps divide."""
    count = math.gcd(*(each.kwh.size for each in channels))
    return _Day(
        channels[0].line, np.sum([c.kwh.reshape(count, -1).sum(axis=1) for c in channels], 0)
    )


class _Reader:
    def __init__(self, path: Path, separator: str) -> None:
        self._path, self.separator = path, separator
        self.days: dict[str, dict[int, dict[str, _Day]]] = {}  # by meter, day and channel
        self.estimated, self.ended = 0, False
        self._channel: tuple[str, str, float, int] | None = None  # with its unit and daily count
        self._last: _Day | None = None
        self._line, self._opened = 0, False

    def take(self, line: int, row: list[str]) -> None:
        self._line, kind = line, row[0] if row else ""
        if kind == "200":
            self._open(row)
        elif kind == "300":
            self._last = self._day(row) if self._channel or not self._opened else None
        elif kind == "400" and self._last and len(row) > 3 and row[3].upper().startswith("N"):
            first, last = (self._whole(cell) for cell in row[1:3])
            self._last.kwh[max(first - 1, 0) : last] = math.nan
        elif kind == "900":
            self.ended = True
        elif kind not in ("100", "400", "500") and sum(map(bool, row)) > 20:
            raise self._error(f"{quoted(kind)} is no type of record. Correct the row.")

    def _open(self, row: list[str]) -> None:
        if len(row) < 9:
            raise self._error("a 200 row needs nine fields. Export the file again.")
        self._channel, self._last, self._opened = None, None, True
        if row[4].upper().startswith("E"):
            unit, step = Header(row[7]).unit or "", self._whole(row[8]) * MINUTE
            if not unit.endswith("h") or not step or DAY % step:
                raise self._error("the unit must be Wh, kWh or MWh, and the step divide a day.")
            self._channel = row[1], row[4].upper(), UNITS[unit], DAY // step

    def _day(self, row: list[str]) -> _Day:
        if self._channel is None:
            raise self._error("a 300 row stands before any 200 row. Export the file again.")
        meter, channel, unit, count = self._channel
        flag = next((k for k in range(2, len(row)) if _FLAG.fullmatch(row[k])), None)
        if flag != count + 2:
            raise self._error(
                f"the day has {(flag or len(row)) - 2} values before its quality flag, and its "
                f"step needs {count}. The file is cut off or damaged: export it again."
            )
        kwh = np.array(list(map(self._number, row[2:flag]))) * unit
        quality = row[flag][0].upper()
        self.estimated += quality in "EFS"
        day = _Day(self._line, kwh + math.nan if quality == "N" else kwh)
        channels = self.days.setdefault(meter, {}).setdefault(self._date(row[1]), {})
        first = channels.setdefault(channel, day)
        if not np.array_equal(first.kwh, day.kwh, equal_nan=True):
            raise self._error(f"this day has other values on line {first.line}. Remove one.")
        return first

    def _number(self, cell: str) -> float:
        text = cleaned(cell)
        value = math.nan if text in MISSING else value_of(text.replace(",", "."), "point")
        if value is None or value < 0 or value > 1e15:
            raise self._error(f"{quoted(cell)} is not an energy of 0 or more. Correct it.")
        return value

    def _whole(self, cell: str) -> int:
        if not re.fullmatch(r"\d{1,4}", cell, re.ASCII):
            raise self._error(f"{quoted(cell)} is not a whole number. Correct it.")
        return int(cell)

    def _date(self, cell: str) -> int:
        found = spelt(cell)
        try:
            if found and found.date and not found.either_order and 1970 <= found.date[0] < 2200:
                return (date(*found.date) - date(1970, 1, 1)).days
        except ValueError:
            pass
        raise self._error(f"{quoted(cell)} is not a date such as 20260131. Correct it.")

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._path}, line {self._line}: {cause}")
