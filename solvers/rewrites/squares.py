"""A convex quadratic with cross terms, as a sum of squares. Completing them is also the proof."""

from collections import defaultdict

from tariffopt.solvers.algebra.form import Form, Row, Term
from tariffopt.solvers.rewrites.work import Rewrite

Pairs = dict[tuple[int, int], float]

_RESIDUE = 1e-12  # of an entry's size at the start


class Squares(Rewrite):
    def products(self, row: Row, side: int) -> Form | None:
        from scipy.cluster.hierarchy import DisjointSet  # which is slow to import

        linked = DisjointSet(row.columns())
        for j, k in row.products:
            linked.merge(j, k)
        blocks: dict[int, Pairs] = defaultdict(dict)
        for pair, weight in row.products.items():
            blocks[linked[pair[0]]][pair] = weight
        new = Form()
        for pairs in blocks.values():
            if squares := self._squares(pairs, side):
                new.terms += [Term(w, "square", (line,), row.origin) for w, line in squares]
            else:
                new.products |= pairs
        return new if new.terms else None

    def _squares(self, pairs: Pairs, side: int) -> list[tuple[float, Form]] | None:
        discrete, spans = self.limits.discrete, self.work.algebra.spans
        # Where `Products` applies, it is exact with no tangents, and tight for binaries.
        plain = (lambda j: spans[j].is_binary) if self.work.tangents else discrete.has
        if not side or all(j == k or plain(j) or plain(k) for j, k in pairs):
            return None
        squares = completed({pair: side * weight for pair, weight in pairs.items()})
        return squares and [(side * weight, line) for weight, line in squares]


def completed(pairs: Pairs) -> list[tuple[float, Form]] | None:
    """Positive weights and lines with Σ weight·line² equal to the products, if they are convex."""
    matrix: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for (j, k), weight in pairs.items():
        matrix[j][k] += weight / 2
        matrix[k][j] += weight / 2
    size = {j: entries[j] ** 0.5 for j, entries in matrix.items() if entries[j] > 0}
    if len(size) < len(matrix):
        return None
    squares = []
    while matrix:
        j = max(matrix, key=lambda j: matrix[j][j] / size[j] ** 2)  # which keeps errors small
        entries = {k: x for k, x in matrix.pop(j).items() if k == j or k in matrix}
        entries = {k: x for k, x in entries.items() if abs(x) > _RESIDUE * size[j] * size[k]}
        if not entries:
            continue
        if (pivot := entries.pop(j, 0)) <= 0:
            return None
        line = {k: x / pivot for k, x in entries.items()}
        for k, x in entries.items():
            other = matrix[k]
            for i, share in line.items():
                other[i] -= x * share
        squares.append((pivot, Form({j: 1.0, **line})))
    return squares
