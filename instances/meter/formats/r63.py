"""Enedis's R63 file, in which several series and meters may share the same stamps."""

import re

from tariffopt.instances.meter.columns import sole_unit
from tariffopt.instances.meter.export import Export, Source
from tariffopt.instances.meter.load_curve import DAY, HOUR, MINUTE, Seconds, commonest
from tariffopt.instances.meter.settings import Stamps
from tariffopt.instances.meter.stamps import WallClock
from tariffopt.instances.meter.table import Cells
from tariffopt.models.errors import InputError, quoted

_NEEDED = ("horodate", "grandeur physique", "grandeur metier", "valeur")
_OPTIONAL = ("identifiant prm", "unite", "pas", "nature", "etape metier", "date de debut")
_LARGE_SITE = {"nature": "r", "etape metier": "best"}


def read(source: Source) -> Export | None:
    if (table := source.table_with(*_NEEDED)) is None:
        return None
    settings, notes = source.settings, source.notes
    names = [*_NEEDED[:-1], *(name for name in _OPTIONAL if name in table.names), "valeur"]
    cells = table.cells(list(map(table.names.index, names)), notes)
    if "identifiant prm" in names:
        cells = source.of_one_meter(cells, names.index("identifiant prm"))
    for position in (1, 2):
        cells.read(position, _check_code)
    reactive = bool(cells.where(1, "pri", "prc").any())
    drawn = cells.where(1, "pa") & cells.where(2, "cons")
    if not drawn.any():
        raise source.error(
            "it has no active power drawn (PA and CONS), only production, registers or "
            "other quantities. Ask Enedis for the consumption's courbe de charge."
        )
    notes.append(
        "Read as an Enedis R63 file" + ("." if drawn.all() else ": its rows of PA and CONS.")
    )
    cells = cells.kept(drawn)
    shown = source.stamps(cells.only(0, -1), "dmy")
    steps = _steps(cells, names.index("pas")) if "pas" in names else None

    stamps = settings.stamps
    if stamps is None:
        begin = None
        if "date de debut" in names:
            begin = source.stamps(cells.kept([0]).only(names.index("date de debut"), -1), "dmy")
        marks = [(names.index(name), word) for name, word in _LARGE_SITE.items() if name in names]
        large = reactive or any(cells.where(*mark).any() for mark in marks)
        stamps, sign = _which_end(shown, begin, steps, large)
        notes.append(f"The stamps were taken as interval {stamps}s, since {sign}; see --stamps.")
    unit = sole_unit(cells, names.index("unite")) if "unite" in names else None
    values = source.numbers(cells, table.separator, settings.unit or unit)
    return Export(cells, shown, values, unit, "Europe/Paris", stamps, steps)


def _check_code(label: str) -> None:
    """A damaged label would make its reading pass for one of another series."""
    if not re.fullmatch(r"\w+", label.strip(), re.ASCII):
        raise InputError(f"{quoted(label)} is not a code such as PA or CONS. Correct it.")


def _which_end(
    shown: WallClock, begin: WallClock | None, steps: Seconds | None, large: bool
) -> tuple[Stamps, str]:
    """A Linky meter stamps the end, and a larger site's the start. No column says which it is."""
    first = int(shown.moments.argmin())
    delay = None if begin is None else shown.moments[first] - begin.moments[0]
    if delay == 0:
        return "start", "the first is the start of the period"
    if steps is not None and commonest(steps) < 15 * MINUTE:
        return "start", "only large sites have so short a step"
    if large and (steps is None or delay != steps[first]):
        return "start", "the rows are marked as a large site's"
    return "end", "it looks like a Linky meter's"


def _steps(cells: Cells, position: int) -> Seconds | None:
    is_filled = cells.read(position, lambda cell: bool(cell.strip()))
    return cells.read(position, _step) if is_filled.any() else None


def _step(cell: str) -> int:
    if not (match := re.fullmatch(r"PT?([1-9]\d{0,3})([MHD])", cell.strip().upper(), re.ASCII)):
        raise InputError(f"the step {quoted(cell)} is not written as PT30M. Correct it.")
    return int(match[1]) * {"M": MINUTE, "H": HOUR, "D": DAY}[match[2]]
