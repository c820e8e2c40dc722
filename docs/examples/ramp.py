import pyomo.environ as pyo

from tariffopt.models import day_ahead

model = day_ahead.declare()
model.max_ramp = pyo.Param(default=10, doc="Most change of price between slots [per kWh]")


@model.Constraint(model.SLOTS)
def ramp(m, h):
    if h == 0:
        return pyo.Constraint.Skip
    return (-m.max_ramp, m.price[h] - m.price[h - 1], m.max_ramp)
