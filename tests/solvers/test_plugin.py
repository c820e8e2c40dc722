"""Our solvers and transformation, used the stock Pyomo way."""

import io
import json
import subprocess
import sys

import pyomo.environ as pyo
import pytest

import tariffopt
from tests.support import NATIVE, SITE, SITE_CASE, SOLVERS

COST, BEST = SITE_CASE.brute_force()


def values(model):
    return [variable.value for variable in model.subscribed.values()]


@pytest.mark.parametrize("name", NATIVE)
def test_solver_factory(name):
    model, solver = SITE_CASE.model(), pyo.SolverFactory(name)
    assert solver.available()
    results = solver.solve(model, timelimit=60)
    pyo.assert_optimal_termination(results)
    assert values(model) == BEST
    assert model.step_up[1].value == BEST[1] - BEST[0]
    assert (results.problem.lower_bound, results.problem.upper_bound) == pytest.approx((COST, COST))
    assert results.details["evaluations"] > 0


def test_a_solution_can_be_loaded_later():
    model = SITE_CASE.model()
    results = pyo.SolverFactory("optim_sp").solve(model, load_solutions=False)
    assert values(model) == [None] * 3
    model.solutions.load_from(results)
    assert values(model) == BEST


def test_options_of_one_call_do_not_outlast_it(capsys):
    model, solver = SITE_CASE.model(), pyo.SolverFactory("optim_sp")
    solver.options["a"] = 1
    even = solver.solve(model).details
    assert solver.solve(model, options={"a": 8}).details != even
    assert solver.solve(model, tee=True).details == even
    assert "optim_sp: optimal" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"options": {"evaluaton": "scan"}}, "Did you mean evaluation"),
        ({"options": {"a": 0.5}}, "a must be a number from 1"),
        ({"options_string": "a=fast"}, "a must be a number"),
        ({"a": 3}, "no keyword 'a'"),
        ({"timelimit": -1}, "time limit must be"),
    ],
)
def test_a_bad_option_is_an_error(keywords, message):
    with pytest.raises(tariffopt.InputError, match=message):
        pyo.SolverFactory("optim_sp").solve(SITE_CASE.model(), **keywords)


@pytest.mark.parametrize("name", NATIVE)
def test_no_answer_leaves_the_values_alone(name):
    model = SITE_CASE.model()
    late = pyo.SolverFactory(name).solve(model, timelimit=1e-9)
    assert late.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit
    model.min_power = 99
    impossible = pyo.SolverFactory(name).solve(model)
    assert impossible.solver.termination_condition == pyo.TerminationCondition.infeasible
    assert values(model) == [None] * 3


@pytest.mark.parametrize("name", SOLVERS)
def test_only_values_change(name):
    def printed_without_values():
        for variable in model.component_data_objects(pyo.Var):
            variable.value = None
        model.pprint(stream := io.StringIO())
        return stream.getvalue()

    model = SITE_CASE.model()
    before = printed_without_values()
    tariffopt.solve(model, name)
    assert values(model) == BEST
    assert printed_without_values() == before


def test_the_transformation_in_place():
    model = SITE_CASE.model()
    pyo.TransformationFactory("tariffopt.piecewise").apply_to(model)
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    assert pyo.value(model.piecewise.objective) == pytest.approx(COST)
    assert pyo.value(model.objective) == pytest.approx(COST)


def test_the_transformation_on_a_copy_is_exact_at_every_contract(tmp_path):
    model, piecewise = SITE_CASE.model(), pyo.TransformationFactory("tariffopt.piecewise")
    linear = piecewise.create_using(model)
    linear.write(str(tmp_path / "site.lp"))
    for power in (0, 7, 18):
        linear.subscribed.fix(power)
        pyo.SolverFactory("highs").solve(linear)
        piecewise.carry_back(linear, model)
        assert values(model) == [power] * 3
        assert pyo.value(linear.piecewise.objective) == pytest.approx(pyo.value(model.objective))


def test_the_transformation_refuses_what_it_cannot_make_exact():
    model = SITE_CASE.model()
    model.subscribed.domain = pyo.Reals
    with pytest.raises(tariffopt.UnsupportedModel, match=r"subscribed\[0\].*continuous"):
        pyo.TransformationFactory("tariffopt.piecewise").check_applies(model)


def test_the_transformation_refuses_slopes_that_a_solver_would_lose():
    model = SITE_CASE.model()
    model.objective.expr += pyo.exp(4 * model.subscribed[2])
    with pytest.raises(tariffopt.UnsupportedModel, match="too steeply"):
        pyo.TransformationFactory("tariffopt.piecewise").apply_to(model)


@pytest.mark.parametrize(
    "imports", ["tariffopt, pyomo.environ as pyo", "pyomo.environ as pyo, tariffopt"]
)
def test_importing_registers_in_either_order(imports):
    program = (
        f"import {imports}; print(pyo.SolverFactory('chain_dp').name,"
        "type(pyo.TransformationFactory('tariffopt.piecewise')).__name__)"
    )
    assert subprocess.check_output([sys.executable, "-c", program]).split() == [
        b"chain_dp",
        b"Piecewise",
    ]


def test_the_pyomo_command(write, tmp_path):
    write("site.dat", SITE + "param transformer := 10;")
    write(
        "variant.py",
        "import pyomo.environ as pyo\n"
        "from tariffopt.models import contract\n"
        "model = contract.declare()\n"
        "model.transformer = pyo.Param()\n"
        "model.limit = pyo.Constraint(rule=lambda m: m.subscribed['night'] <= m.transformer)\n",
    )
    command = [
        "solve",
        "variant.py",
        "site.dat",
        "--solver",
        "optim_sp",
        "--solver-options",
        "a=3",
        "--json",
    ]
    pyomo = [sys.executable, "-m", "pyomo.scripting.pyomo_main"]
    subprocess.run([*pyomo, *command], cwd=tmp_path, check=True, capture_output=True)
    solution = json.loads((tmp_path / "results.json").read_text())["Solution"][1]
    cost, best = SITE_CASE.brute_force(allowed=lambda x: x[2] <= 10)
    assert solution["Objective"]["objective"]["Value"] == pytest.approx(cost)
    assert solution["Variable"]["subscribed[night]"]["Value"] == best[2]


def test_a_stock_contract_is_solved_without_importing_scipy():
    program = (
        "import sys, tariffopt; from tariffopt.core.problems import PROBLEMS;"
        "tariffopt.solve(tariffopt.load(PROBLEMS['contract'].examples[0]));"
        "assert 'scipy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
