"""Options: declared once, parsed once, and named in messages as their caller wrote them."""

import doctest
import inspect
import re
import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray
from click.testing import CliRunner
from terrains import flat, local, rugged

import solargis
from solargis import InputError
from solargis._core.cache import Cache
from solargis._core.period import Period
from solargis.cli.main import cli
from solargis.options.commands import MapOptions
from solargis.sky.clear import ClearSky
from solargis.sky.diffuse import Climate
from solargis.sky.dome import Dome
from solargis.surface.tables import Optics, SkyTables

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
ROOT = Path(__file__).parents[2]
FUNCTIONS = [name for name in solargis.__all__ if inspect.isfunction(getattr(solargis, name))]
QUICK = {"period": "2025-12-21", "reach": 0.3, "chunk_size": 16, "workers": 1}


@pytest.fixture
def hills(tmp_path):
    return local(tmp_path / "hills.tif", rugged((48, 48)))


def break_off(dem, output, **options):
    def stop(share):
        if share > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solargis.write_map(dem, output, progress=stop, **QUICK, **options)


def test_a_changed_series_cannot_resume_and_the_same_one_can(hills, tmp_path):
    out = tmp_path / "a.tif"
    break_off(hills, out, sky_option={"linke": pd.Series([2] * 12)})
    with pytest.raises(InputError, match="`sky_option` changed"):
        solargis.write_map(hills, out, sky_option={"linke": pd.Series([8] * 12)}, resume=True, **QUICK)
    solargis.write_map(hills, out, sky_option={"linke": "2"}, resume=True, **QUICK)
    solargis.write_map(hills, tmp_path / "b.tif", sky_option={"linke": 2}, **QUICK)
    with rasterio.open(out) as resumed, rasterio.open(tmp_path / "b.tif") as whole:
        np.testing.assert_array_equal(resumed.read(), whole.read())


def test_another_spelling_of_a_value_resumes(hills, tmp_path):
    break_off(hills, tmp_path / "a.tif", surface="35,180")
    solargis.write_map(hills, tmp_path / "a.tif", height=0, surface=(35.0, 180), resume=True, **QUICK)
    assert (tmp_path / "a.tif").exists()


def test_the_run_of_another_version_is_refused_as_that(hills, tmp_path, monkeypatch):
    break_off(hills, tmp_path / "a.tif")
    monkeypatch.setattr("solargis.outputs.resuming.__version__", "9")
    with pytest.raises(InputError, match="another version of solargis"):
        solargis.write_map(hills, tmp_path / "a.tif", resume=True, **QUICK)


def test_a_map_from_memory_leaves_no_earlier_study_file(hills, tmp_path):
    solargis.write_map(hills, tmp_path / "a.tif", **QUICK)
    assert (tmp_path / "a.study.toml").exists()
    solargis.write_map(rioxarray.open_rasterio(hills), tmp_path / "a.tif", overwrite=True, **QUICK)
    assert not (tmp_path / "a.study.toml").exists()
    (tmp_path / "a.study.toml").write_text("# my own notes")
    solargis.write_map(rioxarray.open_rasterio(hills), tmp_path / "a.tif", overwrite=True, **QUICK)
    assert (tmp_path / "a.study.toml").exists()


def test_two_climates_share_no_table():
    def sums(sky, cache):
        day, climate = Period.parse("2025-06-21"), Climate(ClearSky(sky), "hay")
        tables = SkyTables(climate, (day,), dome, Optics(), (45, 8), cache=cache)
        return tables.even_sums((45.0, 8.0, 0.0)).sum()

    cache, dome = Cache(50), Dome.uniform(8)
    assert sums("hottel", cache) != sums("allen", cache) == sums("allen", Cache(50))


@pytest.mark.parametrize(
    "name, text, values",
    [
        (
            "period",
            "2025-12-21",
            [date(2025, 12, 21), pd.Timestamp("2025-12-21"), np.datetime64("2025-12-21")],
        ),
        ("period", "2025-12", [pd.Period("2025-12"), np.datetime64("2025-12")]),
        (
            "period",
            "2025-11-01/2026-02-28",
            [(date(2025, 11, 1), pd.Timestamp("2026-02-28")), slice("2025-11-01", "2026-02-28")],
        ),
        ("period", "2025-12-21T10:30:00+01:00", [pd.Timestamp("2025-12-21 10:30", tz="Europe/Madrid")]),
        ("surface", "35,180", [(35, 180), [35.0, 540], np.array([35, 180])]),
        ("albedo", "0.5", [0.5, np.float32(0.5), np.full(12, 0.5), pd.Series([0.5] * 12)]),
        ("bounds", "1,2,3,4", [(1, 2, 3, 4), np.arange(1, 5), rasterio.coords.BoundingBox(1, 2, 3, 4)]),
        ("quantity", "beam,shading-loss", [["BEAM", "shading_loss"], np.array(["beam", "shading-loss"])]),
    ],
)
def test_what_python_users_hold_equals_the_flag_s_text(name, text, values):
    for value in values:
        assert MapOptions("a", **{name: value}) == MapOptions("a", **{name: text}) != MapOptions("a")


def test_options_are_frozen():
    with pytest.raises(AttributeError):
        MapOptions("a").height = 3


def test_a_message_names_the_keyword_the_flag_or_the_key(tmp_path):
    dem = flat(tmp_path / "flat.tif")
    with pytest.raises(InputError, match=r"^`chunk_size` must be"):
        solargis.insolation(dem, chunk_size=1)
    done = CliRunner().invoke(cli, ["map", str(dem), "-o", str(tmp_path / "a.tif"), "--chunk-size", "1"])
    assert done.stderr.startswith("Error: --chunk-size must be")
    study = tmp_path / "s.toml"
    study.write_text('version = 1\ncommand = "map"\ndem = "flat.tif"\noutput = "a.tif"\nchunk_size = 1')
    assert CliRunner().invoke(cli, ["run", str(study)]).stderr.startswith("Error: 'chunk_size' must be")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_documents_each_keyword_and_its_example_runs(name, tmp_path, monkeypatch):
    function = getattr(solargis, name)
    parameters = inspect.signature(function).parameters.values()
    assert all(
        f"\n{each.name} : " in function.__doc__ and each.kind != each.VAR_KEYWORD for each in parameters
    )
    (tmp_path / "sample_data").symlink_to(ROOT / "sample_data")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(function.__doc__, {"solargis": solargis}, name, None, 0)
    assert example.examples and not doctest.DocTestRunner().run(example).failed


@pytest.mark.slow
def test_a_user_s_mypy_sees_keywords_and_results(tmp_path):
    script = """
        import datetime
        from solargis import CorridorStudy, corridor_study, insolation, site_study, write_map
        study: CorridorStudy = corridor_study("a", "b", height="mast", load=2)
        insolation(["a", "b"], period=(datetime.date(2025, 1, 1), "2025-03"), surface=(35, 180)).mean()
        print(study.towers, site_study(42.5, 1.5, by="month").tilt + 1, write_map("a", "b.tif").sky)
        insolation("a", peroid="2025")
        corridor_study("a", "b").tower
        insolation("a", per_day=[1])
    """
    (tmp_path / "user.py").write_text(inspect.cleandoc(script))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(tmp_path / "user.py")]
    said = subprocess.run(command, capture_output=True, text=True, cwd=ROOT).stdout
    assert re.findall(r"user.py:(\d+): error", said) == ["6", "7", "8"], said
    assert '"peroid"' in said and '"tower"' in said
