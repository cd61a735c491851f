"""Finished chunks, each a small file of its own so that a broken run can resume, and their statistics."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import RasterioError

from solargis.arrays import Floats, Singles
from solargis.engine.job import Band, Chunk, Job
from solargis.grid import Window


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
    """The chunks of a job as GeoTIFFs in a folder. Threads may share it."""

    def __init__(self, job: Job, folder: Path) -> None:
        self.job, self.folder = job, folder
        self._figures: dict[Chunk, Floats] = {}  # [count, sum, sum of squares, minimum, maximum] by band

    def save(self, chunk: Chunk, values: Singles) -> None:
        grid = self.job.scene.grid.cut(chunk.window)
        sparse = np.isnan(values[0, ::8, ::8]).mean() > 0.3
        # Made in memory, because GDAL may not report a failure to write when it closes a file.
        with rasterio.MemoryFile() as memory:
            with memory.open(
                driver="GTiff", count=len(values), height=grid.height, width=grid.width, dtype="float32",
                transform=grid.transform, interleave="band", blockysize=64,
                compress="zstd" if sparse else None, zstd_level=1,
            ) as raster:  # fmt: skip
                raster.write(values)
            draft = self._path(chunk).with_suffix(".draft")
            draft.write_bytes(memory.getbuffer())
        draft.replace(self._path(chunk))
        self._count(chunk, values)

    def has_file(self, chunk: Chunk) -> bool:
        return self._path(chunk).exists()

    def recover(self, chunk: Chunk) -> Singles | None:
        """Return a chunk that an earlier run finished, and count it as saved."""
        try:
            with rasterio.open(self._path(chunk), driver="GTiff") as raster:
                values = raster.read()
        except RasterioError:
            return None
        self._count(chunk, values)
        return values

    def read(self, chunk: Chunk, places: list[int], part: Window) -> Singles:
        """Return a part of a saved chunk, for the bands at `places` in its group."""
        rows, cols = part.within(chunk.window)
        with rasterio.open(self._path(chunk), driver="GTiff") as raster:
            return raster.read(
                [place + 1 for place in places], window=((rows.start, rows.stop), (cols.start, cols.stop))
            )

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
