"""Which columns hold the time and the load, and in what unit."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

from tariffopt.instances.meter.numbers import looks_like_number
from tariffopt.instances.meter.settings import MeterSettings, Stamps
from tariffopt.instances.meter.spelling import looks_like_date, looks_like_time
from tariffopt.instances.meter.table import Table
from tariffopt.models.errors import InputError, listed, quoted, suggestion

# In kW or kWh.
UNITS = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "Wh": 1e-3, "kWh": 1.0, "MWh": 1e3}

_UNIT = re.compile(r"(?<![a-z0-9/])(?<!per )([km]?wh?)(?![a-z/])")
_SPELT_UNIT = re.compile(
    r"\b(?:(kilo|mega|giga|[kmg])[ .-]?)?(watts?|w)(?:[ .·*-]?(hours?|heures?|hrs?|h))?\b"
)
_LOAD = re.compile(
    r"load|power|energ|consum|conso|usage|demand|import|value|puissance|valeur|leistung|verbrauch"
)
_NOT_LOAD = re.compile(
    r"reacti|blind|apparent|\b[km]?va(rh?|h)?\b|factor|facteur|export|inject|generat|product|solar"
    r"|cost|price|prix|co2|\beur\b|[$€£]|subscri|souscrit"
)
_STAMP_WORDS: dict[Stamps, re.Pattern[str]] = {
    "start": re.compile(r"\b(start|starting|begin|beginning|debut|from|von)\b"),
    "end": re.compile(r"\b(end|ending|fin|ende|until|to|bis)\b"),
}


@dataclass(frozen=True)
class TimeColumns:
    positions: list[int]  # a stamp, or a date and then a time
    stamps: Stamps | None  # what the header says that they mark
    utc: bool


def time_columns(table: Table) -> TimeColumns:
    dates = _mostly(table, looks_like_date)
    times = _mostly(table, looks_like_time)

    def first_choice(candidates: list[int]) -> int:
        # A column that never changes is the export's range or its date of issue.
        return min(
            candidates,
            key=lambda k: (
                len({row[k] for row in table.sample}) == 1,
                _marks(table.names[k]) == "end",
            ),
        )

    if not dates:
        raise InputError(f"{table.path}: no column holds dates throughout. Expected time and load.")
    clocks = [k for k in times if k not in dates]
    if clocks:
        positions = [min(dates, key=lambda k: k in times), first_choice(clocks)]
    else:
        positions = [first_choice([k for k in dates if k in times] or dates)]
    name = _folded(" ".join(table.names[k] for k in positions))
    utc = bool(re.search(r"\b(utc|gmt)\b(?!\s*[+-]\s*\d)", name))
    return TimeColumns(positions, _marks(table.names[positions[-1]]), utc)


def load_column(table: Table, times: TimeColumns, wanted: str | None, notes: list[str]) -> int:
    """The one column of active power or energy."""
    others = [k for k in range(len(table.names)) if k not in times.positions]
    if not others:
        raise InputError(f"{table.path}: the table has times and no column for the load.")
    if wanted is not None:
        return _named_column(table, others, wanted)
    numeric = [k for k in others if any(looks_like_number(row[k]) for row in table.sample)]
    names = {k: _folded(table.names[k]) for k in others}
    possible = [k for k in others if not _NOT_LOAD.search(names[k])]
    candidates = (
        [k for k in possible if _UNIT.search(names[k])]
        or [k for k in possible if k in numeric and _LOAD.search(names[k])]
        or [k for k in possible if k in numeric]
        or (possible if len(others) == 1 else [])
    )
    if len(candidates) != 1:
        cause = (
            "several columns could be the load" if candidates else "no column is clearly the load"
        )
        choices = listed(quoted(table.names[k]) for k in candidates or others)
        raise InputError(f"{table.path}: {cause}: {choices}. Name one with --column.")
    if len(numeric) > 1:
        notes.append(f"Took the load from the column {quoted(table.names[candidates[0]])}.")
    return candidates[0]


def load_unit(table: Table, column: int, settings: MeterSettings, notes: list[str]) -> str:
    """A key of UNITS: the user's, or else the header's, or else that of a column of units."""
    by_folded = {unit.lower(): unit for unit in UNITS}
    stated = set(_UNIT.findall(_folded(table.names[column])))
    for k, name in enumerate(table.names):
        if not stated and re.fullmatch(r"unit[se]?|uom", _folded(name)):
            stated = {row[k].lower() for row in table.sample if row[k]}
    own = by_folded.get(stated.pop()) if len(stated) == 1 else None
    if settings.unit is None:
        if own is None:
            raise InputError(
                f"{table.path}: the unit of {quoted(table.names[column])} is not stated. "
                f"Give it with --unit: {listed(UNITS)}."
            )
        return own
    if settings.unit.lower() not in by_folded:
        raise InputError(f"--unit cannot be {quoted(settings.unit)}. Choose from: {listed(UNITS)}.")
    unit = by_folded[settings.unit.lower()]
    if own not in (None, unit):
        notes.append(f"Read the load as {unit}, although the file says {own}.")
    return unit


def _named_column(table: Table, others: list[int], wanted: str) -> int:
    names = {k: _folded(table.names[k]) for k in others}
    key = _folded(wanted)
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


def _marks(name: str) -> Stamps | None:
    found = [end for end, words in _STAMP_WORDS.items() if words.search(_folded(name))]
    return found[0] if len(found) == 1 else None


def _folded(name: str) -> str:
    """Lower-case words without accents. `StartTime` becomes `start time`, and `kW·h` `kwh`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z]{3})(?=kW)|_", " ", name)
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    words = " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())
    return _SPELT_UNIT.sub(lambda unit: "".join(part[0] for part in unit.groups() if part), words)
