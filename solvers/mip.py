"""Solving a model with an LP or MIP solver: transform a copy, solve it, carry the answer back."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from tariffopt.models.check import TOLERANCE, check_values
from tariffopt.models.errors import UnsupportedModel
from tariffopt.models.options import SEED, Option, number, settle
from tariffopt.models.structure import single_level_objective, sole_objective
from tariffopt.solvers.answer import Answer, NoAnswer
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.external import ExternalSolver
from tariffopt.solvers.separable.reader import free_variables, span_of

GAP = Option(
    "gap", 1e-4, number(0, 1), "The relative gap that counts as optimal; a problem may ask for less"
)
_TIE = 1e-12


@dataclass(frozen=True)
class MipSolver:
    """The Pyomo solver `name`, behind the transformation that a problem needs."""

    name: str
    transformation: str
    default_gap: float = GAP.default
    tie_break: Callable[[Any], Any] | None = None

    OPTIONS: ClassVar[Sequence[Option]] = (GAP, SEED)

    def divided(self, options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The settings of OPTIONS, and the other options, which go to the solver itself."""
        ours = {each.name: options[each.name] for each in self.OPTIONS if each.name in options}
        others = {name: value for name, value in options.items() if name not in ours}
        return settle(self.OPTIONS, {"gap": self.default_gap, **ours}, self.name), others

    def answer(self, model: Any, options: Mapping[str, Any], deadline: Deadline) -> Answer:
        settings, others = self.divided(options)
        solver = ExternalSolver(self.name, others, **settings)
        try:
            search = _Search(model, self.transformation, solver, deadline)
            answer = search.optimise(settings["gap"])
        except NoAnswer as end:
            return end.answer
        except UnsupportedModel as refusal:
            raise UnsupportedModel(f"{self.name} cannot solve this model: {refusal}") from None
        if self.tie_break and answer.status == "optimal":
            return search.break_ties(answer, self.tie_break)
        return answer


class _Search:
    """Rounds of solving a relaxed copy and tightening it, until its answer is the model's."""

    def __init__(
        self, model: Any, transformation: str, solver: ExternalSolver, deadline: Deadline
    ) -> None:
        self._solver, self._deadline = solver, deadline
        single_level_objective(model)
        self._originals = list(free_variables(model).values())
        # The rewriting deactivates rows, so answers are judged on a copy that it never saw.
        self._judge, self._copy = model.clone(), model.clone()
        for suffix in self._copy.component_objects(pyo.Suffix):
            suffix.direction = pyo.Suffix.LOCAL  # the duals of a rewritten copy mean nothing
        self._twins = list(free_variables(self._copy).values())
        self._form = pyo.TransformationFactory(transformation).relaxation(self._copy)
        self._aim = sole_objective(self._copy)
        self._extra = pyo.Block(concrete=True)
        self._copy.add_component(unique_component_name(self._copy, "search"), self._extra)
        # Solvers reject a model with no row, as when every variable is fixed.
        self._extra.anchor = pyo.Var()
        self._extra.row = pyo.Constraint(expr=self._extra.anchor == 0)
        self._rounds = 0

    def optimise(self, gap: float) -> Answer:
        sense = int(self._aim.sense)
        best, bound = None, None
        while True:
            try:
                run = self._solver.run(self._copy, self._deadline)
            except NoAnswer:
                if best is None:
                    raise
                break
            self._rounds += 1
            bound = run.bound if run.bound is not None else bound
            found = self._candidate()
            if found and (best is None or sense * found[0] <= sense * best[0]):
                best = found
            if not run.finished or not self._form.tighten():
                break
        if best is None:
            self._deadline.enforce()
            raise NoAnswer("no_solution", "The solver's answer breaks the model's constraints.")

        objective, values = best
        shortfall = math.inf if bound is None else max(0.0, sense * (objective - bound))
        proved = shortfall <= gap * abs(objective) + TOLERANCE * max(1, abs(objective))
        return Answer(
            "optimal" if proved else "feasible",
            values,
            objective,
            None if bound is None else objective - sense * shortfall,
            {"rounds": self._rounds},
        )

    def break_ties(self, answer: Answer, preference: Callable[[Any], Any]) -> Answer:
        """The most preferred answer that is no worse, or the same one if none is found."""
        assert answer.objective is not None
        sense, size = int(self._aim.sense), max(1, abs(answer.objective))
        limit = sense * answer.objective + _TIE * size
        # The row is looser than the test below, since the solver rounds differently.
        cost = sense * self._aim.expr + self._extra.anchor
        self._extra.no_worse = pyo.Constraint(expr=cost <= limit + 10 * _TIE * size)
        self._aim.expr = -sense * preference(self._copy)
        try:
            while self._solver.run(self._copy, self._deadline).finished:
                found = self._candidate()
                if found and sense * found[0] <= limit:
                    return replace(answer, values=found[1])
                if not self._form.tighten():
                    break
        except NoAnswer:
            pass
        return answer

    def _candidate(self) -> tuple[float, list[tuple[Any, float]]] | None:
        """The copy's values with their true objective, if they keep the true constraints."""
        values = []
        judged = free_variables(self._judge).values()
        for original, twin, variable in zip(self._originals, self._twins, judged, strict=True):
            value = _snapped(twin.value, original)
            variable.set_value(value, skip_validation=True)
            values.append((original, value))
        verdict = check_values(self._judge, None, None)
        if not verdict.verified or verdict.objective is None:
            return None
        return verdict.objective, values


def _snapped(value: float | None, variable: Any) -> float:
    """A solver's value without its noise. It gives none to a variable that nothing mentions."""
    span = span_of(variable)
    value = min(max(value or 0, span.low), span.high)
    if span.members is not None and not span.whole:
        return float(span.members[abs(span.members - value).argmin()])
    return round(value) if span.whole or abs(value - round(value)) < 1e-11 else value
