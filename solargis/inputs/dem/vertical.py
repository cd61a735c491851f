"""Units of height, as people and programs spell them."""

import math
import re
import unicodedata

from solargis.inputs.units import FOOT_M, US_SURVEY_FOOT_M

Z_UNITS = {"m": 1.0, "ft": FOOT_M, "us-ft": US_SURVEY_FOOT_M, "dm": 0.1, "cm": 0.01, "mm": 0.001}
_METRE = r"(?:met(?:er|re|ro|ri|ern)s?)"
_LENGTHS = {
    rf"m|{_METRE}|gpm|m(?:asl|amsl|ahd|aod|oh|n[hn]?n|nap|ngf|snm|slm)": 1.0,
    r"us(?:survey)?(?:ft|foot|feet)|(?:ft|foot|feet)us|sft": Z_UNITS["us-ft"],
    r"(?:international|intl?|i)?(?:ft|foot|feet)|f(?:t?asl|tmsl)|pieds?|pies|fuss": FOOT_M,
    rf"dm|de[cz]i{_METRE}": 0.1,
    rf"cm|[cz]enti{_METRE}": 0.01,
    rf"mm|milli{_METRE}": 0.001,
    rf"km|kilo{_METRE}": 1000.0,
    r"inch(?:es)?": FOOT_M / 12,
    r"yd|yards?": 3 * FOOT_M,
    r"fathoms?": 6 * FOOT_M,
}
# Words that stand where a unit should, and name none.
_NO_UNIT = re.compile(
    r"1?|no(ne)?|na|unknown|unspecified|undefined|unitless|dimensionless|elevation|height|altitude|z|"
    r"a?m?sl|(navd|ngvd|egm|dhhn|cgvd|evrf|wgs|nn|rh)\d*|nhn|nap|ahd|odn"
)
_NO_LENGTH = re.compile(
    r"[/*^%]|[a-z] ?-\d\b|\b[a-z]{1,2}[23]\b|\b(per|square|sq|cubic|(ten|hundred|thousand)(th)?s?)\b"
)
_DOWN = re.compile(r"(?i)(?<![a-z])(depths?|below|tiefe|profondeur)(?![a-z])")


def metres_in(unit: str) -> float | None:
    """Return the metres in a unit such as ``ft NAVD88``: None if the text names none, NaN if no length."""
    text = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", unit)).casefold().strip()
    if _NO_UNIT.fullmatch(re.sub(r"[\W_]", "", text)) and "%" not in text and "°" not in text:
        return None
    words = re.findall(r"[^\W\d_]+", text)
    if words == ["in"]:
        words = ["inch"]
    factors = (factor for word in words for names, factor in _LENGTHS.items() if re.fullmatch(names, word))
    factor = math.nan if _NO_LENGTH.search(text) else next(factors, math.nan)
    if factor == FOOT_M and {"us", "survey"} & set(words):
        factor = Z_UNITS["us-ft"]
    multiple = re.match(r"\d*[.,]?\d+(e-?\d+)?", text)
    return factor * (float(multiple[0].replace(",", ".")) or math.nan) if multiple else factor


def is_length(unit: str) -> bool:
    return math.isfinite(metres_in(unit) or math.nan)


def are_depths(positive: object, *names: object) -> bool:
    """Whether values count downward, by CF's attribute ``positive`` or else by their names and unit."""
    if str(positive).lower() in ("up", "down"):
        return str(positive).lower() == "down"
    return any(_DOWN.search(str(name)) for name in names)


def unit_name(factor: float) -> str:
    return next(
        (name for name, known in Z_UNITS.items() if math.isclose(known, factor)), f"units of {factor:.4g} m"
    )
