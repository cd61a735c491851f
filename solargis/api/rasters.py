"""Insolation maps and terrain layers: lazy in memory, or written to files."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from solargis.api.public import public
from solargis.maps.jobs import map_job, terrain_job
from solargis.options.commands import LazyLayers, LazyMap, MapRun, TerrainRun
from solargis.options.study_file import study_text
from solargis.outputs.chunks import BandSummary
from solargis.outputs.geotiff import raster_names
from solargis.outputs.raster_files import is_cube, write_job

if TYPE_CHECKING:
    import xarray as xr

_TERRAIN_LAYERS = ("slope", "aspect", "horizon", "sky_view")


@dataclass(frozen=True)
class Written:
    """The rasters of a run with their bands, and what sky they rest on (empty for terrain)."""

    files: dict[Path, list[BandSummary]]
    sky: str = ""


@public(LazyMap)
def insolation(options: LazyMap) -> xr.Dataset:
    """Return an insolation map, lazily.

    Returns
    -------
    xarray.Dataset
        A dask-backed variable (period, y, x) for each quantity, NaN where there is no result, with its
        unit in ``attrs["units"]``. Along ``period`` lie ``time``, ``time_bounds`` and ``month``; for hours,
        ``time`` is UTC and ``hour`` the reading of the zone's clock. A searched surface adds
        ``tilt`` and ``azimuth`` (y, x). [degrees]

    Examples
    --------
    >>> months = solargis.insolation("sample_data/dem", period=2025, by="month", surface=(35, 180), reach=5)
    >>> months["global"].groupby("time.season").sum().sizes["season"]
    4
    """
    from solargis.engine.lazy import as_dataset

    return as_dataset(map_job(options))


@public(LazyLayers)
def terrain_layers(options: LazyLayers) -> xr.Dataset:
    """Return the slope, aspect, sky view and horizon angles, lazily.

    Returns
    -------
    xarray.Dataset
        ``slope``, ``aspect``, ``sky_view`` (y, x) and ``horizon`` (azimuth, y, x). Azimuths run clockwise
        from true north. Flat ground has no aspect, and a ray that meets no terrain no horizon. [degrees]

    Examples
    --------
    >>> solargis.terrain_layers("sample_data/dem", azimuths=4, reach=5)["azimuth"].values.tolist()
    [0.0, 90.0, 180.0, 270.0]
    """
    from solargis.engine.lazy import as_dataset

    return as_dataset(terrain_job(options))


@public(MapRun)
def write_map(options: MapRun) -> Written:
    """Write an insolation map as a cloud-optimised GeoTIFF, with a QGIS style and a study file.

    An `output` that ends in ``.nc`` or ``.zarr`` is a cube instead, with a variable (time, y, x) for each
    quantity.

    Returns
    -------
    Written

    Examples
    --------
    >>> written = solargis.write_map("sample_data/dem", "december.tif", period="2025-12", reach=5)
    >>> [band.unit for bands in written.files.values() for band in bands]
    ['kWh/m2']
    """
    path = Path(options.output).expanduser()
    # A wrong ending is refused before the DEM is indexed. A cube may stand beside a GeoTIFF of its name.
    stem = path.name if is_cube(path.name) else Path(raster_names(path.name)[0]).stem
    if options.fetch:
        from solargis.fetch.plan import with_downloads

        options = with_downloads(options)
    job = map_job(options)
    study = (f"{stem}.study.toml", study_text("map", options, path.parent, path.name))
    files = write_job(job, path.parent, {path.name: list(range(len(job.bands)))}, study, options)
    return Written(files, job.model.describe())


@public(TerrainRun)
def write_terrain(options: TerrainRun) -> Written:
    """Write the slope, aspect, sky view and horizon angles into a folder, as one GeoTIFF each.

    Returns
    -------
    Written

    Examples
    --------
    >>> [path.name for path in solargis.write_terrain("sample_data/dem", "terrain", reach=5).files]
    ['slope.tif', 'aspect.tif', 'horizon.tif', 'sky_view.tif']
    """
    job = terrain_job(options)
    bands = {
        f"{layer}.tif": [i for i, band in enumerate(job.bands) if band.quantity == layer]
        for layer in _TERRAIN_LAYERS
    }
    folder = Path(options.output).expanduser()
    return Written(
        write_job(job, folder, bands, ("study.toml", study_text("terrain", options, folder)), options)
    )
