"""The light of single hours, from the few entries that each would have in a sky table.

An entry is read as `look_up` reads it, so the hours of a day add up to the day's own sum.
"""

import numpy as np

from solargis._core.arrays import LANES, Flags, Indices, Singles
from solargis._core.jit import kernel
from solargis._core.simd import if_above, load, store
from solargis.sky.table import SkyPoints
from solargis.surface.cells import Cells
from solargis.surface.tables import SkyTables


def read_hours(
    tables: SkyTables,
    points: list[SkyPoints],
    nodes: Indices,
    weights: Singles,
    layer: str,
    cells: Cells,
    normal: Singles,
) -> Singles:
    """Return [hour, cell]: a layer's light above the skyline.

    Each cell blends the `points` of four `nodes` [cell, 4] by their `weights`.
    """
    dome, hours, count = tables.dome, len(tables.intervals), len(cells.active)
    assert normal.shape == (3, count) and cells.tangents.shape[1] == len(dome)
    lean = -normal[:2] / np.maximum(normal[2], np.float32(1e-6))
    if tables.optics.projected:  # the values have met the plane already
        lean[:] = 0
    if tables.optics.projected or layer == "sunshine":  # and are plain amounts
        normal = np.ones_like(normal)
    ends = np.array(
        [np.searchsorted(one.entry, np.arange(hours + 1) * len(dome) * dome.rows) for one in points]
    )
    ends += np.cumsum(ends[:, -1:], axis=0) - ends[:, -1:]
    column, row = np.divmod(np.concatenate([one.entry for one in points]), dome.rows)
    listed = (ends, column % len(dome), row.astype(np.float32), np.vstack([one.values for one in points]))
    out = np.zeros((hours, count), np.float32)
    _sum_visible(
        cells.tangents, lean, normal, cells.active, tables.heading, dome.rows, nodes, weights, *listed, out
    )
    return np.maximum(out, 0, out=out)


@kernel
def _sum_visible(
    tangents: Singles,
    lean: Singles,
    normal: Singles,
    active: Flags,
    heading: Singles,
    rows: int,
    nodes: Indices,
    weights: Singles,
    ends: Indices,
    sector: Indices,
    row: Singles,
    values: Singles,
    out: Singles,
) -> None:
    """Add to `out` [hour, cell]. Unchecked: an hour's points lie between two `ends` [node, hour]."""
    sectors, cells = heading.shape[1], len(active)
    skyline, shares = np.empty((sectors, LANES), np.float32), np.zeros((len(ends), LANES), np.float32)
    used = np.zeros(len(ends), np.bool_)
    for first in range(0, cells, LANES):
        for lane in range(LANES):
            for corner in range(4 if active[first + lane] else 0):
                shares[nodes[first + lane, corner], lane] += weights[first + lane, corner]
                used[nodes[first + lane, corner]] = True
        for index in range(sectors):
            tangent = load(tangents, (min(first // LANES, len(tangents) - 1) * sectors + index) * LANES)
            tangent = if_above(tangent, 0.0, tangent, 0.0)
            plane = load(lean, first) * heading[0, index] + load(lean, cells + first) * heading[1, index]
            tangent = if_above(plane, tangent, plane, tangent)
            store(skyline, index * LANES, tangent * rows / (tangent + 1.0))
        for node in range(len(ends)):
            if not used[node]:
                continue
            share = load(shares, node * LANES)
            for hour in range(len(out)):
                if ends[node, hour] == ends[node, hour + 1]:
                    continue
                east = north = up = share * 0.0
                for point in range(np.uint64(ends[node, hour]), np.uint64(ends[node, hour + 1])):
                    seen = row[point] + 1.0 - load(skyline, sector[point] * LANES)
                    seen = if_above(seen, 0.0, seen, 0.0)
                    seen = if_above(seen, 1.0, 1.0, seen)
                    east, north = east + seen * values[point, 0], north + seen * values[point, 1]
                    up = up + seen * values[point, 2]
                light = east * load(normal, first) + north * load(normal, cells + first)
                light = light + up * load(normal, 2 * cells + first)
                store(out, hour * cells + first, load(out, hour * cells + first) + light * share)
            store(shares, node * LANES, share * 0.0)
            used[node] = False
