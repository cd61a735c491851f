"""A job's chunks are computed or recovered, stored, and handed to the files that hold them."""

import threading
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from solargis._core.arrays import Singles
from solargis.engine.job import Chunk
from solargis.engine.schedule import Sink, run_chunks
from solargis.errors import InputError
from solargis.options.run import Progress
from solargis.outputs.chunks import BandSummary, ChunkStore
from solargis.outputs.rounding import is_rounded, round_bands

Targets = Sequence[tuple[list[Chunk], Sink]]  # the chunks that each file wants, and what takes them


def deliver(
    store: ChunkStore,
    targets: Targets,
    workers: int,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[BandSummary]:
    """Give each target its chunks, from any thread, and return the statistics of the job's bands.

    Chunks that a broken run left in the store are not computed again.
    """
    chunks, lock, done = store.job.chunks(), threading.Lock(), set()
    takers: dict[Chunk, list[Sink]] = defaultdict(list)
    for wanted, taker in targets:
        for chunk in wanted:
            takers[chunk].append(taker)

    def pass_on(chunk: Chunk, values: Singles) -> None:
        for taker in takers[chunk]:
            taker(chunk, values)
        with lock:
            done.add(chunk)
            if progress:
                progress(len(done) / len(chunks))

    def recover(chunk: Chunk) -> None:
        if (values := store.recover(chunk)) is not None:
            pass_on(chunk, values)

    def add(chunk: Chunk, values: Singles) -> None:
        if is_rounded(store.job):
            round_bands(values := np.require(values, requirements="W"))
        store.save(chunk, values)
        pass_on(chunk, values)

    with ThreadPoolExecutor(workers) as pool:
        list(pool.map(recover, filter(store.has_file, chunks)))
    run_chunks(store.job, [chunk for chunk in chunks if chunk not in done], add, workers, scheduler)
    summaries = store.summaries(chunks)
    if not any(band.cells for band in summaries):
        raise InputError(
            "The DEM has no heights in the area asked for: every cell there is nodata. Check the tiles."
        )
    return summaries
