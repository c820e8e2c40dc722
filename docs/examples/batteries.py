"""A supplier prices four hours for homes with batteries, and pays for the peak."""

import pyomo.environ as pyo

import tariffopt

need = {"north": [1, 1, 4, 2], "south": [1, 2, 3, 3]}

model = m = pyo.ConcreteModel("batteries")
m.HOURS = pyo.RangeSet(0, 3)
m.price, m.peak = pyo.Var(m.HOURS, bounds=(10, 20)), pyo.Var()
m.bought, m.charge, m.discharge = (pyo.Var(list(need), m.HOURS, bounds=(0, 4)) for _ in range(3))


@m.Block(list(need))
def home(b, c):
    b.owner = owner = tariffopt.SubModel(fixed=m.price)
    owner.bill = pyo.Objective(expr=sum(m.price[h] * m.bought[c, h] for h in m.HOURS))
    owner.rows, stored = pyo.ConstraintList(), 0
    for h in m.HOURS:
        stored += 0.9 * m.charge[c, h] - m.discharge[c, h]
        owner.rows.add(m.bought[c, h] == need[c][h] + m.charge[c, h] - m.discharge[c, h])
        owner.rows.add((0, stored, 2))


m.highest = pyo.Constraint(m.HOURS, rule=lambda m, h: sum(m.bought[:, h]) <= m.peak)
revenue = sum(m.price[h] * m.bought[c, h] for c, h in m.bought)
m.profit = pyo.Objective(expr=revenue - 25 * m.peak, sense=pyo.maximize)
