"""Which columns hold the time and the load, and in what unit."""

from collections.abc import Callable
from pathlib import Path

from tariffopt.instances.meter.headers import UNITS, Header, folded
from tariffopt.instances.meter.spans import coded
from tariffopt.instances.meter.spelling import looks_like_date, looks_like_time, spelt
from tariffopt.instances.meter.table import Cells, Table
from tariffopt.instances.numerals import looks_like_number
from tariffopt.models.errors import InputError, listed, quoted, suggestion


def time_columns(table: Table) -> list[int]:
    """A stamp's column, or a date's and then a time's."""
    dates, times = _mostly(table, looks_like_date), _mostly(table, looks_like_time)
    if not dates:
        raise InputError(f"{table.path}: no column holds dates throughout. Expected time and load.")

    def preference(k: int) -> tuple[bool, bool]:
        # A time that never changes is the export's range, its date of issue, or the step.
        found = filter(None, (spelt(row[k]) for row in table.sample[:50]))
        return len({each.seconds for each in found}) < 2, Header(table.names[k]).marks == "end"

    clock = min(times or dates, key=preference)
    if clock in dates:
        return [clock]
    day = min(dates, key=lambda k: (k in times, len({row[k] for row in table.sample}) < 2))
    return [day, clock]


def load_column(table: Table, times: list[int], wanted: str | None, notes: list[str]) -> int:
    """The one column of active power or energy."""
    others = [k for k in range(len(table.names)) if k not in times]
    if not others:
        raise InputError(f"{table.path}: the table has times and no column for the load.")
    if wanted is not None:
        return _named_column(table, others, wanted)

    headers = {k: Header(table.names[k]) for k in others}
    numeric = [k for k in others if any(looks_like_number(row[k]) for row in table.sample)]
    possible = [k for k in numeric or others if not headers[k].is_other_quantity]
    candidates = [k for k in possible if headers[k].is_power_or_energy] or possible
    # Power given back is set aside only for a column that says that it is the power drawn.
    if any(headers[k].is_drawn for k in candidates):
        candidates = [k for k in candidates if not headers[k].is_given_back]
    if len(candidates) != 1 or headers[candidates[0]].is_given_back:
        cause = "several columns could be" if len(candidates) > 1 else "no column is clearly"
        choices = listed(quoted(table.names[k]) for k in candidates or others)
        raise InputError(f"{table.path}: {cause} the load: {choices}. Name one with --column.")
    if len(numeric) > 1:
        notes.append(f"Took the load from the column {quoted(table.names[candidates[0]])}.")
    return candidates[0]


def stated_unit(table: Table, date: int, load: int, required: bool) -> str | None:
    """A key of UNITS: the header's, or else that of a column of units."""
    own = Header(table.names[load]).unit
    position = next((k for k, name in enumerate(table.names) if Header(name).holds_units), None)
    if own is None and position is not None and not Header(table.names[load]).is_scaled:
        own = sole_unit(table.cells([date, position, load], notes=[]), 1)
    if own is None and required:
        raise unstated_unit(table.path, quoted(table.names[load]))
    return own


def unstated_unit(path: Path, load: str) -> InputError:
    return InputError(
        f"{path}: the unit of {load} is not stated. Give it with --unit: {listed(UNITS)}."
    )


def given_unit(given: str, own: str | None, notes: list[str]) -> str:
    unit = next((unit for unit in UNITS if unit.lower() == given.lower()), None)
    if unit is None:
        raise InputError(
            f"--unit cannot be {quoted(given)}. Choose from: {listed(UNITS)}. "
            "For a curve in kVA, give --unit kW --power-factor 1."
        )
    if own not in (None, unit):
        notes.append(f"Read the load as {unit}, although the file says {own}.")
    return unit


def sole_unit(cells: Cells, position: int) -> str | None:
    codes, distinct = coded(cells.columns[position])
    units = [cell.strip().lower() for cell in distinct]
    first, *others = [unit for unit in dict.fromkeys(units) if unit] or [""]
    if others:
        raise cells.error(
            int((codes == units.index(others[0])).argmax()),
            f"the unit changes from {quoted(first)} to {quoted(others[0])}. "
            "Keep one series, in one unit.",
        )
    return Header(first).unit


def _named_column(table: Table, others: list[int], wanted: str) -> int:
    names = {k: folded(table.names[k]) for k in others}
    key = folded(wanted)
    matches = (
        [k for k in others if names[k] == key]
        or [k for k in others if str(k + 1) == key]
        or [k for k in others if key and key in names[k]]
    )
    if len(matches) == 1:
        return matches[0]
    if matches:
        choices = listed(f"{k + 1} for {quoted(table.names[k])}" for k in matches)
        raise InputError(f"{table.path}: --column {quoted(wanted)} fits several. Give {choices}.")
    choices = suggestion(wanted, (table.names[k] for k in others))
    raise InputError(f"{table.path}: there is no column {quoted(wanted)}. {choices}")


def _mostly(table: Table, test: Callable[[str], bool]) -> list[int]:
    rows = table.sample[:20] + table.sample[20::20]
    return [k for k in range(len(table.names)) if 2 * sum(test(row[k]) for row in rows) > len(rows)]
