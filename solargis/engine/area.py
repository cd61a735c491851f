"""Which cells a run computes, and how they fall into chunks."""

import threading
from typing import TYPE_CHECKING, Self

import numpy as np
import shapely
from affine import Affine
from numpy.typing import NDArray
from rasterio.features import rasterize

from solargis._core.arrays import Flags, Floats, Indices
from solargis._core.grid import GEOD, WGS84, Grid, Window, parse_crs
from solargis.errors import InputError
from solargis.inputs.dem.sheet import hull, touching

if TYPE_CHECKING:
    from solargis.inputs.routes.reader import Route

Shapes = NDArray[np.object_]  # of shapely
MAX_CELLS = 10**12
MAX_CHUNKS = 2_000_000
_SWATH = 5120  # cells; the caches hold what neighbouring rows of chunks share up to about this width
_SEGMENT_M = 500.0  # longer spans get further points, since a geodesic is curved on the grid
_PIECE = 16  # segments that share one map to true metres
_RASTERIZING = threading.Lock()  # rasterize swaps Python's warning filters, which threads share


class Area:
    """All of a grid, or the part within `bounds`, or within `buffer_m` of a route."""

    def __init__(
        self,
        grid: Grid,
        bounds: tuple[float, ...] | None = None,
        route: Route | None = None,
        buffer_m: float = 250.0,
    ) -> None:
        self.window = grid.window if bounds is None else _window_of(grid, bounds)
        self._limit = "`bounds`" if bounds else "the DEM"
        self._tree: shapely.STRtree | None = None
        if route is not None:
            self.around(shapely.STRtree(_corridor(grid, route, buffer_m)), route.name)

    def around(self, shapes: shapely.STRtree, name: str) -> Self:
        """Narrow the area to some shapes in the grid's columns and rows, which messages call `name`."""
        self._tree = shapes
        near = self._touching(self.window)
        if not len(near):
            raise InputError(f"{name} lies outside {self._limit}. Check that they belong together.")
        left, top, right, bottom = np.floor(shapely.total_bounds(near)).astype(int)
        self.window = hull([(top, left, 1, 1), (bottom, right, 1, 1)]).overlap(self.window) or self.window
        return self

    def chunks(self, footprints: Indices, size: int) -> list[Window]:
        """Return the chunks that hold any cell of both the area and a tile, row by row in each swath."""
        parts = [
            part for footprint in footprints if (part := Window(*map(int, footprint)).overlap(self.window))
        ]
        if self._tree is not None:  # a long corridor's box may hold more chunks than could be listed
            boxes = np.unique(shapely.bounds(self._touching(self.window)) // size, axis=0).astype(np.int64)
            pieces = (
                Window(top, left, bottom - top + 1, right - left + 1).finer(size)
                for left, top, right, bottom in boxes.tolist()
            )
            parts = [part for piece in pieces if (part := piece.overlap(self.window))]
        coarse = {part.coarser(size) for part in parts}
        count = sum(part.height * part.width for part in coarse)
        if count > MAX_CHUNKS * (1 if self._tree is None else 20) or count * size * size > MAX_CELLS:
            raise InputError(
                f"The area makes about {count:,} chunks of {size} x {size} cells; the limits are "
                f"{MAX_CHUNKS:,} chunks and {MAX_CELLS:.0e} cells. Narrow it with `bounds`, or raise "
                "`chunk_size` or `resolution`."
            )
        cells = sorted({cell for part in coarse for cell in part.cells()})
        cells.sort(key=lambda cell: cell[1] * size // _SWATH)
        chunks = [chunk for cell in cells if (chunk := Window(*cell, 1, 1).finer(size).overlap(self.window))]
        if self._tree is None:
            return chunks
        return [chunk for chunk in chunks if len(touching(footprints, chunk)) and len(self._touching(chunk))]

    def mask(self, window: Window) -> Flags:
        """Return the cells of a window whose centre is in the corridor, or through which the route passes."""
        if self._tree is None:
            return np.ones(window.shape, bool)
        shapes, mask = self._touching(window), np.zeros(window.shape, np.uint8)
        corner = Affine.translation(window.col, window.row)
        areas = shapely.get_dimensions(shapes) == 2
        for some, touched in ((shapes[areas], False), (shapes[~areas], True)):
            if len(some):
                with _RASTERIZING:
                    rasterize(some, out=mask, transform=corner, all_touched=touched)
        return mask > 0

    def _touching(self, window: Window) -> Shapes:
        assert self._tree is not None
        box = shapely.box(window.col, window.row, window.col + window.width, window.row + window.height)
        return self._tree.geometries[self._tree.query(box, "intersects")]


def densified(lonlat: Floats, longest_m: float = _SEGMENT_M) -> Floats:
    """Return a line [n, 2] with points added along its geodesics, so that no segment is longer."""
    if len(lonlat) < 2:
        return lonlat
    azimuth, _, length = GEOD.inv(*lonlat[:-1].T, *lonlat[1:].T)
    parts = np.maximum(np.ceil(length / longest_m), 1).astype(np.int64)
    span = np.repeat(np.arange(len(parts)), parts)
    share = (np.arange(len(span)) - (np.cumsum(parts) - parts)[span]) / parts[span]
    lon, lat, _ = GEOD.fwd(lonlat[span, 0], lonlat[span, 1], azimuth[span], length[span] * share)
    return np.vstack([np.column_stack([lon, lat]), lonlat[-1:]])


def _corridor(grid: Grid, route: Route, buffer_m: float) -> Shapes:
    """Return the route and its buffer as many small shapes, in cell coordinates."""

    def on_grid(lonlat: Floats) -> Floats:
        return np.column_stack(grid.locate(*lonlat.T))

    polygons = np.array(route.polygons, object)
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons)]
    pieces = list(shapely.points(on_grid(route.points))) if len(route.points) else []
    for lonlat in [line.lonlat for line in route.lines] + rings:
        cells = on_grid(densified(lonlat))
        pieces += [shapely.LineString(cells[i : i + _PIECE + 1]) for i in range(0, len(cells) - 1, _PIECE)]
    thin = np.array(pieces, object)
    thin = thin[np.isfinite(shapely.length(thin) + shapely.bounds(thin).sum(axis=1))]
    areas = shapely.make_valid(shapely.transform(polygons, on_grid))
    if not buffer_m or not len(thin):
        return np.concatenate([thin, areas])
    return np.concatenate([thin, buffered(grid, thin, buffer_m), areas])


def metres_at(grid: Grid, shapes: Shapes) -> Floats:
    """Return the matrix from columns and rows to true metres east and north, at the middle of each shape."""
    left, top, right, bottom = np.nan_to_num(shapely.bounds(shapes)).T
    middles = ((left + right) / 2).clip(0, grid.width), ((top + bottom) / 2).clip(0, grid.height)
    return grid.frames(*middles).metres


def buffered(grid: Grid, shapes: Shapes, distance_m: float) -> Shapes:
    """Return shapes in the grid's columns and rows, grown by true metres, or shrunk if they are negative."""

    def mapped(shapes: Shapes, matrices: Floats) -> Shapes:
        coordinates, index = shapely.get_coordinates(shapes, return_index=True)
        return shapely.set_coordinates(shapes.copy(), np.einsum("nij,nj->ni", matrices[index], coordinates))

    metres = metres_at(grid, shapes)
    return mapped(shapely.buffer(mapped(shapes, metres), distance_m, quad_segs=16), np.linalg.inv(metres))


def _window_of(grid: Grid, bounds: tuple[float, ...]) -> Window:
    """Return the cells within `bounds`: in the grid's CRS, or in degrees where only that meets the DEM."""
    west, south, east, north = bounds
    shown = ",".join(f"{value:.10g}" for value in bounds)
    degrees = max(abs(west), abs(east)) <= 360 and max(abs(south), abs(north)) <= 90
    if degrees and west > 90 and east < -90:
        east += 360
    if west >= east or south >= north:
        raise InputError(
            f"`bounds=({shown})` must be WEST,SOUTH,EAST,NORTH, with west below east and south below north."
        )
    for crs in [grid.crs, WGS84] if degrees and not parse_crs(grid.crs).is_geographic else [grid.crs]:
        cover = grid.cover(Grid(1, 1, Affine(east - west, 0, west, 0, south - north, north), crs))
        if cover and (window := cover.overlap(grid.window)):
            return window
    extent = ",".join(f"{value:.10g}" for value in grid.bounds)
    raise InputError(
        f"`bounds=({shown})` lies off the DEM, which covers {extent}. Give them in that CRS, or in degrees."
    )
