"""Render a raster by month at three dates, and count the steps of a cube as a raster and as a mesh."""

from common import finish, given
from qgis import core
from qgis.PyQt.QtCore import QDateTime, QSize, Qt

layer, brightness = core.QgsRasterLayer(given["raster"]), []
layer.loadDefaultStyle()  # as the plugin does: on opening a file, QGIS keeps the steps but switches them off
for day in ("2025-01-31", "2025-06-01", "2025-12-31"):
    start, settings = QDateTime.fromString(f"{day}T00:00:00Z", Qt.DateFormat.ISODate), core.QgsMapSettings()
    settings.setLayers([layer])
    settings.setExtent(layer.extent())
    settings.setOutputSize(QSize(150, 10))
    settings.setIsTemporal(True)
    settings.setTemporalRange(core.QgsDateTimeRange(start, start.addDays(1), True, False))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    brightness.append(sum(image.pixelColor(col, 5).lightness() for col in range(150)))
mesh = core.QgsMeshLayer(given["cube"], "cube", "mdal")
seen = {
    "version": core.Qgis.versionInt(),
    "brightness": brightness,
    "cube_bands": core.QgsRasterLayer(given["cube"]).bandCount(),
    "mesh_steps": mesh.datasetCount(core.QgsMeshDatasetIndex(0)),
}
finish(seen)
