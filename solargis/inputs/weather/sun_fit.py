"""The sun's height during records, and how well a series agrees with it for any shift of its clock."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from solargis._core.arrays import Flags, Floats, Indices
from solargis._core.period import days_in_month
from solargis.inputs.weather.records import Records, Times, seconds
from solargis.sky.sun import DAY_S, ephemeris, extraterrestrial

_RADIANS_PER_S = 2 * np.pi / DAY_S

_SAMPLE = 2400  # records; enough to time each month by itself
_DAWN_W = 40.0  # GHI that counts as full daylight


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

    def _terms(self, latitude: ArrayLike) -> tuple[Floats, Floats]:
        phi = np.radians(latitude)
        return np.sin(phi) * np.sin(self.declination), np.cos(phi) * np.cos(self.declination)

    def height(self, latitude: ArrayLike, shift_s: ArrayLike = 0.0) -> Floats:
        """Return cos(zenith), negative at night. Columns of latitudes or shifts give a row each."""
        steady, swing = self._terms(latitude)
        turn = np.asarray(shift_s) * _RADIANS_PER_S
        # Expanded so that no cosine is taken of a shift-by-record array.
        in_phase, quadrature = swing * np.cos(self.hour_angle), swing * np.sin(self.hour_angle)
        return steady + in_phase * np.cos(turn) - quadrature * np.sin(turn)

    def across(self, latitude: float, step_s: float) -> Floats:
        """Return cos(zenith) at even intervals through records centred on the instants, a row each."""
        count = int(np.ceil(step_s / 300))
        return self.height(latitude, (((np.arange(count) + 0.5) / count - 0.5) * step_s)[:, None])

    def highest(self, latitude: ArrayLike, step_s: float, shift_s: ArrayLike = 0.0) -> Floats:
        """Return the greatest cos(zenith) in records centred on the instants. Columns give a row each."""
        steady, swing = self._terms(latitude)
        from_noon = (self.hour_angle + np.multiply(shift_s, _RADIANS_PER_S) + np.pi) % (2 * np.pi) - np.pi
        return steady + swing * np.cos(np.maximum(np.abs(from_noon) - step_s / 2 * _RADIANS_PER_S, 0))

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


@dataclass(frozen=True, eq=False)
class Fit:
    """A sample of records. With `dni` it tests GHI = DNI cos z + DHI; without, daylight against the sun."""

    sun: SunPath
    month: Indices
    days: int
    clearness: Floats  # of each record's day, near sunrise and sunset
    latitude: float
    step_s: float
    ghi: Floats
    dni: Floats | None = None
    dhi: Floats | None = None

    def _errors(self, shift_s: ArrayLike, latitude: ArrayLike) -> Floats:
        """Return each record's error as a share of a mean record. Columns of arguments give a row each."""
        if self.dni is not None and self.dhi is not None:
            beam = self.dni * np.maximum(self.sun.height(latitude, shift_s), 0)
            return np.abs(self.ghi - self.dhi - beam) / self.ghi.mean()
        parts = (-1 / 3, 0, 1 / 3) if self.step_s > 1200 else (0,)
        heights = (self.sun.height(latitude, np.add(shift_s, part * self.step_s)) for part in parts)
        top = sum(np.maximum(height, 0) for height in heights) * (self.sun.normal / len(parts))
        # Cloud that favours mornings or afternoons would bias a fit of the whole curve. It moves neither
        # the ceiling on GHI nor, by much, the times at which light begins and ends.
        excess = np.maximum(self.ghi - 0.9 * top - 10, 0) / max(self.ghi.mean(), 1)
        light = np.minimum(self.ghi / _DAWN_W, 1)
        expected = np.minimum(self.clearness * top / _DAWN_W, 1)
        return excess + np.abs(light - expected) / max(light.mean(), 0.02)

    def misfit(self, shift_s: ArrayLike) -> Floats:
        """Return the mean error with each of some shifts added to the times."""
        return self._errors(np.reshape(shift_s, (-1, 1)), self.latitude).mean(axis=1)

    @cached_property
    def shift_s(self) -> float:
        """The best shift, to a minute."""
        coarse = np.arange(-12, 12, 0.5) * 3600
        coarse = coarse[np.argsort(np.abs(coarse))]  # a tie goes to the least shift
        fine = coarse[np.argmin(self.misfit(coarse))] + np.arange(-30, 31) * 60
        return float(fine[np.argmin(self.misfit(fine))])

    @cached_property
    def least(self) -> float:
        """The misfit at the best shift."""
        return float(self.misfit(self.shift_s)[0])

    @property
    def closes(self) -> bool:
        """Whether the fit is by closure, which is the sharper test."""
        return self.dni is not None

    @property
    def good(self) -> bool:
        """Whether the best shift brings the records into agreement with the sun."""
        return self.least < (0.1 if self.closes else 0.25)

    def _bearable(self, least: ArrayLike) -> Floats:
        if self.closes:
            return np.multiply(least, 1.5) + 0.002
        # One dark morning looks like a late clock; over many days that evens out.
        return np.multiply(least, 1.2 + 1.5 / self.days) + 0.01 + 0.04 / self.days

    def allows(self, shift_s: ArrayLike) -> Flags:
        """Return which shifts the records cannot tell from the best. A tilted sensor is worth minutes."""
        apart = np.abs((np.ravel(shift_s) - self.shift_s + 43200) % 86400 - 43200)
        return (apart <= (360 if self.closes else 600)) | (self.misfit(shift_s) <= self._bearable(self.least))

    def other_latitude(self, margin: float) -> float | None:
        """Return a distant latitude whose misfit is under half the given one's by `margin`, or None."""
        if not self.closes:
            margin += 0.3 / self.days  # a dull day passes for a short one
        if self.least < margin:
            return None
        latitudes = np.arange(-88.0, 89, 2)
        other = self
        for _ in range(2):  # a wrong latitude blurs the shift
            misfit = self._errors(other.shift_s, latitudes[:, None]).mean(axis=1)
            other = replace(self, latitude=float(latitudes[np.argmin(misfit)]))
        clear = self.least > 2 * other.least + margin and other.least < (0.04 if self.closes else 0.1)
        return other.latitude if clear and abs(other.latitude - self.latitude) > 4 else None

    def jump_s(self) -> float:
        """Return how far the clock differs between months that each fix it well, as summer time does."""
        shifts = self.shift_s + np.arange(-9, 10) * 600.0
        errors = self._errors(shifts[:, None], self.latitude)
        earliest, latest = [], []
        for month in np.unique(self.month):
            rows = self.month == month
            if (self.ghi[rows] > _DAWN_W).sum() >= 25:
                misfit = errors[:, rows].mean(axis=1)
                allowed = shifts[misfit <= self._bearable(misfit.min())]
                earliest.append(allowed[0])
                latest.append(allowed[-1])
        return float(max(earliest) - min(latest)) if earliest else 0.0


def _held_days(ghi: Floats, day: Floats) -> Flags:
    """Return the records of days that were patched from a coarser series, by holding each of its values.

    Their dawn and dusk are blurred by hours. Where nearly all days are such, they have to serve.
    """
    lit, index = ghi > _DAWN_W, np.unique(day, return_inverse=True)[1]
    held = lit & (np.diff(ghi, prepend=np.nan) == 0)
    patched = np.bincount(index, held) > 0.55 * np.bincount(index, lit)
    return patched[index] & (patched.mean() < 0.8)


def sample(records: Records, utc: Times, place: tuple[float, float], *, closure: bool) -> Fit | None:
    """Return a fit of records in W/m² centred on `utc`, or None where they hold too little light."""
    ghi, dni, dhi = records.ghi, records.dni, records.dhi
    if closure:
        if ghi is None or dni is None or dhi is None:
            return None
        usable = (ghi > 20) & (ghi < 1600) & (dni > -50) & (dni < 1420) & (dhi > 0) & (dhi < 1600)
        if (dni[usable] > 100).sum() < max(4, 0.05 * usable.sum()):
            return None
    else:
        if ghi is None:
            ghi = np.add(dhi, np.multiply(dni, 0.25))  # type: ignore[arg-type]
        usable = (ghi > -50) & (ghi < 1600)
        if (ghi[usable] > _DAWN_W / 2).sum() < 3:
            return None
    day = (seconds(utc) + place[1] * 240) // DAY_S
    rows = np.flatnonzero(usable & ~_held_days(ghi, day))
    if len(rows) > _SAMPLE:
        # Golden-ratio steps spread evenly and, unlike a stride, cannot lock on to the hour of the day.
        rows = rows[np.unique((np.arange(_SAMPLE) * 0.6180339887498949 % 1 * len(rows)).astype(int))]
    parts = (dni[rows], dhi[rows]) if closure and dni is not None and dhi is not None else ()
    month = utc[rows].astype("datetime64[M]").astype(np.int64) % 12
    sun = SunPath.at(utc[rows], place[1])
    peak = pd.Series(np.where(usable, ghi, 0)).groupby(day).transform("max").to_numpy()[rows]
    clearness = np.clip(0.55 * peak / np.maximum(sun.noon(place[0]), 1), 0.05, 0.4)
    days = len(np.unique(day[rows][ghi[rows] > _DAWN_W / 2])) or 1
    return Fit(sun, month, days, clearness, place[0], records.step_s or 0, np.maximum(ghi[rows], 0), *parts)
