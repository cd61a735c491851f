"""The calculator for one place and surface."""

from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from solargis._core.arrays import Floats
from solargis._core.declare import whole_number
from solargis._core.units import Units
from solargis._version import __version__
from solargis.api.public import public
from solargis.engine.provenance import input_files
from solargis.errors import InputError
from solargis.options.site import SiteRun
from solargis.outputs.site_text import describe
from solargis.outputs.skyline_files import write_pvgis, write_pvsyst
from solargis.outputs.staging import Staging
from solargis.site.closed_forms import closed_form
from solargis.site.place import SitePlace
from solargis.sky.samples import Intervals, sun_angles
from solargis.sky.sun import DAY_S, angles, sun_direction
from solargis.surface.orientation import Surface, normal_of, orientation_of

_MAX_ROWS = 2_000_000
_PLOTS = ("sun_paths.png", "orientations.png", "tilt_section.png", "day.png")


class _Flags(tuple[str, ...]):
    """A site's flags. They answer to ``short-terrain``, as a tower's do, and to its released name."""

    def __contains__(self, flag: object) -> bool:
        return super().__contains__("terrain-ends-short" if flag == "short-terrain" else flag)


@public(SiteRun)
def site_study(options: SiteRun) -> "SiteStudy":
    """Return the light on one surface at one place, and write any files that are asked for.

    Returns
    -------
    SiteStudy

    Examples
    --------
    >>> site = solargis.site_study(42.5, 1.5, elevation=1000, surface="best", by="month")
    >>> site.table["global"].idxmin(), round(site.azimuth)
    ('2025-01', 180)
    """
    if options.fetch:
        from solargis.api.fetch import with_downloads

        options = with_downloads(options)
    if options.dem is None:
        place = SitePlace(options)
    else:
        from solargis.site.terrain import TerrainPlace

        place = TerrainPlace(options)
    with ExitStack() as stack:
        stagings = _stage(stack, place)
        study = SiteStudy(place)
        study._write(stagings)
    return study


class SiteStudy:
    """The result of `site_study`. Printing it gives the command's table.

    Attributes
    ----------
    table : DataFrame
        A row for the period or each of its months or days, and a column for each quantity. NaN where the
        weather has no record.
    total : Series
        The quantities over the whole period.
    units : dict
        The unit of each quantity.
    tilt, azimuth : float
        The surface as given or as found; the azimuth is clockwise from true north. [degrees]
    elevation : float
        The height above the sea of the ground, or of the water's surface. [m]
    sky : str
        What the result rests on: a clear sky, or real weather.
    flags : tuple of str
        Any of ``void``, ``terrain-ends-short`` (also found as ``short-terrain``), ``under-canopy`` and
        ``sea-level-assumed``.
    spells : DataFrame or None
        For a single day, when the sun reaches and leaves the surface, in UTC and local mean solar time.
    closed_form : DataFrame or None
        The table that the option of that name asks for.
    files : list of Path
        What was written.
    """

    def __init__(self, place: SitePlace) -> None:
        options = place.options
        quantities, self._form = options.quantity, options.closed_form
        self._place, self._site = place, place.site()
        self._period = period = self._site.model.period
        self._units = Units(options.units, options.per_day).suit(period)
        intervals = period.split(options.by)
        self.closed_form = (
            closed_form(self._form, self._site, options.sky_option, intervals, self._units)
            if self._form
            else None
        )
        self.table = self._sums(intervals, quantities)
        self.total = (self.table if len(intervals) == 1 else self._sums((period,), quantities)).iloc[0]
        self.units = {name: self._units.name(name, period) for name in quantities}
        surface = self._site.surface
        found = (
            (surface.tilt, surface.azimuth) if surface.kind == "fixed" else orientation_of(self._site.normal)
        )
        self.tilt, self.azimuth = map(float, found)
        self.elevation, self.flags = self._site.model.elevation_m, _Flags(place.flags)
        self.sky = self._site.model.climate.sky.description
        self.spells = self._spells() if period.days == 1 and not period.instant else None
        self.files: list[Path] = []

    @cached_property
    def skyline(self) -> pd.Series:
        """The skyline's elevation at each whole degree of azimuth. [degrees]"""
        azimuths = np.arange(360.0)
        return pd.Series(self._place.skyline(azimuths), pd.Index(azimuths, name="azimuth"), name="elevation")

    def series(self, step: int | None = None) -> pd.DataFrame:
        """Return mean irradiances in W/m² over rows of `step` minutes: 10 for up to three days, else 60.

        The index is the start of each row in UTC. Irradiance times ``hours`` adds up to the table's sums.
        ``sunshine`` is the sunlit share of the row, and the sun's angles are those of its middle.
        """
        default = 10 if self._period.days <= 3 else 60
        minutes = whole_number("`step` (minutes)", default if step is None else step, 1, 1440)
        if (rows := self._period.days * 1440 / minutes) > _MAX_ROWS:
            raise InputError(
                f"`step={minutes}` makes {rows:,.0f} rows; the limit is {_MAX_ROWS:,}. Raise it."
            )
        edges, means = self._site.series(minutes)
        papers = self._site.model.climate.sky.papers_sun
        sun = sun_angles((edges[:-1] + edges[1:]) / 2, self._place.longitude, papers)
        elevation, azimuth = angles(sun_direction(self._place.latitude, *sun, refraction=not papers))
        utc = self._utc(edges[:-1])
        columns = {"solar_time": _times(edges[:-1]), "hours": np.round(np.diff(edges) * 24, 8), **means}
        return pd.DataFrame(
            columns | {"sun_elevation": elevation, "sun_azimuth": azimuth},
            (utc if self._period.instant else utc.round("min")).rename("time_utc"),
        )

    def orientations(self) -> pd.DataFrame:
        """Return the period's global sum for each tilt (rows, 0 to 90) and azimuth (columns), in its unit."""
        tilts, azimuths = np.arange(0, 91, 2.5), np.arange(0, 360, 5.0)
        sums = self._site.sums_facing(normal_of(tilts[:, None], azimuths).reshape(-1, 3))
        return pd.DataFrame(
            sums.reshape(len(tilts), -1) * self._units.factor("global", self._period),
            pd.Index(tilts, name="tilt"),
            pd.Index(azimuths, name="azimuth"),
        )

    def to_dict(self) -> dict[str, Any]:
        """Return what `json` prints: plain values, with None where there is no result."""
        place, climate = self._place, self._site.model.climate
        kind = self._site.surface.kind
        result = {
            "version": __version__,
            "latitude": place.latitude,
            "longitude": place.longitude,
            "elevation_m": round(self.elevation, 2),
            "height_m": place.height_m,
            "depth_m": place.depth_m,
            "horizon": place.horizon,
            "surface": "horizontal" if kind == "ground" and not place.scene else kind,
            "tilt": round(self.tilt, 2),
            "azimuth": round(self.azimuth, 2) % 360,
            "period": self._period.label,
            "sky": self.sky,
            "real_weather": climate.sky.real,
            "diffuse": climate.diffuse + (f":{climate.cie_type}" if climate.diffuse == "cie" else ""),
            "flags": list(self.flags),
            "units": self.units,
            "total": {name: _plain(value) for name, value in self.total.items()},
            "rows": _records(self.table),
            "spells": None if self.spells is None else _records(self.spells),
            "closed_form": None,
            "files": [str(path) for path in self.files],
        }
        if self.closed_form is not None:
            unit = self._units.name("global", self._period)
            result["closed_form"] = {"name": self._form, "unit": unit, "rows": _records(self.closed_form)}
        return result

    def __repr__(self) -> str:
        return describe(self.to_dict())

    def _sums(self, intervals: Intervals, quantities: tuple[str, ...]) -> pd.DataFrame:
        sums = self._site.sums(intervals, quantities)
        return pd.DataFrame(
            {
                name: sums[name] * [self._units.factor(name, interval) for interval in intervals]
                for name in quantities
            },
            pd.Index([interval.label for interval in intervals], name="period"),
        )

    def _utc(self, solar_days: Floats) -> pd.DatetimeIndex:
        return _times(solar_days - self._place.longitude / 360).tz_localize("UTC")

    def _spells(self) -> pd.DataFrame:
        start, end = np.reshape(self._site.spells(), (-1, 2)).T
        utc = {"start_utc": self._utc(start), "end_utc": self._utc(end)}
        return pd.DataFrame(utc | {"start_solar": _times(start), "end_solar": _times(end)})

    def _write(self, stagings: dict[str, Staging]) -> None:
        place = self._place
        for option, staging in stagings.items():
            draft = staging.draft / staging.names[0]
            if option == "csv":
                rows = self.series(place.options.step)
                rows = rows.round({name: 3 for name in rows.columns if name not in ("hours", "solar_time")})
                rows.index = rows.index.strftime("%Y-%m-%dT%H:%M:%SZ").rename(rows.index.name)
                rows.to_csv(draft, date_format="%Y-%m-%dT%H:%M:%S")
            elif option == "pvgis_horizon":
                write_pvgis(draft, self.skyline)
            elif option == "pvsyst_horizon":
                write_pvsyst(draft, self.skyline, place.latitude, place.longitude)
            else:
                self._plot(*(staging.draft / name for name in _PLOTS))
            self.files += [staging.folder / name for name in staging.names]

    def _plot(self, paths: Path, sphere: Path, section: Path, day: Path) -> None:
        from solargis.outputs import site_plots as plots

        place, period, site = self._place, self._period, self._site
        caption = f"{place.latitude:g}, {place.longitude:g}; {period.label}. {self.sky}."
        best = site if site.surface.kind == "best" else replace(site, surface=Surface("best"))
        peak = best.sums_facing(best.normal[None])[0] * self._units.factor("global", period)
        tilt, azimuth = map(float, orientation_of(best.normal))
        sums, unit, own = self.orientations(), self._units.name("global", period), (self.tilt, self.azimuth)
        plots.sun_paths(paths, self.skyline, place.latitude, place.longitude, own)
        plots.orientations(sphere, sums, unit, (tilt, azimuth, peak), own, caption)
        plots.tilt_section(section, sums, unit, caption)
        plots.day_curve(
            day, self.series(2 if period.days <= 3 else 15 if period.days < 4000 else 60), caption
        )


def _stage(stack: ExitStack, place: SitePlace) -> dict[str, Staging]:
    """Claim every output before any work, so that a name in use costs no time and leaves nothing behind."""
    options, stagings = place.options, {}
    claimed: set[Path] = set()
    for option in ("csv", "pvgis_horizon", "pvsyst_horizon", "plots"):
        if (value := getattr(options, option)) is None:
            continue
        path, flag = Path(value).expanduser(), f"`{option}`"
        folder, names = (path, list(_PLOTS)) if option == "plots" else (path.parent, [path.name])
        targets = {(folder / name).resolve() for name in names} | {path.resolve()}
        if targets & claimed:
            raise InputError(f"{flag} {path} is the name of another output too. Give each its own.")
        claimed |= targets
        inputs = input_files(place.scene, options)
        stagings[option] = stack.enter_context(
            Staging(folder, names, overwrite=options.overwrite, inputs=inputs, flag=flag)
        )
    return stagings


def _times(days: Floats) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.round(days * DAY_S).astype(np.int64).astype("datetime64[s]"))


def _plain(value: Any) -> Any:
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    if isinstance(value, float):  # sums are made in single precision
        return float(f"{value:.6g}") + 0.0 if np.isfinite(value) else None
    return value


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    rows = table.reset_index(drop=table.index.name is None).to_dict("records")
    return [{name: _plain(value) for name, value in row.items()} for row in rows]
