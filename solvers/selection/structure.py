"""A choice of one option in each group, as plain data."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from tariffopt.solvers.linear.program import Program


@dataclass(frozen=True)
class Selection:
    """The program's first columns are the options, group by group, and the rest are its extras.

    It lacks the rows that pick one option in each group. Groups of one block, such as the
    classes in an hour, may share a row that no other group is in.
    """

    program: Program
    starts: np.ndarray  # each group's first column, and then the number of options
    blocks: list[list[int]]

    @property
    def options(self) -> int:
        return int(self.starts[-1])

    @cached_property
    def group_of(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def span(self, group: int) -> slice:
        return slice(self.starts[group], self.starts[group + 1])

    def mip(self, columns: np.ndarray) -> Program:
        """The whole problem, on some of its columns."""
        p, places = self.program, np.flatnonzero(columns < self.options)
        ones = np.ones(len(self.starts) - 1)
        picking = sparse.csr_array(
            (np.ones(places.size), (self.group_of[columns[places]], places)),
            (ones.size, columns.size),
        )
        on_columns = {n: getattr(p, n)[columns] for n in ("cost", "lower", "upper", "whole")}
        narrowed = replace(p, matrix=p.matrix[:, columns], **on_columns)
        return narrowed.with_rows(picking, ones, ones)
