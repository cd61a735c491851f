"""The light of the ground that points see, gathered along rays.

A ray steps outward, ever further and on ever coarser levels of the pyramid. Each step that rises above all
before it shows a further belt of elevation, whose light goes into the terms of `surface.reflection`.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from solargis._core.arrays import Floats, Indices, Singles
from solargis._core.jit import kernel
from solargis._core.simd import load8, store
from solargis.surface.reflection import MEAN, TERMS, cosine_matrix
from solargis.terrain.pyramid import Windows
from solargis.terrain.skyline import EARTH_RADIUS_M

_ROWS = 256  # of the table of belts, in even steps of t / (1 + |t|) from the nadir to the zenith
# The powers of the cosine and the sine of the elevation that the terms need; the last is the solid angle.
_BELT_POWERS = [(1, 0), (0, 1), (4, 0), (3, 1), (2, 2), (1, 3), (0, 4), (0, 0)]
_STEEPEST = 1e4
_DROP = 1 / (2 * EARTH_RADIUS_M)
_STRIDE, _LEAP = 3, 0.2  # a ray takes every third step, but all where its tangent rises by more than this
_NEAREST = 0.25  # of a cell, and of the observer's height: the first step


class Fan(NamedTuple):
    """How closely the ground is sampled."""

    rays: int
    growth: float  # each stride ends this many times as far as the last
    cells: int  # each level serves to so many of its own cells

    def steps(self, farthest: float, first_level: int, last_level: int) -> tuple[Floats, Indices]:
        """Return the distances in fine cells, and the level that each reads."""
        distances = [_NEAREST * 2**first_level]
        while distances[-1] < farthest:  # within a cell the light changes little, so the steps can be long
            distances.append(
                distances[-1] * self.growth ** ((1 + (distances[-1] < 2**first_level)) / _STRIDE)
            )
        levels = np.ceil(np.log2(np.array(distances) / self.cells)).clip(first_level, last_level)
        return np.array(distances), levels.astype(np.int64)


class Observers(NamedTuple):
    """Points that look at the ground; the first four arrays have a row for each."""

    place: Floats  # [point, 2]: column and row, in fine cells
    eye_m: Floats  # above the sea; NaN for a point to pass over
    finest: Indices  # the finest level that it reads
    frame: Indices  # which of `per_metre` holds there
    per_metre: Floats  # [frame, column or row, east or north]
    slope: Floats | None = None  # [point, 2]: for a point of the ground, its rise per metre east and north


def gather(
    heights: Windows,
    light: Singles,
    observers: Observers,
    beyond: Singles,
    rays: int,
    steps: tuple[Floats, Indices],
    reach_m: float,
) -> Singles:
    """Return [point, term, channel] for a `GroundView`; channel 0 keeps its mean in its terms.

    Parameters
    ----------
    light
        [cell of `heights` and 8 more, channel], finite everywhere.
    beyond
        [point, channel]: the light of the level ground that a ray meets if it passes over all terrain.
    """
    points, channels = beyond.shape
    assert light.shape == (len(heights.values) + 8, channels)  # the kernel trusts this
    turn = (np.arange(rays) + 0.5) * 2 * np.pi / rays
    heading = np.column_stack([np.sin(turn), np.cos(turn)])
    around = np.prod(heading[:, None] ** TERMS[:, :2], axis=2) * 2 * np.pi / rays
    belt = np.array([_BELT_POWERS.index((east + north, up)) for east, north, up in TERMS.tolist()])
    matrix = cosine_matrix()
    out = np.zeros(points * (MEAN + 1) * channels + 8, np.float32)
    _gather(
        *heights,
        light,
        *observers[:5],
        np.empty((0, 2)) if observers.slope is None else observers.slope,
        np.append(beyond, np.zeros(8, np.float32)),
        heading,
        *steps,
        float(reach_m),
        float(np.fmax.reduce(heights.values, initial=-np.inf)),
        np.uint64(_belts().ctypes.data),
        belt,
        around.astype(np.float32),
        np.argwhere(matrix),
        matrix[matrix != 0].astype(np.float32),
        out,
    )
    return out[:-8].reshape(points, MEAN + 1, channels)


@cache
def _belts() -> Singles:
    """Return [row, 8]: the integrals of `_BELT_POWERS` over the sine of the elevation, from the nadir up."""
    fine = np.linspace(-1, 1, 16 * _ROWS + 1)
    edges = np.arctan2(fine, 1 - np.abs(fine))
    middle = (edges[1:] + edges[:-1]) / 2
    parts = [np.cos(middle) ** a * np.sin(middle) ** b * np.diff(np.sin(edges)) for a, b in _BELT_POWERS]
    return np.ascontiguousarray(np.pad(np.cumsum(parts, axis=1), [(0, 0), (1, 0)])[:, ::16].T, np.float32)


@kernel
def _below(belts: int, tangent: float) -> Singles:
    """Return the eight integrals up to an elevation, as a vector, from the address of `_belts`.

    An array would have its references counted at every call.
    """
    tangent = min(max(tangent, -_STEEPEST), _STEEPEST)
    place = (1 + tangent / (1 + abs(tangent))) * (_ROWS / 2)
    row = int(place)
    lower = load8(belts, row * 8)
    return lower + (load8(belts, row * 8 + 8) - lower) * (place - row)


@kernel
def _gather(
    z: Singles,
    layout: Indices,
    light: Singles,
    place: Floats,
    eye_m: Floats,
    finest: Indices,
    frame: Indices,
    per_metre: Floats,
    slope: Floats,
    beyond: Singles,
    heading: Floats,
    distances: Floats,
    levels: Indices,
    reach_m: float,
    highest_m: float,
    belts: int,
    belt: Indices,
    around: Singles,
    pairs: Indices,
    weights: Singles,
    out: Singles,
) -> None:
    """Fill `out`. Channels go eight at a time, and the surplus is overwritten by what follows."""
    channels, steps = light.shape[1], len(distances)
    octets = (channels + 7) // 8
    # For each step that is seen: its cell and row length, its place in the cell, and its belt's integrals.
    taps, shares = np.zeros((steps + 1, 2), np.int64), np.zeros((steps + 1, 3), np.float32)
    seen, of_ray = np.zeros((steps + 1, 8), np.float32), np.zeros((8, 8), np.float32)
    sums, terms = np.zeros((octets, MEAN + 1, 8), np.float32), np.zeros((octets, MEAN + 1, 8), np.float32)
    # For each step, what the points of one frame and finest level share.
    level, metres, scale, inverse = (
        np.empty(steps, np.int64),
        np.empty(steps),
        np.empty(steps),
        np.empty(steps),
    )
    shared, count = (-1, -1), 0
    for point in range(len(eye_m)):
        eye, x0, y0, to_cells = eye_m[point], place[point, 0], place[point, 1], per_metre[frame[point]]
        if np.isnan(eye):
            continue
        if shared != (frame[point], finest[point]):
            shared, count = (frame[point], finest[point]), 0
            cell_m = 1 / max(
                np.hypot(to_cells[0, 0], to_cells[0, 1]), np.hypot(to_cells[1, 0], to_cells[1, 1])
            )
            for step in range(steps):
                if distances[step] * cell_m <= reach_m and distances[step] >= _NEAREST * (1 << finest[point]):
                    level[count], metres[count] = max(levels[step], finest[point]), distances[step] * cell_m
                    scale[count], inverse[count] = 0.5 ** level[count], 1 / metres[count]
                    count += 1
        sums[:] = 0
        for ray in range(len(heading)):
            east, north = heading[ray, 0], heading[ray, 1]
            per_col = to_cells[0, 0] * east + to_cells[0, 1] * north
            per_row = to_cells[1, 0] * east + to_cells[1, 1] * north
            best = slope[point, 0] * east + slope[point, 1] * north if len(slope) else -_STEEPEST
            below, found = _below(belts, best), 0
            step, last, last_seen, careful = -_STRIDE, -1, -2, -1
            while True:
                last, step = step, step + (1 if 0 <= step < careful else _STRIDE)
                if step >= count or (best > 0 and (highest_m - eye) * inverse[step] < best):
                    break
                x = (x0 + per_col * metres[step]) * scale[step] - 0.5
                y = (y0 + per_row * metres[step]) * scale[step] - 0.5
                left, top, at = np.floor(x), np.floor(y), level[step]
                col, row, width = int(left) - layout[at, 2], int(top) - layout[at, 1], layout[at, 4]
                if not (0 <= col < width - 1 and 0 <= row < layout[at, 3] - 1):
                    continue
                here, right, down = np.uint64(layout[at, 0] + row * width + col), x - left, y - top
                under, one = here + np.uint64(width), np.uint64(1)
                upper = z[here] + (z[here + one] - z[here]) * right
                lower = z[under] + (z[under + one] - z[under]) * right
                tangent = (upper + (lower - upper) * down - eye) * inverse[step] - metres[step] * _DROP
                if tangent > best:
                    if tangent > max(best, -_LEAP) + _LEAP and step > careful and last >= 0:
                        careful, step = step, last  # a cliff, which must not take the light of its top
                        continue
                    above = _below(belts, tangent)
                    store(seen, found * 8, above - below)
                    taps[found, 0], taps[found, 1] = here * channels, width * channels
                    shares[found, 0], shares[found, 1] = right, down
                    shares[found, 2] = 0.5 if last_seen == last else 0.0  # of the step before
                    best, below, last_seen = tangent, above, step
                    found += 1
            store(seen, found * 8, _below(belts, max(best, 0.0)) - below)
            for octet in range(octets):
                before = load8(beyond, point * channels + octet * 8)
                for power in range(8):
                    store(of_ray, power * 8, before * seen[found, power])
                for k in range(found):
                    at = taps[k, 0] + octet * 8
                    first, second = load8(light, at), load8(light, at + taps[k, 1])
                    first = first + (load8(light, at + channels) - first) * shares[k, 0]
                    second = second + (load8(light, at + taps[k, 1] + channels) - second) * shares[k, 0]
                    now = first + (second - first) * shares[k, 1]
                    value, before = now + (before - now) * shares[k, 2], now
                    for power in range(8):
                        store(of_ray, power * 8, load8(of_ray, power * 8) + value * seen[k, power])
                base = octet * (MEAN + 1) * 8
                for term in range(MEAN):
                    at = base + term * 8
                    store(sums, at, load8(sums, at) + load8(of_ray, belt[term] * 8) * around[ray, term])
                store(sums, base + MEAN * 8, load8(sums, base + MEAN * 8) + load8(of_ray, 7 * 8))
        terms[:] = 0
        for octet in range(octets):
            base = octet * (MEAN + 1) * 8
            mean = load8(sums, base + MEAN * 8) / max(sums[0, MEAN, 0], np.float32(1e-12))
            store(terms, base + MEAN * 8, mean)
            for pair in range(len(pairs)):
                uneven = load8(sums, base + pairs[pair, 1] * 8) - mean * sums[0, pairs[pair, 1], 0]
                at = base + pairs[pair, 0] * 8
                store(terms, at, load8(terms, at) + uneven * weights[pair])
        for term in range(3):
            terms[0, term, 0] = sums[0, term, 0] * weights[0]
        for term in range(MEAN + 1):
            for octet in range(octets):
                at = (point * (MEAN + 1) + term) * channels + octet * 8
                store(out, at, load8(terms, (octet * (MEAN + 1) + term) * 8))
