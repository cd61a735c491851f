"""Kernels that read the sky tables at each cell's skyline.

Cells come in runs of `LANES`. Each cell blends the tables of four lattice nodes, which the kernels reach by
address. Unchecked: the caller keeps those tables alive, and all have the same shape.
"""

import numpy as np
from numpy.typing import NDArray

from solargis._core.arrays import LANES, Flags, Floats, Indices, Singles
from solargis._core.jit import kernel
from solargis._core.simd import floor, folded, if_above, largest, load, load4, load8, store, store_whole
from solargis.sky.table import ENTRY

_ROUNDING = 2e-6  # of the whole light: what is left of it in full shade
_RUNS_TOGETHER = 48


@kernel
def lattice_corners(
    position: Floats, heights: Floats, active: Flags, low: Indices, shape: Indices
) -> tuple[NDArray[np.int32], Singles, Flags]:
    """Return each cell's four nodes and weights as [cell, 4], and which nodes of the box are in use.

    `position` is [3, cell]: latitude and longitude in lattice steps, and metres among the node `heights`.
    The box of nodes starts at `low`. The four are the corners of the tetrahedron that holds the cell, which
    makes the blend continuous with half the look-ups of a cube.
    """
    cells = len(active)
    nodes, weights = np.zeros((cells, 4), np.int32), np.zeros((cells, 4), np.float32)
    used = np.zeros(shape[0] * shape[1] * shape[2], np.bool_)
    level = 0
    for cell in range(cells):
        if not active[cell]:
            continue
        north, east = np.floor(position[0, cell]), np.floor(position[1, cell])
        height = min(max(position[2, cell], heights[0]), heights[-1])
        while level > 0 and height < heights[level]:
            level -= 1
        while level < len(heights) - 2 and height >= heights[level + 1]:
            level += 1
        a, step_a = position[0, cell] - north, shape[1] * shape[2]
        b, step_b = position[1, cell] - east, shape[2]
        c, step_c = (height - heights[level]) / (heights[level + 1] - heights[level]), 1
        node = (int(north) - low[0]) * step_a + (int(east) - low[1]) * step_b + level
        if a < b:
            a, step_a, b, step_b = b, step_b, a, step_a
        if b < c:
            b, step_b, c, step_c = c, step_c, b, step_b
        if a < b:
            a, step_a, b, step_b = b, step_b, a, step_a
        nodes[cell, 0] = node
        nodes[cell, 1] = node + step_a if a > 0 else node
        nodes[cell, 2] = node + step_a + step_b if b > 0 else node
        nodes[cell, 3] = node + step_a + step_b + step_c if c > 0 else node
        weights[cell, 0], weights[cell, 1], weights[cell, 2], weights[cell, 3] = 1 - a, a - b, b - c, c
        for corner in range(4):
            used[nodes[cell, corner]] = True
    return nodes, weights, used


@kernel
def _any_of_run(values: Flags | Singles, first: int) -> bool:
    found = False
    for lane in range(LANES):
        found |= values[np.uint64(first + lane)] != 0
    return found


@kernel
def blend_even(
    sums: Singles, nodes: NDArray[np.int32], weights: Singles, factor: Singles, out: Singles
) -> None:
    """Add `factor` [cell] times the blend of `sums` [node, interval] to `out` [interval, cell].

    The cells of a run share a few nodes, so each of those is added to the whole run at once. A cell gets its
    nodes in rising order, so that its rounding does not depend on its neighbours.
    """
    cells, runs = len(factor), len(factor) // LANES
    shares = np.empty((_RUNS_TOGETHER * 4 * LANES, LANES), np.float32)
    listed, ends = np.empty(len(shares), np.int32), np.zeros(_RUNS_TOGETHER + 1, np.int64)
    slot = np.zeros(len(sums), np.int64)
    for begin in range(0, runs, _RUNS_TOGETHER):
        together, count = min(_RUNS_TOGETHER, runs - begin), 0
        for run in range(together):
            first = (begin + run) * LANES
            for cell in range(first, first + LANES):
                for corner in range(4 if factor[cell] != 0 else 0):
                    node = nodes[cell, corner]
                    if not (ends[run] <= slot[node] < count and listed[slot[node]] == node):
                        at = count
                        while at > ends[run] and listed[at - 1] > node:
                            listed[at], slot[listed[at - 1]] = listed[at - 1], at
                            store(shares, at * LANES, load(shares, (at - 1) * LANES))
                            at -= 1
                        listed[at], slot[node], count = node, at, count + 1
                        for lane in range(LANES):
                            shares[at, lane] = 0
                    shares[slot[node], cell - first] += weights[cell, corner] * factor[cell]
            ends[run + 1] = count
        for interval in range(len(out)):
            for run in range(together):
                at = interval * cells + (begin + run) * LANES
                total = load(out, at)
                for entry in range(np.uint64(ends[run]), np.uint64(ends[run + 1])):
                    total = total + load(shares, entry * np.uint64(LANES)) * sums[listed[entry], interval]
                store(out, at, total)


@kernel
def plain_sky_view(
    tangents: Singles, normal: Singles, active: Flags, heading: Singles, edges: Floats, out: Singles
) -> None:
    """Fill `out` [cell] with what `look_up` gives for a uniform sky, in closed form, which is quicker.

    The sectors lie between `edges` in radians (Dozier and Frew 1990, integrated over each sector).
    """
    sectors = len(edges) - 1
    spans = np.empty((3, sectors), np.float32)
    for sector in range(sectors):
        spans[0, sector] = (np.cos(edges[sector]) - np.cos(edges[sector + 1])) / (2 * np.pi)
        spans[1, sector] = (np.sin(edges[sector + 1]) - np.sin(edges[sector])) / (2 * np.pi)
        spans[2, sector] = (edges[sector + 1] - edges[sector]) / (2 * np.pi)
    cells = len(out)
    for first in range(0, cells, LANES):
        if not _any_of_run(active, first):
            continue
        east, north, up = load(normal, first), load(normal, cells + first), load(normal, 2 * cells + first)
        lean = -1.0 / if_above(up, 1e-6, up, 1e-6)
        lean_east, lean_north, view = east * lean, north * lean, up * 0.0
        for sector in range(sectors):
            t = load(tangents, (min(first // LANES, len(tangents) - 1) * sectors + sector) * LANES)
            t = if_above(t, 0.0, t, 0.0)
            plane = lean_east * heading[0, sector] + lean_north * heading[1, sector]
            t = if_above(plane, t, plane, t)
            cosine2, x = 1.0 / (t * t + 1.0), (1.0 - t) / (1.0 + t)
            # The zenith angle is pi/4 + atan(x): Abramowitz and Stegun's polynomial, within 1e-5.
            xx = x * x
            series = 0.999866 + xx * (-0.3302995 + xx * (0.180141 + xx * (-0.085133 + xx * 0.0208351)))
            outward = np.pi / 4 + x * series - t * cosine2
            view = view + (east * spans[0, sector] + north * spans[1, sector]) * outward
            view = view + up * spans[2, sector] * cosine2
        store(out, first, if_above(view, 0.0, view, 0.0))


@kernel
def _find_rows(
    tangents: Singles,
    run: int,
    lean: Singles,
    heading: Singles,
    lit: Flags,
    rows: int,
    offset: NDArray[np.uint32],
    fraction: Singles,
    reached: NDArray[np.int32],
) -> None:
    """For the `lit` sectors of a run, find the skyline or the surface's plane in an interval's table.

    Fills `offset` and `fraction` [sector, LANES], and `reached` [sector] with the highest row of any cell.
    """
    sectors, zero, highest = len(lit), np.float32(0), np.float32(rows - 1e-3)
    lean_east, lean_north = load(lean, 0), load(lean, LANES)
    for sector in range(sectors):
        if lit[sector]:
            tangent = load(tangents, (min(run, len(tangents) - 1) * sectors + sector) * LANES)
            tangent = if_above(tangent, zero, tangent, zero)
            plane = lean_east * heading[0, sector] + lean_north * heading[1, sector]
            tangent = if_above(plane, tangent, plane, tangent)
            place = tangent * rows / (tangent + 1.0)
            place = if_above(place * -1.0, -highest, place, highest)  # in this order, NaN is caught too
            row = floor(place)
            store(fraction, sector * LANES, place - row)
            store_whole(offset, sector * LANES, row * ENTRY + sector * (rows + 1) * ENTRY)
            reached[sector] = largest(row)


@kernel
def look_up(
    tangents: Singles,
    normal: Singles,
    cut: bool,
    active: Flags,
    lowest: NDArray[np.int32],
    heading: Singles,
    addresses: NDArray[np.uint64],
    nodes: NDArray[np.int32],
    weights: Singles,
    rows: int,
    parts: int,
    out: Singles,
) -> None:
    """Fill `out` [interval, cell] with the light above the skyline; 3 `parts` are dotted with the normal.

    With `cut`, the surface's own plane hides light too. `tangents` is [run, sector, LANES], or a single run
    that serves all; `heading` is the sine and cosine of each sector; a single address needs no `nodes`.
    """
    intervals, sectors = lowest.shape
    per_sector, runs = (rows + 1) * ENTRY, len(active) // LANES
    # One interval's tables fit the processor's cache and twelve do not, so each serves many runs in turn.
    together = min(_RUNS_TOGETHER if intervals > 1 else 1, max(runs, 1))
    offset = np.empty((together, sectors, LANES), np.uint32)
    fraction = np.empty((together, sectors, LANES), np.float32)
    reached, hiding = np.zeros((together, sectors), np.int32), np.zeros(sectors, np.uint32)
    lit, wanted = np.zeros(sectors, np.bool_), np.zeros(together, np.bool_)
    for interval in range(intervals):
        for sector in range(sectors):
            lit[sector] |= lowest[interval, sector] < rows
    lean = np.zeros((2, LANES), np.float32)
    found = np.zeros((LANES, 4 * ENTRY), np.float32)  # two entries that add up to the light; the whole light
    # One load holds two rows: weigh the lower by 1 - f and the upper by f.
    for part in range(ENTRY):
        found[0, part] = 1
    lower = load8(found, 0)
    change, zero = 1.0 - lower - lower, np.float32(0)
    for begin in range(0, runs, together):
        for run in range(min(together, runs - begin)):
            first = (begin + run) * LANES
            wanted[run] = _any_of_run(active, first)
            if not wanted[run]:
                continue
            for lane in range(LANES if cut else 0):
                up = max(normal[2, first + lane], np.float32(1e-6))
                lean[0, lane], lean[1, lane] = -normal[0, first + lane] / up, -normal[1, first + lane] / up
            _find_rows(
                tangents, begin + run, lean, heading, lit, rows, offset[run], fraction[run], reached[run]
            )
        for interval in range(intervals):
            start = np.uint64(4 * interval * (sectors + 1) * per_sector)
            for run in range(min(together, runs - begin)):
                if not wanted[run]:
                    continue
                # Most of a month's sun is above the whole run's skyline, and needs no look-up.
                count = 0
                for sector in range(sectors):
                    hiding[count] = sector
                    count += reached[run, sector] >= lowest[interval, sector]
                for lane in range(LANES):
                    cell = np.uint64((begin + run) * LANES + lane)
                    if not active[cell]:
                        continue
                    hidden = lower * zero
                    if len(addresses) == 1:
                        a = addresses[0] + start
                        whole = load8(a, sectors * per_sector)
                        for k in range(count):
                            share = lower + change * fraction[run, hiding[k], lane]
                            hidden = hidden + load8(a, offset[run, hiding[k], lane]) * share
                    else:
                        a, b = addresses[nodes[cell, 0]] + start, addresses[nodes[cell, 1]] + start
                        c, d = addresses[nodes[cell, 2]] + start, addresses[nodes[cell, 3]] + start
                        wa, wb = weights[cell, 0], weights[cell, 1]
                        wc, wd = weights[cell, 2], weights[cell, 3]
                        at = np.uint32(sectors * per_sector)
                        whole = load8(a, at) * wa + load8(b, at) * wb + load8(c, at) * wc + load8(d, at) * wd
                        for k in range(count):
                            at = offset[run, hiding[k], lane]
                            both = load8(a, at) * wa + load8(b, at) * wb
                            both = both + load8(c, at) * wc + load8(d, at) * wd
                            hidden = hidden + both * (lower + change * fraction[run, hiding[k], lane])
                    store(found, lane * 4 * ENTRY, whole - hidden)
                    store(found, (lane * 4 + 2) * ENTRY, whole)
                for lane in range(LANES):
                    cell = np.uint64((begin + run) * LANES + lane)
                    value = found[lane, 0] + found[lane, ENTRY]
                    if parts == 3:
                        value *= normal[0, cell]
                        value += (found[lane, 1] + found[lane, ENTRY + 1]) * normal[1, cell]
                        value += (found[lane, 2] + found[lane, ENTRY + 2]) * normal[2, cell]
                    size = abs(found[lane, 2 * ENTRY]) + abs(found[lane, 2 * ENTRY + 1])
                    size += abs(found[lane, 2 * ENTRY + 2])
                    out[interval, cell] = (
                        value if active[cell] & (value > np.float32(_ROUNDING) * size) else zero
                    )


@kernel
def look_up_sheaves(
    tangents: Singles,
    lean: Singles,
    wanted: Flags,
    lowest: NDArray[np.int32],
    heading: Singles,
    addresses: NDArray[np.uint64],
    nodes: NDArray[np.int32],
    weights: Singles,
    rows: int,
    bounds: Indices,
    totals: Singles,
    scale: Singles,
    rough: bool,
    add: bool,
    out: Singles,
) -> None:
    """Fill `out` [cell, interval, 1 + sheaf, ENTRY] with the light above skyline and plane, as vectors.

    A sheaf is the sectors between two `bounds`, and `totals` [node, interval, sheaf, ENTRY] is all its light.
    The sum comes first, and then those sheaves that have any light in the tables. Only what is `wanted`
    [cell, interval] is filled, or with `add` added to, times each interval's `scale`. `lean` [run, 2, LANES]
    is how each plane rises to the east and the north. If `rough`, a cell reads its nearest node alone, scaled
    to the light of all four.
    """
    (intervals, sectors), sheaves, runs = lowest.shape, len(bounds) - 1, len(lean)
    together = min(_RUNS_TOGETHER if intervals > 1 else 1, max(runs, 1))
    offset = np.empty((together, sectors, LANES), np.uint32)
    fraction = np.empty((together, sectors, LANES), np.float32)
    reached, hiding = np.zeros((together, sectors), np.int32), np.zeros(sectors + 1, np.uint32)
    lit, asked = np.zeros(sectors, np.bool_), np.zeros((together, intervals), np.bool_)
    shining, ends = np.zeros(sheaves, np.uint32), np.zeros(sheaves, np.uint32)
    halves = np.zeros(2 * ENTRY, np.float32)
    halves[:ENTRY] = 1
    lower = load8(halves, 0)
    change, nothing, ups = 1.0 - lower - lower, lower * 0.0, np.zeros(2 * ENTRY, np.float32)
    for begin in range(0, runs, together):
        for run in range(min(together, runs - begin)):
            lit[:] = False
            for interval in range(intervals):
                asked[run, interval] = False
                for lane in range(LANES):
                    asked[run, interval] |= wanted[np.uint64((begin + run) * LANES + lane), interval]
                for sector in range(sectors if asked[run, interval] else 0):
                    lit[sector] |= lowest[interval, sector] < rows
            _find_rows(
                tangents,
                begin + run,
                lean[begin + run],
                heading,
                lit,
                rows,
                offset[run],
                fraction[run],
                reached[run],
            )
        for interval in range(intervals):
            start = np.uint64(4 * interval * (sectors + 1) * (rows + 1) * ENTRY)
            for run in range(min(together, runs - begin)):
                if not asked[run, interval]:
                    continue
                count = used = 0
                for sheaf in range(sheaves):
                    shines = False
                    for sector in range(bounds[sheaf], bounds[sheaf + 1]):
                        hiding[count] = sector
                        count += reached[run, sector] >= lowest[interval, sector]
                        shines |= lowest[interval, sector] < rows
                    shining[used], ends[used] = sheaf, count
                    used += shines
                for lane in range(np.uint64(LANES)):
                    cell = np.uint64((begin + run) * LANES) + lane
                    if not wanted[cell, interval]:
                        continue
                    a, b = addresses[nodes[cell, 0]] + start, addresses[nodes[cell, 1]] + start
                    c, d = addresses[nodes[cell, 2]] + start, addresses[nodes[cell, 3]] + start
                    wa, wb, wc, wd = weights[cell, 0], weights[cell, 1], weights[cell, 2], weights[cell, 3]
                    size, first, factor = intervals * sheaves * ENTRY, np.uint32(0), scale[interval]
                    na, nb = nodes[cell, 0] * size, nodes[cell, 1] * size
                    nc, nd = nodes[cell, 2] * size, nodes[cell, 3] * size
                    if rough:
                        most, at = max(wa, wb, wc, wd), sectors * (rows + 1) * ENTRY
                        blend = load4(a, at) * wa + load4(b, at) * wb + load4(c, at) * wc + load4(d, at) * wd
                        store(ups, 0, blend)
                        if wa != most:
                            a, na = (b, nb) if wb == most else (c, nc) if wc == most else (d, nd)
                        store(ups, ENTRY, load4(a, at))
                        factor *= ups[2] / max(ups[ENTRY + 2], np.float32(1e-20))
                    row = (np.int64(cell) * intervals + interval) * (sheaves + 1) * ENTRY
                    total = folded(nothing)
                    for j in range(np.uint64(used)):
                        hidden, slot = nothing, (interval * sheaves + shining[j]) * ENTRY
                        whole = load4(totals, na + slot)
                        if not rough:
                            whole = whole * wa + load4(totals, nb + slot) * wb
                            whole = whole + load4(totals, nc + slot) * wc + load4(totals, nd + slot) * wd
                        for k in range(first, ends[j]):
                            entry = offset[run, hiding[k], lane]
                            both = load8(a, entry)
                            if not rough:
                                both = both * wa + load8(b, entry) * wb
                                both = both + load8(c, entry) * wc + load8(d, entry) * wd
                            hidden = hidden + both * (lower + change * fraction[run, hiding[k], lane])
                        first, seen = ends[j], (whole - folded(hidden)) * factor
                        if add:
                            seen = seen + load4(out, row + (np.int64(j) + 1) * ENTRY)
                        store(out, row + (np.int64(j) + 1) * ENTRY, seen)
                        total = total + seen
                    store(out, row, total)
