"""Routes in XML: KML, GPX and OpenStreetMap.

These never reach GDAL, which picks a driver by sniffing and follows links in some of them. It also
reads coordinates with decimal commas as another place, drops a waypoint that lacks a latitude without a
word, forgets which folder lies in which, and gives up on a track that has a segment of one point.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from shapely.errors import ShapelyError

from solargis._core.grid import WGS84
from solargis.errors import InputError, warn
from solargis.inputs.routes import osm
from solargis.inputs.routes.layers import FORMATS, MAX_NESTING, Feature, Layer, path_through
from solargis.inputs.tables.text import decode

MALFORMED = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError, ShapelyError)
_OTHER_XML = {
    "FeatureCollection": "GML",
    "qgis": "a QGIS project or style",
    "qlr": "a QGIS layer definition, which holds no features",
    "html": "a web page, perhaps one that a download ended on",
}


class _Fault(ValueError):
    """What is wrong with a file, in words for its user."""


class _Builder(ElementTree.TreeBuilder):
    """Builds a tree without namespaces, refusing entity definitions and endless nesting."""

    depth = 0

    def doctype(self, name: str, *_: object) -> None:
        if name.lower() == "html":
            raise _Fault(f"it is {_OTHER_XML['html']}")
        raise _Fault("it has a DOCTYPE, which may define entities; delete that declaration")

    def start(self, tag: Any, attrs: Any) -> Element:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise _Fault(f"it is nested more than {MAX_NESTING} deep, which is the limit")
        return super().start(tag.rpartition("}")[2], attrs)

    def end(self, tag: str) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def read_xml(source: str, data: bytes, encoding: str | None) -> tuple[str, list[Layer]]:
    """Return the name of the format and the layers of a KML, GPX or OpenStreetMap file."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!(?i:utf))([\w-]+)", data)
    text = decode(data, source, encoding or (declared[1].decode() if declared else None))
    # Google Earth writes prefixes such as gx: and xsi: without always declaring them.
    text = re.sub(r"(?<=<)(/?)gx:|\sxsi:schemaLocation=\"[^\"]*\"", r"\1", text.lstrip())
    readers = {"kml": ("KML", _kml), "gpx": ("GPX", _gpx)}
    try:
        root = ElementTree.fromstring(text, ElementTree.XMLParser(target=_Builder()))
        if root.tag == "osm":
            return osm.OSM, [osm.read_elements(source, osm.from_xml(root), root.findtext("remark"))]
        if root.tag not in readers:
            what = _OTHER_XML.get(root.tag, f"XML of the kind <{root.tag[:40]}>")
            raise InputError(f"{source} is {what}. Save the route as one of: {FORMATS}.")
        name, reader = readers[root.tag]
        groups = reader(root)
    except InputError:
        raise
    except (ElementTree.ParseError, *MALFORMED) as error:
        fault = "a feature has missing or faulty coordinates"
        if isinstance(error, ElementTree.ParseError):
            fault = f"its XML is broken or cut short at line {error.position[0]}"
        raise InputError(
            f"{source} cannot be read as a route: {error if isinstance(error, _Fault) else fault}. "
            "Export it again, or as GeoPackage."
        ) from error
    if next(root.iter("NetworkLink"), None) is not None:
        warn(
            f"{source} has network links, which are not followed. Save their content into the file to use it."
        )
    return name, [Layer.from_features(key, features, WGS84) for key, features in groups.items()]


def _words(element: Element, *tags: str) -> dict[str, Any]:
    return {tag: text for tag in tags if (text := element.findtext(tag, "").strip())}


def _kml(root: Element) -> dict[str, list[Feature]]:
    groups = defaultdict(list)
    for folders, mark in _placemarks(root, ()):
        values = _words(mark, "name", "description")
        values |= {item.get("name", ""): _value(item.findtext("value")) for item in mark.iter("Data")}
        values |= {item.get("name", ""): _value(item.text) for item in mark.iter("SimpleData")}
        parts = [path_through(_kml_vertices(line)) for line in mark.iter("LineString")]
        for track in mark.iter("Track"):
            parts.append(
                path_through([[float(v) for v in (c.text or "").split()[:2]] for c in track.iter("coord")])
            )
        for polygon in mark.iter("Polygon"):
            outer, inner = (polygon.findall(f"{side}BoundaryIs/LinearRing") for side in ("outer", "inner"))
            parts.append(shapely.Polygon(_kml_vertices(outer[0]), [_kml_vertices(ring) for ring in inner]))
        # A point beside a line or an area in one placemark only anchors its label.
        parts = parts or [shapely.Point(_kml_vertices(point)) for point in mark.iter("Point")]
        geometry = parts[0] if len(parts) == 1 else shapely.GeometryCollection(parts)
        groups["/".join(folders) or "document"].append((geometry, values))
    return groups


def _placemarks(parent: Element, folders: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Element]]:
    for child in parent:
        if child.tag == "Placemark":
            yield folders, child
        elif child.tag == "Document" and parent.tag == "kml":
            yield from _placemarks(child, folders)
        elif child.tag in ("Folder", "Document"):
            yield from _placemarks(child, (*folders, child.findtext("name", "").strip() or "unnamed"))


def _kml_vertices(element: Element) -> Any:
    tuples = [
        part.split(",") for part in re.sub(r"\s*,\s*", ",", element.findtext("coordinates", "")).split()
    ]
    if any(len(values) not in (2, 3) for values in tuples):
        raise _Fault("coordinates must be longitude,latitude[,height] with decimal points")
    return np.array([values[:2] for values in tuples], dtype=float).reshape(-1, 2)


def _value(text: str | None) -> Any:
    """Return a number where the text is just that, since XML does not type its values."""
    text = (text or "").strip()
    if re.fullmatch(r"-?(?:0|[1-9]\d{0,14})(?:\.\d+)?", text):
        return float(text) if "." in text else int(text)
    return text or None


def _position(element: Element) -> tuple[float, float]:
    return float(element.attrib["lon"]), float(element.attrib["lat"])


def _gpx(root: Element) -> dict[str, list[Feature]]:
    def line(parent: Element, tag: str) -> Any:
        return path_through([_position(point) for point in parent.findall(tag)])

    def segments(track: Element) -> Any:
        return shapely.GeometryCollection([line(segment, "trkpt") for segment in track.findall("trkseg")])

    tags = ("name", "desc", "cmt", "type")
    return {
        "tracks": [(segments(track), _words(track, *tags)) for track in root.findall("trk")],
        "routes": [(line(route, "rtept"), _words(route, *tags)) for route in root.findall("rte")],
        "waypoints": [(shapely.Point(_position(p)), _words(p, *tags)) for p in root.findall("wpt")],
    }
