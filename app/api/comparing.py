"""`tariffopt.compare`: every solver on every instance, as a table."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from tariffopt.core.loading import FilePath
from tariffopt.models.errors import InputError
from tariffopt.runs.batch.running import Advance, Runner
from tariffopt.runs.comparison.conduct import Comparison, carry_out
from tariffopt.runs.comparison.planning import TIME_LIMIT, Plan, plan
from tariffopt.views.comparison import comparison_page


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
    return run_comparison(planned, runner, None if out is None else _file(out), retry).table


def run_comparison(
    planned: Plan, runner: Runner, out: Path | None, retry: bool, advance: Advance | None = None
) -> Comparison:
    return carry_out(planned, runner, out, retry, _report, advance)


def _report(done: Comparison) -> str:
    from tariffopt.views.reports import report_of

    return report_of(comparison_page(done))


def _file(path: Any) -> Path:
    if not isinstance(path, str | PathLike):
        raise InputError(f"compare takes the paths of files, not a {type(path).__name__}.")
    return Path(path)
