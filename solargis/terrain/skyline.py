"""The skyline of blocks of cells, one azimuth at a time.

Every cell of a block steps along its ray by the same offsets, so a step is two shifted loads for a whole
run of cells. Far terrain is searched first, on coarse levels of the pyramid; each coarse cell hands its
winning point to its four children, which view it from their own place and height.
"""

from typing import Any, NamedTuple

import numpy as np

from solargis._core.arrays import LANES, Floats, Indices, Singles
from solargis._core.grid import Frames, Window
from solargis._core.jit import kernel
from solargis._core.simd import NARROW, if_above, load, load_doubled, load_narrow, prefetch, store

EARTH_RADIUS_M = 6_371_000 / (1 - 0.13)  # widened for refraction
NO_TERRAIN = -1e6  # the tangent of a ray that meets nothing
BLOCK = 128  # the largest block, in cells a side

_MOST_STEPS = 256  # of one level
_ASIDE = 33  # cells; every level's window reaches at least so far
_CLOSE_STEPS = 8  # this close, the crossings of the other axis's grid lines count too
_FIRST_SAMPLES = (1.0, 1.3, 1.7)  # cells away; between grid lines the surface can bulge
_ON_AXIS = 1e-3  # radians; a ray this near a grid axis follows it, and so stays on the DEM's last column
_SCRATCH = (BLOCK // 2 + 1) * 2 * LANES


class Steps(NamedTuple):
    """How many of its own cells each level is searched to. The next starts where it ends."""

    fine: int
    coarse: int

    @classmethod
    def along(cls, azimuths: int) -> Steps:
        """Many directions, as for a panel or a day, only pay if each ray is more exact too."""
        return Steps(97, 128) if azimuths > 100 else _QUICK


_QUICK = Steps(33, 64)


class Levels(NamedTuple):
    """Windows of the pyramid, finest first, in one buffer."""

    heights: Singles
    layout: Indices  # [level, 2]: the index that cell (0, 0) would have, and the row length
    steps: Steps


def level_count(cells: float, steps: Steps = _QUICK) -> int:
    """Return how many levels it takes to see this many cells far."""
    if cells <= steps.fine:
        return 1
    return 1 + max(1, int(np.ceil(np.log2(cells / steps.coarse))))


def level_window(window: Window, level: int, steps: Steps) -> Window:
    """Return what the kernel reads of a level for the blocks in `window`."""
    padded = window.coarser(2**level).pad((steps.coarse if level else steps.fine) + 5)
    return padded._replace(width=padded.width + LANES)


def stack_levels(window: Window, arrays: list[Singles], steps: Steps) -> Levels:
    """Join the arrays that hold `level_window` for each level."""
    layout, start = [], 0
    for level, array in enumerate(arrays):
        held = level_window(window, level, steps)
        assert array.shape == held.shape  # the kernel does not check bounds
        layout.append((start - held.row * held.width - held.col, held.width))
        start += array.size
    return Levels(np.concatenate([array.ravel() for array in arrays]), np.array(layout, np.int64), steps)


def rays(frames: Frames, azimuths: Floats) -> Floats:
    """Return geodesics as [block, azimuth, 5]: the offset in (column, row) is `a d + b d²` after d metres.

    The last of the five is the distance at which the search starts: one cell, by its shorter side.
    """
    inverse = np.linalg.inv(frames.metres)
    heading = np.stack([np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths))])
    a = inverse @ heading
    products = np.stack([a[:, 0] ** 2, 2 * a[:, 0] * a[:, 1], a[:, 1] ** 2], axis=1)
    b = -0.5 * inverse @ frames.bend @ products
    cell_m = np.hypot(frames.metres[:, 0], frames.metres[:, 1]).min(axis=1)
    start = np.broadcast_to(cell_m[:, None, None], (len(a), 1, len(azimuths)))
    return np.ascontiguousarray(np.concatenate([a, b, start], axis=1).transpose(0, 2, 1))


def skylines(
    levels: Levels,
    runs: Indices,
    first_runs: Indices,
    block_rays: Floats,
    height_m: Floats,
    *,
    reach_m: float,
    floor_m: float = -np.inf,
    tops: Singles | None = None,
) -> Singles:
    """Return the tangent of the skyline as [run, azimuth, LANES].

    Parameters
    ----------
    runs
        [run, 2]: the row and the (even) first column of each run of `LANES` cells, block after block.
    first_runs
        Where each block's runs begin in `runs`, and where the last ends.
    block_rays, height_m
        For each block, its `rays` and the height of the observer above the ground.
    floor_m
        No observer stands lower than this: the level of a water surface.
    tops
        What casts the shade, if that is not the ground itself: laid out as the heights of `levels`.
    """
    assert tops is None or tops.shape == levels.heights.shape
    tangents = np.empty((len(runs), block_rays.shape[1], LANES), np.float32)
    _search(
        levels.heights if tops is None else tops,
        levels.heights,
        levels.layout,
        *levels.steps,
        runs,
        first_runs,
        block_rays,
        height_m.astype(np.float32),
        float(reach_m),
        np.float32(floor_m),
        tangents,
    )
    return tangents


@kernel
def _crossings(
    ray: Floats,
    axis: int,
    size: int,
    first: int,
    last: int,
    stride: int,
    reach_m: float,
    taps: Indices,
    steps: Singles,
    count: int,
) -> int:
    """Append where a ray crosses the lines through the centres of a level's cells, `size` fine cells wide.

    A step is two taps; and then the weight of the second, 1 / distance, the Earth's drop over distance, and
    each tap's weight over distance.
    """
    along, across = ray[axis], ray[1 - axis]
    bend_along, bend_across = ray[2 + axis], ray[3 - axis]
    forward = (1 if axis == 0 else stride) * (1 if along > 0 else -1)
    sideways = stride if axis == 0 else 1
    per_step, curve = size / abs(along), bend_along / along
    for step in range(first, last + 1):
        distance = step * per_step
        distance *= 1 - max(-0.2, min(0.2, curve * distance))
        side = (across + bend_across * distance) * distance / size
        if not (distance <= reach_m and abs(side) <= max(last, _ASIDE) + 2):  # NaN too: off the CRS's domain
            break
        if distance <= ray[4]:
            continue
        if abs(side) < _ON_AXIS * step:
            side = 0.0
        lower = np.floor(side + 1e-4)
        weight = side - lower
        taps[count, 0] = step * forward + int(lower) * sideways
        # A tap of no weight must not bring in a neighbour's void; coarse levels need it for the slope.
        taps[count, 1] = taps[count, 0] + (sideways if weight > 1e-4 or size > 1 else 0)
        steps[count, 0] = weight if weight > 1e-4 else 0
        steps[count, 1] = 1 / distance
        steps[count, 2] = distance / (2 * EARTH_RADIUS_M)
        steps[count, 3], steps[count, 4] = (1 - steps[count, 0]) / distance, steps[count, 0] / distance
        count += 1
    return count


@kernel
def _first_samples(ray: Floats, stride: int, reach_m: float, taps: Indices, steps: Singles) -> int:
    """List the nearest samples, which take four taps: each one's weight over distance, and then the drop."""
    count = 0
    for cells in _FIRST_SAMPLES:
        distance = cells * ray[4]
        col, row = ray[0] * distance, ray[1] * distance
        if not (distance <= reach_m and abs(col) + abs(row) <= _ASIDE):
            break
        left, top = np.floor(col + 1e-4), np.floor(row + 1e-4)
        right, down = col - left, row - top
        for corner in range(4):
            weight = (right if corner % 2 else 1 - right) * (down if corner // 2 else 1 - down)
            taps[count, corner] = (int(top) + (corner // 2) * (down > 1e-4)) * stride + int(left)
            taps[count, corner] += (corner % 2) * (right > 1e-4)
            steps[count, corner] = -weight / distance  # of the depth below the observer
        steps[count, 4] = distance / (2 * EARTH_RADIUS_M)
        count += 1
    return count


@kernel
def _place(level: int, row: int, col: int, row0: int, col0: int) -> int:
    """Return where a level keeps a cell's winner, for the block whose first fine cell is (row0, col0)."""
    return level % 2 * 3 * _SCRATCH + (row - (row0 >> level)) * 2 * LANES + col - ((col0 >> level) & ~1)


@kernel
def _inherit(winners: Singles, at: int, eye: Any, nearer: Any, aside: Any, least: float) -> Any:
    """View the winning points of the parents at `at` from cells that stand `nearer` to them, and `aside`.

    Returns the tangent, or `NO_TERRAIN` unless it exceeds `least`; 1 / distance; and the slope across.
    """
    slope = load_doubled(winners, at + 2 * _SCRATCH, eye)
    peak = load_doubled(winners, at, eye) + slope * aside
    inverse = 1.0 / (load_doubled(winners, at + _SCRATCH, eye) - nearer)
    tangent = (peak - eye) * inverse
    return if_above(tangent, least, tangent, NO_TERRAIN), inverse, slope


@kernel
def _search(
    z: Singles,
    ground: Singles,
    layout: Indices,
    fine: int,
    farthest: int,
    runs: Indices,
    first_runs: Indices,
    block_rays: Floats,
    height_m: Singles,
    reach_m: float,
    floor_m: float,
    tangents: Singles,
) -> None:
    """Fill `tangents`. Unchecked: `z` holds each level's halo, and NaN where there is no terrain."""
    taps, steps = np.zeros((_MOST_STEPS, 2), np.int64), np.zeros((_MOST_STEPS, 5), np.float32)
    near_taps, near_steps = np.zeros((8, 4), np.int64), np.zeros((8, 5), np.float32)
    # Per level parity, three planes of winning points: height, distance, and slope across the ray.
    winners = np.zeros(6 * _SCRATCH + LANES, np.float32)
    halves = np.empty(LANES, np.float32)
    for lane in range(LANES):
        halves[lane] = lane % 2 - 0.5
    top, azimuths = len(layout) - 1, block_rays.shape[1]
    # Not literals: for each of those, numba would compile the callee again.
    none, unit, closest = np.int64(0), np.int64(1), np.int64(_CLOSE_STEPS)
    for block in range(len(block_rays)):
        begin, end = first_runs[block], first_runs[block + 1]
        row0, row1, col0, col1 = runs[begin, 0], runs[begin, 0], runs[begin, 1], runs[begin, 1]
        for run in range(begin, end):
            row0, row1 = min(row0, runs[run, 0]), max(row1, runs[run, 0])
            col0, col1 = min(col0, runs[run, 1]), max(col1, runs[run, 1] + LANES - 1)
        lift = height_m[block]
        for azimuth in range(azimuths):
            ray = block_rays[block, azimuth]
            axis = 0 if abs(ray[0]) > abs(ray[1]) else 1
            # What a move of one fine cell, in column or row, does to the winner's distance and side offset.
            lean = ray[1 - axis] / ray[axis]
            nearer_col, nearer_row = (1 / ray[0], 0.0) if axis == 0 else (0.0, 1 / ray[1])
            aside_col, aside_row = (-lean, 1.0) if axis == 0 else (1.0, -lean)

            for level in range(top, 0, -1):
                size, origin, stride = 1 << level, layout[level, 0], layout[level, 1]
                first = (fine + 1) // 2 if level == 1 else farthest // 2 + 1
                count = _crossings(ray, axis, size, first, farthest, stride, reach_m, taps, steps, none)
                on_line = False
                for step in range(count):
                    on_line |= steps[step, 0] == 0
                across = load_narrow(halves, 0) * size
                left, least = (col0 >> level) & ~1, np.inf if level == top else NO_TERRAIN
                for row in range(row0 >> level, (row1 >> level) + 1):
                    down = ((row & 1) - 0.5) * size
                    for col in range(left, (col1 >> level) + 1, NARROW):
                        here = origin + row * stride + col
                        eye = load_narrow(ground, here) + lift
                        eye = if_above(eye, floor_m, eye, floor_m)
                        best, inverse, slope = _inherit(
                            winners,
                            _place(level + 1, row >> 1, col >> 1, row0, col0),
                            eye,
                            across * nearer_col + down * nearer_row,
                            across * aside_col + down * aside_row,
                            least,
                        )
                        slope = slope * size
                        for step in range(count):
                            one = load_narrow(z, here + taps[step, 0])
                            rise = load_narrow(z, here + taps[step, 1]) - one
                            if on_line and steps[step, 0] == 0:
                                behind = one - load_narrow(z, here + 2 * taps[step, 0] - taps[step, 1])
                                rise = if_above(rise, -np.inf, rise, if_above(behind, -np.inf, behind, 0.0))
                            tangent = (one - eye + rise * steps[step, 0]) * steps[step, 1] - steps[step, 2]
                            slope = if_above(tangent, best, rise, slope)
                            inverse = if_above(tangent, best, steps[step, 1], inverse)
                            best = if_above(tangent, best, tangent, best)
                        at = _place(level, row, col, row0, col0)
                        store(winners, at, if_above(best, NO_TERRAIN, eye + best / inverse, np.nan))
                        store(winners, at + _SCRATCH, 1.0 / inverse)
                        store(winners, at + 2 * _SCRATCH, slope * (1 / size))

            origin, stride = layout[0, 0], layout[0, 1]
            last = int(_CLOSE_STEPS * abs(lean))
            close = _crossings(ray, 1 - axis, unit, unit, last, stride, reach_m, taps, steps, none)
            close = _crossings(ray, axis, unit, unit, closest, stride, reach_m, taps, steps, close)
            count = _crossings(ray, axis, unit, closest + 1, fine, stride, reach_m, taps, steps, close)
            near = _first_samples(ray, stride, reach_m, near_taps, near_steps)
            half = load(halves, 0)
            for run in range(begin, end):
                row, col = runs[run, 0], runs[run, 1]
                here, down = origin + row * stride + col, (row & 1) - 0.5
                target = (run * azimuths + azimuth) * LANES
                for lane in (0, LANES // 2, LANES - 1):  # the processor does not foresee so wide a stride
                    prefetch(tangents, target + lane)
                observer = load(ground, here) + lift
                observer = if_above(observer, floor_m, observer, floor_m)
                highest = _inherit(
                    winners,
                    _place(unit, row >> 1, col >> 1, row0, col0),
                    observer,
                    half * nearer_col + down * nearer_row,
                    half * aside_col + down * aside_row,
                    NO_TERRAIN if top else np.inf,
                )[0]
                for step in range(close):
                    a = load(z, here + taps[step, 0])
                    a = a - observer + (load(z, here + taps[step, 1]) - a) * steps[step, 0]
                    a = a * steps[step, 1] - steps[step, 2]
                    highest = if_above(a, highest, a, highest)
                # One operation less, for a rounding error that the distance makes small.
                for step in range(np.uint64(close), np.uint64(count)):
                    a = observer * steps[step, 1] + steps[step, 2]
                    a = load(z, here + taps[step, 0]) * steps[step, 3] - a
                    a = load(z, here + taps[step, 1]) * steps[step, 4] + a
                    highest = if_above(a, highest, a, highest)
                for step in range(near):
                    a = (observer - load(z, here + near_taps[step, 0])) * near_steps[step, 0]
                    a = a - near_steps[step, 4]
                    for corner in range(1, 4):
                        depth = observer - load(z, here + near_taps[step, corner])
                        a = depth * near_steps[step, corner] + a
                    highest = if_above(a, highest, a, highest)
                store(tangents, target, highest)
