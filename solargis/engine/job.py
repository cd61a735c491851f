"""A raster as independent chunks: what insolation and terrain runs have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from solargis._core.arrays import LANES, Flags, Indices, Singles
from solargis._core.grid import Grid, Window
from solargis._core.period import Period
from solargis.engine.area import Area
from solargis.engine.scene import Patch, Scene


class Band(NamedTuple):
    quantity: str
    label: str  # its period or azimuth; may be empty
    unit: str

    @property
    def description(self) -> str:
        return f"{self.quantity} {self.label}".strip()


class Chunk(NamedTuple):
    window: Window  # on the scene's grid
    group: int  # which of the job's groups of bands


class Job(ABC):
    """Bands over an area. Any process that has a copy can compute any chunk, reading its own windows."""

    periods: tuple[Period, ...] = ()  # of the bands that have one

    def __init__(
        self, scene: Scene, area: Area, bands: Sequence[Band], groups: list[list[int]], chunk_size: int
    ) -> None:
        self.scene, self.area, self.chunk_size = scene, area, chunk_size
        self.bands, self.groups = list(bands), groups
        self.windows = area.chunks(scene.pyramid.footprints, chunk_size)
        self.tags: dict[str, str] = {}

    @property
    def grid(self) -> Grid:
        """The grid of the output."""
        return self.scene.grid.cut(self.area.window)

    def chunks(self) -> list[Chunk]:
        """Return the chunks in the order that makes most use of cached tables and terrain."""
        return [Chunk(window, group) for group in range(len(self.groups)) for window in self.windows]

    def compute(self, chunk: Chunk, mask: Flags | None = None) -> Singles:
        """Return [band of the group, row, column], NaN where there is no result.

        `mask` picks the cells of the chunk's window, in place of the area's own mask.
        """
        patch = Patch(self.scene, chunk.window)
        inside = chunk.window.within(patch.window)
        wanted = np.zeros(patch.window.shape, bool)
        wanted[inside] = self.area.mask(chunk.window) if mask is None else mask
        out = np.empty((len(self.groups[chunk.group]), *patch.window.shape), np.float32)
        by_run, unset = out.reshape(len(out), -1, LANES), np.ones(wanted.size // LANES, bool)
        for runs, active, values in self._evaluate(patch, wanted, chunk.group):
            places, idle = (runs[:, 0] * patch.window.width + runs[:, 1]) // LANES, np.flatnonzero(~active)
            for band, found in zip(by_run, values, strict=True):  # a band at a time reads memory in order
                found[idle] = np.nan
                band[places] = found.reshape(-1, LANES)
            unset[places] = False
        for band in by_run:
            band[unset] = np.nan
        return np.ascontiguousarray(out[:, inside[0], inside[1]])

    @abstractmethod
    def _evaluate(self, patch: Patch, wanted: Flags, group: int) -> Iterator[tuple[Indices, Flags, Singles]]:
        """Yield runs, which of their cells count, and the values [band of the group, cell]."""
