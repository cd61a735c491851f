"""What each release offered and wrote keeps working. released_*.json record that, and never change."""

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
import xarray as xr
from click.testing import CliRunner

import solargis
from solargis.cli.main import cli

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
RELEASES = {
    path.stem.removeprefix("released_"): json.loads(path.read_text("utf-8"))
    for path in sorted(Path(__file__).parent.glob("released_*.json"))
}
SAMPLE = Path(__file__).parents[2] / "sample_data"


def each(section):
    """Run a test for each entry of that section in each release."""
    cases = [
        pytest.param(released, name, id=f"{version}-{name}")
        for version, released in RELEASES.items()
        for name in released[section]
    ]
    return pytest.mark.parametrize(("released", "name"), cases)


@pytest.fixture(params=RELEASES)
def released(request):
    return RELEASES[request.param]


@each("flags")
def test_flags_keep_their_form(released, name):
    command = cli
    for word in name.split():
        command = command.get_command(None, word)
    known = {flag: parameter for parameter in command.params for flag in parameter.opts}
    for written in released["flags"][name].split():
        flag, takes_value, repeated = written.partition("=")
        assert bool(takes_value) != (known[flag].is_flag or known[flag].count), flag
        assert known[flag].multiple or not repeated, flag
        assert not known[flag].required or flag in ("-o", "--output", "--route", "--lat", "--lon")


@each("calls")
def test_functions_keep_their_arguments(released, name):
    positional, keywords = (names.split() for names in released["calls"][name])
    signature = inspect.signature(getattr(solargis, name))
    bound = signature.bind(*positional, **{key: key for key in keywords if key not in positional})
    assert all(key == value for key, value in bound.arguments.items())


def test_public_names_and_the_papers_functions_stay(released):
    assert all(hasattr(solargis, name) for name in released["names"].split())
    for name, arguments in released["papers"].items():
        now = list(inspect.signature(getattr(solargis.papers, name)).parameters)
        assert now[: len(arguments.split())] == arguments.split()


def test_results_keep_their_attributes(released, tmp_path):
    quick = {"reach": 0, "period": "2025-12-21"}
    site = solargis.site_study(42.5, 1.5, period="2025-12-21", depth=1, reach=50.0, height=0, albedo=None)
    results = {
        "SiteStudy": site,
        "CorridorStudy": solargis.corridor_study(
            SAMPLE / "dem", SAMPLE / "line.geojson", reach=0, spacing=9000
        ),
        "Check": solargis.check_inputs(SAMPLE / "dem", **quick),
        "Written": solargis.write_map(dem=SAMPLE / "dem", output=tmp_path / "a.tif", **quick),
        "Fetched": solargis.fetch_inputs(tmp_path, bounds=(8, 45, 8.1, 45.1), dry_run=True, announce=len),
    }
    results["BandSummary"] = results["Written"].files[tmp_path / "a.tif"][0]
    for kind, names in released["results"].items():
        assert [name for name in names.split() if not hasattr(results[kind], name)] == []
    assert set(released["site_json"].split()) <= set(site.to_dict()) and site.to_dict()["depth_m"] == 1


@each("studies")
def test_a_saved_study_file_runs_and_gives_what_it_gave(released, name, tmp_path):
    study, folder = released["studies"][name], tmp_path / name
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
    for variable, dimensions in study.get("variables", {}).items():
        with xr.open_dataset(folder / "a.nc") as cube:
            assert cube[variable].dims == tuple(dimensions.split())
    for table, columns in released["columns"].items() if name == "corridor" else ():
        if table.endswith(".csv"):
            now = pd.read_csv(folder / table).columns
        else:
            now = pyogrio.read_info(folder / "towers.gpkg", layer=table)["fields"]
        kept = [column for column in now if column in columns.split()]
        if table.startswith("towers"):  # they lead with the advice now
            assert sorted(kept) == sorted(columns.split())
        else:
            assert kept == columns.split()
