"""The route's lines as paths, along which any place can be found by its distance."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from solargis._core.arrays import Floats
from solargis._core.grid import GEOD
from solargis.inputs.routes.reader import Line

_APART_M = 1e5  # between the stations of two parts; further than any two neighbouring points of a profile
_SAME_M = 0.01


def chainages_of(lines: Sequence[Line]) -> list[Floats]:
    """Return the metres along its line of each vertex. The parts of one line follow on, without the gaps."""
    reached: dict[str, float] = {}
    chainages = []
    for line in lines:
        lengths = GEOD.inv(*line.lonlat[:-1].T, *line.lonlat[1:].T)[2]
        chainages.append(reached.get(line.name, 0.0) + np.append(0, np.cumsum(lengths)))
        reached[line.name] = chainages[-1][-1]
    return chainages


def points_along(lonlat: Floats, along_m: Floats, wanted_m: Floats) -> Floats:
    """Return [point, (lon, lat)] at distances along geodesics, whose vertices `lonlat` lie at `along_m`."""
    before = np.clip(np.searchsorted(along_m, wanted_m + 1e-6) - 1, 0, len(along_m) - 2)
    azimuth = GEOD.inv(*lonlat[before].T, *lonlat[before + 1].T)[0]
    lon, lat, _ = GEOD.fwd(lonlat[before, 0], lonlat[before, 1], azimuth, wanted_m - along_m[before])
    return np.column_stack([lon, lat])


class Centrelines:
    """The unbroken parts of some lines, laid out on one axis, so that one number tells any place.

    That number is the place's *station*, in metres. It grows with the chainage, and leaps between parts.

    Attributes
    ----------
    parts : DataFrame
        The `line` of each part, its `length_m`, and the `chainage_m` and `station_m` of its start.
    """

    def __init__(self, lines: Sequence[Line]) -> None:
        joined = _joined(lines)
        long = [pair for pair in zip(joined, chainages_of(joined), strict=True) if np.ptp(pair[1]) > _SAME_M]
        self.parts = pd.DataFrame(
            [(line.name, along[0], np.ptp(along)) for line, along in long],
            columns=["line", "chainage_m", "length_m"],
        ).astype({"chainage_m": float, "length_m": float})
        self.parts["station_m"] = (self.parts["length_m"] + _APART_M).cumsum().shift(fill_value=0.0)
        starts = zip(self.parts["station_m"], long, strict=True)
        self._stations = np.concatenate([[], *(start + along - along[0] for start, (_, along) in starts)])
        self._lonlat = np.concatenate([np.empty((0, 2)), *(line.lonlat for line, _ in long)])

    def locate(self, stations_m: Floats) -> pd.DataFrame:
        """Return the `station_m`, `part`, `line`, `chainage_m`, `lon` and `lat` of some places."""
        part = np.searchsorted(self.parts["station_m"], stations_m + _SAME_M) - 1
        own = self.parts.iloc[part].reset_index(drop=True)
        lon, lat = points_along(self._lonlat, self._stations, stations_m).T
        chainage_m = own["chainage_m"] + stations_m - own["station_m"]
        return own[["line"]].assign(station_m=stations_m, part=part, chainage_m=chainage_m, lon=lon, lat=lat)

    def between(self, from_m: Floats, to_m: Floats) -> NDArray[np.object_]:
        """Return the LineString between each two stations of one part."""
        first, last = np.searchsorted(self._stations, [from_m + _SAME_M, to_m - _SAME_M])
        starts, ends = (points_along(self._lonlat, self._stations, each) for each in (from_m, to_m))
        pieces = np.empty(len(first), object)
        for index in range(len(first)):
            lon, lat = np.vstack([starts[index], self._lonlat[first[index] : last[index]], ends[index]]).T
            pieces[index] = shapely.linestrings(np.unwrap(lon, period=360), lat)  # the short way across 180°
        return pieces


def _joined(lines: Sequence[Line]) -> list[Line]:
    """Return the parts line by line, with those that continue each other as one."""
    by_name: dict[str, list[Line]] = {}
    for line in lines:
        parts = by_name.setdefault(line.name, [])
        if parts and np.allclose(parts[-1].lonlat[-1], line.lonlat[0], rtol=0, atol=1e-8):
            parts[-1] = replace(line, lonlat=np.vstack([parts[-1].lonlat, line.lonlat[1:]]))
        else:
            parts.append(line)
    return [part for parts in by_name.values() for part in parts]
