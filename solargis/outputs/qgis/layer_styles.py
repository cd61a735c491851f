"""The parts of a vector layer's style: its classes and symbols, labels, field aliases and map tip."""

import html
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import ArrayLike

from solargis._core.columns import Column
from solargis.outputs.qgis.qml import document, inert, node, options, quoted
from solargis.outputs.qgis.raster_styles import rounded_range

_KITS = "#f7fcb9 #d3efa7 #a5dfb0 #74c9bd #41b6c4 #2499c2 #2176b4 #2352a2 #2c318e #3f1270 #2b0040"
_ROWS_IN_A_TIP = 14
_NOT_IN_A_TIP = ("number", "lon", "lat")  # the pointer shows the place
GREY = "#808080"


class Rule(NamedTuple):
    """A class of a layer: its label in the legend, an expression (empty for all, or ELSE), and its symbol."""

    label: str
    condition: str
    symbol: Element


def marker(colour: str, size: float = 2.6, shape: str = "circle", outline: str = "#ffffff") -> Element:
    """Return the symbol of a point, `size` across. [mm]"""
    look = {"name": shape, "color": colour, "size": f"{size:.2f}"}
    return _symbol("marker", look | {"outline_color": outline, "outline_width": "0.3"})


def line(colour: str, width: float, style: str = "solid", casing: str = "#ffffff") -> Element:
    """Return the symbol of a line, `width` wide [mm], with a casing that shows on both ends of a ramp."""
    under = {"line_color": casing, "line_width": f"{width + 0.45:.2f}", "capstyle": "flat"}
    return _symbol(
        "line", under, under | {"line_color": colour, "line_width": f"{width}", "line_style": style}
    )


def fill(colour: str, style: str = "solid") -> Element:
    return _symbol(
        "fill", {"color": colour, "style": style, "outline_color": "#404040", "outline_width": "0.1"}
    )


def _symbol(kind: str, *layers: dict[str, str]) -> Element:
    drawn = (node("layer", options(layer), class_=f"Simple{kind.title()}", enabled=1) for layer in layers)
    return node("symbol", *drawn, type=kind, alpha=1, clip_to_extent=1)


def kit_colours(count: int, ramp: Sequence[str] = tuple(_KITS.split())) -> list[str]:
    """Return colours spread over a ramp; by default one for each kit, darker from the cheapest up."""
    return [ramp[round(index * (len(ramp) - 1) / max(count - 1, 1))] for index in range(count)]


def graduated(column: Column, values: ArrayLike, ramp: Sequence[str]) -> list[tuple[str, str, str]]:
    """Return the label, condition and colour of up to seven classes with round limits.

    They span the 2nd to the 98th percentile. The outer ones are open, so no feature is left out.
    """
    known = np.asarray(values, float)
    known = known[np.isfinite(known)]
    low, high, _ = rounded_range(*np.percentile(known, [2, 98]) if known.size else (0, 1))
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= 6.001)
    steps = range(math.floor(low / step + 1e-6) + 1, math.ceil(high / step - 1e-6))
    limits, field = [index * step for index in steps], f'"{column.name}"'
    classes = [(f"under {limits[0]:,.10g}", f"{field} < {limits[0]:.10g}")]
    classes += [
        (f"{a:,.10g} to {b:,.10g}", f"{field} >= {a:.10g} AND {field} < {b:.10g}")
        for a, b in pairwise(limits)
    ]
    classes += [(f"from {limits[-1]:,.10g}", f"{field} >= {limits[-1]:.10g}")]
    return [
        (f"{label} {column.unit}".strip(), condition, colour)
        for (label, condition), colour in zip(classes, kit_colours(len(classes), ramp), strict=True)
    ]


def labels(field: str, *, along_lines: bool = False, up_to_scale: int = 0) -> Element:
    """Return labels with a halo, beside points or along lines. They vanish beyond any `up_to_scale`."""
    halo = node("text-buffer", bufferDraw=1, bufferSize=0.7, bufferColor="255,255,255,255", bufferOpacity=1)
    font = {"fontSize": 8, "fontWeight": 50, "fontItalic": int(along_lines)}
    # QGIS's numbers for "around the point" and "parallel", and for "above or below the line".
    place = {"placement": 2 if along_lines else 0, "placementFlags": 14, "dist": 2.5, "distUnits": "MM"}
    limit = {"scaleVisibility": int(up_to_scale > 0), "scaleMin": 0, "scaleMax": up_to_scale}
    settings = node(
        "settings",
        node("text-style", halo, fieldName=field, textOpacity=1, textColor="0,0,0,255", **font),
        node(
            "placement",
            priority=7 if along_lines else 5,
            overrunDistance=20,
            overrunDistanceUnit="MM",
            **place,
        ),
        node("rendering", drawLabels=1, obstacle=1, mergeLines=1, **limit),
    )
    return node("labeling", settings, type="simple")


def vector_style(
    rules: Sequence[Rule],
    columns: Sequence[Column],
    tip: Sequence[Column] = (),
    labelling: Element | None = None,
    least_on_top: str = "",
) -> str:
    """Return a layer's QML, with an alias for each of its `columns`.

    The map tip shows the first of them, or of `tip`. `least_on_top` is an expression to order the drawing by.
    """
    listed, symbols = node("rules", key="root"), node("symbols")
    for index, rule in enumerate(rules):
        label = inert(rule.label)
        listed.append(node("rule", key=f"rule{index}", symbol=index, label=label, filter=rule.condition))
        symbols.append(node("symbol", *rule.symbol, **rule.symbol.attrib, name=index))
    renderer = node("renderer-v2", listed, symbols, type="RuleRenderer")
    if least_on_top:
        renderer.append(node("orderby", node("orderByClause", least_on_top, asc=0, nullsFirst=1)))
        renderer.set("enableorderby", "1")
    aliases = (node("alias", field=column.name, name=_alias(column), index=-1) for column in columns)
    parts = [renderer, node("aliases", *aliases), node("mapTip", _map_tip(tip or columns))]
    if labelling is not None:
        parts += [labelling, node("previewExpression", f'"{labelling[0][0].get("fieldName")}"')]
    return document(*parts, labelsEnabled=int(labelling is not None))


def _alias(column: Column) -> str:
    return f"{column.label} ({column.unit})" if column.unit else column.label


def _map_tip(columns: Sequence[Column]) -> str:
    """Return a table in HTML. A row without a value vanishes, since NULL joined to a text is NULL."""
    rows = []
    for column in [column for column in columns if column.name not in _NOT_IN_A_TIP][:_ROWS_IN_A_TIP]:
        value = f'"{column.name}"'
        if column.kind is None:
            value = f"replace(replace(nullif(to_string({value}), ''), '&', '&amp;'), '<', '&lt;')"
        elif column.name.endswith("worst_month"):
            value = f"format_date(make_date(2025, {value}, 1), 'MMMM')"
        else:
            value = f"round({value}, {min(column.kind, 2)})"
        before = quoted(f"<tr><td>{html.escape(column.label)}</td><td><b>")
        rows.append(f"[% {before} || {value} || {quoted(f'</b> {html.escape(column.unit)}</td></tr>')} %]")
    return f"<table>{''.join(rows)}</table>"
