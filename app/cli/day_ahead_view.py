"""Day-ahead prices beside the base case, as a person reads them."""

from typing import Any

from tariffopt.cli.console import Paragraph, Table
from tariffopt.cli.views import result_view, shortened, solution_tables, summary
from tariffopt.models.errors import listed
from tariffopt.solvers.result import Result

_STOCK = ("price", "peak", "consumption", "draw", "start")


def day_ahead_view(result: Result, model: Any) -> list[Paragraph]:
    now, base = result.details, result.details.get("base_case")
    if not base:
        return result_view(result, model)

    def compared(name: str, before: float | None, after: float | None) -> list[str]:
        change = None if before is None or after is None else after - before
        return [name, _amount(before), _amount(after), _amount(change, "+")]

    totals = [
        compared("Objective", base["objective"], result.objective),
        compared("Revenue", base["revenue"], now["revenue"]),
        compared("Peak (kW)", base["peak"], now["peak"]),
        compared("Delay cost", *(sum(each["delay_cost"].values()) for each in (base, now))),
    ]
    slots = [
        [slot, *map(_amount, (price, base["load"][slot], now["load"][slot]))]
        for slot, price in result.solution["price"].items()
    ]
    customers = [
        [
            name,
            *(_amount(each[key][name]) for key in ("bills", "delay_cost") for each in (base, now)),
        ]
        for name in now["bills"]
    ]
    revenue, peak = map(_amount, now["worst_tie"].values())
    broken = f"\nThat breaks this variant's {listed(base['breaks'])}." if base["breaks"] else ""
    return [
        *summary(result, model),
        Table(["", "Base case", "These prices", "Change"], totals, numeric=[1, 2, 3]),
        "In the base case, prices are at their caps and devices run as early as is cheapest."
        f"{broken}\nAt these prices, devices break ties in the supplier's favour. If not, revenue\n"
        f"could fall to {revenue} and the peak rise to {peak} kW.",
        Table(["Slot", "Price", "Base case (kW)", "Load (kW)"], shortened(slots), [0, 1, 2, 3]),
        Table(
            ["Customer", "Base bill", "Bill", "Base delay cost", "Delay cost"],
            shortened(customers),
            numeric=[1, 2, 3, 4],
        ),
        *solution_tables(result, model, leaving_out=_STOCK),
        "Each device's consumption is in --json.",
    ]


def _amount(value: float | None, sign: str = "") -> str:
    if value is None:
        return "-"
    value = round(value, 9) + 0.0
    return f"{value:{sign},.2f}" if abs(value) >= 1 or not value else f"{value:{sign}#.3g}"
