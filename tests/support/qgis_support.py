"""Run the scripts of `in_qgis/` in the Python that has QGIS."""

import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import pvlib
import pytest
from click.testing import CliRunner

from solargis.cli.main import cli

SAMPLE = Path(__file__).resolve().parents[2] / "sample_data"
SCRIPTS = Path(__file__).parent / "in_qgis"
WEATHER = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"


def solargis(*arguments, status=0):
    result = CliRunner().invoke(cli, [str(argument) for argument in arguments])
    assert result.exit_code == status, result.output
    return result.output


@cache
def _qgis_python():
    for python in filter(None, (os.environ.get("SOLARGIS_QGIS_PYTHON"), "/usr/bin/python3", sys.executable)):
        probe = [python, "-c", "import qgis.core"]
        if os.path.exists(python) and not subprocess.run(probe, capture_output=True).returncode:
            return python
    return None


def need_qgis():
    if not _qgis_python():
        pytest.skip("no Python with qgis.core; name one in $SOLARGIS_QGIS_PYTHON")


def in_qgis(script, folder, variables=None, **given):
    """Return what a script saw. Its QGIS has a profile of its own, in `folder`."""
    seen = folder / "seen.json"
    environment = {"QT_QPA_PLATFORM": "offscreen", "QGIS_CUSTOM_CONFIG_PATH": str(folder / "settings")}
    environment |= {"XDG_DATA_HOME": str(folder / "data"), **(variables or {})}
    result = subprocess.run(
        [_qgis_python(), "-B", SCRIPTS / script, json.dumps(given, default=str), seen],
        env=os.environ | environment,
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=1200,
    )
    assert seen.exists(), result.stderr
    return json.loads(seen.read_text())
