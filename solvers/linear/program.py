"""A mixed-integer program as arrays, and a way to write one down."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from tariffopt.solvers.algebra.form import Row
from tariffopt.solvers.algebra.structure import Algebra

Linear = dict[int, float]  # coefficients by column

RESIDUE = 1e-14  # of the largest of its kind; what 0.1 + 0.2 − 0.3 leaves
_SCALING_PASSES = 40
_FAR, _OUT_OF_SIGHT = 4, 24  # binary digits


@dataclass(frozen=True)
class Program:
    """Minimise cost·v + constant, with row_lower ≤ matrix·v ≤ row_upper and lower ≤ v ≤ upper.

    A quadratic program adds v·quadratic·v, of which only the upper triangle is given.
    """

    cost: np.ndarray
    constant: float
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    whole: np.ndarray
    quadratic: sparse.coo_array | None = None

    def objective(self, values: np.ndarray) -> float:
        return float(self.cost @ values + self.constant)

    def with_rows(self, rows: sparse.csr_array, lower: np.ndarray, upper: np.ndarray) -> "Program":
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, rows], format="csr"),
            row_lower=np.r_[self.row_lower, lower],
            row_upper=np.r_[self.row_upper, upper],
        )

    def relaxed(self) -> "Program":
        return replace(self, whole=np.zeros_like(self.whole))

    @cached_property
    def logarithms(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The row, the column and the binary logarithm of each entry that is no mere residue."""
        entries = self.matrix.tocoo()
        sizes, largest = abs(entries.data), np.zeros(len(self.row_lower))
        np.maximum.at(largest, entries.row, sizes)
        kept = sizes > RESIDUE * largest[entries.row]
        return entries.row[kept], entries.col[kept], np.log2(sizes[kept])

    @cached_property
    def units(self) -> np.ndarray:
        """A power of two for each column, in which its values are likely to be near 1.

        They are a least-squares fit to the logarithms of the entries and the limits, so a model
        gets the same answer in whatever units it is written. A limit far from the rest may only
        stand for infinity or for zero, so it pulls no harder than a near one, or not at all.
        """
        row, column, logs = self.logarithms
        height, width = self.matrix.shape
        limited, limits = _nonzero_limits(self.row_lower, self.row_upper)
        bounded, bounds = _nonzero_limits(self.lower, self.upper)
        per_row = np.maximum(np.bincount(row, minlength=height), 1)
        per_column = np.maximum(np.bincount(np.r_[column, bounded], minlength=width), 1)
        unit = np.zeros(width)
        for _ in range(_SCALING_PASSES):
            size = np.bincount(row, logs + unit[column], height) / per_row
            size[limited] += _pull(limits - size[limited]) / (per_row[limited] + 1)
            pulls = np.bincount(column, size[row] - logs, width).astype(float)
            pulls[bounded] += unit[bounded] + _pull(bounds - unit[bounded])
            unit = np.where(self.whole, 0, pulls / per_column)
        return np.exp2(unit.round())


def _pull(distance: np.ndarray) -> np.ndarray:
    return np.where(abs(distance) < _OUT_OF_SIGHT, np.clip(distance, -_FAR, _FAR), 0)


def _nonzero_limits(lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each pair that has one, the place and the logarithm of the larger finite limit."""
    both = np.array([lower, upper])
    largest = np.where(np.isfinite(both), abs(both), 0).max(axis=0)
    places = np.flatnonzero(largest)
    return places, np.log2(largest[places])


@dataclass
class Draft:
    """A program that is being written. Its names are for people; they need not be unique."""

    names: list[object] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    whole: list[bool] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)

    @classmethod
    def of(cls, algebra: Algebra) -> "Draft":
        """The model's columns, with no rows yet."""
        spans = algebra.spans
        lower, upper = [span.low for span in spans], [span.high for span in spans]
        names = [*algebra.variables, *algebra.added]  # a variable's name is slow to make
        return cls(names, lower, upper, [span.whole for span in spans])

    def column(self, name: object, lower: float, upper: float, whole: bool = False) -> int:
        self.names.append(name)
        self.lower.append(lower)
        self.upper.append(upper)
        self.whole.append(whole)
        return len(self.names) - 1

    def row(
        self, name: object, terms: Linear, lower: float = -math.inf, upper: float = math.inf
    ) -> None:
        self.rows.append(Row(terms, origin=name, lower=lower, upper=upper))

    def bounds(self, j: int) -> Row:
        """A column's, as a row."""
        return Row({j: 1.0}, origin=self.names[j], lower=self.lower[j], upper=self.upper[j])

    def copy(self) -> "Draft":
        return Draft(*map(list, vars(self).values()))

    def program(
        self,
        objective: Linear,
        constant: float = 0,
        products: Mapping[tuple[int, int], float] | None = None,
    ) -> Program:
        cost = np.zeros(len(self.names))
        cost[list(objective)] = list(objective.values())
        rows = [row.linear for row in self.rows]
        matrix = sparse.csr_array(
            (
                np.array([value for terms in rows for value in terms.values()], dtype=float),
                np.array([column for terms in rows for column in terms], dtype=np.int32),
                np.cumsum([0, *map(len, rows)], dtype=np.int32),
            ),
            shape=(len(rows), len(cost)),
        )
        matrix.eliminate_zeros()
        entries = products and (list(products.values()), np.array(list(products)).T)
        return Program(
            cost,
            constant,
            matrix,
            row_lower=np.array([row.lower for row in self.rows], dtype=float),
            row_upper=np.array([row.upper for row in self.rows], dtype=float),
            lower=np.array(self.lower, dtype=float),
            upper=np.array(self.upper, dtype=float),
            whole=np.array(self.whole, dtype=bool),
            quadratic=sparse.coo_array(entries, (len(cost),) * 2) if entries else None,
        )


def combined(*multiples: tuple[float, Linear]) -> dict[int, float]:
    """Σ weight·terms."""
    total: dict[int, float] = {}
    for weight, terms in multiples:
        for column, value in terms.items():
            total[column] = total.get(column, 0) + weight * value
    return total
