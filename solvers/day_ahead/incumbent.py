"""The best offer and bound so far, which every day-ahead solver keeps in the same way."""

import math
import threading
from functools import cached_property
from typing import Any

from tariffopt.solvers.answer import Answer, NoAnswer
from tariffopt.solvers.bilevel.answers import answer_at
from tariffopt.solvers.bilevel.big_m import proved_limits
from tariffopt.solvers.bilevel.branching import Tree
from tariffopt.solvers.bilevel.conditions import Conditions, optimality_conditions
from tariffopt.solvers.bilevel.pairs import Pairs
from tariffopt.solvers.day_ahead.market import Offer
from tariffopt.solvers.day_ahead.shape import Reading
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.linear.choosing import engine_maker
from tariffopt.solvers.linear.engine import Watch, believed


class Incumbent:
    """Threads can share it. Values are maximised, as in the Market."""

    def __init__(self, reading: Reading, gap: float, deadline: Deadline) -> None:
        self.reading, self.market, self.deadline = reading, reading.market, deadline
        self._gap, self._lock = gap, threading.Lock()
        self.best: Offer | None = None
        self._sighted = -math.inf  # a value that the MIP has found, and will hand over when it ends
        self.bound = self.market.simple_bound()
        self._earlier_bounds: list[float] = []  # to fall back on, if an offer beats a solver's

    @cached_property
    def conditions(self) -> Conditions:
        return optimality_conditions(self.reading.problem)

    @property
    def value(self) -> float:
        return self.best.value if self.best else -math.inf

    def is_proved(self) -> bool:
        if self.best is None:
            return self.bound == -math.inf
        size = abs(self.value) + self.market.peak_weight * self.best.peak
        return self.bound - self.value <= self._gap * abs(self.value) + 1e-9 * size

    def consider(self, offer: Offer | None = None, bound: float = math.inf) -> None:
        with self._lock:
            if offer and self.market.allows(offer) and self._is_better(offer):
                self.best = offer
            if bound < self.bound:
                self._earlier_bounds.append(self.bound)
                self.bound = bound
            while self._earlier_bounds and believed(-self.bound, -self.value) == -math.inf:
                self.bound = self._earlier_bounds.pop()
            sense = -self.reading.problem.sense
            self.deadline.report(sense * max(self._sighted, self.value), sense * self.bound)

    def _is_better(self, offer: Offer) -> bool:
        """Of equal offers the first stays, so that a rounding error cannot change the answer."""
        return offer.value - 1e-12 * abs(offer.value) > self.value

    def run_mixmip(self, seed: int, deadline: Deadline, enough: Watch | None = None) -> None:
        """The exact solver, from the best offer. `enough` is told its best value and bound."""
        try:
            limits = proved_limits(self.conditions, deadline)
        except NoAnswer:
            return
        pairs = Pairs(self.conditions)
        tree = Tree(pairs, limits, engine_maker("highs", self._gap, seed))
        if self.best:
            tree.offer(pairs.polish(self.reading.point(self.best), deadline))

        def watch(objective: float, bound: float) -> bool:
            self._sighted = max(self._sighted, -objective)
            self.consider(bound=max(-bound, -objective))
            return self.is_proved() or bool(enough and enough(max(-objective, self.value), -bound))

        tree.search(self._gap, deadline, watch)
        found = None if tree.best is None else self.reading.offer(tree.best)
        self.consider(found, -min(tree.bound, tree.objective))

    def answer(self, **details: Any) -> Answer:
        if self.best is None:
            if self.is_proved():
                raise NoAnswer(
                    "infeasible", "No prices within the limits keep the peak within its own."
                )
            self.deadline.enforce()
            raise NoAnswer(
                "no_solution", "No prices were found that keep the peak within its limit."
            )
        reading, proved = self.reading, self.is_proved()
        point = reading.point(self.best)
        return answer_at(reading.problem, point, -self.bound, proved, **details)
