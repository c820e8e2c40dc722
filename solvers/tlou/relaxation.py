"""The part of a tariff's model that is an LP once the bookings are known."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

from tariffopt.solvers.algebra.form import Form, Row
from tariffopt.solvers.algebra.intervals import Interval, interval_of
from tariffopt.solvers.algebra.span import Span
from tariffopt.solvers.algebra.structure import Algebra


class Relaxation:
    """The customers decide the columns in `bookings`, and `feelings` define their felt costs."""

    def __init__(
        self, algebra: Algebra, bookings: Collection[int], feelings: dict[int, int]
    ) -> None:
        self._algebra, self._bookings = algebra, bookings
        self._felt = feelings  # the column of each felt cost, by the `id` of its row

    def obstacle(self, *others: Row) -> str | None:
        """The first thing that the LPs leave out, in the model or in these other rows."""
        return next(self._obstacles(others), None)

    def parts(self, row: Row) -> tuple[Row, Interval]:
        """What is linear once the bookings are known, and the range of the rest."""
        rest = self._rest(row)
        kept = {pair: x for pair, x in row.products.items() if pair not in rest.products}
        return replace(row, products=kept, terms=[]), interval_of(rest, self._algebra.spans)

    def is_linear(self, row: Row) -> bool:
        return row.is_linear or self._rest(row).is_constant

    def algebra(self) -> Algebra:
        """Every answer of the model is one of this, but for a felt cost that is not linear."""
        given, width = self._algebra, len(self._algebra.variables)
        spans = [
            span if j in self._bookings else Span(*_ends(span), whole=False)
            for j, span in enumerate(given.spans[:width])
        ]
        rows, unknown = [], set(range(width, len(given.spans)))
        for row in given.rows:
            if (felt := self._felt.get(id(row.origin))) is not None and not self.is_linear(row):
                rows.append(Row({felt: 1.0}, origin=row.origin, lower=0, upper=0))
                spans[felt] = Span(-math.inf, math.inf, whole=False)
                unknown.add(felt)
        for row in (row for row in given.rows if unknown.isdisjoint(row.columns())):
            linear, (low, high) = self.parts(row)
            rows.append(replace(linear, lower=row.lower - high, upper=row.upper - low))
        followers = [
            each if self.is_linear(each.stakes()) else replace(each, objective=Row(origin=""))
            for each in given.followers
        ]
        aim = self.parts(given.objective)[0]
        if not unknown.isdisjoint(aim.columns()):
            aim = Row(origin=aim.origin)
        return Algebra(
            given.model, given.variables, given.column, spans, given.sense, aim, rows, followers
        )

    def left_out(self, relaxed: Algebra) -> Interval:
        """The range of the objective less that of the relaxed algebra."""
        linear, rest = self.parts(self._algebra.objective)
        return rest if linear.key() == relaxed.objective.key() else (-math.inf, math.inf)

    def _rest(self, row: Row) -> Form:
        def is_kept(j: int, k: int) -> bool:
            felt = self._felt.values()
            return (
                (j in self._bookings) != (k in self._bookings) and j not in felt and k not in felt
            )

        return Form(
            {}, {pair: x for pair, x in row.products.items() if not is_kept(*pair)}, row.terms
        )

    def _obstacles(self, others: Collection[Row]) -> Iterator[str]:
        a = self._algebra
        for row in (a.objective, *a.rows, *(each.stakes() for each in a.followers), *others):
            if not self.is_linear(row):
                yield a.mention(next(self._rest(row).nonlinear_parts()), row)
        yield from (f"{each.row.name} is conditional" for each in a.conditionals)
        yield from (f"{each.origin} is a special ordered set" for each in a.sos)
        for j, span in enumerate(a.spans):
            if j not in self._bookings and not span.is_continuous:
                yield f"{a.name_of(j)} is discrete"


def _ends(span: Span) -> Interval:
    points = [] if span.members is None else span.points().tolist()
    return (points[0], points[-1]) if points else (span.low, span.high)
