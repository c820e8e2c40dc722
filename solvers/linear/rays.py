"""Whether a program that has an answer is unbounded, whatever a solver says."""

from dataclasses import replace

import numpy as np

from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.linear.engine import Highs
from tariffopt.solvers.linear.program import Program

_LEVEL = 1e-9  # of the terms that make up a slope


def has_ray(program: Program, lower: np.ndarray, upper: np.ndarray, deadline: Deadline) -> bool:
    """True if the cost falls along a direction that no row or bound ever stops."""
    cost = program.cost
    if not (np.isinf(lower[cost > 0]).any() or np.isinf(upper[cost < 0]).any()):
        return False
    rays = replace(
        program.relaxed(),
        constant=0,
        row_lower=np.where(np.isinf(program.row_lower), -np.inf, 0),
        row_upper=np.where(np.isinf(program.row_upper), np.inf, 0),
        lower=-program.units * np.isinf(lower),
        upper=program.units * np.isinf(upper),
        quadratic=None,
    )
    if (half := program.quadratic) is not None:  # the curvature stops any other
        flat = np.zeros(len(cost))
        rays = rays.with_rows((half + half.T).tocsr(), flat, flat)
    ray = Highs(rays, units=program.units).solve(deadline).values
    return ray is not None and cost @ ray < -_LEVEL * (abs(cost) @ abs(ray))
