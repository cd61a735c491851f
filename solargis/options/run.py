"""How a run is carried out. None of these changes a value."""

import os
from collections.abc import Callable
from typing import Any

from solargis._core.declare import Option, Options, path, switch, text, whole
from solargis.options import given

OUTPUT, RUNNING = "Output", "Running"
Progress = Callable[[float], Any]
_CORES = os.process_cpu_count() or 1


def output(metavar: str, help: str, default: str | None = None) -> Any:
    return path(metavar, help, file="written", repeats=False, default=default, group=OUTPUT, common=True)


class Chunks(Options, group=RUNNING):
    chunk_size: Option[given.Number, int] = whole(512, 8, 8192, "Cells a side of each piece of work.")


class Overwriting(Options, group=OUTPUT):
    overwrite: Option[bool, bool] = switch("Replace outputs that exist.", repeats=False, common=True)


class RunOptions(Overwriting, Chunks, group=RUNNING):
    workers: Option[given.Number, int] = whole(_CORES, 1, 1024, "Threads.", shown="all cores", repeats=False)
    scheduler: Option[str, str | None] = text("ADDRESS", "Run on a dask cluster.", repeats=False)
    resume: Option[bool, bool] = switch("Continue a broken run from its finished chunks.", repeats=False)
    progress: Option[Progress, Progress | None] = Option(
        lambda _, value: value, None, "", "Is called with the share of the work that is done.", repeats=False
    )
