"""The random rule against a plain loop, and switch_dp against HiGHS.

python -m tests.benchmarks.plan_switching
"""

import os
import platform
import random
import resource
from time import perf_counter

import numpy as np

import tariffopt
from tariffopt.advice.plan_switching.history import History
from tariffopt.advice.plan_switching.study import Contract, costs_by_rule
from tariffopt.instances.plan_switching.generator import generate
from tariffopt.models import plan_switching
from tariffopt.models.plan_switching.terms import Terms

HOUSEHOLDS, MONTHS, RUNS, FEE = 10_000, 120, 100, 30
SAMPLE = 200  # households in the plain loop


def plain_run(months):
    lead, on_variable, total = -FEE, False, 0
    for fixed, variable in months:
        before, lead = lead, min(0, max(-FEE, lead + fixed - variable))
        if lead > before and not on_variable and random.random() < 1 - lead / before:
            on_variable, total = True, total + FEE
        elif lead < before and on_variable and random.random() < 1 - (FEE + lead) / (FEE + before):
            on_variable = False
        total += variable if on_variable else fixed
    return total


def many_households():
    values = generate(1, MONTHS, FEE, 0, 0, 0.15)
    prices = [np.array(list(values[name].values())) for name in ("fixed_price", "variable_price")]
    draws = np.random.default_rng(1)
    use = draws.uniform(300, 1200, (HOUSEHOLDS, 1)) * draws.lognormal(
        0, 0.1, (2, HOUSEHOLDS, MONTHS)
    )
    history = History(range(HOUSEHOLDS), range(MONTHS), *use, *prices, 0)

    # The loop is given each month's two costs, which the library's time includes.
    sample = Contract(Terms(), FEE, 0).problem(history, slice(SAMPLE))
    homes = np.stack([sample.fixed[..., 0], sample.variable], axis=-1).tolist()
    start = perf_counter()
    mean = np.mean([plain_run(home) for home in homes for _ in range(RUNS)])
    plain = (perf_counter() - start) / (SAMPLE * RUNS)
    print(f"\nPlain loop: {plain * 1e6:.0f} µs a run")
    for name, contract in {
        "constant fee": Contract(Terms(), FEE, 0),
        "10 a month left of 12": Contract(Terms(12), 0, 10),
    }.items():
        start = perf_counter()
        costs = costs_by_rule(history, contract, RUNS, seed=0)["gchase_random"]
        seconds = perf_counter() - start
        print(
            f"{name}: {seconds:.2f} s, {plain * HOUSEHOLDS * RUNS / seconds:.0f} times faster a run"
        )
        assert contract.terms.in_force or abs(costs[:SAMPLE].mean() / mean - 1) < 1e-3
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def against_highs():
    for months, term in ((120, 0), (120, 12), (360, 24)):
        values = generate(2, months, FEE, term, 10 * bool(term), 0.15)
        model = plan_switching.declare().create_instance({None: values})
        results = [
            [tariffopt.solve(model, name) for _ in range(3)] for name in ("switch_dp", "highs")
        ]
        assert np.ptp([each.objective for runs in results for each in runs]) < 1e-5
        ours, highs = (np.median([each.seconds["solve"] for each in runs]) for runs in results)
        print(
            f"{months} months, term {term}: {ours:.3f} s, highs {highs:.3f} s, {highs / ours:.0f}×"
        )


if __name__ == "__main__":
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    many_households()
    against_highs()
