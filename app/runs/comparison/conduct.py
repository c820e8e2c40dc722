"""Carrying out a plan, and keeping its folder up to date."""

from collections.abc import Callable
from contextlib import closing, nullcontext
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import pandas as pd

from tariffopt.runs.batch.journal import Journal
from tariffopt.runs.batch.running import Advance, Runner
from tariffopt.runs.batch.task import Ending
from tariffopt.runs.batch.versions import machine, versions
from tariffopt.runs.comparison.planning import Plan
from tariffopt.runs.comparison.table import LEGEND, by_instance, disputes, summary_of, table_of
from tariffopt.runs.tabular import csv_text, latex_text, markdown_text

OUTPUTS = ("results.csv", "results.md", "results.tex", "report.html")


@dataclass(frozen=True)
class Comparison:
    table: pd.DataFrame
    swept: list[str]
    disputes: list[str]
    kept: int  # of the runs, from an earlier time
    facts: dict[str, Any]

    @property
    def succeeded(self) -> bool:
        return not self.disputes and bool(self.table["verified"].any())

    def rows(self) -> list[Any]:
        """For JSON, which has no NaN."""
        return self.table.astype(object).where(self.table.notna(), None).to_dict("records")


def carry_out(
    plan: Plan,
    runner: Runner,
    out: Path | None,
    retry: bool,
    report_of: Callable[[Comparison], str],
    advance: Advance | None = None,
) -> Comparison:
    endings: dict[str, Ending] = {}
    keys, kept, due = {task.key for task in plan.tasks}, 0, 0.0
    with (
        Journal(out, "comparison", OUTPUTS) if out else nullcontext() as journal,
        closing(runner.run(plan.tasks, journal)) as ended,
    ):
        if journal:
            if retry:
                journal.forget(lambda each: each.how != "done" or each.value["status"] == "error")
            kept = len(keys & journal.endings.keys())
            journal.describe(_facts(plan, runner, endings))
        try:
            for key, ending in ended:
                endings[key] = ending
                if advance:
                    advance(len(endings), len(keys))
                if journal and len(endings) >= kept and (start := perf_counter()) >= due:
                    _write_rows(journal, table_of(plan, endings))
                    due = start + 100 * (perf_counter() - start)  # a hundredth of the time at most
        finally:
            table, facts = table_of(plan, endings), _facts(plan, runner, endings)
            done = Comparison(table, plan.swept, disputes(table, plan.swept), kept, facts)
            if journal and endings:
                _write_tables(journal, done)
                journal.write("report.html", report_of(done))
    return done


def _facts(plan: Plan, runner: Runner, endings: dict[str, Ending]) -> dict[str, Any]:
    machines = sorted({each.machine for each in endings.values()} - {""}) or [machine()]
    where = {"scheduler": runner.scheduler} if runner.scheduler else {"jobs": runner.jobs}
    own = {"runs": len(plan.tasks), "versions": versions(), "machines": machines}
    return plan.facts | where | own


def _write_rows(journal: Journal, table: pd.DataFrame) -> None:
    rows = table.itertuples(index=False, name=None)
    journal.write("results.csv", csv_text(list(table.columns), rows))


def _write_tables(journal: Journal, done: Comparison) -> None:
    journal.describe(done.facts)
    _write_rows(journal, done.table)
    tables = [(*summary_of(done.table), 2)]
    for _, runs in done.table.groupby("problem", sort=False):
        tables.append((*by_instance(runs, done.swept), 1 + len(done.swept)))
    if done.disputes:
        tables.insert(0, (["Solvers disagree"], [[each] for each in done.disputes], 1))
    markdown, latex = ([text(*each) for each in tables] for text in (markdown_text, latex_text))
    journal.write("results.md", "\n".join([*markdown, LEGEND + "\n"]))
    journal.write("results.tex", "\n".join([f"% {LEGEND}", *latex]))
