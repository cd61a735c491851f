"""Heights of trees from Meta and WRI's map, as far from a footprint as a study looks for trees.

The map has tiles of zoom 10 in Web Mercator, named by their Bing quadkeys, each of 64 x 64 blocks of 512
cells. Only the full resolution is read, since overviews that were averaged would lower the crowns.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from solargis._core.arrays import Flags, Floats, Indices
from solargis._core.grid import Grid, Window
from solargis.fetch.coverage import GAPS, check_coverage, is_land
from solargis.fetch.footprint import Footprint
from solargis.fetch.ranges import RemoteTiff
from solargis.fetch.store import Store
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.dem.sheet import hull
from solargis.inputs.http import Client
from solargis.inputs.places import place

NO_VALUE = 255

_MERCATOR = "EPSG:3857"
_PACIFIC_MERCATOR = "+proj=merc +R=6378137 +lon_0=180 +type=crs"
_WORLD_M = 2 * math.pi * 6378137  # its width
_TILE_ZOOM, _BLOCK_ZOOM = 10, 16
_BLOCKS_A_TILE, _BLOCKS_A_PIECE = 64, 8  # a side
_BLOCK_CELLS, _BLOCK_BYTES = 512, 30e3  # the bytes are those of the densest tiles
_BLOCK_M = _WORLD_M / 2**_BLOCK_ZOOM
# A study searches a raster of trees for so many blocks, and for so many km at least: `Canopy.reach_m`.
_REACH_BLOCKS, _LEAST_REACH_KM = 4, 1.0
_TALLEST_M, _STRAY_SHARE = 100, 0.01
_SAMPLE_STEP = 16  # cells between those at which land is told from sea


class Piece(NamedTuple):
    """Some of a square of 8 x 8 blocks. `row` and `col` count such squares; `blocks` has a bit for each."""

    row: int
    col: int
    blocks: int

    @property
    def quadkey(self) -> str:
        """The name of its tile."""
        row, col = (index * _BLOCKS_A_PIECE // _BLOCKS_A_TILE for index in (self.row, self.col))
        return "".join(str(2 * (row >> bit & 1) + (col >> bit & 1)) for bit in reversed(range(_TILE_ZOOM)))

    @property
    def stem(self) -> str:
        return f"canopy/chm_{self.row:04}_{self.col:04}_"

    @property
    def cells(self) -> list[tuple[int, int]]:
        """The row and the column of each of its blocks, in the whole map."""
        within = (divmod(bit, _BLOCKS_A_PIECE) for bit in range(_BLOCKS_A_PIECE**2) if self.blocks >> bit & 1)
        return [(self.row * _BLOCKS_A_PIECE + row, self.col * _BLOCKS_A_PIECE + col) for row, col in within]


def _boxes(cells: Indices, zoom: int) -> Floats:
    row, col = cells.T
    west, east = (360 * index / 2**zoom - 180 for index in (col, col + 1))
    south, north = (
        np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * index / 2**zoom)))) for index in (row + 1, row)
    )
    return np.column_stack([west, south, east, north])


def pieces(footprint: Footprint, buffer_km: float, reach_km: float, most_bytes: float) -> list[Piece] | None:
    """Return the blocks whose trees can shade a footprint; None, and soon, if they are over `most_bytes`."""
    block_km = _BLOCK_M / 1000 * math.cos(math.radians(footprint.middle[1]))
    distance_km = buffer_km + min(reach_km, max(_REACH_BLOCKS * block_km, _LEAST_REACH_KM))
    cells = footprint.cells(distance_km, _boxes, _BLOCK_ZOOM, int(most_bytes / _BLOCK_BYTES))
    if cells is None:
        return None
    bits: dict[tuple[int, int], int] = {}
    for row, col in cells.tolist():
        (down, row), (across, col) = divmod(row, _BLOCKS_A_PIECE), divmod(col, _BLOCKS_A_PIECE)
        bits[down, across] = bits.get((down, across), 0) | 1 << (row * _BLOCKS_A_PIECE + col)
    return sorted(
        (Piece(*square, blocks) for square, blocks in bits.items()), key=lambda piece: piece.quadkey
    )


def size(wanted: list[Piece]) -> float:
    """Return about how many bytes some pieces take to fetch."""
    return sum(piece.blocks.bit_count() for piece in wanted) * _BLOCK_BYTES


class CanopyFiles:
    """The trees that a study needs, and how much of them a store holds."""

    def __init__(self, wanted: list[Piece], footprint: Footprint, store: Store, client: Client) -> None:
        self.pieces, self._footprint, self._store, self._client = wanted, footprint, store, client

    def missing(self) -> list[Piece]:
        return [piece for piece in self.pieces if not self._held(piece)]

    def fetch(self, terrain: Mosaic, advance: Callable[[float], None]) -> list[str]:
        """Fetch what is missing, and return the names of all the files. `terrain` tells land from sea."""
        for quadkey, some in groupby(self.missing(), lambda piece: piece.quadkey):
            # Amazon S3 says "forbidden" for an absent file, unless it lets anyone list the bucket.
            file = RemoteTiff(self._client, f"/{quadkey}.tif", absent=(403, 404))
            for piece in some:
                heights, lacking, grid = read(file, piece)
                note = GAPS if lacking.any() and _any_on_land(lacking, grid, terrain) else ""
                if note and not file.exists:
                    raise self._client.failure(
                        f"has no tile {file.name} (status {file.status}) for the land around "
                        f"{place(*grid.centre)}"
                    )
                name = f"{piece.stem}{piece.blocks:016x}.tif"
                self._store.keep_raster(name, heights, grid, self._client.service, file.url, note)
                advance(size([piece]))
        names = [name for name in map(self._held, self.pieces) if name]
        check_coverage(names, self._footprint, terrain, self._store, self._client, "no trees are counted")
        return names

    def _held(self, piece: Piece) -> str | None:
        """Return a file that has all the blocks of a piece. That of another route may have more."""
        for name in self._store.names(piece.stem):
            blocks = int(name.removeprefix(piece.stem).removesuffix(".tif"), 16)
            if blocks & piece.blocks == piece.blocks and self._store.holds(name):
                return name
        return None


def read(file: RemoteTiff, piece: Piece) -> tuple[NDArray[np.uint8], Flags, Grid]:
    """Return the heights [m] around a piece's blocks, where in them the map has none, and the grid."""
    around = hull([(row, col, 1, 1) for row, col in piece.cells])
    tile = Window(around.row // _BLOCKS_A_TILE, around.col // _BLOCKS_A_TILE, 1, 1).finer(_BLOCKS_A_TILE)
    side = _cells_a_block(file, tile) if file.exists else _BLOCK_CELLS
    grid = _unbroken(_world(side).cut(around.finer(side)))
    heights = np.full(grid.window.shape, NO_VALUE, np.uint8)
    wanted = np.zeros(heights.shape, bool)
    for run in _runs([Window(row, col, 1, 1) for row, col in piece.cells]):
        part = run.finer(side).within(around.finer(side))
        wanted[part] = True
        if file.exists:
            heights[part] = _heights(
                file, run._replace(row=run.row - tile.row, col=run.col - tile.col).finer(side)
            )
    return heights, wanted & (heights == NO_VALUE), grid


def _heights(file: RemoteTiff, window: Window) -> NDArray[np.uint8]:
    with file.open() as raster:
        file.read_ahead(raster, window)
        span = ((window.row, window.row + window.height), (window.col, window.col + window.width))
        values = raster.read(1, window=span)
        known = (raster.read_masks(1, window=span) > 0) & (values >= 0) & (values != NO_VALUE)
    if (known & (values > _TALLEST_M)).mean() > _STRAY_SHARE:
        raise file.client.failure(
            f"sent {file.name} with values up to {values[known].max():,.0f}, which no trees have in metres"
        )
    return np.where(known, values.round().clip(0, _TALLEST_M), NO_VALUE).astype(np.uint8)


def _world(side: int) -> Grid:
    """Return the grid of the whole map, with so many cells along a block."""
    cell_m, count = _BLOCK_M / side, 2**_BLOCK_ZOOM * side
    return Grid(count, count, Affine(cell_m, 0, -_WORLD_M / 2, 0, -cell_m, _WORLD_M / 2), _MERCATOR)


def _unbroken(grid: Grid) -> Grid:
    """Return the same cells; near 180°, on a map centred there, so that both sides make one small raster."""
    if abs(x := grid.transform.c) < _WORLD_M * 179 / 360:
        return grid
    shift = Affine.translation(-math.copysign(_WORLD_M / 2, x), 0)
    return replace(grid, transform=shift @ grid.transform, crs=_PACIFIC_MERCATOR)


def _cells_a_block(file: RemoteTiff, tile: Window) -> int:
    """Return how many cells lie along a block in a tile's file, after checking that it is that tile."""
    with file.open() as raster:
        side, odd = divmod(raster.width, _BLOCKS_A_TILE)
        placed = raster.crs == _MERCATOR and np.allclose(raster.bounds, _world(1).cut(tile).bounds, 0, 1.0)
        if not placed or odd or raster.height != raster.width or side > 2 * _BLOCK_CELLS:
            raise file.client.failure(f"sent a raster for {file.name} that does not lie on that tile's grid")
    return side


def _runs(blocks: list[Window]) -> list[Window]:
    """Join the blocks that follow each other in a row."""
    keyed = groupby(enumerate(blocks), lambda each: (each[1].row, each[1].col - each[0]))
    return [hull([block for _, block in run]) for _, run in keyed]


def _any_on_land(cells: Flags, grid: Grid, terrain: Mosaic) -> bool:
    step = math.gcd(_SAMPLE_STEP, grid.height, grid.width)
    coarse = cells.reshape(grid.height // step, step, -1, step).any(axis=(1, 3))
    return bool(is_land(terrain.read(grid.coarser(step)))[coarse].any())
