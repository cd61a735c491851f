"""The lazy result as xarray's users handle it."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from corridor_samples import weather
from terrains import flat

import solargis

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")


@pytest.fixture(scope="module")
def dem(tmp_path_factory):
    return flat(tmp_path_factory.mktemp("flat") / "flat.tif", lat=45)


@pytest.fixture(scope="module")
def months(dem):
    return solargis.insolation(dem, period=2024, by="month", quantity="global,sunshine", reach=0).compute()


def test_time_has_bounds_and_period_keeps_its_labels(months):
    february = months.sel(period="2024-02")
    assert (
        february["time_bounds"].values.tolist()
        == pd.to_datetime(["2024-02-01", "2024-03-01"]).as_unit("ns").asi8.tolist()
    )
    assert february["time"] == np.datetime64("2024-02-01") and february["month"] == 2
    assert months["global"].attrs["cell_methods"] == "time: sum"
    assert months["sunshine"].attrs["standard_name"] == "duration_of_sunshine"


def test_seasons_and_quarters(months):
    light = months["global"]
    winter = light.groupby("time.season").sum().sel(season="DJF")
    np.testing.assert_allclose(winter, light[[0, 1, 11]].sum("period"))
    np.testing.assert_allclose(light.resample(time="QS").sum()[1], light[3:6].sum("period"))
    np.testing.assert_allclose(months.resample(time="YS").sum()["global"][0], light.sum("period"))


def test_a_mean_year_divided_by_a_clear_sky(dem, months):
    mean = solargis.insolation(dem, weather=weather((2021, 2022)), by="month", reach=0)["global"]
    clear = months["global"]
    assert mean["period"].values[0] == "Jan"
    np.testing.assert_allclose(mean / clear, mean.values / clear.values)
    np.testing.assert_allclose(clear[9:] / mean, clear.values[9:] / mean.values[9:])
    np.testing.assert_allclose((mean / months)["global"], mean.values / clear.values)


def test_labels_still_align_with_a_user_s_own_and_not_across_years(dem, months):
    weights = xr.DataArray([2.0, 3.0], {"period": ["2024-03", "2024-01"]})
    np.testing.assert_allclose((months["global"] * weights).sel(period="2024-03"), 2 * months["global"][2])
    later = solargis.insolation(dem, period=2025, by="month", reach=0)["global"]
    assert xr.concat([months["global"], later], "period").sizes["period"] == 24
    with pytest.raises(KeyError):
        later.sel(period=["2024-01"])


def test_an_instant_is_a_point_in_utc(dem):
    now = solargis.insolation(dem, period="2025-12-21T10:30+01:00", reach=0)
    assert (now["time_bounds"] == np.datetime64("2025-12-21T09:30")).all()
    assert now["global"].attrs["cell_methods"] == "time: point"
    assert now["global"].attrs["standard_name"] == "surface_downwelling_shortwave_flux_in_air"


def test_the_time_axis_survives_netcdf(months, tmp_path):
    months.to_netcdf(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as again:
        xr.testing.assert_equal(again["time_bounds"].variable, months["time_bounds"].variable)
        assert again["period"].values.tolist() == months["period"].values.tolist()
