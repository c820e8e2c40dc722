"""A two-state problem as plain data, for one household or for many under the same terms.

State 0 is the fixed plan, or a machine that is off, and state 1 the variable plan.
"""

from dataclasses import dataclass, field

import numpy as np

from tariffopt.models.curve import Floats
from tariffopt.models.plan_switching.terms import Terms


@dataclass(frozen=True)
class Switching:
    """An infinite cost forbids."""

    fixed: Floats  # by household, step, and age from 1
    variable: Floats  # by household and step
    leaving: Floats  # by step, and age from 0
    joining: Floats  # by step
    start: int | None  # the state before the first step, if there is one
    terms: Terms = field(default_factory=Terms)
    fee_per_month: float = 0

    @property
    def steps(self) -> int:
        return self.variable.shape[1]

    @property
    def oldest(self) -> int:
        return self.fixed.shape[2]


@dataclass(frozen=True)
class Plans:
    """The states by step, household and run, and the costs by household and run."""

    states: np.ndarray
    costs: Floats
    leads: Floats | None = None
