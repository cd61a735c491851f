"""Real weather through the map and the site. Expected sums are read from the files without solargis."""

import calendar
import json
import re

import numpy as np
import pandas as pd
import pytest
from site_samples import dem_at, map_centre
from weather_samples import GOLDEN, hours

import solargis
from solargis import InputError, SolargisWarning, site_study

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")

DAYS = np.array(calendar.mdays[1:])
PIEDMONT, BORNEO = (45, 8), (0.1333, 117.5)


def column(index, record_h, skip=0):
    """Return a function that adds up a column of a file's rows of numbers. [kWh/m²]"""

    def total(text):
        lines = text.splitlines()[skip:]
        rows = [re.split("[,;]" if re.search("[,;]", line) else " +", line.strip()) for line in lines]
        values = [float(row[index]) for row in rows if len(row) > 2 and row[0][:1].isdigit()]
        return np.maximum(values, 0).sum() * record_h / 1000

    return total


def power_months(text):
    """Return NASA POWER's mean days as [year, month]. [kWh/m²]"""
    rows = [line.split(",")[2:14] for line in text.splitlines() if line.startswith("ALLSKY_SFC_SW_DWN,")]
    return np.array(rows, float)


def pvgis_json(text):
    return sum(row["G(h)"] for row in json.loads(text)["outputs"]["tmy_hourly"]) / 1000


def climatology(text):
    return list(json.loads(text)["properties"]["parameter"]["ALLSKY_SFC_SW_DWN"].values())[:12] @ DAYS


FILES = {
    "boulder_tmy2.epw": ((40.02, -105.25), column(13, 1)),
    "tmy3_greensboro_723170.csv": ((36.1, -79.95), column(4, 1, skip=2)),
    "pvgis_tmy_45N_8E.csv": (PIEDMONT, column(3, 1)),
    "pvgis_tmy_45N_8E.epw": (PIEDMONT, column(13, 1)),
    "pvgis_tmy_45N_8E.json": (PIEDMONT, pvgis_json),
    "nsrdb_psm4_2023.csv": ((40.53, -108.54), column(18, 0.5)),
    "nsrdb_polar_fairbanks_2023.csv": ((64.84, -147.7), column(5, 1)),
    "nasa_power_hourly_malta.csv": ((35.94, 14.38), column(8, 1)),
    "surfrad_alamosa_20160101.dat": ((37.7, -105.92), column(8, 1 / 60, skip=2)),
    "midc_tucson_20181018.txt": ((32.23, -110.96), column(6, 1 / 60)),
    "nrel_srrl_tilted_2014-07.csv": (GOLDEN, column(1, 0.25)),
    "cams_radiation_monthly.csv": ((55.79, 12.53), column(6, 1)),
    "nasa_power_daily_athens_noheader.csv": ((37.98, 23.73), column(3, 1000 / 3.6)),
    "nasa_power_monthly_borneo.csv": (BORNEO, lambda text: power_months(text).mean(axis=0) @ DAYS),
    "nasa_power_climatology_black_forest.json": ((48.07, 7.92), climatology),
}


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "data" / "weather"


def total(weather, place=GOLDEN, **options):
    return site_study(*place, weather=weather, quantity="global", **options).total["global"]


def days_of(first, last, kwh):
    dates = pd.date_range(first, last)
    return pd.DataFrame({"date": dates.strftime("%Y-%m-%d"), "ghi (kWh/m2/day)": kwh(dates)})


@pytest.mark.parametrize("name", FILES)
def test_open_flat_ground_gets_the_file_s_own_ghi(folder, name, tmp_path):
    place, own_sum = FILES[name]
    cell = map_centre(dem_at(tmp_path, *place), weather=folder / name)
    assert cell["global"].item() == pytest.approx(own_sum((folder / name).read_text()), rel=0.002)


def test_the_only_other_file_is_refused_as_tilted(folder):
    (name,) = {path.name for path in folder.iterdir()} - set(FILES)
    with pytest.raises(InputError, match="30"):
        total(folder / name, PIEDMONT)


@pytest.mark.parametrize("diffuse", ["hay", "perez", "isotropic", "reindl", "allen", "cie"])
def test_every_diffuse_model_but_klucher_s_keeps_the_ghi(diffuse):
    assert total(hours(), diffuse=diffuse) == pytest.approx(hours()["ghi"].sum() / 1000, rel=0.002)


def test_nrel_s_five_measured_planes_are_within_4_per_cent(folder):
    path = folder / "nrel_srrl_tilted_2014-07.csv"
    measured = pd.read_csv(path)
    planes = {"s40": (40, 180), "n90": (90, 0), "e90": (90, 90), "s90": (90, 180), "w90": (90, 270)}
    for name, surface in planes.items():
        ours = total(path, surface=surface, albedo="weather")
        assert ours == pytest.approx(measured[f"gti_{name}"].sum() / 4000, rel=0.04), name


def test_many_years_give_the_mean_year_or_their_own_dates(folder):
    path = folder / "nasa_power_monthly_borneo.csv"
    years = power_months(path.read_text())
    mean = site_study(*BORNEO, weather=path, by="month", per_day=True, quantity="global")
    assert mean.total.name == "mean year" and mean.table.index[0] == "Jan"
    np.testing.assert_allclose(mean.table["global"], years.mean(axis=0), rtol=0.002)
    assert total(path, BORNEO, period="2016-02") == pytest.approx(years[1, 1] * 29, rel=0.002)
    with pytest.warns(SolargisWarning, match="2030-02 gets its mean"):
        assert total(path, BORNEO, period="2030-02") == pytest.approx(years[:, 1].mean() * 28, rel=0.002)


def test_months_add_up_to_a_period_that_runs_past_the_file():
    weather = days_of("2021-01-01", "2022-12-31", lambda dates: np.where(dates.year == 2021, 3.0, 5.0))
    with pytest.warns(SolargisWarning, match="the rest of 2022-12/2023-01 gets its mean"):
        study = site_study(0, 10, weather=weather, period="2022-12/2023-01", by="month")
    np.testing.assert_allclose(study.table["global"], [5 * 31, 4 * 31], rtol=0.002)
    assert study.total["global"] == pytest.approx(9 * 31, rel=0.002)


def test_a_short_file_gives_its_own_span_and_refuses_other_months():
    study = site_study(*GOLDEN, weather=hours())
    assert study.total.name == "2021-05-09/2021-05-29" and study.sky.startswith("Real weather")
    one_day = hours().loc["2021-05-12 07:00":"2021-05-13 06:00", "ghi"].sum() / 1000
    assert total(hours(), period="2021-05-12") == pytest.approx(one_day, rel=0.002)
    for period in ("2021", "2021-05", "2021-06-02"):
        with pytest.raises(InputError, match="Give a `period` that it covers"):
            total(hours(), period=period)


def test_leap_days():
    def bright_leap_day(dates):
        return np.where(dates.strftime("%m-%d") == "02-29", 7.0, 4.0)

    leap_year, plain_year = (days_of(f"{y}-01-01", f"{y}-12-31", bright_leap_day) for y in (2024, 2023))
    assert total(leap_year, (0, 10)) == pytest.approx(365 * 4 + 7, rel=2e-4)
    assert total(leap_year, (0, 10), period="2025-02") == pytest.approx(28 * 4, rel=0.002)
    assert total(plain_year, (0, 10), period="2024-02") == pytest.approx(29 * 4, rel=0.002)


def test_gaps_are_reported_and_hold_no_light():
    frame = hours()
    frame.loc["2021-05-14 07:00":"2021-05-16 06:00"] = -999
    with pytest.warns(SolargisWarning, match=r"gaps that hold (9\.\d|10\.\d)%"):
        ours = total(frame, period="2021-05-10/2021-05-28")
    kept = frame.loc["2021-05-10 07:00":"2021-05-29 06:00", "ghi"]
    assert ours == pytest.approx(kept.clip(0).sum() / 1000, rel=0.002)


def test_a_gap_in_one_year_takes_the_other_years_in_the_mean_year():
    weather = days_of(
        "2021-01-01", "2022-12-31", lambda d: np.where((d.year == 2021) & (d.month == 3), -999, 4)
    )
    assert total(weather, (0, 10)) == pytest.approx(365 * 4, rel=0.002)


def test_weather_scale_takes_one_factor_or_twelve():
    own = hours()["ghi"].sum() / 1000
    assert total(hours(), weather_scale=0.9) == pytest.approx(0.9 * own, rel=0.002)
    assert total(hours(), weather_scale="1,1,1,1,0.5,1,1,1,1,1,1,1") == pytest.approx(0.5 * own, rel=0.002)
    with pytest.raises(InputError, match="one value or twelve"):
        total(hours(), weather_scale="1,2")


def test_a_far_station_is_warned_of_and_its_morning_stays_morning():
    frame = hours()
    frame[(frame.index.hour >= 19) | (frame.index.hour < 5)] *= 0.4  # dull afternoons
    options = {"weather_location": GOLDEN, "surface": (90, 90), "weather_stamp": "start"}
    options |= {"weather_timezone": "UTC"}
    with pytest.warns(SolargisWarning, match=r"2,5\d\d km"):
        far = total(frame, (GOLDEN[0], GOLDEN[1] + 30), **options)
    assert far == pytest.approx(total(frame, **options), rel=0.002)


def test_hourly_weather_casts_shadows_without_bands(tmp_path):
    """East of a wall, each cell stays lit a few minutes longer: the beam must rise cell by cell."""
    heights = np.zeros((161, 64))
    heights[:, :2] = 300
    maps = solargis.insolation(
        dem_at(tmp_path, *GOLDEN, heights),
        weather=hours(),
        period="2021-05-12",
        quantity="beam",
        reach=2.5,
        surface="horizontal",
    )
    steps = np.diff(maps["beam"].values[0, 80, 8:45])
    assert (steps > 0).all()
    assert np.abs(np.log(steps[1:] / steps[:-1])).max() < np.log(2)


def test_instants_and_intervals(folder):
    path = folder / "surfrad_alamosa_20160101.dat"
    ghi = np.loadtxt(path, skiprows=2)[:, 8]  # a row's time ends its minute
    place = (37.7, -105.92)
    assert total(path, place, period="2016-01-01T10:59:30-07:00") == pytest.approx(ghi[18 * 60], rel=0.002)
    hour = total(path, place, period="2016-01-01T17:00Z/2016-01-01T18:00Z", units="Wh/m2")
    assert hour == pytest.approx(ghi[17 * 60 + 1 : 18 * 60 + 1].mean(), rel=0.002)
    with pytest.raises(InputError, match="no record at"):
        total(path, place, period="2016-01-05T18:00Z")
    with pytest.raises(InputError, match="cannot give a time of day"):
        total(folder / "nasa_power_monthly_borneo.csv", BORNEO, period="2020-01-05T04:00Z")


@pytest.mark.parametrize("longitude, leap_month", [(-120, 3), (150, 2)])
def test_a_typical_year_in_utc_loses_no_light_to_a_leap_day_that_it_lacks(longitude, leap_month):
    """Far from Greenwich, hours at the end of February or the start of March fall on the solar 29th."""
    frame = hours((0, longitude), "2021-01-01", 365)[["ghi"]]
    years = {month: 2009 + 2 * (month % 5) for month in range(1, 13)} | {leap_month: 2016}
    typical = frame.set_axis([time.replace(year=years[time.month]) for time in frame.index])
    options = {"weather_timezone": "UTC", "weather_stamp": "start"}
    assert total(typical, (0, longitude), **options) == pytest.approx(frame["ghi"].sum() / 1000, rel=2e-4)
