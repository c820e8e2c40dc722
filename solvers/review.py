"""Putting an answer through the check, and adding what follows from its values."""

import warnings
from dataclasses import replace

import pyomo.environ as pyo

from tariffopt.models.check import check_values, replies_of
from tariffopt.models.errors import listed
from tariffopt.models.structure import every_level, sole_objective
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


def clear_suffixes(model: pyo.Model, solver: str) -> None:
    """No multipliers are given, so a suffix that asks for them is emptied, with a warning."""
    suffixes = model.component_objects(pyo.Suffix, active=True, descend_into=every_level())
    asking = [suffix for suffix in suffixes if suffix.import_enabled()]
    if not asking:
        return
    for suffix in asking:
        suffix.clear_all_values()
    message = (
        f"{solver} leaves the suffix {listed(suffix.name for suffix in asking)} empty. For the "
        'duals of a linear model, use Pyomo\'s own SolverFactory("highs").'
    )
    warnings.warn(message, stacklevel=3)
