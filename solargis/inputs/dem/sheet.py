"""Tiles on one grid, read as one raster on that grid or on any other."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from affine import Affine
from rasterio.enums import Resampling
from rasterio.io import MemoryFile
from rasterio.vrt import WarpedVRT

from solargis._core.arrays import Singles
from solargis._core.grid import Grid, Window, parse_crs
from solargis.inputs.dem.reference import same_crs
from solargis.inputs.dem.tile import Tile

ReadTile = Callable[[Tile, Window], Singles]

FEW_SHEETS = 16  # so many can each be tried in turn
_ALIGNED = 0.02  # cells; tiles whose corners agree this well share a grid
_MOST_SOURCE_CELLS = 16_000_000  # held at once for a warp


@dataclass
class Sheet:
    """Tiles that share a grid. They are joined before any warp, which would leave a seam between them."""

    grid: Grid
    tiles: list[Tile] = field(default_factory=list)
    windows: Any = field(default_factory=list)  # [tile, 4] on `grid`

    def place(self, grid: Grid) -> Window | None:
        """Return where another grid lies on this one, if their cells coincide."""
        if not same_crs(grid.crs, self.grid.crs):
            return None
        west, south, east, north = grid.bounds
        t = self.grid.transform
        if parse_crs(grid.crs).is_geographic:  # tiles on both sides of the antimeridian join up
            turn = 360 * round(((west + east) / 2 - (t.c + t.a * self.grid.width / 2)) / 360)
            west, east = west - turn, east - turn
        col, row = round((west - t.c) / t.a), round((north - t.f) / t.e)
        cols, rows = (np.array([west, east]) - t.c) / t.a - col, (np.array([north, south]) - t.f) / t.e - row
        miss = max(abs(cols[0]), abs(cols[1] - grid.width), abs(rows[0]), abs(rows[1] - grid.height))
        return Window(row, col, grid.height, grid.width) if miss < _ALIGNED else None

    def tiles_on(self, area: Grid) -> list[Tile]:
        window = self.grid.cover(area)
        return [self.tiles[index] for index in touching(self.windows, window)] if window else []

    def heights(self, grid: Grid, read: ReadTile) -> Singles:
        """Return the heights on a grid, resampled unless its cells are the sheet's own; NaN off the tiles."""
        at = self.place(grid)
        return self._paste(at, read) if at else self._warp(grid, read)

    def _paste(self, window: Window, read: ReadTile) -> Singles:
        heights = np.full(window.shape, np.nan, np.float32)
        for index in touching(self.windows, window):
            whole = Window(*map(int, self.windows[index]))
            part = whole.overlap(window)
            assert part is not None
            target = heights[part.within(window)]
            own = part._replace(row=part.row - whole.row, col=part.col - whole.col)
            np.copyto(target, read(self.tiles[index], own), where=np.isnan(target))
        return heights

    def _warp(self, grid: Grid, read: ReadTile) -> Singles:
        nothing = np.full((grid.height, grid.width), np.nan, np.float32)
        cover = self.grid.cover(grid)
        # Fixed scales keep GDAL's filter the same for every window; its own estimate varies with them.
        # Only a filter a whole number of cells wide keeps a plane flat.
        scales = 1 / np.maximum(np.round(np.array(grid.cell_m) / self.grid.cell_m), 1)
        window = cover and cover.pad(int(2 / scales.min()) + 2).overlap(self.grid.window)
        if window is None or not len(touching(self.windows, window)):
            return nothing
        if window.height * window.width > _MOST_SOURCE_CELLS and grid.height > 1:
            half = grid.height // 2
            parts = (Window(0, 0, half, grid.width), Window(half, 0, grid.height - half, grid.width))
            return np.concatenate([self._warp(grid.cut(part), read) for part in parts])
        source = self.grid.cut(window)
        target = replace(grid, crs=source.crs) if same_crs(grid.crs, source.crs) else grid
        if target.crs == source.crs and parse_crs(target.crs).is_geographic:
            turn = 360 * round((source.transform.c - target.transform.c) / 360)
            target = replace(target, transform=Affine.translation(turn, 0) @ target.transform)
        kernel = {"resampling": Resampling.bilinear, "XSCALE": float(scales[0]), "YSCALE": float(scales[1])}
        with MemoryFile() as memory:
            with memory.open("GTiff", count=1, dtype="float32", nodata=np.nan, **_profile(source)) as joined:
                joined.write(self._paste(window, read), 1)
            warp = partial(WarpedVRT, src_crs=source.crs, tolerance=1e-3, **_profile(target), **kernel)
            with memory.open() as joined, warp(joined) as warped:
                return warped.read(1)


def sheets_of(tiles: list[Tile]) -> list[Sheet]:
    """Gather tiles by their grids, and return the finest first."""
    sheets: list[Sheet] = []
    by_lattice: dict[tuple[Any, ...], list[Sheet]] = {}
    for tile in tiles:
        # Thousands of tiles may each have a grid of their own, so not every sheet can be tried.
        t = tile.grid.transform
        key = (tile.grid.crs, f"{t.a:.6g} {t.e:.6g}", round(t.c / t.a % 1, 1), round(t.f / t.e % 1, 1))
        likely = by_lattice.get(key, []) + sheets[:FEW_SHEETS]
        if (sheet := next((one for one in likely if one.place(tile.grid)), None)) is None:
            sheets.append(sheet := Sheet(tile.grid))
        by_lattice[key] = [sheet]
        sheet.tiles.append(tile)
        sheet.windows.append(sheet.place(tile.grid))
    for sheet in sheets:
        around = hull(sheet.windows)
        sheet.grid = sheet.grid.cut(around)
        sheet.windows = np.array(sheet.windows) - [around.row, around.col, 0, 0]
    return sorted(sheets, key=lambda sheet: round(float(np.log(np.prod(sheet.grid.cell_m))), 1))


def _profile(grid: Grid) -> dict[str, Any]:
    return {"height": grid.height, "width": grid.width, "transform": grid.transform, "crs": grid.crs}


def touching(windows: Any, window: Window) -> Any:
    """Return the indices of the rows of `windows` [n, 4] that overlap a window."""
    row, col, height, width = windows.T
    down = (row < window.row + window.height) & (row + height > window.row)
    return np.flatnonzero(down & (col < window.col + window.width) & (col + width > window.col))


def hull(windows: Any) -> Window:
    """Return the window around the rows of `windows` [n, 4]."""
    windows = np.asarray(windows, np.int64)
    start, end = windows[:, :2].min(axis=0), (windows[:, :2] + windows[:, 2:]).max(axis=0)
    return Window(*start.tolist(), *(end - start).tolist())
