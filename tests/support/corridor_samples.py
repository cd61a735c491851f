"""Small terrains, tower lists and weather for the corridor's tests."""

import numpy as np
import pandas as pd
import pvlib
import rasterio
import shapely
from affine import Affine
from pyproj import Geod

import solargis

CELLS, CELL = 61, 0.001  # degrees
EARTH = Geod(ellps="WGS84")
MIDDLE = shapely.Point(8, 45)


def write_dem(path, heights=0.0, lat=45.0, lon=8.0):
    """Write 61 x 61 cells, the middle one centred on `lat` and `lon`."""
    transform = Affine(CELL, 0, lon - CELL * CELLS / 2, 0, -CELL, lat + CELL * CELLS / 2)
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=CELLS,
        height=CELLS,
        count=1,
        dtype="float32",
        crs="EPSG:4326",
        transform=transform,
        nodata=-9999,
    ) as raster:
        raster.write(np.broadcast_to(np.float32(heights), (CELLS, CELLS)), 1)
    return path


def ridge(height_m=400.0):
    """Flat ground with a ridge from west to east, 5 cells (556 m) south of the middle."""
    heights = np.zeros((CELLS, CELLS))
    heights[35:37] = height_m
    return heights


def write_towers(path, **columns):
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def weather(years=(2021,), lat=45.0, lon=8.0, celsius=25.0):
    """Hours of steady hazy sunshine, stamped at their middle in UTC."""
    times = pd.date_range(f"{years[0]}-01-01 00:30", f"{years[-1]}-12-31 23:30", freq="h", tz="UTC")
    zenith = pvlib.solarposition.get_solarposition(times, lat, lon, method="ephemeris")["apparent_zenith"]
    up = np.maximum(np.cos(np.radians(zenith)), 0)
    return pd.DataFrame({"ghi": 700 * up, "dhi": 200 * up, "temp_air": celsius})


def study(dem, route, output=None, **options):
    return solargis.corridor_study(dem, route, output, **{"reach": 2, **options})
