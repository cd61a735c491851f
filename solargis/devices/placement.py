"""Which towers get a device, so that no gap is too long and the total cost is least."""

from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from solargis._core.arrays import Flags, Floats, Indices
from solargis._core.grid import GEOD
from solargis.towers.layout import Towers

NO_TERRAIN, NO_KIT, NO_LOAD, LONG_SPAN = "no terrain", "no kit", "no load", "long span"  # causes of a gap
GAP_COLUMNS = ["line", "from_km", "to_km", "cause", "row"]  # the last is that of any tower on its line
_SLACK_M = 1e-3  # so that rounding does not decide a gap of just the limit


@dataclass(frozen=True)
class Placement:
    """The cheapest choice of towers, and the even one that it is compared with."""

    chosen: Flags
    even: Flags
    cost: Floats  # of each tower, by which they were chosen
    gaps: pd.DataFrame  # those without a device over more than the limit: `GAP_COLUMNS`
    in_gap: Flags  # the towers within those


def place_devices(towers: Towers, cost: Floats, obstacles: NDArray[np.str_], limit_m: float) -> Placement:
    """Choose towers on each line. Where one can have no device, `cost` is NaN and `obstacles` says why."""
    chosen, even, in_gap = np.zeros((3, len(towers)), bool)
    gaps = []
    for rows, along, length in _stretches(towers):
        possible = np.isfinite(cost[rows])
        usable, stops = rows[possible], np.concatenate([[0], along[possible], [length]])
        if len(usable):
            chosen[usable[cheapest(stops, cost[usable], limit_m)]] = True
            even[usable[evenly(stops, limit_m)]] = True
        first = towers.table.iloc[rows[0]]
        stops_km = (stops + first["chainage_m"] - along[0]) / 1000
        gap_of_tower = np.cumsum(possible)
        # A line without any device has a gap, however short it is.
        for gap in np.flatnonzero((np.diff(stops) > limit_m + _SLACK_M) | (not len(usable))):
            within = rows[~possible & (gap_of_tower == gap)]
            in_gap[within] = True
            cause = Counter(obstacles[within].tolist() or [LONG_SPAN]).most_common(1)[0][0]
            gaps.append((first["line"], *stops_km[gap : gap + 2], cause, rows[0]))
    return Placement(chosen, even, cost, pd.DataFrame(gaps, columns=GAP_COLUMNS), in_gap)


def _stretches(towers: Towers) -> Iterator[tuple[Indices, Floats, float]]:
    """Yield each unbranched run of towers, with their distances from its start and its length. [m]"""
    lon, lat = towers.lonlat
    chainage = towers.table["chainage_m"].to_numpy()
    first, second = towers.spans.T
    follows = np.isin(np.arange(len(towers)), second[second == first + 1])
    # A branch begins and may end at a tower of another run.
    lead_in, lead_out = np.zeros((2, len(towers)))
    length = GEOD.inv(lon[first], lat[first], lon[second], lat[second])[2]
    lead_in[second[second > first + 1]] = length[second > first + 1]
    lead_out[first[second < first]] = length[second < first]
    for rows in np.split(np.arange(len(towers)), np.flatnonzero(~follows)[1:]):
        along = chainage[rows] - chainage[rows[0]] + lead_in[rows[0]]
        yield rows, along, float(along[-1] + lead_out[rows[-1]])


def _reach(stops: Floats, limit_m: float) -> Indices:
    """Return for each stop the earliest that may precede it. Its neighbour always may, however far."""
    earliest = np.minimum(np.searchsorted(stops, stops - limit_m - _SLACK_M), np.arange(len(stops)) - 1)
    earliest[-1] = max(earliest[-1], 1)  # a line has at least one device
    return earliest


def cheapest(stops: Floats, cost: Floats, limit_m: float) -> Indices:
    """Return the towers of least total cost, and then the fewest.

    `stops` are the start of a line, its towers and its end, in metres along it. It is a shortest path, in
    which the best stop within reach is kept at the head of a queue.
    """
    earliest = _reach(stops, limit_m)
    best: list[tuple[float, int]] = [(0.0, 0)]
    before, within = [0], deque([0])
    for stop, price in enumerate([*cost.tolist(), 0.0], 1):
        while within[0] < earliest[stop]:
            within.popleft()
        before.append(within[0])
        total, count = best[within[0]]
        best.append((round(total + price, 6), count + 1))
        while within and best[within[-1]] >= best[stop]:
            within.pop()
        within.append(stop)
    path = [before[-1]]
    while before[path[-1]]:
        path.append(before[path[-1]])
    return np.array(path[::-1]) - 1


def evenly(stops: Floats, limit_m: float) -> Indices:
    """Return the towers that one would take without regard to cost: each the last within the limit."""
    earliest, path = _reach(stops, limit_m), [0]
    while path[-1] < earliest[-1]:
        path.append(int(np.searchsorted(earliest[:-1], path[-1], side="right")) - 1)
    return np.array(path[1:]) - 1
