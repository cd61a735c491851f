"""What the scripts that run in QGIS's Python share."""

import json
import os
import sys

from qgis.core import (
    QgsApplication,
    QgsColorRampLegendNode,
    QgsLayerTree,
    QgsLayerTreeModel,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsRasterLayer,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QSize

given = json.loads(sys.argv[1])
application = QgsApplication([], True)
application.initQgis()


def render(layers, extent, crs, size=400):
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(crs)
    settings.setOutputSize(QSize(size, size))
    settings.setExtent(extent)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job, settings


def describe(layer):
    """Return a layer's place and style."""
    if not layer.isValid():
        return {"valid": False}
    renderer, box = layer.renderer(), layer.extent()
    facts = {
        "valid": True, "name": layer.name(), "source": layer.source(), "crs": layer.crs().authid(),
        "bounds": [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()],
        "renderer": renderer.type(),
    }  # fmt: skip
    tree = QgsLayerTree()
    node = tree.addLayer(layer)
    model = QgsLayerTreeModel(tree)
    legend = model.layerLegendNodes(node)
    if not isinstance(layer, QgsRasterLayer):
        return facts | {"legend": [item.data(0) for item in legend], "labels": layer.labelsEnabled()}
    if renderer.type() == "singlebandpseudocolor":
        shader = renderer.shader().rasterShaderFunction()
        facts["range"] = [renderer.classificationMin(), renderer.classificationMax()]
        facts["colours"] = [item.color.name() for item in shader.colorRampItemList()]
        facts["unit"] = next(n.settings().suffix() for n in legend if isinstance(n, QgsColorRampLegendNode))
    return facts | {"bands": renderer.usesBands()}


def time_steps(project):
    """Return the Temporal Controller's first and last moment, and its step."""
    settings = project.timeSettings()
    ends = (settings.temporalRange().begin(), settings.temporalRange().end())
    step = f"{settings.timeStep():g} {QgsUnitTypes.encodeUnit(settings.timeStepUnit())}"
    return [*(end.toString("yyyy-MM-dd hh:mm") for end in ends), step]


def finish(seen):
    with open(sys.argv[2], "w") as file:
        json.dump(seen, file, default=str)
    os._exit(0)  # QGIS may crash as Python takes its objects down in no set order
