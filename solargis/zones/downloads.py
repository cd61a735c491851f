"""What a zone study downloads: what a map of the polygons' box would."""

from solargis._core.cache import cache_folder
from solargis._core.grid import WGS84
from solargis.fetch.plan import with_downloads
from solargis.inputs.polygons import read_polygons
from solargis.options.area import table_options
from solargis.options.commands import MapRun
from solargis.options.fetch import Fetching
from solargis.options.zones import ZoneRun


def with_zone_downloads(options: ZoneRun) -> ZoneRun:
    """Fetch what a run lacks, and return the options of the same run on the files."""
    table = table_options(options)
    features = read_polygons(options.zones, options.layer, options.where, options.zones_crs, table)
    bounds = options.bounds or tuple(features.to_crs(WGS84).total_bounds)
    output = options.output or cache_folder() / "zones"  # the downloads are kept beside it
    fetched = with_downloads(MapRun.like(options, layer=None, where=None, bounds=bounds, output=output))
    inputs = {name: fetched.stated.get(name) for name in ("dem", "far_dem", "canopy", "weather", "progress")}
    return ZoneRun.like(options, **dict.fromkeys(Fetching.declared) | inputs)
