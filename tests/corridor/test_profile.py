"""The ground along a line: its profile, segments and stretches, and the spots for dark towers."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from corridor_samples import CELL, CELLS, EARTH, MIDDLE, study, weather, write_dem
from hypothesis import given
from hypothesis import strategies as st

from solargis import SolargisWarning
from solargis.corridor import profile
from solargis.corridor.stretches import segment_table, stretch_table, with_extents
from solargis.inputs.routes.reader import Line
from solargis.towers.centrelines import Centrelines

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")

# From the sunny side of the ridge, over it, and out of its shadow to the north.
SOUTH, NORTH = (8.0, 44.988), (8.0, 45.012)
ACROSS = shapely.LineString([SOUTH, NORTH])
ACROSS_M = EARTH.inv(*SOUTH, *NORTH)[2]


@pytest.fixture(scope="module")
def across(ridged):
    return study(ridged, ACROSS, height=10)


@pytest.fixture(scope="module")
def close_towers(ridged):
    return study(ridged, ACROSS, height=10, spacing=20)


def test_the_profile_has_a_point_in_every_cell_between_two_sunny_towers(across):
    assert across.towers["sunless_days"].tolist() == [0, 0]
    assert across.profile["chainage_m"].diff().max() <= 78.9  # the shorter side of a cell
    assert across.profile["length_m"].sum() == pytest.approx(ACROSS_M, abs=0.2)
    assert across.profile["ground_m"].max() == pytest.approx(400)
    assert across.lines["sunless_days"][0] > 100


def test_sunless_ground_ends_where_the_shadow_of_midwinter_s_noon_does(across):
    """The crest is at 44.995° N and 390 m above the panels, and the sun rises to 21.6°."""
    sunless = across.profile[across.profile["sunless_days"] > 0]
    beyond_m = EARTH.inv(8, 44.995, 8, sunless["lat"].max())[2]
    assert beyond_m == pytest.approx(390 / np.tan(np.radians(21.6)) - 40, abs=45)


def test_the_profile_agrees_with_towers_in_the_same_places(across, ridged):
    places = gpd.GeoSeries(across.profile.geometry, crs=4326)
    towers = study(ridged, places, height=10).towers
    for name in ("worst_kwh_m2_day", "annual_kwh_m2", "ground_m"):
        assert across.profile[name].tolist() == pytest.approx(towers[name].tolist(), rel=0.01)
    assert across.profile["sunless_days"].tolist() == pytest.approx(towers["sunless_days"].tolist(), abs=1)


def test_lengths_and_statistics_are_those_of_towers_every_20_m(across, close_towers):
    worst, line = close_towers.towers["worst_kwh_m2_day"], across.lines.iloc[0]
    assert line["dark_km"] == pytest.approx(0.02 * (worst < 1).sum(), abs=0.03)
    assert line["longest_dark_km"] == pytest.approx(line["dark_km"], abs=0.001)
    assert line["mean_kwh_m2_day"] == pytest.approx(worst.mean(), rel=0.02)
    assert line["lowest_tenth_kwh_m2_day"] == pytest.approx(worst.quantile(0.1), rel=0.05)


def test_towers_do_not_change_the_profile(across, close_towers):
    pd.testing.assert_frame_equal(across.profile, close_towers.profile)


def test_reversing_a_line_mirrors_its_stretches(across, ridged):
    there, back = across.stretches.iloc[0], study(ridged, ACROSS.reverse(), height=10).stretches.iloc[0]
    assert back["from_km"] == pytest.approx(ACROSS_M / 1000 - there["to_km"], abs=0.002)
    assert back["to_km"] == pytest.approx(ACROSS_M / 1000 - there["from_km"], abs=0.002)
    assert back["clear_height_m"] == there["clear_height_m"]


def test_more_vertices_and_parts_change_nothing(across, ridged):
    parts = [[SOUTH, (8, 44.9931), (8, 44.9931), (8, 44.999)], [(8, 44.999), (8, 45.0004), NORTH]]
    split = study(ridged, shapely.MultiLineString(parts), height=10)
    for name in ("profile", "segments", "stretches"):
        tables = (pd.DataFrame(getattr(each, name)).drop(columns="geometry") for each in (across, split))
        pd.testing.assert_frame_equal(*tables, atol=0.002)


def test_the_clearing_height_clears_the_stretch_and_a_tenth_less_does_not(across, ridged):
    height_m = across.stretches["clear_height_m"][0]
    assert across.stretches["cause"].tolist() == ["terrain"]
    assert study(ridged, ACROSS, height=height_m).lines["dark_km"][0] == 0
    assert study(ridged, ACROSS, height=0.9 * height_m).lines["dark_km"][0] > 0


def test_a_wood_is_named_as_the_cause_and_cleared_near_its_top(plain, tmp_path):
    trees = np.zeros((CELLS, CELLS))
    trees[28:33] = 25
    result = study(plain, ACROSS, height=5, canopy=write_dem(tmp_path / "trees.tif", trees))
    wood = result.stretches.iloc[0]
    assert result.stretches["cause"].tolist() == ["trees"]
    assert wood["from_km"] == pytest.approx(EARTH.inv(*SOUTH, 8, 45 - 2.5 * CELL)[2] / 1000, abs=0.02)
    assert wood["clear_height_m"] == pytest.approx(25, abs=1)


def test_where_open_ground_is_dark_too_the_climate_is_the_cause(plain):
    result = study(plain, ACROSS, dark=12)
    assert result.stretches["cause"].tolist() == ["climate"]
    assert result.stretches["clear_height_m"].isna().all()
    assert "Even open ground is dark" in result.summary


def test_a_stretch_without_terrain_is_neither_dark_nor_fine(plain):
    result = study(plain, shapely.LineString([(8, 45.02), (8, 45.05)]))
    on_dem_km, whole_km = (EARTH.inv(8, 45.02, 8, lat)[2] / 1000 for lat in (45.0305, 45.05))
    stretch, last = result.stretches.iloc[0], result.segments.iloc[-1]
    assert result.stretches[["status", "cause"]].to_numpy().tolist() == [["not studied", "no terrain"]]
    assert stretch["from_km"] == pytest.approx(on_dem_km, abs=0.011)
    assert stretch["to_km"] == pytest.approx(whole_km, abs=0.001)
    assert result.lines["dark_km"][0] == 0
    assert last["not_studied_km"] == last["length_km"]
    assert np.isnan(last["mean_kwh_m2_day"])
    assert result.profile["dark"].isna().tolist() == result.profile["ground_m"].isna().tolist()
    assert f"km {stretch['from_km']:.2f} to {whole_km:.2f}" in result.summary


def test_what_bounds_leave_out_is_not_studied(plain):
    result = study(plain, ACROSS, bounds=(7.99, 44.98, 8.01, 45.0005))
    assert result.stretches["cause"].tolist() == ["outside bounds"]
    assert result.stretches["from_km"][0] == pytest.approx(1.389, abs=0.011)


def test_each_line_s_profile_has_its_own_height(plain):
    lines = [shapely.LineString([(8, 45), (8, 45.002)]), shapely.LineString([(8, 45.002), (8, 45)])]
    route = gpd.GeoDataFrame({"name": ["low", "high"], "mast": [5, 30]}, geometry=lines, crs=4326)
    heights = study(plain, route, height="mast").profile.groupby("line")["height_m"].agg(set)
    assert heights.to_dict() == {"low": {5}, "high": {30}}


def test_a_lone_tower_has_empty_tables(plain):
    result = study(plain, MIDDLE)
    assert [len(table) for table in (result.profile, result.segments, result.stretches)] == [0, 0, 0]
    assert result.lines["towers"].tolist() == [1]


def test_a_profile_past_the_limit_is_thinned_with_a_warning(plain, monkeypatch):
    monkeypatch.setattr(profile, "MAX_POINTS", 10)
    with pytest.warns(SolargisWarning, match="a point every 266.7 m"):
        assert len(study(plain, ACROSS).profile) in (11, 12)


def test_a_spot_is_the_nearest_cell_of_the_raster_that_is_not_dark(ridged, tmp_path):
    result = study(ridged, ACROSS, tmp_path, height=10, spacing=100)
    with rasterio.open(tmp_path / "monthly.tif") as raster:
        lon, lat = raster.xy(*np.nonzero(raster.read(masked=True).filled(0).min(axis=0) >= 1))
    dark = result.towers[result.towers["worst_kwh_m2_day"] < 1]
    nearest_m = [EARTH.inv(*np.broadcast_arrays(at.x, at.y, lon, lat))[2].min() for at in dark.geometry]
    expected_m = [metres if metres <= 250 else np.nan for metres in nearest_m]
    assert result.spots["number"].tolist() == dark["number"].tolist()
    assert result.spots["distance_m"].tolist() == pytest.approx(expected_m, abs=0.1, nan_ok=True)
    assert 0 < result.spots["distance_m"].count() < len(dark)

    spot = result.spots.dropna(subset="lon").iloc[0]
    moved = study(ridged, spot.geometry, height=10).towers["worst_kwh_m2_day"][0]
    assert spot["gain_pct"] == pytest.approx(100 * (moved / spot["tower_kwh_m2_day"] - 1), abs=0.2)
    for name in ("profile", "segments", "stretches", "spots"):
        assert len(gpd.read_file(tmp_path / "towers.gpkg", layer=name)) == len(getattr(result, name))
        assert len(pd.read_csv(tmp_path / f"{name}.csv")) == len(getattr(result, name))


def test_the_map_of_the_greatest_load_holds_between_towers_and_goes_with_the_kit(ridged, tmp_path):
    kit = {"weather": weather(), "height": 10, "load": 1, "panel": 20, "battery": 200, "buffer": 50}
    study(ridged, ACROSS, tmp_path, spacing=300, **kit)
    centres = gpd.GeoSeries(shapely.points(8, 44.989 + 2 * CELL * np.arange(12)), crs=4326)
    towers = study(ridged, centres, **kit).towers
    with rasterio.open(tmp_path / "max_load.tif") as raster:
        assert raster.units == ("W",)
        mapped_w = [cell[0] for cell in raster.sample(towers[["lon", "lat"]].to_numpy())]
    assert towers["max_load_w"].max() > 2 * towers["max_load_w"].min()
    assert mapped_w == pytest.approx(towers["max_load_w"].tolist(), rel=0.1)
    study(ridged, MIDDLE, tmp_path, overwrite=True)
    assert not list(tmp_path.glob("max_load*"))


@given(
    worst=st.lists(st.sampled_from([0.2, 0.9, 1.0, 1.3, 3.0, np.nan]), min_size=12, max_size=12),
    segment_m=st.sampled_from([50, 333, 1000, 5000]),
)
def test_segments_and_stretches_add_up_across_parts_and_180_degrees(worst, segment_m):
    parts = [[(179.995, 0), (-179.995, 0)], [(10, 0), (10, 0.004), (10.004, 0.004)]]
    lines = Centrelines([Line("a", np.array(part, float), {}) for part in parts])
    stations = [np.linspace(0, part.length_m, 6) + part.station_m for part in lines.parts.itertuples()]
    points = lines.locate(np.concatenate(stations)).assign(worst_kwh_m2_day=worst, clear_height_m=1.0)
    points = with_extents(points.assign(annual_kwh_m2=1.0, sunless_days=0, cause="terrain"), 1.0)
    segments, stretches = segment_table(points, lines, segment_m), stretch_table(points, lines)
    assert len(segments) == np.ceil(2000.8 / segment_m)
    assert segments["from_km"].tolist() == pytest.approx(np.arange(len(segments)) * segment_m / 1000)
    for status, name in (("dark", "dark_km"), ("not studied", "not_studied_km")):
        listed_km = stretches.loc[stretches["status"] == status, "length_km"].sum()
        assert segments[name].sum() == pytest.approx(listed_km, abs=0.006)
    for table in (segments, stretches):
        drawn_km = [EARTH.geometry_length(shape) / 1000 for shape in table.geometry]
        assert drawn_km == pytest.approx(table["length_km"].tolist(), abs=0.001)
        assert (shapely.length(table.geometry.array) < 1).all()


@given(
    st.lists(st.tuples(st.integers(0, 2), st.floats(1, 1100), st.floats(0, 0.99)), min_size=1, max_size=20)
)
def test_the_clearing_height_is_that_of_each_stretch_s_hardest_point(points):
    stretch, needs_m, worst = map(np.array, zip(*points, strict=True))
    stretch = np.unique(stretch, return_inverse=True)[1]
    found = profile.clearing_heights(
        stretch, worst, lambda rows, height_m: np.where(height_m >= needs_m[rows], 2, worst[rows]), 1
    )
    hardest_m = pd.Series(needs_m).groupby(stretch).transform("max").to_numpy()
    assert (found >= hardest_m).all()
    assert (np.isinf(found) == (hardest_m > 1000)).all()
    assert (found <= np.maximum(hardest_m + 1, 1.09 * hardest_m))[np.isfinite(found)].all()


@pytest.mark.slow
def test_a_cluster_gives_the_same_tables_as_threads(ridged):
    distributed = pytest.importorskip("distributed")
    options = {"height": 10, "spacing": 200, "load": 1}
    local = study(ridged, ACROSS, **options)
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        remote = study(ridged, ACROSS, scheduler=cluster.scheduler_address, **options)
        tasks = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(tasks.values()) >= 6  # the towers, the profile and the spots, on both sides of 45° N
    for name in ("towers", "profile", "stretches", "spots", "lines"):
        pd.testing.assert_frame_equal(getattr(remote, name), getattr(local, name), check_exact=True)
