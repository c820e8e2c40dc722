"""What followers do at a move: a best reply, and of their best replies the worst for the leader."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import median_low

import numpy as np

from tariffopt.models.curve import Floats
from tariffopt.solvers.algebra.evaluation import value_of
from tariffopt.solvers.algebra.form import Form, Row
from tariffopt.solvers.algebra.span import Span
from tariffopt.solvers.algebra.structure import Algebra, Level
from tariffopt.solvers.algebra.substitution import as_objective, substituted
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.general.levels.subproblems import (
    held,
    hessian_of,
    minimum,
    program_of,
    restricted,
)
from tariffopt.solvers.general.scip import Effort
from tariffopt.solvers.linear.engine import Highs, Outcome

_EXACT = Effort(gap=0, seed=0)
_TIE = 2e-7  # of the terms of a reduced cost
_ROUNDING = 1e-9
_FAR = 1e4


def best_reply(algebra: Algebra, level: Level, point: Floats, deadline: Deadline) -> Outcome:
    """The point with that reply. If `unbounded`, it is one step along a ray, if there is one."""
    aim = level.stakes()
    outcome = _least(algebra, level.columns, aim, level.rows, point, deadline)
    real = real_columns(algebra, level)
    if outcome.status == "unbounded":
        return Outcome("unbounded", _along_a_ray(algebra, level, point, deadline))
    if outcome.values is not None and 0 < len(real) < len(level.columns):
        # With the whole numbers held, the rest comes out to more digits.
        finer = _least(algebra, real, aim, level.rows, outcome.values, deadline)
        return finer if finer.status == outcome.status == "optimal" else outcome
    return outcome


def worst_reply(algebra: Algebra, harm: Form, point: Floats, deadline: Deadline) -> Outcome:
    """The point, at which each follower is at its best, with the ties that do the most harm."""
    levels = algebra.followers
    reals = [real_columns(algebra, level) for level in levels]
    passes = [[level.columns for level in levels]]
    # A limit on a mixed follower's cost leaks at a near tie, so its real columns are done again.
    if any(0 < len(real) < len(each.columns) for real, each in zip(reals, levels, strict=True)):
        passes.append(reals)
    for free in passes:
        rows: list[Row] = []
        for level, columns, real in zip(levels, free, reals, strict=True):
            rows += level.rows
            if len(columns) > len(real):
                rows.append(no_dearer(level, point))
            elif real:
                if len(real) < len(level.columns):
                    finer = _least(algebra, real, level.stakes(), level.rows, point, deadline)
                    point = point if finer.values is None else finer.values
                rows += _face(algebra, level, real, point, deadline)
        columns = [j for each in free for j in each]
        outcome = _least(algebra, columns, -1 * harm, rows, point, deadline)
        if outcome.status == "unbounded":  # a reply from afar still gives a cut
            rows += [Row({j: 1.0}, origin=None, lower=-_FAR, upper=_FAR) for j in columns]
            far = _least(algebra, columns, -1 * harm, rows, point, deadline)
            return Outcome("unbounded", far.values)
        if outcome.status != "optimal" or outcome.values is None:
            break
        point = outcome.values
    return outcome


def no_dearer(level: Level, reply: Floats) -> Row:
    """The follower's objective is as good as in this reply, for as long as the move is held."""
    moves = set(level.objective.columns()).difference(level.columns)
    cost = substituted(level.stakes(), held(reply, moves))
    return cost.within(level.objective.origin, upper=float(value_of(cost, reply)))


def same_slopes(aim: Form, columns: list[int]) -> list[Form]:
    """Forms that are the same at all the minima of a convex quadratic."""
    rows = hessian_of(aim, columns).tolist()
    forms = (Form({j: x for j, x in zip(columns, row, strict=True) if x}) for row in rows)
    return [form for form in forms if form.linear]


def real_columns(algebra: Algebra, level: Level) -> list[int]:
    return [j for j in level.columns if algebra.spans[j].is_continuous]


def _least(
    algebra: Algebra,
    columns: list[int],
    aim: Form,
    rows: list[Row],
    point: Floats,
    deadline: Deadline,
) -> Outcome:
    part = restricted(algebra, columns, aim, rows, point)
    # SCIP's tolerance on a curved objective is absolute, so it cannot be met in a large unit.
    weights = [*part.objective.linear.values(), *part.objective.products.values()]
    unit = median_low(map(abs, weights)) if weights else 1
    outcome = minimum(
        replace(part, objective=as_objective(1 / unit * part.objective)), _EXACT, deadline
    )
    if outcome.values is None:
        return outcome
    point = point.copy()
    point[columns] = outcome.values
    return replace(outcome, values=point)


def _face(
    algebra: Algebra, level: Level, real: list[int], point: Floats, deadline: Deadline
) -> Iterator[Row]:
    """Rows that keep these columns to the best replies: what has a multiplier stays as it is."""
    aim = level.stakes()
    others = held(point, set(aim.columns()).difference(real))
    cost = substituted(aim, others).expanded()
    slopes = [f.within(None, *[value_of(f, point)] * 2) for f in same_slopes(cost, real)]
    yield from slopes
    lp = restricted(algebra, real, Form(cost.linear), [*level.rows, *slopes], point)
    highs = Highs(program := program_of(lp))
    if (best := highs.solve(deadline).values) is None:
        yield no_dearer(level, point)
        return
    reduced, multipliers = highs.duals()
    sizes = dict(zip(real, abs(program.cost).tolist(), strict=True))
    for pair, weight in aim.products.items():  # a price that cancels a cost leaves a residue
        for j, k in (pair, pair[::-1]):
            if j in sizes and k in others:
                sizes[j] += abs(weight * point[k])
    charges = abs(program.matrix.toarray() * multipliers[:, None])
    least = _TIE * (np.array([*sizes.values()]) + charges.sum(axis=0))
    for k in np.flatnonzero(abs(reduced) > least).tolist():
        yield Row({real[k]: 1.0}, origin=None, lower=best[k], upper=best[k])
    for i in np.flatnonzero((charges > least).any(axis=1)).tolist():
        form = Form({real[k]: weight for k, weight in lp.rows[i].linear.items()})
        yield form.within(None, *[float(value_of(lp.rows[i], best))] * 2)


def _along_a_ray(
    algebra: Algebra, level: Level, point: Floats, deadline: Deadline
) -> Floats | None:
    def receding(limit: float, far: float) -> float:
        return 0 if math.isfinite(limit) else math.copysign(far, limit)

    part = restricted(algebra, level.columns, level.stakes(), level.rows, point)
    if not all(row.is_linear for row in part.rows):
        return None
    curving = {j for each in part.objective.nonlinear_parts() for j in each.columns()}
    lengths = (_FAR * (j not in curving) for j in range(len(part.spans)))
    spans = [
        Span(receding(span.low, far), receding(span.high, far), span.whole)
        for span, far in zip(part.spans, lengths, strict=True)
    ]
    rows = [
        replace(row, lower=receding(row.lower, math.inf), upper=receding(row.upper, math.inf))
        for row in part.rows
    ]
    aim = Row(part.objective.linear, origin=None)
    ray = minimum(replace(part, spans=spans, rows=rows, objective=aim), _EXACT, deadline)
    if ray.values is None or ray.bound > -_ROUNDING:
        return None
    point = point.copy()
    point[level.columns] += ray.values
    return point
