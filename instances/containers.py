"""Archives and workbooks, told by their first bytes, and opened within limits."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path

from tariffopt.instances.files import MAX_BYTES, check_lengths, read_bytes, text_of
from tariffopt.models.errors import InputError, listed

MAX_CELLS = 20_000_000

_ZIP, _GZIP, _OLD_WORKBOOK = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_DAMAGE = (EOFError, OSError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error)
_NO_DATA = re.compile(r"(^|/)(\.|__MACOSX|readme|lisez)|(/|\.(pdf|xslt?|xsd|html?|png|jpg))$", re.I)

Grid = Iterator[tuple[int, list[str]]]  # each row's number and its cells


def contents_of(path: Path, limit: int = MAX_BYTES) -> str | dict[str, Grid]:
    """A workbook's visible sheets by name, or else a text."""
    raw = unpacked(path, read_bytes(path, limit), limit)
    return _sheets_of(path, raw) if _is_workbook(raw) else text_of(path, raw)


def unpacked(path: Path, raw: bytes, limit: int = MAX_BYTES) -> bytes:
    """The one data file in a zip or gzip archive, or else the bytes as they are."""
    try:
        if raw.startswith(_GZIP):
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(limit + 1)
        elif raw.startswith(_ZIP) and not _is_workbook(raw):
            archive = zipfile.ZipFile(io.BytesIO(raw))
            members = [each for each in archive.infolist() if not _NO_DATA.search(each.filename)]
            if len(members) != 1:
                names = listed(repr(each.filename) for each in members) or "no data file"
                raise InputError(
                    f"{path}: the archive holds {names}. Unpack it, and give one file."
                )
            _check_size(path, members[0].file_size, limit)
            raw = archive.read(members[0])
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            f"{path}: the archive or workbook is damaged, cut off or locked. Download it again."
        ) from None
    _check_size(path, len(raw), limit)
    return raw


def _is_workbook(raw: bytes) -> bool:
    if not raw.startswith(_ZIP):
        return raw.startswith(_OLD_WORKBOOK)
    try:
        names = zipfile.ZipFile(io.BytesIO(raw)).namelist()
    except _DAMAGE:
        return False
    return any(name.startswith("xl/") or name == "content.xml" for name in names)


def _sheets_of(path: Path, raw: bytes) -> dict[str, Grid]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        if raw.startswith(_ZIP):
            _check_extent(path, zipfile.ZipFile(io.BytesIO(raw)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        tables = {name: book.get_sheet_by_name(name) for name in shown}
        return {name: _grid(table.to_python(), table.start) for name, table in tables.items()}
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic of the Rust reader is no Exception
        raise InputError(
            f"{path}: cannot be read as a workbook: {str(error)[:200]}. Save it again, or as CSV."
        ) from None


def _check_size(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{path}: unpacked, it is over {limit / 1e6:g} MB, which is the limit.")


def _check_extent(path: Path, archive: zipfile.ZipFile) -> None:
    """The reader fills the whole rectangle, and copies a shared text into each of its cells."""
    _check_size(path, sum(each.file_size for each in archive.infolist()), MAX_BYTES)
    for name in archive.namelist():
        if name == "xl/sharedStrings.xml":
            check_lengths(f"{path}, {name}", archive.read(name).decode(errors="replace"), "<>")
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            width = height = 0
            for cell in re.finditer(rb'c r="([A-Za-z]+)(\d{1,12})"[^>/]*>', archive.read(name)):
                letters = reversed(cell[1][:9].upper())
                width = max(width, sum((each - 64) * 26**k for k, each in enumerate(letters)))
                height = max(height, int(cell[2]))
            check_cells(path, width * height)


def check_cells(path: Path, count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"{path}: the table has over {MAX_CELLS:,} cells, which is the limit.")


def _grid(rows: Sequence[Sequence[object]], start: tuple[int, int] | None) -> Grid:
    return enumerate((list(map(_text, row)) for row in rows), start[0] + 1 if start else 1)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = f"{cell:.15g}"
        return text + "0" * (cell >= 1 and text[-4:-3] == ".")  # 1.234 could mark thousands
    if isinstance(cell, timedelta):  # as 24:00 is
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return " ".join(str(cell).split())
