"""Temperature, wind, snow and precipitation: their names and units, in tables and in NetCDF alike."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from grid_samples import PLACE, era5, middle_cell
from hypothesis import given, settings
from hypothesis import strategies as st
from weather_samples import GOLDEN, hours, read
from weather_writers import lines, power_json, spell

from solargis.errors import InputError, collecting_warnings
from solargis.inputs.tables.reader import TableOptions
from solargis.inputs.weather import read_weather

CLOCK = {"timezone": "UTC", "stamp": "start", "location": GOLDEN}
# A name, a unit, a value in it for each hour, and what that is in the attribute of `Weather`.
STATED = [
    ("temp_air", "degF", 41, "temp_air", 5),
    ("tas", "K", 278.15, "temp_air", 5),
    ("temperature", "degree_Celsius", 5, "temp_air", 5),
    ("temperature", "ºF", 23, "temp_air", -5),
    ("sfcWind", "m s-1", 3, "wind_speed", 3),
    ("wind_speed", "km h-1", 36, "wind_speed", 10),
    ("wind_speed", "knots", 3.6, "wind_speed", 1.852),
    ("wind_speed", "ft/s", 10, "wind_speed", 3.048),
    ("snowfall", "cm", 0.2, "snowfall_cm", 0.2),
    ("snowfall", "mm", 2, "snowfall_cm", 0.2),
    ("snowfall", "in", 0.1, "snowfall_cm", 0.254),
    ("snowfall", "mm w.e.", 0.2, "snowfall_cm", 0.2),
    ("snowfall", "kg m-2", 0.2, "snowfall_cm", 0.2),
    ("snowfall", "m of water equivalent", 0.0002, "snowfall_cm", 0.2),
    ("snowfall_water_equivalent", "mm", 0.2, "snowfall_cm", 0.2),
    ("PRECSNOLAND", "mm/day", 4.8, "snowfall_cm", 0.2),
    ("prsn", "kg m-2 s-1", 0.2 / 3600, "snowfall_cm", 0.2),
    ("snow_depth", "ft", 2, "snow_depth_cm", 60.96),
    ("snow_depth", "m", 0.99, "snow_depth_cm", 99),
    ("snow_depth", "cm", 99, "snow_depth_cm", 99),
    ("precipitation", "mm h-1", 0.2, "precipitation_mm", 0.2),
    ("precipitation", "0.1 mm", 2, "precipitation_mm", 0.2),
    ("PRECTOTCORR", "mm/day", 4.8, "precipitation_mm", 0.2),
    ("precip", "inch", 0.01, "precipitation_mm", 0.254),
    ("albedo", "%", 25, "albedo", 0.25),
]


def table(columns, chosen=None, days=4, **options):
    frame = hours(days=days)[["ghi"]].assign(**columns)
    return read(frame, table=TableOptions(columns=chosen or {}), **CLOCK, **options)


def grid_with(name, value, **attributes):
    grid = era5(days=2)[["ssrd"]]
    return grid.assign({name: (grid["ssrd"].dims, np.full(grid["ssrd"].shape, float(value)), attributes)})


@pytest.mark.parametrize(("name", "unit", "value", "key", "expected"), STATED)
def test_a_stated_unit_means_the_same_in_a_table_and_in_a_grid(name, unit, value, key, expected):
    weather, notes = table({f"{name} ({unit})": float(value)})
    cell, grid_notes = middle_cell(grid_with(name, value, units=unit))
    np.testing.assert_allclose(getattr(weather, key), expected, rtol=1e-9)
    np.testing.assert_allclose(getattr(cell, key), expected, rtol=1e-4)
    assert notes == grid_notes == ""


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    size=st.sampled_from([("mm", 1), ("cm", 10), ("m", 1000), ("inch", 25.4), ("kg/m2", 1), ("l/m²", 1)]),
    span=st.sampled_from(
        [("", 1), ("/h", 1), (" per hour", 1), ("/day", 24), (" d-1", 24), ("/s", 1 / 3600)]
    ),
    form=st.sampled_from(["precipitation ({})", "Precip [{}]", "PRECIPITATION({})"]),
)
def test_a_millimetre_an_hour_in_any_spelling(size, span, form):
    weather, _ = table({form.format(size[0] + span[0]): span[1] / size[1]}, days=2)
    np.testing.assert_allclose(weather.precipitation_mm, 1)


@pytest.mark.parametrize(
    ("standard_name", "unit", "value", "key", "expected"),
    [
        ("air_temperature", "K", 270.15, "temp_air", -3),
        ("wind_speed", "m/s", 4, "wind_speed", 4),
        ("lwe_thickness_of_snowfall_amount", "mm", 0.3, "snowfall_cm", 0.3),
        ("thickness_of_snowfall_amount", "mm", 3, "snowfall_cm", 0.3),
        ("surface_snow_thickness", "m", 0.3, "snow_depth_cm", 30),
        ("precipitation_flux", "kg m-2 s-1", 1 / 3600, "precipitation_mm", 1),
    ],
)
def test_a_standard_name_tells_what_any_name_holds(standard_name, unit, value, key, expected):
    cell, _ = middle_cell(grid_with("x7", value, units=unit, standard_name=standard_name))
    np.testing.assert_allclose(getattr(cell, key), expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "unit"),
    [("wind_speed", "Bft"), ("snow_depth", "kg/m2"), ("snow_depth", "mm w.e."), ("temp_air", "°R")],
)
def test_a_unit_that_is_not_known_is_never_passed_over(name, unit):
    weather, notes = table({f"{name} ({unit})": 3.0})
    cell, grid_notes = middle_cell(grid_with(name, 3, units=unit))
    for source, said in ((weather, notes), (cell, grid_notes)):
        assert [source.wind_speed, source.snow_depth_cm, source.temp_air] == [None] * 3
        assert f"column=dict({name}=" in said
    with pytest.raises(InputError, match="Give its unit"):
        table({f"{name} ({unit})": 3.0}, {name: f"{name} ({unit})"})


@pytest.mark.parametrize(
    "label", ["Temperature (2 m)", "temp (north mast)", "Air Temp (Avg)", "temp at time of obs"]
)
def test_a_remark_is_no_unit(label):
    weather, notes = table({label: 5.0}, {"temp_air": label})
    assert set(weather.temp_air) == {5}
    assert notes == ""


@pytest.mark.parametrize(
    "name", ["SNWD", "Schnee", "Hauteur de neige (cm)", "Vent moyen", "Tmin", "Precip 24h"]
)
def test_a_column_that_looks_relevant_is_named_with_its_cure(name):
    notes = table({name: 3.0})[1]
    assert f"'{name}' may hold" in notes
    assert "`column=dict(" in notes
    assert f"'{name}' may hold" in middle_cell(grid_with(name, 3))[1]


@pytest.mark.parametrize("name", ["Wind Direction", "Precipitable Water", "snow_albedo", "Relative Humidity"])
def test_a_column_of_something_else_gets_no_warning(name):
    assert table({name: 3.0})[1] == ""


def test_a_second_thermometer_is_named_if_it_disagrees():
    assert "'air_temp' is not used" in table({"temp_air": 3.0, "air_temp": 9.0})[1]
    assert table({"temp_air": 3.0, "air_temp": 3.5})[1] == ""


def test_a_column_can_be_chosen_with_its_unit_or_turned_off():
    weather, notes = table({"SNWD": 10.0}, {"snow_depth": "SNWD (in)"})
    np.testing.assert_allclose(weather.snow_depth_cm, 25.4)
    assert notes == ""
    weather, notes = table({"snow_depth (cm)": 10.0, "SNOW": 1.0}, {"snow_depth": "none"})
    assert weather.snow_depth_cm is None
    assert notes == ""
    cell, _ = middle_cell(grid_with("SNWD", 10, units="m"), columns={"snow_depth": "snwd (in)"})
    np.testing.assert_allclose(cell.snow_depth_cm, 25.4)


@pytest.mark.parametrize("nothing", [np.nan, 0.0, -999.0])
def test_an_empty_snowfall_leaves_the_depth(nothing):
    weather, _ = table({"snowfall": nothing, "snow_depth": 40.0})
    assert weather.snowfall_cm is None
    assert set(weather.snow_depth_cm) == {40}


def test_the_water_in_the_snow_gives_snowfall_where_nothing_else_does():
    water_mm = np.repeat([100.0, 112, 105, 110], 24)
    weather, notes = table({"Snow Water Equivalent (in)": water_mm / 25.4})
    np.testing.assert_allclose(weather.snowfall_cm.reshape(4, 24).sum(axis=1), [0, 12, 0, 5], atol=1e-9)
    assert notes == ""
    grid = era5(days=4)[["ssrd"]]
    grid["sd"] = (
        grid["ssrd"].dims,
        np.multiply.outer(water_mm / 1000, np.ones((3, 3))),
        {"units": "m of water"},
    )
    assert middle_cell(grid)[0].snowfall_cm.sum() == pytest.approx(17, abs=0.01)


def test_a_depth_that_may_be_in_metres_gets_a_warning():
    assert "may be in metres" in table({"snow_depth": 0.45})[1]


def test_precipitation_that_no_climate_has_is_left_out_unless_kept():
    weather, notes = table({"precipitation (mm)": 20.0}, days=60)
    assert weather.precipitation_mm is None
    assert "no climate has" in notes
    assert set(table({"precipitation (mm)": 20.0}, days=60, keep="extremes")[0].precipitation_mm) == {20}


def test_fluxnet_s_suffix_is_not_fahrenheit():
    frame = hours(days=4)
    stamps = frame.index.strftime("%Y%m%d%H%M")
    columns = {
        "TIMESTAMP_START": stamps,
        "TA_F": 7.5,
        "TA_F_QC": 0,
        "SW_IN_F": frame["ghi"].to_numpy(),
        "P_F": 0.5,
    }
    weather, _ = read(pd.DataFrame(columns), **CLOCK)
    assert set(weather.temp_air) == {7.5}
    assert set(weather.precipitation_mm) == {0.5}


def test_an_era5_table_has_snow_rain_and_wind():
    frame = hours(days=4)
    columns = {"ssrd": frame["ghi"] * 3600, "sf": 0.001, "tp": 0.002, "u10": 3.0, "v10": -4.0, "sde": 0.5}
    weather, _ = read(pd.DataFrame(columns), **CLOCK)
    found = [weather.snowfall_cm, weather.precipitation_mm, weather.wind_speed, weather.snow_depth_cm]
    np.testing.assert_allclose(np.array(found)[:, 0], [1, 2, 5, 50])


def test_smet_is_in_si_units_times_its_multipliers(tmp_path):
    frame = hours(days=4)
    head = (
        "SMET 1.1 ASCII\n[HEADER]\nlatitude = 39.74\nlongitude = -105.18\naltitude = 1829\n"
        "nodata = -999\ntz = 0\nunits_offset = 0 273.15 0 0\nunits_multiplier = 1 1 1 0.01\n"
        "fields = timestamp TA ISWR HS\n[DATA]"
    )
    rows = [
        f"{time:%Y-%m-%dT%H:%M} -2 {ghi} {-999 if time.hour else 35}" for time, ghi in frame["ghi"].items()
    ]
    (tmp_path / "a.smet").write_text(lines(head, rows))
    weather, _ = read(tmp_path / "a.smet", stamp="start")
    np.testing.assert_allclose(weather.ghi, frame["ghi"])
    np.testing.assert_allclose(weather.temp_air, -2)
    np.testing.assert_allclose(weather.snow_depth_cm[:2], [35, np.nan])
    assert weather.elevation_m == 1829


def test_daymet_s_mean_is_over_the_daylight():
    days = pd.DataFrame({"year": 2021, "yday": range(120, 150), "dayl (s)": 50_400.0, "srad (W/m^2)": 400.0})
    np.testing.assert_allclose(read(days, location=GOLDEN)[0].ghi, 400 * 14 / 24)


def test_hours_written_with_their_zone_and_empty_nights(tmp_path):
    frame = hours(days=4)
    rows = [f"{time:%Y/%m/%d;%H%M} UTC;{ghi or ''}" for time, ghi in frame["ghi"].items()]
    (tmp_path / "a.csv").write_text(lines("Data;Hora UTC;ghi (W/m2)", rows))
    weather, notes = read(tmp_path / "a.csv", stamp="start", location=GOLDEN)
    np.testing.assert_allclose(weather.ghi, frame["ghi"])
    assert notes == ""


@pytest.mark.parametrize(
    ("written", "height_m"), [("1.500 m", 1500), ("1,500", 1500), ("1.5", 1.5), ("12.345", 12.345)]
)
def test_a_point_in_a_height_may_mark_thousands(tmp_path, written, height_m):
    (tmp_path / "a.csv").write_text(f"Altitude: {written}\n{hours(days=2).to_csv(index_label='time')}")
    assert read(tmp_path / "a.csv", **CLOCK)[0].elevation_m == height_m


def saved_by_a_spreadsheet(frame, path, way):
    if way == "workbook":
        frame.to_excel(path := path.with_suffix(".xlsx"))
        return path
    if way == "units in the cells":
        frame = frame.assign(**{"snowfall (cm)": frame["snowfall (cm)"].astype(str) + " cm"})
        frame = frame.rename(columns={"snowfall (cm)": "snowfall"})
    if way == "wide brackets":
        frame = frame.rename(columns=lambda name: name.replace("(", "（").replace(")", "）"))
    layouts = {
        "German": {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M", "encoding": "cp1252"},
        "Unicode text": {"sep": "\t", "date_format": "%m/%d/%Y %I:%M %p", "encoding": "utf-16"},
        "quoted": {"quoting": 1, "encoding": "utf-8-sig", "lineterminator": "\r\n"},
    }
    frame.to_csv(path, **layouts.get(way, {}))
    return path


@pytest.mark.parametrize(
    "way", ["workbook", "German", "Unicode text", "quoted", "units in the cells", "wide brackets"]
)
def test_temperature_and_snow_however_a_spreadsheet_saves_them(tmp_path, way):
    rising = np.arange(96) / 10
    columns = {"temp (°F)": 23 + 1.8 * rising, "snowfall (cm)": rising / 4, "snow depth (m)": rising / 10}
    frame = hours(days=4)[["ghi"]].assign(**columns).round(3).rename_axis("time")
    weather, _ = read(saved_by_a_spreadsheet(frame, tmp_path / "a.csv", way), **CLOCK)
    np.testing.assert_allclose(weather.temp_air, rising - 5, atol=1e-9)
    np.testing.assert_allclose(weather.snowfall_cm, rising / 4)
    np.testing.assert_allclose(weather.snow_depth_cm, rising * 10)


def power(tmp_path, name, values, unit, irradiance=True):
    """Write POWER's JSON with one more parameter, or with that one alone."""
    document = json.loads(power_json(spell()))
    parameters = document["properties"]["parameter"]
    stamps = list(parameters["ALLSKY_SFC_SW_DWN"])
    if not irradiance:
        parameters.clear()
    parameters[name] = dict(zip(stamps, np.resize(values, len(stamps)).tolist(), strict=True))
    document["parameters"][name] = {"units": unit}
    (tmp_path / "power.json").write_text(json.dumps(document))
    return tmp_path / "power.json"


def test_power_s_snowfall_is_water(tmp_path):
    weather, _ = read(power(tmp_path, "PRECSNOLAND", [0.3], "mm/hour"))
    np.testing.assert_allclose(weather.snowfall_cm, 0.3)


@pytest.mark.parametrize(("scale", "unit"), [(1, "mm/hour"), (24, "mm/day"), (24, "mm/hour")])
def test_power_s_precipitation_alone_in_either_unit(tmp_path, scale, unit):
    showers = np.array([2.0] + [0] * 23)
    path = power(tmp_path, "PRECTOTCORR", showers * scale, unit, irradiance=False)
    with collecting_warnings() as notes:
        weather = read_weather(path, latitude=GOLDEN[0], longitude=GOLDEN[1], needs_irradiance=False)
    np.testing.assert_allclose(weather.precipitation_mm[:24], showers)
    assert not weather.has_irradiance
    assert len(notes) == (scale == 24 and unit == "mm/hour")
    with pytest.raises(InputError, match="has no ALLSKY_SFC_SW_DWN"):
        read(path)


def test_sarah_s_half_hours_get_era5_s_snow_and_air():
    hourly = era5(days=2)
    halves = pd.date_range("2021-05-10 00:15", periods=96, freq="30min")
    light = (hourly["ssrd"].values / 3600).repeat(2, axis=0)
    axes = {"time": halves, "lat": hourly["latitude"].values, "lon": hourly["longitude"].values}
    sarah = xr.Dataset({"SIS": (tuple(axes), light, {"units": "W m-2"})}, axes)
    snow = np.zeros(hourly["ssrd"].shape)
    snow[10] = 0.002  # in the hour from 10:00
    others = hourly[["t2m"]].assign(sf=(hourly["ssrd"].dims, snow, {"units": "m of water equivalent"}))
    cell, _ = middle_cell(sarah, others)
    np.testing.assert_allclose(cell.snowfall_cm[19:23], [0, 1, 1, 0], atol=1e-6)
    np.testing.assert_allclose(cell.temp_air[1:], 10, atol=1e-3)
    assert (cell.latitude, cell.longitude) == PLACE
