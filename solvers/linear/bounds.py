"""The bounds that a program's rows imply for its columns."""

import numpy as np

from tariffopt.solvers.linear.program import Program


def propagated(program: Program, passes: int) -> tuple[np.ndarray, np.ndarray]:
    """A pass carries bounds one row further. They are widened a little, for rounding."""
    lower, upper = program.lower.copy(), program.upper.copy()
    entries = program.matrix.tocoo()
    height = len(program.row_lower)
    # Each row twice, as two of the form terms ≤ limit.
    row, column = np.r_[entries.row, entries.row + height], np.r_[entries.col, entries.col]
    value = np.r_[entries.data, -entries.data]
    limit = np.r_[program.row_upper, -program.row_lower]
    for _ in range(passes):
        before = np.r_[lower, upper]
        least = value * np.where(value > 0, lower[column], upper[column])
        infinite = np.isinf(least)
        least[infinite] = 0
        others = np.bincount(row, least, 2 * height)[row] - least
        rounding = 1e-13 * np.bincount(row, abs(least), 2 * height)[row]
        known = np.bincount(row, infinite, 2 * height)[row] == infinite
        reach = (limit[row] - others + rounding) / value
        np.minimum.at(upper, column[known & (value > 0)], reach[known & (value > 0)])
        np.maximum.at(lower, column[known & (value < 0)], reach[known & (value < 0)])
        if (lower > upper).any() or np.allclose(before, np.r_[lower, upper], rtol=1e-9, atol=0):
            break
    return lower, upper
