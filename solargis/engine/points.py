"""Skylines at points, such as towers. A point blends the four cells around it, so it agrees with the map."""

from dataclasses import dataclass, replace

import numpy as np

from solargis.arrays import Flags, Floats
from solargis.engine.scene import Patch, Scene
from solargis.grid import GEOD, Window
from solargis.inputs.dem.mosaic import hull
from solargis.simd import LANES
from solargis.terrain.skyline import NO_TERRAIN, level_count

_GROUP = 512  # points within a square of this many cells share their reading
_AT_ONCE = 500
_SUNNY_SIDE = np.arange(-120, 121, 15)  # degrees from the direction of the equator
_ALONG = np.array([0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0])


@dataclass(frozen=True)
class Viewpoints:
    """What the terrain gives each point. Off the DEM, all of it is NaN."""

    tangents: Floats  # [point, azimuth] of the skyline; NO_TERRAIN where a ray meets none
    ground_m: Floats
    ground_normal: Floats  # [point, 3]
    void: Flags  # on a void, so the height is interpolated

    @property
    def off_dem(self) -> Flags:
        return np.isnan(self.ground_m)


def view_from(scene: Scene, lon: Floats, lat: Floats, height_m: Floats, azimuths: Floats) -> Viewpoints:
    """Return the skylines from `height_m` above the ground at points in WGS 84."""
    col, row = scene.grid.locate(lon, lat)
    void, surveyed = scene.relief.main.covers(lon, lat), scene.relief.with_voids(filled=False)
    cells = np.floor([row[void], col[void]]).astype(np.int64).T.tolist()
    void[void] = [np.isnan(surveyed.own(Window(i, j, 1, 1))[0, 0]) for i, j in cells]
    filled = replace(scene, relief=scene.relief.with_voids(filled=True))
    values = np.empty((len(col), 4 + len(azimuths)))
    for terrain, which in ((scene, ~void), (filled, void)):
        values[which] = _blend_cells(terrain, col[which], row[which], height_m[which], azimuths)
    normal = values[:, 1:4] / np.linalg.norm(values[:, 1:4], axis=1, keepdims=True)
    tangents = np.where(np.isnan(values[:, 4:]) & np.isfinite(values[:, :1]), NO_TERRAIN, values[:, 4:])
    return Viewpoints(tangents, values[:, 0], normal, void)


def _blend_cells(scene: Scene, col: Floats, row: Floats, height_m: Floats, azimuths: Floats) -> Floats:
    """Return [point, 4 + azimuth]: the ground's height and normal, then the skyline."""
    values = np.full((len(col), 4 + len(azimuths)), np.nan)
    inside = np.flatnonzero((col >= 0) & (col < scene.grid.width) & (row >= 0) & (row < scene.grid.height))
    keys = (row[inside] // _GROUP) * 2**31 + col[inside] // _GROUP
    order = np.argsort(keys, kind="stable")
    for group in np.split(inside[order], np.flatnonzero(np.diff(keys[order])) + 1):
        for begin in range(0, len(group), _AT_ONCE):
            some = group[begin : begin + _AT_ONCE]
            values[some] = _blend_group(scene, np.stack([row[some], col[some]], 1), height_m[some], azimuths)
    return values


def _blend_group(scene: Scene, places: Floats, height_m: Floats, azimuths: Floats) -> Floats:
    first, share = np.divmod(places - 0.5, 1)
    steps = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
    corners = (first[:, None] + steps).astype(np.int64).reshape(-1, 2)
    weights = np.where(steps, share[:, None], 1 - share[:, None]).prod(axis=2)
    patch = Patch(scene, hull(np.column_stack([corners, np.ones_like(corners)])))
    corners -= [patch.window.row, patch.window.col]
    # Each point is a block of its own for the kernel, since each has its own height.
    point = np.repeat(np.arange(len(places)), 4)
    keys = np.column_stack([point, corners // scene.block, corners[:, 0], corners[:, 1] // LANES * LANES])
    runs, run = np.unique(keys, axis=0, return_inverse=True)
    first_runs = np.flatnonzero(np.diff(runs[:, :3], axis=0, prepend=-1, append=-1).any(axis=1))
    blocks = runs[first_runs[:-1]]
    patch.prepare(blocks[:, 1:3], azimuths)
    cells, normal = patch.cells(
        np.ascontiguousarray(runs[:, 3:]), first_runs, patch.rays, height_m[blocks[:, 0]]
    )
    run, lane = run.ravel(), corners[:, 1] % LANES
    tangents = cells.tangents[run, :, lane]
    cell = run * LANES + lane
    found = np.column_stack(
        [cells.height_m[cell], normal[:, cell].T, np.where(tangents > NO_TERRAIN, tangents, np.nan)]
    )
    found[~cells.active[cell]] = np.nan
    found = found.reshape(len(places), 4, -1)
    counted = np.isfinite(found) * np.where(weights > 1e-6, weights, 0)[..., None]
    with np.errstate(invalid="ignore"):
        blend = (np.nan_to_num(found) * counted).sum(axis=1) / counted.sum(axis=1)
    blend[np.isnan(found[np.arange(len(places)), weights.argmax(axis=1), 0])] = np.nan  # its own cell is void
    return blend


def terrain_ends(scene: Scene, lon: Floats, lat: Floats, *, read: bool = False) -> Floats:
    """Return how far the terrain extends on each point's sunny side, in metres: the reach if it suffices.

    By the tiles' outlines; with `read`, by the heights themselves, so that a nodata collar counts too.
    """
    relief, distance = scene.relief, np.full(len(lon), scene.reach_m)
    level = max(level_count(scene.reach_m / min(scene.grid.cell_m)) - 2, 0)
    for begin in range(0, len(lon), 2000):
        x, y = lon[begin : begin + 2000, None, None], lat[begin : begin + 2000, None, None]
        azimuth = np.where(y >= 0, 180, 0) + _SUNNY_SIDE[:, None]
        x, y, azimuth, metres = np.array(np.broadcast_arrays(x, y, azimuth, _ALONG * scene.reach_m))
        far_lon, far_lat, _ = GEOD.fwd(x, y, azimuth, metres)
        found = relief.main.covers(far_lon, far_lat)
        if relief.far:
            found |= relief.far.covers(far_lon, far_lat)
        if read:
            held = relief.has_terrain(level, *scene.grid.locate(far_lon, far_lat))
            found &= np.logical_or.accumulate(held[..., ::-1], axis=-1)[..., ::-1]  # rays pass over voids
        covered = np.logical_and.accumulate(found, axis=-1).sum(axis=-1).min(axis=-1)
        distance[begin : begin + 2000] = np.append(0, _ALONG)[covered] * scene.reach_m
    return distance
