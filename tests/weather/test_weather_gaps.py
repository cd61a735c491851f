"""The one rule for gaps, files that add their variables to others, and what `check` says of it all."""

import numpy as np
import pandas as pd
import pytest
from corridor_samples import study, weather, write_dem, write_towers
from grid_samples import PLACE, era5, sources, station
from weather_samples import hours

import solargis
from solargis import InputError, SolargisWarning
from solargis._core.region import Region
from solargis.errors import collecting_warnings
from solargis.options.commands import ClimateOptions
from solargis.weather.climate import open_climate

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")

HERE, FAR = (45.0, 8.0), (46.5, 8.0)  # 167 km apart


def filled(*files, place=PLACE, **options):
    """Return the sources as a run uses them, and the text of the warnings."""
    with collecting_warnings() as notes:
        climate, _ = open_climate(ClimateOptions(weather=files, **options), Region.at(*place), None, 0)
    return climate.network.sources, "\n".join(notes)


def years(first, last, **options):
    """Return steady hours, indexed by their starts in UTC, with -5 °C from mid-November to 10 March."""
    frame = weather((first, last), **options)[["ghi"]].tz_localize(None).shift(-30, freq="min")
    day = frame.index.day_of_year
    return frame.assign(temp_air=np.where((day >= 319) | (day <= 69), -5.0, 12.0))


def test_only_hours_of_temperature_are_bridged(tmp_path):
    frame = hours(PLACE)[["ghi"]].assign(temp_air=np.linspace(20, 0, 480))
    straight = frame["temp_air"].to_numpy().copy()
    frame.iloc[np.r_[30:40, 100:200], 1] = np.nan
    path = station(tmp_path / "a.csv", frame)
    (source,), notes = filled(path)
    np.testing.assert_allclose(source.temp_air[:100], straight[:100], atol=1e-4)
    np.testing.assert_allclose(source.temp_air[100:200], straight[-24:].mean(), atol=1e-4)  # the coldest day
    assert "air temperature on 5 days (2021-05-14 to 2021-05-18) is a cautious guess" in notes
    (source,), notes = filled(path, weather_keep="blanks")
    assert source.fills == ()


def test_blank_temperatures_come_from_a_neighbour_at_the_station_s_own_level(tmp_path):
    frame = hours(PLACE)[["ghi"]].assign(temp_air=10 + 5 * np.sin(np.arange(480) / 20))
    blank = frame.assign(temp_air=frame["temp_air"] - 4)
    blank.iloc[100:200, 1] = np.nan
    (near, _), _ = filled(station(tmp_path / "a.csv", blank), station(tmp_path / "b.csv", frame, (47.1, 8)))
    np.testing.assert_allclose(near.temp_air, frame["temp_air"] - 4, atol=1e-4)
    assert [(fill.variable, fill.way, fill.donor) for fill in near.fills] == [
        ("temp_air", "neighbour", "b.csv")
    ]


def test_a_blank_winter_is_another_year_s(tmp_path):
    frame = years(2020, 2022)
    frame.loc["2021-11-10":"2022-03-15", "temp_air"] = np.nan
    (source,), _ = filled(station(tmp_path / "a.csv", frame, HERE), place=HERE)
    assert set(pd.Series(source.temp_air, frame.index)["2021-11-20":"2022-03-05"]) == {-5}
    assert [fill.way for fill in source.fills] == ["other years"]


@pytest.mark.slow
def test_a_blank_winter_without_another_gets_a_kit_for_frost(plain, tmp_path):
    frame = years(2020, 2021)["2020-07":"2021-06"]
    blank = frame.assign(temp_air=frame["temp_air"].where(frame["temp_air"] > 0))
    route = write_towers(tmp_path / "towers.csv", lat=[45.0], lon=[8.0])
    options = {"load": 2, "chemistry": "lithium", "tilt": 45, "azimuth": 180, "snow_days": 0}
    true, guessed = (
        study(plain, route, weather=station(tmp_path / name, each, HERE), **options)
        for name, each in (("true.csv", frame), ("blank.csv", blank))
    )
    assert guessed.towers["fit_battery_wh"][0] >= true.towers["fit_battery_wh"][0] >= 48 * 116
    assert "cautious guess" in guessed.summary


def test_a_verdict_on_borrowed_days_says_so(plain, tmp_path):
    frame = years(2021, 2021)
    near = station(tmp_path / "near.csv", frame.drop(frame["2021-12-02":"2021-12-29"].index), HERE)
    far = station(tmp_path / "far.csv", frame, FAR)
    route = write_towers(tmp_path / "towers.csv", lat=[45.0], lon=[8.0])
    found = study(plain, route, weather=[near, far], load=2, panel=100, battery=2000, tilt=45, azimuth=180)
    assert found.towers["verdict"][0] == "pass"
    assert "28 days (2021-12-02 to 2021-12-29) is borrowed from far.csv, 167 km away" in " ".join(
        found.summary.split()
    )


@pytest.mark.slow
def test_the_kit_does_not_depend_on_the_period(plain, tmp_path):
    frame = years(2018, 2020)
    frame.loc["2018", "ghi"] *= 1.2
    files = [station(tmp_path / "near.csv", frame["2020":], HERE), station(tmp_path / "far.csv", frame, FAR)]
    route = write_towers(tmp_path / "towers.csv", lat=[45.0], lon=[8.0])
    kits = [
        study(plain, route, weather=files, load=2, tilt=45, azimuth=180, period=period).towers
        for period in (None, "2018")
    ]
    pd.testing.assert_frame_equal(*(towers[["fit_panel_wp", "fit_battery_wh"]] for towers in kits))
    assert len(filled(*files, place=HERE, period="2018")[0][0].start) == 366 * 24


@pytest.mark.slow
def test_a_dead_sensor_in_july_changes_no_kit(shared, tmp_path):
    path = shared / "data/winters/debilt.csv"
    frame = pd.read_csv(path, skiprows=3, index_col=0, parse_dates=True)
    frame.loc["2015-07-01":"2015-07-21", "ghi (W/m2)"] = 0
    title = "".join(path.read_text().splitlines(keepends=True)[:3])
    (tmp_path / "dead.csv").write_text(title + frame.to_csv())
    dem = write_dem(tmp_path / "flat.tif", lat=52.1, lon=5.18)
    route = write_towers(tmp_path / "towers.csv", lat=[52.1], lon=[5.18])
    options = {"load": 2, "tilt": 60, "azimuth": 180}
    true = study(dem, route, weather=path, **options)
    with pytest.warns(SolargisWarning, match=r"dead\.csv has no .* 21 days \(2015-07-01 to 2015-07-21\)"):
        dead = study(dem, route, weather=tmp_path / "dead.csv", **options)
    pd.testing.assert_frame_equal(*(one.towers[["fit_panel_wp", "fit_battery_wh"]] for one in (true, dead)))


def daily_snow(path, place):
    days = pd.DataFrame({"snowfall (cm)": [0, 0, 12.0, 0, 0, 0]}, pd.date_range("2021-05-10", periods=6))
    path.write_text(f"Latitude: {place[0]}\nLongitude: {place[1]}\n{days.to_csv(index_label='date')}")
    return path


@pytest.mark.parametrize("gridded", [False, True])
def test_daily_snowfall_joins_the_hours_of_its_place(tmp_path, gridded):
    light = era5() if gridded else station(tmp_path / "a.csv", hours(PLACE, days=6))
    found, notes = sources(light, daily_snow(tmp_path / "snow.csv", (47.1, 8)))
    for source in found:
        np.testing.assert_allclose(source.snowfall_cm[49:71], 0.5)
        assert np.nansum(source.snowfall_cm) == pytest.approx(12)
    assert notes == ""


def test_era5_s_snow_and_air_join_a_station(tmp_path):
    grid = era5()[["t2m"]]
    snow = np.zeros(grid["t2m"].shape)
    snow[10, 1, 1] = 0.002  # in the hour from 10:00
    grid["sf"] = grid["t2m"].dims, snow, {"units": "m of water equivalent"}
    (source,), notes = sources(station(tmp_path / "a.csv", hours(PLACE, days=6)), grid)
    np.testing.assert_allclose(source.snowfall_cm[9:12], [0, 2, 0], atol=1e-6)
    np.testing.assert_allclose(source.temp_air, 10, atol=1e-3)
    assert notes == ""


def test_each_source_takes_the_nearest_precipitation_year_by_year(tmp_path):
    frame = hours(PLACE, "2020-12-29", 6)
    station(tmp_path / "a.csv", frame)
    for place, amount in (((47.1, 8), 0.1), ((47.3, 8), 0.4)):
        for year in ("2020", "2021"):
            rain = pd.DataFrame({"precipitation (mm)": amount}, frame.loc[year].index)
            station(tmp_path / f"rain_{place[0]}_{year}.csv", rain, place)
    (source,), _ = sources(tmp_path)
    np.testing.assert_allclose(source.precipitation_mm, 0.1)


def test_a_file_without_irradiance_is_never_dropped_in_silence(tmp_path):
    light, snow = (
        station(tmp_path / "a.csv", hours(PLACE, days=6)),
        daily_snow(tmp_path / "snow.csv", (48, 8)),
    )
    (source,), notes = sources(light, snow)
    assert source.snowfall_cm is None
    assert "snow.csv has no irradiance and is left out" in notes
    for files in ([snow], [snow, daily_snow(tmp_path / "more.csv", PLACE)]):
        with pytest.raises(InputError, match="global horizontal irradiance"):
            sources(*files)
    tilted = station(tmp_path / "b.csv", pd.DataFrame({"POA (W/m2)": hours(PLACE)["ghi"], "temp_air": 3.0}))
    with pytest.raises(InputError, match="b.csv has no column of global"):
        sources(light, tilted)


def test_a_chosen_column_need_be_in_only_one_of_the_files(tmp_path):
    frame = hours(PLACE, days=6)
    files = (
        station(tmp_path / "a.csv", frame),
        station(tmp_path / "b.csv", frame[[]].assign(HS=0.3, temp_air=1.0)),
    )
    np.testing.assert_allclose(sources(*files, columns={"snow_depth": "HS (m)"})[0][0].snow_depth_cm, 30)
    with pytest.raises(InputError, match="No file of `weather` has values under 'HX'"):
        sources(*files, columns={"snow_depth": "HX"})


def test_a_repeated_file_adds_its_further_variables(tmp_path):
    frame = hours(PLACE, days=6)
    (source,), _ = sources(
        station(tmp_path / "a.csv", frame), station(tmp_path / "b.csv", frame.assign(temp_air=3.0))
    )
    np.testing.assert_allclose(source.temp_air, 3)


def test_long_sources_are_held_in_single_precision_with_one_calendar(tmp_path):
    frame = hours(PLACE, days=3)
    one, other = filled(station(tmp_path / "a.csv", frame), station(tmp_path / "b.csv", frame, (47.1, 8)))[0]
    assert one.ghi.dtype == np.float32
    assert one.start is other.start


def test_check_shows_each_variable_with_its_column_unit_range_and_gaps(plain, tmp_path):
    frame = hours(HERE, days=6)[["ghi"]].assign(
        **{"Temp (°F)": 41.0, "snow depth (in)": np.arange(144.0) % 11}
    )
    frame.iloc[:6, 2] = np.nan
    found = solargis.check_inputs(plain, weather=station(tmp_path / "a.csv", frame, HERE), reach=1)
    assert found.inputs["Weather"].splitlines()[1:4] == [
        f"global horizontal irradiance from 'ghi (W/m2)'; 0 to {frame['ghi'].max():.0f} W/m2; no gaps",
        "air temperature from 'Temp (°F)' in °F; 5 °C; no gaps",
        "snow depth from 'snow depth (in)' in inches; 0 to 25.4 cm; 6 of 144 values missing",
    ]


def test_check_shows_a_kit_list_and_a_load(plain, tmp_path):
    (tmp_path / "kits.csv").write_text("name,panel (Wp),battery (kWh)\nS,50,0.6\nL,200,2.4\n")
    (tmp_path / "load.csv").write_text(
        "hour,load (mW)\n" + "".join(f"{hour},{500 + hour * 100}\n" for hour in range(24))
    )
    found = solargis.check_inputs(
        plain, kits=tmp_path / "kits.csv", load=tmp_path / "load.csv", reach=1
    ).inputs
    assert "'battery (kWh)'; 600 to 2,400 Wh; no gaps" in found["Kit list"]
    assert "'load (mW)'; 0.5 to 2.8 W; no gaps" in found["Load"]
