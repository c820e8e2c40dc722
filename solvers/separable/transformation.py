"""`tariffopt.piecewise`: an exact linear model, for any LP or MIP solver."""

from typing import Any

from tariffopt.solvers.rewriting import Rewriting
from tariffopt.solvers.separable.linear_form import LinearForm


class Piecewise(Rewriting):
    """Replace each nonlinear term in one whole-number variable by a piecewise-linear one.

    A convex term becomes a variable above its chords; any other gets a binary per value. The new
    objective and rows are in the block `piecewise`, at the parameters' present values.
    """

    def check_applies(self, model: Any) -> None:
        """Raise UnsupportedModel if the model cannot be rewritten."""
        LinearForm(model, lazy=False)

    def _apply_to(self, model: Any) -> None:
        LinearForm(model, lazy=False).build()

    def relaxation(self, model: Any) -> LinearForm:
        """Rewrite the model in place with few pieces, to be tightened between solves."""
        form = LinearForm(model, lazy=True)
        form.build()
        return form
