"""Open NetCDF files, their zips and xarray Datasets, and read variables at a few cells."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from solargis._core.arrays import Floats, Indices, Singles
from solargis.errors import InputError
from solargis.inputs.archives import packing_of, unpacked_files
from solargis.inputs.local import first_bytes
from solargis.inputs.netcdf import engine_of, open_netcdf, reading_netcdf
from solargis.inputs.weather.records import Times
from solargis.inputs.weather.sources import zipped_grids

_SLAB_BYTES = 100e6
_HELD_OPEN = 24  # NetCDF-4 files, which are slow to open; a system allows only so many


class Part:
    """One file or Dataset of a grid, of which only the header has been read.

    Attributes
    ----------
    latitude, longitude
        The centres of the rows and of the columns. [degrees]
    times
        The stamps in UTC; empty where nothing changes in time.
    units
        The unit of each variable that lies on the grid, as the file spells it.
    """

    def __init__(self, name: str, source: Path | xr.Dataset) -> None:
        self.name, self._source = name, source
        with self._open() as data:
            self.attributes = {str(key).lower(): str(value) for key, value in data.attrs.items()}
            self.latitude, self.longitude = (
                np.asarray(data[axis], float) for axis in ("latitude", "longitude")
            )
            self.times: Times = np.asarray(
                data["time"].dt.round("s") if "time" in data.dims else [], "datetime64[s]"
            )
            self.units = {
                str(key): str(values.attrs.get("units", ""))
                for key, values in data.data_vars.items()
                if {"latitude", "longitude"}
                <= set(values.dims)
                <= {"time", "latitude", "longitude", "expver"}
            }
            self.others = [str(key) for key in data.data_vars if key not in self.units]
            # A NetCDF-3 file is mapped into memory until it is closed, so all its bytes count, not just ours.
            mapped = isinstance(source, Path) and engine_of(name, first_bytes(source)) == "scipy"
            self._mapped_bytes = 4 * len(self.latitude) * len(self.longitude) * len(data.data_vars) * mapped

    def read(self, name: str, rows: Indices, cols: Indices, *, once: bool = False) -> Singles:
        """Return [cell, time] of a variable; with `once`, or if it never changes, only the first time."""
        count = 1 if once else max(len(self.times), 1)
        box = {"latitude": slice(rows.min(), rows.max() + 1), "longitude": slice(cols.min(), cols.max() + 1)}
        slab = (
            int(_SLAB_BYTES // max(self._mapped_bytes, 8 * int((np.ptp(rows) + 1) * (np.ptp(cols) + 1)))) or 1
        )
        out = np.empty((len(rows), count), np.float32)
        for begin in range(0, count, slab):
            with self._open() as data:
                variable = data[name].isel(
                    box | {"time": slice(begin, min(begin + slab, count))}, missing_dims="ignore"
                )
                values = variable.variable.compute().transpose(..., "latitude", "longitude")
            if "expver" in values.dims:  # final and preliminary records, each empty where the other is not
                values = values.reduce(np.fmax.reduce, "expver")
            out[:, begin : begin + slab] = (
                values.values[..., rows - rows.min(), cols - cols.min()].reshape(-1, len(rows)).T
            )
        return out

    @contextmanager
    def _open(self) -> Iterator[xr.Dataset]:
        with _reading(self.name), ExitStack() as stack:
            data = self._source
            if isinstance(data, Path):
                data = stack.enter_context(_dataset(self.name, data))
            yield _on_axes(self.name, data)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    with reading_netcdf(name), warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
        yield


def _dataset(name: str, path: Path) -> xr.Dataset:
    with _reading(name):
        return open_netcdf(name, path, decode_timedelta=False)


def _on_axes(name: str, data: xr.Dataset) -> xr.Dataset:
    """Return a Dataset whose axes are called time, latitude and longitude."""
    spellings = {
        "latitude": ("latitude", "lat", "y"),
        "longitude": ("longitude", "lon", "x"),
        "time": ("valid_time", "time"),
    }
    known = {str(key).lower(): str(key) for key in data.variables}
    found = {axis: next((known[key] for key in keys if key in known), "") for axis, keys in spellings.items()}
    found = {axis: key for axis, key in found.items() if key}
    for key in found.values():
        if data[key].ndim == 0:
            data = data.set_coords(key).expand_dims(key)
    dims = {axis: data[key].dims for axis, key in found.items()}
    limits = {"latitude": 90, "longitude": 360}
    if (
        any(len(dim) != 1 for dim in dims.values())
        or len(set(dims.values())) < len(dims)
        or not all(
            axis in found and (np.abs(data[found[axis]].values) <= most).all()
            for axis, most in limits.items()
        )
    ):
        raise InputError(
            f"{name} is not a grid of latitude, longitude and time: its axes are "
            f"{', '.join(map(str, data.dims)) or 'none'}. Regrid it to degrees, or give a table for each "
            "place."
        )
    if "time" in found and (data[found["time"]].dtype.kind != "M" or data[found["time"]].isnull().any()):
        raise InputError(f"The times of {name} are not dates of the ordinary calendar. Convert them.")
    if 0 in data.sizes.values():
        raise InputError(
            f"{name} is empty along {next(key for key, size in data.sizes.items() if not size)}. Download or "
            "select it again."
        )
    axes = {axis: data[key].values for axis, key in found.items()}
    data = data.drop_vars([*data.coords, *found.values()])
    data = data.rename_dims({dim[0]: axis for axis, dim in dims.items() if dim[0] != axis}).assign_coords(
        axes
    )
    return data.squeeze([dim for dim, size in data.sizes.items() if size == 1 and dim not in axes])


@contextmanager
def opened(sources: Sequence[Path | xr.Dataset]) -> Iterator[list[Part]]:
    """Yield the parts of grids. Those in zips are unpacked for the while, since reading them seeks."""
    with ExitStack() as stack:
        parts: list[Part] = []
        for source in sources:
            if isinstance(source, xr.Dataset):
                parts.append(Part("the weather Dataset", source))
                continue
            if not isinstance(source, Path):
                raise InputError(
                    f"`weather` takes paths, DataFrames and xarray Datasets, not {type(source).__name__}."
                )
            name, paths = source.name, [source]
            if packing_of(source) == "zip":
                paths = stack.enter_context(unpacked_files(source, zipped_grids(source)))
            for path in paths:
                held = len(parts) < _HELD_OPEN and engine_of(name, first_bytes(path)) == "h5netcdf"
                parts.append(Part(name, stack.enter_context(_dataset(name, path)) if held else path))
        yield parts


def nearest_on(axis: Floats, values: Floats) -> tuple[Indices, Floats]:
    """Return the index of the nearest of an axis's degrees to each value, and how far off it is."""
    distinct, inverse = np.unique(values, return_inverse=True)
    off = np.abs((distinct[:, None] - axis + 180) % 360 - 180)
    return off.argmin(axis=1)[inverse], off.min(axis=1)[inverse]
