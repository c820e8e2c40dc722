"""Every search begins from the cheap answers that the model allows."""

import signal

import pyomo.environ as pyo
import pytest

import tariffopt
from tariffopt.core.problems import PROBLEMS
from tariffopt.core.solving import solve_with
from tariffopt.solvers.algebra.reader import Source
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.starts import starts_for, stock_start
from tests.hard_variants import nash_welfare, quadratic_supply, ramp
from tests.town_support import generated


def town(*changes):
    model = generated("class_pricing", 2, hours=4, price_step=0.01, spread=0)
    for change in changes:
        change(model)
    return model


def until(model, solver, enough):
    """The result of a search that is ended as soon as its objective is above `enough`."""
    ended = []

    def listen(progress):
        if progress.objective is not None and progress.objective > enough and not ended:
            ended.append(signal.raise_signal(signal.SIGINT))

    return solve_with(model, solver, {}, listener=listen)


@pytest.mark.parametrize(
    ("change", "solver"), [(ramp, "highs"), (ramp, "general"), (quadratic_supply, "highs")]
)
def test_the_first_answer_has_one_price_a_day(change, solver):
    result = until(town(change), solver, 0)
    assert result.verified
    assert all(len(set(day.values())) == 1 for day in result.solution["price"].values())


def test_the_towns_search_goes_on_from_there():
    model = tariffopt.load(next(x for x in PROBLEMS["class_pricing"].examples if x.stem == "town"))
    ramp(model)
    first, second, *_ = until(model, "highs", 143_830).details["progress"]
    assert first["objective"] == pytest.approx(143_830, abs=1)
    assert second["objective"] > 145_000


def test_so_does_a_branching_that_finds_nothing_better():
    first, second, *_ = until(town(ramp), "highs", 30_000).details["progress"]
    assert first["objective"] < second["objective"]


@pytest.mark.parametrize("solver", ["highs", "general"])
def test_values_in_the_variables_come_first_and_are_completed(solver):
    model = town()
    objective = tariffopt.solve(model, gap=1e-2).objective
    model.pick.set_values(dict.fromkeys(model.pick, None))
    first = until(model, solver, 0).details["progress"][0]
    assert first["objective"] == pytest.approx(objective)


def test_todays_price_is_offered_only_where_it_keeps_the_rows():
    def todays(model):
        algebra = Source(model).in_full()
        price = algebra.column[id(model.price["office", 0])]
        return [start.fixed[price] for start in starts_for(algebra, Deadline()) if start.fixed]

    model = town()
    assert todays(model) == []
    model.equity_limit.deactivate()
    assert todays(model) == [model.current_price.value]


def test_a_variant_is_offered_the_stock_answer():
    assert not list(stock_start(Source(town()).in_full(), Deadline()))
    algebra, stock = Source(town(nash_welfare)).in_full(), town()
    (start,) = stock_start(algebra, Deadline())
    for j, value in start.fixed.items():
        stock.find_component(algebra.variables[j]).set_value(value)
    reached = pyo.value(stock.objective)
    assert reached == pytest.approx(tariffopt.solve(stock, gap=1e-3).objective, rel=1e-2)
