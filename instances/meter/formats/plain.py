"""Any table of time and load."""

from pathlib import Path

from tariffopt.instances.meter import columns
from tariffopt.instances.meter.export import Export
from tariffopt.instances.meter.headers import Header
from tariffopt.instances.meter.layout import find_table
from tariffopt.instances.meter.numbers import read_numbers
from tariffopt.instances.meter.respelling import with_times_spelt
from tariffopt.instances.meter.settings import MeterSettings
from tariffopt.instances.meter.stamps import read_stamps


def read(path: Path, text: str, settings: MeterSettings, notes: list[str]) -> Export:
    table = find_table(path, with_times_spelt(text, notes))
    times = columns.time_columns(table)
    load = columns.load_column(table, times, settings.column, notes)
    unit = columns.stated_unit(table, times[0], load, required=settings.unit is None)
    cells = table.cells([*times, load], notes)
    values = read_numbers(cells, table.separator, settings.decimal, notes, settings.unit or unit)
    return Export(
        cells,
        read_stamps(cells, settings.date_order),
        values,
        unit,
        heading=Header(" ".join(table.names[k] for k in times)),
        is_register=Header(table.names[load]).may_be_register,
    )
