"""The first step of a corridor study: all that depends on terrain and weather, and not on load or kit."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from solargis.corridor.plan import Plan
from solargis.corridor.profile import survey_lines
from solargis.corridor.spots import spot_table
from solargis.corridor.stretches import profile_table, segment_table, stretch_table, with_extents
from solargis.errors import InputError, warn
from solargis.towers.batches import Progress, part_of
from solargis.towers.irradiation import Sun, sun_at_towers


@dataclass(frozen=True)
class Survey:
    """The towers' sun and the lines' tables. It serves any plan that differs only in load and kit."""

    sun: Sun
    points: pd.DataFrame  # the profile, with its working columns
    profile: gpd.GeoDataFrame
    segments: gpd.GeoDataFrame
    stretches: gpd.GeoDataFrame
    spots: gpd.GeoDataFrame


def survey_corridor(
    plan: Plan, workers: int, progress: Progress | None = None, scheduler: str | None = None
) -> Survey:
    of_towers, of_lines, of_spots = (part_of(progress, *ends) for ends in ((0, 0.7), (0.7, 0.95), (0.95, 1)))
    sun = sun_at_towers(plan.scene, plan.model, plan.towers, plan.mounting, workers, of_towers, scheduler)
    _check_ground(sun, plan.scene.reach_m)
    points = with_extents(survey_lines(plan, workers, of_lines, scheduler), plan.siting.dark_kwh_m2_day)
    return Survey(
        sun,
        points,
        profile_table(points),
        segment_table(points, plan.centrelines, plan.siting.segment_km * 1000),
        stretch_table(points, plan.centrelines),
        spot_table(plan, sun.table["worst_kwh_m2_day"], workers, of_spots, scheduler),
    )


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
