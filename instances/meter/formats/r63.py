"""Enedis's R63 file, in which several series and meters may share the same stamps."""

import re
from pathlib import Path

import numpy as np

from tariffopt.instances.meter.columns import sole_unit
from tariffopt.instances.meter.export import Export, of_one_meter, table_with, where
from tariffopt.instances.meter.load_curve import DAY, HOUR, MINUTE, Seconds, commonest
from tariffopt.instances.meter.numbers import read_numbers
from tariffopt.instances.meter.settings import MeterSettings, Stamps
from tariffopt.instances.meter.spans import coded
from tariffopt.instances.meter.stamps import WallClock, read_stamps
from tariffopt.instances.meter.table import Cells
from tariffopt.models.errors import InputError, quoted

_NEEDED = ("horodate", "grandeur physique", "grandeur metier", "valeur")
_OPTIONAL = ("identifiant prm", "unite", "pas", "nature", "etape metier", "date de debut")


def read(path: Path, text: str, settings: MeterSettings, notes: list[str]) -> Export | None:
    if (table := table_with(path, text, *_NEEDED)) is None:
        return None
    names = [*_NEEDED[:-1], *(name for name in _OPTIONAL if name in table.names), "valeur"]
    cells = table.cells(list(map(table.names.index, names)), notes)
    if "identifiant prm" in names:
        cells = of_one_meter(cells, names.index("identifiant prm"), settings.column)
    _check_series(cells)
    reactive = bool(where(cells.columns[1], "pri", "prc").any())
    drawn = where(cells.columns[1], "pa") & where(cells.columns[2], "cons")
    if not drawn.any():
        raise InputError(
            f"{path}: it has no active power drawn (PA and CONS), only production, registers or "
            "other quantities. Ask Enedis for the consumption's courbe de charge."
        )
    notes.append(
        "Read as an Enedis R63 file" + ("." if drawn.all() else ": its rows of PA and CONS.")
    )
    cells = cells.kept(drawn)
    column = dict(zip(names, cells.columns, strict=True))
    shown = read_stamps(cells.only(0, -1), settings.date_order, "dmy")
    steps = _steps(cells, names.index("pas")) if "pas" in names else None

    stamps = settings.stamps
    if stamps is None:
        begin = None
        if "date de debut" in names:
            first = cells.kept([0]).only(names.index("date de debut"), -1)
            begin = read_stamps(first, settings.date_order, "dmy")
        marks = (("nature", "r"), ("etape metier", "best"))
        large = reactive or any(where(column[n], word).any() for n, word in marks if n in column)
        stamps, sign = _which_end(shown, begin, steps, large)
        notes.append(f"The stamps were taken as interval {stamps}s, since {sign}; see --stamps.")
    unit = sole_unit(cells, names.index("unite")) if "unite" in names else None
    values = read_numbers(cells, table.separator, settings.decimal, notes, settings.unit or unit)
    return Export(cells, shown, values, unit, "Europe/Paris", stamps, steps)


def _check_series(cells: Cells) -> None:
    """A damaged label would make its reading pass for one of another series."""
    for column in cells.columns[1:3]:
        codes, labels = coded(column)
        for code, label in enumerate(labels):
            if not re.fullmatch(r"\w+", label.strip(), re.ASCII):
                fault = f"{quoted(label)} is not a code such as PA or CONS. Correct it."
                raise cells.error(int(np.argmax(codes == code)), fault)


def _which_end(
    shown: WallClock, begin: WallClock | None, steps: Seconds | None, large: bool
) -> tuple[Stamps, str]:
    """A Linky meter stamps the end, and a larger site's the start. No column says which it is."""
    moments = shown.day * DAY + shown.second
    first = int(moments.argmin())
    delay = None if begin is None else moments[first] - begin.day[0] * DAY - begin.second[0]
    if delay == 0:
        return "start", "the first is the start of the period"
    if steps is not None and commonest(steps) < 15 * MINUTE:
        return "start", "only large sites have so short a step"
    if large and (steps is None or delay != steps[first]):
        return "start", "the rows are marked as a large site's"
    return "end", "it looks like a Linky meter's"


def _steps(cells: Cells, position: int) -> Seconds | None:
    codes, distinct = coded(cells.columns[position])
    if not any(cell.strip() for cell in distinct):
        return None
    steps = []
    for code, cell in enumerate(distinct):
        if not (match := re.fullmatch(r"PT?([1-9]\d{0,3})([MHD])", cell.strip().upper(), re.ASCII)):
            row = int(np.argmax(codes == code))
            raise cells.error(row, f"the step {quoted(cell)} is not written as PT30M. Correct it.")
        steps.append(int(match[1]) * {"M": MINUTE, "H": HOUR, "D": DAY}[match[2]])
    return np.array(steps)[codes]
