"""What a result keeps of its model, so that its page stays true when the model changes."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import pyomo.environ as pyo

from tariffopt.core.problems import problem_of
from tariffopt.models.reference import index_names, unit_of
from tariffopt.models.structure import sole_objective


@dataclass(frozen=True)
class Label:
    index: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Backdrop:
    unit: str = ""  # of the objective
    maximises: bool = False
    labels: Mapping[str, Label] = field(default_factory=dict)  # of the solution's components
    view: str | None = None  # the module that knows `facts`
    facts: Any = None


def backdrop_of(model: Any, solution: Mapping[str, Any]) -> Backdrop:
    objective, problem = sole_objective(model), problem_of(model)
    labels = {name: _label(model.find_component(name)) for name in solution}
    general = unit_of(objective.parent_component()), objective.sense == pyo.maximize, labels
    if solution and problem and problem.view:
        # A variant that drops or reshapes a part of its problem gets the general page.
        with suppress(AttributeError, LookupError, TypeError, ValueError):
            return Backdrop(*general, problem.view, import_module(problem.view).facts_of(model))
    return Backdrop(*general)


def _label(component: Any) -> Label:
    if component is None:
        return Label()
    # A list that was given as an index has only a made-up name.
    named = (n for n in index_names(component) if component.parent_block().component(n) is not None)
    return Label(", ".join(named), unit_of(component))
