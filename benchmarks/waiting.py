"""Compiling and writing, as ratios in one run: `python benchmarks/waiting.py [demo] [writer]`.

The demo's times are on the wall and need two idle cores. The writer's are CPU seconds of one worker.
"""

import os
import sys
import tempfile
import time
import warnings
from pathlib import Path

from peers import timed

import solargis
from solargis.maps.jobs import map_job
from solargis.options.commands import LazyMap
from solargis.outputs import rounding

DATA = Path(os.environ.get("SOLARGIS_TEST_DATA", Path(__file__).resolve().parents[2] / "shared")) / "data"
TUJUNGA = DATA / "dem/srtm_bigtujunga30m_utm11.tif"


def demo(folder: Path) -> None:
    """The first demo, with no kernel in the cache, against the second."""
    command = ("env", f"NUMBA_CACHE_DIR={folder / 'kernels'}", sys.executable, "-m", "solargis", "demo")
    first, second = (timed(*command, "-o", folder / name, cores=2).seconds for name in ("first", "second"))
    print(f"first demo {first:.1f} s, second {second:.1f} s: {first / second:.1f} times")


def writer(folder: Path) -> None:
    """A year by day on Big Tujunga: computed alone, and written with and without rounding."""
    solargis.write_map(TUJUNGA, folder / "warm.tif", period="2025-12", by="day", reach=1)
    start = time.process_time()
    job = map_job(LazyMap(TUJUNGA, by="day"))
    for chunk in job.chunks():
        job.compute(chunk)
    computing = time.process_time() - start
    print(f"computing {computing:.1f} s")
    for name, limit in (("rounded", rounding._MOST_EXACT_PERIODS), ("exact", sys.maxsize)):
        rounding._MOST_EXACT_PERIODS, path, start = limit, folder / f"{name}.tif", time.process_time()
        solargis.write_map(TUJUNGA, path, by="day", workers=1)
        seconds = time.process_time() - start
        megabytes = path.stat().st_size / 1e6
        print(f"{name}: {seconds:.1f} s, {1 - computing / seconds:.0%} writing, {megabytes:.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", solargis.SolargisWarning)
    for part in sys.argv[1:] or ("demo", "writer"):
        with tempfile.TemporaryDirectory() as scratch:
            {"demo": demo, "writer": writer}[part](Path(scratch))
