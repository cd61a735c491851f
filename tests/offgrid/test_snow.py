"""Snow on the panel: the model, the forms in which the weather tells of it, and the allowance."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from corridor_samples import MIDDLE, study, weather, write_dem
from hypothesis import given
from hypothesis import strategies as st

from solargis import InputError
from solargis.offgrid import snow

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
HOURS = 24 * 90
STORM = 24 * 5
KIT = {"surface": "45,180", "load": 2, "height": 0}


def passing(snowfall_cm, tilt=45.0, poa=100.0, air=-10.0, thaw=24 * 20):
    """Snow falls from the hour `STORM`, in steady irradiance. The frost lasts until the hour `thaw`."""
    fall = np.zeros(HOURS)
    fall[STORM : STORM + len(snowfall_cm)] = snowfall_cm
    celsius = np.where(np.arange(HOURS) < thaw, air, 0.0)
    return snow.transmittance(fall, np.full(HOURS, poa), celsius, tilt)


@pytest.mark.parametrize(("tilt", "held_cm"), [(0, 4), (45, 2), (60, 1), (90, 0)])
def test_a_panel_holds_the_square_of_the_cosine_and_dims_by_97_per_metre(tilt, held_cm):
    assert passing([4.0], tilt)[STORM] == pytest.approx(np.exp(-0.97 * held_cm), rel=0.03)


def test_steady_snow_builds_up_as_a_burst_does():
    steady, burst = passing([0.25] * 24)[STORM + 24], passing([0] * 12 + [6.0])[STORM + 24]
    assert steady < 0.1
    assert steady == pytest.approx(burst, rel=0.2)


def test_a_steady_dusting_does_not_build_up():
    assert passing([0.02] * 24 * 60, thaw=HOURS).min() == 1


@pytest.mark.parametrize("tilt", [20, 45, 70])
def test_deep_snow_slides_off_when_it_does_in_pvlib(tilt):
    times = pd.date_range("2021", periods=HOURS, freq="h")
    fall = pd.Series(np.where(np.arange(HOURS) == STORM, 60.0, 0), times)
    air = pd.Series(np.where(np.arange(HOURS) < STORM + 48, -10.0, 0), times)
    covered = pvlib.snow.coverage_nrel(fall, pd.Series(100.0, times), air, tilt) > 0
    assert ((passing([60.0], tilt, thaw=STORM + 48) < 1) == covered).all()


def test_snow_melts_off_a_level_panel():
    """3 mm of water for a degree-day take 6 cm off in 10 hours at 4.8 °C."""
    fall, air = np.zeros(HOURS), np.full(HOURS, 4.8)
    fall[STORM], air[STORM] = 6, -10
    assert np.count_nonzero(snow.transmittance(fall, np.full(HOURS, 100.0), air, 0) < 1) == 10


def test_the_snow_at_the_end_of_a_series_lies_at_its_start():
    fall = np.zeros(HOURS)
    fall[-1] = 20
    assert snow.transmittance(fall, np.full(HOURS, 100.0), np.full(HOURS, -10.0), 45)[0] < 0.001


@given(st.integers(0, 2**32 - 1), st.floats(0, 90))
def test_one_storm_never_dims_a_steeper_panel_more(seed, tilt):
    random = np.random.default_rng(seed)
    fall, thaw = random.exponential(0.5, 24), int(random.integers(STORM, 24 * 20))
    assert (passing(fall, (tilt + 90) / 2, thaw=thaw) >= passing(fall, tilt, thaw=thaw) - 1e-12).all()


def test_the_allowance_grows_with_cloud_and_shrinks_in_deep_cold():
    clear, dull, overcast, cold = snow.snowfall_from_clouds(
        np.array([0.9, 0.5, 0.2, 0.2]), np.array([-2, -2, -2, -25])
    )
    assert clear == 0
    assert 0 < dull < overcast
    assert cold < overcast / 4


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    return write_dem(tmp_path_factory.mktemp("snow") / "flat.tif")


@pytest.fixture(scope="module")
def frost():
    """A mild year with ten days of hard frost, of which the first is dull."""
    hours = weather(celsius=10.0)
    hours.loc["2021-01-10":"2021-01-19", "temp_air"] = -12.0
    hours.loc["2021-01-10", ["ghi", "dhi"]] *= 0.25
    return hours


def with_storm(hours, column, first, last, value):
    hours = hours.assign(**{column: 0.0})
    hours.loc[first:last, column] = value
    return hours


def outage_h(dem, hours, **options):
    """Of a battery that lasts 50 hours in any cold."""
    kit = {"panel": 20, "battery": 200, "battery_option": {"capacity": "0:1"}}
    return study(dem, MIDDLE, weather=hours, **KIT, **kit, **options).towers["longest_outage_h"][0]


@pytest.mark.parametrize(
    "storm",
    [
        ("snowfall (cm)", "2021-01-10 03:00", "2021-01-10 05:00", 24.0),
        ("snowfall (cm)", "2021-01-10", "2021-01-10", 2.0),
        ("precipitation (mm)", "2021-01-10", "2021-01-10", 2.0),
        ("snow_depth (cm)", "2021-01-10", "2021-03-01", 30.0),
    ],
    ids=["hourly", "daily", "precipitation", "depth"],
)
def test_a_storm_stops_the_panel_until_the_thaw_however_it_is_told(flat, frost, storm):
    """From dusk on the 9th to the morning of the 20th are 256 hours."""
    assert outage_h(flat, with_storm(frost, *storm)) == pytest.approx(256 - 50, abs=3)


@pytest.mark.slow
def test_rain_at_the_station_is_snow_at_a_colder_tower(flat, tmp_path, frost):
    rainy = with_storm(frost, "precipitation (mm)", "2021-01-10", "2021-01-10", 2.0)
    rainy["temp_air"] += 14
    assert outage_h(flat, rainy, weather_height=0) == 0
    high = write_dem(tmp_path / "high.tif", 14 / 0.0065)
    assert outage_h(high, rainy, weather_height=0) == pytest.approx(256 - 50, abs=3)


def test_stated_days_stop_the_panel_for_that_long_in_place_of_the_weather_s_snow(flat, frost):
    """Four days and a night of 15 hours."""
    snowy = with_storm(frost, "snowfall (cm)", "2021-01-10", "2021-01-10", 2.0)
    assert outage_h(flat, snowy, snow_days=4) == pytest.approx(4 * 24 + 16 - 50, abs=2)
    assert outage_h(flat, snowy, snow_days=0) == 0
    with pytest.raises(InputError, match="snow_days"):
        outage_h(flat, snowy, snow_days=-1)


def test_frost_without_snow_data_gets_an_allowance_that_the_summary_states(flat, frost):
    allowed, clear, mild = (
        study(flat, MIDDLE, weather=hours, autonomy=1, snow_days=days, **KIT)
        for hours, days in ((frost, None), (frost, 0), (frost.assign(temp_air=10.0), None))
    )
    sizes = [(one.towers["fit_panel_wp"] + one.towers["fit_battery_wh"] / 4)[0] for one in (allowed, clear)]
    assert sizes[0] > 1.5 * sizes[1]
    assert "allowance" in allowed.summary
    assert "kept clear" in clear.summary
    assert "snow" not in mild.summary.lower()
