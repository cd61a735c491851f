"""The `solargis` command as a child process."""

from __future__ import annotations

import contextlib
import json
import os
import queue
import re
import shlex
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException, QgsSettings

SETTING = "SOLARGIS_PROGRAM"

# QGIS points these at its own Python, PROJ and GDAL, whose versions are not the engine's.
_CLEARED = (
    "PYTHONHOME", "PYTHONPATH", "PYTHONEXECUTABLE", "__PYVENV_LAUNCHER__",
    "PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH",
)  # fmt: skip
_PIPES: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
# A process group of its own, which Cancel can end, and on Windows no console window.
_APART: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NO_WINDOW", 0),
}
_GRACE_S = 5  # for a cancelled engine to tidy up
_CURE = (
    "Run 'solargis qgis install --overwrite' in a terminal, or name the program under "
    "Settings, Options, Processing, Providers, solargis."
)


def command() -> list[str]:
    """Return how to start the engine: as set in QGIS, as recorded at installation, or from the PATH."""
    record = Path(__file__).with_name("engine.json")
    if program := ProcessingConfig.getSetting(SETTING):
        words = [program]
    elif record.exists():
        words = json.loads(record.read_text(encoding="utf-8"))["command"]
    else:
        # A desktop launcher's PATH often lacks the folder that pipx and uv use.
        words = [shutil.which("solargis") or shutil.which("solargis", path=Path.home() / ".local/bin") or ""]
    if not os.path.isfile(words[0]):
        raise QgsProcessingException(
            f"The solargis program was not found{words[0] and ' at '}{words[0]}. {_CURE}"
        )
    return words


def proxy() -> dict[str, str]:
    """Return the HTTP proxy that is set in QGIS, as variables of the environment."""
    settings = QgsSettings()
    kind, host, port, user, password = (
        settings.value(f"proxy/proxy{key}", "", str) for key in ("Type", "Host", "Port", "User", "Password")
    )
    if not (settings.value("proxy/proxyEnabled", False, bool) and host and kind.startswith("Http")):
        return {}
    login = f"{quote(user, safe='')}:{quote(password, safe='')}@" if user else ""
    return dict.fromkeys(("http_proxy", "https_proxy"), f"http://{login}{host}{port and ':'}{port}")


def run(
    arguments: list[str],
    feedback: Any,
    explain: Callable[[str], str] = str,
    variables: dict[str, str] | None = None,
) -> list[str]:
    """Run the engine to its end, and return its plain lines. Failure and Cancel raise.

    `explain` may add to each warning and error, and `variables` to the environment.
    """
    words = command() + arguments
    feedback.pushCommandInfo(subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))
    plain: list[str] = []
    error: list[str] = []
    with _started(words, variables or {}) as child:
        for line in _lines(child, feedback):
            if progress := re.fullmatch(r"Progress: (\d+)%", line):
                feedback.setProgress(int(progress[1]))
            elif line.startswith("Warning: "):
                feedback.pushWarning(explain(line))
            elif error or line.startswith("Error: "):
                error.append(line.removeprefix("Error: "))
            elif line:
                plain.append(line)
                feedback.pushConsoleInfo(line)
        status = child.wait()
    if status and error:
        raise QgsProcessingException(explain("\n".join(error)))
    if status < 0:
        raise QgsProcessingException(f"solargis was ended by signal {-status}, perhaps for lack of memory.")
    if status:
        last = f" ({plain[-1][:200]})" if plain else ""
        raise QgsProcessingException(f"solargis ended with status {status}{last}. {_CURE}")
    return plain


@contextlib.contextmanager
def _started(words: list[str], variables: dict[str, str]) -> Iterator[subprocess.Popen[str]]:
    """Start a child that does not outlive the context."""
    environment = {name: value for name, value in os.environ.items() if name.upper() not in _CLEARED}
    environment.update(variables, SOLARGIS_PROGRESS="1", PYTHONIOENCODING="utf-8", PYTHONUNBUFFERED="1")
    try:
        child = subprocess.Popen(
            words, env=environment, encoding="utf-8", errors="replace", **_PIPES, **_APART
        )
    except OSError as error:
        raise QgsProcessingException(f"{words[0]} cannot be started ({error.strerror}). {_CURE}") from None
    try:
        yield child
    finally:
        if child.poll() is None:
            _stop(child)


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
