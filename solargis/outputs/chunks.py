"""Finished chunks, each a small file of its own so that a broken run can resume, and their statistics."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from solargis._core.arrays import Floats, Singles
from solargis._core.grid import Window
from solargis.engine.job import Band, Chunk, Job


@dataclass(frozen=True)
class BandSummary:
    """A band of a written raster, and its statistics; these are NaN where it has no cell."""

    quantity: str
    label: str
    unit: str
    cells: int
    minimum: float
    maximum: float
    mean: float
    deviation: float


class ChunkStore:
    """The chunks of a job as files in a folder. Threads may share it.

    A file holds a bit for each cell, set where any band has a result, and then those cells band by band. So
    a corridor takes little room, and a full chunk is written as it lies in memory.
    """

    def __init__(self, job: Job, folder: Path) -> None:
        self.job, self.folder = job, folder
        self._figures: dict[Chunk, Floats] = {}  # [count, sum, sum of squares, minimum, maximum] by band

    def save(self, chunk: Chunk, values: Singles) -> None:
        cells = values.reshape(len(values), -1)
        known = ~np.isnan(cells[0])
        if not known.all():
            known = ~np.isnan(cells).all(axis=0)
            cells = np.compress(known, cells, axis=1)
        draft = self._path(chunk).with_suffix(".draft")
        with draft.open("wb") as file:
            file.write(np.packbits(known).data)
            file.write(np.ascontiguousarray(cells, "<f4").data)
        draft.replace(self._path(chunk))
        self._count(chunk, cells)

    def has_file(self, chunk: Chunk) -> bool:
        return self._path(chunk).exists()

    def recover(self, chunk: Chunk) -> Singles | None:
        """Return a chunk that an earlier run finished, and count it as saved."""
        try:
            values = self.read(chunk, range(len(self.job.groups[chunk.group])), chunk.window)
        except OSError, ValueError:
            return None
        self._count(chunk, values)
        return values

    def read(self, chunk: Chunk, places: Sequence[int], part: Window) -> Singles:
        """Return a part of a saved chunk, for the bands at `places` in its group."""
        (height, width), (rows, cols) = chunk.window.shape, part.within(chunk.window)
        with self._path(chunk).open("rb") as file:
            bits = np.frombuffer(file.read(-(-height * width // 8)), np.uint8)
            known = np.unpackbits(bits, count=height * width).view(bool).reshape(height, width)
            start, band_bytes = file.tell(), 4 * int(known.sum())
            if not start or file.seek(0, 2) != start + band_bytes * len(self.job.groups[chunk.group]):
                raise ValueError(f"{file.name} is damaged.")
            start, known = start + 4 * int(known[: rows.start].sum()), known[rows]
            values, size = np.full((len(places), *known.shape), np.nan, np.float32), 4 * int(known.sum())
            for band, place in zip(values, places, strict=True):
                file.seek(start + place * band_bytes)
                band[known] = np.frombuffer(file.read(size), "<f4")
        return values[:, :, cols]

    def has_results(self, chunk: Chunk) -> bool:
        return chunk in self._figures

    def summaries(self, chunks: Iterable[Chunk]) -> list[BandSummary]:
        """Return the statistics of each band of the job, over some saved chunks."""
        totals = np.zeros((5, len(self.job.bands))) + np.array([0, 0, 0, np.inf, -np.inf])[:, None]
        for chunk in filter(self.has_results, chunks):
            figures, bands = self._figures[chunk], self.job.groups[chunk.group]
            totals[:3, bands] += figures[:3]
            totals[3, bands] = np.minimum(totals[3, bands], figures[3])
            totals[4, bands] = np.maximum(totals[4, bands], figures[4])
        return [
            _summary(band, *column) for band, column in zip(self.job.bands, totals.T.tolist(), strict=True)
        ]

    def _path(self, chunk: Chunk) -> Path:
        return self.folder / f"{chunk.group}_{chunk.window.row}_{chunk.window.col}.chunk"

    def _count(self, chunk: Chunk, values: Singles) -> None:
        figures = np.zeros((5, len(values)))
        for index, band in enumerate(values):
            void = np.isnan(band)
            known = band[~void] if void.any() else band.ravel()
            exact = known.astype(float)
            low, high = known.min(initial=np.inf), known.max(initial=-np.inf)
            figures[:, index] = len(known), exact.sum(), np.einsum("i,i", exact, exact), low, high
        if figures[0].any():
            self._figures[chunk] = figures


def _summary(band: Band, count: float, total: float, squares: float, low: float, high: float) -> BandSummary:
    if not count:
        return BandSummary(*band, 0, np.nan, np.nan, np.nan, np.nan)
    mean = total / count
    return BandSummary(*band, int(count), low, high, mean, max(squares / count - mean**2, 0) ** 0.5)
