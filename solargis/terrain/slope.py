"""The ground's gradient by Horn's 3 x 3 method (Horn 1981), and its normal in true metres."""

import numpy as np

from solargis._core.arrays import LANES, Floats, Indices, Singles
from solargis._core.jit import kernel


@kernel
def horn_gradient(z: Singles) -> Singles:
    """Return the rise per column and per row as [2, row, column], for all but the margin of one cell.

    Beside a void or an edge, each of Horn's three lines falls back to a one-sided difference or drops
    out, so a plane keeps its slope. [m per cell]
    """
    rows, cols = z.shape[0] - 2, z.shape[1] - 2
    gradient = np.empty((2, rows, cols), np.float32)
    two, eighth = np.float32(2), np.float32(0.125)
    for row in range(rows):
        a, b, c = z[row], z[row + 1], z[row + 2]
        per_col, per_row = gradient[0, row], gradient[1, row]
        for i in range(cols):
            per_col[i] = ((a[i + 2] - a[i]) + two * (b[i + 2] - b[i]) + (c[i + 2] - c[i])) * eighth
            per_row[i] = ((c[i] - a[i]) + two * (c[i + 1] - a[i + 1]) + (c[i + 2] - a[i + 2])) * eighth
        for i in range(cols):
            if np.isnan(b[i + 1]):
                per_col[i] = per_row[i] = np.nan
            elif np.isnan(per_col[i] + per_row[i]):
                for axis in range(2):
                    total = weights = 0.0
                    for line in range(3):
                        r, k = (row + line, i + 1) if axis == 0 else (row + 1, i + line)
                        before, after = z[r - axis, k - 1 + axis], z[r + axis, k + 1 - axis]
                        rise = (after - before) / 2
                        rise = after - z[r, k] if np.isnan(rise) else rise
                        rise = z[r, k] - before if np.isnan(rise) else rise
                        if not np.isnan(rise):
                            total += rise * (1 + line % 2)
                            weights += 1 + line % 2
                    gradient[axis, row, i] = total / weights if weights else 0.0
    return gradient


@kernel
def ground_of_runs(gradient: Singles, corners: Floats, block: int, runs: Indices) -> tuple[Singles, Floats]:
    """Return the normal [3, cell] (east, north, up) and the place [2, cell] (lon, lat) of runs of cells.

    `corners` is [row, column, 6] at the corners of blocks of `block` cells: longitude, latitude, and the
    matrix that turns a gradient per (column, row) into one per metre (east, north). `gradient` and `runs`
    count from the first corner.
    """
    normal = np.empty((3, len(runs) * LANES), np.float32)
    place = np.empty((2, len(runs) * LANES))
    start, change = np.empty(6), np.empty(6)
    for run in range(len(runs)):
        row, col = runs[run, 0], runs[run, 1]
        i, j, down = row // block, col // block, (row % block + 0.5) / block
        for k in range(6):
            a, b, c, d = (
                corners[i, j, k],
                corners[i, j + 1, k],
                corners[i + 1, j, k],
                corners[i + 1, j + 1, k],
            )
            if k == 0:  # a block may lie across the antimeridian
                b, c, d = (
                    a + (b - a + 180) % 360 - 180,
                    a + (c - a + 180) % 360 - 180,
                    a + (d - a + 180) % 360 - 180,
                )
            left, right = a + (c - a) * down, b + (d - b) * down
            change[k] = (right - left) / block
            start[k] = left + change[k] * (col % block + 0.5)
        for lane in range(LANES):
            cell = run * LANES + lane
            per_col, per_row = gradient[0, row, col + lane], gradient[1, row, col + lane]
            east = (start[2] + change[2] * lane) * per_col + (start[3] + change[3] * lane) * per_row
            north = (start[4] + change[4] * lane) * per_col + (start[5] + change[5] * lane) * per_row
            up = 1 / np.sqrt(1 + east * east + north * north)
            normal[0, cell], normal[1, cell], normal[2, cell] = -east * up, -north * up, up
            place[0, cell], place[1, cell] = start[0] + change[0] * lane, start[1] + change[1] * lane
    return normal, place
