"""The worked studies, the demo, and the package as users install it."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from terrains import read, run

ROOT = Path(__file__).parents[2]
STUDIES = {
    "power_line": "towers.csv",
    "rival_routes": "lines.csv",
    "area_map": None,
    "wall_under_water": None,
}


def test_every_study_is_listed():
    assert {path.stem for path in (ROOT / "workflows").glob("*.toml")} == set(STUDIES)


@pytest.mark.parametrize(("name", "table"), STUDIES.items())
def test_worked_study(tmp_path, name, table):
    output = tmp_path / ("study" if table else "map.tif")
    done = run("run", ROOT / "workflows" / f"{name}.toml", "-o", output)
    assert done.exit_code == 0, done.stderr
    if table:
        assert len(pd.read_csv(output / table)) == {"towers.csv": 66, "lines.csv": 2}[table]
    values = read(output / "annual.tif" if table else output)[0]
    assert 0 <= np.nanmin(values) < np.nanmax(values)


def test_python_workflow():
    done = subprocess.run([sys.executable, ROOT / "workflows/python_api.py"], capture_output=True, text=True)
    assert done.returncode == 0 and "of 66 towers pass" in done.stdout and "best at tilt" in done.stdout, (
        done.stderr
    )


def test_demo_from_a_wheel_outside_the_checkout(tmp_path):
    build = pytest.importorskip("hatchling.builders.wheel")
    with zipfile.ZipFile(
        next(build.WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"]))
    ) as wheel:
        wheel.extractall(tmp_path / "site")
    script = "import solargis.cli.main as m; print(m.__file__); m.main()"
    done = subprocess.run(
        [sys.executable, "-c", script, "demo"], cwd=tmp_path, capture_output=True, text=True,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
    )  # fmt: skip
    assert done.returncode == 0 and done.stdout.startswith(str(tmp_path)) and "invented" in done.stdout, (
        done.stderr
    )
    written = {path.name for path in (tmp_path / "solargis-demo").iterdir()}
    assert {
        "annual.tif",
        "monthly.tif",
        "preview.png",
        "report.html",
        "study.qgz",
        "study.toml",
        "towers.gpkg",
    } <= written
    assert set(pd.read_csv(tmp_path / "solargis-demo/towers.csv").verdict) == {"pass", "fail"}
