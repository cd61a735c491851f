"""The installed plugin in a real QGIS, against the command line."""

import json
import os
import shutil
import sys
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
from loopback import Services
from qgis_support import SAMPLE, WEATHER, in_qgis, need_qgis, solargis

from solargis import __version__

pytestmark = pytest.mark.slow  # some twenty runs of the real program

VARIABLES = ["PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH"]
# Name, easting, northing (UTM 16N) and mast height, on several tiles.
TOWERS = [
    ("007", 740e3, 4058e3, 10),
    ("Péña", 742e3, 4055e3, 20),
    ("=1+1", 748e3, 4050e3, 30),
    ("x", 749e3, 4049e3, 5),
]
SEARCHES = dict.fromkeys(("sun", "radiation", "shadow"), "Insolation map")
SEARCHES |= {"horizon": "Terrain", "battery": "Corridor study", "roof": "Insolation by polygon"}
ECHO = """#!{python}
import json, os, shutil, signal, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
for word in sys.argv:
    if word.startswith("--route=") and word.endswith(".gpkg"):
        shutil.copy(word[8:], sys.argv[-1][9:] + ".route.gpkg")
print(json.dumps(dict(arguments=sys.argv[1:], variables=list(os.environ), pid=os.getpid())))
time.sleep(60 if "stubborn" in sys.argv else 0)
sys.exit(3 if "crash" in sys.argv else 0)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    need_qgis()
    folder = tmp_path_factory.mktemp("plugin") / "l'étude d'été [1]"
    shutil.copytree(SAMPLE, folder)
    return folder


@pytest.fixture(scope="module")
def tiles(folder):
    return [folder / "dem" / f"jacksboro_{part}.tif" for part in ("nw", "ne", "sw", "se")]


@pytest.fixture(scope="module")
def seen(folder, tiles):
    (profile := folder.with_name("profile")).mkdir()  # QGIS finds no plugin under a name with brackets
    (profile / "qgis.db").touch()
    solargis("qgis", "install", "--profile", profile)
    (echo := folder / "echo").write_text(ECHO.format(python=sys.executable))
    echo.chmod(0o755)
    (bare := folder / "bare.asc").write_text(
        "ncols 2\nnrows 2\nxllcorner 7e5\nyllcorner 4e6\ncellsize 30\n1 2\n3 4\n"
    )
    with zipfile.ZipFile(folder / "one.zip", "w") as archive:
        archive.write(tiles[0], "one.tif")
    (poison := folder / "poison").mkdir()
    for name in ("numpy.py", "proj.db"):
        (poison / name).write_text("raise SystemExit('not the right one')")
    with Services(years=(2021,)) as services:
        return in_qgis(
            "run_plugin.py",
            folder,
            plugins=profile / "python/plugins",
            tiles=tiles,
            towers=TOWERS,
            echo=echo,
            rivals=folder / "rival_routes.geojson",
            weather=WEATHER,
            bare=bare,
            roofs=folder / "invented_roofs.geojson",
            town=folder / "invented_town.tif",
            searches=[*SEARCHES],
            zipped=folder / "one.zip",
            poison=dict.fromkeys(VARIABLES, poison),
            copies=[shutil.copy(tile, folder) for tile in tiles[:2]],
            mirrors=" ".join(services.flags),
        )


def assert_same(ours, theirs):
    with rasterio.open(ours) as one, rasterio.open(theirs) as other:
        assert (one.crs, one.transform, one.descriptions) == (other.crs, other.transform, other.descriptions)
        np.testing.assert_allclose(one.read(), other.read(), rtol=1e-6)


def echoed(seen, case):
    return json.loads(seen[case]["lines"][0])


def test_each_algorithm_has_help_and_an_icon(seen):
    assert set(seen["help"]) == {
        "Insolation map", "Insolation by polygon", "Terrain", "Corridor study", "Check installation",
        "Set up solargis",
    }  # fmt: skip
    assert all(len(text) > 200 and icon for text, icon in seen["help"].values())
    assert seen["unloaded"]


@pytest.mark.parametrize("word", SEARCHES)
def test_the_toolbox_finds_an_algorithm_by_its_subject(seen, word):
    assert SEARCHES[word] in seen["found"][word]


def test_map_of_several_layers_along_a_selection_equals_the_command_line(seen, folder, tiles, tmp_path):
    route = gpd.read_file(folder / "rival_routes.geojson").iloc[[1]]
    route.to_file(tmp_path / "second.gpkg")
    options = "--buffer 400 --period 2025-12 --quantity beam,sunshine --height 2.5 --surface 60,180"
    options += " --sky-option linke=3"
    printed = solargis(
        "map", *tiles, "--route", tmp_path / "second.gpkg", *options.split(), "-o", tmp_path / "a.tif"
    )
    run = seen["load map.tif"]
    assert_same(run["results"]["OUTPUT"], tmp_path / "a.tif")
    assert [(layer["renderer"], layer["unit"]) for layer in run["added"]] == [
        ("singlebandpseudocolor", " kWh/m²")
    ]
    assert run["progress"][-1] == 100
    [warning] = run["warnings"]
    assert warning[:60] in printed
    assert "'Far DEM layers'" in warning
    assert "--" not in warning


def test_terrain_equals_the_command_line(seen, tiles, tmp_path):
    solargis("terrain", tiles[0], "--azimuths", 4, "--bounds=-84.35,36.62,-84.3,36.68", "-o", tmp_path)
    run = seen["load terrain"]
    for name in ("slope", "aspect", "horizon", "sky_view"):
        assert_same(run["results"][name.upper()], tmp_path / f"{name}.tif")
    assert [(layer["name"], layer["unit"]) for layer in run["added"]] == [
        ("Sky view", ""), ("Slope", "°"), ("Aspect", "°"), ("Horizon", "°"),
    ]  # fmt: skip


def test_study_of_a_selection_in_a_memory_layer_equals_the_command_line(seen, tiles, tmp_path):
    pd.DataFrame(TOWERS[:-1], columns=["tower", "x", "y", "mast"]).to_csv(
        tmp_path / "towers.csv", index=False
    )
    options = "--route-crs EPSG:32616 --height mast --load 2 --panel 30 --battery 480 --chemistry lithium"
    solargis(
        "corridor",
        *tiles,
        "--route",
        tmp_path / "towers.csv",
        "--weather",
        WEATHER,
        *options.split(),
        "-o",
        tmp_path / "a",
    )
    run = seen["load study"]
    ours, theirs = (
        pd.read_csv(Path(place, "towers.csv")) for place in (run["results"]["OUTPUT"], tmp_path / "a")
    )
    assert list(ours["height_m"]) == [10, 20, 30] and ours["verdict"].notna().all()
    pd.testing.assert_frame_equal(ours, theirs[ours.columns], check_dtype=False)
    for name in ("annual", "monthly"):
        assert_same(run["results"][name.upper()], tmp_path / "a" / f"{name}.tif")
    assert all(layer["valid"] for layer in run["added"])
    assert run["added"][0]["source"] == run["results"]["DEVICES"]
    assert run["added"][-1]["name"] == "Hillshade"
    assert run["steps"] == ["2025-01-01 00:00", "2025-12-27 00:00", "1 mon"]
    assert run["notes"][-3:] == run["lines"][-3:]  # the log ends with the answer
    assert len(set(run["progress"])) > 3
    assert all(os.path.exists(run["results"][name]) for name in ("PROJECT", "REPORT"))


def test_selected_polygons_equal_the_command_line_and_open_styled(seen, folder, tmp_path):
    options = [
        "--zones",
        folder / "invented_roofs.geojson",
        "--inset=1",
        "--quantity=global,pv",
        "--reach=0.2",
    ]
    solargis("zones", folder / "invented_town.tif", *options, "-o", tmp_path / "a.csv")
    run, theirs = seen["load roofs.gpkg"], pd.read_csv(tmp_path / "a.csv").iloc[[0, 2]]
    ours = gpd.read_file(run["results"]["OUTPUT"], layer="zones")
    assert list(ours["mean_kwh_m2"]) == pytest.approx(list(theirs["mean_kwh_m2"]))
    assert [layer["legend"][0][-6:] for layer in run["added"]] == ["kWh/m²"]


def test_a_route_alone_gives_advice_among_trees(seen):
    towers = pd.read_csv(Path(seen["fetched"]["results"]["OUTPUT"], "towers.csv"))
    assert len(towers) == 3 and (towers["fit_panel_wp"] > 0).all() and (towers["tree_loss_pct"] > 0).all()
    assert any("PVGIS" in line for line in seen["fetched"]["lines"])


def test_a_rerun_finds_none_of_its_files_open(seen):
    assert len(seen["open before"]) >= 4
    assert seen["load replaced"]["open"] == []
    assert seen["load days again"]["open"] == []


def test_a_rerun_replaces_its_group_and_refreshes_the_users_own_layer(seen):
    assert seen["after a rerun"] == [[7] * 4] * 2
    assert seen["groups"] == ["Corridor study: again", "Corridor study: load study"]
    assert "DEVICES" not in seen["load replaced"]["results"]
    assert [layer["unit"] for layer in seen["days"]] == [" h"]


def test_a_rerun_that_fails_leaves_the_layers_as_they_were(seen):
    assert "no such column" in seen["load refused"]["error"]
    assert seen["after a refusal"] == [[99] * 4] * 2


def test_the_temporal_controller_steps_by_the_maps_interval(seen):
    assert seen["load days"]["steps"] == ["2025-12-01 00:00", "2025-12-04 00:00", "1 d"]


def test_check_installation_runs_the_engine(seen):
    assert seen["check"]["results"] == {"VERSION": __version__} and not seen["check"]["warnings"]


def test_cancel_stops_the_engine_and_leaves_no_result(seen, folder):
    run = seen["cancel.tif"]
    assert run["error"] == "Cancelled." and run["progress"][-1] < 50 and run["ended"] - run["cancelled"] < 8
    assert not (folder / "cancel.tif").exists()
    for process in Path("/proc").glob("[0-9]*/cmdline"):
        assert not process.exists() or os.fsencode(folder / "cancel.tif") not in process.read_bytes()


def test_cancel_ends_a_silent_engine_that_will_not_stop(seen):
    assert seen["stubborn.tif"]["error"] == "Cancelled."
    assert seen["stubborn.tif"]["ended"] - seen["stubborn.tif"]["cancelled"] < 15
    assert not Path(f"/proc/{echoed(seen, 'stubborn.tif')['pid']}").exists()


def test_child_gets_a_list_of_arguments_and_none_of_qgis_variables(seen, folder):
    child = echoed(seen, "echo.tif")
    assert not set(child["variables"]) & set(VARIABLES)
    assert child["arguments"] == [
        "map", str(folder / "bare.asc"), "--dem-crs=EPSG:32616", "--period=--help; $(x)", "--height=0",
        f"--route={folder / 'rival_routes.geojson'}", "--weather", r"C:\a b\#1.epw",
        f"--output={folder / 'echo.tif'}",
    ]  # fmt: skip
    assert echoed(seen, "zipped.tif")["arguments"][1] == str(folder / "one.zip")


def test_filters_and_a_layer_of_towers_reach_the_engine(seen, folder):
    assert len(gpd.read_file(folder / "filtered.tif.route.gpkg")) == 1
    copy = folder / "two layers.route.gpkg"
    assert {name: len(gpd.read_file(copy, layer=name)) for name, _ in pyogrio.list_layers(copy)} == {
        "route": 2,
        "towers": 4,
    }


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("exists", "exists already. Tick 'Replace outputs that exist'"),
        ("editing", "Stop editing it"),
        ("echo.tif", "did not write"),
        ("crash.tif", "ended with status 3"),
        ("relabelled.tif", "is set to EPSG:4267, but its file says EPSG:4326"),
        ("masked.tif", "additional no-data value"),
        ("missing tile.tif", "DEM"),
        ("none selected", "none is selected"),
        ("quote.tif", "not closed"),
        ("no engine", "was not found at"),
    ],
)
def test_faults_stop_the_run_with_one_message(seen, case, message):
    assert message in seen[case]["error"] and "Traceback" not in seen[case]["error"]


def test_plugin_brings_no_library_into_qgis(seen):
    assert set(seen["imported"]) - sys.stdlib_module_names <= {"solargis_processing", "processing", "qgis"}
