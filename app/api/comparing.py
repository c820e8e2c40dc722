"""`tariffopt.compare`: every solver on every instance, as a table."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from tariffopt.models.errors import InputError
from tariffopt.runs.batch.running import Runner
from tariffopt.runs.comparison.conduct import carry_out
from tariffopt.runs.comparison.planning import TIME_LIMIT, plan

FilePath = str | PathLike[str]


def compare(
    *instances: FilePath,
    solvers: str | Sequence[str] | None = None,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    repeats: int = 1,
    seed: int = 0,
    time_limit: float = TIME_LIMIT,
    model: FilePath | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    retry: bool = False,
) -> pd.DataFrame:
    """A row for each instance, value of the sweep, solver and seed.

    `instances` are `.dat` files or folders of them. A solver is written as `name` or
    `name:option=value`. With `out`, the rows are kept in that folder, and the same call goes on
    from them. Only bad usage raises InputError: a run that fails is a row.
    """
    runner = Runner.of(jobs, scheduler, "compare")
    variant = None if model is None else _file(model)
    paths, changes = list(map(_file, instances)), overrides or {}
    planned = plan(paths, solvers, sweep or {}, repeats, seed, time_limit, variant, changes, runner)
    return carry_out(planned, runner, None if out is None else _file(out), retry).table


def _file(path: Any) -> Path:
    if not isinstance(path, str | PathLike):
        raise InputError(f"compare takes the paths of files, not a {type(path).__name__}.")
    return Path(path)
