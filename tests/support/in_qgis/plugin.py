"""What the scripts that run the installed plugin share."""

import os
import sys
import threading
import time
from pathlib import Path

from common import application
from qgis import core, utils

sys.path.append(f"{application.pkgDataPath()}/python/plugins")
import processing as processing
from processing.core.Processing import Processing

PLUGIN = "solargis_processing"
Processing.initialize()


def start_plugin(folder):
    """Start the plugin in a folder of plugins, as QGIS does."""
    sys.path.append(folder)
    utils.plugin_paths = [folder]
    utils.updateAvailablePlugins()
    assert utils.pluginMetadata(PLUGIN, "hasProcessingProvider") == "yes"
    assert utils.loadPlugin(PLUGIN) and utils.startProcessingPlugin(PLUGIN)


def open_files(place):
    """Return the files at or under a path that this process has open, which Windows could not replace."""
    paths = (os.path.realpath(link) for link in Path("/proc/self/fd").iterdir())
    return sorted({path for path in paths if path.startswith(place)})


class Log(core.QgsProcessingFeedback):
    """What a run says. It presses Cancel once `cancel` is true of that."""

    def __init__(self, cancel=None, output=os.devnull):
        super().__init__()
        self.seen = {"warnings": [], "progress": [], "lines": [], "notes": []}
        self.progressChanged.connect(self.seen["progress"].append)
        self.cancel_when, self.output = cancel, output
        if cancel:
            threading.Thread(target=self.watch, daemon=True).start()

    def pushCommandInfo(self, text):
        self.seen |= {"command": text, "open": open_files(self.output)}

    def pushWarning(self, text):
        self.seen["warnings"].append(text)

    def pushConsoleInfo(self, text):
        self.seen["lines"].append(text)

    def reportError(self, text, fatal=False):
        self.seen.setdefault("error", text)

    def pushInfo(self, text):
        self.seen["notes"].append(text)

    def watch(self):
        while not self.cancel_when(self.seen):
            time.sleep(0.05)
        self.seen["cancelled"] = time.time()
        self.cancel()
