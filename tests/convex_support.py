"""Random problems with a convex follower, and the best that a grid of moves gives the leader."""

import itertools

import numpy as np
import pyomo.environ as pyo

import tariffopt
from tests.bilevel_support import level

CLASSES = ("quadratic_leader", "quadratic_follower", "products_in_rows", "duals")
OWN = ("y", "z")


def convex_problem(kind, seed):
    """One move x in 0 to 4, and a follower of two variables with small whole data."""
    random = np.random.default_rng([seed, CLASSES.index(kind)])

    def draw(least=-4, most=4):
        return int(random.integers(least, most + 1))

    def terms(*names):
        return {name: value for name in names if (value := draw())}

    def products(*pairs):
        return [(*pair, value) for pair in pairs if (value := draw(-3, 3))]

    inside, rows = {"x": draw(1, 3), "y": draw(1, 3), "z": draw(1, 3)}, []
    for place in range(draw(1, 2)):
        linear = {**terms("x", "z"), "y": draw() or 1}
        paired = products("xy", "xz") if kind == "products_in_rows" else []
        at = _value({"linear": linear, "products": paired}, inside)
        sign, side = [("<=", 1), (">=", -1), ("==", 0)][draw(0, 1 if place else 2)]
        rows.append((linear, sign, at + side * draw(0, 5), {"products": paired, "name": place}))
    sense, paid = ("min", "max")[draw(0, 1)], products("xy", "xz")
    if kind == "quadratic_follower" or (kind == "duals" and draw(0, 1)):
        a, b, c, way = draw(1, 2), draw(-2, 2), draw(0, 2), 1 if sense == "min" else -1
        paid += [
            ("y", "y", way * a * a),
            ("y", "z", way * 2 * a * b),
            ("z", "z", way * (b * b + c)),
        ]
    box = {name: (draw(-2, 1), draw(3, 6)) for name in OWN}
    follower = level(sense, box, {name: draw(-9, 9) for name in OWN}, paid, rows)

    linear, earned = terms("x", *OWN), products("xy", "xz")
    if kind == "quadratic_leader":
        earned += products("xx", "yy", "yz")
    elif draw(0, 1):  # as a seller earns what a buyer pays
        earned = [(x, y, -value) for x, y, value in paid if x == "x"]
    limits = [(terms("x", "y") or {"z": 1}, "<=", draw(0, 9))][: draw(0, 1)]
    if kind == "duals":
        linear |= terms("dual:0")
        earned += products(("dual:0", "y"))
        limits += [({"dual:0": sign}, "<=", 50) for sign in (1, -1)]
    leader = level(("min", "max")[draw(0, 1)], {"x": (0, 4)}, linear, earned, limits)
    return {"leader": leader, "followers": [follower]}


def best_on_grid(problem, steps=33):
    """Over the moves, and the replies at which two or fewer limits have multipliers."""
    leader = problem["leader"]
    values = [
        _value(leader["objective"], point)
        for x in np.linspace(0, 4, steps)
        for point in _replies(problem["followers"][0], x)
        if all(_value(row, point) <= row["rhs"] + 1e-9 for row in leader["constraints"])
    ]
    return {"min": min, "max": max}[leader["sense"]](values, default=None)


def _value(part, point):
    linear = sum(value * point[name] for name, value in part["linear"].items())
    return linear + sum(value * point[x] * point[y] for x, y, value in part.get("products", ()))


def _replies(follower, x):
    way = 1 if follower["sense"] == "min" else -1

    def slopes(part, at):
        def value(step):
            return _value(part, {"x": x, **dict(zip(OWN, at + step, strict=True))})

        return np.array([value(step) - value(-step) for step in np.eye(2)]) / 2

    origin, aim = np.zeros(2), follower["objective"]
    cost = way * slopes(aim, origin)
    hessian = np.array([way * slopes(aim, unit) - cost for unit in np.eye(2)])
    limits = []  # slopes·y ≥ least, and what its multiplier adds to that of the first row
    for row in follower["constraints"]:
        least = row["rhs"] - _value(row, {"x": x, **dict.fromkeys(OWN, 0)})
        for side in {"<=": [-1], ">=": [1], "==": [1, -1]}[row["sense"]]:
            limits.append(
                [*side * slopes(row, origin), side * least, way * side * (not row["name"])]
            )
    for unit, variable in zip(np.eye(2), follower["variables"].values(), strict=True):
        limits += [[*unit, variable["lower"], 0], [*-unit, -variable["upper"], 0]]
    table = np.array(limits)
    for met in (c for size in range(3) for c in itertools.combinations(range(len(table)), size)):
        rows, least, shares = np.split(table[list(met)], [2, 3], axis=1)
        system = np.block([[hessian, -rows.T], [rows, np.zeros((len(met), len(met)))]])
        if abs(np.linalg.det(system)) > 1e-9:
            y, multipliers = np.split(np.linalg.solve(system, np.r_[-cost, least.ravel()]), [2])
            if (table[:, :2] @ y >= table[:, 2] - 1e-9).all() and (multipliers >= -1e-9).all():
                yield {"x": x, "y": y[0], "z": y[1], "dual:0": multipliers @ shares.ravel()}


def written(leader, follower, moves, replies):
    """Each level gives its objective to minimise and then its rows, from all the variables."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(moves)), bounds=lambda _, j: moves[j])
    m.y = pyo.Var(range(len(replies)), bounds=lambda _, j: replies[j])
    m.follower = tariffopt.SubModel(fixed=[m.x])
    for block, rule in ((m, leader), (m.follower, follower)):
        aim, *rows = rule(*m.x.values(), *m.y.values())
        block.aim = pyo.Objective(expr=aim)
        block.rows = pyo.Constraint(range(len(rows)), rule=lambda _, j, rows=rows: rows[j])
    return m
