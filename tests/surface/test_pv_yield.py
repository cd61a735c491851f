"""The PV yield, against an hourly chain of pvlib's models."""

import numpy as np
import pytest
from pv_chain import ELEVATION_M, GREENSBORO, PLACE, greensboro, hourly_yield
from terrains import flat, light, local, middle, quietly, rugged

import solargis
from solargis.errors import SolargisWarning

WEATHER = {"weather": GREENSBORO, "quantity": "pv"}


@pytest.fixture(scope="module")
def weather():
    return greensboro()


def at_station(**options):
    return quietly(solargis.site_study, *PLACE, **{"elevation": ELEVATION_M, **WEATHER, **options})


@pytest.mark.parametrize("surface", [(0, 180), (35, 180), (90, 180), (90, 90), (90, 0)])
def test_open_ground_yields_what_pvlib_does(weather, surface):
    expected = hourly_yield(weather, *surface).sum() * 0.87
    assert at_station(surface=surface).total["pv"] == pytest.approx(expected, rel=0.02)


@pytest.mark.slow
def test_a_higher_map_is_colder_month_by_month(tmp_path, weather):
    dem = flat(tmp_path / "d.tif", ELEVATION_M + 2000, lat=PLACE[0], lon=PLACE[1])
    found = light(dem, surface=(35, 180), by="month", losses=0.05, reflection="open", **WEATHER)["pv"]
    hours = hourly_yield(weather, 35, 180, colder_c=13) * 0.95
    assert middle(found) == pytest.approx(hours.groupby(hours.index.month).sum(), rel=0.02)


def test_snow_takes_its_share_of_each_month():
    snow = [1, 0.5] + [0] * 9 + [0.25]
    months = at_station(surface=(35, 180), by="month").table["pv"]
    assert at_station(surface=(35, 180), snow_loss=snow).total["pv"] == pytest.approx(
        months @ (1 - np.array(snow)), rel=1e-4
    )


def test_hours_are_pvlib_s_and_add_up(weather):
    study = at_station(surface=(35, 180), period="2025-06-10/2025-06-14", by="hour", timezone="-05:00")
    expected = hourly_yield(weather, 35, 180)["2025-06-10":"2025-06-14"].to_numpy() * 870
    assert study.series()["pv"].to_numpy() == pytest.approx(expected, abs=15)
    assert study.table["pv"].sum() == pytest.approx(study.total["pv"], rel=0.005)


@pytest.mark.slow
def test_the_best_surface_has_the_most_yield():
    snowy = {"snow_loss": [1, 1] + [0] * 8 + [1, 1]}
    best, brightest = at_station(surface="best", **snowy), at_station(surface="best", quantity="global")
    assert best.tilt < brightest.tilt - 5
    for tilt, turn in [(-3, 0), (3, 0), (0, -10), (0, 10)]:
        other = at_station(surface=(best.tilt + tilt, best.azimuth + turn), **snowy)
        assert other.total["pv"] < best.total["pv"] * 1.0003


def test_a_clear_sky_says_what_it_assumed():
    with pytest.warns(SolargisWarning, match="assumes air at 25 °C"):
        study = solargis.site_study(40, 0, elevation=0, period="2025-06-21T12:00Z", quantity="global,pv")
    assert study.units["pv"] == "W/kWp"
    assert 0.7 < study.total["pv"] / study.total["global"] < 0.87
    assert "assumed 25 °C" in study.sky


def test_the_yield_does_not_depend_on_chunks(tmp_path):
    dem = local(tmp_path / "d.tif", rugged((20, 200)), lat=36.5, lon=PLACE[1])
    first, second = (light(dem, period="2025-01", chunk_size=size, **WEATHER)["pv"] for size in (128, 512))
    assert np.array_equal(first, second)
