"""The shared files on which a release misread the weather, each with its right result."""

import csv
import json
import re
import runpy

import pytest
from terrains import run

NAMES = (
    "fluxnet-TA_F grid-temperature-unit control-real-fahrenheit control-no-snow snow-era5-table-sf "
    "snow-unit-of-water snow-depth-unit snow-solaranywhere snow-column-dropped grid-snow-unit "
    "grid-height-unit grid-height-of-500hPa station-height-1.500 grid-clock grid-time-bounds "
    "grid-one-hour-a-day grid-packing-overflow grid-undeclared-fill grid-merra2 grid-column-option smet "
    "station-netcdf grid-noleap stations-in-one-table inmet-hour daymet"
)
# These hold no right value, so they are refused with their cause. A warning will not do for the others.
REFUSED = ("grid-one-hour-a-day", "grid-packing-overflow", "grid-noleap")


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES.split())
def test_a_case_gives_its_expected_value(shared, tmp_path, monkeypatch, name):
    folder = shared / "cases/weather-and-kits"
    case = next(case for case in runpy.run_path(str(folder / "check.py"))["CASES"] if case["name"] == name)
    monkeypatch.chdir(tmp_path)
    done = run(*(folder / word if (folder / word).is_file() else word for word in case["args"]))
    assert done.exit_code == (2 if name in REFUSED else 0), done.stderr
    if name in REFUSED:
        assert re.search(case["or_says"], done.stderr, re.IGNORECASE)
        return
    if case["args"][0] == "site":
        value = json.loads(done.stdout)["total"][case["field"]]
    else:
        with open("out/towers.csv", encoding="utf-8-sig") as file:
            value = next(csv.DictReader(file))[case["field"]]
    if isinstance(case["want"][0], str):
        assert value in case["want"]
    else:
        assert case["want"][0] <= float(value) <= case["want"][1]
