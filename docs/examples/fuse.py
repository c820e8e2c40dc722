"""Each household is one follower, whose devices share a fuse."""

import pyomo.environ as pyo

import tariffopt
from tariffopt.models import day_ahead

model = day_ahead.declare()
model.fuse = pyo.Param(doc="Most load of one household [kW]")


@tariffopt.edit(model)
def join_each_households_devices(m):
    @m.Block(list(dict.fromkeys(m.customer.values())))
    def household(b, owner):
        own = [d for d in m.DEVICES if m.customer[d] == owner]
        b.follower = tariffopt.SubModel(fixed=m.price)
        b.follower.cost = pyo.Objective(expr=sum(m.bill[d] + m.delay_cost[d] for d in own))
        b.follower.rows = pyo.ConstraintList()
        for d in own:
            m.device[d].follower.deactivate()
            b.follower.rows.add(m.device[d].follower.finish.expr)
        for h in m.SLOTS:
            if loads := [m.consumption[d, h] for d in own if (d, h) in m.consumption]:
                b.follower.rows.add(sum(loads) <= m.fuse)
