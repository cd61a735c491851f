"""Sunrise, sunset, sunless days and single hours, against brute force."""

import brute
import numpy as np
import pandas as pd
import pvlib
import pytest
from terrains import flat, light, local, middle, quietly, rugged

import solargis
from solargis.towers.sunless import sunless_days

TIMES = "sunrise,sunset,sunless-days"


def sun_by_minute(day, zone, lat, lon):
    """pvlib's sun in the middle of each minute of a day, with the clock's reading as `hour`."""
    times = pd.date_range(
        day, pd.Timestamp(day) + pd.Timedelta(days=1), freq="1min", tz=zone, inclusive="left"
    )
    sun = pvlib.solarposition.get_solarposition(times + pd.Timedelta("30s"), lat, lon)
    return sun.assign(hour=times.hour + (times.minute + 0.5) / 60)


def lit_hours(sun, tilt=0, azimuth=0, skyline=(0,)):
    facing = brute.vector(sun.apparent_elevation, sun.azimuth) @ brute.vector(90 - tilt, azimuth) > 0
    return sun.hour[facing & brute.above(np.maximum(skyline, 0), sun.apparent_elevation, sun.azimuth)]


@pytest.mark.parametrize(
    ("lat", "lon", "zone", "day", "surface"),
    [
        (40, -3.7, "Europe/Madrid", "2025-03-30", (0, 0)),
        (40, -3.7, "Europe/Madrid", "2025-10-26", (90, 93)),
        (40, -3.7, "Europe/Madrid", "2025-06-21", (90, 0)),
        (-13.8, -171.8, "Pacific/Apia", "2025-09-21", (40, 250)),
        (-41, 174, "Pacific/Auckland", "2025-06-21", (80, 30)),
        (78, 15.6, "Europe/Oslo", "2025-06-21", (0, 0)),
        (78, 15.6, "Europe/Oslo", "2025-06-21", (90, 180)),
    ],
)
def test_first_and_last_sun_on_an_open_plane(tmp_path, lat, lon, zone, day, surface):
    dem = flat(tmp_path / "d.tif", lat=lat, lon=lon)
    found = light(dem, period=day, timezone=zone, surface=surface, quantity=TIMES, reflection="open")
    lit = lit_hours(sun_by_minute(day, zone, lat, lon), *surface)
    assert middle(found["sunrise"]) == pytest.approx(lit.min(), abs=0.03)
    assert middle(found["sunset"]) == pytest.approx(lit.max(), abs=0.03)
    assert middle(found["sunless_days"]) == 0


def test_polar_night_has_no_sunrise_and_counts_its_days():
    study = solargis.site_study(78, 15.6, elevation=0, by="month", quantity=TIMES)
    days = brute.sun_through("2025-01-01", "2025-12-31", 78, 15.6, 10).index + pd.Timedelta(hours=15.6 / 15)
    assert np.isnan(study.table["sunrise"]["2025-12"])
    assert study.table["sunless-days"]["2025-12"] == 31
    assert study.total["sunless-days"] == pytest.approx(365 - len(set(days.date)), abs=1)


def test_several_days_give_the_mean_of_those_that_have_sun():
    options = {
        "elevation": 0,
        "period": "2025-03",
        "surface": (90, 0),
        "quantity": TIMES,
        "timezone": "+01:00",
    }
    study = solargis.site_study(50, 8, by="day", **options)
    assert 10 < study.table["sunrise"].isna().sum() == study.total["sunless-days"] < 25
    assert study.total["sunrise"] == pytest.approx(study.table["sunrise"].mean(), abs=1e-4)


def test_a_window_bounds_the_first_and_last_sun():
    options = {
        "elevation": 0,
        "period": "2025-06-21",
        "surface": (90, 270),
        "quantity": TIMES,
        "timezone": "UTC",
    }
    lit = lit_hours(sun_by_minute("2025-06-21", "UTC", 50, 0), 90, 270)
    late, early = (solargis.site_study(50, 0, hours=hours, **options).total for hours in ("10-15", "8-11"))
    assert late["sunrise"] == pytest.approx(lit.min(), abs=0.03)
    assert late["sunset"] == pytest.approx(15, abs=1e-3)
    assert early["sunless-days"] == 1


def test_a_valley_has_as_many_sunless_days_as_a_tower_s_longest_run():
    azimuths = np.arange(0, 360, 0.25)
    horizon = 28 * np.abs(np.cos(np.radians(azimuths - 10)))
    study = solargis.site_study(47, 0, elevation=0, horizon=(azimuths, horizon), quantity="sunless-days")
    longest = sunless_days(np.tan(np.radians(horizon))[None], azimuths, np.array([47.0]), study.period)[0]
    assert longest > 60
    assert study.total["sunless-days"] == pytest.approx(longest, abs=1)


@pytest.mark.slow
def test_hills_against_brute_force(tmp_path):
    dem = local(tmp_path / "d.tif", rugged((48, 48), seed=3), lat=52, lon=5)
    options = {"period": "2025-02-20", "timezone": "Europe/Amsterdam"}
    found, terrain = light(dem, quantity=TIMES, **options), brute.Terrain(dem)
    hours = light(dem, quantity="sunshine", by="hour", **options)["sunshine"]
    ground = quietly(solargis.terrain_layers, dem, azimuths=1).compute()
    sun, errors, hourly = sun_by_minute("2025-02-20", options["timezone"], 52, 5), [], []
    for row, col in np.random.default_rng(0).integers(2, 46, (25, 2)):
        skyline = terrain.skyline(row, col, np.arange(0, 360, 0.5))
        lit = lit_hours(sun, ground["slope"].values[row, col], ground["aspect"].values[row, col], skyline)
        times = found["sunrise"][0, row, col], found["sunset"][0, row, col]
        errors.append(np.abs(np.nan_to_num(times) - np.nan_to_num([lit.min(), lit.max()])).max())
        hourly.append(hours[:, row, col] - np.bincount(lit.to_numpy(int), minlength=24) / 60)
    assert np.percentile(errors, 90) < 0.1
    assert np.sqrt(np.mean(np.square(hourly))) < 0.02


@pytest.mark.slow
def test_the_oetztal_against_its_reference(shared):
    reference = pd.read_csv(shared / "reference/clock/srtm_oetztal.csv")

    def at_cells(**options):
        sky = {"sky": "ashrae2001", "diffuse": "hay", "albedo": 0.2, "timezone": "+01:00"}
        maps = light(shared / "data/dem/srtm_oetztal.tif", **sky, **options)
        return {name: values[:, reference.row, reference.col] for name, values in maps.items()}

    hours = reference.filter(like="feb10_h").to_numpy().T
    assert (
        np.sqrt(np.mean((at_cells(period="2025-02-10", by="hour")["global"] - hours) ** 2))
        < 0.006 * hours.max()
    )
    assert np.sqrt(np.mean((at_cells(hours="9-12")["global"][0] / reference.year_0900_1200 - 1) ** 2)) < 0.004
    for name, values in at_cells(period="2025-02-10", quantity="sunrise,sunset").items():
        assert (
            np.isclose(values[0], reference[f"feb10_{name}"], rtol=0, atol=0.1, equal_nan=True).mean() >= 0.9
        )
    sunless = at_cells(quantity="sunless-days")["sunless_days"][0]
    assert (np.abs(sunless - reference.year_sunless_days) <= 3).mean() >= 0.9
