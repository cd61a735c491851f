"""A run's results in the user's project: loaded, styled and brought into view, and let go of for a rerun."""

from __future__ import annotations

import html
import os
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from qgis import core, utils
from qgis.PyQt.QtCore import QCoreApplication, QDateTime, QObject, Qt, QThread, QTimer, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QPushButton
from qgis.PyQt.QtXml import QDomDocument

# Custom properties that solargis writes into its projects and styles.
_OF_A_STUDY = "solargis/study"
_TIME_STEPS = "solargis/time_steps"


class _Then(core.QgsProcessingLayerPostProcessorInterface):
    """What to do with a result once Processing has loaded it."""

    alive: list[_Then] = []  # QGIS calls them after the algorithm is gone, and holds no Python reference

    def __init__(self, action: Callable[[Any, Any, Any], None]) -> None:
        super().__init__()
        self.action = action
        self.alive.append(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self.action(layer, context.project(), feedback)


def load(source: str, title: str, output: str, context: Any, depth: int = 0) -> str:
    """Have a file loaded after the run, under those of less `depth`. Return the source that it goes by."""
    details = core.QgsProcessingContext.LayerDetails(title, context.project(), output)
    details.forceName = True
    if hasattr(details, "layerSortKey"):
        details.layerSortKey = -depth
    else:  # before 3.32 the source that sorts last ends on top
        source = os.path.join(os.path.dirname(source), *["."] * depth, os.path.basename(source))
    context.addLayerToLoadOnCompletion(source, details)
    return source


def show_layer(source: str, answer: list[str], context: Any) -> None:
    """Have a result styled if it is to be loaded, which Processing does not do, and its answer shown."""

    def show(layer: Any, project: Any, feedback: Any) -> None:
        layer.dataProvider().reloadData()  # the project may hold the layer from before its file was replaced
        layer.loadDefaultStyle()
        node = project.layerTreeRoot().findLayer(layer.id())
        if node and isinstance(layer, core.QgsRasterLayer):
            # In place of "Band 1 (Gray)". Among several bands, QGIS's own label follows the one shown.
            node.removeCustomProperty("legend/label-0")
            if layer.bandCount() == 1:
                node.setCustomProperty("legend/label-0", layer.bandName(1).partition(": ")[2])
            layer.legend().itemsChanged.emit()
        layer.triggerRepaint()
        _announce(answer, layer, feedback)
        _step_through(layer, project)

    if context.willLoadLayerOnCompletion(source):
        context.layerToLoadOnCompletionDetails(source).setPostProcessor(_Then(show))


def show_study(folder: str, answer: list[str], context: Any) -> None:
    """Have the layers of a folder's study.qgz added as a group, in place of an earlier run's."""

    def show(stand_in: Any, project: Any, feedback: Any) -> None:
        project.removeMapLayer(stand_in.id())
        for earlier in _layers_in(folder, project):
            if earlier.customProperty(_OF_A_STUDY):
                project.removeMapLayer(earlier.id())
        _remove_emptied_groups(project.layerTreeRoot())
        group = project.layerTreeRoot().insertGroup(0, f"Corridor study: {os.path.basename(folder)}")
        group.setCustomProperty(_OF_A_STUDY, True)
        _add_project(os.path.join(folder, "study.qgz"), project, group)
        layers = [node.layer() for node in group.findLayers()]
        towers = next(layer for layer in layers if layer.source().endswith("=towers"))
        _announce(answer, towers, feedback, os.path.join(folder, "report.html"))
        for layer in layers:
            _step_through(layer, project)
        if Path(project.fileName()) == Path(folder, "study.qgz"):
            feedback.pushWarning("Warning: The open project was replaced. Revert it, to get the new layout.")

    # Processing loads only single layers, so one of them stands in for the group until it is loaded.
    source = load(os.path.join(folder, "hillshade.tif"), "Hillshade", "HILLSHADE", context)
    context.layerToLoadOnCompletionDetails(source).setPostProcessor(_Then(show))


def _add_project(path: str, project: Any, group: Any) -> None:
    """Add the layers of a project file to a group, by way of a layer definition."""
    with zipfile.ZipFile(path) as archive:
        study = ElementTree.fromstring(archive.read("study.qgs"))
    definition, document = ElementTree.Element("qlr"), QDomDocument()
    definition.extend(study.findall("layer-tree-group"))
    ElementTree.SubElement(definition, "maplayers").extend(study.findall("projectlayers/maplayer"))
    document.setContent(ElementTree.tostring(definition, encoding="unicode"))
    reading = core.QgsReadWriteContext()
    reading.setPathResolver(core.QgsPathResolver(path))
    core.QgsLayerDefinition.loadLayerDefinition(document, project, group, reading)


def _remove_emptied_groups(parent: Any) -> None:
    for group in parent.findGroups():
        if group.customProperty(_OF_A_STUDY) and not group.findLayers():
            parent.removeChildNode(group)
        else:
            _remove_emptied_groups(group)


def _announce(answer: list[str], layer: Any, feedback: Any, report: str = "") -> None:
    """End the log with the answer, and put its headline above the map."""
    for line in answer:
        feedback.pushInfo(line)
    if answer and utils.iface:
        headline = next((line for line in answer if not line.startswith("Wrote ")), answer[0])
        extent = utils.iface.mapCanvas().mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        # Later, or QGIS's own "Task complete" would cover it.
        QTimer.singleShot(500, lambda: _bring_into_view(headline.strip(), extent, report))


def _bring_into_view(headline: str, extent: Any, report: str) -> None:
    """Show a message. The map turns to a study, which has a `report`, and to any result that lies off it."""
    bar, canvas = utils.iface.messageBar(), utils.iface.mapCanvas()
    message = bar.createMessage("solargis", html.escape(headline, quote=False))
    if report:
        button = QPushButton("Open the report", message)
        button.clicked.connect(lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(report)))
        message.layout().addWidget(button)
    bar.pushWidget(message, core.Qgis.MessageLevel.Info, 0)
    if not extent.isNull() and (report or not canvas.extent().intersects(extent)):
        canvas.zoomToFeatureExtent(extent.scaled(1.2))


def _step_through(layer: Any, project: Any) -> None:
    """Set the Temporal Controller to the times of a layer's bands, unless the user is working with it."""
    navigation = utils.iface.mapCanvas().temporalController() if utils.iface else None
    in_use = navigation and utils.iface.mapCanvas().mapSettings().isTemporal()
    if in_use or not layer.customProperty(_TIME_STEPS):
        return
    begin, end, count, name = layer.customProperty(_TIME_STEPS).split()
    span = core.QgsDateTimeRange(*(QDateTime.fromString(t, Qt.DateFormat.ISODate) for t in (begin, end)))
    unit, _ = core.QgsUnitTypes.decodeTemporalUnit(name)
    project.timeSettings().setTemporalRange(span)
    project.timeSettings().setTimeStepUnit(unit)
    project.timeSettings().setTimeStep(float(count))
    if isinstance(navigation, core.QgsTemporalNavigationObject):
        navigation.setTemporalExtents(span)
        navigation.setFrameDuration(core.QgsInterval(float(count), unit))


def _layers_in(place: str, project: Any) -> list[Any]:
    """Return the project's layers of a file, or of the files in a folder."""
    wanted, found = Path(place).resolve(), []
    for layer in project.mapLayers().values():
        parts = core.QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        path = Path(parts.get("path") or "")
        if path.is_absolute() and wanted in (path.resolve(), path.resolve().parent):
            found.append(layer)
    return found


class Released(QObject):
    """The layers of files that a run will replace, closed meanwhile: Windows cannot replace an open file.

    They keep their place and style, and a project that is saved meanwhile names their files as before.
    """

    finished = pyqtSignal(bool)  # whether the files are new; it reaches the layers' thread from any other

    def __init__(self, files: list[str], project: Any, feedback: Any) -> None:
        super().__init__(QCoreApplication.instance())
        self._project = project
        self._closed: dict[str, tuple[str, Any]] = {}  # source and style, by layer id
        layers = [layer for file in files for layer in _layers_in(file, project) if layer.isValid()]
        for layer in layers:
            if layer.isEditable():
                raise core.QgsProcessingException(f"'{layer.name()}' would be replaced. Stop editing it.")
        for layer in layers:
            self._close(layer)
        self.finished.connect(self._reopen)
        feedback.canceled.connect(lambda: self.finished.emit(False))  # a waiting run then never starts

    @staticmethod
    def can_reach(project: Any) -> bool:
        return project is not None and QThread.currentThread() == project.thread()

    def _close(self, layer: Any) -> None:
        document, reading, style = QDomDocument(), core.QgsReadWriteContext(), core.QgsMapLayerStyle()
        reading.setPathResolver(self._project.pathResolver())
        element = document.appendChild(document.createElement("maplayer")).toElement()
        layer.writeLayerXml(element, document, reading)
        style.readFromLayer(layer)
        self._closed[layer.id()] = layer.source(), style
        layer.setOriginalXmlProperties(document.toString())  # what QGIS saves of a layer without a source
        _set_source(layer, "")

    def _reopen(self, replaced: bool) -> None:
        for identity, (source, style) in self._closed.items():
            if layer := self._project.mapLayer(identity):
                _set_source(layer, source)
                style.writeToLayer(layer)
                if replaced and isinstance(layer, core.QgsVectorLayer):
                    layer.loadDefaultStyle()  # the old legend names the old kits
                layer.triggerRepaint()
        self._closed = {}


def _set_source(layer: Any, source: str) -> None:
    layer.setDataSource(source, layer.name(), layer.providerType(), core.QgsDataProvider.ProviderOptions())
