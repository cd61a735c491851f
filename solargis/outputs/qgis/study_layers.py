"""The layers of a corridor study as QGIS shows them: their titles, groups and styles."""

import calendar
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring, tostring

import pandas as pd

from solargis._core.columns import Column
from solargis.corridor.study import StudyResults
from solargis.offgrid.kits import Kit
from solargis.outputs.kit_summary import own_kit_terms
from solargis.outputs.qgis.layer_styles import (
    GREY,
    Rule,
    graduated,
    kit_colours,
    labels,
    line,
    marker,
    vector_style,
)
from solargis.outputs.qgis.qml import quoted
from solargis.outputs.qgis.raster_styles import VIRIDIS
from solargis.towers.columns import DAILY, MONTH_COLUMNS, TABLES
from solargis.towers.kit_columns import ADVICE, OWN_KIT, RULE

_RED, _BLUE, _INK = "#ff3b1f", "#0072b2", "#202020"
_LABEL_SCALE = 100_000  # beyond it, the labels of many towers would hide their line
_FEW_LABELS = 60


class Layer(NamedTuple):
    name: str  # of a layer in towers.gpkg, or of a raster's file
    title: str
    style: str  # QML
    shown: bool = True
    geometry: str = ""  # Point or Line; empty for a raster


class Group(NamedTuple):
    title: str
    members: list[Layer | Group]
    shown: bool = True
    one_at_a_time: bool = False


def study_layers(folder: Path, results: StudyResults) -> list[Layer | Group]:
    """Return the layer tree from the top down. The rasters' styles are read from the study's folder."""
    towers, kits = _towers(results), results.sizing.kits if results.sizing and results.plan.records else None
    advice = [] if results.devices is None else [_devices(results.devices, kits, named=not towers.shown)]
    sun = [_raster(folder, "annual", "Irradiation on the panel in a year"), *_months(folder, results.towers)]
    if (folder / "max_load.qml").exists():
        kit = own_kit_terms(results) or "the largest kit allowed, on the terms of the advice"
        sun.append(_raster(folder, "max_load", f"Greatest load with {kit}", shown=False))
    return [
        *advice,
        Group("Route", [towers, *_details(results), _stretches(results), _spans(results)]),
        Group("Sun along the corridor", sun, one_at_a_time=True),
        _raster(folder, "hillshade", "Hillshade"),
    ]


def kit_label(letter: str, kit: Kit) -> str:
    """Return a kit as it is named on a map: its letter, any name of its own, and its sizes."""
    sizes = f"{kit.panel_wp:,.10g} Wp, {kit.battery_wh:,.10g} Wh"
    return f"{letter}: {kit.name}" if " Wp" in kit.name else f"{letter}: {kit.name} ({sizes})"


def _columns(name: str, table: pd.DataFrame) -> list[Column]:
    return [column for column in TABLES[name].columns if column.name in table]


def _devices(devices: pd.DataFrame, kits: dict[str, Kit] | None, *, named: bool) -> Layer:
    """Return the devices by the letter of their kit. `kits` is None where none could be advised.

    They are not `named` where the towers beneath them are.
    """
    rules, count = [], len(kits or ())
    for index, ((letter, kit), colour) in enumerate(
        zip((kits or {}).items(), kit_colours(count), strict=True)
    ):
        outline = _INK if 2 * index < count else "#ffffff"  # the larger kits are dark, as shade is
        symbol = marker(colour, 3 + index / count, outline=outline)
        rules.append(Rule(kit_label(letter, kit), f'"fit_letter" = {quoted(letter)}', symbol))
    studied = devices["fit_worst_kwh_m2_day"].notna()
    if kits is not None and (studied & devices["fit_letter"].isna()).any():
        # The shape repeats the colour, for print and for colour-blind readers.
        lacking = '"fit_letter" IS NULL AND "fit_worst_kwh_m2_day" IS NOT NULL'
        rules.append(Rule("no kit is enough", lacking, marker(_RED, 4.4, "diamond")))
    if kits is None or not studied.all() or not rules:
        label = "no kit is advised without hourly weather" if kits is None else "not studied"
        rules.append(Rule(label, "ELSE", marker(GREY, 2.4, "square")))
    names = labels("tower", up_to_scale=_LABEL_SCALE if len(devices) > _FEW_LABELS else 0) if named else None
    hardest = 'coalesce(-"fit_panel_wp", -1e12 * "fit_worst_kwh_m2_day")'
    style = vector_style(rules, _columns("devices", devices), labelling=names, least_on_top=hardest)
    return Layer("devices", "Devices, by the kit to fit", style, geometry="Point")


def _towers(results: StudyResults) -> Layer:
    """Return the towers by their sun, or by the verdict on the user's own kit if there is one."""
    towers, own_kit = results.towers, own_kit_terms(results)
    columns = _columns("towers", towers)
    # The advice is told at the devices alone, and a verdict only beside its kit and terms.
    tip = [c for c in columns if c not in (*ADVICE, *OWN_KIT, *RULE) and c.name not in MONTH_COLUMNS]
    if own_kit:
        title, shown = "Towers, by the verdict on your kit", "verdict"
        # Where every tower has a device, the verdict must show from under the device's dot.
        scale = 1.0 if "device" in towers else 1.8
        terms = own_kit.replace(", ", ",\n", 1)
        rules = [
            Rule(f"passes with {terms}", "\"verdict\" = 'pass'", marker(_BLUE, 2.5 * scale)),
            Rule(f"fails with {terms}", "\"verdict\" = 'fail'", marker(_RED, 3.8 * scale, "triangle")),
            Rule("no verdict", "ELSE", marker(GREY, 2, "square")),
        ]
        tip.insert(2, TABLES["towers"].by_name[shown]._replace(label=f"With {own_kit}"))
    else:
        title, shown = "Towers, by the sun of their worst month", "worst_kwh_m2_day"
        rules = _classes("towers", towers, shown, marker, marker(GREY, 2, "square"))
    style = vector_style(rules, columns, tip, labels("tower", up_to_scale=_LABEL_SCALE), f'"{shown}"')
    return Layer("towers", title, style, results.devices is None or bool(own_kit), "Point")


def _classes(
    name: str, table: pd.DataFrame, shown: str, symbol: Callable[[str], Element], other: Element
) -> list[Rule]:
    """Return classes of a column, with a `symbol` for each colour and an `other` one for no value."""
    classes = graduated(TABLES[name].by_name[shown], table[shown].astype(float), VIRIDIS.split())
    rules = [Rule(label, condition, symbol(colour)) for label, condition, colour in classes]
    return [*rules, Rule("not studied", "ELSE", other)]


def _spans(results: StudyResults) -> Layer:
    names = labels("line", along_lines=True) if len(results.lines) > 1 else None
    rules = [Rule("from tower to tower", "", line(_INK, 0.35))]
    style = vector_style(rules, _columns("spans", results.spans), labelling=names)
    return Layer("spans", "Line", style, geometry="Line")


def _stretches(results: StudyResults) -> Layer:
    dark = f"dark: under {results.plan.siting.dark_kwh_m2_day:g} {DAILY} in the worst month"
    rules = [
        Rule(dark, "\"status\" = 'dark'", line("#00c8ff", 1.6, casing=_INK)),
        Rule("not studied", "ELSE", line(_RED, 1.0, "dash")),
    ]
    style = vector_style(rules, _columns("stretches", results.stretches))
    return Layer("stretches", "Stretches to watch", style, len(results.stretches) > 0, "Line")


def _details(results: StudyResults) -> list[Layer | Group]:
    """Return the layers that an analyst ticks when needed."""
    spots, profile, segments = results.spots, results.profile, results.segments
    star = [Rule("the nearest that is not dark", "", marker("#ffd600", 4, "star", _INK))]
    dot = partial(marker, size=1.4, outline="0,0,0,0")
    points = _classes("profile", profile, "worst_kwh_m2_day", dot, dot(GREY))
    pieces = _classes(
        "segments", segments, "mean_kwh_m2_day", partial(line, width=1.4), line(GREY, 0.6, "dash")
    )
    return [
        Layer(name, title, vector_style(rules, _columns(name, table)), False, geometry)
        for name, title, rules, table, geometry in (
            ("spots", "Sunnier spots near dark towers", star, spots, "Point"),
            ("profile", "Worst month, point by point", points, profile, "Point"),
            ("segments", "Worst month, mean of each segment", pieces, segments, "Line"),
        )
    ]


def _raster(folder: Path, stem: str, title: str, *, shown: bool = True) -> Layer:
    return Layer(f"{stem}.tif", title, (folder / f"{stem}.qml").read_text(encoding="utf-8"), shown)


def _months(folder: Path, towers: pd.DataFrame) -> list[Layer | Group]:
    """Return a layer for each month, with the towers' commonest worst month ticked, and one for them all."""
    stepping = _raster(folder, "monthly", "Month by month, in the Temporal Controller", shown=False)
    worst, months = towers["worst_month"].mode().iloc[0], []
    for number, month in enumerate(calendar.month_name[1:], 1):
        ramp: Element = fromstring(stepping.style)
        ramp[:] = ramp.findall("pipe")
        ramp[0][0].set("band", str(number))
        style = tostring(ramp, encoding="unicode")
        months.append(Layer(stepping.name, f"Irradiation in {month}", style, number == worst))
    return [Group("In one month", [*months], shown=False, one_at_a_time=True), stepping]
