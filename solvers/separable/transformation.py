"""`tariffopt.piecewise`: an exact linear model, for any LP or MIP solver."""

import math

import pyomo.environ as pyo

from tariffopt.solvers.algebra.reader import Source
from tariffopt.solvers.algebra.structure import Algebra
from tariffopt.solvers.linear.writing import new_block, write_draft
from tariffopt.solvers.rewriting import Rewriting
from tariffopt.solvers.separable.linear_form import LinearForm


class Piecewise(Rewriting):
    """Replace each nonlinear term in one whole-number variable by a piecewise-linear one.

    A convex term becomes a variable above its chords; any other gets a binary per value. The new
    objective and rows are in the block `piecewise`, at the parameters' present values.
    """

    def prepare(self, source: Source) -> tuple[Algebra, LinearForm]:
        return source.algebra(), LinearForm(source.algebra(), lazy=False)

    def write(self, model: pyo.Model, prepared: tuple[Algebra, LinearForm]) -> None:
        algebra, form = prepared
        for row in (algebra.objective, *(row for row in algebra.rows if not row.is_linear)):
            row.origin.deactivate()
        for variable, span in zip(algebra.variables, algebra.spans, strict=True):
            if variable.domain.isfinite() and variable.domain is not pyo.Binary:
                variable.domain = pyo.Integers if span.whole else pyo.Reals
                variable.bounds = (span.low, span.high)
            elif variable.ub is None and span.high < math.inf:
                variable.setub(span.high)
        del form.draft.rows[: form.linear_rows]  # the model keeps its own
        block = new_block(model, "piecewise")
        write_draft(block, form.draft, algebra.variables, form.objective, algebra.sense)
