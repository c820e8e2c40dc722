import pyomo.environ as pyo

from tariffopt.models import tlou

model = tlou.declare()
model.max_fee = pyo.Param(default=0.01, doc="Cap on the booking fee [per kWh]")
model.fee_cap = pyo.Constraint(rule=lambda m: m.booking_fee <= m.max_fee)
