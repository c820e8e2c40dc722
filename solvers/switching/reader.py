"""Reading any model whose states are one binary per step, tied only to the step before."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pyomo.core.expr as ex
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from pyomo.util.subsystems import TemporarySubsystemManager

from tariffopt.models.curve import Floats
from tariffopt.models.errors import InputError, UnsupportedModel, listed
from tariffopt.models.plan_switching.answer import derive
from tariffopt.models.plan_switching.terms import Terms
from tariffopt.models.solution import values_restored
from tariffopt.models.structure import limits_of, single_level_objective
from tariffopt.models.traits import declared_by
from tariffopt.solvers.answer import NoAnswer
from tariffopt.solvers.selection.arrays import compiled
from tariffopt.solvers.separable.formula import as_multiple
from tariffopt.solvers.separable.reader import free_variables, span_of
from tariffopt.solvers.switching.contract import contract_rows, take_contract_costs
from tariffopt.solvers.switching.helpers import Helpers, Row
from tariffopt.solvers.switching.structure import Switching

_WAY_OUT = "Use highs."


@dataclass(frozen=True)
class Reading:
    """The model's objective is sense·(a plan's cost + constant)."""

    problem: Switching
    constant: float
    sense: int
    model: Any
    states: list[Any]
    helpers: list[Helpers]

    def values(self, plan: list[float]) -> list[tuple[Any, float]]:
        values = list(zip(self.states, plan, strict=True))
        for group in self.helpers:
            cost, best = group.best(plan)
            if cost == math.inf:
                raise UnsupportedModel(
                    f"{group.rows[0].name} does not hold for shares. Use gchase."
                )
            values += zip(group.variables, best, strict=True)
        if _is_stock(self.model):
            with values_restored(self.model):
                for variable, value in values:
                    variable.set_value(value, skip_validation=True)
                for name, entries in derive(self.model, {}).items():
                    part = self.model.component(name)
                    values += [(part[index], value) for index, value in entries.items()]
        return [(variable, value) for variable, value in values if not variable.fixed]


def read_switching(model: Any) -> Reading:
    single_level_objective(model)
    if _is_stock(model):
        return _Reader(model, contract_rows(model), model.on_variable).reading()
    refusals = []
    for variable in model.component_objects(pyo.Var):
        if variable.dim() == 1 and len(variable) and all(map(_is_binary, variable.values())):
            try:
                return _Reader(model, set(), variable).reading()
            except UnsupportedModel as refusal:
                refusals.append(refusal)
    no_states = UnsupportedModel(f"It has no binary variable with one index, the steps. {_WAY_OUT}")
    raise refusals[0] if refusals else no_states


def _is_stock(model: Any) -> bool:
    return declared_by(model) == "plan_switching"


def _is_binary(variable: Any) -> bool:
    span = span_of(variable)
    return span.whole and span.members is None and span.low >= 0 and span.high <= 1


class _Reader:
    def __init__(self, model: Any, known_rows: set[int], states: Any) -> None:
        self._model, self._known_rows, self._name = model, known_rows, states.name
        self._states = list(states.values())
        if not all(map(_is_binary, self._states)):
            raise UnsupportedModel(f"{states.name} must stay binary. {_WAY_OUT}")
        self._step = {id(variable): t for t, variable in enumerate(self._states)}
        self._others = {k: v for k, v in free_variables(model).items() if k not in self._step}
        self._costs = dict.fromkeys(self._others, 0.0)
        self._own = np.zeros((len(self._states), 2))  # by step and state
        self._pair = np.zeros((len(self._states), 2, 2))  # and the state before, in the middle
        self._constant = 0.0

    def reading(self) -> Reading:
        """A fixed state is read as a free one, or else it would take a switch's cost with it."""
        for t, state in enumerate(self._states):
            low, high = (state.value,) * 2 if state.fixed else span_of(state)[:2]
            self._own[t] += [0 if low <= value <= high else math.inf for value in (0, 1)]
        with TemporarySubsystemManager(to_unfix=[state for state in self._states if state.fixed]):
            return self._read()

    def _read(self) -> Reading:
        m, aim = self._model, single_level_objective(self._model)
        try:
            self._read_objective(aim)
        except (ArithmeticError, ValueError) as error:
            raise InputError(f"{aim.name} cannot be evaluated: {error}") from None
        fixed, leaving, start = np.zeros((len(self._states), 1)), np.zeros((1, 2)), None
        terms, per_month = Terms(), 0.0
        if _is_stock(m):
            fixed, leaving = take_contract_costs(m, self._costs)
            start, terms = int(m.start_plan.value == "variable"), m.terms
            per_month = pyo.value(m.fee_per_month)
        helpers = self._helpers()
        start = self._add_helpers(helpers, start)

        pair = self._pair
        staying = pair[:, [0, 1], [0, 1]]
        if not np.isfinite(staying).all():
            raise UnsupportedModel(f"A row forbids {self._name} to stay as it is. {_WAY_OUT}")
        own = self._own + staying
        problem = Switching(
            (own[:, :1] + fixed)[None],
            own[None, :, 1],
            leaving + (pair[:, 0, 1] - staying[:, 1])[:, None],
            pair[:, 1, 0] - staying[:, 0],
            start,
            terms,
            per_month,
        )
        return Reading(problem, self._constant, int(aim.sense), m, self._states, helpers)

    def _read_objective(self, aim: Any) -> None:
        pending = [(float(int(aim.sense)), aim.expr)]
        while pending:
            weight, node = pending.pop()
            if not ex.is_potentially_variable(node):
                self._constant += weight * pyo.value(node)
            elif node.is_variable_type():
                self._add_variable(aim, weight, node)
            elif isinstance(node, ex.SumExpression):
                pending += [(weight, arg) for arg in node.args]
            elif multiple := as_multiple(node):
                pending.append((weight * multiple[0], multiple[1]))
            else:
                used = list(ex.identify_variables(node))
                free = [v for v in used if id(v) in self._step or not v.fixed]
                steps = sorted(self._step.get(id(v), -2) for v in free)
                if steps and (steps[0] < 0 or steps[-1] - steps[0] > 1):
                    raise UnsupportedModel(
                        f"{aim.name} has a nonlinear term in {listed(v.name for v in free)}. Such "
                        f"a term may use only {self._name}, at two steps in a row."
                    )
                self._add_table(steps, weight * self._table(node, steps))

    def _add_variable(self, aim: Any, weight: float, variable: Any) -> None:
        if id(variable) in self._step:
            self._own[self._step[id(variable)], 1] += weight
        elif variable.fixed:
            self._constant += weight * pyo.value(variable)
        elif id(variable) in self._costs:
            self._costs[id(variable)] += weight
        else:
            raise UnsupportedModel(f"{aim.name} uses {variable.name} of another model.")

    def _table(self, node: Any, steps: list[int]) -> Floats:
        grids = dict(zip(steps, np.indices((2,) * len(steps), dtype=float), strict=True))
        table = compiled(node)(lambda v: grids[self._step[id(v)]]) + np.zeros((2,) * len(steps))
        if not np.isfinite(table).all():
            raise ValueError(f"{node} is undefined at 0 or 1")
        return table

    def _add_table(self, steps: list[int], table: Floats) -> None:
        if not steps:
            self._constant += float(table)
        elif len(steps) == 1:
            self._own[steps[0]] += table
        else:
            self._pair[steps[1]] += table

    def _rows(self) -> Iterator[Row]:
        for row in self._model.component_data_objects(pyo.Constraint, active=True):
            if id(row) in self._known_rows:
                continue
            form, (least, most) = generate_standard_repn(row.body, quadratic=False), limits_of(row)
            terms = dict(zip(map(id, form.linear_vars), form.linear_coefs, strict=True))
            odd = [
                v.name
                for v in form.linear_vars
                if id(v) not in self._step and id(v) not in self._costs
            ]
            if odd or not form.is_linear():
                cause = f"uses {odd[0]}" if odd else "is not linear"
                raise UnsupportedModel(f"{row.name} {cause}. {_WAY_OUT}")
            yield Row(
                row.name,
                {self._step[key]: weight for key, weight in terms.items() if key in self._step},
                {key: weight for key, weight in terms.items() if key in self._costs},
                -math.inf if least is None else least - form.constant,
                math.inf if most is None else most - form.constant,
            )

    def _helpers(self) -> list[Helpers]:
        from scipy.cluster.hierarchy import DisjointSet

        rows, linked = list(self._rows()), DisjointSet(self._costs)
        for row in rows:
            for key in row.helpers:
                linked.merge(next(iter(row.helpers)), key)
        groups: dict[Any, Helpers] = {}
        for key, cost in self._costs.items():
            group, span = groups.setdefault(linked[key], Helpers()), span_of(self._others[key])
            if span.members is not None:
                raise UnsupportedModel(
                    f"{self._others[key].name} has a domain with gaps. {_WAY_OUT}"
                )
            group.variables.append(self._others[key])
            group.spans.append(span)
            group.costs.append(cost)
        for row in rows:
            home = linked[next(iter(row.helpers))] if row.helpers else row.name
            groups.setdefault(home, Helpers()).rows.append(row)
        for group in groups.values():
            if group.steps and group.steps[-1] - group.steps[0] > 1:
                names = dict.fromkeys(row.name for row in group.rows)
                raise UnsupportedModel(
                    f"{listed(list(names)[:3])} ties together steps of {self._name} that are not "
                    f"next to each other. {_WAY_OUT}"
                )
        return list(groups.values())

    def _add_helpers(self, helpers: list[Helpers], start: int | None) -> int | None:
        """Also gives the start, which a model may show by the first step's cost of switching."""
        switches = {
            id(v.parent_component()) for g in helpers if len(g.steps) == 2 for v in g.variables
        }
        first, seen = np.zeros(2), False
        for group in helpers:
            states = product((0, 1), repeat=len(group.steps))
            costs = [group.best(dict(zip(group.steps, each, strict=True)))[0] for each in states]
            table = np.reshape(costs, (2,) * len(group.steps))
            if min(costs) == math.inf:
                names = listed(row.name for row in group.rows) or group.variables[0].name
                raise NoAnswer("infeasible", f"No values keep {names}.")
            if group.steps == [0] and any(
                id(v.parent_component()) in switches for v in group.variables
            ):
                first, seen = first + table, True
            else:
                self._add_table(group.steps, table)
        later = self._pair[min(1, len(self._pair) - 1)]
        starts = [s for s in (0, 1) if seen and np.allclose(first, later[s])]
        if len(self._pair) > 1 and starts and start in (None, *starts):
            self._pair[0] = later
            return starts[0] if start is None else start
        self._own[0] += first
        return start
