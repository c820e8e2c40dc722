"""The followers' own problems, at the values that the leader's variables now have.

The check and the worst-tie figures rest on this, so it shares no code with the solvers.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn
from pyomo.util.subsystems import TemporarySubsystemManager
from scipy import sparse

from tariffopt.models.bilevel.followers import Follower
from tariffopt.models.bilevel.tangents import slopes
from tariffopt.models.errors import UnsupportedModel
from tariffopt.models.types import Amount

_TOLERANCE = 1e-6
_CANCELLED = 1e-9  # of the terms that were summed
_TIE = 1e-7  # of the terms of a reduced cost
_COST_SPAN = 1e8


class Replies:
    """All the followers as one linear program, which separates into theirs.

    With `around_values`, rows that the present values miss by a rounding error are widened.
    With `by_tangents`, convex objectives stand as their tangents, which serves `faults` alone.
    """

    def __init__(
        self, followers: list[Follower], around_values: bool = True, by_tangents: bool = False
    ) -> None:
        self.followers, self._around_values = followers, around_values
        self.by_tangents = by_tangents
        self.variables = [v for follower in followers for v in follower.variables.values()]
        self._column = {id(variable): place for place, variable in enumerate(self.variables)}
        self._owner = np.repeat(np.arange(len(followers)), [len(f.variables) for f in followers])
        self._row_owner = np.repeat(np.arange(len(followers)), [len(f.rows) for f in followers])
        self._cost, self._size = np.zeros((2, len(self.variables)))
        for follower in followers:
            terms, sizes = self._costs(follower)
            self._cost[list(terms)] = int(follower.objective.sense) * np.array([*terms.values()])
            self._size[list(sizes)] = list(sizes.values())
        self._cost[abs(self._cost) <= _CANCELLED * self._size] = 0
        self._whole = [j for j, variable in enumerate(self.variables) if variable.is_integer()]
        self._build()
        self._on_ties = False

    def faults(self) -> Iterator[str]:
        """A sentence for each follower that could do better than its present values."""
        best = self._optimum()
        if best is None:
            yield from self._without_optimum()
            return
        present = self._values()
        # A cost may be off by the tolerance, and so may a value.
        moved, slip = abs(present - best), _TOLERANCE * np.maximum(abs(best), 1)
        allowed = self._size * (_TOLERANCE * moved + np.minimum(moved, slip))
        regrets = np.bincount(self._owner, self._cost * (present - best))
        for place in np.flatnonzero(regrets > np.bincount(self._owner, allowed)):
            objective = self.followers[place].objective
            value = pyo.value(objective)
            better = f"reach {value - objective.sense * regrets[place]:.10g}"
            yield (
                f"{self.followers[place].block.name} would not choose this: its objective is "
                f"{value:.10g}, and it can {'do better' if self.by_tangents else better}."
            )

    def least(self, expression: Amount) -> float | None:
        """The least value of an expression over the best replies, or None if it has none."""
        highest = self.highest([-expression])
        return None if highest is None else 0.0 - highest

    def highest(self, expressions: Iterable[Any]) -> float | None:
        """The most that any of the expressions reaches over the best replies."""
        if not self._on_ties and not self._keep_to_ties():
            return None
        forms = [self._linear(each, "The leader's objective") for each in expressions]
        # Most followers have no tie, so the variables' ranges rule most expressions out.
        ceilings = [
            constant + sum(v * self._range[int(v > 0), j] for j, v in terms.items() if v)
            for terms, _, constant in forms
        ]
        highest = -math.inf
        for place in np.argsort(ceilings)[::-1]:
            terms, _, constant = forms[place]
            if math.isclose(ceilings[place], highest) or ceilings[place] < highest:
                break
            gain = np.zeros(len(self.variables))
            gain[list(terms)] = list(terms.values())
            self._set_cost(-gain * self._unit / (abs(gain * self._unit).max(initial=0) or 1))
            if (best := self._optimum()) is None:
                return None
            highest = max(highest, float(constant + gain @ best))
        return highest

    def worst(self, objective: pyo.Objective) -> float | None:
        """What the leader gets if every tie goes against it, or None if that has no limit."""
        against = -int(objective.sense)
        worst = self.least(against * objective.expr)
        return None if worst is None else against * worst + 0.0

    def write_values(self) -> None:
        """Put the reply that `least` last found in the followers' variables."""
        for variable, value in zip(self.variables, self._solution().tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def _costs(self, follower: Follower) -> tuple[dict[int, float], dict[int, float]]:
        if not self.by_tangents:
            return self._linear(follower.objective.expr, follower.objective)[:2]
        terms: dict[int, float] = {}
        sizes: dict[int, float] = {}
        for variable, slope in slopes(follower):
            column = self._column[id(variable)]
            terms[column] = terms.get(column, 0) + slope
            sizes[column] = sizes.get(column, 0) + abs(slope)
        return terms, sizes

    def _keep_to_ties(self) -> bool:
        """Confine the followers to their best replies, by complementary slackness."""
        best = self._optimum()
        if best is None:
            return False
        highs, scaled = self._highs, best / self._unit
        self._set_integrality(highspy.HighsVarType.kContinuous)
        if self._is_as_good(scaled, relaxed=self._optimum()):
            self._hold_by_duals()
        else:  # whole numbers have no duals, so limit each follower's cost instead
            for place in range(len(self.followers)):
                own = np.flatnonzero(self._owner == place)
                cost = self._scaled_cost[own]
                highs.addRow(-math.inf, cost @ scaled[own] + _CANCELLED, len(own), own, cost)
        self._set_integrality(highspy.HighsVarType.kInteger)
        self._on_ties = True
        return True

    def _is_as_good(self, scaled: np.ndarray, relaxed: np.ndarray | None) -> bool:
        if relaxed is None:
            return False
        moved = scaled - relaxed / self._unit
        return bool(self._scaled_cost @ moved <= _TIE * (1 + self._scaled_size @ abs(moved)))

    def _hold_by_duals(self) -> None:
        highs = self._highs
        solution, basis, lp = highs.getSolution(), highs.getBasis(), highs.getLp()
        entries, duals = self._entries, np.abs(solution.row_dual)
        charged = np.bincount(entries.col, entries.data * duals[entries.row], len(self._cost))
        terms, row_terms = self._scaled_size + charged, np.full(len(duals), math.inf)
        np.minimum.at(row_terms, entries.row, terms[entries.col] / entries.data)
        dear_columns = np.abs(solution.col_dual) > _TIE * np.maximum(terms, 1)
        dear_rows = duals > _TIE * np.maximum(row_terms, 1)
        activity = solution.row_value
        for row in np.flatnonzero(dear_rows):
            highs.changeRowBounds(row, activity[row], activity[row])

        def is_idle(statuses: list[Any], dear: np.ndarray) -> np.ndarray:
            basic = [status == highspy.HighsBasisStatus.kBasic for status in statuses]
            return ~(np.array(basic, dtype=bool) | dear)

        # A follower is torn only if something outside its basis could enter at no cost.
        roomy = np.less(lp.row_lower_, lp.row_upper_)
        torn = np.union1d(
            self._owner[is_idle(basis.col_status, dear_columns)],
            self._row_owner[is_idle(basis.row_status, dear_rows) & roomy],
        )
        held = np.flatnonzero(dear_columns | ~np.isin(self._owner, torn))
        values = np.array(solution.col_value)[held]
        highs.changeColsBounds(len(held), held, values, values)
        self._range[:, held] = values * self._unit[held]

    def _without_optimum(self) -> Iterator[str]:
        if len(self.followers) == 1:
            name = self.followers[0].block.name
            yield f"{name} has no best reply to these values: it is infeasible or unbounded."
            return
        middle = len(self.followers) // 2
        for half in (self.followers[:middle], self.followers[middle:]):
            yield from Replies(half, self._around_values, self.by_tangents).faults()

    def _build(self) -> None:
        rows = [row for follower in self.followers for row in follower.rows]
        matrix = sparse.lil_array((len(rows), len(self.variables)))
        low, high = _limits(rows)
        for place, row in enumerate(rows):
            terms, _, constant = self._linear(row.body, row)
            matrix.rows[place] = sorted(terms)
            matrix.data[place] = [terms[column] for column in matrix.rows[place]]
            low[place], high[place] = low[place] - constant, high[place] - constant
        matrix = matrix.tocsr()
        matrix.eliminate_zeros()
        if self._around_values:
            activity = matrix @ self._values()
            low, high = np.minimum(low, activity), np.maximum(high, activity)

        weight, self._unit = _equilibrium(matrix, self._whole)
        matrix = sparse.csr_array(matrix * weight[:, None] * self._unit)
        self._entries = abs(matrix).tocoo()
        worth = self._worth_by_follower()[self._owner] / self._unit
        self._scaled_cost, self._scaled_size = self._cost / worth, self._size / worth
        lower, upper = _limits(self.variables)
        lower[self._whole] = np.ceil(lower[self._whole] - _CANCELLED)
        upper[self._whole] = np.floor(upper[self._whole] + _CANCELLED)
        self._range = np.array([lower, upper])

        self._highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_abs_gap", _CANCELLED)
        highs.setOptionValue("dual_feasibility_tolerance", _TIE / 10)
        highs.addVars(len(lower), lower / self._unit, upper / self._unit)
        entries = (matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        highs.addRows(len(rows), low * weight, high * weight, *entries)
        self._set_cost(self._scaled_cost)
        self._set_integrality(highspy.HighsVarType.kInteger)

    def _worth_by_follower(self) -> np.ndarray:
        """Its smallest cost, so that a large penalty does not drown the others, within reason."""
        sizes, count = self._size * self._unit, len(self.followers)
        smallest, largest = np.full(count, math.inf), np.zeros(count)
        np.minimum.at(smallest, self._owner[sizes > 0], sizes[sizes > 0])
        np.maximum.at(largest, self._owner, sizes)
        return np.where(largest > 0, np.maximum(smallest, largest / _COST_SPAN), 1)

    def _set_cost(self, cost: np.ndarray) -> None:
        self._highs.changeColsCost(len(cost), np.arange(len(cost)), cost)

    def _set_integrality(self, kind: Any) -> None:
        count = len(self._whole)
        if count:
            self._highs.changeColsIntegrality(count, np.array(self._whole), np.full(count, kind))

    def _optimum(self) -> np.ndarray | None:
        if not self.variables:
            return np.zeros(0)
        self._highs.run()
        found = self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return self._solution() if found else None

    def _solution(self) -> np.ndarray:
        values = np.array(self._highs.getSolution().col_value) * self._unit
        values[self._whole] = values[self._whole].round()
        return values

    def _values(self) -> np.ndarray:
        return np.array([variable.value or 0 for variable in self.variables], dtype=float)

    def _linear(
        self, expression: Amount, owner: Any
    ) -> tuple[dict[int, float], dict[int, float], float]:
        """By column, the coefficients and the sizes of what each sums; then the constant."""
        form = generate_standard_repn(expression)
        if form.nonlinear_expr is not None:
            used = identify_variables(expression, include_fixed=False)
            with TemporarySubsystemManager(to_fix=[v for v in used if id(v) not in self._column]):
                form = generate_standard_repn(expression)
        products = zip(form.quadratic_vars, form.quadratic_coefs, strict=True)
        singles = zip(zip(form.linear_vars), form.linear_coefs, strict=True)
        terms: dict[int, float] = {}
        sizes: dict[int, float] = {}
        constant, linear = form.constant, form.nonlinear_expr is None
        for factors, value in (*singles, *products):
            own = []
            for variable in factors:
                if (column := self._column.get(id(variable))) is None:
                    value *= variable.value or 0
                else:
                    own.append(column)
            if own:
                linear &= len(own) == 1
                terms[own[0]] = terms.get(own[0], 0) + value
                sizes[own[0]] = sizes.get(own[0], 0) + abs(value)
            else:
                constant += value
        if not linear:
            raise UnsupportedModel(
                f"{getattr(owner, 'name', owner)} is not linear in the followers' variables, "
                "so their replies cannot be checked."
            )
        return terms, sizes, constant


def _limits(components: list[Any]) -> tuple[np.ndarray, np.ndarray]:
    lower = [-math.inf if each.lb is None else each.lb for each in components]
    upper = [math.inf if each.ub is None else each.ub for each in components]
    return np.array(lower, dtype=float), np.array(upper, dtype=float)


def _equilibrium(matrix: Any, whole: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Powers of two for the rows and the columns that bring the entries near 1."""
    entries = sparse.coo_array(matrix, copy=True)
    entries.data[abs(entries.data) < 1e-15] = 0  # residues of rounding
    entries.eliminate_zeros()
    logs = np.log2(abs(entries.data))
    rows, columns = np.zeros(matrix.shape[0]), np.zeros(matrix.shape[1])
    for _ in range(4):
        for side, places in ((rows, entries.row), (columns, entries.col)):
            scaled = logs + rows[entries.row] + columns[entries.col]
            counts = np.bincount(places, minlength=len(side))
            side -= np.bincount(places, scaled, len(side)) / np.maximum(counts, 1)
        columns[whole] = 0
    return np.exp2(rows.round()), np.exp2(columns.round())
