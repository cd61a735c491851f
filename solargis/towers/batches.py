"""Points in batches of neighbours, which share their sky; and the running of batches."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from solargis._core.arrays import Floats, Indices
from solargis.engine.irradiance_model import IrradianceModel
from solargis.engine.schedule import Task, run_chunks

Progress = Callable[[float], None]

_SQUARE = 0.25  # degrees; a batch holds the sky tables of all its ground at once
_NODES_A_SIDE = 6
_LATITUDE_STEP = 0.1  # degrees of latitude that share the sun's path, which is then at most 0.05 degrees off


def shared_latitude(latitude: Floats, step: float = _LATITUDE_STEP) -> Floats:
    """Return the latitudes whose sun path stands for each. [degrees]"""
    return np.clip(np.round(latitude / step) * step, -90, 90)


def batches(rows: Indices, keys: Sequence[Floats | Indices], most: int) -> list[Indices]:
    """Return the `rows` that have equal keys, `most` at a time."""
    groups = pd.Series(rows).groupby([key[rows] for key in keys]).indices.values()
    return [rows[group[begin : begin + most]] for group in groups for begin in range(0, len(group), most)]


def by_square(
    lon: Floats, lat: Floats, most: int, *keys: Floats, model: IrradianceModel | None = None
) -> list[Indices]:
    """Return the rows of points that lie in one square of the graticule, and share any further keys.

    Squares are smaller where the `model` has a dense network of weather, whose sky tables stand close.
    """
    lattice = model and model.climate.network and model.climate.network.lattice
    side = min(_SQUARE, _NODES_A_SIDE * lattice.step[0]) if lattice else _SQUARE
    return batches(np.arange(len(lon)), [lat // side, lon // side, *keys], most)


def part_of(progress: Progress | None, start: float, end: float) -> Progress:
    """Return a function that reports the progress of a step as that of the whole."""
    return lambda share: progress(start + (end - start) * share) if progress else None


def run_batches[Part, Result](
    task: Task[Part, Result], parts: list[Part], workers: int, progress: Progress, scheduler: str | None
) -> list[Result]:
    """Return `task.compute` of each part, in order. They run as a raster's chunks do, on any cluster too."""
    results: dict[int, Result] = {}

    def keep(part: Part, result: Result) -> None:
        results[id(part)] = result
        progress(len(results) / len(parts))

    if parts:
        run_chunks(task, parts, keep, workers, scheduler)
    return [results[id(part)] for part in parts]


def each[Result](
    work: Callable[[Indices], Result], parts: list[Indices], workers: int, progress: Progress
) -> Iterator[tuple[Indices, Result]]:
    """Yield each batch with the result of `work`, done on threads."""
    pool, done, total = ThreadPoolExecutor(workers), 0, sum(map(len, parts))
    try:
        for rows, result in zip(parts, pool.map(work, parts), strict=True):
            done += len(rows)
            progress(done / total)
            yield rows, result
    finally:
        pool.shutdown(cancel_futures=True)  # Ctrl-C must not wait for the whole queue
