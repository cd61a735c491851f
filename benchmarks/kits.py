"""Measure the advice on Andorra's lines: its time, whether a constraint beats it, and the map of loads.

python benchmarks/kits.py time RELEASE_FOLDER | constraints | load-map
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from solargis.corridor.plan import plan_study
from solargis.corridor.study import run_study
from solargis.corridor.survey import survey_corridor
from solargis.devices.max_load import load_map
from solargis.offgrid.kits import size_of
from solargis.options.commands import CorridorRun
from solargis.towers.columns import MONTH_COLUMNS

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("SOLARGIS_TEST_DATA", ROOT.parent / "shared")) / "data"
TILES = [DATA / "dem/N42E001.hgt.zip", DATA / "dem/N41E001.hgt.zip"]
LINE, LINES = DATA / "routes/andorra_150kv.geojson", DATA / "routes/andorra_power.gpkg"
STUDY = {"weather": DATA / "weather/pvgis_tmy_45N_8E.csv", "height": 12, "load": 2, "workers": 1}


def plan_of(route: Path, **options: object):
    return plan_study(CorridorRun(TILES, route, **STUDY | options))[1]


def command_seconds(source: Path, route: Path) -> float:
    """Return the CPU time of the whole command, with its rasters and report."""
    flags = [f"--{name}={value}" for name, value in STUDY.items()]
    with tempfile.TemporaryDirectory() as folder:
        before = os.times()
        command = [
            sys.executable,
            "-m",
            "solargis",
            "corridor",
            *TILES,
            "--route",
            route,
            *flags,
            "-o",
            "out",
        ]
        environment = os.environ | {"PYTHONPATH": str(source)}
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return sum(os.times()[2:4]) - sum(before[2:4])


def timing(release: str) -> None:
    """The study of 873 towers against an earlier release's, and a further variant against the study."""
    seconds = []
    for source in (Path(release), ROOT):
        command_seconds(source, DATA / "routes/andorra_track.gpx")  # compiles the kernels
        seconds.append(command_seconds(source, LINES))
    print(f"the release {seconds[0]:.1f} s, this one {seconds[1]:.1f} s: {seconds[1] / seconds[0]:.2f} times")
    plan = plan_of(LINES)
    survey = survey_corridor(plan, 1, lambda share: None, None)
    variant = replace(plan, requirements=plan_of(LINES, load=1.5).requirements)
    start = time.process_time()
    run_study(variant, 1, survey=survey)
    print(f"a variant of the load: {(time.process_time() - start) / seconds[1]:.2f} of the study")


def constraints() -> None:
    """Each tower's own least kit under a constraint, and the whole order, against the free choice."""

    def sizes(**options: object) -> tuple[pd.Series, float]:
        plan = plan_of(LINE, reach=20, **options)
        ordered = run_study(plan, 1)
        # Without a device, a tower keeps its own least kit.
        one_device = replace(plan, requirements=replace(plan.requirements, every_km=1000))
        tables = run_study(one_device, 1, survey=ordered.survey).towers, ordered.towers
        own, order = (size_of(table["fit_panel_wp"], table["fit_battery_wh"]) for table in tables)
        return own, order.sum()

    for snow in ({}, {"snow_days": 0}):
        free, order = sizes(**snow)
        for constraint in ({"tilt": 45}, {"tilt": 75}, {"faces": True}, {"azimuth": 180}):
            own, total = sizes(**snow, **constraint)
            beaten = np.count_nonzero(own < 0.97 * free)
            print(
                f"{snow | constraint}: over 3 % smaller at {beaten} towers; order {total / order:.3f} times"
            )


def loads() -> None:
    """The map of loads, calibrated on every fifth tower, against the simulation at the others."""
    for kit in ({"panel": 40, "battery": 600}, {"max_panel": 100, "max_weight": 40}):
        results = run_study(plan_of(LINE, reach=20, **kit), 1)
        towers = results.towers
        others = towers[towers.index % 5 > 0]
        mapped = load_map(towers[::5], results.sizing)(
            others[MONTH_COLUMNS].to_numpy().T, others["ground_m"].to_numpy()
        )
        error = np.abs(mapped / others["max_load_w"] - 1)
        print(f"{kit}: within 10 % at {(error <= 0.1).mean():.0%} of the others; at worst {error.max():.0%}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"time": timing, "constraints": constraints, "load-map": loads}[sys.argv[1]](*sys.argv[2:])
