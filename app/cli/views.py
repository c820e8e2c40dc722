"""A result and a meter summary, as a person reads them."""

from collections.abc import Collection
from typing import Any

from tariffopt.cli.console import Paragraph, Table, bullets
from tariffopt.models.reference import index_names, unit_of
from tariffopt.models.solution import flattened
from tariffopt.models.structure import sole_objective
from tariffopt.solvers.result import Result

_SHOWN_ROWS = 48
_STATUS = {
    "optimal": "optimal (proved)",
    "feasible": "feasible (not proved optimal)",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "no_solution": "no solution",
}


def standing(result: Result) -> str:
    checked = ", verified" if result.verified else ""
    return f"{_STATUS[result.status]}{checked}, by {result.solver}"


def headline(result: Result) -> str:
    line = f"{result.problem}: {standing(result)}."
    return f"{line}\n{result.details['message']}" if "message" in result.details else line


def result_view(result: Result, model: Any) -> list[Paragraph]:
    if result.objective is None:
        return [headline(result)]
    return [*summary(result, model), *solution_tables(result, model)]


def summary(result: Result, model: Any) -> list[Paragraph]:
    assert result.objective is not None
    unit = unit_of(sole_objective(model).parent_component())
    facts = [["Objective", f"{_number(result.objective)} {unit}"]]
    if "offline_optimum" in result.details:
        facts += _online_facts(result.details)
    elif result.status != "optimal" and result.bound is not None:
        facts.append(["Bound", f"{_number(result.bound)} {unit}"])
    if "worst_tie_objective" in result.details:
        worst = result.details["worst_tie_objective"]
        facts.append(
            ["With the worst ties", "no limit" if worst is None else f"{_number(worst)} {unit}"]
        )
    facts.append(["Seconds", ", ".join(f"{k} {v:.3f}" for k, v in result.seconds.items())])
    return [headline(result), Table(["", ""], facts)]


def _online_facts(details: dict[str, Any]) -> list[list[str]]:
    ratio, promise = details["ratio"], details["guarantee"]
    excess = "" if ratio is None else f", so this costs {round(ratio - 1, 9) + 0.0:.2%} more"
    guarantee = "none"
    if promise:
        plus = f", plus {_number(promise['plus'])}" if promise["plus"] else ""
        mean = ", on average" * promise["on_average"]
        guarantee = f"at most {promise['ratio']} times that{plus}{mean}"
    return [
        ["In hindsight", _number(details["offline_optimum"]) + excess],
        ["Guarantee", guarantee],
    ]


def solution_tables(result: Result, model: Any, leaving_out: Collection[str] = ()) -> list[Table]:
    tables = []
    for name, values in result.solution.items():
        if name not in leaving_out:
            variable = model.find_component(name)
            rows = [[", ".join(keys), _number(value)] for keys, value in flattened(values)]
            sets = [label for label in index_names(variable) if label.isidentifier()]
            title = f"{name} ({unit_of(variable)})" if unit_of(variable) else name
            tables.append(Table([", ".join(sets), title], shortened(rows), numeric=[1]))
    return tables


def shortened(rows: list[list[str]]) -> list[list[str]]:
    more = len(rows) - _SHOWN_ROWS
    return [*rows[:_SHOWN_ROWS], [f"{more:,} more in --json"]] if more > 0 else rows


def meter_view(summary: dict[str, Any]) -> list[Paragraph]:
    facts = [
        ["Intervals", f"{summary['intervals']:,} of {summary['step_minutes']:g} minutes"],
        ["From", summary["start"]],
        ["To", summary["end"]],
        ["Energy", energy_line(summary)],
        ["Peak", f"{_number(summary['peak_kw'])} kW, from {summary['peak_start']}"],
    ]
    return [Table(["", ""], facts), *bullets("Notes", summary["notes"])]


def energy_line(summary: dict[str, Any]) -> str:
    missing = summary["missing_hours"]
    gaps = f"{_number(round(missing, 2))} hours missing" if missing else "nothing missing"
    return f"{summary['total_kwh']:,.2f} kWh, {gaps}"


def _number(value: float) -> str:
    if abs(value) < 0.01:
        return f"{value:.4g}"
    return f"{value:,.4f}".rstrip("0").rstrip(".")
