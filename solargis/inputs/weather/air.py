"""Temperature, wind, snow and albedo: converted to our units, and checked against what weather can be."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from solargis._core.arrays import Floats
from solargis.errors import InputError, warn
from solargis.inputs.units import FOOT_M
from solargis.inputs.weather.records import Records, Times, if_any, seconds, show, within
from solargis.inputs.weather.sun_fit import top_of_atmosphere
from solargis.inputs.weather.units import stated_scale
from solargis.inputs.weather.variables import looks_like_temperature
from solargis.sky.sun import DAY_S

_SNOW_CM = {r"mm": 0.1, r"cm": 1.0, r"in(?:ch(?:es)?)?(?=[)\]]|$)": 2.54, r"m|met(?:er|re)s?": 100.0}
# What a unit is worth in m/s, cm, m or a share. The first that is found counts.
_FACTORS = {
    "wind_speed": {r"km ?/? ?h|kph": 1 / 3.6, r"mph|mp/h": 0.44704, r"kn|kts?|knots?": 1852 / 3600},
    "snowfall": _SNOW_CM,
    "snow_depth": _SNOW_CM,
    "station_height": {r"ft|feet": FOOT_M},
    "albedo": {"%": 0.01},
}

_STRONGEST_USUAL_WIND = 20.0  # m/s
# Round figures near the record highs of midwinter and of midsummer.
_LATITUDES = (0, 20, 30, 40, 50, 60, 70, 80, 90)
_WINTER_C = (45, 42, 36, 29, 22, 18, 14, 8, 3)
_SUMMER_C = (48, 52, 55, 50, 45, 39, 36, 23, 10)
_WARMEST_DAY = 200  # of the northern year
_STRAY_SHARE = 0.02  # of the records, which a heat wave or a sunlit sensor may lift above those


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


def with_possible_air(records: Records) -> Records:
    """Return the records with NaN for impossible values, and with snowfall where only a depth is given."""
    temp = records.temp_air
    return replace(
        records,
        temp_air=None if temp is None else np.where((temp > -90) & (temp < 60), temp, np.nan),
        albedo=within(records.albedo, 0.01, 1),  # 0 stands for unknown
        wind_speed=_wind(records),
        snowfall=_snowfall(records),
    )


def _wind(records: Records) -> Floats | None:
    wind = if_any(within(records.wind_speed, 0, 90))
    if wind is not None and np.nanmedian(wind) > _STRONGEST_USUAL_WIND:
        warn(
            f"{records.name}: its wind is too strong for m/s and is ignored. Give its unit, as in "
            "`column=dict(wind_speed='NAME (km/h)')` or (0.1 m/s)."
        )
        return None
    return wind


def _snowfall(records: Records) -> Floats | None:
    """Return the snow that fell in each record: as stated, or else each day's rise of the depth. [cm]"""
    if records.snowfall is not None:
        return within(records.snowfall, 0, 900)
    depth = within(records.snow_depth, 0, 900)
    if depth is None or records.kind == "monthly" or not (depth > 0).any():
        return None
    # A day's median is free of a gauge's jitter. Where a typical year changes its year, nothing fell.
    day = seconds(records.times) // DAY_S
    level = pd.Series(depth).groupby(day).transform("median").to_numpy()
    rise = np.where(np.diff(day, prepend=day[0]) == 1, np.diff(level, prepend=level[0]), 0)
    return np.where(np.isnan(level), np.nan, np.fmax(rise, 0))


def note_warmth(records: Records, latitude: float) -> None:
    """Warn of air that is too warm for its dates and latitude, as a cold record in °F is.

    The mean gives away a mild winter. In a hard one the mean could be °C, but the warmest hours cannot.
    """
    if (temp := if_any(records.temp_air)) is None:
        return
    known = ~np.isnan(temp)
    temp, times = temp[known], records.times[known]
    sample = slice(None, None, len(temp) // 2000 + 1)
    excess = temp - _hottest_c(times, latitude)
    if temp[sample].mean() > 21 + 0.06 * top_of_atmosphere(times[sample], False, latitude).mean():
        found = f"averages {temp[sample].mean():.0f} °C"
    elif (excess > 0).mean() > _STRAY_SHARE:
        found = f"reaches {temp[excess.argmax()]:.0f} °C on {show(times[excess.argmax()])}"
    else:
        return
    warn(
        f"{records.name}: its air temperature {found}, which is too warm for its dates and latitude. If it "
        "is in °F or tenths, say so, as in `column=dict(temp_air='NAME (F)')` or (0.1 C)."
    )


def _hottest_c(times: Times, latitude: float) -> Floats:
    """Return about the most that the air reaches on some dates, anywhere at a latitude. [°C]"""
    winter, summer = (np.interp(abs(latitude), _LATITUDES, highs) for highs in (_WINTER_C, _SUMMER_C))
    day = (times - times.astype("datetime64[Y]")) / np.timedelta64(1, "D")
    season = np.cos(2 * np.pi * (day - _WARMEST_DAY) / 365) * (1 if latitude >= 0 else -1)
    return winter + (summer - winter) * (1 + season) / 2
