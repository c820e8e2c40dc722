"""What a format's reader is given, and what it hands on."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from tariffopt.instances.meter.headers import Header, folded
from tariffopt.instances.meter.load_curve import DAY, HOUR, MINUTE, Seconds
from tariffopt.instances.meter.numbers import read_numbers
from tariffopt.instances.meter.settings import DateOrder, MeterSettings, Stamps
from tariffopt.instances.meter.spans import coded
from tariffopt.instances.meter.spelling import spelt
from tariffopt.instances.meter.stamps import WallClock, read_stamps
from tariffopt.instances.meter.table import SEPARATORS, Cells, Table, first_lines, split_line
from tariffopt.models.curve import Floats
from tariffopt.models.errors import InputError, listed, quoted

ASK_FOR = "Ask for the load curve: a reading every hour or less, also called interval data."

_NO_HEADING = Header("")
_OPENING_LINES = 40


@dataclass(frozen=True)
class Export:
    """The readings in the file's order. What is None is inferred."""

    cells: Cells
    shown: WallClock
    values: Floats
    unit: str | None
    zone: str | None = None
    stamps: Stamps | None = None
    steps: Seconds | None = None
    heading: Header = _NO_HEADING  # of the stamps
    is_register: bool = False


@dataclass(frozen=True)
class Source:
    """The text of a file or a sheet, what the user has said of it, and the notes so far."""

    path: Path
    text: str
    settings: MeterSettings
    notes: list[str]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

    def table_with(self, *names: str) -> Table | None:
        """The table under the first line that has all these headings. Its names are folded."""
        for number, separator, headings in self._possible_headers:
            if set(names) <= set(headings):
                return Table(self.path, separator, headings, [], _joined(self.text, number), number)
        return None

    def stamps(self, cells: Cells, usual: DateOrder | None = None) -> WallClock:
        return read_stamps(cells, self.settings.date_order, usual)

    def numbers(self, cells: Cells, separator: str, unit: str | None = None) -> Floats:
        return read_numbers(cells, separator, self.settings.decimal, self.notes, unit)

    def chosen_meter(self, meters: Sequence[str]) -> str:
        """`--column` names one of several meters, by the end of its id."""
        wanted = (self.settings.column or "").casefold()
        fitting = [each for each in meters if each.casefold().endswith(wanted)]
        if len(meters) == 1 or len(fitting) == 1:
            return (fitting or meters)[0]
        choices = listed(map(quoted, meters))
        raise self.error(f"it holds the meters {choices}. Name one with --column.")

    def of_one_meter(self, cells: Cells, position: int) -> Cells:
        codes, meters = coded(cells.columns[position])
        return cells.kept(codes == meters.index(self.chosen_meter(meters)))

    @cached_property
    def _possible_headers(self) -> list[tuple[int, str, list[str]]]:
        return [
            (number, separator, list(map(folded, split_line(line[:2000], separator))))
            for number, line in enumerate(first_lines(self.text, _OPENING_LINES), 1)
            for separator in SEPARATORS[:-1]
        ]


def _joined(text: str, count: int) -> str:
    """Of exports pasted together, with the opening lines blanked where they come again."""
    opening = first_lines(text, count)
    if text.count(opening[-1]) == 1:
        return text
    rest = text.replace("\ufeff", "").split("\n")[count:]
    undated = partial(re.compile(r"\d\d/\d\d/\d{4}").sub, "")  # each has its own period
    known = set(map(undated, opening))
    return "\n".join([*opening, *("" if undated(line) in known else line for line in rest)])


def steps_between(starts: Seconds, ends: Sequence[str]) -> Seconds | None:
    """From each row's start to its end on the clock. Within a day, only the minutes are trusted."""
    codes, distinct = coded(ends)
    seconds = [found.seconds if (found := spelt(cell)) else None for cell in distinct]
    if None in seconds:
        return None
    clock = np.array(seconds)
    # An end such as 00:14 is the last minute that is included.
    clock += np.where(clock % (5 * MINUTE) >= 4 * MINUTE, -clock % (5 * MINUTE), 0)
    spans = (clock[codes] - starts - 1) % DAY + 1
    return np.where((spans == DAY) & (starts == 0), DAY, (spans - 1) % HOUR + 1)
