"""The tables of a site study: sums, time series, horizon and orientations."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from solargis._core.arrays import Floats
from solargis._core.declare import whole_number
from solargis._core.units import Units
from solargis.errors import InputError
from solargis.site.closed_forms import closed_form
from solargis.site.place import SitePlace
from solargis.sky.samples import Intervals, sun_angles
from solargis.sky.sun import DAY_S, angles, sun_direction
from solargis.surface.orientation import normal_of

_MAX_ROWS = 2_000_000


class _Flags(tuple[str, ...]):
    """A site's flags. They answer to ``short-terrain``, as a tower's do, and to its released name."""

    def __contains__(self, flag: object) -> bool:
        return super().__contains__("terrain-ends-short" if flag == "short-terrain" else flag)


class SiteResults:
    """What is computed for one place. `SiteStudy` documents the attributes that are public."""

    def __init__(self, place: SitePlace) -> None:
        options, site = place.options, place.site()
        self.place, self.site, self.period = place, site, site.model.period
        self.scale = Units(options.units, options.per_day).suit(self.period)
        intervals = self.period.split(options.by)
        self.closed_form = closed_form(options, site, intervals, self.scale) if options.closed_form else None
        self.table = self._sums(intervals)
        self.total = (self.table if len(intervals) == 1 else self._sums((self.period,))).iloc[0]
        self.units = {name: self.scale.name(name, self.period) for name in options.quantity}
        self.tilt, self.azimuth = site.orientation
        self.elevation, self.flags = site.model.elevation_m, _Flags(place.flags)
        self.sky = site.model.describe()
        self.spells = self._spells() if self.period.days == 1 and not self.period.instant else None
        self.kit: dict[str, Any] | None = None
        self.files: list[Path] = []

    @cached_property
    def skyline(self) -> pd.Series:
        """The horizon's elevation at each whole degree of azimuth. [degrees]"""
        azimuths = np.arange(360.0)
        return pd.Series(self.place.skyline(azimuths), pd.Index(azimuths, name="azimuth"), name="elevation")

    def series(self, step: int | None = None) -> pd.DataFrame:
        """Return mean irradiances in W/m² over rows of `step` minutes: 10 for up to three days, else 60.

        The index is the start of each row in UTC, and with a `timezone`, ``time`` is the same by its clock.
        Irradiance times ``hours`` adds up to the table's sums. ``sunshine`` is the sunlit share of the row,
        and the sun's angles are those of its middle.

        A study by the hour has a row for each of its hours. It adds the clock's ``year``, ``month``, ``day``
        and ``hour``, and ``pv`` in W/kWp if that is among its quantities.
        """
        by_hour = self.place.options.by == "hour"
        default = 10 if self.period.days <= 3 and not by_hour else 60
        minutes = whole_number("`step` (minutes)", default if step is None else step, 1, 1440)
        if (rows := self.period.days * 1440 / minutes) > _MAX_ROWS:
            raise InputError(
                f"`step={minutes}` makes {rows:,.0f} rows; the limit is {_MAX_ROWS:,}. Raise it."
            )
        start, end, means = self.site.series(minutes, own_clock=by_hour)
        papers = self.site.model.climate.sky.papers_sun
        sun = sun_angles((start + end) / 2, self.place.longitude, papers)
        elevation, azimuth = angles(sun_direction(self.place.latitude, *sun, refraction=not papers))
        utc = self._utc(start) if self.period.instant else self._utc(start).round("min")
        columns = {"solar_time": _times(start), "hours": np.round((end - start) * 24, 8), **means}
        series = pd.DataFrame(
            columns | {"sun_elevation": elevation, "sun_azimuth": azimuth}, utc.rename("time_utc")
        )
        clock = utc.tz_convert(self.period.zone) if self.period.zone else _times(start)
        if self.place.options.timezone:
            series.insert(0, "time", clock)
        if by_hour and minutes == 60 and len(series) == len(self.table):
            series = series.assign(year=clock.year, month=clock.month, day=clock.day, hour=clock.hour)
            if "pv" in self.table:
                series["pv"] = self.table["pv"].to_numpy() * 1000 / series["hours"]
        return series

    def orientations(self) -> pd.DataFrame:
        """Return the period's global sum for each tilt (rows, 0 to 90) and azimuth (columns), in its unit."""
        tilts, azimuths = np.arange(0, 91, 2.5), np.arange(0, 360, 5.0)
        sums = self.site.sums_facing(normal_of(tilts[:, None], azimuths).reshape(-1, 3))
        sums = sums.reshape(len(tilts), -1) * self.scale.factor("global", self.period)
        return pd.DataFrame(sums, pd.Index(tilts, name="tilt"), pd.Index(azimuths, name="azimuth"))

    def _sums(self, intervals: Intervals) -> pd.DataFrame:
        sums = self.site.sums(intervals, self.place.options.quantity)
        for name in sums:
            sums[name] *= [self.scale.factor(name, interval) for interval in intervals]
        return pd.DataFrame(sums, pd.Index([interval.label for interval in intervals], name="period"))

    def _utc(self, solar_days: Floats) -> pd.DatetimeIndex:
        return _times(solar_days - self.place.longitude / 360).tz_localize("UTC")

    def _spells(self) -> pd.DataFrame:
        start, end = np.reshape(self.site.spells(), (-1, 2)).T
        utc = {"start_utc": self._utc(start), "end_utc": self._utc(end)}
        spells = pd.DataFrame(utc | {"start_solar": _times(start), "end_solar": _times(end)})
        if zone := self.place.options.timezone:
            return spells.assign(start=utc["start_utc"].tz_convert(zone), end=utc["end_utc"].tz_convert(zone))
        return spells


def _times(days: Floats) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.round(days * DAY_S).astype(np.int64).astype("datetime64[s]"))
