"""The worked studies, the demo, and the package as users install it."""

import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest
from terrains import read, run

ROOT = Path(__file__).parents[2]
STUDIES = sorted((ROOT / "workflows").glob("*.toml"))


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES, ids=lambda path: path.stem)
def test_a_worked_study_runs_and_is_listed(tmp_path, study):
    keys = tomllib.loads(study.read_text("utf-8"))
    output = tmp_path / Path(keys["output"]).name
    done = run("run", study, "-o", output)
    assert done.exit_code == 0, done.stderr
    if keys["command"] == "zones":
        values = pyogrio.read_dataframe(output, layer="zones")["pv_usable_total_kwh"]
    else:
        values = read(output / "annual.tif" if output.is_dir() else output)
    assert 0 <= np.nanmin(values) < np.nanmax(values)
    assert study.name in (ROOT / "workflows/README.md").read_text("utf-8")


@pytest.mark.slow
def test_python_workflow():
    done = subprocess.run([sys.executable, ROOT / "workflows/python_api.py"], capture_output=True, text=True)
    assert done.returncode == 0 and "of 66 towers pass" in done.stdout and "best at tilt" in done.stdout, (
        done.stderr
    )


@pytest.mark.slow
def test_demo_from_a_wheel_outside_the_checkout(tmp_path):
    build = pytest.importorskip("hatchling.builders.wheel")
    with zipfile.ZipFile(
        next(build.WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"]))
    ) as wheel:
        wheel.extractall(tmp_path / "site")
    script = "import solargis.cli.main as m; print(m.__file__); m.main()"
    done = subprocess.run(
        [sys.executable, "-c", script, "demo"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
    )
    assert done.returncode == 0 and done.stdout.startswith(str(tmp_path)) and "invented" in done.stdout, (
        done.stderr
    )
    written = {path.name for path in (tmp_path / "solargis-demo").iterdir()}
    assert {
        "annual.tif",
        "december.tif",
        "monthly.tif",
        "preview.png",
        "report.html",
        "study.qgz",
        "study.toml",
        "towers.gpkg",
    } <= written
    assert pd.read_csv(tmp_path / "solargis-demo/lines.csv")["rank"].tolist() == [1, 2]
    assert pd.read_csv(tmp_path / "solargis-demo/devices.csv")["fit_kit"].notna().all()
    assert "pass" not in done.stdout
