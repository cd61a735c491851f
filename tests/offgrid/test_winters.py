"""The margin for a short weather series, and the advice against real winters."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solargis.offgrid import pv
from solargis.offgrid.margin import Margin, margin_for
from solargis.offgrid.timeline import daily_clearness, hours_in_whole_years

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
REYNOLDS = pytest.param(
    "Reynolds", marks=pytest.mark.xfail(reason="From 1999 on it reads next to nothing for days after storms.")
)


@given(st.integers(1, 40), st.floats(0, 1))
def test_a_longer_series_or_a_sunnier_winter_never_gets_more_margin(years, clearness):
    margin = margin_for(years, clearness)
    for other in (margin_for(years + 1, clearness), margin_for(years, clearness + 0.1)):
        assert margin.direct <= other.direct <= 1
        assert margin.diffuse <= other.diffuse <= 1
        assert margin.battery >= other.battery >= 1


def test_the_margin_lasts_until_twenty_years():
    assert margin_for(14, 0.4).direct < 0.95
    assert margin_for(20, 0.4) == Margin(1, 1, 1)


@pytest.mark.parametrize(("count", "whole"), [(100, 100), (8784, 8784), (8760 + 4000, 8760), (17500, 17500)])
def test_whole_years(count, whole):
    assert hours_in_whole_years(count) == whole


def test_days_of_polar_night_get_the_clearness_of_the_others():
    """At the pole on 21 June, 525 W/m² arrive at an air mass of 2.5, for which Perez's factor is 0.863."""
    clearness = daily_clearness(np.array([262.5, 0]), 90, np.array([172, 355]))
    assert clearness == pytest.approx(0.5 / 0.863, rel=0.01)


def test_the_cautious_panel_is_never_the_better_and_gives_a_third_less_at_20_w_m2():
    """At 25 °C Huld's efficiency is 1 + k1 ln(G) + k2 ln²(G), with G in kW/m²."""
    usual, cautious = (pv.efficiencies(cautious=which) for which in (False, True))
    assert (cautious <= usual).all()
    for table, (k1, k2) in ((usual, (-0.006756, -0.016444)), (cautious, (-0.017237, -0.040465))):
        expected = 1 + k1 * np.log(0.02) + k2 * np.log(0.02) ** 2
        assert table[10:12, 10].mean() == pytest.approx(expected, abs=1e-3)


@pytest.fixture
def winters(shared, monkeypatch):
    """The benchmark that prints these figures."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module("winters")


@pytest.mark.slow
def test_golden_s_kits_last_on_the_measured_output(winters):
    found = winters.golden()
    for case in ("no snow data", "daily snowfall", "snow depth"):
        size, outage_h = found[case]
        assert outage_h == 0
        assert size <= 520
    assert found["`--snow-days 0`"][1] > 24


@pytest.mark.slow
def test_the_allowance_gives_about_the_kit_that_measured_snowfall_does(winters):
    ratios = winters.allowance((45, None))
    assert min(ratios) >= 0.6
    assert max(ratios) <= 1.6


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Richland", "De Bilt", "Salt Lake City", "Sapporo", REYNOLDS])
def test_a_typical_year_s_kit_passes_nine_real_winters_in_ten(winters, name):
    passed, size_over_least = winters.typical((name,))[name]
    assert passed >= 0.9
    assert size_over_least <= 1.5
