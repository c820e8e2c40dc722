"""Isotonic regression: the rising sequence that is nearest to some observations."""

import pyomo.environ as pyo

observed = [1.0, 3.0, 2.0, 4.5, 3.5, 6.0]

model = pyo.ConcreteModel("isotonic")
model.POINTS = pyo.RangeSet(0, len(observed) - 1)
model.fit = pyo.Var(model.POINTS)
model.rising = pyo.Constraint(range(1, len(observed)), rule=lambda m, k: m.fit[k - 1] <= m.fit[k])
model.loss = pyo.Objective(expr=sum((model.fit[k] - y) ** 2 for k, y in enumerate(observed)))
