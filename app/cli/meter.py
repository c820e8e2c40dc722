"""The meter command."""

from pathlib import Path
from typing import Annotated

from tariffopt.cli import flags
from tariffopt.cli.console import Output, as_json, progress
from tariffopt.cli.flags import argument, with_meter_flags
from tariffopt.instances.meter.settings import MeterSettings


@with_meter_flags
def meter(
    file: Annotated[Path, argument(None, flags.METER_FILE)],
    *,
    meter: MeterSettings,
    json: flags.Json = False,
) -> Output:
    """Say what a meter file holds, and how it was read."""
    from tariffopt.instances.meter.reader import read_meter
    from tariffopt.views.meter import meter_view

    with progress(f"Reading {file}"):
        summary = read_meter(file, meter).summary()
    return Output(as_json(summary) if json else meter_view(summary))
