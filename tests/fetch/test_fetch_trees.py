"""Bare earth and trees, from stand-ins in the published layouts of GEDTM30 and the canopy map."""

import functools
import math
import subprocess
import sys
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.shutil
from affine import Affine
from fetch_samples import fetch, hurried, sound_files, write_line  # noqa: F401
from hypothesis import given
from hypothesis import strategies as st
from loopback import WEB_PAGE, WORLD_M, Reply, Services, canopy_tile, closed_port, gedtm, heights_from, ranged
from pyproj import Geod, Transformer
from terrains import run

import solargis
from solargis._core.grid import WGS84, Grid
from solargis.fetch import bare_earth, canopy, download
from solargis.fetch.footprint import Footprint
from solargis.inputs.dem.mosaic import Mosaic

GEOD = Geod(ellps="WGS84")
TO_MERCATOR = Transformer.from_crs(4326, 3857, always_xy=True)
EDGE = 8.4375  # the longitude at which two tiles of the canopy map meet
SUMS = r"kwh|^m\d\d$|ground_m|sky_view|tree_loss|flags"
TOWERS = [(EDGE - 0.0002, 45.5), (EDGE + 0.003, 45.5001)]


def ground(lon, lat):
    """A slope that faces north, in metres."""
    return 900 - 8000 * (lat - 45.5).clip(-0.05, 0.05) + 300 * (lon - EDGE)


def wood(lon, lat):
    return np.where((abs(lon - EDGE) < 0.05) & (lat < 45.501), 25, 0)


def surface(lon, lat):
    return ground(lon, lat) + wood(lon, lat)


@pytest.fixture
def forest():
    with Services(surface, ground=ground, trees=wood, years=(2021, 2021)) as services:
        yield services


@pytest.fixture
def route(tmp_path):
    return write_line(tmp_path / "line.geojson", *TOWERS)


def trees_for(services, route, folder, **options):
    return fetch(services, folder, route=route, only="terrain", fetch_trees=True, **{"reach": 0.2} | options)


def write(path, values, crs, transform):
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], 1, crs, transform, values.dtype) as raster:
        raster.write(values, 1)
    return path


def by_hand(folder, km):
    """Write the ground and the wood around the towers as a user's own files, on the services' grids."""
    cells = np.arange(-km * 60, km * 60 + 1)
    lon, lat = EDGE + cells / 3600, 45.5 - cells[:, None] / 3600
    corner = Affine(1 / 3600, 0, lon[0] - 1 / 7200, 0, -1 / 3600, lat[0, 0] + 1 / 7200)
    dem = write(folder / "dtm.tif", ground(lon, lat).astype("float32"), 4326, corner)
    cell, half = WORLD_M / 2**25, km * 1700
    west, south = np.round(np.array(TO_MERCATOR.transform(EDGE, 45.5)) / cell) - half
    x, y = ((start + 0.5 + np.arange(2 * half)) * cell for start in (west, south))
    lon, lat = TO_MERCATOR.transform(x, y, direction="INVERSE")
    corner = Affine(cell, 0, west * cell, 0, -cell, (south + 2 * half) * cell)
    return dem, write(folder / "chm.tif", wood(lon, lat[::-1, None]).astype("uint8"), 3857, corner)


def towers_of(dem, route, **options):
    study = solargis.corridor_study(dem, route, height=12, sky="ineichen", azimuths=36, workers=1, **options)
    return study.towers.drop(columns="geometry")


def heights_of(files):
    """Return the longitudes, the latitudes and the values of fetched files in degrees."""
    mosaic = Mosaic(files, kind="heights")
    grid = mosaic.grid()
    lon, lat = grid.xy(np.arange(grid.width) + 0.5, np.arange(grid.height)[:, None] + 0.5)
    return lon, lat, mosaic.read(grid)


@pytest.mark.parametrize(("scale", "reach"), [(0.1, 1), pytest.param(1, 3, marks=pytest.mark.slow)])
def test_a_tower_in_a_wood_is_as_with_the_same_files_by_hand(scale, reach, forest, route, tmp_path):
    forest.ground_file = gedtm(ground, "float32", scale)
    dem, chm = by_hand(tmp_path, reach)
    own = towers_of(dem, route, canopy=chm, clearing=40, reach=reach)
    fetched = towers_of(None, route, fetch=True, fetch_trees=True, clearing=40, reach=reach)
    assert len({request.path for request in forest.asked("canopy")}) == 2
    # The files have other corners, and so other coarse levels: the horizons agree nearly, not to the bit.
    pd.testing.assert_frame_equal(fetched.filter(regex=SUMS), own.filter(regex=SUMS), rtol=1e-3)
    assert list(fetched["ground_m"]) == pytest.approx(ground(*np.array(TOWERS).T), abs=0.05)
    assert (fetched["tree_loss_pct"] > 30).all()


def test_trees_on_both_sides_of_180_make_one_small_raster(tmp_path):
    def striped(lon, lat):
        return np.where(lon > 0, 20, 30) + 0 * lat

    with Services(trees=striped) as services:
        route = write_line(tmp_path / "line.geojson", (179.999, -16.8), (-179.999, -16.8))
        fetched, _ = trees_for(services, route, tmp_path / "out")
    mosaic = Mosaic(fetched.canopy, kind="heights")
    grid = mosaic.grid()
    assert grid.width <= 4 * 512
    col, row = np.array(grid.locate([179.99998, -179.99998], [-16.8, -16.8])).astype(int)
    assert list(mosaic.read(grid)[row, col]) == [20, 30]
    in_degrees = Grid(1, 2, Affine(1e-4, 0, 179.9999, 0, -1e-4, -16.8), WGS84)
    assert list(mosaic.read(in_degrees)[0]) == pytest.approx([20, 30], abs=2)  # they blend a little


def in_decimetres(lon, lat):
    return np.round(10 * ground(lon, lat))


@pytest.mark.parametrize(
    "layout",
    [
        (ground, "float32", 0.1),
        (ground, "float32", 1),
        (in_decimetres, "int32", 0.1),
        (in_decimetres, "int32", 1),
    ],
    ids=["metres, wrong tag", "metres", "decimetres", "decimetres, no tag"],
)
def test_the_ground_is_stored_in_metres_whatever_its_tag_says(layout, forest, route, tmp_path):
    forest.ground_file = gedtm(*layout)
    fetched, warnings = trees_for(forest, route, tmp_path / "out")
    lon, lat, heights = heights_of(fetched.dem)
    np.testing.assert_allclose(heights, ground(lon, lat), atol=0.051)
    assert warnings == []


@pytest.mark.parametrize("level_m", [3, 30])
def test_metres_in_a_wooded_lowland_are_not_taken_for_decimetres(level_m, route, tmp_path):
    with Services(lambda lon, lat: level_m + 25.0, ground=lambda lon, lat: level_m) as services:
        fetched, _ = trees_for(services, route, tmp_path / "out")
    assert (heights_of(fetched.dem)[2] == level_m).all()


@pytest.mark.parametrize(
    "wrong",
    [lambda z: z / 10, lambda z: z / 0.3048, lambda z: z + 50, lambda z: 0 * z],
    ids=["a tenth", "feet", "ellipsoid", "zeros"],
)
def test_a_replaced_file_stops_the_run(wrong, forest, route, tmp_path):
    forest.ground = lambda lon, lat: wrong(ground(lon, lat))
    with pytest.raises(solargis.SolargisError, match="disagree with Copernicus.*replaced.*`fetch_trees`"):
        trees_for(forest, route, tmp_path / "out")
    assert not list(tmp_path.glob("out/terrain/bare/*"))


def test_false_heights_on_a_lake_are_replaced_and_named(route, tmp_path):
    def lake(margin):
        return lambda lon, lat: (abs(lon - EDGE) < 0.006 + margin) & (abs(lat - 45.493) < 0.004 + margin)

    def with_lake(level_m, margin):
        return lambda lon, lat: np.where(lake(margin)(lon, lat), level_m, ground(lon, lat))

    with Services(with_lake(950, 0.001), ground=with_lake(1400, 0), rows=1200) as services:
        for _ in range(2):
            fetched, (warning,) = trees_for(services, route, tmp_path / "out")
            assert "false heights" in warning
    lon, lat, heights = heights_of(fetched.dem)
    np.testing.assert_allclose(heights[lake(0)(lon, lat)], 950, atol=0.01)
    np.testing.assert_allclose(
        heights[~lake(0.002)(lon, lat)], ground(lon, lat)[~lake(0.002)(lon, lat)], atol=0.01
    )


def test_the_sea_needs_neither_ground_nor_trees(tmp_path):
    def shore(lon, lat):
        return np.clip((lat - 43.0729) * 5000, 0, 200)

    def only_on_land(values, at_sea):
        return lambda lon, lat: np.where(lat > 43.07, values(lon, lat), at_sea)

    route = write_line(tmp_path / "line.geojson", (7.5, 43.076), (7.503, 43.076))
    with Services(shore, ground=only_on_land(shore, np.nan), trees=only_on_land(wood, -1)) as services:
        # The map's tile at sea begins at 43.069° N.
        services.meddle = lambda request, right: request.path.endswith("1202232101.tif") and Reply(403)
        fetched, warnings = trees_for(services, route, tmp_path / "out", reach=1)
    assert "/canopy/1202232101.tif" in {request.path for request in services.requests}
    assert warnings == []
    assert np.isfinite(heights_of(fetched.dem)[2]).all()


def hole(values, absent, lon0=TOWERS[0][0], lat0=TOWERS[0][1]):
    return lambda lon, lat: np.where(
        (abs(lon - lon0) < 0.001) & (abs(lat - lat0) < 0.001), absent, values(lon, lat)
    )


@pytest.mark.parametrize(("service", "absent"), [("ground", np.nan), ("trees", -1)])
def test_no_value_at_a_tower_stops_the_run_until_the_service_has_one(
    service, absent, forest, route, tmp_path
):
    whole = getattr(forest, service)
    setattr(forest, service, hole(whole, absent))
    with pytest.raises(solargis.SolargisError, match="no values at 1 of 2 points.*45.5000, 8.4373.*by hand"):
        trees_for(forest, route, tmp_path / "out")
    setattr(forest, service, whole)
    assert trees_for(forest, route, tmp_path / "out")[1] == []


def test_a_gap_in_the_trees_beside_the_line_is_warned_of(forest, route, tmp_path):
    forest.trees = hole(wood, -1, lat0=45.497)
    (warning,) = trees_for(forest, route, tmp_path / "out")[1]
    assert "no trees are counted" in warning


OTHER_TILE = canopy_tile(wood, "0213303100")


@pytest.mark.parametrize(
    ("service", "reply", "said"),
    [
        ("canopy", lambda request: Reply(404), "no tile 120221.*for the land"),
        ("canopy", lambda request: Reply(403), "no tile 120221.*status 403"),
        ("canopy", lambda request: Reply(503), "is busy"),
        ("canopy", lambda request: Reply(200, WEB_PAGE), "a web page"),
        ("canopy", lambda request: ranged(request, OTHER_TILE), "does not lie on that tile"),
        ("ground", lambda request: Reply(404), "status 404"),
        ("ground", lambda request: Reply(500), "has a fault"),
        (
            "ground",
            lambda request: Reply(200, b"II+\0", {"Content-Length": 432 * 10**9}),
            "does not send ranges",
        ),
        ("ground", lambda request: ranged(request, OTHER_TILE), "no terrain"),
    ],
)
def test_a_failing_service_stops_the_run_with_the_cause_and_the_way_on(
    service, reply, said, forest, route, tmp_path
):
    forest.meddle = lambda request, right: request.service == service and reply(request)
    way_on = {"canopy": "`canopy_url`.*give `canopy`", "ground": "`ground_url`.*leave out `fetch_trees`"}[
        service
    ]
    with pytest.raises(solargis.SolargisError, match=f"{said}.*{way_on}"):
        trees_for(forest, route, tmp_path / "out")
    assert not (tmp_path / "out/study.toml").exists()


def test_codes_instead_of_heights_are_refused(forest, route, tmp_path):
    forest.trees = lambda lon, lat: 103 + 0 * wood(lon, lat)
    with pytest.raises(solargis.SolargisError, match="up to 103, which no trees have"):
        trees_for(forest, route, tmp_path / "out")


def test_the_second_host_serves_where_the_first_fails_but_never_behind_a_mirror(
    forest, route, monkeypatch, tmp_path
):
    down = f"{closed_port()}/gedtm.tif"
    monkeypatch.setattr(download, "GEDTM", replace(download.GEDTM, url=down))
    monkeypatch.setattr(download, "GEDTM_SPARE", replace(download.GEDTM, url=forest.keywords["ground_url"]))
    with pytest.raises(solargis.SolargisError, match="cannot be reached"):
        trees_for(forest, route, tmp_path / "out", ground_url=down)
    assert not forest.asked("ground")
    monkeypatch.delenv("SOLARGIS_GROUND_URL")
    fetched, (warning,) = trees_for(forest, route, tmp_path / "out", ground_url=None)
    assert "is asked instead" in warning
    assert "gedtm30" in fetched.dem[0]


def test_plain_fetch_asks_no_new_service_and_its_folder_is_completed(forest, route, tmp_path):
    plain, _ = fetch(forest, tmp_path / "out", route=route, reach=0.2)
    assert {request.service for request in forest.requests} == {"dem", "pvgis"}
    assert plain.canopy is None
    before = sound_files(tmp_path / "out")
    forest.requests.clear()
    fetched, _ = fetch(forest, tmp_path / "out", route=route, reach=0.2, fetch_trees=True)
    assert {request.service for request in forest.requests} == {"ground", "canopy"}
    assert sound_files(tmp_path / "out").items() > before.items()
    assert all(words in fetched.credits for words in ("Vantor", "peerj.19673", "Airbus"))
    assert "canopy/chm_" in fetched.study.read_text()


def test_what_is_given_is_not_fetched(forest, route, tmp_path):
    dem, chm = by_hand(tmp_path, 1)
    common = {"fetch": True, "fetch_trees": True, "reach": 0.1, "sky": "ineichen"}
    solargis.site_study(45.5, EDGE, dem=dem, fetch_dir=tmp_path / "a", **common)
    assert {request.service for request in forest.requests} == {"canopy"}
    forest.requests.clear()
    site = solargis.site_study(45.5, EDGE, canopy=25, fetch_dir=tmp_path / "b", **common)
    assert {request.service for request in forest.requests} == {"dem", "ground"}
    assert site.elevation == pytest.approx(900, abs=0.01)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (("corridor", "dem.tif", "--fetch-trees"), "Add --fetch"),
        (("corridor", "dem.tif", "--canopy", 20, "--fetch", "--fetch-trees"), "nothing to download"),
        (("corridor", "--fetch", "--fetch-snow", "--sky", "ineichen"), "--fetch-snow adds to"),
        (("corridor", "--fetch", "--clearing", 40), "--clearing has no effect"),
        (("fetch", "--fetch-trees", "--only", "weather"), "no effect with --only weather"),
        (("fetch", "--fetch-trees", "--only", "terrain", "--max-download", 20), "over 20 MB"),
        (("fetch", "--fetch-trees", "--buffer", 100_000, "--max-download", 900), "trees would take over"),
    ],
)
def test_a_wish_that_makes_no_sense_is_refused_before_any_request(flags, said, forest, route, tmp_path):
    done = run(*flags, "--route", route, "-o", tmp_path / "out")
    assert done.exit_code == 2
    assert said in done.stderr
    assert not forest.requests


def test_a_dry_run_names_the_further_services(forest, route, tmp_path):
    done = run(
        "fetch", "--route", route, "--fetch-trees", "--fetch-snow", "--dry-run", "-o", tmp_path / "out"
    )
    assert all(words in done.stdout for words in ("GEDTM30", "canopy map", "Snow: NASA POWER"))
    assert not forest.requests
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_break_at_any_stage_is_resumed_without_asking_again_for_what_was_kept(forest, route, tmp_path):
    everything = functools.partial(fetch, forest, route=route, reach=0.2, fetch_trees=True, fetch_snow=True)
    everything(tmp_path / "right")
    right, requests = sound_files(tmp_path / "right"), len(forest.requests)
    for last in range(1, requests, 4):
        folder, turns = tmp_path / str(last), count()
        forest.meddle = lambda request, right, last=last, turns=turns: next(turns) >= last and Reply(400)
        with pytest.raises(solargis.SolargisError):
            everything(folder)
        kept = {name: (folder / name).stat().st_mtime_ns for name in sound_files(folder)}
        forest.meddle = lambda request, right: None
        everything(folder)
        assert sound_files(folder) == right
        assert kept == {name: (folder / name).stat().st_mtime_ns for name in kept}


@pytest.mark.slow
@pytest.mark.parametrize("service", ["ground", "canopy"])
def test_a_killed_download_is_finished_by_the_next(service, forest, route, tmp_path):
    trees_for(forest, route, tmp_path / "right")
    last, turns = len(forest.asked(service)) - 1, count()
    forest.meddle = lambda request, right: (
        request.service == service and next(turns) == last and replace(right, cut=0.5, hang=True)
    )
    flags = ["--route", route, "--only", "terrain", "--fetch-trees", "--reach", "0.2", "-o", tmp_path / "out"]
    with subprocess.Popen([sys.executable, "-m", "solargis", "fetch", *flags]) as process:
        hanging = forest.hanging.wait(200)
        process.kill()
    assert hanging
    forest.requests.clear()
    trees_for(forest, route, tmp_path / "out")
    assert sound_files(tmp_path / "out") == sound_files(tmp_path / "right")
    assert {request.service for request in forest.requests} == {service, "canopy"}


@pytest.mark.slow
def test_the_summary_says_what_was_left_out_and_begins_with_towers_under_crowns(forest, route):
    def summary(**options):
        common = {"fetch": True, "height": 12, "reach": 0.2, "azimuths": 36, "workers": 1}
        return solargis.corridor_study(None, route, **common, **options).summary.splitlines()

    (plain,) = (line for line in summary() if "--fetch" in line)
    assert plain.endswith("Add --fetch-trees and --fetch-snow.")
    with_trees = summary(fetch_trees=True)
    assert "crowns over the panels of 2 towers" in with_trees[0]
    assert with_trees[-1].endswith("Add --fetch-snow.")
    assert not any("--" in line for line in summary(fetch_trees=True, fetch_snow=True, clearing=40))


@pytest.mark.slow
def test_a_line_of_20_km_across_four_blocks_transfers_under_150_mb(tmp_path):
    corner = (-180 + 332 * 2048 / 3600, 85 - 69 * 2048 / 3600)
    ends = [GEOD.fwd(*corner, azimuth, 10_000)[:2] for azimuth in (45, 225)]
    with Services(rows=3600) as services:
        trees_for(services, write_line(tmp_path / "line.geojson", *ends), tmp_path / "out", reach=50)
    sent = {
        name: sum(request.sent for request in services.asked(name)) / 1e6
        for name in ("dem", "ground", "canopy")
    }
    print(sent)
    assert sent["ground"] > 4 * 16
    assert sum(sent.values()) < 150


@pytest.mark.slow
def test_real_bare_earth_in_a_file_written_by_gdal_passes_unchanged(shared, tmp_path):
    extract = shared / "data/dem/gedtm30_mont_blanc_extract.tif"
    rasterio.shutil.copy(extract, tmp_path / "tagged.tif", "GTiff", tiled=True, compress="deflate")
    with rasterio.open(tmp_path / "tagged.tif", "r+") as raster:
        raster.scales = (0.1,)
    route = write_line(tmp_path / "line.geojson", (6.80, 45.893), (6.845, 45.911))
    with Services(heights_from(extract), rows=1200) as services:
        services.ground_file = (tmp_path / "tagged.tif").read_bytes()
        fetched, warnings = trees_for(services, route, tmp_path / "out")
    truth = Mosaic(extract)
    stored = Mosaic(fetched.dem).read(truth.grid())
    assert np.isfinite(stored).sum() > 50_000
    assert np.mean((stored != truth.read(truth.grid()))[np.isfinite(stored)]) < 1e-4
    assert not any("false" in warning for warning in warnings)


def test_the_quadkey_is_the_published_one():
    pieces = canopy.pieces(Footprint.of_point(-96.79, 46.88), 0, 0, 1e9)
    assert {piece.quadkey for piece in pieces} == {"0213303100"}


@given(st.floats(-180, 180), st.floats(-64, 75))
def test_trees_and_ground_are_asked_for_as_far_as_they_count_and_little_further(lon, lat):
    here = Footprint.of_point(lon, lat)
    blocks = {cell for piece in canopy.pieces(here, 0, 50, 1e9) for cell in piece.cells}
    squares = bare_earth.squares(here, 8)
    reach_m = max(2048 * WORLD_M / 2**25 * math.cos(math.radians(lat)), 1000)

    def ring(metres):
        return GEOD.fwd(*np.broadcast_arrays(lon, lat, np.arange(0.0, 360, 15), metres))[:2]

    def blocks_at(metres):
        x, y = np.array(TO_MERCATOR.transform(*ring(metres))) / WORLD_M
        return set(zip((0.5 - y) * 2**16 // 1, (x + 0.5) * 2**16 // 1 % 2**16, strict=True))

    assert blocks_at(reach_m) <= blocks
    assert not blocks_at(reach_m + 1500) & blocks
    for x, y in zip(*ring(8000), strict=True):
        assert any(
            west <= x <= east and south <= y <= north for west, south, east, north in (s.box for s in squares)
        )
