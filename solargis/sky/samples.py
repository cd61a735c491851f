"""The sun's path through a period, as weighted moments, and the interface of every sky."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from solargis._core.arrays import Flags, Floats, Indices
from solargis._core.period import Period, day_of_year, month_of
from solargis.sky.sun import DAY_S, cooper_declination, ephemeris, sun_direction
from solargis.sky.weather import Weather

Intervals = tuple[Period, ...]


@dataclass(frozen=True)
class Samples:
    """Moments in time; every array has one row per moment.

    `time` is local mean solar time in days since 1970. `hours` is the time that a moment stands for, or 1
    for an instant. Irradiances are in W/m², and None until a sky has filled them in. `glow` is light from
    the whole sky that no sun above the horizon accounts for, as in twilight.
    """

    time: Floats
    hours: Floats
    interval: Indices
    sun: Floats
    hour_angle: Floats
    day_of_year: Floats
    month: Indices
    dni: Floats | None = None
    dhi: Floats | None = None
    dni_extra: Floats | None = None
    glow: Floats | None = None
    albedo: Floats | None = None
    record: Indices | None = None  # of real weather

    def take(self, which: Flags | Indices) -> Samples:
        return Samples(**{name: array[which] for name, array in vars(self).items() if array is not None})

    def merged(self, bins: Indices) -> tuple[Samples, Indices]:
        """Join the moments of one bin and interval on neighbouring days; also return each one's group."""
        dates = np.floor(self.time).astype("datetime64[D]")
        together = 11 if np.ptp(self.time) > 90 else 3
        part = (dates - dates.astype("datetime64[M]")).astype(np.int64) // together
        key = ((bins * 4096 + self.interval) * 12 + self.month) * 11 + part
        _, first, group = np.unique(key, return_index=True, return_inverse=True)
        hours = np.bincount(group, self.hours).astype(float)

        def mean(values: Floats) -> Floats:
            return np.bincount(group, values * self.hours) / hours

        sun = np.stack([mean(part) for part in self.sun.T], axis=-1)
        sun /= np.linalg.norm(sun, axis=-1, keepdims=True)
        hour_angle, day = mean(self.hour_angle), mean(self.day_of_year)
        return replace(self.take(first), hours=hours, sun=sun, hour_angle=hour_angle, day_of_year=day), group


class Runs(NamedTuple):
    """For each of some records, the moments from `begin` to before `end`."""

    begin: Indices
    end: Indices
    weight: Floats
    count_of_moments: int

    def sums(self, values: Floats) -> Floats:
        """Return the sum over each run of a value of the moments."""
        total = np.append(0, np.cumsum(values))
        return total[self.end] - total[self.begin]

    def spread(self, values: Floats) -> Floats:
        """Return, for each moment, the weighted sum of a value of the records that it lies in."""
        starts, ends = (
            np.bincount(at, values * self.weight, self.count_of_moments + 1) for at in (self.begin, self.end)
        )
        return np.cumsum(starts - ends)[:-1].round(6)  # rounding errors must not put light into a gap


class Record(Protocol):
    """What real weather has and a model lacks: a calendar, gaps and a temperature. See `sky.real`."""

    weather: Weather
    hourly: bool

    @property
    def day_offset(self) -> float: ...

    def path(
        self, latitude: float, longitude: float, intervals: Intervals, minutes: float | None = None
    ) -> Samples: ...

    def missing(self, intervals: Intervals) -> Floats: ...

    def unrecorded(self, intervals: Intervals, longitude: float) -> Flags: ...

    def recorded(self, intervals: Intervals, longitude: float, time: Floats) -> Flags: ...

    def spans_steps(self, intervals: Intervals) -> bool: ...

    def along(self, path: Samples, intervals: Intervals) -> tuple[Samples, Runs]: ...

    def timeline(self) -> tuple[Period, int, int]: ...

    def temperature(self, hours: Indices) -> Floats | None: ...

    def at_hours(self, values: Floats | None, hours: Indices) -> Floats | None: ...


class Sky(Hashable, Protocol):
    """A source of beam and diffuse irradiance: a clear-sky model, or real weather."""

    name: str
    description: str
    real: bool  # measured or satellite weather, as opposed to a model
    hourly: bool  # real, and resolved to an hour or finer
    papers_sun: bool  # Cooper's declination and no refraction
    follows_height: bool
    follows_longitude: bool
    follows_hour: bool  # its afternoon may differ from its morning

    @property
    def record(self) -> Record | None: ...

    def path(self, latitude: float, longitude: float, intervals: Intervals) -> Samples:
        """Return the moments of the intervals at which there is light."""
        ...

    def shine(self, path: Samples, latitude: float, longitude: float, height_m: float) -> Samples:
        """Return the path with its irradiances, for a place near the one that it was made for."""
        ...


def step_minutes(intervals: Intervals) -> int:
    """Return the time step: finer where few days average out the error at each shadow's edge."""
    days = intervals[0].days if intervals[0].is_hour else sum(interval.days for interval in intervals)
    return 1 if days <= 40 else 2 if days <= 120 else 5 if days <= 1500 else 20


def solar_spans(period: Period, longitude: float) -> Floats:
    """Return `Period.spans` in local mean solar days since 1970."""
    return period.spans() / DAY_S + (longitude / 360 if period.zone or period.instant else 0)


def solar_days(period: Period, longitude: float) -> tuple[float, float]:
    """Return the start and the end of a period, in local mean solar days since 1970."""
    if period.instant:
        start = period.instant.timestamp() / DAY_S + longitude / 360
        return start, start + (period.days if period.until else 0)
    if period.is_cut:
        spans = solar_spans(period, longitude)
        return spans[0, 0], spans[-1, 1]
    start = float(np.datetime64(period.first).astype(np.int64))
    return start, start + period.days


def are_cut(intervals: Intervals) -> bool:
    """Whether the intervals' moments must be `cut` from those of the `days_around` them."""
    return any(interval.is_cut for interval in intervals)


def days_around(intervals: Intervals, longitude: float) -> Period:
    """Return the run of whole solar days that holds the intervals."""
    spans = _spans(intervals, longitude)[0]
    first, last = np.array([spans.min() // 1, np.ceil(spans.max()) - 1]).astype("datetime64[D]").tolist()
    return Period(first, last, "", mean_year=intervals[0].mean_year)


def cut(samples: Samples, length: float, intervals: Intervals, longitude: float) -> Samples:
    """Share out moments that last `length` days among the intervals; one on an edge is divided.

    So the parts of a day add up to the very sum of the day.
    """
    spans, interval = _spans(intervals, longitude)
    begin, end = samples.time - length / 2, samples.time + length / 2
    first = np.searchsorted(spans[:, 1], begin, side="right")
    count = np.maximum(np.searchsorted(spans[:, 0], end) - first, 0)
    moment, span = runs_of(first, count)
    begin, end = np.maximum(begin[moment], spans[span, 0]), np.minimum(end[moment], spans[span, 1])
    share = (end - begin) / length
    pieces = samples.take(moment)
    pieces = replace(pieces, time=(begin + end) / 2, hours=pieces.hours * share, interval=interval[span])
    return pieces.take(share > 1e-6)


def runs_of(first: Indices, count: Indices) -> tuple[Indices, Indices]:
    """List runs of `count` numbers from `first` on: the index of the run, and the number."""
    run = np.repeat(np.arange(len(first)), count)
    return run, np.arange(len(run)) + (first - np.cumsum(count) + count)[run]


def _spans(intervals: Intervals, longitude: float) -> tuple[Floats, Indices]:
    """Return all the `solar_spans` of the intervals in order of time, and the interval of each."""
    each = [solar_spans(interval, longitude) for interval in intervals]
    spans, interval = np.concatenate(each), np.repeat(np.arange(len(each)), list(map(len, each)))
    order = np.lexsort(spans.T[::-1])
    return spans[order], interval[order]


def sun_angles(time: Floats, longitude: float, papers: bool = False) -> tuple[Floats, Floats]:
    """Return the declination and the hour angle at local mean solar times. [degrees]"""
    mean_angle = time % 1 * 360 - 180
    if papers:
        return cooper_declination(day_of_year(np.floor(time).astype("datetime64[D]"))), mean_angle
    declination, equation = ephemeris((time - longitude / 360) * DAY_S)
    return declination, (mean_angle + equation + 180) % 360 - 180


def moments(time: Floats, hours: Floats, interval: Indices, sun: Floats, hour_angle: Floats) -> Samples:
    """Return samples with their calendar filled in."""
    dates = np.floor(time).astype("datetime64[D]")
    return Samples(time, hours, interval, sun, hour_angle, day_of_year(dates).astype(float), month_of(dates))


@lru_cache(maxsize=4)
def _clock(intervals: Intervals, longitude: float, papers: bool, minutes: float) -> Samples:
    """Return what all latitudes share: the moments of the intervals, whose `sun` is only its declination."""
    by_clock, times, hours = are_cut(intervals), [], []
    for run in (days_around(intervals, longitude),) if by_clock else intervals:
        start, end = solar_days(run, longitude)
        count = max(1, round((end - start) * 1440 / minutes))
        steps = np.arange(count) + 0.5
        if not run.instant and (max(part.days for part in intervals) if by_clock else run.days) > 1:
            # Each day's moments lie between those of the days before, so they do not line up in the sky.
            steps += ((start + np.floor(steps * minutes / 1440)) * 0.6180339887 % 1 - 0.5) * 0.999
        times.append(start + steps * (end - start) / count)
        hours.append(np.full(count, 1.0 if run.is_instant else (end - start) * 24 / count))
    time = np.concatenate(times)
    declination, hour_angle = sun_angles(time, longitude, papers)
    interval = np.repeat(np.arange(len(times)), [len(part) for part in times])
    clock = moments(time, np.concatenate(hours), interval, declination[:, None], hour_angle)
    return cut(clock, minutes / 1440, intervals, longitude) if by_clock else clock


def sun_path(
    latitude: float,
    longitude: float,
    intervals: Intervals,
    *,
    papers: bool = False,
    minutes: float | None = None,
) -> Samples:
    """Return the moments of the intervals at which the sun is above the horizontal."""
    clock = _clock(intervals, longitude, papers, minutes or step_minutes(intervals))
    sun = sun_direction(latitude, clock.sun[:, 0], clock.hour_angle, refraction=not papers)
    return replace(clock, sun=sun).take(sun[:, 2] > 0)
