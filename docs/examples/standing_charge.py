import pyomo.environ as pyo

from tariffopt.models import plan_switching

model = plan_switching.declare()
model.charge = pyo.Param(default=5, doc="Paid each month on the variable plan")


@model.BuildAction()
def charging(m):
    for month in m.MONTHS:
        m.variable_cost[month].expr += m.charge
