"""Towers in batches of neighbours, which share their sky."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from solargis._core.arrays import Floats, Indices

_LATITUDE_STEP = 0.1  # degrees of latitude that share the sun's path, which is then at most 0.05 degrees off


def shared_latitude(latitude: Floats, step: float = _LATITUDE_STEP) -> Floats:
    """Return the latitudes whose sun path stands for each. [degrees]"""
    return np.clip(np.round(latitude / step) * step, -90, 90)


def batches(rows: Indices, keys: list[Floats | Indices], most: int) -> list[Indices]:
    """Return the `rows` that have equal keys, `most` at a time."""
    groups = pd.Series(rows).groupby([key[rows] for key in keys]).indices.values()
    return [rows[group[begin : begin + most]] for group in groups for begin in range(0, len(group), most)]


def each[Result](
    work: Callable[[Indices], Result], parts: list[Indices], workers: int, progress: Callable[[float], None]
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
