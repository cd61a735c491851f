"""Trees and buildings: heights above the ground, on a grid of their own, less a clearing."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from solargis._core.arrays import Flags, Floats, Singles
from solargis._core.grid import Grid, Window
from solargis.engine.area import Area, densified
from solargis.engine.dem_pyramid import DemPyramid
from solargis.inputs.dem.mosaic import Mosaic

if TYPE_CHECKING:
    from solargis.inputs.routes.reader import Route

# A raster of trees is searched this far. Beyond, they add little to a skyline, and would be slow to read.
_REACH_CELLS, _LEAST_REACH_M = 2048, 1000.0
_CLEARING_REACH_M = 3000.0  # from further away, a clearing is too narrow to see


class Clearing:
    """A strip along a route, and a circle around each of its points, without trees."""

    def __init__(self, route: Route, width_m: float, grid: Grid) -> None:
        self.route, self.width_m, self._grid = route, width_m, grid
        self._areas: dict[int, Area] = {}

    def mask(self, level: int, window: Window) -> Flags:
        """Return the cells of a level of the DEM's pyramid that are cleared."""
        if level not in self._areas:
            self._areas[level] = Area(self._grid.coarser(2**level), None, self.route, self.width_m / 2)
        return self._areas[level].mask(window)

    def around(self, place: Floats, metres: Floats) -> Floats:
        """Return the segments [n, 2 ends, 2] near a place on the DEM, in metres east and north of it."""
        import shapely

        ends, tree = self._segments
        half = (_CLEARING_REACH_M + self.width_m) * np.linalg.norm(np.linalg.inv(metres), axis=1)
        return (ends[tree.query(shapely.box(*(place - half), *(place + half)))] - place) @ metres.T

    @cached_property
    def _segments(self) -> tuple[Floats, Any]:
        import shapely

        pairs = [np.stack([self.route.points] * 2, axis=1).reshape(-1, 2, 2)]
        for line in self.route.lines:
            lonlat = densified(line.lonlat, 100)
            pairs.append(np.stack([lonlat[:-1], lonlat[1:]], axis=1))
        lonlat = np.concatenate(pairs)
        ends = np.stack(self._grid.locate(lonlat[..., 0], lonlat[..., 1]), axis=-1)
        ends = ends[np.isfinite(ends).all(axis=(1, 2))]
        return ends, shapely.STRtree(shapely.linestrings(ends))


class _TreeHeights(DemPyramid):
    """A raster of trees as a pyramid, less the `ground` if it is a surface model. Voids hold no trees."""

    def __init__(self, raster: Mosaic, grid: Grid, ground: DemPyramid | None, offset_m: float) -> None:
        super().__init__(raster, grid)
        self._ground, self._offset_m = ground, offset_m

    def _read(self, window: Window) -> Singles:
        grid, heights = self.grid.cut(window), super()._read(window)
        if self._ground:
            ground = self._ground.main.read(grid)
            if self._ground.far and np.isnan(ground).any():
                ground = np.where(np.isnan(ground), self._ground.far.read(grid), ground)
            heights = heights - ground + self._offset_m
        return np.fmax(heights, 0)


@dataclass(frozen=True)
class Canopy:
    """What stands on the `ground`: one height everywhere, or a raster of heights or of their `tops`."""

    ground: DemPyramid
    source: Mosaic | float
    tops: bool = False
    clearing: Clearing | None = None
    transmission: tuple[float, ...] = (0.0,) * 12
    offset_m: float = 0.0  # brings `tops` to the ground's vertical datum

    @cached_property
    def grid(self) -> Grid:
        """Its own grid, on which points search it."""
        return self.source.grid() if isinstance(self.source, Mosaic) else self.ground.grid

    @property
    def reach_m(self) -> float:
        if not isinstance(self.source, Mosaic):
            return np.inf
        return max(_REACH_CELLS * min(self.grid.cell_m), _LEAST_REACH_M)

    def tallest(self, level: int, window: Window) -> Singles:
        """Return the highest tree in each cell of a level of its own grid, the clearing aside."""
        if not isinstance(self.source, Mosaic):
            return np.full(window.shape, self.source, np.float32)
        return np.nan_to_num(self._own.highest(level, window))

    def on_dem(self, level: int, window: Window, needed: Window | None = None) -> Singles:
        """Return what it adds to a level of the DEM's pyramid."""
        if not isinstance(self.source, Mosaic):
            heights = self.tallest(level, window)
        elif level and 16 * 2**level * min(self.ground.grid.cell_m) > self.reach_m:
            return np.zeros(window.shape, np.float32)
        else:
            heights = np.nan_to_num(self._resampled.heights(level, window, needed))
        if self.clearing:
            heights[self.clearing.mask(level, window)] = 0
        return heights

    @cached_property
    def _own(self) -> DemPyramid:
        return self._pyramid(self.grid)

    @cached_property
    def _resampled(self) -> DemPyramid:
        return self._pyramid(self.ground.grid)

    def _pyramid(self, grid: Grid) -> DemPyramid:
        assert isinstance(self.source, Mosaic)
        return _TreeHeights(self.source, grid, self.ground if self.tops else None, self.offset_m)
