"""The part of a raster's style that lets QGIS's temporal controller step through its bands."""

from collections.abc import Sequence
from datetime import timedelta
from xml.etree.ElementTree import SubElement, fromstring, tostring

from solargis._core.period import Period
from solargis.outputs.chunks import BandSummary

_RANGE_PER_BAND = "3"  # Qgis::RasterTemporalMode, since QGIS 3.38


def with_time_steps(style: str, bands: Sequence[BandSummary], periods: Sequence[Period]) -> str:
    """Return the QML `style` with the days of each band of the first quantity, if there are several."""
    by_label = {period.label: period for period in periods}
    steps = [
        (number, by_label[band.label])
        for number, band in enumerate(bands, 1)
        if band.quantity == bands[0].quantity and band.label in by_label
    ]
    if len(steps) < 2:
        return style
    root = fromstring(style)
    ranges = SubElement(
        SubElement(root, "temporal", enabled="1", mode=_RANGE_PER_BAND, fetchMode="0"), "ranges"
    )
    for number, period in steps:
        SubElement(
            ranges, "range", band=str(number), begin=f"{period.first}T00:00:00Z",
            end=f"{period.last + timedelta(1)}T00:00:00Z", includeBeginning="1", includeEnd="0",
        )  # fmt: skip
    return tostring(root, encoding="unicode")
