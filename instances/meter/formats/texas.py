"""Smart Meter Texas's CSV file, whose rows of surplus generation repeat the stamps."""

from tariffopt.instances.meter.export import Export, Source, steps_between
from tariffopt.instances.meter.numbers import read_numbers

_NAMES = ("usage date", "usage start time", "usage end time", "esiid", "usage kwh")
_CHANNEL = "consumption surplusgeneration"


def read(source: Source) -> Export | None:
    if (table := source.table_with(*_NAMES)) is None:
        return None
    *first, load = map(table.names.index, _NAMES)
    channel = [k for k, name in enumerate(table.names) if name.replace("s g", "sg") == _CHANNEL]
    cells = source.of_one_meter(table.cells([*first, *channel, load], source.notes), 3)
    if channel:
        known = cells.where(4, "consumption", "surplus generation", "surplusgeneration")
        if not known.all():
            raise cells.error(int(known.argmin()), "the row is of no known channel. Correct it.")
        if not (drawn := cells.where(4, "consumption")).any():
            raise source.error("it has only surplus generation. Export the consumption.")
        cells = cells.kept(drawn)
    source.notes.append(
        "Read as a Smart Meter Texas file: its consumption, by the start of each interval."
    )
    shown = source.stamps(cells.only(0, 1, -1), "mdy")
    bare = table.separator == "," and '"' not in source.text  # so that no cell holds a comma
    decimal = source.settings.decimal or ("point" if bare else None)
    values = read_numbers(cells, table.separator, decimal, source.notes)
    steps = steps_between(shown.second, cells.columns[2])
    return Export(cells, shown, values, "kWh", "America/Chicago", "start", steps)
