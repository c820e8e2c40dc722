"""The part of a plan_switching model that follows the contract's age."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from tariffopt.models.built import first_changed, recorded_formulas
from tariffopt.models.curve import Floats
from tariffopt.models.errors import UnsupportedModel
from tariffopt.solvers.algebra.structure import Algebra


def contract_rows(algebra: Algebra) -> set[int]:
    """The `id` of each row whose meaning is known, once all are seen to be as declared."""
    m = algebra.model
    if (row := first_changed(m)) is not None:
        raise UnsupportedModel(f"{row.name} is not as declared.")
    for variable, most in _variables(m):
        if variable.fixed or algebra.span_of(variable)[:2] != (0, most):
            raise UnsupportedModel(
                f"{variable.name} is fixed or bounded anew. Only on_variable may be."
            )
    return recorded_formulas(m)


def take_contract_costs(algebra: Algebra, costs: dict[int, float]) -> tuple[Floats, Floats]:
    """Remove those of `fixed_for` and `leaves` from the objective's, and give them as tables."""
    m, column = algebra.model, algebra.column
    fixed, leaving = (
        np.array([costs.pop(column[id(v)]) for v in part.values()]).reshape(len(m.MONTHS), -1)
        for part in (m.fixed_for, m.leaves)
    )
    return fixed, leaving


def _variables(m: pyo.Model) -> Iterator[tuple[Any, int]]:
    yield from ((variable, 1) for variable in m.fixed_for.values())
    yield from ((v, int(m.terms.may_leave(n))) for (_, n), v in m.leaves.items())
