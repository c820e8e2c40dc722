"""Zeng's restatement of worst ties: a twin does the leader most harm among the best replies.

The follower moves to a copy of its columns, and the twin sets the real ones, at no higher a cost.
"""

from dataclasses import replace

from tariffopt.solvers.algebra.form import Form
from tariffopt.solvers.algebra.structure import Algebra
from tariffopt.solvers.algebra.substitution import as_objective, row_with, substituted
from tariffopt.solvers.general.levels.conditions import why_not_convex
from tariffopt.solvers.general.levels.responses import same_slopes


def with_twins(algebra: Algebra, harm: Form) -> Algebra:
    """For the followers whose twin is convex, with constant rows. The others are left to cuts."""
    spans, names, levels = list(algebra.spans), list(algebra.added), []
    for level in algebra.followers:
        own, aim = set(level.columns), level.stakes()
        twin = replace(level, objective=as_objective(-1 * harm, "harm"), duals={})
        twin = replace(twin, objective=twin.stakes())
        if (
            not all(spans[j].is_continuous for j in own)
            or not all(form.is_linear for form in level.rows)
            or not all(map(own.issuperset, aim.products))
            or aim.terms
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
