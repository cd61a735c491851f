"""The styles of a study's vector layers."""

import math
from itertools import pairwise
from xml.etree.ElementTree import Element

import pandas as pd

from solargis.outputs.qgis.qml import document, node, options
from solargis.outputs.qgis.raster_styles import VIRIDIS, rounded_range

_KITS = "#f7fcb9 #d3efa7 #a5dfb0 #74c9bd #41b6c4 #2499c2 #2176b4 #2352a2 #2c318e #3f1270 #2b0040"
_DOT = {"name": "circle", "size": "2.6", "outline_color": "#ffffff", "outline_width": "0.35"}
# Shape repeats the colour, for print and for colour-blind readers.
_TROUBLE = {"color": "#ff3b1f", "name": "triangle", "size": "3.6"}
_LABEL_SCALE = 200_000  # beyond it, a long line's labels would hide the line

Rule = tuple[str, str, dict[str, str]]  # a label, a QGIS expression, and a marker's properties


def kit_colours(count: int, ramp: str = _KITS) -> list[str]:
    """Return a colour for each kit from the cheapest up, darker as the towers are."""
    colours = ramp.split()
    return [colours[round(index * (len(colours) - 1) / max(count - 1, 1))] for index in range(count)]


def device_style(order: pd.DataFrame | None) -> str:
    """Return the QML of devices by their advised kit. `order` is None where none is advised."""
    if order is None:
        return _towers([], "no kit is advised without hourly weather", '"number"')
    rules: list[Rule] = []
    for index, (kit, colour) in enumerate(zip(order.itertuples(), kit_colours(len(order)), strict=True)):
        condition = (
            f'"fit_panel_wp" = {kit.fit_panel_wp:.10g} AND "fit_battery_wh" = {kit.fit_battery_wh:.10g}'
        )
        size = f"{3.4 + 1.4 * index / len(order):.2f}"
        rules.append((kit.fit_kit, condition, {"color": colour, "outline_color": "#202020", "size": size}))
    rules.append(("no kit is enough", '"fit_kit" IS NULL AND "fit_worst_kwh_m2_day" IS NOT NULL', _TROUBLE))
    return _towers(rules, "not studied", '-"fit_panel_wp"')


def tower_style(own_kit: str | None, low: float, high: float) -> str:
    """Return the QML of towers by the verdict on `own_kit`, which names the user's kit and its terms.

    Without one they show the worst month's irradiation, from `low` to `high` [kWh/m² a day].
    """
    if not own_kit:
        return _towers(_sun_classes(low, high), "no result", '"worst_kwh_m2_day"')
    passes = (f"passes with {own_kit}", "\"verdict\" = 'pass'", {"color": "#0072b2"})
    return _towers(
        [passes, (f"fails with {own_kit}", "\"verdict\" = 'fail'", _TROUBLE)], "no verdict", '"verdict"'
    )


def _towers(rules: list[Rule], others: str, ease: str) -> str:
    """Return the QML of labelled towers. Those with the least `ease`, an expression, lie on top."""
    rules = [*rules, (others, "ELSE", {"color": "#808080", "name": "square", "size": "2"})]
    listed, symbols = node("rules", key="towers"), node("symbols")
    for index, (label, condition, marker) in enumerate(rules):
        listed.append(node("rule", key=f"rule{index}", symbol=index, label=label, filter=condition))
        symbols.append(_symbol(index, "marker", _DOT | marker))
    order = node("orderby", node("orderByClause", ease, asc=0, nullsFirst=1))
    renderer = node("renderer-v2", listed, symbols, order, type="RuleRenderer", enableorderby=1)
    halo = node("text-buffer", bufferDraw=1, bufferSize=0.7, bufferColor="255,255,255,255", bufferOpacity=1)
    settings = node(
        "settings",
        node("text-style", halo, fieldName="tower", fontSize=8, fontWeight=50, textOpacity=1),
        node("placement", placement=0, dist=2, distUnits="MM", priority=5),
        node("rendering", drawLabels=1, scaleVisibility=1, scaleMin=0, scaleMax=_LABEL_SCALE, obstacle=1),
    )
    labels = node("labeling", settings, type="simple")
    return document(renderer, labels, node("previewExpression", '"tower"'), labelsEnabled=1)


def span_style() -> str:
    """Return the QML of a cased line, which shows on both ends of a ramp."""
    casing = {"line_color": "#ffffff", "line_width": "0.8", "capstyle": "flat"}
    symbol = _symbol(0, "line", casing, casing | {"line_color": "#202020", "line_width": "0.35"})
    return document(node("renderer-v2", node("symbols", symbol), type="singleSymbol"))


def _sun_classes(low: float, high: float) -> list[Rule]:
    """Return up to seven classes with round limits. The outer ones are open, so no tower is left out."""
    low, high, _ = rounded_range(low, high)
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= 6.001)
    steps = range(math.floor(low / step + 1e-6) + 1, math.ceil(high / step - 1e-6))
    limits, sun = [f"{index * step:.6g}" for index in steps], '"worst_kwh_m2_day"'
    classes = [(f"under {limits[0]}", f"{sun} < {limits[0]}")]
    classes += [(f"{a} to {b}", f"{sun} >= {a} AND {sun} < {b}") for a, b in pairwise(limits)]
    classes += [(f"from {limits[-1]}", f"{sun} >= {limits[-1]}")]
    return [
        (f"{label} kWh/m²/day, worst month", condition, {"color": colour})
        for (label, condition), colour in zip(classes, kit_colours(len(classes), VIRIDIS), strict=True)
    ]


def _symbol(name: int, kind: str, *layers: dict[str, str]) -> Element:
    drawn = (node("layer", options(layer), class_=f"Simple{kind.title()}", enabled=1) for layer in layers)
    return node("symbol", *drawn, name=name, type=kind, alpha=1, clip_to_extent=1)
