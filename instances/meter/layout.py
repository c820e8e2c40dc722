"""Finding the table in a text file: its separator, its header and where its data starts."""

import re
from itertools import pairwise
from pathlib import Path

from tariffopt.instances.meter.spelling import looks_like_date, looks_like_time
from tariffopt.instances.meter.table import (
    NUMERIC,
    SEPARATORS,
    Table,
    first_lines,
    is_dated,
    split_line,
)
from tariffopt.models.errors import InputError

_SAMPLED_LINES = 400
_DATED_TITLES = 3  # how many title rows may hold a date


def find_table(path: Path, text: str) -> Table:
    if text[:1000].lstrip().startswith(("{", "[{")):
        raise InputError(f"{path}: JSON is not read. Export a table of time and load, as CSV.")
    lines = first_lines(text, _SAMPLED_LINES + 50)
    dated = {sign: _dated_lines(lines[:_SAMPLED_LINES], sign) for sign in SEPARATORS}
    # A space splits most stamps too, so it is the separator only if nothing else comes near.
    separator = max(dated, key=lambda sign: len(dated[sign]) * (0.1 if sign == " " else 1))
    if not dated[separator]:
        raise InputError(
            f"{path}: there are no readings. Expected rows with a time, such as "
            "2025-01-31 23:45, and a load. In a spreadsheet, format the times as dates."
        )
    start = _first_data_line(lines, dated[separator], separator)
    spread = lines[start : start + 50] + _lines_throughout(text, lines[:start])
    sample = [row for line in spread if is_dated(row := split_line(line, separator))]
    names = _header(lines[:start], separator, sample)
    sample = [(row + [""] * len(names))[: len(names)] for row in sample]
    return Table(path, separator, names, sample, text, start)


def _lines_throughout(text: str, above: list[str]) -> list[str]:
    begin = sum(len(line) + 1 for line in above)
    places = range(begin, len(text), max(1, (len(text) - begin) // _SAMPLED_LINES))
    starts = dict.fromkeys(text.rfind("\n", 0, place) + 1 for place in places)
    return [text[start : start + 10_000].partition("\n")[0] for start in starts]


def _dated_lines(lines: list[str], separator: str) -> list[int]:
    """The lines that have a date in the column where most have one."""
    by_column: dict[int, list[int]] = {}
    for number, line in enumerate(lines):
        if separator in line and is_dated(row := split_line(line, separator)):
            column = next(k for k, cell in enumerate(row) if looks_like_date(cell))
            by_column.setdefault(column, []).append(number)
    return max(by_column.values(), key=len, default=[])


def _first_data_line(lines: list[str], dated: list[int], separator: str) -> int:
    """Skip titles that hold a date: they differ from the data, and a header parts them from it."""

    def form(number: int) -> list[tuple[bool, bool, bool]]:
        cells = filter(None, split_line(lines[number], separator))
        return [(looks_like_date(c), looks_like_time(c), bool(NUMERIC.fullmatch(c))) for c in cells]

    for line, following in pairwise(dated[: _DATED_TITLES + 1]):
        parted = any(any(split_line(text, separator)[1:]) for text in lines[line + 1 : following])
        if parted and form(line) != form(following):
            return following
    return dated[0]


def _header(above: list[str], separator: str, sample: list[list[str]]) -> list[str]:
    """The names over the data, joined with a row of units under them if there is one."""
    widths = sorted(max(k for k, cell in enumerate(row, 1) if cell) for row in sample)
    width = widths[len(widths) // 2]
    rows = [row for line in above if any(row := split_line(line, separator))]
    names = rows[-1] if rows and len(rows[-1]) > 1 else []
    if separator == " " and len(names) != width:
        names = []
    if len(rows) > 1 and len(rows[-2]) == len(names) and rows[-2][0] and _is_unit_row(names):
        names = [f"{name} {unit}" for name, unit in zip(rows[-2], names, strict=True)]
    names = names or [""] * max(width, 2)
    return [" ".join(name.split()) or f"column {k}" for k, name in enumerate(names, 1)]


def _is_unit_row(row: list[str]) -> bool:
    """Its first cell names nothing: it is blank, a dash, or the format of the dates."""
    return bool(re.fullmatch(r"(?i)-?|[\[(].*[\])]|(?=.*(yy|aa|jj))[adhjmsty\W]+", row[0]))
