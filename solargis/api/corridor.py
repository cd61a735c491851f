"""The corridor study: each tower's sun and kit, as tables and as a folder."""

from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import pandas as pd

from solargis.api.public import public
from solargis.corridor.plan import plan_study
from solargis.corridor.study import run_study
from solargis.corridor.variants import plan_variants, with_variants
from solargis.errors import noting_warnings
from solargis.options.commands import CorridorRun
from solargis.outputs.study_folder import write_study
from solargis.outputs.summary import answer


@dataclass(frozen=True, repr=False)
class CorridorStudy:
    """The result of `corridor_study`. The columns are described in docs/reference/columns.md.

    Attributes
    ----------
    devices
        The answer for a load: each tower that gets a device, with its kit and mounting; None without a load.
    towers, spans
        Points and lines in WGS 84.
    skylines
        The elevation of the horizon at each azimuth of each tower. [degrees]
    lines
        A row for each line, with alternatives in rank.
    profile, segments, stretches
        The ground along the lines, whatever their towers: as points a cell apart, for each kilometre, and
        where it is dark or was not studied.
    spots
        For each dark tower, the nearest place within `buffer` that is not dark.
    summary
        The answer in a few sentences, one a line.
    files
        What was written.
    order
        The advised kits, with the number of towers for each; None without a load and hourly weather.
    variants
        The order of the study and of each variant; None without `variants`.
    """

    towers: gpd.GeoDataFrame
    spans: gpd.GeoDataFrame
    skylines: pd.DataFrame
    lines: pd.DataFrame
    summary: str
    files: tuple[Path, ...]
    order: pd.DataFrame | None = None
    devices: gpd.GeoDataFrame | None = None
    profile: gpd.GeoDataFrame = field(default_factory=gpd.GeoDataFrame)
    segments: gpd.GeoDataFrame = field(default_factory=gpd.GeoDataFrame)
    stretches: gpd.GeoDataFrame = field(default_factory=gpd.GeoDataFrame)
    spots: gpd.GeoDataFrame = field(default_factory=gpd.GeoDataFrame)
    variants: pd.DataFrame | None = None

    def __repr__(self) -> str:
        return f"<CorridorStudy of {len(self.towers):,} towers>"


@public(CorridorRun)
def corridor_study(options: CorridorRun) -> CorridorStudy:
    """Find each tower's sun, its best mounting, and the kit that lasts the winter.

    Without `output`, nothing is written and no raster is computed.

    Returns
    -------
    CorridorStudy

    Examples
    --------
    >>> study = solargis.corridor_study("sample_data/dem", "sample_data/line.geojson", height=12, reach=5)
    >>> len(study.towers), study.towers.crs.to_epsg()
    (66, 4326)
    """
    notes: list[str] = []
    with noting_warnings(notes):
        if options.fetch:
            from solargis.fetch.plan import with_downloads

            options = with_downloads(options)
        study_area, plan = plan_study(options)
        variants = plan_variants(plan, options)
    files: tuple[Path, ...] = ()
    if options.output is None:
        with noting_warnings(notes):
            results = run_study(plan, options.workers, options.progress, options.scheduler)
        results = with_variants(results, variants, options, notes)
    else:
        results, files = write_study(study_area, plan, variants, options, notes)
    return CorridorStudy(
        towers=results.towers,
        spans=results.spans,
        skylines=results.skylines,
        lines=results.lines,
        summary="\n".join(answer(results)),
        files=files,
        order=results.order,
        devices=results.devices,
        profile=results.profile,
        segments=results.segments,
        stretches=results.stretches,
        spots=results.spots,
        variants=results.variants,
    )
