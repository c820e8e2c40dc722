"""The switch command's advice, ranking and study, as a person reads them."""

from collections.abc import Iterator, Mapping
from typing import Any

from tariffopt.cli.console import Paragraph, Table, bullets

Document = Mapping[str, Any]

_SHOWN_OFFERS = 20
_RULES = {
    "always_fixed": "Always fixed",
    "always_variable": "Always variable",
    "gchase": "Move at the threshold (gchase)",
    "gchase_random": "Move at random, on average (gchase_random)",
    "cchase": "Split between the plans (cchase)",
    "switch_dp": "The best in hindsight (switch_dp)",
}


def switch_view(document: Document) -> list[Paragraph]:
    found = document.get("details", document)
    parts = {"advice": _advice, "offers": _offers, "study": _study}
    paragraphs = [each for key, view in parts.items() if key in found for each in view(found)]
    return [*paragraphs, *bullets("Notes", found["notes"])]


def _advice(found: Document) -> Iterator[Paragraph]:
    advice, costs = found["advice"], found["costs"]
    plan, other = ("fixed", "variable") if advice["plan"] == "fixed" else ("variable", "fixed")
    verdict = f"Stay on the {plan}" if advice["verdict"] == "stay" else f"Switch to the {other}"
    lines = [f"{verdict} plan in {advice['month']}.", advice["reason"]]
    if advice["fee_now"] and advice["may_leave"]:
        left = f", with {advice['months_left']} month(s) left" if advice["months_left"] else ""
        lines.append(f"Leaving now costs {advice['fee_now']:,.2f}{left}.")
    yield "\n".join(lines)

    own = costs[f"always_{plan}"]
    shown = [r for r in _RULES if r in costs]
    # The household's own start counts here, so going variable at once costs the fee.
    fees = {"always_variable": advice["threshold"]} if plan == "fixed" else {}
    paid = {rule: costs[rule] + fees.get(rule, 0) for rule in shown}
    rows = [[_RULES[r], f"{paid[r]:,.2f}", f"{round(own - paid[r], 2) + 0.0:,.2f}"] for r in shown]
    yield Table(
        [f"{found['first']} to {found['last']}, fees included", "Cost", "Saved"], rows, [1, 2]
    )


def _offers(found: Document) -> Iterator[Paragraph]:
    offers, months = found["offers"], found["horizon"]

    def amount(value: float | None) -> str:
        return "?" if value is None else f"{value:,.2f}"

    rows = [
        [
            f"{each['company']}: {each['product']}",
            each["rate_type"],
            str(each["term"]),
            *(amount(each[key]) for key in ("energy_cost", "exit_fee", "total")),
            ", ".join(each["caveats"]),
        ]
        for each in offers[:_SHOWN_OFFERS]
    ]
    if len(offers) > _SHOWN_OFFERS:
        rows.append([f"{len(offers) - _SHOWN_OFFERS:,} more in --json"])
    own = f"\nEach total has the {found['own_fee']:,.2f} that leaving your plan costs."
    yield (
        f"Offers for {months} months of this household's use, the cheapest first.\n"
        "The exit fee is for leaving a longer term then; see --months."
        + own
        * bool(found["own_fee"])
    )
    yield Table(["Offer", "Rate", "Term", "Energy", "Exit fee", "Total", "Mind"], rows, range(2, 6))


def _study(found: Document) -> Iterator[Paragraph]:
    study = found["study"]
    yield (
        f"{len(study['households']):,} households, {found['first']} to {found['last']}, with "
        f"{study['runs']:,} runs each of the random rule.\n"
        "Savings are against the variable plan throughout."
    )
    rules = [rule for rule in _RULES if rule in study["savings"]]
    rows = [[_RULES[rule], *map(_percent, study["savings"][rule].values())] for rule in rules]
    yield Table(["Saving", "Mean", "Least", "10%", "Median", "90%", "Most"], rows, range(1, 7))
    rules = ["gchase", "gchase_random", "switch_dp"]
    rows = [
        [
            f"{each['fee_per_month']} a month left of {each['term']}"
            if each["fee_per_month"]
            else str(each["cancellation_fee"]),
            *(_percent(each["savings"].get(rule, 0)) for rule in rules),
        ]
        for each in study["by_fee"]
    ]
    yield Table(["Mean saving at a fee of", *rules], rows, range(1, 4))


def _percent(share: float) -> str:
    return f"{round(share, 4) + 0.0:.2%}"
