"""The customers of a model, and what follows from the capacities that they book."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo

from tariffopt.models.check import evaluate
from tariffopt.models.solution import Derived


def customers_of(m: Any) -> dict[str, Any]:
    """The active blocks that `add_customer` has filled, by the names that a result gives them."""
    blocks = [b for b in m.block_data_objects(active=True) if "split" in vars(b)]
    family = {id(b.parent_component()) for b in blocks}
    by_index = len(family) == 1 and blocks[0].parent_component().dim() == 1
    return {str(b.index() if by_index else b.name): b for b in blocks}


def booked(b: Any) -> float:
    """The candidate nearest to the capacity's value."""
    return min(b.CANDIDATES, key=lambda c: abs(c - b.capacity.value))


def derive(m: Any) -> Derived:
    derived: dict[str, dict[Any, float]] = {}
    for b in customers_of(m).values():
        choice = booked(b)
        derived[b.books.name] = {c: int(c == choice) for c in b.CANDIDATES}
        if (felt := evaluate(b.cost[choice] + b.premium[choice])) is not None:
            derived[b.felt_cost.name] = {None: felt}
    return derived


@contextmanager
def parameters_set(m: Any, values: Mapping[str, float]) -> Iterator[None]:
    before = {name: pyo.value(m.component(name)) for name in values}
    try:
        for name, value in values.items():
            m.component(name).set_value(value)
        yield
    finally:
        for name, value in before.items():
            m.component(name).set_value(value)
