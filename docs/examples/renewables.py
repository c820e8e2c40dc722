"""Day-ahead prices that are set before the sun is known. The peak is that of the net load."""

import pyomo.environ as pyo

import tariffopt
from tariffopt.models import day_ahead

model = day_ahead.declare()
model.SKIES = pyo.Set()
model.chance = pyo.Param(model.SKIES)
model.solar = pyo.Param(model.SKIES, model.SLOTS, default=0, doc="Own generation [kW]")
model.net_peak = pyo.Var(model.SKIES, bounds=(0, None))


@model.Constraint(model.SKIES, model.SLOTS)
def net_load(m, sky, h):
    return m.total_load[h] - m.solar[sky, h] <= m.net_peak[sky]


@tariffopt.edit(model)
def pay_for_the_expected_peak(m):
    m.objective.expr = m.revenue - m.peak_weight * pyo.sum_product(m.chance, m.net_peak)
