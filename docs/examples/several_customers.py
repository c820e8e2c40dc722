import pyomo.environ as pyo

from tariffopt.models import tlou

model = tlou.declare_tariff()
model.CUSTOMERS = pyo.Set(doc="Those who share the tariff")
model.weight = pyo.Param(model.CUSTOMERS, within=pyo.PositiveReals, default=1, doc="In both sums")
model.owner = pyo.Param(model.SCENARIOS, within=model.CUSTOMERS, doc="Whose scenario it is")


@model.Block(model.CUSTOMERS)
def household(block, name):
    m = block.model()
    tlou.add_customer(block, [s for s in m.SCENARIOS if m.owner[s] == name])


@model.Objective()
def objective(m):
    return sum(m.weight[name] * m.household[name].financial_loss for name in m.CUSTOMERS)


@model.Objective()
def guarantee_objective(m):
    return sum(m.weight[name] * m.household[name].guarantee_loss for name in m.CUSTOMERS)


model.guarantee_objective.deactivate()
