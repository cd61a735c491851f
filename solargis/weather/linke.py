"""A user's raster of Linke turbidity, averaged over the cells of the built-in climatology."""

import numpy as np
from affine import Affine
from scipy.ndimage import distance_transform_edt

from solargis._core.grid import WGS84, Grid
from solargis._core.region import Region
from solargis.errors import InputError, warn
from solargis.inputs.dem.monthly import monthly_rasters
from solargis.sky.linke import CELLS_PER_DEGREE, LinkeMap

_OPTION = "`sky_option` linke"
_MARGIN = 0.6  # degrees; the farthest that a node of the sky tables lies from a cell
_SAMPLES = 1000  # a side, at most
_UNEVEN = 0.25  # of turbidity, which is about 1 % of the global irradiance
_LEAST, _MOST = 0.5, 15.0


def read_linke(path: str, crs: str | None, region: Region) -> LinkeMap:
    """Return a raster of one band or twelve around a region. `crs` serves a file that states none."""
    rasters = monthly_rasters(path, crs, _OPTION)
    own = rasters[0].grid()
    grid = _sampling_grid(own, region)
    covered = rasters[0].covers(region.longitude, region.latitude)
    values = np.array([raster.read(grid) for raster in rasters]) if grid else np.empty(0)
    if grid is None or not np.isfinite(values).any(axis=(1, 2)).all():
        raise InputError(f"{_OPTION}={path} has no value near the run. Check that the two belong together.")
    if (odd := (values < _LEAST) | (values > _MOST)).any():
        raise InputError(
            f"{_OPTION}={path} has values such as {values[odd][0]:g}, but a Linke turbidity runs from 1 to "
            "15. Divide scaled integers first (SoDa's by 20), and declare its nodata value."
        )
    longitude, latitude = grid.xy(np.arange(grid.width) + 0.5, np.arange(grid.height) + 0.5)
    north, east = (np.floor(axis * CELLS_PER_DEGREE).astype(np.int64) for axis in (latitude, longitude))
    shape = np.ptp(north) + 1, np.ptp(east) + 1
    cell = (north - north.min())[:, None] * shape[1] + east - east.min()
    months, spread = [], 0.0
    for band in values:
        known = np.isfinite(band)
        count, total = (np.bincount(cell[known], w, np.prod(shape)) for w in (None, band[known]))
        mean = total / np.maximum(count, 1)
        spread = max(spread, float(np.sqrt(np.mean((band[known] - mean[cell[known]]) ** 2))))
        nearest = distance_transform_edt(
            count.reshape(shape) == 0, return_distances=False, return_indices=True
        )
        months.append(mean.reshape(shape)[tuple(nearest)])
    if not covered.all():
        warn(f"{_OPTION}={path} covers only a part of the area. The rest takes its nearest value.")
    if spread > _UNEVEN:
        warn(
            f"{_OPTION}={path} counts only as its mean over cells of 5 arc minutes (about 9 km), within "
            f"which it varies by {spread:.1f}."
        )
    return LinkeMap(int(north.min()), int(east.min()), np.stack(months * (12 // len(months)), axis=-1))


def _sampling_grid(own: Grid, region: Region) -> Grid | None:
    """Return a fine grid in degrees over what a raster holds of a region's surroundings."""
    west, south, east, north = own.extent
    margin = _MARGIN + region.margin_km / 111
    stretch = 1 / max(np.cos(np.radians(np.abs(region.latitude).max())), 0.05)
    south, north = max(south, region.latitude.min() - margin), min(north, region.latitude.max() + margin)
    middle = (west + east) / 2
    longitude = (region.longitude - middle + 180) % 360 - 180 + middle
    west, east = max(west, longitude.min() - margin * stretch), min(east, longitude.max() + margin * stretch)
    if west >= east or south >= north:
        return None
    # Samples divide the climatology's cells evenly, and are about as fine as the raster's own.
    parts = np.ceil(111_000 / CELLS_PER_DEGREE / min(own.cell_m))
    parts = max(min(max(parts, 4), _SAMPLES // (max(east - west, north - south) * CELLS_PER_DEGREE)), 1)
    step = 1 / (CELLS_PER_DEGREE * parts)
    left, top = np.floor(west / step), np.ceil(north / step)
    width, height = int(np.ceil(east / step) - left), int(top - np.floor(south / step))
    return Grid(height, width, Affine(step, 0, left * step, 0, -step, top * step), WGS84)
