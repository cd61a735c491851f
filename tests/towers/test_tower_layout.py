"""Where a corridor study puts its towers, and their chainage."""

import warnings

import geopandas as gpd
import numpy as np
import pytest
import shapely
from corridor_samples import EARTH, MIDDLE, study

from solargis.inputs.routes.reader import read_route
from solargis.towers.columns import MONTH_COLUMNS
from solargis.towers.layout import place_towers

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")


def test_vertices_become_towers_with_geodesic_chainage():
    towers = place_towers(read_route(shapely.LineString([(8, 45), (8, 45.01), (8, 45.01), (8.01, 45.01)])))
    assert towers.table["chainage_m"].tolist() == pytest.approx([0, 1111.32, 1111.32 + 788.33], abs=0.02)
    assert towers.spans.tolist() == [[0, 1], [1, 2]]


def test_spacing_follows_the_line_across_180_degrees_and_keeps_its_end():
    table = place_towers(read_route(shapely.LineString([(179.995, 0), (-179.995, 0)])), 500).table
    assert table["chainage_m"].tolist() == pytest.approx([0, 500, 1000, 1113.19], abs=0.01)
    assert EARTH.line_lengths(table["lon"], table["lat"]).tolist() == pytest.approx(
        [500, 500, 113.19], abs=0.01
    )


def test_a_branch_shares_its_fork_and_no_span_jumps_between_parts():
    fork = shapely.MultiLineString([[(8, 45), (8, 45.01), (8, 45.02)], [(8, 45.01), (8.01, 45.01)]])
    towers = place_towers(read_route(fork))
    assert len(towers) == 4 and towers.spans.tolist() == [[0, 1], [1, 2], [1, 3]]


def test_points_go_to_their_nearest_line_in_order_along_it():
    lines = [shapely.LineString([(lon, 45), (lon, 45.02)]) for lon in (8, 8.01)]
    points = shapely.points([(8.0101, 45.01), (8, 45.02), (7.9999, 45)])
    route = gpd.GeoDataFrame({"name": ["W", "E", "a", "b", "c"]}, geometry=[*lines, *points], crs=4326)
    table = place_towers(read_route(route)).table
    assert table[["tower", "line"]].to_numpy().tolist() == [["c", "W"], ["b", "W"], ["a", "E"]]
    assert table["chainage_m"].tolist() == pytest.approx([0, 2222.6, 1111.3], abs=0.1)


def warnings_of(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **options)
    return " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("latitudes", "spacing", "warned"),
    [
        ([45, 45.01, 45.02], None, True),  # 1.1 km apart
        ([45, 45.01, 45.02], 300, False),
        ([45, 45.008, 45.016], None, False),  # 0.9 km apart
        ([45, 45.005, 45.01, 45.015, 45.025], None, False),  # towers, with one long crossing
    ],
)
def test_a_sketch_whose_vertices_become_towers_gets_a_warning(latitudes, spacing, warned):
    route = read_route(shapely.LineString([(8, latitude) for latitude in latitudes]))
    assert ("sketch" in warnings_of(place_towers, route, spacing)) == warned


@pytest.mark.parametrize(
    ("options", "warned"),
    [({"load": 1}, True), ({"load": 1, "height": 0}, False), ({"load": 1, "height": 9}, False), ({}, False)],
)
def test_a_load_without_a_height_gets_a_warning(plain, options, warned):
    assert ("No `height`" in warnings_of(study, plain, MIDDLE, **options)) == warned


@pytest.mark.slow
def test_one_line_gives_the_same_towers_in_five_formats(shared):
    data = shared / "data"
    endings = [".geojson", "_shp/andorra_150kv.shp", ".dxf", ".kmz", "_towers.csv"]
    first, *others = (
        study(
            data / "dem/N42E001.hgt.zip",
            data / f"routes/andorra_150kv{ending}",
            height=12,
            reach=20,
            route_crs="EPSG:25831" if ending == ".dxf" else None,
            weather=data / "weather/pvgis_tmy_45N_8E.csv",
        ).towers[["chainage_m", "ground_m", "annual_kwh_m2", "worst_kwh_m2_day", "sky_view", *MONTH_COLUMNS]]
        for ending in endings
    )
    assert len(first) == 115 and first["chainage_m"].max() == pytest.approx(20_300, abs=50)
    for other in others:
        np.testing.assert_allclose(other, first, rtol=1e-3)
