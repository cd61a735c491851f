"""Pictures of a site study. Figures are made without pyplot, so they need no display and share no state."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from solargis._core.arrays import Floats
from solargis._core.period import DEFAULT_YEAR, MONTH_NAMES
from solargis.site.study import SiteResults
from solargis.sky.samples import sun_angles
from solargis.sky.sun import angles, sun_direction
from solargis.surface.orientation import Surface

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_COLOURS = {"global": "black", "beam": "#e69f00", "diffuse": "#0072b2", "reflected": "#009e73"}
_PATH_COLOURS = ("#0072b2", "#56b4e9", "#009e73", "#777777", "#cc79a7", "#e69f00", "#d55e00")


def _figure(title: str, caption: str, size: tuple[float, float] = (9, 5), **axes: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=size, dpi=120, layout="constrained")
    figure.suptitle(title)
    figure.supxlabel(caption, fontsize=8, color="0.35", wrap=True, parse_math=False)
    plot = figure.add_subplot(**axes)
    plot.grid(alpha=0.3)
    return figure, plot


def _caption(study: SiteResults) -> str:
    return f"{study.place.latitude:g}, {study.place.longitude:g}; {study.period.label}. {study.sky}."


def _unit(study: SiteResults) -> str:
    return study.scale.name("global", study.period).replace("m2", "m²")


def sun_paths(study: SiteResults) -> Figure:
    """Draw the sun's path on the 21st of each month over the horizon, looking toward the equator."""
    latitude, longitude, skyline = study.place.latitude, study.place.longitude, study.skyline
    caption = (
        f"{latitude:g}, {longitude:g}. The 21st of each month; numbers are hours of apparent solar time."
    )
    figure, plot = _figure("The sun's paths over the skyline", caption, (10, 5.5))
    left = 0 if latitude >= 0 else -180
    across = np.arange(left, left + 361.0)

    def track(declination: Any, hour_angle: Any) -> tuple[Floats, Floats]:
        elevation, azimuth = angles(sun_direction(latitude, declination, hour_angle))
        azimuth = (azimuth - left) % 360 + left
        # A path that leaves one side of the picture must not be joined to the other.
        return azimuth, np.where(np.abs(np.diff(azimuth, prepend=azimuth[0])) > 90, np.nan, elevation)

    months = (12, 1, 2, 3, 4, 5, 6)
    days = np.array([f"{DEFAULT_YEAR}-{month:02}-21" for month in months], "datetime64[D]").astype(float)
    declinations = sun_angles(days + 0.5, longitude)[0]
    for month, declination, colour in zip(months, declinations, _PATH_COLOURS, strict=True):
        label = MONTH_NAMES[month - 1] + ("" if month in (6, 12) else f", {MONTH_NAMES[11 - month]}")
        plot.plot(*track(declination, np.arange(-179.9, 180, 0.2)), color=colour, label=label)
    seasons = np.linspace(-23.44, 23.44, 60) * (1 if latitude >= 0 else -1)
    for hour in range(1, 24):
        azimuth, elevation = track(seasons, (hour - 12) * 15)
        plot.plot(azimuth, elevation, color="0.55", linewidth=0.6)
        if 0 < elevation[-1] < 87:
            plot.text(azimuth[-1], elevation[-1] + 1, str(hour), ha="center", fontsize=8)
    heights = np.interp(across, skyline.index, skyline, period=360)
    if heights.max() > 0:
        plot.fill_between(across, -90, heights, color="#6b5d4d", alpha=0.75, label="skyline", zorder=3)
    tilt, facing = np.radians([study.tilt, study.azimuth])
    if 0.01 < study.tilt <= 90:
        behind = np.degrees(np.arctan(-np.tan(tilt) * np.cos(np.radians(across) - facing)))
        plot.plot(across, behind, "k--", linewidth=1, label="the surface's plane", zorder=4)
    ticks = np.arange(left, left + 361, 45)
    plot.set_xticks(ticks, [f"{tick % 360}\n{_COMPASS[tick % 360 // 45]}" for tick in ticks])
    plot.set(xlim=(left, left + 360), ylim=(0, 90), xlabel="azimuth (°)", ylabel="elevation (°)")
    figure.legend(loc="outside right center", fontsize=8)
    return figure


def orientations(study: SiteResults) -> Figure:
    """Draw the sphere of orientations from above, with the optimum and the study's own surface."""
    sums, best = (
        study.orientations(),
        replace(study.site, surface=Surface("best"), model=replace(study.site.model, seeks_yield=False)),
    )
    caption = f"Tilt grows from flat at the centre to a wall at the rim.\n{_caption(study)}"
    figure, plot = _figure("Global light on every orientation", caption, (7.5, 7), projection="polar")
    plot.set_theta_zero_location("N")
    plot.set_theta_direction(-1)
    closed = np.column_stack([sums, sums.iloc[:, 0]])
    grid = (np.radians(np.append(sums.columns, 360)), sums.index)
    tilt, azimuth = best.orientation
    peak = best.sums_facing(best.normal[None])[0] * study.scale.factor("global", study.period)
    if peak > 0:
        filled = plot.contourf(*grid, closed, levels=16, cmap="viridis")
        figure.colorbar(filled, shrink=0.7, label=_unit(study))
        lines = plot.contour(*grid, closed / peak * 100, levels=[50, 75, 90, 95], colors="w", linewidths=0.8)
        plot.clabel(lines, fmt="%d %%", fontsize=8)
        label = f"optimum: tilt {tilt:.0f}°, azimuth {round(azimuth) % 360}°, {_figures(peak)}"
        plot.plot(np.radians(azimuth), tilt, "*", color="#d55e00", markersize=14, label=label, clip_on=False)
    else:
        plot.set_title("No light in this period", fontsize=9)
    if study.tilt <= 90:
        own = np.radians(study.azimuth), study.tilt
        plot.plot(*own, "ko", fillstyle="none", label="this surface", clip_on=False)
    plot.set_thetagrids(np.arange(0, 360, 45), _COMPASS)
    plot.set_rgrids([30, 60], ["30°", "60°"], color="w" if peak > 0 else "k")
    plot.set_ylim(0, 90)
    if plot.get_legend_handles_labels()[0]:
        plot.legend(loc="upper center", bbox_to_anchor=(0.5, -0.06), ncols=2, fontsize=9)
    return figure


def _figures(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def tilt_section(study: SiteResults) -> Figure:
    """Draw the sum against tilt, from a north wall through flat to a south wall."""
    figure, plot = _figure("Global light against tilt, north to south", _caption(study))
    sums = study.orientations()
    section = pd.concat([sums[0.0].set_axis(-sums.index).iloc[:0:-1], sums[180.0]])
    plot.plot(section.index, section, color="black")
    if (peak := section.max()) > 0:
        tilt = section.idxmax()
        plot.plot(tilt, peak, "*", color="#d55e00", ms=12, label=f"{_figures(peak)} near {abs(tilt):g}°")
        plot.legend()
    ticks = np.arange(-90, 91, 15)
    plot.set_xticks(ticks, [f"{abs(tick)}{' N' if tick < 0 else ' S' if tick else ''}" for tick in ticks])
    plot.set(xlim=(-90, 90), ylim=(0, 1.1 * peak or 1), xlabel="tilt (°), and the way that the surface faces")
    plot.set_ylabel(_unit(study))
    return figure


def day_curve(study: SiteResults) -> Figure:
    """Draw irradiance against the time of day; several days give their mean."""
    series = study.series(2 if study.period.days <= 3 else 15 if study.period.days < 4000 else 60)
    middle = series["solar_time"] + pd.to_timedelta(series["hours"] / 2, "h")
    hour = ((middle - middle.dt.normalize()) / pd.Timedelta(hours=1)).round(2)
    # The period cuts its first and last rows short, so they have times of day of their own.
    whole = series["hours"] > series["hours"].max() - 1e-6
    means = series.loc[whole, list(_COLOURS)].groupby(hour[whole]).mean()
    day = "mean day" if series["hours"].sum() > 24.01 else "day"
    figure, plot = _figure(f"Irradiance on the surface through the {day}", _caption(study))
    for name, colour in _COLOURS.items():
        plot.plot(means.index, means[name], color=colour, label=name, marker="o" if len(means) < 5 else None)
    plot.set(xlim=(0, 24), xticks=range(0, 25, 2), xlabel="local mean solar time (h)", ylabel="W/m²")
    plot.set_ylim(bottom=0)
    plot.legend()
    return figure


PLOTS = (sun_paths, orientations, tilt_section, day_curve)
