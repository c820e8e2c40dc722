"""Bilevel problems that no change of units can mend, and their optima in exact fractions."""

import itertools
import math
from fractions import Fraction

import numpy as np

from tests.bilevel_support import levels, random_problem


def lopsided_problem(seed, digits=6):
    """Each coefficient has a size of its own, and some variables lack a bound."""
    random, problem = np.random.default_rng([seed, digits]), random_problem(seed)

    def stretched(value):
        return value * 10 ** int(random.integers(0, digits + 1) * (random.random() < 0.5))

    for each in levels(problem):
        for variable in each["variables"].values():
            for side in ("lower", "upper"):
                if not variable["integer"]:
                    variable[side] = None if random.random() < 0.25 else variable[side]
        for row in (each["objective"], *each["constraints"]):
            row["linear"] = {name: stretched(value) for name, value in row["linear"].items()}
        for row in each["constraints"]:
            row["rhs"] = stretched(row["rhs"])
    return problem


def exact_optimum(problem):
    """The leader's optimum, "infeasible" or "unbounded", for followers with constant costs."""
    leader = problem["leader"]
    names = [name for each in levels(problem) for name in each["variables"]]
    rows = [row for each in levels(problem) for row in _half_spaces(each)]
    wholes = [
        [[({name: 1}, value), ({name: -1}, -value)] for value in range(v["lower"], v["upper"] + 1)]
        for name, v in leader["variables"].items()
        if v["integer"]
    ]
    least = min(
        (
            _minimum(_costs(leader), [*rows, *itertools.chain(*held)], names)
            for held in itertools.product(*wholes, *map(_best_faces, problem["followers"]))
        ),
        default=math.inf,
    )
    if math.isinf(least):
        return "infeasible" if least > 0 else "unbounded"
    return float(least if leader["sense"] == "min" else -least)


def _costs(each):
    sign = 1 if each["sense"] == "min" else -1
    return {name: sign * value for name, value in each["objective"]["linear"].items()}


def _reversed(row):
    terms, limit = row
    return {name: -value for name, value in terms.items()}, -limit


def _half_spaces(each):
    """As pairs of terms and their upper limit."""
    for name, variable in each["variables"].items():
        for sign, limit in ((1, variable["upper"]), (-1, variable["lower"])):
            if limit is not None:
                yield {name: sign}, sign * limit
    for row in each["constraints"]:
        if row["sense"] != ">=":
            yield row["linear"], row["rhs"]
        if row["sense"] != "<=":
            yield _reversed((row["linear"], row["rhs"]))


def _best_faces(follower):
    """The rows that hold a set of its limits tight, for each set that leaves it no better way."""
    own, rows = list(follower["variables"]), list(_half_spaces(follower))
    return [
        list(map(_reversed, tight))
        for size in range(len(own) + 1)
        for tight in itertools.combinations(rows, size)
        if _minimum(_costs(follower), [(terms, 0) for terms, _ in tight], own) == 0
    ]


def _minimum(costs, rows, names):
    """The simplex method with Bland's rule. A free variable is two, and one more finds a start."""

    def line(terms, excess, limit):
        entries = [sign * terms.get(name, 0) for name in names for sign in (1, -1)]
        return list(map(Fraction, (excess, *entries, limit)))

    table = [line(terms, -1, limit) for terms, limit in rows] + [line(costs, 0, 0), line({}, 1, 0)]
    width, height = 2 * len(names) + 1, len(rows)
    outside, inside = list(range(width)), list(range(width, width + height))

    def pivot(i, j):
        entry, table[i][j] = table[i][j], Fraction(1)
        table[i] = [value / entry for value in table[i]]
        for k, row in enumerate(table):
            if k != i and (factor := row[j]):
                row[j] = 0
                table[k] = [a - factor * b if b else a for a, b in zip(row, table[i], strict=True)]
        inside[i], outside[j] = outside[j], inside[i]

    def descend(aim, barred):
        while ways := [j for j in range(width) if table[aim][j] < 0 and outside[j] != barred]:
            j = min(ways, key=outside.__getitem__)
            if not (stops := [i for i in range(height) if table[i][j] > 0]):
                return -math.inf
            pivot(min(stops, key=lambda i: (table[i][-1] / table[i][j], inside[i])), j)
        return -table[aim][-1]

    if rows and table[worst := min(range(height), key=lambda i: table[i][-1])][-1] < 0:
        pivot(worst, 0)
        if descend(-1, None) > 0:
            return math.inf
    return descend(-2, 0)
