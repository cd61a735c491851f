"""The algorithms that set up the solargis program, and check it."""

from __future__ import annotations

import html
import re
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingOutputString, QgsRasterLayer

from . import engine, environment
from . import fields as f
from .base import Algorithm
from .environment import PYTHON


class CheckInstallation(Algorithm):
    key, title = "check_installation", "Check installation"
    keywords = "install, test, version"
    about = (
        "Finds the solargis program, has it compute a tiny map and reads the result. The first run on a "
        "computer also compiles for its processor, which later runs need not do. Another program can be "
        "named under Settings, Options, Processing, Providers, solargis."
    )

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm()
        self.addOutput(QgsProcessingOutputString("VERSION", "Version"))

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        return {"VERSION": _check(engine.command(), feedback)}


class SetUp(CheckInstallation):
    key, title = "set_up", "Set up solargis"
    keywords = "install, setup, update, repair, python"
    about = (
        "Installs the solargis program that comes with this plugin, in a folder of its own. That is needed "
        "once, and again after an update of the plugin. It takes some minutes and no administrator's "
        "rights, and leaves QGIS's own Python as it is."
    )
    fields = [
        f.Switch(
            "AGREE",
            "Yes, download from pypi.org (about 1 GB on disk)",
            "The libraries that solargis needs. The proxy in QGIS's network options is used.",
        ),
        f.Switch(
            "GET_PYTHON",
            f"Download Python {PYTHON} with uv, if it is missing",
            "The installer uv comes from pypi.org, and fetches Python from its maker, Astral, into the same "
            "folder.",
            ticked=True,
        ),
        f.File("PYTHON", f"The Python {PYTHON} to use", "Only for one in an unusual place.", advanced=True),
    ]

    def shortHelpString(self) -> str:
        folder = html.escape(str(engine.private_folder()))
        return f"{super().shortHelpString()}\nThe folder is {folder}. Delete it to remove all of this."

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        call = f.Call(self, parameters, context, feedback)
        if not call.read("Boolean", "AGREE"):
            raise QgsProcessingException(f"Nothing was done. To go on, tick '{self.fields[0].title}'.")
        python, may_download = call.read("File", "PYTHON"), call.read("Boolean", "GET_PYTHON")
        environment.set_up(feedback, python, may_download, lambda command: _check(command, feedback))
        if engine.private_folder() not in Path(used := engine.command()[0]).parents:
            feedback.pushWarning(
                f"Warning: The plugin still runs {used}, which installed it or is named under Settings, "
                "Options, Processing, Providers, solargis."
            )
        return {"VERSION": engine.plugin_version()}


def _check(command: list[str], feedback: Any) -> str:
    """Have a command compute the length of a day on the equator, and return its version."""
    answer = re.search(r"solargis, version (\S+)", "\n".join(engine.run([*command, "--version"], feedback)))
    if not answer:
        raise QgsProcessingException(f"{command[0]} is not the solargis program.")
    if (own := engine.plugin_version()) != answer[1]:
        feedback.pushWarning(
            f"Warning: The plugin has version {own} and the program {answer[1]}. Install the plugin that "
            "came with the program, or run 'Set up solargis'."
        )
    with tempfile.TemporaryDirectory() as folder:
        dem, output = Path(folder, "plain.asc"), Path(folder, "sunshine.tif")
        header = "ncols 8\nnrows 8\nxllcorner 500000\nyllcorner 0\ncellsize 30\n"
        dem.write_text(header + "100 100 100 100 100 100 100 100\n" * 8)
        options = ["--dem-crs=EPSG:32631", "--period=2025-03-20", "--quantity=sunshine", "--reach=0", "-qq"]
        engine.run([*command, "map", str(dem), *options, f"--output={output}"], feedback)
        hours = _middle_value(output)
    if not 11.8 < hours < 12.3:
        raise QgsProcessingException(f"A day on the equator came out as {hours:g} hours. {engine.CURE}")
    feedback.pushInfo(f"solargis {answer[1]} works.")
    return answer[1]


def _middle_value(path: Path) -> float:
    layer = QgsRasterLayer(str(path))
    return layer.dataProvider().sample(layer.extent().center(), 1)[0] if layer.isValid() else float("nan")
