"""The skylines of towers and sites, against brute force on very steep ground."""

import brute
import geopandas as gpd
import numpy as np
import pandas as pd
import pvlib
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.transform import from_origin
from scipy.ndimage import map_coordinates
from terrains import rugged, write

import solargis
from solargis._core.period import Period
from solargis.engine.dem_pyramid import DemPyramid
from solargis.engine.points import view_from
from solargis.engine.scene import Scene
from solargis.inputs.dem.mosaic import Mosaic
from solargis.towers.sunless import FINE_AZIMUTHS, sunless_days

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
CELL = 1 / 1200


@pytest.fixture(scope="module")
def steep(tmp_path_factory):
    """As steep as the Karakoram, and at its latitude."""
    path = tmp_path_factory.mktemp("steep") / "steep.tif"
    return write(path, 3000 + rugged((180, 220), 3, 1500), from_origin(76, 36, CELL, CELL), "EPSG:4326")


@settings(max_examples=8)
@given(st.floats(1, 219), st.floats(1, 179), st.floats(0, 40))
def test_a_point_anywhere_in_a_cell_has_the_skyline_of_the_bilinear_surface(steep, col, row, height_m):
    mosaic, terrain, azimuths = Mosaic(steep), brute.Terrain(steep), np.arange(1, 360, 23.0)
    lon, lat = terrain.lonlat(row - 0.5, col - 0.5)
    view = view_from(
        Scene(DemPyramid(mosaic, mosaic.grid())), *np.array([[lon], [lat], [height_m]]), azimuths
    )
    metres = np.geomspace(brute.GEOD.inv(lon, lat, lon + CELL, lat)[2], 25_000, 12_000)
    x, y, _ = brute.GEOD.fwd(*np.array(np.broadcast_arrays(lon, lat, azimuths[:, None], metres)))
    z = map_coordinates(terrain.z, [(36 - y) / CELL - 0.5, (x - 76) / CELL - 0.5], order=1, cval=np.nan)
    eye_m = map_coordinates(terrain.z, [[row - 0.5], [col - 0.5]], order=1)[0] + height_m
    expected = np.fmax.reduce((z - eye_m) / metres - metres / (2 * brute.RADIUS_M), axis=1)
    seen = expected > 0
    np.testing.assert_allclose(*np.degrees(np.arctan([view.tangents[0, seen], expected[seen]])), atol=0.1)


def test_the_saddles_of_a_diagonal_crest_are_seen_at_their_true_height(tmp_path):
    """Between two summits the bilinear surface is highest inside the cell, and not on its edges."""
    rows, cols = np.indices((80, 80))
    heights = np.maximum(1000 - 80.0 * np.abs(rows + cols - 100), 0)
    dem = write(tmp_path / "crest.tif", heights, from_origin(76, 0.03, CELL, CELL), "EPSG:4326")
    mosaic, terrain, azimuths = Mosaic(dem), brute.Terrain(dem), np.arange(130, 140, 0.25)
    lon, lat = terrain.lonlat(35, 35)
    view = view_from(Scene(DemPyramid(mosaic, mosaic.grid())), *np.array([[lon], [lat], [0]]), azimuths)
    found = np.degrees(np.arctan(view.tangents[0]))
    np.testing.assert_allclose(found, terrain.skyline(35, 35, azimuths, steps=64), atol=0.05)


def test_sunless_days_match_a_loop_over_minutes(steep):
    terrain = brute.Terrain(steep)
    cells = np.column_stack(np.unravel_index(np.argsort(terrain.z[:120], axis=None)[:6000:500], (120, 220)))
    lon, lat = terrain.lonlat(*cells.T)
    route = gpd.GeoDataFrame({"order": range(len(lon))}, geometry=shapely.points(lon, lat), crs=4326)
    options = {"surface": (60, 180), "height": 12, "sky": "ashrae2001", "diffuse": "isotropic", "albedo": 0}
    towers = solargis.corridor_study(steep, route, **options).towers.sort_values("order")
    assert towers["sunless_days"].between(1, 119).sum() >= 2
    for (row, col), x, y, days in zip(cells, lon, lat, towers["sunless_days"], strict=True):
        if 0 < days < 120:
            # Only the days near each end of the run can be in doubt.
            skyline, found = terrain.skyline(row, col, FINE_AZIMUTHS, 12), 0
            for way in (-1, 1):
                first = pd.Timestamp("2025-12-21") + pd.Timedelta(days=way * int(days // 2) - 4)
                sun = brute.sun_through(first, first + pd.Timedelta(days=8), y, x, 1)
                lit = brute.above(skyline, sun.apparent_elevation, sun.azimuth)
                found += 9 - len(set(sun.index.date[lit]))
            assert found + 2 * int(days // 2) - 9 == pytest.approx(days, abs=2)


@pytest.mark.parametrize("latitude", [-80, -35, 0, 10, 47, 70, 89])
def test_sunless_days_under_a_level_rim_follow_the_noon_sun(latitude):
    noons = pd.date_range("2025-01-01 12:00Z", periods=365)
    minutes = noons.repeat(41) + pd.to_timedelta(np.tile(np.arange(-20, 21), 365), "min")
    sun = pvlib.solarposition.get_solarposition(minutes, latitude, 0, method="ephemeris")
    highest = sun["apparent_elevation"].to_numpy().reshape(365, 41).max(axis=1)
    rim = 20.0 if abs(latitude) > 60 else 85 - abs(latitude)
    sunny = np.flatnonzero(highest > rim)
    tangents = np.full((1, len(FINE_AZIMUTHS)), np.tan(np.radians(rim)))
    found = sunless_days(tangents, FINE_AZIMUTHS, np.array([float(latitude)]), Period.parse("2025"))
    assert found[0] == pytest.approx(np.diff(sunny, append=sunny[0] + 365).max() - 1, abs=1)
