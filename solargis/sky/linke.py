"""Linke turbidity from pvlib's monthly climatology (Remund et al. 2003) or a user's map, interpolated."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solargis._core.arrays import Floats
from solargis.sky.pvlib_parts import DATA

CELLS_PER_DEGREE = 12
_TILE = 24  # cells a side that are read together
_MID_MONTH = np.array([-15.5, 15.5, 45, 74.5, 105, 135.5, 166, 196.5, 227.5, 258, 288.5, 319, 349.5, 380.5])


@lru_cache(maxsize=256)
def _tile(row: int, col: int) -> Floats:
    import h5py

    with h5py.File(DATA / "LinkeTurbidities.h5", "r") as file:
        # Rows run from the north pole and columns from 180 W; values are stored times 20.
        return file["LinkeTurbidity"][row * _TILE : (row + 1) * _TILE, col * _TILE : (col + 1) * _TILE] / 20


def _cell(north: int, east: int) -> Floats:
    """Return the months of the cell whose centre is (north + 0.5, east + 0.5) cells from 0 N, 0 E."""
    row = min(max(90 * CELLS_PER_DEGREE - 1 - north, 0), 180 * CELLS_PER_DEGREE - 1)
    col = (east + 180 * CELLS_PER_DEGREE) % (360 * CELLS_PER_DEGREE)
    return _tile(row // _TILE, col // _TILE)[row % _TILE, col % _TILE]


@dataclass(frozen=True, eq=False)
class LinkeMap:
    """A user's turbidity [north, east, month] on the climatology's cells, from `south` and `west` on."""

    south: int
    west: int
    values: Floats

    def cell(self, north: int, east: int) -> Floats:
        """Return the months of a cell, or of the nearest one on the map."""
        (rows, cols, _), half = self.values.shape, 180 * CELLS_PER_DEGREE
        col = (east - self.west - cols // 2 + half) % (2 * half) - half + cols // 2
        return self.values[min(max(north - self.south, 0), rows - 1), min(max(col, 0), cols - 1)]


def monthly_linke(latitude: float, longitude: float, own: LinkeMap | None = None) -> Floats:
    """Return twelve values, linear on the triangles between cell centres, as the sky tables are."""
    cell = own.cell if own else _cell
    north, y = divmod(latitude * CELLS_PER_DEGREE - 0.5 + 1e-9, 1)
    east, x = divmod(longitude * CELLS_PER_DEGREE - 0.5 + 1e-9, 1)
    north, east = int(north), int(east)
    between = cell(north + 1, east) if y > x else cell(north, east + 1)
    return (1 - max(x, y)) * cell(north, east) + abs(x - y) * between + min(x, y) * cell(north + 1, east + 1)


def through_the_year(months: Floats, day_of_year: Floats) -> Floats:
    """Interpolate twelve values between the middles of the months, as pvlib does."""
    return np.interp(day_of_year, _MID_MONTH, np.concatenate([months[-1:], months, months[:1]]))
