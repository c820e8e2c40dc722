"""A problem and a solver from another package: charge a car in the cheapest hours."""

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.repn import generate_standard_repn

from tariffopt import UnsupportedModel
from tariffopt.extending import Answer, NativeSolver, Problem

PROBLEM = Problem(
    "charging", "When to charge a car", solvers=("cheapest_first", "highs"), module="charging"
)


def declare():
    m = pyo.AbstractModel("charging")
    m.declared_by = "charging"
    m.problem = pyo.Param(within=pyo.Any, default="charging")
    m.HOURS = pyo.Set(doc="The hours when the car is plugged in")
    m.price = pyo.Param(m.HOURS, within=pyo.Reals, doc="The hour's price [per kWh]")
    m.need = pyo.Param(within=pyo.NonNegativeReals, doc="Energy to charge [kWh]")
    m.charge = pyo.Var(m.HOURS, bounds=(0, 7), doc="Energy charged in the hour [kWh]")
    m.full = pyo.Constraint(rule=lambda m: sum(m.charge.values()) == m.need)
    m.objective = pyo.Objective(rule=lambda m: sum(m.price[h] * m.charge[h] for h in m.HOURS))
    return m


class CheapestFirst(NativeSolver):
    """It reads the model, so it honours new costs and bounds, and refuses other rows."""

    NAME = "cheapest_first"

    def find(self, model, settings, deadline):
        rows = list(model.component_data_objects(pyo.Constraint, active=True))
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        if len(rows) != 1 or not rows[0].equality:
            raise UnsupportedModel(f"It has the rows {[row.name for row in rows]}. Use highs.")
        cost, total = generate_standard_repn(objective.expr), generate_standard_repn(rows[0].body)
        hours = total.linear_vars
        price = pyo.ComponentMap(zip(cost.linear_vars, cost.linear_coefs, strict=True))
        plain = all(v.is_continuous() and v.has_lb() and v.has_ub() for v in hours)
        alike = set(total.linear_coefs) == {1} and all(v in ComponentSet(hours) for v in price)
        if not (plain and alike and cost.is_linear() and total.is_linear()):
            raise UnsupportedModel(f"{rows[0].name} or {objective.name} is changed. Use highs.")

        missing, values = rows[0].ub - total.constant - sum(v.lb for v in hours), []
        for v in sorted(hours, key=lambda v: objective.sense * price.get(v, 0)):
            extra = max(0, min(missing, v.ub - v.lb))
            values.append((v, v.lb + extra))
            missing -= extra
        if abs(missing) > 1e-9:
            return Answer("infeasible")
        value = cost.constant + sum(price.get(v, 0) * x for v, x in values)
        return Answer("optimal", values, value, value)
