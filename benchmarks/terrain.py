"""Generated terrain for the benchmarks: seeded, rugged, and written strip by strip."""

from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import from_origin
from scipy.ndimage import map_coordinates, spline_filter

CRS = "EPSG:32632"
WEST, NORTH = 300_000.0, 5_200_000.0
_PERIOD = 257  # lattice points before an octave repeats


def heights(x_m: np.ndarray, y_m: np.ndarray, finest_m: float) -> np.ndarray:
    """Return ridged noise on the grid of two axes: the same landscape at any cell size. [m]"""
    total = np.full((len(y_m), len(x_m)), 600, np.float32)
    wavelength, octave = 9000.0, 0
    while wavelength > 2.5 * finest_m:
        lattice = spline_filter(
            np.random.default_rng(octave).uniform(-1, 1, (_PERIOD, _PERIOD)), mode="grid-wrap"
        )
        # Smooth values on a lattice four times finer, then straight lines between them, one axis at a time.
        axes = [np.asarray(axis) / wavelength * 4 for axis in (y_m, x_m)]
        knots = [np.arange(np.floor(axis.min()), np.floor(axis.max()) + 2) for axis in axes]
        mesh = np.meshgrid(knots[0] / 4, knots[1] / 4, indexing="ij")
        values = map_coordinates(lattice, mesh, mode="grid-wrap", prefilter=False).astype(np.float32)
        for axis, knot in zip(axes, knots, strict=True):
            index, share = np.divmod(axis - knot[0], 1)
            index, share = index.astype(int), share.astype(np.float32)[:, None]
            values = (values[index] * (1 - share) + values[index + 1] * share).T
        total += np.float32(0.13 * wavelength) * (1 - np.abs(values))
        wavelength, octave = wavelength / 2.6, octave + 1
    return total


def write(
    path: Path,
    height: int,
    width: int,
    cell_m: float,
    west: float = WEST,
    north: float = NORTH,
    strip_m: float = 0,
) -> Path:
    """Write a tiled, compressed GeoTIFF unless it exists. With `strip_m`, only the diagonal has heights."""
    if path.exists():
        return path
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".draft")
    with rasterio.open(
        draft,
        "w",
        driver="GTiff",
        height=height,
        width=width,
        count=1,
        dtype="float32",
        crs=CRS,
        nodata=-9999,
        transform=from_origin(west, north, cell_m, cell_m),
        tiled=True,
        compress="deflate",
        zlevel=1,
        predictor=3,
        sparse_ok=True,
    ) as raster:
        for top in range(0, height, 256):
            rows = np.arange(top, min(top + 256, height))
            half = strip_m / cell_m / 2**0.5
            cols = (
                np.arange(max(0, int(top - half)), min(width, int(top + 256 + half)))
                if strip_m
                else np.arange(width)
            )
            values = heights(west + (cols + 0.5) * cell_m, north - (rows + 0.5) * cell_m, cell_m)
            if strip_m:
                values[np.abs(rows[:, None] - cols) > half] = -9999
            raster.write(values.round(2), 1, window=((rows[0], rows[-1] + 1), (cols[0], cols[-1] + 1)))
    return draft.replace(path)


def mosaic(folder: Path, cells: float, tiles: int, cell_m: float = 30.0) -> Path:
    """Write a square of about so many cells, as `tiles` x `tiles` files."""
    side = round(cells**0.5 / tiles)
    for row in range(tiles):
        for col in range(tiles):
            write(
                folder / f"tile_{row}_{col}.tif",
                side,
                side,
                cell_m,
                WEST + col * side * cell_m,
                NORTH - row * side * cell_m,
            )
    return folder


def woods(path: Path, dem: Path, cell_m: float = 10.0) -> Path:
    """Write trees of up to 25 m over half of a DEM in metres, on a grid of their own."""
    with rasterio.open(dem) as raster:
        (west, south, east, north), crs = raster.bounds, raster.crs
    noise = heights(np.arange(west, east, cell_m), np.arange(north, south, -cell_m), 200)
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=len(noise),
        width=noise.shape[1],
        count=1,
        dtype="uint8",
        crs=crs,
        transform=from_origin(west, north, cell_m, cell_m),
        tiled=True,
        compress="deflate",
    ) as raster:
        raster.write(np.clip(noise - np.median(noise), 0, 25).astype(np.uint8), 1)
    return path
