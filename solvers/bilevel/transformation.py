"""`tariffopt.mixmip`: a bilevel model as a plain MIP, to print, export or give to any solver."""

from collections import Counter
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from tariffopt.models.errors import UnsupportedModel
from tariffopt.models.structure import sole_objective
from tariffopt.solvers.answer import NoAnswer
from tariffopt.solvers.bilevel.big_m import (
    Limits,
    add_switch,
    forced_limits,
    needs_no_binary,
    proved_limits,
)
from tariffopt.solvers.bilevel.conditions import Conditions, optimality_conditions
from tariffopt.solvers.bilevel.plugin import BIG_M
from tariffopt.solvers.bilevel.reader import DECLARED_LIMITS, read_bilevel
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.linear.program import combined
from tariffopt.solvers.linear.pyomo_engine import expression_of, limited
from tariffopt.solvers.rewriting import Rewriting, retire_levels


class MixMIP(Rewriting):
    """Replace each follower by its optimality conditions, with big-Ms that are proved.

    The MIP is in the block `mixmip`, on the model's own variables and at the parameters' present
    values. Its `big_m` and `origin` list each M and its proof.
    """

    def check_applies(self, model: Any, big_m: float | None = None) -> None:
        """Raise UnsupportedModel if the model cannot be rewritten."""
        _prepared(model, big_m)

    def _apply_to(self, model: Any, big_m: float | None = None) -> None:
        conditions, limits, variables = _prepared(model, big_m)
        problem, draft = conditions.problem, conditions.draft
        for each in limits:
            add_switch(draft, each)
        sense = sole_objective(model).sense
        retire_levels(model)

        mip = pyo.Block(concrete=True)
        model.add_component(unique_component_name(model, "mixmip"), mip)
        added = dict(zip(_distinct(draft.names), range(len(draft.names)), strict=True))
        added = {name: j for name, j in added.items() if j >= len(variables)}
        mip.added = pyo.Var(
            list(added),
            within=lambda _, name: pyo.Binary if draft.whole[added[name]] else pyo.Reals,
            bounds=lambda _, name: (draft.lower[added[name]], draft.upper[added[name]]),
            doc="Multipliers, slacks, and binaries that say which rows bind",
        )
        columns = [*variables, *mip.added.values()]
        names = _distinct([name for name, *_ in draft.rows])
        rows = {name: row[1:] for name, row in zip(names, draft.rows, strict=True)}

        @mip.Constraint(names, doc="The rows of both levels, stationarity, and complementarity")
        def row(_: Any, name: str) -> Any:
            terms, lower, upper = rows[name]
            if any(terms.values()):
                return limited(expression_of(terms, columns), lower, upper)
            return pyo.Constraint.Skip if lower <= 0 <= upper else pyo.Constraint.Infeasible

        aim = expression_of(combined((problem.sense, conditions.objective)), columns)
        mip.objective = pyo.Objective(expr=aim + problem.sense * problem.constant, sense=sense)
        listing = {(m["pair"], m["side"]): m for each in limits for m in each.listing()}
        for name, key in (("big_m", "value"), ("origin", "origin")):
            values = {index: entry[key] for index, entry in listing.items()}
            mip.add_component(name, pyo.Param(list(listing), initialize=values, within=pyo.Any))


def _prepared(model: Any, big_m: float | None) -> tuple[Conditions, list[Limits], list[Any]]:
    try:
        problem, variables = read_bilevel(model)
    except NoAnswer as end:
        raise UnsupportedModel(str(end)) from None
    conditions = optimality_conditions(problem)
    if big_m is not None:
        return conditions, forced_limits(conditions, BIG_M.read(big_m, "mixmip")), variables
    limits = proved_limits(conditions, Deadline())
    for each in limits:
        if not needs_no_binary(each) and not (each.slack and each.multiplier):
            side, way_out = "slack", "Bound the variables"
            if each.slack:
                side, way_out = "multiplier", f"Bound the prices, declare a {DECLARED_LIMITS}"
            raise UnsupportedModel(
                f"No big-M could be proved for the {side} of {each.pair.name}. {way_out}, or use "
                "the solver mixmip, which branches on such a pair."
            )
    return conditions, limits, variables


def _distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct
