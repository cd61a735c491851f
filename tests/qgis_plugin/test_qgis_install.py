"""`solargis qgis install` and `zip`, and what the plugin's source may use. No QGIS is needed."""

import ast
import configparser
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from qgis_support import solargis

from solargis import __version__, qgis_plugin

PLUGIN = "python/plugins/solargis_processing"
LINUX = ".local/share/QGIS"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("APPDATA", str(tmp_path / "Roaming"))
    monkeypatch.delenv("XDG_DATA_HOME", raising=False)
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize(
    ("platform", "data", "maker"),
    [
        ("linux", ".local/share", "QGIS"),
        ("darwin", "Library/Application Support", "qgis.org"),
        ("win32", "Roaming", "QGIS"),
    ],
)
def test_install_goes_into_the_profile_of_each_system(home, monkeypatch, platform, data, maker):
    monkeypatch.setattr(sys, "platform", platform)
    solargis("qgis", "install")
    for name in ("QGIS3", "QGIS4"):
        profile = home / data / f"QGIS/{name}/profiles/default"
        assert (profile / PLUGIN / "provider.py").is_file()
        assert (profile / maker / f"{name}.ini").read_text() == "[PythonPlugins]\nsolargis_processing=true\n"


def test_qgis_4_that_has_never_run_will_find_the_plugin(home):
    """It takes over the settings of the profile of its name in QGIS 3, but no plugin."""
    three, four = (home / LINUX / f"QGIS{major}/profiles" for major in (3, 4))
    choice = write(three / "profiles.ini", b"[core]\nlastProfile=work\n")
    for name in ("default", "work"):
        write(three / name / "QGIS/QGIS3.ini", b"")
    solargis("qgis", "install")
    assert {path.parents[3] for path in home.rglob("engine.json")} == {three / "work", four / "work"}
    assert (four / "default").is_dir() and (four / "profiles.ini").read_bytes() == choice.read_bytes()


def test_recorded_engine_runs_beside_a_folder_of_its_name(home):
    solargis("qgis", "install")
    write(home / "solargis/__init__.py", b"raise SystemExit(9)")
    command = json.loads(next(home.rglob("engine.json")).read_text())["command"]
    assert __version__ in subprocess.check_output([*command, "--version"], text=True)


def test_install_serves_the_last_used_profile_of_qgis_3_and_4(home):
    three, four = (home / LINUX / f"QGIS{major}/profiles" for major in (3, 4))
    write(three / "profiles.ini", b"[core]\ndefaultProfile=default\nlastProfile=work\n")
    for settings in (
        three / "default/QGIS/QGIS3.ini",
        three / "work/QGIS/QGIS3.ini",
        four / "default/QGIS/QGIS4.ini",
    ):
        write(settings, b"")
    solargis("qgis", "install")
    assert {path.parents[3] for path in home.rglob("engine.json")} == {three / "work", four / "default"}
    solargis("qgis", "install", "--profile", "default")
    assert (three / "default" / PLUGIN).is_dir()


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (
            b"[UI]\nA\\b=@ByteArray(%\\0\xe9)",
            b"[UI]\nA\\b=@ByteArray(%\\0\xe9)\n[PythonPlugins]\nsolargis_processing=true\n",
        ),
        (
            b"[PythonPlugins]\r\ndb=true\r\nsolargis_processing=false\r\n\r\n[UI]\r\nsolargis_processing=1\r\n",
            b"[PythonPlugins]\r\nsolargis_processing=true\r\ndb=true\r\n\r\n[UI]\r\nsolargis_processing=1\r\n",
        ),
    ],
)
def test_install_changes_one_line_of_the_settings(home, before, after):
    settings = write(home / LINUX / "QGIS3/profiles/default/QGIS/QGIS3.ini", before)
    for _ in range(2):
        solargis("qgis", "install")
        assert settings.read_bytes() == after


def test_another_version_is_replaced_only_when_asked(home):
    old = write(home / LINUX / "QGIS3/profiles/default" / PLUGIN / "old.py", b"")
    assert "--overwrite" in solargis("qgis", "install", status=2) and old.exists()
    solargis("qgis", "install", "--overwrite")
    assert not old.exists() and list(old.parents[1].iterdir()) == [old.parent]


@pytest.mark.parametrize(
    ("profile", "message"), [("wrok", "no profile 'wrok'"), ("./", "not a QGIS profile")]
)
def test_a_wrong_profile_is_refused(home, profile, message):
    assert message in solargis("qgis", "install", "--profile", profile, status=2)
    assert not list(home.iterdir())


def test_zip_holds_one_plugin_folder_and_no_path_of_this_computer(home):
    solargis("qgis", "zip")
    with zipfile.ZipFile(home / "solargis_processing.zip") as archive:
        names, metadata = archive.namelist(), configparser.ConfigParser()
        metadata.read_string(archive.read("solargis_processing/metadata.txt").decode())
    assert {name.partition("/")[0] for name in names} == {"solargis_processing"}
    assert "solargis_processing/__init__.py" in names and not any("engine.json" in name for name in names)
    assert metadata["general"]["version"] == __version__
    assert "exists already" in solargis("qgis", "zip", status=2)
    assert "must end in .zip" in solargis("qgis", "zip", "-o", "plugin.tar", status=2)
    solargis("qgis", "zip", "--overwrite")


@pytest.mark.parametrize(
    "path", sorted(Path(qgis_plugin.__file__).parent.glob("*.py")), ids=lambda path: path.name
)
def test_plugin_is_python_3_9_and_imports_only_qgis_and_the_standard_library(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 9))):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            assert node.level <= 1
            names = [] if node.level else [node.module]
        assert {name.partition(".")[0] for name in names} <= sys.stdlib_module_names | {"qgis", "processing"}
