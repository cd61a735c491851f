"""The XML that QGIS's styles (QML) and projects share. Writing it needs neither QGIS nor matplotlib."""

import re
from collections.abc import Mapping
from xml.etree.ElementTree import Element, tostring

from pyproj import CRS

QGIS_VERSION = "3.22.0"  # newer versions read this format, and warn of files newer than themselves
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def node(tag: str, /, *content: Element | str, **attributes: object) -> Element:
    """Return an element with children or a text. A trailing _ is dropped from a name, as in `class_`."""
    element = Element(tag, {name.removesuffix("_"): str(value) for name, value in attributes.items()})
    element.text = "".join(item for item in content if isinstance(item, str))
    element.extend(item for item in content if isinstance(item, Element))
    return element


def options(values: Mapping[str, object]) -> Element:
    """Return a map of properties, as symbols and colour ramps store them."""
    items = (node("Option", name=name, value=value, type="QString") for name, value in values.items())
    return node("Option", *items, type="Map")


def document(*content: Element, **attributes: object) -> str:
    """Return the text of a style or a project."""
    text = tostring(node("qgis", *content, version=QGIS_VERSION, **attributes), encoding="unicode")
    return _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text)


def properties(values: Mapping[str, object]) -> Element:
    """Return the custom properties of a layer, or of its entry in the layer tree."""
    return node("customproperties", options(values))


def quoted(text: str) -> str:
    """Return a text as a literal of QGIS's expressions."""
    return "'" + text.replace("\\", "\\\\").replace("'", "''") + "'"


def inert(text: str) -> str:
    """Return a text that a layout shows as it is, where it would run [% this %] as an expression."""
    return text.replace("[%", "[\N{WORD JOINER}%")


def crs_node(tag: str, crs: CRS | str, **attributes: object) -> Element:
    """Return a coordinate reference system. QGIS recognises its code, if it has one, from the WKT."""
    return node(tag, node("spatialrefsys", node("wkt", CRS(crs).to_wkt())), **attributes)
