"""Temperature, wind, snow, precipitation and albedo: converted, and checked against what weather can be.

Tables, grids and station NetCDF all pass through here. Time runs along the last axis.
"""

from collections.abc import Container, Mapping
from dataclasses import replace

import numpy as np

from solargis.errors import InputError, warn
from solargis.inputs.tables.usage import warn_unused
from solargis.inputs.weather.conversion import Conversion, conversion
from solargis.inputs.weather.records import Origin, Reals, Times, if_any, show, within
from solargis.inputs.weather.sun_fit import top_of_atmosphere
from solargis.inputs.weather.variables import VARIABLES, bare, seems_to_be, without_added_unit
from solargis.sky.sun import DAY_S

_YEAR_S = 365.25 * DAY_S
_CODES = (99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999)  # which files write for "missing"
_STRONGEST_USUAL_WIND = 20.0  # m/s
_SNOWIEST_DAY_CM = 260.0  # a file may put a whole day's snowfall into one hour
_DEEPEST_SNOW_CM = 1200.0
# In mm of water a year, which are also cm of fresh snow: too wet to be, and unusually wet or dry.
_WETTEST, _WET, _DRY = 12_000, 5000, 40
# Round figures near the record highs of midwinter and of midsummer.
_LATITUDES = (0, 20, 30, 40, 50, 60, 70, 80, 90)
_WINTER_C = (45, 42, 36, 29, 22, 18, 14, 8, 3)
_SUMMER_C = (48, 52, 55, 50, 45, 39, 36, 23, 10)
_WARMEST_DAY = 200  # of the northern year
_STRAY_SHARE = 0.02  # of the records, which a heat wave or a sunlit sensor may lift above those


def converted(
    source: str, role: str, values: Reals, origin: Origin, *, keep_codes: bool = False
) -> tuple[Reals, Origin] | None:
    """Return a variable in our unit, but still as a rate if it is one, and its origin with the unit.

    A unit that is not known is an error if the user chose the column, and else gives a warning and None.
    `source` is the file's name, and `keep_codes` takes 999 and its like as values.
    """
    if role != "station_height" and not keep_codes:
        codes = np.array(_CODES + ((99,) if role in ("wind_speed", "snowfall") else ()), values.dtype)
        values = np.where(np.isin(values, codes) | (values <= -99), np.nan, values)
    try:
        found = conversion(role, origin.label or origin.column, origin.unit)
        if role == "temp_air":
            found = _temperature_unit(source, origin.column, values, found)
    except InputError as error:
        if role == "albedo" and not (values > 1).any():  # a share shows itself, whatever its label
            warn(f"{source}: {error} It is read as a share from 0 to 1.")
            return values, replace(origin, unit="")
        cure = (
            f"Give its unit, as in {_stating(role, origin.column, VARIABLES[role].unit.strip('°') or '%')}."
        )
        if origin.chosen:
            raise InputError(f"{source}: {error} {cure}") from None
        warn(f"{source}: {error} It is not used. {cure}")
        return None
    return values * found.factor + found.offset, replace(origin, unit=found.name, per_s=found.per_s)


def _stating(role: str, column: str, unit: str) -> str:
    """Return the option that gives a column a unit."""
    return f"`column=dict({role}='{without_added_unit(column)} ({unit})')`"


def _temperature_unit(source: str, column: str, values: Reals, stated: Conversion) -> Conversion:
    """Return the unit of a temperature. Values tell kelvins from °C more surely than a label does."""
    real = values[np.isfinite(values)][:: values.size // 100_000 + 1] * stated.factor
    if not len(real) or stated.name.endswith("°F"):
        return stated
    low, high = np.percentile(real, [1, 99])
    # Whole numbers near 250 are as likely tenths of a degree.
    kelvin = (
        low > 180 and high < 340 and (bool(stated.name) or bare(column) == "t2m" or (real % 1 != 0).any())
    )
    if not kelvin and high > 60:
        raise InputError(f"'{column}' is too high for °C, and may be in °F, K or tenths.")
    if stated.name and kelvin != stated.name.endswith("K"):
        warn(
            f"{source}: '{column}' says {stated.name}, but is read as {'K' if kelvin else '°C'}, which fits."
        )
        stated = replace(stated, name="")
    return replace(stated, name=stated.name or ("K" if kelvin else ""), offset=-273.15 if kelvin else 0.0)


def possible_air(
    source: str,
    columns: Mapping[str, Reals],
    origins: dict[str, Origin],
    start: Times,
    span_s: Reals | float,
    *,
    keep_extremes: bool,
) -> dict[str, Reals]:
    """Return the columns that can be weather, with rates summed over records of `span_s` from `start`.

    Impossible values become NaN. A column that is empty or impossible as a whole is left out. The wind's
    components become its speed, and the water in the snow becomes snowfall; `origins` gains those.
    """
    kept, columns = {}, dict(columns)
    east, north = (columns.pop(role, None) for role in ("wind_east", "wind_north"))
    if east is not None and north is not None and "wind_speed" not in columns:
        columns["wind_speed"] = np.hypot(east, north)
        both = f"{origins['wind_east'].column}' and '{origins['wind_north'].column}"
        origins["wind_speed"] = replace(origins["wind_east"], column=both)
    water = columns.pop("snow_water", None)
    if water is not None and not any(np.any(columns.get(role, 0) > 0) for role in ("snowfall", "snow_depth")):
        columns["snowfall"] = _daily_rises(water, start)  # 1 mm of water makes 1 cm of fresh snow
        origins["snowfall"] = replace(
            origins["snow_water"], unit=f"{origins['snow_water'].unit or 'mm'} on the ground"
        )
    for role, values in columns.items():
        origin = origins[role]
        if origin.per_s:
            values = values * np.asarray(span_s / origin.per_s, values.dtype)
        if role == "albedo":
            values = within(values, 0.01, 1)  # 0 stands for unknown
        elif keep_extremes:
            values = values if role == "temp_air" else within(values, 0, np.inf)
        elif fault := _fault(source, role, values, origin, span_s):
            warn(f"{source}: '{origin.column}' {fault} `weather_keep='extremes'` takes it as it is.")
            continue
        else:
            values = _within_records(role, values, span_s)
        if if_any(values) is not None:
            kept[role] = values
        elif role == "temp_air":
            warn(f"{source}: '{origin.column}' holds no air temperature that can be, and is not used.")
    # Many files list a snow depth of 0 throughout for want of data, or a snowfall of 0 beside a real depth.
    if not np.any(kept.get("snow_depth", 0) > 0):
        kept.pop("snow_depth", None)
    elif not np.any(kept.get("snowfall", 0) > 0):
        kept.pop("snowfall", None)
    return kept


def _daily_rises(level: Reals, start: Times) -> Reals:
    """Return how much each day's mean is above the day before's, shared among the day's records."""
    day = start.astype("datetime64[D]").astype(np.int64)
    first = np.flatnonzero(np.diff(day, prepend=day[0] - 1))
    counts = np.diff(first, append=len(day))
    mean = np.add.reduceat(level, first, axis=-1) / counts
    rise = np.maximum(np.diff(mean, prepend=mean[..., :1]), 0)
    rise[..., np.diff(day[first], prepend=day[0] - 1) != 1] = np.nan
    return np.repeat(rise / counts, counts, axis=-1).astype(level.dtype)


def _within_records(role: str, values: Reals, span_s: Reals | float) -> Reals:
    if role == "temp_air":
        return np.where((values > -90) & (values < 60), values, np.nan)
    # The world's greatest rainfalls grow with about the root of their duration (Jennings 1950).
    most_mm = 400 * np.sqrt(np.divide(span_s, 3600))
    limits = {
        "wind_speed": 90,
        "snow_depth": _DEEPEST_SNOW_CM,
        "snowfall": np.maximum(most_mm / 5, _SNOWIEST_DAY_CM),
        "precipitation": most_mm,
    }
    return within(values, -0.5 if role != "snow_depth" else -10, limits[role])  # gauges jitter about 0


def _fault(source: str, role: str, values: Reals, origin: Origin, span_s: Reals | float) -> str:
    """Return why a whole column cannot be in the unit that it was read in, or ""; warn of a doubt."""
    known = values >= 0
    if role == "temp_air" or not known.any():
        return ""

    def cure(unit: str) -> str:
        return f"Give its unit, as in {_stating(role, origin.column, unit)}."

    if role == "wind_speed":
        strong = np.median(values[known]) > _STRONGEST_USUAL_WIND
        return f"is too strong a wind for m/s, and is not used. {cure('km/h')}" if strong else ""
    if role == "snow_depth":
        lying = values[values > 0]
        if len(lying) and not origin.unit and lying.max() < 6 and (lying % 1 != 0).any():
            warn(f"{source}: '{origin.column}' is read in cm, but may be in metres. {cure('m')}")
        deep = len(lying) and np.mean(lying > _DEEPEST_SNOW_CM) > 0.1
        return f"is too deep for snow, and is not used. {cure('mm')}" if deep else ""
    places = known.any(axis=-1).sum()
    years = float(np.sum(known * span_s)) / places / _YEAR_S
    # A short record may be a wet spell, which counts as if it were longer.
    yearly = (
        float(values.sum(where=known & np.isfinite(values), dtype=float)) / places / max(years, years**0.5)
    )
    amount = f"adds up to {yearly:,.0f} {VARIABLES[role].unit} a year"
    if yearly > _WETTEST:
        return f"{amount}, which no climate has, and is not used. {cure('mm/day')}"
    if yearly > _WET or (role == "precipitation" and years > 0.9 and yearly < _DRY):
        unit = "mm/day" if yearly > _WET else "mm/h"
        warn(f"{source}: '{origin.column}' {amount}, which is unusual. If that is wrong: {cure(unit)}")
    return ""


def note_unused(source: str, spare: Mapping[str, str], used: Container[str]) -> None:
    """Name the columns that seem to hold what a file lacks without them.

    `spare` has all that is said of each column that plays no role, and `used` has the roles that are played.
    """
    topics = {
        "temp_air": ("air temperature", "temp_air" in used),
        "wind_speed": ("wind speed", "wind_speed" in used or ("wind_east" in used and "wind_north" in used)),
        "snowfall": ("snow", "snowfall" in used and "snow_depth" in used),
        "precipitation": ("precipitation", "precipitation" in used or "snowfall" in used),
    }
    for role, (words, served) in topics.items():
        names = [name for name, label in spare.items() if not served and seems_to_be(label, role)]
        cure = ""
        if names and role == "snowfall":
            cure = (
                f"To use it, give `column=dict(snow_depth={names[0]!r})`, or the role snowfall or "
                "snow_water. If the file states no unit, add one in brackets."
            )
        warn_unused(source, names, role, words, cure)


def note_warmth(source: str, temp_air: Reals | None, times: Times, latitude: float) -> None:
    """Warn of air that is too warm for its dates and latitude, as a cold series in °F is.

    The mean gives away a mild winter. In a hard one the mean could be °C, but the warmest hours cannot.
    """
    if (temp := if_any(temp_air)) is None:
        return
    known = ~np.isnan(temp)
    every = len(temp) // 20_000 * 6 + 1  # a stride that passes through all the hours of the day
    temp, times = temp[known][::every], times[known][::every]
    sample = slice(None, None, len(temp) // 2000 + 1)
    excess = temp - _hottest_c(times, latitude)
    if temp[sample].mean() > 21 + 0.06 * top_of_atmosphere(times[sample], False, latitude).mean():
        found = f"averages {temp[sample].mean():.0f} °C"
    elif (excess > 0).mean() > _STRAY_SHARE:
        found = f"reaches {temp[excess.argmax()]:.0f} °C on {show(times[excess.argmax()])}"
    else:
        return
    warn(
        f"{source}: its air temperature {found}, which is too warm for its dates and latitude. If it "
        "is in °F or tenths, say so, as in `column=dict(temp_air='NAME (F)')` or (0.1 C)."
    )


def _hottest_c(times: Times, latitude: float) -> Reals:
    """Return about the most that the air reaches on some dates, anywhere at a latitude. [°C]"""
    winter, summer = (np.interp(abs(latitude), _LATITUDES, highs) for highs in (_WINTER_C, _SUMMER_C))
    day = times.astype("datetime64[s]").astype(float) % _YEAR_S / DAY_S
    season = np.cos(2 * np.pi * (day - _WARMEST_DAY) / 365) * (1 if latitude >= 0 else -1)
    return winter + (summer - winter) * (1 + season) / 2
