"""Reading a Pyomo expression as a constant plus a cost for each variable."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.core.expr as ex
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from tariffopt.models.check import domain_faults
from tariffopt.models.curve import curve_in
from tariffopt.models.errors import InputError, UnsupportedModel, listed
from tariffopt.models.structure import variables_of
from tariffopt.solvers.answer import NoAnswer
from tariffopt.solvers.separable.cost import Cost, Span, Term
from tariffopt.solvers.separable.formula import Formula, as_multiple

_INFINITE = 1e20  # a bound this large is none, as LP solvers have it


@dataclass
class Separated:
    """constant + Σ costs[key](variables[key]), keyed by `id` since variables do not hash."""

    constant: float = 0.0
    costs: dict[int, Cost] = field(default_factory=dict)
    variables: dict[int, Any] = field(default_factory=dict)

    def add(self, variable: Any, cost: Cost) -> None:
        key = id(variable)
        self.variables[key] = variable
        self.costs[key] = self.costs[key].plus(cost) if key in self.costs else cost


def separate(expression: Any, owner: Any, weight: float = 1.0) -> Separated:
    """Split weight · expression, at today's parameters. Refuses a term in several variables."""
    parts = Separated()
    pending = [(weight, expression, owner)]
    try:
        while pending:
            weight, node, origin = pending.pop()
            if not ex.is_potentially_variable(node):
                parts.constant += weight * pyo.value(node)
            elif node.is_variable_type():
                if node.fixed:
                    parts.constant += weight * pyo.value(node)
                else:
                    parts.add(node, Cost(linear=weight))
            elif isinstance(node, ex.SumExpression):
                pending.extend((weight, arg, origin) for arg in reversed(node.args))
            elif multiple := as_multiple(node):
                inner_origin = node if node.is_named_expression_type() else origin
                pending.append((weight * multiple[0], multiple[1], inner_origin))
            elif weight:
                _add_nonlinear(parts, weight, node, origin)
    except (ArithmeticError, ValueError) as error:
        raise InputError(f"{owner.name} cannot be evaluated: {error}") from None
    return parts


def _add_nonlinear(parts: Separated, weight: float, node: Any, origin: Any) -> None:
    if (curve := curve_in(node)) and node.arg(0).is_variable_type() and not node.arg(0).fixed:
        parts.add(node.arg(0), Cost(terms=(Term(weight, curve, 0.0, origin),)))
        return
    variables = list(ex.identify_variables(node, include_fixed=False))
    if not variables:
        parts.constant += weight * pyo.value(node)
    elif len(variables) == 1:
        quadratic = _as_quadratic(node, weight)
        parts.add(
            variables[0], quadratic or Cost(terms=(Term(weight, Formula(node), 0.0, origin),))
        )
    else:
        raise UnsupportedModel(
            f"{origin.name} has a nonlinear term in several variables "
            f"({listed(v.name for v in variables)}). Give their linear combination a bounded "
            "variable of its own, with a constraint that defines it, and highs takes it."
        )


def _as_quadratic(node: Any, weight: float) -> Cost | None:
    """The cost of a product of two linear factors, if the node is one."""
    if isinstance(node, ex.ProductExpression):
        factors = node.args
    elif isinstance(node, ex.PowExpression) and ex.is_fixed(node.arg(1)):
        factors = (node.arg(0),) * 2 if pyo.value(node.arg(1)) == 2 else ()
    else:
        return None
    if not factors or any(ex.polynomial_degree(factor) != 1 for factor in factors):
        return None
    lines = [generate_standard_repn(factor, quadratic=False) for factor in factors]
    if not all(line.linear_coefs for line in lines):
        return None
    (root, scale), (other_root, other_scale) = (
        (-line.constant / line.linear_coefs[0], line.linear_coefs[0]) for line in lines
    )
    quadratic = weight * scale * other_scale
    return Cost(0.0, quadratic * (root - other_root), quadratic, root)


def span_of(variable: Any) -> Span:
    """The values that a variable's bounds and domain leave it."""
    low, high = variable.bounds
    domain = variable.domain
    if domain is pyo.Integers or (domain.isfinite() and _is_unbroken(domain)):
        span = Span(-math.inf, math.inf, whole=True)
    elif domain.isfinite():
        members = np.array(sorted(domain), dtype=float)
        span = Span(-math.inf, math.inf, bool(np.all(members % 1 == 0)), members)
    elif variable.is_continuous() or variable.is_integer():
        span = Span(-math.inf, math.inf, whole=variable.is_integer())
    else:
        raise UnsupportedModel(
            f"{variable.name} has the domain {domain.name}. Use an interval, the whole numbers "
            "or a finite set."
        )
    return span.narrowed(
        -math.inf if low is None or low <= -_INFINITE else low,
        math.inf if high is None or high >= _INFINITE else high,
    )


def _is_unbroken(domain: Any) -> bool:
    low, _, step = domain.get_interval()
    return step == 1 and low is not None and low % 1 == 0


def free_variables(model: Any) -> dict[int, Any]:
    """The unfixed variables by `id`. Ends the solve if one is fixed where it may not be."""
    free = {}
    for variable in variables_of(model):
        if not variable.fixed:
            free[id(variable)] = variable
        elif fault := next(domain_faults(variable), None):
            raise NoAnswer("infeasible", f"{fault} It is fixed there.")
    return free
