"""Periods, days and instants."""

import brute
import numpy as np
import pandas as pd
import pvlib
import pytest
import shapely
from rasterio.transform import from_origin
from terrains import flat, light, local, middle, rugged, write

from solargis import InputError
from solargis._core.period import Period
from solargis.sky.samples import sun_angles
from solargis.sky.sun import angles, sun_direction


def test_sun_is_pvlibs_apparent_sun():
    times = pd.date_range("2024-01-01", "2025-01-01", freq="397min", tz="UTC")
    expected = pvlib.solarposition.get_solarposition(times, -33, 151)
    solar_days = times.as_unit("s").asi8 / 86400 + 151 / 360
    elevation, azimuth = angles(sun_direction(-33, *sun_angles(solar_days, 151)))
    up = elevation > 0
    assert elevation[up] == pytest.approx(expected.apparent_elevation[up].values, abs=0.005)
    assert azimuth[up] == pytest.approx(expected.azimuth[up].values, abs=0.02)


def test_one_instant_in_three_zones_is_one_map(tmp_path):
    dem = local(tmp_path / "d.tif", rugged((40, 40)))
    spellings = ("2025-12-21T09:30Z", "2025-12-21T11:30+02:00", "2025-12-21T15:15+05:45")
    maps = [light(dem, period=instant)["global"] for instant in spellings]
    assert (maps[0] == maps[1]).all() and (maps[0] == maps[2]).all()
    assert maps[0].max() > 10 * maps[0].min() > 0


def test_instant_is_pvlibs_irradiance(tmp_path):
    time = pd.DatetimeIndex(["2025-03-05T09:10Z"])
    place = pvlib.location.Location(47, 8, altitude=0)
    sun, sky = place.get_solarposition(time), place.get_clearsky(time, linke_turbidity=3)
    expected = pvlib.irradiance.get_total_irradiance(
        50,
        130,
        sun.apparent_zenith,
        sun.azimuth,
        sky.dni,
        sky.ghi,
        sky.dhi,
        albedo=0.2,
        model="haydavies",
        dni_extra=pvlib.irradiance.get_extra_radiation(time),
    )
    found = light(
        flat(tmp_path / "d.tif"), period="2025-03-05T09:10Z", surface="50,130", sky_option={"linke": 3}
    )
    assert middle(found["global"]) == pytest.approx(expected.poa_global.item(), rel=0.001)


@pytest.mark.parametrize("lon", [-110, 175])
def test_a_day_is_one_whole_daylight_spell(tmp_path, lon):
    sun = brute.sun_through("2025-03-30", "2025-03-30", 55, lon, 1)
    assert (np.diff(sun.index) == pd.Timedelta(minutes=1)).all()
    found = light(flat(tmp_path / "d.tif", lat=55, lon=lon), period="2025-03-30", quantity="sunshine")
    assert middle(found["sunshine"]) == pytest.approx(len(sun) / 60, abs=0.025)


def test_route_across_the_antimeridian_has_one_day_on_both_sides(tmp_path):
    tiles = [
        write(
            tmp_path / f"{west}.tif", np.zeros((40, 100)), from_origin(west, -16.8, 0.001, 0.001), "EPSG:4326"
        )
        for west in (179.9, -180)
    ]
    route = shapely.LineString([(179.95, -16.82), (-179.95, -16.82)])
    found = light(tiles, route=route, period="2025-03-30", quantity="global,sunshine")
    assert (
        100 <= found["sunshine"].shape[2] <= 110 and np.isfinite(found["sunshine"][0]).any(axis=0)[1:-1].all()
    )
    hours = len(brute.sun_through("2025-03-30", "2025-03-30", -16.82, 180, 1)) / 60
    assert np.nanmax(np.abs(found["sunshine"] - hours)) < 0.03
    assert np.nanmax(found["global"]) < 1.01 * np.nanmin(found["global"])


@pytest.mark.parametrize(
    ("lat", "day", "hours"), [(79, "06-21", 24), (79, "12-21", 0), (-79, "06-21", 0), (-79, "12-21", 24)]
)
def test_polar_day_and_night(tmp_path, lat, day, hours):
    found = light(
        flat(tmp_path / "d.tif", lat=lat), period=f"2025-{day}", quantity="global,sunshine,shading-loss"
    )
    assert found["sunshine"] == pytest.approx(hours, abs=1e-4)
    assert np.isfinite(found["global"]).all() and (found["global"] > 0).all() == bool(hours)
    assert found["shading_loss"] == pytest.approx(0, abs=1e-3)


def test_months_sum_to_the_year_and_days_to_the_range(tmp_path):
    dem = local(tmp_path / "d.tif", rugged((40, 40)))
    assert light(dem, by="month")["global"].sum(axis=0) == pytest.approx(light(dem)["global"][0], rel=1e-4)
    # The two sample different moments, so each shadow's edge may move by half a minute: 0.008 kWh/m² a day.
    # Under `hay`, days come from their trails, which part from the table where the sun skims a ridge.
    for diffuse, share in (("cie", 100), ("hay", 99)):
        options = {"period": "2025-01-25/2025-02-08", "diffuse": diffuse}
        days, whole = (light(dem, by=by, **options)["global"] for by in ("day", None))
        assert len(days) == 15 and np.percentile(np.abs(days.sum(axis=0) - whole[0]), share) < 15 * 0.008
        assert days.sum() == pytest.approx(whole.sum(), rel=1e-3)


def test_leap_day_counts_and_a_range_crosses_new_year(tmp_path):
    dem = flat(tmp_path / "d.tif")
    found = middle(light(dem, period="2023-11-01/2024-02-29", by="month", quantity="sunshine")["sunshine"])
    sun = brute.sun_through("2023-11-01", "2024-02-29", 47, 8, 2)
    assert found == pytest.approx(sun.groupby([sun.index.year, sun.index.month]).size().values / 30, abs=0.3)
    per_day = middle(light(dem, period="2024-02", per_day=True, units="MJ/m2")["global"])
    assert per_day * 29 / 3.6 == pytest.approx(middle(light(dem, period="2024-02")["global"]), rel=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2025-13", "not a date"),
        ("2025-02-29", "not a date"),
        ("21.12.2025", "not a date"),
        ("2025-12-21T10:30", "offset"),
        ("2025-06/2025-01", "ends before"),
        ("1900/2100", "100 at most"),
        ("0001", "1800"),
    ],
)
def test_bad_periods_name_their_fault(text, cause):
    with pytest.raises(InputError, match=cause):
        Period.parse(text)
