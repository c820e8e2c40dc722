"""A workbook whose readings are on several sheets."""

from collections.abc import Mapping
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from tariffopt.instances.meter.export import Export
from tariffopt.instances.meter.headers import Header
from tariffopt.instances.meter.stamps import WallClock
from tariffopt.instances.meter.table import Cells
from tariffopt.models.errors import InputError, listed, quoted

PICK_A_SHEET = "Name one sheet with --column."


def could_be_load(sheet: str) -> bool:
    name = Header(sheet)
    return not (name.is_given_back or name.is_other_quantity or name.is_register)


def joined(path: Path, sheets: Mapping[str, Export]) -> Export:
    """One period after another, such as a sheet for each month."""
    names = sorted(sheets, key=lambda name: sheets[name].shown.day.min())
    parts = [sheets[name] for name in names]
    for k in range(1, len(parts)):
        overlap = parts[k].shown.day.min() < parts[k - 1].shown.day.max()
        if overlap or parts[k].shown.day.max() == parts[k - 1].shown.day.max():
            cause = "cover the same days"
        elif _form(parts[k]) != _form(parts[0]):
            cause = "differ in their unit or their stamps"
        else:
            continue
        both = listed(map(quoted, names[k - 1 : k + 1]))
        raise InputError(f"{path}: the sheets {both} {cause}. {PICK_A_SHEET}")

    def all_of(field: str) -> Any:
        arrays = list(map(attrgetter(field), parts))
        return None if arrays[0] is None else np.concatenate(arrays)

    lines = [f"{line} of sheet {name}" for name in names for line in sheets[name].cells.lines]
    cells = Cells(path, [], np.array(lines, dtype=object))
    shown = WallClock(all_of("shown.day"), all_of("shown.second"), all_of("shown.offset"))
    values, steps = all_of("values"), all_of("steps")
    return replace(parts[0], cells=cells, shown=shown, values=values, steps=steps)


def _form(export: Export) -> tuple[object, ...]:
    stated = export.unit, export.zone, export.stamps, export.heading.marks, export.heading.offset
    return *stated, export.shown.offset is None, export.steps is None
