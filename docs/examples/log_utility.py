import pyomo.environ as pyo

from tariffopt.models import tou_pricing


def utility(m, c, h):
    """At the current price, a customer then uses exactly the baseline."""
    usual = m.baseline[c, h]
    return 1.5 * m.current_price * usual * pyo.log(m.use[c, h] + usual / 2)


model = tou_pricing.declare(utility)
