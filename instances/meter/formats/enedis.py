"""The load curves of Enedis's customer space: the CSV file, and the workbook."""

from dataclasses import replace
from pathlib import Path

from tariffopt.instances.meter.export import ASK_FOR, Export, table_with
from tariffopt.instances.meter.headers import Header, folded
from tariffopt.instances.meter.numbers import read_numbers
from tariffopt.instances.meter.settings import MeterSettings
from tariffopt.instances.meter.stamps import read_stamps
from tariffopt.instances.meter.table import first_lines, split_line
from tariffopt.models.errors import InputError

_ZONE = "Europe/Paris"


def read_csv(path: Path, text: str, settings: MeterSettings, notes: list[str]) -> Export | None:
    """Two lines of facts stand above the table. Only `Unite` tells what the values are."""
    if (preamble := table_with(path, text, "identifiant prm", "type de donnees")) is None:
        return None
    below = filter(str.strip, first_lines(text, 50)[preamble.first_line :])
    facts = dict(zip(preamble.names, split_line(next(below, ""), preamble.separator), strict=False))
    _check_kind(path, folded(f"{facts.get('type de donnees')} {facts.get('grandeur metier')}"))
    if (table := table_with(path, text, "horodate", "valeur")) is None:
        raise InputError(f"{path}: there are no readings under `Horodate;Valeur`. {ASK_FOR}")
    cells = table.cells([table.names.index("horodate"), table.names.index("valeur")], notes)
    notes.append("Read as an Enedis load curve, whose stamps end their intervals.")
    unit = Header(facts.get("unite", "")).unit
    values = read_numbers(cells, table.separator, settings.decimal, notes, settings.unit or unit)
    shown = read_stamps(cells, settings.date_order, "dmy")
    return Export(cells, shown, values, unit, _ZONE, "end")


def read_sheet(path: Path, text: str, settings: MeterSettings, notes: list[str]) -> Export | None:
    """`Début` is wrong in one row of the autumn, so `Fin` is read."""
    lines = first_lines(text, 40)
    if "point reference mesure" not in (head := folded(" ".join(lines)[:20_000])):
        return None
    _check_kind(path, head)
    table = table_with(path, text, "debut", "fin")
    if table is None or not (loads := [n for n in table.names if n.startswith("valeur")]):
        return None
    load = table.names.index(loads[0])
    cells = table.cells([table.names.index("fin"), load], notes)
    notes.append("Read as an Enedis workbook, by the end of each interval.")
    # Numbers and texts may be mixed, and neither marks its thousands.
    pointed = replace(cells, columns=[[cell.replace(",", ".") for cell in cells.columns[1]]])
    values = read_numbers(pointed, table.separator, "point", notes)
    shown = read_stamps(cells, settings.date_order, "dmy")
    return Export(cells, shown, values, Header(table.names[load]).unit, _ZONE, "end")


def _check_kind(path: Path, words: str) -> None:
    for word, kind in (
        ("index", "cumulative registers"),
        ("quotidien", "daily totals"),
        ("production", "power produced, and not drawn"),
    ):
        if word in words:
            raise InputError(f"{path}: this export holds {kind}. {ASK_FOR}")
