"""The light of the ground in view."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from corridor_samples import weather
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer
from rasterio.transform import from_origin
from terrains import light, local, local_crs, middle, quietly, read, rugged, write

import solargis
from solargis import InputError
from solargis.surface.orientation import normal_of
from solargis.surface.reflection import TERMS, cosine_matrix

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
SKY = {"sky": "ashrae2001", "diffuse": "hay"}
DECEMBER = {**SKY, "period": "2025-12", "quantity": "global,reflected"}
ANGLES = st.tuples(st.floats(0, 180), st.floats(0, 360))


def bowl(east, north, radius=1000.0, rim=850.0):
    """A cap of a sphere, sunk in a plain."""
    return 2000 - np.sqrt(radius**2 - np.minimum(np.hypot(east, north), rim) ** 2)


@pytest.fixture(scope="module")
def valley(tmp_path_factory):
    """From west to east, between walls of 35 degrees; the northern rises into the winter sun."""
    path = tmp_path_factory.mktemp("valley") / "valley.tif"
    return local(path, lambda east, north: 500 + 0.7 * np.abs(np.maximum(north, -600)), 50, size=(61, 121))


@given(ANGLES, ANGLES)
def test_the_polynomial_is_legendre_s_series_of_the_cosine(one, other):
    normal, direction = normal_of(*one), normal_of(*other)
    x = np.linspace(-1, 1, 4001)
    series = np.polynomial.Legendre.fit(x, np.maximum(x, 0), 4)
    found = (normal**TERMS).prod(axis=1) @ cosine_matrix() @ (direction**TERMS).prod(axis=1)
    assert found * np.pi == pytest.approx(series(normal @ direction), abs=1e-3)


@pytest.mark.parametrize("tilt", [60, 180])
def test_open_flat_ground_gives_the_textbook_value_to_its_edges(tmp_path, tilt):
    dem = local(tmp_path / "flat.tif", lambda east, north: 300, size=(9, 9))
    albedo = np.linspace(0.1, 0.8, 12)
    level = light(dem, by="month", **SKY)["global"]
    panel = light(dem, by="month", surface=(tilt, 150), height=12, albedo=albedo, quantity="reflected", **SKY)
    expected = level * albedo[:, None, None] * (1 - np.cos(np.radians(tilt))) / 2
    np.testing.assert_allclose(panel["reflected"], expected, rtol=2e-3)


def test_a_white_bowl_under_an_even_sky_is_as_bright_as_the_sky(tmp_path):
    dem = local(tmp_path / "bowl.tif", bowl, 40, size=(51, 51))
    hours = weather(lat=47).loc["2021-06"].assign(dhi=lambda table: table["ghi"])
    options = {"weather": hours, "weather_unit": "W/m2", "diffuse": "isotropic", "albedo": 1}
    for surface in ("ground", (90, 20)):
        np.testing.assert_allclose(
            light(dem, surface=surface, reflection="terrain", **options)["global"],
            hours["dhi"].sum() / 1000,
            rtol=0.005,
        )


@pytest.mark.parametrize("albedo", [0.5, 1.0])
def test_a_spherical_bowl_spreads_the_sun_evenly_and_loses_none(tmp_path, albedo):
    """Each part of a sphere sees every other by its area alone, so all get the same reflected light."""
    dem = local(tmp_path / "bowl.tif", bowl, 20, size=(101, 101))
    options = {**SKY, "period": "2025-03-21", "albedo": albedo, "reflection": "terrain"}
    values = light(dem, quantity="global,reflected", **options)
    level = values["global"][0, 0, 0]  # on the plain
    walls = (1 - np.sqrt(1 - 0.85**2)) / 2  # the cap's share of the sphere, and of each point's view
    entering = level * (1 - walls)  # per area of the cap
    distance = 20 * np.hypot(*(np.indices((101, 101)) - 50))
    inside = distance < 800
    reflected, area = values["reflected"][0][inside], 1 / np.sqrt(1 - (distance[inside] / 1000) ** 2)
    expected = entering * albedo * walls / (1 - albedo * walls)
    assert np.average(reflected, weights=area) == pytest.approx(expected, rel=0.04)
    assert reflected.std() < 0.12 * expected


@pytest.mark.slow
def test_towers_and_the_map_match_radiosity_in_the_oetztal(shared):
    reference = pd.read_csv(shared / "reference/reflection/oetztal_december.csv")
    reference = reference[reference["lon"].between(10.8, 10.9) & (reference["lat"] < 46.76)]
    dem, weather = shared / "data/dem/srtm_oetztal.tif", shared / "data/weather/pvgis_tmy_45N_8E.csv"
    route = gpd.GeoSeries(shapely.points(reference["lon"], reference["lat"]), crs=4326)
    for tilt, azimuth, albedo in ((60, 180, 0.2), (90, 0, 0.7)):
        options = {"weather": weather, "diffuse": "hay", "height": 12, "albedo": albedo}
        options |= {"surface": (tilt, azimuth), "route": route}
        expected = reference[f"global_{tilt}_{azimuth}_{albedo}"].to_numpy()
        towers = solargis.corridor_study(dem, **options).towers.sort_values(["lat", "lon"])
        order = np.lexsort([reference["lon"], reference["lat"]])
        np.testing.assert_allclose(towers["m12"] * 31, expected[order], rtol=0.07)
    december = solargis.insolation(dem, period="2025-12", buffer=0, **options)["global"][0].compute()
    cells = [december.sel(x=point.x, y=point.y, method="nearest").item() for point in route]
    assert np.sqrt(np.mean((cells / expected - 1) ** 2)) < 0.05


def test_a_dark_hillside_reflects_less_than_open_ground_and_a_sunlit_one_draws_the_best_panel(valley):
    def site(**options):
        return solargis.site_study(47, 8, dem=valley, height=12, albedo=0.7, **DECEMBER | options)

    towards_shade, as_released = (site(surface=(90, 180), **one) for one in ({}, {"reflection": "open"}))
    assert towards_shade.total["reflected"] < 0.6 * as_released.total["reflected"]
    best = site(surface="best")
    assert np.cos(np.radians(best.azimuth)) > 0.9 and best.tilt > 20
    assert best.orientations().to_numpy().max() < best.total["global"] * 1.001
    series = best.series()
    assert (series["reflected"] * series["hours"]).sum() / 1000 == pytest.approx(
        best.total["reflected"], rel=0.005
    )


def test_on_an_overcast_day_no_slope_is_sunlit(valley):
    """A month of sun must not lend its bright slopes to the dull day on which a battery runs out."""
    hours = weather(lat=47).loc["2021-12"]
    hours.loc["2021-12-10", "ghi"] = hours.loc["2021-12-10", "dhi"]
    options = {"dem": valley, "height": 12, "surface": (90, 0), "albedo": 0.7, "diffuse": "isotropic"}
    days = solargis.site_study(47, 8, weather=hours, by="day", **options).table["reflected"]
    alone = solargis.site_study(47, 8, weather=hours, period="2021-12-10", **options).total["reflected"]
    assert days["2021-12-10"] == pytest.approx(alone, rel=0.02)


def test_the_default_follows_the_surface(valley):
    options = {**DECEMBER, "bounds": (-100, -100, 100, 100), "height": 5}
    for surface, default in (("ground", "open"), ("horizontal", "open"), ((30, 180), "terrain")):
        found = light(valley, surface=surface, **options)["reflected"]
        for kind in ("open", "terrain"):
            stated = light(valley, surface=surface, reflection=kind, **options)["reflected"]
            assert np.array_equal(found, stated) == (kind == default)
    with pytest.raises(InputError, match="needs the terrain"):
        solargis.site_study(47, 8, reflection="terrain")


def test_snow_above_a_line_equals_a_raster_of_it(valley, tmp_path):
    heights = read(valley)[0]
    raster = local(tmp_path / "albedo.tif", np.where(heights > 830, 0.7, 0.2), 50)

    def reflected(**options):
        site = solargis.site_study(
            47, 8, dem=valley, height=12, surface=(90, 0), by="month", **SKY, **options
        )
        return site.table["reflected"].to_numpy()

    bare, white, snowy = reflected(), reflected(albedo=0.7), reflected(snow_line=830)
    assert (bare < snowy).all() and (snowy < white).all()
    assert reflected(albedo=raster) == pytest.approx(snowy, rel=0.03)
    seasons = reflected(snow_line=[0] * 3 + [830] * 3 + [5000] * 6)
    assert seasons == pytest.approx([*white[:3], *snowy[3:6], *bare[6:]], rel=1e-4)
    assert reflected(albedo=0, snow_line=0) == pytest.approx(white, rel=1e-4)


def test_an_albedo_raster_may_have_twelve_bands_and_any_grid(tmp_path):
    dem = local(tmp_path / "flat.tif", lambda east, north: 300, size=(9, 9))
    x, y = Transformer.from_crs(local_crs(47, 8), 32632, always_xy=True).transform(0, 0)
    albedo, place = np.linspace(0.1, 0.8, 12), (from_origin(x - 2000, y + 2000, 500, 500), "EPSG:32632")
    raster = write(tmp_path / "months.tif", albedo[:, None, None] + np.zeros((8, 8)), *place)
    options = {**SKY, "surface": (90, 180), "quantity": "reflected"}
    expected = middle(light(dem, albedo=albedo, reflection="open", **options)["reflected"])
    for kind in ("open", "terrain"):
        found = light(dem, albedo=raster, reflection=kind, **options)["reflected"]
        assert middle(found) == pytest.approx(expected, rel=0.003)
    assert solargis.site_study(47, 8, elevation=300, albedo=raster, **options).total["reflected"] == (
        pytest.approx(expected, rel=0.003)
    )
    for values, words in ((np.full((8, 8), 20), "runs from 0 to 1"), (np.zeros((2, 8, 8)), "2 bands")):
        with pytest.raises(InputError, match=words):
            light(dem, albedo=write(tmp_path / f"{values.ndim}.tif", values, *place))
    with pytest.raises(InputError, match="outside the area"):
        light(dem, albedo=local(tmp_path / "far.tif", np.full((5, 5), 0.3), lat=40))


def test_chunks_tiles_and_workers_change_no_value_with_reflection_and_trees(tmp_path):
    heights = rugged((150, 170)).astype(np.float32)
    heights[60:66, 80:90] = np.nan
    trees = local(tmp_path / "trees.tif", np.random.default_rng(0).uniform(0, 20, (90, 110)), 45)
    whole = local(tmp_path / "whole.tif", heights)
    for name, col, part in (("west", 0, heights[:, :77]), ("east", 77, heights[:, 77:])):
        write(
            tmp_path / f"tiles/{name}.tif", part, from_origin(col * 30 - 2550, 2250, 30, 30), local_crs(47, 8)
        )
    options = {
        **DECEMBER,
        "surface": (70, 100),
        "height": 12,
        "snow_line": 1000,
        "canopy": trees,
        "azimuths": 24,
    }
    quietly(solargis.write_map, whole, tmp_path / "one.tif", workers=1, **options)
    quietly(
        solargis.write_map, tmp_path / "tiles", tmp_path / "two.tif", workers=2, chunk_size=128, **options
    )
    one = read(tmp_path / "one.tif")
    np.testing.assert_array_equal(one, read(tmp_path / "two.tif"))
    assert np.isfinite(one).sum() == 2 * np.isfinite(heights).sum()
