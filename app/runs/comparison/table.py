"""The rows of a comparison, each set against the others on its instance, and their summary."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tariffopt.runs.batch.task import Ending
from tariffopt.runs.comparison.planning import COLUMNS, Plan

LEGEND = "Each solver has its mean objective and seconds. A star marks a proved optimum."
NEAR = 1e-4  # a gap that counts as the best
_ROUNDING = 1e-6
_STATUS = {"timeout": "timeout", "crash": "error"}
_COUNTS = ("Runs", "Answers", "Proved", "Best")
_FIGURES = ["objective", "bound", "gap_to_best", "seconds"]


def table_of(plan: Plan, endings: Mapping[str, Ending]) -> pd.DataFrame:
    """The runs that have ended, in the plan's order."""
    rows = [
        {"verified": False, "message": "", "sense": "", **label, **_columns(endings[task.key])}
        for label, task in zip(plan.labels, plan.tasks, strict=True)
        if task.key in endings
    ]
    table = pd.DataFrame(rows, columns=[*COLUMNS[:2], *plan.swept, *COLUMNS[2:]])
    table = table.astype({**dict.fromkeys(_FIGURES, float), "verified": bool})

    sign = np.where(table["sense"] == "maximize", -1, 1)
    cost, floor = (sign * table["objective"]).where(table["verified"]), sign * table["bound"]
    best = cost.groupby(cases_of(table, plan.swept)).transform("min")
    size = best.abs().where(best != 0, 1)
    table["gap_to_best"] = (cost - best) / size + 0.0
    # A claim to be optimal or infeasible, or a bound, falls if a checked answer beats it.
    floor = floor.fillna(cost.where(table["status"] == "optimal"))
    floor = floor.mask(table["status"] == "infeasible", np.inf)
    beaten = floor - best > _ROUNDING * np.maximum(size, 1)
    proved = (table["status"] == "optimal").groupby(cases_of(table, plan.swept)).transform("any")
    table["disputed"] = beaten | ((table["status"] == "unbounded") & proved)
    return table


def cases_of(table: pd.DataFrame, swept: list[str]) -> pd.Series:
    """A number for each instance at each point of the sweep."""
    return table.groupby(["instance", *swept], sort=False, dropna=False).ngroup()


def disputes(table: pd.DataFrame, swept: list[str]) -> list[str]:
    cases, found = cases_of(table, swept), []
    for place, row in table[table["disputed"]].iterrows():
        rival = table.loc[table.loc[cases == cases[place], "gap_to_best"].idxmin()]  # type: ignore[call-overload]
        claim = {
            "optimal": f"optimal at {row['objective']:.10g}",
            "feasible": f"a bound of {row['bound']:.10g}",
        }.get(row["status"], row["status"])
        where = "".join(f", {name}={row[name]}" for name in swept)
        found.append(
            f"{row['instance']}{where}: {row['solver']} claims {claim}, "
            f"but {rival['solver']} has a verified answer of {rival['objective']:.10g}."
        )
    return list(dict.fromkeys(found))


def summary_of(table: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """A line for each problem and solver. Gaps and times are over the runs with an answer."""
    header = ["Problem", "Solver", *_COUNTS, "Mean gap", "Worst gap", "Median s"]
    lines = []
    for (problem, solver), runs in table.groupby(["problem", "solver"], sort=False):
        answers = runs[runs["verified"]]
        gaps, proved = answers["gap_to_best"], _is_proved(runs)
        counts = len(runs), len(answers), proved.sum(), (gaps <= NEAR).sum()
        figures = percent(gaps.mean()), percent(gaps.max()), seconds(answers["seconds"].median())
        labels = str(problem) or "?", str(solver) or "?"
        lines.append([*labels, *(f"{n:,}" for n in counts), *figures])
    return header, lines


def by_instance(table: pd.DataFrame, swept: list[str]) -> tuple[list[str], list[list[str]]]:
    """A paper's table for one problem: each solver's objective and seconds, as means over seeds."""
    solvers = list(dict.fromkeys(table["solver"]))
    header = ["Instance", *swept, *(name for s in solvers for name in (s or "?", "s"))]
    cases: dict[tuple[Any, ...], dict[str, list[Any]]] = {}
    for row in table.to_dict("records"):
        case = cases.setdefault(tuple(row[name] for name in ("instance", *swept)), {})
        case.setdefault(row["solver"], []).append(row)
    return header, [
        [*map(str, labels), *(cell for solver in solvers for cell in _cells(runs.get(solver, [])))]
        for labels, runs in cases.items()
    ]


def percent(share: float) -> str:
    return "-" if np.isnan(share) else f"{share:.3%}"


def seconds(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:.4f}" if value < 0.1 else f"{value:,.2f}"


def _is_proved(runs: Any) -> Any:
    """Of a run or a table. With a wide `gap`, an answer can be optimal and far from the best."""
    near = runs["gap_to_best"] <= 2 * NEAR
    return (runs["status"] == "optimal") & near & (runs["disputed"] == 0)


def _cells(runs: list[dict[str, Any]]) -> tuple[str, str]:
    """A star marks an optimum that every seed proved, and a count one that some seeds lack."""
    if not runs:
        return "-", "-"
    if not (answers := [run for run in runs if run["verified"]]):
        return runs[0]["status"].replace("_", " ") + " (disputed)" * runs[0]["disputed"], "-"
    mark = "*" * all(map(_is_proved, runs))
    if any(run["disputed"] for run in runs):
        mark = " (disputed)"
    mark += f" ({len(answers)} of {len(runs)})" * (len(answers) < len(runs))
    objective, time = (float(np.mean([a[k] for a in answers])) for k in ("objective", "seconds"))
    return format(objective, ",.2f" if abs(objective) >= 100 else ".6g") + mark, seconds(time)


def _columns(ending: Ending) -> dict[str, Any]:
    if ending.how == "done":
        return ending.value
    return {"status": _STATUS[ending.how], "message": ending.value}
