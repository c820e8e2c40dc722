"""slea and plea against cold LPs, and several customers: python -m tests.benchmarks.tlou"""

import os
import platform
import resource
from statistics import median
from time import perf_counter

import numpy as np
from scipy.optimize import linprog

import tariffopt
from tests.tlou_support import Offer, assert_same, efficient, front_of, generated, street


def cold(offer):
    """Each candidate's whole LP by SciPy. Only the calls to SciPy are timed."""
    (home,) = offer.homes
    candidates, steps = offer.candidates(home), offer.step_rows()
    costs = np.array([offer.cost(home, c) for c in candidates])
    seconds, reachable = 0, {}
    for k, c in enumerate(candidates):
        lower, higher = offer.prices(c)
        felt = costs[k] + offer.margin * offer.unit(-1) + offer.risk_aversion * (higher - lower)
        rows = 1e4 * np.vstack([steps, felt - np.delete(costs, k, axis=0)])
        loss = costs[0] - costs[k]
        start = perf_counter()
        lp = linprog(1e4 * loss[:-1], rows[:, :-1], -rows[:, -1])
        seconds += perf_counter() - start
        if lp.status == 0:
            reachable[c,] = loss @ [*lp.x, 1], sum(p for x, p in home if x > c)
    return seconds, efficient(reachable)


def timed(model, solver, repeats=5, **options):
    results = [tariffopt.solve(model, solver, **options) for _ in range(repeats)]
    assert all(result.status == "optimal" for result in results)
    return median(result.seconds["solve"] for result in results), results[-1]


def against_cold_lps():
    print("\n1,000 scenarios, 20 + 20 steps: seconds, and times faster than cold LPs")
    for seed, risk_aversion, limited in ((11, 0, True), (12, 0.01, True), (13, 0.01, False)):
        model = generated(seed, 1000, 20, risk_aversion=risk_aversion)
        if not limited:
            model.min_lower_step = model.min_higher_step = 0
            model.max_lower_step = model.max_higher_step = np.inf
        plain, front = cold(Offer.of(model))
        print(f"risk aversion {risk_aversion}, step limits {limited}: cold {plain:.2f}")
        for solver, options in (("slea", {}), ("plea", {"jobs": 1}), ("plea", {"jobs": 2})):
            seconds, result = timed(model, solver, **options)
            assert_same(front_of(result), front)
            print(
                f"  {solver} {options}: {seconds:.3f}, {plain / seconds:.0f}×, "
                f"{result.details['lps']} LPs, check {result.seconds['check']:.2f}"
            )
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def large():
    model = generated(14, 10_000, 100, risk_aversion=0.01)
    print("\n10,000 scenarios, 100 + 100 steps")
    for solver, options in (("slea", {}), ("plea", {"jobs": 1}), ("plea", {"jobs": 2})):
        seconds, result = timed(model, solver, 1, **options)
        print(f"  {solver} {options}: {seconds:.2f}, check {result.seconds['check']:.2f}")


def several_customers():
    print("\nCustomers with 10 scenarios each, 8 + 8 steps")
    for customers in (2, 4, 6, 8):
        model = street(customers, 10, 0.01).model()
        for solver in ("slea", "plea"):
            seconds, result = timed(model, solver, 1)
            lps, points = result.details["lps"], len(result.details["front"])
            print(f"  {customers}, {solver}: {seconds:.2f}, {lps:,} LPs, {points} points")


if __name__ == "__main__":
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    against_cold_lps()
    large()
    several_customers()
