"""What follows from a town's hourly prices."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from tariffopt.models.town.comparison import compare_with_today
from tariffopt.models.traits import Derived, Shown


def derive(m: pyo.Model, _: Shown) -> Derived:
    picks: dict[Any, float] = {}
    grid = np.array(m.PRICES.ordered_data())
    for (c, h), price in m.price.items():
        nearest = grid[abs(grid - price.value).argmin()]
        picks |= {(c, h, p): int(p == nearest) for p in m.PRICES}
    return {"pick": picks}


def summarise(m: pyo.Model, _: object) -> dict[str, Any]:
    fit: dict[str, Any] = {str(c): {} for c in m.CLASSES}
    for (c, h), curve in m.curves.items():
        fit[str(c)][str(h)] = {
            "use": curve.use.tolist(),
            "observations": curve.observations,
            "error": curve.error,
        }
    return {**compare_with_today(m), "breakpoints": list(m.BREAKPOINTS), "fit": fit}
