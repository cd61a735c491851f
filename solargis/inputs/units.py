"""The unit that a column of towers or kits states, in its name or after its values."""

import re
from dataclasses import dataclass
from itertools import pairwise

from solargis.errors import InputError, warn

FOOT_M = 0.3048
US_SURVEY_FOOT_M = 1200 / 3937

_POWER = {"w": 1.0, "watt": 1.0, "watts": 1.0, "kw": 1e3}
_ENERGY = {"wh": 1.0, "kwh": 1e3, "mwh": 1e-3}
_FEET = ("ft", "feet", "foot", "usft", "ftus", "fuß", "fuss", "pies", "pieds", "'", "′")
_METRES = ("m", "metre", "metres", "meter", "meters", "metros", "м")
_HOURS = {
    **dict.fromkeys(("h", "hr", "hour", "hourly"), 1),
    **dict.fromkeys(("d", "day", "daily", "tag", "jour", "dia", "día"), 24),
    **dict.fromkeys(("wk", "week", "weekly"), 168),
    **dict.fromkeys(("mo", "month", "monthly"), 730),
    **dict.fromkeys(("a", "y", "yr", "year", "yearly", "annual"), 8760),
}


@dataclass(frozen=True)
class _Quantity:
    unit: str
    factors: dict[str, float]
    refused: str = ""  # words for what it is not, besides the other quantities' units


_ELECTRIC = "amp amps ampere amperes ma ah mah volt volts kv va kva dbm wh kwh"
_ANGLE = _Quantity(
    "degrees",
    dict.fromkeys(("°", "deg", "degree", "degrees"), 1.0)
    | dict.fromkeys(("rad", "radian", "radians"), 57.29577951308232)
    | dict.fromkeys(("gon", "gons", "grads"), 0.9),
    "% pct percent mil mils",
)
_QUANTITIES = {
    "`height`": _Quantity(
        "metres above the ground",
        dict.fromkeys(_METRES, 1.0)
        | dict.fromkeys(_FEET, FOOT_M)
        | dict.fromkeys(("inch", "inches", '"'), FOOT_M / 12)
        | dict.fromkeys(("yd", "yard", "yards"), 3 * FOOT_M)
        | {"dm": 0.1, "cm": 0.01, "mm": 0.001, "km": 1e3},
        "asl amsl msl masl nhn nn aod",
    ),
    "`load`": _Quantity("watts", _POWER | {"mw": 1e-3, "вт": 1.0}, f"{_ELECTRIC} mwh a v kg kn"),
    "`panel`": _Quantity(
        "watts", _POWER | {"wp": 1.0, "kwp": 1e3, "wc": 1.0, "kwc": 1e3}, f"{_ELECTRIC} m² m2 sqm"
    ),
    "`battery`": _Quantity("watt-hours", _ENERGY, "ah mah amp amps ampere volt volts days kw"),
    "`tilt`": _ANGLE,
    "`azimuth`": _ANGLE,
}
_UNITS = {unit for q in _QUANTITIES.values() for unit in (*q.factors, *q.refused.split())}
_KNOWN = _UNITS | set(_HOURS)
# Words that a unit may be run together with, as in HEIGHTFT, and that are no unit when in brackets.
_PLAIN = (
    "height|hgt|elev|mast|tower|mount|agl|above|ground|level|load|power|device|sensor|system|modem|panel|solar|pv|"
    "battery|batt|bank|capacity|cap|size|tilt|azimuth|angle|true|north|average|avg|mean|max|min|peak|total|"
    "nominal|rated|design|dc|per|in|of"
)
_RUN_TOGETHER = re.compile(
    rf"(?:{_PLAIN}|ht|bat|daily)*?({'|'.join(sorted(_UNITS - {'a', 'v', 'nn'}, key=len, reverse=True))})"
    rf"(?:agl|per|avg|mean|max)?(day|d|year|yr)?"
)


def factor(option: str, stated: str, place: str) -> float | None:
    """Return what turns a value into the unit of an option, or None if the words `stated` name no unit."""
    if (quantity := _QUANTITIES.get(option)) is None:
        return None
    words, bracketed = _words(stated), _words(" ".join(re.findall(r"[(\[]([^)\]]*)", stated)))
    factors = quantity.factors
    if option == "`height`" and words[-1:] == ["in"]:
        words[-1] = "inch"
    # W/day may be meant as watts or as watt-hours, so it finds no factor here.
    energy = not _ENERGY.keys().isdisjoint(words) or re.search(r"(?i)w(atts?)?[\s_]*(/|per)", stated)
    if option == "`load`" and energy and (hours := _period(stated, words)):
        factors = {unit: size / hours for unit, size in _ENERGY.items()}
        words = bracketed = [word for word in words if word not in _HOURS]
    found = {factors[word] for word in words if word in factors}
    foreign = {word for word in words if word not in factors and word in quantity.refused.split()}
    if found:
        foreign -= {"a", "v", "volt", "volts"}  # as in "Load A at 12 V (W)"
    else:
        foreign |= _UNITS.intersection(bracketed)
    megawatts = "(MW" in stated or (re.search(r"(?<![A-Za-z])MWh?\b", stated) and not stated.isupper())
    if foreign or megawatts or len(found) > 1:
        raise InputError(
            f"{place} has to be in {quantity.unit}, which '{stated}' is not, or not clearly. "
            "Convert the column, and put its unit in brackets after its name."
        )
    if not found and any(word.isalpha() and not re.fullmatch(_PLAIN, word) for word in bracketed):
        warn(f"{place} names no unit that is known, and was read as {quantity.unit}.")
    return next(iter(found), None)


def _period(stated: str, words: list[str]) -> int | None:
    """Return the hours in the period of 'Wh/day' or 'daily kWh'. That of 'Wh/3d' is not understood."""
    if re.search(r"(?i)(/|per)[\s_]*(?!24\s*h)\d", stated):
        return None
    after_unit = {word for before, word in pairwise(words) if before in (*_ENERGY, *_POWER, "per")}
    return next((_HOURS[w] for w in words[::-1] if w in _HOURS and (len(w) > 1 or w in after_unit)), None)


def _words(name: str) -> list[str]:
    """Return a name's words in lower case: 'height', 'ft' and 'agl' of HeightFtAGL, but 'kwh' of kWh."""
    words: list[str] = []
    name = re.sub(r"(?i)(w)att[\s_-]*h(?:ou)?rs?|(?<![a-z])(w)[\s·.-]h\b", r"\1\2h", name)
    name = re.sub(r"(?i)24\s*h(rs?|ours)?\b", " day ", name)
    for token in re.findall(r"(?i)(?<![^\W\d_])m[2²]|[^\W\d_]+|[%°]|(?<![^\W\d_])['′\"](?!\w)", name):
        if token.lower() in _KNOWN or re.fullmatch(_PLAIN, token.lower()):
            words.append(token.lower())
        elif joined := _RUN_TOGETHER.fullmatch(token.lower()):
            words += filter(None, ["daily" if token.lower().startswith("daily") else "", *joined.groups()])
        elif len(pieces := re.split(r"(?<=[A-Za-z][a-z])(?=[A-Z])(?<![km](?=[WA]))", token)) > 1:
            words += [word for piece in pieces for word in _words(piece)]
        elif doubtful := re.search(r"[km](W[hp]?|Ah?)$", token):  # UplinkW may be in W or in kW
            words += [doubtful[0].lower(), doubtful[1].lower()]
        else:
            words.append(token.lower())
    return words
