"""Carrying out a plan, and keeping its folder up to date."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import pandas as pd

from tariffopt.runs.batch.journal import Journal
from tariffopt.runs.batch.running import Runner
from tariffopt.runs.batch.task import Ending
from tariffopt.runs.batch.versions import machine, versions
from tariffopt.runs.comparison.planning import Plan
from tariffopt.runs.comparison.table import LEGEND, by_instance, disputes, summary_of, table_of
from tariffopt.runs.tabular import csv_text, latex_text, markdown_text
from tariffopt.views.comparison import page_of
from tariffopt.views.page import Page

OUTPUTS = ("results.csv", "results.md", "results.tex", "report.html")


@dataclass(frozen=True)
class Comparison:
    table: pd.DataFrame
    swept: list[str]
    disputes: list[str]
    kept: int  # of the runs, from an earlier time
    facts: dict[str, Any]

    def page(self) -> Page:
        return page_of(self.table, self.swept, self.disputes, self.facts)


def carry_out(
    plan: Plan,
    runner: Runner,
    out: Path | None,
    retry: bool,
    advance: Callable[[int, int], None] | None = None,
) -> Comparison:
    """`advance` is told how many runs are done, and how many there are."""
    endings: dict[str, Ending] = {}
    keys = {task.key for task in plan.tasks}
    with ExitStack() as stack:
        journal = stack.enter_context(Journal(out, "comparison", OUTPUTS)) if out else None
        if journal and retry:
            journal.forget(lambda each: each.how != "done" or each.value["status"] == "error")
        kept, due = len(keys & journal.endings.keys()) if journal else 0, 0.0
        if journal:
            journal.describe(_facts(plan, runner, endings))
        try:
            for key, ending in stack.enter_context(closing(runner.run(plan.tasks, journal))):
                endings[key] = ending
                if advance:
                    advance(len(endings), len(keys))
                if journal and len(endings) >= kept and (start := perf_counter()) >= due:
                    _write_rows(journal, table_of(plan, endings))
                    due = start + 100 * (perf_counter() - start)  # a hundredth of the time at most
        finally:
            table = table_of(plan, endings)
            facts = _facts(plan, runner, endings)
            done = Comparison(table, plan.swept, disputes(table, plan.swept), kept, facts)
            if journal and endings:
                _write_all(journal, done)
    return done


def _facts(plan: Plan, runner: Runner, endings: dict[str, Ending]) -> dict[str, Any]:
    machines = sorted({each.machine for each in endings.values()} - {""}) or [machine()]
    where = {"scheduler": runner.scheduler} if runner.scheduler else {"jobs": runner.jobs}
    return {
        **plan.facts,
        **where,
        "runs": len(plan.tasks),
        "versions": versions(),
        "machines": machines,
    }


def _write_rows(journal: Journal, table: pd.DataFrame) -> None:
    rows = table.itertuples(index=False, name=None)
    journal.write("results.csv", csv_text(list(table.columns), rows))


def _write_all(journal: Journal, done: Comparison) -> None:
    from tariffopt.views.reports import report_of

    journal.describe(done.facts)
    _write_rows(journal, done.table)
    tables = [(*summary_of(done.table), 2)]
    for _, runs in done.table.groupby("problem", sort=False):
        tables.append((*by_instance(runs, done.swept), 1 + len(done.swept)))
    if done.disputes:
        tables.insert(0, (["Solvers disagree"], [[each] for each in done.disputes], 1))
    journal.write(
        "results.md", "\n".join([*(markdown_text(*each) for each in tables), LEGEND + "\n"])
    )
    journal.write(
        "results.tex", "\n".join([f"% {LEGEND}", *(latex_text(*each) for each in tables)])
    )
    journal.write("report.html", report_of(done.page()))
