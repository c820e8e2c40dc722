"""Reading a Pyomo model with `SubModel`s into a Bilevel."""

import math
from numbers import Real
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.repn.quadratic import QuadraticRepnVisitor
from pyomo.repn.util import OrderedVarRecorder

from tariffopt.models.bilevel.followers import Follower, followers_of
from tariffopt.models.errors import InputError, UnsupportedModel, listed
from tariffopt.models.structure import every_level, limits_of, sole_objective
from tariffopt.solvers.bilevel.structure import Bilevel, FollowerLP, Proof, Row
from tariffopt.solvers.linear.program import Draft
from tariffopt.solvers.separable.reader import free_variables, span_of

DECLARED_LIMITS = "multiplier_limit"  # the name of a Suffix


def read_bilevel(model: Any) -> tuple[Bilevel, list[Any]]:
    """The problem at today's parameters, and the Pyomo variable of each column."""
    objective = sole_objective(model)
    followers = followers_of(model)
    variables = list(free_variables(model).values())
    columns = Draft()
    for variable in variables:
        span = span_of(variable)
        if span.members is not None:
            raise UnsupportedModel(
                f"{variable.name} has the domain {variable.domain.name}, which has gaps. "
                "Give it a binary for each value."
            )
        columns.column(variable.name, span.low, span.high, span.whole)

    declared = pyo.ComponentMap()
    for suffix in model.component_objects(pyo.Suffix, descend_into=every_level()):
        if suffix.local_name == DECLARED_LIMITS:
            declared.update(suffix)
    theirs = [variable for follower in followers for variable in follower.variables.values()]
    reader = _Reader(variables, theirs, declared)
    aim, constant = reader.terms(objective, objective.expr, int(objective.sense))
    rows = map(reader.row, model.component_data_objects(pyo.Constraint, active=True))
    lps = list(map(reader.follower, followers))
    return Bilevel(columns, aim, constant, int(objective.sense), list(rows), lps), variables


def read_terms(
    components: list[Any], variables: list[Any], theirs: list[Any]
) -> list[tuple[Row, float]]:
    """Further expressions on the same columns, of which `theirs` are the followers'."""
    reader = _Reader(variables, theirs, {})
    return [reader.terms(component, component.expr) for component in components]


class _Reader:
    def __init__(self, variables: list[Any], theirs: list[Any], declared: Any) -> None:
        self._columns = {id(variable): place for place, variable in enumerate(variables)}
        self._followers = set(map(id, theirs))
        self._declared = declared
        # Unlike generate_standard_repn, it expands a named expression only once.
        self._visitor = QuadraticRepnVisitor({}, var_recorder=OrderedVarRecorder({}, {}, None))

    def follower(self, follower: Follower) -> FollowerLP:
        aim = follower.objective
        objective, _ = self.terms(aim, aim.expr, int(aim.sense), replying=True)
        rows = list(map(self.row, follower.rows))
        for row in rows:
            if row.products:
                raise UnsupportedModel(
                    f"{row.name} multiplies one of the leader's variables by one of the "
                    "follower's. A follower may do that only in its objective."
                )
        columns = [self._column(variable, aim) for variable in follower.variables.values()]
        components = (*follower.rows, *follower.variables.values())
        keys: list[str | int] = [*(row.name for row in rows), *columns]
        declared = {
            key: proof
            for key, component in zip(keys, components, strict=True)
            if (proof := self._declared_limit(component))
        }
        return FollowerLP(follower.block.name, sorted(columns), objective, rows, declared)

    def row(self, constraint: Any) -> Row:
        row, constant = self.terms(constraint, constraint.body)
        least, most = limits_of(constraint)
        lower = -math.inf if least is None else least - constant
        upper = math.inf if most is None else most - constant
        return Row(row.name, row.linear, row.products, lower, upper)

    def terms(
        self, owner: Any, expression: Any, weight: int = 1, replying: bool = False
    ) -> tuple[Row, float]:
        """The terms and the constant. A follower that is `replying` ignores the leader's own."""
        form, variables = self._expanded(owner, expression), self._visitor.var_map
        if form.nonlinear is not None:
            used = list(identify_variables(form.nonlinear, include_fixed=False))
            if not replying or any(id(variable) in self._followers for variable in used):
                raise _nonlinear(owner, f"a nonlinear term in {listed(v.name for v in used)}")

        linear = {
            self._column(variables[key], owner): weight * float(value)
            for key, value in form.linear.items()
            if value and (not replying or key in self._followers)
        }
        products: dict[tuple[int, int], float] = {}
        for keys, value in (form.quadratic or {}).items():
            one, other = keys[::-1] if keys[0] in self._followers else keys
            if not value or (replying and other not in self._followers):
                continue
            if one in self._followers or other not in self._followers:
                whose = "the followers'" if one in self._followers else "no active follower's"
                term = f"{variables[one].name}*{variables[other].name}"
                raise _nonlinear(owner, f"the term {term}, whose factors are {whose}")
            key = self._column(variables[one], owner), self._column(variables[other], owner)
            products[key] = products.get(key, 0) + weight * float(value)
        products = {key: value for key, value in products.items() if value}
        return Row(owner.name, linear, products), weight * float(form.constant)

    def _expanded(self, owner: Any, expression: Any) -> Any:
        try:
            form = self._visitor.walk_expression(expression)
        except (ArithmeticError, ValueError) as error:
            raise InputError(f"{owner.name} cannot be evaluated: {error}") from None
        total = form.constant + sum(form.linear.values()) + sum((form.quadratic or {}).values())
        if not isinstance(total, Real) or not math.isfinite(total):
            raise InputError(f"{owner.name} has a coefficient that is not a finite number.")
        return form

    def _column(self, variable: Any, owner: Any) -> int:
        try:
            return self._columns[id(variable)]
        except KeyError:
            raise UnsupportedModel(
                f"{owner.name} uses {variable.name}, which is not part of this model."
            ) from None

    def _declared_limit(self, component: Any) -> Proof | None:
        given = self._declared.get(component, self._declared.get(component.parent_component()))
        match given:
            case None:
                return None
            case (Real() as limit, str(reason)) if 0 <= float(limit) < math.inf and reason.strip():
                return Proof(float(limit), f"declared: {reason}")
        raise InputError(
            f"{DECLARED_LIMITS}[{component.name}] must be a number that is 0 or more and its "
            'reason, as in (50, "no road costs more").'
        )


def _nonlinear(owner: Any, term: str) -> UnsupportedModel:
    return UnsupportedModel(
        f"{owner.name} has {term}. The only products that are solved are those of a leader's "
        "variable and a follower's. Fix a factor, or rewrite the term with binaries."
    )
