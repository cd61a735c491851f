"""Copernicus terrain: full resolution near a footprint, and overviews out to the reach.

The layout of the tiles is from the bucket's readme, https://copernicus-dem-30m.s3.amazonaws.com/readme.html.
"""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from affine import Affine
from rasterio.enums import Resampling
from rasterio.windows import Window

from solargis._core.arrays import Singles
from solargis._core.grid import WGS84, Grid
from solargis.errors import InputError, warn
from solargis.fetch.footprint import Footprint
from solargis.fetch.ranges import RemoteTiff
from solargis.fetch.store import Store
from solargis.inputs.http import Client, Service
from solargis.inputs.places import regional_heights

NEAR_KM = 8.0  # beyond this the skyline is searched in cells no finer than the overview's

_ROWS, _BLOCK, _FAR_ROWS = 3600, 1024, 900  # of a GLO-30 tile, of its blocks, and of the overview we use
_BYTES_A_CELL = 3.3  # compressed, in mountains
_SEA_CELLS = 120
_SURELY_LAND_M = 300
_KINDS = ("glo30", "glo90", "sea")

Block = tuple[int, int]  # its row and column within a tile


class Corner(NamedTuple):
    """A tile of 1°, by its south and west edges."""

    south: int
    west: int

    def __str__(self) -> str:
        return f"{'NS'[self.south < 0]}{abs(self.south):02}{'EW'[self.west < 0]}{abs(self.west):03}"

    def path(self, arc_seconds: int) -> str:
        name = f"Copernicus_DSM_COG_{arc_seconds}0_{str(self)[:3]}_00_{str(self)[3:]}_00_DEM"
        return f"/{name}/{name}.tif"

    @property
    def columns(self) -> int:
        """Of GLO-30, whose tiles narrow towards the poles."""
        return (3600, 2400, 1800, 1200, 720, 360)[bisect_right((50, 60, 70, 80, 85), abs(self.south + 0.5))]

    def span(self, block: Block) -> tuple[float, float, float, float]:
        """Return a block's top, bottom, left and right, as shares of the tile."""
        top, left = block[0] * _BLOCK / _ROWS, block[1] * _BLOCK / self.columns
        return top, min(top + _BLOCK / _ROWS, 1), left, min(left + _BLOCK / self.columns, 1)


@dataclass(frozen=True)
class Need:
    """What a study needs of one tile: some blocks at full resolution, and the overview if `far`."""

    corner: Corner
    blocks: tuple[Block, ...]
    far: bool

    def files(self, kind: str) -> dict[str, Block | None]:
        """Return the names of the files, each with its block; None is the whole tile."""
        stem = f"{self.corner}_{kind}"
        files: dict[str, Block | None] = {f"terrain/far/{stem}.tif": None} if self.far else {}
        if kind == "glo30":
            return files | {f"terrain/near/{stem}_{row}{col}.tif": (row, col) for row, col in self.blocks}
        return files | ({f"terrain/near/{stem}.tif": None} if self.blocks else {})

    def size(self, block: Block | None) -> float:
        """Return about how many bytes of GLO-30 a file takes to fetch."""
        top, bottom, left, right = self.corner.span(block) if block else (0, 1, 0, (_FAR_ROWS / _ROWS) ** 2)
        return (bottom - top) * _ROWS * (right - left) * self.corner.columns * _BYTES_A_CELL

    @property
    def total(self) -> float:
        return sum(map(self.size, self.files("glo30").values()))


def near_km(buffer_km: float, reach_km: float) -> float:
    """Return how far from a footprint the terrain is fetched at full resolution."""
    return buffer_km + min(reach_km, NEAR_KM)


def needs(footprint: Footprint, buffer_km: float, reach_km: float, most_bytes: float) -> list[Need] | None:
    """Return what a footprint needs of each tile; None, and soon, if that is over `most_bytes`."""
    fine_km, found, size = near_km(buffer_km, reach_km), [], 0.0
    near = set(footprint.tiles(fine_km))
    for corner in map(Corner._make, footprint.tiles(buffer_km + reach_km)):
        blocks: list[Block] = []
        if corner in near:
            every = list(np.ndindex(math.ceil(_ROWS / _BLOCK), math.ceil(corner.columns / _BLOCK)))
            top, bottom, left, right = np.array([corner.span((row, col)) for row, col in every]).T
            boxes = np.column_stack([left, 1 - bottom, right, 1 - top]) + (corner.west, corner.south) * 2
            blocks = [(row, col) for row, col in np.array(every)[footprint.near(boxes, fine_km)].tolist()]
        found.append(need := Need(corner, tuple(blocks), reach_km > NEAR_KM))
        if (size := size + need.total) > most_bytes:
            return None
    return found


class TerrainFiles:
    """The terrain that a study needs, and how much of it a store holds."""

    def __init__(self, wanted: list[Need], store: Store, glo30: Client, glo90: Client) -> None:
        self._needs, self._store, self._glo30, self._glo90 = wanted, store, glo30, glo90

    def missing(self) -> dict[Need, float]:
        """Return the tiles of which anything is still to be fetched, with about how many bytes."""
        return {
            need: sum(
                need.size(block) for name, block in need.files("glo30").items() if not self._store.holds(name)
            )
            for need in self._needs
            if not self._held(need)
        }

    def fetch(self, advance: Callable[[float], None]) -> tuple[list[str], list[str]]:
        """Fetch what is missing, and return the names of the near files and of the far ones."""
        absent = {}
        for need, size in self.missing().items():
            if (fine := RemoteTiff(self._glo30, need.corner.path(1))).exists:
                self._fetch_fine(need, fine, advance)
                continue
            if (coarse := RemoteTiff(self._glo90, need.corner.path(3))).exists:
                self._fetch_coarse(need, coarse)
            elif not self._glo30.is_mirror and _surely_land(need.corner):
                raise self._glo30.failure(f"seems to have no tile for {need.corner}, which is land")
            else:
                absent[need] = fine.url
            advance(size)
        if self._needs and all(need in absent or self._held(need) == "sea" for need in self._needs):
            raise self._no_land()
        for need, url in absent.items():
            self._keep_sea(need, url)
        kinds = {need: self._held(need) for need in self._needs}
        self._warn(kinds)
        names = [
            name for kind in _KINDS for need in kinds if kinds[need] == kind for name in need.files(kind)
        ]
        return [name for name in names if "/near/" in name], [name for name in names if "/far/" in name]

    def _held(self, need: Need) -> str | None:
        """Return the kind in which the store has all that is needed of a tile."""
        kind = next((kind for kind in _KINDS if all(map(self._store.holds, need.files(kind)))), None)
        if (
            kind == "sea"
            and _surely_land(need.corner)
            and self._store.fact(f"{need.corner} is absent from") != self._glo30.host
        ):
            return None  # another mirror may have it
        return kind

    def _fetch_fine(self, need: Need, file: RemoteTiff, advance: Callable[[float], None]) -> None:
        for name, block in need.files("glo30").items():
            if not self._store.holds(name):
                self._keep(name, *_read(file, need.corner, block), file.client.service, file.url)
                advance(need.size(block))

    def _fetch_coarse(self, need: Need, file: RemoteTiff) -> None:
        heights, transform = _read(file, need.corner, None)
        # A tile ends half a cell short of its south and east edges, so it would not meet a finer neighbour.
        south, west = need.corner
        beside = (Corner(south - 1, west), Corner(south, (west + 181) % 360 - 180))
        margins = [(0, int(RemoteTiff(self._glo30, corner.path(1)).exists)) for corner in beside]
        for name in need.files("glo90"):
            self._keep(name, np.pad(heights, margins, "edge"), transform, file.client.service, file.url)

    def _keep_sea(self, need: Need, url: str) -> None:
        # Coarse and a cell too large, so that it meets any land beside it, and yields to it.
        cell, (south, west) = 1 / _SEA_CELLS, need.corner
        transform = Affine(cell, 0, west - cell, 0, -cell, min(south + 1 + cell, 90))
        note = "sea at 0 m where it has no tile"
        if _surely_land(need.corner):
            note = f"{need.corner} is land, but was absent and is taken as 0 m"
        level = np.zeros((_SEA_CELLS + 2, _SEA_CELLS + 2), np.float32)
        for name in need.files("sea"):
            self._keep(name, level, transform, self._glo30.service, url, note)
        self._store.learn(f"{need.corner} is absent from", self._glo30.host)

    def _keep(
        self, name: str, heights: Singles, transform: Affine, service: Service, url: str, note: str = ""
    ) -> None:
        grid = Grid(heights.shape[0], heights.shape[1], transform, WGS84)
        self._store.keep_raster(name, heights, grid, service, url, note)

    def _no_land(self) -> InputError:
        return InputError(
            f"{self._glo30.host} has no terrain for {_some([need.corner for need in self._needs])}, "
            "which would make all of it open sea. Check that latitude and longitude are not swapped"
            + (", and that `dem_url` is right." if self._glo30.is_mirror else ".")
        )

    def _warn(self, kinds: dict[Need, str | None]) -> None:
        if coarse := [need.corner for need, kind in kinds.items() if kind == "glo90" and need.blocks]:
            warn(
                f"GLO-30 is withheld for {_some(coarse)}, so the terrain there is GLO-90. Its cells of 90 m "
                "smooth the ridges, which then cast too little shadow."
            )
        sea = [need.corner for need, kind in kinds.items() if kind == "sea"]
        if doubtful := list(filter(_surely_land, sea)):
            warn(
                f"{self._glo30.host} has no tile for {_some(doubtful)}, which is taken as sea at 0 m, "
                "but a map of the world has high ground there. Use a complete mirror; to ask this one again, "
                f"remove the files *_sea.tif under {self._store.folder.name}."
            )
        elif sea and all(kind == "sea" for need, kind in kinds.items() if need.blocks):
            warn("All the area lies in open sea, at 0 m. Check that its latitude and longitude are right.")


def _read(file: RemoteTiff, corner: Corner, block: Block | None) -> tuple[Singles, Affine]:
    """Return the heights of a block at full resolution, or of the whole tile in about `_FAR_ROWS` rows."""
    expected = (corner.west, corner.south, corner.west + 1, corner.south + 1)
    with file.open() as raster:
        if not (raster.crs and raster.crs.is_geographic and np.allclose(raster.bounds, expected, 0, 0.05)):
            raise file.client.failure(f"sent a raster for {corner} that does not lie there")
        top, bottom, left, right = corner.span(block) if block else (0, 1, 0, 1)
        window = Window.from_slices(
            (round(top * raster.height), round(bottom * raster.height)),
            (round(left * raster.width), round(right * raster.width)),
        )
        factor = 1 if block else max(raster.height // _FAR_ROWS, 1)
        shape = (window.height // factor, window.width // factor)
        heights = raster.read(1, window=window, out_shape=shape, resampling=Resampling.average, masked=True)
    if heights.count() and not (heights.min() > -1000 and heights.max() < 9500):
        raise file.client.failure(f"sent heights for {corner} that no terrain has")
    scale = Affine.scale(window.width / shape[1], window.height / shape[0])
    return heights.astype(np.float32).filled(np.nan), raster.window_transform(window) @ scale


def _surely_land(corner: Corner) -> bool:
    """Whether pvlib's 5' map of altitudes has high ground well inside a tile."""
    return bool((regional_heights(corner.west + 0.54, corner.south + 0.46, margin=4) > _SURELY_LAND_M).any())


def _some(corners: list[Corner]) -> str:
    return ", ".join(map(str, corners[:6])) + (f" and {len(corners) - 6} more" if len(corners) > 6 else "")
