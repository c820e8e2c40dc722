"""Reading a meter file of any format, which its content tells."""

import re
from pathlib import Path

from pyomo.common.gc_manager import PauseGC

from tariffopt.instances.containers import is_workbook, sheets_of, unpacked
from tariffopt.instances.files import read_bytes, text_of
from tariffopt.instances.meter.clock import find_zone
from tariffopt.instances.meter.export import Export
from tariffopt.instances.meter.formats import READERS, plain
from tariffopt.instances.meter.load_curve import LoadCurve
from tariffopt.instances.meter.settings import MeterSettings
from tariffopt.instances.meter.timing import curve_of
from tariffopt.models.errors import InputError

MAX_ROWS = 6_000_000


def read_meter(path: Path, settings: MeterSettings) -> LoadCurve:
    if settings.timezone is not None:
        find_zone(settings.timezone)
    notes: list[str] = []
    with PauseGC():
        export = _export(path, settings, notes)
    return curve_of(export, settings, notes)


def is_meter_file(path: Path) -> bool:
    """As against a table of months: it is XML or NEM12, or has many times of day."""
    heads = (text[:100_000] for text in _texts(path))
    return any(
        head.lstrip().startswith("<")
        or re.search(r"^300[,;\t]\d{8}", head, re.M)
        or len(set(re.findall(r"(?<![\d:])\d\d?:\d\d", head))) > 5
        for head in heads
    )


def _texts(path: Path) -> list[str]:
    """A workbook gives a text for each sheet, with its rows as lines."""
    raw = unpacked(path, read_bytes(path))
    if not is_workbook(raw):
        return [text_of(path, raw)]
    texts = []
    for grid in sheets_of(path, raw).values():
        lines = {row: "\t".join(cells).replace('"', "") for row, cells in grid}
        texts.append(
            "".join(lines.get(row, "") + "\n" for row in range(1, max(lines, default=0) + 1))
        )
    return texts or [""]


def _export(path: Path, settings: MeterSettings, notes: list[str]) -> Export:
    texts = _texts(path)
    for text in texts:
        if text.count("\n") > MAX_ROWS and not text[:1000].lstrip().startswith("<"):
            raise InputError(f"{path}: the file has over {MAX_ROWS:,} rows, which is the limit.")
        for read in READERS:
            if export := read(path, text, settings, notes):
                return export
    if len(texts) > 1:
        notes.append("Of the workbook's sheets, the one with the most rows was read.")
    return plain.read(path, max(texts, key=lambda text: text.count("\n")), settings, notes)
