"""The `solargis` command: where it is, and what it says."""

from __future__ import annotations

import configparser
import json
import os
import re
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException
from qgis.PyQt.QtCore import QStandardPaths

from . import process

SETTING = "SOLARGIS_PROGRAM"
PLUGIN_FOLDER = Path(__file__).parent
CURE = "Run 'Set up solargis', under solargis in the Processing Toolbox."
_WHERE_SET = "Settings, Options, Processing, Providers, solargis"


def plugin_version() -> str:
    metadata = configparser.ConfigParser()
    metadata.read(PLUGIN_FOLDER / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def private_folder() -> Path:
    """Return where 'Set up solargis' installs. It is not in the profile, which on Windows may roam."""
    data = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericDataLocation)
    return Path(data, "solargis", "qgis")


def command() -> list[str]:
    """Return how to start the engine: as set in QGIS, as installed or set up, or from the PATH."""
    if program := ProcessingConfig.getSetting(SETTING):
        if not os.path.isfile(program):
            raise QgsProcessingException(
                f"The solargis program was not found at {program}. Correct or clear it under {_WHERE_SET}."
            )
        return [program]
    if words := _recorded(PLUGIN_FOLDER) or _recorded(private_folder()):
        return words
    # A desktop launcher's PATH often lacks the folder that pipx and uv use.
    if program := shutil.which("solargis") or shutil.which("solargis", path=Path.home() / ".local/bin"):
        return [program]
    raise QgsProcessingException(f"solargis {plugin_version()} is not set up on this computer yet. {CURE}")


def _recorded(folder: Path) -> list[str]:
    """Return the command in a folder's engine.json, unless it is gone or serves another version."""
    try:
        record = json.loads((folder / "engine.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return []
    current = record.get("version") in (None, plugin_version())
    return record["command"] if current and os.path.isfile(record["command"][0]) else []


def run(
    words: list[str],
    feedback: Any,
    explain: Callable[[str], str] = str,
    variables: dict[str, str] | None = None,
) -> list[str]:
    """Run a command of the engine, and return its answer: the plain lines that follow its progress.

    `explain` rewords what it says, and `variables` add to its environment. Failure and Cancel raise.
    """
    answer: list[str] = []
    error: list[str] = []

    def read(line: str) -> None:
        if progress := re.fullmatch(r"Progress: (\d+)%", line):
            feedback.setProgress(int(progress[1]))
            answer.clear()
        elif line.startswith("Warning: "):
            feedback.pushWarning(explain(line))
        elif error or line.startswith("Error: "):
            error.append(explain(line.removeprefix("Error: ")))
        else:
            answer.append(explain(line))
            feedback.pushConsoleInfo(answer[-1])

    try:
        status = process.run(words, feedback, read, {"SOLARGIS_PROGRESS": "1", **(variables or {})})
    except OSError as fault:
        raise QgsProcessingException(f"{words[0]} cannot be started ({fault.strerror}). {CURE}") from None
    if status and error:
        raise QgsProcessingException("\n".join(error))
    if status < 0:
        raise QgsProcessingException(f"solargis was ended by signal {-status}, perhaps for lack of memory.")
    if status:
        last = f" ({answer[-1][:200]})" if answer else ""
        raise QgsProcessingException(f"solargis ended with status {status}{last}. {CURE}")
    return answer
