"""Stand-ins for an outer part that is not convex: a relaxation, and its tangent at a point."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tariffopt.models.curve import Floats
from tariffopt.solvers.algebra.curvature import curvature_of
from tariffopt.solvers.algebra.evaluation import is_smooth, slope_of, value_of
from tariffopt.solvers.algebra.form import Form, Row
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.linear.limits import Limits
from tariffopt.solvers.selection.shape import Reading


def relaxed(reading: Reading) -> Reading:
    """Each part that bends the wrong way may be anything within its range."""
    limits = Limits(reading.outer, Deadline())

    def without(row: Row, kept: Form, parts: list[Form]) -> Row:
        low, high = np.sum(list(map(limits.of, parts)), axis=0)
        return kept.within(row.origin, row.lower - high, row.upper - low)

    return _changed(reading, without)


def tangent(reading: Reading, columns: Floats) -> Reading:
    """Each such part is linear in its arguments. For a ratio, this is Dinkelbach's problem."""
    extras = columns[reading.selection.options :]

    def straight(row: Row, kept: Form, parts: list[Form]) -> Row:
        for part in parts:
            function, arguments = _apart(part)
            at = {k: value_of(each, extras) for k, each in enumerate(arguments)}
            kept.constant += float(value_of(function, at))
            for k, argument in enumerate(arguments):
                if not argument.is_constant:
                    kept.add(argument - Form(constant=at[k]), float(slope_of(function, at, k)))
        if not math.isfinite(kept.constant):
            return Row(origin=row.origin)
        return kept.within(row.origin, row.lower, row.upper)

    return _changed(reading, straight)


def floor_of_ratio(reading: Reading, columns: Floats, floor: float) -> float:
    """From the floor of the `tangent` problem, if the only such part is a ratio to minimise."""
    outer, s = reading.outer, reading.selection
    (row, parts), *others = ((row, x) for row in outer.rows if (x := _split(reading, row)[1]))
    if others or row.origin is not reading.algebra.objective.origin:
        return -math.inf
    if len(row.terms) > 1 or row.products or np.count_nonzero(s.program.cost) > 1:
        return -math.inf
    if (term := row.terms[0]).function != "quotient":
        return -math.inf
    extras, divisor = columns[s.options :], term.arguments[1]
    if (least := Limits(outer, Deadline()).of(divisor)[0]) <= 0:
        return -math.inf
    here = value_of(parts[0], extras) + s.program.constant
    return float(here + min(floor - here, 0) * value_of(divisor, extras) / least)


def _changed(reading: Reading, change: Callable[[Row, Form, list[Form]], Row]) -> Reading:
    splits = ((row, *_split(reading, row)) for row in reading.outer.rows)
    rows = [change(row, kept, parts) if parts else row for row, kept, parts in splits]
    return replace(reading, outer=replace(reading.outer, rows=[x for x in rows if not x.is_free]))


def _split(reading: Reading, row: Row) -> tuple[Form, list[Form]]:
    """What lines or binaries can hold, and the smooth parts that they cannot."""
    side = (row.lower == -math.inf) - (row.upper == math.inf)
    kept, parts = Form(dict(row.linear)), []
    for part in row.nonlinear_parts():
        if is_smooth(_apart(part)[0]) and not curvature_of(part, reading.outer.spans).suits(side):
            parts.append(part)
        else:
            kept.add(part)
    return kept, parts


def _apart(part: Form) -> tuple[Form, list[Form]]:
    """A product or a term as a function of the columns 0, 1 and so on, and what those stand for."""
    for pair, weight in part.products.items():
        return Form(products={(0, 1): weight}), [Form({j: 1.0}) for j in pair]
    (term,) = part.terms
    columns = tuple(Form({k: 1.0}) for k in range(len(term.arguments)))
    return Form(terms=[term._replace(arguments=columns)]), list(term.arguments)
