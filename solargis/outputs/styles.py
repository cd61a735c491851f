"""Moved to `solargis.outputs.qgis`."""

from solargis.outputs.qgis.layer_styles import kit_colours  # noqa: F401
from solargis.outputs.qgis.qml import document
from solargis.outputs.qgis.raster_styles import colour_ramp


def raster_style(quantity: str, unit: str, low: float, high: float) -> str:
    return document(colour_ramp(quantity, unit, low, high))
