"""The customers of a model, and what follows from the capacities that they book."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo

from tariffopt.models.check import evaluate
from tariffopt.models.solution import values_restored
from tariffopt.models.structure import sole_objective, variables_of
from tariffopt.models.traits import Derived, Shown


def customers_of(m: pyo.Model) -> dict[str, Any]:
    """The active blocks that `add_customer` has filled, by the names that a result gives them."""
    blocks = [b for b in m.block_data_objects(active=True) if "split" in vars(b)]
    family = {id(b.parent_component()) for b in blocks}
    by_index = len(family) == 1 and blocks[0].parent_component().dim() == 1
    return {str(b.index() if by_index else b.name): b for b in blocks}


def booked(b: pyo.Block) -> float:
    """The candidate nearest to the capacity's value."""
    return min(b.CANDIDATES, key=lambda c: abs(c - b.capacity.value))


def derive(m: pyo.Model, _: Shown) -> Derived:
    derived: dict[str, dict[Any, float]] = {}
    for b in customers_of(m).values():
        choice = booked(b)
        derived[b.books.name] = {c: int(c == choice) for c in b.CANDIDATES}
        if (felt := evaluate(b.cost[choice] + b.premium[choice])) is not None:
            derived[b.felt_cost.name] = {None: felt}
    return derived


@contextmanager
def parameters_set(m: pyo.Model, values: Mapping[str, float]) -> Iterator[None]:
    before = {name: pyo.value(m.component(name)) for name in values}
    try:
        for name, value in values.items():
            m.component(name).set_value(value)
        yield
    finally:
        for name, value in before.items():
            m.component(name).set_value(value)


def flat_losses(m: pyo.Model) -> tuple[float | None, float | None]:
    """Both objectives with no tariff on offer. A variant's own variables count as 0."""
    with values_restored(m):
        for variable in variables_of(m):
            variable.set_value(variable.value if variable.fixed else 0, skip_validation=True)
        flat = [(m.booking_fee, 0)]
        for prices in (m.lower_price, m.higher_price):
            flat += [(price, pyo.value(m.baseline_price)) for price in prices.values()]
        for b in customers_of(m).values():
            flat += [(b.capacity, 0), *((book, int(c == 0)) for c, book in b.books.items())]
        for variable, value in flat:
            variable.set_value(value, skip_validation=True)
        return evaluate(sole_objective(m).expr), evaluate(m.guarantee_objective.expr)
