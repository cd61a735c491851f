"""The temperature, wind and snow that a kit meets hour by hour, and the source of each tower's."""

from copy import copy
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from solargis._core.arrays import Floats, Indices
from solargis._core.cache import Cache
from solargis.offgrid import pv, snow
from solargis.offgrid.margin import margin_for
from solargis.offgrid.timeline import Timeline
from solargis.sky.samples import Sky

LAPSE_C_PER_M = 0.0065  # the standard atmosphere's
MILD_C = 25.0
FROST_DAYS = 10  # in a year; from so many on, snow may lie on a panel
_BYTES_PER_HOUR = 40
_MEAN_OVER_COLD_C = 10.0  # by how much a mean winter is warmer than `guessed_cold_c`


def guessed_cold_c(latitude: float | Floats) -> Floats:
    """Return a cold winter's air at sea level, for want of a record: frost from latitude 36. [°C]"""
    return MILD_C - 0.7 * np.abs(latitude)


class Air:
    """Hourly temperatures, held also as their few distinct values, on which curves are quickly evaluated."""

    def __init__(self, celsius: Floats) -> None:
        self.celsius = celsius
        self.levels, level = np.unique(celsius.round(1), return_inverse=True)
        self.level = level.astype(np.uint16)


class HourlyWeather(Timeline):
    """A source's temperature, wind and snow in every local solar hour.

    A study keeps this for each of its sources, so it holds only values by day. Those by hour are made when
    they are first read, which `WeatherByTower.of` leaves to a copy.

    Attributes
    ----------
    frosty_c
        The temperature that is reached on `FROST_DAYS` days a year. [°C]
    snow_data, snow_gap_days
        What the source tells of snow, in words, or None; and on how many days with frost it tells nothing.
    """

    def __init__(self, source: Sky) -> None:
        super().__init__(source)
        self.margin = margin_for(self.whole_years, self.winter_clearness)
        celsius = self.sky.temperature(self._hours)
        self.has_temperature = celsius is not None
        if celsius is None:
            celsius = np.full(self.count, MILD_C)
        lows = np.minimum.reduceat(celsius, self.midnights)
        known = np.sort(lows[~self.lost])
        frost_days = max(round(len(known) * FROST_DAYS / 365.25), 1)
        self.frosty_c = float(known[frost_days - 1]) if len(known) else 0.0
        self.snow_data, self._snowfall_cm, self._precipitation_mm = self._daily_snow()
        untold = np.isnan(self._snowfall_cm) & np.isnan(self._precipitation_mm)
        self.snow_gap_days = int(np.count_nonzero(untold & (lows < 0) & ~self.lost))

    @property
    def nbytes(self) -> int:
        """About the room that it takes once its hours are made."""
        return _BYTES_PER_HOUR * self.count

    @cached_property
    def air(self) -> Air:
        """The air temperature; mild if the source has none."""
        celsius = self.sky.temperature(self._hours)
        return Air(np.full(self.count, MILD_C) if celsius is None else celsius)

    @cached_property
    def design_air(self) -> Air:
        """The air temperature for the advice; if the source has none, a cold midwinter's at sea level."""
        if self.has_temperature:
            return self.air
        midwinter = np.isin(self.month, self.darkest_months[:3])
        return Air(np.where(midwinter, guessed_cold_c(self.weather.latitude), MILD_C))

    @property
    def snow_air(self) -> Floats:
        """The air temperature at which the advice lets snow lie. [°C]"""
        return self.air.celsius if self.has_temperature else self.design_air.celsius + _MEAN_OVER_COLD_C

    @cached_property
    def warming(self) -> Floats:
        """By how much irradiance warms the cells in each hour's wind. [°C per W/m²]"""
        wind = self.sky.at_hours(self.weather.wind_speed, self._hours)
        return pv.warming(np.full(self.count, np.nan) if wind is None else wind).astype(np.float32)

    @cached_property
    def snowfall(self) -> Floats:
        """What falls in each hour, as far as the source tells; see `snow.hourly_snowfall`. [cm]"""
        return self._hourly_snowfall(self._precipitation_mm)

    @cached_property
    def design_snowfall(self) -> Floats:
        """`snowfall`, with an allowance for what the source does not tell. [cm]"""
        temp_air = np.add.reduceat(self.snow_air, self.midnights) / self._day_hours
        allowed = snow.snowfall_from_clouds(self.clearness, temp_air)
        return self._hourly_snowfall(
            np.where(np.isnan(self._precipitation_mm), allowed, self._precipitation_mm)
        )

    def _daily_snow(self) -> tuple[str | None, Floats, Floats]:
        """Return `snow_data`, and each day's snowfall [cm] and precipitation [mm].

        Only sums by day are used, so that hourly and daily data give the same answer.
        """
        weather = self.weather
        records_a_day = 86400 / weather.step_s
        snowfall = records_a_day * self._daily_mean(weather.snowfall_cm)
        precipitation = records_a_day * self._daily_mean(weather.precipitation_mm)
        depth = self._daily_mean(weather.snow_depth_cm, blanks_as_zero=False)
        # Typical years often have 0 throughout for what was not measured.
        for values in (precipitation, depth):
            if not (values > 0).any():
                values[:] = np.nan
        kinds = {"snowfall": snowfall, "precipitation": precipitation, "snow depth": depth}
        told = next((name for name, values in kinds.items() if np.isfinite(values).any()), None)
        # A depth misses the snow that falls while it settles or melts, so it comes last.
        from_depth = np.isnan(snowfall) & np.isnan(precipitation)
        return told, np.where(from_depth, snow.snowfall_from_depth(depth), snowfall), precipitation

    def _hourly_snowfall(self, precipitation_mm: Floats) -> Floats:
        snowfall, precipitation = self._by_hour(self._snowfall_cm / 24), self._by_hour(precipitation_mm / 24)
        return snow.hourly_snowfall(snowfall, precipitation, self.snow_air).astype(np.float32)


@dataclass(frozen=True)
class WeatherByTower:
    """The hours of each source, and the source of each tower. `height_m` is the user's for all sources."""

    sources: list[HourlyWeather]
    source: Indices
    height_m: float | None
    _in_use: Cache = field(default_factory=lambda: Cache(20))

    def of(self, row: int) -> HourlyWeather:
        """Return a tower's weather. Its hours are dropped once other sources have come up."""
        index = self.source[row]
        return self._in_use.get(index, lambda: copy(self.sources[index]))

    @property
    def heights_m(self) -> Floats:
        """Of each source above the sea; NaN where it is unknown."""
        stated = [hours.weather.elevation_m for hours in self.sources]
        return np.array(stated if self.height_m is None else [self.height_m] * len(stated), float)

    def colder(self, rows: Indices, ground_m: Floats, *, design: bool = False) -> Floats:
        """Return how much colder towers are than their source's `air`, or its `design_air`. [°C]"""
        measured = np.array([hours.has_temperature for hours in self.sources])[self.source[rows]]
        rise_m = np.nan_to_num(ground_m - self.heights_m[self.source[rows]])
        return LAPSE_C_PER_M * np.where(measured, rise_m, ground_m * design)
