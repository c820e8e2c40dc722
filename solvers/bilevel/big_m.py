"""A binary for each complementarity pair, with a big-M on either side that is proved."""

from dataclasses import dataclass
from typing import Any

from tariffopt.solvers.bilevel.conditions import Conditions, Pair
from tariffopt.solvers.bilevel.multipliers import multiplier_limits
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.linear.program import Draft
from tariffopt.solvers.linear.ranges import Proof


@dataclass(frozen=True)
class Limits:
    """The big-Ms of a pair, or None where there is no proof."""

    pair: Pair
    slack: Proof | None
    multiplier: Proof | None

    def listing(self) -> list[dict[str, Any]]:
        sides = (("slack", self.slack), ("multiplier", self.multiplier))
        return [
            {"pair": self.pair.name, "side": side, "value": proof.value, "origin": proof.origin}
            for side, proof in sides
            if proof
        ]


def proved_limits(conditions: Conditions, deadline: Deadline) -> list[Limits]:
    problem = conditions.problem
    ranges = conditions.ranges.until(deadline)
    slacks: dict[int, Proof] = {}
    multipliers: dict[int, Proof] = {}
    for follower, own in zip(problem.followers, conditions.of_follower, strict=True):
        deadline.enforce()
        multipliers |= multiplier_limits(follower, own, ranges, deadline)
        for each in own:
            if not each.equality and (proof := ranges.most(each.terms, -each.least)):
                slacks[each.multiplier] = Proof(max(proof.value, 0), proof.origin)
    return [
        Limits(pair, slacks.get(pair.multiplier), multipliers.get(pair.multiplier))
        for pair in conditions.pairs
    ]


def forced_limits(conditions: Conditions, big_m: float) -> list[Limits]:
    guess = Proof(big_m, "forced by the option big_m, and not proved")
    return [Limits(pair, guess, guess) for pair in conditions.pairs]


def needs_no_binary(limits: Limits) -> bool:
    """True where one side can only be 0."""
    return any(proof and not proof.value for proof in (limits.slack, limits.multiplier))


def add_switch(draft: Draft, limits: Limits) -> int | None:
    """Make the draft keep a pair. Returns the column that is 1 where it binds, if one is added."""
    pair, slack, multiplier = limits.pair, limits.slack, limits.multiplier
    offset = pair.side * pair.at
    if multiplier and not multiplier.value:
        draft.upper[pair.multiplier] = 0
        return None
    if slack and not slack.value:
        draft.row(f"slack limit of {pair.name}", {pair.column: pair.side}, upper=offset)
        return None

    assert slack is not None
    assert multiplier is not None
    most = multiplier.value
    draft.upper[pair.multiplier] = most
    if draft.whole[pair.column] and draft.upper[pair.column] - draft.lower[pair.column] <= 1:
        # The slack is itself a binary.
        terms = {pair.multiplier: 1, pair.column: pair.side * most}
        draft.row(f"multiplier limit of {pair.name}", terms, upper=most * (1 + offset))
        return None
    binds = draft.column(f"{pair.name} binds", 0, 1, whole=True)
    draft.row(f"multiplier limit of {pair.name}", {pair.multiplier: 1, binds: -most}, upper=0)
    terms = {pair.column: pair.side, binds: slack.value}
    draft.row(f"slack limit of {pair.name}", terms, upper=slack.value + offset)
    return binds
