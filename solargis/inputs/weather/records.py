"""What a weather file says, before any of it is checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solargis._core.arrays import Flags, Floats
from solargis._core.period import day_of_month, days_in_month, month_of
from solargis.errors import InputError
from solargis.sky.sun import DAY_S

Times = NDArray[np.datetime64]
Reals = NDArray[Any]  # in double precision from a table, and in single from a grid
Kind = Literal["series", "daily", "monthly"]
Zone = int | ZoneInfo | Literal["solar"]  # an int is seconds east of UTC

TYPICAL_YEAR = 2025
LIGHT = ("ghi", "dni", "dhi")
AIR = (
    "temp_air",
    "albedo",
    "wind_speed",
    "wind_east",
    "wind_north",
    "snowfall",
    "snow_depth",
    "snow_water",
    "precipitation",
)


@dataclass(frozen=True)
class Unit:
    """A unit of irradiance or irradiation, per square metre."""

    name: str
    joules: float
    per: Literal["second", "hour", "day", "month"] | None  # None: a sum over a span that is not stated


@dataclass(frozen=True)
class Origin:
    """Where a file has a variable, and in which unit.

    Attributes
    ----------
    column
        Its name in the file.
    unit
        What the format states apart from the name; after conversion, the unit that it was read in.
    label
        All that the user, the name and a legend say of it, a line each.
    chosen
        Whether the user named it.
    per_s
        The span of a rate, such as 3600 for mm/h.
    """

    column: str
    unit: str = ""
    label: str = ""
    chosen: bool = False
    per_s: float | None = None


@dataclass(frozen=True, eq=False)
class Records:
    """A file's columns, on its own clock and in their own units. None is what it does not say."""

    name: str
    format: str
    times: Times
    ghi: Floats | None = None
    dni: Floats | None = None
    dhi: Floats | None = None
    air: Mapping[str, Floats] = field(default_factory=dict)  # by the roles of `AIR`
    origins: Mapping[str, Origin] = field(default_factory=dict)
    unit: Unit | None = None
    foreign_unit: str | None = None  # the name of a column in a unit that is not supported
    named_ghi: bool = True  # the column bears a name of GHI, for which W/m² is the custom
    zone: Zone | None = None
    stamp: str | None = None
    location: tuple[float, float] | None = None
    elevation_m: float | None = None
    measured: bool = False
    kind: Kind | None = None
    step_s: float | None = None
    typical: bool | None = None
    offset_s: Floats | None = None  # of stamps that carried their own and are now in UTC
    converted_from: ZoneInfo | None = None  # the zone from which the times were brought to UTC
    places: Floats | None = None  # latitude, longitude and height in each row of a table of several stations
    stations: NDArray[np.str_] | None = None  # and their names
    keep: frozenset[str] = frozenset()  # `weather_keep`

    @property
    def has_irradiance(self) -> bool:
        return any(getattr(self, key) is not None for key in LIGHT)

    def take(self, rows: NDArray[np.intp] | Flags | slice) -> Self:
        """Return some of the rows."""
        columns = {key: getattr(self, key) for key in ("times", "offset_s", "places", "stations", *LIGHT)}
        taken: dict = {key: values[rows] for key, values in columns.items() if values is not None}
        return replace(self, air={role: values[rows] for role, values in self.air.items()}, **taken)


def within(values: Reals, low: Reals | float, high: Reals | float) -> Reals:
    """Return a column with NaN outside some bounds, and with 0 for the negative values inside them."""
    return np.where((values >= low) & (values <= high), np.maximum(values, 0) + 0.0, np.nan)


def if_any(values: Floats | None) -> Floats | None:
    """Return a column, or None if it holds no value."""
    return None if values is None or np.isnan(values).all() else values


def seconds(times: Times) -> Floats:
    """Return times as seconds since 1970."""
    return times.astype("datetime64[s]").astype(np.int64).astype(float)


def after(times: Times, span_s: ArrayLike) -> Times:
    """Return times moved on by some seconds."""
    return times + np.round(np.asarray(span_s)).astype(np.int64).astype("timedelta64[s]")


def start_of(times: Times, kind: Kind | None) -> Times:
    """Return the midnight that begins each time's month, for monthly records, or else its day."""
    return times.astype("datetime64[M]" if kind == "monthly" else "datetime64[D]").astype("datetime64[s]")


def record_spans_s(start: Times, kind: Kind, step_s: float) -> Reals | float:
    """Return the length of the records that begin at some times. [s]"""
    return days_in_month(start) * DAY_S if kind == "monthly" else step_s


def before_skipped_leap_days(times: Times, step_s: float) -> NDArray[np.intp]:
    """Return the records after which a series omits a whole 29 February."""
    # Files of different phases meet at New Year, so only a step of exactly a day and a record is a skip.
    before = np.flatnonzero(np.abs(np.diff(seconds(times)) - step_s - DAY_S) < 1)
    middle = after(times[before], step_s + DAY_S / 2)
    return before[(month_of(middle) == 1) & (day_of_month(middle) == 29)]


def dates(name: str, year: ArrayLike, month: ArrayLike, day: ArrayLike = 1) -> Times:
    """Return the midnights of dates given in numbers, refusing those that the calendar lacks."""
    y, m, d = np.broadcast_arrays(*(np.asarray(part, float) for part in (year, month, day)))
    good = (y >= 1800) & (y <= 2200) & (m >= 1) & (m <= 12) & (d >= 1) & (d <= 31)
    good &= (y == np.floor(y)) & (m == np.floor(m)) & (d == np.floor(d))
    months = np.where(good, (y - 1970) * 12 + m - 1, 0).astype(np.int64).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(good, d - 1, 0).astype("timedelta64[D]")
    good &= days.astype("datetime64[M]") == months
    if not good.all():
        i = int(np.argmin(good))
        raise InputError(
            f"{name}: record {i + 1} has year {y[i]:g}, month {m[i]:g}, day {d[i]:g}, which is no date "
            "from 1800 to 2200. Correct or delete the row."
        )
    return days.astype("datetime64[s]")


def show(time: np.datetime64) -> str:
    """Return a time as messages print it."""
    return str(time.astype("datetime64[m]")).replace("T", " ").removesuffix(" 00:00")
