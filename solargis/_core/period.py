"""Periods of whole local solar days, or an instant, and their division into intervals."""

import calendar
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from solargis._core.arrays import Indices
from solargis.errors import InputError

DEFAULT_YEAR = 2025
MAX_DAYS = 36_600
MAX_BANDS = 4000
MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

_FORMS = "Write 2025, 2025-12, 2025-12-21, 2025-11-01/2026-02-28 or 2025-12-21T10:30+01:00."


@dataclass(frozen=True)
class Period:
    """Days from `first` to `last`, both included; or one instant; or the time between two instants.

    In a `mean_year` the year's number is only a carrier for the calendar.
    """

    first: date
    last: date
    label: str
    instant: datetime | None = None
    until: datetime | None = None
    mean_year: bool = False

    @classmethod
    def parse(cls, text: object) -> Period:
        """Read any form of `period`."""
        text = text.isoformat() if isinstance(text, date) else str(text).strip()
        ends = text.split("/")
        try:
            if len(ends) > 2:
                raise ValueError
            if ":" in text:
                period = cls._of_instants(text, [datetime.fromisoformat(end.strip().upper()) for end in ends])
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
    def _of_instants(cls, text: str, ends: list[datetime]) -> Period:
        if any(end.tzinfo is None for end in ends):
            raise InputError(
                f"`period` '{text}' has a time without an offset from UTC, which could be any instant. "
                "Add one, as in 2025-12-21T10:30+01:00 or 2025-12-21T09:30Z."
            )
        ends = [end.astimezone(UTC) for end in ends]
        return cls(ends[0].date(), ends[-1].date(), text, ends[0], ends[1] if len(ends) > 1 else None)

    @classmethod
    def of_mean_year(cls, *, leap: bool = False) -> Period:
        year = DEFAULT_YEAR - leap
        return cls(date(year, 1, 1), date(year, 12, 31), "mean year", mean_year=True)

    @property
    def is_instant(self) -> bool:
        return self.instant is not None and self.until is None

    @property
    def days(self) -> float:
        if self.instant and self.until:
            return (self.until - self.instant) / timedelta(days=1)
        return (self.last - self.first).days + 1

    def dates(self) -> NDArray[np.datetime64]:
        return np.arange(np.datetime64(self.first), np.datetime64(self.last) + np.timedelta64(1, "D"))

    def split(self, by: str | None) -> tuple[Period, ...]:
        """Return the intervals: the whole period, or each of its months or days."""
        if by is None:
            return (self,)
        if self.instant:
            raise InputError(f"`by={by}` needs whole days, but `period` '{self.label}' gives a time of day.")
        intervals, first = [], self.first
        while first <= self.last:
            month_end = first.replace(day=calendar.monthrange(first.year, first.month)[1])
            last = first if by == "day" else min(month_end, self.last)
            if self.mean_year:
                label = MONTH_NAMES[first.month - 1] + (f" {first.day}" if by == "day" else "")
            elif first.day == 1 and last == month_end:
                label = f"{first:%Y-%m}"
            else:
                label = str(first) if first == last else f"{first}/{last}"
            intervals.append(Period(first, last, label, mean_year=self.mean_year))
            first = last + timedelta(days=1)
        if len(intervals) > MAX_BANDS:
            raise InputError(
                f"`period={self.label}` by {by} makes {len(intervals):,} bands; the limit is {MAX_BANDS:,}. "
                "Shorten the period, or use `by='month'`."
            )
        return tuple(intervals)


def mean_year_label(label: str) -> str:
    """Return the label that a year, a month or a day has in a mean year; any other label as it is."""
    if not (match := re.fullmatch(r"\d{4}(?:-(0[1-9]|1[0-2])(?:-(\d\d))?)?", label)):
        return label
    month, day = match.groups()
    return MONTH_NAMES[int(month) - 1] + (f" {int(day)}" if day else "") if month else "mean year"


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
