"""A robust contract in which each month's readings may rise by a deviation of their own."""

import pyomo.environ as pyo

import tariffopt
from tariffopt.models import contract

model = contract.declare()
model.MONTHS = pyo.Set(initialize=contract.months)
model.rise = pyo.Param(model.MONTHS, default=0, doc="How far a reading may rise [kW]")


@tariffopt.edit(model)
def share_each_budget_among_the_months(m):
    for i in m.CLASSES:
        m.overrun[i] = contract.overrun_of(m, i, deviation=dict(m.rise.items()))
