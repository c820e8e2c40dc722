"""The commands that say what is there: describe, solvers and tariffs."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from tariffopt.cli.console import Json, Output, as_json
from tariffopt.cli.modelling import Model
from tariffopt.core.problems import Problem, find_problem, problem_name, problem_of, problems
from tariffopt.models.errors import InputError
from tariffopt.models.options import Option
from tariffopt.solvers.catalogue import plugins
from tariffopt.views.page import Paragraph, Table


def describe(
    problem: Annotated[str | None, typer.Argument(help="Leave it out to list them.")] = None,
    model: Model = None,
    json: Json = False,
) -> Output:
    """Show a problem's data, variables, solvers and generator."""
    if problem is None and model is None:
        listing = [{"problem": each.name, "summary": each.summary} for each in problems().values()]
        return Output(as_json(listing) if json else [_table(listing)])

    from tariffopt.core.variants import run_model_file
    from tariffopt.models.reference import reference

    declared = run_model_file(model) if model else find_problem(problem).model.declare()
    found, rows = problem_of(declared), reference(declared)
    document: dict[str, Any] = {
        "problem": problem_name(declared),
        "components": [asdict(row) for row in rows],
    }
    shown = [
        [row.name + (row.index and f"[{row.index}]"), row.kind, row.unit, row.default, row.meaning]
        for row in rows
    ]
    paragraphs: list[Paragraph] = [Table(["Name", "Kind", "Unit", "Default", "Meaning"], shown)]
    if found:
        document |= {
            "summary": found.summary,
            "solvers": found.solvers,
            "generator": _options(found.generator.OPTIONS if found.generator else ()),
            "examples": [str(path) for path in found.examples],
        }
        paragraphs = [
            f"{found.name}: {found.summary}.\n"
            f"Solvers, the default first: {', '.join(found.solvers)}.",
            *paragraphs,
            *([generator_table(found)] if found.generator else []),
            *([Table(["Examples"], [[path] for path in found.examples])] if found.examples else []),
        ]
    return Output(as_json(document) if json else paragraphs)


def solvers(json: Json = False) -> Output:
    """List the solvers and their options."""
    from tariffopt.core.solving import find_solver

    summaries = {name: plugin.summary for name, plugin in plugins().items()}
    summaries["highs"] = "Any linear constraint, after a transformation; HiGHS's options work too"
    listing: list[dict[str, Any]] = [
        {
            "name": name,
            "problems": [each.name for each in problems().values() if name in each.solvers],
            "summary": summary,
            "options": _options(
                dict.fromkeys(
                    o for each in problems().values() for o in find_solver(name, each).OPTIONS
                )
            ),
        }
        for name, summary in summaries.items()
    ]
    if json:
        return Output(as_json(listing))
    overview = [[each["name"], ", ".join(each["problems"]), each["summary"]] for each in listing]
    options = [{"solver": each["name"], **option} for each in listing for option in each["options"]]
    return Output(
        [
            Table(["Solver", "Problems", "Takes"], overview),
            _table(options),
            "Any other installed Pyomo LP or MIP solver can stand in for highs.",
        ]
    )


def tariffs(
    name: Annotated[str | None, typer.Argument(help="Leave it out to list them.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="Save a copy to edit.")
    ] = None,
    json: Json = False,
) -> Output:
    """List the shipped tariffs, or copy one to edit."""
    from tariffopt.instances.files import read_text, write_text
    from tariffopt.instances.tariffs.reader import read_tariff, shipped_tariffs, tariff_file

    if name is None:
        if out is not None:
            raise InputError("Name the tariff to copy, as in: tariffs turpe7-hta --out mine.toml")
        listing = []
        for key, path in shipped_tariffs().items():
            tariff = read_tariff(path.stem)
            option = tariff.grid.options.get(key.removeprefix(f"{path.stem}-"))
            title = f"{tariff.title}: {option.title if option else 'the cheapest option'}"
            listing.append({"name": key, "title": title, "latest": str(tariff.grid.valid_from)})
        return Output(as_json(listing) if json else [_table(listing)])
    text = read_text(tariff_file(name))
    if out is None:
        return Output(as_json({"name": name, "toml": text}) if json else text)
    write_text(out, text)
    wrote = f"Wrote {out}. Every option in it is compared: delete those that you cannot take."
    return Output(as_json({"name": name, "file": str(out)}) if json else [wrote])


def generator_table(problem: Problem) -> Table:
    rows = [
        [f"--{option.name.replace('_', '-')}", option.default, option.doc]
        for option in (problem.generator.OPTIONS if problem.generator else ())
    ]
    return Table([f"generate {problem.name}", "Default", "Meaning"], rows)


def _options(options: Iterable[Option]) -> list[dict[str, Any]]:
    return [{"option": each.name, "default": each.default, "meaning": each.doc} for each in options]


def _table(records: list[dict[str, Any]]) -> Table:
    rows = [["" if value is None else value for value in each.values()] for each in records]
    return Table([key.capitalize() for key in records[0]], rows)
