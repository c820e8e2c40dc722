"""The price of robustness: what a safer contract costs, and what it saves in the worst case."""

from typing import Any

from tariffopt.advice.contract.site import Contract, Site, chosen
from tariffopt.instances.tariffs.tariff import TariffOption

LEVELS = (0, 0.2, 0.5, 1)


def robustness(site: Site, option: TariffOption, current: Contract, level: float) -> dict[str, Any]:
    """The whole bill of three contracts, as measured and in the worst case, at each level."""
    plain = chosen(option, site.solve(option, 0))
    rows = []
    for q in sorted({*LEVELS, level}):
        robust = chosen(option, site.solve(option, q))
        contracts = {"current": current, "plain": plain, "robust": robust}
        costs = {
            name: {"measured": site.bill(each).total, "worst_case": site.worst_bill(each, q)}
            for name, each in contracts.items()
        }
        powers = dict(zip(site.tariff.classes, robust.powers, strict=True))
        price = costs["robust"]["measured"] - costs["plain"]["measured"]
        saved = costs["plain"]["worst_case"] - costs["robust"]["worst_case"]
        rows.append({"q": q, "subscribed": powers, **costs, "price": price, "protection": saved})
    return {"q": level, **site.uncertainty(option, level), "levels": rows}
