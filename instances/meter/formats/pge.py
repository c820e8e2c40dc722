"""The CSV file of PG&E and other utilities, whose end time is the last minute included."""

from pathlib import Path

from tariffopt.instances.meter import columns
from tariffopt.instances.meter.export import ASK_FOR, Export, steps_between, table_with, where
from tariffopt.instances.meter.headers import Header
from tariffopt.instances.meter.numbers import read_numbers
from tariffopt.instances.meter.settings import MeterSettings
from tariffopt.instances.meter.stamps import read_stamps
from tariffopt.models.errors import InputError

_TIMES = ("date", "start time", "end time")


def read(path: Path, text: str, settings: MeterSettings, notes: list[str]) -> Export | None:
    if table_with(path, text, "type", "start date", "end date"):
        raise InputError(f"{path}: these are the totals of billing periods. {ASK_FOR}")
    if (table := table_with(path, text, "type", *_TIMES)) is None:
        return None
    times = list(map(table.names.index, _TIMES))
    load = columns.load_column(table, [*times, table.names.index("type")], settings.column, notes)
    units = [table.names.index("units")] if "units" in table.names else []
    cells = table.cells([*times, table.names.index("type"), *units, load], notes)
    if not (electric := ~where(cells.columns[3], "natural gas usage", "gas usage")).any():
        raise InputError(f"{path}: this is the export for gas. Give the one for electricity.")
    cells = cells.kept(electric)
    notes.append("Read in PG&E's layout, by the start of each interval.")
    unit = Header(table.names[load]).unit or (columns.sole_unit(cells, 4) if units else None)
    shown = read_stamps(cells.only(0, 1, -1), settings.date_order, "mdy")
    return Export(
        cells,
        shown,
        read_numbers(cells, table.separator, settings.decimal, notes),
        unit,
        "America/Los_Angeles",
        "start",
        steps_between(shown.second, cells.columns[2]),
    )
