"""A household's plan in each month, as a person reads it."""

from typing import Any

from tariffopt.cli.console import Paragraph, Table
from tariffopt.cli.views import result_view, shortened, solution_tables, summary
from tariffopt.solvers.result import Result


def plan_view(result: Result, model: Any) -> list[Paragraph]:
    details = result.details
    if not result.verified or "bills" not in details:
        return result_view(result, model)
    rows = [
        [
            month,
            {0: "fixed", 1: "variable"}.get(share, f"{share:.0%} variable"),
            f"{details['bills'][month]:,.2f}",
            f"{details['fees'][month]:,.2f}" if month in details["fees"] else "",
            *([f"{details['lead'][month]:,.2f}"] if "lead" in details else []),
        ]
        for month, share in result.solution["on_variable"].items()
    ]
    header = ["Month", "Plan", "Bill", "Fee", *["Lead"] * ("lead" in details)]
    return [
        *summary(result, model),
        Table(header, shortened(rows), range(2, 5)),
        *solution_tables(result, model, leaving_out=("on_variable", "fixed_for", "leaves")),
    ]
