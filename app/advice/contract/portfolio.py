"""The best contract for each of many sites, each in a worker process."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tariffopt.advice.contract.request import Request
from tariffopt.instances.meter.settings import MeterSettings
from tariffopt.models.errors import InputError, UnsupportedModel
from tariffopt.runs.batch.journal import Journal
from tariffopt.runs.batch.running import Runner
from tariffopt.runs.batch.task import Ending, Task, digest_of, key_of
from tariffopt.runs.batch.versions import machine, versions
from tariffopt.runs.batch.worker import Clock
from tariffopt.runs.tabular import csv_text
from tariffopt.solvers.result import FORMAT

Document = dict[str, Any]

COLUMNS = (
    "site",
    "status",
    "days",
    "option",
    "subscribed",
    "bill_before",
    "bill",
    "saving",
    "message",
)
_SECONDS = 900  # for one site


@dataclass(frozen=True)
class _Site:
    path: Path
    settings: MeterSettings
    request: Request


def advise_all(
    files: Sequence[Path],
    settings: MeterSettings,
    request: Request,
    runner: Runner,
    out: Path | None,
    advance: Callable[[int, int], None],
) -> list[Document]:
    """Each site's result. That of a site which fails has the status `error`, and a message."""
    asked = key_of(settings, request, versions()) if out else ""
    tasks = [
        Task(
            key_of(str(file), asked, out and digest_of([file])),
            "tariffopt.advice.contract.portfolio:run",
            _Site(file, settings, request),
            (file,),
        )
        for file in files
    ]
    endings, total = {}, len({task.key for task in tasks})
    with ExitStack() as stack:
        journal = stack.enter_context(Journal(out, "sites", ["sites.csv"])) if out else None
        if journal:
            facts = {"tariff": request.tariff_name, "versions": versions(), "machine": machine()}
            journal.describe(facts)
            journal.forget(lambda each: not isinstance(each.value, dict))  # these are quick to fail
        try:
            for key, ending in stack.enter_context(closing(runner.run(tasks, journal))):
                endings[key] = ending
                advance(len(endings), total)
        finally:
            documents = [_document(t.files[0], endings[t.key]) for t in tasks if t.key in endings]
            if journal and documents:
                rows = (row_of(each).values() for each in documents)
                journal.write("sites.csv", csv_text(COLUMNS, rows))
    return documents


def run(site: _Site, clock: Clock) -> Document | str:
    from tariffopt.advice.contract.adviser import advise

    clock.allow(_SECONDS, "working")
    try:
        return advise(clock.local(site.path), site.settings, site.request).result.to_dict()
    except (InputError, UnsupportedModel) as error:
        return str(error)


def row_of(document: Document) -> dict[str, Any]:
    details, row = document["details"], dict.fromkeys(COLUMNS)
    row |= {"site": details["file"], "status": document["status"]}
    if not document["verified"]:
        return row | {"message": details.get("message", "")}
    return row | {
        "days": details["days"],
        "option": details["option"],
        "subscribed": " / ".join(map(str, document["solution"]["subscribed"].values())),
        "bill_before": details["bill"]["current"]["total"],
        "bill": details["bill"]["best"]["total"],
        "saving": details["saving"],
        "message": " ".join(details["warnings"]),
    }


def _document(path: Path, ending: Ending) -> Document:
    if isinstance(ending.value, dict):
        return ending.value | {"details": {"file": str(path), **ending.value["details"]}}
    return {
        "format": FORMAT,
        "problem": "contract",
        "solver": None,
        "status": "timeout" if ending.how == "timeout" else "error",
        "objective": None,
        "bound": None,
        "verified": False,
        "seconds": {},
        "solution": {},
        "details": {"file": str(path), "message": ending.value},
    }
