"""What the inputs are and what a run will cost, found in seconds."""

import time
from dataclasses import dataclass, replace

import numpy as np

from solargis._core.grid import Grid, Window, parse_crs
from solargis.api.public import public
from solargis.engine.insolation import InsolationJob
from solargis.engine.job import Chunk
from solargis.engine.study_area import StudyArea
from solargis.inputs.dem.mosaic import Mosaic
from solargis.maps.jobs import insolation_job, open_model
from solargis.options.commands import CheckRun

_START_UP_S = 2.5
_WRITE_S_PER_VALUE = 4e-8
_LIBRARIES_MB = 330
_CACHES_MB = 700  # terrain, sky tables and GDAL's blocks, when all are full
_COMPRESSED = 1.1  # of 4 bytes a value, overviews included


@dataclass(frozen=True)
class Check:
    """What was understood of each input, and estimates for `solargis map` with these options."""

    inputs: dict[str, str]
    on_dem: float  # the share of the route or area
    terrain_to_reach: float  # the share of that with terrain out to the reach on its sunny side
    cells: int
    bands: int
    seconds: float
    memory_mb: float
    output_mb: float
    scratch_mb: float


@public(CheckRun)
def check_inputs(options: CheckRun) -> Check:
    """Read and check the inputs of a map, and estimate its cost from a small trial. Nothing is written.

    Returns
    -------
    Check

    Examples
    --------
    >>> solargis.check_inputs("sample_data/dem", by="month", reach=5).bands
    12
    """
    study_area = StudyArea.open(options)
    model = open_model(study_area, options)
    job = insolation_job(study_area, model, options)
    study_area.warn_of_gaps()
    pyramid, (low, high) = study_area.scene.pyramid, study_area.sampled_heights_m
    inputs = {
        "DEM": _describe(pyramid.main)
        + (f"; sampled heights {low:,.0f} to {high:,.0f} m" if low <= high else "")
    }
    if pyramid.far:
        inputs["Far DEM"] = _describe(pyramid.far)
    if study_area.route:
        inputs["Route"] = study_area.route.description
    sky = model.climate.sky
    if network := model.climate.network:
        inputs["Weather"] = network.summary()
    inputs["Sky"] = f"{sky.description}; {model.climate.diffuse} diffuse light; period {model.period.label}"
    inputs["Output grid"] = f"{job.grid.width:,} x {job.grid.height:,} cells of {_cell(job.grid)}"

    sampled = job.windows[:: max(1, len(job.windows) // 40)]
    counts = [int(study_area.area.mask(window).sum()) for window in sampled]
    cells = int(np.mean(counts) * len(job.windows)) if counts else 0
    values, workers = cells * len(job.bands), min(options.workers, max(len(job.chunks()), 1))
    per_cell = _seconds_per_cell(job, sampled[int(np.argmax(counts))]) if cells else 0.0
    working_mb = job.chunk_size**2 * (3 * 4 * len(job.groups[0]) + 60) / 1e6 + 90
    return Check(
        inputs, *study_area.coverage()[:2], cells, len(job.bands),
        seconds=_START_UP_S + (per_cell * cells * len(job.groups) + _WRITE_S_PER_VALUE * values) / workers,
        memory_mb=_LIBRARIES_MB + min(_CACHES_MB, 40 + values * 3e-5) + workers * working_mb,
        output_mb=values * 4e-6 * _COMPRESSED, scratch_mb=values * 4e-6 * (1 + _COMPRESSED),
    )  # fmt: skip


def _seconds_per_cell(job: InsolationJob, window: Window) -> float:
    """Time a piece of one chunk. A short reach spares the reading, and costs the kernels nearly the same."""
    job.scene = replace(job.scene, reach_m=min(job.scene.reach_m, 500 * min(job.grid.cell_m)))
    rows, cols = np.nonzero(job.area.mask(window) & np.isfinite(job.scene.pyramid.own(window)))
    if not len(rows):
        return 0.0
    middle = len(rows) // 2
    piece = (
        Window(window.row + int(rows[middle]), window.col + int(cols[middle]), 1, 1).coarser(128).finer(128)
    )
    chunk = Chunk(piece.overlap(window) or window, 0)
    job.compute(chunk)  # loads the kernels and builds the tables
    start = time.thread_time()
    job.compute(chunk)
    return (time.thread_time() - start) / max(int(job.area.mask(chunk.window).sum()), 1)


def _cell(grid: Grid) -> str:
    return f"{grid.cell_m[0]:.3g} x {grid.cell_m[1]:.3g} m in {parse_crs(grid.crs).name}"


def _describe(mosaic: Mosaic) -> str:
    sheets = [
        f"{len(sheet.tiles):,} tile{'s' * (len(sheet.tiles) > 1)} ({sheet.tiles[0].source.leaf}"
        f"{', ...' * (len(sheet.tiles) > 1)}) of {_cell(sheet.grid)}"
        for sheet in mosaic.sheets[:5]
    ]
    more = f"; {len(mosaic.sheets) - 5:,} more grids" if len(mosaic.sheets) > 5 else ""
    west, south, east, north = mosaic.grid().extent
    return (
        f"{'; '.join(sheets)}{more}; longitude {west:.3f} to {east:.3f}, latitude {south:.3f} to "
        f"{north:.3f}; {mosaic.units()}"
    )
