"""VRT mosaics: only of local files, with their gaps as voids, and with the units that their tiles state."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from solargis.errors import InputError
from solargis.inputs.dem.source import Header, RasterFile
from solargis.inputs.dem.vertical import metres_in
from solargis.inputs.local import note_opened

_MAX_DEPTH = 4
_CURE = "Name the tiles themselves."


def named_files(path: Path) -> list[Path]:
    """Return the files that a VRT draws on, if it can be read."""
    try:
        return [_file(path, element) for element in _names(_parse(path))]
    except InputError:
        return []


def vrt_header(source: RasterFile, header_of: Callable[[RasterFile, str], Header], depth: int = 0) -> Header:
    """Return a VRT's header; `header_of` reads that of a file, or of a VRT's text in its place.

    GDAL reads a missing file or a gap as zeros, and drops the tiles' units. So it gets a mended copy.
    """
    path = Path(source.path)
    if depth > _MAX_DEPTH:
        raise InputError(f"{path}: VRT files nest more than {_MAX_DEPTH} deep. {_CURE}")
    root = _parse(path)
    known: dict[Path, Header] = {}
    parts: dict[Element, Header] = {}
    for element in _names(root):
        if (file := _file(path, element)) not in known:
            if not file.is_file():
                raise InputError(f"{path} draws on '{element.text}', which is not a local file. {_CURE}")
            note_opened(file)
            part = RasterFile(str(file), str(file))
            nested = file.suffix.lower() == ".vrt"
            known[file] = vrt_header(part, header_of, depth + 1) if nested else header_of(part, "")
        parts[element] = known[file]
        element.text = known[file].opened_as or str(file)
        element.attrib = {"relativeToVRT": "0", "shared": "0"}
    for band in root.findall("VRTRasterBand"):
        if not band.get("subClass") and band.findtext("ColorInterp") != "Alpha":
            _open_gaps(band, parts)
    if (warp := root.find("GDALWarpOptions")) is not None:
        _open_collar(root, warp)
    text = ElementTree.tostring(root, "unicode")
    header = replace(header_of(source, text), opened_as=text)
    computed = any(element.tag in ("ScaleRatio", "LUT", "PixelFunctionType") for element in root.iter())
    return header if computed or not known else _inherit(path, header, list(known.values()))


def _parse(path: Path) -> Element:
    try:
        return ElementTree.parse(path).getroot()
    except ElementTree.ParseError, OSError, ValueError, LookupError:
        raise InputError(f"{path} is not a readable VRT file: its XML is broken. {_CURE}") from None


def _names(root: Element) -> list[Element]:
    return [e for e in root.iter() if e.tag.lower().endswith(("sourcefilename", "sourcedataset"))]


def _file(path: Path, element: Element) -> Path:
    return path.parent / (element.text or "").strip()


def _open_gaps(band: Element, parts: dict[Element, Header]) -> None:
    """Make voids of all that no tile covers, and of the tiles' own voids."""
    for hidden in band.findall("HideNoDataValue"):
        band.remove(hidden)
    _void_as_nan(band)
    for source in (*band.findall("SimpleSource"), *band.findall("ComplexSource")):
        part = next((parts[child] for child in source if child in parts), None)
        if part and source.find("NODATA") is None and (part.nodata or part.masked):
            source.tag = "ComplexSource"
            name, text = ("NODATA", repr(part.nodata[0])) if part.nodata else ("UseMaskBand", "true")
            SubElement(source, name).text = text


def _open_collar(root: Element, warp: Element) -> None:
    """Make voids of the corners that a warp leaves empty, unless it marks them itself."""
    band, mapping = root.find("VRTRasterBand"), warp.find("BandList/BandMapping")
    if band is None or mapping is None or len(root.findall("VRTRasterBand")) > 1 or not _void_as_nan(band):
        return
    SubElement(mapping, "DstNoDataReal").text = "nan"
    for old in (*warp.findall("Option[@name='INIT_DEST']"), *warp.findall("WorkingDataType")):
        warp.remove(old)
    SubElement(warp, "Option", name="INIT_DEST").text = "NO_DATA"
    SubElement(warp, "WorkingDataType").text = "Float32"


def _void_as_nan(band: Element) -> bool:
    """Give a band that has no nodata NaN for it, and tell whether it needed that."""
    if needed := band.find("NoDataValue") is None and band.get("dataType", "Byte") != "Byte":
        band.set("dataType", "Float32")
        SubElement(band, "NoDataValue").text = "nan"
    return needed


def _inherit(path: Path, header: Header, parts: list[Header]) -> Header:
    """Take from the tiles what the VRT leaves unsaid of its values."""
    first = next((part for part in parts if part.unit), parts[0])
    meanings = {(f"{metres_in(part.unit) or 1:.4g}", part.scale, part.offset, part.depths) for part in parts}
    if len(meanings) > 1:
        raise InputError(f"{path} joins tiles whose heights differ in unit, scale or offset. {_CURE}")
    if (header.scale, header.offset) == (1, 0):
        header = replace(header, scale=first.scale, offset=first.offset)
    return replace(header, unit=header.unit or first.unit, depths=header.depths or first.depths)
