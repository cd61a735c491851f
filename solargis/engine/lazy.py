"""A job as a lazy, georeferenced xarray Dataset."""

import uuid
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import rioxarray  # noqa: F401  (registers .rio)
import xarray as xr

from solargis._core.grid import Window
from solargis._core.units import QUANTITIES
from solargis.engine.calendar import time_axis
from solargis.engine.job import Chunk, Job
from solargis.engine.schedule import compute_chunk

_LONG_NAMES = {
    **{name: quantity.long_name for name, quantity in QUANTITIES.items()},
    "tilt": "best tilt",
    "azimuth": "best azimuth, clockwise from true north",
    "slope": "slope of the ground",
    "aspect": "direction downhill, clockwise from true north",
    "sky_view": "radiative sky view factor",
    "horizon": "elevation of the skyline",
}
_STANDARD_NAMES = {"slope": "ground_slope_angle", "aspect": "ground_slope_direction"}
_NAMES_OF_SUMS = {
    "global": "integral_wrt_time_of_surface_downwelling_shortwave_flux_in_air",
    "sunshine": "duration_of_sunshine",
}
_NAMES_OF_RATES = {
    "global": "surface_downwelling_shortwave_flux_in_air",
    "beam": "surface_direct_downwelling_shortwave_flux_in_air",
    "diffuse": "surface_diffuse_downwelling_shortwave_flux_in_air",
}


def variable_name(quantity: str) -> str:
    return quantity.replace("-", "_")


def as_dataset(job: Job, stand_in: da.Array | None = None) -> xr.Dataset:
    """Return a variable for each quantity. Nothing is read or computed until values are asked for.

    A `stand_in` [band, y, x] takes the place of the job's values, for a file that gets those otherwise.
    """
    values, grid = _stack(job) if stand_in is None else stand_in, job.grid
    position = np.argsort(np.concatenate(job.groups))
    x, y = grid.xy(np.arange(grid.width) + 0.5, np.arange(grid.height) + 0.5)
    dataset = xr.Dataset(
        coords={"y": y, "x": x},
        attrs={"Conventions": "CF-1.10", **{k.lower(): v for k, v in job.tags.items()}},
    )
    for quantity in dict.fromkeys(band.quantity for band in job.bands):
        mine = [index for index, band in enumerate(job.bands) if band.quantity == quantity]
        labels = [job.bands[index].label for index in mine]
        attrs = _attributes(quantity, job.bands[mine[0]].unit)
        if quantity == "horizon":
            array = xr.DataArray(
                values[position[mine]], {"azimuth": np.array(labels, float)}, ("azimuth", "y", "x")
            )
        elif labels[0]:
            array = xr.DataArray(values[position[mine]], dims=("period", "y", "x"))
        else:
            array = xr.DataArray(values[position[mine[0]]], dims=("y", "x"))
        # In `attrs`, NaN would follow the values into masks and integers, which could then not be written.
        dataset[variable_name(quantity)] = array.assign_attrs(attrs).rio.write_nodata(np.nan, encoded=True)
    dataset = dataset.assign_coords(time_axis(job.periods)) if job.periods else dataset
    return dataset.rio.write_crs(grid.crs).rio.write_transform(grid.transform).rio.write_coordinate_system()


def _attributes(quantity: str, unit: str) -> dict[str, str]:
    """Return a variable's CF attributes. The standard names have no sum of beam or of diffuse light."""
    method = "point" if unit in ("W/m2", "W/kWp", "1") else "mean" if unit.endswith("/day") else "sum"
    names = _STANDARD_NAMES | (_NAMES_OF_SUMS if method == "sum" else _NAMES_OF_RATES)
    attributes = {"long_name": _LONG_NAMES[quantity], "units": unit, "standard_name": names.get(quantity)}
    if quantity in QUANTITIES and QUANTITIES[quantity].adds_over_time:
        attributes["cell_methods"] = f"time: {method}"
    return {key: text for key, text in attributes.items() if text}


def _stack(job: Job) -> da.Array:
    """Return [band, y, x] with the bands group after group; chunks off the area are mere constants."""
    name, size, whole = f"solargis-{uuid.uuid4().hex}", job.chunk_size, job.area.window
    lattice, computed = whole.coarser(size), set(job.windows)
    graph: dict[Any, Any] = {f"job-{name}": job}
    heights, widths = {}, {}
    for row, col in lattice.cells():
        window = Window(row, col, 1, 1).finer(size).overlap(whole)
        assert window is not None
        heights[row], widths[col] = window.shape
        for group, bands in enumerate(job.groups):
            task: tuple[Any, ...] = (partial(np.full, (len(bands), *window.shape), np.nan, np.float32),)
            if window in computed:
                task = (partial(compute_chunk, chunk=Chunk(window, group)), f"job-{name}")
            graph[name, group, row - lattice.row, col - lattice.col] = task
    chunks = (tuple(map(len, job.groups)), tuple(heights.values()), tuple(widths.values()))
    return da.Array(graph, name, chunks, meta=np.empty((0, 0, 0), np.float32))
