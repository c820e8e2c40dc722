"""`mixmip` as a Pyomo solver."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tariffopt.models.errors import InputError, quoted
from tariffopt.models.options import SEED, Option, number
from tariffopt.solvers.answer import Answer, NoAnswer
from tariffopt.solvers.bilevel.answers import answer_at
from tariffopt.solvers.bilevel.big_m import Limits, forced_limits, proved_limits
from tariffopt.solvers.bilevel.branching import EngineMaker, Tree
from tariffopt.solvers.bilevel.conditions import optimality_conditions
from tariffopt.solvers.bilevel.pairs import Pairs
from tariffopt.solvers.bilevel.reader import read_bilevel
from tariffopt.solvers.catalogue import plugins
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.external import ExternalSolver, is_installed
from tariffopt.solvers.linear.engine import Highs
from tariffopt.solvers.linear.pyomo_engine import PyomoEngine
from tariffopt.solvers.mip import GAP
from tariffopt.solvers.plugin import NativeSolver

BIG_M = Option(
    "big_m", None, number(1e-6, 10**12), "Force this M everywhere; nothing is then proved"
)
MIP_SOLVER = Option("mip_solver", "highs", str, "Any installed Pyomo MIP solver")
_LISTED = Option(
    "list_big_m", 100, number(0, 10**9, whole=True), "How many Ms to list, the largest first"
)
_SMALL = 40  # pairs; the last digits of so small a problem's gap cost next to nothing


class MixMIPSolver(NativeSolver):
    NAME = "mixmip"
    OPTIONS = (GAP, SEED, MIP_SOLVER, BIG_M, _LISTED)
    BILEVEL = ANYTIME = True

    def find(self, model: Any, settings: Mapping[str, Any], deadline: Deadline) -> Answer:
        problem, variables = read_bilevel(model)
        conditions = optimality_conditions(problem)
        forced, gap = settings["big_m"] is not None, settings["gap"]
        target = gap if len(conditions.pairs) > _SMALL else 0
        engines = engine_maker(settings["mip_solver"], target, settings["seed"])
        if forced:
            limits = forced_limits(conditions, settings["big_m"])
        else:
            limits = proved_limits(conditions, deadline)
        tree = Tree(Pairs(conditions), limits, engines, forced)
        if not forced:
            tree.begin_with_the_relaxation(deadline)

        def watch(objective: float, bound: float) -> bool:
            deadline.report(problem.sense * objective, None if forced else problem.sense * bound)
            return False

        tree.search(target, deadline, watch)
        if tree.unbounded:
            raise NoAnswer("unbounded", "The leader's objective improves without limit.")
        if tree.best is None:
            raise _why_none(tree, settings["big_m"], deadline)
        bound = -math.inf if forced else tree.bound
        proved = tree.objective - bound <= tree.tolerance(gap)
        details = _details(tree, limits, settings["list_big_m"])
        return answer_at(problem, variables, tree.best, bound, proved, **details)


def engine_maker(name: str, gap: float, seed: int) -> EngineMaker:
    # A little less than the gap, since the answer's last digits are settled afterwards.
    gap *= 0.99
    if name == "highs":
        return lambda program, units: Highs(program, gap, seed, units)
    solver = ExternalSolver(installed_mip_solver(name), {}, gap, seed)
    return lambda program, units: PyomoEngine(program, solver)


def installed_mip_solver(name: str) -> str:
    if name in plugins() or not is_installed(name):
        raise InputError(f"mip_solver: {quoted(name)} is not an installed MIP solver. Try highs.")
    return name


def _why_none(tree: Tree, big_m: float | None, deadline: Deadline) -> NoAnswer:
    if tree.bound < math.inf:
        deadline.enforce()
        return NoAnswer("no_solution", "The MIP solver gave no answer that the followers accept.")
    if big_m is not None:
        return NoAnswer(
            "no_solution", f"There is no answer within big_m={big_m:g}. Leave the option out."
        )
    return NoAnswer(
        "infeasible", "At no move of the leader do the followers' best replies keep all the rows."
    )


def _details(tree: Tree, limits: list[Limits], listed: int) -> dict[str, Any]:
    used = [m for place in np.flatnonzero(tree.with_binary) for m in limits[place].listing()]
    return {
        "nodes": tree.nodes,
        "pairs": len(limits),
        "pairs_without_big_m": [limits[j].pair.name for j in np.flatnonzero(~tree.with_binary)],
        "big_m": sorted(used, key=lambda entry: entry["value"], reverse=True)[:listed],
    }
