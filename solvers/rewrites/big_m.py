"""A conditional row as a plain one, which gives way by a proved M where its binary is 0."""

import math

from tariffopt.solvers.algebra.form import Form, Row
from tariffopt.solvers.algebra.intervals import doubtful_term
from tariffopt.solvers.rewrites.work import MAX_M, Rewrite


class BigM(Rewrite):
    def finish(self) -> None:
        conditionals = self.work.algebra.conditionals
        conditionals[:] = [each for each in conditionals if not self._replace(*each)]

    def _replace(self, binary: int, row: Row) -> bool:
        work, rows = self.work, []
        if work.obstacles and doubtful_term(row, self.limits.of):
            return False
        low, high = self.limits.of(row)
        for side, limit, reach in ((1, row.upper, high), (-1, -row.lower, -low)):
            if limit == math.inf:
                continue
            if (big_m := max(0, reach - limit)) > MAX_M:
                need = self.limits.lacking(row, [side], MAX_M)
                condition = f"{row.name} holds only if {work.algebra.name_of(binary)} is 1"
                work.obstacles.append(f"{condition}, which needs {need}.")
                return False
            body = side * row + big_m * Form({binary: 1.0})
            rows.append(body.within(row.origin, upper=limit + big_m))
        work.algebra.rows.extend(rows)
        return True
