"""A whole model as plain data, at the present values of its parameters and fixed variables."""

from collections.abc import Iterable
from dataclasses import dataclass

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from tariffopt.models.errors import UnsupportedModel, listed
from tariffopt.solvers.algebra.form import Form, Row
from tariffopt.solvers.algebra.span import Span


@dataclass(frozen=True)
class Level:
    """A follower. It sets its `columns` so as to minimise its objective within its rows."""

    block: BlockData
    columns: list[int]
    objective: Row
    rows: list[Row]

    def stakes(self) -> Row:
        """Its objective without what it cannot change."""
        aim, own = self.objective.expanded(), set(self.columns)
        return Row(
            {j: weight for j, weight in aim.linear.items() if j in own},
            {pair: weight for pair, weight in aim.products.items() if not own.isdisjoint(pair)},
            [term for term in aim.terms if not own.isdisjoint(term.columns())],
            origin=aim.origin,
        )


@dataclass(frozen=True)
class Algebra:
    """Minimise the objective over the spans and the rows, with each follower at its best.

    Solvers share one, so none may change it.
    """

    model: pyo.Model  # for a family that finds its parts by name
    variables: list[VarData]  # by column
    column: dict[int, int]  # by the variable's `id`, since variables do not hash
    spans: list[Span]
    sense: int  # the model's own objective is sense · objective
    objective: Row
    rows: list[Row]  # each with its constant moved into its limits
    followers: list[Level]

    def span_of(self, variable: VarData) -> Span:
        if (j := self.column.get(id(variable))) is None:
            return Span(variable.value, variable.value, whole=False)  # it is fixed
        return self.spans[j]

    def names_in(self, form: Form) -> str:
        return listed(self.variables[j].name for j in form.columns())

    def require_one_level(self) -> None:
        """For a solver that would otherwise pass over the followers in silence."""
        if self.followers:
            raise UnsupportedModel(
                f"{self.followers[0].block.name} is a follower (a SubModel), and this solver knows "
                "one level only. Use mixmip, whose option mip_solver takes any MIP solver."
            )

    def require_no_gaps(self, columns: Iterable[int]) -> None:
        for j in columns:
            if self.spans[j].members is not None:
                raise UnsupportedModel(
                    f"{self.variables[j].name} has the domain {self.variables[j].domain.name}, "
                    "which has gaps. Give it a binary for each value."
                )
