"""Many sites' contracts and savings, as a person reads them."""

from collections.abc import Sequence
from typing import Any

from tariffopt.advice.portfolio import row_of
from tariffopt.cli.console import Paragraph, Table, bullets

_AMOUNTS = ("bill_before", "bill", "saving")


def sites_view(documents: Sequence[dict[str, Any]]) -> list[Paragraph]:
    rows = list(map(row_of, documents))
    solved = [row for row in rows if row["saving"] is not None]
    lines = [
        [row["site"], f"{row['days']:.0f}", row["option"], row["subscribed"]]
        + [f"{row[key]:,.2f}" for key in _AMOUNTS]
        if row["saving"] is not None
        else [row["site"], "", row["status"]]
        for row in rows
    ]
    totals = [f"{sum(row[key] for row in solved):,.2f}" for key in _AMOUNTS]
    header = ["Site", "Days", "Option", "Subscribe", "Before (EUR)", "After", "Saving"]
    notes = ["Run the command on one file for its bill, its overruns and how it was read."]
    if any(each["verified"] and each["details"]["current"]["assumed"] for each in documents):
        notes.insert(0, "With no --current, a saving is against one power that covers the peak.")
    return [
        Table(header, [*lines, [f"Total of {len(solved):,}", "", "", "", *totals]], [1, 4, 5, 6]),
        *bullets(
            "Before you act",
            [
                f"{row['site']}: {row['message']}"
                for row in rows
                if row["message"] and row["status"] != "error"
            ],
        ),
        *bullets("Notes", notes),
    ]
