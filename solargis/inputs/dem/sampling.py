"""Small parts of a raster that stand for the whole in quick checks."""

from solargis._core.arrays import Floats
from solargis._core.grid import Grid, Window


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


def spread_over(grid: Grid, count: int) -> tuple[Floats, Floats]:
    """Return the longitudes and latitudes of `count` by `count` points, from edge to edge of a grid."""
    col, row = grid.mesh(count)
    return grid.lonlat(col.clip(0.5, grid.width - 0.5), row.clip(0.5, grid.height - 0.5))
