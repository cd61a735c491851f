"""DEMs by URL: a server's failure is told by its status, and no key or password gets out."""

import logging
import socket
import subprocess
import sys
import traceback
import zipfile
from pathlib import Path

import failing_server
import numpy as np
import pytest
import rasterio.shutil
from dem_samples import CORNER, CRS, HEIGHTS, check, labelled, pack, write_points
from failing_server import SECRET
from terrains import rugged, run, write

from solargis import InputError
from solargis._core.grid import Window
from solargis.errors import without_secrets
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.http import PAUSES_S

LARGE = rugged((512, 512), relief_m=20).astype(np.float32)


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    write(folder / "large.tif", LARGE, CORNER, CRS, driver="COG", blocksize=128, compress="none")
    fine = write(folder / "whole.tif", np.tile(LARGE, (3, 3)), CORNER, CRS)
    blocks = {"tiled": True, "blockxsize": 16, "blockysize": 16, "copy_src_overviews": True}
    rasterio.shutil.copy(fine, folder / "fine.tif", driver="GTiff", **blocks)
    write(folder / "plain.tif", LARGE, CORNER, CRS, unit="m")  # with its directory at its end
    pack(folder / "small.tif.gz", [write(folder / "small.tif", HEIGHTS, CORNER, CRS)])
    write(folder / "bare.tif", HEIGHTS, CORNER, None)
    labelled().sortby("y").to_netcdf(folder / "small.nc", engine="scipy")
    write_points(folder / "small.xyz")
    (folder / "page.tif").write_text("<html>Sign in</html>")
    with subprocess.Popen(
        [sys.executable, failing_server.__file__, folder], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as server:
        yield f"127.0.0.1:{int(server.stdout.readline())}"
        server.terminate()


def spellings(host, path):
    return [f"http://{host}/{path}?se=2031&sig={SECRET}", f"http://me:{SECRET}@{host}/{path}"]


def refusal(url, caplog, capfd):
    with caplog.at_level(logging.DEBUG), pytest.raises(InputError) as caught:
        mosaic = Mosaic(url)
        mosaic.read(mosaic.grid())
    told = "".join(traceback.format_exception(caught.value)) + caplog.text + "".join(capfd.readouterr())
    assert SECRET not in told
    return str(caught.value)


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("403/0/999/large.tif", "403 Forbidden"),
        ("403/300000/999/large.tif", "403 Forbidden"),
        ("403/300000/999/plain.tif", "403 Forbidden"),
        ("403/0/0/missing.tif", "404 Not Found"),
        ("403/0/0/page.tif", "web page"),
        ("403/0/0/bare.tif", "no coordinate reference system"),
        ("200/0/0/large.tif", "does not send ranges"),
    ],
)
def test_failure_is_named_without_the_secret(host, caplog, capfd, path, cause):
    for url in spellings(host, path):
        assert cause in refusal(url, caplog, capfd)


@pytest.mark.parametrize("offset", [0, 300_000])
def test_lasting_503_is_named(host, caplog, capfd, monkeypatch, offset):
    pauses = []
    monkeypatch.setattr("solargis.inputs.http.random.uniform", lambda *_: pauses.append(1) or 0)
    for url in spellings(host, f"503/{offset}/999/large.tif"):
        assert "503 Service Unavailable" in refusal(url, caplog, capfd)
    assert len(pauses) == 2 * len(PAUSES_S)  # at each address, only the first request to fail waits


@pytest.mark.parametrize(
    "path", ["503/300000/2/large.tif", "503/0/3/large.tif", "403/17000/1/fine.tif", "403/0/0/plain.tif"]
)
def test_passing_fault_is_ridden_out(host, path):
    """The offsets of many blocks take requests of their own, whose failure GDAL would read as zeros."""
    mosaic = Mosaic(spellings(host, path)[0])
    rows = 1270 if "fine" in path else 500
    np.testing.assert_array_equal(
        mosaic.read(mosaic.grid().cut(Window(rows, 0, 8, 8))), LARGE[rows % 512 :][:8, :8]
    )


def test_other_faults_of_a_url_keep_its_secret(host, caplog, capfd):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = spellings(f"127.0.0.1:{deaf.getsockname()[1]}", "a.tif")[1]
        assert "cannot be reached" in refusal(url, caplog, capfd)
    url = spellings(host, "403/0/0/small.tif")[1]
    for wrong in (
        url.replace("http", "ftp"),
        Path(url),
        url.replace(SECRET, f"{SECRET}/x"),
        f"/vsicurl/{url}",
    ):
        assert "URL" in refusal(wrong, caplog, capfd)


@pytest.mark.parametrize("name", ["small.tif.gz", "small.nc", "small.xyz"])
def test_other_formats_by_url(host, name):
    for url in spellings(host, f"403/0/0/{name}"):
        check(url, crs=CRS)


def test_no_output_of_a_study_holds_a_secret(host, tmp_path):
    dem, far = spellings(host, "403/0/0/small.tif")
    (tmp_path / "t.csv").write_text("lon,lat\n7.855,51.2645\n7.857,51.2645\n")
    options = [
        "--route",
        tmp_path / "t.csv",
        "--surface",
        "horizontal",
        "--reach",
        "1",
        "--workers",
        "1",
        "-v",
    ]
    done = run("corridor", dem, "--far-dem", far, *options, "-o", tmp_path / "out")
    assert done.exit_code == 0 and SECRET not in done.output
    contents = {file.name: file.read_bytes() for file in (tmp_path / "out").rglob("*") if file.is_file()}
    with zipfile.ZipFile(tmp_path / "out/study.qgz") as project:
        contents |= {name: project.read(name) for name in project.namelist()}
    assert b"small.tif" in contents["study.toml"] and b"small.tif" in contents["report.html"]
    assert not [name for name, content in contents.items() if SECRET.encode() in content]


@pytest.mark.parametrize(
    "url",
    [
        "u:KEY@h/a.tif",
        "h/a.tif?k=KEY",
        "u:K@EY@h/a.tif",
        "u:K/EY@h/a.tif",
        "h/a.tif?k=K'EY&to=a@b",
        "KEY@h/a.tif?k=KEY",
    ],
)
def test_secrets_are_cut_from_a_text(url):
    assert without_secrets(f"At 'https://{url}', it failed.") == "At 'https://h/a.tif', it failed."
