"""Open NetCDF files, their zips and xarray Datasets, and read variables at a few cells."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from solargis._core.arrays import Flags, Floats, Indices, Singles
from solargis.errors import InputError, warn
from solargis.inputs.archives import packing_of, unpacked_files
from solargis.inputs.local import first_bytes, note_opened
from solargis.inputs.netcdf import engine_of, open_netcdf, reading_netcdf
from solargis.inputs.tables.reader import TableOptions
from solargis.inputs.weather.grids.axes import calendar_error, holds_stations, on_axes, stated_bounds
from solargis.inputs.weather.grids.stations import described, meaning, station_records
from solargis.inputs.weather.records import Origin, Records, Times
from solargis.inputs.weather.sources import is_zarr, zipped_grids
from solargis.inputs.weather.variables import VARIABLES, gridded_name, is_off, without_added_unit

_SLAB_BYTES = 100e6
_HELD_OPEN = 24  # NetCDF-4 files, which are slow to open; a system allows only so many
_LEVELS = ("pressure_level", "plev", "isobaricinhpa", "level", "lev")
_ALOFT = ("z", "zg", "t", "ta")  # which are of the ground only where a file has no levels


class Part:
    """One file or Dataset of a grid, of which only the header has been read.

    Attributes
    ----------
    latitude, longitude
        The centres of the rows and of the columns. [degrees]
    times
        The stamps in UTC; empty where nothing changes in time.
    stamp, span_s
        Which moment of a record its time marks, and its length, where time bounds say so.
    variables
        The attributes of each variable that lies on the grid.
    names, off
        The variable that plays each role, and the roles that the user wants none to play.
    packed
        Whether its irradiance is stored in 16 bits or fewer.
    """

    def __init__(
        self, name: str, source: Path | xr.Dataset, data: xr.Dataset, chosen: Mapping[str, str]
    ) -> None:
        """`data` is the `source` as it is open now, and `chosen` is `column`."""
        self.name, self._source, self._chosen = name, source, chosen
        self.stamp, self.span_s = stated_bounds(data)
        levels = any(str(key).lower() in _LEVELS for key in (*data.coords, *data.dims))
        if aloft := [str(key) for key in data.data_vars if levels and str(key).lower() in _ALOFT]:
            warn(f"{name}: {', '.join(aloft)} is at a pressure level, not at the ground, and is not used.")
        data = on_axes(name, data).drop_vars(aloft)
        self.attributes = {str(key).lower(): str(value) for key, value in data.attrs.items()}
        self.latitude, self.longitude = (np.asarray(data[axis], float) for axis in ("latitude", "longitude"))
        self.times: Times = np.asarray(
            data["time"].dt.round("s") if "time" in data.dims else [], "datetime64[s]"
        )
        self.variables = {
            str(key): described(values)
            for key, values in data.data_vars.items()
            if {"latitude", "longitude"} <= set(values.dims) <= {"time", "latitude", "longitude", "expver"}
        }
        self.others = [str(key) for key in data.data_vars if key not in self.variables]
        self.off = [role for role, wanted in chosen.items() if is_off(wanted)]
        self.names = self._names()
        stored = data[self.irradiance].encoding.get("dtype") if self.irradiance else None
        self.packed = np.dtype(stored or float).itemsize <= 2
        # A NetCDF-3 file is mapped into memory until it is closed, so all its bytes count, not just ours.
        mapped = isinstance(source, Path) and engine_of(name, first_bytes(source)) == "scipy"
        self._mapped_bytes = 4 * len(self.latitude) * len(self.longitude) * len(data.data_vars) * mapped

    def _names(self) -> dict[str, str]:
        by_key = {key.lower(): key for key in self.variables}
        wanted = {
            role: without_added_unit(name).lower() for role, name in self._chosen.items() if role in VARIABLES
        }
        chosen = {role: by_key[key] for role, key in (wanted | {"net": "ssr"}).items() if key in by_key}
        free = {key: said for key, said in self.variables.items() if key not in chosen.values()}
        return {
            role: name for role in VARIABLES if role not in self.off and (name := gridded_name(role, free))
        } | chosen

    @property
    def irradiance(self) -> str | None:
        """The variable that makes the part a source of GHI."""
        names = self.names if len(self.times) else {}
        return names.get("ghi") or (names.get("dhi") and (names.get("bhi") or names.get("dni")))

    def _label(self, key: str) -> str:
        return f"{key}\n{meaning(self.variables[key])}"

    def origin(self, role: str) -> Origin:
        """Return what is said of the variable that plays a role. A unit that the user added beats its own."""
        key, wanted = self.names[role], self._chosen.get(role, "")
        chosen = without_added_unit(wanted).lower() == key.lower()
        added = wanted[len(key) :].strip(" ()[]") if chosen else ""
        return Origin(key, added or self.variables[key].get("units", ""), self._label(key), chosen)

    def spare(self) -> dict[str, str]:
        """Return what is said of each variable that plays no role."""
        return {key: self._label(key) for key in self.variables if key not in self.names.values()}

    def cells_at(self, latitude: Floats, longitude: Floats) -> tuple[Flags, Indices, Indices] | None:
        """Return which of some places lie in the part's cells, with their rows and columns, or None."""
        inside, indices = np.ones(len(latitude), bool), []
        for axis, wanted in ((self.latitude, latitude), (self.longitude, longitude)):
            distinct, inverse = np.unique(wanted, return_inverse=True)
            off = np.abs((distinct[:, None] - axis + 180) % 360 - 180)
            inside &= off.min(axis=1)[inverse] <= (
                np.median(np.abs(np.diff(axis))) * 0.51 if len(axis) > 1 else 0.01
            )
            indices.append(off.argmin(axis=1)[inverse])
        return (inside, indices[0][inside], indices[1][inside]) if inside.any() else None

    def read_cells(
        self, role: str, latitude: Floats, longitude: Floats, *, once: bool = False
    ) -> tuple[Flags, Singles]:
        """Return which of some places the part covers, and a variable's values there."""
        found = self.cells_at(latitude, longitude)
        assert found
        return found[0], self._read(self.names[role], found[1], found[2], once=once)

    def _read(self, name: str, rows: Indices, cols: Indices, *, once: bool = False) -> Singles:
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
            yield on_axes(self.name, data)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    with reading_netcdf(name), warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
        yield


def _dataset(name: str, path: Path) -> xr.Dataset:
    try:
        with _reading(name):
            if not is_zarr(path):
                return open_netcdf(name, path, decode_timedelta=False)
            note_opened(*(file for file in path.rglob("*") if file.is_file()))
            return xr.open_zarr(path, chunks=None, consolidated=False, decode_timedelta=False)
    except InputError as error:
        if "unable to decode time" in str(error.__cause__):
            raise calendar_error(name) from error
        raise


@contextmanager
def opened(
    sources: Sequence[Path | xr.Dataset], table: TableOptions
) -> Iterator[tuple[list[Part], list[Records]]]:
    """Yield the parts of grids, and what the files of stations say.

    Files in zips are unpacked for the while, since reading them seeks.
    """
    parts: list[Part] = []
    stations: list[Records] = []

    def add(name: str, source: Path | xr.Dataset, data: xr.Dataset) -> None:
        with _reading(name):
            if holds_stations(data):
                stations.append(station_records(name, data, table))
            else:
                parts.append(Part(name, source, data, table.columns))

    with ExitStack() as stack:
        for source in sources:
            if isinstance(source, xr.Dataset):
                add("the weather Dataset", source, source)
                continue
            if not isinstance(source, Path):
                raise InputError(
                    f"`weather` takes paths, DataFrames and xarray Datasets, not {type(source).__name__}."
                )
            name, paths = source.name, [source]
            if source.is_file() and packing_of(source) == "zip":
                paths = stack.enter_context(unpacked_files(source, zipped_grids(source)))
            for path in paths:
                if is_zarr(path) or (
                    len(parts) < _HELD_OPEN and engine_of(name, first_bytes(path)) == "h5netcdf"
                ):
                    data = stack.enter_context(_dataset(name, path))
                    add(name, data, data)
                else:
                    with _dataset(name, path) as data:
                        add(name, path, data)
        yield parts, stations
