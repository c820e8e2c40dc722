"""The registry of problems: where each one's parts live, and what solves it."""

import sys
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from tariffopt.models.errors import InputError, quoted, suggestion
from tariffopt.solvers.catalogue import added

if TYPE_CHECKING:
    from tariffopt.models.traits import Traits


@dataclass(frozen=True)
class Problem:
    """A problem's registration. Its modules are found by its name, and imported on first use.

    `tariffopt.models.NAME` has `declare()`, whose model has NAME as its `declared_by` and carries
    the problem's `Traits`. Another package's `module` may give the functions `derive(model)`,
    `tie_break`, `summarise` and `drawn` in their place, and its model a function `audit`.

    `tariffopt.instances.NAME` holds the examples and `generator`, which has `OPTIONS` and
    `generate(seed, **options)`.
    """

    name: str
    summary: str
    solvers: tuple[str, ...]  # in the order in which they are tried: the fastest first
    unasked: tuple[str, ...] | None = None  # those that are tried if none is named, if not all
    transformation: str = "tariffopt.piecewise"  # what an LP or MIP solver needs first
    gap: float = 1e-4  # what it is asked to prove
    # The rest name what a problem has of its own, to be imported on use.
    mip: str = "tariffopt.solvers.mip:MipSolver"  # runs that solver
    module: str | None = None  # has `declare`, in a problem from another package
    view: str | None = None  # makes a result's page; see tariffopt.views
    explain: str | None = None  # says why a model is infeasible
    tables: str | None = None  # reads data from a CSV file or a workbook

    @property
    def model(self) -> ModuleType:
        return import_module(self.module or f"tariffopt.models.{self.name}")

    @property
    def generator(self) -> ModuleType | None:
        """Another package's is its `module`, if that has `generate` and `OPTIONS`."""
        if self.module:
            return self.model if hasattr(self.model, "generate") else None
        return import_module(f"tariffopt.instances.{self.name}.generator")

    @property
    def examples(self) -> list[Path]:
        if self.module:
            return []
        folder = files(f"tariffopt.instances.{self.name}")
        return sorted(Path(str(file)) for file in folder.iterdir() if file.name.endswith(".dat"))


PROBLEMS = {
    problem.name: problem
    for problem in (
        Problem(
            "contract",
            "The power to subscribe in each time class of a grid contract",
            solvers=("optim_sp", "scaling_pav", "chain_dp", "highs"),
            gap=0,  # the flow's relaxation is integral, so an exact proof is free
            view="tariffopt.views.contract",
        ),
        Problem(
            "day_ahead",
            "A price for each slot, for devices that run when it is cheapest",
            solvers=("price_search", "mixmip", "ph", "psh", "base_case"),
            view="tariffopt.views.day_ahead",
        ),
        Problem(
            "tlou",
            "A fee and two prices for a booked capacity: what they cost and what they guarantee",
            solvers=("slea", "plea"),
            view="tariffopt.views.tlou",
        ),
        Problem(
            "class_pricing",
            "A price for each class and hour of a town, from measured curves",
            solvers=("highs",),
            mip="tariffopt.solvers.town.plugins:HourlyMip",
            view="tariffopt.views.town",
            explain="tariffopt.solvers.town.obstacles:explain",
            tables="tariffopt.instances.class_pricing.curves:read_curves",
        ),
        Problem(
            "tou_pricing",
            "A price for each class and period of a town, from a utility function",
            solvers=("policy_search", "highs"),
            transformation="tariffopt.tabulate",
            mip="tariffopt.solvers.town.plugins:PolicyMip",
            view="tariffopt.views.town",
            explain="tariffopt.solvers.town.obstacles:explain",
        ),
        Problem(
            "plan_switching",
            "When a household should move between a fixed-rate and a variable-rate plan",
            solvers=("switch_dp", "ofa", "gchase", "gchase_random", "cchase", "highs"),
            unasked=("switch_dp", "highs"),
            gap=0,
            view="tariffopt.views.plan_switching",
        ),
    )
}


@cache
def problems() -> dict[str, Problem]:
    """Ours, and those of other packages. One that is broken must not stop the rest."""
    found = dict(PROBLEMS)
    for name, point in added("problems").items():
        try:
            problem = point.load()
            if not isinstance(problem, Problem) or problem.name != name or not problem.module:
                raise TypeError("it must be a Problem of that name, with a module")
            found.setdefault(name, problem)
        except Exception as error:
            print(f"Warning: the problem {name} is left out: {error}.", file=sys.stderr)
    return found


def find_problem(name: object) -> Problem:
    if not isinstance(name, str) or (name not in PROBLEMS and name not in problems()):
        raise InputError(f"there is no problem {quoted(name)}. {suggestion(name, problems())}")
    return PROBLEMS.get(name) or problems()[name]


def problem_name(model: Any) -> str:
    """What a model's `problem` parameter says, or else the model's own name."""
    import pyomo.environ as pyo

    param = model.component("problem")
    if param is None or param.ctype is not pyo.Param or param.is_indexed():
        return str(model.local_name)
    if param.is_constructed():
        return str(param.extract_values().get(None, model.local_name))
    return param.default() if isinstance(param.default(), str) else str(model.local_name)


def problem_of(model: Any) -> Problem | None:
    """The problem that a model is, or is a variant of. None for a user's own model."""
    from tariffopt.models.traits import declared_by

    name = declared_by(model)
    return (PROBLEMS.get(name) or problems().get(name)) if name else None


def traits_for(model: Any) -> "Traits":
    """The model's traits, with those that another package's module gives."""
    from tariffopt.models.traits import traits_of

    problem = problem_of(model)
    module = vars(problem.model) if problem and problem.module else {}
    given = {name: module[name] for name in module.keys() & {"tie_break", "summarise", "drawn"}}
    if "derive" in module:
        given["derive"] = lambda m, _: module["derive"](m)
    return replace(traits_of(model), **given)
