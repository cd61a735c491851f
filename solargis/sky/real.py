"""`weather`: real irradiance as a `Sky`.

Records keep their local solar time and their horizontal sums wherever they are used, so morning stays
morning and open flat ground gets the file's own GHI.
"""

from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from pvlib import irradiance

from solargis._core.arrays import Flags, Floats, Indices, Singles
from solargis._core.period import MONTH_NAMES, Period, day_of_month, day_of_year, month_of
from solargis.errors import InputError, warn
from solargis.sky.mean_day import as_series
from solargis.sky.models import air_mass
from solargis.sky.samples import (
    Intervals,
    Runs,
    Samples,
    are_cut,
    cut,
    days_around,
    moments,
    runs_of,
    solar_days,
    step_minutes,
    sun_angles,
    sun_path,
)
from solargis.sky.sun import DAY_S, extraterrestrial, sun_direction
from solargis.sky.weather import Weather

_LEAP_DAY, _MARCH_1 = 31 + 29, 62 + 1  # as `_calendar_day` counts
_MOST_MOMENTS = 600_000  # many years fill the sky densely enough at a longer step

# They are slow to make, and a network of many sources drops and remakes its skies.
_COSINES: WeakKeyDictionary[Weather, Singles] = WeakKeyDictionary()

_Selection = tuple[Indices, Indices, Floats, Indices]


def _calendar_day(days: Indices) -> Indices:
    dates = days.astype("datetime64[D]")
    return month_of(dates) * 31 + day_of_month(dates)


class RealSky:
    """The weather of a file, for use near `latitude`, times twelve monthly factors."""

    name = "weather"
    real = follows_hour = True
    papers_sun = follows_height = follows_longitude = False

    def __init__(self, weather: Weather, latitude: float, scale: tuple[float, ...] = (1.0,) * 12) -> None:
        self.hourly = weather.kind == "series"
        self.description = f"Real weather from {weather.name} ({weather.format})"
        self.weather = weather = weather if self.hourly else as_series(weather, latitude)
        self._step = weather.step_s / DAY_S
        start = weather.start.astype("datetime64[s]").astype(float) / DAY_S + weather.longitude / 360
        self._middle = start + self._step / 2
        self._day = np.floor(self._middle).astype(np.int64)
        self._valid = np.isfinite(weather.ghi)
        if not self._valid.any():
            raise InputError(f"{weather.name} holds no usable irradiance. Check the file's GHI column.")
        days = np.arange(self._day.min(), self._day.max() + 1)  # the calendar is slow, so once for each day
        dates, day = days.astype("datetime64[D]"), self._day - days[0]
        self._factor, self._day_of_year = np.array(scale)[month_of(dates)][day], day_of_year(dates)[day]
        self._extra = extraterrestrial(day_of_year(dates))[day]
        self._ghi = np.nan_to_num(weather.ghi) * self._factor
        self._calendar = _calendar_day(days)[day]
        on_leap_day = self._calendar == _LEAP_DAY
        self._has_leap_day = bool(self._valid[on_leap_day].sum() * self._step > 0.5)
        if not self._has_leap_day:
            # Solar time moves some hours of its neighbours there: an evening of the 28th, a morning of March.
            evening = self._middle[on_leap_day] % 1 > 0.5
            self._calendar[on_leap_day] = np.where(evening, _LEAP_DAY - 1, _MARCH_1)
        # The mean year weighs each record by the number of years that have its day and time.
        slot = self._calendar * 100_000 + np.floor(self._middle % 1 / self._step + 1e-4).astype(np.int64)
        group = np.unique(slot, return_inverse=True)[1]
        self._share = 1 / np.maximum(np.bincount(group, self._valid), 1)[group]

    @cached_property
    def span(self) -> Period | None:
        """The days from the first daylight on record to the last; None for a typical year."""
        if self.weather.typical:
            return None
        lit = self._valid & (self._cosine > 0)
        days = self._day[lit if lit.any() else self._valid]
        return Period.parse("/".join(np.unique([days.min(), days.max()]).astype("datetime64[D]").astype(str)))

    @cached_property
    def _angles(self) -> tuple[Floats, Floats]:
        """The declination and the hour angle in the middle of each record. [degrees]"""
        return sun_angles(self._middle, self.weather.longitude)

    @cached_property
    def _cosine(self) -> Floats:
        """The mean cosine of the zenith angle through each record, at the weather's own place."""
        if self.weather not in _COSINES:
            sun = self._suns(np.arange(len(self._day)), self.weather.latitude, 10)[0]
            _COSINES[self.weather] = np.maximum(sun[..., 2], 0).mean(axis=1).astype(np.float32)
        return _COSINES[self.weather].astype(float)

    @property
    def record(self) -> RealSky:
        return self

    def default_period(self) -> Period:
        """Return the mean year for a typical year or a file of a year or more, and else the file's span."""
        days = np.unique(self._day[self._valid])
        if self.span and days[-1] - days[0] < 364:
            return self.span
        return Period.of_mean_year(leap=len(days) <= 367 and self._has_leap_day)

    def timeline(self) -> tuple[Period, int, int]:
        """Return the period that runs through every year of the file, and its first and last hour + 1.

        Hours are local mean solar hours since 1970.
        """
        if self.span is None:
            period = self.default_period()
            start, end = solar_days(period, 0)
            return period, round(start * 24), round(end * 24)
        middle = self._middle[self._valid]
        first, last = middle.min() - self._step / 2, middle.max() + self._step / 2
        return self.span, round(first * 24), round(last * 24)

    def temperature(self, hours: Indices) -> Floats | None:
        """Return the air temperature at the middle of hours of the `timeline`, if the file has it. [°C]"""
        return self.at_hours(self.weather.temp_air, hours)

    def at_hours(self, values: Floats | None, hours: Indices) -> Floats | None:
        """Return a value of each record at the middle of hours of the `timeline`; None if none is known."""
        if values is None or not np.isfinite(values).any():
            return None
        time = self._middle
        if self.span is None:
            record, shift, _, _ = self._select((self.default_period(),))
            time, values = time[record] + shift, values[record]
        known = np.flatnonzero(np.isfinite(values))
        known = known[np.argsort(time[known])]
        return np.interp((hours + 0.5) / 24, time[known], values[known])

    def check(self, period: Period, longitude: float) -> float:
        """Refuse a period that the file cannot serve; warn of gaps, and return their share of its light."""
        name = self.weather.name
        if period.instant and not self.hourly:
            raise InputError(
                f"{name} holds daily or monthly sums, so it cannot give a time of day. Ask for days."
            )
        if period.instant:
            first, last = (np.datetime64(int(day // 1), "D") for day in solar_days(period, longitude))
            if period.is_instant and not self._valid[self._select((period,), longitude)[0]].any():
                raise InputError(f"{name} has no record at {period.label}. Choose another time.")
            period = Period(first.item(), last.item(), period.label)
        months = period.split("month")
        # Some minutes are all that a file of one day may mean to give.
        most = 1 - 1e-9 if self.span and self.span.days == 1 else 0.99
        empty = [month for month, share in zip(months, self.missing(months), strict=True) if share > most]
        days = period.dates().astype(np.int64)
        dated = self._is_dated(days) & (not period.mean_year)
        # A day absent from within the file is a gap; one beyond a short file has nothing to stand for it.
        unserved = ~dated & ~np.isin(_calendar_day(days), self._calendar[self._valid])
        if empty or (self.span and self.span.days < 360 and unserved.any()):
            lacking = MONTH_NAMES[empty[0].first.month - 1] if empty else "some days"
            span = f" It runs over {self.span.label}." if self.span else ""
            raise InputError(
                f"{name} has no irradiance for {lacking} of the period ({period.label}).{span} "
                "Give a `period` that it covers, or a fuller file."
            )
        if self.span and not period.mean_year and not dated.all():
            subject = f"the rest of {period.label}" if dated.any() else period.label
            warn(
                f"{name} runs over {self.span.label}, so {subject} gets its mean for the same calendar days."
            )
        share = float(self.missing((period,))[0])
        if share > 0.001:
            warn(
                f"{name} has gaps that hold {share:.1%} of the period's possible light. They count as no "
                "light, so the results are low by about that much."
            )
        return share

    def missing(self, intervals: Intervals) -> Floats:
        """Return, for intervals of whole days, the unrecorded share of the light above the atmosphere."""
        record, _, weight, interval = self._select(intervals)
        recorded_days = weight * self._valid[record] * self._step
        held = np.bincount(
            interval, self._extra[record] * self._cosine[record] * recorded_days, len(intervals)
        )
        # A typical year's sun is another year's, so only absent time, not this difference, makes a gap.
        time = np.bincount(interval, recorded_days, len(intervals))
        complete = time > np.array([period.days for period in intervals]) - 1e-6
        whole = np.zeros(len(intervals))
        for index in np.flatnonzero(~complete):
            dates = intervals[index].dates()
            declination = sun_angles(dates.astype(float) + 0.5, self.weather.longitude)[0]
            up = sun_direction(self.weather.latitude, declination[:, None], np.arange(-178, 180, 4))[..., 2]
            whole[index] = (extraterrestrial(day_of_year(dates)) * np.maximum(up, 0).mean(axis=1)).sum()
        return np.where(whole <= 0, 0, np.clip(1 - held / np.maximum(whole, 1e-9), 0, 1))

    def unrecorded(self, intervals: Intervals, longitude: float) -> Flags:
        """Return which intervals have daylight but no record of it, and so have no result."""
        if intervals[0].instant:  # `check` has refused it if it has none
            return np.zeros(len(intervals), bool)
        if not are_cut(intervals):
            return self.missing(intervals) > 0.99
        path = sun_path(self.weather.latitude, longitude, intervals, minutes=10)
        lacking = ~self.recorded(intervals, longitude, path.time)
        weight = path.sun[:, 2] * path.hours
        absent, whole = (np.bincount(path.interval, w, len(intervals)) for w in (weight * lacking, weight))
        # Away from the station, an hour of the clock overlaps its neighbours' records.
        return absent > whole * (0.5 if intervals[0].is_hour and intervals[0].days == 1 else 0.99)

    @property
    def day_offset(self) -> float:
        """How long after solar midnight a day's first record begins; a record goes by its middle. [days]"""
        return float(self._middle[0] % 1 % self._step - self._step / 2)

    def recorded(self, intervals: Intervals, longitude: float, time: Floats) -> Flags:
        """Return whether a record covers each of some local mean solar times within the intervals."""
        if are_cut(intervals):
            intervals = (days_around(intervals, longitude),)
        record, shift, _, _ = self._select(intervals, longitude)
        middle = np.sort(np.append((self._middle[record] + shift)[self._valid[record]], [-np.inf, np.inf]))
        # The ends of the intervals may lie in a record of the day before or after.
        first, last = solar_days(intervals[0], longitude)[0], solar_days(intervals[-1], longitude)[1]
        inner = time if intervals[0].instant else np.clip(time, first + self._step / 2, last - self._step / 2)
        after = np.searchsorted(middle, inner)
        return np.minimum(middle[after] - inner, inner - middle[after - 1]) <= self._step / 2 + 1e-6

    def path(
        self, latitude: float, longitude: float, intervals: Intervals, minutes: float | None = None
    ) -> Samples:
        """Return the moments of the intervals that have light, `minutes` apart or as the intervals need."""
        first, by_clock = intervals[0], are_cut(intervals)
        selected = self._select((days_around(intervals, longitude),) if by_clock else intervals, longitude)
        instant = solar_days(first, longitude)[0] if first.is_instant else None
        samples, length = self._moments(selected, latitude, minutes or step_minutes(intervals), instant)
        return cut(samples, length, intervals, longitude) if by_clock or first.until else samples

    def spans_steps(self, intervals: Intervals) -> bool:
        """Whether `along` serves: the intervals are solar days, and a record spans steps of their path."""
        whole_days = not intervals[0].instant and not are_cut(intervals)
        return whole_days and self.weather.step_s >= 3 * 60 * step_minutes(intervals)

    def along(self, path: Samples, intervals: Intervals) -> tuple[Samples, Runs]:
        """Return a moment for each record, and the run of a `sun_path` that it lights.

        Many sources can so share one path, at a twelfth of the work for hours.
        """
        record, shift, weight, interval = self._lit(self._select(intervals))
        time = self._middle[record] + shift
        begin, end = (np.searchsorted(path.time, time + side * self._step) for side in (-0.5, 0.5))
        runs = Runs(begin, end, weight, len(path.time))
        length, up = self._step * 24, np.append(path.sun[:, 2], 0)
        sunny, cosine = runs.sums(path.hours), runs.sums(path.sun[:, 2] * path.hours) / length
        hours = np.where(sunny > 0, sunny, length)
        height = np.minimum(cosine * length / hours, 1)
        highest = np.maximum(np.maximum(up[begin], up[end - 1]) * (sunny > 0), height)
        # A cell is used near its own latitude, which spares working out its own sun.
        own = cosine if self.weather.cell else self._cosine[record]
        dni, diffuse, glow = self._light(record, cosine, highest, own)
        sun = np.column_stack([np.zeros(len(record)), np.sqrt(1 - height**2), height])
        kinds = replace(
            moments(time, hours * weight, interval, sun, np.zeros(len(record))),
            dni=dni,
            dhi=diffuse * height,
            dni_extra=self._extra[record],
            glow=glow * length / hours,
            albedo=None if self.weather.albedo is None else self.weather.albedo[record],
        )
        return kinds, runs

    def every_record(self) -> Samples:
        """Return the moments of each record once, at the weather's own place."""
        record = np.arange(len(self._day))
        selected = (record, 0 * record, np.ones(len(record)), 0 * record)
        return self._moments(selected, self.weather.latitude, 5)[0]

    def _lit(self, selected: _Selection) -> _Selection:
        record, shift, weight, interval = selected
        lit = self._ghi[record] > 0
        return record[lit], shift[lit], weight[lit], interval[lit]

    def _light(
        self, record: Indices, cosine: Floats, highest: Floats, own: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return the records' DNI, their DHI over the cosine of the zenith angle, and their glow. [W/m²]

        `cosine` and `highest` are that cosine's mean and its most where the records are used, and `own` its
        mean where they were made. An absent DHI follows Erbs et al. (1982).
        """
        weather, ghi, extra = self.weather, self._ghi[record], self._extra[record]
        dhi = np.full(len(record), np.nan) if weather.dhi is None else weather.dhi[record]
        if np.isnan(dhi).any():
            zenith = np.degrees(np.arccos(np.minimum(own, 1)))
            split = irradiance.erbs(weather.ghi[record], zenith, self._day_of_year[record])
            dhi = np.where(np.isnan(dhi), split["dhi"], dhi)
        beam = ghi - np.clip(dhi * self._factor[record], 0, ghi)
        per_cosine = np.divide(1, cosine, out=np.zeros_like(cosine), where=cosine > 0)
        # Near sunrise a little horizontal light would mean a huge beam: cap it at that of very clean air.
        zenith = np.degrees(np.arccos(np.minimum(highest, 1)))
        dni = np.minimum(beam * per_cosine, extra * 0.9 ** (air_mass(zenith) ** 0.678))
        sunlit = np.minimum(ghi, extra * cosine)
        return dni, np.maximum(sunlit * per_cosine - dni, 0), ghi - sunlit

    def _moments(
        self, selected: _Selection, latitude: float, minutes: float, instant: float | None = None
    ) -> tuple[Samples, float]:
        """Return the light of some records, or that at one solar time; and the days that a moment lasts."""
        record, shift, weight, interval = self._lit(selected)
        minutes = max(minutes, len(record) * self.weather.step_s / 60 / _MOST_MOMENTS)
        sun, offsets = self._suns(record, latitude, minutes)
        count, height = len(offsets), sun[..., 2]
        cosine = np.maximum(height, 0).mean(axis=1)
        light = self._light(record, cosine, height.max(axis=1), self._cosine[record])
        dni, diffuse, glow = (values[:, None] for values in light)
        time = (self._middle[record] + shift)[:, None] + offsets
        hours = (weight * self._step * 24 / count)[:, None] * np.ones(count)
        hour_angle = self._angles[1][record, None] + offsets * 360
        if instant is not None:
            hour_angle = hour_angle[:, :1] + (instant - time[:, :1]) * 360
            time, hours = np.full((len(record), 1), instant), weight[:, None]
            sun = sun_direction(latitude, self._angles[0][record, None], hour_angle)

        def flat(values: NDArray[np.generic]) -> NDArray:
            return np.broadcast_to(values, time.shape).ravel()

        up = np.maximum(sun[..., 2], 0)
        days = flat((self._day[record] + shift)[:, None] + 0.5)
        samples = replace(
            moments(days, flat(hours), flat(interval[:, None]), sun.reshape(-1, 3), flat(hour_angle)),
            time=flat(time),
            dni=flat(dni * (up > 0)),
            dhi=flat(diffuse * up),
            dni_extra=flat(self._extra[record, None]),
            glow=flat(glow),
            record=flat(record[:, None]),
            albedo=None if self.weather.albedo is None else flat(self.weather.albedo[record, None]),
        )
        return samples.take(flat((up > 0) | (glow > 0)) & (samples.hours > 0)), self._step / count

    def shine(self, path: Samples, latitude: float, longitude: float, height_m: float) -> Samples:
        return path

    def _suns(self, record: Indices, latitude: float, minutes: float) -> tuple[Floats, Floats]:
        """Return the sun at even steps through records, and the steps' offsets from the middle in days."""
        count = int(np.ceil(self.weather.step_s / 60 / minutes - 1e-9))
        offsets = ((np.arange(count) + 0.5) / count - 0.5) * self._step
        hour_angle = self._angles[1][record, None] + offsets * 360
        return sun_direction(latitude, self._angles[0][record, None], hour_angle), offsets

    def _is_dated(self, days: Indices) -> Flags:
        """Whether the file runs over these very days, not only the same days of other years.

        Each day decides for itself, so that the months of a period add up to the period.
        """
        return (days >= self._day.min()) & (days <= self._day.max()) & (not self.weather.typical)

    def _select(self, intervals: Intervals, longitude: float = 0) -> _Selection:
        """Return the intervals' records, with the days by which each is moved, its weight and interval."""
        spans = [solar_days(interval, longitude) for interval in intervals]
        margin = self._step if intervals[0].instant else 0
        days = [
            np.arange(np.floor(start - margin), np.ceil(end + margin)).astype(np.int64)
            for start, end in spans
        ]
        interval = np.repeat(np.arange(len(intervals)), [len(part) for part in days])
        day = np.concatenate(days)
        dated = self._is_dated(day) & (not intervals[0].mean_year)
        key = _calendar_day(day)
        if not self._has_leap_day:
            key[key == _LEAP_DAY] -= 1
        # One sorted list serves both look-ups: calendar days first, then dates.
        keys = np.concatenate([self._calendar, self._day + 1_000_000])
        order = np.argsort(keys, kind="stable")
        wanted = np.where(dated, day + 1_000_000, key)
        begin = np.searchsorted(keys[order], wanted)
        count = np.searchsorted(keys[order], wanted, side="right") - begin
        which, place = runs_of(begin, count)
        record = order[place] % len(self._day)
        shift = day[which] - self._day[record]
        weight = np.where(dated[which], 1.0, self._share[record])
        keep = np.ones(len(record), bool)
        if intervals[0].instant:
            begins = self._middle[record] + shift - self._step / 2
            keep = (begins <= spans[0][1]) & (begins + self._step > spans[0][0])
        return record[keep], shift[keep], weight[keep], interval[which][keep]
