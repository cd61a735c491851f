"""The look-up for light that is not linear in the normal. Unchecked, as the kernels of `lookup.py` are."""

import numpy as np
from numpy.typing import NDArray

from solargis._core.arrays import LANES, Flags, Singles
from solargis._core.jit import kernel
from solargis._core.simd import load8, store
from solargis.sky.table import ENTRY

_BELTS = 32  # of elevation; each counts, within a sector, as one direction


@kernel
def look_up_bent(
    tangents: Singles,
    normal: Singles,
    active: Flags,
    lowest: NDArray[np.int32],
    addresses: NDArray[np.uint64],
    nodes: NDArray[np.int32],
    weights: Singles,
    rows: int,
    exponent: float,
    thickness: Singles,
    out: Singles,
) -> None:
    """As `look_up` with 3 parts, for light that is not linear in the normal.

    Each belt of rows counts as one direction. Its light is scaled by cos^`exponent` of its incidence, and by
    exp(-`thickness` / the cosine of its zenith angle).
    """
    intervals, sectors = lowest.shape
    belt, single = rows // _BELTS, len(addresses) == 1
    pair = np.zeros(2 * ENTRY, np.float32)
    for cell in range(len(active)):
        if not active[cell]:
            continue
        a = b = c = d = addresses[0]
        wa, wb, wc, wd = np.float32(1), np.float32(0), np.float32(0), np.float32(0)
        if not single:
            a, b = addresses[nodes[cell, 0]], addresses[nodes[cell, 1]]
            c, d = addresses[nodes[cell, 2]], addresses[nodes[cell, 3]]
            wa, wb, wc, wd = weights[cell, 0], weights[cell, 1], weights[cell, 2], weights[cell, 3]
        for sector in range(sectors):
            tangent = tangents[min(cell // LANES, len(tangents) - 1), sector, cell % LANES]
            tangent = min(tangent, 1e4) if tangent > 0 else 0.0
            place = rows * tangent / (1 + tangent)
            for interval in range(intervals):
                if lowest[interval, sector] == rows:
                    continue
                origin = (interval * (sectors + 1) + sector) * (rows + 1)
                row = max(int(place), lowest[interval, sector])
                share = max(place - row, 0.0)
                below_east = below_north = below_up = np.nan
                while True:
                    at = (origin + row) * ENTRY
                    store(
                        pair, 0, load8(a, at) * wa + load8(b, at) * wb + load8(c, at) * wc + load8(d, at) * wd
                    )
                    edge_east = pair[0] + share * (pair[ENTRY] - pair[0])
                    edge_north = pair[1] + share * (pair[ENTRY + 1] - pair[1])
                    edge_up = pair[2] + share * (pair[ENTRY + 2] - pair[2])
                    east, north, up = edge_east - below_east, edge_north - below_north, edge_up - below_up
                    light = east * normal[0, cell] + north * normal[1, cell] + up * normal[2, cell]
                    if light > 0:
                        size = np.sqrt(east * east + north * north + up * up)
                        if exponent != 0:
                            light *= light / size if exponent == 1 else (light / size) ** exponent
                        if thickness[cell] > 0:
                            light *= np.exp(-thickness[cell] * size / max(up, 1e-30))
                        out[interval, cell] += light
                    if row == rows:
                        break
                    below_east, below_north, below_up = edge_east, edge_north, edge_up
                    row, share = (row // belt + 1) * belt, 0.0
