"""`policy_search`, and any MIP solver on either of the town's problems."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from tariffopt.models.errors import UnsupportedModel
from tariffopt.models.options import SEED, Option, yes_or_no
from tariffopt.solvers.answer import Answer, NoAnswer
from tariffopt.solvers.bilevel.plugin import MIP_SOLVER, installed_mip_solver
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.external import ExternalSolver
from tariffopt.solvers.linear.engine import Engine, Highs
from tariffopt.solvers.linear.program import Program
from tariffopt.solvers.linear.pyomo_engine import PyomoEngine
from tariffopt.solvers.mip import GAP, MipSolver
from tariffopt.solvers.plugin import NativeSolver, with_progress
from tariffopt.solvers.selection.reader import Reading
from tariffopt.solvers.selection.search import Search
from tariffopt.solvers.town.hourly import read_hourly
from tariffopt.solvers.town.policies import read_policies

DEFAULT_SECONDS = 60
_SMALL = 500  # binaries, up to which the whole MIP is the quicker


class PolicySearch(NativeSolver):
    NAME = "policy_search"
    OPTIONS = (replace(GAP, default=0), SEED, MIP_SOLVER)
    BILEVEL = ANYTIME = True

    def find(self, model: Any, settings: Mapping[str, Any], deadline: Deadline) -> Answer:
        name = installed_mip_solver(settings["mip_solver"])
        return _solve(read_policies(model), name, {}, settings, deadline, decompose=True)


@dataclass(frozen=True)
class TownMip(MipSolver):
    """The Pyomo solver `name` on the model's selection."""

    read: ClassVar[Callable[[Any], Reading]]

    def answer(self, model: Any, options: Mapping[str, Any], deadline: Deadline) -> Answer:
        settings, others = self.divided(options)
        if not deadline.is_limited():
            deadline = deadline.within(DEFAULT_SECONDS)
        try:
            try:
                reading = type(self).read(model)
            except UnsupportedModel as refusal:
                return self._otherwise(model, options, deadline, refusal)
            if (decompose := settings.get("decompose", False)) is None:
                # Another solver, or HiGHS with options of its own, is meant to see the whole MIP.
                decompose = (
                    self.name == "highs" and not others and reading.selection.options > _SMALL
                )
            with deadline.ended_by_ctrl_c():
                answer = _solve(reading, self.name, others, settings, deadline, decompose)
            return with_progress(answer, deadline)
        except NoAnswer as end:
            return end.answer

    def _otherwise(
        self, model: Any, options: Mapping[str, Any], deadline: Deadline, refusal: Exception
    ) -> Answer:
        raise UnsupportedModel(f"{self.name} cannot solve this model: {refusal}") from None


class PolicyMip(TownMip):
    read = read_policies


class HourlyMip(TownMip):
    read = read_hourly
    OPTIONS = (
        *TownMip.OPTIONS,
        Option("decompose", None, yes_or_no, "class_pricing: by the hour; by default unless small"),
    )

    def _otherwise(
        self, model: Any, options: Mapping[str, Any], deadline: Deadline, refusal: Exception
    ) -> Answer:
        """A variant that is no selection may still be a MIP."""
        plain = MipSolver(self.name, self.transformation, self.default_gap)
        return plain.answer(model, {k: v for k, v in options.items() if k != "decompose"}, deadline)


def _solve(
    reading: Reading,
    name: str,
    options: Mapping[str, Any],
    settings: Mapping[str, Any],
    deadline: Deadline,
    decompose: bool,
) -> Answer:
    sense, gap, seed = reading.sense, settings["gap"], settings["seed"]
    external = ExternalSolver(name, options, 0.99 * gap, seed)

    def engine(program: Program) -> Engine:
        if name == "highs" and not options:
            return Highs(program, 0.99 * gap, seed)
        return PyomoEngine(program, external)

    def report(objective: float, bound: float) -> None:
        deadline.report(float(sense * objective), float(sense * bound))

    search = Search(reading.selection, engine, gap, deadline, report)
    if decompose:
        search.by_blocks()
    else:
        search.whole()
    if search.best is None:
        if search.bound == math.inf:
            raise NoAnswer("infeasible", "No prices keep all the limits.")
        deadline.enforce()
        raise NoAnswer("no_solution", f"{name} stopped with no answer.")
    bounded, bound = search.bound > -math.inf, float(search.bound)
    shortfall = (search.objective - bound) / (abs(search.objective) or 1)
    return Answer(
        "optimal" if search.is_proved else "feasible",
        reading.values(search.best),
        sense * search.objective,
        sense * bound if bounded else None,
        {"gap": shortfall if bounded else None, "nodes": search.nodes},
    )
