"""A problem's performance profile, gaps and sweep curves."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd

from tariffopt.runs.comparison.table import NEAR, cases_of
from tariffopt.views import charts
from tariffopt.views.charts import Chart

Styles = dict[str, tuple[str, str]]  # each solver's colour and dash

_DASHES = ("solid", "dash", "dot", "dashdot")
_LOG = {"type": "log", "minorloglabels": "complete"}


def charts_of(problem: str, runs: pd.DataFrame, swept: list[str]) -> Iterator[Chart]:
    answers = runs[runs["verified"]]
    if answers.empty:
        return
    looks = zip(cycle(charts.COLOURS), cycle(_DASHES))
    styles = dict(zip(dict.fromkeys(runs["solver"]), looks, strict=False))
    sweeps = (_sweep(runs, swept, n, c, styles) for n in swept for c in ("objective", "seconds"))
    for chart in (_profile(runs, swept, styles), _gaps(answers, styles), *sweeps):
        yield replace(chart, title=f"{problem}: {chart.title}")


def _profile(runs: pd.DataFrame, swept: list[str], styles: Styles) -> Chart:
    """After Dolan and Moré. A run counts if it reaches the best objective."""
    seconds = runs["seconds"].clip(lower=1e-6).where(runs["gap_to_best"] <= NEAR)
    ratios = seconds / seconds.groupby([cases_of(runs, swept), runs["seed"]]).transform("min")
    end, lines = max(2.0, 1.5 * float(ratios.max())), []
    for solver, own in ratios.groupby(runs["solver"], sort=False):
        steps = np.sort(own.dropna().to_numpy())
        x, name = np.unique(np.r_[1, steps, end]), str(solver)
        shares = 100 * np.searchsorted(steps, x, side="right") / len(own)
        lines.append(
            charts.line(name, x, shares, *styles[name], line={"shape": "hv"}, showlegend=True)
        )
    return Chart(
        "profile",
        "performance profile",
        f"The share of runs that come within {NEAR:.2%} of the best objective, in at most so many "
        "times the fastest such run's seconds. Higher is better.",
        lines,
        charts.axis("Time (multiples of the fastest run's)", **_LOG),
        charts.axis("Runs (%)", range=[-3, 103]),
    )


def _gaps(answers: pd.DataFrame, styles: Styles) -> Chart:
    boxes = [
        {
            "type": "box",
            "name": str(solver),
            "x": charts.plain(100 * own["gap_to_best"]),
            "text": own["instance"].tolist(),
            "boxpoints": "all",
            "pointpos": 0,
            "showlegend": False,
            "marker": {"color": styles[str(solver)][0]},
        }
        for solver, own in answers.groupby("solver", sort=False)
    ]
    widest = max(100 * NEAR, 100 * float(answers["gap_to_best"].max()))
    return Chart(
        "gaps",
        "gaps",
        "How far each verified answer is from the best one on its instance. Lower is better.",
        boxes,
        charts.axis("Gap to the best (%)", range=[-0.04 * widest, 1.04 * widest]),
        charts.rows(),
        charts.height_for(len(boxes), 34),
    )


def _sweep(runs: pd.DataFrame, swept: list[str], name: str, column: str, styles: Styles) -> Chart:
    """A mean over some of the instances would mislead, so such a point is left out."""
    numeric, lines = pd.api.types.is_numeric_dtype(runs[name]), []
    usable = runs["verified"].groupby(runs["instance"]).transform("any")
    for solver, own in runs[usable].groupby("solver", sort=False):
        values = own[column].where(own["verified"]).groupby(own[name], sort=numeric)
        means, label = values.mean().where(values.count() == values.size()), str(solver)
        x = means.index if numeric else map(str, means.index)
        lines.append(
            charts.line(label, x, means, *styles[label], mode="lines+markers", showlegend=True)
        )
    others = "".join(f", {each}" for each in swept if each != name)
    return Chart(
        f"{column} by {name}",
        f"{column} against {name}",
        f"The mean over the instances{others} and seeds. A point is left out if one of its runs "
        "has no answer.",
        lines,
        (charts.axis if numeric else charts.labels)(f"{name} (the model's units)"),
        charts.axis("Time (seconds)", dtick="D2", **_LOG)
        if column == "seconds"
        else charts.axis("Objective (the model's units)"),
    )
