import pyomo.environ as pyo
import pytest

import tariffopt
from tariffopt.models import contract
from tariffopt.models.reference import reference
from tests.support import SITE, SITE_CASE


def test_stock_pyomo_loads_an_instance(write):
    model = contract.declare().create_instance(str(write("site.dat", SITE)))
    assert list(model.step_up) == ["day", "night"]
    assert tariffopt.solve(model).objective == pytest.approx(SITE_CASE.brute_force()[0])


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ({}, 18),
        ({"deviation[day]": 5}, 20),
        ({"min_power": 30}, 30),
        ({"max_power": 12}, 12),
    ],
)
def test_max_power_defaults_to_the_highest_need(write, overrides, expected):
    assert tariffopt.load(write("site.dat", SITE), overrides=overrides).max_power.value == expected


def test_max_power_reaches_the_first_allowed_power_that_covers_the_load(write):
    model = tariffopt.load(write("site.dat", SITE + "set ALLOWED_POWERS := 50 6 20;"))
    assert model.max_power.value == 20


def test_what_people_sweep_is_mutable_and_the_rest_is_not():
    mutable = {row.name for row in reference(contract.declare()) if row.mutable}
    prices, limits = {"subscription_price", "overrun_price"}, {"min_power", "max_power"}
    assert mutable == prices | limits | {"deviation", "budget"}


def test_every_parameter_is_documented():
    assert all(param.doc for param in contract.declare().component_map(pyo.Param).values())


def test_each_declaration_is_fresh():
    contract.declare().extra = pyo.Param()
    assert contract.declare().component("extra") is None
