"""A follower's reply to every policy at once.

It pays a price for each of its variables, has a strictly concave utility in each, and keeps one
weighted sum within a limit. An exponential utility has a closed form; any other is bisected.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.core.expr as ex
import pyomo.environ as pyo
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException
from pyomo.repn import generate_standard_repn

from tariffopt.models.bilevel.followers import Follower
from tariffopt.models.curve import Floats
from tariffopt.models.errors import UnsupportedModel
from tariffopt.models.structure import limits_of
from tariffopt.models.tou_pricing.reply import within_limit
from tariffopt.solvers.answer import NoAnswer
from tariffopt.solvers.selection.arrays import compiled
from tariffopt.solvers.separable.formula import Formula, as_multiple
from tariffopt.solvers.separable.reader import span_of

Demand = Callable[[Floats], Floats]  # the best use at each marginal price
Terms = list[tuple[float, Any]]  # weights and nonlinear nodes

_HALVINGS = 52
_SAMPLES = 1025


def tabulate_replies(follower: Follower, prices: list[tuple[Any, Floats]]) -> Floats:
    """A row for each policy, and a column for each of the follower's variables."""
    variables = list(follower.variables.values())
    marginal, curves = _objective(follower, prices)
    weights, limit, lower, upper = _limits(follower)
    demands = [
        _demand(follower, *parts) for parts in zip(variables, curves, lower, upper, strict=True)
    ]

    def demand(table: Floats) -> Floats:
        use = np.empty_like(table, order="F")
        for place, each in enumerate(demands):
            use[:, place] = each(table[:, place])
        return use

    use = within_limit(demand, marginal, weights, limit)
    if not np.isfinite(use).all():
        raise UnsupportedModel(f"{follower.block.name} uses without limit at some price. Bound it.")
    return use


def _objective(follower: Follower, prices: list[tuple[Any, Floats]]) -> tuple[Floats, list[Terms]]:
    """Each variable's linear cost under each policy, and the nonlinear terms of its own."""
    column = {key: place for place, key in enumerate(follower.variables)}
    tables, aim = {id(price): table for price, table in prices}, follower.objective
    marginal = np.zeros((len(prices[0][1]), len(column)), order="F")
    curves: list[Terms] = [[] for _ in column]
    pending = [(float(int(aim.sense)), aim.expr)]
    while pending:
        weight, node = pending.pop()
        used = list(ex.identify_variables(node, include_fixed=False))
        own = [v for v in used if id(v) in column]
        if not own or not weight:
            continue
        if isinstance(node, ex.SumExpression):
            pending += [(weight, arg) for arg in node.args]
        elif multiple := as_multiple(node):
            pending.append((weight * multiple[0], multiple[1]))
        elif len(used) == 1 and not node.is_variable_type():
            curves[column[id(own[0])]].append((weight, node))
        else:
            for variable in own:
                slope = _derivative(follower, node, variable)
                if any(id(v) not in tables for v in ex.identify_variables(slope, False)):
                    raise UnsupportedModel(
                        f"{aim.name} has a term in {variable.name} that is neither a price times "
                        "it, nor a utility of it alone."
                    )
                values = compiled(slope)(lambda price: tables[id(price)])
                marginal[:, column[id(variable)]] += weight * values
    return marginal, curves


def _limits(follower: Follower) -> tuple[Floats, float, Floats, Floats]:
    """The weights and the limit of the one joint row, and each variable's range."""
    column = {key: place for place, key in enumerate(follower.variables)}
    spans = list(map(span_of, follower.variables.values()))
    if not all(span.is_continuous and span.low > -math.inf for span in spans):
        raise UnsupportedModel(f"{follower.block.name} needs real variables with lower bounds.")
    lower, upper = np.array([(span.low, span.high) for span in spans], float).reshape(-1, 2).T
    joint: list[tuple[Floats, float]] = []
    for row in follower.rows:
        form, weights = generate_standard_repn(row.body, quadratic=False), np.zeros(len(column))
        if not form.is_linear() or any(id(v) not in column for v in form.linear_vars):
            raise UnsupportedModel(f"{row.name} must be linear, in the follower's variables alone.")
        weights[[column[id(v)] for v in form.linear_vars]] = form.linear_coefs
        for sign, end in zip((-1, 1), limits_of(row), strict=True):
            if end is None:
                continue
            signed, limit, used = sign * weights, sign * (end - form.constant), weights != 0
            if used.sum() == 1 and signed.sum() > 0:
                upper[used] = np.minimum(upper[used], limit / signed[used])
            elif used.sum() == 1:
                lower[used] = np.maximum(lower[used], limit / signed[used])
            elif joint or signed.min(initial=0) < 0:
                raise UnsupportedModel(
                    f"{row.name} is not solved: a follower may have bounds, and one upper limit "
                    "on a sum with positive weights."
                )
            else:
                joint.append((signed, limit))
    weights, limit = joint[0] if joint else (np.zeros(len(column)), 0.0)
    if (room := limit - weights @ lower) < 0 or (lower > upper).any():
        raise NoAnswer("infeasible", f"{follower.block.name} cannot keep its own limits.")
    # A little above what the row implies, so that the row and not this bound sets the shadow price.
    implied = lower + np.divide(1.01 * room, weights, np.inf + 0 * lower, where=weights > 0)
    return weights, limit, lower, np.minimum(upper, implied)


def _demand(follower: Follower, variable: Any, terms: Terms, low: float, high: float) -> Demand:
    if low == high:
        return lambda marginal: np.full_like(marginal, low)
    if exponential := _as_exponential(terms):
        worth, decay = exponential

        def closed_form(marginal: Floats) -> Floats:
            with np.errstate(divide="ignore"):
                return np.clip(np.log(worth / np.maximum(marginal, 0)) / decay, low, high)

        return closed_form

    utility = -sum(weight * node for weight, node in terms)
    worth_at = compiled(_derivative(follower, utility, variable) if terms else 0)
    samples = np.linspace(low, high, _SAMPLES)[1:] if high < math.inf else np.zeros(2)
    falls = np.diff(worth_at(lambda _: samples) + 0 * samples) <= 0
    if not terms or high == math.inf or not Formula(utility).concave or not falls.all():
        raise UnsupportedModel(
            f"The utility of {variable.name} in {follower.objective.name} is not provably concave "
            "on a bounded range. Build it from log, sqrt, exp and powers."
        )

    def bisected(marginal: Floats) -> Floats:
        levels, places = np.unique(marginal, return_inverse=True)
        use, step = np.full(levels.size, low), high - low
        for _ in range(_HALVINGS):
            step /= 2
            trial = use + step
            use = np.where(worth_at(lambda _, x=trial: x) > levels, trial, use)  # type: ignore[misc]
        return use[places]

    return bisected


def _as_exponential(terms: Terms) -> tuple[float, float] | None:
    """λ·a and a, if the terms are λ·exp(−a·x)."""
    if len(terms) != 1:
        return None
    ((weight, node),) = terms
    if not isinstance(node, ex.UnaryFunctionExpression) or node.getname() != "exp":
        return None
    line = generate_standard_repn(node.arg(0), quadratic=False)
    if not line.is_linear() or weight <= 0 or sum(line.linear_coefs) >= 0:
        return None
    decay = -line.linear_coefs[0]
    return weight * pyo.exp(line.constant) * decay, decay


def _derivative(follower: Follower, node: Any, variable: Any) -> Any:
    try:
        return differentiate(node, wrt=variable, mode="reverse_symbolic")
    except DifferentiationException:
        raise UnsupportedModel(
            f"{follower.objective.name} has no derivative in {variable.name}. Make it smooth."
        ) from None
