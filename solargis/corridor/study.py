"""A corridor study from checked inputs to its tables."""

from collections.abc import Callable
from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from solargis.corridor.lines import line_table
from solargis.corridor.mounting import Mounts
from solargis.corridor.sizing import Sizing, size_kits
from solargis.corridor.sources import WeatherSources
from solargis.corridor.tables import span_table, tower_table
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
    """The checked inputs. `brief` is None without a load, and `records` without a simulation."""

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


def part_of(progress: Progress | None, start: float, end: float) -> Progress:
    """Return a function that reports the progress of a step as that of the whole."""
    return lambda share: progress(start + (end - start) * share) if progress else None


def run_study(plan: Plan, workers: int, progress: Progress | None = None) -> StudyResults:
    middle = 0.4 if plan.records else 1.0
    mounts = Mounts(plan.towers, plan.requirements, plan.records) if plan.requirements else None
    sun = sun_at_towers(
        plan.scene, plan.model, plan.towers, plan.mounting, workers, part_of(progress, 0, middle),
        mounts.visit if mounts else None,
    )  # fmt: skip
    _check_ground(sun, plan.scene.reach_m)
    sizing = None
    if plan.requirements and mounts:
        rest = part_of(progress, middle, 1)
        sizing = size_kits(
            plan.towers, sun, mounts, plan.model, plan.requirements, plan.records, workers, rest
        )
    sources = None
    if network := plan.model.climate.network:
        ground_m, height_m = (
            sun.table["ground_m"].to_numpy(),
            plan.requirements.weather_height_m if plan.requirements else None,
        )
        sources = WeatherSources.of(network, *plan.towers.lonlat, ground_m, height_m)
    parts = [sun.table, *([sizing.table] if sizing else []), *([sources.columns] if sources else [])]
    towers = tower_table(plan.towers, parts, sun.flags)
    spans = span_table(plan.towers, towers)
    lines = (
        line_table(towers, spans, by_verdict=plan.ranks_by_verdict) if towers["line"].nunique() > 1 else None
    )
    return StudyResults(plan, sun, sizing, towers, spans, lines, sources)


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
            warn(f"{count:,} of {len(placed):,} towers stand{'s' * (count == 1)} {text}")
