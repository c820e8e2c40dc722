"""Putting an answer through the check, and adding what follows from its values."""

from dataclasses import replace

import pyomo.environ as pyo

from tariffopt.models.check import check_values, replies_of
from tariffopt.models.structure import sole_objective
from tariffopt.models.traits import Traits
from tariffopt.solvers.answer import Answer


def reviewed(model: pyo.Model, answer: Answer, traits: Traits | None = None) -> Answer:
    """The answer, whose values are in the model, or no solution if it fails the check."""
    replies = replies_of(model)
    verdict = check_values(model, answer.objective, answer.bound, replies, answer.details)
    if not verdict.verified:
        message = f"The answer failed the check: {' '.join(verdict.violations[:3])}"
        return Answer("no_solution", details={**answer.details, "message": message})
    figures = traits.summarise(model, replies) if traits and traits.summarise else {}
    if replies and not figures and not replies.by_tangents:
        figures = {"worst_tie_objective": replies.worst(sole_objective(model))}
    return replace(answer, details={**answer.details, **figures})
