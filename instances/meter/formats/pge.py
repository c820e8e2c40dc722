"""The CSV file of PG&E and other utilities, whose end time is the last minute included."""

from tariffopt.instances.meter import columns
from tariffopt.instances.meter.export import ASK_FOR, Export, Source, steps_between
from tariffopt.instances.meter.headers import Header

_NAMES = ("date", "start time", "end time", "type")


def read(source: Source) -> Export | None:
    if source.table_with("type", "start date", "end date"):
        raise source.error(f"these are the totals of billing periods. {ASK_FOR}")
    if (table := source.table_with(*_NAMES)) is None:
        return None
    known = list(map(table.names.index, _NAMES))
    load = columns.load_column(table, known, source.settings.column, source.notes)
    units = [table.names.index("units")] if "units" in table.names else []
    cells = table.cells([*known, *units, load], source.notes)
    if not (electric := ~cells.where(3, "natural gas usage", "gas usage")).any():
        raise source.error("this is the export for gas. Give the one for electricity.")
    cells = cells.kept(electric)
    source.notes.append("Read in PG&E's layout, by the start of each interval.")
    unit = Header(table.names[load]).unit or (columns.sole_unit(cells, 4) if units else None)
    shown = source.stamps(cells.only(0, 1, -1), "mdy")
    values = source.numbers(cells, table.separator)
    steps = steps_between(shown.second, cells.columns[2])
    return Export(cells, shown, values, unit, "America/Los_Angeles", "start", steps)
