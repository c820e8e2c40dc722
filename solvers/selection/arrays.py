"""A Pyomo expression's values at many points at once."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pyomo.core.expr as ex
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

Values = Callable[[Any], Any]  # from a free variable to its array

_FUNCTIONS = {
    name: f"arc{name[1:]}" for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")
}


def compiled(node: Any) -> Callable[[Values], Any]:
    """The function gives not-a-number where the expression is undefined."""
    run = _compiled(node)

    def quietly(values: Values) -> Any:
        with np.errstate(all="ignore"):
            return run(values)

    return quietly


def _compiled(node: Any) -> Callable[[Values], Any]:
    if not ex.is_potentially_variable(node) or (node.is_variable_type() and node.fixed):
        constant = np.float64(pyo.value(node))
        return lambda _: constant
    if node.is_variable_type():
        return lambda values: values(node)
    operation, parts = _operation(node), list(map(_compiled, node.args))
    return lambda values: operation([part(values) for part in parts])


def _operation(node: Any) -> Callable[[list[Any]], Any]:
    if isinstance(node, ex.UnaryFunctionExpression | ex.ExternalFunctionExpression):
        name = node.getname()
        function = getattr(np, _FUNCTIONS.get(name, name), None)
        if isinstance(node, ex.ExternalFunctionExpression) or not isinstance(function, np.ufunc):
            function = np.vectorize(lambda *numbers: node._apply_operation(numbers), [float])
        return lambda parts: function(*parts)
    if isinstance(node, MaxExpression | MinExpression):
        return lambda parts: reduce(
            np.maximum if isinstance(node, MaxExpression) else np.minimum, parts
        )
    if isinstance(node, ex.Expr_ifExpression):
        return lambda parts: np.where(*parts)
    if isinstance(node, ex.RangedExpression):
        return lambda parts: np.vectorize(lambda *numbers: node._apply_operation(numbers))(*parts)
    return node._apply_operation
