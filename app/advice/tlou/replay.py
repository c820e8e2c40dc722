"""What a front's tariffs would have cost on days that they were not made from."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from tariffopt.instances.tlou.scenarios import Days
from tariffopt.models.tlou.pricing import Ladder


def replay(model: pyo.Model, front: list[dict[str, Any]], days: Days) -> dict[str, Any]:
    """Costs are means for the hour on one day, as the model's are."""
    shares = np.full(days.kwh.size, 1 / days.kwh.size)
    baseline = float(model.baseline_price.value * days.kwh.mean())
    points = []
    for point in front:
        tariff, capacity = Ladder.of(model).tariff(point), point["capacity"]
        paid = float(tariff.costs(np.array([capacity]), days.kwh, shares)[0])
        tried = tariff.capacities_to_try(days.kwh)
        costs = tariff.costs(tried, days.kwh, shares)
        points.append(
            {
                "capacity": capacity,
                "paid": paid,
                "financial_loss": baseline - paid if capacity else 0.0,
                "guarantee_loss": float(np.mean(days.kwh > capacity)),
                "best_capacity": float(tried[costs.argmin()]),
                "best_cost": float(costs.min()),
            }
        )
    return {**period(days), "baseline_cost": baseline, "front": points}


def period(days: Days) -> dict[str, Any]:
    return {
        "days": days.kwh.size,
        "first": str(days.dates[0]),
        "last": str(days.dates[-1]),
        "mean_kwh": float(days.kwh.mean()),
    }
