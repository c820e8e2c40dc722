"""Powers of two that bring a program's rows and costs near 1, where solvers' tolerances work."""

import numpy as np

from tariffopt.solvers.linear.program import RESIDUE, Program


def row_weights(program: Program, units: np.ndarray) -> np.ndarray:
    """What to multiply each row by, once the columns are in these units."""
    row, column, logs = program.logarithms
    height = len(program.row_lower)
    sums = np.bincount(row, logs + np.log2(units)[column], height)
    return np.exp2(-(sums / np.maximum(np.bincount(row, minlength=height), 1)).round())


def cost_unit(cost: np.ndarray) -> float:
    sizes = abs(cost[abs(cost) > RESIDUE * abs(cost).max(initial=0)])
    if not sizes.size:
        return 1.0
    # A small cost over a long range matters, so it is lifted above the tolerances.
    worth = min(np.median(sizes), max(sizes.min(), sizes.max() / 1e7))
    return float(np.exp2(np.log2(worth).round()))


def digits_spanned(program: Program) -> float:
    """By the matrix or by the costs, after scaling: what no change of units can mend."""
    row, column, logs = program.logarithms
    units, cost = program.units, abs(program.cost)
    entries = logs + np.log2(units[column] * row_weights(program, units)[row])
    costs = np.log2((cost * units)[cost > RESIDUE * cost.max(initial=0)])
    return max((np.ptp(each) for each in (entries, costs) if each.size), default=0) * np.log10(2)
