"""What the page of a booking tariff needs of its model."""

from dataclasses import dataclass

import pyomo.environ as pyo

from tariffopt.models.curve import Floats
from tariffopt.models.tlou.booking import customers_of
from tariffopt.models.tlou.pricing import Ladder, has_stock_costs, outcomes_of


@dataclass(frozen=True)
class Customer:
    consumption: Floats
    probability: Floats
    has_stock_costs: bool


@dataclass(frozen=True)
class Facts:
    ladder: Ladder
    customers: dict[str, Customer]
    days: Floats | None = None  # the hour's energy on each day of a meter file


def facts_of(m: pyo.Model) -> Facts:
    customers = {
        name: Customer(*outcomes_of(block), has_stock_costs(block))
        for name, block in customers_of(m).items()
    }
    return Facts(Ladder.of(m), customers)
