"""`price_search`: a population of annealing runs on all cores, with the MIP beside them.

The runs come in rounds, and each draws its seed beforehand, so what they find depends on the
seed and the number of rounds, and not on the cores or their speed.
"""

import math
from concurrent.futures import Future, ThreadPoolExecutor, wait
from threading import Event
from typing import Any

import numpy as np

from tariffopt.solvers.answer import NoAnswer
from tariffopt.solvers.bilevel.pairs import Pairs
from tariffopt.solvers.day_ahead.annealer import Annealer, Run
from tariffopt.solvers.day_ahead.incumbent import Incumbent
from tariffopt.solvers.day_ahead.market import Market, Offer
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.linear.engine import Highs

_RUNS = 8  # in a round; every fourth is fresh, and the others start from the population
_FIRST_MOVES, _GROWTH, _MOST_MOVES = 20_000, 1.12, 400_000  # in a run
_FRESH_HEAT, _REHEAT = (0.2, 1), (0.004, 0.5)
_PRESSURE, _PRESSED = (1, 9), 0.6  # and the share of runs that have any
_WORTH_POLISHING = 0.002  # how near the best an offer must be
_LEAST_SEARCH = 3  # seconds
_GRACE = 0.2  # seconds past the time limit, to polish the last one

# Numbers of options, up to which the MIP goes first; runs to the end; is tried at all.
_TINY, _SMALL, _LARGE = 60, 120, 1_000
_HEAD_START = 2  # seconds; a tiny problem is then solved with no compiling
_PATIENCE = 20  # seconds that a small problem's proof may take if there is no time limit
_MIP_SHARE = 0.15  # of the time, for a larger one, unless its gap is within reach
_WITHIN_REACH = 0.005


def price_search(incumbent: Incumbent, seed: int, rounds: float | None, threads: int) -> int:
    """Improve the incumbent. Returns the number of rounds completed."""
    if rounds is None:  # a large problem's rounds take longer, so it gets fewer
        usual = np.clip(32_000 // len(incumbent.market.device), 3, 16)
        rounds = math.inf if incumbent.deadline.is_limited() else int(usual)
    search = _Search(incumbent, seed, threads)
    with ThreadPoolExecutor(threads) as pool:
        try:
            return search.run(pool, rounds)
        finally:
            search.ended.set()


def highest_prices(market: Market, ceiling: float = math.inf) -> Offer | None:
    """The caps or, under a variant's rows, the highest sum of prices that they allow."""
    upper = np.clip(ceiling, market.prices.lower, market.prices.upper)
    if not len(market.prices.row_lower):
        return market.offer(upper)
    price = Highs(market.prices).solve(Deadline(), upper=upper).values
    return None if price is None else market.offer(price)


def compile_loop(market: Market) -> None:
    if (start := highest_prices(market)) is not None:
        Annealer(market).run(Run(start, 0, 1, 0, 0), lambda: False)


class _Search:
    def __init__(self, incumbent: Incumbent, seed: int, threads: int) -> None:
        self._incumbent, self._deadline = incumbent, incumbent.deadline
        self._seed, self._threads = seed, threads
        self._random = np.random.default_rng(seed)
        self._options = len(incumbent.market.device)
        if (start := highest_prices(incumbent.market)) is None:
            raise NoAnswer("infeasible", "No prices meet all their bounds and constraints.")
        self._start = start
        self._population: list[Offer] = []
        self.ended = Event()
        incumbent.consider(self._start)

    def run(self, pool: ThreadPoolExecutor, rounds: float) -> int:
        incumbent, deadline = self._incumbent, self._deadline
        if self._options <= _TINY and not self._should_stop():
            seconds = min(_HEAD_START, deadline.remaining() / 2)
            incumbent.run_mixmip(self._seed, deadline.within(seconds))
        if self._should_stop():
            return 0
        annealer, done = Annealer(incumbent.market), 0
        relaxed = pool.submit(self._relax)
        self._compile(pool, annealer)
        exact: list[Future[None]] = []
        while done < rounds:
            moves = min(_FIRST_MOVES * _GROWTH ** min(done, 100), _MOST_MOVES)
            moves *= min(max(len(self._start.price) / 24, 1), 1 + 3 * done)  # so many for each day
            runs = [self._plan(place, int(moves)) for place in range(_RUNS)]
            found = self._gather([pool.submit(annealer.run, r, self._should_stop) for r in runs])
            self._admit(found, *self._gather([relaxed]))
            if self._should_stop():
                break
            done += 1
            if done == 1 and self._options <= _LARGE:
                exact.append(pool.submit(self._prove))
        if self._options > _SMALL:
            self.ended.set()
        self._gather(exact)
        return done

    def _compile(self, pool: ThreadPoolExecutor, annealer: Annealer) -> None:
        """The first run after an installation compiles, which must not take all of the time."""
        began = self._deadline.elapsed()
        self._gather([pool.submit(annealer.run, Run(self._start, 0, 1, 0, 0), lambda: False)])
        if (lost := self._deadline.elapsed() - began) > _LEAST_SEARCH:
            self._deadline.make_up(lost, _LEAST_SEARCH)

    def _plan(self, place: int, moves: int) -> Run:
        random, population = self._random, self._population

        def between(least: float, most: float) -> float:
            return least * (most / least) ** random.random()

        start, hot = self._start, between(*_FRESH_HEAT)
        if population and place % 4 < 3:
            start, hot = population[int(len(population) * random.random() ** 2)], between(*_REHEAT)
        elif place % 2 == 0:  # the first round; a large problem has no time to cool from hot
            hot = between(*_REHEAT)
        if place in (2, 7) and start is self._start and (level := self._lower_cap()) is not None:
            # Cheap slots draw every device, until all the other prices come down to meet them.
            start, hot = highest_prices(self._incumbent.market, level) or start, between(*_REHEAT)
        pressure = between(*_PRESSURE) if random.random() < _PRESSED else 0
        return Run(start, moves, hot, pressure, int(random.integers(2**31)))

    def _lower_cap(self) -> float | None:
        """One of the caps below the highest, at random, and more often a low one."""
        caps = np.unique(self._incumbent.market.prices.upper)[:-1]
        return caps[int(len(caps) * self._random.random() ** 2)] if len(caps) else None

    def _admit(self, found: list[Offer], pairs: Pairs | None) -> None:
        """Keep the best offers, with one for each peak, so that they do not all end up alike."""
        incumbent, reading = self._incumbent, self._incumbent.reading

        def rank(offer: Offer) -> tuple[float, float]:
            return max(offer.peak - incumbent.market.peak_range[1], 0), -offer.value

        known = {offer.value for offer in self._population}
        best = min((offer for offer in found if offer.value not in known), key=rank, default=None)
        incumbent.consider(best)
        record = min([*found, *self._population], key=rank).value
        if best and pairs and record - best.value <= _WORTH_POLISHING * abs(record):
            # Annealing leaves the last digits, and the best split of tied loads, to an LP.
            deadline = Deadline(_GRACE) if self._deadline.is_over() else self._deadline
            point = pairs.polish(reading.point(best), deadline)
            if point is not None:
                found = [reading.offer(point), *found]
                incumbent.consider(found[0])

        by_peak: dict[str, Offer] = {}
        for offer in sorted([*self._population, *found], key=rank):
            by_peak.setdefault(f"{offer.peak:.3g}", offer)
        self._population = list(by_peak.values())[:_RUNS]

    def _relax(self) -> Pairs | None:
        if self._should_stop():
            return None
        pairs = Pairs(self._incumbent.conditions)
        relaxed = pairs.relaxation(self._deadline)
        hopeless = relaxed.status == "infeasible" and self._incumbent.best is None
        self._incumbent.consider(bound=-math.inf if hopeless else -relaxed.bound)
        return pairs

    def _prove(self) -> None:
        deadline, shares_its_thread = self._deadline, self._threads == 1
        budget = deadline.remaining() if deadline.is_limited() else _PATIENCE
        share = _MIP_SHARE if self._options > _SMALL else 0.5 if shares_its_thread else 1
        until = deadline.elapsed() + share * budget

        def enough(value: float, bound: float) -> bool:
            near = math.isfinite(value) and bound - value <= _WITHIN_REACH * abs(value)
            worth_more = near and not shares_its_thread and self._options > _SMALL
            return self.ended.is_set() or (deadline.elapsed() > until and not worth_more)

        self._incumbent.run_mixmip(self._seed, deadline, enough)

    def _should_stop(self) -> bool:
        return self.ended.is_set() or self._deadline.is_over() or self._incumbent.is_proved()

    def _gather(self, futures: list[Future[Any]]) -> list[Any]:
        while wait(futures, timeout=0.25).not_done:
            self._incumbent.consider()
        return [future.result() for future in futures]
