"""A model's expressions as tables over each group's options, and what is left beyond them."""

import math
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pyomo.core.base.var import VarData

from tariffopt.models.curve import Floats
from tariffopt.solvers.algebra.evaluation import value_of
from tariffopt.solvers.algebra.form import Form, Row
from tariffopt.solvers.algebra.intervals import interval_of
from tariffopt.solvers.algebra.span import Span
from tariffopt.solvers.algebra.structure import Algebra, Conditional
from tariffopt.solvers.selection.enclosure import enclosure


@dataclass(frozen=True)
class Group:
    """Variables that are set together, and their values at each option.

    An option may stand for a whole cell of values. Each table then has two rows, the least and
    the most, and the Selection is a relaxation.
    """

    name: str
    block: Hashable
    allowed: np.ndarray
    tables: list[tuple[VarData, Floats]]
    flags: Sequence[VarData] = ()  # a binary for each option, if the model has them


@dataclass
class Sum:
    constant: float = 0.0
    tables: dict[int, Floats] = field(default_factory=dict)  # by group
    linear: dict[int, float] = field(default_factory=dict)  # by extra
    rest: Form = field(default_factory=Form)  # in the extras, and not linear

    def ends(self) -> list["Sum"]:
        """Itself, or of cells the least and the most."""
        if all(table.ndim == 1 for table in self.tables.values()):
            return [self]
        return [replace(self, tables={g: x[end] for g, x in self.tables.items()}) for end in (0, 1)]

    def centre(self, kept: list[np.ndarray]) -> float:
        """Take each table's mean out of it, and give the total."""
        means = {g: table[kept[g]].mean() for g, table in self.tables.items()}
        self.tables = {g: table - means[g] for g, table in self.tables.items()}
        return float(sum(means.values()))


Limited = tuple[Sum, float, float, object]  # with its limits and its origin


class Tabulator:
    """Within a term that joins groups, each sum over them becomes a further extra."""

    def __init__(self, algebra: Algebra, groups: list[Group]) -> None:
        self._algebra, self._groups = algebra, groups
        self._homes: dict[int, tuple[int, Any]] = {}  # the group, and a table or a flag's place
        for place, group in enumerate(groups):
            for variable, known in (*group.tables, *((v, k) for k, v in enumerate(group.flags))):
                if not variable.fixed:
                    self._homes[algebra.column[id(variable)]] = place, known
        others = (j for j in range(len(algebra.spans)) if j not in self._homes)
        self.others = {j: place for place, j in enumerate(others)}
        spans, names = (
            [algebra.spans[j] for j in self.others],
            list(map(algebra.name_of, self.others)),
        )
        self.outer = Algebra(algebra.model, [], {}, spans, 1, Row(origin=""), [], [], added=names)
        gaps = (name for name, span in zip(names, spans, strict=True) if span.members is not None)
        self.obstacle = next((f"{name} has a domain with gaps" for name in gaps), None)
        self._definitions: list[Limited] = []
        self._known: dict[Hashable, Form] = {}

    def objective(self) -> Sum:
        row = self._algebra.objective
        aim = self._sum(row, row)
        if not aim.rest.is_constant:
            height = self._column(row.name, interval_of(aim.rest, self.outer.spans))
            self.outer.rows.append((aim.rest - Form({height: 1.0})).within(row.origin, upper=0))
            aim.linear[height] = 1.0
        return aim

    def rows(self, implied: Collection[int]) -> Iterator[Limited]:
        """The linear ones. `outer` has the others, and what these imply for the extras alone."""
        algebra, outer, linear = self._algebra, self.outer, list[Limited]()
        for row in algebra.rows:
            if row.is_free or id(row.origin) in implied:
                continue
            if (whole := self._sum(row, row)).rest.is_constant:
                linear.append((whole, row.lower, row.upper, row.origin))
            else:
                outer.rows.append(
                    self._on_extras(whole, row).within(row.origin, row.lower, row.upper)
                )
        for j, row in algebra.conditionals:
            self.obstacle = self.obstacle or f"{row.name} is conditional"
            lifted = self._lifted(row, row).within(row.origin, row.lower, row.upper)
            outer.conditionals.append(Conditional(self.others[j], lifted))
        for each in algebra.sos:
            self.obstacle = self.obstacle or f"{each.origin} is a special ordered set"
            members = (self._lifted(Form({j: 1.0}), Row(origin=each.origin)) for j in each.columns)
            outer.sos.append(each._replace(columns=[x.columns()[0] for x in members]))
        for whole, low, high, origin in linear if self.obstacle else ():
            if whole.linear:
                least, most = self._range(whole)
                outer.rows.append(
                    Row(whole.linear, origin=origin, lower=low - most, upper=high - least)
                )
        for whole, low, high, origin in (*linear, *self._definitions):
            first, *other = whole.ends()
            yield first, -math.inf if other else low, high, origin
            yield from ((each, low, math.inf, origin) for each in other)

    def _sum(self, form: Form, row: Row) -> Sum:
        whole = Sum(form.constant)
        for j, weight in form.linear.items():
            if (home := self._homes.get(j)) is None:
                whole.linear[self.others[j]] = weight
            elif isinstance(home[1], int):
                self._table(whole, home[0])[home[1]] += weight
            else:
                table = home[1][::-1] if weight < 0 and home[1].ndim == 2 else home[1]
                self._table(whole, home[0])[:] += weight * table
        for part in form.nonlinear_parts():
            self._add_nonlinear(whole, part, row)
        return whole

    def _table(self, whole: Sum, place: int) -> Floats:
        if place not in whole.tables:
            whole.tables[place] = np.zeros(self._groups[place].tables[0][1].shape)
        return whole.tables[place]

    def _add_nonlinear(self, whole: Sum, part: Form, row: Row) -> None:
        homes = {j: self._homes.get(j, (-1, 0)) for j in part.columns()}
        place, *others = {place for place, _ in homes.values()}
        if others or place < 0:
            self.obstacle = self.obstacle or self._algebra.mention(part, row)
            for pair, weight in part.products.items():
                one, other = (self._lifted(Form({j: 1.0}), row) for j in pair)
                whole.rest.add_product(one, other, weight)
            for term in part.terms:
                arguments = tuple(self._lifted(each, row) for each in term.arguments)
                whole.rest.terms.append(term._replace(arguments=arguments))
            return
        table = self._table(whole, place)
        options = np.arange(table.shape[-1])
        point = {
            j: 1.0 * (options == x) if isinstance(x, int) else x for j, (_, x) in homes.items()
        }
        with np.errstate(invalid="ignore"):
            table += (enclosure if table.ndim == 2 else value_of)(part, point)

    def _lifted(self, form: Form, row: Row) -> Form:
        if (key := form.key()) not in self._known:
            self._known[key] = self._on_extras(self._sum(form, row), row)
        return self._known[key]

    def _on_extras(self, whole: Sum, row: Row) -> Form:
        form = Form(dict(whole.linear), constant=whole.constant).add(whole.rest)
        if whole.tables:
            j = self._column(f"a part of {row.name}", self._range(whole))
            self._definitions.append((Sum(0, whole.tables, {j: -1.0}), 0, 0, row.origin))
            form.linear[j] = 1.0
        return form

    def _column(self, name: str, ends: tuple[float, float]) -> int:
        self.outer.spans.append(Span(*ends, whole=False))
        self.outer.added.append(name)
        return len(self.outer.spans) - 1

    def _range(self, whole: Sum) -> tuple[float, float]:
        """Of its tables."""
        values = [table[np.isfinite(table)] for table in whole.tables.values()]
        values = [each for each in values if each.size]
        return float(sum(map(np.min, values))), float(sum(map(np.max, values)))
