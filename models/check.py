"""The independent check: do a model's values keep its rules and give the claimed objective?"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING, Any

import pyomo.environ as pyo
from pyomo.core.base.var import VarData
from pyomo.core.expr import SumExpression, identify_variables

from tariffopt.models.structure import (
    bounded_body,
    every_level,
    sole_objective,
    submodels,
    variables_of,
)
from tariffopt.models.traits import traits_of
from tariffopt.models.types import Amount

if TYPE_CHECKING:
    from tariffopt.models.bilevel.replies import Replies

TOLERANCE = 1e-6
SHARES = "shares"  # in details: the name of a binary variable that an answer relaxes
_ROUNDING = 1e-9  # of the largest term in a row


@dataclass(frozen=True)
class Verdict:
    """The objective as recomputed, and a sentence for each thing that is wrong."""

    objective: float | None
    violations: tuple[str, ...]

    @property
    def verified(self) -> bool:
        return not self.violations


def check_values(
    model: pyo.Model,
    objective: float | None,
    bound: float | None,
    replies: "Replies | None" = None,
    details: Mapping[str, Any] | None = None,
) -> Verdict:
    """Check the variables' present values, and the objective and bound claimed for them.

    Each follower's own problem is solved afresh, unless `replies_of(model)` is at hand.
    """
    aim = sole_objective(model)
    rows = model.component_data_objects(pyo.Constraint, active=True, descend_into=every_level())
    shares = (details or {}).get(SHARES)
    violations = [
        *(fault for v in variables_of(model) for fault in domain_faults(v, _is_named(v, shares))),
        *(fault for row in rows for fault in row_faults(row)),
    ]
    if not violations and (replies := replies or replies_of(model)):
        violations += replies.faults()
    if not violations and (audit := traits_of(model).audit):
        violations += audit(model, details or {})
    value = evaluate(aim.expr)
    if value is None:
        return Verdict(None, (*violations, _undefined(aim)))
    slack = TOLERANCE * max(1, abs(value))
    if objective is not None and abs(objective - value) > slack:
        violations.append(f"{aim.name} is {value:.10g}, not the {objective:.10g} claimed.")
    if bound is not None and (bound - value) * aim.sense > slack:
        violations.append(f"The bound {bound:.10g} is beaten by the solution's own {value:.10g}.")
    return Verdict(value, tuple(violations))


def replies_of(model: pyo.Model) -> "Replies | None":
    """The followers' Replies at the present values, or None for a model of one level."""
    if next(submodels(model), None) is None:
        return None
    from tariffopt.models.bilevel.followers import followers_of
    from tariffopt.models.bilevel.replies import Replies

    return Replies(followers_of(model), by_tangents=traits_of(model).smooth_followers)


def evaluate(expression: Amount) -> float | None:
    """An expression's value, or None where it has no finite one."""
    try:
        value = pyo.value(expression, exception=False)
    except (ArithmeticError, ValueError):
        return None
    if value is None or isinstance(value, complex) or not math.isfinite(value):
        return None
    return float(value)


def domain_faults(variable: VarData, relaxed: bool = False) -> Iterator[str]:
    """How a variable's value, if it has one, falls outside its bounds or its domain."""
    value = variable.value
    if value is None:
        return
    lower, upper = variable.bounds
    yield from _limit_faults(variable, value, lower, upper, abs(value))
    if relaxed:
        return
    if variable.domain.isfinite():
        nearby = [round(value)] if round(value) in variable.domain else []
        if all(abs(value - member) > TOLERANCE for member in chain(nearby, variable.domain)):
            yield f"{variable.name} is {value:.10g}, which is not in {variable.domain.name}."
    elif not variable.is_continuous() and abs(value - round(value)) > TOLERANCE:
        yield f"{variable.name} is {value:.10g}, which is not a whole number."


def row_faults(row: pyo.Constraint) -> Iterator[str]:
    lower, body, upper = bounded_body(row)
    if (value := evaluate(body)) is None:
        yield _undefined(row)
    elif not (lower is None or value >= lower) or not (upper is None or value <= upper):
        terms = body.args if isinstance(body, SumExpression) else (body,)
        size = max((abs(pyo.value(term)) for term in terms), default=0)
        yield from _limit_faults(row, value, lower, upper, size)


def _is_named(variable: VarData, name: object) -> bool:
    return name is not None and variable.is_binary() and variable.parent_component().name == name


def _limit_faults(
    name: object, value: float, lower: float | None, upper: float | None, size: float
) -> Iterator[str]:
    slack = TOLERANCE + _ROUNDING * size
    if lower is not None and value < lower - slack:
        yield f"{name} is {value:.10g}, below its lower limit of {lower:.10g}."
    if upper is not None and value > upper + slack:
        yield f"{name} is {value:.10g}, above its upper limit of {upper:.10g}."


def _undefined(component: pyo.Component) -> str:
    for variable in identify_variables(component.expr):
        if variable.value is None:
            return f"{component.name} needs {variable.name}, which has no value."
    return f"{component.name} has no finite value at this solution."
