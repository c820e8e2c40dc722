"""Medium bilevel problems by four routes: python -m tests.benchmarks.bilevel FOLDER

The folder has a JSON file for each problem, in the format of `tests.bilevel_support`, with the
`best_value` that is known.
"""

import argparse
import json
import os
import platform
from pathlib import Path
from time import perf_counter

import pandas as pd

import tariffopt
from tariffopt.solvers.algebra.evaluation import value_of
from tariffopt.solvers.algebra.reader import Source
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.general.levels.optimality import optimality_of
from tariffopt.solvers.general.levels.qualifying import require_convex
from tariffopt.solvers.general.lowering import Lowering
from tariffopt.solvers.general.scip import Effort, run_scip
from tests.bilevel_support import model_of

ROUTES = ("default", "plain SCIP", "FA", "PCCG")


def by_solver(model, route, seconds):
    result = tariffopt.solve(model, None if route == "default" else route, time_limit=seconds)
    row = {"solver": result.solver, "status": result.status}
    if progress := result.details.get("progress"):
        row["first answer s"] = progress[0]["seconds"]
    return row | {"objective": result.objective, "bound": result.bound}


def by_plain_conditions(model, seconds):
    """SOS1 pairs and the products as they are written, with no start and no check."""
    deadline, algebra = Deadline(seconds), Source(model).in_full()
    for level in algebra.followers:
        require_convex(algebra, level)
    single = optimality_of(algebra, algebra.followers).algebra
    outcome = run_scip(Lowering(single, single.spans).formulation, Effort(1e-4, 0), deadline)
    if outcome.values is None:
        return {"status": "no_solution", "bound": algebra.sense * outcome.bound}
    return {
        "status": "optimal" if outcome.status == "optimal" else "feasible",
        "objective": algebra.sense * value_of(algebra.objective, outcome.values),
        "bound": algebra.sense * outcome.bound,
    }


def measured(problem, route, seconds):
    model, start = model_of(problem), perf_counter()
    try:
        if route == "plain SCIP":
            row = by_plain_conditions(model, seconds)
        else:
            row = by_solver(model, route, seconds)
    except tariffopt.UnsupportedModel:
        return {"status": "refused"}
    if row.get("objective") is not None:
        row["from the best %"] = 100 * abs(row["objective"] / problem["best_value"] - 1)
    return row | {"seconds": perf_counter() - start}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--only", nargs="+", help="the problems' names")
    parser.add_argument("--routes", nargs="+", choices=ROUTES, default=ROUTES)
    given = parser.parse_args()
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    rows = {
        (file.stem, route): measured(json.loads(file.read_text()), route, given.seconds)
        for file in sorted(given.folder.glob("*.json"))
        if not given.only or file.stem in given.only
        for route in given.routes
    }
    table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows))
    print(table.to_string(float_format="{:,.3f}".format, na_rep=""))
