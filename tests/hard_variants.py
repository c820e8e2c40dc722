"""Variants as a researcher writes them, which need more than a linear model. Each is an edit."""

import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression
from pyomo.gdp import Disjunction

from tariffopt.models import contract
from tariffopt.models.contract.overrun import OverrunCount


def battery(m):
    """A battery of any size covers some of every reading."""
    m.battery = pyo.Var(bounds=(0, 200))
    for i in m.CLASSES:
        m.overrun[i] = contract.overrun_of(m, i, m.subscribed[i] + 0.9 * m.battery)
    m.objective.expr += 6 * m.battery**1.5


def counted_battery(m):
    m.battery = pyo.Var(bounds=(0, 200))
    for i in m.CLASSES:
        m.overrun[i] = OverrunCount(m.readings_of[i]).of(m.subscribed[i] + 0.9 * m.battery)
    m.objective.expr += 6 * m.battery**1.5


def production_scale(m):
    """The site may run at a multiple of its load, for a profit with falling returns."""
    m.scale = pyo.Var(bounds=(0.5, 1.5))
    for i in m.CLASSES:
        m.overrun[i] = m.scale * contract.overrun_of(m, i, m.subscribed[i] / m.scale)
    m.objective.expr -= 30_000 * pyo.log(1 + m.scale)


def volume_discount(m):
    """The subscription is billed by a concave power of its total, and overruns are capped."""
    total = sum(m.subscription_price[i] * m.subscribed[i] for i in m.CLASSES)
    penalties = sum(m.overrun_price[i] * m.overrun[i] for i in m.CLASSES)
    m.objective.expr = 3 * total**0.85 + penalties
    m.share = pyo.Constraint(expr=penalties / (1 + total) <= 0.02)


def flat_or_steep(m):
    m.step = Disjunction(
        m.LATER_CLASSES, rule=lambda m, j: [[m.step_up[j] == 0], [m.step_up[j] ** 2 >= 400]]
    )


def ramp(m):
    m.ramp = pyo.Constraint(
        m.CLASSES,
        list(m.HOURS)[1:],
        rule=lambda m, c, h: (-0.05, m.price[c, h] - m.price[c, h - 1], 0.05),
    )


def quadratic_supply(m):
    usual = pyo.value(sum(m.load_today.values())) / len(m.HOURS)
    m.objective.expr -= 0.02 / usual * sum(x**2 for x in m.total_load.values())


def load_deviation(m):
    """The standard deviation of the load costs 1 per kWh."""
    mean = sum(m.total_load.values()) / len(m.HOURS)
    squares = sum((x - mean) ** 2 for x in m.total_load.values())
    m.objective.expr -= pyo.sqrt(squares / len(m.HOURS))


def peak_ratio(m):
    peak = MaxExpression(tuple(m.total_load.values()))
    m.flat = pyo.Constraint(expr=peak / (sum(m.total_load.values()) / len(m.HOURS)) <= 1.5)


def nash_welfare(m):
    """The town cares for each class's saving against a ceiling, by its logarithm."""
    for c in m.CLASSES:
        today = pyo.value(m.bill_today[c])
        m.objective.expr += 0.3 * today * pyo.log(2 - m.bill[c] / today)


def bill_risk(m):
    """Each month's variable price has an independent shock, and the deviation is weighed."""
    exposure = sum((0.03 * m.demand[t] * m.on_variable[t]) ** 2 for t in m.MONTHS)
    m.objective.expr += 0.5 * pyo.sqrt(exposure)


def discounted_regret(m):
    """A dear month hurts exponentially."""
    m.objective.expr = sum(0.99**t * pyo.exp((m.bill[t] + m.fee[t]) / 100) for t in m.MONTHS)


VARIANTS = {
    "contract": (battery, counted_battery, production_scale, volume_discount, flat_or_steep),
    "class_pricing": (ramp, quadratic_supply, load_deviation, peak_ratio, nash_welfare),
    "plan_switching": (bill_risk, discounted_regret),
}
