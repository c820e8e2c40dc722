"""Small households, and the cost of any plan by walking through its months."""

import itertools
import math
from dataclasses import dataclass

from hypothesis import strategies as st

from tariffopt.models import plan_switching

COLUMNS = ("demand", "base_load", "fixed_price", "variable_price")
YEAR = """\
param problem := plan_switching;
param cancellation_fee := 20;
param: MONTHS: demand base_load fixed_price variable_price :=
  1 1000 1000 0.10 0.085
  2 1000 1000 0.10 0.07
  3 1200 1000 0.10 0.11
  4  500 1000 0.10 0.16
;
"""


@dataclass
class Household:
    months: list  # of tuples of COLUMNS
    terms: dict

    def model(self, declared=None):
        values = {name: {None: value} for name, value in self.terms.items()}
        for name, column in zip(COLUMNS, zip(*self.months, strict=True), strict=True):
            values[name] = dict(enumerate(column))
        values["MONTHS"] = {None: list(range(len(self.months)))}
        return (declared or plan_switching.declare()).create_instance({None: values})

    def cost(self, plan, charge=0):
        get = self.terms.get
        term, total, locked = get("term", math.inf), 0, None
        served = 0 if get("start_plan", "fixed") == "fixed" else None
        for on_variable, (use, base, fixed, variable) in zip(plan, self.months, strict=True):
            if on_variable:
                if served is not None and served < get("min_term", 0):
                    return math.inf
                if served is not None and served < term:
                    total += get("cancellation_fee", 0)
                    total += get("fee_per_month", 0) * (term - served) if term < math.inf else 0
                served, total = None, total + use * variable + charge
                continue
            if served == term and not get("renewable", 1):
                return math.inf
            served = 1 if served in (None, term) else served + 1
            locked = fixed if served == 1 or not get("lock_price", 0) else locked
            total += use * locked + (variable - locked) * max(0, use - 1.1 * base)
            total += 0.1 * locked * max(0, 0.9 * base - use)
        return total

    def optimum(self, charge=0, holds=lambda plan: True):
        plans = filter(holds, itertools.product((0, 1), repeat=len(self.months)))
        return min((self.cost(plan, charge) for plan in plans), default=math.inf)


def plan_of(result):
    return list(result.solution["on_variable"].values())


month = st.tuples(
    st.integers(0, 15).map(lambda x: 100 * x),
    st.integers(5, 15).map(lambda x: 100 * x),
    *[st.integers(5, 15).map(lambda x: x / 100)] * 2,
)


@st.composite
def households(draw, plain=False, most=7):
    def one_of(*values):
        return draw(st.sampled_from(values))

    terms = {"cancellation_fee": one_of(20, 0, 5, 60), "start_plan": one_of("fixed", "variable")}
    if not plain:
        terms |= {"min_term": one_of(0, 1, 2), "lock_price": one_of(0, 1)}
        if term := one_of(3, 0, 1, 2, 9):
            terms |= {"term": term, "fee_per_month": one_of(0, 4), "renewable": one_of(1, 0)}
            terms["min_term"] = min(term, terms["min_term"])
    count = draw(st.integers(1, most))
    return Household(draw(st.lists(month, min_size=count, max_size=count)), terms)
