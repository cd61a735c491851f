"""A corridor study from checked inputs to its tables."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import pandas as pd

from solargis._core.arrays import Flags
from solargis.corridor.lines import line_table
from solargis.corridor.plan import Plan
from solargis.corridor.sources import WeatherSources
from solargis.corridor.survey import Survey, survey_corridor
from solargis.devices.sizing import Sizing, size_kits
from solargis.devices.tables import device_table, order_table
from solargis.towers.batches import Progress, part_of
from solargis.towers.irradiation import Sun
from solargis.towers.tables import skyline_table, span_table, tower_table


@dataclass(frozen=True)
class StudyResults:
    """Each table of `columns.TABLES` is the attribute of its name."""

    plan: Plan
    survey: Survey
    sizing: Sizing | None
    towers: gpd.GeoDataFrame
    spans: gpd.GeoDataFrame
    lines: pd.DataFrame
    sources: WeatherSources | None  # None under a modelled sky
    devices: gpd.GeoDataFrame | None  # None without a load
    order: pd.DataFrame | None  # None without a simulation
    variants: pd.DataFrame | None = None

    @property
    def sun(self) -> Sun:
        return self.survey.sun

    @property
    def profile(self) -> gpd.GeoDataFrame:
        return self.survey.profile

    @property
    def segments(self) -> gpd.GeoDataFrame:
        return self.survey.segments

    @property
    def stretches(self) -> gpd.GeoDataFrame:
        return self.survey.stretches

    @property
    def spots(self) -> gpd.GeoDataFrame:
        return self.survey.spots

    @cached_property
    def skylines(self) -> pd.DataFrame:
        return skyline_table(self.towers, self.sun, self.plan.model.dome.azimuths)

    @property
    def winners(self) -> list[str]:
        """The first line of each set of alternatives."""
        return self.lines.groupby("alternatives")["line"].first().tolist()

    @property
    def built(self) -> Flags:
        """Which towers stand on a winner, or on a line that has no alternative. Only these add up."""
        return self.towers["line"].isin(self.winners).to_numpy() | (self.plan.towers.alternative == 0)


def run_study(
    plan: Plan,
    workers: int,
    progress: Progress | None = None,
    scheduler: str | None = None,
    *,
    survey: Survey | None = None,
) -> StudyResults:
    """Survey the corridor, unless an earlier run's `survey` is given, and then size its kits."""
    surveyed = 0.0
    if survey is None:
        surveyed = 0.5 if plan.records else 1.0
        survey = survey_corridor(plan, workers, part_of(progress, 0, surveyed), scheduler)
    towers, model, requirements, sun = plan.towers, plan.model, plan.requirements, survey.sun
    parts, sizing, sources = [sun.table], None, None
    if requirements:
        rest = part_of(progress, surveyed, 1)
        sizing = size_kits(plan.scene, model, towers, sun, requirements, plan.records, workers, rest)
        parts.append(sizing.table)
    if network := model.climate.network:
        height_m = requirements.weather_height_m if requirements else None
        sources = WeatherSources.of(network, *towers.lonlat, sun.table["ground_m"].to_numpy(), height_m)
        parts.append(sources.columns)
    table = tower_table(towers, parts, sun.flags | (sources.flags if sources else {}))
    spans = span_table(towers, table)
    lines = line_table(plan, survey, table, spans, sizing)
    devices = device_table(table) if requirements else None
    order = order_table(table, sizing) if sizing and plan.records else None
    part_of(progress, 0, 1)(1)
    return StudyResults(plan, survey, sizing, table, spans, lines, sources, devices, order)
