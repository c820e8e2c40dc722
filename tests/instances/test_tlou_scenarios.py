"""From a load curve to an hour's days, and from those to scenarios."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from tariffopt.instances.meter.reader import read_meter
from tariffopt.instances.meter.settings import MeterSettings
from tariffopt.instances.tlou import scenarios

days = st.lists(st.integers(0, 400), min_size=1, max_size=30).map(lambda x: np.array(x) / 100)


def test_one_bell_turns_a_bandwidth_past_its_centre():
    drawn = scenarios.by_density(np.array([2.0]), 0.25)
    assert (drawn.levels.tolist(), drawn.probabilities.tolist()) == ([2.25], [1])


@pytest.mark.parametrize("seed", range(4))
def test_the_levels_are_those_of_a_density_on_a_fine_grid(seed):
    kwh = np.random.default_rng(seed).gamma(2, 0.6, 200)
    grid = np.arange(0, kwh.max() + 0.5, 1e-3)
    density = norm.pdf(grid[:, None], kwh, 0.1).sum(axis=1)
    convex, falling = np.diff(density, 2) > 0, np.diff(density)[1:-1] < 0
    expected = grid[1:-2][(convex[1:] != convex[:-1]) & falling]
    assert scenarios.by_density(kwh, 0.1).levels == pytest.approx(expected, abs=2e-3)


@given(days, st.sampled_from([0.01, 0.1, 3]), st.integers(1, 40))
def test_a_level_takes_the_days_that_it_is_the_first_to_cover(kwh, bandwidth, count):
    quantiles, raw = scenarios.by_quantiles(kwh, count), scenarios.by_days(kwh)
    for drawn in (scenarios.by_density(kwh, bandwidth), quantiles, raw):
        covered = [np.mean(kwh <= level) for level in drawn.levels[:-1]]
        assert drawn.probabilities.cumsum() == pytest.approx([*covered, 1])
    assert quantiles.levels[-1] == kwh.max()
    assert quantiles.levels.size <= count
    assert raw.levels @ raw.probabilities == pytest.approx(kwh.mean())


@pytest.mark.parametrize("zone", ["Europe/Paris", "Asia/Kolkata", "Australia/Adelaide"])
@pytest.mark.parametrize("step", ["10min", "30min", "60min"])
def test_the_hours_follow_the_local_clock(write, zone, step):
    stamps = pd.date_range("2024-03-25", "2024-11-01", freq=step, tz=zone, inclusive="left")
    lines = "".join(f"{stamp.isoformat()},{stamp.hour + stamp.day / 100}\n" for stamp in stamps)
    curve = read_meter(write("load.csv", f"time,kW\n{lines}"), MeterSettings(timezone=zone))
    by_hour = scenarios.days_by_hour(curve)
    for hour, found in enumerate(by_hour):
        assert found.kwh == pytest.approx(hour + pd.DatetimeIndex(found.dates).day / 100)
    assert by_hour[7].kwh.size == 221
    assert by_hour[2].kwh.size == (221 if zone == "Asia/Kolkata" else 220)
