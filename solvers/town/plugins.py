"""`policy_search`, and any MIP solver on either of the town's problems."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tariffopt.models.errors import UnsupportedModel
from tariffopt.models.options import GAP, SEED, Option, Settings, yes_or_no
from tariffopt.solvers.algebra.reader import Source
from tariffopt.solvers.answer import Answer, NoAnswer
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.linear.choosing import MIP_SOLVER, engine_maker
from tariffopt.solvers.mip import MipSolver
from tariffopt.solvers.plugin import ShapeSolver, anytime
from tariffopt.solvers.selection.search import Search
from tariffopt.solvers.selection.shape import Reading
from tariffopt.solvers.starts import SMALL, starts_for, stock_start
from tariffopt.solvers.town.hourly import read_hourly
from tariffopt.solvers.town.policies import read_policies

DEFAULT_SECONDS = 60


class PolicySearch(ShapeSolver):
    NAME = "policy_search"
    OPTIONS = (replace(GAP, default=0), SEED, MIP_SOLVER)
    BILEVEL = ANYTIME = True

    def find(self, source: Source, settings: Settings, deadline: Deadline) -> Answer:
        return _solve(read_policies(source), settings["mip_solver"], {}, settings, deadline, True)


class PolicyMip(MipSolver):
    """The Pyomo solver `name` on the model's selection."""

    def find(
        self, source: Source, settings: Settings, own: dict[str, Any], deadline: Deadline
    ) -> Answer:
        deadline, reading = deadline.or_within(DEFAULT_SECONDS), read_policies(source)
        return anytime(lambda: _solve(reading, self.name, own, settings, deadline, False), deadline)


class HourlyMip(MipSolver):
    OPTIONS = (
        *MipSolver.OPTIONS,
        Option("decompose", None, yes_or_no, "class_pricing: by the hour; by default unless small"),
    )

    def find(
        self, source: Source, settings: Settings, own: dict[str, Any], deadline: Deadline
    ) -> Answer:
        deadline = deadline.or_within(DEFAULT_SECONDS)
        try:
            reading = read_hourly(source)
        except UnsupportedModel:  # a variant that is no selection may still be a MIP
            return super().find(source, settings, own, deadline)
        if (split := settings["decompose"]) is None:
            # Another solver, or HiGHS with options of its own, is meant to see the whole MIP.
            split = self.name == "highs" and not own and reading.selection.options > SMALL
        return anytime(lambda: _solve(reading, self.name, own, settings, deadline, split), deadline)


def rough_hourly() -> HourlyMip:
    """For an answer that is only a start."""
    return HourlyMip("highs", default_gap=1e-2)


def _solve(
    reading: Reading,
    name: str,
    options: Mapping[str, Any],
    settings: Settings,
    deadline: Deadline,
    decompose: bool,
) -> Answer:
    sense, gap = reading.algebra.sense, settings["gap"]
    engine = engine_maker(name, gap, settings["seed"], options or None)

    def report(objective: float, bound: float) -> None:
        deadline.report(float(sense * objective), float(sense * bound))

    search = Search(reading.selection, engine, gap, deadline, report)
    # Another solver, or HiGHS with options of its own, is left to find its own way.
    is_helped = name == "highs" and not options and reading.selection.options > SMALL
    if is_helped:
        search.begin_from(map(reading.restriction, starts_for(reading.algebra, deadline)))
    if decompose:
        search.by_blocks()
    if is_helped and not search.is_ended:
        search.begin_from(map(reading.restriction, stock_start(reading.algebra, deadline)))
        search.improve()
    if not search.is_ended:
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
