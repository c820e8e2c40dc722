"""tou_pricing as a selection: a policy for each class, with its customers' reply to each."""

import math
from typing import Any

import numpy as np
from pyomo.core.base.var import VarData

from tariffopt.models.curve import Floats
from tariffopt.models.errors import UnsupportedModel
from tariffopt.models.tou_pricing.data import MAX_POLICIES
from tariffopt.models.traits import declared_by
from tariffopt.solvers.algebra.reader import Source
from tariffopt.solvers.algebra.structure import Algebra, Level
from tariffopt.solvers.selection.shape import Group, Reading, read_selection
from tariffopt.solvers.town.replies import tabulate_replies


def read_policies(source: Source) -> Reading:
    m = source.model
    if declared_by(m) != "tou_pricing" or m.component("price") is None:
        raise UnsupportedModel("It is no variant of tou_pricing.")
    algebra = source.algebra()
    followers, groups = _followers_by_class(algebra), []
    for c in m.CLASSES:
        prices = [m.price[c, t] for t in m.PERIODS]
        policies = _policies(algebra, prices)
        tables = list(zip(prices, policies.T, strict=True))
        by_column = {algebra.column[id(v)]: table for v, table in tables if not v.fixed}
        for follower in followers[c] if len(policies) else ():
            use = tabulate_replies(follower, algebra, by_column, len(policies))
            tables += zip(
                (algebra.variables[j] for j in follower.columns), use.T.copy(), strict=True
            )
        groups.append(Group(str(c), c, np.ones(len(policies), dtype=bool), tables))
    return read_selection(algebra, groups)


def _followers_by_class(algebra: Algebra) -> dict[Any, list[Level]]:
    m = algebra.model
    class_of = {algebra.column.get(id(price)): c for (c, _), price in m.price.items()}
    found: dict[Any, list[Level]] = {c: [] for c in m.CLASSES}
    for follower in algebra.followers:
        classes = {class_of[j] for j in follower.objective.columns() if j in class_of}
        if len(classes) > 1:
            raise UnsupportedModel(
                f"{follower.objective.name} has the prices of several classes. Give it one's."
            )
        own = (algebra.variables[j].index() for j in follower.columns[:1])
        # With all its prices fixed, a follower goes with the class whose use it sets.
        classes = classes or {key[0] for key in own if isinstance(key, tuple) and key[0] in found}
        found[classes.pop() if classes else m.CLASSES.first()].append(follower)
    return found


def _policies(algebra: Algebra, prices: list[VarData]) -> Floats:
    """A row for each that the prices' domains and bounds allow."""
    m, spans = algebra.model, list(map(algebra.span_of, prices))
    if m.POLICIES:
        table = np.array([[m.policy_price[k, t] for t in m.PERIODS] for k in m.POLICIES], float)
        allowed = [span.holds(column) for span, column in zip(spans, table.T, strict=True)]
        return table[np.all(allowed, axis=0)]
    for price, span in zip(prices, spans, strict=True):
        if span.size > MAX_POLICIES and not price.fixed:
            raise UnsupportedModel(f"{price.name} needs a domain of few values, such as PRICES.")
    choices = [span.points() for span in spans]
    if math.prod(map(len, choices)) > MAX_POLICIES:
        raise UnsupportedModel(f"price has over {MAX_POLICIES:,} policies for a class. Narrow it.")
    return np.stack(np.meshgrid(*choices, indexing="ij"), axis=-1).reshape(-1, len(prices))
