"""The exact horizon of single points: of the terrain, and of the trees on it.

Terrain is the bilinear surface through the cells' centres, from one cell away. It bends only on the lines
between centres, so a ray is sampled where it crosses those. Trees are columns, which show their tops where
a ray enters them. Each level of a pyramid serves to `span` of its own cells.
"""

import numpy as np

from solargis._core.arrays import Floats, Indices, Singles
from solargis._core.jit import kernel
from solargis.terrain.pyramid import Windows, halve
from solargis.terrain.skyline import EARTH_RADIUS_M, NO_TERRAIN

OVERHEAD = 1e4  # the tangent of the horizon beneath a crown
LOWEST_CROWN_M = 2.0  # lower growth shades from the side, but no point is beneath it
STRETCH = 16  # cells of a ray that are passed over together, if nothing near them is high enough
MARGIN = 2 * STRETCH  # cells that a window needs beyond `span`
_CLOSE_CELLS, _CLOSE_STEP = 8, 0.25  # so near, the surface's bulge between the lines counts too
_CREST_STEPS = 6  # and so it does within a cell of the crest, which is searched in so many steps
_INSIDE_M = 1e-3  # how far into a column or a wood it is sampled
_NEAREST_TREE_M = 0.5  # a panel has this much room around it
_HAIR = 1e-4
_DROP = 1 / (2 * EARTH_RADIUS_M)

Axis = tuple[float, float, float]  # a ray's column or row at its start, and its change per metre and metre²
Ray = tuple[Axis, Axis]
Level = tuple[int, int, int, int, int, float]  # a row of a `Windows` layout, and its cells per fine cell
# A raster as a point sees it: the values and layout of its `Windows`, the span of a level in cells, the
# point's column and row, and its `skyline.rays` [azimuth, 5].
Seen = tuple[Singles, Indices, int, Floats, Floats]
# Each ray's heading, and the segments within a radius of which no tree stands. [m east and north]
Clearing = tuple[Floats, Floats, float]


def ceilings(terrain: Windows) -> Windows:
    """Return the highest point within a stretch of each square of `STRETCH` cells; windows are whole ones."""
    levels = {}
    for level in range(len(terrain.layout)):
        highest = terrain.cut(level, terrain.values)
        for _ in range(STRETCH.bit_length() - 1):
            highest = halve(highest, highest)[1]
        for _ in range(2):
            wide = np.pad(highest, [(1, 1), (0, 0)], constant_values=np.nan)
            highest = np.fmax(np.fmax(wide[:-2], wide[2:]), highest).T
        levels[level] = (terrain.window(level).coarser(STRETCH), highest)
    return Windows.of(levels)


@kernel
def _ray(place: Floats, rays: Floats, index: int) -> Ray:
    # Tuples, here and below: numba would count references to an array at every call.
    return (place[0], rays[index, 0], rays[index, 2]), (place[1], rays[index, 1], rays[index, 3])


@kernel
def _level(layout: Indices, level: int) -> Level:
    return (
        layout[level, 0],
        layout[level, 1],
        layout[level, 2],
        layout[level, 3],
        layout[level, 4],
        0.5**level,
    )


@kernel
def _at(axis: Axis, metres: float) -> float:
    """Return the column or the row that a ray has reached, in fine cells."""
    return axis[0] + (axis[1] + axis[2] * metres) * metres


@kernel
def _cell(level: Level, col: float, row: float) -> int:
    """Return where a level's window keeps the cell that holds a place, in its own cells; or -1."""
    start, top, left, height, width, _ = level
    col, row = np.floor(col) - left, np.floor(row) - top
    return start + int(row) * width + int(col) if 0 <= col < width - 1 and 0 <= row < height - 1 else -1


@kernel
def _ground(z: Singles, level: Level, ray: Ray, metres: float) -> float:
    """Return the height of a level's surface some way along a ray, less the Earth's drop; or NaN."""
    # A hair further, so that a place on a line of centres does not round to the cell before it.
    col, row = _at(ray[0], metres) * level[5] - (0.5 - _HAIR), _at(ray[1], metres) * level[5] - (0.5 - _HAIR)
    cell = _cell(level, col, row)
    right, down = col - np.floor(col) - _HAIR, row - np.floor(row) - _HAIR
    # A corner of no weight must not bring in a void.
    here, beside = np.uint64(max(cell, 0)), np.uint64(right > _HAIR)
    below = here + np.uint64(level[4] * (down > _HAIR))
    upper = z[here] + (np.float64(z[here + beside]) - z[here]) * right
    lower = z[below] + (np.float64(z[below + beside]) - z[below]) * right
    return upper + (lower - upper) * down - (metres * metres * _DROP if cell >= 0 else np.nan)


@kernel
def _lines(axis: Axis, size: int, phase: float, begin: float, end: float) -> tuple[float, float, int]:
    """Return where a ray crosses a level's columns or rows between two distances: first, step and number.

    Lines lie a `phase` into each cell: 0.5 for centres, 0 for edges. The ray is taken as straight.
    """
    start, stop = _at(axis, begin) / size - phase, _at(axis, end) / size - phase
    start, stop = (start, stop) if stop > start else (-start, -stop)
    if not _HAIR < stop - start < 2 * STRETCH:  # along the lines, or off the CRS's domain
        return 0.0, 0.0, 0
    first, step = np.ceil(start - _HAIR), (end - begin) / (stop - start)
    return max(begin + (first - start) * step, begin), step, int(np.floor(stop) - first) + 1


@kernel
def _straightened(axis: Axis, metres: float, begin: float, end: float) -> float:
    """Correct a crossing of `_lines` for the ray's bend, or it could miss the DEM's last line."""
    return min(max(metres + axis[2] / axis[1] * (metres - begin) * (end - metres), begin), end)


@kernel
def trace_terrain(
    terrain: Seen, tops: Singles, top_layout: Indices, highest_m: float, eye_m: float, reach_m: float
) -> Floats:
    """Return the tangent of a point's horizon along each of its rays. `tops` are the `ceilings`."""
    z, layout, span, place, rays = terrain
    tangents, finest = np.full(len(rays), NO_TERRAIN), _level(layout, np.int64(0))
    crest, crest_level = np.nan, finest
    for index in range(len(rays)):
        ray, best, nearest = _ray(place, rays, index), NO_TERRAIN, rays[index, 4]
        cell_m = 1 / max(abs(ray[0][1]), abs(ray[1][1]))
        # The last ray's crest is nearly this one's, and lets most stretches be passed over.
        least = (_ground(z, crest_level, ray, crest) - eye_m) / crest - _HAIR
        least = least if least > best else best
        for step in range(int((_CLOSE_CELLS - 1) / _CLOSE_STEP) + 1):
            metres = nearest * (1 + step * _CLOSE_STEP)
            rise = _ground(z, finest, ray, metres) - eye_m
            if rise > best * metres and metres <= reach_m:
                best, crest, crest_level = rise / metres, metres, finest
        begin, at = nearest, 0
        while begin < reach_m and at < len(layout):
            least = max(best, least)
            if least > 0 and highest_m - eye_m < least * begin:
                break
            size, level = 1 << at, _level(layout, at)
            end = min(begin + STRETCH * size * cell_m, span * size * cell_m, reach_m)
            middle, scale = (begin + end) / 2, level[5] / STRETCH
            square = _cell(_level(top_layout, at), _at(ray[0], middle) * scale, _at(ray[1], middle) * scale)
            rise = (tops[square] if square >= 0 else np.nan) - eye_m - begin * begin * _DROP
            if rise > least * (begin if least > 0 else end):
                for axis in ray:
                    first, stride, count = _lines(axis, size, 0.5, begin, end)
                    # One more sample at the end of the reach, where a slope may still rise.
                    for step in range(count + (end == reach_m)):
                        metres = end
                        if step < count:
                            metres = _straightened(axis, first + step * stride, begin, end)
                        rise = _ground(z, level, ray, metres) - eye_m
                        if rise > best * metres:
                            best, crest, crest_level = rise / metres, metres, level
            begin, at = end, at + (end >= span * size * cell_m)
        around = crest
        for step in range(-_CREST_STEPS, _CREST_STEPS + 1):
            metres = around + step * cell_m / crest_level[5] / _CREST_STEPS
            rise = _ground(z, crest_level, ray, metres) - eye_m
            if rise > best * metres and nearest <= metres <= reach_m:
                best, crest = rise / metres, metres
        tangents[index] = max(best, least)
    return tangents


@kernel
def _cleared(east: float, north: float, segments: Floats, radius_m: float, out: Floats) -> int:
    """List the [enter, leave] distances at which a heading is within a radius of segments [n, 2 ends, 2]."""
    count = 0
    for segment in segments:
        # In axes along and across the ray.
        ax, ay = segment[0, 0] * east + segment[0, 1] * north, segment[0, 0] * north - segment[0, 1] * east
        bx, by = segment[1, 0] * east + segment[1, 1] * north, segment[1, 0] * north - segment[1, 1] * east
        if min(ay, by) > radius_m or max(ay, by) < -radius_m or max(ax, bx) < -radius_m:
            continue
        enter, leave = np.inf, -np.inf
        for x, y in ((ax, ay), (bx, by)):  # the round ends
            if abs(y) <= radius_m:
                half = np.sqrt(radius_m * radius_m - y * y)
                enter, leave = min(enter, x - half), max(leave, x + half)
        length = np.hypot(bx - ax, by - ay)
        for side in (-radius_m / length, radius_m / length):  # the straight sides; NaN for a point
            share = (ay + side * (bx - ax)) / (ay - by)
            if 0 <= share <= 1:
                x = ax - side * (by - ay) + share * (bx - ax)
                enter, leave = min(enter, x), max(leave, x)
        if leave > 0:
            out[count, 0], out[count, 1] = enter, leave
            count += 1
    return count


@kernel
def trace_trees(
    terrain: Seen,
    canopy: Seen,
    clearing: Clearing,
    tallest_m: float,
    eye_m: float,
    reach_m: float,
    bare: Floats,
) -> Floats:
    """Return `bare`, the tangents of the terrain's horizon, raised by trees that stand on their own grid."""
    z, layout, span, place, rays = terrain
    trees, tree_layout, tree_span, tree_place, tree_rays = canopy
    headings, segments, radius_m = clearing
    tangents, gaps = bare.copy(), np.empty((len(segments), 2))
    samples = np.empty(len(segments) + 4 * STRETCH + 4)
    for index in range(len(rays)):
        ray, tree_ray, best = _ray(place, rays, index), _ray(tree_place, tree_rays, index), bare[index]
        cell_m = 1 / max(abs(ray[0][1]), abs(ray[1][1]))
        tree_cell_m = 1 / max(abs(tree_ray[0][1]), abs(tree_ray[1][1]))
        gap_count = _cleared(headings[index, 0], headings[index, 1], segments, radius_m, gaps)
        begin, at, ground_at = _NEAREST_TREE_M, 0, 0
        while begin < reach_m and at < len(tree_layout):
            # From here on the ground is below its own horizon, which bounds what a tree can add.
            spare = best - bare[index] if begin > rays[index, 4] else 0.0
            if tallest_m < spare * begin:
                break
            size, level = 1 << at, _level(tree_layout, at)
            end = min(begin + STRETCH * size * tree_cell_m, tree_span * size * tree_cell_m, reach_m)
            while begin > span * cell_m * (1 << ground_at) and ground_at < len(layout) - 1:
                ground_at += 1
            ground, samples[0], count = _level(layout, ground_at), begin, 1
            for axis in tree_ray:
                first, stride, lines = _lines(axis, size, 0.0, begin, end)
                for step in range(lines):
                    samples[count] = _straightened(axis, first + step * stride, begin, end)
                    count += 1
            for gap in range(gap_count):
                if begin < gaps[gap, 1] <= end:
                    samples[count] = gaps[gap, 1]
                    count += 1
            for sample in range(count):
                metres = samples[sample] + _INSIDE_M
                here = _cell(level, _at(tree_ray[0], metres) * level[5], _at(tree_ray[1], metres) * level[5])
                if here < 0 or not trees[here] > spare * metres:
                    continue
                rise = _ground(z, ground, ray, metres) + trees[here] - eye_m
                if rise > best * metres:
                    standing = True
                    for gap in range(gap_count):
                        standing &= not gaps[gap, 0] <= metres <= gaps[gap, 1]
                    best = rise / metres if standing else best
            begin, at = end, at + (end >= tree_span * size * tree_cell_m)
        tangents[index] = best
    return tangents
