"""class_pricing as a selection: a price for each class and hour, with the hours as blocks."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from tariffopt.models.errors import InputError, UnsupportedModel
from tariffopt.models.structure import single_level_objective
from tariffopt.solvers.answer import NoAnswer
from tariffopt.solvers.selection.reader import Group, Reading, read_selection
from tariffopt.solvers.town.values import may_take

_PARTS = ("price", "pick", "one_price", "picked_price")


def read_hourly(m: Any) -> Reading:
    single_level_objective(m)
    if missing := next((name for name in _PARTS if m.component(name) is None), None):
        raise UnsupportedModel(f"{missing} is missing.")
    if {p for _, _, p in m.pick._data} != set(m.PRICES):
        raise InputError("PRICES has changed since the model was built. Bound price, or fix pick.")
    grid, groups = np.array(m.PRICES.ordered_data()), []
    for (c, h), price in m.price.items():
        picks = [m.pick[c, h, p] for p in m.PRICES]
        if any(pick.domain is not pyo.Binary for pick in picks):
            raise UnsupportedModel("pick is not binary.")
        _require(m.one_price, (c, h), picks, np.ones(grid.size), 1)
        _require(m.picked_price, (c, h), [price, *picks], np.r_[1, -grid], 0)
        lower, upper = np.array([(v.value,) * 2 if v.fixed else v.bounds for v in picks]).T
        allowed = may_take(price, grid) & (upper >= 1) & ((lower > 0) == (lower > 0).sum())
        if price.fixed and not may_take(price, grid).any():
            raise NoAnswer("infeasible", f"{price.name} is fixed at {price.value}, not in PRICES.")
        groups.append(Group(price.name, h, allowed, [(price, grid)], picks))
    implied = {id(row[key]) for row in (m.one_price, m.picked_price) for key in m.price}
    return read_selection(m, groups, implied)


def _require(rows: Any, key: Any, variables: list[Any], weights: Any, total: float) -> None:
    """The row must say that Σ weight·variable is the total."""
    terms = list(zip(variables, weights.tolist(), strict=True))
    if key in rows and rows[key].active and rows[key].equality:
        form = generate_standard_repn(rows[key].body, quadratic=False)
        found = dict(zip(map(id, form.linear_vars), form.linear_coefs, strict=True))
        fixed = sum(weight * v.value for v, weight in terms if v.fixed)
        same = found == {id(v): weight for v, weight in terms if weight and not v.fixed}
        if same and form.is_linear() and np.isclose(rows[key].ub - form.constant, total - fixed):
            return
    raise UnsupportedModel(f"{rows.name} is not as declared.")
