"""Plain data written back as Pyomo's variables and rows."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.var import VarData
from pyomo.core.expr import NumericValue
from scipy import sparse

from tariffopt.solvers.algebra.form import Form
from tariffopt.solvers.linear.program import Draft, Linear


def new_block(model: pyo.Model, name: str) -> pyo.Block:
    model.add_component(unique_component_name(model, name), block := pyo.Block(concrete=True))
    return block


def write_draft(
    block: pyo.Block, draft: Draft, variables: Sequence[VarData], aim: Form, sense: int
) -> None:
    """Give a block `added`, `row` and `objective`. The draft's first columns are `variables`."""
    first = len(variables)
    added = {name: first + j for j, name in enumerate(_distinct(draft.names[first:]))}
    block.added = pyo.Var(
        list(added),
        within=lambda _, name: _domain(draft, added[name]),
        bounds=lambda _, name: (draft.lower[added[name]], draft.upper[added[name]]),
    )
    columns = [*variables, *block.added.values()]
    rows = dict(zip(_distinct(row.origin for row in draft.rows), draft.rows, strict=True))

    @block.Constraint(list(rows))
    def row(_: pyo.Block, name: str) -> Any:
        row = rows[name]
        if any(row.linear.values()) and not row.is_free:
            return limited(expression_of(row.linear, columns), row.lower, row.upper)
        return pyo.Constraint.Skip if row.lower <= 0 <= row.upper else pyo.Constraint.Infeasible

    signed = Form().add(aim, sense)
    products = sum(w * columns[j] * columns[k] for (j, k), w in signed.products.items())
    total = expression_of(signed.linear, columns) + products + signed.constant
    block.objective = pyo.Objective(expr=total, sense=sense)


def row_terms(matrix: sparse.csr_array, row: int) -> dict[int, float]:
    span = slice(*matrix.indptr[row : row + 2])
    return dict(zip(matrix.indices[span].tolist(), matrix.data[span], strict=True))


def expression_of(terms: Linear, columns: Sequence[VarData]) -> NumericValue:
    return pyo.quicksum(float(value) * columns[j] for j, value in terms.items() if value)


def limited(body: NumericValue, lower: float, upper: float) -> tuple[Any, ...]:
    """A row, as Pyomo's constraints take one."""
    if lower == upper:
        return body, float(lower)
    return (
        None if math.isinf(lower) else float(lower),
        body,
        None if math.isinf(upper) else float(upper),
    )


def _domain(draft: Draft, j: int) -> pyo.Set:
    binary = draft.lower[j] >= 0 and draft.upper[j] <= 1
    return (pyo.Binary if binary else pyo.Integers) if draft.whole[j] else pyo.Reals


def _distinct(names: Iterable[object]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for name in map(str, names):
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct
