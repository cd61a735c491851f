"""From lists of coordinates to an even grid: which axis is which, in what order, and how far apart."""

import itertools
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from solargis._core.arrays import Floats

_NAMES = {
    "lon": "lon long longitude lng lons longitudes degreeseast degreeeast degreese degreee",
    "lat": "lat latitude lats latitudes degreesnorth degreenorth degreesn degreen",
    "x": "x easting eastings east e ost rechtswert rw xc xcoord projectionxcoordinate gridlongitude rlon",
    "y": "y northing northings north n nord hochwert hw yc ycoord projectionycoordinate gridlatitude rlat",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_SLACK = 0.2  # cells by which rounding may have moved a coordinate


class Uneven(Exception):
    """Coordinates are not those of an even grid. The text says how, after "are"."""


class Axis(NamedTuple):
    """An even, rising axis, and the place on it of each coordinate that it was made from."""

    first: float  # the centre of the first cell
    step: float
    size: int
    places: Any


def role_of(name: object, attrs: Mapping[str, Any] | None = None) -> str:
    """Return lon, lat, x, y or nothing for a coordinate. CF's attributes count before its name."""
    stated = (str((attrs or {}).get(key, "")) for key in ("standard_name", "units", "axis"))
    words = re.findall("[a-z]+", str(name).lower())
    candidates = [*(re.sub("[^a-z]", "", text.lower()) for text in stated), "".join(words), *words]
    roles = [_ROLES[word] for word in candidates if word in _ROLES]
    # axis="X" says less than the name "lon".
    finer = {"x": "lon", "y": "lat"}.get(roles[0], "") if roles else ""
    return finer if finer in roles[1:2] else roles[0] if roles else ""


def fit_axis(coordinates: Any, *, longitudes: bool = False) -> Axis:
    """Lay distinct coordinates, in any order and with any gaps, on an even axis."""
    values = np.asarray(coordinates, float)
    if len(values) < 2 or not np.isfinite(values).all():
        raise Uneven("too few to give a cell size" if len(values) < 2 else "not all numbers")
    # Single precision rounds coordinates, even if they were widened afterwards.
    single = (values == values.astype(np.float32)).all() and (values % 0.25).any()
    noise = float(np.spacing(np.abs(values).max().astype(np.float32 if single else float)))
    if longitudes:
        values = _unwrapped(values)
    order = np.argsort(values)
    rising = values[order]
    gaps = np.diff(rising)
    if not gaps.all():
        raise Uneven("repeated, or stored with too few digits")
    usual = gaps[gaps < 1.6 * np.quantile(gaps, 0.25, method="lower") + noise].mean()
    cells = np.concatenate([[0], np.cumsum(np.maximum(np.round(gaps / usual), 1))])
    step, first = np.polyfit(cells, rising - rising[0], 1) + [0, rising[0]]
    miss = np.abs(first + step * cells - rising).max()
    if miss > max(_SLACK * step, noise):
        raise Uneven(f"not evenly spaced (their steps run from {gaps.min():.4g} to {gaps.max():.4g})")
    first, step = _tidied(first, step, cells, rising, 1.5 * miss + 4 * np.spacing(np.abs(rising).max()))
    places = np.empty(len(values), np.int64)
    places[order] = cells
    return Axis(float(first), float(step), int(cells[-1]) + 1, places)


def _unwrapped(longitudes: Floats) -> Floats:
    """Join longitudes that are cut at 180°, or at Greenwich where they count to 360°."""
    rising = np.sort(longitudes)
    widest = int(np.argmax(np.diff(rising)))
    if rising[widest + 1] - rising[widest] < 180 or np.abs(rising).max() > 360:
        return longitudes
    joined = np.where(longitudes <= rising[widest], longitudes + 360, longitudes)
    return joined - 360 if joined.max() > 360 else joined


def _tidied(first: float, step: float, cells: Floats, values: Floats, slack: float) -> tuple[float, float]:
    """Return the round numbers that the coordinates came from, if any do: then neighbouring tiles align."""
    for digits, per in itertools.product((1, 2, 3), (1, 3600)):  # as a number, and in arc seconds
        tidy = float(f"{step * per:.{digits}g}") / per
        start = float(np.mean(values - tidy * cells))
        for origin in (round(start / tidy * 2) * tidy / 2, start):
            if np.abs(origin + tidy * cells - values).max() <= slack:
                return origin, tidy
    return first, step
