"""Hard variants at the shipped sizes: python -m tests.benchmarks.general"""

import argparse
import os
import platform

import pandas as pd

import tariffopt
from tariffopt.core.problems import PROBLEMS
from tests.hard_variants import VARIANTS, battery
from tests.town_support import generated


def instance(problem, **options):
    """The shipped town, and the generators' defaults: a year of readings, two years of months."""
    if problem == "class_pricing" and not options:
        return tariffopt.load(next(x for x in PROBLEMS[problem].examples if x.stem == "town"))
    return generated(problem, 1, **options)


def cases():
    for problem, changes in VARIANTS.items():
        yield from ((change.__name__, problem, {}, change) for change in changes)
    yield "robust_battery", "contract", {"robust": 0.5}, battery
    yield "stock_week", "class_pricing", {"hours": 168}, lambda model: None


def measured(model, solver, seconds):
    try:
        result = tariffopt.solve(model, solver, time_limit=seconds)
    except tariffopt.UnsupportedModel:
        return {"solver": solver, "status": "refused"}
    row = {"solver": result.solver, "status": result.status, "objective": result.objective}
    if progress := result.details.get("progress"):
        row["first answer s"] = progress[0]["seconds"]
    if result.objective and result.bound is not None:
        row["gap %"] = 100 * abs(1 - result.bound / result.objective)
    return row | {"solve s": result.seconds["solve"]}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--solver", help="by default, the first that takes each variant")
    parser.add_argument("--only", nargs="+", choices=[name for name, *_ in cases()])
    given = parser.parse_args()
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    rows = {}
    for name, problem, options, change in cases():
        if not given.only or name in given.only:
            change(model := instance(problem, **options))
            rows[name] = measured(model, given.solver, given.seconds)
    print(pd.DataFrame(rows.values(), rows).to_string(float_format="{:,.3f}".format))
