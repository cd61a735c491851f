"""The height of the sun during records, in a form that is cheap to shift in time and latitude."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solargis._core.arrays import Floats
from solargis._core.period import days_in_month
from solargis.inputs.weather.records import Times, seconds
from solargis.sky.sun import DAY_S, ephemeris, extraterrestrial

_RADIANS_PER_S = 2 * np.pi / DAY_S


@dataclass(frozen=True, eq=False)
class SunPath:
    """The sun at some instants, without refraction. Angles are in radians."""

    declination: Floats
    hour_angle: Floats
    normal: Floats  # irradiance above the atmosphere [W/m²]

    @classmethod
    def at(cls, utc: Times, longitude: float) -> Self:
        unix = seconds(utc)
        declination, equation = ephemeris(unix)
        day = (utc.astype("datetime64[D]") - utc.astype("datetime64[Y]")).astype(int)
        hour_angle = unix % DAY_S / 240 - 180 + longitude + equation
        return cls(np.radians(declination), np.radians(hour_angle), extraterrestrial(np.arange(1, 367))[day])

    def take(self, rows: NDArray[np.intp]) -> "SunPath":
        return SunPath(self.declination[rows], self.hour_angle[rows], self.normal[rows])

    def _terms(self, latitude: ArrayLike) -> tuple[Floats, Floats]:
        phi = np.radians(latitude)
        return np.sin(phi) * np.sin(self.declination), np.cos(phi) * np.cos(self.declination)

    def height(self, latitude: ArrayLike, shift_s: ArrayLike = 0.0) -> Floats:
        """Return cos(zenith), negative at night. Columns of latitudes or shifts give a row each."""
        steady, swing = self._terms(latitude)
        turn = np.asarray(shift_s) * _RADIANS_PER_S
        # Expanded so that no cosine is taken of a shift-by-record array.
        return (
            steady
            + swing * np.cos(self.hour_angle) * np.cos(turn)
            - swing * np.sin(self.hour_angle) * np.sin(turn)
        )

    def across(self, latitude: float, step_s: float) -> Floats:
        """Return cos(zenith) at even intervals through records centred on the instants, a row each."""
        count = int(np.ceil(step_s / 300))
        return self.height(latitude, (((np.arange(count) + 0.5) / count - 0.5) * step_s)[:, None])

    def noon(self, latitude: float) -> Floats:
        """Return the horizontal irradiance above the atmosphere at noon of each day. [W/m²]"""
        return self.normal * np.maximum(np.add(*self._terms(latitude)), 0)

    def daily_mean(self, latitude: float) -> Floats:
        """Return the mean horizontal irradiance above the atmosphere over each day. [W/m²]"""
        steady, swing = self._terms(latitude)
        sunset = np.arccos(np.clip(-steady / np.maximum(swing, 1e-12), -1, 1))
        return self.normal * (steady * sunset + swing * np.sin(sunset)) / np.pi


def top_of_atmosphere(start: Times, monthly: bool, latitude: float) -> Floats:
    """Return the mean horizontal irradiance above the atmosphere over days or months. [W/m²]"""
    noon = start + np.timedelta64(12, "h")
    if not monthly:
        return SunPath.at(noon, 0).daily_mean(latitude)
    length = days_in_month(start)
    first = np.cumsum(length) - length
    day = np.arange(length.sum()) - np.repeat(first, length)
    days = np.repeat(noon, length) + day.astype("timedelta64[D]")
    return np.add.reduceat(SunPath.at(days, 0).daily_mean(latitude), first) / length
