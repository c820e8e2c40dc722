"""A producer chooses how much to offer, and is paid the clearing price."""

import pyomo.environ as pyo

import tariffopt

cost = {"ours": 10, "coal": 25, "gas": 40, "oil": 90}
capacity = {"coal": 40, "gas": 30, "oil": 50}

model = m = pyo.ConcreteModel("bid")
m.offered = pyo.Var(bounds=(0, 70))
m.made = pyo.Var(list(cost), bounds=lambda m, unit: (0, capacity.get(unit)))

m.market = tariffopt.SubModel(fixed=m.offered)
m.market.cost = pyo.Objective(expr=sum(cost[unit] * m.made[unit] for unit in cost))
m.market.balance = pyo.Constraint(expr=sum(m.made.values()) == 100)
m.market.offer = pyo.Constraint(expr=m.made["ours"] <= m.offered)

m.price = tariffopt.DualOf(m.market.balance)
m.profit = pyo.Objective(expr=(m.price - cost["ours"]) * m.made["ours"], sense=pyo.maximize)
