"""`solargis run`, and the study file that each run saves."""

import shutil

import numpy as np
import pytest
from terrains import local, read, rugged, run

STUDY = """version = 1
command = "map"
dem = ["données/d.tif"]
output = "out/m.tif"
period = 2025-03-01
surface = [35, 170.5]
per_day = true

[sky_option]
linke = 3.5
"""


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    dem = local(folder / "données/d.tif", rugged((30, 30)))
    arguments = ["--period", "2025-03-01", "--surface", "35,170.5", "--per-day", "--sky-option", "linke=3.5"]
    assert run("map", dem, "-o", folder / "out/m.tif", *arguments).exit_code == 0
    return folder


@pytest.fixture
def folder(expected, tmp_path):
    shutil.copytree(expected / "données", tmp_path / "données")
    return tmp_path


@pytest.mark.parametrize(
    "data",
    [
        STUDY.encode(),
        STUDY.encode("utf-8-sig"),
        STUDY.encode("utf-16"),
        STUDY.encode("cp1252"),
        STUDY.replace("\n", "\r\n").encode(),
        STUDY.replace("per_day", "Per-Day").replace('"map"', '"Map"').encode(),
        STUDY.replace('"données/d.tif"', "'données\\d.tif'").encode(),
    ],
)
def test_study_equals_the_command_however_it_is_saved(expected, folder, data):
    (folder / "s.toml").write_bytes(data)
    assert run("run", folder / "s.toml").exit_code == 0
    np.testing.assert_array_equal(read(folder / "out/m.tif"), read(expected / "out/m.tif"))


def test_saved_study_repeats_the_run_after_a_move(expected, tmp_path):
    moved = shutil.copytree(expected, tmp_path / "moved")
    assert "--overwrite" in run("run", moved / "out/m.study.toml").stderr
    (moved / "out/m.tif").unlink()
    assert run("run", moved / "out/m.study.toml", "--overwrite").exit_code == 0
    np.testing.assert_array_equal(read(moved / "out/m.tif"), read(expected / "out/m.tif"))
    assert (moved / "out/m.study.toml").read_text("utf-8") == (expected / "out/m.study.toml").read_text(
        "utf-8"
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("period", "peroid", "Did you mean 'period'"),
        ("version = 1", "", "'version'"),
        ("version = 1", "version = 2", "'version'"),
        ('"map"', '"qgis"', "command"),
        ('output = "out/m.tif"', "", "'output'"),
        ("true", '"yes"', "'per_day'"),
        ("170.5]", "170,5]", "'surface'"),
        ("3.5", "3,5", "line 10"),
        ("per_day = true", 'scheduler = "tcp://127.0.0.1:1"', "'scheduler'"),
        ("données/d.tif", "data\\tiles", "control character"),
        ("35, 170.5", "[1], [2]", "'surface'"),
        ("out/m.tif", "s.tif", "would be replaced"),
    ],
)
def test_errors_name_the_key(folder, old, new, cause):
    (folder / "s.study.toml").write_text(STUDY.replace(old, new), "utf-8")
    done = run("run", folder / "s.study.toml", "--overwrite")
    assert done.exit_code == 2 and cause in done.stderr and not (folder / "out").exists()


def test_any_flag_replaces_the_file_s_value(folder):
    (folder / "s.toml").write_text(STUDY, "utf-8")
    changes = ["--surface", "80,100", "--height", "30", "--sky-option", "cloud_factor=0.5"]
    assert run("run", *changes[:2], folder / "s.toml", *changes[2:]).exit_code == 0
    kept = ["--period", "2025-03-01", "--per-day", "--sky-option", "linke=3.5"]
    assert run("map", folder / "données/d.tif", *kept, *changes, "-o", folder / "direct.tif").exit_code == 0
    np.testing.assert_array_equal(read(folder / "out/m.tif"), read(folder / "direct.tif"))


def test_a_flag_of_another_command_is_refused(folder):
    (folder / "s.toml").write_text(STUDY, "utf-8")
    done = run("run", folder / "s.toml", "--load", 2)
    assert done.exit_code == 2
    assert "--load is not an option" in done.stderr
