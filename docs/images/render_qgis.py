"""Take the pictures of docs/how-to/qgis.md, by running the plugin's dialog in QGIS's own window.

In a folder that holds the demo's inputs, with the plugin installed in the profile:

    PICTURES=PATH/TO/docs/images qgis --nologo --noversioncheck --code render_qgis.py
"""

import os
import traceback
from pathlib import Path

import processing
from qgis import core
from qgis.PyQt import QtCore, QtGui, QtWidgets
from qgis.utils import iface

PICTURES = Path(os.environ["PICTURES"])


def wait(seconds: float) -> None:
    loop = QtCore.QEventLoop()
    QtCore.QTimer.singleShot(int(1000 * seconds), loop.quit)
    loop.exec()


def save(widget: QtWidgets.QWidget, name: str) -> None:
    wait(3)
    widget.grab().save(str(PICTURES / f"qgis-{name}.png"), quality=0)


def run_dialog() -> None:
    """Fill in Corridor study as the manual does, and press Run."""
    project = core.QgsProject.instance()
    tiles = [
        core.QgsRasterLayer(str(path.resolve()), path.stem) for path in sorted(Path("dem").glob("*.tif"))
    ]
    line = core.QgsVectorLayer(os.path.abspath("line.geojson"), "line")
    project.addMapLayers([*tiles, line])
    wait(1)  # QGIS gives the project the CRS of its first layer
    project.setCrs(core.QgsCoordinateReferenceSystem("EPSG:32616"))
    values = {"ROUTE": line.id(), "LOAD": "2", "HEIGHT": "12", "DEM": [tile.id() for tile in tiles]}
    values |= {"WEATHER": "weather.csv", "CANOPY": [os.path.abspath("invented_trees.tif")], "CLEARING": 50}
    values |= {"BUFFER": 800, "OUTPUT": "study"}
    dialog = processing.createAlgorithmDialog("solargis:corridor", values)
    dialog.resize(920, 700)
    dialog.show()
    save(dialog, "dialog")
    dialog.setParameters(values | {"OUTPUT": os.path.abspath("study")})
    dialog.runAlgorithm()
    while dialog.cancelButton().isEnabled():
        wait(0.5)
    print(dialog.findChild(QtWidgets.QTextEdit, "txtLog").toPlainText(), flush=True)
    dialog.hide()
    show_window()
    project.removeMapLayers([layer.id() for layer in (*tiles, line)])


def show_window() -> None:
    window = iface.mainWindow()
    for part in window.findChildren(QtWidgets.QToolBar) + window.findChildren(QtWidgets.QDockWidget):
        if part.parent() is window and part.objectName() != "Layers":
            part.hide()
    window.resize(1100, 720)
    layers = window.findChild(QtWidgets.QDockWidget, "Layers")
    window.resizeDocks([layers], [330], QtCore.Qt.Orientation.Horizontal)


def print_layout() -> None:
    project = core.QgsProject.instance()
    project.read("study/study.qgz")
    exporter = core.QgsLayoutExporter(project.layoutManager().layouts()[0])
    exporter.renderPageToImage(0, dpi=90).save(str(PICTURES / "qgis-layout.png"), quality=0)


def main() -> None:
    try:
        core.QgsApplication.setFont(QtGui.QFont("DejaVu Sans", 9))
        show_window()
        run_dialog()
        save(iface.mainWindow(), "study")
        print_layout()
    except Exception:  # QGIS would show it in a box that nobody sees
        traceback.print_exc()
    os._exit(0)


QtCore.QTimer.singleShot(0, main)
