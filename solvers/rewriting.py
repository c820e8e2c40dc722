"""The base of a transformation: it says if it applies, rewrites, and carries a solution back."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.base import Transformation

from tariffopt.models.structure import every_level, submodels, variables_of


class Rewriting(Transformation):
    def carry_back(self, rewritten: Any, original: Any) -> None:
        """Copy a solution from the model that `create_using` made into the original."""
        for variable in variables_of(original):
            if not variable.fixed:
                variable.set_value(rewritten.find_component(variable).value, skip_validation=True)


def retire_levels(model: Any) -> None:
    """Leave the variables, and nothing that a single-level solver would misread."""
    kinds = (pyo.Constraint, pyo.Objective)
    for component in list(model.component_objects(kinds, descend_into=every_level())):
        component.deactivate()
    for follower in list(submodels(model)):
        follower.parent_block().reclassify_component_type(follower, pyo.Block)
