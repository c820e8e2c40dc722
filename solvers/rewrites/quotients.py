"""A quotient whose denominator has a proved sign, by multiplying through."""

import math

from tariffopt.solvers.algebra.form import Form, Row, Term
from tariffopt.solvers.rewrites.work import Rewrite, derived, limits_on, name_of


class Quotients(Rewrite):
    def row(self, row: Row) -> list[Row] | None:
        """a/b ≤ c is a ≤ c·b."""
        if row.linear or row.products or [term.function for term in row.terms] != ["quotient"]:
            return None
        (term,) = row.terms
        if len(term.columns()) == 1 and not self._sign(term.arguments[1]):
            return None
        top, bottom = self._with_positive_bottom(term)
        sides = ((1, row.upper), (-1, row.lower))
        return [
            (sign * (term.weight * top - limit * bottom)).within(row.origin, upper=0)
            for sign, limit in sides
            if math.isfinite(limit)
        ]

    def term(self, term: Term, side: int) -> Form | None:
        """q = a/b is q·b = a, or else a·(1/b): whichever product has a discrete factor."""
        if term.function != "quotient":
            return None
        work, discrete = self.work, self.limits.discrete
        top, bottom = self._with_positive_bottom(term)
        if not all(map(discrete.has, bottom.columns())):
            if not all(map(discrete.has, top.columns())):
                raise work.refusal(term, "is a quotient of real variables")
            return derived(
                term, "product", top, derived(term, "power", bottom, Form(constant=-1.0))
            )
        if self.limits.rough(bottom)[0] <= 0:
            least = Form(constant=work.around_zero(bottom, term)[1])
            value = derived(term, "quotient", top, derived(term, "max", bottom, least))
        else:
            value = derived(term, "quotient", top, bottom)
        work.bounded(value, term)
        quotient = work.column_for(value, name_of(term))
        work.require(
            derived(term, "product", bottom, quotient) - top, term.origin, *limits_on(side)
        )
        return quotient

    def _with_positive_bottom(self, term: Term) -> tuple[Form, Form]:
        top, bottom = term.arguments
        if not (sign := self._sign(bottom)):
            raise self.work.refusal(term, "needs bounds that prove its denominator's sign")
        top, bottom = sign * top, sign * bottom
        if self.limits.of(bottom)[0] <= 0:  # at 0 the quotient has no value
            self.work.require(bottom, term.origin, lower=self.work.around_zero(bottom, term)[1])
        return top, bottom

    def _sign(self, form: Form) -> int:
        low, high = self.limits.of(form)
        return 1 if low >= 0 else -1 if high <= 0 else 0
