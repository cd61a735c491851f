"""Small parts of a raster that stand for the whole in quick checks."""

import numpy as np

from solargis._core.arrays import Floats, Singles
from solargis._core.grid import Grid, Window

type Patches = list[tuple[Window, Singles]]  # windows of a tile, with their heights


def middle_of(window: Window, margin: int) -> Window:
    """Return the middle cell of a window, and as many of `margin` cells around it as lie in the window."""
    cell = Window(window.row + window.height // 2, window.col + window.width // 2, 1, 1)
    return cell.pad(margin).overlap(window) or window


def middle_xy(grid: Grid) -> tuple[float, float]:
    """Return the middle of a grid in its own CRS."""
    west, south, east, north = grid.bounds
    return (west + east) / 2, (south + north) / 2


def shared_with(grid: Grid, other: Grid) -> Window | None:
    """Return the cells of a grid that another one covers."""
    cover = grid.cover(other)
    return cover and cover.overlap(grid.window)


def patches_at(grid: Grid, lon: Floats, lat: Floats, count: int = 5, side: int = 128) -> list[Grid]:
    """Return squares of a grid, `side` cells across, around about `count` of some points."""
    step = max(1, len(lon) // count)
    cols, rows = np.floor(grid.locate(lon[::step], lat[::step])).astype(int).tolist()
    return [grid.cut(Window(row, col, 1, 1).pad(side // 2)) for row, col in zip(rows, cols, strict=True)]


def spread_over(grid: Grid, count: int) -> tuple[Floats, Floats]:
    """Return the longitudes and latitudes of `count` by `count` points, from edge to edge of a grid."""
    col, row = grid.mesh(count)
    return grid.lonlat(col.clip(0.5, grid.width - 0.5), row.clip(0.5, grid.height - 0.5))
