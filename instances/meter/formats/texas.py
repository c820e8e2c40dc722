"""Smart Meter Texas's CSV file, whose rows of surplus generation repeat the stamps."""

from pathlib import Path

from tariffopt.instances.meter.export import Export, of_one_meter, steps_between, table_with, where
from tariffopt.instances.meter.numbers import read_numbers
from tariffopt.instances.meter.settings import MeterSettings
from tariffopt.instances.meter.stamps import read_stamps
from tariffopt.models.errors import InputError

_NAMES = ("usage date", "usage start time", "usage end time", "esiid", "usage kwh")
_CHANNEL = "consumption surplusgeneration"


def read(path: Path, text: str, settings: MeterSettings, notes: list[str]) -> Export | None:
    if (table := table_with(path, text, *_NAMES)) is None:
        return None
    *first, load = map(table.names.index, _NAMES)
    channel = [k for k, name in enumerate(table.names) if name.replace("s g", "sg") == _CHANNEL]
    cells = of_one_meter(table.cells([*first, *channel, load], notes), 3, settings.column)
    if channel:
        known = where(cells.columns[4], "consumption", "surplus generation", "surplusgeneration")
        if not known.all():
            raise cells.error(int(known.argmin()), "the row is of no known channel. Correct it.")
        if not (drawn := where(cells.columns[4], "consumption")).any():
            raise InputError(f"{path}: it has only surplus generation. Export the consumption.")
        cells = cells.kept(drawn)
    notes.append(
        "Read as a Smart Meter Texas file: its consumption, by the start of each interval."
    )
    shown = read_stamps(cells.only(0, 1, -1), settings.date_order, "mdy")
    decimal = settings.decimal or ("point" if table.separator == "," and '"' not in text else None)
    values = read_numbers(cells, table.separator, decimal, notes)
    steps = steps_between(shown.second, cells.columns[2])
    return Export(cells, shown, values, "kWh", "America/Chicago", "start", steps)
