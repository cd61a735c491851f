"""Temperature, wind, snow and albedo: from the unit that a label states to ours."""

import re
from collections.abc import Iterable

import numpy as np

from solargis._core.arrays import Floats
from solargis.errors import InputError, warn
from solargis.inputs.lengths import FOOT_M
from solargis.inputs.weather.names import looks_like_temperature
from solargis.inputs.weather.units import stated_scale

_SNOW_CM = {r"mm": 0.1, r"cm": 1.0, r"in(?:ch(?:es)?)?(?=[)\]]|$)": 2.54, r"m|met(?:er|re)s?": 100.0}
# What a unit is worth in m/s, cm, m or a share. The first that is found counts.
_FACTORS = {
    "wind_speed": {r"km ?/? ?h|kph": 1 / 3.6, r"mph|mp/h": 0.44704, r"kn|kts?|knots?": 1852 / 3600},
    "snowfall": _SNOW_CM,
    "snow_depth": _SNOW_CM,
    "station_height": {r"ft|feet": FOOT_M},
    "albedo": {"%": 0.01},
}


def in_our_unit(source: str, role: str, label: str, values: Floats, chosen: bool) -> Floats | None:
    """Return a column in °C, m/s, cm, m or as a share; None for a temperature that cannot be in °C.

    `label` is all that is said of the column, and `chosen` whether the user named it.
    """
    text = label.lower().replace("_", " ")
    values = values * stated_scale(text)
    if role == "temp_air":
        return _celsius(source, label, np.where(values > -99, values, np.nan), chosen)
    if role != "station_height":
        values = np.where(np.isin(values, (99, 99.9, 999, 999.9, 9999)) & (role != "albedo"), np.nan, values)
    for unit, factor in _FACTORS[role].items():
        if re.search(rf"(?<![a-z])(?:{unit})(?![a-z])", text):
            # A centimetre of fresh snow holds about a millimetre of water.
            return values * factor * (10 if role == "snowfall" and re.search(r"water|swe", text) else 1)
    return values


def _celsius(source: str, label: str, values: Floats, chosen: bool) -> Floats | None:
    if re.search(r"(?:°|º|deg\w*?|[(\[_ ]|airt)\s*f(?![a-z])|fahrenheit", label.lower()):
        return (values - 32) / 1.8
    real = values[(values < 900) & (np.abs(values - 99.5) > 0.5)]
    # Whole numbers near 250 are as likely tenths of a degree.
    kelvin = re.search(r"(?<![a-z])k(?![a-z])|kelvin|t2m", label.lower()) or (real % 1 != 0).any()
    if kelvin and len(real) and np.percentile(real, 1) > 180 and np.percentile(real, 99) < 340:
        return values - 273.15
    real = real[real < 340] if (real < 340).any() else real
    if (real > 60).sum() <= 0.01 * len(real):
        return values
    name = label.partition("\n")[0]
    cure = (
        f"If it is in °F, K or tenths, say so, as in `column=dict(temp_air='{name} (F)')` or (K) or (0.1 C)."
    )
    if chosen:
        raise InputError(f"{source}: '{name}' is too high for °C. {cure}")
    warn(f"{source}: '{name}' is too high for °C and is ignored. {cure}")
    return None


def note_unused_temperature(source: str, names: Iterable[str]) -> None:
    """Warn of the columns that look like temperature, in a file from which none is taken."""
    if alike := [name for name in names if looks_like_temperature(name)]:
        warn(
            f"{source}: no air temperature is read, so cold has no effect on a battery or panel. If one of "
            f"{', '.join(alike[:8])} holds it, give `column=dict(temp_air='{alike[0]}')`."
        )
