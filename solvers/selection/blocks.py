"""A Selection as blocks that are solved exactly, and the rows that join them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tariffopt.models.curve import Floats
from tariffopt.solvers.selection.knapsack import cheapest_within
from tariffopt.solvers.selection.structure import Selection

SLACK = 1e-9  # of a row's largest entry


@dataclass(frozen=True)
class Block:
    spans: list[slice]
    weights: list[Floats]  # in its own row, if it has one
    limit: float = math.inf

    def cheapest(self, costs: Floats) -> tuple[float, np.ndarray]:
        """A floor on its cost, and the pattern that has that cost: a column for each group."""
        own = [costs[span] for span in self.spans]
        if self.weights:
            total, picks = cheapest_within(own, self.weights, self.limit)
        else:
            total, picks = sum(map(np.min, own)), np.array(list(map(np.argmin, own)))
        return total, picks + [span.start for span in self.spans]


class Blocks:
    """Each block keeps the first row that is its own and has one limit. Rows are scaled."""

    def __init__(self, selection: Selection) -> None:
        p = selection.program
        sizes = np.zeros(p.row_lower.size)
        np.maximum.at(sizes, p.matrix.tocoo().row, abs(p.matrix.data))
        scale = 1 / np.where(sizes > 0, sizes, 1)
        self._matrix = matrix = sparse.csr_array(p.matrix * scale[:, None])
        self._lower, self._upper = p.row_lower * scale - SLACK, p.row_upper * scale + SLACK

        self.each = [Block(list(map(selection.span, groups)), []) for groups in selection.blocks]
        block_of = np.full(matrix.shape[1], -1)
        for place, block in enumerate(self.each):
            for span in block.spans:
                block_of[span] = place
        joining = []
        for row, (low, high) in enumerate(zip(self._lower, self._upper, strict=True)):
            owners = block_of[matrix.indices[slice(*matrix.indptr[row : row + 2])]]
            alone = owners.size and owners.min() == owners.max() >= 0
            if not alone or self.each[owners[0]].weights or high - low < math.inf:
                joining.append(row)
                continue
            sign, limit = (1, high) if high < math.inf else (-1, -low)
            spans, entries = self.each[owners[0]].spans, sign * matrix[[row]].toarray()[0]
            self.each[owners[0]] = Block(spans, [entries[span].copy() for span in spans], limit)
        self._joining, self.have_rows = joining, len(joining) < matrix.shape[0]
        self.joining = sparse.csc_array(matrix[joining])
        self.lower, self.upper = self._lower[joining], self._upper[joining]

    def entries(self, columns: np.ndarray) -> Floats:
        """A few columns of the joining rows, each as a row. SciPy's indexing is slower."""
        matrix = self.joining
        dense = np.zeros((len(columns), matrix.shape[0]))
        for place, column in enumerate(columns.tolist()):
            span = slice(*matrix.indptr[column : column + 2])
            dense[place, matrix.indices[span]] = matrix.data[span]
        return dense

    def row(self, place: int) -> Floats:
        """One of the joining rows."""
        matrix, row = self._matrix, self._joining[place]
        span, dense = slice(*matrix.indptr[row : row + 2]), np.zeros(matrix.shape[1])
        dense[matrix.indices[span]] = matrix.data[span]
        return dense

    def are_kept_by(self, values: Floats) -> bool:
        activity = self._matrix @ values
        return bool(np.all((activity >= self._lower - SLACK) & (activity <= self._upper + SLACK)))
