"""`closed_form`: the papers' daily formulas for a site's surface, to set beside the integrated sums."""

from dataclasses import replace

import numpy as np
import pandas as pd

from solargis._core.period import MONTH_NAMES, day_of_year, month_of
from solargis._core.units import ENERGY_UNITS, Units
from solargis.errors import InputError
from solargis.options.site import SiteRun
from solargis.site.irradiance import Site
from solargis.sky.clear import LOWEST_GROUND_M, SkySettings
from solargis.sky.pvlib_parts import pressure_pa
from solargis.sky.samples import Intervals
from solargis.surface.allen import allen_daily
from solargis.surface.monthly import YEAR, hay_monthly, hay_optimum
from solargis.surface.orientation import Surface, orientation_of

_WH_PER_MJ = 1 / ENERGY_UNITS["MJ/m2"]
_SEASONS = {
    "Dec-Feb": (12, 1, 2), "Mar-May": (3, 4, 5), "Jun-Aug": (6, 7, 8), "Sep-Nov": (9, 10, 11),
    "Oct-Mar": (10, 11, 12, 1, 2, 3), "Apr-Sep": (4, 5, 6, 7, 8, 9), "year": YEAR,
}  # fmt: skip


def closed_form(options: SiteRun, site: Site, intervals: Intervals, units: Units) -> pd.DataFrame:
    """Return the table of Allen or of Hay, with energy in `units` and tilts in degrees."""
    model, name = site.model, options.closed_form
    obstacles = {
        "a skyline": (site.tangents > 0).any(),
        "an `albedo` raster or `snow_line` on a DEM": model.ground and not model.ground.albedo.uniform,
        "`water_depth`": site.depth_m is not None,
        "`capture`": model.capture,
        "a time of day in `period`": model.period.instant,
        "`hours` or single hours": model.period.hours or intervals[0].is_hour,
        "`albedo='weather'`": model.climate.albedo is None,
    }
    for obstacle, present in obstacles.items():
        if present:
            raise InputError(
                f"`closed_form={name}` is for whole days on a plane in the open, and cannot allow for "
                f"{obstacle}. Leave one of the two out."
            )
    rows = _allen(site, options.sky_option, intervals, units) if name == "allen" else _hay(site, units)
    return pd.DataFrame(rows).T.rename_axis("period")


def _allen(site: Site, sky: SkySettings, intervals: Intervals, units: Units) -> dict[str, dict[str, float]]:
    if site.model.climate.sky.name != "allen":
        raise InputError(
            "`closed_form='allen'` is the daily form of Allen's clear sky. Use it with `sky='allen'`."
        )
    for key in ("cloud_factor", "beam_factor", "cloud_cover", "dni_extra"):
        if key in sky.stated:
            raise InputError(
                f"`closed_form='allen'` cannot allow for `sky_option={key}`. Leave one of them out."
            )
    pressure = sky.pressure_kpa or pressure_pa(max(site.model.elevation_m, LOWEST_GROUND_M)) / 1000
    monthly = {"vapour_kpa": sky.vapour_kpa, "turbidity": sky.turbidity, "albedo": site.model.climate.albedo}
    rows = {}
    for interval in (*intervals, site.model.period):
        month = month_of(interval.dates())
        air = {name: np.asarray(values)[month] for name, values in monthly.items()}
        days, plane = day_of_year(interval.dates()), orientation_of(site.normal)
        daily = allen_daily(site.model.place[0], days, *plane, pressure_kpa=pressure, **air)
        parts = {"global": daily.total, **daily._asdict()}
        factor = _WH_PER_MJ * units.factor("global", interval)
        rows[interval.label] = {name: part.sum() * factor for name, part in parts.items()}
    return rows


def _hay(site: Site, units: Units) -> dict[str, dict[str, float]]:
    model, latitude = site.model, site.model.place[0]
    intervals = model.period.split("month")
    if len(intervals) != 12 or intervals[0].first.day != 1 or model.period.days < 365:
        raise InputError(
            f"`closed_form='hay'` needs twelve whole months, not {model.period.label}. Give a year."
        )
    intervals = tuple(sorted(intervals, key=lambda interval: interval.first.month))
    days = np.array([interval.days for interval in intervals])
    level = replace(site, surface=Surface("fixed")).sums(intervals, ("global", "diffuse"))
    ghi, dhi = (level[name] / days / _WH_PER_MJ for name in ("global", "diffuse"))
    tilt, azimuth = map(float, orientation_of(site.normal))
    albedo, facing = np.array(model.climate.albedo), azimuth if tilt > 0.01 else None
    on_plane = hay_monthly(latitude, ghi, tilt, azimuth, dhi=dhi, albedo=albedo)
    rows = {}
    for label, months in ({MONTH_NAMES[month - 1]: (month,) for month in YEAR} | _SEASONS).items():
        counted = days * np.isin(YEAR, months)
        weights = counted * _WH_PER_MJ * ENERGY_UNITS[units.energy] / (counted.sum() if units.per_day else 1)
        rows[label] = {
            "ghi": ghi @ weights,
            "dhi": dhi @ weights,
            "global": on_plane @ weights,
            "optimum-tilt": hay_optimum(latitude, ghi, facing, dhi=dhi, months=months, albedo=albedo),
        }
    return rows
