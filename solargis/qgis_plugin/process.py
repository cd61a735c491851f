"""A child process that QGIS's settings do not disturb, and that Cancel ends."""

from __future__ import annotations

import contextlib
import os
import queue
import shlex
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import quote

from qgis.core import QgsProcessingException, QgsSettings

# QGIS points these at its own Python, PROJ and GDAL, whose versions are not the child's.
_CLEARED = {"PYTHONHOME", "PYTHONPATH", "PYTHONEXECUTABLE", "__PYVENV_LAUNCHER__"}
_CLEARED |= {"PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH"}
_PIPES: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
# A process group of its own, which Cancel can end, and on Windows no console window.
_APART: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NO_WINDOW", 0),
}
_GRACE_S = 5  # for a cancelled child to tidy up


def run(words: list[str], feedback: Any, read: Callable[[str], object], variables: dict[str, str]) -> int:
    """Run a program with further environment `variables`, pass each line to `read`, and return its status.

    Cancel raises QgsProcessingException, and a program that cannot be started OSError.
    """
    feedback.pushCommandInfo(subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))
    environment = {name: value for name, value in os.environ.items() if name.upper() not in _CLEARED}
    environment.update(variables, PYTHONIOENCODING="utf-8", PYTHONUNBUFFERED="1")
    child = subprocess.Popen(words, env=environment, encoding="utf-8", errors="replace", **_PIPES, **_APART)
    try:
        for line in filter(None, _lines(child, feedback)):
            read(line)
        return child.wait()
    finally:
        if child.poll() is None:
            _stop(child)


def proxy() -> dict[str, str]:
    """Return the HTTP proxy that is set in QGIS, as variables of the environment."""
    settings = QgsSettings()

    def setting(name: str, kind: type = str) -> Any:
        in_qgis_4, in_qgis_3 = f"proxy/proxy-{name}", f"proxy/proxy{name.title()}"
        return settings.value(in_qgis_4 if settings.contains(in_qgis_4) else in_qgis_3, kind(), kind)

    kind, host, port, user, password = map(setting, ("type", "host", "port", "user", "password"))
    if not (setting("enabled", bool) and host and kind.startswith("Http")):
        return {}
    login = f"{quote(user, safe='')}:{quote(password, safe='')}@" if user else ""
    address = f"{host}:{port}" if port else host
    return dict.fromkeys(("http_proxy", "https_proxy"), f"http://{login}{address}")


def _lines(child: subprocess.Popen[str], feedback: Any) -> Iterator[str]:
    """Yield the child's lines. A thread reads them, so that Cancel works while the child is silent."""
    lines: queue.Queue[str | None] = queue.Queue()

    def read() -> None:
        assert child.stdout
        with child.stdout:
            for line in child.stdout:
                lines.put(line.rstrip())
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    while not feedback.isCanceled():
        with contextlib.suppress(queue.Empty):
            if (line := lines.get(timeout=0.1)) is None:
                return
            yield line
    # Returning would let a model go on with an older file of the output's name.
    raise QgsProcessingException("Cancelled.")


def _stop(child: subprocess.Popen[str]) -> None:
    if sys.platform == "win32":  # its launchers take their children with them
        child.terminate()
    else:  # the whole group, since the program may be a script that starts the engine
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGTERM)
            try:
                child.wait(_GRACE_S)
            except subprocess.TimeoutExpired:
                os.killpg(child.pid, signal.SIGKILL)
    child.wait()
