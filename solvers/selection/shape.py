"""Tabulating a model's objective and rows over each group's options."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyomo.core.base.var import VarData
from scipy import sparse

from tariffopt.models.curve import Floats
from tariffopt.models.errors import UnsupportedModel
from tariffopt.solvers.algebra.evaluation import value_of
from tariffopt.solvers.algebra.form import Form, Row
from tariffopt.solvers.algebra.span import Span
from tariffopt.solvers.algebra.structure import Algebra
from tariffopt.solvers.answer import NoAnswer
from tariffopt.solvers.linear.program import Program
from tariffopt.solvers.selection.structure import Selection
from tariffopt.solvers.starts import Restriction

_SLACK = 1e-9


@dataclass(frozen=True)
class Group:
    """Variables that are set together, and their values at each option."""

    name: str
    block: Hashable
    allowed: np.ndarray
    tables: list[tuple[VarData, Floats]]
    flags: Sequence[VarData] = ()  # a binary for each option, if the model has them


@dataclass(frozen=True)
class Reading:
    """A Selection, and the Pyomo parts that it stands for."""

    selection: Selection
    algebra: Algebra
    groups: list[Group]
    kept: list[np.ndarray]  # of each group's options, those that are in the Selection
    extras: list[VarData]

    def values(self, columns: Floats) -> list[tuple[VarData, float]]:
        values = list(zip(self.extras, columns[self.selection.options :].tolist(), strict=True))
        for place, (group, kept) in enumerate(zip(self.groups, self.kept, strict=True)):
            option = kept[columns[self.selection.span(place)].argmax()]
            values += [(variable, float(table[option])) for variable, table in group.tables]
            values += [(flag, int(k == option)) for k, flag in enumerate(group.flags)]
        return [(variable, value) for variable, value in values if not variable.fixed]

    def restriction(self, start: Restriction) -> Restriction:
        """The same start on the Selection's columns, where it bars options and ties flags."""
        s, column = self.selection, self.algebra.column
        places = {column[id(v)]: s.options + k for k, v in enumerate(self.extras)}
        barred = np.zeros(s.options, dtype=bool)
        for place, (group, kept) in enumerate(zip(self.groups, self.kept, strict=True)):
            span = s.span(place)
            flags = (column.get(id(group.flags[k]), -1) for k in kept.tolist() if group.flags)
            places.update(zip(flags, range(span.start, span.stop), strict=False))
            for variable, table in group.tables:
                if (value := start.fixed.get(column.get(id(variable), -1))) is not None:
                    barred[span] |= abs(table[kept] - value) > _SLACK * max(1, abs(value))
        tied = [[places[j] for j in each if j in places] for each in start.tied]
        fixed = {places[j]: value for j, value in start.fixed.items() if j in places}
        return Restriction(fixed | dict.fromkeys(np.flatnonzero(barred).tolist(), 0.0), tied)


@dataclass
class _Form:
    constant: float = 0.0
    tables: dict[int, Floats] = field(default_factory=dict)  # by group
    linear: dict[int, float] = field(default_factory=dict)  # by extra


def read_selection(algebra: Algebra, groups: list[Group], implied: Collection[int] = ()) -> Reading:
    """`implied` has the `id` of each row that every option keeps."""
    reader = _Reader(algebra, groups)
    aim, allowed = reader.form(algebra.objective), []
    for place, group in enumerate(groups):
        allowed.append(group.allowed & np.isfinite(aim.tables.get(place, 0)))
        _require_options(group, allowed[place], "its bounds and fixed values")
    rows = []
    for row in algebra.rows:
        if row.is_free or id(row.origin) in implied:
            continue
        form, low, high = reader.form(row), row.lower, row.upper
        alone = len(form.tables) == 1 and not form.linear
        for place, table in form.tables.items():
            allowed[place] &= _within(table, low, high) if alone else np.isfinite(table)
            _require_options(groups[place], allowed[place], row.origin)
        if not form.tables and not form.linear and not _within(np.zeros(1), low, high)[0]:
            raise NoAnswer("infeasible", f"{row.name} cannot hold with the values that are fixed.")
        if not alone and (form.tables or form.linear):
            rows.append((form, low, high))
    kept = list(map(np.flatnonzero, allowed))
    selection = _selection(groups, kept, [algebra.spans[j] for j in reader.extras], aim, rows)
    extras = [algebra.variables[j] for j in reader.extras]
    return Reading(selection, algebra, groups, kept, extras)


def _within(table: Floats, low: float, high: float) -> np.ndarray:
    slack = _SLACK * np.maximum(1, abs(table))
    with np.errstate(invalid="ignore"):
        return np.isfinite(table) & (table >= low - slack) & (table <= high + slack)


def _require_options(group: Group, allowed: np.ndarray, cause: object) -> None:
    if not allowed.any():
        raise NoAnswer("infeasible", f"Nothing is left to choose for {group.name} by {cause}.")


def _selection(
    groups: list[Group],
    kept: list[np.ndarray],
    spans: list[Span],
    aim: _Form,
    rows: list[tuple[_Form, float, float]],
) -> Selection:
    starts = np.cumsum([0, *map(len, kept)])
    options, width = starts[-1], starts[-1] + len(spans)

    def entries(form: _Form) -> sparse.csr_array:
        columns = [np.arange(starts[g], starts[g + 1]) for g in form.tables]
        values = [table[kept[g]] for g, table in form.tables.items()]
        indices = np.concatenate([*columns, options + np.array(list(form.linear), dtype=int)])
        data = np.concatenate([*values, list(form.linear.values())])
        return sparse.csr_array((data, indices, [0, data.size]), (1, width))

    matrix = sparse.vstack([sparse.csr_array((0, width)), *(entries(r[0]) for r in rows)], "csr")
    matrix.eliminate_zeros()
    program = Program(
        entries(aim).toarray()[0],
        aim.constant,
        matrix,
        row_lower=np.array([row[1] for row in rows], dtype=float),
        row_upper=np.array([row[2] for row in rows], dtype=float),
        lower=np.r_[np.zeros(options), [span.low for span in spans]],
        upper=np.r_[np.ones(options), [span.high for span in spans]],
        whole=np.r_[np.ones(options), [span.whole for span in spans]].astype(bool),
    )
    blocks: dict[Hashable, list[int]] = {}
    for place, group in enumerate(groups):
        blocks.setdefault(group.block, []).append(place)
    return Selection(program, starts, list(blocks.values()))


class _Reader:
    def __init__(self, algebra: Algebra, groups: list[Group]) -> None:
        self._algebra, self._groups = algebra, groups
        self._homes: dict[int, tuple[int, Any]] = {}  # the group, and a table or a flag's place
        for place, group in enumerate(groups):
            for variable, known in (*group.tables, *((v, k) for k, v in enumerate(group.flags))):
                if not variable.fixed:
                    self._homes[algebra.column[id(variable)]] = place, known
        others = (j for j in range(len(algebra.variables)) if j not in self._homes)
        self.extras = {j: place for place, j in enumerate(others)}
        algebra.require_no_gaps(self.extras)

    def form(self, row: Row) -> _Form:
        form = _Form(row.constant)
        for j, weight in row.linear.items():
            if (home := self._homes.get(j)) is None:
                form.linear[self.extras[j]] = weight
            elif isinstance(home[1], int):
                self._table(form, home[0])[home[1]] += weight
            else:
                self._table(form, home[0])[:] += weight * home[1]
        for part in row.nonlinear_parts():
            self._add_nonlinear(form, part, row)
        return form

    def _table(self, form: _Form, place: int) -> Floats:
        if place not in form.tables:
            form.tables[place] = np.zeros(self._groups[place].allowed.size)
        return form.tables[place]

    def _add_nonlinear(self, form: _Form, part: Form, row: Row) -> None:
        homes = {j: self._homes.get(j, (-1, 0)) for j in part.columns()}
        place, *others = {place for place, _ in homes.values()}
        if others or place < 0:
            raise UnsupportedModel(
                f"{row.name} has a nonlinear term in {self._algebra.names_in(part)}. Such a term "
                f"may use the variables of only one choice, as that for {self._groups[0].name}."
            )
        table = self._table(form, place)
        options = np.arange(table.size)
        point = {
            j: 1.0 * (options == x) if isinstance(x, int) else x for j, (_, x) in homes.items()
        }
        with np.errstate(invalid="ignore"):
            table += value_of(part, point)
