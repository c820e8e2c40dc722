"""A model whose nonlinear terms each have one variable, as a linear program."""

import math

import numpy as np

from tariffopt.models.errors import UnsupportedModel
from tariffopt.solvers.algebra.form import Form, Row
from tariffopt.solvers.algebra.span import Span
from tariffopt.solvers.algebra.structure import Algebra
from tariffopt.solvers.linear.bounds import propagated
from tariffopt.solvers.linear.program import Draft
from tariffopt.solvers.separable.cost import Cost, is_convex
from tariffopt.solvers.separable.pieces import Choice, Envelope, gentle_part
from tariffopt.solvers.separable.splitting import costs_of

MAX_BOUND = 1e10
MAX_LINES = 1_000_000
MAX_CHOICES = 100_000
_PASSES = 1_000


class LinearForm:
    """Minimise `objective` over `draft`, which begins with the model's columns and linear rows.

    A `lazy` form starts as a relaxation with few lines. Its optimum is the model's once `tighten`
    has nothing to add, and it also takes convex costs of real variables.
    """

    def __init__(self, algebra: Algebra, *, lazy: bool) -> None:
        algebra.require_one_level()
        self._algebra, self._lazy, self._spans = algebra, lazy, algebra.spans
        self.draft = Draft.of(algebra)
        self.draft.rows += [row for row in algebra.rows if row.is_linear]
        self.linear_rows = len(self.draft.rows)
        self._envelopes: list[Envelope] = []
        self._choices: dict[int, Choice] = {}

        aim, nonlinear = algebra.objective, [row for row in algebra.rows if not row.is_linear]
        self.objective: Form = aim.expanded()
        if not nonlinear and self._is_quadratic_program():
            return
        if nonlinear or not aim.is_linear:
            self._infer_bounds()
        if not all(span.size and span.low <= span.high for span in self._spans):
            self.objective = Form()
            self._rule_out()
            return
        for j, span in enumerate(self._spans):
            if span.members is not None:  # solvers know only intervals and whole numbers
                self._choice(j)
        self.objective = self._stand_in(aim, 1)
        for row in nonlinear:
            for sign, limit in ((1, row.upper), (-1, -row.lower)):
                if limit < math.inf:
                    form = self._stand_in(row, sign)
                    self.draft.row(row.origin, form.linear, upper=limit - form.constant)

    def tighten(self, values: np.ndarray) -> bool:
        """Add the lines that these values call for. False if there are none."""
        return sum(envelope.tighten(values) for envelope in self._envelopes) > 0

    def _is_quadratic_program(self) -> bool:
        """Convex squares of real variables, in the objective only: solvers take that as it is."""
        aim = self._algebra.objective
        if aim.is_linear or not all(span.is_continuous for span in self._spans):
            return False
        costs = costs_of(aim, self._algebra).values()
        return all(not cost.terms and cost.quadratic >= 0 for cost in costs)

    def _infer_bounds(self) -> None:
        if not all(span.is_bounded for span in self._spans):
            limits = propagated(self.draft.program({}), _PASSES)
            self._spans = [
                span if span.is_bounded else span.narrowed(low, high)
                for span, low, high in zip(self._spans, *(x.tolist() for x in limits), strict=True)
            ]

    def _stand_in(self, row: Row, sign: int) -> Form:
        """A linear form that can be as low as sign · row, and no lower."""
        if row.is_linear:
            return row
        total = Form(constant=sign * row.constant)
        for j, cost in costs_of(row, self._algebra, sign).items():
            line = Form({j: cost.linear}, constant=cost.constant - cost.linear * cost.centre)
            if not cost.is_linear:
                line = self._in_pieces(row, j, cost, line)
            total.add(line)
        return total

    def _in_pieces(self, row: Row, j: int, cost: Cost, line: Form) -> Form:
        span, name = self._spans[j], self.draft.names[j]
        term = f"{row.name} is nonlinear in {name}"
        if span.high == math.inf and cost.is_convex_by_form:  # its last line then goes on for ever
            span = span.narrowed(span.low, max(span.low, cost.straight_from) + 2)
        if max(-span.low, span.high) > MAX_BOUND:
            raise UnsupportedModel(f"{term}, which needs both bounds, within {MAX_BOUND:.0e}.")
        if span.low == span.high:
            if (value := cost.value(span.low)) == math.inf:
                self._rule_out()
            return Form(constant=value if value < math.inf else 0)
        if span.members is None and is_convex(cost, span):
            return line.add(Form({self._envelope(term, j, cost, span).height: 1.0}))
        if span.size > MAX_CHOICES:
            raise UnsupportedModel(
                f"{term} and not provably convex, which needs {name} to be a whole number with at "
                f"most {MAX_CHOICES:,} values."
            )
        return Form(self._choice(j).price(cost))

    def _envelope(self, term: str, j: int, cost: Cost, span: Span) -> Envelope:
        # A convex cost such as 1/x may be undefined at a bound.
        first, last = (cost.value(end) == math.inf for end in (span.low, span.high))
        gentle = gentle_part(cost, span, steepest=min(1e13, 1e8 * max(1, abs(cost.linear))))
        if not self._lazy and span.size > MAX_LINES:
            raise UnsupportedModel(
                f"{term}, which is continuous or has over {MAX_LINES:,} values, so no exact "
                "form is built. tariffopt.solve(model, 'highs') takes it."
            )
        if not self._lazy and gentle.size < span.size - 1 - first - last:
            raise UnsupportedModel(
                f"{term}, too steeply for a solver's arithmetic. Tighten its bounds."
            )
        if span.whole and (first or last):
            self.draft.row(f"{term}: where defined", {j: 1.0}, span.low + first, span.high - last)
        envelope = Envelope(self.draft, j, cost._replace(constant=0.0, linear=0.0), gentle)
        if self._lazy:
            envelope.add_some()
        else:
            envelope.add_all()
        self._envelopes.append(envelope)
        return envelope

    def _choice(self, j: int) -> Choice:
        if j not in self._choices:
            self._choices[j] = Choice(self.draft, j, self._spans[j])
        return self._choices[j]

    def _rule_out(self) -> None:
        """Make the model infeasible in a way that every solver reads."""
        self.draft.row("impossible", {self.draft.column("impossible", 0, 0): 1.0}, lower=1)
