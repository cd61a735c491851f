"""Temperature, wind, snow and albedo, held against what the weather can be."""

from dataclasses import replace

import numpy as np
import pandas as pd

from solargis._core.arrays import Floats
from solargis.errors import warn
from solargis.inputs.weather.geometry import top_of_atmosphere
from solargis.inputs.weather.records import Records, Times, if_any, seconds, show, within
from solargis.sky.sun import DAY_S

_STRONGEST_USUAL_WIND = 20.0  # m/s
# Round figures near the record highs of midwinter and of midsummer.
_LATITUDES = (0, 20, 30, 40, 50, 60, 70, 80, 90)
_WINTER_C = (45, 42, 36, 29, 22, 18, 14, 8, 3)
_SUMMER_C = (48, 52, 55, 50, 45, 39, 36, 23, 10)
_WARMEST_DAY = 200  # of the northern year
_STRAY_SHARE = 0.02  # of the records, which a heat wave or a sunlit sensor may lift above those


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
    rise = np.diff(level, prepend=level[0]) * (np.diff(day, prepend=day[0]) == 1)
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
