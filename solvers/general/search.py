"""The global minimum of an Algebra: a point that a judge accepts, and a bound."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from tariffopt.models.check import TOLERANCE
from tariffopt.models.curve import Floats
from tariffopt.solvers.algebra.evaluation import value_of
from tariffopt.solvers.algebra.form import Form, Row
from tariffopt.solvers.algebra.span import Span
from tariffopt.solvers.algebra.structure import Algebra
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.general.bounds import branched_columns, proved_spans
from tariffopt.solvers.general.formulation import Formulation
from tariffopt.solvers.general.lowering import Lowering
from tariffopt.solvers.general.scip import CLOSED, Effort, run_scip
from tariffopt.solvers.linear.engine import Outcome, believed
from tariffopt.solvers.starts import SHARE, Restriction

# The true objective at a point, which has a value for each column; None if it is no answer.
Judge = Callable[[Floats], float | None]
Report = Callable[[float, float], None]  # told the best objective and the bound

_FINE = 1e-9  # the tolerance of a polish
_FEW_NODES = 200
_NEAR = 1e-3  # of a value: how far a polish may move it
_GRACE = 1  # seconds after the deadline, to mend the only answer
_BOXES = (1e3, 1e6, 1e9)
_HUGE = 1e12


class Search:
    """The Algebra's followers are not looked at: give their optimality conditions as rows."""

    def __init__(
        self, algebra: Algebra, judge: Judge, effort: Effort, deadline: Deadline, report: Report
    ) -> None:
        self._algebra, self._judge, self._effort = algebra, judge, effort
        self._deadline, self._report = deadline, report
        self._lowering = Lowering(algebra, proved_spans(algebra, deadline))
        self._base = self._lowering.formulation
        self.best: Floats | None = None
        self.objective = math.inf
        self._bounds: list[float] = []
        self._start: Floats | None = None  # the best point, with the stand-ins' values too
        self._verdicts: dict[bytes, float | None] = {}

    @property
    def bound(self) -> float:
        return max((believed(each, self.objective) for each in self._bounds), default=-math.inf)

    def begin_from(self, starts: Iterable[Restriction]) -> None:
        for fixed, tied in starts:
            part = self._base.copy()
            for j, value in fixed.items():
                part.spans[j] = part.spans[j].narrowed(value, value)
            for first, *others in tied:
                part.rows += [Row({first: 1, j: -1}, origin=None, lower=0, upper=0) for j in others]
            self._explore(part)

    def run(self) -> Outcome:
        """`optimal` is proved to the gap. `infeasible` and `unbounded` are confirmed."""
        if any(not self._base.spans[j].is_bounded for j in branched_columns(self._algebra)):
            self._explore(self._boxed(_BOXES[0]))
        usual = self._effort
        for effort in (usual, replace(usual, tolerance=_FINE), replace(usual, wary=True)):
            outcome = self._close_in(effort)
            if self._is_adrift(outcome) and self._falls_without_limit():
                return Outcome("unbounded", self.best)
            if self.best is None and outcome.status == "infeasible" and not self._has_a_point():
                return Outcome("stopped" if self._deadline.is_over() else "infeasible")
            if self._is_within(self._effort.gap) or self._deadline.is_over():
                break
        status = "optimal" if self._is_within(self._effort.gap) else "stopped"
        return Outcome(status, self.best, self.bound, outcome.cause)  # type: ignore[arg-type]

    def _is_within(self, gap: float, slack: float = TOLERANCE) -> bool:
        size = abs(self.objective)
        return size < math.inf and self.objective - self.bound <= gap * size + slack * max(1, size)

    def _close_in(self, effort: Effort) -> Outcome:
        """Solve, and again for as long as the curves' meshes have to be refined."""

        def watch(objective: float, bound: float) -> None:
            best = self.objective if self._lowering.meshes else min(objective, self.objective)
            self._report(best, max(min(self.bound, best), believed(bound, best)))

        while True:
            outcome = run_scip(self._drawn(self._base), effort, self._deadline, self._start, watch)
            if outcome.status in ("optimal", "stopped") and not self._is_adrift(outcome):
                self._bounds.append(outcome.bound)
            if outcome.values is None or outcome.status == "unbounded":
                return outcome
            refined = self._refine(outcome.values)
            self._settle(outcome.values)
            is_done = self._is_within(CLOSED if effort.encore else effort.gap, CLOSED)
            if outcome.status != "optimal" or is_done or not refined:
                return outcome

    def _explore(self, part: Formulation) -> Outcome:
        """A short search for answers in a part of the problem."""
        deadline = self._deadline.within(SHARE * self._deadline.remaining())
        effort = replace(self._effort, encore=False, nodes=_FEW_NODES)
        outcome = run_scip(self._drawn(part), effort, deadline)
        if outcome.values is not None:
            self._refine(outcome.values)
            self._settle(outcome.values)
        return outcome

    def _drawn(self, formulation: Formulation) -> Formulation:
        formulation = formulation.copy()
        for mesh in self._lowering.meshes:
            mesh.draw(formulation)
        return formulation

    def _refine(self, values: Floats) -> bool:
        return sum(mesh.refine(values) for mesh in self._lowering.meshes) > 0

    def _settle(self, values: Floats) -> None:
        """Make an answer of SCIP's values, which may be off by its tolerance."""
        claimed = float(value_of(self._base.objective, values))
        if claimed >= self.objective:
            return
        found, size = self._tidied(values), max(1, abs(claimed))
        is_faithful = found is not None and found[0] <= claimed + CLOSED * size
        deadline = self._deadline
        if not is_faithful and self.best is None and deadline.remaining() < _GRACE:
            deadline = Deadline(_GRACE)
        for inward in (0, 1):
            if is_faithful and (inward or self._is_plain(found)):
                break
            polished = self._polished(values, inward, deadline)
            if polished and (found is None or polished[0] <= found[0] + 10 * TOLERANCE * size):
                found = polished
            is_faithful = found is not None and found[0] <= claimed + TOLERANCE * size
        if found and found[0] < self.objective:
            self.objective, self.best, self._start = found
            self._report(self.objective, self.bound)

    def _is_plain(self, found: tuple[float, Floats, Floats] | None) -> bool:
        """Whether no row and no bound is stretched, so that a polish has nothing to do."""
        assert found is not None
        point = found[1]
        rows = [*self._algebra.rows, *(r for j, r in self._algebra.conditionals if point[j])]
        levels = ((row, value_of(row, point)) for row in rows)
        return all(row.lower - _FINE <= x <= row.upper + _FINE for row, x in levels)

    def _polished(
        self, values: Floats, inward: int, deadline: Deadline
    ) -> tuple[float, Floats, Floats] | None:
        """With the same discrete choices, solved again nearby to a finer tolerance."""
        near = self._base.copy()
        for j, (span, x) in enumerate(zip(near.spans, values.tolist(), strict=False)):
            reach = 0 if span.whole else _NEAR * max(1, abs(x))
            if span.whole or not self._lowering.meshes:
                x = span.nearest(x)
                near.spans[j] = span.narrowed(x - reach, x + reach)
        near.spans[near.inward] = Span(inward, inward, False)
        effort = Effort(CLOSED, self._effort.seed, nodes=_FEW_NODES, tolerance=_FINE)
        found = None
        while (result := run_scip(self._drawn(near), effort, deadline).values) is not None:
            result[near.inward] = 0
            found = self._tidied(result) or found
            if not self._refine(result):
                break
        return found

    def _tidied(self, values: Floats) -> tuple[float, Floats, Floats] | None:
        """The objective, the point and the values, with the most rounding that does no harm."""
        spans, best = self._algebra.spans, None
        near = np.array([s.nearest(x) for s, x in zip(spans, values.tolist(), strict=False)], float)
        ends = np.array([span[:2] for span in spans]).reshape(-1, 2).T
        rounded = near.copy()
        for target in (near.round(6), *ends):
            rounded = np.where(
                abs(near - target) <= _FINE * np.maximum(1, abs(near)), target, rounded
            )
        snapped = rounded.copy()
        for target in (0 * near, *ends):
            snapped = np.where(abs(near - target) <= TOLERANCE, target, snapped).clip(*ends)
        claimed = float(value_of(self._base.objective, values))
        for point in (snapped, rounded, near):
            if (key := point.tobytes()) not in self._verdicts:
                self._verdicts[key] = self._judge(point + 0.0)
            objective = self._verdicts[key]
            slack = TOLERANCE * max(1, abs(claimed))
            if objective is not None and (best is None or objective < best[0] - slack):
                width = len(self._base.spans)
                best = objective, point + 0.0, np.r_[point, values[len(point) : width]]
            if best and best[0] <= claimed + slack:
                break
        return best

    def _boxed(self, radius: float) -> Formulation:
        """With a made-up bound wherever the Algebra's columns lack one."""
        boxed = self._base.copy()
        for j, span in enumerate(boxed.spans[: len(self._algebra.spans)]):
            centre = min(max(0, span.low), span.high)
            low = span.low if span.low > -math.inf else centre - radius
            boxed.spans[j] = span.narrowed(
                low, span.high if span.high < math.inf else centre + radius
            )
        return boxed

    def _is_adrift(self, outcome: Outcome) -> bool:
        """SCIP says so, or runs to its own infinity, or denies an answer that is in hand."""
        if outcome.status == "unbounded" or (
            outcome.status == "infeasible" and self.best is not None
        ):
            return True
        spans, values = self._algebra.spans, () if outcome.values is None else outcome.values
        return any(abs(x) > _HUGE and not s.is_bounded for s, x in zip(spans, values, strict=False))

    def _falls_without_limit(self) -> bool:
        """Accepted answers in ever larger boxes gain no less from each box than from the last."""
        before, reached = (self.objective, self.best, self._start), []
        for radius in _BOXES:
            self.objective = math.inf
            report, self._report = self._report, lambda *_: None
            self._explore(self._boxed(radius))
            self._report = report
            reached.append(self.objective)
        if before[0] < self.objective:
            self.objective, self.best, self._start = before
        first, second = reached[0] - reached[1], reached[1] - reached[2]
        return TOLERANCE < second < math.inf and (second >= 0.9 * first or first == math.inf)

    def _has_a_point(self) -> bool:
        """Another route to `infeasible`: with no objective, and no reductions."""
        effort = Effort(1, self._effort.seed + 1, wary=True)
        outcome = run_scip(
            self._drawn(replace(self._base, objective=Form())), effort, self._deadline
        )
        if outcome.values is not None:
            self._settle(outcome.values)
        return outcome.status != "infeasible"
