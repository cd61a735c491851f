"""Periods of days, parts of days or instants, and their division into intervals."""

import calendar
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

import numpy as np
from numpy.typing import NDArray

from solargis._core.arrays import Floats, Indices
from solargis.errors import InputError

DEFAULT_YEAR = 2025
MAX_DAYS = 36_600
MAX_BANDS = 4000
MAX_HOURS = 366 * 24
MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

Hours = tuple[float, float]  # a part of the day, in minutes from midnight; it wraps if it ends first

_SEASONS = ("DJF", "MAM", "JJA", "SON")
_DAY, _DAY_MIN = timedelta(days=1), 1440
_FORMS = "Write 2025, 2025-12, 2025-12-21, 2025-11-01/2026-02-28 or 2025-12-21T10:30+01:00."


@dataclass(frozen=True)
class Period:
    """Days from `first` to `last`, both included; or one instant; or the time between two instants.

    Attributes
    ----------
    mean_year
        The year's number is only a carrier for the calendar.
    zone
        The clock by which days begin and hours are told; None for local mean solar time.
    hours
        The part of each day that counts; None for all of it.
    omitted
        The first and last of the days in between that do not count: a calendar year's winter has two ends.
    is_hour
        Whether this is one of the hours that a period is divided into.
    """

    first: date
    last: date
    label: str
    instant: datetime | None = None
    until: datetime | None = None
    mean_year: bool = False
    zone: tzinfo | None = None
    hours: Hours | None = None
    omitted: tuple[date, date] | None = None
    is_hour: bool = False

    @classmethod
    def parse(cls, text: object, zone: tzinfo | None = None) -> Period:
        """Read any form of `period`. `zone` serves times of day that state no offset."""
        text = text.isoformat() if isinstance(text, date) else str(text).strip()
        ends = text.split("/")
        try:
            if len(ends) > 2:
                raise ValueError
            if ":" in text:
                times = [datetime.fromisoformat(end.strip().upper()) for end in ends]
                period = cls._of_instants(text, times, zone)
            else:
                period = cls(_span(ends[0])[0], _span(ends[-1])[1], text)
        except InputError:
            raise
        except ValueError, OverflowError:
            raise InputError(f"`period` '{text}' is not a date or a range of dates. {_FORMS}") from None
        if period.last < period.first or (period.until and period.instant and period.until <= period.instant):
            raise InputError(f"`period` '{text}' ends before it begins. Put the earlier end first.")
        if period.first.year < 1800 or period.last.year > 2200 or period.days > MAX_DAYS:
            raise InputError(f"`period` '{text}' must lie in the years 1800 to 2200 and last 100 at most.")
        return period

    @classmethod
    def _of_instants(cls, text: str, ends: list[datetime], zone: tzinfo | None) -> Period:
        if zone is None and any(end.tzinfo is None for end in ends):
            raise InputError(
                f"`period` '{text}' has a time without an offset from UTC, which could be any instant. "
                "Add one, as in 2025-12-21T10:30+01:00 or 2025-12-21T09:30Z."
            )
        ends = [end.replace(tzinfo=end.tzinfo or zone) for end in ends]
        if any(end.utcoffset() != end.replace(fold=1).utcoffset() for end in ends):
            raise InputError(
                f"`period` '{text}' has a time that the clocks of {zone} skip or repeat. Add its offset."
            )
        utc = [end.astimezone(UTC) for end in ends]
        until = utc[1] if len(utc) > 1 else None
        return cls(utc[0].date(), utc[-1].date(), text, utc[0], until, zone=zone or ends[0].tzinfo)

    @classmethod
    def of_mean_year(cls, *, leap: bool = False) -> Period:
        year = DEFAULT_YEAR - leap
        return cls(date(year, 1, 1), date(year, 12, 31), "mean year", mean_year=True)

    def on_clock(self, zone: tzinfo | None, hours: Hours | None) -> Period:
        """Return the same days by the clock of a `zone`, of which only some `hours` may count."""
        if self.instant and hours:
            raise InputError(f"`hours` needs whole days, but `period` '{self.label}' gives a time of day.")
        if self.instant:
            return self
        return replace(self, zone=zone, hours=hours)._with_label(self.label)

    @property
    def is_instant(self) -> bool:
        return self.instant is not None and self.until is None

    @property
    def is_cut(self) -> bool:
        """Whether its days are anything but a run of whole solar days."""
        return not self.instant and bool(self.zone or self.hours or self.omitted)

    @property
    def follows_longitude(self) -> bool:
        """Whether it holds another part of the sun's path further east or west."""
        return bool(self.instant or (self.zone and self.hours))

    @property
    def days(self) -> float:
        """The time between its instants; or else how many days it touches."""
        if self.instant and self.until:
            return (self.until - self.instant) / _DAY
        skipped = (self.omitted[1] - self.omitted[0]).days + 1 if self.omitted else 0
        return (self.last - self.first).days + 1 - skipped

    def dates(self) -> NDArray[np.datetime64]:
        dates = np.arange(np.datetime64(self.first), np.datetime64(self.last + _DAY))
        if self.omitted:
            return dates[(dates < np.datetime64(self.omitted[0])) | (dates > np.datetime64(self.omitted[1]))]
        return dates

    def spans(self) -> Floats:
        """Return [span, 2]: when each day's part begins and ends, in seconds since 1970.

        They are UTC if there is a `zone`, and else local mean solar time.
        """
        if self.instant:
            return np.array([[self.instant.timestamp(), (self.until or self.instant).timestamp()]])
        midnights = [datetime.combine(day, time(), self.zone or UTC) for day in self.dates().tolist()]
        # Adding to an aware time moves its clock reading, so a day may have 23 hours or 25.
        return np.array(
            [
                [(midnight + timedelta(minutes=minute)).timestamp() for minute in part]
                for midnight in midnights
                for part in self._parts_of_day
            ]
        )

    def split(self, by: str | None) -> tuple[Period, ...]:
        """Return the intervals: the whole period, or each hour, hour-of-day, day, week, month and so on."""
        if by is None:
            return (self,)
        if self.is_instant or (self.instant and by != "hour"):
            raise InputError(f"`by={by}` needs whole days, but `period` '{self.label}' gives a time of day.")
        if by == "hour-of-day":
            return tuple(self._hours_of_day())
        if by == "hour":
            if (count := np.diff(self.spans()).sum() / 3600) > MAX_HOURS + 1:
                raise InputError(
                    f"`period={self.label}` has {count:,.0f} hours; the limit is {MAX_HOURS:,}, a year's. "
                    "Shorten the period, or use `by='hour-of-day'`."
                )
            return tuple(self._each_hour())
        intervals = list(self._calendar_parts(by))
        if len(intervals) > MAX_BANDS:
            raise InputError(
                f"`period={self.label}` by {by} makes {len(intervals):,} bands; the limit is {MAX_BANDS:,}. "
                "Shorten the period, or use `by='month'`."
            )
        if by == "season" and (self.first, self.last) == _whole("year", self.first):
            omitted = intervals[1].first, intervals[3].last
            label = "DJF" if self.mean_year else f"DJF {self.first.year}"
            return replace(self, omitted=omitted)._with_label(label), *intervals[1:4]
        return tuple(intervals)

    @property
    def _parts_of_day(self) -> list[Hours]:
        begin, end = self.hours or (0, _DAY_MIN)
        return [(begin, end)] if begin < end else [(0, end), (begin, _DAY_MIN)]

    def _with_label(self, days: str) -> Period:
        return replace(self, label=f"{days} {_hours_text(self.hours)}" if self.hours else days)

    def _calendar_parts(self, by: str) -> Iterator[Period]:
        first = self.first
        while first <= self.last:
            whole = _whole(by, first)
            if by == "week" and self.mean_year:  # it has no weekdays
                whole = first, first + 6 * _DAY
            last = min(whole[1], self.last)
            if not (self.omitted and self.omitted[0] <= first <= self.omitted[1]):
                part = replace(self, first=first, last=last, omitted=None)
                yield part._with_label(_label(by, first, last, self.mean_year))
            first = last + _DAY

    def _hours_of_day(self) -> Iterator[Period]:
        for start, stop in self._parts_of_day:
            for hour in range(int(start // 60), int(np.ceil(stop / 60))):
                hours = max(hour * 60, start), min(hour * 60 + 60, stop)
                yield replace(self, label=_hours_text(hours), hours=hours, is_hour=True)

    def _each_hour(self) -> Iterator[Period]:
        """Each hour keeps its own offset from UTC, which tells apart the two that autumn's clocks repeat."""
        for begin, end in self.spans().tolist():
            while begin < end:
                clock = datetime.fromtimestamp(begin, self.zone or UTC)
                offset = timezone(clock.utcoffset() or timedelta()) if self.zone else None
                day, second = clock.date(), clock.hour * 3600 + clock.minute * 60 + clock.second
                length = min(3600 - second % 3600, end - begin)
                reading = clock.timetz().replace(tzinfo=offset).isoformat("minutes")
                label = f"{_month_day(day)} {reading}" if self.mean_year else f"{day}T{reading}"
                hours = second / 60, (second + length) / 60
                yield Period(
                    day, day, label, mean_year=self.mean_year, zone=offset, hours=hours, is_hour=True
                )
                begin += length


def parse_hours(text: str) -> Hours | None:
    """Read `hours`, such as 09:00-12:00 or 9-12. The whole day gives None."""
    clock = r"(\d\d?)(?::([0-5]\d))?"
    if match := re.fullmatch(rf"\s*{clock}\s*[-/\N{{EN DASH}}]\s*{clock}\s*", text):
        begin, end = (int(match[group]) * 60 + int(match[group + 1] or 0) for group in (1, 3))
        if begin < _DAY_MIN and end <= _DAY_MIN and begin != end:
            hours = begin, end or _DAY_MIN
            return None if hours == (0, _DAY_MIN) else hours
    raise InputError(
        f"`hours` '{text}' is not a part of the day. Write its start and end, as in 09:00-12:00."
    )


def time_ranges(periods: Sequence[Period]) -> list[tuple[datetime, datetime]]:
    """Return when each interval begins and ends on a time axis, without a time zone.

    Days and longer intervals have their dates. Instants and hours are in UTC, or in local mean solar time if
    they have no zone; an hour of many days is dated on the first. A winter with two ends has its first.
    """
    ranges = []
    for period in periods:
        midnight = datetime.combine(period.first, time())
        if period.instant:
            begin, end = period.instant, period.until or period.instant
        elif period.is_hour and period.hours:
            midnight -= midnight.replace(hour=12, tzinfo=period.zone).utcoffset() or timedelta()
            begin, end = (midnight + timedelta(minutes=minute) for minute in period.hours)
        else:
            begin = midnight
            end = datetime.combine(period.omitted[0] if period.omitted else period.last + _DAY, time())
        ranges.append((begin.replace(tzinfo=None), end.replace(tzinfo=None)))
    return ranges


def mean_year_label(label: str) -> str:
    """Return the label that a year, a season, a month or a day has in a mean year; any other as it is."""
    if match := re.fullmatch(r"([A-Z]{3}) \d{4}( .*)?", label):
        return match[1] + (match[2] or "")
    if not (match := re.fullmatch(r"\d{4}(?:-(0[1-9]|1[0-2])(?:-(\d\d))?)?( .*)?", label)):
        return label
    month, day, hours = match.groups("")
    return (MONTH_NAMES[int(month) - 1] + (f" {int(day)}" if day else "") if month else "mean year") + hours


def _whole(by: str, day: date) -> tuple[date, date]:
    """Return the first and last day of the ISO week, month, season or year that holds a day."""
    if by == "day":
        return day, day
    if by == "week":
        monday = day - day.weekday() * _DAY
        return monday, monday + 6 * _DAY
    length, since = {"month": (1, 0), "season": (3, day.month % 3), "year": (12, day.month - 1)}[by]
    month = day.year * 12 + day.month - 1 - since
    first, after = (date(count // 12, count % 12 + 1, 1) for count in (month, month + length))
    return first, after - _DAY


def _label(by: str, first: date, last: date, mean_year: bool) -> str:
    """Name a whole week, month, season or year; a part of one is named by its days."""
    whole, season = (first, last) == _whole(by, first), _SEASONS[first.month % 12 // 3]
    if mean_year:
        names = {"month": MONTH_NAMES[first.month - 1], "season": season, "year": "mean year"}
        return names.get(by) or "/".join(dict.fromkeys(map(_month_day, (first, last))))
    if by == "day" or not whole:
        return str(first) if first == last else f"{first}/{last}"
    if by == "season":
        return f"{season} {first.year}" + (f"/{last.year}" if last.year > first.year else "")
    return first.strftime({"week": "%G-W%V", "month": "%Y-%m", "year": "%Y"}[by])


def _month_day(day: date) -> str:
    return f"{MONTH_NAMES[day.month - 1]} {day.day}"


def _hours_text(hours: Hours) -> str:
    return "-".join(f"{minute // 60:02.0f}:{minute % 60:02.0f}" for minute in hours)


def _span(text: str) -> tuple[date, date]:
    match = re.fullmatch(r"(\d{4})(?:-(\d\d?)(?:-(\d\d?))?)?", text.strip())
    if not match:
        raise ValueError
    year, month, day = (None if part is None else int(part) for part in match.groups())
    assert year is not None
    if month is None:
        return date(year, 1, 1), date(year, 12, 31)
    if day is None:
        return date(year, month, 1), date(year, month, calendar.monthrange(year, month)[1])
    return date(year, month, day), date(year, month, day)


def month_of(dates: NDArray[np.datetime64]) -> Indices:
    """Return the month of each date, from 0 for January."""
    return dates.astype("datetime64[M]").astype(np.int64) % 12


def days_in_month(dates: NDArray[np.datetime64]) -> Indices:
    month = dates.astype("datetime64[M]")
    return ((month + np.timedelta64(1, "M")).astype("datetime64[D]") - month).astype(np.int64)


def day_of_year(dates: NDArray[np.datetime64]) -> Indices:
    """Return the day of the year of each date, from 1."""
    return (dates.astype("datetime64[D]") - dates.astype("datetime64[Y]")).astype(np.int64) + 1


def day_of_month(dates: NDArray[np.datetime64]) -> Indices:
    """Return the day of the month of each date, from 1."""
    return (dates.astype("datetime64[D]") - dates.astype("datetime64[M]")).astype(np.int64) + 1
