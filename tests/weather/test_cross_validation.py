"""Each source of weather predicted from the others, and the weight of height."""

import numpy as np
import pytest
from corridor_samples import weather, write_dem

from solargis import SolargisWarning, site_study
from solargis._core.period import Period
from solargis.sky.network import Places, Skies, lattice_among
from solargis.sky.weather import Weather
from solargis.weather.cross_validation import cross_validated, monthly_ghi

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
DAYS = np.arange("2021-01-01", "2022-01-01", dtype="datetime64[D]").astype("datetime64[s]")
YEAR = np.where(np.arange(365) >= 334, 40.0, 200.0)  # December is the darkest
HEIGHTS_M = [200, 1700] * 4


def source(index, ghi, **fields):
    return Weather(f"s{index}", "", 45, 8 + index / 10, "daily", DAYS, 86400, ghi, **fields)


def network_of(sources, *, has_dem=True):
    lattice = lattice_among(Places.of(sources), None, 0)
    return cross_validated(sources, lattice, Skies((1.0,) * 12), Period.parse("2021"), has_dem=has_dem)


def test_two_sources_predict_each_other():
    """40 W/m² for 50 is 20 % off, and 50 for 40 is 25 %."""
    with pytest.warns(SolargisWarning, match="December"):
        error = network_of([source(0, YEAR), source(1, np.maximum(YEAR, 50))]).error
    assert (error.month, error.worst_source) == (11, "s0")
    assert (error.median, error.worst) == pytest.approx((0.225, 0.25))


def test_days_that_were_borrowed_or_lost_are_not_compared():
    borrowed = (np.arange(365) >= 20) & (np.arange(365) < 55)
    ghi = np.where(borrowed, 999, YEAR)
    ghi[:5] = np.nan
    means = monthly_ghi(source(0, ghi, filled=borrowed))
    assert means[0] == 200
    assert np.isnan(means[1])


def test_height_counts_only_where_it_predicts_better_and_places_have_one():
    foggy = [source(i, YEAR * (0.6 if m < 1000 else 1), elevation_m=m) for i, m in enumerate(HEIGHTS_M)]
    sloping = [source(i, YEAR * (1 + i / 10), elevation_m=m) for i, m in enumerate(HEIGHTS_M)]
    assert network_of(sloping).height_factor == 0
    assert network_of(foggy, has_dem=False).error.median > 0.25
    assert network_of(foggy).error.median < 0.15


def test_a_summit_between_stations_gets_the_irradiation_of_the_summits(tmp_path):
    hours, paths = weather().loc["2021-12"], []
    for index, height_m in enumerate(HEIGHTS_M):
        rows = (hours[["ghi", "dhi"]] * (0.6 if height_m < 1000 else 1)).to_csv(index_label="time")
        paths.append(tmp_path / f"{index}.csv")
        paths[-1].write_text(f"Latitude: 45\nLongitude: {7.65 + index / 10}\nElevation: {height_m}\n{rows}")
    shares = {}
    for height_m in (200, 1700):
        dem = write_dem(tmp_path / f"{height_m}.tif", height_m, lat=45.1)
        options = {"weather": paths, "weather_stamp": "middle", "surface": "horizontal", "period": "2021-12"}
        found = site_study(45.1, 8, dem=dem, reach=2, weather_unit="W/m2", quantity="global", **options)
        shares[height_m] = 1000 * found.total["global"] / hours["ghi"].sum()
    assert list(shares.values()) == pytest.approx([0.6, 1], abs=0.05)
