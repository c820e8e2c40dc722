"""Names for what Pyomo's rules take and give."""

from collections.abc import Hashable
from typing import TypeAlias

from pyomo.core.expr import NumericValue, RelationalExpression

Label: TypeAlias = Hashable  # a member of a set
Amount: TypeAlias = NumericValue | float
Relation: TypeAlias = RelationalExpression | tuple  # or (lower, body, upper)
