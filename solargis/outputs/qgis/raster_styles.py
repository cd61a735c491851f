"""The styles of rasters: a colour ramp, and the times of the bands for QGIS's Temporal Controller."""

import math
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from xml.etree.ElementTree import Element

from solargis._core.period import Period
from solargis.outputs.chunks import BandSummary
from solargis.outputs.qgis.qml import document, node, options

# Seventeen even samples of matplotlib's perceptually uniform maps.
INFERNO = (
    "#000004 #0b0724 #210c4a #3d0965 #57106e #71196e #8a226a #a32c61 #bc3754 "
    "#d24644 #e45a31 #f1731d #f98e09 #fcac11 #f9cb35 #f2ea69 #fcffa4"
)
VIRIDIS = (
    "#440154 #48186a #472d7b #424086 #3b528b #33638d #2c728e #26828e #21918c "
    "#1fa088 #28ae80 #3fbc73 #5ec962 #84d44b #addc30 #d8e219 #fde725"
)
_TWILIGHT = (  # cyclic, and turned so that north is dark
    "#2f1436 #4a1342 #741e4f #983550 #b25652 #c27c63 #cca389 #d8c7be #e2d9e2 "
    "#c4ced4 #95b5c7 #7297c1 #6276ba #5e51ad #592a8f #45135c #2f1436"
)
_RAMPS = {
    "shading-loss": INFERNO.split()[::-1],  # shade is dark in every map
    "slope": VIRIDIS.split()[::-1],
    "horizon": VIRIDIS.split()[::-1],
    "sky_view": VIRIDIS.split(),
    "aspect": _TWILIGHT.split(),
}
_RANGE_PER_BAND = 3  # Qgis::RasterTemporalMode, since QGIS 3.38


def write_raster_style(path: Path, bands: Sequence[BandSummary], periods: Sequence[Period]) -> None:
    """Write the QML beside a raster. One range serves all bands of its first quantity."""
    quantity, unit = bands[0].quantity, bands[0].unit
    shown = [band for band in bands if band.quantity == quantity and band.cells] or bands
    low, high = min(band.minimum for band in shown), max(band.maximum for band in shown)
    style = document(colour_ramp(quantity, unit, low, high), *_time_steps(bands, periods))
    path.with_suffix(".qml").write_text(style, encoding="utf-8")


def colour_ramp(quantity: str, unit: str, low: float, high: float) -> Element:
    """Return the part of a style that shows the first band from `low` to `high`, both rounded outward."""
    low, high, decimals = (0.0, 360.0, 0) if quantity == "aspect" else rounded_range(low, high)
    suffix = {"1": "", "degrees": "°"}.get(unit, f" {unit.replace('m2', 'm²')}")
    colours = _RAMPS.get(quantity, INFERNO.split())
    stops = [(index / (len(colours) - 1), colour) for index, colour in enumerate(colours)]
    inner = ":".join(f"{share};{colour}" for share, colour in stops[1:-1])
    gradient = options({"color1": colours[0], "color2": colours[-1], "stops": inner, "rampType": "gradient"})
    shader = node("colorrampshader", colorRampType="INTERPOLATED", classificationMode=2, clip=0)
    shader.attrib |= {"minimumValue": repr(low), "maximumValue": repr(high), "labelPrecision": str(decimals)}
    shader.append(node("colorramp", gradient, type="gradient", name="[source]"))
    for share, colour in stops:
        value = low + (high - low) * share
        shader.append(
            node("item", value=value, color=colour, alpha=255, label=f"{value:.{decimals}f}{suffix}")
        )
    numbers = node("numericFormat", options({"decimals": 6}), id="basic")
    shader.append(node("rampLegendSettings", numbers, useContinuousLegend=1, suffix=suffix, orientation=2))
    renderer = node("rasterrenderer", node("rastershader", shader), type="singlebandpseudocolor", band=1)
    renderer.attrib |= {"classificationMin": repr(low), "classificationMax": repr(high)}
    # QGIS is not to replace the range with one band's when the user picks another month.
    renderer.append(node("minMaxOrigin", node("limits", "None")))
    return node("pipe", renderer)


def hillshade_style() -> str:
    """Return the QML of a hillshade from 1 to 255, pale enough to lie under other layers."""
    limits = node("minValue", "-100"), node("maxValue", "255")
    stretch = node("contrastEnhancement", *limits, node("algorithm", "StretchToMinimumMaximum"))
    renderer = node("rasterrenderer", stretch, type="singlebandgray", grayBand=1, gradient="BlackToWhite")
    return document(node("pipe", renderer))


def rounded_range(low: float, high: float) -> tuple[float, float, int]:
    """Return a range with round ends that holds the given one and is never empty, and its decimals."""
    if not math.isfinite(low + high):
        low, high = 0.0, 1.0
    # Open, level ground differs only by rounding, which a full ramp would show as a pattern.
    least = max(abs(low), abs(high)) * 0.01 or 1.0
    if high - low < least:
        low, high = (min(low, high - least), high) if high > 0 else (low, max(high, low + least))
    decimals = 1 - math.floor(math.log10(high - low))
    step = 10.0**-decimals
    low, high = math.floor(low / step + 1e-4) * step, math.ceil(high / step - 1e-4) * step
    return round(low, decimals), round(high, decimals), max(decimals, 0)


def _time_steps(bands: Sequence[BandSummary], periods: Sequence[Period]) -> list[Element]:
    """Return the part of a style that dates each band of the first quantity, if there are several."""
    by_label = {period.label: period for period in periods}
    ranges = node("ranges")
    for number, band in enumerate(bands, 1):
        if band.quantity == bands[0].quantity and (period := by_label.get(band.label)):
            begin, end = f"{period.first}T00:00:00Z", f"{period.last + timedelta(1)}T00:00:00Z"
            ranges.append(node("range", band=number, begin=begin, end=end, includeBeginning=1, includeEnd=0))
    return [node("temporal", ranges, enabled=1, mode=_RANGE_PER_BAND, fetchMode=0)] if len(ranges) > 1 else []
