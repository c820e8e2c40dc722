"""A comparison as one page that works offline."""

from importlib.resources import files
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined

from tariffopt.comparison.charts import charts_of
from tariffopt.comparison.table import by_instance, summary_of

_SHOWN = 500  # rows of a table


def report_of(table: pd.DataFrame, swept: list[str], disputes: list[str], facts: Any) -> str:
    problems = [
        {"name": name, "charts": list(charts_of(runs, swept)), "table": by_instance(runs, swept)}
        for name, runs in table.groupby("problem", sort=False)
    ]
    failures = table[~table["verified"]].groupby(["instance", "status", "message"], sort=False)
    failed = [
        [instance, ", ".join(dict.fromkeys(runs["solver"])), status, message]
        for (instance, status, message), runs in failures
    ]
    template = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True
    ).from_string((files("tariffopt.comparison") / "report.html.jinja").read_text("utf-8"))
    page = template.render(
        runs=len(table),
        answers=int(table["verified"].sum()),
        instances=table["instance"].nunique(),
        disputes=disputes,
        summary=summary_of(table),
        problems=[each for each in problems if each["charts"]],
        labels=1 + len(swept),
        failed=failed,
        facts=facts,
        shown=_SHOWN,
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
    )
    return page.encode(errors="replace").decode()
