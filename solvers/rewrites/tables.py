"""Any term that one choice decides: f(Σ a_k·z_k) = Σ f(a_k)·z_k, where exactly one z_k is 1."""

import math
from functools import cached_property

import numpy as np

from tariffopt.solvers.algebra.evaluation import value_of
from tariffopt.solvers.algebra.form import Form, Row, Term, total
from tariffopt.solvers.rewrites.work import Rewrite


class Tables(Rewrite):
    """A binary by itself is a choice between 0 and 1."""

    def products(self, row: Row, side: int) -> Form | None:
        tables = [(part, self._table(part, row.origin)) for part in row.nonlinear_parts()]
        if not any(table for _, table in tables):
            return None
        return total(table or part for part, table in tables)

    def term(self, term: Term, side: int) -> Form | None:
        return self._table(term.alone(), term.origin)

    def _table(self, part: Form, origin: object) -> Form | None:
        discrete, columns = self.limits.discrete, part.columns()
        homes = {self._home(j) for j in columns}
        if len(homes) == 1 and (home := homes.pop()) is not None:
            binaries = discrete.choices[home]
            options = [Form({j: 1.0}) for j in binaries]
            point = {j: self._values(j, binaries) for j in columns}
        elif len(columns) == 1 and self.work.algebra.spans[columns[0]].is_binary:
            options = [Form({columns[0]: -1.0}, constant=1.0), Form({columns[0]: 1.0})]
            point = {columns[0]: np.array([0.0, 1.0])}
        else:
            return None
        table = Form()
        for option, value in zip(options, map(float, value_of(part, point)), strict=True):
            if math.isfinite(value):
                table.add(option, value)
            else:
                self.work.require(option, f"{origin} has a value", upper=0)
        return table

    def _home(self, j: int) -> int | None:
        return self.limits.discrete.groups.get(j, self._defined_by.get(j))

    @cached_property
    def _defined_by(self) -> dict[int, int | None]:
        discrete = self.limits.discrete
        homes = {
            j: set(map(discrete.groups.get, x.linear)) for j, x in discrete.definitions.items()
        }
        return {j: groups.pop() for j, groups in homes.items() if len(groups) == 1}

    def _values(self, j: int, binaries: tuple[int, ...]) -> np.ndarray:
        line = self.limits.discrete.expanded(Form({j: 1.0}))
        return line.constant + np.array([line.linear.get(k, 0.0) for k in binaries])
