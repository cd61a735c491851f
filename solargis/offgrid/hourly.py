"""A source of weather as a run of local solar hours, divided into winters."""

from dataclasses import dataclass

import numpy as np

from solargis._core.arrays import Flags, Floats, Indices
from solargis._core.period import Period, day_of_month, month_of
from solargis.offgrid import pv as panel
from solargis.sky.samples import Record

LAPSE_C_PER_M = 0.0065  # the standard atmosphere's
MILD_C = 25.0
FROST_DAYS = 10  # in a year; from so many on, snow may lie on a panel
HOURS_PER_YEAR = 8766
_TOLERANCE_H = 48
_GAP = 0.01  # a day that lacks this share of its possible light has a gap
_LOST = 0.25  # and one that lacks this share is replaced by another
_MOST_LOST_DAYS = 15  # of its dark half, for a winter to count
_BRIGHTEST_DAY = 12_000.0  # Wh/m²; what a panel could get on a day without a record
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


def guessed_cold_c(latitude: float | Floats) -> Floats:
    """Return a cold winter's air at sea level, for want of a record: frost from latitude 36. [°C]"""
    return MILD_C - 0.7 * np.abs(latitude)


def hours_in_whole_years(count: int) -> int:
    """Return how many of `count` hours make whole years; all of them, if they nearly do or are too few."""
    years = max((count + _TOLERANCE_H) // HOURS_PER_YEAR, 1)
    whole = round(years * 365.25) * 24
    return count if count - whole <= _TOLERANCE_H else whole


class Air:
    """Hourly temperatures, held also as their few distinct values, on which curves are quickly evaluated."""

    def __init__(self, celsius: Floats) -> None:
        self.celsius = celsius
        self.levels, level = np.unique(celsius.round(2), return_inverse=True)
        self.level = level.astype(np.uint16)


class HourlyWeather:
    """Every hour of a source.

    Attributes
    ----------
    cycle
        How many of the first hours make whole years.
    years
        The length of the record, less its gaps.
    midnights, calendar_day
        The first hour of each day, and its day from 1 January in a year of 365.
    winters, winter
        The names of the winters that count, and that of each hour. The hours of no such winter get one more.
    stand_in
        For each hour itself, or the hour that takes its place in a gap; None where there is no gap.
    air, design_air
        The battery's temperature in the simulation and in the advice. They differ if the source has none.
    """

    def __init__(self, sky: Record) -> None:
        self.sky, weather = sky, sky.weather
        self.period, self.first, last = sky.timeline()
        hours = np.arange(self.first, last)
        self.count, self.of_day = len(hours), (hours % 24).astype(np.uint8)
        self.cycle = hours_in_whole_years(self.count)
        self._day = (hours // 24 - hours[0] // 24).astype(np.int32)
        self.midnights = np.flatnonzero(np.diff(self._day, prepend=-1))
        self.dates = dates = (hours[self.midnights] // 24).astype("datetime64[D]")
        month, day = month_of(dates), day_of_month(dates)
        self.month = month.astype(np.uint8)[self._day]
        self.calendar_day = _MONTH_STARTS[month] + day - 1 - ((month == 1) & (day == 29))
        self._missing = self._gaps()
        self.gap_days = int(np.count_nonzero(self._missing))
        self._recorded = np.bincount(self._day) / 24 * (1 - self._missing)  # the share of each day
        self.years = float(self._recorded.sum() / 365.25)
        self.stand_in = self._stand_in()
        ghi = sky.at_hours(weather.ghi, hours)
        assert ghi is not None
        darkest = np.argsort(
            np.bincount(self.month, ghi, 12) / np.maximum(np.bincount(self.month, None, 12), 1)
        )
        self.winters, winter = self._winters(np.isin(month, darkest[:6]))
        self.winter = winter.astype(np.int16)[self._day]

        celsius = sky.temperature(hours)
        self.has_temperature = celsius is not None
        self.air = self.design_air = Air(np.full(self.count, MILD_C) if celsius is None else celsius)
        if celsius is None:
            midwinter = np.isin(self.month, darkest[:3])
            self.design_air = Air(np.where(midwinter, guessed_cold_c(weather.latitude), MILD_C))
        lows = np.sort(np.minimum.reduceat(self.air.celsius, self.midnights)[self._missing < _LOST])
        self.frosty_c = float(lows[max(round(len(lows) * FROST_DAYS / 365.25) - 1, 0)]) if len(lows) else 0.0
        wind = sky.at_hours(weather.wind_speed, hours)
        self.warming = panel.warming(np.full(self.count, np.nan) if wind is None else wind).astype(np.float32)
        snow = weather.snowfall_cm
        storms = None if snow is None else panel.snowstorms(snow, weather.step_s).astype(float)
        storms = sky.at_hours(storms, hours)
        self.storms = None if storms is None else storms >= 0.5

    @property
    def typical(self) -> bool:
        return self.period.mean_year

    @property
    def whole_years(self) -> int:
        return 1 if self.typical else max(int(self.years + 0.1), 1)

    def must_pass(self, reliability: float) -> int:
        """Return how many winters make up at least that share of them."""
        return max(int(np.ceil(reliability * len(self.winters) - 1e-9)), 1)

    @property
    def unrecorded(self) -> Floats:
        """The most light that gaps could hide in each hour. [Wh/m²]"""
        return self._missing[self._day] * _BRIGHTEST_DAY / 12 * ((self.of_day >= 6) & (self.of_day < 18))

    def weights(self, period: Period) -> Floats:
        """Return what each hour counts in the mean day of its month, as the sky tables take `period`."""
        within = np.isin(self.dates, period.dates()) & (not period.mean_year) & (not self.typical)
        taken = within | ~np.isin(self.calendar_day, self.calendar_day[within])
        years = np.maximum(np.bincount(self.calendar_day, taken * self._recorded, 365), 1)
        month_days = np.diff(_MONTH_STARTS, append=365)
        return (taken / years[self.calendar_day])[self._day] / month_days[self.month]

    def _gaps(self) -> Floats:
        """Return the share of each day's light that has no record."""
        months = self.period.split("month")
        days = tuple(
            Period(day, day, "", mean_year=self.period.mean_year)
            for month, share in zip(months, self.sky.missing(months), strict=True)
            if share > 0
            for day in month.dates().tolist()
        )
        shares = self.sky.missing(days) if days else np.empty(0)
        gaps = {day.first: share for day, share in zip(days, shares, strict=True) if share > _GAP}
        return np.array([gaps.get(day, 0.0) for day in self.dates.tolist()])

    def _stand_in(self) -> Indices | None:
        """Take a lost day from the nearest year that has it, or else from the nearest week."""
        lost = self._missing >= _LOST
        if not lost.any():
            return None
        days, shift = np.flatnonzero(lost), np.zeros(len(lost), np.int64)
        years = np.round(np.arange(1, len(lost) // 365 + 1) * 365.25).astype(np.int64)
        for step in np.outer(np.append(years, np.arange(7, 365, 7)), [-1, 1]).ravel():
            other = np.clip(days + step, 1, len(lost) - 2)  # the first and last day may be cut short
            found = (other == days + step) & ~lost[other]
            shift[days[found]], days = step, days[~found]
        return np.arange(self.count) + 24 * shift[self._day]

    def _winters(self, dark: Flags) -> tuple[list[str], Indices]:
        """Return the names of the whole winters, and each day's; `dark` marks the days of the darker half."""
        north = self.sky.weather.latitude >= 0
        year = (self.dates.astype("datetime64[M]").astype(np.int64) - 6 * north) // 12 + 1970
        held = np.bincount(year - year[0], self._recorded * dark)
        whole = year[0] + np.flatnonzero(held >= 182 - _MOST_LOST_DAYS)
        if len(year) < 370 or not len(whole):  # the record's end and its start make one winter
            ends = dict.fromkeys(str(day)[:4] for day in self.dates[[2, -3]])
            return ["typical" if self.typical else "/".join(ends)], np.zeros(len(year), np.int64)
        names = [f"{first}/{first + 1}" if north else str(first) for first in whole]
        return names, np.where(np.isin(year, whole), np.searchsorted(whole, year), len(whole))


@dataclass(frozen=True)
class WeatherByTower:
    """The hours of each source, and the source of each tower. `height_m` is the user's for all sources."""

    sources: list[HourlyWeather]
    source: Indices
    height_m: float | None

    def of(self, row: int) -> HourlyWeather:
        return self.sources[self.source[row]]

    @property
    def heights_m(self) -> Floats:
        """Of each source above the sea; NaN where it is unknown."""
        stated = [hours.sky.weather.elevation_m for hours in self.sources]
        return np.array(stated if self.height_m is None else [self.height_m] * len(stated), float)

    def colder(self, rows: Indices, ground_m: Floats, *, design: bool = False) -> Floats:
        """Return how much colder towers are than their source's `air`, or its `design_air`. [°C]"""
        measured = np.array([hours.has_temperature for hours in self.sources])[self.source[rows]]
        rise_m = np.nan_to_num(ground_m - self.heights_m[self.source[rows]])
        return LAPSE_C_PER_M * np.where(measured, rise_m, ground_m * design)
