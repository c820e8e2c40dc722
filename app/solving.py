"""`tariffopt.solve`: choose a solver, run it, and check its answer."""

from collections.abc import Iterator, Mapping
from itertools import chain
from time import perf_counter
from typing import Any

import pyomo.environ as pyo

from tariffopt.loading import LOADING_SECONDS
from tariffopt.models.check import check_values
from tariffopt.models.errors import InputError, UnsupportedModel, quoted, suggestion
from tariffopt.models.options import SEED, settle
from tariffopt.models.solution import read_solution
from tariffopt.models.structure import sole_objective
from tariffopt.problems import Problem, problem_name, problem_of
from tariffopt.solvers.answer import Answer
from tariffopt.solvers.catalogue import SOLVERS
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.external import is_installed
from tariffopt.solvers.mip import MipSolver
from tariffopt.solvers.plugin import NativeSolver
from tariffopt.solvers.result import Result

Solver = NativeSolver | MipSolver

_USERS_OWN = Problem("", "A model that is no variant of ours", solvers=(*SOLVERS, "highs"))


def solve(
    model: Any,
    solver: str | None = None,
    *,
    time_limit: float | None = None,
    seed: int | None = None,
    **options: Any,
) -> Result:
    """Solve a concrete model, leave the answer in its variables, and return it checked.

    With no `solver`, the fastest one that takes the model and the options is used. Raises
    UnsupportedModel if the model is refused, and InputError for a bad name or option.
    """
    return solve_with(model, solver, options, time_limit, seed)


def solve_with(
    model: Any,
    solver: str | None,
    options: Mapping[str, Any],
    time_limit: float | None = None,
    seed: int | None = None,
) -> Result:
    """`solve`, for options whose names come from a user and may be any text."""
    sole_objective(model)
    problem = problem_of(model)
    candidates = _candidates(solver, problem, options)

    first = next(candidates)  # imports the solver, which is no part of its time
    start = perf_counter()
    deadline = Deadline(time_limit)
    name, answer = _first_answer(model, chain([first], candidates), options, seed, deadline)
    answer.write_values()
    solved = perf_counter()
    verdict = check_values(model, answer.objective, answer.bound) if answer.has_solution else None
    checked = perf_counter()

    status, details = answer.status, dict(answer.details)
    if verdict and not verdict.verified:
        status = "no_solution"
        details["message"] = f"The answer failed the check: {' '.join(verdict.violations[:3])}"
    derived = problem.hook("DERIVED", ()) if problem else ()
    verified = bool(verdict and verdict.verified)
    return Result(
        problem=problem_name(model),
        solver=name,
        status=status,
        objective=answer.objective if verified else None,
        bound=answer.bound if verified else None,
        verified=verified,
        seconds={
            **LOADING_SECONDS.get(model, {"read": 0.0, "build": 0.0}),
            "solve": solved - start,
            "check": checked - solved,
        },
        solution=read_solution(model, derived) if verdict else {},
        details=details,
    )


def find_solver(name: str, problem: Problem | None) -> Solver:
    """One of our plugins, or an installed LP or MIP solver behind the problem's transformation."""
    if name in SOLVERS:
        return SOLVERS[name]()
    if not is_installed(name):
        known = "is not installed" if name in pyo.SolverFactory else "is not known"
        raise InputError(
            f"The solver {quoted(name)} {known}. {suggestion(name, _USERS_OWN.solvers)}"
        )
    route = problem or _USERS_OWN
    tie_break = problem.hook("tie_break") if problem else None
    return MipSolver(name, route.transformation, route.gap, tie_break)


def _candidates(
    name: str | None, problem: Problem | None, options: Mapping[str, Any]
) -> Iterator[tuple[str, Solver]]:
    """The named solver, or else each of the problem's that declares all the options."""
    if name is not None:
        yield name, find_solver(name, problem)
        return
    names = (problem or _USERS_OWN).solvers
    any_able = False
    for each in names:
        solver = find_solver(each, problem)
        if options.keys() <= {option.name for option in solver.OPTIONS}:
            any_able = True
            yield each, solver
    if not any_able:
        settle(find_solver(names[0], problem).OPTIONS, options, names[0])


def _first_answer(
    model: Any,
    candidates: Iterator[tuple[str, Solver]],
    options: Mapping[str, Any],
    seed: int | None,
    deadline: Deadline,
) -> tuple[str, Answer]:
    seeding = {} if seed is None else {"seed": SEED.read(seed, "solve")}
    refusals = []
    for name, solver in candidates:
        seeded = {**seeding, **options} if SEED in solver.OPTIONS else options
        try:
            return name, solver.answer(model, seeded, deadline)
        except UnsupportedModel as refusal:
            refusals.append(str(refusal))
    raise UnsupportedModel("\n".join(refusals))
