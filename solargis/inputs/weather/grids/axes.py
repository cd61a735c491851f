"""The axes of a NetCDF or Zarr dataset of weather: its places, its times and the bounds of its records."""

import numpy as np
import xarray as xr

from solargis.errors import InputError

_SPELLINGS = {
    "latitude": ("latitude", "lat", "y"),
    "longitude": ("longitude", "lon", "x"),
    "time": ("valid_time", "time"),
}
_LIMITS = {"latitude": 90, "longitude": 360}


def axis_names(data: xr.Dataset) -> dict[str, str]:
    """Return the dataset's own names for latitude, longitude and time, of those that it has."""
    known = {str(key).lower(): str(key) for key in data.variables}
    found = {
        axis: next((known[key] for key in keys if key in known), "") for axis, keys in _SPELLINGS.items()
    }
    return {axis: key for axis, key in found.items() if key}


def holds_stations(data: xr.Dataset) -> bool:
    """Tell time series at points from a grid, or from one cell that was selected from a grid."""
    names = axis_names(data)
    if "time" not in names or data[names["time"]].ndim != 1:
        return False
    if "latitude" not in names or "longitude" not in names:
        return len(data.dims) == 1 + bool(_bounds_name(data))
    north, east = data[names["latitude"]], data[names["longitude"]]
    if north.dims != east.dims or north.ndim > 1:
        return False
    return north.ndim == 1 or north.name in data.data_vars or "featureType" in data.attrs


def _bounds_name(data: xr.Dataset) -> str | None:
    time = data[axis_names(data)["time"]]
    names = (time.attrs.get("bounds"), time.encoding.get("bounds"), "time_bnds", "time_bounds")
    return next((name for name in names if name in data.variables and data[name].size == 2 * time.size), None)


def stated_bounds(data: xr.Dataset) -> tuple[str | None, float | None]:
    """Return which moment of a record its time marks, and its length in seconds, if time bounds say so."""
    if "time" not in (names := axis_names(data)) or not (name := _bounds_name(data)):
        return None, None
    time = data[names["time"]]
    if data[name].dtype.kind != "M" or time.dtype.kind != "M":
        return None, None
    begin, end = np.sort(data[name].transpose(*time.dims, ...).values.reshape(-1, 2)).T
    if not (end > begin).all():
        return None, None
    share = np.median((time.values - begin) / (end - begin))
    stamp = "start" if share < 0.25 else "end" if share > 0.75 else "middle"
    return stamp, float(np.median((end - begin) / np.timedelta64(1, "s")))


def require_dates(name: str, time: xr.DataArray) -> None:
    """Refuse times that are not dates."""
    if time.dtype.kind != "M" or time.isnull().any():
        raise calendar_error(name)


def calendar_error(name: str) -> InputError:
    return InputError(
        f"The times of {name} are not dates of the ordinary calendar. Convert them, as with "
        "`cdo setcalendar,standard` or xarray's convert_calendar."
    )


def on_axes(name: str, data: xr.Dataset) -> xr.Dataset:
    """Return a grid with its axes called time, latitude and longitude."""
    found = axis_names(data)
    for key in found.values():
        if data[key].ndim == 0:
            data = data.set_coords(key).expand_dims(key)
    dims = {axis: data[key].dims for axis, key in found.items()}
    distinct = all(len(dim) == 1 for dim in dims.values()) and len(set(dims.values())) == len(dims)
    if not distinct or not all(
        axis in found and (np.abs(data[found[axis]].values) <= most).all() for axis, most in _LIMITS.items()
    ):
        raise InputError(
            f"{name} is not a grid of latitude, longitude and time: its axes are "
            f"{', '.join(map(str, data.dims)) or 'none'}. Regrid it to degrees, or give a table for each "
            "place."
        )
    if "time" in found:
        require_dates(name, data[found["time"]])
    if empty := next((key for key, size in data.sizes.items() if not size), None):
        raise InputError(f"{name} is empty along {empty}. Download or select it again.")
    axes = {axis: data[key].values for axis, key in found.items()}
    data = data.drop_vars([*data.coords, *found.values()])
    data = data.rename_dims({dim[0]: axis for axis, dim in dims.items() if dim[0] != axis})
    return data.assign_coords(axes).squeeze(
        [dim for dim, size in data.sizes.items() if size == 1 and dim not in axes]
    )
