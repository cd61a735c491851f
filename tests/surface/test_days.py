"""Maps by day, which follow the sun's trails, against a plain loop over the minutes of each day."""

import brute
import numpy as np
import pytest
from corridor_samples import weather
from terrains import flat, light, local, middle, rugged

from solargis._core.period import Period
from solargis.engine.irradiance_model import IrradianceModel
from solargis.sky.clear import ClearSky
from solargis.sky.diffuse import Climate
from solargis.sky.dome import Dome
from solargis.surface.cells import Cells, in_runs
from solargis.surface.orientation import Surface

DAYS = [Period.parse(day) for day in ("2025-03-19", "2025-04-20", "2025-06-21", "2025-09-24", "2025-12-21")]
CLEAR = {3: (1186, 0.156), 4: (1136, 0.180), 6: (1088, 0.205), 9: (1151, 0.177), 12: (1233, 0.142)}  # ASHRAE


@pytest.mark.parametrize("latitude", [-89.0, -72.0, -35.0, -0.3, 11.5, 23.4, 47.0, 67.0, 80.0])
@pytest.mark.parametrize("dome", [Dome.uniform(360), Dome(np.linspace(0, 360, 361))], ids=["north", "beside"])
def test_days_under_any_skyline_equal_a_loop_over_minutes(latitude, dome):
    """The midnight sun, the zenith sun, walls, and skylines that pass over the pole of the sky."""
    random, count = np.random.default_rng(1), 24
    skylines = [
        np.interp(np.arange(360), np.arange(n) * 360 / n, random.uniform(-0.2, 1, n) * top, period=360)
        for n, top in zip(range(3, 3 + count), np.resize([0, 15, 30, 85], count), strict=True)
    ]
    normals = brute.vector(90 - np.resize([0, 30, 60, 90, 10], count), random.uniform(0, 360, count))
    tangents = np.tan(
        np.radians([np.interp(dome.azimuths, range(360), line, period=360) for line in skylines])
    )
    cells = Cells.of_points(tangents, np.full(count, latitude), np.full(count, 20.0), np.zeros(count))
    climate = Climate(ClearSky("ashrae2001"), "isotropic", 12, (0.2,) * 12)
    found = IrradianceModel(climate, Period.parse(2025), dome, (latitude, 20.0)).evaluate(
        cells, Surface("ground"), in_runs(normals.T).astype(np.float32), tuple(DAYS), ("beam", "sunshine")
    )
    errors = []
    for index, day in enumerate(DAYS):
        sun = brute.sun_through(day.label, day.label, latitude, 20.0, 1)
        toward = brute.vector(sun.apparent_elevation, sun.azimuth)
        beam = CLEAR[day.first.month][0] * np.exp(-CLEAR[day.first.month][1] / toward[:, 2])
        for cell, (line, normal) in enumerate(zip(skylines, normals, strict=True)):
            lit = brute.above(line, sun.apparent_elevation, sun.azimuth) & (toward @ normal > 0)
            expected = (lit * beam) @ (toward @ normal) / 60, lit.sum() / 60
            errors.append(np.subtract([found[name][index, cell] for name in ("beam", "sunshine")], expected))
    beam_wh, hours = np.sqrt(np.mean(np.square(errors), axis=0))
    assert beam_wh < 10  # of some 5,000
    # At the pole the sun rises within a day of the equinox, and a trail keeps its declination at noon.
    assert hours * 60 < (8 if abs(latitude) > 85 else 3)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"surface": (60, 200), "height": 10},
        {"surface": (120, 90), "capture": 1, "reflection": "open"},  # among days, slopes have a month's light
        {"weather": weather()},
    ],
    ids=["ground", "panel", "overhang", "weather"],
)
def test_band_of_a_day_equals_the_map_of_that_day(tmp_path, options):
    dem = local(tmp_path / "d.tif", rugged((40, 70)), lat=45.0)
    options = options | {"quantity": "global,beam,sunshine", "reach": 2}
    days = light(dem, period="2021-02-20/2021-04-10", by="day", **options)
    for name, alone in light(dem, period="2021-03-05", **options).items():
        assert np.sqrt(np.mean((days[name][13] - alone[0]) ** 2)) < 0.005 * alone.max(), name


def test_days_on_open_ground_get_the_weather_s_own_sums(tmp_path):
    hours = weather()
    hours[["ghi", "dhi"]] *= np.random.default_rng(0).uniform(0.2, 1, (len(hours), 1))
    days = middle(light(flat(tmp_path / "d.tif", lat=45.0), period=2021, by="day", weather=hours)["global"])
    assert days == pytest.approx(hours["ghi"].resample("D").sum().to_numpy() / 1000, rel=0.002)


def test_days_of_several_years_do_not_depend_on_the_chunks(tmp_path):
    dem = local(tmp_path / "d.tif", rugged((20, 40)))
    options = {"period": "2024-12-01/2025-12-31", "by": "day", "sky": "ashrae2001", "reach": 1}
    whole = light(dem, **options)["global"]
    np.testing.assert_array_equal(light(dem, chunk_size=24, **options)["global"], whole)
    assert np.abs(whole[380] - whole[15]).max() < 0.02 * whole[15].max()  # 16 December twice
