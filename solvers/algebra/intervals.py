"""A range that a Form's value stays in, while each column stays in its span."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from tariffopt.models.curve import Curve
from tariffopt.solvers.algebra.evaluation import applied
from tariffopt.solvers.algebra.form import Form, Row, Term
from tariffopt.solvers.algebra.span import Span

Interval = tuple[float, float]
Ranger = Callable[[dict[int, float]], Interval]

_ANY = (-math.inf, math.inf)
_KNOWN = {"sin": (-1, 1), "cos": (-1, 1), "<=": (0, 1), "<": (0, 1), "==": (0, 1)}
# Functions that never fall, each with the least argument that it takes.
_RISING = dict.fromkeys(("exp", "max", "min", "floor", "ceil", "atan", "tanh", "sinh"), -math.inf)
_RISING |= dict.fromkeys(("log", "log10", "sqrt"), 0)


def interval_of(form: Form, spans: Sequence[Span]) -> Interval:
    return interval_by(form, lambda linear: in_box(linear, spans))


def in_box(linear: dict[int, float], spans: Sequence[Span]) -> Interval:
    return _sum((weight, spans[j][:2]) for j, weight in linear.items())


def interval_by(form: Form, of_linear: Ranger) -> Interval:
    """For a caller that knows more of the linear parts than their columns' spans."""
    parts = [(1.0, of_linear(form.linear))]
    for (j, k), weight in form.products.items():
        one, other = of_linear({j: 1.0}), of_linear({k: 1.0})
        parts.append((weight, _power(one, 2) if j == k else _times(one, other)))
    with np.errstate(all="ignore"):
        parts += [(term.weight, _of_term(term, of_linear)) for term in form.terms]
    return _sum(parts, form.constant)


def _sum(parts: Iterable[tuple[float, Interval]], constant: float = 0) -> Interval:
    low = high = constant
    for weight, (least, most) in parts:
        low += weight * (least if weight > 0 else most)
        high += weight * (most if weight > 0 else least)
    return float(low if low < math.inf else -math.inf), float(
        high if high > -math.inf else math.inf
    )


def sign_of(form: Form, spans: Sequence[Span]) -> int:
    """+1 if it is never negative, −1 if it is never positive, and else 0."""
    low, high = interval_of(form, spans)
    return 1 if low >= 0 else -1 if high <= 0 else 0


def doubtful_term(form: Form, interval: Callable[[Form], Interval]) -> Term | None:
    """A term that is not proved to have a value everywhere."""
    for term in form.terms:
        for argument in term.arguments:
            if inner := doubtful_term(argument, interval):
                return inner
        name, (first, *others) = term.function, term.arguments
        if name == "quotient":
            low, high = interval(others[0])
            defined = low > 0 or high < 0
        elif name in ("log", "log10", "sqrt", "power"):
            (low, high), exponent = interval(first), {"sqrt": 0.5}.get(name, -0.5)
            if others and others[0].is_constant:
                exponent = others[0].constant
            defined = low > 0 or (low == 0 and exponent > 0)
            defined |= exponent % 1 == 0 and (exponent > 0 or high < 0)
        else:
            defined = name not in ("asin", "acos", "acosh", "atanh", "tan", "external")
        if not defined:
            return term
    return None


def _of_term(term: Term, of_linear: Ranger) -> Interval:
    name = term.function
    first, *others = inner = [interval_by(argument, of_linear) for argument in term.arguments]
    if name in _RISING:
        low, high = (np.maximum(ends, _RISING[name]) for ends in zip(*inner, strict=True))
        return applied(term, *low), applied(term, *high)
    if isinstance(term.code, Curve):
        ends = term.code.falling and math.isfinite(first[0])
        return 0, applied(term, first[0]) if ends else math.inf
    if name == "abs":
        return max(first[0], -first[1], 0), max(-first[0], first[1])
    if name == "square":
        return _power(first, 2)
    if name == "power" and term.arguments[1].is_constant:
        return _power(first, others[0][0])
    if name == "power" and first[0] >= 0:
        low, high = np.exp(_times(tuple(np.log(first)), others[0]))
        return low, high
    if name in ("product", "quotient"):
        return _times(first, others[0] if name == "product" else _power(others[0], -1))
    if name == "if":
        return min(low for low, _ in others), max(high for _, high in others)
    return _KNOWN.get(name, _ANY)


def _times(one: Interval, other: Interval) -> Interval:
    corners = [u * v if u and v else 0.0 for u in one for v in other]
    return min(corners), max(corners)


def _power(base: Interval, exponent: float) -> Interval:
    low, high = base if exponent % 1 == 0 else (max(base[0], 0), max(base[1], 0))
    # 0 is met from the side, or from both sides, on which the base lies.
    points = [low or 0.0, high or (-0.0 if low else 0.0), *((-0.0, 0.0) if low < 0 < high else ())]
    with np.errstate(all="ignore"):
        values = np.float_power(points, exponent)
    return float(values.min()), float(values.max())


def relaxed(row: Row, spans: Sequence[Span]) -> Row:
    """A linear row that it implies, with its nonlinear part as a mere range."""
    low, high = interval_of(Form({}, row.products, row.terms), spans)
    return Row(row.linear, origin=row.origin, lower=row.lower - high, upper=row.upper - low)
