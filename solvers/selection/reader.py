"""Tabulating a model's objective and rows over each group's options."""

import math
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.core.expr as ex
import pyomo.environ as pyo
from scipy import sparse

from tariffopt.models.curve import Floats
from tariffopt.models.errors import InputError, UnsupportedModel, listed
from tariffopt.models.structure import limits_of, sole_objective
from tariffopt.solvers.answer import NoAnswer
from tariffopt.solvers.linear.program import Program
from tariffopt.solvers.selection.arrays import compiled
from tariffopt.solvers.selection.structure import Selection
from tariffopt.solvers.separable.formula import as_multiple
from tariffopt.solvers.separable.reader import free_variables, span_of

_SLACK = 1e-9


@dataclass(frozen=True)
class Group:
    """Variables that are set together, and their values at each option."""

    name: str
    block: Hashable
    allowed: np.ndarray
    tables: list[tuple[Any, Floats]]
    flags: Sequence[Any] = ()  # a binary for each option, if the model has them


@dataclass(frozen=True)
class Reading:
    """A Selection, and the Pyomo parts that it stands for."""

    selection: Selection
    sense: int
    groups: list[Group]
    kept: list[np.ndarray]  # of each group's options, those that are in the Selection
    extras: list[Any]

    def values(self, columns: Floats) -> list[tuple[Any, float]]:
        values = list(zip(self.extras, columns[self.selection.options :].tolist(), strict=True))
        for place, (group, kept) in enumerate(zip(self.groups, self.kept, strict=True)):
            option = kept[columns[self.selection.span(place)].argmax()]
            values += [(variable, float(table[option])) for variable, table in group.tables]
            values += [(flag, int(k == option)) for k, flag in enumerate(group.flags)]
        return [(variable, value) for variable, value in values if not variable.fixed]


@dataclass
class _Form:
    constant: float = 0.0
    tables: dict[int, Floats] = field(default_factory=dict)  # by group
    linear: dict[int, float] = field(default_factory=dict)  # by extra


def read_selection(model: Any, groups: list[Group], implied: Collection[int] = ()) -> Reading:
    """`implied` has the `id` of each row that every option keeps."""
    objective, reader = sole_objective(model), _Reader(model, groups)
    aim, allowed = reader.form(objective, objective.expr, int(objective.sense)), []
    for place, group in enumerate(groups):
        allowed.append(group.allowed & np.isfinite(aim.tables.get(place, 0)))
        _require_options(group, allowed[place], "its bounds and fixed values")
    rows = []
    for row in model.component_data_objects(pyo.Constraint, active=True):
        least, most = (None, None) if id(row) in implied else limits_of(row)
        if least is None and most is None:
            continue
        form = reader.form(row, row.body)
        low = -math.inf if least is None else least - form.constant
        high = math.inf if most is None else most - form.constant
        alone = len(form.tables) == 1 and not form.linear
        for place, table in form.tables.items():
            allowed[place] &= _within(table, low, high) if alone else np.isfinite(table)
            _require_options(groups[place], allowed[place], row.name)
        if not form.tables and not form.linear and not _within(np.zeros(1), low, high)[0]:
            raise NoAnswer("infeasible", f"{row.name} cannot hold with the values that are fixed.")
        if not alone and (form.tables or form.linear):
            rows.append((form, low, high))
    kept = list(map(np.flatnonzero, allowed))
    selection = _selection(groups, kept, reader.extras, aim, rows)
    return Reading(selection, int(objective.sense), groups, kept, reader.extras)


def _within(table: Floats, low: float, high: float) -> np.ndarray:
    slack = _SLACK * np.maximum(1, abs(table))
    with np.errstate(invalid="ignore"):
        return np.isfinite(table) & (table >= low - slack) & (table <= high + slack)


def _require_options(group: Group, allowed: np.ndarray, cause: str) -> None:
    if not allowed.any():
        raise NoAnswer("infeasible", f"Nothing is left to choose for {group.name} by {cause}.")


def _selection(
    groups: list[Group],
    kept: list[np.ndarray],
    extras: list[Any],
    aim: _Form,
    rows: list[tuple[_Form, float, float]],
) -> Selection:
    starts = np.cumsum([0, *map(len, kept)])
    options, width = starts[-1], starts[-1] + len(extras)

    def entries(form: _Form) -> sparse.csr_array:
        columns = [np.arange(starts[g], starts[g + 1]) for g in form.tables]
        values = [table[kept[g]] for g, table in form.tables.items()]
        indices = np.concatenate([*columns, options + np.array(list(form.linear), dtype=int)])
        data = np.concatenate([*values, list(form.linear.values())])
        return sparse.csr_array((data, indices, [0, data.size]), (1, width))

    matrix = sparse.vstack([sparse.csr_array((0, width)), *(entries(r[0]) for r in rows)], "csr")
    matrix.eliminate_zeros()
    spans = list(map(span_of, extras))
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
    def __init__(self, model: Any, groups: list[Group]) -> None:
        self._groups = groups
        self._homes: dict[int, tuple[int, Any]] = {}  # the group, and a table or a flag's place
        for place, group in enumerate(groups):
            self._homes |= {id(variable): (place, table) for variable, table in group.tables}
            self._homes |= {id(flag): (place, k) for k, flag in enumerate(group.flags)}
        self.extras = [v for key, v in free_variables(model).items() if key not in self._homes]
        self._column = {id(variable): place for place, variable in enumerate(self.extras)}
        if odd := next((v.name for v in self.extras if span_of(v).members is not None), None):
            raise UnsupportedModel(
                f"{odd} has a domain with gaps. Give it a binary for each value."
            )

    def form(self, owner: Any, expression: Any, weight: float = 1) -> _Form:
        form, pending = _Form(), [(weight, expression)]
        try:
            while pending:
                weight, node = pending.pop()
                if type(node) is ex.MonomialTermExpression:
                    self._add_variable(form, weight * pyo.value(node.arg(0)), node.arg(1), owner)
                elif not ex.is_potentially_variable(node):
                    form.constant += weight * pyo.value(node)
                elif node.is_variable_type():
                    self._add_variable(form, weight, node, owner)
                elif isinstance(node, ex.SumExpression):
                    pending += [(weight, arg) for arg in node.args]
                elif multiple := as_multiple(node):
                    pending += [(weight * multiple[0], multiple[1])] if multiple[0] else []
                else:
                    self._add_nonlinear(form, weight, node, owner)
        except (ArithmeticError, ValueError) as error:
            raise InputError(f"{owner.name} cannot be evaluated: {error}") from None
        return form

    def _table(self, form: _Form, place: int) -> Floats:
        if place not in form.tables:
            form.tables[place] = np.zeros(self._groups[place].allowed.size)
        return form.tables[place]

    def _add_variable(self, form: _Form, weight: float, variable: Any, owner: Any) -> None:
        if variable.fixed:
            form.constant += weight * pyo.value(variable)
        elif home := self._homes.get(id(variable)):
            table = self._table(form, home[0])
            if isinstance(home[1], int):
                table[home[1]] += weight
            else:
                table += weight * home[1]
        elif (column := self._column.get(id(variable))) is not None:
            form.linear[column] = form.linear.get(column, 0) + weight
        else:
            raise UnsupportedModel(f"{owner.name} uses {variable.name} of another model.")

    def _add_nonlinear(self, form: _Form, weight: float, node: Any, owner: Any) -> None:
        used = list(ex.identify_variables(node, include_fixed=False))
        places = {self._homes.get(id(variable), (-1,))[0] for variable in used}
        if not used:
            form.constant += weight * pyo.value(node)
            return
        if len(places) > 1 or places == {-1}:
            raise UnsupportedModel(
                f"{owner.name} has a nonlinear term in {listed(v.name for v in used)}. Such a term "
                f"may use the variables of only one choice, as that for {self._groups[0].name}."
            )
        table = self._table(form, places.pop())

        def values(variable: Any) -> Floats:
            known = self._homes[id(variable)][1]
            return 1.0 * (np.arange(table.size) == known) if isinstance(known, int) else known

        with np.errstate(invalid="ignore"):
            table += weight * compiled(node)(values)
