"""The load, and the kit that powers it."""

import os
import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from solargis._core.declare import (
    Option,
    Options,
    choice,
    pairs,
    parts,
    path,
    real,
    renamed,
    switch,
    whole,
)
from solargis.errors import InputError, number
from solargis.options import given
from solargis.options.panel import PanelOptions
from solargis.options.snow import SnowOptions
from solargis.options.towers import number_or_column, per_tower

if TYPE_CHECKING:
    from solargis.options.towers import Column

MAX_WATTS = 100_000
_GROUP = "Load, panel and battery"


def _hours_or_column(value: float | tuple[float, ...] | str) -> object:
    if isinstance(value, float):
        return (value,) * 24
    return number_or_column(value, (0, MAX_WATTS)) if isinstance(value, str) else value


def _load(label: str, value: object) -> float | tuple[float, ...] | str:
    """Tidy watts, 24 of them, or a name, which only the route can tell to be a column's or a file's."""
    if isinstance(value, os.PathLike):
        return os.path.abspath(value)
    if isinstance(value, str) and not re.fullmatch(r"[-+\d\s.,eE]+[wW]?", value):
        return value
    items = parts(value.rstrip("wW") if isinstance(value, str) else value)
    if len(items) not in (1, 24):
        raise InputError(
            f"{label} takes one value, 24 (from midnight) or a table, not {len(items)} values. "
            "Separate values with commas and write decimals with a point."
        )
    watts = tuple(number(label, item, 0, MAX_WATTS) for item in items)
    return watts if len(watts) > 1 else watts[0]


def _share(label: str, value: object) -> float:
    """Tidy a share, which may be given in per cent."""
    share = number(label, str(value).strip().removesuffix("%"), 0.01, 100)
    if "%" in str(value):
        return number(f"{label} (%)", share, 1, 100) / 100
    if 1 < share < 10:  # too low to be meant as per cent
        raise InputError(f"{label} is a share up to 1, not {share:g}. Write it as 0.9 or as 90%.")
    return share / 100 if share > 1 else share


def _cold_curve(label: str, value: Any) -> str:
    """Tidy CELSIUS:SHARE pairs, given as text, a mapping or a list of pairs."""
    items = value.items() if hasattr(value, "items") else parts(value)
    points = [item.split(":") if isinstance(item, str) else parts(item) for item in items]
    if not points or any(len(point) != 2 for point in points):
        raise InputError(f"{label} takes CELSIUS:SHARE pairs, such as -20:0.5,0:0.8,25:1, not '{value}'.")
    curve = {
        number(f"A temperature in {label} (°C)", celsius, -80, 80): number(
            f"A share in {label}", share, 0.01, 1.2
        )
        for celsius, share in points
    }
    if len(curve) < len(points):
        raise InputError(f"{label} gives a temperature twice. Keep one.")
    return ",".join(f"{celsius:g}:{share:g}" for celsius, share in sorted(curve.items()))


def _points(curve: str) -> tuple[tuple[float, float], ...]:
    return tuple((float(celsius), float(share)) for celsius, share in re.findall("([^,]+):([^,]+)", curve))


class BatteryFigures(Options):
    """The keys of `battery_option`. Each replaces a figure of the `chemistry`."""

    within = "battery_option"
    capacity: Option[object, tuple[tuple[float, float], ...] | None] = Option(
        _cold_curve,
        None,
        "VALUES",
        "The share of the capacity that is left at some temperatures.",
        convert=_points,
    )
    efficiency: Option[object, float | None] = real(None, 0.1, 1, "share")
    end_of_life: Option[object, float | None] = real(None, 0.1, 1, "share")
    charge_from: Option[object, float | None] = real(None, -100, 50, "°C")
    discharge_from: Option[object, float | None] = real(None, -100, 50, "°C")
    wh_per_kg: Option[object, float | None] = real(None, 1, 1000, "Wh/kg")


class LoadOptions(SnowOptions, PanelOptions, group=_GROUP):
    """What sizes a kit for one place."""

    load: Option[given.Numbers | given.Path, tuple[float, ...] | Column | None] = Option(
        _load,
        None,
        "W|COLUMN|FILE",
        "The device's power: one value, 24 from midnight, or a table of them.",
        unit="W",
        file="maybe",
        convert=_hours_or_column,
        common=True,
    )
    panel: Option[given.Number, float | Column | None] = per_tower(
        None, 0.01, 1e5, "Wp", "A panel to judge.", shown="by rule", needs="load", common=True
    )
    battery: Option[given.Number, float | Column | None] = per_tower(
        None,
        0.01,
        1e7,
        "Wh",
        "A battery to judge, by its nominal capacity.",
        shown="by rule",
        needs="load",
        common=True,
    )
    kits: Option[given.Path, str | None] = path(
        "FILE", "A table of your kits, from which the advice is taken.", needs="load", common=True
    )
    chemistry: Option[str, str] = choice(
        "lead-acid",
        ("lead-acid", "lithium"),
        "The battery's, unless your list of kits states it.",
        needs="load",
        common=True,
    )
    max_panel: Option[given.Number, float | None] = real(
        None, 0.1, 1e5, "Wp", "The largest panel that may be advised.", needs="load"
    )
    max_weight: Option[given.Number, float | None] = real(
        None, 0.1, 1e5, "kg", "The most that an advised kit may weigh.", needs="load"
    )
    controller: Option[str, str] = choice(
        "mppt",
        ("mppt", "pwm"),
        "The charge controller. PWM gives about a quarter less in winter.",
        needs="load",
    )
    box: Option[str, str | None] = choice(
        None,
        ("insulated", "heated"),
        "A box that holds the battery and the device. The kit also powers the heater.",
        needs="load",
    )
    box_loss: Option[given.Number, float] = real(
        0.3, 0.01, 100, "W/°C", "The heat that the box loses for each degree above the air.", needs="box"
    )
    battery_option: Option[given.Keys, BatteryFigures] = pairs(
        "KEY=VALUE",
        "A figure from your battery's data sheet, such as charge_from=-10.",
        "solargis.options.kit:BatteryFigures",
        needs="load",
    )
    reliability: Option[given.Number, float] = Option(
        _share,
        1.0,
        "SHARE",
        "The share of the winters on record that the advised kit must pass.",
        limits=(0.01, 1),
        needs="load",
    )
    autonomy: Option[given.Number, float] = real(
        5, 0.1, 365, "days", "The least time without sun that the battery covers.", needs="load"
    )
    array_to_load: Option[given.Number, float] = real(
        1.3, 1, 100, "", "The rule's yield over the load in the worst month.", needs="load"
    )
    discharge_depth: Option[given.Number, float | None] = real(
        None,
        0.01,
        1,
        "share",
        "The usable part of the battery.",
        shown="lead-acid 0.5, lithium 0.8",
        needs="load",
    )
    min_tilt: Option[given.Number, float | None] = real(
        None,
        0,
        90,
        "degrees",
        "The least tilt that is advised.",
        shown="45 with frost, else 15",
        needs="load",
    )


class SiteKitOptions(LoadOptions):
    """Most who study a site size no kit, so its short help lists only the load."""

    panel = replace(LoadOptions.declared["panel"], common=False)
    battery = replace(LoadOptions.declared["battery"], common=False)
    kits = replace(LoadOptions.declared["kits"], common=False)
    chemistry = replace(LoadOptions.declared["chemistry"], common=False)


class KitOptions(LoadOptions, group=_GROUP):
    """What sizes the kits along a line."""

    depth: Option[given.Number, float | None] = renamed("discharge_depth")
    faces: Option[bool, bool] = switch(
        "Advise only panels that face along the line or across it.", needs="load"
    )
    sizes: Option[int, int] = whole(6, 1, 26, "The most sizes of stock kit that are advised.", needs="load")
    every: Option[given.Number, float | None] = real(
        None,
        0.001,
        1e4,
        "km",
        "Choose the cheapest towers that leave no longer gap between devices.",
        needs="load",
        common=True,
    )
    device_cost: Option[given.Number, float] = real(
        0, 0, 1e9, "", "What a device costs besides its kit: a price, or without prices Wp.", needs="every"
    )

    def _check(self) -> None:
        if self.kits is not None and self.sizes != KitOptions.declared["sizes"].default:
            raise InputError("`sizes` limits the stock kits, but `kits` lists your own. Leave one out.")
