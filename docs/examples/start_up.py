import pyomo.environ as pyo

demand = [2, 9, 10, 3, 9, 10, 8, 1, 1, 2, 1, 7]

model = m = pyo.ConcreteModel("start_up")
m.HOURS = pyo.RangeSet(0, len(demand) - 1)
m.running = pyo.Var(m.HOURS, within=pyo.Binary)
m.starts, m.made, m.bought = (pyo.Var(m.HOURS, within=pyo.NonNegativeReals) for _ in range(3))
m.supply = pyo.Constraint(m.HOURS, rule=lambda m, h: m.made[h] + m.bought[h] == demand[h])
m.rating = pyo.Constraint(m.HOURS, rule=lambda m, h: m.made[h] <= 10 * m.running[h])
m.starting = pyo.Constraint(
    m.HOURS, rule=lambda m, h: m.starts[h] >= m.running[h] - (m.running[h - 1] if h else 0)
)
m.cost = pyo.Objective(
    expr=sum(8 * m.starts[h] + 5 * m.running[h] + m.made[h] + 2 * m.bought[h] for h in m.HOURS)
)
