"""Times that only their whole column tells: plain numbers under a heading, and ranges."""

import csv
import io
import re
from collections.abc import Callable
from datetime import datetime, timedelta

from tariffopt.instances.meter.headers import folded
from tariffopt.instances.meter.spelling import looks_like_date, spelt
from tariffopt.instances.meter.table import SEPARATORS, first_lines, split_line

Spelling = Callable[[str], str | None]

_STAMP = re.compile(r"time|date|stamp|epoch|unix|horodat|zeit|datum|\b(start|debut|beginn)\b")
_HOUR = re.compile(r"(hour|hr|heure|stunde)( ending| beginning| starting| of day)?")
_RANGE = re.compile(r"(.{0,20}?\d:\d\d(?::\d\d)?) ?[-–] ?(.{0,20}\d:\d\d(?::\d\d)?)")
_SAMPLED_LINES = 60


def with_times_spelt(text: str, notes: list[str]) -> str:
    """The table with such a column spelt out, line for line, or else as it is."""
    lines = first_lines(text, _SAMPLED_LINES)
    for separator in SEPARATORS[:-1]:
        rows = [split_line(line[:2000], separator) for line in lines]
        for number, header in enumerate(rows[:-10]):
            below = [row for row in rows[number + 1 :][:10] if len(row) == len(header) > 1]
            if len(below) > 1 and (found := _column_of_times(header, below)):
                column, spell, meaning = found
                notes.append(f"The numbers under {header[column]!r} were read as {meaning}.")
                if spell is _range_start:
                    named = [*header[:column], f"{header[column]} start", *header[column + 1 :]]
                    text = text.replace(lines[number], separator.join(named))
                return _respelt(text, separator, column, spell)
    return text


def _column_of_times(header: list[str], rows: list[list[str]]) -> tuple[int, Spelling, str] | None:
    dated = any(map(looks_like_date, rows[-1]))
    # A spreadsheet may show a date with the time 00:00.
    timed = any(found.seconds for row in rows for found in map(spelt, row) if found)
    for column, name in enumerate(header):
        ways: dict[Spelling, str] = {}
        # Unlike an offset such as -05:00, an end changes in every row.
        if len({m[2] for row in rows if (m := _RANGE.fullmatch(row[column]))}) == len(rows):
            ways = {_range_start: "ranges, by their starts"}
        elif dated and not timed and _HOUR.fullmatch(folded(name)):
            ways = {_hour: "hours of the day"}
        elif not dated and _STAMP.search(folded(name)):
            ways = {_serial: "a spreadsheet's days since 1900", _unix: "Unix time"}
        for spell, meaning in ways.items():
            if all(spell(row[column]) for row in rows):
                return column, spell, meaning
    return None


def _range_start(cell: str) -> str | None:
    return match[1] if (match := _RANGE.fullmatch(cell)) else None


def _hour(cell: str) -> str | None:
    return f"{int(cell):02}:00" if re.fullmatch(r"\d\d?", cell, re.ASCII) else None


def _serial(cell: str) -> str | None:
    if not re.fullmatch(r"[3-5]\d{4}([.,]\d+)?", cell, re.ASCII):
        return None
    minutes = round(float(cell.replace(",", ".")) * 24 * 60)
    return str(datetime(1899, 12, 30) + timedelta(minutes=minutes))


def _unix(cell: str) -> str | None:
    """Seconds or milliseconds, from 2001 to 2033. Beyond, 2025013123 would be one too."""
    if not re.fullmatch(r"1\d{9}(\d{3}|\.0+)?", cell, re.ASCII):
        return None
    return f"{datetime(1970, 1, 1) + timedelta(seconds=int(cell[:10]))}Z"


def _respelt(text: str, separator: str, column: int, spell: Spelling) -> str:
    written = io.StringIO()
    writer = csv.writer(written, delimiter=separator, lineterminator="\n")
    *lines, last = text.split("\n")
    for line in [*lines, last] if last else lines:
        row = split_line(line, separator)
        if len(row) > column and (spelling := spell(row[column])):
            writer.writerow([*row[:column], spelling, *row[column + 1 :]])
        else:
            written.write(line + "\n")
    # Without its last line end, a file may be one that was cut off.
    return written.getvalue()[:-1] if last else written.getvalue()
