"""A contract whose highest power may not exceed the transformer's rating."""

import pyomo.environ as pyo

from tariffopt.models import contract

model = contract.declare()
model.transformer = pyo.Param(within=pyo.PositiveReals, default=400, doc="Rating [kW]")
model.limit = pyo.Constraint(rule=lambda m: m.subscribed[m.CLASSES.last()] <= m.transformer)
