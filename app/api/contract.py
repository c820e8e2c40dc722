"""The best grid contract for a site."""

from pathlib import Path

from tariffopt.advice.contract.adviser import advise
from tariffopt.advice.contract.request import Request
from tariffopt.core.result import Result
from tariffopt.instances.files import check_output, write_text
from tariffopt.instances.tariffs.reader import tariff_file


def advise_contract(file: Path, request: Request, save_dat: Path | None, charts: bool) -> Result:
    """With `charts`, the result also keeps what only its charts need, which takes more solves."""
    if save_dat is not None:
        check_output(save_dat, [file, tariff_file(request.tariff_name)])
    advice = advise(file, request)
    if save_dat is not None:
        write_text(save_dat, advice.dat())
    return advice.with_charts() if charts else advice.result
