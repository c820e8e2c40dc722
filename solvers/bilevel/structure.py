"""A bilevel problem as plain data. Every objective is minimised."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from tariffopt.solvers.linear.program import Draft, Linear

Products = Mapping[tuple[int, int], float]  # by the leader's column and a follower's


@dataclass(frozen=True)
class Row:
    """lower ≤ linear + products ≤ upper. An objective is a Row with no limits."""

    name: str
    linear: Linear
    products: Products = field(default_factory=dict)
    lower: float = -math.inf
    upper: float = math.inf


@dataclass(frozen=True)
class Proof:
    """A limit, and why it holds."""

    value: float
    origin: str


@dataclass(frozen=True)
class FollowerLP:
    name: str
    columns: list[int]
    objective: Row  # without the terms that the follower cannot change
    rows: list[Row]
    declared: Mapping[str | int, Proof]  # limits on multipliers, by row name or by column

    def costs(self) -> dict[int, tuple[float, dict[int, float]]]:
        """Each column's cost: a constant, and a coefficient for each of the leader's columns."""
        costs: dict[int, tuple[float, dict[int, float]]] = {
            column: (self.objective.linear.get(column, 0), {}) for column in self.columns
        }
        for (leader, own), value in self.objective.products.items():
            costs[own][1][leader] = value
        return costs


@dataclass(frozen=True)
class Bilevel:
    columns: Draft  # the variables of both levels, and no rows
    objective: Row
    constant: float
    sense: float  # the model's own objective is sense · (objective + constant)
    rows: list[Row]
    followers: list[FollowerLP]

    def owners(self) -> dict[int, FollowerLP]:
        return {column: each for each in self.followers for column in each.columns}

    def high_point(self) -> Draft:
        """The linear rows of both levels, with no regard to what the followers want."""
        draft = self.columns.copy()
        for row in (*self.rows, *(row for each in self.followers for row in each.rows)):
            if not row.products:
                draft.row(row.name, row.linear, row.lower, row.upper)
        return draft
