"""NetCDF files, read as DataArrays: GDAL trusts a stale transform, and the order of the dimensions."""

import io
import math
import threading
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from solargis.errors import InputError
from solargis.inputs.dem.axes import role_of
from solargis.inputs.dem.labelled import CRS_KEYS, north_up, numbers_in, plane_axes
from solargis.inputs.dem.names import says_heights
from solargis.inputs.dem.packed import MAX_HELD_BYTES, open_bytes
from solargis.inputs.dem.source import Header, NotADem, RasterFile, Span
from solargis.inputs.dem.vertical import is_length, metres_in
from solargis.inputs.netcdf import engine_of, open_netcdf, reading_netcdf

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

_DEFAULT_FILL = 9.969209968386869e36  # of cells that were never written
_OPENING = threading.Lock()  # warning filters are shared between threads


class NetcdfReader:
    """One variable of a NetCDF file, as it is stored: packed, with its marks for voids."""

    def __init__(self, source: RasterFile) -> None:
        self._name = source.name
        with _OPENING, reading_netcdf(self._name), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self._dataset = _open_dataset(source)
        try:
            with reading_netcdf(self._name):
                self._array, self.header = _heights_in(self._dataset, source)
        except InputError:
            self.close()
            raise

    def read(self, span: Span) -> tuple[Any, None]:
        with reading_netcdf(self._name):
            return self._array.variable[span].values.astype(self.header.dtype), None

    def close(self) -> None:
        self._dataset.close()


def _open_dataset(source: RasterFile) -> Dataset:
    import xarray

    with open_bytes(source) as stream:
        held = bool(source.layers or source.url)
        content = stream.read(MAX_HELD_BYTES + 1 if held else 4)
    if len(content) > MAX_HELD_BYTES:
        raise InputError(
            f"{source.name} is packed, and over the limit of {MAX_HELD_BYTES / 1e9:g} GB. Unpack it first."
        )
    file = io.BytesIO(content) if held else Path(source.path)
    if (engine := engine_of(source.name, content)) == "scipy":  # that form has no groups
        return open_netcdf(source.name, file, decode_cf=False)
    tree = xarray.open_datatree(file, engine=engine, decode_cf=False, cache=False, phony_dims="sort")
    groups = [group.to_dataset() for group in tree.subtree]
    dataset = max(groups, key=lambda group: (source.variable in group, bool(_grids(group))))
    dataset.set_close(tree.close)
    return dataset


def _grids(dataset: Dataset) -> list[str]:
    """Return the names of the variables that may be rasters."""
    bounds = {one.attrs.get("bounds") for one in dataset.variables.values()}
    return [
        str(key)
        for key, one in dataset.variables.items()
        if one.ndim >= 2
        and one.dtype.kind in "iuf"
        and key not in bounds
        and not role_of(str(key).replace("_", ""))
    ]


def _heights_in(stored: Dataset, source: RasterFile) -> tuple[DataArray, Header]:
    grids = _grids(stored)
    variable = _choose(stored, grids, source)
    array = _with_coordinates(stored, variable)
    plane = [axis.dim for axis in plane_axes(array, source.name)]
    further = {dim: size for dim, size in array.sizes.items() if dim not in plane}
    bands, band = math.prod(further.values()), int(source.variable) if source.variable.isdigit() else 1
    if not 1 <= band <= bands:
        raise InputError(f"{source.name} has no band {band}: it has {bands}.")
    layer = dict(zip(further, np.unravel_index(band - 1, tuple(further.values())), strict=True))
    array, header = north_up(array.isel(layer), source.name)
    header = replace(
        header,
        reader="netcdf",
        bands=bands,
        band=band,
        variable=variable if len(grids) > 1 or source.variable in (variable, str(band)) else "",
        ours=header.ours or "SOLARGIS_VERSION" in stored.attrs,
    )
    return array, _with_voids(header, array.attrs)


def _with_coordinates(stored: Dataset, variable: str) -> DataArray:
    """Return a variable, still packed, with all that the file says of its place."""
    import xarray

    unpacked: Any = {variable: False}
    dataset = xarray.decode_cf(stored, mask_and_scale=unpacked, decode_times=False, decode_timedelta=False)
    array = dataset[variable]
    axes = {
        key: one.variable
        for key, one in dataset.data_vars.items()
        if one.ndim == 1 and one.dims[0] in array.dims and role_of(key, one.attrs)
    }
    attrs = {key: dataset.attrs[key] for key in CRS_KEYS if key in dataset.attrs} | array.attrs
    systems = [
        key
        for key, one in dataset.variables.items()
        if one.size == 1 and {*CRS_KEYS, "grid_mapping_name"} & set(one.attrs)
    ]
    mapping = attrs.pop("grid_mapping", systems[0] if len(systems) == 1 else None)
    if mapping in dataset.variables:
        axes[mapping], attrs["grid_mapping"] = xarray.Variable((), 0, dataset[mapping].attrs), mapping
    array = array.assign_coords(axes)
    array.attrs = attrs
    return array


def _with_voids(header: Header, attrs: dict[str, Any]) -> Header:
    """Add the marks for voids that only NetCDF has."""
    if str(attrs.get("_Unsigned")).lower() == "true" and header.dtype.startswith("int"):
        turn = 2 ** np.iinfo(header.dtype).bits
        return replace(
            header, dtype=f"u{header.dtype}", nodata=tuple(value % turn for value in header.nodata)
        )
    ends = attrs.get("valid_range", (attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)))
    valid = tuple(numbers_in([ends]))
    packed = (header.scale, header.offset) != (1, 0)  # some writers then give the range unpacked
    return replace(
        header,
        nodata=(*header.nodata, _DEFAULT_FILL),
        valid=valid if len(valid) == 2 and np.isfinite(valid).any() and not packed else (),
    )


def _choose(dataset: Dataset, grids: list[str], source: RasterFile) -> str:
    """Return the variable that is asked for, or the only one that can be heights."""
    if not grids:
        raise NotADem(f"{source.name} holds no variable on a grid. Save the heights as a GeoTIFF.")
    if source.variable in grids:
        return source.variable
    if len(grids) == 1:
        return grids[0]
    listed = f"Its variables are: {', '.join(grids)}."
    if source.variable and not source.variable.isdigit():
        raise NotADem(f"{source.name} has no variable '{source.variable}'. {listed}")
    likely = [
        key
        for key in grids
        if says_heights(f"{key} {dataset[key].attrs.get('standard_name', '')}")
        and (metres_in(unit := str(dataset[key].attrs.get("units", ""))) is None or is_length(unit))
    ]
    if len(likely) != 1:
        raise NotADem(
            f"{source.name} does not tell which variable holds the heights. {listed} Choose with "
            "`dem_variable`."
        )
    return likely[0]
