"""`tariffopt.tabulate`: tou_pricing as a plain MIP, to print, export or give to any solver."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from tariffopt.models.errors import UnsupportedModel
from tariffopt.models.traits import Traits, mark
from tariffopt.solvers.answer import NoAnswer
from tariffopt.solvers.linear.pyomo_engine import expression_of, limited, row_terms
from tariffopt.solvers.rewriting import Rewriting, retire_levels
from tariffopt.solvers.selection.reader import Reading
from tariffopt.solvers.town.policies import read_policies

MAX_BINARIES = 200_000


class Tabulate(Rewriting):
    """Replace the followers by a binary for each class and policy that its own rows allow.

    The MIP is in the block `selection`, at the parameters' present values. It sets `price` and
    `use` as well.
    """

    def check_applies(self, model: Any) -> None:
        """Raise UnsupportedModel if the model cannot be rewritten."""
        _prepared(model)

    def _apply_to(self, model: Any) -> None:
        reading = _prepared(model)
        selection, pairs = reading.selection, list(zip(reading.groups, reading.kept, strict=True))
        program = selection.mip(np.arange(len(selection.program.cost)))
        retire_levels(model)
        mark(model, None, Traits())  # it is a plain MIP from here on

        block = pyo.Block(concrete=True)
        model.add_component(unique_component_name(model, "selection"), block)
        policies = [(group.name, k) for group, kept in pairs for k in kept.tolist()]
        block.policy = pyo.Var(policies, within=pyo.Binary, doc="1 for the class's policy")
        columns = [*block.policy.values(), *reading.extras]
        block.row = pyo.ConstraintList(doc="The town's limits, and one policy for each class")
        for row, limits in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
            body = expression_of(row_terms(program.matrix, row), columns) + 0 * columns[0]
            block.row.add(limited(body, *limits))
        block.outcome = pyo.ConstraintList(doc="Each price and use is that of the policy")
        for place, (group, kept) in enumerate(pairs):
            own = columns[selection.span(place)]
            for variable, table in group.tables:
                if not variable.fixed:
                    variable.domain = pyo.Reals
                    block.outcome.add(variable == expression_of(dict(enumerate(table[kept])), own))
        aim = expression_of(dict(enumerate(reading.sense * program.cost)), columns)
        block.objective = pyo.Objective(
            expr=aim + reading.sense * program.constant, sense=reading.sense
        )


def _prepared(model: Any) -> Reading:
    try:
        reading = read_policies(model)
    except NoAnswer as end:
        raise UnsupportedModel(str(end)) from None
    if (count := reading.selection.options) > MAX_BINARIES:
        raise UnsupportedModel(
            f"The MIP would have {count:,} binaries, and the limit is {MAX_BINARIES:,}. "
            "Use the solver policy_search."
        )
    return reading
