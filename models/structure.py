"""What every reader of a Pyomo model asks first: is all of it understood, and what is its aim?"""

import sys
from collections.abc import Iterator

import pyomo.environ as pyo
from pyomo.common.errors import InvalidConstraintError
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData
from pyomo.core.expr import NumericValue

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


def sole_objective(model: pyo.Model) -> pyo.Objective:
    """The objective of a built model that has one, and only variables, rows and followers."""
    if not isinstance(model, pyo.Block) or model.is_indexed():
        raise InputError(f"Expected a Pyomo model, not {type(model).__name__}. Use tariffopt.load.")
    if not model.is_constructed():
        raise InputError("The model has no data yet. Use tariffopt.load or create_instance.")
    for kind in model.collect_ctypes() - _ALGEBRAIC - set(_follower_types()):
        component = next(model.component_data_objects(kind, active=True), None)
        if component is not None:
            raise UnsupportedModel(
                f"{component.name} is a {kind.__name__}, which is not read. Rewrite it as linear "
                "constraints, by hand or with a Pyomo transformation."
            )
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        found = listed(objective.name for objective in objectives) or "none"
        owner = "The model" if model.parent_block() is None else model.name
        raise UnsupportedModel(f"{owner} needs one active objective, and has: {found}.")
    return objectives[0]


def bounded_body(row: ConstraintData) -> tuple[float | None, NumericValue, float | None]:
    try:
        return row.to_bounded_expression(evaluate_bounds=True)
    except InvalidConstraintError:
        raise UnsupportedModel(
            f"{row.name} has two limits, and a variable in one of them. Write it as two rows."
        ) from None


def submodels(block: pyo.Block) -> Iterator[pyo.Block]:
    """The active followers of a model."""
    for kind in _follower_types():
        yield from block.component_data_objects(kind, active=True)


def every_level() -> tuple[type, ...]:
    """The `descend_into` of a traversal that enters followers too."""
    return (pyo.Block, *_follower_types())


def variables_of(model: pyo.Model) -> Iterator[VarData]:
    return model.component_data_objects(pyo.Var, descend_into=every_level())


def _follower_types() -> tuple[type, ...]:
    # PAO takes a second to import, and no model has a SubModel before then.
    components = sys.modules.get("pao.pyomo.components")
    return (components.SubModel,) if components else ()
