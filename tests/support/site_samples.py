"""Small DEMs around a place, and the map's value there."""

import numpy as np
import rasterio
from affine import Affine

import solargis

CELL_M = 30.0


def dem_at(folder, lat, lon, heights=None):
    """Write heights, by default flat at 0, with the place at the centre of the middle cell."""
    heights = np.zeros((9, 9)) if heights is None else heights
    rows, cols = heights.shape
    path = folder / "dem.tif"
    with rasterio.open(
        path,
        "w",
        "GTiff",
        cols,
        rows,
        1,
        dtype="float32",
        nodata=np.nan,
        crs=f"+proj=aeqd +lat_0={lat} +lon_0={lon} +datum=WGS84",
        transform=Affine(CELL_M, 0, -cols * CELL_M / 2, 0, -CELL_M, rows * CELL_M / 2),
    ) as file:
        file.write(heights.astype("float32"), 1)
    return path


def map_centre(dem, **options):
    """Return each quantity of the map by period, at the middle cell."""
    maps = solargis.insolation(dem, **{"reach": 0.06} | options).compute()
    return {name: band.values[..., band.shape[-2] // 2, band.shape[-1] // 2] for name, band in maps.items()}
