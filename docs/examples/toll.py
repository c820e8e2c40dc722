import pyomo.environ as pyo

import tariffopt

model = m = pyo.ConcreteModel("toll")
m.toll = pyo.Var(bounds=(0, 20))
m.flow = pyo.Var(["highway", "lane"], bounds=(0, None))
m.revenue = pyo.Objective(expr=m.toll * m.flow["highway"], sense=pyo.maximize)

m.driver = tariffopt.SubModel(fixed=[m.toll])
m.driver.cost = pyo.Objective(expr=(2 + m.toll) * m.flow["highway"] + 7 * m.flow["lane"])
m.driver.trip = pyo.Constraint(expr=m.flow["highway"] + m.flow["lane"] == 10)
