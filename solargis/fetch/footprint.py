"""The part of the Earth that a study covers: what lies near it, and where to ask for its weather."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from solargis._core.arrays import Flags, Floats, Indices
from solargis.engine.area import densified
from solargis.inputs.places import Box
from solargis.sky.sun import direction

if TYPE_CHECKING:
    from solargis.inputs.routes.reader import Route

_DEGREE_KM = 110.5  # of latitude, at its shortest
_EARTH_KM = 6371
_STEP_KM = 0.5  # between the points that stand for a line
_STRAY = 0.75  # of the spacing: the farthest that any part may lie from a place


@dataclass(frozen=True)
class Footprint:
    """Points [n, 2] and polygons in degrees. A polygon across 180° has longitudes beyond it.

    `towers` [n, 2] are the route's own points and vertices, whereas `points` also lie between them.
    """

    points: Floats
    areas: tuple[shapely.Polygon, ...] = ()
    towers: Floats = field(default_factory=lambda: np.empty((0, 2)))

    @classmethod
    def of_box(cls, box: Box) -> Footprint:
        return cls(np.empty((0, 2)), (shapely.box(*box),))

    @classmethod
    def of_point(cls, lon: float, lat: float) -> Footprint:
        return cls(np.array([[lon, lat]]), towers=np.array([[lon, lat]]))

    @classmethod
    def of_route(cls, route: Route) -> Footprint:
        along = [densified(line.lonlat, _STEP_KM * 1000) for line in route.lines]
        points = np.concatenate([*along, route.points.reshape(-1, 2)])
        first = np.unique(points.round(3), axis=0, return_index=True)[1]
        rings = (densified(shapely.get_coordinates(area.exterior), 10_000) for area in route.polygons)
        areas = (
            shapely.Polygon(np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]]))
            for ring in rings
        )
        towers = [route.points] if len(route.points) else [line.lonlat for line in route.lines]
        return cls(points[np.sort(first)], tuple(areas), np.concatenate([np.empty((0, 2)), *towers]))

    def within(self, box: Box) -> Footprint:
        """Return the part in a box."""
        west, south, east, north = box

        def inside(points: Floats) -> Floats:
            lon, lat = points.T
            return points[((lon - west) % 360 <= east - west) & (south <= lat) & (lat <= north)]

        cut = (
            shapely.clip_by_rect(area, west + turn, south, east + turn, north)
            for area in self.areas
            for turn in (-360, 0, 360)
        )
        areas = tuple(shapely.get_parts([part for part in cut if part.area]))
        return Footprint(inside(self.points), areas, inside(self.towers))

    @property
    def is_empty(self) -> bool:
        return not (len(self.points) or self.areas)

    @property
    def middle(self) -> tuple[float, float]:
        """A longitude and latitude within it."""
        lon, lat = (
            self.areas[0].point_on_surface().coords[0] if self.areas else self.points[len(self.points) // 2]
        )
        return float(lon), float(lat)

    def tiles(self, distance_km: float) -> list[tuple[int, int]]:
        """Return the south and the west edge of each square of 1° that comes within a distance."""
        _, south, _, north = shapely.total_bounds(self._shapes())
        margin = (distance_km + _STEP_KM) / _DEGREE_KM
        west, found = np.arange(-180, 180), []
        for row in range(max(math.floor(south - margin), -90), min(math.floor(north + margin) + 1, 90)):
            boxes = np.column_stack([west, np.full(360, row), west + 1, np.full(360, row + 1)])
            found += [(row, int(edge)) for edge in west[self.near(boxes, distance_km)]]
        return found

    def cells(
        self, distance_km: float, boxes_of: Callable[[Indices, int], Floats], depth: int, most: int
    ) -> Indices | None:
        """Return the (row, column) of a quadtree's cells that come within a distance; None if over `most`.

        `boxes_of` gives the boxes [n, 4] of some cells at a depth.
        """
        cells = np.zeros((1, 2), np.int64)
        for level in range(1, depth + 1):
            cells = np.unique((2 * cells[:, None] + [(0, 0), (0, 1), (1, 0), (1, 1)]).reshape(-1, 2), axis=0)
            boxes = boxes_of(cells, level)
            rows = np.split(boxes, np.flatnonzero(np.diff(cells[:, 0])) + 1)
            cells = cells[np.concatenate([self.near(row, distance_km) for row in rows])]
            if not 0 < len(cells) <= most:
                return None if len(cells) else cells
        return cells

    def samples(self) -> Floats:
        """Return some hundred points [n, 2] that are spread over it."""
        parts = [self.points[:: len(self.points) // 400 + 1]]
        for area in self.areas[:: len(self.areas) // 20 + 1]:
            west, south, east, north = area.bounds
            lon, lat = np.meshgrid(np.linspace(west, east, 12)[1:-1], np.linspace(south, north, 12)[1:-1])
            parts.append(np.stack([lon, lat], axis=-1)[shapely.contains_xy(area, lon, lat)])
        return np.concatenate(parts)

    def near(self, boxes: Floats, distance_km: float) -> Flags:
        """Return which boxes [n, 4] of about one latitude come within a distance. It errs towards yes."""
        margin = (distance_km + _STEP_KM) / _DEGREE_KM
        south, north = boxes[:, 1].min() - margin, boxes[:, 3].max() + margin
        narrowing = math.cos(math.radians(min(max(-south, north), 89.99)))
        shapes = shapely.transform(self._shapes(south, north), lambda xy: xy * (narrowing, 1))
        tree, found = shapely.STRtree(shapes), np.zeros(len(boxes), bool)
        for turn in (-360, 0, 360):
            moved = (boxes + (turn, 0, turn, 0)) * (narrowing, 1, narrowing, 1)
            found[tree.query_nearest(shapely.box(*moved.T), margin, all_matches=False)[0]] = True
        return found

    def places(self, spacing_km: float, most: int) -> list[tuple[float, float]] | None:
        """Return latitudes and longitudes about `spacing_km` apart, to 3 decimals; None if over `most`."""
        lattices = []
        for area in self.areas:
            if (lattice := _lattice(area, spacing_km, most)) is None:
                return None
            lattices.append(lattice)
        rims = [
            shapely.get_coordinates(shapely.segmentize(area, spacing_km / _DEGREE_KM / 4))
            for area in self.areas
        ]
        lonlat = np.concatenate([*lattices, self.points, *rims])
        xyz = _EARTH_KM * direction(lonlat[:, 1], lonlat[:, 0])
        if not self.areas:  # a short line gets one place, at its middle
            middle = np.linalg.norm(xyz - (xyz.min(axis=0) + xyz.max(axis=0)) / 2, axis=1).argmin()
            if np.linalg.norm(xyz - xyz[middle], axis=1).max() <= spacing_km / 2:
                return [_place(lonlat[middle])]
        tree, apart_km, chosen = KDTree(xyz), np.full(len(xyz), np.inf), []
        in_lattices = sum(map(len, lattices))
        # The lattices, then whole steps along the lines, then whatever is still far from any place.
        for end, share in (
            (in_lattices, _STRAY / 2),
            (in_lattices + len(self.points), 0.98),
            (len(xyz), _STRAY),
        ):
            for index in range(end):
                if apart_km[index] > share * spacing_km:
                    chosen.append(_place(lonlat[index]))
                    if len(chosen) > most:
                        return None
                    around = tree.query_ball_point(xyz[index], spacing_km)
                    apart_km[around] = np.minimum(
                        apart_km[around], np.linalg.norm(xyz[around] - xyz[index], axis=1)
                    )
        return chosen

    def _shapes(self, south: float = -90, north: float = 90) -> Any:
        lat = self.points[:, 1]
        points = shapely.points(self.points[(south <= lat) & (lat <= north)])
        return np.concatenate([points, np.array(self.areas, object)])


def _place(lonlat: Floats) -> tuple[float, float]:
    return round(float(lonlat[1]), 3) + 0.0, round(float((lonlat[0] + 180) % 360 - 180), 3) + 0.0


def _lattice(area: shapely.Polygon, spacing_km: float, most: int) -> Floats | None:
    """Return the centres of squares of about the spacing that lie in an area; None if over `most`."""

    def centres(low: float, high: float, degree_km: float) -> Floats:
        count = max(1, math.ceil((high - low) * degree_km / spacing_km))
        return low + (np.arange(count) + 0.5) * (high - low) / count

    west, south, east, north = area.bounds
    rows, count = [], 0
    for lat in centres(south, north, _DEGREE_KM):
        lon = centres(west, east, _DEGREE_KM * math.cos(math.radians(lat)))
        lon = lon[shapely.contains_xy(area, lon, lat)]
        rows.append(np.column_stack([lon, np.full(len(lon), lat)]))
        if (count := count + len(lon)) > most:
            return None
    return np.concatenate(rows)
