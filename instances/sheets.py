"""A small table from a CSV file or a workbook, as rows of text that remember their lines."""

import csv
import io
import math
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from tariffopt.instances.files import read_text
from tariffopt.models.errors import InputError, quoted

WORKBOOKS = frozenset({".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"})
SUFFIXES = WORKBOOKS | {".csv", ".tsv"}
MAX_BYTES = 100_000_000
MAX_UNPACKED = 500_000_000
MAX_CELLS = 20_000_000

_UNITS = ("kwh", "mwh", "wh", "per", "in", "cent", "dollar", "usd", "eur")
_SEPARATORS = "\t;|,"
_GROUPS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_POINT = re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?", re.A)
_COMMA = re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:e[+-]?\d+)?", re.A)

Row = tuple[int, list[str]]  # its line, and its cells


@dataclass(frozen=True)
class Sheet:
    """Blank rows are left out, and the others are equally long."""

    path: Path
    name: str | None  # in a workbook
    rows: list[Row]
    separator: str = ""

    def place(self, line: int | None = None) -> str:
        where = str(self.path) if self.name is None else f"{self.path}, sheet {self.name}"
        unit = "line" if self.name is None else "row"
        return where if line is None else f"{where}, {unit} {line}"

    def error(self, line: int | None, cause: str) -> InputError:
        return InputError(f"{self.place(line)}: {cause}")

    def check_table(self, rows: Sequence[Row], columns: "Columns") -> None:
        """The header must be clear. A decimal comma in a file of commas would shift cells."""
        (first, header), *body = rows
        if columns.doubt:
            raise self.error(first, columns.doubt)
        for line, row in body if self.separator == "," else ():
            if any(row[max(k for k, name in enumerate(header, 1) if name) :]):
                raise self.error(
                    line, "the row is longer than the header. With decimal commas, part cells by ;."
                )

    def is_number(self, cell: str) -> bool:
        return any(form.fullmatch(_bare(cell)) for form in (_POINT, _COMMA))

    def number(self, line: int, cell: str) -> float:
        text, mark = _bare(cell), self._decimal_mark
        if mark is None and re.search("[.,]", text) and self.is_number(cell):
            raise self.error(
                line,
                f"{quoted(cell)} could have decimals or thousands. Save the numbers with no "
                "thousands mark, and a decimal point.",
            )
        if (_COMMA if mark == "," else _POINT).fullmatch(text):
            value = float(text.replace("." if mark == "," else ",", "").replace(",", "."))
            if math.isfinite(value):
                return value
        kind = f" with a decimal {'comma' if mark == ',' else 'point'}" * self.is_number(cell)
        raise self.error(line, f"{quoted(cell)} is not a number{kind}. Correct it.")

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that most cells insist on. A cell such as 1,234 fits both."""
        cells = {_bare(cell) for _, row in self.rows for cell in row if "," in cell or "." in cell}
        points, commas = ({*filter(form.fullmatch, cells)} for form in (_POINT, _COMMA))
        if points != commas:
            return "," if len(commas) > len(points) else "."
        doubtful = any("," in cell for cell in points) or (points and self.separator == ";")
        return None if doubtful else "."


def read_sheets(path: Path) -> list[Sheet]:
    """A CSV file is one sheet. A workbook's empty and hidden sheets are left out."""
    sheets = _workbook(path) if path.suffix.lower() in WORKBOOKS else [_csv(path)]
    if not (filled := [sheet for sheet in sheets if sheet.rows]):
        raise InputError(f"{path}: the file holds no data. It may have been cut off.")
    return filled


def words_of(text: str) -> list[str]:
    """In lower case, without accents or signs."""
    plain = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in plain if not unicodedata.combining(c)))


class Columns(dict[str, int]):
    """Each key's column. `doubt` is a sentence if two headings fit a key equally well."""

    doubt = ""


def columns_named(header: Sequence[str], names: Mapping[str, str]) -> Columns:
    """A key has its words, the best first, and after a `-` those that rule a heading out.

    Of the headings that have one of its words, it takes that with the fewest others.
    """
    found = Columns()
    headings = [{*words} | {w.removesuffix("s") for w in words} for words in map(words_of, header)]
    for key, text in names.items():
        wanted, _, unwanted = (part.split() for part in text.partition(" - "))
        ranks = {
            k: (
                sum(not {w, w.removesuffix("s")} & {*wanted, *_UNITS} for w in words_of(header[k])),
                min(wanted.index(word) for word in words & {*wanted}),
            )
            for k, words in enumerate(headings)
            if words & {*wanted} and not words & {*unwanted} and k not in found.values()
        }
        if best := [k for k in ranks if ranks[k] == min(ranks.values())]:
            found[key] = best[0]
        if len(best) > 1:
            both = " and ".join(quoted(header[k]) for k in best[:2])
            found.doubt = f"{both} could each be the {key} column. Rename or remove one."
    return found


def energy_unit(heading: str) -> float:
    """In kWh."""
    unit = re.search(r"\b([km]?) ?w ?h\b", " ".join(words_of(heading)))
    return {"m": 1000, "": 0.001}.get(unit[1], 1) if unit else 1


def _bare(cell: str) -> str:
    return _GROUPS.sub("", cell.lower().strip("$€£ '\u00a0")).replace("−", "-")


def _rows(numbered: Iterable[tuple[int, Sequence[str]]], path: Path) -> list[Row]:
    rows = [
        (line, cells) for line, row in numbered if any(cells := [" ".join(c.split()) for c in row])
    ]
    width = max((len(cells) for _, cells in rows), default=0)
    if width * len(rows) > MAX_CELLS:
        raise InputError(f"{path}: the table has over {MAX_CELLS:,} cells, which is the limit.")
    return [(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _csv(path: Path) -> Sheet:
    text = read_text(path, MAX_BYTES)
    head = re.sub(r'"[^"]*"', "", text[:20_000]).splitlines()
    # A comma may be a decimal mark, so any other sign that most lines have goes first.
    common = (s for s in _SEPARATORS if 2 * sum(s in line for line in head) > sum(map(bool, head)))
    separator = next(common, ",")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        rows = _rows(((reader.line_num, row) for row in reader), path)
    except csv.Error:
        raise InputError(
            f"{path}, line {reader.line_num}: a quote here or above is not closed. Correct it."
        ) from None
    return Sheet(path, None, rows, separator)


def _workbook(path: Path) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        unpacked = size = path.stat().st_size
        if size <= MAX_BYTES and zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
        if size > MAX_BYTES or unpacked > MAX_UNPACKED:
            raise InputError(
                f"{path}: the workbook is over {MAX_BYTES / 1e6:g} MB, or {MAX_UNPACKED / 1e6:g} "
                "MB unpacked, which is the limit."
            )
        with CalamineWorkbook.from_path(str(path)) as book:
            shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
            tables = {name: book.get_sheet_by_name(name) for name in shown}
            return [Sheet(path, name, _cells(table, path)) for name, table in tables.items()]
    except (CalamineError, OSError, zipfile.BadZipFile) as error:
        cause = getattr(error, "strerror", None) or str(error)[:200]
        raise InputError(
            f"{path}: cannot be read as a workbook: {cause}. Check the path, or save it again."
        ) from None


def _cells(table: Any, path: Path) -> list[Row]:
    def text(cell: Any) -> str:
        return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)

    first = table.start[0] + 1 if table.start else 1
    return _rows(
        ((k, list(map(text, row))) for k, row in enumerate(table.to_python(), first)), path
    )
