"""Kernels that find the peaks of a model of a cell's light, trying `LANES` normals at once.

In each interval the model is some rays, which count where they strike the front of the surface, plus a
quadratic in the normal for the rest: the light of sky and ground. What counts is the least of the intervals,
or their sum if they are `pooled`. Light is that of a mean day. Unchecked: `surface/best.py` makes the arrays.
"""

from typing import Any

import numpy as np

from solargis._core.arrays import LANES, Flags, Indices, Singles
from solargis._core.jit import kernel
from solargis._core.simd import if_above, largest, load, load4, root, store
from solargis.sky.sun import direction

MOST = 3  # peaks of a cell that are climbed
FIRST_STEP = 0.12  # radians
_SPREAD = 0.2  # radians; from anywhere to the nearest of the `_COARSE` normals, and a little more
_CANDIDATE = 0.93  # of the best coarse normal: a lesser one is not near the highest peak
_RIVAL = 0.97  # of the model's highest peak: a lesser one is not the highest in truth
_BROAD = 0.985  # of the best coarse normal
_APART, _FAR = 0.997, 0.95  # cosines of the least angle to another peak, and to a point on a broad top
_NEAR = 0.1  # an interval with this share more than the least may become the least within a step
MODELLED, _MEASURED = 0.05, 0.03  # and this, by the error of the first model and of a step's
_GAIN = 4e-5  # a step that promises a smaller share of the light than this is the last
_SHORT = 0.025  # radians; and so is a shorter one onto a ridge
_PROBE = 0.02  # radians between the normals that give the slope of the rest
_GOLDEN = np.pi * (3 - np.sqrt(5))


def _rings(*rings: tuple[float, int]) -> Singles:
    """Return normals [n, 3] on rings of (tilt, count), of which the first of each faces south."""
    normals = [direction(90 - tilt, 180 + np.arange(count) * 360 / count) for tilt, count in rings]
    return np.concatenate(normals).astype(np.float32)


SAMPLED = _rings((0, 1), (50, 3), (90, 5))  # the rest is given on these nine normals
_X, _Y, _Z = SAMPLED.T.astype(float)
_FIT = np.linalg.inv([_X**0, _X, _Y, _Z, _X * _X, _X * _Y, _X * _Z, _Y * _Y, _Y * _Z]).astype(np.float32)
_COARSE = _rings((0, 1), (15, 6), (30, 11), (45, 16), (60, 19), (75, 21), (90, 22))
_COARSE = np.ascontiguousarray(_COARSE[np.argsort(_COARSE[:, 1], kind="stable")].T)  # from south to north
_NEIGHBOURS = np.ascontiguousarray(np.argsort(-_COARSE.T @ _COARSE, kind="stable")[:, 1:6])
# For each round of a search: points that fill the unit disc evenly, the first in its middle.
_TURNS = np.arange(LANES) * _GOLDEN + np.arange(4)[:, None]
_DISC = (np.stack([np.cos(_TURNS), np.sin(_TURNS)], 1) * np.sqrt(np.linspace(0, 1, LANES))).astype(np.float32)
# Points along a line: the first in its middle, and the others closer together near that.
_LINE = np.append(0, np.linspace(-1, 1, LANES - 1) ** 3).astype(np.float32)
_LANE = np.arange(LANES, dtype=np.float32)


@kernel
def _quadratic(rest: Singles, i: int, x: Any, y: Any, z: Any) -> Any:
    with_x = x * rest[i, 4] + y * rest[i, 5] + z * rest[i, 6] + rest[i, 1]
    return x * with_x + y * (y * rest[i, 7] + z * rest[i, 8] + rest[i, 2]) + (z * rest[i, 3] + rest[i, 0])


@kernel
def _unclipped(rays: Singles, rest: Singles, i: int, x: Any, y: Any, z: Any) -> Any:
    return _quadratic(rest, i, x, y, z) + x * rays[i, 0, 0] + y * rays[i, 0, 1] + z * rays[i, 0, 2]


@kernel
def _merit(
    rays: Singles,
    counts: Indices,
    rest: Singles,
    order: Indices,
    pooled: bool,
    bar: float,
    x: Any,
    y: Any,
    z: Any,
) -> Any:
    """Return the model's light on normals, from the intervals in `order`, of which the darkest come first.

    An interval has `counts` rays after its first, which is their sum: without clipping, that is too little.
    A result below `bar` may be too high.
    """
    merit = x * 0.0 + (0.0 if pooled else 3e38)
    for place in range(np.uint64(len(order))):
        i = np.uint64(order[place])
        light = _quadratic(rest, i, x, y, z)
        least = light + x * rays[i, 0, 0] + y * rays[i, 0, 1] + z * rays[i, 0, 2]
        if counts[i] == 0:
            light = least
        elif place > 0 and not pooled and largest(if_above(merit, bar, merit * 1.0001 - least, -1.0)) < 0:
            continue
        for ray in range(np.uint64(1), np.uint64(counts[i] + 1)):
            part = x * rays[i, ray, 0] + y * rays[i, ray, 1] + z * rays[i, ray, 2]
            light = light + if_above(part, 0.0, part, 0.0)
        merit = merit + light if pooled else if_above(light, merit, merit, light)
    return merit


@kernel
def _axes(x: float, y: float, z: float) -> tuple[Any, ...]:
    """Return two directions square to a normal: (east, north) of a level one, and one toward the zenith."""
    level = np.sqrt(x * x + y * y)
    east, north = (x / level, y / level) if level > 0 else (np.float32(0), np.float32(1))
    return north, -east, -east * z, -north * z, level


@kernel
def _try(
    rays: Singles,
    counts: Indices,
    rest: Singles,
    order: Indices,
    pooled: bool,
    x: float,
    y: float,
    z: float,
    top: float,
    a: Any,
    b: Any,
    scratch: Singles,
) -> tuple[float, float, float, float]:
    """Return the best of the normals that lie `a` and `b` along the `_axes` of one, and its merit.

    The first of them is that normal itself, whose merit is `top` or more.
    """
    ax, ay, bx, by, bz = _axes(x, y, z)
    xs, ys, zs = a * ax + b * bx + x, a * ay + b * by + y, b * bz + z
    zs = if_above(zs, 0.0, zs, 0.0)
    size = 1.0 / root(xs * xs + ys * ys + zs * zs)
    xs, ys, zs = xs * size, ys * size, zs * size
    store(scratch, 0, xs)
    store(scratch, LANES, ys)
    store(scratch, 2 * LANES, zs)
    merit = _merit(rays, counts, rest, order, pooled, top * np.float32(0.999), xs, ys, zs)
    top = largest(merit)
    lane = np.uint32(-largest(if_above(merit * 0.0 + top, merit, 1.0 - LANES, 0.0 - load(_LANE, 0))))
    lane = min(lane, np.uint32(LANES - 1))
    return scratch[0, lane], scratch[1, lane], scratch[2, lane], top


@kernel
def _disc(attempt: int, radius: float) -> tuple[Any, Any]:
    return load(_DISC, 2 * attempt * LANES) * radius, load(_DISC, (2 * attempt + 1) * LANES) * radius


@kernel
def _ridge(
    rays: Singles, rest: Singles, order: Indices, x: float, y: float, z: float, radius: float, slopes: Singles
) -> tuple[Any, Any]:
    """Return offsets along the line on which the least interval ties with the first that stops its rise."""
    ax, ay, bx, by, bz = _axes(x, y, z)
    least, one, two = 0, np.float32(1), np.float32(2)
    for place in range(len(order)):
        i = np.uint64(order[place])
        east = rays[i, 0, 0] + rest[i, 1] + two * rest[i, 4] * x + rest[i, 5] * y + rest[i, 6] * z
        north = rays[i, 0, 1] + rest[i, 2] + rest[i, 5] * x + two * rest[i, 7] * y + rest[i, 8] * z
        up = rays[i, 0, 2] + rest[i, 3] + rest[i, 6] * x + rest[i, 8] * y
        slopes[place, 0], slopes[place, 1] = east * ax + north * ay, east * bx + north * by + up * bz
        slopes[place, 2] = _unclipped(rays, rest, i, x, y, z)
        least = place if slopes[place, 2] < slopes[least, 2] else least
    soonest, across_a, across_b, gap = np.float32(3e38), one, one, one - one
    for place in range(len(order)):
        a, b = slopes[least, 0] - slopes[place, 0], slopes[least, 1] - slopes[place, 1]
        closing, ahead = a * slopes[least, 0] + b * slopes[least, 1], slopes[place, 2] - slopes[least, 2]
        if closing > 0 and ahead < soonest * closing:
            soonest, across_a, across_b, gap = ahead / closing, a, b, ahead
    size = np.sqrt(across_a * across_a + across_b * across_b) + np.float32(1e-30)
    along = load(_LINE, 0) * (radius / size)
    onto = if_above(load(_LANE, 0), 0.0, min(gap / size, radius) / size, 0.0)
    return onto * across_a + along * across_b, onto * across_b - along * across_a


@kernel
def fit(sampled: Singles, per_day: Singles, cells: int) -> Singles:
    """Return the quadratics [cell, interval, 9] through the rest [9, interval, cell or more] on `SAMPLED`."""
    intervals, width = sampled.shape[1:]
    rests, terms = np.empty((cells, intervals, 9), np.float32), np.empty((9, LANES), np.float32)
    for first in range(0, cells, LANES):
        for i in range(intervals):
            for term in range(9):
                total = load(sampled, i * width + first) * _FIT[0, term]
                for sample in range(1, 9):
                    total = (
                        total + load(sampled, (sample * intervals + i) * width + first) * _FIT[sample, term]
                    )
                store(terms, term * LANES, total * per_day[i])
            for lane in range(np.uint64(LANES)):
                for term in range(9):
                    rests[np.uint64(first) + lane, i, term] = terms[term, lane]
    return rests


@kernel
def _tops(
    rays: Singles,
    counts: Indices,
    rest: Singles,
    order: Indices,
    pooled: bool,
    scores: Singles,
    scratch: Singles,
    tops: Singles,
) -> int:
    """List a model's peaks in `tops`: normal, merit, and the cosine within which a higher one hides it."""
    coarse, highest = len(scores), np.float32(0)
    for at in range(0, coarse, LANES):
        xs, ys, zs = load(_COARSE, at), load(_COARSE, coarse + at), load(_COARSE, 2 * coarse + at)
        merit = _merit(rays, counts, rest, order, pooled, np.float32(_CANDIDATE) * highest, xs, ys, zs)
        store(scores, at, merit)
        highest = max(highest, largest(merit))
    count, smooth = 0, pooled or len(order) == 1
    for at in range(np.uint64(coarse)):
        x, y, z, top = _COARSE[0, at], _COARSE[1, at], _COARSE[2, at], scores[at]
        if not top >= np.float32(_CANDIDATE) * highest:
            continue
        is_peak = True
        for neighbour in range(_NEIGHBOURS.shape[1]):
            is_peak &= top >= scores[np.uint64(_NEIGHBOURS[at, neighbour])]
        for attempt in range(3 if is_peak else 0):
            a, b = _disc(attempt, np.float32(_SPREAD * 0.35**attempt))
            x, y, z, top = _try(rays, counts, rest, order, pooled, x, y, z, top, a, b, scratch)
        # A broad top, unless it is a ridge, may hold peaks that the model blurs: try its far points too.
        if is_peak or (smooth and top >= np.float32(_BROAD) * highest):
            tops[count, 0], tops[count, 1], tops[count, 2], tops[count, 3] = x, y, z, top
            tops[count, 4] = _APART if is_peak else _FAR
            count += 1
    return count


@kernel
def _choose(tops: Singles, count: int, starts: Singles, cell: int) -> int:
    """Move the highest of so many `tops` that stand apart to a cell's `starts`, and return how many."""
    bar = np.float32(0)
    for rank in range(MOST if count else 0):
        at = 0
        for peak in range(1, count):
            at = peak if tops[peak, 3] > tops[at, 3] else at
        if not tops[at, 3] > bar:
            return rank
        x, y, z, bar = tops[at, 0], tops[at, 1], tops[at, 2], max(bar, np.float32(_RIVAL) * tops[at, 3])
        starts[cell, rank, 0], starts[cell, rank, 1], starts[cell, rank, 2] = x, y, z
        for peak in range(count):
            if tops[peak, 0] * x + tops[peak, 1] * y + tops[peak, 2] * z > tops[peak, 4]:
                tops[peak, 3] = -1
    return MOST if count else 0


@kernel
def survey(
    sheaves: Singles,
    counts: Indices,
    rests: Singles,
    active: Flags,
    pooled: Flags,
    starts: Singles,
    found: Indices,
    sunlight: Singles,
) -> None:
    """Find the peaks of the models of cells, whose rays are `sheaves` [cell, interval, 1 + `counts`, 4].

    Fills `starts` [cell, rank, 3] with their normals, `found` with their number, `sunlight` [cell, interval,
    0] with the sum of the rays that strike the first, and `pooled` with whether an interval is quite dark.
    """
    intervals, coarse, zero, one = len(counts), _COARSE.shape[1], np.float32(0), np.float32(1)
    order, level = np.arange(intervals), np.zeros(intervals, np.float32)
    scores, tops = np.zeros(coarse, np.float32), np.zeros((coarse, 5), np.float32)
    scratch = np.zeros((3, LANES), np.float32)
    for cell in range(np.uint64(len(active))):
        if not active[cell]:
            continue
        rays, rest = sheaves[cell], rests[cell]
        for i in range(np.uint64(intervals)):
            level[i] = _unclipped(rays, rest, i, zero, zero, one)
        for place in range(1, intervals):  # the last cell's order is nearly right, so this is quick
            while place > 0 and level[order[place]] < level[order[place - 1]]:
                order[place], order[place - 1] = order[place - 1], order[place]
                place -= 1
        pooled[cell] = level[order[0]] <= 0
        if level[order[-1]] <= 0:
            continue
        count = _tops(rays, counts, rest, order, pooled[cell], scores, scratch, tops)
        found[cell] = _choose(tops, count, starts, cell)
        x, y, z = starts[cell, 0, 0], starts[cell, 0, 1], starts[cell, 0, 2]
        for i in range(np.uint64(intervals)):
            total = load4(_LANE, 0) * zero
            for ray in range(np.uint64(1), np.uint64(counts[i] + 1)):
                front = rays[i, ray, 0] * x + rays[i, ray, 1] * y + rays[i, ray, 2] * z > 0
                total = total + load4(rays, (i * np.uint64(rays.shape[1]) + ray) * np.uint64(4)) * front
            store(sunlight, (np.int64(cell) * intervals + np.int64(i)) * sunlight.shape[2] * 4, total)


@kernel
def _aim(
    cell: int, x: float, y: float, z: float, light: Singles, margin: float, wanted: Flags, probes: Singles
) -> None:
    """Ask for the intervals whose `light` may be the least on a normal, and for the rest at and beside it."""
    least = light[0]
    for i in range(len(light)):
        least = min(least, light[i])
    for i in range(len(light)):
        wanted[cell, i] = not light[i] > least + np.float32(margin) * abs(least)
    ax, ay, bx, by, bz = _axes(x, y, z)
    along: Any = np.float32(np.cos(_PROBE))
    aside = np.float32(np.sin(_PROBE))
    probes[0, 0, cell], probes[0, 1, cell], probes[0, 2, cell] = x, y, z
    x, y, z = x * along, y * along, z * along
    probes[1, 0, cell], probes[1, 1, cell], probes[1, 2, cell] = x + ax * aside, y + ay * aside, z
    probes[2, 0, cell], probes[2, 1, cell] = x + bx * aside, y + by * aside
    probes[2, 2, cell] = z + bz * aside


@kernel
def begin(
    starts: Singles,
    margin: float,
    sunlight: Singles,
    rests: Singles,
    pooled: Flags,
    climbing: Flags,
    wanted: Flags,
    probes: Singles,
) -> None:
    """Fill `wanted` [cell, interval] and the `probes` [3, 3, cell] for a `step` from `starts` [3, cell]."""
    light = np.zeros(rests.shape[1], np.float32)
    for cell in range(len(climbing)):
        x, y, z = starts[0, cell], starts[1, cell], starts[2, cell]
        if climbing[cell]:
            rays, rest = sunlight[cell], rests[cell]
            for i in range(np.uint64(len(light))):
                light[i] = _unclipped(rays, rest, i, x, y, z)
            _aim(cell, x, y, z, light, np.inf if pooled[cell] else margin, wanted, probes)


@kernel
def step(
    sunlight: Singles,
    rests: Singles,
    pooled: Flags,
    climbing: Flags,
    wanted: Flags,
    probes: Singles,
    probed: Singles,
    per_day: Singles,
    radius: Singles,
    best: Singles,
    value: Singles,
) -> None:
    """Move each climbing cell to the peak of a model that is exact in value and slope at its first probe.

    The model is the `sunlight`, which is never too much on another normal, and the quadratic, corrected by
    the rest that is `probed` [3, interval, cell or more]. `best` and `value` keep the highest point yet.
    """
    intervals = len(per_day)
    rays, counts = np.zeros((intervals, 1, 4), np.float32), np.zeros(intervals, np.int64)
    rest, light = np.zeros((intervals, 9), np.float32), np.zeros(intervals, np.float32)
    order, scratch = np.zeros(intervals, np.int64), np.zeros((3, LANES), np.float32)
    slopes = np.zeros((intervals, 3), np.float32)
    for cell in range(np.uint64(len(climbing))):
        if not climbing[cell]:
            continue
        x, y, z, pool = probes[0, 0, cell], probes[0, 1, cell], probes[0, 2, cell], pooled[cell]
        ax, ay, bx, by, bz = _axes(x, y, z)
        merit = np.float32(0 if pool else 3e38)
        for i in range(np.uint64(intervals)):
            for term in range(9):
                rest[i, term] = rests[cell, i, term]
            miss = probed[0, i, cell] * per_day[i] - _quadratic(rest, i, x, y, z)
            aside = probed[1, i, cell] * per_day[i] - miss
            aside -= _quadratic(rest, i, probes[1, 0, cell], probes[1, 1, cell], probes[1, 2, cell])
            rise = probed[2, i, cell] * per_day[i] - miss
            rise -= _quadratic(rest, i, probes[2, 0, cell], probes[2, 1, cell], probes[2, 2, cell])
            aside, rise = aside * np.float32(1 / _PROBE), rise * np.float32(1 / _PROBE)
            rest[i, 0] += miss
            rays[i, 0, 0] = sunlight[cell, i, 0, 0] + aside * ax + rise * bx
            rays[i, 0, 1] = sunlight[cell, i, 0, 1] + aside * ay + rise * by
            rays[i, 0, 2] = sunlight[cell, i, 0, 2] + rise * bz
            light[i] = _unclipped(rays, rest, i, x, y, z)
            merit = merit + light[i] if pool else min(merit, light[i])
        if merit > value[cell]:
            best[0, cell], best[1, cell], best[2, cell], value[cell] = x, y, z, merit
        else:  # the last step went too far
            radius[cell] *= np.float32(0.4)
        near = 0
        for i in range(intervals):
            order[near] = i
            near += pool or light[i] <= merit + np.float32(_NEAR) * abs(merit)
        some, top, reach = order[:near], merit, radius[cell]
        for attempt in range(len(_DISC)):
            a, b = _disc(attempt, reach)
            x, y, z, top = _try(rays, counts, rest, some, pool, x, y, z, top, a, b, scratch)
            if near > 1 and not pool:  # where two intervals tie, the way up is too narrow for a disc to find
                a, b = _ridge(rays, rest, some, x, y, z, radius[cell], slopes)
                x, y, z, top = _try(rays, counts, rest, some, pool, x, y, z, top, a, b, scratch)
            reach *= np.float32(0.3)
        moved = (x - probes[0, 0, cell]) ** 2 + (y - probes[0, 1, cell]) ** 2 + (z - probes[0, 2, cell]) ** 2
        # A step onto a ridge gains much, but the model errs only with the square of its length.
        done = top - merit <= np.float32(_GAIN) * merit or (near > 1 and not pool and moved < _SHORT**2)
        for i in range(np.uint64(intervals)):
            light[i] = _unclipped(rays, rest, i, x, y, z)
            done &= wanted[cell, i] or light[i] > np.float32(1 + _MEASURED / 2) * top
            done &= pool or light[i] >= top * np.float32(0.9999)  # or the search left out the least
        if done:
            climbing[cell] = False
            for i in range(intervals):
                wanted[cell, i] = False
            if top > value[cell] and top > 0:
                best[0, cell], best[1, cell], best[2, cell], value[cell] = x, y, z, top
        else:
            _aim(np.int64(cell), x, y, z, light, np.inf if pool else _MEASURED, wanted, probes)
