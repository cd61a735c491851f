"""Bare earth near a footprint from GEDTM30, checked cell by cell against the Copernicus surface model.

GEDTM30 is one GeoTIFF of the world in blocks of 2048 cells of 1″. It is kept in squares of 256″, each of
which lies within one block of Copernicus.
"""

import math
from collections.abc import Callable
from itertools import compress
from typing import NamedTuple

import numpy as np
from rasterio.io import DatasetReader
from scipy import ndimage

from solargis._core.arrays import Flags, Singles
from solargis._core.grid import WGS84, Grid, Window
from solargis.errors import SolargisError, warn
from solargis.fetch.coverage import GAPS, check_coverage, is_land
from solargis.fetch.footprint import Footprint
from solargis.fetch.ranges import RemoteTiff
from solargis.fetch.store import Store
from solargis.fetch.terrain import Corner
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.http import Client
from solargis.inputs.places import Box, place

_EDGES = np.append(np.arange(14) * 256, 3600) / 3600  # of the squares in a degree; the last is a little wider
_BLOCK = 2048 / 3600  # degrees, counted from 180° W and 85° N
_BLOCK_BYTES, _HEADER_BYTES = 12e6, 3e6

_NOISE_M = 10.0  # by which bare earth may stand above the surface model on level ground
_OFFSET_M = 15.0  # by which its median may stand above, on any ground
_FOREST_M = 45.0  # by which it may lie below, for most cells
_TALLEST_M = 100.0  # by which it may lie below, for any cell
_AGREEING = 0.8  # the share of a square's cells that must be within those bounds
_NOTEWORTHY = 0.001  # the share of a square's cells whose replacement is warned of
_MENDED = "with false heights replaced"


class Square(NamedTuple):
    """A part of a tile of 1°, by its row and column there."""

    corner: Corner
    row: int
    col: int

    @property
    def box(self) -> Box:
        west, east = (self.corner.west + _EDGES[self.col : self.col + 2]).tolist()
        north, south = (self.corner.south + 1 - _EDGES[self.row : self.row + 2]).tolist()
        return west, south, east, north

    @property
    def file(self) -> str:
        return f"terrain/bare/{self.corner}_gedtm30_dtm_{self.row:02}{self.col:02}.tif"

    @property
    def blocks(self) -> list[tuple[float, float]]:
        """The row and the column of the file's block at each of its corners."""
        west, south, east, north = self.box
        return [
            ((85 - lat) // _BLOCK, (lon + 180) // _BLOCK) for lat in (north, south) for lon in (west, east)
        ]


def squares(footprint: Footprint, distance_km: float) -> list[Square]:
    """Return the squares within a distance of a footprint."""
    found: list[Square] = []
    for corner in map(Corner._make, footprint.tiles(distance_km)):
        every = [Square(corner, row, col) for row, col in np.ndindex(len(_EDGES) - 1, len(_EDGES) - 1)]
        found += compress(every, footprint.near(np.array([square.box for square in every]), distance_km))
    return found


def size(wanted: list[Square]) -> float:
    """Return about how many bytes some squares take to fetch."""
    blocks = {block for square in wanted for block in square.blocks}
    return _HEADER_BYTES + len(blocks) * _BLOCK_BYTES if wanted else 0.0


class Comparison:
    """A square's stored values, and the heights that the surface model allows the ground there. [m]"""

    def __init__(self, values: Singles, grid: Grid, surface: Mosaic) -> None:
        self.values, self.grid, self.surface = values, grid, surface.read(grid)
        if (void := np.isnan(self.surface)).any():  # coarser cells end a little short of a tile's edge
            self.surface = self.surface[tuple(ndimage.distance_transform_edt(void, None, False, True))]
        # On a slope the two models differ by their cells' places and sizes, so each cell is held against the
        # surface model's cells around it.
        spacing_m = min(
            (tile.grid.cell_m[1] for sheet in surface.sheets for tile in sheet.tiles_on(grid)), default=1
        )
        side = 2 * max(round(spacing_m / grid.cell_m[1]), 1) + 1
        low, high = ndimage.minimum_filter(self.surface, side), ndimage.maximum_filter(self.surface, side)
        self._floor, self._ceiling = low - (high - low) / 2, high + (high - low) / 2 + _NOISE_M
        self._uneven = high - low > 0.01  # Copernicus levels all water

    def agrees(self, unit_m: float, under_study: bool) -> bool:
        """Whether the values, in a unit, are the ground. Water has a say only if the study lies on it."""
        judged = np.isfinite(self.values) & is_land(self.surface)
        if (judged & self._uneven).mean() > 0.05:
            judged &= self._uneven
        elif not under_study:
            return True
        if not judged.any():
            return True
        # Steep ground allows each cell much, but not all of them to the same side.
        gap_m = float(np.median((self.surface - self.values * unit_m)[judged]))
        agreeing = 1 - float(self._false(unit_m, _FOREST_M)[judged].mean())
        return agreeing >= _AGREEING and -_OFFSET_M < gap_m < _FOREST_M

    def gap_m(self, unit_m: float) -> float:
        """Return the median height of the surface model above the values."""
        gaps = self.surface - self.values * unit_m
        return float(np.median(gaps[np.isfinite(gaps)])) if np.isfinite(gaps).any() else math.nan

    def mended(self, unit_m: float) -> tuple[Singles, str]:
        """Return the heights, with the surface model's where they are false or void at sea, and a note."""
        false, land = self._false(unit_m, _TALLEST_M), is_land(self.surface)
        void = np.isnan(self.values)
        heights = np.where(false | (void & ~land), self.surface, self.values * np.float32(unit_m))
        notes = {GAPS: (void & land).any(), _MENDED: false.mean() > _NOTEWORTHY}
        return heights.astype(np.float32), ", ".join(note for note, holds in notes.items() if holds)

    def _false(self, unit_m: float, depth_m: float) -> Flags:
        heights = self.values * unit_m
        return (heights > self._ceiling) | (heights < self._floor - depth_m)


class GroundFiles:
    """The bare earth that a study needs, and how much of it a store holds. `clients` are tried in turn."""

    def __init__(
        self, wanted: list[Square], footprint: Footprint, store: Store, clients: list[Client]
    ) -> None:
        self.squares, self._footprint, self._store, self._clients = wanted, footprint, store, clients

    def missing(self) -> list[Square]:
        return [square for square in self.squares if not self._store.holds(square.file)]

    def fetch(self, surface: Mosaic, advance: Callable[[float], None]) -> list[str]:
        """Fetch what is missing, and return the names of all the files."""
        for client in self._clients:
            try:
                self._fetch_from(client, surface, advance)
                break
            except SolargisError as error:
                if client is self._clients[-1]:
                    raise
                warn(f"{str(error).partition('. ')[0]}, so {self._clients[-1].host} is asked instead.")
        names = [square.file for square in self.squares]
        check_coverage(
            names, self._footprint, surface, self._store, client, "the terrain is coarse or absent"
        )
        if mended := [square for square in self.squares if _MENDED in self._store.note(square.file)]:
            warn(
                f"{client.service.name} has false heights, as it may on water, such as around "
                f"{_middle(mended[0])}. There the heights of Copernicus replace them."
            )
        return names

    def _fetch_from(self, client: Client, surface: Mosaic, advance: Callable[[float], None]) -> None:
        if not (missing := self.missing()):
            return
        file = RemoteTiff(client, "", absent=())
        under = {square: not self._footprint.within(square.box).is_empty for square in missing}
        by_block: dict[tuple[float, float], list[Square]] = {}
        for square in missing:
            by_block.setdefault(square.blocks[0], []).append(square)
        # Those under the study come first, so that a wrong file is refused before any of it is kept.
        for block in sorted(by_block.values(), key=lambda some: not any(map(under.get, some))):
            compared, unit_m = compare(file, {square: under[square] for square in block}, surface)
            for square, comparison in compared.items():
                heights, note = comparison.mended(unit_m)
                self._store.keep_raster(square.file, heights, comparison.grid, client.service, file.url, note)
            advance(size(missing) * len(block) / len(missing))


def compare(
    file: RemoteTiff, under_study: dict[Square, bool], surface: Mosaic
) -> tuple[dict[Square, Comparison], float]:
    """Read some squares, and return them with the metres in their unit; refuse them if they are no ground.

    The scale tag is not believed: version 1.2 holds metres under a tag of 0.1, and its forerunners held
    whole decimetres.
    """
    with file.open() as raster:
        across, _, _, _, down, _ = np.array(raster.transform[:6]) * 3600
        if not (raster.crs and raster.crs.is_geographic and 0.5 < across < 32 and 0.5 < -down < 32):
            raise file.client.failure("sent a raster that is no terrain in cells of about 1″")
        read = {square: _read(raster, square) for square in under_study}
        decimetres_first = "int" in raster.dtypes[0] and math.isclose(raster.scales[0], 0.1, rel_tol=1e-3)
    compared = {square: Comparison(*part, surface) for square, part in read.items()}
    units_m = (0.1, 1.0) if decimetres_first else (1.0, 0.1)
    odd = {
        unit_m: [square for square, each in compared.items() if not each.agrees(unit_m, under_study[square])]
        for unit_m in units_m
    }
    if odd[unit_m := min(units_m, key=lambda unit_m: len(odd[unit_m]))]:
        square = odd[unit_m][0]
        gap_m = compared[square].gap_m(unit_m)
        raise file.client.failure(
            f"sent heights that disagree with Copernicus: around {_middle(square)} they lie a median "
            f"{abs(gap_m):,.0f} m {'below' if gap_m > 0 else 'above'} it, so the file may have been replaced"
        )
    return compared, unit_m


def _read(raster: DatasetReader, square: Square) -> tuple[Singles, Grid]:
    """Return a square's stored values, NaN where there are none, and their grid."""
    west, south, east, north = square.box
    whole = Grid(raster.height, raster.width, raster.transform, WGS84)
    # A square's edge may run through the centres of cells, which must all fall to the same side.
    corners = np.array([~raster.transform @ corner for corner in ((west, north), (east, south))])
    (left, top), (right, bottom) = np.floor(corners + 0.4).astype(int).tolist()
    window = Window(top, left, bottom - top, right - left)
    values = np.full(window.shape, np.nan, np.float32)
    if part := window.overlap(whole.window):
        span = ((part.row, part.row + part.height), (part.col, part.col + part.width))
        values[part.within(window)] = (
            raster.read(1, window=span, masked=True).astype(np.float32).filled(np.nan)
        )
    values[np.abs(values) > 1e6] = np.nan  # a nodata value that the file does not declare
    return values, whole.cut(window)


def _middle(square: Square) -> str:
    west, south, east, north = square.box
    return place((west + east) / 2, (south + north) / 2)
