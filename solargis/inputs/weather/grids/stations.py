"""Station NetCDF: time series at points, which are read as the table that they amount to."""

from dataclasses import replace

import xarray as xr

from solargis.errors import InputError
from solargis.inputs.tables.reader import TableOptions
from solargis.inputs.tables.rows import MAX_ROWS
from solargis.inputs.weather.columns import PlainTable
from solargis.inputs.weather.formats.plain import to_records
from solargis.inputs.weather.grids.axes import axis_names, require_dates, stated_bounds
from solargis.inputs.weather.records import Records
from solargis.inputs.weather.variables import VARIABLES, gridded_name

_TITLE = ("title", "source", "latitude", "longitude", "lat", "lon", "altitude", "elevation")


def described(variable: xr.DataArray) -> dict[str, str]:
    """Return the attributes of a variable as text."""
    return {str(key): " ".join(str(value).split()) for key, value in variable.attrs.items()}


def meaning(attributes: dict[str, str]) -> str:
    """Return the words in which a variable's attributes say what it is."""
    return f"{attributes.get('long_name', '')} {attributes.get('standard_name', '')}"


def station_records(name: str, data: xr.Dataset, options: TableOptions) -> Records:
    """Return what a dataset of one or more stations says."""
    axes = axis_names(data)
    require_dates(name, data[axes["time"]])
    dims = list(dict.fromkeys(dim for key in axes.values() for dim in data[key].dims))
    names = [str(key) for key in data.variables if set(data[key].dims) <= set(dims)]
    data, stamp = data.reset_coords(), stated_bounds(data)[0]
    if (rows := data[axes["time"]].size * (data.sizes[dims[0]] if len(dims) > 1 else 1)) > MAX_ROWS:
        raise InputError(
            f"{name} has {rows:,} records, over the limit of {MAX_ROWS:,}. Select some stations."
        )
    attributes = {key: described(data[key]) for key in names if key not in axes.values()}
    own = {role: found for role in VARIABLES if (found := gridded_name(role, attributes))} | axes
    for key, said in attributes.items():
        if said.get("cf_role") == "timeseries_id":
            own["station"] = key
    frame = data[names].to_dataframe(dims).reset_index()
    # The attributes become the lines that would stand above a table.
    title = [f"{key}: {value}" for key, value in data.attrs.items() if str(key).lower() in _TITLE]
    title += [f"{key}: {meaning(said)} ({said.get('units', '')})" for key, said in attributes.items()]
    units = {role: attributes[key].get("units", "") for role, key in own.items() if key in attributes}
    table = replace(PlainTable.of_frame(name, frame, options, title), own=own, units=units)
    return replace(to_records(table, "NetCDF"), format="station NetCDF", zone=0, stamp=stamp)
