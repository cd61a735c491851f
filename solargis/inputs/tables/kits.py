"""Read a list of panel and battery kits, and a device's load through the day."""

import re

import numpy as np

from solargis._core.arrays import Floats
from solargis.errors import InputError, warn
from solargis.inputs.local import FilePath
from solargis.inputs.tables.kit_headers import (
    KIT_ROLES,
    RELEVANT,
    find_role,
    is_total,
    role_of,
    with_units,
    words_of,
)
from solargis.inputs.tables.numbers import MISSING
from solargis.inputs.tables.reader import DEFAULT_OPTIONS, Table, TableOptions, name_key, read_table
from solargis.offgrid.kits import CHEMISTRIES, MAX_KITS, Chemistry, Kit

LOAD_ROLES = {
    "hour": ["hour", "time", "hr", "h", "hour_of_day", "stunde", "heure", "hora", "час"],
    "watts": ["watts", "w", "watt", *with_units("load power consumption", ",w,watts,wh,kw,kwh,mw")],
}

_POWER = {"w": 1.0, "wp": 1.0, "wc": 1.0, "watt": 1.0, "watts": 1.0, "kw": 1e3, "kwp": 1e3}
_ENERGY = {"wh": 1.0, "kwh": 1e3}
_HOURS_OF_PANEL = (0.2, 1000)  # Wh for each Wp, beyond which no kit lies
_CHARGE = {"ah": 1.0, "mah": 1e-3}
_MASS = {"kg": 1.0, "kgs": 1.0, "g": 1e-3} | dict.fromkeys(("lb", "lbs", "pounds"), 0.45359237)
_UNIT = r"(?i)(?<![a-z])(?:[km]?(?:w[phc]?|ah?)|watts?|v|vdc|kgs?|g|lbs?)$"
_CHEMISTRY_WORDS = {
    "lithium": r"lithi|litio|lifepo|\bli(fe)?\b|\b(lfp|liion|lipo|nmc)\b",
    "lead-acid": r"\b(lead|agm|gel|vrla|sla|pb|flooded|opz[sv]|plomb|plomo|piombo)\b|blei",
}
# The word that ends a line, unless a number precedes it: '12 V, 500 mA' describes a device, not a column.
_LAST_WORD = re.compile(r"(?<![^\W_])(?<!\d )([(\[]?)([^\W\d_]+|%)[)\]]?$")
_NO_POWER = ("a", "ma", "ah", "mah", "amp", "amps", "ampere", "amperes", "%")
_CURRENCY = r"^(?:[$€£¥₽₹]|[A-Z]{3}\b)|(?:[$€£¥₽₹]|\b[A-Z]{3})$"
_NOT_BY_KIT = {
    "a battery's depth of discharge": r"usable|\bdod\b|depth",
    "a controller": r"controller|regler",
}


def read_kits(path: FilePath, table: TableOptions = DEFAULT_OPTIONS) -> list[Kit]:
    """Return the listed kits, each with the sizes of all its panels and batteries together."""
    rows = read_table(path, KIT_ROLES, table, other_roles=lambda name: set(filter(None, [role_of(name)])))
    if len(rows) > MAX_KITS:
        raise InputError(f"{rows.path} lists {len(rows):,} kits; the limit is {MAX_KITS:,}. Shorten it.")
    name = find_role(rows, "panel") or rows.require("panel")
    panels = _quantity(rows, "panel", name, _POWER) * _counts(rows, "panel_count", name)
    batteries = _batteries(rows)
    _note_mismatch(rows, panels, batteries)
    names = [""] * len(rows)
    if column := rows.find("name"):
        names = rows.text(column)
        rows.note("name", column)
    columns = (names, panels, batteries, _prices(rows), _weights(rows), _chemistries(rows, names))
    rows.warn_unused(RELEVANT)
    rows.warn_unused(_NOT_BY_KIT, cure="It cannot be set for each kit: give it as an option, for all.")
    return [
        Kit(name or Kit.of_sizes(wp, wh).name, float(wp), float(wh), _known(price), _known(kg), chemistry)
        for name, wp, wh, price, kg, chemistry in zip(*columns, strict=True)
    ]


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _counts(rows: Table, role: str, size: str) -> Floats:
    """Return how many times each kit holds what the column `size` gives."""
    if (name := find_role(rows, role)) is None:
        return np.ones(len(rows))
    counts = rows.numbers(name, strip=r"(?i)[x×]|pcs?\.?$")
    rows.refuse_first(name, ~(counts >= 1) | (counts % 1 > 0), "is no count", "Give a whole number from 1")
    rows.note(role, name, counts)
    return np.ones(len(rows)) if is_total(size) else counts


def _prices(rows: Table) -> Floats:
    if (name := find_role(rows, "price")) is None:
        return np.full(len(rows), np.nan)
    if len({sign for cell in rows.text(name) for sign in re.findall(_CURRENCY, cell)}) > 1:
        raise InputError(f"{rows.path}: the column '{name}' mixes currencies. Give prices in one currency.")
    prices = rows.numbers(name, strip=_CURRENCY)
    rows.refuse_first(name, prices < 0, "cannot be used", "Give a price of 0 or more")
    rows.note("price", name, prices)
    if (blank := np.isnan(prices)).any() and not blank.all():
        warn(
            f"{rows.place(name, int(blank.argmax()))} is empty, so all kits are compared by size, and the "
            "order has no prices. Give each kit a price."
        )
    return prices


def _weights(rows: Table) -> Floats:
    if (name := find_role(rows, "weight")) is None:
        return np.full(len(rows), np.nan)
    return _quantity(rows, "weight", name, _MASS, blank=True)


def _chemistry_in(text: str) -> Chemistry | None:
    words = f"{words_of(text)} {text.lower()}"
    found = [name for name, pattern in _CHEMISTRY_WORDS.items() if re.search(pattern, words)]
    return CHEMISTRIES[found[0]] if len(found) == 1 else None


def _chemistries(rows: Table, names: list[str]) -> list[Chemistry | None]:
    """Return each kit's chemistry from its column, or else from a name such as '100 W LiFePO4'."""
    telling = (name for name in rows.names if all(map(_chemistry_in, rows.text(name))))
    column = find_role(rows, "chemistry") or next(telling, None)
    if column is None:
        return list(map(_chemistry_in, names))
    cells = rows.text(column)
    unknown = np.array([cell.lower() not in MISSING and not _chemistry_in(cell) for cell in cells])
    cure = "Write lead-acid or lithium, or leave it empty and give its figures with `battery_option`"
    rows.refuse_first(column, unknown, "is no chemistry that is known", cure)
    rows.note("chemistry", column)
    return [_chemistry_in(cell) or _chemistry_in(name) for cell, name in zip(cells, names, strict=True)]


def _note_mismatch(rows: Table, panels: Floats, batteries: Floats) -> None:
    """Warn of a kit with one size a thousandfold off, as where 1.280 stands for 1280."""
    hours = batteries / panels
    if len(odd := np.flatnonzero((hours < _HOURS_OF_PANEL[0]) | (hours > _HOURS_OF_PANEL[1]))):
        row = int(odd[0])
        warn(
            f"{rows.path}, line {rows.line(row)} pairs {panels[row]:g} Wp with {batteries[row]:g} Wh. "
            "Check the units in the header; if a point separates thousands, give `decimal='comma'`."
        )


def _batteries(rows: Table) -> Floats:
    """Return the nominal capacity of each kit's batteries together. [Wh]"""
    name = find_role(rows, "battery_wh") or find_role(rows, "battery_ah") or rows.require("battery")
    units, counts = set(_units(rows, name)), _counts(rows, "battery_count", name)
    if name == rows.options.columns.get("battery_ah") or not units.isdisjoint(_CHARGE):
        return _quantity(rows, "battery", name, _CHARGE) * _volts(rows, counts) * counts
    if units == {""} and "battery_wh" not in rows.options.columns:
        cure = f'Put the unit in the header, or give `column=dict(battery_wh="{name}")` (or battery_ah).'
        if find_role(rows, "volts"):
            raise InputError(f"{rows.path} does not say whether '{name}' is in Wh or Ah. {cure}")
        warn(f"{rows.path} gives no unit for '{name}', which was read as Wh. {cure}")
    energy = _quantity(rows, "battery", name, _ENERGY)
    if counts.max() > 1 and (charge := find_role(rows, "battery_ah")) and find_role(rows, "volts"):
        together = _quantity(rows, "battery_ah", charge, _CHARGE) * _volts(rows, counts) * counts
        if np.allclose(energy, together, rtol=0.1):  # the list has multiplied them already
            return energy
    return energy * counts


def _volts(rows: Table, counts: Floats) -> Floats:
    """Return the voltage of one battery. That of the system is the same, unless they are in series."""
    name = find_role(rows, "volts") or rows.require("volts")
    volts = _quantity(rows, "volts", name, {"v": 1.0, "vdc": 1.0})
    if "volts" not in rows.options.columns and not re.search("bat|akku", name.lower()):
        cure = "Give one battery's voltage, in a column named battery_volts"
        rows.refuse_first(name, (counts > 1) & (volts > 15), "may be that of batteries in series", cure)
    return volts


def _units(rows: Table, name: str) -> list[str]:
    """Return each cell's unit: its own, else the header's, else ''."""
    ending = re.search(r"(?:[km]?(?:w[ph]?|ah)|watts|kg|lbs?|pounds)$", name_key(name))
    within = re.search(r"\b(?:k?w[ph]|m?ah|kw|g|lbs?)\b", words_of(name))
    stated = "%" if rows.unit(name) == "%" else name_key(rows.unit(name))
    header = stated or (found[0] if (found := ending or within) else "")
    return [own[0].lower() if (own := re.search(_UNIT, cell)) else header for cell in rows.text(name)]


def _quantity(
    rows: Table,
    variable: str,
    name: str,
    factors: dict[str, float],
    *,
    zero: bool = False,
    blank: bool = False,
) -> Floats:
    """Return a column in the first unit of `factors`. Cells may be 0 or `blank` only if that is allowed."""
    values = rows.numbers(name, strip=_UNIT)
    scale = np.array([factors.get(unit, np.nan if unit else 1.0) for unit in _units(rows, name)])
    allowed, least = (values >= 0, "0 or more") if zero else (values > 0, "more than 0")
    rows.refuse_first(name, ~(allowed | np.isnan(values) & blank), "cannot be used", f"Give {least}")
    known = " or ".join(unit for unit in factors if unit not in ("", "watt", "watts"))
    rows.refuse_first(name, np.isnan(scale), "cannot be used", f"Give a value in {known}")
    unit = next(iter(factors))
    rows.note(variable, name, values * scale, unit if unit == "kg" else unit.capitalize())
    return values * scale


def read_load(path: FilePath, options: TableOptions = DEFAULT_OPTIONS) -> Floats:
    """Return the mean watts of each hour from midnight."""
    rows = read_table(path, LOAD_ROLES, options, headerless=["hour", "watts"])
    if len(rows) != 24:
        raise InputError(
            f"{rows.path} has {len(rows)} rows. Give the load in watts for each of the 24 hours."
        )
    # Watt-hours in an hour are its mean watts. No tower draws megawatts.
    factors = _POWER | _ENERGY | {"mw": 1e-3}
    if not rows.has_header:
        factors[""] = factors.get(_unit_above(rows), 1.0)
        if not any(rows.text("watts")):
            return _quantity(rows, "load", "hour", factors, zero=True)
    watts = _quantity(rows, "load", rows.require("watts"), factors, zero=True)
    if len(rows.names) == 1:
        return watts
    name = rows.require("hour")
    if re.search(r"(?i)utc|gmt", name):
        warn(f"{rows.path}: the hours of '{name}' are taken as local solar time, not as UTC. Shift them.")
    rows.note("hour", name)
    rows.warn_unused({"load": ""}, cure="Only one column is the load: add up in it all that draws power.")
    hours = [_hour(cell) for cell in rows.text(name)]
    if sorted(hours) not in (list(range(24)), list(range(1, 25))):
        raise InputError(
            f"{rows.path}: the column '{name}' must hold each hour once, "
            "as 0 to 23 (its start) or 1 to 24 (its end)."
        )
    return watts[np.argsort(hours)]


def _unit_above(rows: Table) -> str:
    """Return what may be a unit in the line above a table without a known header; refuse a current."""
    last = _LAST_WORD.search(rows.preamble[-1]) if rows.preamble else None
    if not last or last[2].isupper() and not last[1]:  # a name, as in 'Camera A' or 'Tower MW'
        return ""
    if last[2].lower() in _NO_POWER:
        raise InputError(f"{rows.path} gives the load in '{last[2]}'. Convert it to watts, and head it so.")
    return last[2].lower()


def _hour(cell: str) -> int:
    """Return the hour in 7, 07:00, 7 PM or 07:00-08:00, or -1."""
    match = re.fullmatch(r"(\d\d?)(?:[:.,h]0*)*\s*(?:([ap])\.?m\.?)?(?:\s*[-–].*)?", cell.lower())
    if not match:
        return -1
    return int(match[1]) % 12 + 12 * (match[2] == "p") if match[2] else int(match[1])
