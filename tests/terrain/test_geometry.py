"""Slopes, skylines and sky view against closed forms and brute force."""

import brute
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from rasterio.transform import from_origin
from terrains import flat, layers, light, local, local_crs, middle, rugged, stored_in, write

import solargis

EVEN = {"sky": "ashrae2001"}  # the same sky at every height and longitude


@pytest.mark.parametrize("upslope", [0, 90, 215])
def test_skyline_of_a_45_degree_plane_is_the_cosine_from_upslope(tmp_path, upslope):
    east_part, north_part = np.sin(np.radians(upslope)), np.cos(np.radians(upslope))
    dem = local(
        tmp_path / "d.tif",
        lambda east, north: 900 + east * east_part + north * north_part,
        2,
        size=(301, 333),
    )
    found = layers(dem, azimuths=24)
    expected = np.degrees(np.arctan(np.cos(np.radians(np.arange(24) * 15 - upslope))))
    misses = np.abs(found["horizon"][:, 2:-2, 2:-2] - expected[:, None, None])
    assert np.percentile(misses, 99) < 0.01 and misses.max() < 0.3  # a few rays end on a coarse, cut cell
    assert found["slope"] == pytest.approx(45, abs=0.01)  # on the edges too
    assert np.abs((found["aspect"] - upslope) % 360 - 180).max() < 0.02
    assert middle(found["sky_view"]) == pytest.approx((1 + np.cos(np.pi / 4)) / 2, abs=1e-3)


def test_floor_of_a_pit_with_a_30_degree_rim_sees_three_quarters(tmp_path):
    def pit(east, north):
        return np.clip((np.hypot(east, north) - 100) * 2, 0, None).clip(
            max=np.hypot(east, north) * np.tan(np.pi / 6)
        )

    assert middle(layers(local(tmp_path / "d.tif", pit, 10, size=(61, 61)))["sky_view"]) == pytest.approx(
        0.75, abs=0.002
    )


def test_mast_on_a_lone_peak_has_a_negative_skyline_and_no_longer_day(tmp_path):
    dem = local(tmp_path / "d.tif", lambda east, north: 1000 - 0.5 * np.hypot(east, north))
    assert (middle(layers(dem, height=30)["horizon"]) < -20).all()
    hours = middle(
        light(dem, height=30, period="2025-06-21", quantity="sunshine", surface="horizontal")["sunshine"]
    )
    assert hours == pytest.approx(len(brute.sun_through("2025-06-21", "2025-06-21", 47, 8, 1)) / 60, abs=0.03)


def test_curvature_lowers_a_far_ridge(tmp_path):
    dem = local(
        tmp_path / "d.tif", lambda east, north: np.where(north < -39_900, 600.0, 0), 100, size=(901, 65)
    )
    expected = np.degrees(np.arctan(600 / 40_000 - 40_000 / (2 * brute.RADIUS_M)))
    assert middle(layers(dem, azimuths=4)["horizon"])[2] == pytest.approx(expected, abs=0.03)
    assert middle(layers(dem, azimuths=4, reach=30)["horizon"])[2] < 0


def test_ridge_shades_across_a_nodata_strip_and_up_to_a_collar(tmp_path):
    def valley(east, north):
        heights = np.where(north < -1400, 700.0, 0)
        return np.where((np.abs(north + 700) < 300) | (np.abs(east) > 500) | (north > 100), -9999, heights)

    found = layers(local(tmp_path / "d.tif", valley, size=(121, 41), nodata=-9999), azimuths=4)
    row = found["horizon"][2, 60]
    assert np.isnan(row[:4]).all()
    assert row[4:-4] == pytest.approx(np.degrees(np.arctan(700 / 1410)), abs=1)  # a cliff, to one coarse cell
    assert found["slope"][57:61, 4:-4] == pytest.approx(0)


def hill(east, north):
    return 300 + 0.1 * east + 450 * np.exp(-((east - 300) ** 2 + (north + 1100) ** 2) / 500**2)


@pytest.mark.parametrize(
    ("crs", "cell", "size", "options"),
    [
        ("EPSG:4326", (0.0002, 0.0002), (161, 301), {}),
        ("EPSG:3857", (40, 40), (181, 181), {}),
        ("EPSG:32634", (20, 20), (181, 181), {}),  # 11 degrees from its meridian
        (
            "+proj=utm +zone=32 +datum=WGS84 +units=us-ft",
            (60, 60),
            (201, 201),
            {"z_unit_m": 1200 / 3937, "unit": "US survey foot"},
        ),
        ("EPSG:32632", (10, 30), (121, 361), {}),
    ],
)
def test_one_hill_gives_one_answer_however_it_is_stored(tmp_path, crs, cell, size, options):
    true = local(tmp_path / "true.tif", hill, 10, size=(361, 361), lat=60, lon=10)
    dem = stored_in(tmp_path / "d.tif", hill, 60, 10, crs, cell, size, **options)
    found, azimuth = layers(dem, azimuths=12), np.radians(np.arange(12) * 30)[:, None]
    distance = np.arange(10, 1750, 5.0)
    rise = hill(distance * np.sin(azimuth), distance * np.cos(azimuth)) - hill(0, 0)
    expected = np.degrees(np.arctan((rise / distance).max(axis=1)))
    assert middle(found["horizon"]) == pytest.approx(expected, abs=0.2)
    east, north = hill(0.5, 0) - hill(-0.5, 0), hill(0, 0.5) - hill(0, -0.5)
    assert middle(found["slope"]) == pytest.approx(np.degrees(np.arctan(np.hypot(east, north))), abs=0.02)
    assert middle(found["aspect"]) == pytest.approx(np.degrees(np.arctan2(-east, -north)) % 360, abs=0.1)
    assert middle(light(dem)["global"]) == pytest.approx(middle(light(true)["global"]), rel=0.003)


def test_north_side_of_an_antarctic_cone_is_the_sunniest(tmp_path):
    def cone(east, north):
        return 1000 - 0.5 * np.hypot(east, north)

    dem = stored_in(tmp_path / "d.tif", cone, -77, 170, "EPSG:3031", (30, 30), (41, 41))
    terrain, values = brute.Terrain(dem), light(dem, **EVEN)["global"][0]
    lon, lat = terrain.lonlat(*np.unravel_index(values.argmax(), values.shape))
    assert abs(brute.GEOD.inv(170, -77, lon, lat)[0]) < 15


def test_shadows_are_the_same_below_sea_level(tmp_path):
    heights = rugged((70, 70), relief_m=100) - 1000
    low, high = (local(tmp_path / f"{shift}.tif", heights + shift) for shift in (-400, 400))
    options = {"period": "2025-12-21", "quantity": "sunshine"}
    assert light(low, **options)["sunshine"] == pytest.approx(light(high, **options)["sunshine"], abs=0.01)


@pytest.mark.parametrize("sky", ["ashrae2001", "ineichen"])
def test_tall_flat_ground_is_smooth_and_independent_of_chunks(tmp_path, sky):
    dem = write(tmp_path / "d.tif", np.zeros((2400, 3)), from_origin(8, 48, 1 / 1200, 1 / 1200), "EPSG:4326")
    one, other = (light(dem, sky=sky, chunk_size=size)["global"][0, :, 1] for size in (512, 100))
    assert one == pytest.approx(other, rel=1e-5)
    assert np.abs(np.diff(one) / one[1:]).max() < (2e-4 if sky == "ashrae2001" else 5e-4)
    assert (
        np.abs(np.diff(one, 2) / one[2:]).max() < 5e-4
    )  # the Linke grid has slopes of its own, but no steps
    assert one[-1] != pytest.approx(one[0], rel=0.005)


def test_ridge_in_the_next_tile_shades_and_its_absence_is_reported(tmp_path):
    crs = local_crs(60, 10)
    near = write(tmp_path / "near.tif", np.zeros((100, 400)), from_origin(-20_000, 8000, 100, 100), crs)
    heights = np.zeros((120, 400))
    heights[80:] = 2000  # 10 km south of the route
    beyond = write(tmp_path / "beyond.tif", heights, from_origin(-20_000, -2000, 100, 100), crs)
    options = {
        "route": shapely.LineString([(9.999, 60), (10.001, 60)]),
        "period": "2025-12-21",
        "quantity": "beam",
        "reach": 13,
    }
    with pytest.warns(solargis.SolargisWarning, match="ends short of the reach"):
        assert solargis.insolation(near, **options)["beam"].min() > 0.05
    with np.testing.assert_no_warnings():
        shaded = solargis.insolation([near, beyond], **options)
    assert shaded["beam"].max() < 0.003


def test_fine_strip_sees_its_own_wall_and_the_far_dems_ridge(tmp_path):
    strip = local(
        tmp_path / "strip.tif", lambda east, north: np.where(east >= 20, 510.0, 500), 1, size=(41, 101)
    )
    far = local(
        tmp_path / "far.tif", lambda east, north: np.where(north < -8000, 2000.0, 500), size=(601, 601)
    )
    found = layers(strip, far_dem=far, azimuths=4)["horizon"]
    assert found.shape == (4, 41, 101)
    assert middle(found)[1:3] == pytest.approx(np.degrees(np.arctan([10 / 20, 1500 / 8010])), abs=0.3)
    assert middle(layers(strip, azimuths=4)["horizon"])[2] == pytest.approx(0, abs=0.01)


def test_azimuths_wrap_and_a_peak_due_north_is_in_the_first_band(tmp_path):
    dem = local(
        tmp_path / "d.tif", lambda east, north: 200 * np.exp(-(east**2 + (north - 400) ** 2) / 100**2)
    )
    skyline = middle(layers(dem, azimuths=36)["horizon"])
    assert skyline.argmax() == 0 and skyline[1] == pytest.approx(skyline[-1], abs=0.05)
    sums = {a: middle(light(dem, surface=(60, a), period="2025-06-21")["global"]) for a in (0, 360, -90, 270)}
    assert sums[0] == sums[360] and sums[-90] == sums[270] and sums[0] < 0.7 * sums[270]


def test_east_panel_peaks_in_the_morning_and_a_wall_removes_it(tmp_path):
    walled = local(tmp_path / "wall.tif", lambda east, north: np.where(east > 50, 900.0, 0))

    def beam(dem, hour):  # at 0 degrees east, UTC is solar time
        return middle(light(dem, surface="60,90", quantity="beam", period=f"2025-06-21T{hour}:30Z")["beam"])

    open_ground = flat(tmp_path / "flat.tif")
    assert beam(open_ground, "08") > 600 > beam(open_ground, "11") > beam(open_ground, "15") == 0
    assert beam(walled, "08") == 0


@pytest.mark.parametrize(("lat", "day", "azimuth"), [(47, "2025-06-21", 0), (-47, "2025-12-21", 180)])
def test_steep_poleward_panel_has_two_spells(tmp_path, lat, day, azimuth):
    sun = brute.sun_through(day, day, lat, 8, 1)
    cosine = brute.vector(sun.apparent_elevation, sun.azimuth) @ brute.vector(10, azimuth)
    assert np.abs(np.diff((cosine > 0).astype(int))).sum() == 2
    a, b = (1088, 0.205) if lat > 0 else (1233, 0.142)
    beam = (a * np.exp(-b / np.sin(np.radians(sun.apparent_elevation))) * cosine.clip(0)).sum() / 60_000
    found = light(
        flat(tmp_path / "d.tif", lat=lat), period=day, surface=(80, azimuth), quantity="beam,sunshine", **EVEN
    )
    assert middle(found["beam"]) == pytest.approx(beam, rel=0.002)
    assert middle(found["sunshine"]) == pytest.approx((cosine > 0).sum() / 60, abs=0.04)


@given(seed=st.integers(0, 10**6), height=st.sampled_from([0, 15]))
def test_skylines_of_random_terrain_match_brute_force(tmp_path_factory, seed, height):
    dem = local(tmp_path_factory.mktemp("dem") / "d.tif", rugged((150, 170), seed))
    found, terrain = layers(dem, azimuths=20, height=height)["horizon"], brute.Terrain(dem)
    cells = np.random.default_rng(seed).integers(2, 148, (12, 2))
    expected = np.array([terrain.skyline(row, col, np.arange(20) * 18, height) for row, col in cells]).T
    misses = np.abs(found[:, cells[:, 0], cells[:, 1]] - expected)[expected > 0]
    assert np.median(misses) < 0.1 and np.percentile(misses, 95) < 0.75


def test_richdem_equals_our_kernel_also_beside_voids(tmp_path):
    pytest.importorskip("richdem")
    heights = rugged((90, 80))
    heights[30:34, 20:26], heights[60:70, 60:70] = np.nan, 1000
    dem = write(tmp_path / "d.tif", heights, from_origin(8, 60, 0.001, 0.0004), "EPSG:4326")
    ours, theirs = (layers(dem, azimuths=1, slope_method=method) for method in ("horn", "richdem"))
    assert theirs["slope"] == pytest.approx(ours["slope"], abs=1e-3, nan_ok=True)
    assert np.nanmax(np.abs((theirs["aspect"] - ours["aspect"] + 180) % 360 - 180)) < 0.02
    assert np.isnan(theirs["aspect"][62:68, 62:68]).all()
    assert light(dem, slope_method="richdem")["global"] == pytest.approx(
        light(dem)["global"], rel=1e-4, nan_ok=True
    )
