"""A hillshade to lie under a study: a picture of bounded size, lit from true north-west."""

from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import NDArray

from solargis._core.arrays import Floats, Singles
from solargis._core.grid import Grid, Window
from solargis._version import __version__
from solargis.engine.dem_pyramid import DemPyramid
from solargis.outputs.cog import keep_crs
from solargis.terrain.slope import horn_gradient

MAX_CELLS = 6_000_000  # of the picture
MAX_TILES = 100  # of terrain; over this, only those near the route are read
_TILE_LEVEL = 9
_TILE = 2**_TILE_LEVEL  # fine cells a side, as the DEM's pyramid reads them
_DEEPEST_LEVEL = 4  # coarser tiles of the pyramid span more terrain than was asked for
_BLOCK = 128  # cells a side that share one map to true metres
_FORMAT = {"dtype": "uint8", "nodata": 0, "compress": "deflate", "level": 1, "overview_resampling": "average"}
_LIGHT = (-0.5, 0.5, 0.5**0.5)  # east, north, up: azimuth 315, elevation 45


def write_hillshade(path: Path, pyramid: DemPyramid, window: Window, route: Floats) -> None:
    """Write a COG of `window` and its surroundings, from 1 (unlit) to 255, with 0 for no terrain.

    `route` is [n, 2] as (column, row), with points under a tile apart.
    """
    box = window.pad(max(64, max(window.shape) // 3)).overlap(pyramid.grid.window) or window
    level = 0
    while level < _TILE_LEVEL and box.height * box.width > MAX_CELLS * 4**level:
        level += 1
    picture = box.coarser(2**level)
    grid = pyramid.grid.coarser(2**level).cut(picture)
    shade = _shade(_heights(pyramid, level, picture.pad(1), _tiles(box, route)), grid)
    # Made in memory, because GDAL may not report a failure to write when it closes a file.
    with rasterio.MemoryFile() as memory:
        with memory.open("COG", grid.width, grid.height, 1, grid.crs, grid.transform, **_FORMAT) as raster:
            raster.write(shade, 1)
            raster.set_band_description(1, "hillshade")
            raster.update_tags(SOLARGIS_VERSION=__version__)
        keep_crs(memory, path)
        path.write_bytes(memory.getbuffer())


def _tiles(box: Window, route: Floats) -> set[tuple[int, int]]:
    """Return the tiles that the route needs, and as many rings around them as the limit allows."""
    whole = box.coarser(_TILE)
    if whole.height * whole.width <= MAX_TILES:
        return set(whole.cells())

    def inside(row: int, col: int) -> bool:
        return 0 <= row - whole.row < whole.height and 0 <= col - whole.col < whole.width

    corners = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) * (_TILE // 2)
    near = np.unique(((route[:, None] + corners) // _TILE).reshape(-1, 2).astype(np.int64), axis=0)
    tiles = {(row, col) for col, row in near.tolist() if inside(row, col)}
    while True:
        wider = {cell for tile in tiles for cell in Window(*tile, 1, 1).pad(1).cells() if inside(*cell)}
        if not len(tiles) < len(wider) <= MAX_TILES:
            return tiles
        tiles = wider


def _heights(pyramid: DemPyramid, level: int, window: Window, tiles: set[tuple[int, int]]) -> Singles:
    heights = np.full(window.shape, np.nan, np.float32)
    base, size = min(level, _DEEPEST_LEVEL), _TILE >> level
    for row, col in sorted(tiles):
        place, source = Window(row, col, 1, 1).finer(size), Window(row, col, 1, 1).finer(_TILE >> base)
        if part := place.overlap(window):
            tile = pyramid.heights(base, source, source)
            if level > base:
                tile = tile.reshape(size, -1, size, 2 ** (level - base)).mean(axis=(1, 3))
            heights[part.within(window)] = tile[part.within(place)]
    return heights


def _shade(padded: Singles, grid: Grid) -> NDArray[np.uint8]:
    gradient, shade = horn_gradient(padded), np.zeros(grid.window.shape, np.uint8)
    places = (Window(*cell, 1, 1).finer(_BLOCK) for cell in grid.window.coarser(_BLOCK).cells())
    blocks = [block for place in places if (block := place.overlap(grid.window))]
    row, col, height, width = np.array(blocks).T
    per_metre = np.linalg.inv(grid.frames(col + width / 2, row + height / 2).metres).astype(np.float32)
    for block, matrix in zip(blocks, per_metre, strict=True):
        cells = block.within(grid.window)
        per_col, per_row = gradient[0][cells], gradient[1][cells]
        east, north = (matrix[0, axis] * per_col + matrix[1, axis] * per_row for axis in (0, 1))
        cosine = (_LIGHT[2] - _LIGHT[0] * east - _LIGHT[1] * north) / np.sqrt(1 + east**2 + north**2)
        shade[cells] = np.where(np.isnan(cosine), 0, 1.5 + 254 * np.maximum(cosine, 0))
    return shade
