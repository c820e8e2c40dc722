"""A front and its candidates as the objects of a result's details."""

import math
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from tariffopt.models.solution import nested, variables_by_keys
from tariffopt.models.tlou.booking import flat_losses
from tariffopt.solvers.tlou.engine import Optimum
from tariffopt.solvers.tlou.front import Point, Survey
from tariffopt.solvers.tlou.shape import Reading
from tariffopt.solvers.tlou.structure import Choice


class Listing:
    """With customers in blocks, a capacity and the duals are objects with a key for each."""

    def __init__(self, model: pyo.Model, reading: Reading) -> None:
        self._model, self._reading, self._design = model, reading, reading.design
        theirs = reading.booking_names
        variables = variables_by_keys(model).items()
        self._tariff = {keys: variable for keys, variable in variables if keys[0] not in theirs}

    def point(self, point: Point, optimum: Optimum, duals: bool) -> dict[str, Any]:
        found = {id(v): x for v, x in self._reading.values(point.choice, optimum)}
        values = {keys: found.get(id(v), v.value) for keys, v in self._tariff.items()}
        entry = self._entry(point.choice, optimum.value, nested(values))
        if duals:
            by_rival = [
                {
                    f"{customer.capacities[j]:.15g}": float(dual)
                    for (place, j), dual in sorted(optimum.duals.items())
                    if place == 2 * who
                }
                for who, customer in enumerate(self._design.customers)
            ]
            entry["duals"] = self._by_customer(by_rival)
        return entry

    def flat_points(self) -> list[dict[str, Any]]:
        """The baseline with no tariff on offer, unless a variant's loss has no value there."""
        m = self._model
        tariff: dict[str, Any] = {"booking_fee": 0.0}
        for prices in (m.lower_price, m.higher_price):
            tariff[prices.name] = dict.fromkeys(map(str, prices), pyo.value(m.baseline_price))
        entry = self._entry((0,) * len(self._design.customers), flat_losses(m)[0], tariff)
        return [] if entry["financial_loss"] is None else [{**entry, "flat": True}]

    def candidates(
        self, survey: Survey, front: Sequence[Point], worst: Survey | None
    ) -> list[dict[str, Any]]:
        """All of a sole customer's. Of several customers' combinations, those that were reached."""
        losses = {point.choice: point.loss for point in survey.reached}
        status = dict.fromkeys(losses, "dominated")
        status |= {point.choice: "efficient" for point in front}
        first, *others = self._design.customers
        if not others:
            everything = [(k,) for k in range(len(first.capacities))]
            status = dict.fromkeys(everything, "infeasible") | status
            status |= dict.fromkeys(survey.cut_off, "cut_off")
            status |= dict.fromkeys(survey.unsolved, "unsolved")
        worst_losses = {point.choice: point.loss for point in worst.reached} if worst else {}
        return [
            {
                "capacity": self._capacity(choice),
                "status": status[choice],
                "financial_loss": losses.get(choice),
                **({"worst_loss": finite(worst_losses.get(choice))} if worst else {}),
            }
            for choice in sorted(status)
        ]

    def _entry(self, choice: Choice, loss: float | None, tariff: dict[str, Any]) -> dict[str, Any]:
        return {
            "capacity": self._capacity(choice),
            "financial_loss": loss,
            "guarantee_loss": self._design.guarantee_of(choice),
            "booking_fee": None,
            "lower_price": {},
            "higher_price": {},
            **tariff,
        }

    def _capacity(self, choice: Choice) -> Any:
        return self._by_customer(self._design.capacities_of(choice))

    def _by_customer(self, values: Sequence[Any]) -> Any:
        if len(values) == 1 and self._reading.blocks[0] is self._model:
            return values[0]
        return dict(zip((each.name for each in self._design.customers), values, strict=True))


def finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
