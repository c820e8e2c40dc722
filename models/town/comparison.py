"""A town's answer beside today."""

from typing import Any

import pyomo.environ as pyo

from tariffopt.models.town.accounts import bill_today, total_use

_NEEDED = ("use", "bill", "purchase_cost")


def compare_with_today(m: Any) -> dict[str, Any]:
    """The `details` of a solved model. A variant that drops what they need goes without."""
    if any(m.component(name) is None for name in _NEEDED):
        return {}
    use = {key: pyo.value(each) for key, each in m.use.items()}
    now = _figures(m, use, {c: pyo.value(m.bill[c]) for c in m.CLASSES})
    today = _figures(m, m.baseline, {c: bill_today(m, c) for c in m.CLASSES})
    gain = (now["revenue"] - now["purchase_cost"]) - (today["revenue"] - today["purchase_cost"])
    changes = {name: now["bills"][name] / bill - 1 for name, bill in today["bills"].items()}
    return {**now, "today": today, "gain": gain, "bill_change": changes}


def _figures(m: Any, use: Any, bills: dict[Any, float]) -> dict[str, Any]:
    """Bills and use are those of a class's mean customer."""
    totals = {c: [total_use(m, c, h, use[c, h]) for h in m.HOURS] for c in m.CLASSES}
    load = [sum(hour) for hour in zip(*totals.values(), strict=True)]
    return {
        "revenue": sum(bills.values()),
        "purchase_cost": sum(pyo.value(m.purchase_cost[h]) * load[h] for h in m.HOURS),
        "load": {str(h): load[h] for h in m.HOURS},
        "bills": {str(c): bills[c] / m.customers[c] for c in m.CLASSES},
        "use": {str(c): {str(h): totals[c][h] / m.customers[c] for h in m.HOURS} for c in totals},
    }
