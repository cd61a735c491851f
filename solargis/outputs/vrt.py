"""A raster's place, bands and metadata in GDAL's VRT format."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

from solargis._core.grid import Window
from solargis.engine.job import Band, Job
from solargis.outputs.chunks import BandSummary


def vrt_text(
    job: Job, window: Window, bands: list[BandSummary], tiles: Sequence[tuple[str, Window]] | None = None
) -> str:
    """Describe `window` of a job's scene, made of `tiles` (name, place); without them, its first cell."""
    grid = job.scene.grid.cut(window)
    height, width = window.shape if tiles else (1, 1)
    root = Element("VRTDataset", rasterXSize=str(width), rasterYSize=str(height))
    SubElement(root, "SRS").text = grid.crs
    SubElement(root, "GeoTransform").text = ", ".join(repr(float(term)) for term in grid.transform.to_gdal())
    _describe(root, job.tags)
    for number, band in enumerate(bands, 1):
        element = SubElement(root, "VRTRasterBand", dataType="Float32", band=str(number))
        SubElement(element, "Description").text = Band(band.quantity, band.label, band.unit).description
        SubElement(element, "UnitType").text = band.unit
        SubElement(element, "NoDataValue").text = "nan"
        figures = {"MINIMUM": band.minimum, "MAXIMUM": band.maximum, "MEAN": band.mean}
        figures |= {"STDDEV": band.deviation, "VALID_PERCENT": 100 * band.cells / (grid.width * grid.height)}
        statistics = {f"STATISTICS_{key}": repr(value) for key, value in figures.items() if band.cells}
        _describe(element, {"QUANTITY": band.quantity, "UNITS": band.unit, **statistics})
        for name, place in tiles or ():
            source = SubElement(element, "SimpleSource")
            SubElement(source, "SourceFilename", relativeToVRT="1").text = name
            SubElement(source, "SourceBand").text = str(number)
            size = {"xSize": str(place.width), "ySize": str(place.height)}
            corner = {"xOff": str(place.col - window.col), "yOff": str(place.row - window.row)}
            SubElement(source, "SrcRect", size, xOff="0", yOff="0")
            SubElement(source, "DstRect", size | corner)
    return tostring(root, encoding="unicode")


def _describe(parent: Element, tags: dict[str, str]) -> None:
    metadata = SubElement(parent, "Metadata")
    for key, value in tags.items():
        SubElement(metadata, "MDI", key=key).text = "".join(c if c.isprintable() else "?" for c in value)
