"""What version 0.1.0 offered and wrote keeps working. released.json records it, and never changes."""

import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pyogrio
import pytest
import rasterio
from click.testing import CliRunner

import solargis
from solargis.cli.main import cli

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())
SAMPLE = Path(__file__).parents[2] / "sample_data"


@pytest.mark.parametrize("name", RELEASED["flags"])
def test_flags_keep_their_form(name):
    command = cli
    for word in name.split():
        command = command.get_command(None, word)
    known = {flag: parameter for parameter in command.params for flag in parameter.opts}
    for written in RELEASED["flags"][name].split():
        flag, takes_value, repeated = written.partition("=")
        assert bool(takes_value) != (known[flag].is_flag or known[flag].count), flag
        assert known[flag].multiple or not repeated, flag
        assert not known[flag].required or flag in ("-o", "--output", "--route", "--lat", "--lon")


@pytest.mark.parametrize("name", RELEASED["calls"])
def test_functions_keep_their_arguments(name):
    positional, keywords = (names.split() for names in RELEASED["calls"][name])
    signature = inspect.signature(getattr(solargis, name))
    bound = signature.bind(*positional, **{key: key for key in keywords if key not in positional})
    assert all(key == value for key, value in bound.arguments.items())


def test_public_names_and_the_papers_functions_stay():
    assert all(hasattr(solargis, name) for name in RELEASED["names"].split())
    for name, arguments in RELEASED["papers"].items():
        now = list(inspect.signature(getattr(solargis.papers, name)).parameters)
        assert now[: len(arguments.split())] == arguments.split()


def test_results_keep_their_attributes(tmp_path):
    quick = {"reach": 0, "period": "2025-12-21"}
    site = solargis.site_study(42.5, 1.5, period="2025-12-21", depth=1, reach=50.0, height=0, albedo=None)
    results = {
        "SiteStudy": site,
        "CorridorStudy": solargis.corridor_study(
            SAMPLE / "dem", SAMPLE / "line.geojson", reach=0, spacing=9000
        ),
        "Check": solargis.check_inputs(SAMPLE / "dem", **quick),
        "Written": solargis.write_map(dem=SAMPLE / "dem", output=tmp_path / "a.tif", **quick),
    }
    for kind, names in RELEASED["results"].items():
        assert [name for name in names.split() if not hasattr(results[kind], name)] == []
    assert set(RELEASED["site_json"].split()) <= set(site.to_dict()) and site.to_dict()["depth_m"] == 1


@pytest.mark.parametrize("name", RELEASED["studies"])
def test_a_saved_study_file_runs_and_gives_what_it_gave(name, tmp_path):
    study, folder = RELEASED["studies"][name], tmp_path / name
    shutil.copytree(SAMPLE, tmp_path / "sample_data")
    shutil.copy(Path(pvlib.__file__).parent / "data/723170TYA.CSV", tmp_path / "weather.csv")
    (tmp_path / "kits.csv").write_text("name,panel_wp,battery_wh,price\nsmall,30,400,200\nlarge,100,1500,600")
    folder.mkdir()
    (folder / study["name"]).write_text(study["text"])
    done = CliRunner().invoke(cli, ["run", str(folder / study["name"]), "--overwrite"])
    assert done.exit_code == 0, done.output
    assert set(study["files"].split()) <= {path.name for path in folder.iterdir()}
    for file, means in study["means"].items():
        with rasterio.open(folder / file) as raster:
            found = dict(zip(raster.descriptions, np.nanmean(raster.read(), (1, 2)), strict=True))
        assert found == pytest.approx(means, rel=1e-3, abs=0.005)
    for table, columns in RELEASED["columns"].items() if name == "corridor" else ():
        if table.endswith(".csv"):
            now = pd.read_csv(folder / table).columns
        else:
            now = pyogrio.read_info(folder / "towers.gpkg", layer=table)["fields"]
        assert [column for column in now if column in columns.split()] == columns.split()
