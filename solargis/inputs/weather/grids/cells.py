"""Gridded weather as one source for each cell near the area."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from solargis._core.arrays import Floats
from solargis._core.region import Region
from solargis.errors import InputError, warn
from solargis.inputs.tables.reader import TableOptions
from solargis.inputs.weather.grids.irradiance import spacing
from solargis.inputs.weather.grids.parts import Part, opened
from solargis.inputs.weather.grids.reader import AMOUNTS, ERA5_SUMS, GridReader, own_amounts
from solargis.inputs.weather.reader import FAR_KM, WeatherOptions, checked_stations
from solargis.inputs.weather.records import AIR, Records
from solargis.inputs.weather.sources import common_name
from solargis.inputs.weather.variables import gridded_name
from solargis.sky.network import KM_PER_DEGREE, Lattice, Places
from solargis.sky.sun import DAY_S
from solargis.sky.weather import Weather

MOST_VALUES = 25_000_000  # of one variable: cells times records
_ERA5_STEP = 0.25  # degrees; stands in where a single cell does not tell its size
_CELLS_AROUND = 1.2  # diagonals: every node that a place blends


def read_datasets(
    sources: Sequence[Path | xr.Dataset],
    region: Region,
    options: WeatherOptions,
    table: TableOptions,
    beside: Sequence[Weather] = (),
) -> tuple[list[Weather], list[tuple[Lattice, list[Weather]]]]:
    """Return the stations in some datasets, and each grid's lattice with its cells near a region.

    Where no grid has irradiance, their other variables are returned for the places of the sources `beside`.
    """
    with opened(sources, table) as (parts, files):
        stations = [one for records in files for one in checked_stations(records, region.middle, options)]
        if options.location and not stations:
            warn("A grid has its own places, so `weather_location` has no effect on it.")
        places = {(one.latitude, one.longitude) for one in (*beside, *stations) if one.has_irradiance}
        if places and not any(part.irradiance for part in parts):
            added = [records for part in parts for records in _at_places(part, sorted(places))]
            return stations + [checked_stations(one, region.middle, options)[0] for one in added], []
        return stations, _read_grids(parts, region, options) if parts else []


def _at_places(part: Part, places: list[tuple[float, float]]) -> list[Records]:
    """Return what a part without irradiance says in the cells that hold some places."""
    latitude, longitude = np.array(places).T
    roles = [role for role in AIR if role in part.names and len(part.times) > 1]
    if not roles or not (found := part.cells_at(latitude, longitude)):
        warn(f"{part.name} has no irradiance, and no temperature or snow for other sources. It is left out.")
        return []
    step_s = spacing(part.name, part.times)[1]
    air = {role: part.read_cells(role, latitude, longitude)[1] for role in roles}
    air |= {role: own_amounts(air[role], part.times, step_s) for role in AMOUNTS if role in air}
    stated: dict = {"origins": {role: part.origin(role) for role in roles}, "zone": 0, "stamp": part.stamp}
    if step_s < DAY_S and any(part.names[role].lower() in ERA5_SUMS for role in roles):
        stated["stamp"] = "end"
    return [
        Records(
            part.name,
            "grid",
            part.times,
            air={role: air[role][cell] for role in roles},
            location=places[place],
            **stated,
        )
        for cell, place in enumerate(np.flatnonzero(found[0]))
    ]


def _read_grids(
    parts: list[Part], region: Region, options: WeatherOptions
) -> list[tuple[Lattice, list[Weather]]]:
    """Return each grid's lattice and cells. A grid may come in parts, in any order."""
    grids: list[list[Part]] = []
    for part in (part for part in parts if part.irradiance):
        if own := next((grid for grid in grids if _continues(grid[0], part)), None):
            own.append(part)
        else:
            grids.append([part])
    if not grids:
        raise _no_light(parts)
    others = [part for part in parts if not part.irradiance]
    found, used, distances = [], set(), []
    for light in grids:
        lattice, latitude, longitude, km = _cells_near(light, region)
        distances.append(km)
        if km <= FAR_KM:
            reader = GridReader(light, others, latitude, longitude, options)
            found.append((lattice, reader.cells()))
            used |= reader.used
    if not found:
        part = grids[int(np.argmin(distances))][0]
        raise InputError(
            f"{part.name} covers latitudes {part.latitude.min():g} to {part.latitude.max():g} and longitudes "
            f"{part.longitude.min():g} to {part.longitude.max():g}, {min(distances):,.0f} km from the area. "
            "Download a grid that holds it."
        )
    helpful = [part for part in parts if part.names]
    if idle := [part.name for part in helpful if part.name not in {one.name for one in used}]:
        warn(f"{common_name(idle)} is of another place or time, or adds nothing, and is left out.")
    return found


def _no_light(parts: list[Part]) -> InputError:
    names = list(dict.fromkeys(name for part in parts for name in (*part.variables, *part.others)))
    hint = " Its ssr is the net irradiance, less what the ground reflects." if "ssr" in names else ""
    if any("ghi" in part.names for part in parts):
        hint = " Its irradiance has no time."
    elif stacked := gridded_name("ghi", {name: {} for part in parts for name in part.others}):
        hint = f" Its {stacked} has further axes, such as an ensemble's members: select one."
    return InputError(
        f"{common_name([part.name for part in parts])} has no global irradiance by time and place, such "
        f"as ERA5's ssrd or SARAH's SIS, only {', '.join(names[:12]) or 'axes'}.{hint} Name it with "
        "`column=dict(ghi='NAME')`, or give the part that has it too."
    )


def _lattice(part: Part) -> Lattice:
    axes = (part.latitude, np.unwrap(part.longitude, period=360))
    steps = [float(np.ptp(axis)) / max(len(axis) - 1, 1) for axis in axes]
    if len(part.longitude) > 2 and steps[1] > 1.5 * (typical := float(np.median(np.abs(np.diff(axes[1]))))):
        steps[1] = typical  # two pieces, either side of the file's seam
    step = [one or other or _ERA5_STEP for one, other in (steps, steps[::-1])]
    return Lattice((float(axes[0][0]), float(axes[1][0])), (step[0], step[1]))


def _continues(first: Part, part: Part) -> bool:
    """Whether a part has the same product on the same lattice: other times, or the next tile."""
    ours, theirs = _lattice(first), _lattice(part)
    same_step = np.allclose(ours.step, theirs.step, rtol=1e-3)
    return same_step and len(ours.corners(*theirs.origin)) == 1 and first.irradiance == part.irradiance


def _cells_near(light: list[Part], region: Region) -> tuple[Lattice, Floats, Floats, float]:
    """Return the lattice, the cells that a region needs, and the distance of the nearest in km."""
    lattice = _lattice(light[0])
    diagonal_km = lattice.diagonal_km(float(np.abs(region.latitude).min()))
    within_km = region.margin_km + _CELLS_AROUND * diagonal_km
    tiles = {(part.latitude.tobytes(), part.longitude.tobytes()): part for part in light}.values()
    cells = np.concatenate([_box(part, region, within_km) for part in tiles])
    nodes = np.round(((cells - lattice.origin + 180) % 360 - 180) / lattice.step).astype(np.int64)
    nodes, first = np.unique(nodes, axis=0, return_index=True)
    cells = cells[first]
    km = Places(region.latitude, region.longitude).nearest(*cells.T)[0][:, 0]
    near = km <= within_km + max(km.min() - diagonal_km / 2, 0)
    records = len(np.unique(np.concatenate([part.times for part in light])))
    for every in range(1, 1000):
        kept = near & ((nodes - nodes[km.argmin()]) % every == 0).all(axis=1)
        if kept.sum() * records <= MOST_VALUES:
            break
    if every > 1:
        warn(
            f"{light[0].name} has {near.sum():,} cells of {records:,} records under the area, more than fits "
            f"in memory, so one row and column in {every} is used. For all, take a smaller area or fewer "
            "years."
        )
    origin = cells[km.argmin()]
    lattice = Lattice(
        (float(origin[0]), float(origin[1])), (lattice.step[0] * every, lattice.step[1] * every)
    )
    return lattice, cells[kept, 0], cells[kept, 1], float(km.min())


def _box(part: Part, region: Region, within_km: float) -> Floats:
    """Return [cell, 2]: the part's cells in the rows and columns that are near any place, or else nearest."""
    wide = 1 / max(np.cos(np.radians(np.abs(region.latitude).max())), 0.01)
    axes = []
    for axis, ours, stretch in (
        (part.latitude, region.latitude, 1),
        (part.longitude, region.longitude, wide),
    ):
        off = np.abs((axis[:, None] - np.unique(ours.round(2)) + 180) % 360 - 180).min(axis=1)
        axes.append(axis[off <= off.min() + within_km / KM_PER_DEGREE * stretch + 0.01])
    return np.stack(np.meshgrid(axes[0], (axes[1] + 180) % 360 - 180), axis=-1).reshape(-1, 2)
