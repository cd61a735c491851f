"""The XML that QGIS's styles (QML) and projects share. Writing it needs neither QGIS nor matplotlib."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element, tostring

QGIS_VERSION = "3.22.0"  # newer versions read this format, and warn of files newer than themselves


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
    return tostring(node("qgis", *content, version=QGIS_VERSION, **attributes), encoding="unicode")
