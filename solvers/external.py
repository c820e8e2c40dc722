"""One run of an installed Pyomo LP or MIP solver, with their differences evened out."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.opt import SolverStatus, TerminationCondition

from tariffopt.models.errors import InputError, UnsupportedModel, quoted, suggestion
from tariffopt.solvers.answer import NoAnswer
from tariffopt.solvers.deadline import Deadline

# Each solver's own names for the relative gap and the seed.
_DIALECTS = {
    "cbc": ("ratioGap", "randomCbcSeed"),
    "cplex": ("mip_tolerances_mipgap", "randomseed"),
    "glpk": ("mipgap", "seed"),
    "gurobi": ("MIPGap", "Seed"),
    "highs": ("mip_rel_gap", "random_seed"),
    "scip": ("limits/gap", "randomization/randomseedshift"),
}
_UNDECIDED = (TerminationCondition.unbounded, TerminationCondition.infeasibleOrUnbounded)


def is_installed(name: str) -> bool:
    # Pyomo would take any other name for a program to run.
    if name not in pyo.SolverFactory:
        return False
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        return bool(pyo.SolverFactory(name).available(exception_flag=False))


@dataclass(frozen=True)
class Run:
    """A solution is loaded in the model; this is what is known of it."""

    finished: bool
    bound: float | None


class ExternalSolver:
    def __init__(self, name: str, options: Mapping[str, Any], gap: float, seed: int) -> None:
        family = next((family for family in _DIALECTS if family in name), None)
        common = dict(zip(_DIALECTS[family], (gap, seed), strict=True)) if family else {}
        if family == "highs":
            options = checked_by_highs(name, options)
        self._name, self._options = name, {**common, **options}

    def run(self, model: pyo.Model, deadline: Deadline) -> Run:
        """Solve and load the values, or raise NoAnswer."""
        results = self._solve(model, deadline)
        condition = results.solver.termination_condition
        if condition in _UNDECIDED:
            condition = self._decide(model, deadline)
        if condition == TerminationCondition.infeasible:
            raise NoAnswer("infeasible", "No values meet all the bounds and constraints.")
        if condition == TerminationCondition.unbounded:
            raise NoAnswer("unbounded", "The objective improves without limit.")
        if not len(results.solution):
            deadline.enforce()
            raise NoAnswer("no_solution", f"{self._name} stopped with no answer: {condition}.")
        results.solver.status = SolverStatus.ok  # or Pyomo refuses an answer cut short
        model.solutions.load_from(results)
        objective = next(model.component_data_objects(pyo.Objective, active=True))
        bound = results.problem.lower_bound if objective.sense > 0 else results.problem.upper_bound
        finished = condition == TerminationCondition.optimal
        if bound is None or not math.isfinite(bound):
            bound = pyo.value(objective) if finished else None
        return Run(finished, bound)

    def _solve(self, model: pyo.Model, deadline: Deadline) -> Any:
        deadline.enforce()
        left = deadline.remaining()
        limit = max(left, 1e-3) if math.isfinite(left) else None
        try:
            # A fresh one each time: HiGHS keeps its options, and prints when a model is updated.
            return pyo.SolverFactory(self._name).solve(
                model, load_solutions=False, timelimit=limit, options=self._options
            )
        except (ApplicationError, RuntimeError, TypeError, ValueError) as error:
            cause = " ".join(str(error).split())[:300]
            raise UnsupportedModel(
                f"run as an LP or MIP solver, it failed with: {cause}"
            ) from error

    def _decide(self, model: pyo.Model, deadline: Deadline) -> Any:
        """Tell unbounded from infeasible, by looking for any solution at all."""
        objective = next(model.component_data_objects(pyo.Objective, active=True))
        aim, objective.expr = objective.expr, 0
        try:
            condition = self._solve(model, deadline).solver.termination_condition
        finally:
            objective.expr = aim
        if condition == TerminationCondition.optimal:
            return TerminationCondition.unbounded
        return TerminationCondition.infeasible if condition in _UNDECIDED else condition


def checked_by_highs(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Pyomo lets HiGHS ignore a misspelt option or a bad value, so ask HiGHS itself."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    checked = {}
    for option, value in options.items():
        if highs.getOptionType(option)[0] != highspy.HighsStatus.kOk:
            known = ["gap", "seed", *(key for key in dir(highs.getOptions()) if key[0] != "_")]
            raise InputError(f"{name} has no option {quoted(option)}. {suggestion(option, known)}")
        if highs.setOptionValue(option, str(value)) != highspy.HighsStatus.kOk:
            raise InputError(f"{name}: {option} cannot be {quoted(value)}. See HiGHS's manual.")
        checked[option] = highs.getOptionValue(option)[1]
        highs.setOptionValue("output_flag", False)
    return checked
