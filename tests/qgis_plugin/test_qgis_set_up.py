"""Set up solargis, from the plugin's ZIP in a clean profile of a real QGIS."""

import base64
import hashlib
import io
import json
import os
import shutil
import subprocess
import sys
import zipfile
from email.parser import BytesParser
from pathlib import Path

import pytest
import rasterio
from qgis_support import SAMPLE, in_qgis, need_qgis, solargis

from solargis import __version__

# Plays Python, pip, uv and solargis, and notes how it was called.
STAND_IN = """#!{python} -S
import json, os, shutil, sys, time
words, case = sys.argv[1:], os.environ["CASE"]
with open({calls!r}, "a") as calls:
    print(json.dumps([case, *sys.argv, os.environ.get("UV_PYTHON_INSTALL_DIR")]), file=calls)

def become(path):
    os.makedirs(os.path.dirname(path))
    shutil.copy(sys.argv[0], path)

if "-c" in words:
    sys.exit(case == "wrong python")
elif "venv" in words:
    if case == "no download":
        sys.exit("error: Failed to download Python")
    become(words[-1] + "/bin/python")
elif words[-1] == "uv":
    become(words[-2].removeprefix("--target=") + "/bin/uv")
elif "pip" in words:
    print("Collecting numpy")
    time.sleep(60 if case == "cancel" else 0)
    sys.exit("ERROR: No matching distribution found for numpy" if case.startswith("offline") else 0)
elif "--version" in words or "ensurepip" in words:
    print("solargis, version {version}")
else:
    with open(words[-1].removeprefix("--output="), "w") as day:
        day.write("ncols 1\\nnrows 1\\nxllcorner 0\\nyllcorner 0\\ncellsize 1\\n")
        day.write("0\\n" if case == "broken" else "12\\n")
"""


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    path = tmp_path_factory.mktemp("zip") / "plugin.zip"
    solargis("qgis", "zip", "-o", path)
    return path


def without_solargis(*more):
    """Return a PATH that has no solargis."""
    folders = [each for each in os.get_exec_path() if not shutil.which("solargis", path=each)]
    return {"PATH": os.pathsep.join([*map(str, more), *folders])}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    need_qgis()
    return tmp_path_factory.mktemp("set up")


@pytest.fixture(scope="module")
def seen(folder, archive):
    script = STAND_IN.format(python=sys.executable, calls=str(folder / "calls"), version=__version__)
    (stand_in := folder / "python").write_text(script)
    stand_in.chmod(0o755)
    named = ("set_up", {"AGREE": True, "PYTHON": stand_in})
    runs = {
        "before": ("check_installation", {}),
        "unasked": ("set_up", {"PYTHON": stand_in}),
        "no python": ("set_up", {"AGREE": True, "GET_PYTHON": False}),
        "no download": ("set_up", {"AGREE": True}),
        **dict.fromkeys(("wrong python", "offline", "cancel", "broken", "first", "offline again"), named),
        "after": ("check_installation", {}),
        "by uv": ("set_up", {"AGREE": True}),
    }
    variables = without_solargis() | {"HOME": str(folder)}
    return in_qgis("set_up.py", folder, variables, archive=archive, runs=runs, stand_in=stand_in)


def calls(folder, case):
    rows = map(json.loads, (folder / "calls").read_text().splitlines())
    return [row[1:] for row in rows if row[0] == case]


def test_a_new_user_is_sent_to_the_set_up_and_not_to_a_terminal(seen):
    assert "Run 'Set up solargis'" in seen["before"]["error"]


def test_nothing_runs_until_the_user_agrees(seen, folder):
    assert "tick 'Yes, download" in seen["unasked"]["error"]
    assert calls(folder, "unasked") == []
    assert calls(folder, "no python") == []


@pytest.mark.parametrize(
    ("case", "cause", "way_on"),
    [
        ("no python", "No Python 3.14 was found", "python.org"),
        ("no download", "Failed to download Python", "python.org"),
        ("wrong python", "is not a 64-bit Python 3.14", "python.org"),
        ("offline", "No matching distribution found for numpy", "proxy"),
        ("broken", "came out as 0 hours", "Set up solargis"),
        ("cancel", "Cancelled", ""),
    ],
)
def test_a_failure_names_its_cause_and_leaves_nothing(seen, case, cause, way_on):
    assert cause in seen[case]["error"]
    assert way_on in seen[case]["error"]
    assert seen[case]["left"] == []


def test_a_failed_second_set_up_leaves_the_first_in_use(seen):
    assert seen["offline again"]["left"] == seen["first"]["left"]
    assert seen["after"]["results"] == {"VERSION": __version__}


def test_a_second_set_up_replaces_the_first(seen):
    assert len(seen["by uv"]["left"]) == 2  # the record and one environment
    assert seen["by uv"]["left"] != seen["first"]["left"]


def test_all_that_is_installed_goes_into_the_private_folder(seen, folder):
    private = str(folder / "data/solargis/qgis")
    get_uv, venv, _, install, *_ = calls(folder, "by uv")
    assert get_uv[-3].startswith(f"--target={private}")
    assert all(word.startswith(private) for word in (venv[0], venv[-2], venv[-1], install[0]))
    assert install[-2].endswith(f"solargis-{__version__}-py3-none-any.whl")


def test_the_wheel_holds_the_package_with_its_data_and_a_true_record(archive):
    with zipfile.ZipFile(archive) as plugin:
        wheel = zipfile.ZipFile(io.BytesIO(plugin.read(next(n for n in plugin.namelist() if ".whl" in n))))
    names, info = wheel.namelist(), f"solargis-{__version__}.dist-info"
    assert {"solargis/cli/main.py", "solargis/qgis_plugin/icon.svg", "solargis/sample_data/line.geojson"} < {
        *names
    }
    assert not [name for name in names if "__pycache__" in name]
    assert "numpy" in str(BytesParser().parsebytes(wheel.read(f"{info}/METADATA")).get_all("Requires-Dist"))
    record = dict(row.split(",")[:2] for row in wheel.read(f"{info}/RECORD").decode().splitlines())
    assert list(record) == names
    for name in names[:-1]:
        digest = base64.urlsafe_b64decode(record[name].removeprefix("sha256=") + "=")
        assert digest == hashlib.sha256(wheel.read(name)).digest()


def test_the_plugin_looks_for_the_python_of_the_project():
    source = (SAMPLE.parent / "solargis/qgis_plugin/environment.py").read_text(encoding="utf-8")
    assert f'PYTHON = "{(SAMPLE.parent / ".python-version").read_text().strip()}"' in source


@pytest.mark.slow
def test_the_zip_alone_leads_to_a_map(tmp_path, archive):
    """With the real pip, which takes the libraries from the index that it is set to use."""
    need_qgis()
    probe = [sys.executable, "-m", "pip", "download", "--no-deps", "--retries=0", "-d", tmp_path, "click"]
    if subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("pip reaches no package index")
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/python3.14").symlink_to(Path(sys.executable).resolve())
    tile = SAMPLE / "dem/jacksboro_nw.tif"
    day = {"DEM": [tile], "PERIOD": "2025-03-20", "QUANTITY": [4], "REACH": 0, "OUTPUT": tmp_path / "a.tif"}
    runs = {"set up": ("set_up", {"AGREE": True, "GET_PYTHON": False}), "map": ("map", day)}
    seen = in_qgis("set_up.py", tmp_path, without_solargis(tmp_path / "bin"), archive=archive, runs=runs)
    assert seen["on the path"] is None
    assert seen["set up"].get("error") is None
    assert len(set(seen["set up"]["progress"])) > 20
    assert seen["map"]["command"].startswith(str(tmp_path / "data/solargis/qgis"))
    with rasterio.open(seen["map"]["results"]["OUTPUT"]) as raster:
        assert raster.read(1, masked=True).max() == pytest.approx(12, abs=0.3)
    shutil.rmtree(tmp_path / "data")  # about 1 GB
