"""What a rewrite is, and the new problem that several of them write together."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

from tariffopt.models.errors import UnsupportedModel
from tariffopt.solvers.algebra.form import Form, Row, Term, total
from tariffopt.solvers.algebra.intervals import Interval, doubtful_term
from tariffopt.solvers.algebra.span import BINARY, Span
from tariffopt.solvers.algebra.structure import Algebra, Conditional
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.linear.limits import Limits

MAX_M = 1e9  # beyond it, a solver's tolerance on a binary undoes the row
_LEAST_GAP = 1e-5  # that a solver can tell from none


class Rewrite:
    """Each method gives an equivalent of a part of the model, or None if it does not apply.

    One that knows the form but lacks something, such as a bound, raises UnsupportedModel.

    A stand-in can always equal what it replaces. On `side` +1 it may also be greater, as is
    harmless in a cost or under a cap; on −1 it may be less; on 0 neither.
    """

    def __init__(self, work: "Work") -> None:
        self.work, self.limits = work, work.limits

    def row(self, row: Row) -> list[Row] | None:
        return None

    def products(self, row: Row, side: int) -> Form | None:
        """For the products of a row that has nothing else."""
        return None

    def term(self, term: Term, side: int) -> Form | None:
        """For the function, without its weight."""
        return None

    def finish(self) -> None:
        """Work on the sets and the conditional rows, once the terms are done."""


class Work:
    """`algebra` is the new problem. Whatever is added to it is rewritten in turn."""

    def __init__(
        self,
        given: Algebra,
        rewrites: Sequence[type[Rewrite]],
        deadline: Deadline,
        tangents: bool,
        margin: float | None,
    ) -> None:
        self.tangents, self.margin, self._deadline = tangents, margin, deadline
        self.algebra = replace(
            given,
            spans=list(given.spans),
            added=list(given.added),
            stands_for=dict(given.stands_for),
            sos=list(given.sos),
        )
        self.limits = Limits(self.algebra, deadline)  # of the given rows, on all the columns
        self.algebra = replace(self.algebra, rows=[], conditionals=[])
        self.obstacles: list[str] = []
        self.open_term: Term | None = None  # a strict comparison that `margin` stands in for
        self._given, self._rewrites = given, [kind(self) for kind in rewrites]
        self._known: dict[Hashable, Form] = {}

    def run(self) -> Algebra:
        given, new = self._given, self.algebra
        aim = self.form(given.objective, 1, given.objective.origin)
        for row in given.rows:
            self._keep(row, None)
        for column, row in given.conditionals:
            # A stand-in's own rows hold everywhere, so it must have a value everywhere.
            if term := doubtful_term(row, self.limits.of):
                cause = "may have no value where its disjunct is not chosen"
                self.obstacles.append(str(self.refusal(term, cause)))
                new.conditionals.append(Conditional(column, row))
            else:
                self._keep(row, column)
        for rewrite in self._rewrites:
            rewrite.finish()
        new.rows.extend(self.limits.implied)
        if aim is given.objective:
            return new
        parts = aim.linear, aim.products, aim.terms, aim.constant
        return replace(new, objective=Row(*parts, origin=given.objective.origin))

    def form(self, form: Form, side: int, origin: object) -> Form:
        """A stand-in, which is the form itself if no rewrite applies."""
        if form.is_linear:
            return form
        self._deadline.enforce()
        rest = pairs = Form(products=form.products)
        for rewrite in self._rewrites:
            if rest.products:
                found = rewrite.products(Row(products=rest.products, origin=origin), side)
                rest = rest if found is None else replace(rest, products={}) + found
        terms, changed = form.terms + rest.terms, rest is not pairs
        new = Form(dict(form.linear), constant=form.constant).add(replace(rest, terms=[]))
        for term in terms:
            found = self._stand_in(term, side if term.weight > 0 else -side)
            new.add(term.alone() if found is None else found, term.weight)
            changed |= found is not None
        return new.collected() if changed else form

    def require(
        self,
        form: Form,
        origin: object,
        lower: float = -math.inf,
        upper: float = math.inf,
        when: Form | None = None,
    ) -> None:
        """A new row, which holds everywhere or only `when` that binary is 1."""
        self._keep(form.within(origin, lower, upper), when.columns()[0] if when else None)

    def column(self, name: str, span: Span = BINARY, stands_for: Form | None = None) -> Form:
        j = len(self.limits.spans)
        self.limits.spans.append(span)
        self.algebra.spans.append(span)
        self.algebra.added.append(name)
        if stands_for:
            self.algebra.stands_for[j] = stands_for
        return Form({j: 1.0})

    def column_for(self, form: Form, name: str, whole: bool = False) -> Form:
        """A column with the form's range, and no row yet."""
        span = Span(-math.inf, math.inf, whole)
        low, high = self.limits.rough(form)
        return self.column(name, span.narrowed(low - whole / 4, high + whole / 4), form)

    def named(self, form: Form, side: int, term: Term, whole: bool = False) -> Form:
        """A column that stands in for a part of the term. Equal parts share one."""
        side = 0 if form.is_linear else side
        key = "column", form.key(), whole
        if (column := self._known.get((key, 0)) or self._known.get((key, side))) is None:
            column = self.column_for(form, f"a part of {name_of(term)}", whole)
            self._known[key, side] = column
            self.require(column - form, term.origin, *limits_on(side))
        return column

    def cases(self, count: int, name: str) -> list[Form]:
        """Binaries, of which exactly one is 1."""
        binaries = [self.column(f"case {k + 1} of {name}") for k in range(count)]
        self.require(total(binaries), f"one case of {name}", 1, 1)
        return binaries

    def bounded(self, form: Form, term: Term, sides: Sequence[int] = (1, -1)) -> Interval:
        """The form's limits. Refuses the term if the upper (+1) or lower (−1) one is not proved."""
        low, high = self.limits.of(form)
        if any((high if side > 0 else -low) > MAX_M for side in sides):
            raise self.refusal(term, f"needs {self.limits.lacking(form, sides, MAX_M)}")
        return low, high

    def is_plain(self, form: Form) -> bool:
        """Whether it is a line in one column, and that column is defined by no others."""
        defined = self.limits.discrete.definitions.keys() & form.linear.keys()
        return form.is_linear and len(form.linear) == 1 and not defined

    def sign(self, form: Form) -> int:
        low, high = self.limits.rough(form)
        return 1 if low >= 0 else -1 if high <= 0 else 0

    def around_zero(self, form: Form, term: Term) -> Interval:
        """The limits that say form ≤ 0 and form > 0, the second as a least value."""
        start, step = self.limits.discrete.grid(form)
        if step:
            above = step * (math.floor(1e-9 - start / step) + 1) + start
            if above >= _LEAST_GAP:
                return min(above - step, 0), above
        if self.margin is None:
            raise self.refusal(term, "needs a strict inequality between real numbers")
        self.open_term = term
        return -self.margin, self.margin

    def refusal(self, term: Term, cause: str) -> UnsupportedModel:
        mention = self.algebra.mention(term.alone(), self._given.objective)
        return UnsupportedModel(f"{mention}, which {cause}.")

    def _keep(self, row: Row, guard: int | None) -> None:
        if not row.is_linear and not row.is_free:
            if (rows := self._first("row", row)) is not None:
                for each in rows:
                    self._keep(each, guard)
                return
            lower, upper = row.lower, row.upper
            if -math.inf < lower < upper < math.inf:  # a limit that cannot bind costs no binary
                low, high = self.limits.rough(row)
                lower = -math.inf if lower <= low and upper < high else lower
                upper = math.inf if upper >= high and lower > low else upper
            side = (lower == -math.inf) - (upper == math.inf)
            if (new := self.form(row, side, row.origin)) is not row:
                row = new.within(row.origin, lower, upper)
        if guard is None:
            self.algebra.rows.append(row)
        else:
            self.algebra.conditionals.append(Conditional(guard, row))

    def _stand_in(self, term: Term, side: int) -> Form | None:
        key = term.key()
        if (found := self._known.get((key, 0)) or self._known.get((key, side))) is None:
            found = self._first("term", term, side)
            if found is None or (len(found.terms) == 1 and found.terms[0].key() == key):
                return None
            found = self._known[key, side] = self.form(found, side, term.origin)
        return found

    def _first(self, method: str, *part: object) -> Any:
        """What the first rewrite that applies makes of it."""
        reasons = []
        for rewrite in self._rewrites:
            try:
                if (found := getattr(rewrite, method)(*part)) is not None:
                    return found
            except UnsupportedModel as refusal:
                reasons.append(str(refusal))
        self.obstacles += reasons[:1]
        return None


def name_of(term: Term) -> str:
    return f"{term.function} in {term.origin}"


def limits_on(side: int) -> Interval:
    """Those of a stand-in less what it stands for."""
    return -math.inf if side < 0 else 0, math.inf if side > 0 else 0


def derived(term: Term, function: str, *arguments: Form) -> Form:
    """Another function, which a refusal still prints as the user's term."""
    return term._replace(function=function, arguments=arguments).alone()
