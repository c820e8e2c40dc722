"""Rewriting a model's one-variable nonlinear terms as linear ones, in place."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.common.modeling import unique_component_name
from pyomo.contrib.fbbt.fbbt import fbbt

from tariffopt.models.errors import UnsupportedModel
from tariffopt.models.structure import single_level_objective, variables_of
from tariffopt.solvers.separable.cost import Cost, Span, is_convex
from tariffopt.solvers.separable.pieces import Choice, Envelope, gentle_part
from tariffopt.solvers.separable.reader import Separated, separate, span_of

MAX_BOUND = 1e10
MAX_LINES = 1_000_000
MAX_CHOICES = 100_000

Method = Literal["keep", "constant", "envelope", "choice"]


@dataclass(frozen=True)
class _Side:
    """What is to be small: the objective (limit None), or one side of a constraint."""

    owner: Any
    parts: Separated
    limit: float | None


class LinearForm:
    """Creating one refuses what it cannot rewrite, and changes nothing. `build` rewrites.

    A `lazy` form starts as a relaxation with few lines. Its optimum is the model's once `tighten`
    has nothing to add, and it also takes convex costs of real variables.
    """

    def __init__(self, model: Any, *, lazy: bool) -> None:
        self._model, self._lazy = model, lazy
        self._objective = single_level_objective(model)
        rows = list(model.component_data_objects(pyo.Constraint, active=True))
        self._sides = [side for owner in (self._objective, *rows) for side in _sides(owner)]
        self._variables = {id(v): v for v in variables_of(model) if not v.fixed} | {
            key: v for side in self._sides for key, v in side.parts.variables.items()
        }
        self._spans = {key: span_of(variable) for key, variable in self._variables.items()}
        self._quadratic_program = self._is_quadratic_program()
        if not all(self._spans[key].is_bounded for _, key, _ in self._nonlinear()):
            self._infer_bounds([row for row in rows if _is_linear(row.body)])
        self._methods = {
            (id(side), key): self._method(side, key, cost) for side, key, cost in self._nonlinear()
        }
        self._envelopes: list[Envelope] = []
        self._choices: dict[int, Choice] = {}

    def build(self) -> None:
        block = pyo.Block(concrete=True)
        self._model.add_component(unique_component_name(self._model, "piecewise"), block)
        block.term = pyo.Block(pyo.NonNegativeIntegers)
        block.rows = pyo.ConstraintList()
        possible = all(span.size and span.low <= span.high for span in self._spans.values())
        if not possible:
            _rule_out(block)
        for key in self._spans:
            self._restate_domain(block, key)
        for side in self._sides:
            side.owner.deactivate()
            costs = side.parts.costs if possible else {}
            total = side.parts.constant + sum(
                self._stand_in(block, side, key, cost) for key, cost in costs.items()
            )
            if side.limit is None:
                sense = self._objective.sense
                block.objective = pyo.Objective(expr=int(sense) * total, sense=sense)
            elif pyo.is_potentially_variable(total):
                block.rows.add(total <= side.limit)
            elif total > side.limit:
                _rule_out(block)

    def tighten(self) -> bool:
        """Add the lines that the variables' present values call for. False if there are none."""
        return sum(envelope.tighten() for envelope in self._envelopes) > 0

    def _nonlinear(self) -> list[tuple[_Side, int, Cost]]:
        return [
            (side, key, cost)
            for side in self._sides
            for key, cost in side.parts.costs.items()
            if not cost.is_linear
        ]

    def _is_quadratic_program(self) -> bool:
        """Convex squares of real variables, in the objective only: solvers take that as it is."""
        return all(span.is_continuous for span in self._spans.values()) and all(
            side.limit is None and not cost.terms and cost.quadratic > 0
            for side, _, cost in self._nonlinear()
        )

    def _infer_bounds(self, rows: list[Any]) -> None:
        if self._quadratic_program:
            return
        declared = [(v, v.lower, v.upper) for v in self._variables.values()]
        try:
            for row in (*rows, *reversed(rows)):
                fbbt(row)
            self._spans = {key: span_of(variable) for key, variable in self._variables.items()}
        except InfeasibleConstraintException:
            self._spans = dict.fromkeys(self._spans, Span(1, 0, whole=True))
        finally:
            for variable, lower, upper in declared:
                variable.bounds = (lower, upper)

    def _method(self, side: _Side, key: int, cost: Cost) -> Method:
        span, name = self._spans[key], self._variables[key].name
        term = f"{side.owner.name} is nonlinear in {name}"
        if self._quadratic_program:
            return "keep"
        if max(-span.low, span.high) > MAX_BOUND:
            raise UnsupportedModel(f"{term}, which needs both bounds, within {MAX_BOUND:.0e}.")
        if span.members is None and span.low < span.high and is_convex(cost, span):
            if not self._lazy and span.size > MAX_LINES:
                raise UnsupportedModel(
                    f"{term}, which is continuous or has over {MAX_LINES:,} values, so no exact "
                    "form is built. tariffopt.solve(model, 'highs') takes it."
                )
            if not self._lazy and _gentle(cost, span).size < span.size - 1 - _undefined(cost, span):
                raise UnsupportedModel(
                    f"{term}, too steeply for a solver's arithmetic. Tighten its bounds."
                )
            return "envelope"
        if span.low >= span.high:
            return "constant"
        if span.size > MAX_CHOICES:
            raise UnsupportedModel(
                f"{term} and not provably convex, which needs {name} to be a whole number with at "
                f"most {MAX_CHOICES:,} values."
            )
        return "choice"

    def _restate_domain(self, block: Any, key: int) -> None:
        """Solvers know intervals and whole numbers; any other domain becomes a choice."""
        variable = self._variables[key]
        if variable.domain.isfinite() and variable.domain is not pyo.Binary:
            span = span_of(variable)
            if span.members is not None and self._spans[key].size:
                self._choice(block, key)
            variable.domain = pyo.Integers if span.whole else pyo.Reals
            variable.bounds = (span.low, span.high)

    def _choice(self, block: Any, key: int) -> Choice:
        if key not in self._choices:
            term = block.term[len(block.term)]
            self._choices[key] = Choice(term, self._variables[key], self._spans[key])
        return self._choices[key]

    def _stand_in(self, block: Any, side: _Side, key: int, cost: Cost) -> Any:
        variable, span = self._variables[key], self._spans[key]
        method = self._methods.get((id(side), key), "keep")
        offset = variable - cost.centre
        line = cost.constant + cost.linear * offset
        if method == "keep":
            return line + cost.quadratic * offset**2 if cost.quadratic else line
        if method == "choice":
            return self._choice(block, key).price(cost)
        if method == "constant":
            if (value := cost.value(span.low)) == math.inf:
                _rule_out(block)
            return value if value < math.inf else 0
        if span.whole:
            _exclude_undefined_ends(block, variable, cost, span)
        bend = cost._replace(constant=0.0, linear=0.0)
        envelope = Envelope(block.term[len(block.term)], variable, bend, _gentle(cost, span))
        if self._lazy:
            envelope.add_some()
        else:
            envelope.add_all()
        self._envelopes.append(envelope)
        return line + envelope.expression


def _rule_out(block: Any) -> None:
    """Make the model infeasible in a way that every solver reads."""
    if block.component("impossible") is None:
        block.impossible = pyo.Var(bounds=(0, 0))
        block.rows.add(block.impossible >= 1)


def _sides(owner: Any) -> list[_Side]:
    if owner.ctype is pyo.Objective:
        return [_Side(owner, separate(owner.expr, owner, int(owner.sense)), None)]
    if _is_linear(owner.body):
        return []
    limits = ((1, owner.ub), (-1, owner.lb))
    return [
        _Side(owner, separate(owner.body, owner, sign), sign * limit)
        for sign, limit in limits
        if limit is not None
    ]


def _is_linear(expression: Any) -> bool:
    return pyo.polynomial_degree(expression) in (0, 1)


def _gentle(cost: Cost, span: Span) -> Span:
    return gentle_part(cost, span, steepest=min(1e13, 1e8 * max(1, abs(cost.linear))))


def _undefined(cost: Cost, span: Span) -> int:
    """At how many of its ends the cost is undefined."""
    return sum(cost.value(end) == math.inf for end in (span.low, span.high))


def _exclude_undefined_ends(block: Any, variable: Any, cost: Cost, span: Span) -> None:
    """A convex cost such as 1/x may be undefined at a bound."""
    if cost.value(span.low) == math.inf:
        block.rows.add(variable >= span.low + 1)
    if cost.value(span.high) == math.inf:
        block.rows.add(variable <= span.high - 1)
