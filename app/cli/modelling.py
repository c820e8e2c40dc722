"""The commands on `.dat` instances: solve, check and generate."""

from pathlib import Path
from typing import Annotated, Any

import typer

from tariffopt.cli.console import (
    Json,
    Output,
    as_json,
    option,
    progress,
    search_progress,
)
from tariffopt.cli.reporting import Report, check_report, presented
from tariffopt.models.errors import InputError, quoted
from tariffopt.views.page import Paragraph, bullets

Model = Annotated[
    Path | None,
    typer.Option(metavar="FILE.py", help="A variant: a Python file that defines `model`."),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PARAM=VALUE", help="Override PARAM or PARAM[INDEX]."),
]
Solver = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="By default, the fastest that takes the model."),
]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Stop the solver after this long.")
]
SolverOptions = Annotated[
    list[str] | None,
    typer.Option("--option", metavar="KEY=VALUE", help="An option of the solver; see `solvers`."),
]


def solve(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help=".dat files; a later one overrides an earlier one."),
    ] = None,
    solver: Solver = None,
    model: Model = None,
    overrides: Overrides = None,
    options: SolverOptions = None,
    time_limit: TimeLimit = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="For solvers that draw at random.")
    ] = None,
    save_dat: Annotated[
        Path | None, option("FILE", "Save the instance as one file, with any customers drawn.")
    ] = None,
    report: Report = None,
    json: Json = False,
) -> Output:
    """Solve an instance and check the answer."""
    from tariffopt.core.result import page_of
    from tariffopt.core.saving import save_instance
    from tariffopt.core.solving import solve_with

    instance, data = _load(files or [], model, overrides)
    check_report(report, [*(files or []), *data.files, model, save_dat])
    if save_dat is not None:
        with progress("Saving"):
            save_instance(save_dat, instance, data, files or [])
    with search_progress() as listener:
        settings = pairs("--option", options)
        result = solve_with(instance, solver, settings, time_limit, seed, listener)
    document = result.to_dict() if json else None
    return presented(lambda: page_of(result), document, report, result.verified)


def check(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE... RESULT.json", help="The instance, then the result."),
    ],
    model: Model = None,
    overrides: Overrides = None,
    json: Json = False,
) -> Output:
    """Verify a result from any source."""
    from tariffopt.core import checking

    if len(files) < 2 and model is None:
        raise InputError("Give the instance and then the result: check site.dat result.json")
    verdict = checking.check(_load(files[:-1], model, overrides)[0], files[-1])
    content: str | list[Paragraph]
    if json:
        content = as_json({"verified": verdict.verified, **vars(verdict)})
    elif verdict.verified:
        content = [
            f"Verified: the solution keeps every constraint, and its objective is "
            f"{verdict.objective:,.10g}.\nWhether it is the best one is not checked."
        ]
    else:
        content = bullets("Not verified", verdict.violations[:50])
    return Output(content, verdict.verified)


def generate(
    context: typer.Context,
    problem: Annotated[str | None, typer.Argument(help="The problem's name.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same file.")] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default, standard output.")
    ] = None,
    json: Json = False,
    show_help: Annotated[
        bool, typer.Option("--help", "-h", help="Show this, with the problem's size options.")
    ] = False,
) -> Output:
    """Write a seeded instance of a problem."""
    from tariffopt.core.problems import PROBLEMS, find_problem

    if show_help:
        from tariffopt.cli.catalogue import generator_table

        tables = [generator_table(find_problem(problem))] if problem else []
        return Output([context.get_help(), *tables])
    if problem is None:
        raise InputError(f"Name the problem to generate: {', '.join(PROBLEMS)}.")

    from tariffopt.instances.dat.writer import format_dat
    from tariffopt.instances.files import write_text
    from tariffopt.models.options import SEED, settle

    found = find_problem(problem)
    if found.generator is None:
        raise InputError(f"{problem} has no generator. Write its .dat file by hand.")
    settings = settle(
        (SEED, *found.generator.OPTIONS), {"seed": seed, **_flags(context.args)}, problem
    )
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in settings.items())
    with progress("Generating"):
        values = found.generator.generate(**settings)
        text = format_dat(found.model.declare(), values, f"tariffopt generate {problem} {flags}")
    if out is not None:
        write_text(out, text)
    if json:
        where = {"dat": text} if out is None else {"file": str(out)}
        return Output(as_json({"problem": problem, "options": settings, **where}))
    return Output(text if out is None else [f"Wrote {out}."])


def pairs(flag: str, texts: list[str] | None) -> dict[str, Any]:
    """Repeated KEY=VALUE flags, with the values read as a `.dat` file's are."""
    from tariffopt.instances.dat.parsing import parse_value

    found: dict[str, Any] = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not equals or not key.strip() or not value.strip():
            raise InputError(f"{flag} takes NAME=VALUE, not {quoted(text)}.")
        found.pop(key.strip(), None)  # so that the order is that of the last mention
        found[key.strip()] = parse_value(value.strip())
    return found


def _load(files: list[Path], model: Path | None, overrides: list[str] | None) -> Any:
    from tariffopt.core.loading import load_with_data

    with progress("Reading"):
        return load_with_data(files, model, pairs("--set", overrides))


def _flags(words: list[str]) -> dict[str, str]:
    """`--name value` and `--name=value`, by name."""
    flags = {}
    remaining = iter(words)
    for word in remaining:
        name, equals, attached = word.partition("=")
        value = attached if equals else next(remaining, None)
        if not name.startswith("--") or value is None:
            raise InputError(f"Expected an option and its value, not {quoted(word)}.")
        flags[name[2:].replace("-", "_")] = value
    return flags
