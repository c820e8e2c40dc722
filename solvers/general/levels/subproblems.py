"""Problems of one level on the way to one of two: by HiGHS if they are plain, and else by SCIP."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tariffopt.models.check import TOLERANCE
from tariffopt.models.curve import Floats
from tariffopt.solvers.algebra.evaluation import value_of
from tariffopt.solvers.algebra.form import Form, Row
from tariffopt.solvers.algebra.span import Span
from tariffopt.solvers.algebra.structure import Algebra
from tariffopt.solvers.algebra.substitution import as_objective, row_with, substituted
from tariffopt.solvers.answer import NoAnswer
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.general.scip import Effort
from tariffopt.solvers.general.search import Report, Search
from tariffopt.solvers.linear.engine import Highs, Outcome
from tariffopt.solvers.linear.program import Draft, Program

# These MIPs are many and small, and for such the searches within a search cost more than they save.
_SMALL_MIP = {
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}
_QP = {"qp_regularization_value": 1e-11, "qp_iteration_limit": 100_000}


def minimum(
    algebra: Algebra, effort: Effort, deadline: Deadline, report: Report = lambda *_: None
) -> Outcome:
    """Its followers are not looked at."""

    def watch(objective: float, bound: float) -> bool:
        report(objective, bound)
        return False

    aim = algebra.objective.expanded()
    listed = any(span.members is not None for span in algebra.spans)
    plain = not (listed or aim.terms or algebra.conditionals or algebra.sos)
    if plain and all(row.is_linear for row in algebra.rows):
        is_mip = any(span.whole for span in algebra.spans)
        if aim.is_linear or (not is_mip and not algebra.variables and is_convex(aim)):
            options = None if aim.is_linear else _QP
            highs = Highs(program_of(algebra), effort.gap, effort.seed, options=options)
            highs.tune(_SMALL_MIP if is_mip else {})
            outcome = highs.solve(deadline, watch=watch)
            if aim.is_linear or outcome.status == "optimal":
                return _tidied(outcome, algebra.spans)

    def judge(point: Floats) -> float | None:
        rows = (*algebra.rows, *(row for j, row in algebra.conditionals if point[j]))
        kept = all(excess(row, point) <= TOLERANCE * size_of(row, point) for row in rows)
        value = float(value_of(algebra.objective, point))
        return value if kept and math.isfinite(value) else None

    try:
        return Search(algebra, judge, replace(effort, light=True), deadline, report).run()
    except NoAnswer:  # this step's time ran out while it was being written down
        return Outcome("stopped")


def program_of(algebra: Algebra) -> Program:
    aim, draft = algebra.objective.expanded(), Draft.of(algebra)
    draft.rows = algebra.rows
    return draft.program(aim.linear, aim.constant, aim.products)


def restricted(
    algebra: Algebra, columns: Sequence[int], aim: Form, rows: Iterable[Row], point: Floats
) -> Algebra:
    """A problem in these columns alone, with all others as they are at the point.

    A row that the point misses by a rounding error is widened.
    """
    rows = list(rows)
    by = held(point, (j for form in (aim, *rows) for j in form.columns()))
    by |= {j: Form({place: 1.0}) for place, j in enumerate(columns)}
    kept = []
    for row in rows:
        if 0 < excess(row, point) <= 10 * TOLERANCE * size_of(row, point):
            level = float(value_of(row, point))
            row = replace(row, lower=min(row.lower, level), upper=max(row.upper, level))
        if not (new := row_with(row, by)).is_constant or excess(row, point) > 0:
            kept.append(new)
    spans, names = [algebra.spans[j] for j in columns], [str(j) for j in columns]
    objective = as_objective(substituted(aim, by))
    return Algebra(algebra.model, [], {}, spans, 1, objective, kept, [], added=names)


def held(point: Floats, columns: Iterable[int]) -> dict[int, Form]:
    return {j: Form(constant=float(point[j])) for j in columns}


def pinned(algebra: Algebra, values: Mapping[int, float]) -> Algebra:
    spans = list(algebra.spans)
    for j, value in values.items():
        spans[j] = Span(float(value), float(value), whole=False)
    return replace(algebra, spans=spans)


def boxed(algebra: Algebra, radius: float) -> Algebra:
    """With a made-up bound wherever a variable lacks one."""
    spans = list(algebra.spans)
    for j, span in enumerate(spans[: len(algebra.variables)]):
        centre = span.nearest(0)
        low = span.low if span.low > -math.inf else centre - radius
        spans[j] = span.narrowed(low, span.high if span.high < math.inf else centre + radius)
    return replace(algebra, spans=spans)


def excess(row: Row, point: Floats) -> float:
    level = float(value_of(row, point))
    return max(row.lower - level, level - row.upper) if math.isfinite(level) else math.inf


def size_of(form: Form, point: Floats, least: float = 1) -> float:
    """Of the largest of its parts at the point."""
    parts = [weight * point[j] for j, weight in form.linear.items()]
    parts += [value_of(part, point) for part in form.nonlinear_parts()]
    return float(max([least, *map(abs, parts)]))


def hessian_of(form: Form, columns: Sequence[int]) -> Floats:
    """Of its products."""
    place, half = {j: k for k, j in enumerate(columns)}, np.zeros((len(columns),) * 2)
    for (j, k), weight in form.products.items():
        if j in place and k in place:
            half[place[j], place[k]] = weight
    return half + half.T


def is_convex(quadratic: Form) -> bool:
    curving = list({j for pair in quadratic.products for j in pair})
    bends = np.linalg.eigvalsh(hessian_of(quadratic, curving))
    return bool(bends.min(initial=0) >= -1e-10 * abs(bends).max(initial=0))


def _tidied(outcome: Outcome, spans: Sequence[Span]) -> Outcome:
    if outcome.values is None:
        return outcome
    values = [span.nearest(x) for span, x in zip(spans, outcome.values.tolist(), strict=True)]
    return replace(outcome, values=np.array(values, float))
