"""Bilevel problems as plain data, random ones, and their optima by enumerating vertices.

A problem is {"leader": level, "followers": [level]}, and a level has a sense, variables, an
objective and constraints. The leader may use `dual:NAME`, the multiplier of a follower's row.
"""

import copy
import itertools
import math

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import linprog

import tariffopt

SENSES = {"min": pyo.minimize, "max": pyo.maximize}


def level(sense, variables, linear=(), products=(), rows=()):
    """Variables are name: (lower, upper[, integer]), and a row is (terms, sense, limit).

    A row may end with a dict of its `products` or its `name`.
    """
    return {
        "sense": sense,
        "variables": {
            name: {"lower": lower, "upper": upper, "integer": bool(whole)}
            for name, (lower, upper, *whole) in variables.items()
        },
        "objective": {"constant": 0, "linear": dict(linear), "products": list(map(list, products))},
        "constraints": [
            {"linear": terms, "sense": sign, "rhs": limit, **dict(*more)}
            for terms, sign, limit, *more in rows
        ],
    }


def levels(problem):
    return [problem["leader"], *problem["followers"]]


def model_of(problem):
    m = pyo.ConcreteModel()
    declared = {name: v for each in levels(problem) for name, v in each["variables"].items()}
    m.v = pyo.Var(
        list(declared),
        bounds=lambda m, name: (declared[name]["lower"], declared[name]["upper"]),
        within=lambda m, name: pyo.Integers if declared[name]["integer"] else pyo.Reals,
    )

    used, duals = _used_by(problem["leader"]), {}

    def total(part):
        def of(name):
            return duals[name] if name in duals else m.v[name]

        linear = sum(value * of(name) for name, value in part["linear"].items())
        return linear + sum(value * of(x) * of(y) for x, y, value in part.get("products", ()))

    def declare(block, each):
        aim = each["objective"]
        block.aim = pyo.Objective(expr=aim["constant"] + total(aim), sense=SENSES[each["sense"]])
        block.rows = pyo.ConstraintList()
        for row in each["constraints"]:
            lower = None if row["sense"] == "<=" else row["rhs"]
            upper = None if row["sense"] == ">=" else row["rhs"]
            added = block.rows.add((lower, total(row), upper))
            if (name := f"dual:{row.get('name')}") in used:
                duals[name] = tariffopt.DualOf(added)
                m.add_component(f"dual_{row['name']}", duals[name])

    for place, follower in enumerate(problem["followers"]):
        block = tariffopt.SubModel(fixed=[m.v[name] for name in problem["leader"]["variables"]])
        m.add_component(f"follower{place}", block)
        declare(block, follower)
    declare(m, problem["leader"])
    return m


def _used_by(each):
    parts = [each["objective"], *each["constraints"]]
    paired = {name for part in parts for *pair, _ in part.get("products", ()) for name in pair}
    return paired.union(*(part["linear"] for part in parts))


def toll_road():
    """The highway costs 2 and the toll, the lane costs 7, and ten cars must travel."""
    m = pyo.ConcreteModel()
    m.lane_cost = pyo.Param(initialize=7, mutable=True)
    m.cars = pyo.Param(initialize=10, mutable=True)
    m.toll = pyo.Var(bounds=(0, None))
    m.flow = pyo.Var(["highway", "lane"], bounds=(0, None))
    m.revenue = pyo.Objective(expr=m.toll * m.flow["highway"], sense=pyo.maximize)
    m.driver = tariffopt.SubModel(fixed=[m.toll])
    m.driver.cost = pyo.Objective(
        expr=(2 + m.toll) * m.flow["highway"] + m.lane_cost * m.flow["lane"]
    )
    m.driver.trip = pyo.Constraint(expr=m.flow["highway"] + m.flow["lane"] == m.cars)
    return m


def random_problem(seed, pricing=False):
    """Two followers with small whole data. With `pricing`, the leader moves their costs alone."""
    random = np.random.default_rng(seed)

    def draw(least, most):
        return int(random.integers(least, most + 1))

    def pick(*choices):
        return choices[draw(0, len(choices) - 1)]

    def terms(names):
        return {name: value for name in names if (value := draw(-4, 4))}

    def row(names, inside):
        linear = terms(names) or {names[0]: 1}
        at = sum(value * inside[name] for name, value in linear.items())
        sign = pick("<=", "<=", ">=", ">=", "==")
        return linear, sign, at + {"<=": 1, ">=": -1, "==": 0}[sign] * draw(0, 6)

    def box(names):
        return {name: (pick(0, 0, -3, 1), draw(3, 9)) for name in names}

    moves = ["x1", "x2"][: draw(1, 2)]
    owned = [[f"{letter}{j}" for j in range(draw(1, 3 if pricing else 2))] for letter in "yz"]
    everything = [*moves, *owned[0], *owned[1]]
    inside = {name: draw(1, 3) for name in everything}
    followers, earned = [], []
    for own in owned:
        rows = [row(own if pricing else own + moves, inside) for _ in range(draw(0, 2))]
        products = [(x, y, v) for x in moves for y, v in terms(own).items()] if pricing else []
        linear = {name: draw(-9, 9) or 1 for name in own}
        followers.append(level(pick("min", "max"), box(own), linear, products, rows))
        multiple = pick(-1, 0, 0.5, 2)
        earned += [(x, y, multiple * value) for x, y, value in products if multiple]
    rows = [row(moves if pricing else everything, inside) for _ in range(draw(0, 1))]
    leader = level(pick("min", "max"), box(moves), terms(everything), earned, rows)
    leader["variables"]["x1"]["integer"] = not draw(0, 3)
    return {"leader": leader, "followers": followers}


def badly_scaled(problem, seed, digits=3):
    """The same problem with each variable, row and follower's objective in a unit of its own."""
    random, scaled = np.random.default_rng(seed), copy.deepcopy(problem)

    def factor():
        return 10 ** random.uniform(-digits, digits)

    unit = {}
    for each in levels(scaled):
        for name, variable in each["variables"].items():
            unit[name] = 1 if variable["integer"] else factor()
            variable["lower"] /= unit[name]
            variable["upper"] /= unit[name]
    for each in levels(scaled):
        aim, worth = each["objective"], 1 if each is scaled["leader"] else factor()
        aim["linear"] = {name: worth * v * unit[name] for name, v in aim["linear"].items()}
        aim["products"] = [[x, y, worth * v * unit[x] * unit[y]] for x, y, v in aim["products"]]
        for row in each["constraints"]:
            weight = factor()
            row["linear"] = {name: weight * v * unit[name] for name, v in row["linear"].items()}
            row["rhs"] *= weight
    return scaled


def enumerated(problem):
    """The leader's optimum of a problem with finite bounds, or None if it is infeasible."""
    leader = problem["leader"]
    ranges = {
        name: range(v["lower"], v["upper"] + 1)
        for name, v in leader["variables"].items()
        if v["integer"]
    }
    pricing = any(each["objective"]["products"] for each in problem["followers"])
    values = []
    for whole in itertools.product(*ranges.values()):
        held = copy.deepcopy(problem)
        for name, value in zip(ranges, whole, strict=True):
            held["leader"]["variables"][name].update(lower=value, upper=value)
        values += _by_replies(held) if pricing else _by_corners(held)
    return {"min": min, "max": max}[leader["sense"]](values, default=None)


def _by_corners(problem):
    """A linear problem's optimum is at a corner of all the rows, where each follower is content."""
    for point in _corners(levels(problem), {}):
        moves = {name: point[name] for name in problem["leader"]["variables"]}
        if all(
            _cost(each, point) <= min(_cost(each, y) for y in _corners([each], moves)) + 1e-7
            for each in problem["followers"]
        ):
            yield _value(problem["leader"], point)


def _by_replies(problem):
    """For each corner of each follower, an LP gives the best prices that make it the reply."""
    leader, followers = problem["leader"], problem["followers"]
    moves = list(leader["variables"])
    origin = dict.fromkeys(moves, 0)
    corners = [_corners([each], {}) for each in followers]

    def affine(function, point):
        constant = function({**point, **origin})
        return np.array(
            [*(function({**point, **origin, x: 1}) - constant for x in moves), constant]
        )

    for choice in itertools.product(*corners):
        point = {name: value for corner in choice for name, value in corner.items()}
        matrix, limits = _half_spaces([leader], moves, point)
        for each, others in zip(followers, corners, strict=True):
            cost = lambda at, each=each: _cost(each, at)  # noqa: E731
            regrets = np.array([affine(cost, point) - affine(cost, other) for other in others])
            matrix, limits = np.r_[matrix, regrets[:, :-1]], np.r_[limits, -regrets[:, -1]]
        aim = affine(lambda at: _cost(leader, at), point)
        best = linprog(aim[:-1], matrix, limits + 1e-10, bounds=(None, None))
        if best.success:
            yield _value(leader, {**point, **dict(zip(moves, best.x, strict=True))})


def _value(each, point):
    aim = each["objective"]
    linear = sum(value * point[name] for name, value in aim["linear"].items())
    return linear + sum(value * point[x] * point[y] for x, y, value in aim["products"])


def _cost(each, point):
    return _value(each, point) * (1 if each["sense"] == "min" else -1)


def _half_spaces(group, names, given):
    rows = []
    for each in group:
        for name, variable in each["variables"].items():
            rows += [({name: 1}, 1, variable["upper"]), ({name: 1}, -1, variable["lower"])]
        for row in each["constraints"]:
            signs = {"<=": [1], ">=": [-1], "==": [1, -1]}[row["sense"]]
            rows += [(row["linear"], sign, row["rhs"]) for sign in signs]
    matrix = [[sign * terms.get(name, 0) for name in names] for terms, sign, _ in rows]
    limits = [
        sign * (limit - sum(value * given.get(name, 0) for name, value in terms.items()))
        for terms, sign, limit in rows
    ]
    return np.array(matrix, dtype=float), np.array(limits, dtype=float)


def _corners(group, given):
    names = [name for each in group for name in each["variables"]]
    matrix, limits = _half_spaces(group, names, given)
    assert math.comb(len(matrix), len(names)) < 10**6
    bases = np.array(list(itertools.combinations(range(len(matrix)), len(names))))
    bases = bases[abs(np.linalg.det(matrix[bases])) > 0.5]  # the entries are whole
    points = np.linalg.solve(matrix[bases], limits[bases][..., None])[..., 0]
    points = points[(points @ matrix.T <= limits + 1e-9).all(axis=1)]
    _, distinct = np.unique(points.round(8) + 0.0, axis=0, return_index=True)
    return [{**given, **dict(zip(names, points[j], strict=True))} for j in distinct]
