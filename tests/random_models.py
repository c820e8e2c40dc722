"""Small random models that mix every form of rule and term, and their optima by enumeration."""

import itertools
import random
from collections.abc import Callable, Collection

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements

from tariffopt.models.check import check_values
from tariffopt.models.contract.overrun import OverrunCount, OverrunSize, Readings
from tariffopt.models.solution import values_restored
from tariffopt.models.structure import booleans_of, variables_of

_READINGS = Readings(np.array([0.5, 2.0, 3.25, -1.0, 4.0, 1.5]), np.array([0, 0, 0, 1, 1, 1]))

# Each takes a source of expressions, and is defined wherever they are.
TERMS: dict[str, Callable] = {
    "abs": lambda u: abs(u()),
    "max": lambda u: MaxExpression((u(), u(), 1)),
    "min": lambda u: MinExpression((u(), u())),
    "square": lambda u: u() ** 2,
    "product": lambda u: u() * u(),
    "quotient": lambda u: u() / (1 + abs(u())),
    "cube": lambda u: u() ** 3 / 16,
    "root": lambda u: pyo.sqrt(1 + abs(u())),
    "log": lambda u: pyo.log(2 + u() ** 2),
    "exp": lambda u: pyo.exp(pyo.sin(u())),
    "power": lambda u: 2 ** MinExpression((u(), 3)),
    "angle": lambda u: pyo.cos(u()) + pyo.atan(u()) + pyo.tanh(u() / 4),
    "if": lambda u: pyo.Expr_if(u() <= u(), u(), u()),
    "if_strict": lambda u: pyo.Expr_if(u() < 1, u(), 2),
    "if_equal": lambda u: pyo.Expr_if(u() == 1, 3, u()),
    "floor": lambda u: pyo.floor(u() / 2),
    "ceil": lambda u: pyo.ceil(u() / 4),
    "overrun": lambda u: OverrunSize(_READINGS).of(u()),
    "robust": lambda u: OverrunSize(_READINGS, 1.0, 2).of(u()),
    "count": lambda u: OverrunCount(_READINGS, 0.5, 1).of(u()),
}
RULES = ("row", "disjunction", "nested", "logic", "sos", "piecewise", "complementarity", "listed")
_JUMPING = {"if", "if_strict", "if_equal", "floor", "ceil", "count"}


def random_model(
    seed: int, terms: Collection[str] = tuple(TERMS), rules: Collection[str] = RULES
) -> pyo.ConcreteModel:
    """Whole numbers `x` decide everything. The real `y` is tied to them by a row."""
    return _Maker(seed, terms).model(rules)


def random_expression(seed: int) -> tuple[pyo.ConcreteModel, pyo.Expression]:
    maker = _Maker(seed, TERMS)
    return maker.m, maker.expression(2)


def enumerated(model: pyo.ConcreteModel) -> float | None:
    """The optimum of a random model, or None if it has no feasible point."""
    choices = [v for v in variables_of(model) if not v.is_continuous() or v.domain.isfinite()]
    choices = [v for v in (*choices, *booleans_of(model)) if not v.fixed]
    sense, best = model.objective.sense, None
    with values_restored(model):
        for point in itertools.product(*map(_values, choices)):
            for variable, value in zip(choices, point, strict=True):
                variable.set_value(value, skip_validation=True)
            _follow(model)
            value = pyo.value(model.objective)
            if (best is None or sense * value < sense * best) and check_values(
                model, None, None
            ).verified:
                best = value
    return best


def _values(variable) -> list[float]:
    if variable.ctype is pyo.BooleanVar:
        return [False, True]
    if variable.domain.isfinite():
        return list(variable.domain)
    return list(range(variable.lb, variable.ub + 1))


def _follow(m: pyo.ConcreteModel) -> None:
    """Set the real variables, which the others decide."""
    m.y.set_value((m.x[0].value - m.x[1].value) / 2, skip_validation=True)
    if m.component("curve") is not None:
        points, x = m.breaks, m.x[2].value
        m.height.set_value(float(np.interp(x, points, m.heights)))
        for weight, unit in zip(m.curve.SOS2_y.values(), np.eye(len(points)), strict=True):
            weight.set_value(float(np.interp(x, points, unit)))


class _Maker:
    def __init__(self, seed: int, terms: Collection[str]) -> None:
        self.draw, self.terms = random.Random(seed), sorted(terms)
        self.m = m = pyo.ConcreteModel()
        lows = [self.draw.randint(-2, 0) for _ in range(3)]
        m.x = pyo.Var(range(3), domain=pyo.Integers, bounds=lambda _, j: (lows[j], lows[j] + 3))
        m.y = pyo.Var(bounds=(-3, 3))
        m.tie = pyo.Constraint(expr=2 * m.y == m.x[0] - m.x[1])
        self.numbers, self.rewards = [*m.x.values(), m.y], []

    def model(self, rules: Collection[str]) -> pyo.ConcreteModel:
        draw, m = self.draw, self.m
        for rule in draw.sample(sorted(rules), min(len(rules), draw.randint(1, 2))):
            getattr(self, f"add_{rule}")(m)
        if draw.random() < 0.2:
            m.x[1].fix(draw.choice(_values(m.x[1])))
        aim = self.expression(2) + self.expression(1) + self.line()
        aim += sum(draw.randint(-3, 3) * reward for reward in self.rewards)
        m.objective = pyo.Objective(expr=aim, sense=draw.choice([pyo.minimize, pyo.maximize]))
        return m

    def line(self):
        some = self.draw.sample(self.numbers, self.draw.randint(1, 2))
        return sum(self.draw.choice([-2, -1, 1, 2]) * v for v in some) + self.draw.randint(-1, 1)

    def expression(self, depth: int):
        if not depth or not self.terms or self.draw.random() < 0.2:
            return self.line()
        name = self.draw.choice(self.terms)
        # A jump at an irrational place would make the optimum a matter of rounding.
        inner = 0 if name in _JUMPING else depth - 1
        return self.draw.choice([-2, -1, 1, 3]) * TERMS[name](lambda: self.expression(inner))

    def relation(self):
        body, limit = self.expression(self.draw.randint(0, 1)), self.draw.randint(-1, 2)
        if self.draw.random() < 0.15:
            return self.line() == limit
        return body <= limit + 0.3 if self.draw.random() < 0.5 else body >= limit - 0.3

    def proposition(self, truths: list, depth: int):
        if not depth:
            return self.line() <= 1 if self.draw.random() < 0.1 else self.draw.choice(truths)
        a, b, c = (self.proposition(truths, self.draw.randrange(depth)) for _ in range(3))
        number = self.draw.choice([0, 1, 1, 2, 2, self.m.x[0]])
        return self.draw.choice(
            [
                pyo.lnot(a),
                pyo.land(a, b),
                pyo.lor(a, b, c),
                pyo.xor(a, b),
                pyo.implies(a, b),
                pyo.equivalent(a, b),
                *(count(number, a, b, c) for count in (pyo.exactly, pyo.atleast, pyo.atmost)),
            ]
        )

    def add_row(self, m) -> None:
        m.row = pyo.Constraint(expr=self.relation())

    def add_disjunction(self, block, name: str = "option") -> list:
        block.add_component(name, options := Disjunct(range(2)))
        for option in options.values():
            option.row = pyo.Constraint(expr=self.relation())
            self.rewards.append(option.binary_indicator_var)
        either = Disjunction(expr=list(options.values()), xor=self.draw.random() < 0.7)
        block.add_component(f"one_{name}", either)
        if (chance := self.draw.random()) < 0.1:
            options[1].deactivate()
        elif chance < 0.2:
            options[1].indicator_var.fix(chance < 0.15)
        return list(options.values())

    def add_nested(self, m) -> None:
        first, second = self.add_disjunction(m, "outer")
        inner = self.add_disjunction(first, "inner")
        if second.active:
            truths = [each.indicator_var for each in inner]
            second.logic = pyo.LogicalConstraint(expr=self.proposition(truths, 1))
        if self.draw.random() < 0.3:
            self.add_sos(first)

    def add_logic(self, m) -> None:
        m.flag = pyo.BooleanVar(range(2))
        m.on = pyo.Var(domain=pyo.Binary)
        m.flag[0].associate_binary_var(m.on)
        self.numbers.append(m.on)
        self.rewards.append(pyo.count_if(m.flag[1], pyo.lnot(m.flag[0])))
        m.logic = pyo.LogicalConstraint(expr=self.proposition(list(m.flag.values()), 2))

    def add_sos(self, block) -> None:
        members, weights = self.numbers[:4], self.draw.sample(range(1, 9), 4)
        block.few = pyo.SOSConstraint(
            rule=lambda _: (members, weights), sos=self.draw.randint(1, 2)
        )

    def add_piecewise(self, m) -> None:
        low = m.x[2].lb
        m.breaks = [low, low + 0.5, low + 2, low + 3]
        m.heights = [0, 2, -1, self.draw.randint(0, 4)]
        m.height = pyo.Var()
        m.curve = pyo.Piecewise(
            m.height, m.x[2], pw_pts=m.breaks, f_rule=m.heights, pw_constr_type="EQ"
        )
        self.rewards.append(m.height)

    def add_complementarity(self, m) -> None:
        if self.draw.random() < 0.5:
            sides = self.line() >= 0, self.line() <= 1
        else:
            sides = self.line(), pyo.inequality(-1, self.line(), 2)
        m.pair = Complementarity(expr=complements(*sides))

    def add_listed(self, m) -> None:
        m.sizes = pyo.Set(initialize=[-1.5, 0.25, 2])
        m.size = pyo.Var(domain=m.sizes)
        self.numbers.append(m.size)
