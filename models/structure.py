"""What every reader of a Pyomo model asks first: is all of it understood, and what is its aim?"""

from typing import Any

import pyomo.environ as pyo

from tariffopt.models.errors import InputError, UnsupportedModel, listed

_ALGEBRAIC = frozenset(
    {
        pyo.Block,
        pyo.BuildAction,
        pyo.BuildCheck,
        pyo.Constraint,
        pyo.Expression,
        pyo.ExternalFunction,
        pyo.Objective,
        pyo.Param,
        pyo.RangeSet,
        pyo.Set,
        pyo.SetOf,
        pyo.Suffix,
        pyo.Var,
    }
)


def sole_objective(model: Any) -> Any:
    """The objective of a built model that has one, and nothing but variables and constraints."""
    if not isinstance(model, pyo.Block) or model.is_indexed():
        raise InputError(f"Expected a Pyomo model, not {type(model).__name__}. Use tariffopt.load.")
    if not model.is_constructed():
        raise InputError("The model has no data yet. Use tariffopt.load or create_instance.")
    for kind in model.collect_ctypes() - _ALGEBRAIC:
        component = next(model.component_data_objects(kind, active=True), None)
        if component is not None:
            raise UnsupportedModel(
                f"{component.name} is a {kind.__name__}, which is not read. Rewrite it as linear "
                "constraints, by hand or with a Pyomo transformation, and highs takes it."
            )
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        found = listed(objective.name for objective in objectives) or "none"
        raise UnsupportedModel(f"The model needs one active objective, and has: {found}.")
    return objectives[0]
