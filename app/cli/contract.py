"""The commands on meter files: meter and contract."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from tariffopt.cli.comparing import Jobs, Scheduler
from tariffopt.cli.console import Json, Output, as_json, option, progress, progress_bar
from tariffopt.cli.modelling import Solver, SolverOptions, pairs
from tariffopt.cli.reporting import Report, check_report, presented
from tariffopt.instances.meter.settings import DateOrder, Decimal, MeterSettings, Stamps
from tariffopt.models.errors import InputError

METER_FILE = "A table of time and load, or an Enedis, Green Button, PG&E, Texas or NEM12 export."

Column = Annotated[
    str | None,
    option("NAME", "The load's column: a name, part of one, or a number. Or a meter's id."),
]
Unit = Annotated[str | None, option("U", "W, kW, MW, Wh, kWh or MWh; by default the header's.")]
Timezone = Annotated[
    str | None, option("ZONE", "The site's; by default the format's own, or Europe/Paris.")
]
StampsMark = Annotated[Stamps | None, option(None, "Which end of its interval a stamp marks.")]
Order = Annotated[DateOrder | None, option(None, "Whether the day or the month comes first.")]
DecimalMark = Annotated[Decimal | None, option(None, "The sign that marks decimals.")]


def meter(
    file: Annotated[Path, typer.Argument(help=METER_FILE)],
    column: Column = None,
    unit: Unit = None,
    timezone: Timezone = None,
    stamps: StampsMark = None,
    date_order: Order = None,
    decimal: DecimalMark = None,
    json: Json = False,
) -> Output:
    """Say what a meter file holds, and how it was read."""
    from tariffopt.instances.meter.reader import read_meter
    from tariffopt.views.meter import meter_view

    settings = MeterSettings(column, unit, timezone, stamps, date_order, decimal)
    with progress(f"Reading {file}"):
        summary = read_meter(file, settings).summary()
    return Output(as_json(summary) if json else meter_view(summary))


def contract(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="METER_FILE...", help=f"{METER_FILE} One for each site."),
    ],
    tariff: Annotated[str, option("NAME|FILE.toml", "See `tariffs`.")] = "turpe7-hta",
    on: Annotated[
        datetime | None,
        option(
            "DATE", "Use the prices in force that day; by default the latest.", formats=["%Y-%m-%d"]
        ),
    ] = None,
    current: Annotated[str | None, option("P1,P2,...", "The powers subscribed today.")] = None,
    current_option: Annotated[str | None, option("NAME", "Today's option: cu or lu.")] = None,
    robust: Annotated[
        float | None, option("Q", "Guard against a worse year: 0.2 mildly, 1 strongly.")
    ] = None,
    off_peak: Annotated[str | None, option("HOURS", "The site's, as 22:00-06:00.")] = None,
    peak: Annotated[str | None, option("HOURS", "The site's, as 09:00-11:00,18:00-20:00.")] = None,
    high_season: Annotated[str | None, option("DAYS", "The site's, as 11-01..03-31.")] = None,
    min_power: Annotated[int | None, option("P", "The least power to subscribe.")] = None,
    max_power: Annotated[int | None, option("P", "The connection's capacity.")] = None,
    power_factor: Annotated[float | None, option("RATIO", "Low voltage: kW per kVA.")] = None,
    standard_steps: Annotated[
        bool, typer.Option("--standard-steps", help="Low voltage: steps of 6 kVA, then of 12.")
    ] = False,
    column: Column = None,
    unit: Unit = None,
    timezone: Timezone = None,
    stamps: StampsMark = None,
    date_order: Order = None,
    decimal: DecimalMark = None,
    solver: Solver = None,
    options: SolverOptions = None,
    save_dat: Annotated[Path | None, option("FILE", "Save the instance that was solved.")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None, option("FOLDER", "Keep the sites' table there, and resume.")
    ] = None,
    report: Report = None,
    json: Json = False,
) -> Output:
    """Find the cheapest grid contract for a meter file, or a table of many sites' savings."""
    from tariffopt.advice.contract.request import Request, current_powers, named_option, site_tariff
    from tariffopt.instances.files import check_output, write_text
    from tariffopt.instances.tariffs.reader import tariff_file

    if save_dat is not None:
        if len(files) > 1 or out or scheduler:
            raise InputError("--save-dat takes one meter file, and no --out or --scheduler.")
        check_output(save_dat, [*files, tariff_file(tariff)])
    check_report(report, [*files, tariff_file(tariff), save_dat])
    day = on.date() if on else None
    calendar = {"off_peak": off_peak, "peak": peak, "high_season": high_season}
    prices = site_tariff(tariff, day, calendar, power_factor, min_power, max_power)
    request = Request(
        prices,
        tariff,
        on=day,
        current=None if current is None else current_powers(current, prices),
        current_option=None if current_option is None else named_option(current_option, prices),
        robust=robust,
        standard_steps=standard_steps,
        solver=solver,
        options=pairs("--option", options),
    )
    settings = MeterSettings(column, unit, timezone, stamps, date_order, decimal)

    if len(files) > 1 or out or scheduler:
        return _many_sites(files, settings, request, (jobs, scheduler), out, report, json)
    with progress(f"Optimising {files[0]}"):
        from tariffopt.advice.contract.adviser import advise

        advice = advise(files[0], settings, request)
    if save_dat is not None:
        write_text(save_dat, advice.dat())
    saved = [] if save_dat is None else [f"The instance is saved in {save_dat}."]
    document = advice.result.to_dict() if json else None
    return presented(
        lambda: advice.page(charts=report is not None),
        document,
        report,
        advice.result.verified,
        saved,
    )


def _many_sites(
    files: list[Path],
    settings: MeterSettings,
    request: Any,
    where: tuple[int | None, str | None],
    out: Path | None,
    report: Path | None,
    json: bool,
) -> Output:
    from tariffopt.advice.contract.portfolio import advise_all
    from tariffopt.runs.batch.running import Runner
    from tariffopt.views.contract.sites import sites_page

    runner = Runner.of(*where, "contract")
    with progress_bar("Sites", "The same command goes on from here." if out else "") as advance:
        documents = advise_all(files, settings, request, runner, out, advance)
    failed = (each["details"]["message"] for each in documents if each["status"] == "error")
    succeeded, errors = all(each["verified"] for each in documents), list(dict.fromkeys(failed))
    saved = [f"The table is saved in {out / 'sites.csv'}."] if out else []
    document = (documents if len(files) > 1 else documents[0]) if json else None
    return presented(lambda: sites_page(documents), document, report, succeeded, saved, errors)
