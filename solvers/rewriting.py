"""The base of a transformation: it says if it applies, rewrites, and carries a solution back."""

from typing import Any

from pyomo.core.base import Transformation

from tariffopt.models.structure import variables_of


class Rewriting(Transformation):
    def carry_back(self, rewritten: Any, original: Any) -> None:
        """Copy a solution from the model that `create_using` made into the original."""
        for variable in variables_of(original):
            if not variable.fixed:
                variable.set_value(rewritten.find_component(variable).value, skip_validation=True)
