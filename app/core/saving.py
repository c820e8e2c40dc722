"""Saving a loaded instance as one `.dat` file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from tariffopt.core.problems import traits_for
from tariffopt.instances.dat.dataset import Dataset
from tariffopt.instances.dat.writer import format_dat
from tariffopt.instances.files import check_output, write_text
from tariffopt.models.errors import InputError


def save_instance(path: Path, model: pyo.Model, data: Dataset, inputs: Sequence[Path]) -> None:
    """With its overrides, its tables, and what it drew at random."""
    inputs = [*inputs, *data.files]
    check_output(path, inputs)
    if not data.values:
        raise InputError("--save-dat needs data from files. This model has its own built in.")
    write_text(path, format_dat(model, with_draws(model, data)), inputs)


def with_draws(model: pyo.Model, data: Dataset) -> dict[str, dict[Any, Any]]:
    values = data.in_full(model)
    if drawn := traits_for(model).drawn:
        for name, entries in drawn(model).items():
            values[name] = {**values.get(name, {}), **entries}
    return values
