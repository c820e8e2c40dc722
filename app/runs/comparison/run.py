"""One run of a comparison, inside a worker process."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib import import_module, invalidate_caches
from pathlib import Path
from types import ModuleType
from typing import Any

import pyomo.environ as pyo

from tariffopt.core.loading import load
from tariffopt.core.problems import problem_name, problem_of, problems
from tariffopt.core.solving import solve_with, solvers_for
from tariffopt.core.variants import run_model_file
from tariffopt.models.errors import InputError, UnsupportedModel
from tariffopt.models.structure import sole_objective
from tariffopt.runs.batch.worker import Clock
from tariffopt.solvers.catalogue import plugins
from tariffopt.solvers.plugin import THREADS

_WARMING = 600  # seconds
_GRACE = 3
_BYTES_A_SECOND = 50_000  # far slower than any file is read


@dataclass(frozen=True)
class Request:
    instance: Path | None
    model: Path | None
    problem: str | None
    size: int  # of the files, in bytes
    overrides: dict[str, Any]
    solver: str | None
    options: dict[str, Any]
    seed: int
    time_limit: float


def run(request: Request, clock: Clock) -> dict[str, Any]:
    """The columns that the run itself decides."""
    with _fresh_neighbours(request.model and clock.local(request.model)):
        return _row(request, clock)


def _row(request: Request, clock: Clock) -> dict[str, Any]:
    r, row = request, dict[str, Any]()
    try:
        clock.allow(_WARMING, "warming up")
        _warm_up(r.problem, r.solver)
        model = _load(r, clock)
        row = {"problem": problem_name(model), "sense": sole_objective(model).sense.name}
        # The check follows the solver, and takes about as long as loading.
        checking = r.size / _BYTES_A_SECOND + _size_of(model)
        clock.allow(1.2 * r.time_limit + _GRACE + checking, "solving")
        result = solve_with(model, r.solver, r.options, r.time_limit, r.seed)
    except UnsupportedModel as refusal:
        return {**row, "status": "unsupported", "message": str(refusal)}
    except InputError as error:
        return {**row, "status": "error", "message": str(error)}
    except Exception as error:  # a user's model or solver may raise anything
        return {**row, "status": "error", "message": f"{type(error).__name__}: {error}"[:500]}
    return {
        **row,
        "status": result.status,
        "objective": _plain(result.objective),
        "bound": _plain(result.bound),
        "verified": result.verified,
        "seconds": result.seconds["solve"],
        "message": str(result.details.get("message", "")),
    }


def suitable(request: Request, clock: Clock) -> list[str]:
    """The solvers for a variant or a user's own model. None, if it cannot be loaded."""
    try:
        clock.allow(request.time_limit + 10 * _GRACE, "loading")
        assert request.model is not None
        with _fresh_neighbours(file := clock.local(request.model)):
            declared = run_model_file(file)
            return list(solvers_for(declared if problem_of(declared) else _load(request, clock)))
    except Exception:
        return []


@contextmanager
def _fresh_neighbours(model: Path | None) -> Iterator[None]:
    """The modules beside a model may hold its state, or be others in this process's next run."""
    if model is None:
        yield
        return
    before, sys.dont_write_bytecode = set(sys.modules), True
    invalidate_caches()
    folder = model.resolve().parent
    try:
        yield
    finally:
        new = set(sys.modules) - before
        beside = {name for name in new if "." not in name and _is_in(sys.modules[name], folder)}
        for name in new:
            if name.partition(".")[0] in beside:
                del sys.modules[name]


def _is_in(module: ModuleType, folder: Path) -> bool:
    places = getattr(module, "__path__", None) or [getattr(module, "__file__", None) or "/"]
    return any(Path(place).parent == folder for place in places)


def _load(r: Request, clock: Clock) -> pyo.Model:
    clock.allow(r.time_limit + 3 * _GRACE + r.size / _BYTES_A_SECOND, "loading")
    files = [clock.local(r.instance)] if r.instance else []
    return load(*files, model=r.model and clock.local(r.model), overrides=r.overrides)


def _size_of(model: pyo.Model) -> float:
    """Seconds to allow for reading and checking a model that a small file describes."""
    return sum(map(len, model.component_objects(pyo.Var))) / 2_000


def _plain(figure: float | None) -> float | None:
    return None if figure is None else float(figure)


@cache
def _warm_up(problem: str | None, solver: str | None) -> None:
    """Import and compile now, so that no run's time includes it."""
    _start_highs()
    if problem in problems():
        _ = problems()[problem].model.declare(), problems()[problem].mip_solver
    if solver in plugins():
        plugins()[solver]().warm_up()


@cache
def _start_highs() -> None:
    """Its first solve fixes the number of its threads."""
    for module in ("scipy.optimize", "scipy.cluster.hierarchy", "pyomo.contrib.fbbt.fbbt"):
        import_module(module)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(within=pyo.Binary)
    m.row, m.objective = pyo.Constraint(expr=m.x >= 0), pyo.Objective(expr=m.x)
    pyo.SolverFactory("highs").solve(m, options={"threads": int(os.environ.get(THREADS, 0))})
