"""What is left of a Form, or of a whole Algebra, once some columns have values."""

import math
from collections.abc import Mapping
from dataclasses import replace

from tariffopt.solvers.algebra.evaluation import value_of
from tariffopt.solvers.algebra.form import Form, Row, Term, add_entry
from tariffopt.solvers.algebra.structure import Algebra, Conditional

Values = Mapping[int, float]  # by column


def substituted(form: Form, values: Values) -> Form:
    """Its constant is not finite if a part then has no value."""
    new = Form(constant=form.constant)
    for columns, weight in (*(((j,), w) for j, w in form.linear.items()), *form.products.items()):
        weight *= math.prod(values.get(j, 1) for j in columns)
        match [j for j in columns if j not in values]:
            case []:
                new.constant += weight
            case [j]:
                add_entry(new.linear, j, weight)
            case _:
                add_entry(new.products, columns, weight)
    for term in form.terms:
        new.add(_term(term, values), term.weight)
    return new


def held_at(algebra: Algebra, values: Values) -> Algebra:
    """The leader's problem on the same columns. These have one value each, and are in no row."""

    def left_of(row: Row) -> Row:
        form = substituted(row, values)
        if not math.isfinite(form.constant):
            return Row(origin=row.origin, lower=1)
        return form.within(row.origin, row.lower, row.upper)

    spans = list(algebra.spans)
    for j, value in values.items():
        spans[j] = spans[j].narrowed(value, value)
    rows, aim = list(map(left_of, algebra.rows)), substituted(algebra.objective, values)
    origin = algebra.objective.origin
    if not math.isfinite(aim.constant):
        rows, aim = [Row(origin=origin, lower=1)], Form()
    return replace(
        algebra,
        spans=spans,
        objective=Row(aim.linear, aim.products, aim.terms, aim.constant, origin=origin),
        rows=rows,
        followers=[],
        conditionals=[Conditional(j, left_of(row)) for j, row in algebra.conditionals],
    )


def _term(term: Term, values: Values) -> Form:
    first, *others = arguments = tuple(substituted(each, values) for each in term.arguments)
    if term.function == "if" and first.is_constant:
        return others[0 if first.constant else 1]
    if term.function == "product" and (first.is_constant or others[0].is_constant):
        factor, rest = arguments if first.is_constant else arguments[::-1]
        return factor.constant * rest
    if term.function == "quotient" and others[0].is_constant:
        return 1 / others[0].constant * first if others[0].constant else Form(constant=math.nan)
    left = term._replace(arguments=arguments).alone()
    if all(each.is_constant and math.isfinite(each.constant) for each in arguments):
        return Form(constant=float(value_of(left, {})))
    return left if all(math.isfinite(x.constant) for x in arguments) else Form(constant=math.nan)
