import shlex
from dataclasses import replace

import numpy as np
import pytest
from statsmodels.tsa.seasonal import STL

import tariffopt
from tariffopt.core.problems import PROBLEMS
from tariffopt.instances.contract.generator import invented_load
from tariffopt.instances.contract.instance import robust_values
from tariffopt.instances.contract.spread import class_spreads
from tariffopt.instances.tariffs.reader import read_tariff
from tariffopt.instances.tariffs.usage import usage_of

TARIFF = read_tariff("turpe7-hta")
HOURLY = invented_load(0, 8760, 500)


@pytest.mark.parametrize("path", PROBLEMS["contract"].examples, ids=lambda path: path.name)
def test_an_example_is_what_its_first_line_generates(cli, path):
    text = path.read_text()
    assert cli(*shlex.split(text.splitlines()[0])[2:]).out == text
    assert tariffopt.solve(tariffopt.load(path)).status == "optimal"


def test_seeds_and_sizes(cli, tmp_path):
    one, other = (cli("generate", "contract", "--readings", 50, "--seed", s).out for s in (1, 2))
    assert one.splitlines()[1:] != other.splitlines()[1:]
    cli("generate", "contract", "--readings=70", "--peak", 80, "--out", tmp_path / "site.dat")
    model = tariffopt.load(tmp_path / "site.dat")
    assert (len(model.READINGS), model.max_power.value) == (70, 80)


def test_spreads_are_those_of_an_stl_fitted_at_every_point():
    usage = usage_of(HOURLY, TARIFF, mobile_peak=False)
    remainder = STL(usage.power, period=168).fit().resid
    expected = [remainder[usage.time_class == rank].std() for rank in range(5)]
    assert class_spreads(usage, 5) == pytest.approx(expected, rel=2e-3)


def test_a_weekly_pattern_with_gaps_has_no_spread():
    kept = np.r_[0:500, 777:2000]
    weekly = replace(
        HOURLY, start=HOURLY.start[kept], duration=HOURLY.duration[kept], kw=HOURLY.kw[kept % 168]
    )
    assert class_spreads(usage_of(weekly, TARIFF, mobile_peak=False), 5) == pytest.approx(
        0, abs=1e-6
    )


def test_the_budget_grows_with_the_root_of_the_readings():
    usage = replace(
        usage_of(HOURLY, TARIFF, mobile_peak=False), time_class=np.repeat([0, 1], [225, 99])
    )
    values = robust_values(usage, TARIFF, np.arange(5), 0.2)
    assert list(values["budget"].values()) == [3, 1, 0, 0, 0]
    assert list(values["deviation"].values()) == [0, 3, 6, 9, 12]
