"""The runs of a comparison: instances × sweeps × solvers × seeds, each with its key."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from tariffopt.core.problems import problems
from tariffopt.core.solving import find_solver, plain_name
from tariffopt.models.errors import InputError
from tariffopt.models.options import SEED, Option, number
from tariffopt.runs.batch.running import Runner
from tariffopt.runs.batch.task import Task, digest_of, key_of
from tariffopt.runs.batch.versions import versions
from tariffopt.runs.comparison.entrants import Entrant, entrants_of
from tariffopt.runs.comparison.run import Request
from tariffopt.runs.comparison.sources import Source, model_files, sources_of

TIME_LIMIT = 60
MAX_RUNS = 200_000
_WORKER = Request.__module__
COLUMNS = (
    *("instance", "problem", "solver", "seed", "status", "objective", "bound", "gap_to_best"),
    *("verified", "seconds", "message", "sense", "disputed"),
)


@dataclass(frozen=True)
class Plan:
    labels: list[dict[str, Any]]  # the columns that are known before each run
    tasks: list[Task]
    swept: list[str]  # the columns of the sweep
    facts: dict[str, Any]  # for the record


def plan(
    paths: Sequence[Path],
    solvers: str | Sequence[str] | None,
    sweep: Mapping[str, Any],
    repeats: int,
    seed: int,
    time_limit: float,
    model: Path | None,
    overrides: Mapping[str, Any],
    runner: Runner,
) -> Plan:
    repeats = Option("repeats", 1, number(1, MAX_RUNS, whole=True), "").read(repeats, "compare")
    seeds = range(seed := SEED.read(seed, "compare"), seed + repeats)
    time_limit = Option("the time limit", 0, number(0, 10**6), "").read(time_limit, "compare")
    if not paths and model is None:
        raise InputError("There is nothing to compare. Give .dat files, a folder, or a model.")
    given = None if solvers is None else entrants_of(solvers)
    if model is None and runner.scheduler is None:  # or else it may be known only there
        for entrant in given or ():
            find_solver(plain_name(entrant.name))
    if not isinstance(sweep, Mapping):
        raise InputError('sweep must map each parameter to its values, as {"term": [6, 12]}.')
    sweep = {name: _values(name, values) for name, values in sweep.items()}
    swept = [f"{name} (swept)" if name in COLUMNS else name for name in sweep]
    own_files = model_files(model) if model else ()
    sources = sources_of(paths) or [Source(None, (), None)]
    common = Request(None, model, None, 0, dict(overrides), None, {}, seed, time_limit)
    requests = [_request(common, source, own_files) for source in sources]
    entrants = [given] * len(sources) if given else _suitable(sources, requests, own_files, runner)
    count = sum(map(len, entrants)) * math.prod(map(len, sweep.values())) * repeats
    if count > MAX_RUNS:
        raise InputError(f"That is {count:,} runs, and the limit is {MAX_RUNS:,}. Split it up.")

    labels, tasks = [], []
    for source, request, suited in zip(sources, requests, entrants, strict=True):
        files, name = (*source.files, *own_files), str(source.path or model)
        content = key_of(name, digest_of(files), time_limit, versions())
        seeded = [
            (e, s) for e in suited for s in ([e.options["seed"]] if "seed" in e.options else seeds)
        ]
        known = {"instance": name, "problem": source.problem or ""}
        for values, (entrant, seed) in product(product(*sweep.values()), seeded):
            changes = {**overrides, **dict(zip(sweep, values, strict=True))}
            solver, options = entrant.name, entrant.options
            key = key_of(content, list(changes.items()), solver, sorted(options.items()), seed)
            run = replace(request, solver=solver or None, options=options, seed=seed)
            tasks.append(Task(key, f"{_WORKER}:run", replace(run, overrides=changes), files))
            own = {"solver": entrant.label, "seed": seed, **dict(zip(swept, values, strict=True))}
            labels.append(known | own)
    facts = {
        "instances": [str(source.path) for source in sources if source.path],
        "model": model and str(model),
        "solvers": list(dict.fromkeys(label["solver"] for label in labels)),
        "sweep": sweep,
        "overrides": dict(overrides),
        "seeds": list(seeds),
        "time_limit": time_limit,
    }
    return Plan(labels, tasks, swept, facts)


def _values(name: str, given: Any) -> list[Any]:
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    values = [each.item() if hasattr(each, "item") else each for each in listed]
    if not values or not all(isinstance(each, str | int | float) for each in values):
        raise InputError(f"The sweep of {name} needs one or more numbers or names.")
    return list(dict.fromkeys(values))


def _request(common: Request, source: Source, own_files: Sequence[Path]) -> Request:
    size = sum(file.stat().st_size for file in (*source.files, *own_files) if file.is_file())
    return replace(common, instance=source.path, problem=source.problem, size=size)


def _suitable(
    sources: Sequence[Source],
    requests: Sequence[Request],
    own_files: tuple[Path, ...],
    runner: Runner,
) -> list[list[Entrant]]:
    """An instance that names no known problem gets one run, which says what is wrong with it."""
    names = [problems()[s.problem].solvers if s.problem in problems() else () for s in sources]
    if own_files:
        # Only a worker runs the user's code. One instance that loads speaks for all.
        names = [()] * len(sources)
        for source, request in zip(sources[:5], requests, strict=False):
            task = Task("", f"{_WORKER}:suitable", request, (*source.files, *own_files))
            ((_, ending),) = runner.run([task], None)
            if ending.how == "done" and ending.value:
                names = [ending.value] * len(sources)
                break
    return [[Entrant(name, name, {}) for name in each or [""]] for each in names]
