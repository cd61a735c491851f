"""Read a list of panel and battery kits, and a device's load through the day."""

import re

import numpy as np

from solargis._core.arrays import Floats
from solargis.errors import InputError, warn
from solargis.inputs.local import FilePath
from solargis.inputs.tables.reader import DEFAULT_OPTIONS, Table, TableOptions, name_key, read_table


def _with_units(words: str, units: str) -> list[str]:
    return [f"{word}_{unit}".strip("_") for unit in units.split(",") for word in words.split()]


_BATTERY = "battery capacity battery_capacity storage batterie batería akku"
KIT_ROLES = {
    "name": ["name", "kit", "kit_name", "model", "product", "label"],
    "panel": [*_with_units("panel pv module solar panel_power array", "wp,,w,watts,kwp,kw"), "wp"],
    "battery_wh": [*_with_units(_BATTERY, "wh,kwh"), "wh"],
    "battery_ah": [*_with_units(_BATTERY, "ah,mah"), "ah"],
    "battery": _BATTERY.split(),
    "volts": ["volts", "voltage", "volt", "v", "battery_v", "battery_volts", "battery_voltage", "voltage_v"],
    "price": _with_units("price cost preis prix precio цена", ",eur,usd,gbp"),
}
LOAD_ROLES = {
    "hour": ["hour", "time", "hr", "h", "hour_of_day", "stunde", "heure", "hora", "час"],
    "watts": ["watts", "w", "watt", *_with_units("load power consumption", ",w,watts,wh,kw,kwh,mw")],
}

_POWER = {"w": 1.0, "wp": 1.0, "watt": 1.0, "watts": 1.0, "kw": 1e3, "kwp": 1e3}
_ENERGY = {"wh": 1.0, "kwh": 1e3}
_HOURS_OF_PANEL = (0.2, 1000)  # Wh for each Wp, beyond which no kit lies
_CHARGE = {"ah": 1.0, "mah": 1e-3}
_UNIT = r"(?i)(?<![a-z])(?:[km]?(?:w[ph]?|ah?)|watts?|v)$"
# The word that ends a line, unless a number precedes it: '12 V, 500 mA' describes a device, not a column.
_LAST_WORD = re.compile(r"(?<![^\W_])(?<!\d )([(\[]?)([^\W\d_]+|%)[)\]]?$")
_NO_POWER = ("a", "ma", "ah", "mah", "amp", "amps", "ampere", "amperes", "%")
_CURRENCY = r"^(?:[$€£¥₽₹]|[A-Z]{3}\b)|(?:[$€£¥₽₹]|\b[A-Z]{3})$"


def read_kits(
    path: FilePath, table: TableOptions = DEFAULT_OPTIONS
) -> list[tuple[str, float, float, float | None]]:
    """Return each kit's name, panel [Wp], battery [Wh] and price, which is None where not given."""
    rows = read_table(path, KIT_ROLES, table)
    panels = _quantity(rows, rows.require("panel"), _POWER)
    batteries = _batteries(rows)
    _note_mismatch(rows, panels, batteries)
    names = rows.text(name) if (name := rows.find("name")) else [""] * len(rows)
    prices = np.full(len(rows), np.nan)
    if name := rows.find("price"):
        if len({sign for cell in rows.text(name) for sign in re.findall(_CURRENCY, cell)}) > 1:
            raise InputError(
                f"{rows.path}: the column '{name}' mixes currencies. Give prices in one currency."
            )
        prices = rows.numbers(name, strip=_CURRENCY)
        rows.refuse_first(name, prices < 0, "cannot be used", "Give a price of 0 or more")
    return [
        (name or f"{panel:g} Wp, {battery:g} Wh", panel, battery, None if np.isnan(price) else price)
        for name, panel, battery, price in zip(
            names, panels.tolist(), batteries.tolist(), prices.tolist(), strict=True
        )
    ]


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
    name = rows.find("battery_wh") or rows.find("battery_ah") or rows.require("battery")
    units = set(_units(rows, name))
    charge = name == rows.options.columns.get("battery_ah") or not units.isdisjoint(_CHARGE)
    if charge:
        return _quantity(rows, name, _CHARGE) * _quantity(rows, rows.require("volts"), {"v": 1.0})
    if units == {""} and "battery_wh" not in rows.options.columns:
        cure = f'Put the unit in the header, or give `column=dict(battery_wh="{name}")` (or battery_ah).'
        if rows.find("volts"):
            raise InputError(f"{rows.path} does not say whether '{name}' is in Wh or Ah. {cure}")
        warn(f"{rows.path} gives no unit for '{name}', which was read as Wh. {cure}")
    return _quantity(rows, name, _ENERGY)


def _units(rows: Table, name: str) -> list[str]:
    """Return each cell's unit: its own, else the header's, else ''."""
    ending = re.search(r"(?:[km]?(?:w[ph]?|ah)|watts)$", name_key(name))
    stated = "%" if rows.unit(name) == "%" else name_key(rows.unit(name))
    header = stated or (ending[0] if ending else "")
    return [own[0].lower() if (own := re.search(_UNIT, cell)) else header for cell in rows.text(name)]


def _quantity(rows: Table, name: str, factors: dict[str, float], zero: bool = False) -> Floats:
    """Return a column in the first unit of `factors`."""
    values = rows.numbers(name, strip=_UNIT)
    scale = np.array([factors.get(unit, np.nan if unit else 1.0) for unit in _units(rows, name)])
    allowed, least = (values >= 0, "0 or more") if zero else (values > 0, "more than 0")
    rows.refuse_first(name, ~allowed, "cannot be used", f"Give {least}")
    known = " or ".join(unit for unit in factors if unit not in ("", "watt", "watts"))
    rows.refuse_first(name, np.isnan(scale), "cannot be used", f"Give a value in {known}")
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
            return _quantity(rows, "hour", factors, zero=True)
    watts = _quantity(rows, rows.require("watts"), factors, zero=True)
    if len(rows.names) == 1:
        return watts
    name = rows.require("hour")
    if re.search(r"(?i)utc|gmt", name):
        warn(f"{rows.path}: the hours of '{name}' are taken as local solar time, not as UTC. Shift them.")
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
