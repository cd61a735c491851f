"""The cells of a window with their slopes and skylines, a few blocks at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from solargis._core.arrays import LANES, Flags, Floats, Indices, Singles
from solargis._core.grid import Grid, Window
from solargis.engine.canopy import Canopy
from solargis.engine.dem_pyramid import DemPyramid
from solargis.surface.cells import Cells, Trees
from solargis.terrain import skyline
from solargis.terrain.richdem_slope import richdem_gradient
from solargis.terrain.slope import ground_of_runs, horn_gradient
from solargis.terrain.trace import LOWEST_CROWN_M, OVERHEAD

SLOPE_METHODS = {"horn": horn_gradient, "richdem": richdem_gradient}
# A batch is large enough to make Python's share small, which threads take in turns.
_BATCH_TANGENTS = 6_400_000
_BATCH_LENGTH = 1024  # cells, if its blocks stood in line; this bounds the sky tables that it holds


@dataclass(frozen=True)
class Scene:
    """The terrain of a run, and how it is seen."""

    pyramid: DemPyramid
    reach_m: float = 50_000.0
    slope_method: str = "horn"
    canopy: Canopy | None = None

    @property
    def grid(self) -> Grid:
        return self.pyramid.grid

    @property
    def block(self) -> int:
        """The cells a side that share one map to true metres; fewer where cells are large."""
        cell_m = max(self.grid.cell_m)
        return skyline.BLOCK if cell_m < 60 else 2 * LANES if cell_m < 250 else LANES


class Patch:
    """A window of a scene, widened to whole blocks. Runs are (row, column) from the patch's corner."""

    def __init__(self, scene: Scene, window: Window) -> None:
        self.scene = scene
        self.window = window.coarser(scene.block).finer(scene.block)
        self._padded = scene.pyramid.own(self.window.pad(1))
        self.heights = self._padded[1:-1, 1:-1].copy()

    def prepare(self, blocks: Indices, azimuths: Floats) -> None:
        """Read what it takes to look along `azimuths` from `blocks` [n, 2], counted from the corner."""
        scene, window, block = self.scene, self.window, self.scene.block
        self._gradient = SLOPE_METHODS[scene.slope_method](self._padded)
        rows, cols = np.mgrid[0 : window.height + 1 : block, 0 : window.width + 1 : block]
        corners = scene.grid.frames(cols + window.col, rows + window.row)
        per_metre = np.linalg.inv(corners.metres).swapaxes(-1, -2).reshape(*rows.shape, 4)
        self._corners = np.concatenate([np.stack([corners.lon, corners.lat], -1), per_metre], -1)
        middle = (blocks + 0.5) * block + [window.row, window.col]
        self.rays = skyline.rays(scene.grid.frames(middle[:, 1], middle[:, 0]), azimuths)
        # Geodesics bend, so allow a little more than the straight count of cells.
        cells = float(np.nanmax(np.abs(self.rays[..., :2]))) * scene.reach_m * 1.25
        if not scene.pyramid.far:
            cells = min(cells, max(scene.grid.height, scene.grid.width) * 1.1)
        needed, steps = window.pad(int(cells)), skyline.Steps.along(len(azimuths))
        parts = [
            (level, skyline.level_window(window, level, steps), needed.coarser(2**level).pad(4))
            for level in range(skyline.level_count(cells, steps))
        ]
        self._levels = skyline.stack_levels(window, [scene.pyramid.heights(*part) for part in parts], steps)
        if scene.canopy:
            trees = [scene.canopy.on_dem(*part) for part in parts]
            self._trees = np.ascontiguousarray(trees[0][window.within(parts[0][1])])
            self._tops = self._levels.heights + skyline.stack_levels(window, trees, steps).heights

    def cells(
        self, runs: Indices, first_runs: Indices, rays: Floats, height_m: float, floor_m: float = -np.inf
    ) -> tuple[Cells, Singles]:
        """Return runs of cells, grouped into blocks as for `skyline.skylines`, and the ground's normals."""
        normal, (longitude, latitude) = ground_of_runs(self._gradient, self._corners, self.scene.block, runs)
        search = partial(
            skyline.skylines,
            self._levels,
            runs + np.array(self.window[:2]),
            first_runs,
            rays,
            np.full(len(rays), height_m),
            reach_m=self.scene.reach_m,
            floor_m=floor_m,
        )
        tangents, trees = search(), None
        if self.scene.canopy:
            trees = Trees(tangents, self.scene.canopy.transmission)
            tangents = search(tops=self._tops)
            beneath = _take_runs(self._trees, runs).reshape(-1, 1, LANES) > max(height_m, LOWEST_CROWN_M)
            np.maximum(tangents, trees.bare, out=tangents)
            np.copyto(tangents, OVERHEAD, where=beneath)
        ground = _take_runs(self.heights, runs)
        active = np.isfinite(ground) & np.isfinite(latitude)
        return Cells(tangents, latitude, longitude, ground.astype(float), active, trees=trees), normal

    def batches(
        self,
        wanted: Flags,
        azimuths: Floats,
        height_m: float,
        floor_m: float = -np.inf,
        length: int | None = None,
    ) -> Iterator[tuple[Indices, Cells, Singles]]:
        """Yield the runs that hold `wanted` cells, with those cells and the ground's normals.

        `length` shortens the batches, in cells, where the sky tables stand close together.
        """
        block = self.scene.block
        wanted = wanted & np.isfinite(self.heights)
        by_block = wanted.reshape(-1, block, self.window.width // block, block // LANES, LANES).any(axis=-1)
        block_row, block_col, row, run = np.nonzero(np.swapaxes(by_block, 1, 2))
        if not len(row):
            return
        runs = np.stack([block_row * block + row, block_col * block + run * LANES], axis=1)
        first = np.flatnonzero(np.diff(block_row * 2**20 + block_col, prepend=-1, append=-1))
        self.prepare(runs[first[:-1]] // block, azimuths)
        length = min(length or _BATCH_LENGTH, _BATCH_LENGTH)
        step = max(1, min(_BATCH_TANGENTS // (len(azimuths) * block * block), length // block))
        for begin in range(0, len(first) - 1, step):
            bounds = first[begin : begin + step + 1]
            some, rays = runs[bounds[0] : bounds[-1]], self.rays[begin : begin + step]
            cells, normal = self.cells(some, bounds - bounds[0], rays, height_m, floor_m)
            cells.active[:] &= _take_runs(wanted, some)
            yield some, cells, normal


def _take_runs(array: NDArray, runs: Indices) -> NDArray:
    """Return the cells of runs of a patch's array, in line."""
    return array.reshape(-1, LANES).take((runs[:, 0] * array.shape[1] + runs[:, 1]) // LANES, axis=0).ravel()
