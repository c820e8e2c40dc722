"""Both town problems at the paper's size, and beyond: python -m tests.benchmarks.town"""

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
from tests.town_support import generated

SEEDS = range(100, 110)


def town(problem, seed):
    """Every other town has no purchase cost, as in the paper."""
    return generated(problem, seed, purchase_cost=0.07 * (seed % 2))


def show(title, rows):
    table = pd.DataFrame(rows, index=SEEDS)
    table = pd.concat([table, table.agg(["min", "median", "max"])])
    print(f"\n{title}\n{table.to_string(float_format='{:.3f}'.format)}", flush=True)


def hourly():
    rows = []
    for seed in SEEDS:
        start = perf_counter()
        model = town("class_pricing", seed)
        rows.append({"fit, draw, model": perf_counter() - start})
        for name, decompose in (("by hour", True), ("whole", False)):
            result = tariffopt.solve(model, gap=1e-3, time_limit=20, decompose=decompose)
            rows[-1] |= {name: result.seconds["solve"], f"{name} %": 100 * result.details["gap"]}
    show("class_pricing to a gap of 0.1%, in at most 20 s", rows)


def policies():
    rows = []
    for seed in SEEDS:
        model = town("tou_pricing", seed)
        ours, plain = (tariffopt.solve(model, name) for name in ("policy_search", "highs"))
        assert ours.status == plain.status == "optimal"
        assert plain.objective * (1 - 1e-9) <= ours.objective <= plain.bound * (1 + 1e-9)
        seconds = ours.seconds["solve"], plain.seconds["solve"]
        rows.append(
            {"policy_search": seconds[0], "highs": seconds[1], "ratio": seconds[1] / seconds[0]}
        )
    show("tou_pricing to a proof", rows)


def run(*arguments):
    command = [sys.executable, "-m", "tariffopt", *map(str, arguments), "--json"]
    start = perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        result = json.load(child.stdout)
        usage = os.wait4(child.pid, 0)[2]
    return result, perf_counter() - start, usage.ru_maxrss / 1024


def customers():
    print("\nThree towns each, summed: the command, and from its files to its check")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "town.dat"
        for problem, gap in (("class_pricing", 1e-3), ("tou_pricing", 0)):
            for count in (16_000, 1_600_000):
                runs = []
                for seed in SEEDS[:3]:
                    run("generate", problem, "--seed", seed, "--customers", count, "--out", file)
                    runs.append(run("solve", file, "--option", f"gap={gap}"))
                results, seconds, megabytes = zip(*runs, strict=True)
                assert all(result["status"] == "optimal" for result in results)
                inside = sum(sum(result["seconds"].values()) for result in results)
                print(
                    f"{problem}, {count:,}: {sum(seconds):.1f} s, {inside:.1f} s,",
                    f"{max(megabytes):.0f} MB",
                )


if __name__ == "__main__":
    parts = {"hourly": hourly, "policies": policies, "customers": customers}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for name, part in parts.items():
        if only in (None, name):
            part()
