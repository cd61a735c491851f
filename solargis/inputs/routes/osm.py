"""Power lines and towers from OpenStreetMap: its XML, and the JSON of Overpass."""

from collections.abc import Iterable
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from solargis._core.grid import WGS84
from solargis.errors import InputError, warn
from solargis.inputs.routes.layers import Layer, path_through

OSM = "OpenStreetMap"
MAJOR, MINOR = ("line", "tower", "portal"), ("minor_line", "pole")


def from_xml(root: Element) -> list[dict[str, Any]]:
    """Return the nodes and ways of an XML file in the form of Overpass's JSON."""
    return [
        {
            **element.attrib,
            "type": element.tag,
            "tags": {tag.attrib["k"]: tag.get("v") for tag in element.findall("tag")},
            "nodes": [nd.get("ref") for nd in element.findall("nd")],
            "geometry": [nd.attrib for nd in element.findall("nd") if "lat" in nd.attrib],
        }
        for element in root
        if element.get("action") != "delete"
    ]


def read_elements(source: str, elements: Iterable[dict[str, Any]], remark: str | None) -> Layer:
    """Return the ways that are power lines, or where there are none, the nodes that are towers."""
    if remark:
        warn(f"{source} may be incomplete. Overpass wrote in it: {remark.strip()[:200]}")
    nodes = {element["id"]: element for element in elements if element["type"] == "node" and "lat" in element}
    tagged = [element for element in elements if element.get("tags", {}).get("power") in MAJOR + MINOR]
    ways = [e for e in tagged if e["type"] == "way" and e["tags"]["power"].endswith("line")]
    features, broken = [], []
    for element in ways or [element for element in tagged if element["type"] == "node"]:
        if ways:
            # With "out geom", Overpass puts the positions on the way itself.
            members = element.get("geometry") or [nodes.get(ref) for ref in element.get("nodes", ())]
            vertices = [(float(node["lon"]), float(node["lat"])) for node in members if node]
            if len(vertices) < max(len(members), len(element.get("nodes", ())), 1):
                broken.append(element["id"])
        shape = (
            path_through(vertices) if ways else shapely.Point(float(element["lon"]), float(element["lat"]))
        )
        features.append((shape, {"osm_id": str(element["id"]), **element["tags"]}))
    if broken:
        message = (
            f"{source}: way {broken[0]} lacks positions of its nodes. Export whole ways, as with 'out geom'."
        )
        if all(shape.is_empty for shape, _ in features):
            raise InputError(message)
        warn(message)
    return Layer.from_features("lines" if ways else "towers", features, WGS84)


def power_lines(source: str, features: Layer, minor: bool) -> tuple[Layer, list[str]]:
    """Return the features of major lines, or with `minor` of all lines, and a note on those left out."""
    kept = features
    if len(features) and not minor:
        kept = features.take(np.isin(features.attributes["power"].to_numpy(), MAJOR))
    if not len(kept):
        raise InputError(
            f"{source} has no way tagged power=line. For lesser lines give `where` \"power = 'minor_line'\"."
        )
    left = len(features) - len(kept)
    return kept, [f"without {left:,} tagged minor_line or pole"] if left else []
