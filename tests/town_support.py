"""Small towns, and their best prices by trying them all."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import brentq

from tariffopt.core.problems import PROBLEMS
from tariffopt.models import class_pricing, tou_pricing
from tariffopt.models.options import settle

GRID = (0.1, 0.2, 0.3, 0.4)
COMMON = """\
param hours := 2;
param price_step := 0.1;
param: CLASSES: customers protected := home 3 1  plant 1 0;
"""
VILLAGE = f"""\
param problem := class_pricing;
{COMMON}set BREAKPOINTS := 0.1 0.2 0.4;
param: OBSERVATIONS: observed :=
  home 0 0.1 3    home 0 0.2 2    home 0 0.4 1.25
  home 1 0.1 6    home 1 0.2 4    home 1 0.4 3
  plant 0 0.1 30  plant 0 0.2 20  plant 0 0.4 15
  plant 1 0.1 20  plant 1 0.2 15  plant 1 0.4 10.5
;
"""
HAMLET = f"""\
param problem := tou_pricing;
{COMMON}param period := 0 night 1 day;
param satisfaction := home 0.9  plant 0.8;
param baseline := home 0 2  home 1 4  plant 0 20  plant 1 15;
"""


def generated(problem, seed, **sizes):
    found = PROBLEMS[problem]
    values = found.generator.generate(seed, **settle(found.generator.OPTIONS, sizes, problem))
    return found.model.declare().create_instance({None: values})


@dataclass
class Town:
    """The first customer of each class is listed, with a deviation. The last class is industry."""

    customers: list
    baseline: np.ndarray  # by class and hour
    deviation: np.ndarray
    purchase_cost: list
    limits: dict
    shape: np.ndarray  # by class and hour, an elasticity; its first column is also a satisfaction
    periods: list

    def values(self):
        classes, hours = range(len(self.customers)), self.baseline.shape[1]
        return {
            **{name: {None: value} for name, value in self.limits.items()},
            "hours": {None: hours},
            "price_step": {None: 0.1},
            "CLASSES": {None: list(classes)},
            "customers": dict(enumerate(self.customers)),
            "protected": {c: int(c != classes[-1]) for c in classes},
            "purchase_cost": dict(enumerate(self.purchase_cost)),
            "CUSTOMERS": {None: list(classes)},
            "customer_class": {c: c for c in classes},
            "deviation": {key: float(x) for key, x in np.ndenumerate(self.deviation)},
        }

    def on_curve(self, c, prices):
        return self.baseline[c] * (np.array(prices) / 0.2) ** -self.shape[c]

    def by_hour(self):
        keys = itertools.product(*map(range, self.baseline.shape), GRID)
        observed = {(c, h, p): float(self.on_curve(c, p)[h]) for c, h, p in keys}
        curves = {"OBSERVATIONS": {None: list(observed)}, "BREAKPOINTS": {None: list(GRID)}}
        values = {**self.values(), **curves, "observed": observed}
        return class_pricing.declare().create_instance({None: values})

    def by_period(self, declared=None):
        values = self.values() | {
            "period": dict(enumerate(self.periods)),
            "satisfaction": dict(enumerate(self.shape[:, 0].tolist())),
            "baseline": {key: float(x) for key, x in np.ndenumerate(self.baseline)},
        }
        return (declared or tou_pricing.declare()).create_instance({None: values})

    def reply(self, c, prices):
        rates = -math.log(1 - self.shape[c, 0]) / self.baseline[c]
        usual = self.baseline[c].sum()

        def use(log_weight, marginal):
            return np.maximum(0, log_weight + np.log(rates / marginal)) / rates

        weight = brentq(lambda w: use(w, 0.2).sum() - usual, -30, 30, xtol=1e-14)
        return self.limited(c, lambda shadow: use(weight, np.array(prices) + shadow))

    def limited(self, c, use):
        def excess(shadow):
            return use(shadow).sum() - self.limits["max_use"] * self.baseline[c].sum()

        return use(brentq(excess, 0, 100, xtol=1e-15) if excess(0) > 0 else 0)

    def optimum(self, use=None, holds=None):
        """With a function `use`, prices go by period. `holds` takes each class's hourly prices."""
        hours = self.baseline.shape[1]
        times = self.periods if use else range(hours)
        policies = {tuple(p[t] for t in times) for p in itertools.product(GRID, repeat=hours)}
        offers = [
            [(p, value) for p in policies if (value := self._earns(c, p, use)) is not None]
            for c in range(len(self.customers))
        ]
        best, shares = None, np.array(self.customers[:-1]) / sum(self.customers[:-1])
        for choice in itertools.product(*offers):
            prices, value = np.array([p for p, _ in choice]), sum(v for _, v in choice)
            fair = shares @ prices[:-1] <= self.limits["equity"] * prices[-1] + 1e-12
            if (best is None or value > best) and fair.all() and (not holds or holds(prices)):
                best = value
        return best

    def _earns(self, c, prices, reply):
        use, count = (reply or self.on_curve)(c, prices), self.customers[c]
        usual, total = self.baseline[c].sum(), count * use + self.deviation[c]
        days = use.sum() + np.array([self.deviation[c].sum(), *[0] * (count > 1)])
        least, most = self.limits["min_use"] * usual, self.limits["max_use"] * usual
        if not reply and (days.min() < least * (1 - 1e-10) or days.max() > most):
            return None
        today = 0.2 * (count * usual + self.deviation[c].sum())
        if total @ prices > (1 + self.limits["max_bill_rise"]) * today * (1 + 1e-10):
            return None
        return total @ (np.array(prices) - self.purchase_cost)


@st.composite
def towns(draw):
    classes, hours = draw(st.sampled_from([(3, 2), (2, 3), (2, 2), (4, 1)]))
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    baseline = random.uniform(1, 5, (classes, hours)) * 10.0 ** random.integers(-1, 4, (classes, 1))
    limits = {
        "equity": draw(st.sampled_from([0.8, 0.5, 1, 0.2])),
        "min_use": draw(st.sampled_from([0.8, 0, 1])),
        "max_use": draw(st.sampled_from([4, 1.2, 1.05])),
        "max_bill_rise": draw(st.sampled_from([math.inf, 0.2, 0, -0.2])),
    }
    return Town(
        [draw(st.sampled_from([1, 7, 5000])) for _ in range(classes)],
        baseline,
        baseline * random.normal(0, 0.1, baseline.shape),
        (random.uniform(0, 0.25, hours) * draw(st.booleans())).tolist(),
        limits,
        random.uniform(0.2, 0.95, baseline.shape),
        [draw(st.integers(0, min(hour, 1))) for hour in range(hours)],
    )
