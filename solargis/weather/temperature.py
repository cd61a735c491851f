"""Fill the blanks in air temperature. A straight line across a winter would leave out its frost."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from solargis._core.arrays import Flags, Floats
from solargis._core.period import day_of_year
from solargis.inputs.weather.records import Reals, seconds
from solargis.offgrid.hourly import LAPSE_C_PER_M, MILD_C, guessed_cold_c
from solargis.sky.sun import DAY_S
from solargis.sky.weather import Weather
from solargis.weather.gaps import by_month, fill_of
from solargis.weather.joining import record_bounds, resampled

_BRIDGED_S = DAY_S  # the longest blank that a straight line may close
_SPELL_DAYS = 15  # within so many days, the weather beside a blank tells how cold it may have been
_MIDWINTER_DAY = {True: 15, False: 197}  # by whether the place is north of the equator


def with_temperatures(weather: Weather, neighbours: Sequence[Weather]) -> Weather:
    """Return a series whose long blanks come from neighbours, else other years, else a cautious guess."""
    own = weather.temp_air
    if own is None or weather.kind != "series" or not np.isnan(own).any():
        return weather
    time: Reals = (
        np.arange(len(own), dtype=np.float64) * weather.step_s if weather.typical else seconds(weather.start)
    )
    temp, fills = own.astype(float), list(weather.fills)
    blank = _long_blanks(time, np.isnan(own), weather.step_s)

    def take(values: Floats) -> Flags:
        rows = blank & np.isfinite(values)
        temp[rows], blank[rows] = values[rows], False
        return rows

    for other in neighbours:
        if blank.any() and other.kind == "series" and not (other.typical or weather.typical):
            theirs = resampled(other, "temp_air", *record_bounds(weather))
            common = np.isfinite(own - theirs)
            if common.sum() * weather.step_s >= DAY_S:
                rows = take(theirs + by_month(weather, own - theirs, common))
                fills += fill_of(weather, "temp_air", "neighbour", rows, other)
    if blank.any() and not weather.typical:
        fills += fill_of(weather, "temp_air", "other years", take(_of_other_years(time, own, weather.step_s)))
    if blank.any():
        fills += fill_of(weather, "temp_air", "guess", take(_cautious(weather, time, temp, blank)))
    known = np.isfinite(temp)
    return replace(weather, temp_air=np.interp(time, time[known], temp[known]), fills=tuple(fills))


def _long_blanks(time: Floats, blank: Flags, step_s: float) -> Flags:
    known = np.concatenate([[time[0] - step_s], time[~blank], [time[-1] + step_s]])
    following = np.searchsorted(known, time)
    return blank & (known[following] - known[following - 1] - step_s > _BRIDGED_S)


def _of_other_years(time: Floats, temp: Floats, step_s: float) -> Floats:
    """Return the temperature at the same date and hour of the nearest year that has it."""
    series, found = pd.Series(temp, time).dropna(), np.full(len(time), np.nan)
    rows = np.flatnonzero(np.isnan(temp))
    for years in range(1, int(np.ptp(time) / DAY_S / 365) + 1):
        for days in (-round(years * 365.25), round(years * 365.25)):
            found[rows] = series.reindex(time[rows] + days * DAY_S, method="nearest", tolerance=step_s)
            rows = rows[np.isnan(found[rows])]
    return found


def _cautious(weather: Weather, time: Floats, temp: Floats, blank: Flags) -> Floats:
    """Return the mean of the coldest day beside each blank; in a long one, at most a cold winter's. [°C]"""
    days = pd.Series(temp).groupby(time // DAY_S).mean().dropna()
    from_midwinter = np.abs(
        (day_of_year(weather.start) - _MIDWINTER_DAY[weather.latitude >= 0] + 182) % 365 - 182
    )
    cold_c = float(guessed_cold_c(weather.latitude)) - LAPSE_C_PER_M * (weather.elevation_m or 0)
    by_season = np.interp(from_midwinter, [60, 120], [cold_c, MILD_C])
    found = np.full(len(time), np.nan)
    edges = np.flatnonzero(np.diff(blank, prepend=False, append=False))
    for begin, end in edges.reshape(-1, 2):
        first, last = time[[begin, end - 1]] // DAY_S
        beside = days.loc[first - _SPELL_DAYS : last + _SPELL_DAYS]
        found[begin:end] = beside.min()
        if last - first > _SPELL_DAYS or beside.empty:
            found[begin:end] = np.fmin(found[begin:end], by_season[begin:end])
    return found
