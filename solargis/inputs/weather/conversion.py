"""The units of temperature, wind, snow, precipitation, height and albedo, however a file spells them."""

import re
from dataclasses import dataclass

from solargis.errors import InputError
from solargis.inputs.units import FOOT_M
from solargis.inputs.weather.units import plain_label, stated_scale
from solargis.inputs.weather.variables import CUSTOMARY_UNITS, VARIABLES, bare
from solargis.sky.sun import DAY_S

_GRAVITY = 9.80665  # m/s²
_SNOW_PER_WATER = 10  # fresh snow is about a tenth as dense as water

# Each unit's name, its spellings and its size. The first that is found counts.
_Units = tuple[tuple[str, str, float], ...]
_DEGREES = r"(?:°|deg(?:rees?)?|airt)?\s*"
_TEMPERATURES: _Units = (
    ("°F", rf"{_DEGREES}f|^of$|fahrenheit", 1 / 1.8),
    ("K", rf"{_DEGREES}k|kelvins?", 1),
    ("°C", rf"{_DEGREES}[cс]|oc|cel[sc]ius|centigrade", 1),
)
_ZERO_C = {"°F": -32 / 1.8, "K": -273.15}
_PER_SECOND = r" ?(?:/ ?|per ?)?s(?:ec(?:ond)?)?"
_SPEEDS: _Units = (
    ("km/h", r"km ?(?:/ ?|per )?h(?:r|our)?|kph|км/ч", 1 / 3.6),
    ("mph", r"mp/?h|mi(?:les)? ?(?:/ ?|per )h(?:r|our)?", 0.44704),
    ("knots", r"kn|kts?|knots?", 1852 / 3600),
    ("ft/s", rf"f(?:ee)?t{_PER_SECOND}", FOOT_M),
    ("cm/s", rf"cm{_PER_SECOND}", 0.01),
    ("m/s", rf"m(?:et(?:er|re)s?)?{_PER_SECOND}|mps|м/с", 1),
)
_LENGTHS: _Units = (
    ("mm", r"mm|millimet(?:er|re)s?|мм", 0.001),
    ("cm", r"cm|centimet(?:er|re)s?|см", 0.01),
    ("dm", r"dm", 0.1),
    ("km", r"km", 1000),
    ("ft", r"ft|feet|foot", FOOT_M),
    ("m", r"(?<!/)(?:m|met(?:er|re)s?|ma(?:m)?sl|gpm|м)(?![ *^]*-?\d)", 1),
    ("inches", r"inch(?:es)?|in(?= ?(?:[)\]/]|$|of water|w\.?e))", FOOT_M / 12),
)
_MASS = ("kg/m2", r"(?:kg|l) ?[/.]? ?m[ *^]*-?2", 0.001)  # which is a millimetre of water
# For each role: the units, and the size of its own.
_UNITS: dict[str, tuple[_Units, float]] = {
    "temp_air": (_TEMPERATURES, 1),
    **dict.fromkeys(("wind_speed", "wind_east", "wind_north"), (_SPEEDS, 1)),
    "snowfall": ((_MASS, *_LENGTHS), 0.01),
    "snow_depth": (_LENGTHS, 0.01),
    **dict.fromkeys(("precipitation", "snow_water"), ((_MASS, *_LENGTHS), 0.001)),
    "station_height": ((("m2/s2", r"m[ *^]*2[ /.]*s[ *^]*-?2", 1 / _GRAVITY), *_LENGTHS), 1),
    "albedo": ((("%", r"%|percent", 0.01), ("", r"0 ?(?:-|to) ?1|fraction", 1)), 1),
}
_SPANS_S = {
    "s": (r"s|sec|second", 1),
    "min": (r"min|minute", 60),
    "h": (r"h|hr|hour", 3600),
    "day": (r"d|day|24 ?h", DAY_S),
    "month": (r"mo|month", 30.44 * DAY_S),
}
_WATER = r"water|wasser|\bw\.? ?e\b|\b[sl]we\b|liquid|precip|h2o"
_NO_UNIT = r"[\d\s.,-]*|°|deg(?:rees?)?|avg|mean|sum|tot|smp|min|max|obs|raw|air|out|ext|none|\w+less"


@dataclass(frozen=True)
class Conversion:
    """From a file's unit to ours: times `factor`, plus `offset`.

    `name` is empty where no unit is stated. `per_s` is the span of a rate, such as 3600 for mm/h.
    """

    name: str = ""
    factor: float = 1.0
    offset: float = 0.0
    per_s: float | None = None


def conversion(role: str, label: str, unit: str = "") -> Conversion:
    """Return how to bring a variable into our unit, or refuse a unit that is stated and not known.

    Parameters
    ----------
    role : str
        A key of `VARIABLES`, other than irradiance.
    label : str
        The variable's name, and on further lines whatever else the file says of it.
    unit : str
        Its unit, where the format keeps that apart from the name.
    """
    name = label.partition("\n")[0]
    customary = CUSTOMARY_UNITS.get(name.lower()) or CUSTOMARY_UNITS.get(bare(name), "")
    text = _words(label, role)
    stated = [_words(unit, role)] if unit else re.findall(r"[(\[]([^()\[\]]*)[)\]]", text)
    water = re.search(_WATER, " ".join([text, *stated, customary])) is not None
    if role == "snow_depth" and water:
        raise InputError(f"'{name}' is the water in the snow, and not its depth.")
    # A unit in brackets beats the words of the name, and both beat the custom.
    if found := _first(role, [*reversed(stated)] if "\n" not in label else stated, water):
        return found
    doubtful = [said for said in stated if not re.fullmatch(_NO_UNIT, said)]
    if unknown := next((said for said in doubtful if unit or _looks_like_unit(said)), None):
        known = ", ".join(each[0] or "1" for each in _UNITS[role][0])
        raise InputError(
            f"'{name}' is in '{unit or unknown}', which is no unit of {VARIABLES[role].words} ({known})."
        )
    return _first(role, [text, customary], water) or Conversion(factor=stated_scale(text))


def _words(label: str, role: str) -> str:
    """Return a label in lower case, without the height of a sensor. SnowDepth_Meters is three words."""
    text = plain_label(re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", label.replace("º", "°"))).replace("_", " ")
    if _UNITS[role][0] in (_TEMPERATURES, _SPEEDS):
        return re.sub(r"(?<![\d.,/-])\d+(?:[.,]\d+)? ?(?:m|ft)\b(?! ?/| ?s\b| per)", " ", text)
    return re.sub(r"(?<=0[.,]1) ?m\b|(?<=01) ?m\b", " metre", re.sub(r"\bat [\d.,]+ ?m\b", " ", text))


def _looks_like_unit(said: str) -> bool:
    return re.search(r"[/%°]|[a-z][ *^]*-\d|^[^\W\d]{1,4}$|beaufort|rankine|yard", said.strip()) is not None


def _first(role: str, texts: list[str], water: bool) -> Conversion | None:
    """Return the conversion for the first of some texts that names a unit."""
    units, own_size = _UNITS[role]
    for text in texts:
        for name, spelling, size in units:
            if not (match := re.search(rf"(?<![a-zа-я])(?:{spelling})(?![a-zа-я])", text)):
                continue
            scale, offset, per_s = stated_scale(text), _ZERO_C.get(name, 0.0), None
            if role in ("snowfall", "precipitation"):
                name, size, per_s = _amount(role, name, size, text[match.end() :], water)
            name = f"{scale:g} {name}" if scale != 1 else name
            return Conversion(name, scale * size / own_size, offset, per_s)
    return None


def _amount(role: str, name: str, size: float, rest: str, water: bool) -> tuple[str, float, float | None]:
    """Return the name, the size and the span of a unit of snowfall or precipitation that `rest` follows."""
    if role == "snowfall" and (water or name == _MASS[0]):
        name, size = name if name == _MASS[0] else f"{name} of water", size * _SNOW_PER_WATER
    for span, (spelling, per_s) in _SPANS_S.items():
        if re.search(rf"(?:/ ?|\bper )(?:{spelling})\b|\b(?:{spelling})[ *^]*-1", rest):
            return f"{name}/{span}", size, per_s
    return name, size, None
