"""The derivatives of a Form, as Forms."""

import math
from collections import defaultdict
from collections.abc import Callable, Set

from tariffopt.solvers.algebra.form import Form, Term, add_entry, times

_ONE = Form(constant=1.0)


def gradient(form: Form, columns: Set[int]) -> dict[int, Form]:
    """By each of the columns that the form holds. No term in them may be `rough`."""
    slopes: dict[int, Form] = defaultdict(Form)
    for j, weight in form.linear.items():
        if j in columns:
            slopes[j].constant = weight
    for pair, weight in form.products.items():
        for j, k in (pair, pair[::-1]):
            if j in columns:
                add_entry(slopes[j].linear, k, weight)
    for term in form.terms:
        for place, argument in enumerate(term.arguments):
            for j, inner in gradient(argument, columns).items():
                outer = _OUTER[term.function](term, place)
                slopes[j].add(times(outer, inner, term), term.weight)
    return dict(slopes)


def is_rough(term: Term) -> bool:
    """Whether its function has no derivative here."""
    if term.function != "power":
        return term.function not in _OUTER
    base, exponent = term.arguments
    return not (exponent.is_constant or (base.is_constant and base.constant > 0))


def _call(source: Term, function: str, *arguments: Form) -> Form:
    return source._replace(function=function, arguments=arguments).alone()


def _power(source: Term, base: Form, exponent: float) -> Form:
    if exponent in (0, 1):
        return base if exponent else _ONE
    if exponent == 2:
        return _call(source, "square", base)
    return _call(source, "power", base, Form(constant=exponent))


def _of_power(term: Term, place: int) -> Form:
    base, exponent = term.arguments
    if place:
        return math.log(base.constant) * term.alone()
    return exponent.constant * _power(term, base, exponent.constant - 1)


def _of_quotient(term: Term, place: int) -> Form:
    above, below = term.arguments
    return times(-1 * above, _power(term, below, -2), term) if place else _power(term, below, -1)


# By function, its derivative in the argument at a place.
_OUTER: dict[str, Callable[[Term, int], Form]] = {
    "square": lambda term, _: 2 * term.arguments[0],
    "product": lambda term, place: term.arguments[1 - place],
    "quotient": _of_quotient,
    "power": _of_power,
    "exp": lambda term, _: term.alone(),
    "log": lambda term, _: _power(term, term.arguments[0], -1),
    "log10": lambda term, _: 1 / math.log(10) * _power(term, term.arguments[0], -1),
    "sqrt": lambda term, _: 0.5 * _power(term, term.arguments[0], -0.5),
    "sin": lambda term, _: _call(term, "cos", *term.arguments),
    "cos": lambda term, _: -1 * _call(term, "sin", *term.arguments),
}
