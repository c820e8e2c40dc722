"""Reading a meter file of any format, which its content tells."""

import re
from dataclasses import replace
from pathlib import Path

from pyomo.common.gc_manager import PauseGC

from tariffopt.instances.containers import contents_of
from tariffopt.instances.files import CELL_ENDS, check_lengths
from tariffopt.instances.meter import workbooks
from tariffopt.instances.meter.clock import find_zone
from tariffopt.instances.meter.export import Export, Source
from tariffopt.instances.meter.formats import READERS
from tariffopt.instances.meter.formats.espi import is_xml
from tariffopt.instances.meter.headers import folded
from tariffopt.instances.meter.load_curve import LoadCurve
from tariffopt.instances.meter.respelling import with_times_spelt
from tariffopt.instances.meter.settings import MeterSettings
from tariffopt.instances.meter.spelling import spelt
from tariffopt.instances.meter.timing import curve_of
from tariffopt.instances.meter.workbooks import PICK_A_SHEET
from tariffopt.models.errors import InputError, listed, quoted

MAX_ROWS = 6_000_000

_HEAD = 100_000  # characters


def read_meter(path: Path, settings: MeterSettings) -> LoadCurve:
    if settings.timezone is not None:
        find_zone(settings.timezone)
    notes: list[str] = []
    with PauseGC():
        export = _export(path, settings, notes)
    return curve_of(export, settings, notes)


def is_meter_file(path: Path) -> bool:
    """As against a table of months."""
    return any(map(_holds_readings, _texts(path).values()))


def _holds_readings(text: str) -> bool:
    """It is XML or NEM12, or has many times of day."""
    head = text[:_HEAD]
    if head.lstrip().startswith("<") or re.search(r"^300[,;\t]\d{8}", head, re.M):
        return True
    head = with_times_spelt(head, [])
    cells = filter(None, map(spelt, set(re.split(r'[\t\n;|,"]', head))))
    by_colon = set(re.findall(r"(?<![\d:])\d\d?:\d\d", head))
    return len(by_colon) > 5 or len({each.seconds for each in cells}) > 5


def _texts(path: Path) -> dict[str, str]:
    """A workbook gives a text for each sheet, with its rows as lines."""
    if isinstance(contents := contents_of(path), str):
        return {"": contents}
    texts = {}
    for name, grid in contents.items():
        lines = {row: "\t".join(cells).replace('"', "") for row, cells in grid}
        rows = range(1, max(lines, default=0) + 1)
        texts[name] = "".join(lines.get(row, "") + "\n" for row in rows)
    return texts or {"": ""}


def _export(path: Path, settings: MeterSettings, notes: list[str]) -> Export:
    texts = _texts(path)
    if len(texts) == 1:
        return _read(Source(path, texts.popitem()[1], settings, notes))
    if named := [name for name in texts if folded(name) == folded(settings.column or "")]:
        settings = replace(settings, column=None)
    filled = named or [name for name in texts if _holds_readings(texts[name])]
    filled = filled or [max(texts, key=lambda name: texts[name].count("\n"))]
    names = named or list(filter(workbooks.could_be_load, filled))
    if not names:
        sheets = listed(map(quoted, filled))
        raise InputError(f"{path}: no sheet is clearly the load: {sheets}. {PICK_A_SHEET}")
    notes.append(f"Of the workbook's sheets, these were read: {listed(map(quoted, names))}.")
    exports, own = {}, list[str]()
    for name in names:
        try:
            exports[name] = _read(Source(Path(f"{path}, sheet {name}"), texts[name], settings, own))
        except InputError as error:
            raise InputError(f"{error} {PICK_A_SHEET * (len(names) > 1)}".strip()) from None
    notes += dict.fromkeys(own)
    return workbooks.joined(path, exports) if len(names) > 1 else exports[names[0]]


def _read(source: Source) -> Export:
    if not is_xml(source.text):
        if source.text.count("\n") > MAX_ROWS:
            raise source.error(f"the file has over {MAX_ROWS:,} rows, which is the limit.")
        check_lengths(source.path, source.text, CELL_ENDS)
    return next(filter(None, (read(source) for read in READERS)))
