"""Unpack the plugin's ZIP into a clean profile, run some algorithms in turn, and note what each leaves."""

import os
import shutil
import sys
import zipfile

from common import application, finish, given
from plugin import Log, processing, start_plugin
from qgis import core

plugins = os.path.join(application.qgisSettingsDirPath(), "python", "plugins")
with zipfile.ZipFile(given["archive"]) as archive:
    archive.extractall(plugins)
start_plugin(plugins)
engine, environment = (sys.modules[f"solargis_processing.{name}"] for name in ("engine", "environment"))
if "stand_in" in given:  # a computer whose only Python is QGIS's
    environment._candidates, environment._python_of_qgis = list, lambda: given["stand_in"]

seen = {"on the path": shutil.which("solargis")}
for case, (algorithm, parameters) in given["runs"].items():
    os.environ["CASE"] = case
    log = Log((lambda said: said["progress"]) if case == "cancel" else None)
    try:
        log.seen["results"] = processing.run(f"solargis:{algorithm}", parameters, feedback=log)
    except core.QgsProcessingException as error:
        log.reportError(str(error))
    seen[case] = log.seen | {"left": sorted(path.name for path in engine.private_folder().glob("*"))}
finish(seen)
