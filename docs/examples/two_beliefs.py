"""The customer books by `probability`, and the supplier reckons its losses by its own belief."""

import pyomo.environ as pyo

import tariffopt
from tariffopt.models import tlou

model = tlou.declare()
model.belief = pyo.Param(
    model.SCENARIOS, default=lambda m, s: 1 / len(m.SCENARIOS), doc="The supplier's probabilities"
)


def in_force(prices, starts, capacity):
    begun = [prices[step] for step in prices if starts[step] <= capacity]
    return begun[-1] if begun else prices.model().baseline_price


def discount(m, capacity, energy):
    steps = (m.lower_price, m.lower_from) if energy <= capacity else (m.higher_price, m.higher_from)
    return (m.baseline_price - in_force(*steps, capacity)) * energy - m.booking_fee * capacity


@tariffopt.edit(model)
def believing(m):
    def expected(outcome):
        cases = ((c, s) for c in m.CANDIDATES for s in m.SCENARIOS)
        return sum(m.books[c] * m.belief[s] * outcome(c, m.consumption[s]) for c, s in cases)

    m.financial_loss = expected(lambda c, energy: discount(m, c, energy))
    m.guarantee_loss = expected(lambda c, energy: int(energy > c))
