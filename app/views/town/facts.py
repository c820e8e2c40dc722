"""What a town's page needs of its model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from tariffopt.models.curve import Floats
from tariffopt.models.town.deviations import Population


@dataclass(frozen=True)
class Utility:
    """In the hours that have a baseline."""

    decay: Floats
    weight: float
    limit: float


@dataclass(frozen=True)
class Group:
    """A class. Each array has an entry for each hour, and use is with no deviation."""

    customers: int
    population: Population
    baseline: Floats
    price: Floats
    use: Floats
    utility: Utility | None


@dataclass(frozen=True)
class Facts:
    classes: dict[str, Group]
    current_price: float
    price_range: tuple[float, float]
    periods: list[str] | None  # of each hour
    observed: dict[tuple[Any, int, float], float]


def facts_of(m: pyo.Model) -> Facts:
    by_period = m.declared_by == "tou_pricing"

    def group(c: Any) -> Group:
        columns = [
            (m.baseline[c, h], m.price[c, m.period[h] if by_period else h], m.use[c, h])
            for h in m.HOURS
        ]
        baseline, price, use = np.array([list(map(pyo.value, row)) for row in columns], float).T
        utility = _utility(m, c) if by_period else None
        return Group(m.customers[c], m.deviations[c].population, baseline, price, use, utility)

    return Facts(
        {str(c): group(c) for c in m.CLASSES},
        m.current_price.value,
        (min(m.PRICES), max(m.PRICES)),
        [str(m.period[h]) for h in m.HOURS] if by_period else None,
        {} if by_period else m.observed.extract_values(),
    )


def _utility(m: pyo.Model, c: Any) -> Utility:
    from tariffopt.models.tou_pricing.data import decays

    rates = np.array(list(decays(m, c).values()))
    return Utility(rates, pyo.value(m.utility_weight[c]), m.max_use.value * m.usual_use[c])
