"""Problems that are solved many times, each time within other bounds."""

import math
from collections.abc import Collection

import numpy as np
from scipy import sparse

from tariffopt.models.curve import Floats
from tariffopt.solvers.algebra.form import Form
from tariffopt.solvers.algebra.span import Span
from tariffopt.solvers.algebra.structure import Algebra
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.general.levels.convexity import Convexity
from tariffopt.solvers.general.lowering import Lowering
from tariffopt.solvers.general.scip import CLOSED, Effort, run_scip
from tariffopt.solvers.linear.engine import Highs, Outcome
from tariffopt.solvers.linear.program import Draft

_NODES = 20
_NEAR, _FINE, _HUGE = 1e-2, 1e-9, 1e12


class Subproblem:
    """HiGHS takes it if it is linear or convex and quadratic once the `held` columns are fixed."""

    def __init__(self, algebra: Algebra, held: Collection[int], seed: int) -> None:
        self._algebra, self._seed = algebra, seed
        self.lower, self.upper = np.array([s[:2] for s in algebra.spans], float).reshape(-1, 2).T
        self._highs: Highs | None = None
        self.bound = -math.inf  # of the last solve
        width, aim = len(algebra.spans), algebra.objective.expanded()
        free = set(range(width)).difference(held)
        draft = Draft.of(algebra)
        draft.whole = [whole and j in free for j, whole in enumerate(draft.whole)]
        curve = {pair: x for pair, x in aim.products.items() if free.issuperset(pair)}
        is_plain = not (algebra.conditionals or algebra.sos or (curve and any(draft.whole)))
        if (
            is_plain
            and all(row.is_linear for row in algebra.rows)
            and all(algebra.spans[j].members is None for j in free)
            and all(free.isdisjoint(term.columns()) for term in aim.terms)
            and not Convexity(free, algebra.spans).offender(Form(products=curve))
        ):
            draft.rows = algebra.rows
            program = draft.program(aim.linear, products=curve)
            priced = sparse.dok_array((width, width))
            for (j, k), weight in aim.products.items():
                if (j in free) != (k in free):
                    priced[(j, k) if j in free else (k, j)] = weight
            self._cost, self._priced, self._constant = program.cost, priced.tocsr(), aim.constant
            self._highs = Highs(program, gap=1e-4, seed=seed)
        else:
            self._lowering = Lowering(algebra, algebra.spans)

    def solve(
        self, lower: Floats, upper: Floats, deadline: Deadline, near: Floats | None = None
    ) -> Floats | None:
        """The best point that is soon found. Where that is in doubt, it keeps `near` a point."""
        outcome = Outcome("stopped")
        if self._highs:
            if self._priced.nnz:
                self._highs.aim_at(self._cost + self._priced @ np.where(lower == upper, lower, 0))
            outcome = self._highs.solve(deadline, lower, upper)
            self.bound = outcome.bound + self._constant
        if outcome.status == "unbounded" or not self._highs:
            if near is not None:
                reach = _NEAR * np.maximum(abs(near), 1)
                lower, upper = np.maximum(lower, near - reach), np.minimum(upper, near + reach)
            solve = self._highs.solve if self._highs else self._by_scip
            outcome = solve(deadline, lower, upper)
        if outcome.values is None or outcome.status == "unbounded":
            return None
        values = outcome.values[: len(lower)]
        return values if abs(values).max(initial=0) < _HUGE else None

    def _by_scip(self, deadline: Deadline, lower: Floats, upper: Floats) -> Outcome:
        formulation = self._lowering.formulation.copy()
        for mesh in self._lowering.meshes:
            mesh.draw(formulation)
        spans = map(Span.narrowed, formulation.spans, lower.tolist(), upper.tolist())
        formulation.spans[: len(lower)] = list(spans)
        effort = Effort(CLOSED, self._seed, nodes=_NODES, tolerance=_FINE)
        return run_scip(formulation, effort, deadline)
