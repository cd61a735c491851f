"""The raster grid, and its map to true metres and true north."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike
from pyproj import CRS, Geod, Transformer

from solargis._core.arrays import Floats

WGS84 = "EPSG:4326"
GEOD = Geod(ellps="WGS84")


@lru_cache(maxsize=64)
def transformer(source: str, target: str) -> Transformer:
    """Return a transformer that takes and gives x before y, whatever the axis order of the CRSs."""
    return Transformer.from_crs(source, target, always_xy=True)


@lru_cache(maxsize=256)
def parse_crs(text: str) -> CRS:
    """Return the CRS for a WKT string or a code."""
    return CRS.from_user_input(text)


class Window(NamedTuple):
    """A rectangle of cells; it may reach outside its grid."""

    row: int
    col: int
    height: int
    width: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    def pad(self, cells: int) -> Window:
        return Window(self.row - cells, self.col - cells, self.height + 2 * cells, self.width + 2 * cells)

    def overlap(self, other: Window) -> Window | None:
        row, col = max(self.row, other.row), max(self.col, other.col)
        height = min(self.row + self.height, other.row + other.height) - row
        width = min(self.col + self.width, other.col + other.width) - col
        return Window(row, col, height, width) if height > 0 and width > 0 else None

    def within(self, outer: Window) -> tuple[slice, slice]:
        """Return the slices that cut this window from an array that holds `outer`."""
        row, col = self.row - outer.row, self.col - outer.col
        return slice(row, row + self.height), slice(col, col + self.width)

    def coarser(self, factor: int) -> Window:
        """Return the cells, each `factor` of these a side, that cover this window."""
        row, col = self.row // factor, self.col // factor
        last_row, last_col = (self.row + self.height - 1) // factor, (self.col + self.width - 1) // factor
        return Window(row, col, last_row - row + 1, last_col - col + 1)

    def finer(self, factor: int) -> Window:
        return Window(*(value * factor for value in self))

    def cells(self) -> list[tuple[int, int]]:
        rows, cols = range(self.row, self.row + self.height), range(self.col, self.col + self.width)
        return [(row, col) for row in rows for col in cols]


class Frames(NamedTuple):
    """The ground around points of a grid, to second order. Grid axes are (column, row)."""

    lon: Floats
    lat: Floats
    metres: Floats  # [..., east or north, axis]: true metres per cell
    bend: Floats  # [..., east or north, 3]: second derivatives along column², column x row, row²


@dataclass(frozen=True)
class Grid:
    """A north-up raster grid. Cell coordinates count from its top left corner, so centres end in .5."""

    height: int
    width: int
    transform: Affine
    crs: str

    @property
    def window(self) -> Window:
        return Window(0, 0, self.height, self.width)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north, in the grid's CRS."""
        west, north = self.transform.c, self.transform.f
        return west, north + self.transform.e * self.height, west + self.transform.a * self.width, north

    def cut(self, window: Window) -> Grid:
        return Grid(*window.shape, self.transform @ Affine.translation(window.col, window.row), self.crs)

    def coarser(self, factor: int) -> Grid:
        return Grid(*self.window.coarser(factor).shape, self.transform @ Affine.scale(factor), self.crs)

    def xy(self, col: ArrayLike, row: ArrayLike) -> tuple[Floats, Floats]:
        t = self.transform
        return t.c + t.a * np.asarray(col, float), t.f + t.e * np.asarray(row, float)

    def lonlat(self, col: ArrayLike, row: ArrayLike) -> tuple[Floats, Floats]:
        """Return degrees on the grid's own datum: a datum shift can jump, which would spoil derivatives."""
        x, y = np.broadcast_arrays(*self.xy(col, row))
        crs = parse_crs(self.crs)
        datum = crs.geodetic_crs
        assert datum is not None and datum.prime_meridian is not None
        if not crs.is_geographic:
            x, y = transformer(self.crs, datum.to_wkt()).transform(x, y)
        degrees = np.degrees(datum.axis_info[0].unit_conversion_factor)
        meridian = np.degrees(
            datum.prime_meridian.longitude * float(datum.prime_meridian.unit_conversion_factor)
        )
        return np.asarray(x) * degrees + meridian, np.asarray(y) * degrees

    def locate(self, x: ArrayLike, y: ArrayLike, crs: str = WGS84) -> tuple[Floats, Floats]:
        """Return the cell coordinates (column, row) of points in another CRS."""
        x, y = np.asarray(x, float), np.asarray(y, float)
        if crs != self.crs:
            x, y = transformer(crs, self.crs).transform(x, y)
        if parse_crs(self.crs).is_geographic:
            middle = (self.bounds[0] + self.bounds[2]) / 2
            with np.errstate(invalid="ignore"):
                x = x - 360 * np.round((np.asarray(x) - middle) / 360)
        t = self.transform
        return (np.asarray(x) - t.c) / t.a, (np.asarray(y) - t.f) / t.e

    def mesh(self, points: int = 17) -> tuple[Floats, Floats]:
        """Return cell coordinates spread evenly over the grid, edges included."""
        cols, rows = np.meshgrid(np.linspace(0, self.width, points), np.linspace(0, self.height, points))
        return cols.ravel(), rows.ravel()

    def cover(self, other: Grid) -> Window | None:
        """Return the cells of this grid, unbounded, that cover another grid."""
        cols, rows = self.locate(*other.xy(*other.mesh()), other.crs)
        good = np.isfinite(cols) & np.isfinite(rows)
        if not good.any():
            return None
        col, row = int(np.floor(cols[good].min() + 1e-3)), int(np.floor(rows[good].min() + 1e-3))
        right, bottom = int(np.ceil(cols[good].max() - 1e-3)), int(np.ceil(rows[good].max() - 1e-3))
        return Window(row, col, max(bottom - row, 1), max(right - col, 1))

    @cached_property
    def centre(self) -> tuple[float, float]:
        """Longitude (-180 to 180) and latitude of the middle."""
        lon, lat = self.lonlat(self.width / 2, self.height / 2)
        return (float(lon) + 180) % 360 - 180, float(lat)

    @cached_property
    def extent(self) -> tuple[float, float, float, float]:
        """West, south, east and north in degrees; across the antimeridian, east exceeds 180."""
        lon, lat = self.lonlat(*self.mesh())
        good = np.isfinite(lon) & np.isfinite(lat)
        lon, lat = lon[good], lat[good]
        lon = lon - 360 * np.round((lon - self.centre[0]) / 360)
        turn = 360 if lon.min() < -180.5 else 0
        return float(lon.min() + turn), float(lat.min()), float(lon.max() + turn), float(lat.max())

    @cached_property
    def cell_m(self) -> tuple[float, float]:
        """The true width and height of the middle cell. [m]"""
        metres = self._frames(np.array(self.width / 2), np.array(self.height / 2), 0.5).metres
        return float(np.hypot(*metres[:, 0])), float(np.hypot(*metres[:, 1]))

    def frames(self, col: ArrayLike, row: ArrayLike) -> Frames:
        """Return the local map from cells to true metres, east and north, at cell coordinates."""
        # Differences over some hundred metres keep rounding out of the second derivatives.
        return self._frames(np.asarray(col, float), np.asarray(row, float), max(0.5, 300 / max(self.cell_m)))

    def _frames(self, col: Floats, row: Floats, step: float) -> Frames:
        across, down = np.meshgrid([-step, 0, step], [-step, 0, step])
        lon, lat = self.lonlat(col[..., None, None] + across, row[..., None, None] + down)
        with np.errstate(invalid="ignore"):
            lam, phi = np.radians(lon), np.radians(lat)
            radius = GEOD.a / np.sqrt(1 - GEOD.es * np.sin(phi) ** 2)
            outward, polar = radius * np.cos(phi), radius * (1 - GEOD.es) * np.sin(phi)
            turn, phi0 = lam - lam[..., 1:2, 1:2], phi[..., 1:2, 1:2]
            east = outward * np.sin(turn)
            north = polar * np.cos(phi0) - outward * np.cos(turn) * np.sin(phi0)
            p = np.stack([east, north], axis=-3)  # on the tangent plane of the middle point
            first = [p[..., 1, 2] - p[..., 1, 0], p[..., 2, 1] - p[..., 0, 1]]
            second = [
                p[..., 1, 2] - 2 * p[..., 1, 1] + p[..., 1, 0],
                (p[..., 2, 2] - p[..., 2, 0] - p[..., 0, 2] + p[..., 0, 0]) / 4,
                p[..., 2, 1] - 2 * p[..., 1, 1] + p[..., 0, 1],
            ]
        return Frames(
            lon[..., 1, 1], lat[..., 1, 1], np.stack(first, -1) / (2 * step), np.stack(second, -1) / step**2
        )
