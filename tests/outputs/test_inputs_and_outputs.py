"""What a run has opened is never replaced, and no run resumes once any of it has changed."""

import json
import os
import shutil
import subprocess
import sys
import textwrap

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import rioxarray
from corridor_samples import weather
from terrains import local, quietly, read, rugged, run

import solargis
from solargis import InputError
from solargis.inputs.dem import headers
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.local import opened_files, recording_files
from solargis.outputs.staging import Staging

QUICK = {"sky": "ashrae2001", "period": "2025-12-21", "reach": 0, "workers": 1, "chunk_size": 16}
NAMES = ["towers.gpkg", "towers.csv", "order.csv"]


def vrt_of(tile, path):
    rasterio.shutil.copy(tile, path, driver="VRT")
    return path


@pytest.fixture
def tile(tmp_path):
    return local(tmp_path / "t/a.tif", rugged((20, 40)))


def touch(path):
    os.utime(path, ns=(0, path.stat().st_mtime_ns + 10**9))


@pytest.mark.parametrize("depth", [1, 2])
def test_a_tile_that_a_vrt_draws_on_is_never_replaced(tmp_path, tile, depth):
    vrt, before = vrt_of(tile, tmp_path / "m.vrt"), tile.read_bytes()
    if depth == 2:
        outer = tmp_path / "outer.vrt"
        outer.write_text(vrt.read_text().replace("t/a.tif", "m.vrt"))
        vrt = outer
    with pytest.raises(InputError, match="also an input"):
        quietly(solargis.write_map, vrt, tile, overwrite=True, **QUICK)
    assert tile.read_bytes() == before


@pytest.mark.parametrize("option", ["albedo", "canopy", "far_dem"])
def test_a_tile_in_a_folder_of_any_option_is_never_replaced(tmp_path, tile, option):
    other = local(tmp_path / "other/b.tif", np.full((20, 40), 0.3))
    with pytest.raises(InputError, match="also an input"):
        quietly(solargis.write_map, tile, other, overwrite=True, **{option: other.parent}, **QUICK)
    assert read(other).max() == np.float32(0.3)


def test_the_file_behind_a_data_array_is_never_replaced(tile):
    with rioxarray.open_rasterio(tile) as dem, pytest.raises(InputError, match="also an input"):
        quietly(solargis.write_map, dem, tile, overwrite=True, **QUICK)


def test_a_file_in_a_folder_of_weather_is_never_replaced(tmp_path):
    (tmp_path / "w").mkdir()
    weather(lat=47).to_csv(file := tmp_path / "w/hours.csv")
    before = file.read_bytes()
    with pytest.raises(InputError, match="also an input"):
        quietly(
            solargis.site_study, 47, 8, weather=file.parent, period="2021-06-21", csv=file, overwrite=True
        )
    assert file.read_bytes() == before


def test_an_earlier_map_in_the_folder_of_tiles_is_no_input(tile):
    for _ in range(2):
        written = quietly(solargis.write_map, tile.parent, tile.parent / "map.tif", overwrite=True, **QUICK)
    assert list(written.files) == [tile.parent / "map.tif"]


def test_a_stale_output_stays_if_the_run_reads_it(tmp_path):
    (tmp_path / "devices.csv").write_text("number,tower")
    with recording_files(), Staging(tmp_path, ["a.txt"], stale={"devices.csv": "number,"}) as staging:
        solargis.inputs.local.local_file(tmp_path / "devices.csv")
        (staging.draft / "a.txt").touch()
    assert (tmp_path / "devices.csv").exists()


def vrt_case(folder, tile):
    return {"dem": vrt_of(tile, folder / "m.vrt")}, tile


def albedo_case(folder, tile):
    albedo = local(folder / "albedo/b.tif", np.full((20, 40), 0.3))
    return {"dem": tile, "albedo": albedo.parent}, albedo


def header_case(folder, tile):
    rasterio.shutil.copy(tile, folder / "a.bil", driver="EHdr")
    return {"dem": folder / "a.bil"}, folder / "a.hdr"


def world_file_case(folder, tile):
    rasterio.shutil.copy(tile, folder / "b.tif", profile="baseline", tfw="yes")
    (folder / "b.tif.aux.xml").unlink()
    with rasterio.open(tile) as raster:
        return {"dem": folder / "b.tif", "dem_crs": raster.crs.to_wkt()}, folder / "b.tfw"


def archive_case(folder, tile):
    shutil.make_archive(folder / "zips/a", "zip", tile.parent)
    return {"dem": folder / "zips"}, folder / "zips/a.zip"


@pytest.mark.parametrize("case", [vrt_case, albedo_case, header_case, world_file_case, archive_case])
def test_a_run_resumes_only_while_all_that_it_read_is_unchanged(tmp_path, tile, case):
    def interrupt(share):
        raise KeyboardInterrupt

    inputs, part = case(tmp_path, tile)
    options = inputs | QUICK | {"output": tmp_path / "out/map.tif"}
    for resume in (False, True):
        with pytest.raises(KeyboardInterrupt):
            quietly(solargis.write_map, progress=interrupt, resume=resume, **options)
    touch(part)
    with pytest.raises(InputError, match=f"{part.name} changed"):
        quietly(solargis.write_map, resume=True, **options)


def test_remembered_headers_report_their_side_files_and_follow_them(tmp_path, tile, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(headers, "_REMEMBER_FROM", 1)
    inputs, side = header_case(tmp_path, tile)
    for _ in range(2):
        with recording_files():
            Mosaic(inputs["dem"])
            assert str(side) in opened_files()
    side.write_text(side.read_text() + "NODATA 777\n")
    assert Mosaic(inputs["dem"]).tiles[0].nodata == (777,)


def test_a_fetched_tile_is_credited_through_a_vrt(tmp_path, tile):
    entry = {"source": "Tiles", "url": "https://example.org/a.tif", "date": "2025-01-01", "sha256": ""}
    manifest = {
        "format": "solargis fetch 1",
        "facts": {},
        "files": {"a.tif": entry},
        "sources": {"Tiles": {"about": "heights", "credit": "The survey."}},
    }
    (tile.parent / "manifest.json").write_text(json.dumps(manifest))
    quietly(solargis.write_map, vrt_of(tile, tmp_path / "m.vrt"), tmp_path / "map.tif", **QUICK)
    with rasterio.open(tmp_path / "map.tif") as raster:
        assert raster.tags()["SOLARGIS_CREDITS"] == "The survey."


def publish(folder, text):
    with Staging(folder, NAMES, overwrite=True) as staging:
        for name in NAMES:
            (staging.draft / name).write_text(text)


def python(code, *arguments, **options):
    start = "import os, sys\nfrom solargis.outputs.staging import Staging\n"
    command = [sys.executable, "-c", start + textwrap.dedent(code), *map(str, arguments)]
    return subprocess.Popen(command, text=True, **options)


def test_a_second_run_into_one_output_is_refused_until_the_first_is_dead(tmp_path):
    code = """
        with Staging(sys.argv[1], sys.argv[2:]) as staging:
            (staging.work / "0.chunk").touch()
            print("working", flush=True)
            input()
            os._exit(1)
    """
    with python(code, tmp_path, *NAMES, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        assert first.stdout.readline() == "working\n"
        with pytest.raises(InputError, match="Another run is writing"):
            publish(tmp_path, "second")
        assert len(list(tmp_path.rglob("*.chunk"))) == 1
        first.communicate("\n")
    publish(tmp_path, "second")
    assert sorted(os.listdir(tmp_path)) == sorted(NAMES)


def test_a_run_that_is_killed_between_two_files_leaves_its_folder_marked(tmp_path):
    code = """
        replace = os.replace
        with Staging(sys.argv[1], sys.argv[2:], overwrite=True) as staging:
            for name in staging.names:
                (staging.draft / name).write_text("new")
            os.replace = lambda *paths: (replace(*paths), os._exit(1))
    """
    publish(tmp_path, "old")
    assert python(code, tmp_path, *NAMES).wait() == 1
    assert "order.csv" in (tmp_path / "INCOMPLETE-towers.gpkg.txt").read_text(encoding="utf-8")
    publish(tmp_path, "newer")
    assert sorted(os.listdir(tmp_path)) == sorted(NAMES)


@pytest.mark.skipif(os.name != "posix", reason="file size limit")
@pytest.mark.parametrize("limit", [5_000, pytest.param(100_000, marks=pytest.mark.slow)])
def test_a_full_disk_is_an_error_for_netcdf_too(tmp_path, process, limit):
    """The first limit is met in the file's header, and the second in its values."""
    import resource

    dem = local(tmp_path / "d.tif", rugged((250, 250)))
    done = process(
        *(
            "map",
            dem,
            "-o",
            tmp_path / "a.nc",
            "--period",
            "2025-12-21",
            "--reach",
            "0",
            "--chunk-size",
            "64",
        ),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert done.returncode == 1
    assert "Error: File too large" in done.stderr
    assert not (tmp_path / "a.nc").exists()


def test_redirected_output_is_utf8_whatever_the_code_page(tmp_path):
    command = [sys.executable, "-m", "solargis", "run", "Łódź-東京.toml"]
    environment = os.environ | {"PYTHONUTF8": "0", "PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, capture_output=True, cwd=tmp_path, env=environment)
    assert "Łódź-東京.toml" in done.stderr.decode()


@pytest.fixture
def saved(tmp_path, tile):
    """The study of a tilted map, with its output."""
    quietly(solargis.write_map, tile, tmp_path / "m.tif", surface=(90, 180), **QUICK)
    return tmp_path / "m.study.toml"


def test_a_saved_study_names_its_release_and_reruns_without_a_word(saved):
    assert f'release = "{solargis.__version__}"' in saved.read_text()
    assert "corrections" not in run("run", saved, "--overwrite").stderr


@pytest.mark.parametrize(
    ("line", "tagged", "flags", "told"),
    [
        ("", None, [], True),
        ("", b"0.1.0", [], True),
        ("", b"0.2.0", [], False),
        ("", None, ["--reflection", "open"], False),
        ('release = "0.1.0"', None, [], True),
    ],
)
def test_a_rerun_names_the_corrections_since_its_release(saved, line, tagged, flags, told):
    now, raster = solargis.__version__, saved.with_name("m.tif")
    saved.write_text(saved.read_text().replace(f'release = "{now}"', line))
    if tagged:
        raster.write_bytes(raster.read_bytes().replace(f">{now}<".encode(), b">" + tagged + b"<"))
    done = run("run", saved, "--overwrite", *flags)
    assert done.exit_code == 0
    assert ("The ground reflects" in done.stderr) == told
