"""A household's plan in each month, in words and tables."""

from tariffopt.core.result import Result
from tariffopt.views.general import figures, solution_tables
from tariffopt.views.page import Paragraph, Table, counted, money, shortened


def answer(result: Result) -> str:
    details, shares = result.details, list(result.solution["on_variable"].values())
    fees, months = sum(details["fees"].values()), counted(len(shares), "month")
    if set(shares) in ({0}, {1}):
        plan = f"Be on the {'variable' if shares[0] else 'fixed'} plan throughout the {months}"
    elif set(shares) == {0, 1}:
        plan = f"Be on the variable plan in {sum(shares):,.0f} of the {months}"
    else:
        plan = f"Put {sum(shares) / len(shares):.0%} on the variable plan, on average over {months}"
    paid = money(sum(details["bills"].values()) + fees)
    return f"{plan}. That costs {paid}, with {money(fees) + ' in' if fees else 'no'} fees."


def tables(result: Result) -> list[Paragraph]:
    details = result.details
    rows = [
        [
            month,
            {0: "fixed", 1: "variable"}.get(share, f"{share:.0%} variable"),
            money(details["bills"][month]),
            money(details["fees"][month]) if month in details["fees"] else "",
            *([money(details["lead"][month])] if "lead" in details else []),
        ]
        for month, share in result.solution["on_variable"].items()
    ]
    header = ["Month", "Plan", "Bill", "Fee", *["Lead"] * ("lead" in details)]
    return [
        figures(result),
        Table(header, shortened(rows), range(2, 5)),
        *solution_tables(result, leaving_out=("on_variable", "fixed_for", "leaves")),
    ]
