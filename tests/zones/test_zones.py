"""Sums over polygons, against closed forms, the map, and shapely's intersections with each cell."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st
from loopback import Services
from pyproj import Geod
from terrains import run

import solargis
from solargis import InputError
from solargis.zones.sums import ZoneJob

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")

# A transverse Mercator with true scale at the DEM, so that map metres are true metres.
CRS = "+proj=tmerc +lat_0=45 +lon_0=8 +k=1 +ellps=WGS84 +units=m"
SIDE, CELL_M = 40, 2.0
QUICK = {"period": "2025-03-21", "reach": 0.1, "workers": 1}
X, Y = np.meshgrid((np.arange(SIDE) + 0.5) * CELL_M, (SIDE - 0.5 - np.arange(SIDE)) * CELL_M)


def write_dem(path, heights, crs=CRS, transform=None):
    transform = transform or Affine(CELL_M, 0, 0, 0, -CELL_M, SIDE * CELL_M)
    profile = {"width": SIDE, "height": SIDE, "count": 1, "dtype": "float32", "nodata": np.nan}
    with rasterio.open(path, "w", driver="GTiff", crs=crs, transform=transform, **profile) as raster:
        raster.write(np.broadcast_to(np.float32(heights), (SIDE, SIDE)), 1)
    return path


def frame(*shapes, crs=CRS, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


def study(dem, *shapes, **options):
    return solargis.zone_study(dem, frame(*shapes), **QUICK | options).zones


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    heights = 500 + 6 * np.sin(X / 9) * np.cos(Y / 7) + 0.1 * Y
    return write_dem(tmp_path_factory.mktemp("hills") / "hills.tif", heights)


@pytest.fixture(scope="module")
def hills_map(hills):
    return solargis.insolation(hills, period="2025-03-21", reach=0.1)["global"].values[0]


@pytest.fixture(scope="module")
def house(tmp_path_factory):
    """A flat roof of 20 x 20 m, 10 m above level ground."""
    heights = np.where((abs(X - 40) < 10) & (abs(Y - 40) < 10), 110, 100)
    return write_dem(tmp_path_factory.mktemp("house") / "house.tif", heights)


def test_a_plane_gives_its_sloping_area_and_the_site_s_irradiation(tmp_path):
    dem = write_dem(tmp_path / "slope.tif", 500 + Y * np.tan(np.radians(30)))
    [row] = study(dem, shapely.box(30.3, 31.1, 50.3, 46.1)).itertuples()
    site = solargis.site_study(45, 8, elevation=522, surface=(30, 180), period="2025-03-21")
    assert row.area_m2 == pytest.approx(300, rel=1e-5)
    assert row.sloping_area_m2 == pytest.approx(300 / np.cos(np.radians(30)), rel=1e-4)
    assert row.mean_slope == pytest.approx(30, abs=0.01)
    assert row.mean_kwh_m2 == pytest.approx(site.total["global"], rel=0.005)
    assert row.total_kwh == pytest.approx(row.mean_kwh_m2 * row.sloping_area_m2, rel=1e-4)


@settings(max_examples=8)
@given(st.lists(st.tuples(st.floats(1, 79), st.floats(1, 79)), min_size=3, max_size=6, unique=True))
def test_any_polygon_equals_the_map_weighted_by_its_share_of_each_cell(hills, hills_map, corners):
    polygon = shapely.convex_hull(shapely.multipoints(corners)).buffer(0.3)
    weights = shapely.area(shapely.intersection(shapely.box(X - 1, Y - 1, X + 1, Y + 1), polygon))
    [row] = study(hills, polygon, chunk_size=16).itertuples()
    assert row.mean_kwh_m2 == pytest.approx(np.average(hills_map, weights=weights), abs=2e-4)
    assert row.min_kwh_m2 == pytest.approx(hills_map[weights > 4e-6].min(), abs=2e-4)
    assert row.max_kwh_m2 == pytest.approx(hills_map[weights > 4e-6].max(), abs=2e-4)


def test_odd_features_each_get_a_right_answer_or_a_flag(hills, hills_map):
    left, right = shapely.box(10, 10, 30, 30), shapely.box(20, 10, 40, 30)
    shapes = {
        "left": left,
        "overlapping": right,
        "parts overlap": shapely.MultiPolygon([left, right]),
        "bow tie": shapely.Polygon([(50, 50), (70, 70), (70, 50), (50, 70)]),
        "two parts": shapely.MultiPolygon([left, shapely.box(60, 60, 70, 70)]),
        "hole": left.difference(shapely.box(15, 15, 25, 25)),
        "collection": shapely.GeometryCollection([left, shapely.Point(70, 70)]),
        "tiny": shapely.box(0.5, 78.5, 0.51, 78.51),
        "half off": shapely.box(70, 10, 90, 20),
        "off": shapely.box(200, 10, 210, 20),
        "point": shapely.Point(20, 20),
        "none": None,
    }
    found = study(hills, *shapes.values()).set_axis(list(shapes))
    assert found["area_m2"].tolist() == pytest.approx([400, 400, 600, 200, 500, 300, 400, 0, 200, 100, 0, 0])
    assert found["flags"][found["flags"] != ""].to_dict() == {
        "parts overlap": "repaired",
        "bow tie": "repaired",
        "tiny": "under-a-cell",
        "half off": "partly-without-data",
        "off": "off-dem",
        "point": "no-polygon",
        "none": "no-polygon",
    }
    assert found.loc["tiny", "mean_kwh_m2"] == pytest.approx(hills_map[0, 0], abs=1e-4)
    assert found.loc["overlapping", "mean_kwh_m2"] == pytest.approx(hills_map[25:35, 10:20].mean(), abs=1e-4)
    assert found.loc["half off", "no_data_pct"] == 50
    assert found.loc[["off", "point", "none"], ["mean_kwh_m2", "total_kwh"]].isna().all(axis=None)


@pytest.mark.parametrize("choice", [{"inset": 2}, {"max_slope": 10}])
def test_the_usable_part_of_a_roof_is_not_spoilt_by_its_edge(house, choice):
    [row] = study(house, shapely.box(30, 30, 50, 50), **choice).itertuples()
    level = solargis.site_study(45, 8, elevation=110, period="2025-03-21").total["global"]
    assert row.mean_kwh_m2 < 0.97 * level
    assert row.usable_area_m2 == pytest.approx(16 * 16, rel=1e-4)
    assert row.usable_mean_kwh_m2 == pytest.approx(level, rel=0.003)
    assert row.usable_total_kwh == pytest.approx(level * 16 * 16, rel=0.003)


def test_min_value_keeps_the_cells_that_the_map_shows_above_it(hills, hills_map):
    least = float(np.median(hills_map))
    found = study(hills, shapely.box(0, 0, 80, 80), shapely.box(1, 1, 2, 2), min_value=least, inset=0.6)
    inner = shapely.area(
        shapely.intersection(shapely.box(X - 1, Y - 1, X + 1, Y + 1), shapely.box(0.6, 0.6, 79.4, 79.4))
    )
    expected = np.average(hills_map, weights=inner * (hills_map >= least))
    assert found["usable_mean_kwh_m2"][0] == pytest.approx(expected, abs=1e-3)
    assert found.loc[1, ["usable_area_m2", "usable_total_kwh"]].tolist() == [0, 0]


def test_months_add_up_to_the_period_and_hours_have_no_total(hills):
    options = {"period": "2025-01/2025-02", "by": "month", "quantity": "global,sunshine"}
    row = study(hills, shapely.box(11, 12, 47, 33), **options).iloc[0]
    assert row["total_kwh_2025_01"] + row["total_kwh_2025_02"] == pytest.approx(row["total_kwh"], rel=1e-3)
    assert row["sunshine_mean_h_2025_01"] + row["sunshine_mean_h_2025_02"] == pytest.approx(
        row["sunshine_mean_h"], rel=1e-3
    )
    assert not [name for name in row.index if name.startswith("sunshine_total")]


def test_areas_are_true_on_a_grid_in_degrees_with_polygons_in_another_crs(tmp_path):
    dem = write_dem(tmp_path / "north.tif", 100, "EPSG:4326", Affine(0.01, 0, 20, 0, -0.01, 65))
    field = shapely.box(20.053, 64.71, 20.31, 64.93).segmentize(0.01)
    found = solargis.zone_study(dem, frame(field, crs=4326).to_crs(3857), **QUICK).zones
    assert found.crs.to_epsg() == 3857
    assert found["area_m2"][0] == pytest.approx(
        abs(Geod(ellps="WGS84").geometry_area_perimeter(field)[0]), 1e-5
    )


def test_the_command_keeps_attributes_styles_the_layer_and_can_be_repeated(hills, tmp_path):
    roofs, out = tmp_path / "roofs.gpkg", tmp_path / "out.gpkg"
    boxes = shapely.box(5, 5, 20, 20), shapely.box(30, 30, 40, 50), shapely.box(50, 5, 60, 9)
    frame(*boxes, owner=["=Zoë", "B", "C"], Area_M2=[1, 2, 3]).to_file(roofs)
    flags = ["--zones", roofs, "--period", "2025-03-21", "--reach", 0.1, "--where", "owner <> 'C'"]
    assert run("zones", hills, *flags, "-o", out).exit_code == 0
    layer = gpd.read_file(out, layer="zones")
    assert layer["owner"].tolist() == ["=Zoë", "B"]
    assert layer["user_Area_M2"].tolist() == [1, 2]
    assert "mean_kwh_m2" in pyogrio.read_dataframe(out, layer="layer_styles")["styleQML"][0]
    assert run("run", f"{out}.study.toml", "-o", tmp_path / "out.csv").exit_code == 0
    table = pd.read_csv(tmp_path / "out.csv")
    assert table["mean_kwh_m2"].tolist() == layer["mean_kwh_m2"].tolist()
    assert table["owner"][0] == "'=Zoë"
    assert "exists already" in run("zones", hills, *flags, "-o", out).stderr
    assert "also an input" in run("zones", hills, *flags, "-o", roofs, "--overwrite").stderr


def test_a_broken_run_resumes_from_its_finished_chunks(hills, tmp_path, monkeypatch):
    frame(shapely.box(5, 5, 75, 75)).to_file(fields := tmp_path / "fields.gpkg")
    options = QUICK | {"chunk_size": 16, "output": tmp_path / "out.csv"}
    compute, computed = ZoneJob.compute, []

    def breaking(job, window):
        computed.append(window)
        if len(computed) == 9:
            raise OSError("the disk is gone")
        return compute(job, window)

    monkeypatch.setattr(ZoneJob, "compute", breaking)
    with pytest.raises(OSError, match="gone"):
        solargis.zone_study(hills, fields, **options)
    resumed = solargis.zone_study(hills, fields, resume=True, **options).zones
    assert len(computed) == 10
    assert resumed["total_kwh"][0] == pytest.approx(study(hills, shapely.box(5, 5, 75, 75))["total_kwh"][0])


@pytest.mark.parametrize(
    ("zones", "cause"),
    [
        (frame(shapely.box(500, 500, 510, 510)), "wholly off the DEM"),
        (frame(shapely.Point(5, 5)), "no polygons"),
        (frame(shapely.box(5, 5, 9, 9), crs=None), "zones_crs"),
        (frame(shapely.box(5, 5, 9, 900), crs=4326), "wholly off the DEM"),
    ],
)
def test_unusable_polygons_are_refused_with_the_cause(hills, zones, cause):
    with pytest.raises(InputError, match=cause):
        solargis.zone_study(hills, zones, **QUICK)


def test_pv_gives_the_yield_of_modules_that_cover_the_usable_part(house):
    options = {"quantity": "pv,sunrise", "inset": 2, "module_efficiency": 0.25}
    [row] = study(house, shapely.box(30, 30, 50, 50), **options).itertuples()
    site = solargis.site_study(45, 8, elevation=110, period="2025-03-21", quantity="pv").total["pv"]
    assert row.pv_usable_mean_kwh_kwp == pytest.approx(site, rel=0.005)
    assert row.pv_usable_total_kwh == pytest.approx(site * 0.25 * 16 * 16, rel=0.005)
    assert row.sunrise_usable_mean_h == pytest.approx(6.1, abs=0.2)


@pytest.mark.slow
def test_fetch_brings_the_terrain_and_weather_under_the_polygons(tmp_path):
    frame(shapely.box(8.5, 45.5, 8.52, 45.51), crs=4326).to_file(tmp_path / "field.gpkg")
    with Services(years=(2020, 2020)):
        done = run(
            "zones", "--zones", tmp_path / "field.gpkg", "--fetch", "--reach", 2, "-o", tmp_path / "a.csv"
        )
    assert done.exit_code == 0, done.output
    assert "PVGIS" in done.stdout
    assert pd.read_csv(tmp_path / "a.csv")["no_data_pct"].tolist() == [0]
