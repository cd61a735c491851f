"""A map's cells summed over each polygon, one chunk at a time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from solargis._core.arrays import Flags, Floats, Indices, Singles
from solargis._core.grid import Grid, Window
from solargis.engine.insolation import InsolationJob
from solargis.engine.job import Chunk
from solargis.engine.scene import Scene
from solargis.terrain.slope import horn_gradient
from solargis.zones.coverage import Coverage, coverage

# What is summed of the terrain: cells, true m² on the map, m² on the slope, and degrees times m² on the map.
CELLS, MAP_AREA, SLOPING_AREA, SLOPE = range(4)
# What is kept of each band: m² on the map, the values times those, the values times the m² that receive
# them, and the extremes. The least is negated, so that both extremes are a maximum.
WEIGHT, WEIGHTED, TOTAL, MINUS_LEAST, MOST = range(5)
_MESH = 9  # points a side, between which a window's scale is interpolated


class ZoneSums(NamedTuple):
    """Sums over the cells with data. The parts are the whole polygon, and any usable part."""

    polygons: Indices
    terrain: Floats  # [part, CELLS to SLOPE, polygon]
    bands: Floats  # [part, band, WEIGHT to MOST, polygon]

    @classmethod
    def empty(cls, polygons: Indices, parts: int, bands: int) -> ZoneSums:
        sums = cls(polygons, np.zeros((parts, 4, len(polygons))), np.zeros((parts, bands, 5, len(polygons))))
        sums.bands[:, :, MINUS_LEAST:] = -np.inf
        return sums

    def add(self, chunk: ZoneSums) -> None:
        """Add a chunk's sums to these, which are of all polygons."""
        self.terrain[..., chunk.polygons] += chunk.terrain
        sums, extremes = self.bands[:, :, :MINUS_LEAST], self.bands[:, :, MINUS_LEAST:]
        sums[..., chunk.polygons] += chunk.bands[:, :, :MINUS_LEAST]
        extremes[..., chunk.polygons] = np.maximum(
            extremes[..., chunk.polygons], chunk.bands[:, :, MINUS_LEAST:]
        )


class Usable(NamedTuple):
    """What makes a cell usable. `inset` holds the polygons without their edge strips, if there are any."""

    inset: shapely.STRtree | None
    max_slope: float  # [degrees]
    min_value: float  # of the first band


@dataclass(frozen=True)
class ZoneJob:
    """Sums the bands of `maps` in turn. The first map is of the whole period, and any second of its parts."""

    maps: list[InsolationJob]
    polygons: shapely.STRtree
    usable: Usable | None

    def empty(self, polygons: Indices) -> ZoneSums:
        return ZoneSums.empty(polygons, 2 if self.usable else 1, sum(len(job.bands) for job in self.maps))

    def compute(self, window: Window) -> ZoneSums:
        """Return the sums over one window. Only the cells that a polygon touches are computed."""
        slope, area_m2 = slopes_and_areas(self.maps[0].scene, window)
        whole = _only(cover := coverage(self.polygons, window), np.isfinite(slope[cover.cell]))
        sums = self.empty(np.unique(whole.polygon))
        if not len(sums.polygons):
            return sums
        touched = np.zeros(window.shape, bool)
        touched.flat[whole.cell] = True
        parts: list[_Part] = []
        first_band = 0
        for job in self.maps:
            for group, bands in enumerate(job.groups):
                values = job.compute(Chunk(window, group), touched).reshape(len(bands), -1)
                if not parts:
                    covers = [whole, *self._usable_part(whole, window, slope, values[0])]
                    on_ground = job.surface.kind == "ground"
                    parts = [_Part(each, sums.polygons, slope, area_m2, on_ground) for each in covers]
                    sums.terrain[:] = [part.terrain() for part in parts]
                for band, cells in zip(bands, values, strict=True):
                    sums.bands[:, first_band + band] = [part.band(cells) for part in parts]
            first_band += len(job.bands)
        return sums

    def _usable_part(self, whole: Coverage, window: Window, slope: Floats, first: Singles) -> list[Coverage]:
        if self.usable is None:
            return []
        inset, max_slope, min_value = self.usable
        cover = whole if inset is None else coverage(inset, window)
        kept = (slope[cover.cell] <= max_slope) & np.isin(cover.polygon, whole.polygon)
        if min_value > -np.inf:
            kept &= first[cover.cell] >= min_value
        return [_only(cover, kept)]


def _only(cover: Coverage, kept: Flags) -> Coverage:
    return Coverage(cover.polygon[kept], cover.cell[kept], cover.share[kept])


class _Part:
    """The cells of each polygon, or of its usable part, with their areas."""

    def __init__(self, cover: Coverage, polygons: Indices, slope: Floats, area_m2: Floats, on_ground: bool):
        self._cover, self._count = cover, len(polygons)
        self._row = np.searchsorted(polygons, cover.polygon)
        self._starts = np.flatnonzero(np.diff(self._row, prepend=-1))
        self._slope = slope[cover.cell]
        self._map_m2 = cover.share * area_m2[cover.cell]
        self._sloping_m2 = self._map_m2 / np.cos(np.radians(self._slope))
        # A plane of another tilt has no area of its own, so it is given the polygon's on the map.
        self._receiving_m2 = self._sloping_m2 if on_ground else self._map_m2

    def terrain(self) -> list[Floats]:
        terms = self._cover.share, self._map_m2, self._sloping_m2, self._slope * self._map_m2
        return [self._sum(term) for term in terms]

    def band(self, cells: Singles) -> list[Floats]:
        values = cells[self._cover.cell]
        known = np.isfinite(values)
        filled = np.where(known, values, 0)
        terms = known * self._map_m2, filled * self._map_m2, filled * self._receiving_m2
        extremes = (self._most(np.where(known, signed, -np.inf)) for signed in (-values, values))
        return [*map(self._sum, terms), *extremes]

    def _sum(self, values: Floats) -> Floats:
        return np.bincount(self._row, values, self._count).astype(float)

    def _most(self, values: Floats) -> Floats:
        most = np.full(self._count, -np.inf)
        if len(values):
            most[self._row[self._starts]] = np.maximum.reduceat(values, self._starts)
        return most


def slopes_and_areas(scene: Scene, window: Window) -> tuple[Floats, Floats]:
    """Return each cell's slope [degrees], NaN without a height, and its true area on the map. [m²]"""
    per_col, per_row = horn_gradient(scene.pyramid.own(window.pad(1)))
    (east_per_col, east_per_row), (north_per_col, north_per_row) = _metres_per_cell(scene.grid, window)
    area = east_per_col * north_per_row - east_per_row * north_per_col
    east = (per_col * north_per_row - per_row * north_per_col) / area
    north = (per_row * east_per_col - per_col * east_per_row) / area
    return np.degrees(np.arctan(np.hypot(east, north))).ravel(), np.abs(area).ravel()


def _metres_per_cell(grid: Grid, window: Window) -> Floats:
    """Return [east or north, along columns or rows, row, column]."""
    cols, rows = grid.cut(window).mesh(_MESH)
    metres = grid.frames(cols + window.col, rows + window.row).metres.reshape(_MESH, _MESH, 2, 2)

    def weights(cells: int) -> Floats:
        at = (np.arange(cells) + 0.5) / cells * (_MESH - 1)
        return np.maximum(1 - np.abs(at[:, None] - np.arange(_MESH)), 0)

    return weights(window.height) @ metres.transpose(2, 3, 0, 1) @ weights(window.width).T
