"""Finding the table in a text file: its separator, its header, and the rows that have a date."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from tariffopt.instances.meter.spelling import looks_like_date, looks_like_time
from tariffopt.models.errors import InputError, quoted

MAX_ROWS = 6_000_000
_SAMPLE = 400
_SEPARATORS = ("\t", ";", "|", ",", " ")
_NUMERIC = re.compile(r"[\d\s.,+-]*\d[\d\s.,+-]*")


@dataclass(frozen=True)
class Cells:
    """Some columns of the table, and the line of the file that each row is on."""

    path: Path
    columns: list[list[str]]
    lines: list[int]

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {cause}")


@dataclass(frozen=True)
class Table:
    path: Path
    separator: str
    names: list[str]
    sample: list[list[str]]  # dated rows from all through the file, as wide as `names`
    text_lines: list[str]
    first_line: int  # of the data, from 0

    def cells(self, positions: Sequence[int], notes: list[str]) -> Cells:
        """The given columns, of which the first holds the date. Skips rows that are not data."""
        rows, lines, skipped = [], [], 0
        width, date_at = len(self.names), positions[0]
        for line, row in self._rows():
            if len(row) != width:
                row = self._fitted(row, line, max(positions))
            if row[date_at][:1].isdigit() or looks_like_date(row[date_at]):
                rows.append(tuple(map(row.__getitem__, positions)))
                lines.append(line)
            elif any(cell.strip() for cell in row):
                self._check_is_remark(row, line, positions)
                skipped += 1
        if skipped:
            notes.append(f"Skipped {skipped:,} row(s) with no date, such as a total or a remark.")
        return Cells(self.path, [[row[k] for row in rows] for k in range(len(positions))], lines)

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        reader = _reader(self.text_lines[self.first_line :], self.separator)
        try:
            for row in reader:
                yield self.first_line + reader.line_num, row
        except csv.Error as error:
            line = self.first_line + reader.line_num
            raise InputError(f"{self.path}, line {line}: {error}. Check its quotes.") from None

    def _fitted(self, row: list[str], line: int, last_needed: int) -> list[str]:
        width = len(self.names)
        if any(map(looks_like_date, row)):
            where = f"{self.path}, line {line}: the row has {len(row)} cells, and not {width}."
            if any(cell.strip() for cell in row[width:]):
                raise InputError(f"{where} If decimals have commas, save the file with semicolons.")
            if line == len(self.text_lines) and len(row) <= last_needed + 1 and len(row) < width:
                raise InputError(f"{where} The file looks cut off: export it again.")
        return (row + [""] * width)[:width]

    def _check_is_remark(self, row: list[str], line: int, positions: Sequence[int]) -> None:
        """A row with a value, amid the data, is a reading that has lost its date."""
        following = islice(_reader(self.text_lines[line : line + 20], self.separator), 20)
        amid = any(
            looks_like_date(after[positions[0]]) for after in following if after[positions[0] :]
        )
        if amid and _NUMERIC.fullmatch(row[positions[-1]]):
            raise InputError(
                f"{self.path}, line {line}: {quoted(row[positions[0]])} is not a date. "
                "Correct the row or remove it."
            )


def find_table(path: Path, text: str) -> Table:
    if text.lstrip().startswith(("<", "{", "[{")):
        raise InputError(f"{path}: XML and JSON are not read. Export a table of time and load.")
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{path}: the file has over {MAX_ROWS:,} rows, which is the limit.")
    lines = text.split("\n")
    separator, first = max(
        ((separator, _data_lines(lines[:_SAMPLE], separator)) for separator in _SEPARATORS),
        key=lambda found: len(found[1]) * (0.5 if found[0] == " " else 1),
    )
    if not first:
        raise InputError(
            f"{path}: there are no readings. Expected rows with a time, such as "
            "2025-01-31 23:45, and a load. In a spreadsheet, format the times as dates."
        )
    start = first[0]
    spread = lines[start : start + 50] + lines[start :: max(1, len(lines) // _SAMPLE)]
    sample = [row for line in spread if _is_data(row := _split(line, separator))]
    names = _header(lines[:start], separator, sample)
    sample = [(row + [""] * len(names))[: len(names)] for row in sample]
    return Table(path, separator, names, sample, lines, start)


def _reader(lines: Sequence[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _split(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(_reader([line], separator), [])]
    except csv.Error:
        return []


def _is_data(row: list[str]) -> bool:
    return len(row) > 1 and any(map(looks_like_date, row))


def _data_lines(lines: list[str], separator: str) -> list[int]:
    """The lines that have a date in the column where most have one."""
    by_column: dict[int, list[int]] = {}
    for number, line in enumerate(lines):
        if _is_data(row := _split(line, separator)):
            column = next(k for k, cell in enumerate(row) if looks_like_date(cell))
            by_column.setdefault(column, []).append(number)
    found = max(by_column.values(), key=len, default=[])
    # A title can hold a date too; the names of the columns then follow it.
    for place, number in enumerate(found[:-1][:20]):
        between = lines[number + 1 : found[place + 1]]
        if place < 3 and any(line.strip(f' "{separator}') for line in between):
            return found[place + 1 :] if _is_title(lines, found, place, separator) else found
    return found


def _is_title(lines: list[str], found: list[int], place: int, separator: str) -> bool:
    """Whether the dated lines up to `place` are unlike the rows that follow them."""

    def form(number: int) -> list[tuple[bool, bool, bool]]:
        cells = [cell for cell in _split(lines[number], separator) if cell]
        return [
            (looks_like_date(c), looks_like_time(c), bool(_NUMERIC.fullmatch(c))) for c in cells
        ]

    return form(found[place]) != form(found[place + 1])


def _header(above: list[str], separator: str, sample: list[list[str]]) -> list[str]:
    """The names over the data, joined with a row of units under them if there is one."""
    filled = sorted(len(_without_blank_end(row)) for row in sample)[len(sample) // 2]
    rows = [row for line in above if any(row := _split(line, separator))]
    names = rows[-1] if rows and len(rows[-1]) > 1 else []
    if separator == " " and len(names) != filled:
        names = []
    if len(rows) > 1 and len(rows[-2]) == len(names) and _is_unit_row(names, rows[-2]):
        names = [f"{name} {unit}".strip() for name, unit in zip(rows[-2], names, strict=True)]
    names = names or [""] * max(filled, 2)
    return [" ".join(name.split()) or f"column {k}" for k, name in enumerate(names, 1)]


def _is_unit_row(row: list[str], over: list[str]) -> bool:
    short = all(re.fullmatch(r"|[\[(].*[\])]|\S{1,5}", cell) for cell in row)
    return (
        short
        and sum(map(bool, over)) >= max(2, sum(map(bool, row)))
        and not any(re.search(r"\d{3}", cell) for cell in over)
    )


def _without_blank_end(row: list[str]) -> list[str]:
    return row[: max(k for k, cell in enumerate(row) if cell) + 1]
