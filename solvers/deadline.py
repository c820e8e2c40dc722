"""A time limit that algorithms look at between steps."""

import math
from time import perf_counter

from tariffopt.models.options import Option, number
from tariffopt.solvers.answer import NoAnswer

_TIME_LIMIT = Option("the time limit", None, number(0, math.inf), "Seconds")


class Deadline:
    def __init__(self, seconds: float | None = None) -> None:
        self._seconds = math.inf if seconds is None else _TIME_LIMIT.read(seconds, "solve")
        self._end = perf_counter() + self._seconds

    def remaining(self) -> float:
        return self._end - perf_counter()

    def enforce(self) -> None:
        if perf_counter() > self._end:
            raise NoAnswer(
                "no_solution", f"The time limit of {self._seconds:g} s ran out before any answer."
            )
