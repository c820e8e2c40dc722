"""The page of a front of booking tariffs."""

from tariffopt.core.result import Result
from tariffopt.views.general import problem_page
from tariffopt.views.page import Page
from tariffopt.views.tlou.drawing import drawn
from tariffopt.views.tlou.facts import Facts, facts_of
from tariffopt.views.tlou.tables import answer, front_tables

__all__ = ["facts_of", "page"]

TITLE = "Tariffs for a booked capacity"


def page(result: Result, facts: Facts) -> Page | None:
    if "front" not in result.details:
        return None
    body = front_tables(result, facts)
    return problem_page(result, TITLE, answer(result, facts), body, lambda: drawn(result, facts))
