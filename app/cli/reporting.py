"""How a command that solves hands over its answer: as text or JSON, and as a report."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tariffopt.cli.console import Output, as_json, progress
from tariffopt.models.errors import InputError
from tariffopt.views.page import Page

if TYPE_CHECKING:
    from tariffopt.core.result import Result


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


def presented_result(
    result: "Result", report: Path | None, json: bool, remarks: Sequence[str] = ()
) -> Output:
    from tariffopt.views.results import page_of

    document = result.to_dict() if json else None
    return presented(lambda: page_of(result), document, report, result.verified, remarks)


def presented(
    page: Callable[[], Page],
    document: Any,
    report: Path | None,
    succeeded: bool,
    remarks: Sequence[str] = (),
    errors: Sequence[str] = (),
) -> Output:
    """The JSON `document` is printed if there is one, and otherwise the page."""
    if document is not None and report is None:
        return Output(as_json(document), succeeded, errors)
    made = page()
    if report is not None:
        from tariffopt.instances.files import write_whole
        from tariffopt.views.reports import report_of

        try:
            with progress("Drawing"):
                write_whole(report, report_of(made))
            remarks = [*remarks, f"The report is in {report}."]
        except InputError as error:  # the answer is still worth printing
            errors = [*errors, str(error)]
    content = [*made.paragraphs(), *remarks] if document is None else as_json(document)
    return Output(content, succeeded, errors)
