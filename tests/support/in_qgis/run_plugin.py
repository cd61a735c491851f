"""Start the installed plugin as QGIS does, run its algorithms, and note what happens."""

import os
import sys
import time
from pathlib import Path

from common import application, describe, finish, given, render, time_steps
from plugin import PLUGIN, Log, open_files, processing, start_plugin
from processing.core.ProcessingConfig import ProcessingConfig
from qgis import core, gui, utils

modules = set(sys.modules)
start_plugin(given["plugins"])
project, folder, tiles = core.QgsProject.instance(), Path.cwd(), given["tiles"]
provider = application.processingRegistry().providerById("solargis")


def search(word):
    """Return the names of our algorithms that the toolbox shows for a word."""
    toolbox = gui.QgsProcessingToolboxProxyModel(None, application.processingRegistry())
    toolbox.setFilterString(word)
    rows = [toolbox.index(row, 0) for row in range(toolbox.rowCount())]
    ours = [index for index in rows if index.data() == "solargis"]
    return [toolbox.index(row, 0, index).data() for index in ours for row in range(toolbox.rowCount(index))]


seen = {
    "help": {
        algorithm.displayName(): [algorithm.shortHelpString(), not algorithm.icon().pixmap(16).isNull()]
        for algorithm in provider.algorithms()
    },
    "found": {word: search(word) for word in given["searches"]},
}


def run(case, algorithm, cancel=None, **parameters):
    parameters = {"DEM": tiles[:1], "OUTPUT": str(folder / case)} | parameters
    log, before = Log(cancel, parameters["OUTPUT"]), set(project.mapLayers())
    try:
        start = processing.runAndLoadResults if case.startswith("load") else processing.run
        log.seen["results"] = start(f"solargis:{algorithm}", parameters, feedback=log)
    except core.QgsProcessingException as error:
        log.reportError(str(error))
    added = [node.layer() for node in project.layerTreeRoot().findLayers() if node.layerId() not in before]
    seen[case] = log.seen | {"ended": time.time(), "added": [describe(layer) for layer in added]}
    seen[case]["steps"] = time_steps(project)


def heights(study):
    layers = (each for each in project.mapLayers().values() if each.source().startswith(study))
    towers = (layer for layer in layers if layer.source().endswith("=towers"))
    return [[tower["height_m"] for tower in layer.getFeatures()] for layer in towers]


def added(layer):
    assert project.addMapLayer(layer)
    return layer


def selected(layer):
    return core.QgsProcessingFeatureSourceDefinition(layer.id(), True)


dems = [added(core.QgsRasterLayer(path, "tile")) for path in tiles]
rivals = added(core.QgsVectorLayer(given["rivals"], "rivals"))
rivals.selectByIds([1])
memory = added(
    core.QgsVectorLayer("Point?crs=EPSG:32616&field=tower:string&field=mast:double", "m", "memory")
)
for name, x, y, mast in given["towers"]:
    feature = core.QgsFeature(memory.fields())
    feature.setAttributes([name, mast])
    feature.setGeometry(core.QgsGeometry.fromPointXY(core.QgsPointXY(x, y)))
    memory.dataProvider().addFeature(feature)
memory.selectByIds(list(range(1, len(given["towers"]))))  # all but the last
bare = added(core.QgsRasterLayer(given["bare"], "bare"))
bare.setCrs(core.QgsCoordinateReferenceSystem("EPSG:32616"))
relabelled, masked = (added(core.QgsRasterLayer(path, "changed")) for path in given["copies"])
relabelled.setCrs(core.QgsCoordinateReferenceSystem("EPSG:4267"))
masked.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(0, 0)])

# QGIS has read these by now, so only a child can suffer from them.
os.environ.update(given["poison"])

run(
    "load map.tif",
    "map",
    DEM=dems,
    ROUTE=selected(rivals),
    BUFFER=400,
    PERIOD="2025-12",
    QUANTITY=[1, 4],
    HEIGHT=2.5,
    SURFACE="60,180",
    EXTRA="--sky-option 'linke=3'",
)
run("load terrain", "terrain", AZIMUTHS=4, BOUNDS="-84.35,-84.3,36.62,36.68 [EPSG:4326]")
kit = {"WEATHER": given["weather"], "LOAD": "2", "PANEL": "30", "BATTERY": "480", "CHEMISTRY": 1}
run("load study", "corridor", DEM=dems, ROUTE=selected(memory), HEIGHT="mast", **kit)
again = {"DEM": dems, "ROUTE": memory, "REACH": 1, "BUFFER": 50, "OUTPUT": str(folder / "again")}
run("load again", "corridor", HEIGHT="99", **again)
own = added(core.QgsVectorLayer(f"{again['OUTPUT']}/towers.gpkg|layername=towers", "the user's own"))
for each in project.mapLayers().values():  # drawing opens further connections
    render([each], each.extent(), each.crs(), 20)
seen["open before"] = open_files(again["OUTPUT"])
run("load refused", "corridor", HEIGHT="no such column", OVERWRITE=True, **again)
seen["after a refusal"] = heights(again["OUTPUT"])
run("load replaced", "corridor", HEIGHT="7", OVERWRITE=True, **again)
seen["after a rerun"] = heights(again["OUTPUT"])
seen["groups"] = [group.name() for group in project.layerTreeRoot().findGroups()]
own.startEditing()
run("editing", "corridor", OVERWRITE=True, **again)
days = {"PERIOD": "2025-12-01/2025-12-03", "BY": 2, "REACH": 0, "OUTPUT": str(folder / "days.tif")}
run("load days", "map", **days)
run("load days again", "map", OVERWRITE=True, **days | {"QUANTITY": [4]})
seen["days"] = [describe(each) for each in project.mapLayers().values() if each.source() == days["OUTPUT"]]
alone = {"DEM": None, "FETCH": True, "REACH": 1, "EXTRA": given["mirrors"]}
run(
    "fetched", "corridor", ROUTE=selected(memory), LOAD="2", CANOPY_HEIGHT=20, CLEARING=30, BUFFER=30, **alone
)
roofs = added(core.QgsVectorLayer(given["roofs"], "roofs"))
roofs.selectByIds([0, 2])
run(
    "load roofs.gpkg",
    "zones",
    DEM=[given["town"]],
    ZONES=selected(roofs),
    INSET=1,
    QUANTITY=[0, 6],
    REACH=0.2,
)
run("check", "check_installation")
run("exists", "map", OUTPUT=str(folder / "load map.tif"))
run(
    "cancel.tif",
    "map",
    lambda seen: seen["progress"],
    DEM=dems,
    EXTRA="--crs EPSG:32616 --resolution 3 --workers 1",
)

# From here a script stands in for the engine, and says what it was given.
ProcessingConfig.setSettingValue("SOLARGIS_PROGRAM", given["echo"])
run(
    "echo.tif",
    "map",
    DEM=[bare],
    ROUTE=rivals,
    HEIGHT=0,
    PERIOD="--help; $(x)",
    EXTRA=r'--weather "C:\a b\#1.epw"',
)
rivals.setSubsetString("name LIKE 'Ridge%'")
run("filtered.tif", "map", ROUTE=rivals)
run("two layers", "corridor", ROUTE=given["rivals"], TOWERS=memory)
run("zipped.tif", "map", DEM=[added(core.QgsRasterLayer(f"/vsizip/{given['zipped']}/one.tif"))])
run("stubborn.tif", "map", lambda seen: seen["lines"], EXTRA="stubborn")
run("crash.tif", "map", EXTRA="crash")
run("relabelled.tif", "map", DEM=[relabelled])
run("masked.tif", "map", DEM=[masked])
run("missing tile.tif", "map", DEM=[tiles[0], str(folder / "absent.tif")])
memory.removeSelection()
run("none selected", "corridor", ROUTE=selected(memory))
run("quote.tif", "map", EXTRA="--where 'a")
os.remove(given["echo"])
run("no engine", "check_installation")

seen["imported"] = sorted({name.partition(".")[0] for name in set(sys.modules) - modules})
assert utils.unloadPlugin(PLUGIN)
seen["unloaded"] = not application.processingRegistry().providerById("solargis")
finish(seen)
