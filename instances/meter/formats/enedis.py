"""The load curves of Enedis's customer space: the CSV file, and the workbook."""

from dataclasses import replace

from tariffopt.instances.meter.export import ASK_FOR, Export, Source
from tariffopt.instances.meter.headers import Header, folded
from tariffopt.instances.meter.numbers import read_numbers
from tariffopt.instances.meter.table import first_lines, split_line

_ZONE = "Europe/Paris"


def read_csv(source: Source) -> Export | None:
    """Two lines of facts stand above the table. Only `Unite` tells what the values are."""
    if (preamble := source.table_with("identifiant prm", "type de donnees")) is None:
        return None
    below = filter(str.strip, first_lines(source.text, 50)[preamble.first_line :])
    facts = dict(zip(preamble.names, split_line(next(below, ""), preamble.separator), strict=False))
    _check_kind(source, folded(f"{facts.get('type de donnees')} {facts.get('grandeur metier')}"))
    if (table := source.table_with("horodate", "valeur")) is None:
        raise source.error(f"there are no readings under `Horodate;Valeur`. {ASK_FOR}")
    cells = table.cells(list(map(table.names.index, ("horodate", "valeur"))), source.notes)
    source.notes.append("Read as an Enedis load curve, whose stamps end their intervals.")
    unit = Header(facts.get("unite", "")).unit
    values = source.numbers(cells, table.separator, source.settings.unit or unit)
    return Export(cells, source.stamps(cells, "dmy"), values, unit, _ZONE, "end")


def read_sheet(source: Source) -> Export | None:
    """`Début` is wrong in one row of the autumn, so `Fin` is read."""
    lines = first_lines(source.text, 40)
    if "point reference mesure" not in (head := folded(" ".join(lines)[:20_000])):
        return None
    _check_kind(source, head)
    table = source.table_with("debut", "fin")
    if table is None or not (loads := [n for n in table.names if n.startswith("valeur")]):
        return None
    cells = table.cells([table.names.index("fin"), table.names.index(loads[0])], source.notes)
    source.notes.append("Read as an Enedis workbook, by the end of each interval.")
    # Numbers and texts may be mixed, and neither marks its thousands.
    pointed = replace(cells, columns=[[cell.replace(",", ".") for cell in cells.columns[1]]])
    values = read_numbers(pointed, table.separator, "point", source.notes)
    return Export(cells, source.stamps(cells, "dmy"), values, Header(loads[0]).unit, _ZONE, "end")


def _check_kind(source: Source, words: str) -> None:
    for word, kind in (
        ("index", "cumulative registers"),
        ("quotidien", "daily totals"),
        ("production", "power produced, and not drawn"),
    ):
        if word in words:
            raise source.error(f"this export holds {kind}. {ASK_FOR}")
