"""A private Python environment with the solargis that the plugin carries as a wheel.

Nothing is written outside `engine.private_folder()`, so QGIS's own Python stays as it is.
"""

from __future__ import annotations

import contextlib
import glob
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException
from qgis.PyQt.QtCore import QLockFile

from . import engine, process

PYTHON = "3.14"  # not a later one, for which some libraries have no wheel yet
_GET_PYTHON = (
    f"Install Python {PYTHON} (64-bit) from python.org, or on Linux from your distribution with its venv "
    "package, and run 'Set up solargis' again."
)
_CHECK_NETWORK = (
    "Check the connection, the proxy under Settings, Options, Network, and the free disk space, and run "
    "'Set up solargis' again."
)
# Where installers put Python. QGIS starts with a PATH of its own, which lacks most of these.
_WINDOWS_PLACES = (
    "$WINDIR/py.exe",
    "$LOCALAPPDATA/Programs/Python/Launcher/py.exe",
    "$LOCALAPPDATA/Programs/Python/Python3*/python.exe",
    "$LOCALAPPDATA/Python/pythoncore-3*/python.exe",
    "$LOCALAPPDATA/Microsoft/WindowsApps/py.exe",
    "$PROGRAMFILES/Python3*/python.exe",
    "$SYSTEMDRIVE/Python3*/python.exe",
    f"$APPDATA/uv/python/cpython-{PYTHON}*/python.exe",
)
_UNIX_PLACES = (
    f"/usr/bin/python{PYTHON}",
    f"/usr/local/bin/python{PYTHON}",
    f"/opt/homebrew/bin/python{PYTHON}",
    f"/Library/Frameworks/Python.framework/Versions/{PYTHON}/bin/python3",
    f"$HOME/.local/bin/python{PYTHON}",
    f"$HOME/.pyenv/versions/{PYTHON}*/bin/python3",
    f"$HOME/.local/share/uv/python/cpython-{PYTHON}*/bin/python3",
)
# The libraries have no wheels for a 32-bit or free-threaded Python, nor all for Windows on ARM.
_PROBE = (
    "import ensurepip, sys, sysconfig, venv; "
    f"assert sysconfig.get_python_version() == '{PYTHON}'; "
    "assert not sysconfig.get_config_var('Py_GIL_DISABLED'); "
    "assert sys.maxsize > 2**32 and sysconfig.get_platform() != 'win-arm64'"
)
_NO_INSTALL = {"PYTHON_MANAGER_AUTOMATIC_INSTALL": "false"}  # or Windows's `py` may install a Python unasked
_PIP_INSTALL = ["-m", "pip", "install", "--only-binary=:all:", "--no-user", "--no-input", "--no-cache-dir"]
_LIBRARIES = 70  # about as many as pip will fetch; only the progress bar depends on it


def set_up(
    feedback: Any, named_python: str, may_download: bool, check: Callable[[list[str]], object]
) -> None:
    """Make the environment, and put it to use once its command has passed `check`.

    Until then an earlier one stays in use, and a failure or Cancel leaves nothing behind.
    """
    wheel = next(engine.PLUGIN_FOLDER.glob("solargis-*.whl"), None)
    if wheel is None:
        raise QgsProcessingException("This copy of the plugin holds no solargis. Install it from its ZIP.")
    python = find_python(feedback, named_python)
    if not python and not may_download:
        raise QgsProcessingException(f"No Python {PYTHON} was found. {_GET_PYTHON} Or allow its download.")
    with _new_folder(engine.private_folder()) as folder:
        if python:
            feedback.setProgressText("Making the environment")
            _step([*python, "-I", "-m", "venv", str(folder / "env")], feedback, "Making the environment")
        else:
            _venv_by_uv(folder, feedback)
        _install(_python_in(folder), wheel, feedback)
        # -P keeps a folder named solargis in QGIS's working directory from being imported instead.
        command = [_python_in(folder), "-P", "-m", "solargis"]
        feedback.setProgressText("Computing a tiny map")
        check(command)
        record = folder / "engine.json"
        record.write_text(json.dumps({"version": engine.plugin_version(), "command": command}))
        record.replace(folder.with_name(record.name))


def find_python(feedback: Any, named: str = "") -> list[str]:
    """Return the command of a Python that solargis can run in, or nothing. A `named` one must suit."""
    feedback.setProgressText(f"Looking for Python {PYTHON}")
    for path in [named] if named else dict.fromkeys(_candidates()):
        python = [path, f"-{PYTHON}"] if Path(path).stem.lower() == "py" else [path]
        with contextlib.suppress(OSError):
            if process.run([*python, "-I", "-c", _PROBE], feedback, str, _NO_INSTALL) == 0:
                return python
    if named:
        raise QgsProcessingException(f"{named} is not a 64-bit Python {PYTHON} with venv. {_GET_PYTHON}")
    return []


def _candidates() -> Iterator[str]:
    windows = sys.platform == "win32"
    yield from filter(None, map(shutil.which, ("py", "python") if windows else (f"python{PYTHON}",)))
    for pattern in _WINDOWS_PLACES if windows else _UNIX_PLACES:
        top, _, rest = pattern.partition("/")
        yield from sorted(glob.glob(f"{glob.escape(os.path.expandvars(top))}/{rest}"), reverse=True)


@contextlib.contextmanager
def _new_folder(home: Path) -> Iterator[Path]:
    """Yield a new folder in `home`, which replaces the earlier ones if all goes well, and else is removed.

    An environment cannot be moved, so it is made under the name that it keeps.
    """
    lock = QLockFile(str(home / "lock"))
    lock.setStaleLockTime(0)  # it is held for as long as its QGIS runs, however slow the download
    try:
        home.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix="setup-", dir=home))
    except OSError as error:
        raise QgsProcessingException(f"{home} cannot be written ({error.strerror}).") from None
    unwanted = [folder]
    try:
        if not lock.tryLock(0):
            raise QgsProcessingException("'Set up solargis' is running already. Wait until it has ended.")
        yield folder
        unwanted = [earlier for earlier in home.glob("setup-*") if earlier != folder]
    finally:
        for each in unwanted:
            shutil.rmtree(each, ignore_errors=True)
        lock.unlock()


def _venv_by_uv(folder: Path, feedback: Any) -> None:
    """Have uv download Python into `folder`, and make the environment from it."""
    feedback.setProgressText(f"Downloading Python {PYTHON}")
    failure = f"No Python {PYTHON} was found, and its download"
    # QGIS's Python only runs pip here; with --target, nothing is added to it.
    get_uv = [_python_of_qgis(), *_PIP_INSTALL, f"--target={folder / 'uv'}", "uv"]
    own_paths = {name: os.environ[name] for name in ("PYTHONHOME", "PYTHONPATH") if name in os.environ}
    _step(get_uv, feedback, failure, _GET_PYTHON, variables=own_paths)
    uv = next(folder.glob("uv/*/uv.exe" if sys.platform == "win32" else "uv/bin/uv"), folder / "uv")
    options = [f"--python={PYTHON}", "--managed-python", "--no-project", "--no-cache"]
    variables = {"UV_PYTHON_INSTALL_DIR": str(folder / "python"), "UV_SYSTEM_CERTS": "1"}
    _step([str(uv), "venv", *options, str(folder / "env")], feedback, failure, _GET_PYTHON, variables)
    shutil.rmtree(folder / "uv", ignore_errors=True)
    # pip installs the rest, since it follows a company's settings for a mirror and uv does not.
    _step([_python_in(folder), "-I", "-m", "ensurepip"], feedback, "Making the environment")


def _python_in(folder: Path) -> str:
    return str(folder / "env" / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python"))


def _python_of_qgis() -> str:
    """Return QGIS's interpreter. Inside QGIS, `sys.executable` is often QGIS itself."""
    program, prefix = Path(sys.executable), Path(sys.prefix)
    places = [prefix / "python.exe", prefix / "bin/python3", program.parent / "bin/python3"]
    return str(next(filter(Path.is_file, places), program.with_name("python3")))


def _install(python: str, wheel: Path, feedback: Any) -> None:
    feedback.setProgressText("Downloading the libraries")
    fetched = 0

    def follow(line: str) -> None:
        nonlocal fetched
        if line.startswith("Collecting "):
            fetched += 1
            feedback.setProgress(5 + 55 * min(fetched / _LIBRARIES, 1))
        elif line.startswith("Installing collected"):
            feedback.setProgressText("Installing the libraries, which takes a minute or more")
            feedback.setProgress(70)

    words = [python, "-P", *_PIP_INSTALL, "--disable-pip-version-check", "--progress-bar=off", str(wheel)]
    _step(words, feedback, "Installing solargis's libraries", _CHECK_NETWORK, follow=follow)


def _step(
    words: list[str],
    feedback: Any,
    what: str,
    cure: str = _GET_PYTHON,
    variables: dict[str, str] | None = None,
    follow: Callable[[str], object] = str,
) -> None:
    """Run a program, and if it fails, say that `what` failed, why, and the `cure`."""
    said: list[str] = []

    def read(line: str) -> None:
        said.append(line.strip())
        feedback.pushConsoleInfo(line)
        follow(line)

    try:
        if process.run(words, feedback, read, {**process.proxy(), **_NO_INSTALL, **(variables or {})}) == 0:
            return
    except OSError as error:
        said.append(f"{words[0]}: {error.strerror}")
    errors = [line for line in said if line.lower().startswith("error")] or said or ["no reason was given"]
    raise QgsProcessingException(f"{what} failed ({errors[-1][:300]}). Nothing was changed. {cure}")
