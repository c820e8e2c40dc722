"""Any function of a column with few values, exactly, from a table."""

import numpy as np

from tariffopt.models.curve import Floats
from tariffopt.solvers.algebra.form import Form
from tariffopt.solvers.general.formulation import Formulation, Switch, weighted

_STRAIGHT = 1e-11  # of the values; a bend this slight is rounding


class Tables:
    def __init__(self, formulation: Formulation) -> None:
        self._f = formulation
        self._switches: dict[int, list[Switch]] = {}

    def switches(self, column: int) -> list[Switch]:
        """One for each of the column's values. All its tables share them."""
        if column not in self._switches:
            points = self._f.spans[column].points()
            self._switches[column] = self._f.one_of(points.size)
            self._f.hold(self._picked(column, points).add(Form({column: -1.0})), 0, 0)
        return self._switches[column]

    def of(self, column: int, values: Floats, side: int, guard: Switch | None) -> Form:
        """Where the guard is on, the points whose values are not finite are ruled out."""
        points, defined = self._f.spans[column].points(), np.isfinite(values)
        if not defined.all():
            self._f.hold(self._picked(column, 1.0 * ~defined), upper=0, when=guard)
        elif side and points.size > 2:
            slopes = np.diff(values) / np.diff(points)
            if np.all(side * np.diff(slopes) >= -_STRAIGHT * abs(values[1:-1])):
                return self._chords(column, points, values, slopes, side)
        return self._picked(column, np.where(defined, values, 0))

    def _picked(self, column: int, values: Floats) -> Form:
        return weighted(values, self.switches(column))

    def _chords(
        self, column: int, points: Floats, values: Floats, slopes: Floats, side: int
    ) -> Form:
        height = self._f.column(values.min(), values.max())
        for k in np.flatnonzero(np.diff(slopes, prepend=np.inf)).tolist():
            above = Form({height: 1.0}, constant=slopes[k] * points[k] - values[k])
            self._f.hold(side * above + -side * slopes[k] * Form({column: 1.0}), lower=0)
        return Form({height: 1.0})
