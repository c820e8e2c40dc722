"""A user's Pyomo expression in one variable, as a curve whose convexity follows from its form."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pyomo.core.expr as ex
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.repn import generate_standard_repn

from tariffopt.models.curve import Curve, curve_in

Function = Callable[[float], float]


class Formula(Curve):
    """Not a number where the expression is undefined or overflows."""

    name = "formula"

    def __init__(self, expression: Any) -> None:
        self._value = _compile(expression)
        shape = _shape(expression)
        self._slope, self.convex, self.concave = shape.slope, shape.convex, shape.concave

    def __call__(self, x: float) -> float:
        try:
            return float(self._value(x))
        except (ArithmeticError, TypeError, ValueError):
            return math.nan

    def measure(self, x: float) -> tuple[float, int]:
        return self(x), 0

    def slope(self, x: float) -> float:
        return self._slope(x)


def _compile(node: Any) -> Function:
    if ex.is_fixed(node):
        constant = pyo.value(node)
        return lambda x: constant
    if node.is_variable_type():
        return float
    parts = [_compile(arg) for arg in node.args]
    if curve := curve_in(node):
        return lambda x: curve.measure(parts[0](x))[0]
    if isinstance(node, ex.Expr_ifExpression):
        condition, if_true, if_false = parts
        return lambda x: if_true(x) if condition(x) else if_false(x)
    return lambda x: node._apply_operation([part(x) for part in parts])


@dataclass(frozen=True)
class _Shape:
    """What is proved of a function. Its right-hand slope is known if either is."""

    slope: Function = lambda x: math.nan
    convex: bool = False
    concave: bool = False

    def scaled(self, factor: float) -> "_Shape":
        convex, concave = (self.concave, self.convex) if factor < 0 else (self.convex, self.concave)
        return _Shape(lambda x: factor * self.slope(x) if factor else 0.0, convex, concave)


def _shape(node: Any) -> _Shape:
    """The rules of disciplined convex programming, for one variable."""
    if ex.is_fixed(node):
        return _Shape(lambda x: 0.0, convex=True, concave=True)
    if node.is_variable_type():
        return _Shape(lambda x: 1.0, convex=True, concave=True)
    if multiple := as_multiple(node):
        return _shape(multiple[1]).scaled(multiple[0])
    if isinstance(node, ex.SumExpression):
        parts = [_shape(arg) for arg in node.args]
        return _Shape(
            lambda x: sum(part.slope(x) for part in parts),
            all(part.convex for part in parts),
            all(part.concave for part in parts),
        )
    if isinstance(node, MaxExpression | MinExpression):
        return _extreme(node.args, 1 if isinstance(node, MaxExpression) else -1)
    if isinstance(node, ex.DivisionExpression) and ex.is_fixed(node.arg(0)):
        return _power(node.arg(1), -1).scaled(pyo.value(node.arg(0)))
    if isinstance(node, ex.PowExpression):
        base, exponent = node.args
        if ex.is_fixed(exponent):
            return _power(base, pyo.value(exponent))
        if ex.is_fixed(base) and pyo.value(base) > 0:
            return _composed(_EXP, +1, math.log(pyo.value(base)) * exponent)
    return _function(node) if isinstance(node, ex.UnaryFunctionExpression) else _Shape()


def as_multiple(node: Any) -> tuple[float, Any] | None:
    """(factor, inner) if the node is a constant times one inner expression."""
    if node.is_named_expression_type():
        return 1.0, node.expr
    if isinstance(node, ex.NegationExpression):
        return -1.0, node.arg(0)
    if isinstance(node, ex.ProductExpression):
        left, right = node.args
        for factor, inner in ((left, right), (right, left)):
            if (value := _constant(factor)) is not None:
                return value, inner
    if isinstance(node, ex.DivisionExpression) and ex.is_fixed(node.arg(1)):
        return 1 / pyo.value(node.arg(1)), node.arg(0)
    return None


def _constant(node: Any) -> float | None:
    while ex.is_potentially_variable(node) and node.is_named_expression_type():
        node = node.expr
    if not ex.is_potentially_variable(node):
        return pyo.value(node)
    if not ex.is_fixed(node):
        return None
    # Pyomo takes 0·x for fixed, yet cannot evaluate it while x has no value.
    value = pyo.value(node, exception=False)
    return generate_standard_repn(node).constant if value is None else value


_EXP = _Shape(lambda u: math.exp(u) if u < 700 else math.inf, convex=True)
_LOG = _Shape(lambda u: 1 / u if u > 0 else math.inf, concave=True)


def _function(node: Any) -> _Shape:
    (argument,) = node.args
    name = node.getname()
    if curve := curve_in(node):
        return _composed(_Shape(curve.slope, curve.convex, curve.concave), -curve.falling, argument)
    if name == "abs":
        sign = _sign(argument)
        return _shape(argument).scaled(sign) if sign else _extreme((argument, -argument), 1)
    if name == "sqrt":
        return _power(argument, 0.5)
    if name == "exp":
        return _composed(_EXP, +1, argument)
    if name in ("log", "log10") and _sign(argument) > 0:
        return _composed(_LOG, +1, argument).scaled(1 if name == "log" else 1 / math.log(10))
    return _Shape()


def _power(base: Any, exponent: float) -> _Shape:
    def slope(u: float) -> float:
        try:
            size = abs(u) ** (exponent - 1)
        except ArithmeticError:
            size = math.inf
        return exponent * (size if u >= 0 else -size)

    sign = _sign(base)
    if exponent > 0 and exponent % 2 == 0:
        return _composed(_Shape(slope, convex=True), sign, base)
    if sign <= 0 or exponent == 0:
        return _Shape()
    outer = _Shape(slope, convex=not 0 < exponent < 1, concave=0 < exponent <= 1)
    return _composed(outer, 1 if exponent > 0 else -1, base)


def _composed(outer: _Shape, trend: int, argument: Any) -> _Shape:
    """outer(argument), where outer rises (+1), falls (−1) or does both (0)."""
    inner, value = _shape(argument), _compile(argument)
    affine = inner.convex and inner.concave
    along = inner.scaled(trend) if trend else _Shape()

    def slope(x: float) -> float:
        inner_slope = inner.slope(x)
        try:
            return outer.slope(value(x)) * inner_slope if inner_slope else 0.0
        except (ArithmeticError, TypeError, ValueError):
            return math.copysign(math.inf, trend * inner_slope)

    return _Shape(
        slope,
        outer.convex and (affine or along.convex),
        outer.concave and (affine or along.concave),
    )


def _extreme(arguments: Any, sign: int) -> _Shape:
    """The greatest (+1) or least (−1) of several expressions."""
    parts = [(_compile(arg), _shape(arg).scaled(sign)) for arg in arguments]
    greatest = _Shape(
        lambda x: max((sign * value(x), shape.slope(x)) for value, shape in parts)[1],
        convex=all(shape.convex for _, shape in parts),
    )
    return greatest.scaled(sign)


def _sign(node: Any) -> int:
    """+1 if the node is never negative within its variable's bounds, −1 if never positive."""
    from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

    if curve_in(node) or (isinstance(node, MaxExpression) and 1 in map(_sign, node.args)):
        return 1
    if ex.is_fixed(node):
        return 1 if pyo.value(node) >= 0 else -1
    if multiple := as_multiple(node):
        return _sign(multiple[1]) * (1 if multiple[0] >= 0 else -1)
    try:
        low, high = compute_bounds_on_expr(node)
    except (ArithmeticError, KeyError, PyomoException, RuntimeError, ValueError):
        return 0
    return 1 if low is not None and low >= 0 else -1 if high is not None and high <= 0 else 0
