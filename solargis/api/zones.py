"""The zone study: irradiation and yield for each polygon."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd

from solargis.api.public import public
from solargis.options.zones import ZoneRun
from solargis.outputs.zone_files import write_zones, zone_summary
from solargis.zones.study import plan_zones, sum_zones, zone_table


@dataclass(frozen=True, repr=False)
class ZoneStudy:
    """The result of `zone_study`.

    Attributes
    ----------
    zones
        Your features in their own order and CRS, with your columns and those of docs/reference/columns.md.
    summary
        The ranges of the results, and the sky that they rest on.
    files
        What was written.
    """

    zones: gpd.GeoDataFrame
    summary: str
    files: tuple[Path, ...]

    def __repr__(self) -> str:
        return f"<ZoneStudy of {len(self.zones):,} polygons>"


@public(ZoneRun)
def zone_study(options: ZoneRun) -> ZoneStudy:
    """Find the irradiation or the yield of each polygon, such as a roof or a field, and of its usable part.

    Only the cells that the polygons touch are computed. Without `output`, nothing is written.

    Returns
    -------
    ZoneStudy

    Examples
    --------
    >>> town, roofs = "sample_data/invented_town.tif", "sample_data/invented_roofs.geojson"
    >>> study = solargis.zone_study(town, roofs, inset=1.5, reach=0.2)
    >>> bool((study.zones["usable_area_m2"] < study.zones["sloping_area_m2"]).all())
    True
    """
    if options.fetch:
        from solargis.zones.downloads import with_zone_downloads

        options = with_zone_downloads(options)
    plan = plan_zones(options)
    files: tuple[Path, ...] = ()
    if options.output is None:
        table, columns = zone_table(plan, sum_zones(plan, options))
    else:
        table, columns, files = write_zones(plan, options)
    return ZoneStudy(table, zone_summary(plan, table, columns), files)
