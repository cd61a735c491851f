"""The first study after installing compiles on two cores. numba itself compiles one kernel at a time."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from solargis._core.jit import on_compile

# This needs the search for the best mounting, which a study reaches only after the kernels of the terrain.
_COMMAND = ("site", "--lat", "45", "--lon", "0", "--sky", "ashrae2001", "--surface", "best-worst-month")


@contextlib.contextmanager
def compiling_ahead(workers: object = None) -> Iterator[None]:
    """Once a study has to compile, let a second process put its later kernels into the cache."""
    second: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        if not second and str(workers) != "1" and (os.process_cpu_count() or 1) > 1:
            with contextlib.suppress(OSError):  # the study then compiles them itself
                second.append(_start())

    on_compile.append(start)
    try:
        yield
    finally:
        on_compile.remove(start)
        for process in second:
            process.kill()  # a file of the cache appears whole or not at all
            process.wait()


def _start() -> subprocess.Popen[bytes]:
    folder = os.environ.get("NUMBA_CACHE_DIR")
    cache = {"NUMBA_CACHE_DIR": os.path.abspath(folder)} if folder else {}
    return subprocess.Popen(
        [sys.executable, "-m", "solargis", *_COMMAND],
        cwd=Path(__file__).parents[2],  # where it finds this very package
        env=os.environ | cache,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
