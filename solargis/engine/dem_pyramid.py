"""The terrain of a run at every level of the pyramid, read and reduced tile by tile as it is needed.

The tiles are fixed to the raster, not to the chunks, so no result depends on how the work is divided.
"""

import random
from functools import cached_property

import numpy as np

from solargis._core.arrays import Flags, Floats, Singles
from solargis._core.cache import Cache
from solargis._core.grid import Grid, Window
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.dem.sheet import hull, touching
from solargis.terrain.pyramid import halve, surface

Pair = tuple[Singles, Singles]  # the mean and the highest point of each cell

_TILE = 512
_DIRECT_LEVELS = 4  # how many levels a tile of the far DEM is reduced in one go
_ORDER = random.Random(0)
LARGEST_FILLED_VOID = 250  # cells across


def _tile_size(level: int) -> int:
    return max(_TILE >> level, 32)


class DemPyramid:
    """The main DEM on `grid`; beyond it and in its voids, the far DEM."""

    def __init__(
        self, main: Mosaic, grid: Grid, far: Mosaic | None = None, *, fill_voids: bool = False
    ) -> None:
        self.main, self.grid, self.far, self.fill_voids = main, grid, far, fill_voids
        self.footprints = main.footprints(grid)
        self._hull = hull(self.footprints) if len(self.footprints) else grid.window
        self._own_tiles = Cache(96)
        self._caches = [Cache(max(64 >> level, 24)) for level in range(32)]
        if far:
            ratio = np.sqrt(np.prod(far.sheets[0].grid.cell_m) / np.prod(grid.cell_m))
            self._far_level = max(0, round(float(np.log2(ratio))))

    def with_voids(self, *, filled: bool) -> DemPyramid:
        """Return the same terrain with its voids filled or open; all callers share it and its caches."""
        return self if filled == self.fill_voids else self._twin

    @cached_property
    def _twin(self) -> DemPyramid:
        return DemPyramid(self.main, self.grid, self.far, fill_voids=not self.fill_voids)

    def coarser(self, level: int, floor_m: float = -np.inf) -> DemPyramid:
        """Return the same terrain, far DEM included, with a level as its finest; none is below `floor_m`."""
        return _Coarser(self, level, floor_m)

    def own(self, window: Window) -> Singles:
        """Return the heights of the main DEM alone."""
        heights = np.full(window.shape, np.nan, np.float32)
        for row, col in window.coarser(_TILE).cells():
            tile, place = self._own_tile(row, col), Window(row, col, 1, 1).finer(_TILE)
            if tile is not None and (part := place.overlap(window)):
                heights[part.within(window)] = tile[part.within(place)]
        return heights

    def heights(self, level: int, window: Window, needed: Window | None = None) -> Singles:
        """Return what a level shows to the rays; outside `needed` nothing is read."""
        if level == 0:
            return self._join(0, window, needed)[0]
        return surface(*self._join(level, window.pad(1), needed), level)

    def highest(self, level: int, window: Window) -> Singles:
        """Return the highest point in each cell of a level."""
        return self._join(level, window)[1]

    def has_terrain(self, level: int, col: Floats, row: Floats) -> Flags:
        """Return whether a level has any height at points, given in fine cell coordinates."""
        size, found = _tile_size(level), np.zeros(col.size, bool)
        known = np.flatnonzero(np.isfinite(col + row))
        cells = (np.stack([row.ravel()[known], col.ravel()[known]]) // 2**level).astype(np.int64)
        keys = (cells[0] // size) * 2**32 + cells[1] // size
        order = np.argsort(keys)
        for members in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(order) else ():
            if tile := self._tile(level, *map(int, cells[:, members[0]] // size)):
                found[known[members]] = np.isfinite(tile[0][tuple(cells[:, members] % size)])
        return found.reshape(col.shape)

    def _join(self, level: int, window: Window, needed: Window | None = None) -> Pair:
        size = _tile_size(level)
        mean = np.full(window.shape, np.nan, np.float32)
        highest = mean.copy() if level else mean
        read = window.overlap(needed) if needed else window
        if read and not self.far:
            read = read.overlap(self._hull.coarser(2**level))
        tiles = read.coarser(size).cells() if read else []
        # In one order, threads that need the same tiles would queue behind whichever builds them.
        for row, col in _ORDER.sample(tiles, len(tiles)) if level else tiles:
            place = Window(row, col, 1, 1).finer(size)
            if (tile := self._tile(level, row, col)) and (part := place.overlap(window)):
                mean[part.within(window)] = tile[0][part.within(place)]
                if level:
                    highest[part.within(window)] = tile[1][part.within(place)]
        return mean, highest

    def _read(self, window: Window) -> Singles:
        return self.main.read(self.grid.cut(window))

    def _own_tile(self, row: int, col: int) -> Singles | None:
        def build() -> Singles | None:
            window = Window(row, col, 1, 1).finer(_TILE)
            if not len(touching(self.footprints, window)):
                return None
            heights = self._read(window)
            if self.fill_voids and np.isnan(heights).any():
                wider = window.pad(LARGEST_FILLED_VOID + 2)
                heights = _fill(self._read(wider))[window.within(wider)].copy()
            return None if np.isnan(heights).all() else heights

        return self._own_tiles.get((row, col), build)

    def _tile(self, level: int, row: int, col: int) -> Pair | None:
        if level == 0 and not self.far:
            own = self._own_tile(row, col)
            return None if own is None else (own, own)
        return self._caches[level].get((row, col), lambda: self._build(level, row, col))

    def _build(self, level: int, row: int, col: int) -> Pair | None:
        window = Window(row, col, 1, 1).finer(_tile_size(level))
        if not self._holds_own(window.finer(2**level)):
            if not self.far:
                return None
            if level - self._far_level <= _DIRECT_LEVELS:
                base = min(level, self._far_level)
                heights = self.far.read(self.grid.coarser(2**base).cut(window.finer(2 ** (level - base))))
                pair = (heights, heights)
                for _ in range(level - base):
                    pair = halve(*pair)
                return pair
        if level:
            return halve(*self._join(level - 1, window.finer(2)))
        own = self._own_tile(row, col)
        assert own is not None and self.far
        if np.isnan(own).any():
            own = np.where(np.isnan(own), self.far.read(self.grid.cut(window)), own)
        return own, own

    def _holds_own(self, fine: Window) -> bool:
        """Whether the main DEM has heights here. A strip's file may be mostly void, and warping is dear."""
        near = self.footprints[touching(self.footprints, fine)]
        if not self.far:
            return len(near) > 0
        parts = (fine.overlap(Window(*map(int, footprint))) for footprint in near)
        return any(
            self._caches[-1].get(cell, lambda cell=cell: self._own_tile(*cell) is not None)  # type: ignore[misc]
            for part in parts
            if part
            for cell in part.coarser(_TILE).cells()
        )


class _Coarser(DemPyramid):
    """A view of another pyramid, whose caches it uses."""

    def __init__(self, fine: DemPyramid, level: int, floor_m: float) -> None:
        self.main, self.grid, self.far = fine.main, fine.grid.coarser(2**level), fine.far
        self._fine, self._level, self._floor_m = fine, level, np.float32(floor_m)

    def own(self, window: Window) -> Singles:
        return self.heights(0, window)

    def heights(self, level: int, window: Window, needed: Window | None = None) -> Singles:
        if level:
            return np.maximum(self._fine.heights(self._level + level, window, needed), self._floor_m)
        return np.maximum(self._fine._join(self._level, window, needed)[0], self._floor_m)


def _fill(heights: Singles) -> Singles:
    """Interpolate the voids that heights enclose. Collars, seas and larger voids stay."""
    from scipy import interpolate, ndimage

    touch = np.ones((3, 3), bool)
    labels, _ = ndimage.label(np.isnan(heights), touch)
    whole = Window(0, 0, *heights.shape)
    for label, (rows, cols) in enumerate(ndimage.find_objects(labels), 1):
        box = Window(rows.start, cols.start, rows.stop - rows.start, cols.stop - cols.start)
        if max(box.shape) <= LARGEST_FILLED_VOID and box.pad(1).overlap(whole) == box.pad(1):
            around = box.pad(1).within(whole)
            void, patch = labels[around] == label, heights[around]
            rim = ndimage.binary_dilation(void, touch) & ~void
            # Triangles across the void keep a slope a slope; GDAL's inverse-distance fill would terrace it.
            patch[void] = interpolate.griddata(np.argwhere(rim), patch[rim], np.argwhere(void))
    return heights
