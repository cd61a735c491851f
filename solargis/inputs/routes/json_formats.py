"""Routes in JSON: GeoJSON and its sequences, Overpass and Esri JSON.

GeoJSON never reaches GDAL, which would follow a link in its `crs`, and which drops a feature with a
misspelt type without a word.
"""

import json
import re
from pathlib import Path
from typing import Any

from shapely.geometry import shape

from solargis._core.grid import WGS84
from solargis.errors import InputError, warn
from solargis.inputs.routes import osm, vector
from solargis.inputs.routes.layers import FORMATS, Layer, check_size
from solargis.inputs.routes.markup import MALFORMED
from solargis.inputs.tables.text import decode

_PAGED = "exceededTransferLimit"
_BLANKS = re.compile(r"\s*")
_GEOJSON = re.compile(r"(?i)Feature|(Feature|Geometry)Collection|(Multi)?(Point|LineString|Polygon)")


def read_json(source: str, data: bytes, encoding: str | None, copy: Path) -> tuple[str, list[Layer]]:
    """Return the name of the format and its layers. GDAL is given its files at the free path `copy`."""
    documents = _documents(source, decode(data.replace(b"\x1e{", b"{"), source, encoding))
    first = documents[0] if documents and isinstance(documents[0], dict) else {}
    try:
        # ArcGIS says so at the top of Esri JSON, and in GeoJSON there or among the properties.
        if any(isinstance(part, dict) and part.get(_PAGED) for part in (first, first.get("properties"))):
            warn(f"{source} holds only the first features: the server's limit cut it short. Get the rest.")
        if _GEOJSON.fullmatch(str(first.get("type"))):
            return "GeoJSONSeq" if len(documents) > 1 else "GeoJSON", [_geojson(source, documents)]
        if "elements" in first:
            return osm.OSM, [osm.read_elements(source, first["elements"], first.get("remark"))]
        if "features" in first:
            return "Esri JSON", [vector.read_esri_json(first, source, copy)]
    except InputError:
        raise
    except MALFORMED as error:
        raise InputError(
            f"{source} has a feature that its format does not allow. Export it again."
        ) from error
    if isinstance(refusal := first.get("error"), dict):
        raise InputError(f"{source} is a server's refusal, not a route: {str(refusal.get('message'))[:200]}")
    what = (
        "TopoJSON" if first.get("type") == "Topology" else f"JSON with the keys {', '.join(list(first)[:5])}"
    )
    raise InputError(f"{source} is {what}. A route is one of: {FORMATS}.")


def _documents(source: str, text: str) -> list[Any]:
    """Return the JSON values that follow each other in a text, with the items of a list as values."""
    documents: list[Any] = []
    decoder, position, text = json.JSONDecoder(), 0, text.strip()
    try:
        while position < len(text):
            value, position = decoder.raw_decode(text, position)
            documents += value if isinstance(value, list) else [value]
            position = _BLANKS.match(text, position).end()  # type: ignore[union-attr]
    except (ValueError, RecursionError) as error:
        fault = "it is nested too deeply"
        if isinstance(error, json.JSONDecodeError):
            fault = f"it is broken or cut short at line {error.lineno}, column {error.colno}"
        raise InputError(f"{source} is not valid GeoJSON or other JSON: {fault}. Export it again.") from error
    return documents


def _geojson(source: str, documents: list[dict[str, Any]]) -> Layer:
    items = []
    for document in documents:
        if document.get("type") == "FeatureCollection":
            items += document["features"]
        else:
            items.append(document if document.get("type") == "Feature" else {"geometry": document})
    check_size(source, len(items))
    first, features = documents[0], []
    for number, item in enumerate(items, 1):
        try:
            geometry = shape(item["geometry"]) if item.get("geometry") else None
        except MALFORMED as error:
            raise InputError(
                f"{source}: feature {number} has no valid geometry. Correct or delete it."
            ) from error
        features.append(
            (geometry, ({"id": item["id"]} if "id" in item else {}) | (item.get("properties") or {}))
        )
    return Layer.from_features(str(first.get("name") or "features"), features, _geojson_crs(first.get("crs")))


def _geojson_crs(member: Any) -> str | None:
    """Return the code in the `crs` member of older files. A link is not followed, and so says nothing."""
    if not member:
        return WGS84
    properties = {"name": member} if isinstance(member, str) else member.get("properties", {})
    name = str(properties.get("name") or f"EPSG:{properties.get('code')}")
    if name.endswith("CRS84"):
        return WGS84
    code = re.search(r"(EPSG|ESRI)\b.*?(\d+)$", name, re.IGNORECASE)
    return f"{code[1].upper()}:{code[2]}" if code else None
