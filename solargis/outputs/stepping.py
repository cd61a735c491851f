"""Moved to `solargis.outputs.qgis`."""

from solargis.outputs.qgis.raster_styles import _time_steps, document


def with_time_steps(style, bands, periods):  # type: ignore[no-untyped-def]
    from xml.etree.ElementTree import fromstring

    return document(*fromstring(style), *_time_steps(bands, periods))
