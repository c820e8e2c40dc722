"""Small random bilevel problems with whole numbers and ties, and what a move is worth in them."""

import copy
import itertools
import math

import numpy as np
import pytest

import tariffopt
from tests.bilevel_support import level, levels, model_of

_NEAR = 1e-8


def random_game(seed, whole_leader=True, kinds=("whole", "mixed"), coupled=True):
    """One or two followers, each of one of the kinds: whole, mixed, real, or those with `squared`.

    Costs are small, so that ties are common.
    """
    random = np.random.default_rng(seed)

    def draw(least, most):
        return int(random.integers(least, most + 1))

    def pick(*choices):
        return choices[draw(0, len(choices) - 1)]

    def terms(names, most=3):
        return {name: value for name in names if (value := draw(-most, most))}

    def row(names, signs):
        linear, sign = terms(names) or {names[0]: 1}, pick(*signs)
        at = sum(value * inside[name] for name, value in linear.items())
        return linear, sign, at + {"<=": 1, ">=": -1, "==": 0}[sign] * draw(-1, 5)

    moves = ["x1", "x2"][: draw(1, 2)]
    inside = {f"{letter}{j}": draw(0, 2) for letter in "xyz" for j in (1, 2, 3)}
    followers, earned, theirs, is_whole = [], [], [], True
    for letter in "yz"[: draw(1, 2)]:
        kind = pick(*kinds)
        own = [f"{letter}{j}" for j in range(1, 4 - len(followers))][: draw(2, 3)]
        count = len(own) if "whole" in kind else 0 if "real" in kind else draw(1, len(own) - 1)
        ranges = [(pick(0, 0, -1), draw(1, 3), *[True][: j < count]) for j in range(len(own))]
        linked, priced = pick((True, False), (False, True), (True, True))
        signs = ("<=", ">=") * 4 + ("==",)
        rows = [row(own + moves * linked, signs) for _ in range(draw(1, 2))]
        rows.append((dict.fromkeys(own, 1), "<=", 99))  # a follower owns only what it uses
        paid = [(x, y, v) for x in moves for y, v in terms(own, 1).items()] * priced
        sense, squares = pick("min", "max"), [(own[-1], own[-1], draw(1, 2))] * ("squared" in kind)
        squares = [(y, y, v if sense == "min" else -v) for y, _, v in squares]
        variables = dict(zip(own, ranges, strict=True))
        followers.append(level(sense, variables, terms(own, 2), paid + squares, rows))
        multiple = pick(-1, 0, 1)
        earned += [(x, y, multiple * value) for x, y, value in paid if multiple]
        theirs += own
        is_whole &= count == len(own)
    # With best ties, a row on real replies could put the optimum between their corners.
    rows = [row(moves + theirs, ("<=", ">="))] * (coupled and is_whole and not draw(0, 2))
    variables = {x: (0, draw(2, 4), *[True][:whole_leader]) for x in moves}
    leader = level(pick("min", "max"), variables, terms(moves + theirs, 5), earned, rows)
    return {"leader": leader, "followers": followers}


def best_on_grid(problem, ties, step=1):
    """The best worth of the moves that are multiples of the step; None if none has any."""
    leader = problem["leader"]
    axes = [
        np.arange(v["lower"], v["upper"] + step / 2, step) for v in leader["variables"].values()
    ]
    moves = (dict(zip(leader["variables"], at, strict=True)) for at in itertools.product(*axes))
    worths = [x for move in moves if (x := worth_of(problem, move, ties)) is not None]
    return {"min": min, "max": max}[leader["sense"]](worths, default=None)


def worth_of(problem, move, ties):
    """To the leader, or None if the move is not open to it."""
    leader, sign = problem["leader"], _sign(problem["leader"])
    choices = itertools.product(*(_best_replies(each, move) for each in problem["followers"]))
    points = [{k: v for part in (move, *choice) for k, v in part.items()} for choice in choices]
    kept = [point for point in points if _keeps(leader, point)]
    if not kept or (ties == "worst" and len(kept) < len(points)):
        return None
    pick = max if ties == "worst" else min
    return sign * pick(sign * _value(leader["objective"], point) for point in kept)


def _best_replies(follower, move):
    """Their corners. For each choice of whole numbers, every face's stationary point is tried."""
    variables, aim = follower["variables"], follower["objective"]
    real = [name for name, v in variables.items() if not v["integer"]]
    ranges = {n: range(v["lower"], v["upper"] + 1) for n, v in variables.items() if v["integer"]}
    bounds = [({n: 1}, variables[n][side]) for n in real for side in ("lower", "upper")]
    planes = bounds + [(row["linear"], row["rhs"]) for row in follower["constraints"]]
    squares = {x: weight for x, y, weight in aim["products"] if x == y}
    bends = np.diag([2.0 * squares.get(name, 0) for name in real])
    replies = []
    for whole in itertools.product(*ranges.values()):
        zero = {**move, **dict(zip(ranges, whole, strict=True)), **dict.fromkeys(real, 0)}
        slopes = [(_value(aim, zero | {n: 1}) - _value(aim, zero | {n: -1})) / 2 for n in real]
        for count in range(max(len(real) - len(squares), 0), len(real) + 1):
            for met in itertools.combinations(planes, count):
                normals = np.array([[t.get(n, 0) for n in real] for t, _ in met], float)
                normals = normals.reshape(count, len(real))
                system = np.block([[bends, normals.T], [normals, np.zeros((count, count))]])
                if abs(np.linalg.det(system)) > 1e-9:
                    levels = [limit - _value({"linear": t}, zero) for t, limit in met]
                    found = np.linalg.solve(system, [*(-x for x in slopes), *levels])
                    replies.append(zero | dict(zip(real, found.tolist(), strict=False)))
    replies = [reply for reply in replies if _keeps(follower, reply)]
    costs = [_sign(follower) * _value(aim, reply) for reply in replies]
    least = min(costs, default=math.inf)
    return [reply for reply, cost in zip(replies, costs, strict=True) if cost <= least + _NEAR]


def _keeps(each, point):
    for row in each["constraints"]:
        excess = _value(row, point) - row["rhs"]
        if {"<=": excess, ">=": -excess, "==": abs(excess)}[row["sense"]] > _NEAR:
            return False
    spans = each["variables"].items()
    return all(v["lower"] - _NEAR <= point[name] <= v["upper"] + _NEAR for name, v in spans)


def _value(part, point):
    linear = sum(weight * point[name] for name, weight in part["linear"].items())
    return linear + sum(weight * point[x] * point[y] for x, y, weight in part.get("products", ()))


def _sign(each):
    return 1 if each["sense"] == "min" else -1


def assert_agrees_with_enumeration(problem, ties):
    """The move is worth its objective, and no move on a grid beats the bound."""
    moves = problem["leader"]["variables"]
    result = tariffopt.solve(model_of(problem), "general", ties=ties)
    best = best_on_grid(problem, ties, 1 if moves["x1"]["integer"] else 0.5)
    if result.status == "infeasible":
        assert best is None
        return
    move = {name: result.solution["v"][name] for name in moves}
    assert result.objective == pytest.approx(worth_of(problem, move, ties), abs=1e-5)
    assert result.bound == pytest.approx(result.objective, rel=1e-4, abs=1e-4)
    assert best is None or _sign(problem["leader"]) * (result.bound - best) < 1e-5


def restated(problem, seed):
    """With every objective negated in the other sense, and each row in a unit of its own."""
    random, twin = np.random.default_rng(seed), copy.deepcopy(problem)
    for each in levels(twin):
        aim, each["sense"] = each["objective"], {"min": "max", "max": "min"}[each["sense"]]
        aim["linear"] = {name: -weight for name, weight in aim["linear"].items()}
        aim["products"] = [[x, y, -weight] for x, y, weight in aim["products"]]
        for row in each["constraints"]:
            unit = 10 ** random.uniform(-2, 2)
            row["linear"] = {name: unit * weight for name, weight in row["linear"].items()}
            row["rhs"] *= unit
    return twin
