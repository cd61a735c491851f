"""A job's bands as a NetCDF file or a Zarr store, with a time axis.

xarray lays out the coordinates and attributes. The values follow block by block while the job computes, so
memory stays flat, and the blocks that a corridor does not touch are never written.
"""

import io
import threading
from abc import ABC, abstractmethod
from collections import defaultdict
from contextlib import closing
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from isal import isal_zlib

from solargis._core.arrays import Singles
from solargis.engine.job import Job
from solargis.engine.lazy import as_dataset, variable_name
from solargis.outputs.blocks import Blocks
from solargis.outputs.chunks import BandSummary, ChunkStore
from solargis.outputs.delivery import deliver
from solargis.outputs.geotiff import check_size

_NETCDF_STORAGE = {"fillvalue": np.nan, "compression": "gzip", "compression_opts": 1, "shuffle": True}


def write_cube(job: Job, path: Path, work: Path, **running: Any) -> list[BandSummary]:
    """Write all bands of a job to NAME.nc or NAME.zarr. `running` is passed to `deliver`."""
    check_size(job, [path.name])
    store, chunks = ChunkStore(job, work), job.chunks()
    with closing((_Zarr if path.suffix.lower() == ".zarr" else _NetCdf)(job, path)) as cube:
        blocks = Blocks(cube, store, job.area.window, list(range(len(job.bands))), chunks)
        return deliver(store, [(chunks, blocks.add)], **running)


class _Cube(ABC):
    """A file with a variable (time, y, x) or (y, x) for each quantity. Threads may share it."""

    block, overviews = 256, 0

    def __init__(self, job: Job, path: Path) -> None:
        self.spool, shape = path, job.area.window.shape
        empty = da.full((len(job.bands), *shape), np.nan, dtype=np.float32, chunks=-1)
        dataset = as_dataset(job, empty).swap_dims(period="time")
        # The labels leave the index of `as_dataset`, which no file can hold.
        dataset["period"] = ("time", np.array([period.label for period in job.periods], object))
        self._dataset, self._shape = dataset.set_coords("period"), shape
        self._chunk = (min(self.block, shape[0]), min(self.block, shape[1]))
        steps = {period.label: step for step, period in enumerate(job.periods)}
        self._places = [(variable_name(band.quantity), steps.get(band.label)) for band in job.bands]

    def add(self, level: int, row: int, col: int, bands: list[int], values: Singles) -> bool:
        members = defaultdict(list)
        for index, band in enumerate(bands):
            members[self._places[band][0]].append(index)
        for name, mine in members.items():  # a quantity's bands in a group are neighbours in time
            cells = values[mine[0] : mine[-1] + 1, : self._chunk[0], : self._chunk[1]]
            self._put(name, self._places[bands[mine[0]]][1], row * self.block, col * self.block, cells)
        return True

    def _chunks(self, variable: xr.DataArray) -> tuple[int, ...]:
        return (1, *self._chunk)[-variable.ndim :]

    @abstractmethod
    def _put(self, name: str, step: int | None, row: int, col: int, cells: Singles) -> None:
        """Write whole chunks [time, row, column] of a variable, from a step of time on if it has any."""

    @abstractmethod
    def close(self) -> None: ...


class _ForgivingFile(io.FileIO):
    """A file that keeps a failure of writing for later: HDF5 crashes if it meets one, as on a full disk."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        whole = rest = memoryview(data).cast("B")
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return 0

    def check(self) -> None:
        if self.failure:
            raise self.failure


class _NetCdf(_Cube):
    def __init__(self, job: Job, path: Path) -> None:
        import h5netcdf
        import h5py

        super().__init__(job, path)
        layout = io.BytesIO()
        self._dataset.drop_vars(list(self._dataset.data_vars)).to_netcdf(layout, engine="h5netcdf")
        with h5netcdf.File(layout, "a") as file:
            for name, variable in self._dataset.data_vars.items():
                chunks = self._chunks(variable)
                made = file.create_variable(name, variable.dims, np.float32, chunks=chunks, **_NETCDF_STORAGE)
                made.attrs.update(variable.attrs | {"grid_mapping": variable.rio.grid_mapping})
        path.write_bytes(layout.getbuffer())
        self._stream, self._lock = _ForgivingFile(path, "r+"), threading.Lock()
        self._file = h5py.File(self._stream, "r+")

    def _put(self, name: str, step: int | None, row: int, col: int, cells: Singles) -> None:
        # HDF5's own filters would take six times as long, and one thread at a time.
        for offset, band in enumerate(cells):
            shuffled = np.ascontiguousarray(band, "<f4").view(np.uint8).reshape(-1, 4).T.copy()
            packed = isal_zlib.compress(shuffled, 1)
            corner = (row, col) if step is None else (step + offset, row, col)
            with self._lock:
                self._stream.check()
                self._file[name].id.write_direct_chunk(corner, packed)

    def close(self) -> None:
        with self._stream:
            self._file.close()
        self._stream.check()


class _Zarr(_Cube):
    def __init__(self, job: Job, path: Path) -> None:
        import numcodecs
        import zarr

        super().__init__(job, path)
        # rasterio's GDAL for Windows lacks Zarr's usual Blosc, and must read the coordinates too.
        packing = {"compressors": [numcodecs.Zstd(1)]}
        encoding = {name: variable.encoding | packing for name, variable in self._dataset.variables.items()}
        for name, variable in self._dataset.data_vars.items():
            variable.attrs["_CRS"] = {"wkt": job.grid.crs}  # where GDAL looks for it
            encoding[name] |= {"chunks": self._chunks(variable), "_FillValue": np.nan}
        # Format 2, since GDAL, and so QGIS, reads that in all its versions.
        self._dataset.to_zarr(
            path, compute=False, encoding=encoding, zarr_format=2, consolidated=True, safe_chunks=False
        )
        self._arrays = {name: zarr.open_array(path / str(name), mode="r+") for name in self._dataset}

    def _put(self, name: str, step: int | None, row: int, col: int, cells: Singles) -> None:
        cells = cells[:, : self._shape[0] - row, : self._shape[1] - col]
        window = (slice(row, row + cells.shape[1]), slice(col, col + cells.shape[2]))
        if step is None:
            self._arrays[name][window] = cells[0]
        else:
            self._arrays[name][step : step + len(cells), *window] = cells

    def close(self) -> None:
        """Each chunk is a file of its own, and closed already."""
