"""Running a job's chunks with dask: on threads, or on the workers of a scheduler."""

import contextlib
import logging
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from solargis._core.arrays import Singles
from solargis.engine.job import Chunk
from solargis.errors import InputError, Notice, SolargisError, collecting_warnings, warn

Sink = Callable[[Chunk, Singles], object]

_PATIENCE_S = 2  # between looks at whether the scheduler has any worker


class Task[Part, Result](Protocol):
    """Work whose parts any process can compute alone: a raster's chunks, or batches of towers."""

    def compute(self, part: Part, /) -> Result: ...


def compute_chunk[Part, Result](job: Task[Part, Result], *, chunk: Part) -> Result:
    """The task of every graph. The job is its one dependency, so each worker gets and caches it once."""
    return job.compute(chunk)


def run_chunks[Part, Result](
    job: Task[Part, Result],
    chunks: list[Part],
    sink: Callable[[Part, Result], object],
    workers: int,
    scheduler: str | None,
) -> None:
    """Compute chunks and hand each to `sink`, holding only a few at a time."""
    with _client(scheduler) as client:
        if client:
            _run_on_cluster(client, job, chunks, sink)
        else:
            _run_on_threads(job, chunks, sink, workers)


def _run_on_threads[Part, Result](
    job: Task[Part, Result], chunks: list[Part], sink: Callable[[Part, Result], object], workers: int
) -> None:
    from dask.threaded import get

    queue = iter(chunks)

    def work() -> None:
        # Tasks take their chunk when they start: dask's own order would defeat the caches.
        chunk = next(queue)
        sink(chunk, compute_chunk(job, chunk=chunk))

    graph = {("chunk", index): (work,) for index in range(len(chunks))}
    with ThreadPoolExecutor(workers) as pool:  # on an error, this waits for the running tasks
        get(graph, list(graph), pool=pool)


def _compute_on_worker[Part, Result](job: Task[Part, Result], *, chunk: Part) -> tuple[Result, list[Notice]]:
    """Return a chunk with its warnings, which would otherwise end in the worker's log."""
    with collecting_warnings() as messages:
        return job.compute(chunk), messages


def _run_on_cluster[Part, Result](
    client: Any, job: Task[Part, Result], chunks: list[Part], sink: Callable[[Part, Result], object]
) -> None:
    import pickle

    from distributed import KilledWorker

    # Submitted, not scattered: the scheduler can then remake it when the worker that held it dies.
    shared = client.submit(pickle.loads, pickle.dumps(job), pure=False)
    running: dict[str, Part] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    queue, said, idle = iter(chunks), set(), False
    while True:
        threads = sum(client.nthreads().values())
        for chunk in islice(queue, max(0, 3 * max(threads, 1) - len(running))):
            future = client.submit(partial(_compute_on_worker, chunk=chunk), shared, pure=False)
            running[future.key] = chunk
            future.add_done_callback(finished.put)
        if not running:
            return
        if not threads and not idle:  # no warning, since it says nothing of the result and must show at once
            logging.getLogger("solargis").warning(
                "Waiting for workers: the scheduler has none. Start one with 'dask worker %s'.",
                client.scheduler.address,
            )
        idle = not threads
        try:
            future = finished.get(timeout=_PATIENCE_S)
        except Empty:
            continue
        try:
            values, messages = future.result()
        except KilledWorker:
            raise SolargisError(
                "Workers keep dying on one chunk. Give them more memory, or lower `chunk_size`."
            ) from None
        for message in messages:
            if message not in said:
                said.add(message)
                warn(message)
        sink(running.pop(future.key), values)
        future.release()


@contextlib.contextmanager
def _client(address: str | None) -> Iterator[Any]:
    """Yield a client for the address, or the active one, or None."""
    if address is None:
        active = None
        with contextlib.suppress(KeyError, ValueError):  # it is not imported, or has no client
            active = sys.modules["distributed"].default_client()
        yield active
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '`scheduler` needs dask.distributed. Install it: pip install ".[cluster]".'
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"`scheduler={address}` does not answer ({error}). Check the address, and that it runs."
        ) from None
    with client:
        yield client
