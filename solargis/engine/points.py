"""Exact horizons at points, such as towers: of the terrain, and of the trees on it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solargis._core.arrays import Flags, Floats, Indices
from solargis._core.grid import GEOD, Frames, Window
from solargis.engine.canopy import Canopy
from solargis.engine.dem_pyramid import DemPyramid
from solargis.engine.scene import SLOPE_METHODS, Scene
from solargis.inputs.dem.sheet import hull
from solargis.sky.dome import Dome
from solargis.terrain import trace
from solargis.terrain.pyramid import Windows
from solargis.terrain.skyline import level_count, rays

_RAY_STEP = 1.2  # degrees, at most
_GROUP = 512  # points within a square of this many cells share their reading
# A level serves to so many of its cells: all the way, or nearly, for a 30 m DEM; less for lidar, whose
# far levels are many. Either way a far edge is placed to 0.4 % of its distance, or better.
_SPANS, _SPAN_PER_METRE = (256, 1024), 48
_TREE_SPAN = 192
_TREE_SQUARE = 32  # cells of the canopy
_RAYS_TOGETHER = 32  # points whose rays are laid out at once
_SUNNY_SIDE = np.arange(-120, 121, 15)  # degrees from the direction of the equator
_ALONG = np.array([0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0])


@dataclass(frozen=True)
class Viewpoints:
    """What the terrain gives each point. Off the DEM, all of it is NaN."""

    tangents: Floats  # [point, azimuth] of the horizon, trees included; NO_TERRAIN where a ray meets nothing
    bare: Floats  # the same without trees
    ground_m: Floats
    ground_normal: Floats  # [point, 3]
    void: Flags  # on a void, so the height is interpolated

    @property
    def off_dem(self) -> Flags:
        return np.isnan(self.ground_m)

    @property
    def under_canopy(self) -> Flags:
        return self.tangents.min(axis=1) >= trace.OVERHEAD

    def take(self, which: Flags) -> Viewpoints:
        return Viewpoints(*(values[which] for values in vars(self).values()))


class SectorRays:
    """Rays at most about `step` degrees apart, an odd number in each of a dome's sectors."""

    def __init__(self, dome: Dome, step: float = _RAY_STEP) -> None:
        widths = np.diff(dome.edges)
        self._counts = 2 * np.floor(widths / (2 * step) + 0.499).astype(np.int64) + 1
        self._first = np.cumsum(self._counts) - self._counts
        sector = np.repeat(np.arange(len(dome)), self._counts)
        share = (np.arange(len(sector)) - self._first[sector] + 0.5) / self._counts[sector]
        self.azimuths = dome.edges[sector] + share * widths[sector]

    def middles(self, tangents: Floats) -> Floats:
        """Return [point, sector]: the horizons at the dome's own azimuths."""
        return tangents[:, self._first + self._counts // 2]

    def levelled(self, tangents: Floats) -> Floats:
        """Return [point, sector]: the level horizons that leave as much of each sector open."""
        open_share = (
            np.add.reduceat(1 / (1 + np.maximum(tangents, 0) ** 2), self._first, axis=1) / self._counts
        )
        return np.sqrt(np.maximum(1 / open_share - 1, 0))


def view_from(scene: Scene, lon: Floats, lat: Floats, height_m: Floats, azimuths: Floats) -> Viewpoints:
    """Return the horizons from `height_m` above the ground at points in WGS 84."""
    return views_from(scene, lon, lat, height_m[None], azimuths)[0]


def views_from(
    scene: Scene, lon: Floats, lat: Floats, heights_m: Floats, azimuths: Floats
) -> list[Viewpoints]:
    """Return the horizons from each of some `heights_m` [height, point]."""
    lonlat, places = np.column_stack([lon, lat]), np.column_stack(scene.grid.locate(lon, lat))
    void, surveyed = scene.pyramid.main.covers(lon, lat), scene.pyramid.with_voids(filled=False)
    cells = np.floor(places[void]).astype(np.int64).tolist()
    void[void] = [np.isnan(surveyed.own(Window(row, col, 1, 1))[0, 0]) for col, row in cells]
    inside = ((places >= 0) & (places < [scene.grid.width, scene.grid.height])).all(axis=1)
    bare = np.full((*heights_m.shape, len(azimuths)), np.nan)
    tangents = bare.copy() if scene.canopy else bare
    ground = np.full((len(lon), 4), np.nan)
    for filled in (False, True):
        for group in squares(places, np.flatnonzero(inside & (void == filled)), _GROUP):
            pyramid = scene.pyramid.with_voids(filled=True) if filled else scene.pyramid
            ground[group] = _ground(pyramid, scene.slope_method, places[group])
            if not len(group := group[np.isfinite(ground[group, 0])]):
                continue
            tracer = _Tracer(pyramid, scene.reach_m, places[group], azimuths)
            for index, point in enumerate(group):
                ground_m, above_m = ground[point, 0], heights_m[:, point]
                bare[:, point] = [tracer.terrain(index, eye_m) for eye_m in ground_m + above_m]
                if scene.canopy:
                    tangents[:, point] = tracer.trees(
                        index, scene.canopy, lonlat[point], ground_m, above_m, bare[:, point]
                    )
    return [Viewpoints(*pair, ground[:, 0], ground[:, 1:], void) for pair in zip(tangents, bare, strict=True)]


def squares(places: Floats, which: Indices, side: int) -> Iterator[Indices]:
    """Yield those of some places [point, (column, row)] that lie in the same square of cells."""
    keys = (places[which, 1] // side) * 2**31 + places[which, 0] // side
    order = np.argsort(keys, kind="stable")
    yield from np.split(which[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(which) else ()


def _ground(pyramid: DemPyramid, slope_method: str, places: Floats) -> Floats:
    """Return [point, 4]: the ground's height and normal, as a blend of the four cells around each place."""
    first, share = np.divmod(places[:, ::-1] - 0.5, 1)
    steps = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
    corners = (first[:, None] + steps).astype(np.int64).reshape(-1, 2)
    weights = np.where(steps, share[:, None], 1 - share[:, None]).prod(axis=2)
    window = hull(np.column_stack([corners, np.ones_like(corners)]))
    padded, (row, col) = pyramid.own(window.pad(1)), (corners - window[:2]).T
    gradient = SLOPE_METHODS[slope_method](padded)[:, row, col].T.reshape(-1, 4, 2)
    slope = gradient @ np.linalg.inv(pyramid.grid.frames(*places.T).metres)
    normal = np.concatenate([-slope, np.ones((len(places), 4, 1))], axis=2)
    normal /= np.linalg.norm(normal, axis=2, keepdims=True)
    found = np.concatenate([padded[row + 1, col + 1].reshape(-1, 4, 1), normal], axis=2)
    counted = np.isfinite(found[..., :1]) * np.where(weights > 1e-6, weights, 0)[..., None]
    with np.errstate(invalid="ignore"):
        blend = (np.nan_to_num(found) * counted).sum(axis=1) / counted.sum(axis=1)
        blend[:, 1:] /= np.linalg.norm(blend[:, 1:], axis=1, keepdims=True)
    blend[np.isnan(found[np.arange(len(places)), weights.argmax(axis=1), 0])] = np.nan  # its own cell is void
    return blend


def _windows(places: Floats, cells: float, span: int) -> list[Window]:
    """Return what each level must hold for rays from places to go so many fine cells."""
    col, row = np.floor(places).astype(np.int64).T
    around = hull(np.column_stack([row, col, np.ones((len(row), 2), np.int64)]))
    # Geodesics bend, so allow a little more than the straight count of cells.
    return [
        around.coarser(2**level).pad(int(min(span, cells / 2**level) * 1.03) + trace.MARGIN)
        for level in range(1 + int(np.ceil(np.log2(max(cells / span, 1)))))
    ]


class _Tracer:
    """The terrain around some neighbouring places on the pyramid's grid."""

    def __init__(self, pyramid: DemPyramid, reach_m: float, places: Floats, azimuths: Floats) -> None:
        grid = pyramid.grid
        self._places, self._azimuths, self._reach_m = places, azimuths, float(reach_m)
        self._frames = grid.frames(*places.T)
        self._span = int(np.clip(min(grid.cell_m) * _SPAN_PER_METRE, *_SPANS))
        cells = reach_m * float(np.linalg.norm(np.linalg.inv(self._frames.metres), axis=2).max())
        if not pyramid.far:
            cells = min(cells, max(grid.height, grid.width) * 1.1)
        levels = {}
        for level, window in enumerate(_windows(places, cells, self._span)):
            if not pyramid.far:
                window = window.overlap(grid.window.coarser(2**level).pad(trace.MARGIN)) or window
            window = window.coarser(trace.STRETCH).finer(trace.STRETCH)
            levels[level] = (window, pyramid.heights(level, window))
        self._terrain = Windows.of(levels)
        self._ceilings = trace.ceilings(self._terrain)
        self._highest_m = float(np.nanmax(self._ceilings.values))
        self._rays: tuple[int, Floats] = (-1, np.empty(0))  # of one block of the places, with its number
        self._trees: tuple[object, Windows, float] | None = None  # as last read, after what identifies them

    def _seen(self, index: int) -> trace.Seen:
        block, within = divmod(index, _RAYS_TOGETHER)
        if self._rays[0] != block:
            some = slice(block * _RAYS_TOGETHER, (block + 1) * _RAYS_TOGETHER)
            self._rays = block, rays(Frames(*(part[some] for part in self._frames)), self._azimuths)
        return *self._terrain, self._span, self._places[index], self._rays[1][within]

    def terrain(self, index: int, eye_m: float) -> Floats:
        return trace.trace_terrain(self._seen(index), *self._ceilings, self._highest_m, eye_m, self._reach_m)

    def _trees_around(self, canopy: Canopy, place: Floats, cells: float) -> tuple[Windows, float]:
        """Return the canopy out to so many cells, and its tallest tree. Near places share one reading."""
        corner = place // _TREE_SQUARE * _TREE_SQUARE
        windows = _windows(np.array([corner, corner + _TREE_SQUARE]), cells, _TREE_SPAN)
        if self._trees is None or self._trees[0] != (canopy, windows):
            trees = Windows.of({at: (part, canopy.tallest(at, part)) for at, part in enumerate(windows)})
            self._trees = (canopy, windows), trees, float(trees.values.max())
        return self._trees[1:]

    def trees(
        self, index: int, canopy: Canopy, lonlat: Floats, ground_m: float, heights_m: Floats, bare: Floats
    ) -> Floats:
        """Return the horizons `bare` [height, azimuth] with the trees on them."""
        place, reach_m = np.array(canopy.grid.locate(*lonlat)), min(self._reach_m, canopy.reach_m)
        if not np.isfinite(place).all():
            return bare
        own_rays = rays(canopy.grid.frames(*place[:, None]), self._azimuths)[0]
        trees, tallest_m = self._trees_around(canopy, place, reach_m / own_rays[0, 4])
        segments, radius_m = np.empty((0, 2, 2)), 0.0
        overhead_m = canopy.tallest(0, Window(int(place[1] // 1), int(place[0] // 1), 1, 1))[0, 0]
        if canopy.clearing:
            import shapely

            segments = canopy.clearing.around(self._places[index], self._frames.metres[index])
            radius_m = canopy.clearing.width_m / 2
            if (shapely.distance(shapely.linestrings(segments), shapely.Point(0, 0)) < radius_m).any():
                overhead_m = 0.0
        turn = np.radians(self._azimuths)
        headings, tangents = np.column_stack([np.sin(turn), np.cos(turn)]), bare.copy()
        beneath = overhead_m > np.maximum(heights_m, trace.LOWEST_CROWN_M)
        tangents[beneath] = trace.OVERHEAD
        seen, clearing = (*trees, _TREE_SPAN, place, own_rays), (headings, segments, radius_m)
        for k in np.flatnonzero(~beneath & (tallest_m > 0)):
            eye_m = ground_m + heights_m[k]
            tangents[k] = trace.trace_trees(
                self._seen(index), seen, clearing, tallest_m, eye_m, reach_m, bare[k]
            )
        return tangents


def terrain_ends(scene: Scene, lon: Floats, lat: Floats, *, read: bool = False) -> Floats:
    """Return how far the terrain extends on each point's sunny side, in metres: the reach if it suffices.

    By the tiles' outlines; with `read`, by the heights themselves, so that a nodata collar counts too.
    """
    pyramid, distance = scene.pyramid, np.full(len(lon), scene.reach_m)
    level = max(level_count(scene.reach_m / min(scene.grid.cell_m)) - 2, 0)
    for begin in range(0, len(lon), 2000):
        x, y = lon[begin : begin + 2000, None, None], lat[begin : begin + 2000, None, None]
        azimuth = np.where(y >= 0, 180, 0) + _SUNNY_SIDE[:, None]
        x, y, azimuth, metres = np.array(np.broadcast_arrays(x, y, azimuth, _ALONG * scene.reach_m))
        far_lon, far_lat, _ = GEOD.fwd(x, y, azimuth, metres)
        found = pyramid.main.covers(far_lon, far_lat)
        if pyramid.far:
            found |= pyramid.far.covers(far_lon, far_lat)
        if read:
            held = pyramid.has_terrain(level, *scene.grid.locate(far_lon, far_lat))
            found &= np.logical_or.accumulate(held[..., ::-1], axis=-1)[..., ::-1]  # rays pass over voids
        covered = np.logical_and.accumulate(found, axis=-1).sum(axis=-1).min(axis=-1)
        distance[begin : begin + 2000] = np.append(0, _ALONG)[covered] * scene.reach_m
    return distance
