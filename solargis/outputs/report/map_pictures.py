"""The report's map: the study's rasters as pictures, on a plane in kilometres with north up."""

import base64
import io
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from pyproj import Proj
from rasterio.warp import Resampling, reproject

from solargis._core.arrays import Singles
from solargis._core.grid import Grid

_PIXELS = 2000  # along the longer side, at most
_RAMP = "inferno"


def map_pictures(folder: Path, plane: Proj) -> dict[str, Any]:
    """Return the hillshade and the worst month as data URLs, with their box [km] and the colour ramp."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    shade, shade_box = _on_plane(folder / "hillshade.tif", plane, Resampling.bilinear)
    worst, worst_box = _on_plane(folder / "monthly.tif", plane, Resampling.nearest)
    known = worst[np.isfinite(worst)]
    high = max(float(np.percentile(known, 99)) if len(known) else 0, 0.1)
    ramp = colormaps[_RAMP]
    # Pale, so that the towers stand out; white where there is no terrain.
    grey = np.nan_to_num(70 + shade * 0.72, nan=255).astype(np.uint8)
    return {
        "shade": {"source": _encoded(np.dstack([grey] * 3), "jpeg"), "box": shade_box},
        "worst": {"source": _encoded(ramp(worst / high, bytes=True), "png"), "box": worst_box},
        "brightest": high,
        "colours": [[step, to_hex(ramp(step))] for step in np.linspace(0, 1, 11).tolist()],
    }


def _on_plane(path: Path, plane: Proj, resampling: Resampling) -> tuple[Singles, list[float]]:
    """Return the least of a raster's bands, NaN without data, and its west, south, east and north. [km]"""
    with rasterio.Env(GDAL_CACHEMAX=32 * 2**20), rasterio.open(path) as raster:
        shrink = max(1.0, max(raster.shape) / _PIXELS)
        rows, cols = (max(1, round(side / shrink)) for side in raster.shape)
        values = np.full((rows, cols), np.nan, np.float32)
        for band in raster.indexes:  # one by one: twelve at once would be the study's peak of memory
            read = raster.read(band, out_shape=(rows, cols), resampling=resampling)
            np.fmin(values, read, out=values, where=read != raster.nodata)
        a, b, c, d, e, f = raster.transform[:6]
        wide, tall = raster.width / cols, raster.height / rows
        transform, crs = Affine(a * wide, b * tall, c, d * wide, e * tall, f), raster.crs.to_wkt()
    grid = Grid(width=cols, height=rows, transform=transform, crs=crs)
    x, y = plane(*grid.lonlat(*grid.mesh()))
    # Finer than the cells, so that a small raster keeps crisp edges.
    pixel = max(np.ptp(x), np.ptp(y)) / min(_PIXELS, 4 * max(rows, cols))
    picture = np.full([int(np.ceil(np.ptp(axis) / pixel)) for axis in (y, x)], np.nan, np.float32)
    source = {"src_transform": transform, "src_crs": crs, "src_nodata": np.nan}
    target = {"dst_transform": Affine(pixel, 0, x.min(), 0, -pixel, y.max()), "dst_crs": plane.crs.to_wkt()}
    reproject(values, picture, resampling=resampling, **source, **target)
    box = (x.min(), y.max() - len(picture) * pixel, x.min() + picture.shape[1] * pixel, y.max())
    return picture, [float(side) / 1000 for side in box]


def _encoded(pixels: np.ndarray, form: str) -> str:
    from matplotlib.image import imsave

    buffer = io.BytesIO()
    imsave(
        buffer, pixels, format=form, pil_kwargs={"compress_level": 3} if form == "png" else {"quality": 80}
    )
    return data_url(buffer.getvalue(), form)


def data_url(picture: bytes, form: str = "png") -> str:
    return f"data:image/{form};base64,{base64.b64encode(picture).decode()}"
