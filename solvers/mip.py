"""Solving a model with an LP or MIP solver: make it linear, solve, and tighten where needed."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.var import VarData
from pyomo.core.expr import NumericValue

from tariffopt.models.check import TOLERANCE, check_values
from tariffopt.models.options import GAP, SEED, Option, Settings, settle
from tariffopt.models.solution import values_restored
from tariffopt.models.structure import variables_of
from tariffopt.solvers.algebra.form import Form
from tariffopt.solvers.algebra.reader import Source, read_expression
from tariffopt.solvers.algebra.structure import Algebra
from tariffopt.solvers.answer import Answer, NoAnswer, answer_of
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.linear.choosing import EngineMaker, engine_maker
from tariffopt.solvers.linear.engine import Outcome, Watch, believed
from tariffopt.solvers.plugin import anytime
from tariffopt.solvers.reach import within_reach
from tariffopt.solvers.separable.linear_form import LinearForm

_PIECEWISE = "tariffopt.piecewise"
_TIE = 1e-12


@dataclass(frozen=True)
class MipSolver:
    """The Pyomo solver `name`, on a linear form of the model."""

    name: str
    transformation: str = _PIECEWISE
    default_gap: float = GAP.default
    tie_break: Callable[[pyo.Model], NumericValue] | None = None

    OPTIONS: ClassVar[Sequence[Option]] = (GAP, SEED)

    def answer(self, source: Source, options: Mapping[str, Any], deadline: Deadline) -> Answer:
        """Options that are not among OPTIONS go to the solver itself."""
        ours = {each.name: options[each.name] for each in self.OPTIONS if each.name in options}
        others = {name: value for name, value in options.items() if name not in ours}
        settings = settle(self.OPTIONS, {"gap": self.default_gap, **ours}, self.name)
        find = partial(self.find, settings=settings, own=others, deadline=deadline)
        return answer_of(self.name, lambda: within_reach(source, find))

    def find(
        self, source: Source, settings: Settings, own: dict[str, Any], deadline: Deadline
    ) -> Answer:
        return anytime(lambda: self._search(source, settings, own, deadline), deadline)

    def _search(
        self, source: Source, settings: Settings, own: dict[str, Any], deadline: Deadline
    ) -> Answer:
        if self.transformation != _PIECEWISE:  # another package's, which rewrites a copy in place
            plain, copy = MipSolver(self.name), source.model.clone()
            form = pyo.TransformationFactory(self.transformation).relaxation(copy)
            while True:
                answer = plain._search(Source(copy), settings, own, deadline.unheard())
                answer.write_values()
                if answer.status != "optimal" or not form.tighten():
                    originals = (v for v in variables_of(source.model) if not v.fixed)
                    values = [(v, copy.find_component(v).value) for v in originals]
                    return replace(answer, values=values)
        engines = engine_maker(self.name, settings["gap"], settings["seed"], own)
        algebra = source.algebra()
        search = _Search(algebra, engines, deadline)
        answer = search.optimise(self.name, settings["gap"])
        if self.tie_break and answer.status == "optimal":
            preference = self.tie_break(source.model)
            return search.break_ties(answer, read_expression(algebra, "tie_break", preference))
        return answer


class _Search:
    """Rounds of solving a relaxation and tightening it, until its answer is the model's."""

    def __init__(self, algebra: Algebra, engines: EngineMaker, deadline: Deadline) -> None:
        self._algebra, self._engines, self._deadline = algebra, engines, deadline
        self._form = LinearForm(algebra, lazy=True)
        self._is_exact = all(row.is_linear for row in (algebra.objective, *algebra.rows))

    def optimise(self, name: str, gap: float) -> Answer:
        sense, objective, values = self._algebra.sense, math.inf, None
        runs: list[Outcome] = []

        def watch(relaxed: float = math.inf, bound: float = -math.inf) -> bool:
            best = min(objective, relaxed) if self._is_exact else objective
            bounds = (believed(each, best) for each in (bound, *(run.bound for run in runs)))
            self._deadline.report(sense * best, sense * max(bounds))
            return False

        while (outcome := self._solve(self._form.objective, watch)).values is not None:
            if outcome.status == "unbounded":
                break
            runs.append(replace(outcome, values=None))
            if (found := self._candidate(outcome.values)) and found[0] <= objective:
                objective, values = found
            watch()
            if outcome.status != "optimal" or not self._form.tighten(outcome.values):
                break
        if values is None:
            raise self._why_none(name, outcome)

        bound = max(believed(run.bound, objective) for run in runs)
        enough = objective - gap * abs(objective) - TOLERANCE * max(1, abs(objective))
        proved = any(r.status == "optimal" and believed(r.bound, objective) >= enough for r in runs)
        return Answer(
            "optimal" if proved else "feasible",
            values,
            sense * objective + 0.0,
            sense * bound + 0.0 if bound > -math.inf else None,
            {"rounds": len(runs)},
        )

    def break_ties(self, answer: Answer, preference: Form) -> Answer:
        """The most preferred answer that is no worse, or the same one if none is found."""
        assert answer.objective is not None
        aim, size = self._form.objective, max(1, abs(answer.objective))
        if not aim.is_linear or not preference.is_linear:
            return answer
        limit = self._algebra.sense * answer.objective + _TIE * size
        # The row is looser than the test below, since the solver rounds differently.
        self._form.draft.row("no worse", aim.linear, upper=limit - aim.constant + 10 * _TIE * size)
        while (outcome := self._solve(Form().add(preference, -1))).status == "optimal":
            assert outcome.values is not None
            found = self._candidate(outcome.values)
            if found and found[0] <= limit:
                return replace(answer, values=found[1])
            if not self._form.tighten(outcome.values):
                break
        return answer

    def _solve(self, aim: Form, watch: Watch | None = None) -> Outcome:
        program = self._form.draft.program(aim.linear, aim.constant, aim.products)
        return self._engines(program).solve(self._deadline, watch=watch)

    def _why_none(self, name: str, outcome: Outcome) -> NoAnswer:
        if outcome.status == "infeasible":
            return NoAnswer("infeasible", "No values meet all the bounds and constraints.")
        if outcome.status == "unbounded":
            return NoAnswer("unbounded", "The objective improves without limit.")
        self._deadline.enforce()
        if outcome.values is None:
            return NoAnswer(
                "no_solution", f"{name} stopped with no answer. {outcome.cause}".strip()
            )
        return NoAnswer("no_solution", "The solver's answer breaks the model's constraints.")

    def _candidate(self, point: np.ndarray) -> tuple[float, list[tuple[VarData, float]]] | None:
        """The point's values with their true objective, if they keep the true constraints."""
        algebra = self._algebra
        tidy = (span.nearest(x) for span, x in zip(algebra.spans, point.tolist(), strict=False))
        values = list(zip(algebra.variables, tidy, strict=True))
        with values_restored(algebra.model):
            Answer("feasible", values).write_values()
            verdict = check_values(algebra.model, None, None)
        if not verdict.verified or verdict.objective is None:
            return None
        return algebra.sense * verdict.objective, values
