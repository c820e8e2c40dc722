"""Any number of plans, each with its term and its fee. The price is locked at signing."""

import pyomo.environ as pyo

model = m = pyo.AbstractModel("plans")
m.MONTHS, m.PLANS = pyo.Set(), pyo.Set()
m.demand, m.price = pyo.Param(m.MONTHS), pyo.Param(m.MONTHS, m.PLANS)
m.term, m.fee = pyo.Param(m.PLANS), pyo.Param(m.PLANS)
m.SPELLS = pyo.Set(
    initialize=m.PLANS * m.MONTHS * m.MONTHS,
    filter=lambda m, plan, first, last: 0 <= last - first < m.term[plan],
)
m.signs = pyo.Var(m.SPELLS, within=pyo.Binary, doc="1 for a plan from one month to another")


@m.Constraint(m.MONTHS)
def one_plan(m, t):
    return sum(m.signs[plan, a, b] for plan, a, b in m.SPELLS if a <= t <= b) == 1


@m.Expression(m.SPELLS)
def cost(m, plan, first, last):
    leaves_early = last - first + 1 < m.term[plan] and last != m.MONTHS.last()
    used = sum(m.demand[t] for t in range(first, last + 1))
    return m.price[first, plan] * used + m.fee[plan] * leaves_early


m.objective = pyo.Objective(rule=lambda m: pyo.sum_product(m.cost, m.signs))
