"""The tables of a site study: sums, time series, horizon and orientations."""

from functools import cached_property
from pathlib import Path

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
        self.sky = site.model.climate.sky.description
        self.spells = self._spells() if self.period.days == 1 and not self.period.instant else None
        self.files: list[Path] = []

    @cached_property
    def skyline(self) -> pd.Series:
        """The horizon's elevation at each whole degree of azimuth. [degrees]"""
        azimuths = np.arange(360.0)
        return pd.Series(self.place.skyline(azimuths), pd.Index(azimuths, name="azimuth"), name="elevation")

    def series(self, step: int | None = None) -> pd.DataFrame:
        """Return mean irradiances in W/m² over rows of `step` minutes: 10 for up to three days, else 60.

        The index is the start of each row in UTC. Irradiance times ``hours`` adds up to the table's sums.
        ``sunshine`` is the sunlit share of the row, and the sun's angles are those of its middle.
        """
        default = 10 if self.period.days <= 3 else 60
        minutes = whole_number("`step` (minutes)", default if step is None else step, 1, 1440)
        if (rows := self.period.days * 1440 / minutes) > _MAX_ROWS:
            raise InputError(
                f"`step={minutes}` makes {rows:,.0f} rows; the limit is {_MAX_ROWS:,}. Raise it."
            )
        edges, means = self.site.series(minutes)
        papers = self.site.model.climate.sky.papers_sun
        sun = sun_angles((edges[:-1] + edges[1:]) / 2, self.place.longitude, papers)
        elevation, azimuth = angles(sun_direction(self.place.latitude, *sun, refraction=not papers))
        utc = self._utc(edges[:-1])
        columns = {"solar_time": _times(edges[:-1]), "hours": np.round(np.diff(edges) * 24, 8), **means}
        return pd.DataFrame(
            columns | {"sun_elevation": elevation, "sun_azimuth": azimuth},
            (utc if self.period.instant else utc.round("min")).rename("time_utc"),
        )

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
        return pd.DataFrame(utc | {"start_solar": _times(start), "end_solar": _times(end)})


def _times(days: Floats) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.round(days * DAY_S).astype(np.int64).astype("datetime64[s]"))
