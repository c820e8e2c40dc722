"""A table of readings, and the cells of its rows that have a date."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from tariffopt.instances.meter.headers import folded
from tariffopt.instances.meter.spans import Spans, coded, regular_columns
from tariffopt.instances.meter.spelling import looks_like_date
from tariffopt.models.errors import InputError, quoted

SEPARATORS = ("\t", ";", "|", ",", " ")
NUMERIC = re.compile(r"[\s.,+-]*\d[\d\s.,+-]*")
_LOOK_AHEAD = 200  # lines; a day of ten-minute readings fits


@dataclass(frozen=True)
class Cells:
    """Some columns of the table, and the line of the file that each row is on."""

    path: Path
    columns: Sequence[Sequence[str]]
    lines: Sequence[int] | np.ndarray

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {cause}")

    def read(self, position: int, meaning: Callable[[str], object]) -> np.ndarray:
        """A column, with each distinct cell read once. An InputError is given its first line."""
        codes, distinct = coded(self.columns[position])
        meanings: list[object] = []
        try:
            for cell in distinct:
                meanings.append(meaning(cell))
        except InputError as error:
            raise self.error(int(np.argmax(codes == len(meanings))), str(error)) from None
        return np.array(meanings)[codes]

    def where(self, position: int, *wanted: str) -> np.ndarray:
        """The rows whose cell is one of these, once folded."""
        return self.read(position, lambda cell: folded(cell) in wanted)

    def only(self, *positions: int) -> "Cells":
        return replace(self, columns=[self.columns[k] for k in positions])

    def kept(self, rows: np.ndarray | list[int]) -> "Cells":
        """Those of a mask, or of a list of places."""
        places = np.arange(len(self.lines))[rows]
        columns = [
            Spans(c.data, c.starts[places], c.lengths[places])
            if isinstance(c, Spans)
            else list(map(c.__getitem__, places.tolist()))
            for c in self.columns
        ]
        return Cells(self.path, columns, np.asarray(self.lines)[places])


@dataclass(frozen=True)
class Table:
    path: Path
    separator: str
    names: list[str]
    sample: list[list[str]]  # dated rows from all through the file, as wide as `names`
    text: str
    first_line: int  # of the data, from 0

    def cells(self, positions: Sequence[int], notes: list[str]) -> Cells:
        """The given columns: the date first and the load last. Skips rows that are not data."""
        if plain := self._plain_cells(positions):
            return plain
        rows, lines, skipped = [], [], 0
        width, date_at = len(self.names), positions[0]
        for line, row in self._rows():
            if len(row) != width:
                row = self._fitted(row, line, max(positions))
            if row[date_at][:1].isdigit() or looks_like_date(row[date_at]):
                rows.append(tuple(map(row.__getitem__, positions)))
                lines.append(line)
            elif any(cell.strip() for cell in row):
                self._check_is_remark(row, line, date_at, positions[-1])
                skipped += 1
        if not rows:
            raise InputError(f"{self.path}: there are no readings. Export a period that has some.")
        if skipped:
            notes.append(f"Skipped {skipped:,} row(s) with no date, such as a total or a remark.")
        return Cells(self.path, [[row[k] for row in rows] for k in range(len(positions))], lines)

    @cached_property
    def text_lines(self) -> list[str]:
        return self.text.split("\n")

    def _plain_cells(self, positions: Sequence[int]) -> Cells | None:
        """The same at once, if the table is regular and each row starts its date with a digit."""
        start = sum(len(line) + 1 for line in first_lines(self.text, self.first_line))
        columns = regular_columns(self.text[start:], self.separator, len(self.names), positions)
        if columns is None or not columns[0].byte(0).tobytes().isdigit():
            return None
        first = self.first_line + 1
        return Cells(self.path, columns, range(first, first + len(columns[0])))

    def _error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {cause}")

    def _split(self, text: str) -> list[str]:
        return split_line(text, self.separator)

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        data = self.text_lines[self.first_line :]
        reader = csv.reader(data, delimiter=self.separator, skipinitialspace=True)
        unclosed = "a quote opened here swallows the rows below. Close it or remove it."
        read = 0
        try:
            for row in reader:
                if reader.line_num > read + 1:
                    inside = map(self._split, data[read + 1 : reader.line_num])
                    if any(map(is_dated, inside)):
                        raise self._error(self.first_line + read + 1, unclosed)
                read = reader.line_num
                yield self.first_line + read, row
        except csv.Error:
            raise self._error(self.first_line + read + 1, unclosed) from None

    def _fitted(self, row: list[str], line: int, last_needed: int) -> list[str]:
        width = len(self.names)
        if any(map(looks_like_date, row)):
            fault = f"the row has {len(row)} cells, and not {width}."
            if any(cell.strip() for cell in row[width:]):
                raise self._error(line, f"{fault} If decimals have commas, separate by semicolons.")
            if line == len(self.text_lines) and len(row) <= last_needed + 1 and len(row) < width:
                raise self._error(line, f"{fault} The file looks cut off: export it again.")
        return (row + [""] * width)[:width]

    def _check_is_remark(self, row: list[str], line: int, date_at: int, load_at: int) -> None:
        """Amid the data, refuse a reading that has lost its date, and a header that differs."""
        load = " ".join(row[load_at].split())
        following = (self._split(text) for text in self.text_lines[line : line + _LOOK_AHEAD])
        dated = (any(map(looks_like_date, after[date_at:][:1])) for after in following if after)
        if NUMERIC.fullmatch(load):
            if any(dated):
                raise self._error(
                    line, f"{quoted(row[date_at])} is not a date. Correct the row or remove it."
                )
        elif not _words(load) <= _words(self.names[load_at]) and next(dated, False):
            raise self._error(
                line,
                f"the load's header changes from {quoted(self.names[load_at])} to {quoted(load)}. "
                "Put all rows in one unit, and remove this line.",
            )


def _words(text: str) -> set[str]:
    return set(text.casefold().split())


def first_lines(text: str, count: int) -> list[str]:
    """Without splitting the rest."""
    return [match[0].rstrip("\n") for match in islice(re.finditer(r"[^\n]*\n?", text), count)]


def is_dated(row: list[str]) -> bool:
    return len(row) > 1 and any(map(looks_like_date, row))


def split_line(line: str, separator: str) -> list[str]:
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in row]
