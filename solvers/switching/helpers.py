"""A model's other variables, in groups that share no row, and the best of each at given states."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from pyomo.core.base.var import VarData

from tariffopt.models.errors import UnsupportedModel
from tariffopt.solvers.algebra.span import SLACK, Span
from tariffopt.solvers.answer import NoAnswer
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.linear.engine import Highs
from tariffopt.solvers.linear.program import Draft


@dataclass(frozen=True)
class Link:
    name: object
    states: Mapping[int, float]  # coefficients by step
    helpers: Mapping[int, float]  # and by column
    lower: float
    upper: float


@dataclass
class Helpers:
    """One group, such as a step's start-up, or its output and purchase. It may have no variable."""

    columns: list[int] = field(default_factory=list)
    variables: list[VarData] = field(default_factory=list)
    spans: list[Span] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)
    rows: list[Link] = field(default_factory=list)

    @cached_property
    def steps(self) -> list[int]:
        return sorted({t for row in self.rows for t in row.states})

    def best(self, states: Mapping[int, float] | list[float]) -> tuple[float, list[float]]:
        """The least cost, which is infinite if the rows cannot hold, and the values."""
        if len(self.variables) > 1:
            return self._by_lp([states[t] for t in self.steps])
        span = self.spans[0] if self.spans else Span(0, 0, whole=False)
        for row in self.rows:
            rest = sum(weight * states[t] for t, weight in row.states.items())
            weight = sum(row.helpers.values())
            if weight:
                span = span.narrowed(
                    *sorted((end - rest) / weight for end in (row.lower, row.upper))
                )
            elif not row.lower - SLACK <= rest <= row.upper + SLACK:
                return math.inf, []
        if span.low > span.high + SLACK:
            return math.inf, []
        cost = sum(self.costs)
        value = (
            span.low if cost > 0 else span.high if cost < 0 else min(max(0, span.low), span.high)
        )
        if math.isinf(value):
            raise self._unbounded()
        return cost * value, [value] * len(self.variables)

    def _by_lp(self, states: list[float]) -> tuple[float, list[float]]:
        lower, upper = (
            np.r_[ends, states] for ends in zip(*(s[:2] for s in self.spans), strict=True)
        )
        outcome = self._lp.solve(Deadline(), lower, upper)
        if outcome.status == "unbounded":
            raise self._unbounded()
        if outcome.status == "stopped":
            raise NoAnswer("no_solution", f"HiGHS could not settle {self.variables[0].name}.")
        if outcome.values is None:
            return math.inf, []
        values = outcome.values[: len(self.variables)]
        values = np.where([span.whole for span in self.spans], values.round(), values)
        return float(values @ self.costs), values.tolist()

    @cached_property
    def _lp(self) -> Highs:
        draft = Draft()
        pairs = zip(self.columns, self.spans, strict=True)
        column = {j: draft.column("", span.low, span.high, span.whole) for j, span in pairs}
        state = {t: draft.column("", 0, 1) for t in self.steps}
        for row in self.rows:
            terms = {column[key]: weight for key, weight in row.helpers.items()}
            terms |= {state[t]: weight for t, weight in row.states.items()}
            draft.row(row.name, terms, row.lower, row.upper)
        return Highs(draft.program(dict(enumerate(self.costs))))

    def _unbounded(self) -> Exception:
        return UnsupportedModel(f"{self.variables[0].name} can gain without limit. Bound it.")
