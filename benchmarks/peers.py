"""Timed runs of solargis and of its peers: GRASS, SAGA and topocalc."""

import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import rasterio

WORK = Path(__file__).parent / "work"


@dataclass(frozen=True)
class Run:
    seconds: float  # on the wall, for the whole process
    megabytes: float  # at its peak
    output: str = ""
    spread: tuple[float, float] | None = None  # the seconds of the quickest and the slowest of several


# A child's peak memory counts its parent's, so a small process starts and measures each command.
_STOPWATCH = """
import os, sys, time
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(sys.argv[1])])
start = time.perf_counter()
child = os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, 2, 1)])
_, status, usage = os.wait4(child, 0)
print(status, time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6)
"""


def timed(*command: object, cores: int = 1) -> Run:
    """Run a command on so many cores."""
    words = [str(part) for part in command]
    done = subprocess.run(
        [sys.executable, "-c", _STOPWATCH, str(cores), *words],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    if not done.stdout.startswith("0 "):
        raise SystemExit(f"{' '.join(words)} failed:\n{done.stderr}")
    _, seconds, megabytes = map(float, done.stdout.split())
    return Run(seconds, megabytes, done.stderr)


def in_turns(rounds: int, *contenders: Callable[[], Run]) -> list[Run]:
    """Run each in turn, so that all meet the machine's changing speed alike, and return each one's median."""
    medians = []
    for runs in zip(*([contender() for contender in contenders] for _ in range(rounds)), strict=True):
        ranked = sorted(runs, key=lambda run: run.seconds)
        peak, spread = max(run.megabytes for run in runs), (ranked[0].seconds, ranked[-1].seconds)
        medians.append(replace(ranked[rounds // 2], megabytes=peak, spread=spread))
    return medians


def solargis(command: str, *arguments: object, output: str = "out.tif", cores: int = 1) -> Run:
    program = Path(sys.executable).with_name("solargis")
    return timed(program, command, *arguments, "-o", WORK / output, "--overwrite", "-qq", cores=cores)


def band(path: Path) -> np.ndarray:
    with rasterio.open(path) as raster:
        return raster.read(1, masked=True).astype(float).filled(np.nan)


class Grass:
    """A location with a DEM, its slope and its aspect. Times leave out that work and GRASS's start-up."""

    def __init__(self, dem: Path) -> None:
        shutil.rmtree(WORK / "grass", ignore_errors=True)
        timed("grass", "-c", dem, WORK / "grass", "-e")
        self._start_up = 0.0
        self._start_up = self.run("g.version").seconds
        self.run("r.in.gdal", "-o", f"input={dem}", "output=dem")
        self.run("r.slope.aspect", "elevation=dem", "slope=slope", "aspect=aspect")

    def run(self, *command: str) -> Run:
        run = timed("grass", WORK / "grass/PERMANENT", "--exec", *command)
        return Run(run.seconds - self._start_up, run.megabytes)

    def read(self, name: str) -> np.ndarray:
        self.run(
            "r.out.gdal",
            f"input={name}",
            f"output={WORK / 'grass.tif'}",
            "--overwrite",
            "-c",
            "-f",
            "type=Float32",
        )
        return band(WORK / "grass.tif")

    def sun(self, day_of_year: int, *, stored: bool = False) -> Run:
        """One day at its default step of 30 minutes, into the maps `global` and `sunshine`."""
        return self.run(
            "r.sun",
            "elevation=dem",
            "slope=slope",
            "aspect=aspect",
            f"day={day_of_year}",
            "glob_rad=global",
            "insol_time=sunshine",
            "nprocs=1",
            "--overwrite",
            *(["horizon_basename=horizon", "horizon_step=15"] * stored),
        )

    def horizons(self) -> Run:
        """24 maps in radians: `horizon_A`, A in degrees anticlockwise from grid east."""
        return self.run("r.horizon", "elevation=dem", "step=15", "output=horizon", "--overwrite")

    def level_horizons(self) -> None:
        """Raise negative horizons to 0. With them, r.sun loses hours of sun at the cells that have one."""
        for angle in range(0, 360, 15):
            self.run(
                "r.mapcalc", f"expression=horizon_{angle:03} = max(horizon_{angle:03}, 0)", "--overwrite"
            )


def saga_day(dem: Path) -> tuple[Run, np.ndarray]:
    """Return one day at 30-minute steps, and its sunshine. The day is today's: SAGA 8.5 ignores -DAY."""
    outputs = [
        part
        for name in ("DIRECT", "DIFFUS", "DURATION")
        for part in (f"-GRD_{name}", WORK / f"saga_{name}.sgrd")
    ]
    run = timed(
        "saga_cmd",
        "-c=1",
        "-f=s",
        "ta_lighting",
        2,
        "-GRD_DEM",
        dem,
        "-LOCATION",
        1,
        "-PERIOD",
        1,
        "-HOUR_STEP",
        0.5,
        *outputs,
    )
    return run, np.nan_to_num(band(WORK / "saga_DURATION.sdat"))


_TOPOCALC = """
import sys, time, numpy as np
from topocalc.horizon import horizon
dem, angles, start = np.load(sys.argv[1]), [], time.perf_counter()
for azimuth in sys.argv[3:]:
    angles.append(horizon(180 - float(azimuth), dem, float(sys.argv[2])))
print(time.perf_counter() - start)
np.save(sys.argv[1], np.degrees(np.arcsin(angles)))
"""


def topocalc(dem: Path, azimuths: list[int]) -> Run:
    """Time topocalc's horizon function alone. Its angles, at azimuths from grid north, go to topocalc.npy."""
    python = WORK / "topocalc/bin/python"
    if not (WORK / "topocalc/ready").exists():  # it builds only against numpy 1, and so on an older Python
        timed("python3.11", "-m", "venv", WORK / "topocalc")
        timed(python, "-m", "pip", "install", "numpy<2", "cython", "setuptools<80", "setuptools_scm", "wheel")
        timed(python, "-m", "pip", "install", "--no-build-isolation", "--no-deps", "topocalc")
        (WORK / "topocalc/ready").touch()
    np.save(WORK / "topocalc.npy", band(dem))
    with rasterio.open(dem) as raster:
        run = timed(python, "-c", _TOPOCALC, WORK / "topocalc.npy", raster.res[0], *azimuths)
    return Run(float(run.output.split()[-1]), run.megabytes)


def show(what: str, run: Run, note: str = "") -> Run:
    if run.spread:
        note = f"({run.spread[0]:.3g} to {run.spread[1]:.3g} s)  {note}"
    print(f"  {what:52}{run.seconds:9.2f} s{run.megabytes:8.0f} MB  {note}", flush=True)
    return run


def target(what: str, value: float, limit: float, *, least: bool = True) -> None:
    verdict = "holds" if (value >= limit if least else value <= limit) else "MISSED"
    print(
        f"> {what:52}{value:11,.{2 * (value < 100)}f}   {'at least' if least else 'at most'} "
        f"{limit:,g}: {verdict}",
        flush=True,
    )
