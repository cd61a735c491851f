"""What the commands write and print, and what is left after a fault."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio
from terrains import local, quietly, read, rugged, run

import solargis

DAY = ("--period", "2025-12-21")


@pytest.fixture(scope="module")
def dem(tmp_path_factory):
    heights = rugged((600, 90))
    heights[:4] = np.nan
    return local(tmp_path_factory.mktemp("dem") / "d.tif", heights)


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_map_is_a_described_cog_with_closing_lines(dem, tmp_path):
    done = run(
        "map",
        dem,
        "-o",
        tmp_path / "m.tif",
        "--period",
        "2025-01/2025-02",
        "--by",
        "month",
        "--quantity",
        "beam,sunshine",
        "--units",
        "MJ/m2",
        "--albedo",
        "0.3",
    )
    assert (
        done.exit_code == 0
        and "m.tif" in done.stdout
        and "MJ/m2" in done.stdout
        and "not real weather" in done.stdout
    )
    assert names(tmp_path) == ["m.qml", "m.study.toml", "m.tif"]
    if sys.platform != "win32":  # wine cannot load the validator's pydantic
        from rio_cogeo.cogeo import cog_validate

        assert cog_validate(tmp_path / "m.tif", strict=True, quiet=True)[0]
    with rasterio.open(tmp_path / "m.tif") as raster, rasterio.open(dem) as source:
        assert (raster.transform, raster.shape, raster.crs) == (source.transform, source.shape, source.crs)
        assert raster.descriptions == ("beam 2025-01", "beam 2025-02", "sunshine 2025-01", "sunshine 2025-02")
        assert (
            raster.units == ("MJ/m2", "MJ/m2", "h", "h") and raster.overviews(1) and np.isnan(raster.nodata)
        )
        tags, values = raster.tags(), raster.read(2)
        assert (tags["SOLARGIS_VERSION"], tags["SOLARGIS_ALBEDO"], tags["SOLARGIS_SKY"]) == (
            solargis.__version__,
            "0.3",
            "ineichen",
        )
        assert np.isnan(values[:4]).all() and np.isfinite(values[4:]).all()
        for name, statistic in {
            "MINIMUM": np.nanmin,
            "MAXIMUM": np.nanmax,
            "MEAN": np.nanmean,
            "STDDEV": np.nanstd,
        }.items():
            assert float(raster.tags(2)[f"STATISTICS_{name}"]) == pytest.approx(statistic(values), rel=1e-4)


@pytest.mark.parametrize("name", ["m.tif", "m.vrt"])
def test_crs_that_geotiff_cannot_hold_is_kept_beside_the_file(dem, tmp_path, name):
    crs = "+proj=eqearth +lon_0=8 +ellps=GRS80"
    assert run("map", dem, "--crs", crs, "-o", tmp_path / name, *DAY).exit_code == 0
    with rasterio.open(next(tmp_path.rglob("*.tif"))) as raster:
        assert raster.crs == rasterio.CRS.from_string(crs)


def test_terrain_writes_four_rasters(dem, tmp_path):
    assert run("terrain", dem, "-o", tmp_path / "t", "--azimuths", "4", "-q").stdout == ""
    assert [name for name in names(tmp_path / "t") if name.endswith(".tif")] == [
        "aspect.tif",
        "horizon.tif",
        "sky_view.tif",
        "slope.tif",
    ]
    with rasterio.open(tmp_path / "t/horizon.tif") as raster:
        assert raster.descriptions == ("horizon 0", "horizon 90", "horizon 180", "horizon 270")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--sky", "inechen"], "Did you mean 'ineichen'"),
        (["--sky-option", "link=3"], "Did you mean 'linke'"),
        (["--sky", "ashrae2013"], "tau_b"),
        (["--surface", "35"], "TILT,AZIMUTH"),
        (["--surface", "200,0"], "tilt"),
        (["--height", "-1"], "--height"),
        (["--height", "nan"], "--height"),
        (["--albedo", "0,2"], "--albedo"),
        (["--reach", "50000"], "--reach (km)"),
        (["--quantity", "beam,beam"], "once"),
        (["--workers", "0"], "--workers"),
        (["--period", "2000/2025", "--by", "day"], "limit"),
        (["--azimuths", "100000"], "--azimuths"),
        (["--resolution", "0.001"], "limit"),
        (["--bounds", "1,2,3"], "--bounds"),
        (["--bounds", "1e5,1e5,2e5,2e5"], "off the DEM"),
        (["--route", "nowhere.gpkg"], "nowhere.gpkg"),
        (["--weather", "nowhere.epw"], "nowhere.epw"),
        (["--far-dem", "nowhere.tif"], "--far-dem"),
        (["--crs", "EPSG:1"], "--crs"),
        (["--z-unit", "yards"], "--z-unit"),
        (["--period", "2025-06-21T12:00Z", "--by", "day"], "whole days"),
        (["--water-option", "kd=1"], "--water-level"),
    ],
)
def test_bad_input_is_one_message_status_2_and_no_file(dem, tmp_path, arguments, cause):
    done = run("map", dem, "-o", tmp_path / "m.tif", *arguments)
    assert done.exit_code == 2 and cause in done.stderr and done.stderr.count("Error:") == 1
    assert not names(tmp_path)


def test_nothing_is_replaced_unasked_and_an_input_never(dem, tmp_path):
    (tmp_path / "m.tif").write_text("earlier")
    (tmp_path / "m.tif.aux.xml").write_text("stale statistics")
    done = run("map", dem, "-o", tmp_path / "m.tif", *DAY)
    assert (
        done.exit_code == 2 and "--overwrite" in done.stderr and (tmp_path / "m.tif").read_text() == "earlier"
    )
    assert run("map", dem, "-o", tmp_path / "m.tif", "--overwrite", *DAY).exit_code == 0
    assert names(tmp_path) == ["m.qml", "m.study.toml", "m.tif"]
    before = dem.read_bytes()
    done = run("map", dem.parent, "-o", dem, "--overwrite", *DAY)
    assert done.exit_code == 2 and "also an input" in done.stderr and dem.read_bytes() == before


@pytest.mark.skipif(os.name != "posix", reason="signals")
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
def test_stopped_run_harms_nothing_and_resumes_to_the_unbroken_result(dem, tmp_path, stop):
    dem, out = Path(shutil.copy(dem, tmp_path)), tmp_path / "out/m.tif"
    arguments = ["map", str(dem), "-o", str(out), "--overwrite", "--chunk-size", "16", *DAY]
    assert run("map", dem, "-o", tmp_path / "unbroken.tif", *DAY).exit_code == 0
    out.parent.mkdir()
    out.write_text("earlier")
    with subprocess.Popen(
        [sys.executable, "-m", "solargis", *arguments],
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"SOLARGIS_PROGRESS": "1"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        next(line for line in child.stderr if line.startswith("Progress: 40"))
        child.send_signal(getattr(signal, stop))
        assert "Traceback" not in child.stderr.read() and child.wait() != 0
    assert out.read_text() == "earlier" and list(out.parent.rglob("*.tif")) == [out]

    refused = run(*arguments, "--resume", "--height", "2")
    assert refused.exit_code == 2 and "--height changed" in refused.stderr
    stamp = dem.stat().st_mtime_ns
    os.utime(dem, ns=(stamp, stamp + 10**9))
    assert "d.tif changed" in run(*arguments, "--resume").stderr
    os.utime(dem, ns=(stamp, stamp))

    kept = {path: path.stat().st_mtime_ns for path in out.parent.rglob("*.chunk")}
    seen = []
    quietly(
        solargis.write_map,
        str(dem),
        out,
        period=DAY[1],
        chunk_size=16,
        overwrite=True,
        resume=True,
        progress=lambda share: seen.append(
            all(path.stat().st_mtime_ns == time for path, time in kept.items())
        ),
    )
    assert len(kept) > 50 and all(seen) and names(out.parent) == ["m.qml", "m.study.toml", "m.tif"]
    np.testing.assert_array_equal(read(out), read(tmp_path / "unbroken.tif"))


@pytest.mark.skipif(os.name != "posix", reason="file size limit")
@pytest.mark.parametrize("limit", [10_000, 150_000])  # within a chunk, and within the final file
def test_full_disk_leaves_the_earlier_result(dem, tmp_path, process, limit):
    import resource

    (tmp_path / "m.tif").write_text("earlier")
    done = process(
        "map",
        dem,
        "-o",
        tmp_path / "m.tif",
        "--overwrite",
        "--chunk-size",
        "128",
        *DAY,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert done.returncode == 1 and "Traceback" not in done.stderr and "has a fault" not in done.stderr
    assert (tmp_path / "m.tif").read_text() == "earlier" and list(tmp_path.rglob("*.tif")) == [
        tmp_path / "m.tif"
    ]


def test_kernels_compile_without_a_writable_cache(monkeypatch):
    from numba.core import caching

    from solargis._core.jit import kernel

    def refuse(_):
        raise PermissionError(errno.EROFS, "read-only")

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)

    def double(x):
        return 2 * x

    assert kernel(double)(21) == 42


def test_help_and_a_plain_map_import_only_what_they_need(dem, tmp_path):
    def imported(*arguments):
        done = subprocess.run(
            [sys.executable, "-X", "importtime", "-m", "solargis", *map(str, arguments)],
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0
        return {line.split("|")[-1].strip() for line in done.stderr.splitlines()}

    assert "click" in imported("--help") and "numpy" not in imported("--help") | imported("map", "--help")
    assert not {"richdem", "xarray", "matplotlib", "geopandas", "distributed"} & imported(
        "map", dem, "-o", tmp_path / "m.tif", *DAY
    )


def test_check_says_what_it_understood_and_writes_nothing(dem, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "towers.csv").write_text("lat,lon\n47.0,8.0\n47.0,8.036\n")  # half of it east of the DEM
    done = run("check", dem, "--route", "towers.csv", "--by", "month")
    assert done.exit_code == 0 and names(tmp_path) == ["towers.csv"]
    assert all(
        word in done.stdout for word in ("1 tile", "30 x 30 m", "12 bands", "Time:", "Memory:", "Disk:")
    )
    found = quietly(solargis.check_inputs, dem, route="towers.csv")
    assert found.on_dem == pytest.approx(0.5, abs=0.05) and found.terrain_to_reach == 0
    assert found.cells == pytest.approx((1350 * 500 + np.pi * 250**2 / 2) / 900, rel=0.05)
    assert "lies off the DEM" in done.stderr
