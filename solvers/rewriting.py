"""The base of a transformation: it says if it applies, rewrites, and carries a solution back."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.base import Transformation

from tariffopt.models.errors import UnsupportedModel
from tariffopt.models.structure import every_level, submodels, variables_of
from tariffopt.solvers.algebra.reader import Source
from tariffopt.solvers.answer import ending_as
from tariffopt.solvers.reach import narrowed


class Rewriting(Transformation):
    """A subclass gives `prepare`, which changes nothing and may refuse, and `write`."""

    def check_applies(self, model: pyo.Model, *options: Any, **named: Any) -> None:
        """Raise UnsupportedModel if the model cannot be rewritten."""
        with ending_as(UnsupportedModel):
            self.prepare(narrowed(Source(model)), *options, **named)

    def _apply_to(self, model: pyo.Model, **options: Any) -> None:
        with ending_as(UnsupportedModel):
            self.write(model, self.prepare(narrowed(Source(model)), **options))

    def carry_back(self, rewritten: pyo.Model, original: pyo.Model) -> None:
        """Copy a solution from the model that `create_using` made into the original."""
        for variable in variables_of(original):
            if not variable.fixed:
                variable.set_value(rewritten.find_component(variable).value, skip_validation=True)


def retire_levels(model: pyo.Model) -> None:
    """Leave the variables, and nothing that a single-level solver would misread."""
    kinds = (pyo.Constraint, pyo.Objective)
    for component in list(model.component_objects(kinds, descend_into=every_level())):
        component.deactivate()
    for follower in list(submodels(model)):
        follower.parent_block().reclassify_component_type(follower, pyo.Block)
