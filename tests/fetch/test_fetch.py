"""From a route alone to the answer, against services on this computer."""

import html
import json
import math
import tomllib
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from fetch_samples import fetch, hurried, line, services, sound_files, write_line  # noqa: F401
from hypothesis import given
from hypothesis import strategies as st
from loopback import Services, closed_port, flags_for, heights_from, hills, pvgis_series, tile
from pyproj import Geod
from terrains import run

import solargis
from solargis.engine.area import densified
from solargis.fetch.footprint import Footprint
from solargis.fetch.services import GLO30, GLO90, POWER, PVGIS
from solargis.fetch.terrain import Corner, needs
from solargis.inputs.dem.mosaic import Mosaic

# ruff: noqa: F811
GEOD = Geod(ellps="WGS84")
QUICK = ("--height", 12, "--workers", 1, "--azimuths", 36)


def studies_agree(services, route, folder, *flags):
    """Go from a route to the report, and hold it against a study on the same files given by hand."""
    done = run("corridor", "--route", route, "--fetch", *services.flags, *QUICK, *flags, "-o", folder / "a")
    assert done.exit_code == 0, done.output
    asked, files = len(services.requests), folder / "a/fetched"
    inputs = (files / "terrain/near", "--far-dem", files / "terrain/far", "--weather", files / "weather")
    by_hand = run("corridor", *inputs, "--route", route, *QUICK, *flags, "-o", folder / "b")
    assert by_hand.exit_code == 0 and len(services.requests) == asked, by_hand.output
    towers = pd.read_csv(folder / "a/towers.csv")
    pd.testing.assert_frame_equal(towers, pd.read_csv(folder / "b/towers.csv"))
    with rasterio.open(folder / "a/annual.tif") as one, rasterio.open(folder / "b/annual.tif") as other:
        np.testing.assert_array_equal(one.read(), other.read())
        assert one.tags()["SOLARGIS_CREDITS"] == other.tags()["SOLARGIS_CREDITS"]
    assert towers["flags"].isna().all() and "ends short" not in done.stderr and "false" not in done.stderr
    return towers, done


@pytest.mark.slow
def test_andorra_goes_from_the_route_to_the_report(shared, tmp_path):
    data = shared / "data"
    ground = heights_from(data / "dem/N42E001.hgt.zip")
    with Services(ground, rows=1200, years=(2021, 2021), recorded=data / "responses") as services:
        towers, done = studies_agree(services, data / "routes/andorra_150kv.geojson", tmp_path, "--load", 2)
    assert len(towers) == 115 and len(services.asked("pvgis")) == 3 and not services.asked("power")
    np.testing.assert_allclose(towers["ground_m"], ground(towers["lon"], towers["lat"]), atol=0.1)
    assert "forest" in done.stderr and "learns" in done.stderr and "count twice" not in done.stderr
    report = html.unescape((tmp_path / "a/report.html").read_text(encoding="utf-8"))
    with rasterio.open(tmp_path / "a/monthly.tif") as raster:
        tags = str(raster.tags())
    today = datetime.now(UTC).date().isoformat()
    for text in (report, tags, (tmp_path / "a/fetched/manifest.json").read_text(encoding="utf-8")):
        assert all(words in text for words in (GLO30.credit, PVGIS.credit, today, "forest", services.url[7:]))
        assert "WorldDEM-90" not in text and "NASA" not in text
    saved = tomllib.loads((tmp_path / "a/study.toml").read_text())
    assert "fetch" not in saved and saved["dem"][0].startswith("fetched/terrain/near/")


def shore(lon, lat):
    """Hills that sink into the sea at 43° N, and are gone south of it."""
    return hills(lon, lat) * np.clip((lat - 43) * 10, 0, 1)


@pytest.mark.parametrize(
    ("ends", "world", "tiles"),
    [
        ([(179.97, -16.8), (-179.97, -16.79)], {}, {"S17E179_glo30", "S17W180_glo30"}),
        ([(8.5, 49.98), (8.51, 50.02)], {}, {"N49E008_glo30", "N50E008_glo30"}),
        (
            [(7.5, 43.03), (7.5, 42.93)],
            {"heights": shore, "sea": [(42, 7)]},
            {"N43E007_glo30", "N42E007_sea"},
        ),
        ([(50.97, 40.5), (51.03, 40.5)], {"withheld": [(40, 50)]}, {"N40E050_glo90", "N40E051_glo30"}),
    ],
    ids=["across 180", "across 50 N", "coast", "withheld"],
)
@pytest.mark.slow
def test_awkward_places_go_from_the_route_to_the_report(ends, world, tiles, tmp_path):
    route = write_line(tmp_path / "line.geojson", *densified(np.array(ends), 400).tolist())
    with Services(years=(2021, 2021), rows=720, **world) as services:
        towers, done = studies_agree(services, route, tmp_path, "--reach", 12, "--surface", "horizontal")
    assert {path.name[:13].strip(".t") for path in tmp_path.glob("a/fetched/terrain/near/*")} == tiles
    truth = services.heights(towers["lon"].to_numpy(), towers["lat"].to_numpy())
    np.testing.assert_allclose(towers["ground_m"], truth, atol=13)  # the slope over half a coarse cell
    report = html.unescape((tmp_path / "a/report.html").read_text(encoding="utf-8"))
    assert (GLO90.credit in report) == ("withheld" in done.stderr) == ("withheld" in world)
    assert (POWER.credit in report) == ("NASA POWER serves" in done.stderr) == ("sea" in world)


@pytest.mark.parametrize(
    "world",
    [
        {"withheld": [(40, 48)]},
        {"withheld": [(40, 48), (39, 48), (40, 49)]},
        {"withheld": [(39, 49)]},
        {"withheld": [(40, 48)], "sea": [(40, 49), (39, 49)]},
        {"sea": [(40, 48)], "withheld": [(39, 48)]},
    ],
)
def test_tiles_of_different_kinds_meet_without_a_gap(world, tmp_path):
    with Services(**world) as services:
        fetched, _ = fetch(services, tmp_path, bounds=(48.95, 39.95, 49.05, 40.05), only="terrain")
    mosaic = Mosaic(fetched.dem)
    grid = mosaic.grid()
    col, row = grid.locate([48.95, 49.05], [40.05, 39.95])
    heights = mosaic.read(grid)[int(row[0]) : int(row[1]), int(col[0]) : int(col[1])]
    assert heights.size > 100 and np.isfinite(heights).all()


def test_a_real_tile_is_read_in_part_and_cell_for_cell(tmp_path):
    with Services(rows=3600) as services:
        fetched, _ = fetch(services, tmp_path, bounds=(10.4, 62.55, 10.41, 62.56), reach=10, only="terrain")
    whole = tile(hills, 62, 10, 3600)
    assert sum(request.sent for request in services.requests) < 0.3 * len(whole)
    assert all("Range" in request.headers for request in services.requests)
    (near,), (far,) = fetched.dem[:1], fetched.far_dem
    with rasterio.MemoryFile(whole) as memory, memory.open() as source:
        with rasterio.open(near) as block:
            assert block.shape == (1024, 1024) and block.res == pytest.approx((2 / 3600, 1 / 3600))
            window = source.window(*block.bounds).round_lengths()
            assert (window.row_off, window.col_off) == pytest.approx((1024, 0), abs=1e-6)
            np.testing.assert_array_equal(block.read(1), source.read(1)[1024:2048, :1024])
        with rasterio.open(far) as coarse, memory.open(overview_level=1) as overview:
            assert coarse.bounds == pytest.approx(source.bounds)
            np.testing.assert_array_equal(coarse.read(1), overview.read(1))


def test_the_study_file_runs_offline_from_anywhere(services, line, tmp_path):
    done = run("fetch", "--route", line, "--reach", 10, "-o", tmp_path / "in", *services.flags)
    assert done.exit_code == 0 and GLO30.credit in done.stdout
    (series,) = (tmp_path / "in/weather").iterdir()
    query = services.asked("pvgis")[0].query
    place = float(query["lat"]), float(query["lon"])
    assert series.read_bytes() == pvgis_series(*place, round(hills(*place[::-1])), (2021, 2021), None)
    assert "startyear" not in query and "endyear" not in query
    study = tmp_path / "in/study.toml"
    study.write_text(study.read_text().replace("# height", "height"))
    asked = len(services.requests)
    again = run("fetch", "--route", line, "--reach", 10, "-o", tmp_path / "in", *flags_for(closed_port()))
    assert again.exit_code == 0 and "no service is asked" in again.stdout
    assert run("run", study, "--workers", 1).exit_code == 0 and len(services.requests) == asked
    assert set(pd.read_csv(tmp_path / "in/results/towers.csv")["height_m"]) == {12}
    assert "Airbus" in (tmp_path / "in/results/report.html").read_text(encoding="utf-8")
    changed = run("fetch", "--route", line, "--reach", 9, "-o", tmp_path / "in", *services.flags)
    assert changed.exit_code == 2 and "--overwrite" in changed.stderr and "\nheight" in study.read_text()


def test_a_box_gives_a_map(services, tmp_path):
    box = ("--bounds", "8.5,45.5,8.52,45.52", "--reach", 2)
    assert run("fetch", *box, "-o", tmp_path / "in", *services.flags).exit_code == 0
    assert run("run", tmp_path / "in/study.toml", "--workers", 1).exit_code == 0
    services.requests.clear()
    direct = run(
        "map", *box, "--fetch", "--fetch-dir", tmp_path / "in", *services.flags, "-o", tmp_path / "m.tif"
    )
    assert direct.exit_code == 0 and not services.requests
    with rasterio.open(tmp_path / "m.tif") as one, rasterio.open(tmp_path / "in/results/map.tif") as other:
        assert np.isfinite(one.read()).all() and (one.read() == other.read()).all()
        assert "PVGIS 5.3 (PVGIS-SARAH3, 2021-2021)" in one.tags()["SOLARGIS_ORIGIN"]


def test_a_site_fetches_into_the_cache_and_keeps_its_json_clean(services, tmp_path):
    done = run(
        "site", "--lat", 45.5, "--lon", 8.5, "--height", 3, "--fetch", "--reach", 3, "--json", *services.flags
    )
    assert done.exit_code == 0 and json.loads(done.stdout) and "learns" in done.stderr
    (folder,) = (tmp_path / "cache/solargis").glob("fetched-*")
    assert len(sound_files(folder)) == 2
    site = solargis.site_study(45.5, 8.5, fetch=True, reach=3, **services.keywords)
    assert site.elevation == pytest.approx(hills(8.5, 45.5), abs=1) and len(services.asked("pvgis")) == 1


def test_what_is_given_is_not_fetched(services, plain, three, tmp_path):
    shares = []
    common = {"fetch": True, "reach": 0.1, **services.keywords}
    solargis.corridor_study(plain, three, progress=shares.append, **common)
    assert {request.service for request in services.requests} == {"pvgis"}
    assert shares == sorted(shares) and shares[-1] == pytest.approx(1)
    services.requests.clear()
    solargis.corridor_study(None, three, sky="ineichen", **common)
    assert {request.service for request in services.requests} == {"dem"}
    with pytest.raises(solargis.InputError, match="nothing to download"):
        solargis.corridor_study(plain, three, sky="ineichen", **common)


@pytest.mark.parametrize("command", [("fetch",), ("corridor", "--fetch"), ("map", "--fetch")])
def test_a_dry_run_says_who_learns_what_and_touches_nothing(command, services, line, tmp_path):
    done = run(*command, "--route", line, "--dry-run", *services.flags, "-o", tmp_path / "out/m.tif")
    assert done.exit_code == 0 and not services.requests and not (tmp_path / "out").exists()
    assert all(
        words in done.stdout for words in ("MB", "Copernicus", "PVGIS", "POWER", "forest", services.url[7:])
    )


def test_nothing_is_fetched_unasked(services, line, plain, tmp_path):
    for flags, said in (
        ((), "add --fetch"),
        ((plain, *services.flags), "Add --fetch"),
        ((plain, "--dry-run"), "Add --fetch"),
    ):
        done = run("corridor", *flags, "--route", line, "-o", tmp_path / "out")
        assert done.exit_code == 2 and said in done.stderr
    study = tmp_path / "s.toml"
    urls = "".join(f'{key} = "{url}"\n' for key, url in services.keywords.items())
    study.write_text(f'version = 1\ncommand = "site"\nlat = 45.5\nlon = 8.5\nreach = 1\nfetch = true\n{urls}')
    assert "--allow-network" in run("run", study).stderr and not services.requests
    assert run("run", study, "--allow-network").exit_code == 0 and services.requests


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (("--bounds", "-180,-90,180,90"), "--max-download"),
        (("--bounds", "0,40,3,43", "--weather-spacing", 1), "--weather-spacing"),
        (("--bounds", "8,45,8.1,45.1", "--max-download", 5), "over 5 MB"),
        (("--bounds", "400000,5000000,410000,5010000"), "in degrees"),
        (("--bounds", "9,45,8,46"), "west below east"),
        (("--bounds", "8,45,8.1,45.1", "--dem-url", "s3://bucket"), "--dem-url must be an address"),
        ((), "--route"),
    ],
)
def test_an_absurd_wish_is_refused_before_any_request(flags, said, services, tmp_path):
    done = run("fetch", *services.flags, *flags, "-o", tmp_path / "out")
    assert done.exit_code == 2 and said in done.stderr and not services.requests


def test_the_default_addresses_are_the_documented_ones():
    name = "Copernicus_DSM_COG_10_S14_00_W172_00_DEM"
    assert (
        GLO30.url + Corner(-14, -172).path(1)
        == f"https://copernicus-dem-30m.s3.amazonaws.com/{name}/{name}.tif"
    )
    name = "Copernicus_DSM_COG_30_N00_00_E006_00_DEM"
    assert (
        GLO90.url + Corner(0, 6).path(3) == f"https://copernicus-dem-90m.s3.amazonaws.com/{name}/{name}.tif"
    )
    assert PVGIS.url == "https://re.jrc.ec.europa.eu/api/v5_3"
    assert POWER.url == "https://power.larc.nasa.gov/api/temporal/hourly/point"
    assert [Corner(south, 0).columns for south in (49, 50, -50, -51, 89)] == [3600, 2400, 3600, 2400, 360]


@given(st.floats(-180, 180), st.floats(-84, 84), st.floats(0, 200))
def test_all_ground_within_the_reach_is_asked_for(lon, lat, reach_km):
    wanted = {need.corner: need for need in needs(Footprint(np.array([[lon, lat]])), 0, reach_km, math.inf)}
    azimuths = np.arange(0.0, 360, 5)
    for km in (reach_km, reach_km / 2, min(reach_km, 8)):
        for x, y in zip(*GEOD.fwd(*np.broadcast_arrays(lon, lat, azimuths, km * 1000))[:2], strict=True):
            need = wanted[math.floor(y), (math.floor(x) + 180) % 360 - 180]
            block = (
                min(int((1 - y % 1) * 3600), 3599) // 1024,
                min(int(x % 1 * need.corner.columns), need.corner.columns - 1) // 1024,
            )
            assert block in need.blocks if km <= 8 else need.far


@given(st.floats(-180, 180), st.floats(-75, 75), st.floats(0, 360), st.floats(0.1, 300), st.floats(3, 40))
def test_places_lie_about_the_spacing_apart(lon, lat, azimuth, length_km, spacing_km):
    points = densified(np.array([(lon, lat), GEOD.fwd(lon, lat, azimuth, length_km * 1000)[:2]]))
    places = np.array(Footprint(points).places(spacing_km, 1000))[:, ::-1]
    km = GEOD.inv(*np.broadcast_arrays(*points.T[:, :, None], *places.T[:, None]))[2] / 1000
    assert km.min(axis=1).max() < 0.76 * spacing_km + 0.1 and km.min(axis=0).max() < 0.1
    assert len(places) <= length_km / (0.97 * spacing_km) + 2


def test_an_area_across_180_is_covered_by_places(services, tmp_path):
    area = shapely.Polygon([(179.9, -17), (-179.9, -17), (-179.9, -16.9), (179.9, -16.9)])
    fetched, _ = fetch(services, tmp_path, route=area, reach=0, weather_spacing=15)
    assert {math.copysign(1, float(request.query["lon"])) for request in services.asked("pvgis")} == {-1, 1}
    assert len(fetched.weather) == 2 and fetched.study is None
    assert {path.name[3:7] for path in tmp_path.glob("terrain/near/*")} == {"E179", "W180"}
