"""Day-ahead pricing's solvers, at equal time: python tests/benchmarks/day_ahead.py

Give --records FILE.json, which maps the names of .dat files beside it to their best known values,
to run price_search against those instead.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import pandas as pd

import tariffopt
from tariffopt.instances.day_ahead.generator import generate
from tariffopt.models import day_ahead

SIZES = ((7, 3, 0), (12, 0, 5), (7, 3, 2), (20, 3, 2), (40, 0, 5))
PEAK_WEIGHTS = (200, 400, 600, 800, 1000)
ENTRANTS = {
    "price_search": ("price_search", {}),
    "ph": ("ph", {}),
    "psh": ("psh", {}),
    "mixmip": ("mixmip", {}),
    "one M": ("mixmip", {"big_m": 100_000}),
}


def instance(size, peak_weight):
    values = generate(10_000 + peak_weight, *size, peak_weight, slots=24, width=1)
    return day_ahead.declare().create_instance({None: values})


def side_by_side(seconds):
    """A run with no answer, or a worse one, counts as the base case."""
    rows = []
    for size in SIZES:
        for peak_weight in PEAK_WEIGHTS:
            base = tariffopt.solve(instance(size, peak_weight), "base_case").objective
            for name, (solver, options) in ENTRANTS.items():
                model = instance(size, peak_weight)
                result = tariffopt.solve(model, solver, time_limit=seconds, **options)
                found = result.objective if result.verified else base
                rows.append(
                    {
                        "size": "{} × ({} + {})".format(*size),
                        "peak_weight": peak_weight,
                        "solver": name,
                        "objective": max(found, base),
                        "base": base,
                        "no answer": not result.verified,
                        "seconds": result.seconds["solve"],
                    }
                )
                print(*rows[-1].values(), result.status, result.bound, file=sys.stderr)
    runs = pd.DataFrame(rows)
    by = runs.groupby(["size", "solver"], sort=False)
    means = by["objective"].mean().unstack(sort=False)
    means["base case"] = runs.groupby("size", sort=False)["base"].mean()
    shortfall = 100 * (1 - means.div(means.max(axis=1), axis=0))
    print(f"\nMean objective in {seconds:g} s\n{means.round().to_string()}")
    print(f"\nShort of the best mean, in %\n{shortfall.round(2).to_string()}")
    print(f"\nRuns with no answer\n{by['no answer'].sum().unstack(sort=False).to_string()}")
    print(f"\nLongest run, in s\n{runs.groupby('solver')['seconds'].max().round(1).to_string()}")


def against_records(file, seconds):
    rows = []
    for name, record in json.loads(file.read_text()).items():
        result = tariffopt.solve(tariffopt.load(file.parent / name), time_limit=seconds)
        rows.append(
            {
                "case": name,
                "objective": result.objective,
                "above record %": 100 * (result.objective / record - 1),
                "gap to bound %": 100 * (result.bound / result.objective - 1),
                "found at s": result.details["progress"][-1]["seconds"],
            }
        )
        print(*rows[-1].values(), file=sys.stderr)
    table = pd.DataFrame(rows)
    print(table.to_string(index=False, float_format="{:,.3f}".format))
    print(table["above record %"].agg(["min", "mean", "max"]).round(3).to_string())


def week():
    """The whole command, with no time limit, in a process of its own."""
    command = [sys.executable, "-m", "tariffopt"]
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder) / "week.dat")
        sizes = ["--customers", "400", "--slots", "168", "--out", file]
        subprocess.run([*command, "generate", "day_ahead", *sizes], check=True, capture_output=True)
        start = perf_counter()
        with subprocess.Popen([*command, "solve", file, "--json"], stdout=subprocess.PIPE) as child:
            result = json.load(child.stdout)
            usage = os.wait4(child.pid, 0)[2]
    base = result["details"]["base_case"]
    print(
        f"\nA week with 2,000 devices: {perf_counter() - start:.0f} s, "
        f"{usage.ru_maxrss / 1024:.0f} MB, verified: {result['verified']}\n"
        f"objective {result['objective']:,.0f}, base case {base['objective']:,.0f}, "
        f"bound {result['bound']:,.0f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="for each run")
    parser.add_argument("--records", type=Path)
    parser.add_argument("--only", choices=("solvers", "week"))
    given = parser.parse_args()
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    tariffopt.solve(instance(SIZES[0], 600), rounds=1)  # compiles the loop
    if given.records:
        against_records(given.records, given.seconds)
        return
    if given.only != "solvers":
        week()
    if given.only != "week":
        side_by_side(given.seconds)


if __name__ == "__main__":
    main()
