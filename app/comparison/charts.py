"""A problem's performance profile, gaps and sweep curves, as Plotly's plain data."""

from collections.abc import Iterator
from html import escape
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from tariffopt.comparison.table import NEAR, cases_of

Chart = dict[str, Any]

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_DASHES = ("solid", "dash", "dot", "dashdot")


def charts_of(runs: pd.DataFrame, swept: list[str]) -> Iterator[Chart]:
    answers = runs[runs["verified"]]
    if answers.empty:
        return
    styles = {
        solver: {"color": colour, "dash": dash}
        for solver, colour, dash in zip(
            dict.fromkeys(runs["solver"]), cycle(_COLOURS), cycle(_DASHES)
        )
    }
    yield _profile(runs, swept, styles)
    yield _gaps(answers, styles)
    for name in swept:
        yield from (
            _sweep(runs, swept, name, column, styles) for column in ("objective", "seconds")
        )


def _profile(runs: pd.DataFrame, swept: list[str], styles: dict[str, Any]) -> Chart:
    """After Dolan and Moré. A run counts if it reaches the best objective."""
    seconds = runs["seconds"].clip(lower=1e-6).where(runs["gap_to_best"] <= NEAR)
    ratios = seconds / seconds.groupby([cases_of(runs, swept), runs["seed"]]).transform("min")
    end, lines = max(2.0, 1.5 * float(ratios.max())), []
    for solver, own in ratios.groupby(runs["solver"], sort=False):
        steps = np.sort(own.dropna().to_numpy())
        x = np.unique(np.r_[1, steps, end])
        shares = 100 * np.searchsorted(steps, x, side="right") / len(own)
        line = {**styles[str(solver)], "shape": "hv"}
        lines.append(_trace(str(solver), x.tolist(), shares.tolist(), mode="lines", line=line))
    return _chart(
        f"Performance profile: the share of runs that come within {NEAR:.2%} of the best "
        "objective, in at most so many times the fastest such run's seconds. Higher is better.",
        lines,
        _axis("Times the fastest run's seconds", type="log", minorloglabels="complete"),
        _axis("Runs (%)", range=[-3, 103]),
    )


def _gaps(answers: pd.DataFrame, styles: dict[str, Any]) -> Chart:
    boxes = [
        _trace(
            str(solver),
            (100 * own["gap_to_best"]).tolist(),
            None,
            type="box",
            boxpoints="all",
            pointpos=0,
            showlegend=False,
            marker={"color": styles[str(solver)]["color"]},
            text=list(map(escape, own["instance"])),
        )
        for solver, own in answers.groupby("solver", sort=False)
    ]
    widest = max(100 * NEAR, 100 * float(answers["gap_to_best"].max()))
    return _chart(
        "How far each verified answer is from the best one on its instance. Lower is better.",
        boxes,
        _axis("Gap to the best (%)", range=[-0.04 * widest, 1.04 * widest]),
        _axis("", type="category", autorange="reversed"),
    )


def _sweep(
    runs: pd.DataFrame, swept: list[str], name: str, column: str, styles: dict[str, Any]
) -> Chart:
    """A mean over some of the instances would mislead, so such a point is left out."""
    numeric, lines = pd.api.types.is_numeric_dtype(runs[name]), []
    usable = runs["verified"].groupby(runs["instance"]).transform("any")
    for solver, own in runs[usable].groupby("solver", sort=False):
        values = own[column].where(own["verified"]).groupby(own[name], sort=numeric)
        means = values.mean().where(values.count() == values.size())
        x = means.index.tolist() if numeric else [escape(str(each)) for each in means.index]
        y = [None if np.isnan(each) else each for each in means.tolist()]
        lines.append(_trace(str(solver), x, y, mode="lines+markers", line=styles[str(solver)]))
    others = "".join(f", {each}" for each in swept if each != name)
    return _chart(
        f"The mean {column} over the instances{others} and seeds, against {name}. A point is left "
        "out if one of its runs has no answer.",
        lines,
        _axis(name, type="linear" if numeric else "category"),
        _axis("Seconds", type="log", minorloglabels="complete")
        if column == "seconds"
        else _axis("Objective"),
    )


def _trace(name: str, x: Any, y: Any, **more: Any) -> dict[str, Any]:
    """Plotly reads some markup in a name."""
    return {"name": escape(name, quote=False), "x": x, **({"y": y} if y else {}), **more}


def _axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": escape(title, quote=False)}, "automargin": True, **more}


def _chart(caption: str, data: list[dict[str, Any]], x: Any, y: Any) -> Chart:
    layout = {"xaxis": x, "yaxis": y, "height": 340, "margin": {"t": 20}, "showlegend": True}
    return {"caption": caption, "data": data, "layout": layout}
