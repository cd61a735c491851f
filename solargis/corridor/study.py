"""A corridor study from checked inputs to its tables."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import pandas as pd

from solargis.corridor.devices import device_table, order_table
from solargis.corridor.lines import line_table
from solargis.corridor.mounting import Mounts
from solargis.corridor.sizing import Sizing, size_kits
from solargis.corridor.sources import WeatherSources
from solargis.corridor.tables import skyline_table, span_table, tower_table
from solargis.corridor.tower_sun import Mounting, Sun, sun_at_towers
from solargis.corridor.towers import Towers
from solargis.engine.irradiance_model import IrradianceModel
from solargis.engine.scene import Scene
from solargis.errors import InputError, warn
from solargis.offgrid.hourly import WeatherByTower
from solargis.offgrid.requirements import SizingRequirements

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Plan:
    """The checked inputs. `requirements` is None without a load, and `records` without a simulation."""

    scene: Scene
    model: IrradianceModel
    towers: Towers
    mounting: Mounting
    requirements: SizingRequirements | None
    records: WeatherByTower | None

    @property
    def ranks_by_verdict(self) -> bool:
        """Whether the user chose the panel. The rule's grows with the shade, so it ranks nothing."""
        requirements = self.requirements
        return bool(
            requirements and self.records and (requirements.panel_wp is not None or requirements.from_list)
        )


@dataclass(frozen=True)
class StudyResults:
    plan: Plan
    sun: Sun
    sizing: Sizing | None
    towers: gpd.GeoDataFrame
    spans: gpd.GeoDataFrame
    lines: pd.DataFrame | None  # where there are several
    sources: WeatherSources | None  # None under a modelled sky
    devices: gpd.GeoDataFrame | None  # None without a load
    order: pd.DataFrame | None  # None without a simulation

    @cached_property
    def skylines(self) -> pd.DataFrame:
        return skyline_table(self.towers, self.sun, self.plan.model.dome.azimuths)


def part_of(progress: Progress | None, start: float, end: float) -> Progress:
    """Return a function that reports the progress of a step as that of the whole."""
    return lambda share: progress(start + (end - start) * share) if progress else None


def run_study(plan: Plan, workers: int, progress: Progress | None = None) -> StudyResults:
    middle = 0.4 if plan.records else 1.0
    towers, model, requirements = plan.towers, plan.model, plan.requirements
    mounts = Mounts(towers, requirements, plan.records) if requirements else None
    visit = mounts.visit if mounts else None
    sun = sun_at_towers(
        plan.scene, model, towers, plan.mounting, workers, part_of(progress, 0, middle), visit
    )
    _check_ground(sun, plan.scene.reach_m)
    parts, sizing, sources = [sun.table], None, None
    if requirements and mounts:
        rest = part_of(progress, middle, 1)
        sizing = size_kits(towers, sun, mounts, model, requirements, plan.records, workers, rest)
        parts.append(sizing.table)
    if network := model.climate.network:
        height_m = requirements.weather_height_m if requirements else None
        sources = WeatherSources.of(network, *towers.lonlat, sun.table["ground_m"].to_numpy(), height_m)
        parts.append(sources.columns)
    table = tower_table(towers, parts, sun.flags)
    spans = span_table(towers, table)
    lines = (
        line_table(table, spans, by_verdict=plan.ranks_by_verdict) if table["line"].nunique() > 1 else None
    )
    devices = device_table(table) if requirements else None
    order = order_table(table) if plan.records else None
    return StudyResults(plan, sun, sizing, table, spans, lines, sources, devices, order)


def _check_ground(sun: Sun, reach_m: float) -> None:
    placed = sun.table["ground_m"].notna().to_numpy()
    if not placed.any():
        raise InputError(
            "The DEM has no height at any tower. Check that the tiles and the route belong together."
        )
    void, short = sun.flags["void"], sun.flags["short-terrain"]
    for which, text in (
        (sun.flags["off-dem"], "off the DEM, with no result (flag off-dem). Add the missing tiles."),
        (void & placed, "on voids of the DEM, with interpolated ground (flag void). Check those on site."),
        (void & ~placed, "on voids too wide to interpolate, with no result (flag void). Give a fuller DEM."),
        (
            sun.flags["under-canopy"],
            "beneath a crown (flag under-canopy), and so in deep shade. If the line runs in a clearing that "
            "the canopy lacks, give its width with `clearing`.",
        ),
        (
            short,
            f"where the terrain ends short of the reach ({reach_m / 1000:g} km) on the sunny side (flag "
            "short-terrain). Hills beyond it cast no shadow: add tiles or `far_dem`, or lower `reach`.",
        ),
    ):
        if count := int(which.sum()):
            warn(f"{count:,} of {len(placed):,} towers {'stands' if count == 1 else 'stand'} {text}")
