"""The map against pvlib under an open sky, and against a plain loop over time under terrain."""

import brute
import numpy as np
import pvlib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from terrains import flat, light, local, middle, rugged

from solargis.sky import models

PVLIB_NAMES = {
    "isotropic": "isotropic",
    "hay": "haydavies",
    "klucher": "klucher",
    "reindl": "reindl",
    "perez": "perez",
}
LAT, LON = 46.875, 8.125  # the centre of a cell of the Linke grid


@pytest.fixture(scope="module")
def clear_year():
    sun = brute.sun_through("2025-01-01", "2025-12-31", LAT, LON, 10)
    place = pvlib.location.Location(LAT, LON, altitude=640)
    return sun, place.get_clearsky(sun.index, solar_position=sun)


def transposed(sun, sky, tilt, azimuth, diffuse):
    return (
        pvlib.irradiance.get_total_irradiance(
            tilt,
            azimuth,
            sun.apparent_zenith,
            sun.azimuth,
            sky.dni,
            sky.ghi,
            sky.dhi,
            albedo=0.2,
            dni_extra=pvlib.irradiance.get_extra_radiation(sun.index),
            model=PVLIB_NAMES[diffuse],
        ).poa_global.sum()
        / 6000
    )


@pytest.mark.parametrize("diffuse", PVLIB_NAMES)
@pytest.mark.parametrize("plane", [(0, 0), (35, 180), (90, 97), (90, 0), (120, 200)])
def test_open_plane_equals_pvlib(tmp_path, clear_year, diffuse, plane):
    found = light(flat(tmp_path / "d.tif", 640, lat=LAT, lon=LON), surface=plane, diffuse=diffuse)["global"]
    assert middle(found) == pytest.approx(transposed(*clear_year, *plane, diffuse), rel=0.002)


@pytest.mark.parametrize("diffuse", PVLIB_NAMES)
@pytest.mark.parametrize("plane", [(25, 133), (50, 320)])
def test_open_slope_equals_pvlib(tmp_path, clear_year, diffuse, plane):
    east, north, up = brute.vector(90 - plane[0], plane[1])
    dem = local(
        tmp_path / "d.tif", lambda x, y: 640 - (x * east + y * north) / up, 10, size=(9, 9), lat=LAT, lon=LON
    )
    assert middle(light(dem, diffuse=diffuse)["global"]) == pytest.approx(
        transposed(*clear_year, *plane, diffuse), rel=0.002
    )


@pytest.mark.parametrize("height_m", [55, 650, 1600, 3100])
def test_plane_without_beam_equals_pvlib_between_the_tables_heights(tmp_path, height_m):
    sun = brute.sun_through("2025-12-21", "2025-12-21", LAT, LON, 1)
    sky = pvlib.location.Location(LAT, LON, altitude=height_m).get_clearsky(
        sun.index, solar_position=sun, linke_turbidity=3
    )
    dem = flat(tmp_path / "d.tif", height_m, lat=LAT, lon=LON)
    found = light(dem, surface="60,0", period="2025-12-21", sky_option={"linke": 3})["global"]
    assert middle(found) == pytest.approx(transposed(sun, sky, 60, 0, "hay") / 10, rel=0.002)


def test_ineichen_stays_below_the_top_of_the_atmosphere(tmp_path):
    found = light(flat(tmp_path / "d.tif", 5500, lat=-22, lon=-68), period="2025-01-03T16:35Z")["global"]
    assert 1200 < middle(found) <= pvlib.irradiance.get_extra_radiation(3)


@pytest.fixture(scope="module")
def valley(tmp_path_factory):
    """A DEM, and for some of its cells the place, height, normal and brute-force skyline."""
    dem = local(tmp_path_factory.mktemp("valley") / "d.tif", rugged((64, 64), 3, 160))
    terrain, cells = brute.Terrain(dem), {}
    for row, col in [
        (20, 22),
        (33, 40),
        (44, 15),
        np.add(np.unravel_index(terrain.z[8:-8, 8:-8].argmin(), (48, 48)), 8),
    ]:
        z = terrain.z[row - 1 : row + 2, col - 1 : col + 2]
        normal = np.array([(z[:, 0] - z[:, 2]) @ [1, 2, 1] / 240, (z[2] - z[0]) @ [1, 2, 1] / 240, 1])
        skyline = terrain.skyline(row, col, np.arange(720) / 2)
        cells[row, col] = (*terrain.lonlat(row, col), z[1, 1], normal / np.linalg.norm(normal), skyline)
    return dem, cells


def clear_sky(name, zenith, height_m, day):
    """The published formulas, which tests/test_papers.py checks; here the subject is the terrain."""
    extra = 1367 * (1 + 0.033 * np.cos(2 * np.pi * day / 365))
    return extra, *{
        "allen": lambda: models.allen(zenith, extra, pvlib.atmosphere.alt2pres(height_m) / 1000, 1.2),
        "hottel": lambda: models.hottel(zenith, extra, height_m),
        "bouguer": lambda: models.bouguer(zenith, extra, 0.65, height_m),
        "ashrae2009": lambda: models.ashrae_tau(zenith, extra, 0.4, 2.2, 2009),
        "ashrae2013": lambda: models.ashrae_tau(zenith, extra, 0.4, 2.2, 2013),
    }[name]()


def time_loop(lon, lat, height_m, normal, skyline, sky, diffuse, capture=0.0, depth_m=0.0):
    """kWh/m² for 10 to 19 April, with every sky patch treated as a beam."""
    sun = brute.sun_through("2025-04-10", "2025-04-19", lat, lon, 4)
    extra, dni, dhi = clear_sky(sky, sun.apparent_zenith.values, height_m, sun.index.day_of_year.values)
    suns = brute.vector(sun.apparent_elevation, sun.azimuth)
    elevation, azimuth = (
        grid.ravel() for grid in np.meshgrid(np.arange(0.25, 90, 0.5), np.arange(1.5, 360, 3))
    )
    patches = brute.vector(elevation, azimuth)
    solid = np.cos(np.radians(elevation)) * np.radians(0.5) * np.radians(3)

    def response(vectors):
        gain = 1.0
        if depth_m:
            air, water = vectors[:, 2], np.sqrt(1 - (1 - vectors[:, 2] ** 2) / 1.32**2)
            passed = pvlib.iam.physical(np.degrees(np.arccos(air)), n=1.32, K=0, L=0) * (
                1 - (0.32 / 2.32) ** 2
            )
            gain = passed * air / water * np.exp(-0.02 * depth_m / water)
            vectors = np.column_stack([vectors[:, :2] / 1.32, water])
        return gain * (vectors @ normal).clip(0) ** (capture + 1)

    direct = response(suns) * brute.above(skyline, sun.apparent_elevation, sun.azimuth)
    seen = response(patches) * brute.above(skyline, elevation, azimuth) * solid
    view, cosine, tilt = seen.sum() / np.pi, suns[:, 2], np.arccos(normal[2])
    ghi, index = dni * cosine + dhi, dni / extra
    if diffuse == "allen":
        view *= (0.75 + 0.25 * normal[2] - 0.5 * tilt / np.pi) / ((1 + normal[2]) / 2)
    if diffuse == "cie":
        share, some = [], np.arange(0, len(suns), 11)
        for one in suns[some]:
            angle = np.arccos((patches @ one).clip(-1, 1))
            radiance = (1 - np.exp(-0.32 / patches[:, 2])) * (
                1 + 10 * (np.exp(-3 * angle) - np.exp(-1.5 * np.pi)) + 0.45 * np.cos(angle) ** 2
            )
            share.append(radiance @ seen / (radiance @ (solid * patches[:, 2])))
        sky_light = dhi * np.interp(np.arange(len(suns)), some, share)
    else:
        bright = np.sqrt(dni * cosine / ghi) * np.sin(tilt / 2) ** 3 if diffuse == "allen" else 0
        sky_light = dhi * (index * direct / cosine.clip(0.01745) + (1 - index) * (1 + bright) * view)
    reflected = 0 if depth_m else 0.2 * ghi * (2 / (capture + 2) - view)
    return (dni * direct + sky_light + reflected).sum() * 4 / 60_000


@pytest.mark.parametrize("surface", ["ground", (70, 150)])
@pytest.mark.parametrize(
    ("sky", "diffuse", "capture"),
    [
        ("allen", "allen", 0),
        ("hottel", "hay", 0),
        ("ashrae2009", "hay", 0),
        ("ashrae2013", "hay", 0),
        ("bouguer", "cie", 0),
        ("bouguer", "cie", 1.5),
    ],
)
def test_other_models_equal_a_time_loop_under_terrain(valley, surface, sky, diffuse, capture):
    dem, cells = valley
    taus = {"tau_b": 0.4, "tau_d": 2.2} if sky.startswith("ashrae") else None
    found = light(
        dem,
        period="2025-04-10/2025-04-19",
        sky=sky,
        sky_option=taus,
        diffuse=diffuse,
        capture=capture,
        surface=surface,
        reflection="open",
    )
    for cell, (lon, lat, height_m, normal, skyline) in cells.items():
        normal = normal if surface == "ground" else brute.vector(20, 150)
        expected = time_loop(lon, lat, height_m, normal, skyline, sky, diffuse, capture)
        assert found["global"][0][cell] == pytest.approx(expected, rel=0.005)


def test_submerged_cells_have_their_own_depth_and_the_shores_shade(valley):
    dem, cells = valley
    (row, col), (lon, lat, bed_m, normal, _) = list(cells.items())[-1]
    level = bed_m + 30
    options = {"period": "2025-04-10/2025-04-19", "sky": "bouguer"}
    found = light(dem, water_level=level, water_option={"attenuation": 0.02}, **options)["global"][0]
    terrain = brute.Terrain(dem)
    skyline = terrain.skyline(row, col, np.arange(720) / 2, height_m=30)
    assert skyline.max() > 10
    assert found[row, col] == pytest.approx(
        time_loop(lon, lat, level, normal, skyline, "bouguer", "hay", depth_m=30), rel=0.005
    )
    dry = terrain.z > level
    assert found[dry] == pytest.approx(light(dem, **options)["global"][0][dry], rel=1e-5)


def test_terrain_hides_perezs_horizon_band(tmp_path):
    """In a pit that hides the sun and the band, a wall gets only its sky view times the isotropic part."""

    def pit(east, north):
        return np.hypot(east, north) * (np.hypot(east, north) > 100)

    dem = local(tmp_path / "d.tif", pit, 10, lat=LAT, lon=LON)
    options = {"period": "2025-12-21", "quantity": "diffuse", "diffuse": "perez"}
    wall, level = (
        middle(light(dem, surface=surface, **options)["diffuse"]) for surface in ("90,180", "horizontal")
    )
    assert wall / level == pytest.approx((np.pi / 4 - 0.5) / np.pi / 0.5, rel=0.01)


CASES = {
    "seed": st.integers(0, 1000), "lat": st.floats(-80, 80), "month": st.integers(1, 12),
    "diffuse": st.sampled_from(["hay", "perez", "isotropic", "reindl", "allen"]),
    "surface": st.one_of(st.just("ground"), st.tuples(st.floats(0, 90), st.floats(0, 360))),
}  # fmt: skip


@settings(max_examples=20)
@given(**CASES)
def test_components_are_bounded_and_sum_to_global(tmp_path_factory, seed, lat, month, diffuse, surface):
    dem = local(tmp_path_factory.mktemp("dem") / "d.tif", rugged((24, 24), seed, 60), lat=lat)
    options = {"period": f"2025-{month:02}-10", "diffuse": diffuse, "surface": surface}
    parts, whole = (
        light(dem, quantity="beam,diffuse,reflected,sunshine", **options),
        light(dem, **options)["global"],
    )
    assert all((values >= 0).all() for values in parts.values())
    assert parts["beam"] + parts["diffuse"] + parts["reflected"] == pytest.approx(whole, rel=1e-4, abs=1e-4)
    daylight_h = (len(brute.sun_through(options["period"], options["period"], lat, 8, 2)) + 2) / 30
    assert parts["sunshine"].max() <= daylight_h and whole.max() <= 1.415 * daylight_h
    assert (parts["beam"] <= 1.415 * parts["sunshine"] + 0.01).all()


@settings(max_examples=20)
@given(seed=CASES["seed"], lat=CASES["lat"], month=CASES["month"])
def test_raising_terrain_never_adds_beam(tmp_path_factory, seed, lat, month):
    folder, heights = tmp_path_factory.mktemp("dem"), rugged((90, 90), seed, 100)
    added = (rugged((90, 90), seed + 1, 200) - 1000).clip(0)
    added[40:50, 40:50] = 0
    options = {"period": f"2025-{month:02}-10", "quantity": "beam", "sky": "ashrae2001"}
    before, after = (
        light(local(folder / f"{i}.tif", z, lat=lat), **options)["beam"][0, 41:49, 41:49]
        for i, z in enumerate((heights, heights + added))
    )
    assert (after <= before + 1e-5).all()
