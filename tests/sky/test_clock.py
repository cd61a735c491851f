"""Time zones, parts of the day, and the divisions of a period."""

from datetime import date, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pvlib
import pytest
import rasterio
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from terrains import flat, light, local, middle, quietly, rugged, run

import solargis
from solargis._core.period import Period, parse_hours, time_ranges
from solargis.errors import InputError, SolargisWarning

MADRID = {"timezone": "Europe/Madrid"}
ZONES = ("Europe/Madrid", "America/Santiago", "Australia/Lord_Howe", "Asia/Kathmandu", "Pacific/Apia")


def labels(period, by, zone=None, hours=None):
    whole = Period.parse(period).on_clock(zone and ZoneInfo(zone), hours)
    return [interval.label for interval in whole.split(by)]


def clear_hours(day, zone, lat, lon):
    """pvlib's mean clear-sky GHI in each hour of a day at sea level. [W/m²]"""
    first, last = (pd.Timestamp(day) + pd.Timedelta(days=days) for days in (0, 1))
    minutes = pd.date_range(first, last, freq="1min", tz=zone, inclusive="left") + pd.Timedelta("30s")
    ghi = pvlib.location.Location(lat, lon, altitude=0).get_clearsky(minutes, linke_turbidity=3)["ghi"]
    return ghi.to_numpy().reshape(-1, 60).mean(axis=1)


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    return local(tmp_path_factory.mktemp("clock") / "hills.tif", rugged((32, 32)), lat=40, lon=-3.7)


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    """Two years of hours at 40 N, 3.7 W; the second is a fifth duller, and lacks a morning."""
    times = pd.date_range("2021-01-01", "2023-01-01", freq="h", tz="UTC", inclusive="left")
    ghi = pvlib.location.Location(40, -3.7).get_clearsky(times + pd.Timedelta("30min"), linke_turbidity=3)[
        "ghi"
    ]
    frame = pd.DataFrame({"ghi": ghi.to_numpy() * np.where(times.year == 2022, 0.72, 0.9)}, times).round(1)
    path = tmp_path_factory.mktemp("clock") / "station.csv"
    frame.to_csv(path, index_label="time_utc")
    return frame["ghi"], {"weather": path, "weather_location": (40, -3.7), "weather_stamp": "start"}


@pytest.mark.parametrize(("day", "count"), [("2025-03-30", 23), ("2025-06-21", 24), ("2025-10-26", 25)])
def test_hours_follow_the_clock_on_the_days_that_it_changes(tmp_path, day, count):
    dem = flat(tmp_path / "d.tif", lat=40, lon=-3.7)
    found = light(dem, period=day, by="hour", sky_option={"linke": 3}, units="Wh/m2", **MADRID)["global"]
    assert len(found) == count
    assert middle(found) == pytest.approx(clear_hours(day, "Europe/Madrid", 40, -3.7), abs=1.5)


def test_the_hour_that_autumn_repeats_has_two_names():
    assert labels("2025-10-26", "hour", "Europe/Madrid")[2:4] == [
        "2025-10-26T02:00+02:00",
        "2025-10-26T02:00+01:00",
    ]


def test_a_day_far_from_its_zone_holds_parts_of_two_solar_days(tmp_path):
    dem = flat(tmp_path / "d.tif", lat=-34, lon=151)
    options = {"period": "2025-09-20", "timezone": "UTC", "sky_option": {"linke": 3}, "units": "Wh/m2"}
    expected = clear_hours("2025-09-20", "UTC", -34, 151)
    assert middle(light(dem, by="hour", **options)["global"]) == pytest.approx(expected, abs=1.5)
    assert middle(light(dem, **options)["global"]) == pytest.approx(expected.sum(), rel=1e-3)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.sampled_from(ZONES),
    st.dates(date(2024, 1, 1), date(2026, 1, 1)),
    st.integers(0, 130),
    st.sampled_from([None, (540, 720), (1320, 390), (45, 1440)]),
    st.sampled_from(["hour", "hour-of-day", "day", "week", "month", "season", "year"]),
)
def test_intervals_share_out_the_period(zone, first, days, hours, by):
    period = Period(first, first + timedelta(days), "").on_clock(ZoneInfo(zone), hours)
    intervals = period.split(by)
    assert sum(np.diff(interval.spans()).sum() for interval in intervals) == np.diff(period.spans()).sum()
    assert len({interval.label for interval in intervals}) == len(intervals)
    assert all(before[1] <= after[0] for before, after in pairwise(time_ranges(intervals)))


def test_weeks_seasons_and_years_are_named_for_what_they_hold():
    assert labels("2025-01-01/2025-01-14", "week") == [
        "2025-01-01/2025-01-05",
        "2025-W02",
        "2025-01-13/2025-01-14",
    ]
    assert labels("2025", "season") == ["DJF 2025", "MAM 2025", "JJA 2025", "SON 2025"]
    assert labels("2024-12/2025-04", "season") == ["DJF 2024/2025", "2025-03-01/2025-04-30"]
    assert labels("2024/2025-06", "year") == ["2024", "2025-01-01/2025-06-30"]
    assert labels("2025-01/2025-02", "month", hours=(540, 720)) == [
        "2025-01 09:00-12:00",
        "2025-02 09:00-12:00",
    ]
    assert labels("2025", "hour-of-day", hours=(570, 660)) == ["09:30-10:00", "10:00-11:00"]


@pytest.mark.parametrize(
    "options", [{}, MADRID, MADRID | {"surface": (80, 100)}, MADRID | {"diffuse": "klucher"}], ids=str
)
def test_hours_add_up_to_their_day(hills, options):
    options = options | {"period": "2025-02-10", "quantity": "global,sunshine", "reflection": "open"}
    hours, day = light(hills, by="hour", **options), light(hills, **options)
    # Klucher's halo is read by belts of elevation, which an hour fills only in part.
    tolerance = 5e-3 if "diffuse" in options else 3e-4
    assert hours["global"].sum(axis=0) == pytest.approx(day["global"][0], rel=tolerance)
    assert np.percentile(np.abs(hours["sunshine"].sum(axis=0) - day["sunshine"][0]), 99) < 0.02


@pytest.mark.slow
def test_windows_seasons_and_hours_of_the_day_add_up_to_the_year(hills):
    year = light(hills, **MADRID)["global"][0]
    windows = [
        light(hills, hours=hours, **MADRID)["global"][0] for hours in ("9-12", "12:00-15:30", "15:30-9")
    ]
    assert sum(windows) == pytest.approx(year, rel=1e-3)
    assert light(hills, by="season", **MADRID)["global"].sum(axis=0) == pytest.approx(year, rel=1e-3)
    by_hour = light(hills, by="hour-of-day", **MADRID)["global"]
    assert len(by_hour) == 24
    assert np.sqrt(np.mean((by_hour.sum(axis=0) / year - 1) ** 2)) < 5e-3
    assert np.sqrt(np.mean((by_hour[9:12].sum(axis=0) - windows[0]) ** 2)) < 5e-3 * windows[0].mean()


@pytest.mark.slow
def test_days_of_a_window_add_up_to_it(hills):
    options = {"period": "2025-03-27/2025-04-02", "hours": "09:10-12:00", **MADRID}
    days, whole = (light(hills, by=by, **options)["global"] for by in ("day", None))
    assert np.sqrt(np.mean((days.sum(axis=0) - whole[0]) ** 2)) < 0.01 * whole.mean()


def test_a_range_of_instants_is_divided_by_its_own_clock(hills):
    found = quietly(
        solargis.insolation, hills, period="2025-06-21T09:30/2025-06-21T11:00", by="hour", **MADRID
    )
    assert found["period"].values.tolist() == ["2025-06-21T09:30+02:00", "2025-06-21T10:00+02:00"]
    whole = light(hills, period="2025-06-21T07:30Z/2025-06-21T09:00Z")["global"]
    assert found["global"].values.sum() == pytest.approx(whole.sum(), rel=2e-3)


def test_sunshine_at_an_instant_is_exactly_one_in_the_sun(hills):
    found = light(hills, period="2025-06-21T16:00+02:00", quantity="sunshine")["sunshine"]
    assert (found > 0.99999).mean() > 0.5
    assert (found[found > 0.99999] == 1).all()


def test_a_mask_of_a_map_can_be_written(hills, tmp_path):
    year, terrain = quietly(solargis.insolation, hills), quietly(solargis.terrain_layers, hills, azimuths=1)
    mask = ((terrain["slope"] < 35) & (year["global"][0] > 1400)).astype("uint8")
    mask.rio.to_raster(tmp_path / "mask.tif")
    year["global"].rio.to_raster(tmp_path / "year.tif")
    with rasterio.open(tmp_path / "mask.tif") as written, rasterio.open(tmp_path / "year.tif") as values:
        assert set(np.unique(written.read())) == {0, 1}
        assert np.isnan(values.nodata)


def test_a_cube_of_hours_has_their_times(hills, tmp_path):
    quietly(solargis.write_map, hills, tmp_path / "hours.nc", period="2025-06-21", by="hour", **MADRID)
    with xr.open_dataset(tmp_path / "hours.nc") as cube:
        assert cube["time"].values[9] == np.datetime64(datetime(2025, 6, 21, 7))
        assert cube["hour"].values.tolist() == list(range(24))


def test_each_hour_of_open_ground_is_the_weather_s_own(tmp_path, station):
    ghi, weather = station
    dem = flat(tmp_path / "d.tif", lat=40, lon=-3.7)
    found = light(dem, period="2021-07-04", by="hour", timezone="+02:00", units="Wh/m2", **weather)["global"]
    assert middle(found) == pytest.approx(ghi["2021-07-03 22:00":"2021-07-04 21:00"].to_numpy(), abs=1.5)


def test_years_are_the_weather_s_own(station):
    ghi, weather = station
    table = quietly(solargis.site_study, 40, -3.7, by="year", quantity="global", **weather).table
    assert table.index.tolist() == ["2021", "2022"]
    assert table["global"].to_numpy() == pytest.approx(ghi.groupby(ghi.index.year).sum() / 1000, rel=1e-3)


def test_hours_without_a_record_have_no_result(tmp_path, station):
    ghi, weather = station
    some = ghi["2021-06-01":"2021-06-20"].copy()
    some["2021-06-09":"2021-06-11 11:00"] = np.nan
    some.to_csv(tmp_path / "gap.csv", index_label="time_utc")
    options = weather | {"weather": tmp_path / "gap.csv", "period": "2021-06-11", "timezone": "UTC"}
    hours = quietly(solargis.site_study, 40, -3.7, by="hour", **options).table["global"]
    assert hours.iloc[:4].eq(0).all()
    assert hours.iloc[6:12].isna().all()
    assert hours.iloc[12:18].gt(0).all()


def test_a_site_writes_a_row_for_each_hour_of_its_clock(tmp_path):
    arguments = (
        "site",
        "--lat",
        40,
        "--lon",
        -3.7,
        "--elevation",
        0,
        "--sky-option",
        "linke=3",
        "--by",
        "hour",
    )
    result = run(
        *arguments,
        "--period",
        "2025-10-23/2025-10-26",
        "--timezone",
        "Europe/Madrid",
        "--csv",
        tmp_path / "h.csv",
    )
    rows = pd.read_csv(tmp_path / "h.csv")
    assert len(rows) == 97
    assert rows["time"][0] == "2025-10-23T00:00:00+02:00"
    assert rows["hour"].tolist()[-25:-20] == [0, 1, 2, 2, 3]
    assert rows["global"][-25:].to_numpy() == pytest.approx(
        clear_hours("2025-10-26", "Europe/Madrid", 40, -3.7), abs=1.5
    )
    assert "25 more hours" in result.stdout


@pytest.mark.parametrize("hours", ["09:20-12:00", "15-10"])
def test_a_site_s_series_holds_its_window_alone(hours):
    study = solargis.site_study(40, -3.7, elevation=0, period="2025-03-29/2025-03-31", hours=hours, **MADRID)
    series = study.series(60)
    assert series["hours"].sum() == pytest.approx(np.diff(study.period.spans()).sum() / 3600)
    assert (series["global"] * series["hours"]).sum() / 1000 == pytest.approx(study.total["global"], rel=1e-3)
    assert set(series["time"].dt.minute) <= {0, 20}


def test_monthly_sums_give_no_single_hours():
    options = {"weather": "sample_data/greensboro_months.csv", "period": "2025-06", "quantity": "global"}
    with pytest.raises(InputError, match="cannot give single hours"):
        quietly(solargis.site_study, 36.1, -79.95, by="hour", **options)
    with pytest.warns(SolargisWarning) as caught:
        solargis.site_study(36.1, -79.95, by="hour-of-day", **options)
    assert any("average day" in str(warning.message) for warning in caught)


def test_the_whole_day_is_no_window():
    assert parse_hours("00:00-24:00") is None
    assert parse_hours("18-0") == (1080, 1440)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"timezone": "Madrid/Spain"}, "`timezone` 'Madrid/Spain' is not known"),
        ({"hours": "9"}, "not a part of the day"),
        ({"hours": "09:00-25:00"}, "not a part of the day"),
        ({"hours": "9-9"}, "not a part of the day"),
        ({"hours": "9-12", "period": "2025-06-21T10:00Z"}, "needs whole days"),
        ({"period": "2025-03-30T02:30", **MADRID}, "skip or repeat"),
        ({"period": "2024/2025", "by": "hour"}, "the limit is 8,784"),
        ({"quantity": "sunrise", "by": "hour"}, "single hours"),
        ({"quantity": "sunset", "surface": (120, 180)}, "faces downward"),
        ({"quantity": "pv", "water_level": 900}, "under water"),
        ({"losses": 0.1}, "no effect alone"),
    ],
)
def test_bad_options_name_their_fault(hills, options, cause):
    with pytest.raises(InputError, match=cause):
        quietly(solargis.insolation, hills, **options)
