"""The sky table: a period's light by sector and row, summed from the horizon up.

`values[interval, sector, row]` is all the light below that row's lower edge, so one look-up at the skyline
gives what a sector hides. An entry is a plain amount, or the amount times its direction (east, north, up).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solargis._core.arrays import Floats, Indices, Singles
from solargis._core.jit import kernel
from solargis.sky.dome import Dome

ENTRY = 4  # numbers; two neighbouring rows then make one vector load


class SkyTable(NamedTuple):
    # [interval, sector + 1, row + 1, ENTRY]. The extra sector's first entry is the interval's whole light.
    values: Singles
    lowest: NDArray[np.int32]  # [interval, sector]: the lowest row with any light, or the number of rows


class SkyPoints(NamedTuple):
    """The light of single hours. Each fills so little of a table that only its own entries are listed."""

    entry: Indices  # rising; the index in a table [interval, sector, row]
    values: Singles  # [point, 3], not summed upward


def build_points(entry: Indices, values: Floats | Singles) -> SkyPoints:
    """Sum `values` [n, 1 or 3] that share an entry."""
    entries, point = np.unique(entry, return_inverse=True)
    sums = np.zeros((len(entries), 3), np.float32)
    for part, column in enumerate(values.T):
        sums[:, part] = np.bincount(point, column, len(entries))
    return SkyPoints(entries, sums)


def build_table(
    dome: Dome,
    intervals: int,
    points: tuple[Indices, Indices, Indices, Floats] | None = None,
    spread: Floats | None = None,
) -> SkyTable:
    """Sum light into a table.

    Parameters
    ----------
    points
        The sector, row, interval and values [n, 1 or 3] of light from single directions.
    spread
        Values [interval, sector, row, 1 or 3] of light from the whole sky.
    """
    values = np.zeros((intervals, len(dome) + 1, dome.rows + 1, ENTRY), np.float32)
    lowest = np.full((intervals, len(dome)), dome.rows if spread is None else 0, np.int32)
    if spread is not None:
        values[:, :-1, 1:, : spread.shape[-1]] = spread
    if points:
        _deposit(values, lowest, *points[:3], np.ascontiguousarray(points[3]))
    _sum_upward(values, lowest)
    return SkyTable(values, lowest)


@kernel
def _deposit(
    table: Singles,
    lowest: NDArray[np.int32],
    sector: Indices,
    row: Indices,
    interval: Indices,
    values: Floats,
) -> None:
    for point in range(len(sector)):
        lowest[interval[point], sector[point]] = min(lowest[interval[point], sector[point]], row[point])
        for part in range(values.shape[1]):
            table[interval[point], sector[point], row[point] + 1, part] += values[point, part]


@kernel
def _sum_upward(table: Singles, lowest: NDArray[np.int32]) -> None:
    for interval in range(len(lowest)):
        whole = np.zeros(3)
        for sector in range(lowest.shape[1]):
            east = north = up = 0.0
            for row in range(lowest[interval, sector] + 1, table.shape[2]):
                entry = table[interval, sector, row]
                east, north, up = east + entry[0], north + entry[1], up + entry[2]
                entry[0], entry[1], entry[2] = east, north, up
            whole[0], whole[1], whole[2] = whole[0] + east, whole[1] + north, whole[2] + up
        for part in range(3):
            table[interval, -1, 0, part] = whole[part]
