"""The light and the first and last sun of many days, from where each day's sun crosses a cell's skyline.

In hour angle and declination a day's trail is a straight line, and the skyline a closed curve. Each stretch
of that curve cuts the trails of a few days: where it runs southward the sun comes out, and where it runs
northward the sun goes in. So the work grows with the crossings, not with days times sectors. A trail
keeps its declination at noon, from which the sun strays by 0.1 degrees at most in six hours.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solargis._core.arrays import LANES, Flags, Floats, Indices, Singles
from solargis._core.jit import kernel
from solargis._core.simd import floor, if_above, load4, load8, root, store, store_whole
from solargis.sky.table import ENTRY
from solargis.surface.cells import Cells
from solargis.surface.tables import SkyTables

_SUNK = -0.03  # the tangent of an open horizon: low enough that the first moment of a day counts in full
_LONGEST = 0.1  # radians; a longer stretch of skyline is not straight in hour angle and declination
_MOST_PIECES = 20
_FEW = 8  # cells whose skylines fit the processor's first cache together


def read_days(
    tables: SkyTables, steps: int, blend: tuple[np.ndarray, ...], layer: str, cells: Cells, normal: Singles
) -> Singles:
    """Return [day, cell]: a layer's light above the skyline, from trails of so many `steps`.

    `blend` is the address of each node's table, and each cell's four nodes and weights.
    """
    days, projected, count = tables.days, tables.optics.projected, len(cells.active)
    assert days and normal.shape == (3, count) and cells.tangents.shape[1] == len(tables.dome)
    out = np.zeros((len(days.sine), count), np.float32)
    _look_along(
        cells.tangents,
        normal,
        not projected,
        cells.active,
        cells.latitude,
        float(not tables.climate.sky.papers_sun),
        tables.heading,
        *blend,
        steps,
        *days,
        1 if projected or layer == "sunshine" else 3,
        out,
    )
    return out


@kernel
def _turn(west: Any, noon: Any) -> Any:
    """Return the hour angle of directions as a share of the day, from 0 to 1."""
    across, along = if_above(west, 0.0, west, 0.0 - west), if_above(noon, 0.0, noon, 0.0 - noon)
    x = (across - along) / (across + along + 1e-20)
    xx = x * x  # Abramowitz and Stegun's arctangent, within 1e-5
    angle = x * (0.999866 + xx * (-0.3302995 + xx * (0.180141 + xx * (-0.085133 + xx * 0.0208351))))
    angle = angle * (0.49999 / np.pi) + 0.125
    angle = if_above(noon, 0.0, angle, 0.5 - angle)
    return if_above(west, 0.0, 0.5 + angle, 0.5 - angle)


@kernel
def _corners(
    tangents: Singles,
    first: int,
    normal: Singles,
    cut: bool,
    latitude: Floats,
    heading: Singles,
    refraction: float,
    out: Singles,
) -> None:
    """Fill `out` [sector, 4, _FEW] with cells' skylines: hour angle; then polar, west and noon components.

    With `cut`, the surface's own plane is a part of the skyline.
    """
    frame = np.zeros((4, _FEW), np.float32)  # the lean to east and north; the sine and cosine of latitude
    for lane in range(_FEW):
        if cut:
            rise = max(normal[2, first + lane], np.float32(1e-6))
            frame[0, lane], frame[1, lane] = -normal[0, first + lane] / rise, -normal[1, first + lane] / rise
        phi = np.float32(np.radians(latitude[first + lane]))
        frame[2, lane], frame[3, lane] = np.sin(phi), np.cos(phi)
    sectors, run = heading.shape[1], min(first // LANES, len(tangents) - 1)
    for sector in range(sectors):
        t = load8(tangents, (run * sectors + sector) * LANES + first % LANES)
        t = if_above(t, 0.0, t, 0.0)
        plane = load8(frame, 0) * heading[0, sector] + load8(frame, _FEW) * heading[1, sector]
        t = if_above(plane, t, plane, t)
        t = if_above(t, 1e4, 1e4, t)
        # Bennett's (1982) refraction, with tangents for its angles: the true sun is lower than it looks.
        lift = (t + 0.0768) * (2.9e-4 * refraction) / (t * (t + 0.0768) + 0.002227)
        t = if_above(t, 0.0, t, _SUNK)
        size = 1.0 / root(t * t + 1.0)
        level, up = (1.0 + lift * t) * size, (t - lift) * size
        north, west = level * heading[1, sector], level * -heading[0, sector]
        sine, cosine = load8(frame, 2 * _FEW), load8(frame, 3 * _FEW)
        noon = up * cosine - north * sine
        store(out, 4 * sector * _FEW, _turn(west, noon))
        store(out, (4 * sector + 1) * _FEW, north * cosine + up * sine)
        store(out, (4 * sector + 2) * _FEW, west)
        store(out, (4 * sector + 3) * _FEW, noon)


@kernel
def _extend(turns: Singles, sines: Singles, count: int, turn: float, sine: float) -> int:
    """Add a point to an outline. Where that passes midnight, it runs to the day's edge and jumps across."""
    before = turns[np.uint64(count)]
    if abs(turn - before) > np.float32(0.5):
        edge = np.float32(before > turn)
        level = sines[count] + (sine - sines[count]) * (edge - before) / (turn + 2 * edge - 1 - before)
        turns[count + 1], turns[count + 2], sines[count + 1], sines[count + 2] = edge, 1 - edge, level, level
        count += 2
    turns[np.uint64(count + 1)], sines[np.uint64(count + 1)] = turn, sine
    return count + 1


@kernel
def _outline(corners: Singles, lane: int, low: float, high: float, turns: Singles, sines: Singles) -> int:
    """List a cell's closed skyline. Long stretches that may reach sines from `low` to `high` are cut up."""
    count: Any = np.int64(0)  # not a literal, for which numba would compile the callee again
    a: Any = np.uint64(len(corners) - 1)
    turns[0], sines[0] = corners[a, 0, lane], corners[a, 1, lane]
    for b in range(np.uint64(len(corners))):
        polar, west, noon = corners[a, 1, lane], corners[a, 2, lane], corners[a, 3, lane]
        rise, run, slip = corners[b, 1, lane] - polar, corners[b, 2, lane] - west, corners[b, 3, lane] - noon
        square = rise * rise + run * run + slip * slip
        if square > np.float32(_LONGEST**2) and (
            min(polar, polar + rise) - square / 4 < high and max(polar, polar + rise) + square / 4 > low
        ):
            pieces = min(int(np.sqrt(square) / _LONGEST) + 1, _MOST_PIECES)
            for piece in range(1, pieces):
                z = polar + rise * piece / pieces
                y, x = west + run * piece / pieces, noon + slip * piece / pieces
                turn = np.float32(0.5 + np.arctan2(y, x) * (0.49999 / np.pi))
                count = _extend(
                    turns, sines, count, turn, np.float32(z / np.sqrt(x * x + y * y + z * z + 1e-20))
                )
        count, a = _extend(turns, sines, count, corners[b, 0, lane], corners[b, 1, lane]), b
    return count


@kernel
def _cross(
    turns: Singles,
    sines: Singles,
    edges: int,
    days: Singles,
    below: NDArray[np.uint32],
    steps: int,
    offsets: NDArray[np.uint32],
    shares: Singles,
) -> int:
    """List where an outline crosses the days, whose sines and ranks are the two padded rows of `days`.

    A crossing is two `offsets`, of a table's entry and of the day's sum, and the signed `shares` of that
    entry and of the next step's. Returns how many there are, which may be more than the lists hold.
    """
    total, room, one = days.shape[1] - 8, offsets.shape[1], np.float32(1)
    ranks, count = np.float32(len(below) // 2), 0
    reached: Any = np.int64(below[np.uint32((sines[0] + one) * ranks)])
    for edge in range(np.uint64(edges)):
        after = edge + np.uint64(1)
        left, reached = reached, np.int64(below[np.uint32((sines[after] + one) * ranks)])
        turn, span, inverse = turns[edge], turns[after] - turns[edge], one / (sines[after] - sines[edge])
        begin, end, sign = min(left, reached), max(left, reached), one if reached > left else -one
        if abs(span) == one:  # the days on the poleward side of this jump are still lit at their end
            begin, end = (reached, total) if span < 0 else (0, reached)
            turn, span, sign = one, np.float32(0), one
        day = begin
        while day < end:
            along = (load8(days, day) - sines[edge]) * inverse
            place = (if_above(along, 0.0, if_above(along, 1.0, 1.0, along), 0.0) * span + turn) * steps
            row = floor(if_above(place, steps - 1, steps - 1, place))
            slot, late, at = load8(days, total + 8 + day) * ENTRY, (place - row) * sign, min(count, room - 8)
            store_whole(offsets, at, row * (total * ENTRY) + slot)
            store_whole(offsets, room + at, slot)
            store(shares, at, sign - late)
            store(shares, room + at, late)
            count, day = count + min(8, end - day), day + 8
    return count


@kernel
def _look_along(
    tangents: Singles,
    normal: Singles,
    cut: bool,
    active: Flags,
    latitude: Floats,
    refraction: float,
    heading: Singles,
    addresses: NDArray[np.uint64],
    nodes: NDArray[np.int32],
    weights: Singles,
    steps: int,
    interval: Indices,
    sine: Singles,
    below: NDArray[np.uint32],
    parts: int,
    out: Singles,
) -> None:
    """Fill `out` [day, cell] from tables of trails and their `Days`. Unchecked, as `look_up` is."""
    total, sectors, zero = len(sine), heading.shape[1], np.float32(0)
    days = np.zeros((2, total + 8), np.float32)
    for day in range(total):
        days[0, day], days[1, day] = sine[day], day
    corners = np.empty((sectors, 4, _FEW), np.float32)
    longest = 3 * sectors * _MOST_PIECES + 1
    turns, sines = np.empty(longest, np.float32), np.empty(longest, np.float32)
    offsets, shares = np.empty((2, 8), np.uint32), np.empty((2, 8), np.float32)
    sums, light = np.zeros((total, ENTRY), np.float32), np.zeros((total, _FEW), np.float32)
    nothing = load4(sums, 0)
    for first in range(0, len(active), _FEW):
        if not active[first : first + _FEW].any():
            continue
        _corners(tangents, first, normal, cut, latitude, heading, refraction, corners)
        for lane in range(np.uint64(_FEW)):
            cell, count = np.uint64(first) + lane, 0
            if active[cell]:
                edges = _outline(corners, lane, sine[0], sine[-1], turns, sines)
                count = _cross(turns, sines, edges, days, below, steps, offsets, shares)
                if count + 8 > offsets.shape[1]:
                    offsets = np.empty((2, 2 * count + 8), np.uint32)
                    shares = np.empty((2, 2 * count + 8), np.float32)
                    _cross(turns, sines, edges, days, below, steps, offsets, shares)
            a, b = addresses[nodes[cell, 0]], addresses[nodes[cell, 1]]
            c, d = addresses[nodes[cell, 2]], addresses[nodes[cell, 3]]
            wa, wb, wc, wd = weights[cell, 0], weights[cell, 1], weights[cell, 2], weights[cell, 3]
            for crossing in range(np.uint64(count)):
                at, slot = np.int64(offsets[0, crossing]), offsets[1, crossing]
                early = load4(a, at) * wa + load4(b, at) * wb + load4(c, at) * wc + load4(d, at) * wd
                at += total * ENTRY
                late = load4(a, at) * wa + load4(b, at) * wb + load4(c, at) * wc + load4(d, at) * wd
                store(
                    sums, slot, load4(sums, slot) + early * shares[0, crossing] + late * shares[1, crossing]
                )
            east, north, up = normal[0, cell], normal[1, cell], normal[2, cell]
            if parts == 1:
                east, north, up = np.float32(1), zero, zero
            for day in range(np.uint64(total)):
                light[day, lane] = sums[day, 0] * east + sums[day, 1] * north + sums[day, 2] * up
                store(sums, day * np.uint64(ENTRY), nothing)
        for day in range(total):
            value = load8(light, day * _FEW)
            store(out, interval[day] * len(active) + first, if_above(value, zero, value, zero))


@kernel
def first_and_last(
    tangents: Singles,
    normal: Singles,
    cut: bool,
    active: Flags,
    latitude: Floats,
    refraction: float,
    heading: Singles,
    ahead: Singles,
    interval: Indices,
    sine: Singles,
    below: NDArray[np.uint32],
    windows: Singles,
    out: Singles,
) -> None:
    """Add to `out` [cell, interval, 3] the hour of each day's first and last sun, and 1 for a day with any.

    Unchecked. Days are ranked as in `Days`. `windows` [3, day] is the hour angle at which the part of the day
    that counts begins and its length, as shares of a day, and what the clock reads then. `ahead` [cell] is
    the share of a day by which a cell's sun is ahead of that.
    """
    total, sectors, zero, one = len(sine), heading.shape[1], np.float32(0), np.float32(1)
    days = np.zeros((2, total + 8), np.float32)
    for day in range(total):
        days[0, day], days[1, day] = sine[day], day
    corners, longest = np.empty((sectors, 4, _FEW), np.float32), 3 * sectors * _MOST_PIECES + 1
    turns, sines = np.empty(longest, np.float32), np.empty(longest, np.float32)
    offsets, shares = np.empty((2, 8), np.uint32), np.empty((2, 8), np.float32)
    begins, lit_at_begin, risen, rise, fall = np.empty((5, total), np.float32)
    steps = np.int64(1)  # a crossing's later share is then its signed time of day
    for first in range(0, len(active), _FEW):
        if not active[first : first + _FEW].any():
            continue
        _corners(tangents, first, normal, cut, latitude, heading, refraction, corners)
        for lane in range(np.uint64(_FEW)):
            cell = np.uint64(first) + lane
            if not active[cell]:
                continue
            edges = _outline(corners, lane, sine[0], sine[-1], turns, sines)
            count = _cross(turns, sines, edges, days, below, steps, offsets, shares)
            if count + 8 > offsets.shape[1]:
                offsets = np.empty((2, 2 * count + 8), np.uint32)
                shares = np.empty((2, 2 * count + 8), np.float32)
                _cross(turns, sines, edges, days, below, steps, offsets, shares)
            for day in range(total):
                begin = windows[0, day] + ahead[cell]
                begins[day] = begin - np.floor(begin)
                lit_at_begin[day], risen[day], rise[day], fall[day] = zero, zero, one, zero
            for crossing in range(count):
                day = offsets[1, crossing] // ENTRY
                turn, sets = abs(shares[1, crossing]), shares[0, crossing] + shares[1, crossing]
                since = turn - begins[day]
                if since > 0:
                    lit_at_begin[day] += sets
                else:
                    since += one
                if turn < one and since < windows[1, day]:  # a turn of 1 only says that midnight is lit
                    risen[day] -= sets
                    if sets > 0:
                        fall[day] = max(fall[day], since)
                    else:
                        rise[day] = min(rise[day], since)
            for day in range(total):
                begin = zero if lit_at_begin[day] > 0.5 else rise[day]
                end = windows[1, day] if lit_at_begin[day] + risen[day] > 0.5 else fall[day]
                if begin < end:
                    out[cell, interval[day], 0] += max(windows[2, day] + 24 * begin, 0)
                    out[cell, interval[day], 1] += min(windows[2, day] + 24 * end, 24)
                    out[cell, interval[day], 2] += 1
