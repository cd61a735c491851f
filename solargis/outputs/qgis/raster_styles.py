"""The styles of rasters: a colour ramp over the values that matter."""

import math
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import rasterio
from rasterio.windows import Window

from solargis._core.period import Period
from solargis.outputs.chunks import BandSummary
from solargis.outputs.qgis.qml import document, node, options
from solargis.outputs.qgis.temporal import band_times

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
    "sunless-days": INFERNO.split()[::-1],
    "sunrise": VIRIDIS.split()[::-1],
    "sunset": VIRIDIS.split(),
    "max_load": VIRIDIS.split(),
    "slope": VIRIDIS.split()[::-1],
    "horizon": VIRIDIS.split()[::-1],
    "sky_view": VIRIDIS.split(),
    "aspect": _TWILIGHT.split(),
}
_DIMMED_BY_TREES = ("global", "diffuse", "pv", "max_load")
_SAMPLED_BLOCKS, _SAMPLED_BANDS = 12, 12  # of a raster, to find the range of its open ground
_DEEP_SHADE = 0.25  # under this share of a band's bright cells, a cell is taken to lie beneath a crown


def ramp_of(quantity: str) -> list[str]:
    """Return the colours of a quantity, from its least value up."""
    return _RAMPS.get(quantity, INFERNO.split())


def write_raster_style(path: Path, bands: Sequence[BandSummary], periods: Sequence[Period]) -> None:
    """Write the QML beside a raster. One range serves all bands of its first quantity."""
    quantity, unit = bands[0].quantity, bands[0].unit
    alike = {number: band for number, band in enumerate(bands, 1) if band.quantity == quantity}
    known = {number: band for number, band in alike.items() if band.cells} or alike
    low, high = min(band.minimum for band in known.values()), max(band.maximum for band in known.values())
    floor = _least_in_the_open(path, known) if quantity in _DIMMED_BY_TREES else low
    cut = floor - low > 0.1 * (high - low)
    opening = next(iter(known))
    if not known[opening].maximum or any(
        period.is_hour for period in periods
    ):  # night would look like a fault
        opening = max(known, key=lambda number: known[number].mean)
    ramp = colour_ramp(quantity, unit, floor if cut else low, high, band=opening, open_below=cut)
    style = document(ramp, *band_times({number: band.label for number, band in alike.items()}, periods))
    path.with_suffix(".qml").write_text(style, encoding="utf-8")


def _least_in_the_open(path: Path, bands: dict[int, BandSummary]) -> float:
    """Return the 5th percentile of the cells that are not beneath crowns, in the darkest of some bands.

    A ramp that reached down to the cells beneath crowns would show all open ground in one colour. The result
    is NaN for a raster without a canopy.
    """
    with rasterio.open(path) as raster:
        if all(raster.tags().get(tag, "none") == "none" for tag in ("SOLARGIS_CANOPY", "SOLARGIS_DSM")):
            return math.nan
        darkest = sorted(bands, key=lambda number: bands[number].mean)[:_SAMPLED_BANDS]
        # An overview shows where the results are. Its own values mix crowns and clearings.
        coarse = raster.read(darkest[0], out_shape=(min(raster.height, 256), min(raster.width, 256)))
        cells = np.argwhere(np.isfinite(coarse)) * np.divide(raster.shape, coarse.shape)
        blocks = np.unique(cells // 256, axis=0).astype(int)
        windows = [
            Window(256 * col, 256 * row, 256, 256)
            for row, col in blocks[:: len(blocks) // _SAMPLED_BLOCKS + 1]
        ]
        floors = []
        for number in darkest if windows else ():
            values = np.concatenate([raster.read(number, window=window).ravel() for window in windows])
            lit = values[values > _DEEP_SHADE * bands[number].maximum]
            floors.append(np.percentile(lit, 5) if lit.size else 0.0)
    return float(min(floors, default=math.nan))


def colour_ramp(
    quantity: str, unit: str, low: float, high: float, *, band: int = 1, open_below: bool = False
) -> Element:
    """Return the part of a style that shows a band from `low` to `high`, both rounded outward.

    With `open_below`, the legend says that the first colour also stands for lower values.
    """
    low, high, decimals = (0.0, 360.0, 0) if quantity == "aspect" else rounded_range(low, high)
    suffix = {"1": "", "degrees": "°", "d": " days"}.get(unit, f" {unit.replace('m2', 'm²')}")
    colours = ramp_of(quantity)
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
    legend = node("rampLegendSettings", numbers, useContinuousLegend=1, suffix=suffix, orientation=2)
    if open_below:
        legend.set("minimumLabel", f"≤ {low:,.{decimals}f}")
    shader.append(legend)
    renderer = node("rasterrenderer", node("rastershader", shader), type="singlebandpseudocolor", band=band)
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
