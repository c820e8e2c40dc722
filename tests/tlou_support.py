"""Small booking tariffs, and their fronts by one whole LP for each choice of capacities."""

import itertools
import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

from tariffopt.core.variants import run_model_file
from tariffopt.instances.tlou.generator import generate
from tariffopt.models import tlou

EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"
HOME = """\
param problem := tlou;
param baseline_price := 0.2;
param risk_aversion := 0.01;
param min_lower_step := 0.01;
param min_higher_step := 0.01;
param: SCENARIOS: consumption probability :=
  quiet 0.5 0.6
  usual 1.5 0.3
  busy  3   0.1
;
param: LOWER_STEPS: lower_from := 1 1  2 2  3 3;
param: HIGHER_STEPS: higher_from := 1 1  2 2.5;
"""


@dataclass
class Offer:
    """A tariff's unknowns are the fee, the lower prices, the higher prices, and then a 1."""

    homes: list  # of lists of (consumption, probability)
    lower_from: list
    higher_from: list
    weights: list = field(default_factory=lambda: [1])
    baseline_price: float = 0.2
    margin: float = 1e-4
    risk_aversion: float = 0
    min_lower_step: float = 0
    max_lower_step: float = math.inf
    min_higher_step: float = 0
    max_higher_step: float = math.inf

    @classmethod
    def of(cls, m):
        home = [(m.consumption[s], m.probability[s]) for s in m.SCENARIOS]
        scalars = {name: m.component(name).value for name in list(cls.__annotations__)[4:]}
        return cls([home], list(m.lower_from.values()), list(m.higher_from.values()), **scalars)

    def model(self):
        values = {name: {None: getattr(self, name)} for name in list(self.__annotations__)[4:]}
        outcomes = [(who, *pair) for who, home in enumerate(self.homes) for pair in home]
        for index, columns in {
            "LOWER_STEPS": {"lower_from": self.lower_from},
            "HIGHER_STEPS": {"higher_from": self.higher_from},
            "CUSTOMERS": {"weight": self.weights},
            "SCENARIOS": dict(
                zip(
                    ("owner", "consumption", "probability"),
                    zip(*outcomes, strict=True),
                    strict=True,
                )
            ),
        }.items():
            for name, column in columns.items():
                values[name] = dict(enumerate(column))
                values[index] = {None: list(values[name])}
        several = len(self.homes) > 1
        declared = run_model_file(EXAMPLES / "several_customers.py") if several else tlou.declare()
        return declared.create_instance({None: values})

    def unit(self, place):
        return np.eye(2 + len(self.lower_from) + len(self.higher_from))[place]

    def prices(self, capacity):
        lower = sum(start <= capacity for start in self.lower_from)
        higher = sum(start <= capacity for start in self.higher_from)
        flat = self.baseline_price * self.unit(-1)
        return (
            self.unit(lower) if lower else flat,
            self.unit(len(self.lower_from) + higher) if higher else flat,
        )

    def cost(self, home, capacity):
        lower, higher = self.prices(capacity)
        within = sum(x * p for x, p in home if x <= capacity)
        beyond = sum(x * p for x, p in home if x > capacity)
        return capacity * self.unit(0) + within * lower + beyond * higher

    def candidates(self, home):
        return sorted({0, *self.lower_from, *(x for x, _ in home)})

    def step_rows(self):
        rows = []
        for side, sign, starts, least, most in (
            (0, -1, self.lower_from, self.min_lower_step, self.max_lower_step),
            (1, 1, self.higher_from, self.min_higher_step, self.max_higher_step),
        ):
            for before, start in itertools.pairwise([0, *starts]):
                move = sign * (self.prices(start)[side] - self.prices(before)[side])
                rows.append(least * self.unit(-1) - move)
                rows += [move - most * self.unit(-1)] if most < math.inf else []
        return rows

    def lp(self, choice, more=()):
        """The loss, and the rows that must be at most 0."""
        rows, loss = [*self.step_rows(), *more], 0
        for home, weight, booked in zip(self.homes, self.weights, choice, strict=True):
            lower, higher = self.prices(booked)
            own = self.cost(home, booked)
            felt = own + self.margin * self.unit(-1) + self.risk_aversion * (higher - lower)
            rows += [felt - self.cost(home, c) for c in self.candidates(home) if c != booked]
            flat = self.baseline_price * sum(x * p for x, p in home)
            loss = loss + weight * (flat * self.unit(-1) - own)
        return loss, np.array(rows)

    def reachable(self, more=lambda choice: (), sign=1):
        """The two losses of each choice that some tariff induces."""
        found = {}
        for choice in itertools.product(*map(self.candidates, self.homes)):
            loss, rows = self.lp(choice, more(choice))
            rows = rows * 1e4
            lp = linprog(sign * loss[:-1] * 1e4, rows[:, :-1], -rows[:, -1])
            assert lp.status in (0, 2)
            if lp.status == 0:
                parts = zip(self.homes, self.weights, choice, strict=True)
                above = sum(w * p for home, w, c in parts for x, p in home if x > c)
                found[choice] = (loss @ [*lp.x, 1], above)
        return found


def efficient(reachable):
    """Rows of the capacities and the two losses. Of equal points, the highest choice stays."""

    def beats(one, other):
        gains = np.subtract(reachable[other], reachable[one])
        return gains.min() >= -1e-9 and (gains.max() > 1e-9 or one > other)

    kept = [c for c in reachable if not any(beats(other, c) for other in reachable)]
    return sorted(([*c, *reachable[c]] for c in kept), key=lambda row: -row[-1])


def front_of(result):
    """In the form of `efficient`, without a baseline that no tariff induces."""
    return [
        [*capacities(point), point["financial_loss"], point["guarantee_loss"]]
        for point in result.details["front"]
        if not point.get("flat")
    ]


def capacities(point):
    booked = point["capacity"]
    return list(booked.values()) if isinstance(booked, dict) else [booked]


def assert_same(found, expected, tolerance=1e-8):
    assert len(found) == len(expected), (found, expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


def generated(seed, scenarios=10, steps=8, margin=1e-4, risk_aversion=0):
    values = generate(seed, scenarios, steps, margin, risk_aversion)
    return tlou.declare().create_instance({None: values})


def street(customers, scenarios, risk_aversion=0):
    """Generated households, with weights 1, 2 and so on, under eight steps up to 5 kWh."""
    offers = [Offer.of(generated(100 + seed, scenarios)) for seed in range(customers)]
    steps = [5 * step / 8 for step in range(1, 9)]
    return replace(
        offers[0],
        homes=[offer.homes[0] for offer in offers],
        weights=list(range(1, customers + 1)),
        lower_from=steps,
        higher_from=steps,
        risk_aversion=risk_aversion,
    )


@st.composite
def offers(draw, customers=1, most=5):
    """On a coarse grid, so that scenarios and steps often coincide."""

    def levels(least, fewest):
        quarters = st.lists(st.integers(least, 12), min_size=fewest, max_size=most)
        return [quarter / 4 for quarter in draw(quarters)]

    def home():
        consumption = levels(0, 1)
        shares = [draw(st.integers(1, 9)), *(draw(st.integers(0, 9)) for _ in consumption[1:])]
        return [(x, share / sum(shares)) for x, share in zip(consumption, shares, strict=True)]

    def one_of(*values):
        return draw(st.sampled_from(values))

    return Offer(
        [home() for _ in range(customers)],
        sorted(set(levels(1, 1))),
        sorted(set(levels(1, 0))),
        [one_of(1, 2, 0.3) if customers > 1 else 1 for _ in range(customers)],
        margin=one_of(1e-4, 1e-6, 0.01),
        risk_aversion=one_of(0.01, 0, 0.2),
        min_lower_step=one_of(0.004, 0, 0.01),
        max_lower_step=one_of(0.05, math.inf, 0.01),
        min_higher_step=one_of(0.004, 0, 0.02),
        max_higher_step=one_of(0.05, math.inf, 0.02),
    )
