"""Any installed Pyomo MIP solver on a Program."""

import math

import numpy as np
import pyomo.environ as pyo

from tariffopt.solvers.answer import NoAnswer
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.external import ExternalSolver
from tariffopt.solvers.linear.engine import Box, Engine, Outcome, Start, Watch
from tariffopt.solvers.linear.program import Program
from tariffopt.solvers.linear.writing import expression_of, limited, row_terms


class PyomoEngine(Engine):
    """It takes no warm start, and cannot be watched."""

    def __init__(self, program: Program, solver: ExternalSolver) -> None:
        self._program, self._solver = program, solver
        self._model = m = pyo.ConcreteModel()
        m.column = pyo.Var(
            range(len(program.cost)),
            within=lambda m, j: pyo.Integers if program.whole[j] else pyo.Reals,
        )
        # Solvers reject a model with no row, or a row with no variable.
        m.zero = pyo.Var(bounds=(0, 0))
        m.row = pyo.ConstraintList()
        m.row.add(m.zero == 0)
        for row, limits in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
            terms = row_terms(program.matrix, row)
            m.row.add(limited(expression_of(terms, m.column) + m.zero, *limits))
        cost = expression_of(dict(enumerate(program.cost)), m.column)
        if (entries := program.quadratic) is not None:
            products = zip(entries.data.tolist(), *entries.coords, strict=True)
            cost += sum(weight * m.column[j] * m.column[k] for weight, j, k in products)
        m.objective = pyo.Objective(expr=cost + m.zero + program.constant)

    def _solve(self, deadline: Deadline, box: Box, start: Start, watch: Watch | None) -> Outcome:
        lower, upper = box
        columns = list(self._model.column.values())
        for column, low, high in zip(columns, lower.tolist(), upper.tolist(), strict=True):
            column.bounds = (low, high)
        try:
            run = self._solver.run(self._model, deadline)
        except NoAnswer as end:
            status = end.answer.status
            return Outcome(status if status in ("infeasible", "unbounded") else "stopped")
        values = np.clip([column.value or 0.0 for column in columns], lower, upper)
        bound = -math.inf if run.bound is None else run.bound
        return Outcome("optimal" if run.finished else "stopped", values, bound)
