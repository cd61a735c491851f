"""DataArrays. Their coordinates count, not a stored transform."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import rasterio
from pyproj.exceptions import CRSError
from rasterio.crs import CRS

from solargis._core.grid import parse_crs
from solargis.errors import InputError
from solargis.inputs.dem.axes import Axis, Uneven, fit_axis, role_of
from solargis.inputs.dem.source import Header, NotADem, Reader, Span
from solargis.inputs.dem.vertical import are_depths, metres_in

if TYPE_CHECKING:
    from xarray import DataArray

CRS_KEYS = ("crs", "crs_wkt", "spatial_ref", "esri_pe_string", "proj4", "proj4text", "epsg_code", "epsg")
_FILL_KEYS = ("_FillValue", "missing_value", "fill_value", "nodata", "nodatavals")


def north_up(array: DataArray, name: str) -> tuple[DataArray, Header]:
    """Return an array with its rows from north to south and its columns from west to east, and its header."""
    x, y = plane_axes(array, name)
    if extra := [dim for dim in array.dims if dim not in (x.dim, y.dim) and array.sizes[dim] > 1]:
        raise InputError(
            f"{name} has the further dimension '{extra[0]}', of length {array.sizes[extra[0]]}. "
            f"Choose the heights in it, as with .isel({extra[0]}=0)."
        )
    if array.dtype.kind not in "iuf":
        raise NotADem(f"{name} holds values of the type {array.dtype}, which are no heights.")
    crs, stored = _crs(array), tuple(array.rio._cached_transform() or ())[:6]
    array = array.squeeze([dim for dim in array.dims if dim not in (x.dim, y.dim)]).transpose(y.dim, x.dim)
    degrees = (x.role, y.role) == ("lon", "lat")
    if x.values is None or y.values is None:
        transform = stored or Header.transform
    else:
        longitudes = degrees or bool(crs and crs.is_geographic)
        across = x.fit(name, crs, stored[0] if stored else None, longitudes=longitudes)
        down = y.fit(name, crs, stored[4] if stored else None)
        west, south = across.first - across.step / 2, down.first - down.step / 2
        if _are_corners(across, down, array.attrs.get("transform")):
            west, south = across.first, down.first - down.step * (array.attrs["transform"][4] < 0)
        transform = (across.step, 0, west, 0, -down.step, south + down.step * down.size)
        array = array.isel({x.dim: _sorter(across.places), y.dim: _sorter(down.size - 1 - down.places)})
    attrs = array.attrs
    fills = [attrs[key] for key in _FILL_KEYS if key in attrs]
    unit = str(attrs.get("units", attrs.get("unit", "")))
    return array, Header(
        "array",
        height=array.shape[0],
        width=array.shape[1],
        transform=tuple(map(float, transform)),
        crs=crs.to_wkt() if crs else "",
        degrees=degrees,
        dtype=str(array.dtype),
        nodata=tuple(numbers_in(fills)),
        scale=float(attrs.get("scale_factor", 1)),
        offset=float(attrs.get("add_offset", 0)),
        unit=unit,
        depths=are_depths(attrs.get("positive"), attrs.get("standard_name", array.name), unit),
        ours="SOLARGIS_VERSION" in attrs,
    )


class Coordinate:
    """A dimension of an array, and the coordinates along it if it has any."""

    def __init__(self, array: DataArray, dim: Any) -> None:
        along = [array[key] for key in array.coords if array[key].dims == (dim,)]
        along = [coord for coord in along if coord.dtype.kind in "iuf"]
        coord = max(
            along, key=lambda one: (bool(role_of(one.name, one.attrs)), one.name == dim), default=None
        )
        self.dim, self.values = dim, None if coord is None else coord.values
        self.role = role_of(dim) if coord is None else role_of(coord.name, coord.attrs)
        self.unit = "" if coord is None else str(coord.attrs.get("units", ""))

    def fit(self, name: str, crs: CRS | None, stored_step: float | None, *, longitudes: bool = False) -> Axis:
        assert self.values is not None
        values = self.values
        if self.unit and metres_in(self.unit) == 1000 and not (crs and crs.units_factor[1] == 1000):
            values = values.astype(float) * 1000
        if len(values) == 1 and stored_step:
            return Axis(float(values[0]), abs(stored_step), 1, np.zeros(1, int))
        try:
            axis = fit_axis(values, longitudes=longitudes)
            if axis.size > len(values):
                raise Uneven(f"not evenly spaced ({axis.size - len(values):,} of {axis.size:,} are missing)")
        except Uneven as fault:
            raise InputError(
                f"The '{self.dim}' coordinates of {name} are {fault}. Resample it to an even grid first."
            ) from None
        return axis


def plane_axes(array: DataArray, name: str) -> tuple[Coordinate, Coordinate]:
    """Return the x and the y axis, as their attributes and names tell, or `set_spatial_dims`."""
    import rioxarray  # noqa: F401  (adds .rio)

    found = [Coordinate(array, dim) for dim in array.dims]
    told = {getattr(array.rio, f"_{role}_dim", None): role for role in "xy"}
    for axis in found:
        axis.role = axis.role or told.get(axis.dim, "")
    xs, ys = ([axis for axis in found if axis.role in roles] for roles in (("lon", "x"), ("lat", "y")))
    known = len(xs) == len(ys) == 1
    curved = any(coord.ndim == 2 and role_of(key, coord.attrs) for key, coord in array.coords.items())
    if curved and not (known and xs[0].values is not None):
        raise NotADem(
            f"{name} has a position for each cell, and no x and y axes. Resample it to an even grid first."
        )
    if known:
        return xs[0], ys[0]
    raise NotADem(
        f"{name} has the dimensions ({', '.join(map(str, array.dims))}), and nothing tells which are x and "
        "y. Rename those to x and y, or to lon and lat."
    )


def _crs(array: DataArray) -> CRS | None:
    """Return the CRS from CF's grid mapping, or else from where other programs put it."""
    with contextlib.suppress(ValueError, KeyError, RuntimeError), rasterio.Env():
        if array.rio.crs:
            return array.rio.crs
    for attrs in (array.attrs, *(coord.attrs for coord in array.coords.values() if not coord.ndim)):
        for key in CRS_KEYS:
            with contextlib.suppress(KeyError, CRSError):
                return CRS.from_wkt(parse_crs(str(attrs[key])).to_wkt())
    return None


def _are_corners(across: Axis, down: Axis, transform: Any) -> bool:
    """Whether coordinates lie on the corners of a transform's cells, as stackstac gives them."""
    if transform is None or isinstance(transform, str) or len(transform) < 6:
        return False
    a, _, c, _, e, f = tuple(transform)[:6]
    return all(
        np.isclose(axis.step, abs(step), rtol=1e-3)
        and abs(((axis.first - edge) / step + 0.5) % 1 - 0.5) < 0.05
        for axis, step, edge in ((across, a, c), (down, e, f))
    )


def _sorter(places: Any) -> Any:
    """Return what sorts an axis: a slice where one does, since files are read much faster so."""
    for step in (1, -1):
        if (np.diff(places) == step).all():
            return slice(None, None, step)
    return np.argsort(places)


def numbers_in(values: list[Any]) -> Iterator[float]:
    for value in (one for some in values for one in np.ravel(some)):
        with contextlib.suppress(TypeError, ValueError):
            yield float(value)


class ArrayReader(Reader):
    def __init__(self, array: DataArray) -> None:
        self._array = array

    def read(self, span: Span) -> tuple[Any, None]:
        return self._array.variable[span].compute(scheduler="synchronous").values, None
