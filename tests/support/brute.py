"""The slow, plain way: geodesic rays in small steps, and a loop over time with pvlib. No solargis code."""

import numpy as np
import pandas as pd
import pvlib
import rasterio
from pyproj import Geod, Transformer
from scipy.ndimage import map_coordinates

GEOD = Geod(ellps="WGS84")
RADIUS_M = 6_371_000 / (1 - 0.13)


class Terrain:
    def __init__(self, path):
        with rasterio.open(path) as raster:
            self.z = raster.read(1, masked=True).astype(float).filled(np.nan)
            self.transform, crs = raster.transform, raster.crs
        self._to_degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        self._to_map = Transformer.from_crs("EPSG:4326", crs, always_xy=True)

    def lonlat(self, row, col):
        return self._to_degrees.transform(*(self.transform @ (col + 0.5, row + 0.5)))

    def skyline(self, row, col, azimuths, height_m=0.0, reach_m=50_000.0, steps=4):
        """Degrees, over the bilinear surface from one cell away, in so many steps a cell."""
        lon, lat = self.lonlat(row, col)
        cell_m = min(GEOD.inv(lon, lat, *self.lonlat(row + i, col + 1 - i))[2] for i in (0, 1))
        reach_m = min(reach_m, 2.5 * cell_m * np.hypot(*self.z.shape))
        distance = np.arange(cell_m, reach_m, cell_m / steps)
        # A geodesic is so nearly straight on the grid that 40 exact points fix it.
        knots, azimuth = np.meshgrid(np.linspace(0, reach_m, 40), np.asarray(azimuths, float))
        far = GEOD.fwd(np.full(knots.shape, lon), np.full(knots.shape, lat), azimuth, knots)
        cols, rows = ~self.transform @ self._to_map.transform(*far[:2])
        path = [[np.interp(distance, knots[0], line - 0.5) for line in axis] for axis in (rows, cols)]
        z = map_coordinates(self.z, path, order=1, cval=np.nan)
        tangent = (z - self.z[row, col] - height_m) / distance - distance / (2 * RADIUS_M)
        return np.degrees(np.arctan(np.fmax.reduce(tangent, axis=1, initial=-np.inf)))


def sun_through(first, last, lat, lon, minutes):
    """pvlib's sun at the middle of each step of local mean solar days, while it is up."""
    start = pd.Timestamp(first, tz="UTC") - pd.Timedelta(hours=lon / 15)
    steps = ((pd.Timestamp(last) - pd.Timestamp(first)).days + 1) * 1440 // minutes
    times = pd.date_range(start + pd.Timedelta(minutes=minutes / 2), periods=steps, freq=f"{minutes}min")
    sun = pvlib.solarposition.get_solarposition(times, lat, lon)
    return sun[sun.apparent_elevation > 0]


def vector(elevation, azimuth):
    up, turn = np.broadcast_arrays(np.radians(elevation), np.radians(azimuth))
    return np.stack([np.cos(up) * np.sin(turn), np.cos(up) * np.cos(turn), np.sin(up)], axis=-1)


def above(skyline, elevation, azimuth):
    """Whether directions clear a skyline given at even steps from north."""
    steps = np.arange(len(skyline)) * 360 / len(skyline)
    return np.asarray(elevation) > np.interp(azimuth, steps, skyline, period=360)


def sunshine_hours(sun, minutes, skyline, normal):
    facing = vector(sun.apparent_elevation, sun.azimuth) @ normal > 0
    return (facing & above(skyline, sun.apparent_elevation, sun.azimuth)).sum() * minutes / 60
