"""What a format's reader hands on, and what several of them need."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from tariffopt.instances.meter.headers import Header, folded
from tariffopt.instances.meter.load_curve import DAY, HOUR, MINUTE, Seconds
from tariffopt.instances.meter.settings import Stamps
from tariffopt.instances.meter.spans import coded
from tariffopt.instances.meter.spelling import spelt
from tariffopt.instances.meter.stamps import WallClock
from tariffopt.instances.meter.table import SEPARATORS, Cells, Table, first_lines, split_line
from tariffopt.models.curve import Floats
from tariffopt.models.errors import InputError, listed, quoted

ASK_FOR = "Ask for the load curve: a reading every hour or less, also called interval data."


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
    heading: Header | None = None  # of the stamps
    is_register: bool = False


def table_with(path: Path, text: str, *names: str) -> Table | None:
    """The table under the first line that has all these headings. Its names are folded."""
    for number, line in enumerate(first_lines(text, 40), 1):
        for separator in SEPARATORS[:-1]:
            headings = list(map(folded, split_line(line[:2000], separator)))
            if set(names) <= set(headings):
                return Table(path, separator, headings, [], _joined(text, number), number)
    return None


def _joined(text: str, count: int) -> str:
    """Of exports pasted together, with the opening lines blanked where they come again."""
    opening = first_lines(text, count)
    if text.count(opening[-1]) == 1:
        return text
    rest = text.replace("\ufeff", "").split("\n")[count:]
    undated = partial(re.compile(r"\d\d/\d\d/\d{4}").sub, "")  # each has its own period
    known = set(map(undated, opening))
    return "\n".join([*opening, *("" if undated(line) in known else line for line in rest)])


def where(column: Sequence[str], *wanted: str) -> np.ndarray:
    """The rows whose cell is one of these, once folded."""
    codes, distinct = coded(column)
    return np.array([folded(cell) in wanted for cell in distinct], dtype=bool)[codes]


def chosen_meter(path: Path, meters: Sequence[str], wanted: str | None) -> str:
    """`--column` names one of several meters, by the end of its id."""
    fitting = [each for each in meters if each.casefold().endswith((wanted or "").casefold())]
    if len(meters) == 1 or len(fitting) == 1:
        return (fitting or meters)[0]
    raise InputError(
        f"{path}: it holds the meters {listed(map(quoted, meters))}. Name one with --column."
    )


def of_one_meter(cells: Cells, position: int, wanted: str | None) -> Cells:
    codes, meters = coded(cells.columns[position])
    return cells.kept(codes == meters.index(chosen_meter(cells.path, meters, wanted)))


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
