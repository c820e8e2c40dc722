"""A retailer prices four hours for consumers who mind moving their use."""

import pyomo.environ as pyo

import tariffopt

wholesale = [6, 9, 16, 11]
liked = {"flat": [1, 2, 4, 3], "shop": [2, 5, 5, 1]}  # kWh, if prices were even
discomfort = {"flat": 2, "shop": 3}

model = m = pyo.ConcreteModel("retailer")
m.HOURS = pyo.RangeSet(0, 3)
m.price = pyo.Var(m.HOURS, bounds=(0, 30))
m.use = pyo.Var(list(liked), m.HOURS, bounds=(0, None))
m.fair = pyo.Constraint(expr=sum(m.price.values()) / 4 <= 15)


@m.Block(list(liked))
def home(b, c):
    b.consumer = tariffopt.SubModel(fixed=m.price)
    costs = (
        m.price[h] * m.use[c, h] + discomfort[c] * (m.use[c, h] - liked[c][h]) ** 2 for h in m.HOURS
    )
    b.consumer.cost = pyo.Objective(expr=sum(costs))
    b.consumer.day = pyo.Constraint(expr=sum(m.use[c, :]) == sum(liked[c]))


load = {h: sum(m.use[:, h]) for h in m.HOURS}
margins = ((m.price[h] - wholesale[h]) * load[h] - 0.1 * load[h] ** 2 for h in m.HOURS)
m.profit = pyo.Objective(expr=sum(margins), sense=pyo.maximize)
