"""What a package needs in order to add a problem or a solver through an entry point."""

from tariffopt.core.problems import Problem
from tariffopt.models.options import SEED, Option, number, one_of, yes_or_no
from tariffopt.solvers.answer import Answer
from tariffopt.solvers.plugin import NativeSolver

__all__ = ["SEED", "Answer", "NativeSolver", "Option", "Problem", "number", "one_of", "yes_or_no"]
