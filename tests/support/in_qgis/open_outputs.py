"""Open files and projects as a user would, and note what QGIS makes of them."""

from common import describe, finish, given, render, time_steps
from qgis import core
from qgis.core import QgsProject, QgsRasterLayer, QgsRectangle, QgsVectorLayer
from qgis.gui import QgsMapCanvas, QgsSingleBandPseudoColorRendererWidget
from qgis.PyQt.QtWidgets import QComboBox


def colour_at(layers, point, crs, reach):
    box = QgsRectangle(point.x() - reach, point.y() - reach, point.x() + reach, point.y() + reach)
    return render(layers, box, crs, 101)[0].renderedImage().pixelColor(50, 50).name()


def raster(path, x, y):
    layer = QgsRasterLayer(path)
    point = QgsRectangle(x, y, x, y).center()
    colour = colour_at([layer], point, layer.crs(), layer.rasterUnitsPerPixelX())
    return describe(layer) | {"colour": colour}


def other_band(path, band):
    """Pick a band in the Symbology panel."""
    layer = QgsRasterLayer(path)
    panel = QgsSingleBandPseudoColorRendererWidget(layer, layer.extent())
    panel.findChild(QComboBox, "mBandComboBox").setCurrentIndex(band - 1)
    panel.doComputations()
    layer.setRenderer(panel.renderer())
    return describe(layer)


def towers(path):
    layer, colours = QgsVectorLayer(f"{path}|layername=towers"), {}
    facts = describe(layer)
    job, settings = render([layer], layer.extent().buffered(0.001), layer.crs(), 2000)
    results = job.takeLabelingResults()
    facts["texts"] = [label.labelText for label in results.labelsWithinRect(settings.visibleExtent())]
    layer.setLabelsEnabled(False)
    for tower in list(layer.getFeatures()):
        colours[str(tower["tower"])] = colour_at([layer], tower.geometry().asPoint(), layer.crs(), 1e-4)
    return facts | {"colours": colours, "spans": describe(QgsVectorLayer(f"{path}|layername=spans"))}


def legend_texts(tree):
    model = core.QgsLayerTreeModel(tree)
    return [item.data(0) for node in tree.findLayers() for item in model.layerLegendNodes(node)]


def fields(layer):
    """Return a layer's aliases, and the map tip of its first feature."""
    context, tip = layer.createExpressionContext(), ""
    if layer.featureCount():
        context.setFeature(next(layer.getFeatures()))
        tip = core.QgsExpression.replaceExpressionText(layer.mapTipTemplate(), context)
    return {"aliases": layer.attributeAliases(), "tip": tip}


def printed(layout, path):
    """Export a layout to PDF, and return its items' places and texts."""
    exporter = core.QgsLayoutExporter(layout)
    settings = exporter.PdfExportSettings()
    settings.dpi = 72
    assert exporter.exportToPdf(path, settings) == exporter.ExportResult.Success
    items = {item.id(): item for item in layout.items() if isinstance(item, core.QgsLayoutItem)}
    labels = {name: item for name, item in items.items() if isinstance(item, core.QgsLayoutItemLabel)}
    bar, sheet = items["scale"], items["map"]
    return {
        "boxes": {name: item.sceneBoundingRect().getCoords() for name, item in items.items()},
        "texts": {name: label.currentText() for name, label in labels.items()},
        "drawn": [layer.name() for layer in sheet.layersToRender()],
        "scale": [bar.linkedMap() is sheet, bar.unitsPerSegment(), bar.unitLabel()],
    }


def project(path):
    canvas = QgsMapCanvas()
    canvas.setObjectName("theMapCanvas")
    opened = QgsProject.instance()
    assert opened.read(path), opened.error()
    nodes, view = opened.layerTreeRoot().findLayers(), canvas.extent()
    layers = [node.layer() for node in nodes]
    image = render(opened.layerTreeRoot().checkedLayers(), view, opened.crs())[0].renderedImage()
    return {
        "layers": [describe(node.layer()) | {"shown": node.isVisible()} for node in nodes],
        "crs": opened.crs().toWkt(),
        "view": [view.xMinimum(), view.yMinimum(), view.xMaximum(), view.yMaximum()],
        "legend": legend_texts(opened.layerTreeRoot()),
        "groups": [group.name() for group in opened.layerTreeRoot().findGroups()],
        "fields": {layer.name(): fields(layer) for layer in layers if isinstance(layer, QgsVectorLayer)},
        "steps": time_steps(opened),
        "layout": printed(opened.layoutManager().layouts()[0], f"{path}.pdf"),
        "colours": len({image.pixel(x, y) for x in range(0, 400, 4) for y in range(0, 400, 4)}),
    }


finish(
    {
        "rasters": {path: raster(path, *point) for path, point in given["rasters"].items()},
        "december": other_band(given["months"], 12),
        "towers": {path: towers(path) for path in given["towers"]},
        "projects": {path: project(path) for path in given["projects"]},
    }
)
