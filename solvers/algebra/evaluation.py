"""A Form's value and slope, at one point or at arrays of them. Where undefined, not a number."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from tariffopt.models.curve import Curve
from tariffopt.solvers.algebra.form import Form, Term

Numbers = Any  # a float, or an array of them
Point = Mapping[int, Numbers] | np.ndarray  # by column

_FUNCTIONS: dict[str, Callable[..., Numbers]] = {
    "square": lambda u: u * u,
    "abs": abs,
    "product": operator.mul,
    "quotient": np.divide,
    "power": np.float_power,
    "max": lambda *us: reduce(np.maximum, us),
    "min": lambda *us: reduce(np.minimum, us),
    "<=": operator.le,
    "<": operator.lt,
    "==": operator.eq,
    "if": np.where,
}
# By function, its derivative in each argument. Only those that can be proved convex need one.
_DERIVATIVES: dict[str, Callable[..., tuple[Numbers, ...]]] = {
    "square": lambda u: (2 * u,),
    "product": lambda u, v: (v, u),
    "quotient": lambda u, v: (np.divide(1, v), np.divide(-u, v * v)),
    "power": lambda u, v: (v * np.float_power(u, v - 1), np.log(u) * np.float_power(u, v)),
    "exp": lambda u: (np.exp(u),),
    "log": lambda u: (np.divide(1, np.maximum(u, 0)),),
    "log10": lambda u: (np.divide(1 / math.log(10), np.maximum(u, 0)),),
    "sqrt": lambda u: (np.divide(0.5, np.sqrt(np.maximum(u, 0))),),
}


def value_of(form: Form, point: Point) -> Numbers:
    with np.errstate(all="ignore"):
        return _value(form, point)


def slope_of(form: Form, point: Point, column: int) -> Numbers:
    """The slope as one column rises, which at a kink is that on its right."""
    with np.errstate(all="ignore"):
        return _slope(form, point, column)


def is_smooth(form: Form) -> bool:
    terms = form.terms
    return all(t.function in _DERIVATIVES and all(map(is_smooth, t.arguments)) for t in terms)


def applied(term: Term, *arguments: Numbers) -> Numbers:
    """The term's function at these values of its arguments."""
    if isinstance(term.code, Curve):
        (u,) = arguments
        if np.ndim(u):
            return term.code.table(u.ravel()).reshape(u.shape)
        return term.code.measure(float(u))[0]
    if term.code is not None:
        return np.vectorize(_or_nan, [float], excluded=[0])(term.code, *arguments)
    return (_FUNCTIONS.get(term.function) or getattr(np, term.function))(*arguments)


def _or_nan(code: Callable[..., float], *numbers: float) -> float:
    try:
        return float(code(*numbers))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def _value(form: Form, point: Point) -> Numbers:
    total: Numbers = form.constant
    for j, weight in form.linear.items():
        total = total + weight * point[j]
    for (j, k), weight in form.products.items():
        total = total + weight * point[j] * point[k]
    for term in form.terms:
        total = total + term.weight * applied(term, *(_value(u, point) for u in term.arguments))
    return total


def _slope(form: Form, point: Point, column: int) -> Numbers:
    total: Numbers = form.linear.get(column, 0.0)
    for (j, k), weight in form.products.items():
        total = total + weight * ((j == column) * point[k] + (k == column) * point[j])
    for term in form.terms:
        values = [_value(u, point) for u in term.arguments]
        rates = [_slope(u, point, column) for u in term.arguments]
        total = total + term.weight * _chained(term, values, rates)
    return total


def _chained(term: Term, values: list[Numbers], rates: list[Numbers]) -> Numbers:
    if term.function == "abs":
        return np.sign(values[0]) * rates[0] + (values[0] == 0) * abs(rates[0])
    if term.function in ("max", "min"):
        sign, best = 1 if term.function == "max" else -1, applied(term, *values)
        leading = (
            np.where(u == best, sign * x, -np.inf) for u, x in zip(values, rates, strict=True)
        )
        return sign * reduce(np.maximum, leading)
    if isinstance(term.code, Curve):
        derivatives: tuple[Numbers, ...] = (np.vectorize(term.code.slope, [float])(values[0]),)
    elif term.function in _DERIVATIVES:
        derivatives = _DERIVATIVES[term.function](*values)
    else:
        derivatives = (math.nan,) * len(values)
    # An infinite or undefined derivative counts for nothing where its argument stands still.
    return sum(np.where(x == 0, 0, d * x) for d, x in zip(derivatives, rates, strict=True))
