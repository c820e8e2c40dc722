"""The compare command."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from tariffopt.cli.console import (
    Json,
    Output,
    option,
    progress_bar,
)
from tariffopt.cli.modelling import Model, Overrides, pairs
from tariffopt.cli.reporting import Report, check_report, presented
from tariffopt.models.errors import InputError, quoted
from tariffopt.views.page import Paragraph, Table, bullets

Jobs = Annotated[int | None, option("N", "Processes at a time; by default one for each core.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on this Dask cluster instead.")]

_SHOWN = 10


def compare(
    instances: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE_OR_FOLDER...", help="Each .dat file is an instance."),
    ] = None,
    solvers: Annotated[
        list[str] | None, option("a,b:KEY=VALUE", "By default, all that suit each instance.")
    ] = None,
    sweep: Annotated[
        list[str] | None, option("PARAM=V1,V2", "Run at each of these values.")
    ] = None,
    repeats: Annotated[int, option("N", "Run each with so many seeds.")] = 1,
    seed: Annotated[int, option("N", "The first of the seeds.")] = 0,
    time_limit: Annotated[float, option("SECONDS", "For each run.")] = 60,
    model: Model = None,
    overrides: Overrides = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Annotated[Path, option("FOLDER", "For the rows, tables and report.")] = Path("comparison"),
    retry: Annotated[
        bool, typer.Option("--retry", help="Run again those that ended in an error or a timeout.")
    ] = False,
    report: Report = None,
    json: Json = False,
) -> Output:
    """Run solvers on instances, check every answer, and tabulate. Run it again to go on."""
    from tariffopt.runs.batch.running import Runner
    from tariffopt.runs.comparison.conduct import carry_out
    from tariffopt.runs.comparison.planning import plan

    check_report(report, [*(instances or []), model])
    runner, changes = Runner.of(jobs, scheduler, "compare"), pairs("--set", overrides)
    planned = plan(
        instances or [],
        solvers or None,
        _sweeps(sweep or []),
        repeats,
        seed,
        time_limit,
        model,
        changes,
        runner,
    )
    with progress_bar(
        "Comparing", f"The rows so far are in {out}. The same command goes on."
    ) as advance:
        done = carry_out(planned, runner, out, retry, advance)
    succeeded = not done.disputes and bool(done.table["verified"].any())
    rows = done.table.astype(object).where(done.table.notna(), None).to_dict("records")
    document = {"format": 1, "out": str(out), "disputes": done.disputes, "rows": rows}
    output = presented(done.page, document, report, succeeded)
    return output if json else replace(output, content=_view(done, out))


def _sweeps(texts: list[str]) -> dict[str, list[Any]]:
    from tariffopt.instances.dat.parsing import parse_value

    sweeps: dict[str, list[Any]] = {}
    for text in texts:
        name, _, listed = text.partition("=")
        values = [value.strip() for value in listed.split(",")]
        if not name.strip() or not all(values):
            raise InputError(f"--sweep takes PARAM=V1,V2, not {quoted(text)}.")
        sweeps.setdefault(name.strip(), []).extend(map(parse_value, values))
    return sweeps


def _view(done: Any, out: Path) -> list[Paragraph]:
    from tariffopt.runs.comparison.table import summary_of

    table, (header, lines) = done.table, summary_of(done.table)
    failed = table[~table["verified"]].drop_duplicates(["instance", "status", "message"])
    reasons = [
        ", ".join([row["instance"], *(f"{name}={row[name]}" for name in done.swept)])
        + f", {row['solver'] or 'any solver'}: {row['status']}. "
        + row["message"].partition("\n")[0]
        for row in failed.to_dict("records")
    ]
    more = [f"{len(reasons) - _SHOWN:,} more are in results.csv."] * (len(reasons) > _SHOWN)
    kept = f", {done.kept:,} of them from before" if done.kept else ""
    if done.kept and table["status"].isin(["error", "timeout"]).any():
        more.append("Errors and timeouts from before are kept; --retry runs them again.")
    return [
        Table(header, lines, range(2, len(header))),
        *bullets("Runs with no answer", [*reasons[:_SHOWN], *more]),
        f"Runs: {len(table):,}{kept}. {out} has results.csv, .md and .tex, and report.html.",
        *bullets("WARNING: SOLVERS DISAGREE, so a claim is wrong", done.disputes[:50]),
    ]
