"""A workbook whose readings are on several sheets."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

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

    def all_of(arrays: list[np.ndarray | None]) -> np.ndarray | None:
        return None if arrays[0] is None else np.concatenate([a for a in arrays if a is not None])

    lines = [f"{line} of sheet {name}" for name in names for line in sheets[name].cells.lines]
    return replace(
        parts[0],
        cells=Cells(path, [], np.array(lines, dtype=object)),
        shown=WallClock(
            np.concatenate([part.shown.day for part in parts]),
            np.concatenate([part.shown.second for part in parts]),
            all_of([part.shown.offset for part in parts]),
        ),
        values=np.concatenate([part.values for part in parts]),
        steps=all_of([part.steps for part in parts]),
    )


def _form(export: Export) -> tuple[object, ...]:
    heading, inferred = export.heading or Header(""), (export.shown.offset, export.steps)
    stated = export.unit, export.zone, export.stamps, heading.marks, heading.offset
    return *stated, *(each is None for each in inferred)
