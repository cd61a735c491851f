"""A job's rasters as cloud-optimised GeoTIFFs, or as tiles under a VRT, written while it computes."""

import errno
import itertools
import os
import shutil
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError

from solargis._core.arrays import Singles
from solargis._core.grid import Window
from solargis.engine.job import Chunk, Job
from solargis.errors import InputError
from solargis.inputs.dem.sheet import hull
from solargis.outputs.blocks import Blocks
from solargis.outputs.chunks import BandSummary, ChunkStore
from solargis.outputs.cog import Cog
from solargis.outputs.delivery import deliver
from solargis.outputs.qgis.raster_styles import write_raster_style
from solargis.outputs.vrt import vrt_text

MAX_TIFF_CELLS = 10**11
_VRT_TILE = 4096  # cells a side
_GDAL_CACHE_MB = 128


class _Part(NamedTuple):
    """A GeoTIFF of an output: all of it, or one tile of a VRT."""

    path: Path
    window: Window  # on the scene's grid
    chunks: list[Chunk]
    is_tile: bool


def raster_names(name: str) -> list[str]:
    """Return all that is written for a raster: the file, its style, and for a VRT the folder of its tiles."""
    stem, suffix = os.path.splitext(name)
    if suffix.lower() not in (".tif", ".tiff", ".vrt"):
        raise InputError(
            f"The output '{name}' must end in .tif; in .vrt for a long corridor; or in .nc or .zarr for a "
            "cube with a time axis."
        )
    return [name, f"{stem}.qml", f"{stem}.tiles"] if _is_tiled(name) else [name, f"{stem}.qml"]


def check_size(job: Job, names: Sequence[str]) -> None:
    """Refuse a raster that is too large for the format of the first of `names`."""
    height, width = job.area.window.shape
    if max(height, width) >= 2**31 or (height * width > MAX_TIFF_CELLS and not _is_tiled(names[0])):
        raise InputError(
            f"The output would span {width:,} x {height:,} cells; one file holds {MAX_TIFF_CELLS:.0e} at "
            "most. Check that the tiles belong together, narrow it with `bounds`, or write tiles "
            "with `output='NAME.vrt'`."
        )


def write_rasters(
    job: Job, files: dict[Path, list[int]], work: Path, **running: Any
) -> dict[Path, list[BandSummary]]:
    """Write each file with its bands of the job, and a style beside it.

    Chunks found in `work` are reused. `running` is passed to `deliver`.
    """
    check_size(job, [path.name for path in files])
    store, chunks, scratch = ChunkStore(job, work), job.chunks(), work / "blocks"
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    spools = (scratch / str(number) for number in itertools.count())
    tiffs = {
        path: [_Tiff(part, bands, store, next(spools)) for part in _parts(path, job.area.window, chunks)]
        for path, bands in files.items()
    }
    try:
        with rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_MB * 2**20):
            targets = [(tiff.part.chunks, tiff.add) for tiff in itertools.chain(*tiffs.values())]
            summaries = deliver(store, targets, **running)
    except (RasterioError, CPLE_BaseError, SystemError) as error:
        # Faults of reading are reported where they occur, so what GDAL raises here is one of writing.
        raise OSError(errno.EIO, f"Writing failed ({error})") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    written = {path: [summaries[index] for index in bands] for path, bands in files.items()}
    for path, mine in written.items():
        if _is_tiled(path):
            kept = [tiff.part for tiff in tiffs[path] if not tiff.left_out]
            tiles = [(part.path.relative_to(path.parent).as_posix(), part.window) for part in kept]
            path.write_text(vrt_text(job, job.area.window, mine, tiles), encoding="utf-8")
        write_raster_style(path, mine, job.periods)
    return written


class _Tiff:
    """One GeoTIFF, which is written when the last of its chunks comes. An empty tile is left out."""

    def __init__(self, part: _Part, bands: list[int], store: ChunkStore, spool: Path) -> None:
        self.part, self.left_out, self._bands, self._store = part, False, bands, store
        self._cog = Cog((len(bands), *part.window.shape), spool)
        self._blocks = Blocks(self._cog, store, part.window, bands, part.chunks)

    def add(self, chunk: Chunk, values: Singles) -> None:
        if self._blocks.add(chunk, values):
            summaries = self._store.summaries(self.part.chunks)
            own = [summaries[band] for band in self._bands]
            self.left_out = self.part.is_tile and not any(band.cells for band in own)
            if not self.left_out:
                self._cog.write(self.part.path, vrt_text(self._store.job, self.part.window, own))


def _is_tiled(path: Path | str) -> bool:
    return Path(path).suffix.lower() == ".vrt"


def _parts(path: Path, window: Window, chunks: list[Chunk]) -> list[_Part]:
    if not _is_tiled(path):
        return [_Part(path, window, chunks, is_tile=False)]
    squares: dict[tuple[int, int], list[Chunk]] = defaultdict(list)
    for chunk in chunks:
        squares[chunk.window.row // _VRT_TILE, chunk.window.col // _VRT_TILE].append(chunk)
    folder = path.with_suffix(".tiles")
    folder.mkdir()
    return [
        _Part(folder / f"{row}_{col}.tif", hull([chunk.window for chunk in members]), members, is_tile=True)
        for (row, col), members in sorted(squares.items())
    ]
