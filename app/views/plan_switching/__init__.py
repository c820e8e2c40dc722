"""The page of a household's plan in each month."""

from collections.abc import Iterator

import pyomo.environ as pyo

from tariffopt.core.result import Result
from tariffopt.models.plan_switching.terms import fixed_month
from tariffopt.views.general import problem_page
from tariffopt.views.page import Page
from tariffopt.views.plan_switching.advice import advice_page
from tariffopt.views.plan_switching.drawing import Facts, drawn
from tariffopt.views.plan_switching.tables import answer, tables


def facts_of(m: pyo.Model) -> Facts:
    plans = {"fixed": m.fixed_cost, "variable": m.variable_cost}
    costs = {plan: [pyo.value(cost[t]) for t in m.MONTHS] for plan, cost in plans.items()}
    fees = m.cancellation_fee.value, m.fee_per_month.value
    start = int(m.start_plan.value == "variable")
    fee = m.terms.fee(0, *fees)
    kept = {}
    if m.terms.renewable or len(m.MONTHS) <= m.terms.term:
        kept["fixed"] = list(_always_fixed(m))
    if start or m.terms.may_leave(0):
        first, *later = costs["variable"]
        kept["variable"] = [first + fee * (not start), *later]
    return Facts(costs, kept, m.terms, fee, fees[1], start)


def _always_fixed(m: pyo.Model) -> Iterator[float]:
    months = list(m.MONTHS)
    for place, t in enumerate(months):
        signed = months[place - int(place % m.terms.term)] if m.terms.lock_price else t
        per_price = fixed_month(m.demand[t], m.base_load[t], 1, 0, m.band, m.underuse_share)
        yield pyo.value(m.fixed_cost[t] + per_price * (m.fixed_price[signed] - m.fixed_price[t]))


def page(result: Result, facts: Facts) -> Page | None:
    if "advice" in result.details:
        return advice_page(result, facts)
    if "bills" not in result.details:
        return None
    title = "The plan for each month"
    return problem_page(result, title, answer(result), tables(result), lambda: drawn(result, facts))
