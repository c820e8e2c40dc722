"""The page of day-ahead prices."""

import pyomo.environ as pyo

from tariffopt.core.result import Result
from tariffopt.views.day_ahead.drawing import Facts, drawn
from tariffopt.views.day_ahead.tables import answer, tables
from tariffopt.views.general import problem_page
from tariffopt.views.page import Page


def facts_of(m: pyo.Model) -> Facts:
    caps = [
        price.value if price.fixed else pyo.value(m.max_price[h]) if price.ub is None else price.ub
        for h, price in m.price.items()
    ]
    return Facts(
        caps, {str(d): window for d, window in m.window_of.items()}, pyo.value(m.peak_weight)
    )


def page(result: Result, facts: Facts) -> Page | None:
    if not result.details.get("base_case"):
        return None
    title, words = "Prices for the day ahead", answer(result, facts.peak_weight)
    return problem_page(result, title, words, tables(result), lambda: drawn(result, facts))
