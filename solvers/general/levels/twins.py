"""Zeng's restatement of worst ties: a twin does the leader most harm among the best replies.

The follower moves to a copy of its columns, and the twin sets the real ones, at no higher a cost.
"""

from dataclasses import replace

import numpy as np

from tariffopt.solvers.algebra.form import Form
from tariffopt.solvers.algebra.structure import Algebra, Level
from tariffopt.solvers.algebra.substitution import as_objective, row_with, substituted
from tariffopt.solvers.general.levels.conditions import why_not_convex
from tariffopt.solvers.general.levels.responses import same_slopes
from tariffopt.solvers.general.levels.subproblems import hessian_of


def with_twins(algebra: Algebra, harm: Form) -> Algebra:
    """Others are left to cuts: near a tie that a price can break, a multiplier has no limit."""
    spans, names, levels = list(algebra.spans), list(algebra.added), []
    for level in algebra.followers:
        own, aim = set(level.columns), level.stakes()
        twin = replace(level, objective=as_objective(-1 * harm, "harm"), duals={})
        twin = replace(twin, objective=twin.stakes())
        is_real = all(spans[j].is_continuous for j in own)
        if (
            not (own and is_real and _has_plain_ties(level))
            or twin.objective.terms
            or why_not_convex(algebra, twin)
        ):
            levels.append(level)
            continue
        copy = {j: Form({len(spans) + k: 1.0}) for k, j in enumerate(level.columns)}
        columns = list(range(len(spans), len(spans) + len(own)))
        spans += [spans[j] for j in level.columns]
        names += [f"copy of {algebra.name_of(j)}" for j in level.columns]
        rows = [row_with(row, copy) for row in level.rows]
        moved = as_objective(substituted(aim, copy), aim.origin)
        levels.append(replace(level, columns=columns, objective=moved, rows=rows))
        cost, *slopes = (
            form - substituted(form, copy)
            for form in (Form(aim.linear), *same_slopes(aim, level.columns))
        )
        ties = [cost.within("tie", upper=0), *(slope.within("tie", 0, 0) for slope in slopes)]
        levels.append(replace(twin, rows=[*level.rows, *ties]))
    return replace(algebra, spans=spans, added=names, followers=levels)


def _has_plain_ties(level: Level) -> bool:
    """Whether it may have ties, and no price tells apart the replies that have the same slopes."""
    aim, own = level.stakes(), level.columns
    hessian = hessian_of(aim, [*own, *sorted(set(aim.columns()).difference(own))])[: len(own)]
    curved = np.linalg.matrix_rank(hessian[:, : len(own)])
    return bool(not aim.terms and np.linalg.matrix_rank(hessian) == curved < len(own))
