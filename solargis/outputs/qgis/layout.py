"""The print layout of a corridor study: one page with the answer, map, legend, scale, order and credits."""

import math
import uuid
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from solargis.outputs.qgis.qml import inert, node

# QGIS's numbers for the types of item.
_PAGE, _MAP, _LABEL, _LEGEND, _SCALE_BAR = 65638, 65639, 65641, 65642, 65646
_MAP_ID = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, 'map')}}}"
_A4, _A3 = (297, 210), (420, 297)  # mm
_MARGIN, _GAP, _COLUMN = 10, 4, 92  # mm; the column holds the order and the legend
_LEGEND_ROW = 4.6  # mm
_MM_PER_POINT = 25.4 / 72

Box = tuple[float, float, float, float]  # left, top, width and height [mm]
Extent = tuple[float, float, float, float]  # least x and y, and greatest x and y


class Texts(NamedTuple):
    """What the page says. `order` is empty where no kit is advised."""

    title: str
    answer: str
    order: str
    credits: str


def print_layout(
    texts: Texts, extent: Extent, metres_per_unit: float, legend: Sequence[Element], legend_rows: int
) -> Element:
    """Return the layout, on A4 or, for a long legend, on A3. Its map shows the layers that are ticked.

    `legend` holds the layer tree's entries that it may list, which take `legend_rows` at first.
    """
    order_height = _height(texts.order, 9, _COLUMN) + 6 + _GAP if texts.order else 0
    for width, height in (_A4, _A3):
        across = width - 2 * _MARGIN
        answer = (_MARGIN, _MARGIN + 9, across, _height(texts.answer, 10, across))
        top, foot = answer[1] + answer[3] + 2, _height(texts.credits, 6.5, across)
        bottom = height - _MARGIN - foot - 2
        if order_height + legend_rows * _LEGEND_ROW <= bottom - top:
            break
    frame = (_MARGIN, top, across - _COLUMN - _GAP, bottom - top)
    column = width - _MARGIN - _COLUMN
    shown = _fitted(extent, frame[2] / frame[3])
    limits = node("Extent", **dict(zip(("xmin", "ymin", "xmax", "ymax"), shown, strict=True)))
    items = [
        _item(_MAP, "map", frame, limits, frame="true", background="true"),
        _scale_bar((_MARGIN + 2, bottom - 12, 60, 10), (shown[2] - shown[0]) * metres_per_unit / frame[2]),
        _label("title", (_MARGIN, _MARGIN, across, 8), texts.title, 16, bold=True),
        _label("answer", answer, texts.answer, 10),
        _legend((column, top + order_height, _COLUMN, bottom - top - order_height), legend),
        _label("credits", (_MARGIN, bottom + 2, across, foot), texts.credits, 6.5),
    ]
    if texts.order:
        items.append(_label("order heading", (column, top, _COLUMN, 6), "Order", 11, bold=True))
        items.append(_label("order", (column, top + 6, _COLUMN, order_height - 6 - _GAP), texts.order, 9))
    for depth, item in enumerate(items, 1):
        item.set("zValue", str(depth))
    page = node("PageCollection", _item(_PAGE, "page", (0, 0, width, height)))
    layout = node("Layout", page, *items, name="Corridor study", units="mm", printResolution=300)
    return node("Layouts", layout)


def _height(text: str, points: float, width: float) -> float:
    """Return the room that a wrapped text needs even in a wide font. [mm]"""
    size = points * _MM_PER_POINT
    rows = sum(math.ceil(max(len(line), 1) * 0.56 * size / width) for line in text.split("\n"))
    return rows * 1.25 * size + 1


def _fitted(extent: Extent, aspect: float) -> Extent:
    """Return the least extent around another whose width is `aspect` times its height."""
    west, south, east, north = extent
    half = max(east - west, (north - south) * aspect) / 2
    x, y = (west + east) / 2, (south + north) / 2
    return x - half, y - half / aspect, x + half, y + half / aspect


def _item(kind: int, name: str, box: Box, /, *content: Element, **attributes: object) -> Element:
    left, top, width, height = box
    place = {"position": f"{left:g},{top:g},mm", "size": f"{width:g},{height:g},mm"}
    identity = {"id": name, "uuid": f"{{{uuid.uuid5(uuid.NAMESPACE_OID, name)}}}"}
    look = {"background": "false", "outlineWidthM": "0.2,mm"} | attributes
    return node("LayoutItem", *content, type=kind, visibility=1, **identity, **place, **look)


def _font(tag: str, points: float, *, bold: bool = False) -> Element:
    return node(tag, description=f"Arial,{points},-1,5,{75 if bold else 50},0,0,0,0,0")


def _label(name: str, box: Box, text: str, points: float, *, bold: bool = False) -> Element:
    font = _font("LabelFont", points, bold=bold)
    colour = node("FontColor", red=0, green=0, blue=0, alpha=255)
    top_left = {"halign": 1, "valign": 32}  # Qt's flags
    return _item(_LABEL, name, box, font, colour, labelText=inert(text), marginX=0, marginY=0, **top_left)


def _legend(box: Box, entries: Sequence[Element]) -> Element:
    styles = node(
        "styles",
        node("style", _font("styleFont", 9, bold=True), name="subgroup", marginTop=2.5),
        node("style", _font("styleFont", 8), name="symbol", marginTop=1),
        node("style", _font("styleFont", 8), name="symbolLabel", marginTop=1, marginLeft=2),
    )
    sizes = {"symbolWidth": 6, "symbolHeight": 3, "boxSpace": 0, "resizeToContents": 1}
    tree = node("layer-tree-group", *entries)
    return _item(_LEGEND, "legend", box, styles, tree, map_uuid=_MAP_ID, legendFilterByMap=1, **sizes)


def _scale_bar(box: Box, metres_per_mm: float) -> Element:
    """Return a bar whose segments QGIS keeps round and about 15 mm long, also if the map is zoomed."""
    unit, metres = ("km", 1000) if 15 * metres_per_mm >= 500 else ("m", 1)
    units = {"unitType": "meters", "unitLabel": unit, "numMapUnitsPerScaleBarUnit": metres}
    segments = {"segmentSizeMode": 1, "minBarWidth": 25, "maxBarWidth": 60, "numSegments": 2}
    look = {"style": "Single Box", "height": 1.5, "labelBarSpace": 1, "boxContentSpace": 1}
    font = node("text-style", fontSize=8, fontWeight=50, textOpacity=1, textColor="0,0,0,255")
    white = node("BackgroundColor", red=255, green=255, blue=255, alpha=200)
    settings = units | segments | look | {"numSegmentsLeft": 0, "background": "true"}
    return _item(_SCALE_BAR, "scale", box, font, white, mapUuid=_MAP_ID, **settings)
