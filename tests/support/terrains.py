"""Small DEMs for the tests, and ways to run the product on them."""

import warnings

import numpy as np
import rasterio
from click.testing import CliRunner
from pyproj import Transformer
from rasterio.transform import from_origin
from scipy.ndimage import gaussian_filter

import solargis
from solargis.cli.main import cli


def local_crs(lat, lon):
    """A projection that is true to scale and north at a place."""
    return f"+proj=aeqd +lat_0={lat} +lon_0={lon} +datum=WGS84 +units=m"


def write(path, heights, transform, crs, *, nodata=None, unit=None, dtype="float32", **profile):
    bands = np.asarray(heights).reshape(-1, *np.shape(heights)[-2:])
    path.parent.mkdir(parents=True, exist_ok=True)
    with rasterio.open(
        path,
        "w",
        **{"driver": "GTiff", **profile},
        count=len(bands),
        height=bands.shape[1],
        width=bands.shape[2],
        dtype=dtype,
        transform=transform,
        crs=crs,
        nodata=nodata,
    ) as raster:
        raster.write(bands.astype(dtype))
        if unit:
            raster.units = (unit,)
    return path


def local(path, shape, cell_m=30.0, *, size=(41, 41), lat=47.0, lon=8.0, **options):
    """Write `shape(east, north)` or an array, with the middle of the raster at a place."""
    if callable(shape):
        rows, cols = np.indices(size)
        shape = shape((cols - (size[1] - 1) / 2) * cell_m, ((size[0] - 1) / 2 - rows) * cell_m) + np.zeros(
            size
        )
    corner = from_origin(-shape.shape[1] * cell_m / 2, shape.shape[0] * cell_m / 2, cell_m, cell_m)
    return write(path, shape, corner, local_crs(lat, lon), **options)


def flat(path, height_m=0.0, **options):
    return local(path, lambda east, north: height_m, size=(5, 5), **options)


def stored_in(path, shape, lat, lon, crs, cell, size, *, z_unit_m=1.0, **options):
    """Write `shape(east, north)` on a grid of any CRS whose middle cell is at the place."""
    x, y = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(lon, lat)
    transform = from_origin(x - cell[0] * size[1] / 2, y + cell[1] * size[0] / 2, *cell)
    rows, cols = np.indices(size) + 0.5
    east, north = Transformer.from_crs(crs, local_crs(lat, lon), always_xy=True).transform(
        *(transform @ (cols, rows))
    )
    return write(path, shape(east, north) / z_unit_m, transform, crs, **options)


def rugged(size, seed=0, relief_m=250.0):
    noise = np.random.default_rng(seed).normal(size=size)
    hills = sum(sigma**2 * gaussian_filter(noise, sigma, mode="wrap") for sigma in (2, 5, 12))
    return 1000 + hills * relief_m / 2 / hills.std()


def quietly(function, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", solargis.SolargisWarning)
        return function(*args, **options)


def light(dem, **options):
    """The variables of `solargis.insolation` as arrays."""
    return {
        name: array.values
        for name, array in quietly(lambda: solargis.insolation(dem, **options).compute()).items()
    }


def layers(dem, **options):
    return {
        name: array.values
        for name, array in quietly(lambda: solargis.terrain_layers(dem, **options).compute()).items()
    }


def middle(array):
    return np.squeeze(array[..., array.shape[-2] // 2, array.shape[-1] // 2])


def run(*arguments):
    return CliRunner().invoke(cli, [str(argument) for argument in arguments], catch_exceptions=False)


def read(path):
    with rasterio.open(path) as raster:
        return raster.read()
