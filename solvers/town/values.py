"""Which values a variable may take."""

from typing import Any

import numpy as np

from tariffopt.models.curve import Floats
from tariffopt.solvers.separable.cost import SLACK
from tariffopt.solvers.separable.reader import span_of


def may_take(variable: Any, values: Floats) -> np.ndarray:
    if variable.fixed:
        return abs(values - variable.value) <= SLACK
    span = span_of(variable)
    allowed = (values >= span.low - SLACK) & (values <= span.high + SLACK)
    if span.members is not None:
        return allowed & np.isin(values, span.members)
    return allowed & (values % 1 == 0) if span.whole else allowed
