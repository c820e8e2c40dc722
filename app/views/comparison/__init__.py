"""A comparison as a page."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from tariffopt.runs.comparison.conduct import Comparison
from tariffopt.runs.comparison.table import LEGEND, by_instance, summary_of
from tariffopt.views.comparison.drawing import charts_of
from tariffopt.views.page import Page, Paragraph, Table, bullets, counted

_SHOWN = 500  # rows of a table
_REASONS = 10


def comparison_page(done: Comparison) -> Page:
    table, swept, disputes, facts = done.table, done.swept, done.disputes, done.facts
    problems = {str(name): runs for name, runs in table.groupby("problem", sort=False)}
    answer = (
        f"{table['verified'].sum():,} of {counted(len(table), 'run')} on "
        f"{counted(table['instance'].nunique(), 'instance')} gave a verified answer."
    )
    if (waiting := facts["runs"] - len(table)) > 0:
        answer += f" The other {waiting:,} have not run yet."
    status = "No solver's claim is contradicted by another's answer."
    return Page(
        "Solver comparison",
        answer,
        "Solvers disagree, so a claim is wrong." if disputes else status,
        answer,
        [*_tables(table, problems, swept), *bullets("How it was run", list(_method(facts)))],
        lambda: [c for name, runs in problems.items() for c in charts_of(name, runs, swept)],
        disputes[:_SHOWN],
    )


def digest(done: Comparison, out: Path) -> list[Paragraph]:
    """For the terminal, since the folder has the rest."""
    table, (header, lines) = done.table, summary_of(done.table)
    failed = table[~table["verified"]].drop_duplicates(["instance", "status", "message"])
    reasons = [
        ", ".join([row["instance"], *(f"{name}={row[name]}" for name in done.swept)])
        + f", {row['solver'] or 'any solver'}: {row['status']}. "
        + row["message"].partition("\n")[0]
        for row in failed.to_dict("records")
    ]
    more = [f"{len(reasons) - _REASONS:,} more are in results.csv."] * (len(reasons) > _REASONS)
    kept = f", {done.kept:,} of them from before" if done.kept else ""
    if done.kept and table["status"].isin(["error", "timeout"]).any():
        more.append("Errors and timeouts from before are kept; --retry runs them again.")
    return [
        Table(header, lines, range(2, len(header))),
        *bullets("Runs with no answer", [*reasons[:_REASONS], *more]),
        f"Runs: {len(table):,}{kept}. {out} has results.csv, .md and .tex, and report.html.",
        *bullets("WARNING: SOLVERS DISAGREE, so a claim is wrong", done.disputes[:50]),
    ]


def _tables(table: pd.DataFrame, problems: dict[str, Any], swept: list[str]) -> Iterator[Paragraph]:
    yield from _table(*summary_of(table), labels=2)
    yield (
        '"Best" counts the answers within 0.01% of the best on their instance. Seconds leave out '
        "imports, compiling, loading and the check."
    )
    for name, runs in problems.items():
        if runs["verified"].any():
            yield f"{name}, by instance. {LEGEND}"
            yield from _table(*by_instance(runs, swept), labels=1 + len(swept))
    failures = table[~table["verified"]].groupby(["instance", "status", "message"], sort=False)
    if failed := [
        [instance, ", ".join(dict.fromkeys(runs["solver"])), status, message]
        for (instance, status, message), runs in failures
    ]:
        yield from _table(["No answer on", "Solver", "Status", "Why"], failed, labels=4)


def _table(header: list[str], rows: list[list[Any]], labels: int) -> Iterator[Paragraph]:
    yield Table(header, rows[:_SHOWN], range(labels, len(header)))
    if len(rows) > _SHOWN:
        yield f"{len(rows) - _SHOWN:,} more rows are in results.csv."


def _method(facts: dict[str, Any]) -> Iterator[str]:
    seeds = facts["seeds"]
    drawn = f"seeds {seeds[0]} to {seeds[-1]}" if seeds[0] != seeds[-1] else f"seed {seeds[0]}"
    yield f"The time limit was {facts['time_limit']:g} s, and the {drawn}."
    if facts["model"]:
        yield f"The model was {facts['model']}."
    yield from (f"{name} was set to {value}." for name, value in facts["overrides"].items())
    yield f"Jobs at a time: {facts['jobs']}." if "jobs" in facts else "It ran on a Dask cluster."
    yield from facts["machines"]
    yield ", ".join(f"{name} {version}" for name, version in facts["versions"].items())
