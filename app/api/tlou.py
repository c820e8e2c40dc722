"""Booking tariffs for the hours of a meter file."""

from collections.abc import Sequence
from pathlib import Path

from tariffopt.advice.tlou.hours import solve_hours
from tariffopt.advice.tlou.request import Request
from tariffopt.core.result import Result
from tariffopt.instances.files import check_output, write_text


def design_tlou(file: Path, request: Request, save_dat: Sequence[Path] = ()) -> list[Result]:
    """A result for each hour that is asked for. `save_dat` has a file for each, or none."""
    for target in save_dat:
        check_output(target, [file])
    results, instances = zip(*solve_hours(file, request, as_dat=bool(save_dat)), strict=True)
    for target, text in zip(save_dat, instances, strict=False):
        write_text(target, text)
    return list(results)
