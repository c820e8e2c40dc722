"""The page of a household's plan in each month."""

from typing import Any

import pyomo.environ as pyo

from tariffopt.result import Result
from tariffopt.views.general import problem_page
from tariffopt.views.page import Page
from tariffopt.views.plan_switching.drawing import Facts, drawn
from tariffopt.views.plan_switching.tables import answer, tables


def facts_of(m: Any) -> Facts:
    plans = {"fixed": m.fixed_cost, "variable": m.variable_cost}
    costs = {plan: [pyo.value(cost[t]) for t in m.MONTHS] for plan, cost in plans.items()}
    fees = m.cancellation_fee.value, m.fee_per_month.value
    start = int(m.start_plan.value == "variable")
    return Facts(costs, m.terms, m.terms.fee(0, *fees), fees[1], start)


def page(result: Result, facts: Facts) -> Page | None:
    if "bills" not in result.details:
        return None
    title = "The plan for each month"
    return problem_page(result, title, answer(result), tables(result), lambda: drawn(result, facts))
