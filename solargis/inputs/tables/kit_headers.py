"""What the columns of a list of kits hold, told by their names."""

import re
import unicodedata

from solargis.errors import InputError
from solargis.inputs.tables.reader import Table


def with_units(words: str, units: str) -> list[str]:
    """Return each word with each unit after it. The units are separated by commas, and one may be empty."""
    return [f"{word}_{unit}".strip("_") for unit in units.split(",") for word in words.split()]


_BATTERY_NAMES = "battery capacity battery_capacity storage batterie batería akku"
# The usual names. Any other is told by its words, in `role_of`.
KIT_ROLES = {
    "name": ["name", "kit", "kit_name", "model", "product", "label"],
    "panel": [*with_units("panel pv module solar panel_power array", "wp,,w,watts,kwp,kw"), "wp"],
    "panel_count": ["panel_count", "panel_qty"],
    "battery_wh": [*with_units(_BATTERY_NAMES, "wh,kwh"), "wh"],
    "battery_ah": [*with_units(_BATTERY_NAMES, "ah,mah"), "ah"],
    "battery": _BATTERY_NAMES.split(),
    "battery_count": ["battery_count", "battery_qty"],
    "volts": ["volts", "voltage", "volt", "v", "battery_v", "battery_volts", "battery_voltage", "voltage_v"],
    "chemistry": ["chemistry", "battery_type", "battery_chemistry"],
    "price": with_units("price cost preis prix precio цена", ",eur,usd,gbp"),
    "weight": with_units("weight", ",kg"),
}

_PANEL = r"\b(solar)?(panel|pane?au|modul)|\b(pv|solar|array)\b"
_BATTERY = r"\b(batt?er|batt?\b|akku|storage)"
_COUNT = r"\b(qty|quantit|count|num|no\b|nr\b|nb\b|n\b|pcs|pieces|nombre|cantidad)|anzahl|stuck|#"
_PRICE = r"price|cost|preis|kosten|prix|prezzo|pre[cç]i?o|цена|\b(eur|usd|gbp|chf|msrp)\b|[$€£]"
_WEIGHT = r"weight|gewicht|poids|\b(peso|masse?|kg|lbs?|вес)\b"
_CHEMISTRY = r"chem|chimie|quimica|technolog|type?\b|\btipo\b"
_VOLTS = r"volt|spannung|tension|\bv$"
_NOT_A_SIZE = (
    r"\b(usable|useable|nutzbar|yield|output|daily|day|area|length|width|dimensions?|load|inverter)\b"
)
# What would change the advice if it were used.
RELEVANT = {
    "price": _PRICE,
    "weight": _WEIGHT,
    "chemistry": r"chem|chimie|qu[ií]mica|(batt|akku).*(typ|tipo|technolog)|(type|tipo).*bat",
    "panel_count": rf"^(?!.*(bat|akku)).*({_COUNT}|panels|modules)",
    "battery_count": rf"(?=.*(bat|akku)).*({_COUNT}|batteries)",
}


def words_of(name: str) -> str:
    """Return a name as words in lower case, without accents: 'panel qty' of PanelQty."""
    plain = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    return " ".join(re.findall(r"[^\W_]+|[#$€£/]", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain).lower()))


def role_of(name: str) -> str | None:
    """Return the role that the words of a column's name point to, if any."""
    words = words_of(name)

    def has(pattern: str) -> bool:
        return re.search(pattern, words) is not None

    part = "battery" if has(_BATTERY) else "panel" if has(_PANEL) else None
    for role, pattern in (("price", _PRICE), ("weight", _WEIGHT)):
        if has(pattern):  # of the whole kit only
            of_a_part = part and not has(r"\b(kit|total|incl)")
            return None if of_a_part or has(r"ship|freight|delivery|install|(per|/) k?w") else role
    if part and (has(_COUNT) or words in ("panels", "modules", "batteries")):
        return None if has(r"part|model|cell|cycle") else f"{part}_count"
    if has(_CHEMISTRY):
        return "chemistry" if part == "battery" or has("chem|chimie|quimica") else None
    if has(_NOT_A_SIZE) or has("controller|regler"):
        return None
    if part != "panel" and has(r"\bk?wh\b"):
        return "battery_wh"
    if part != "panel" and has(r"\bm?ah\b"):
        return "battery_ah"
    if has(_VOLTS):
        return None if part == "panel" else "volts"
    if has(r"\bk?w[pc]\b") or part == "panel" and has(r"\b(k?w|watts?|wattage|power)\b|leistung"):
        return "panel"
    return None


def is_total(name: str) -> bool:
    """Return whether a size is of all the kit's panels or batteries together."""
    return re.search(r"\b(total|array|bank|sum)|gesamt", words_of(name)) is not None


def find_role(rows: Table, role: str) -> str | None:
    """Return the column of a role: the user's choice, one with a usual name, or one with the right words."""
    if found := rows.find(role):
        return found
    names = [name for name in rows.names if role_of(name) == role]
    if role == "volts":  # a battery's own before the system's
        names = [name for name in names if re.search(_BATTERY, words_of(name))] or names
    else:
        names = list(filter(is_total, names)) or names
    if len(names) > 1:
        raise InputError(
            f"{rows.path} has {len(names)} columns that may hold {role}: {', '.join(names)}. "
            f'Choose with `column=dict({role}="{names[0]}")`.'
        )
    return names[0] if names else None
