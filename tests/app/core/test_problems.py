"""What is named in a text, and so is hidden from the type checker, is there."""

import inspect

import pytest

from tariffopt.core.problems import PROBLEMS, Declaration, View
from tariffopt.core.result import Viewer, viewer
from tariffopt.views.backdrop import view_named


def assert_follows(module, protocol):
    for name, method in vars(protocol).items():
        if not name.startswith("_"):
            _, *arguments = inspect.signature(method).parameters
            inspect.signature(getattr(module, name)).bind(*arguments)


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_each_part_of_a_problem_loads(problem):
    assert_follows(problem.model, Declaration)
    assert_follows(view_named(problem.view), View)
    defaults = {option.name: option.default for option in problem.generator.OPTIONS}
    inspect.signature(problem.generator.generate).bind(seed=0, **defaults)
    assert problem.mip_solver("highs", problem.transformation, problem.gap).name == "highs"
    assert callable(problem.explainer) == bool(problem.explain)
    assert callable(problem.table_reader) == bool(problem.tables)


def test_the_views_give_all_that_a_result_asks():
    assert_follows(viewer(), Viewer)
