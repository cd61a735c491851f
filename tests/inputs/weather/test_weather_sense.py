"""One check of sense for tables, grids and station NetCDF, and what NetCDF states about its times."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from grid_samples import FACTORS, PLACE, era5, middle_cell, sources
from weather_samples import hours

from solargis import InputError


def as_grid(ghi, **attributes):
    """Return 3 x 3 equal cells of a series in W/m² that is indexed by its stamps."""
    axes = {"time": ghi.index, "lat": PLACE[0] + np.arange(-1, 2) / 4, "lon": PLACE[1] + np.arange(-1, 2) / 4}
    values = np.multiply.outer(ghi.to_numpy(), np.ones((3, 3)))
    return xr.Dataset({"rsds": (tuple(axes), values, {"units": "W m-2", **attributes})}, axes)


def as_station(ghi):
    variables = {"rsds": ("time", ghi.to_numpy(), {"units": "W m-2"}), "lat": PLACE[0], "lon": PLACE[1]}
    return xr.Dataset(variables, {"time": ghi.index})


def as_table(ghi):
    return pd.DataFrame({"ghi (W/m2)": ghi, "lat": PLACE[0], "lon": PLACE[1]}).tz_localize("UTC")


def with_bounds(data, begin, end):
    return data.assign(time_bnds=(("time", "nb"), np.column_stack([begin, end])))


FORMS = pytest.mark.parametrize("form", [as_table, as_grid, as_station])


@FORMS
def test_days_of_zeros_under_a_high_sun_are_a_gap_unless_kept(form):
    ghi = hours(PLACE, days=8)["ghi"]
    ghi["2021-05-12":"2021-05-13"] = 0
    weather, notes = middle_cell(form(ghi), weather_stamp="start")
    assert np.flatnonzero(np.isnan(weather.ghi[12::24])).tolist() == [2, 3]
    assert "2 days (2021-05-12 to 2021-05-13)" in notes
    weather, notes = middle_cell(form(ghi), weather_stamp="start", weather_keep="zeros")
    assert not np.isnan(weather.ghi).any()
    assert notes == ""


@pytest.mark.parametrize("form", [as_table, as_grid])
def test_a_daily_sum_of_zero_is_a_gap(form):
    ghi = hours(PLACE)["ghi"].resample("D").mean()
    ghi.iloc[5] = 0
    assert np.flatnonzero(np.isnan(middle_cell(form(ghi))[0].ghi)).tolist() == [5]


def test_a_very_dull_day_and_a_polar_night_are_no_gaps():
    ghi = hours(PLACE, days=8)["ghi"]
    ghi["2021-05-12"] *= 0.01
    assert not np.isnan(middle_cell(as_table(ghi), weather_stamp="start")[0].ghi).any()
    arctic = (69.0, 19.0)
    frame = hours(arctic, "2021-10-01", 80)[["ghi"]].tz_localize("UTC")
    (weather,), _ = sources(frame, place=arctic, weather_stamp="start")
    assert not np.isnan(weather.ghi).any()


@FORMS
@pytest.mark.parametrize("code", [9999, -9999, 1e20, 3000])
def test_a_fill_value_is_a_gap(form, code):
    ghi = hours(PLACE, days=20)["ghi"]
    ghi.iloc[58:61] = code
    weather, notes = middle_cell(form(ghi), weather_stamp="start")
    assert np.flatnonzero(np.isnan(weather.ghi)).tolist() == [58, 59, 60]
    assert "has gaps" in notes


@FORMS
def test_a_value_above_the_ceiling_can_be_kept(form):
    ghi = hours(PLACE, days=8)["ghi"]
    ghi.iloc[59] = 1700
    assert middle_cell(form(ghi), weather_stamp="start", weather_keep="extremes")[0].ghi[59] == 1700


@FORMS
@pytest.mark.parametrize("zone_h", [2, 9])
def test_a_local_clock_is_found_by_the_sun(form, zone_h):
    ghi = hours(PLACE)["ghi"].shift(zone_h, freq="h")
    weather, notes = middle_cell(form(ghi), weather_stamp="start")
    assert weather.start[0] == np.datetime64("2021-05-10T00:00")
    assert f"shifted {zone_h} h earlier" in notes


def test_a_grid_takes_a_given_zone():
    grid = as_grid(hours(PLACE, days=3)["ghi"].shift(2, freq="h"))
    cell, notes = middle_cell(grid, weather_timezone="+02:00", weather_stamp="start")
    assert cell.start[0] == np.datetime64("2021-05-10T00:00")
    assert notes == ""


@pytest.mark.parametrize("form", [as_grid, as_station])
@pytest.mark.parametrize("minutes", [0, 30, 60])
def test_time_bounds_say_which_moment_a_stamp_marks(form, minutes):
    ghi = hours(PLACE, days=3)["ghi"]
    data = with_bounds(form(ghi.shift(minutes, freq="min")), ghi.index, ghi.index + pd.Timedelta("1h"))
    weather, notes = middle_cell(data)
    assert weather.start[0] == np.datetime64("2021-05-10T00:00")
    assert notes == ""


def test_time_bounds_put_a_month_before_its_stamp():
    edges = pd.date_range("2021-03-01", periods=5, freq="MS")
    grid = as_grid(pd.Series([130.0, 190, 230, 250], edges[1:]))
    cell, _ = middle_cell(with_bounds(grid, edges[:-1], edges[1:]))
    assert (str(cell.start[0])[:7], cell.ghi[0]) == ("2021-03", 130)


@pytest.mark.parametrize("days", [3, 20])
def test_era5_s_daily_means_are_joules_an_hour(days):
    grid = era5(days=days)[["ssrd"]]
    grid["sf"] = xr.full_like(grid["ssrd"], 0.0001).assign_attrs(units="m of water equivalent")
    means = grid.coarsen(valid_time=24, coord_func="min").mean(keep_attrs=True)
    means["valid_time"] = means["valid_time"].dt.floor("D")
    expected = hours(PLACE, days=days)["ghi"].resample("D").mean() * FACTORS[1, 1]
    cell, notes = middle_cell(means)
    np.testing.assert_allclose(cell.ghi, expected, rtol=1e-5)
    np.testing.assert_allclose(cell.snowfall_cm, 2.4, rtol=1e-5)
    assert "J/m2/h" in notes
    cell, notes = middle_cell(means, weather_unit="J/m2/h")
    np.testing.assert_allclose(cell.ghi, expected, rtol=1e-5)
    assert notes == ""


def test_era5_s_daily_means_in_a_table():
    watts = hours(PLACE, days=30)["ghi"].resample("D").mean()
    (weather,), _ = sources((watts * 3600).to_frame("ssrd"), weather_location=PLACE)
    np.testing.assert_allclose(weather.ghi, watts, rtol=1e-6)


def test_packing_that_overflowed_is_refused_and_packing_that_fits_is_not(tmp_path):
    grid = era5(days=20)[["ssrd"]]
    packing = {"ssrd": {"dtype": "int16", "scale_factor": 60.0, "add_offset": 1.9e6, "_FillValue": -32767}}
    grid.to_netcdf(tmp_path / "fits.nc", engine="scipy", encoding=packing)
    grid.copy(data={"ssrd": grid["ssrd"] % 1.4e6}).to_netcdf(
        tmp_path / "wraps.nc", engine="scipy", encoding=packing
    )
    assert middle_cell(tmp_path / "fits.nc")[1] == ""
    with pytest.raises(InputError, match="packing has overflowed"):
        middle_cell(tmp_path / "wraps.nc")


def test_a_height_is_in_its_stated_unit_and_of_the_ground():
    grid = era5(days=2)
    feet = grid.assign(z=xr.full_like(grid["z"], 1000).assign_attrs(units="ft"))
    assert middle_cell(feet)[0].elevation_m == pytest.approx(304.8)
    cell, notes = middle_cell(grid[["ssrd"]], grid[["z"]].expand_dims(pressure_level=[850]))
    assert cell.elevation_m is None
    assert "pressure level" in notes


def test_a_zarr_store_is_a_grid(tmp_path):
    grid = era5(days=2)
    grid.to_zarr(tmp_path / "era5.zarr", consolidated=False)
    np.testing.assert_array_equal(middle_cell(tmp_path / "era5.zarr")[0].ghi, middle_cell(grid)[0].ghi)


def test_another_calendar_is_refused_by_name(tmp_path):
    grid = as_grid(pd.Series(200.0, range(30)))
    grid["time"].attrs = {"units": "days since 2021-05-01", "calendar": "360_day"}
    grid.to_netcdf(tmp_path / "model.nc", engine="scipy")
    with pytest.raises(InputError, match="ordinary calendar"):
        middle_cell(tmp_path / "model.nc")


@pytest.mark.parametrize("netcdf", [False, True])
def test_several_stations_in_one_file(tmp_path, netcdf):
    ghi = hours(PLACE, days=4)["ghi"]
    data = xr.Dataset(
        {"ghi": (("station", "time"), np.outer([1, 0.5], ghi)), "alt": ("station", [400.0, 900.0])},
        {
            "station": ["A", "B"],
            "time": ghi.index,
            "lat": ("station", [47.0, 47.02]),
            "lon": ("station", [8.0, 8.0]),
        },
    )
    if netcdf:
        data.to_netcdf(path := tmp_path / "all.nc", engine="h5netcdf")
    else:
        data.to_dataframe(["time", "station"]).to_csv(path := tmp_path / "all.csv")
    found, _ = sources(path, weather_unit="W/m2", weather_stamp="start", weather_timezone="UTC")
    assert [weather.name for weather in found] == [f"{path.name} (A)", f"{path.name} (B)"]
    assert [(weather.latitude, weather.elevation_m) for weather in found] == [(47, 400), (47.02, 900)]
    np.testing.assert_allclose(found[1].ghi, ghi / 2, rtol=1e-6)


def test_a_station_without_a_pyranometer_does_not_spoil_its_table():
    lit = as_table(hours(PLACE, days=4)["ghi"]).assign(station="A", temp_air=3.0)
    found, notes = sources(
        pd.concat([lit, lit.assign(**{"ghi (W/m2)": np.nan, "station": "B", "lat": 47.2})])
    )
    assert [weather.name for weather in found] == ["The weather DataFrame (A)"]
    assert "(B) has no irradiance and is left out" in notes
