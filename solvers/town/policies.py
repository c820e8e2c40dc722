"""tou_pricing as a selection: a policy for each class, with its customers' reply to each."""

import math
from typing import Any

import numpy as np
from pyomo.core.expr import identify_variables

from tariffopt.models.bilevel.followers import Follower, followers_of
from tariffopt.models.curve import Floats
from tariffopt.models.errors import UnsupportedModel
from tariffopt.models.structure import sole_objective
from tariffopt.models.tou_pricing.data import MAX_POLICIES
from tariffopt.models.traits import declared_by
from tariffopt.solvers.selection.reader import Group, Reading, read_selection
from tariffopt.solvers.separable.reader import free_variables, span_of
from tariffopt.solvers.town.replies import tabulate_replies
from tariffopt.solvers.town.values import may_take


def read_policies(m: Any) -> Reading:
    sole_objective(m)
    if declared_by(m) != "tou_pricing" or m.component("price") is None:
        raise UnsupportedModel("It is no variant of tou_pricing. Leave the solver out.")
    free_variables(m)  # each fixed one is within its bounds
    followers, groups = _followers_by_class(m), []
    for c in m.CLASSES:
        prices = [m.price[c, t] for t in m.PERIODS]
        policies = _policies(m, prices)
        tables = list(zip(prices, policies.T, strict=True))
        for follower in followers[c] if len(policies) else ():
            use = tabulate_replies(follower, tables[: len(prices)])
            tables += zip(follower.variables.values(), use.T.copy(), strict=True)
        groups.append(Group(str(c), c, np.ones(len(policies), dtype=bool), tables))
    return read_selection(m, groups)


def _followers_by_class(m: Any) -> dict[Any, list[Follower]]:
    class_of = {id(price): c for (c, _), price in m.price.items()}
    found: dict[Any, list[Follower]] = {c: [] for c in m.CLASSES}
    for follower in followers_of(m):
        used = identify_variables(follower.objective.expr)
        classes = {class_of[id(v)] for v in used if id(v) in class_of} or {m.CLASSES.first()}
        if len(classes) > 1:
            raise UnsupportedModel(
                f"{follower.objective.name} has the prices of several classes. Give it one's."
            )
        found[classes.pop()].append(follower)
    return found


def _policies(m: Any, prices: list[Any]) -> Floats:
    """A row for each that the prices' domains and bounds allow."""
    if m.POLICIES:
        table = np.array([[m.policy_price[k, t] for t in m.PERIODS] for k in m.POLICIES], float)
        allowed = [may_take(price, column) for price, column in zip(prices, table.T, strict=True)]
        return table[np.all(allowed, axis=0)]
    choices = list(map(_choices, prices))
    if math.prod(map(len, choices)) > MAX_POLICIES:
        raise UnsupportedModel(f"price has over {MAX_POLICIES:,} policies for a class. Narrow it.")
    return np.stack(np.meshgrid(*choices, indexing="ij"), axis=-1).reshape(-1, len(prices))


def _choices(price: Any) -> Floats:
    if price.fixed:
        return np.array([price.value], dtype=float)
    if (span := span_of(price)).size > MAX_POLICIES:
        raise UnsupportedModel(f"{price.name} needs a domain of few values, such as PRICES.")
    return span.points()
