"""The tlou command."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from tariffopt.cli.console import Json, Output, option, progress
from tariffopt.cli.contract import (
    METER_FILE,
    Column,
    DecimalMark,
    Order,
    StampsMark,
    Timezone,
    Unit,
)
from tariffopt.cli.modelling import Model, Solver, SolverOptions, TimeLimit, pairs
from tariffopt.cli.reporting import Report, check_report, presented
from tariffopt.instances.meter.settings import MeterSettings
from tariffopt.models.errors import InputError


def tlou(
    files: Annotated[list[Path], typer.Argument(metavar="METER_FILE...", help=METER_FILE)],
    hour: Annotated[
        str, option("H|all", "The hour that begins at H:00, or each of the 24.")
    ] = "all",
    scenarios: Annotated[
        Literal["density", "quantiles", "days"] | None,
        option(None, "How days become scenarios; by default by a kernel density."),
    ] = None,
    bandwidth: Annotated[
        float | None, option("KWH", "Of the density; by default from Silverman's rule.")
    ] = None,
    levels: Annotated[int | None, option("N", "How many quantiles; 10 by default.")] = None,
    steps: Annotated[int, option("N", "Equal steps of each price, up to the top level.")] = 8,
    hold_out: Annotated[
        float | None, option("SHARE", "Keep the latest days, as 0.2, to replay the tariffs on.")
    ] = None,
    overrides: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="PARAM=VALUE",
            help="As baseline_price=0.25 or risk_aversion=0.005; see `describe tlou`.",
        ),
    ] = None,
    model: Model = None,
    column: Column = None,
    unit: Unit = None,
    timezone: Timezone = None,
    stamps: StampsMark = None,
    date_order: Order = None,
    decimal: DecimalMark = None,
    solver: Solver = None,
    options: SolverOptions = None,
    time_limit: TimeLimit = None,
    save_dat: Annotated[
        Path | None, option("FILE", "Save the instance; for all hours, as NAME-00.dat and so on.")
    ] = None,
    report: Report = None,
    json: Json = False,
) -> Output:
    """Find the tariffs that lead a household to book a capacity."""
    from tariffopt.advice.tlou.hours import solve_hours
    from tariffopt.advice.tlou.request import Request, hours_of
    from tariffopt.instances.files import check_output, write_text
    from tariffopt.views.tlou.hours import sites_page

    hours = hours_of(hour)
    request = Request(
        method=scenarios or ("density" if levels is None else "quantiles"),
        bandwidth=bandwidth,
        levels=levels,
        steps=steps,
        hold_out=hold_out,
        model=model,
        overrides=pairs("--set", overrides),
        solver=solver,
        options=pairs("--option", options),
        time_limit=time_limit,
    )
    if save_dat is not None and len(files) > 1:
        raise InputError("--save-dat takes one meter file. Run the command once for each.")
    targets = [] if save_dat is None else _targets(save_dat, hours)
    for target in targets:
        check_output(target, files)
    check_report(report, [*files, model, *targets])

    settings = MeterSettings(column, unit, timezone, stamps, date_order, decimal)
    sites = []
    for file in files:
        with progress(f"Optimising {file}"):
            sites.append(list(solve_hours(file, settings, hours, request)))
    for target, solved in zip(targets, sites[0], strict=False):
        write_text(target, solved.dat())

    results = [solved.result for site in sites for solved in site]
    succeeded = all(result.verified for result in results)
    documents = [result.to_dict() for result in results] if json else [None]
    saved = [f"The instance is saved in {save_dat}."] if targets else []
    if len(targets) > 1:
        saved = [f"The instances are saved in {targets[0]} to {targets[-1]}."]
    document = documents if len(documents) > 1 else documents[0]
    return presented(lambda: sites_page(sites), document, report, succeeded, saved)


def _targets(file: Path, hours: list[int]) -> list[Path]:
    if len(hours) == 1 or file.is_dir():  # a folder is then refused as it is
        return [file]
    return [file.with_stem(f"{file.stem}-{hour:02}") for hour in hours]
