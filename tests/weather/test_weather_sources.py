"""Several files: years joined, stations blended, their own shade taken out, and gaps filled."""

import numpy as np
import pandas as pd
import pytest
from affine import Affine
from corridor_samples import ridge, study, weather, write_dem, write_towers
from grid_samples import PLACE, station
from hypothesis import given, settings
from hypothesis import strategies as st
from pvlib import solarposition
from terrains import run, write
from weather_samples import hours

from solargis import InputError, SolargisWarning, site_study
from solargis.sky.network import Places, Skies, WeatherNetwork, lattice_among
from solargis.sky.weather import Weather

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")

EAST = (47.0, 8.4)
VALLEY, OPEN = (45.0, 8.0), (44.98, 8.0)  # north and south of the ridge


def total(sources, place=PLACE, **options):
    return site_study(*place, weather=sources, quantity="global", **options).total["global"]


def kwh(frame):
    return frame["ghi"].sum() / 1000


def test_files_folders_and_patterns_join_the_years_of_one_place(tmp_path):
    frame = hours(PLACE, "2020-12-26", 12)
    old, new = frame.loc[:"2021-01-01 05:00"], frame.loc["2021-01-01":]
    files = [station(tmp_path / "site_2021.csv", new), station(tmp_path / "site_2020.csv", old, (47.002, 8))]
    (tmp_path / "README.txt").write_text("From the roof.")
    for sources in (files, tmp_path, tmp_path / "site_*.csv", [tmp_path, files[0]]):
        assert total(sources) == pytest.approx(kwh(frame), rel=1e-4)
    result = run("site", "--lat", 47, "--lon", 8, "--weather", files[0], "--weather", files[1])
    assert "site_* (2 files)" in result.stdout


def test_a_shorter_step_is_averaged_to_the_longer(tmp_path):
    frame = hours(PLACE, days=8)
    halves = frame[96:].reindex(pd.date_range(frame.index[96], periods=192, freq="30min"), method="ffill")
    files = [station(tmp_path / "a.csv", frame[:96]), station(tmp_path / "b.csv", halves)]
    assert total(files) == pytest.approx(kwh(frame), rel=0.002)


def test_files_that_cannot_be_one_record_are_refused(tmp_path):
    frame = hours(PLACE, days=8)
    first = station(tmp_path / "a.csv", frame)
    days = frame[["ghi"]].resample("D").mean().shift(8, freq="D")
    for sources, message in (
        ([first, station(tmp_path / "b.csv", frame * 0.8)], "a.csv and b.csv .* different GHI"),
        ([first, station(tmp_path / "c.csv", days)], "hours and c.csv days"),
        ([first, frame], "names its place and .* does not"),
        (tmp_path / "none_*.csv", "matches no file"),
        ([], "names no file"),
    ):
        with pytest.raises(InputError, match=message):
            total(sources)


def test_an_absent_29_february_repeats_the_28th_and_is_no_gap(tmp_path, recwarn):
    frame = hours(PLACE, "2020-02-25", 9)
    path = station(tmp_path / "a.csv", frame[frame.index.day != 29])
    days = site_study(*PLACE, weather=path, by="day").table["global"]
    assert days["2020-02-29"] == pytest.approx(kwh(frame.loc["2020-02-28"]), rel=1e-4)
    assert not [item for item in recwarn if "gap" in str(item.message) or "filled" in str(item.message)]


def test_real_years_are_joined_and_their_typical_year_is_left_out(shared):
    files = [shared / f"data/richland/46.34_-119.28_{year}.csv" for year in (1999, 2000, "tmy")]
    with pytest.warns(SolargisWarning, match=r"tmy\.csv: a typical year is left out"):
        ours = total(files, (46.34, -119.28))
    assert ours == pytest.approx(
        np.mean([pd.read_csv(file)["GHI"].sum() for file in files[:2]]) / 1000, rel=1e-3
    )


@pytest.mark.parametrize("listed", [True, False])
def test_a_short_gap_takes_the_same_hours_of_the_days_around(tmp_path, listed):
    frame = hours(PLACE, days=6)
    gap = frame.index[58:61]
    expected = kwh(frame) - kwh(frame.loc[gap]) + (kwh(frame[34:37]) + kwh(frame[82:85])) / 2
    frame.loc[gap] = np.nan
    with pytest.warns(SolargisWarning, match=r"1 day \(2021-05-12\) is filled in from the same hours"):
        ours = total(station(tmp_path / "a.csv", frame if listed else frame.dropna()))
    assert ours == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("kept", [np.r_[:96, 240:480], np.r_[:240]], ids=["a long gap", "a shorter span"])
def test_a_neighbour_fills_what_a_station_lacks_at_the_station_s_own_level(tmp_path, kept):
    frame = hours(PLACE)
    files = [
        station(tmp_path / "a.csv", frame.iloc[kept] * 0.6),
        station(tmp_path / "b.csv", frame, (47.1, 8)),
    ]
    with pytest.warns(SolargisWarning, match=r"a\.csv: irradiance on \d+ days .* from b\.csv, 11 km"):
        assert total(files) == pytest.approx(0.6 * kwh(frame), rel=0.002)


def test_a_gap_that_all_share_is_warned_of_and_a_source_of_another_time_is_left_out(tmp_path):
    frame = hours(PLACE)
    holed = frame.iloc[np.r_[:96, 240:480]]
    files = [station(tmp_path / "a.csv", holed), station(tmp_path / "b.csv", holed, EAST)]
    with pytest.warns(SolargisWarning, match=r"gaps that hold (29|30)\.\d%"):
        assert total(files) == pytest.approx(kwh(holed), rel=0.002)
    files = [
        station(tmp_path / "a.csv", hours(PLACE, "2021-08-01", 5)),
        station(tmp_path / "b.csv", frame, EAST),
    ]
    with pytest.warns(SolargisWarning, match=r"a\.csv has no irradiance for May.* left out"):
        assert total(files, period="2021-05-10/2021-05-29") == pytest.approx(kwh(frame), rel=0.002)


def test_stations_of_different_steps_blend_by_distance(tmp_path):
    frame = hours(PLACE)
    days = frame[["ghi"]].resample("D").mean() * 0.5
    files = [station(tmp_path / "a.csv", frame), station(tmp_path / "b.csv", days, EAST)]
    found = [total(files, (47, east)) / kwh(frame) for east in (8, 8.1, 8.2, 8.4)]
    # A quarter of the way, inverse squares weigh 9 to 1.
    assert found == pytest.approx([1, 0.95, 0.75, 0.5], abs=0.005)
    with pytest.warns(SolargisWarning, match="beyond the weather's sources, up to 4[56] km"):
        total(files, (47, 9))


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(2, 30), st.sampled_from([8.0, 179.9]))
def test_shares_add_up_never_jump_and_give_a_station_its_own_place(seed, count, east):
    random = np.random.default_rng(seed)
    spots = (
        np.column_stack(np.divmod(random.permutation(36)[:count], 6)) + random.uniform(0, 0.5, (count, 2))
    ) * 0.2
    start = np.array(["2021-06-01"], "datetime64[s]")
    sources = [
        Weather("a", "", 46 + y, (east + x + 180) % 360 - 180, "daily", start, 86400, np.ones(1))
        for y, x in spots
    ]
    network = WeatherNetwork(sources, lattice_among(Places.of(sources), None, 0), Skies((1.0,) * 12))
    assert all(
        network.shares(one.latitude, one.longitude) == {index: pytest.approx(1)}
        for index, one in enumerate(sources)
    )
    walk = pd.DataFrame(
        [network.shares(46.3 + along, east + along) for along in np.arange(0, 0.2, 0.001)]
    ).fillna(0)
    np.testing.assert_allclose(walk.sum(axis=1), 1)
    assert (
        walk.min().min() >= 0 and walk.diff().abs().max().max() < 0.001 * 2 / network.lattice.step[0] + 0.003
    )


@pytest.fixture(scope="module")
def valley(tmp_path_factory):
    """A DEM with a ridge, steady weather in the open, and what pvlib's sun leaves of it behind the ridge."""
    dem = write_dem(tmp_path_factory.mktemp("shade") / "ridge.tif", ridge(420).T[:, ::-1])  # to the west
    times = pd.date_range("2021-10-01 00:02:30", periods=288 * 20, freq="5min")
    sun = solarposition.get_solarposition(times, *VALLEY)
    up = np.maximum(np.sin(np.radians(sun["apparent_elevation"])), 0)
    days = np.random.default_rng(0).uniform(0.2, 1, 20).repeat(288)
    beam, diffuse = 1360 * 0.7 ** (np.maximum(up, 0.01) ** -0.678) * up * days, 120 * up**0.7
    skyline = site_study(*VALLEY, dem=dem, height=3, reach=3).skyline
    lit = sun["apparent_elevation"] > np.interp(sun["azimuth"], skyline.index, skyline)
    view = np.mean(np.cos(np.radians(skyline.clip(0))) ** 2)
    frames = [
        pd.DataFrame({"ghi": b + d, "dhi": d}).resample("h").mean()
        for b, d in ((beam, diffuse), (beam * lit, diffuse * view))
    ]
    return {
        "dem": dem,
        "height": 3,
        "reach": 3,
        "surface": "horizontal",
        "diffuse": "isotropic",
        "albedo": 0,
    }, *frames


@pytest.mark.parametrize("columns", [["ghi", "dhi"], ["ghi"]])
def test_a_station_s_shade_is_taken_out_and_comes_back_at_its_own_place(valley, tmp_path, columns):
    options, in_the_open, shaded = valley
    path, far = station(tmp_path / "valley.csv", shaded[columns], VALLEY), (45.0, 8.029)
    there = total(station(tmp_path / "true.csv", in_the_open, VALLEY), far, weather_shade="keep", **options)
    assert total(path, far, weather_shade="keep", **options) < 0.87 * there
    with pytest.warns(SolargisWarning, match=r"loses about \d\d% of its light in Oct"):
        assert total(path, far, **options) == pytest.approx(there, rel=0.03)
    usual = options | {"diffuse": None, "albedo": 0.6}
    assert total(path, VALLEY, **usual) == pytest.approx(kwh(shaded), rel=0.005)


def test_a_station_on_the_far_dem_alone_is_freed_of_its_shade_too(valley, tmp_path):
    options, in_the_open, shaded = valley
    near = write(
        tmp_path / "near.tif", np.zeros((9, 9)), Affine(0.001, 0, 8.0245, 0, -0.001, 45.0045), "EPSG:4326"
    )
    ours = total(
        station(tmp_path / "a.csv", shaded, VALLEY),
        (45, 8.029),
        **options | {"dem": near, "far_dem": options["dem"]},
    )
    assert ours == pytest.approx(kwh(in_the_open), rel=0.05)


def test_daily_sums_come_back_too(valley, tmp_path):
    options, _, shaded = valley
    path = station(tmp_path / "days.csv", shaded[["ghi"]].resample("D").mean(), VALLEY)
    assert total(path, VALLEY, **options) == pytest.approx(kwh(shaded), rel=0.01)


def test_a_record_without_the_shade_is_left_as_it_is_unless_told(valley, tmp_path):
    options, in_the_open, _ = valley
    path = station(tmp_path / "a.csv", in_the_open, VALLEY)
    with pytest.warns(SolargisWarning, match="taken to be free of that shade"):
        assert total(path, VALLEY, **options) == total(path, VALLEY, weather_shade="keep", **options)
    assert total(path, VALLEY, weather_shade="remove", **options) == pytest.approx(kwh(in_the_open), rel=0.01)


def test_a_station_without_sun_is_refused_alone_and_left_out_among_others(ridged, tmp_path):
    frame = hours(VALLEY, "2021-12-05", 10)
    dark, sunny = (
        station(tmp_path / "dark.csv", frame[["dhi"]].set_axis(["ghi"], axis=1), VALLEY),
        station(tmp_path / "open.csv", frame, (44.972, 8)),
    )
    options = {"dem": ridged, "reach": 2}
    with pytest.raises(InputError, match=r"dark\.csv stands in such shade that it gets 0% .* Dec"):
        total(dark, OPEN, **options)
    with pytest.warns(SolargisWarning, match=r"dark\.csv .* left out"):
        assert total([dark, sunny], OPEN, **options) == total(sunny, OPEN, **options)


def test_where_half_a_cell_decides_a_station_s_sun_its_record_has_the_say(tmp_path):
    """Noon clears the first ridge from the station's place, but not from half a cell south of it."""
    frame = hours(VALLEY, "2021-12-05", 10)
    dark = station(tmp_path / "dark.csv", frame[["dhi"]].set_axis(["ghi"], axis=1), VALLEY)
    close, low = (write_dem(tmp_path / f"{top}.tif", ridge(top)) for top in (210, 120))
    with pytest.raises(InputError, match="stands in such shade"):
        total(dark, OPEN, dem=close, reach=2)
    assert total(station(tmp_path / "lit.csv", frame, VALLEY), OPEN, dem=close, reach=2) > 0.95 * kwh(frame)
    assert total(dark, OPEN, dem=low, reach=2) > 0.95 * frame["dhi"].sum() / 1000  # a dull month


def test_the_prealps_sunless_station_is_refused_though_a_coarse_dem_gives_it_sun(shared):
    folder = shared / "data/prealps"
    with pytest.raises(InputError, match="station_19.csv stands in such shade"):
        total(
            folder / "stations/station_19.csv", (45.72, 11.58), dem=folder / "dem_250m.tif", period="2013-12"
        )


def test_a_satellite_s_series_in_a_valley_is_left_as_it_is(shared, ridged):
    path, options = (
        shared / "data/weather/pvgis_tmy_45N_8E.csv",
        {"dem": ridged, "reach": 2, "period": "2025-12"},
    )
    assert total(path, OPEN, **options) == total(path, OPEN, weather_shade="keep", **options)


@pytest.mark.parametrize("number", ["02", "05", "17"])
def test_a_real_shaded_station_gets_its_own_december_back(shared, number):
    path = shared / f"data/prealps/stations/station_{number}.csv"
    place = [float(line.partition(":")[2]) for line in path.read_text().splitlines()[:2]]
    measured = (
        pd.read_csv(path, skiprows=3, index_col=0, parse_dates=True).loc["2013-12"].iloc[:, 0].sum() / 1000
    )
    options = {
        "dem": shared / "data/prealps/dem_250m.tif",
        "height": 3,
        "surface": "horizontal",
        "period": "2013-12",
    }
    assert total(path, place, **options) == pytest.approx(measured, rel=0.01)


def test_a_tower_gets_its_nearest_source_s_dark_spell_whole(plain, tmp_path):
    year = weather()[["ghi", "temp_air"]].tz_localize(None).shift(-30, freq="min")
    spells = {"west": ("2021-11-10", "2021-11-19"), "east": ("2021-01-20", "2021-01-29")}
    for (name, (first, last)), east, height in zip(spells.items(), (7.9, 8.1), (300, None), strict=True):
        frame = year.copy()
        frame.loc[first:last, "ghi"] *= 0.01
        station(tmp_path / "stations" / f"{name}.csv", frame, (45, east), height)
    route = write_towers(tmp_path / "towers.csv", lat=[45.0, 45.0], lon=[7.998, 8.002])
    towers = study(plain, route, weather=tmp_path / "stations", load=2, panel=100, battery=300).towers
    assert list(towers["weather_source"]) == ["west.csv", "east.csv"]
    np.testing.assert_allclose(towers["weather_km"], 7.7, atol=0.05)
    np.testing.assert_array_equal(towers["weather_rise_m"], [-300, np.nan])
    # Ten days take 480 Wh. Under the mean of the two, half the light would carry the load.
    assert list(towers["verdict"]) == ["fail", "fail"]
