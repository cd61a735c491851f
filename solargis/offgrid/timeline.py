"""A weather series as a run of local solar hours: its days, its gaps and its winters."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from pvlib import irradiance
from scipy.ndimage import uniform_filter1d

from solargis._core.arrays import Flags, Floats, Indices
from solargis._core.period import Period, day_of_month, month_of
from solargis.sky.samples import Record, Sky
from solargis.sky.sun import cooper_declination, extraterrestrial, sun_direction

HOURS_PER_YEAR = 8766
_TOLERANCE_H = 48
_LEAST_TELLING_W_M2 = 10.0  # a day with less above the atmosphere tells nothing of clouds
_GAP = 0.01  # a day that lacks this share of its possible light has a gap
_LOST = 0.25  # and one that lacks this share is replaced by another
_MOST_LOST_DAYS = 15  # of its dark half, for a winter to count
_BRIGHTEST_DAY = 12_000.0  # Wh/m²; what a panel could get on a day without a record
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


def hours_in_whole_years(count: int) -> int:
    """Return how many of `count` hours make whole years; all of them, if they nearly do or are too few."""
    years = max((count + _TOLERANCE_H) // HOURS_PER_YEAR, 1)
    whole = round(years * 365.25) * 24
    return count if count - whole <= _TOLERANCE_H else whole


def daily_clearness(ghi: Floats, latitude: float, day_of_year: Indices) -> Floats:
    """Return each day's clearness index, made independent of the sun's height after Perez et al. (1990).

    Parameters
    ----------
    ghi : ndarray
        Mean global horizontal irradiance over 24 hours. [W/m²]
    latitude : float
        [degrees north]
    day_of_year : ndarray
        From 1 to 365.

    Returns
    -------
    ndarray
        Days in or near polar night get the mean of the others. [0 to 1]
    """
    year = np.arange(1, 366)
    sun = sun_direction(latitude, cooper_declination(year)[:, None], np.arange(-178, 180, 4))
    cos_zenith = np.maximum(sun[..., 2], 1e-9)
    top = (extraterrestrial(year) * cos_zenith.mean(axis=1))[day_of_year - 1]
    air_mass = (cos_zenith.sum(axis=1) / (cos_zenith**2).sum(axis=1))[day_of_year - 1]
    clearness = irradiance.clearness_index_zenith_independent(ghi / top, air_mass, max_clearness_index=1)
    telling = top > _LEAST_TELLING_W_M2
    return np.where(telling, clearness, clearness[telling].mean())


class Timeline:
    """The days and hours of a source of weather.

    Attributes
    ----------
    first, count, cycle
        The first hour since 1970; the number of hours; and how many of them make whole years.
    midnights, noons, calendar_day
        The first and the middle hour of each day, and its day from 1 January in a year of 365.
    lost
        Which days lack so much that another stands in for them.
    years
        The length of the series, less its gaps and what was borrowed to fill them.
    winters
        The names of the winters that count.
    clearness
        Of each day; see `daily_clearness`.
    """

    def __init__(self, source: Sky) -> None:
        self._source = source
        self.weather = self.sky.weather
        self.period, self.first, last = self.sky.timeline()
        self.count = last - self.first
        self.cycle = hours_in_whole_years(self.count)
        days = np.arange(self.first // 24, (last - 1) // 24 + 1)
        self.midnights = np.maximum(days * 24 - self.first, 0)
        self.noons = np.clip(days * 24 + 12 - self.first, 0, self.count - 1)
        self._day_hours = np.diff(self.midnights, append=self.count)
        self.dates = days.astype("datetime64[D]")
        self._month, day = month_of(self.dates), day_of_month(self.dates)
        self.calendar_day = _MONTH_STARTS[self._month] + day - 1 - ((self._month == 1) & (day == 29))

        self._missing = self._gaps()
        self.gap_days = int(np.count_nonzero(self._missing))
        self._recorded = self._day_hours / 24 * (1 - self._missing)  # the share of each day
        self.lost = self._missing >= _LOST
        self._shift_days = self._stand_in_shifts()
        ghi = self._daily_mean(self.weather.ghi)
        ghi = np.nan_to_num(ghi)[np.arange(len(days)) + self._shift_days]
        self.darkest_months = np.argsort(self._monthly_mean(ghi))
        measured = self._recorded * (1 - np.nan_to_num(self._daily_mean(self.weather.filled)))
        self.years = float(measured.sum() / 365.25)
        self.winters, self._winter = self._winters(measured * np.isin(self._month, self.darkest_months[:6]))
        self._dullest_hours = self._middles_of_dullest_weeks(ghi)
        self.clearness = daily_clearness(ghi, self.weather.latitude, self.calendar_day + 1)

    @property
    def sky(self) -> Record:
        """The source's records. They take much room, so they are asked for each time."""
        record = self._source.record
        assert record is not None
        return record

    @property
    def typical(self) -> bool:
        return self.period.mean_year

    @property
    def whole_years(self) -> int:
        return 1 if self.typical else max(int(self.years + 0.1), 1)

    def must_pass(self, reliability: float) -> int:
        """Return how many winters make up at least that share of them."""
        return max(int(np.ceil(reliability * len(self.winters) - 1e-9)), 1)

    @cached_property
    def of_day(self) -> Indices:
        """Each hour, counted from solar midnight."""
        return (self._hours % 24).astype(np.uint8)

    @property
    def hour_of_year(self) -> Indices:
        return self._by_hour(24 * self.calendar_day.astype(np.uint16)) + self.of_day

    @cached_property
    def month(self) -> Indices:
        """Of each hour, from 0."""
        return self._by_hour(self._month.astype(np.uint8))

    @cached_property
    def winter(self) -> Indices:
        """Each hour's place among `winters`. The hours of no such winter get one more."""
        return self._by_hour(self._winter.astype(np.int16))

    @cached_property
    def stand_in(self) -> Indices | None:
        """For each hour itself, or the hour that takes its place in a gap; None if there is no gap."""
        if not self._shift_days.any():
            return None
        return np.arange(self.count) + 24 * self._by_hour(self._shift_days)

    @property
    def unrecorded(self) -> Floats:
        """The most irradiation that gaps could hide in each hour. [Wh/m²]"""
        daytime = (self.of_day >= 6) & (self.of_day < 18)
        return np.where(daytime, self._by_hour(self._missing) * _BRIGHTEST_DAY / 12, 0)

    @property
    def winter_clearness(self) -> float:
        """The mean `clearness` of the three darkest months."""
        return float(self._monthly_mean(self.clearness)[self.darkest_months[:3]].mean())

    def dullest_days(self, days: float) -> Flags:
        """Return which hours lie in so many days around the dullest week of each winter."""
        within = np.zeros(self.count, bool)
        firsts = self._dullest_hours - 24 * int(days / 2)
        within[np.add.outer(firsts, np.arange(round(24 * days))) % self.count] = True
        return within

    def weights(self, period: Period) -> Floats:
        """Return what each hour counts in the mean day of its month, as the sky tables take `period`."""
        within = np.isin(self.dates, period.dates()) & (not period.mean_year) & (not self.typical)
        taken = within | ~np.isin(self.calendar_day, self.calendar_day[within])
        years = np.maximum(np.bincount(self.calendar_day, taken * self._recorded, 365), 1)
        month_days = np.diff(_MONTH_STARTS, append=365)
        return self._by_hour(taken / years[self.calendar_day] / month_days[self._month])

    @property
    def _hours(self) -> Indices:
        return np.arange(self.first, self.first + self.count)

    def _by_hour(self, daily: NDArray) -> NDArray:
        return np.repeat(daily, self._day_hours)

    def _monthly_mean(self, daily: Floats) -> Floats:
        days = np.bincount(self._month, minlength=12)
        return np.where(days > 0, np.bincount(self._month, daily, 12) / np.maximum(days, 1), daily.mean())

    def _daily_mean(self, values: Floats | Flags | None, *, blanks_as_zero: bool = True) -> Floats:
        """Return each day's mean of a value of the records; NaN on a day that has none."""
        if values is None:
            return np.full(len(self.dates), np.nan)
        sky = self.sky
        per_hour = max(round(3600 / self.weather.step_s), 1)

        def daily(of_records: Floats) -> Floats:
            # Records shorter than an hour are averaged first, so that none falls between two hours.
            hourly = sky.at_hours(np.convolve(of_records, np.ones(per_hour) / per_hour, "same"), self._hours)
            assert hourly is not None
            return np.add.reduceat(hourly, self.midnights) / self._day_hours

        known = np.ones(len(self.dates)) if np.isfinite(values).all() else daily(np.isfinite(values))
        known[known < 1e-6] = np.nan
        return daily(np.nan_to_num(values)) / (np.ceil(known - 1e-6) if blanks_as_zero else known)

    def _gaps(self) -> Floats:
        """Return the share of each day's possible irradiation that has no record."""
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

    def _stand_in_shifts(self) -> Indices:
        """Return the days from each lost day to the nearest year that has it, or else the nearest week."""
        lost = self.lost
        days, shift = np.flatnonzero(lost), np.zeros(len(lost), np.int64)
        years = np.round(np.arange(1, len(lost) // 365 + 1) * 365.25).astype(np.int64)
        for step in np.outer(np.append(years, np.arange(7, 365, 7)), [-1, 1]).ravel():
            other = np.clip(days + step, 1, len(lost) - 2)  # the first and last day may be cut short
            found = (other == days + step) & ~lost[other]
            shift[days[found]], days = step, days[~found]
        return shift

    def _middles_of_dullest_weeks(self, ghi: Floats) -> Indices:
        """Return, for each winter, the midnight that begins the middle day of its dullest week."""
        weekly = uniform_filter1d(np.where(self.lost, ghi.max(), ghi), 7, mode="wrap")
        winters = range(len(self.winters))
        return self.midnights[[np.where(self._winter == one, weekly, np.inf).argmin() for one in winters]]

    def _winters(self, dark: Floats) -> tuple[list[str], Indices]:
        """Return the names of the whole winters, and each day's.

        `dark` is the share of each day that was measured, in the darker half of the year.
        """
        north = self.weather.latitude >= 0
        year = (self.dates.astype("datetime64[M]").astype(np.int64) - 6 * north) // 12 + 1970
        held = np.bincount(year - year[0], dark)
        whole = year[0] + np.flatnonzero(held >= 182 - _MOST_LOST_DAYS)
        if len(year) < 370 or not len(whole):  # the record's end and its start make one winter
            ends = dict.fromkeys(str(day)[:4] for day in self.dates[[2, -3]])
            return ["typical" if self.typical else "/".join(ends)], np.zeros(len(year), np.int64)
        names = [f"{first}/{first + 1}" if north else str(first) for first in whole]
        return names, np.where(np.isin(year, whole), np.searchsorted(whole, year), len(whole))
