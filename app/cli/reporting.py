"""How a command that solves hands over its answer: as text or JSON, and as a report."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from tariffopt.cli.console import Output, as_json, progress
from tariffopt.models.errors import InputError
from tariffopt.views.page import Page


def check_report(report: Path | None, others: Iterable[Path | None]) -> None:
    """Before the work, so that none is lost. `others` are the inputs and the other outputs."""
    from tariffopt.instances.files import check_output

    if report is None:
        return
    files = [file for file in others if file is not None]
    check_output(report, files, (".html", ".htm"))
    if not report.resolve().parent.is_dir():
        raise InputError(f"{report}: there is no such folder. Make it, or give another path.")
    if report.resolve() in [file.resolve() for file in files]:
        raise InputError(f"{report}: another file of this command has that name. Give a new one.")


def presented(
    answers: Sequence[Any],
    page: Callable[[], Page] | None,
    report: Path | None,
    json: bool,
    remarks: Sequence[str] = (),
    errors: Sequence[str] = (),
) -> Output:
    """An answer is a Result or a plain document. With no `page`, the one Result has its own."""
    from tariffopt.instances.files import write_whole
    from tariffopt.views.results import page_of

    succeeded = all(a.get("verified", True) if isinstance(a, dict) else a.verified for a in answers)
    text = as_json(answers if len(answers) > 1 else answers[0]) if json else ""
    if json and report is None:
        return Output(text, succeeded, errors)
    made = page() if page else page_of(answers[0])
    if report is not None:
        from tariffopt.views.reports import report_of

        try:
            with progress("Drawing"):
                write_whole(report, report_of(made))
            remarks = [*remarks, f"The report is in {report}."]
        except InputError as error:  # the answer is still worth printing
            errors = [*errors, str(error)]
    return Output(text or [*made.paragraphs(), *remarks], succeeded, errors)
