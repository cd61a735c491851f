"""The time, memory and disk that a map will take, estimated from a small trial."""

import time
from dataclasses import replace

import numpy as np

from solargis._core.grid import Window
from solargis.engine.insolation import InsolationJob
from solargis.engine.job import Chunk

_START_UP_S = 2.5
_WRITE_S_PER_VALUE = 4e-8
_LIBRARIES_MB = 330
_CACHES_MB = 700  # terrain, sky tables and GDAL's blocks, when all are full
_COMPRESSED, _ROUNDED = 1.1, 0.6  # of 4 bytes a value, overviews included; maps of many periods are rounded


def estimate_cost(job: InsolationJob, workers: int) -> tuple[int, float, float, float, float]:
    """Return the cells, the seconds, and the megabytes of memory, of output and of scratch files."""
    sampled = job.windows[:: max(1, len(job.windows) // 40)]
    counts = [int(job.area.mask(window).sum()) for window in sampled]
    cells = int(np.mean(counts) * len(job.windows)) if counts else 0
    values, workers = cells * len(job.bands), min(workers, max(len(job.chunks()), 1))
    per_cell = _seconds_per_cell(job, sampled[int(np.argmax(counts))]) if cells else 0.0
    seconds = _START_UP_S + (per_cell * cells * len(job.groups) + _WRITE_S_PER_VALUE * values) / workers
    working_mb = job.chunk_size**2 * (3 * 4 * len(job.groups[0]) + 60) / 1e6 + 90
    memory_mb = _LIBRARIES_MB + min(_CACHES_MB, 40 + values * 3e-5) + workers * working_mb
    stored = _ROUNDED if len(job.periods) > 12 else _COMPRESSED
    return cells, seconds, memory_mb, values * 4e-6 * stored, values * 4e-6 * (1 + stored)


def _seconds_per_cell(job: InsolationJob, window: Window) -> float:
    """Time a piece of one chunk. A short reach spares the reading, and costs the kernels nearly the same."""
    job.scene = replace(job.scene, reach_m=min(job.scene.reach_m, 500 * min(job.grid.cell_m)))
    cells = np.argwhere(job.area.mask(window) & np.isfinite(job.scene.pyramid.own(window)))
    if not len(cells):
        return 0.0
    row, col = (cells[len(cells) // 2] + [window.row, window.col]).tolist()
    chunk = Chunk(Window(row, col, 1, 1).coarser(128).finer(128).overlap(window) or window, 0)
    job.compute(chunk)  # loads the kernels and builds the tables
    start = time.thread_time()
    job.compute(chunk)
    return (time.thread_time() - start) / max(int(job.area.mask(chunk.window).sum()), 1)
