"""The best orientation by trial alone, for light that is not linear in the normal. It takes some 50 trials.

Orientations are points of a disc: tilt is the radius and azimuth the direction, so that flat is an ordinary
point. A coarse search comes first, because a skyline can make several maxima.
"""

from collections.abc import Callable

import numpy as np

from solargis._core.arrays import Flags, Floats, Singles
from solargis._core.jit import kernel
from solargis.surface.exposure import Exposure

Merit = Callable[[Singles, Flags], Singles]  # from normals and the cells that count to [interval, cell]

_STARTS = np.array(
    [(0.0, 0.0)]
    + [
        (tilt * np.sin(turn), tilt * np.cos(turn))
        for tilt, count in ((28, 6), (56, 10), (84, 12))
        for turn in np.arange(count) * 2 * np.pi / count
    ]
)
_STENCIL = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1)])
_RADII = (12.0, 6.0, 2.0)  # degrees
_NEARBY = (6.0,)  # one step reaches over twice its radius
_APART = 35.0  # degrees; a start this far from the first maximum may lead to another
_RIVAL = 0.9  # and is tried if it has this share of that maximum
_TIE_BREAK = 1e-4  # in polar night every orientation ties; then the other months decide


def probed_normals(exposure: Exposure) -> Singles:
    """Return the normals [3, cell], at most upright, that maximise the worst interval's mean day."""
    active = exposure.cells.active
    light = _mean_days(exposure, lambda normal, which: exposure.evaluate(normal, active=which)["global"])
    scores = np.array(
        [light(np.repeat(start[:, None], len(active), 1), active).min(axis=0) for start in _STARTS]
    )
    points, best = _climb(light, _STARTS[scores.argmax(axis=0)].T, active, _RADII)
    scores[np.hypot(*(_STARTS.T[:, :, None] - points[:, None])) < _APART] = -1
    rivals = active & (scores.max(axis=0) > _RIVAL * best)
    if rivals.any():
        others, score = _climb(light, _STARTS[scores.argmax(axis=0)].T, rivals, _RADII)
        points = np.where(rivals & (score > best), others, points)
    return _normals(points)


def refined_normals(exposure: Exposure, normal: Singles, merit: Merit) -> Singles:
    """Return the normals [3, cell] that maximise another `merit`, whose peak lies near `normal`."""
    tilt = np.degrees(np.arccos(np.clip(normal[2].astype(float), -1, 1)))
    points = normal[:2] * tilt / np.maximum(np.hypot(*normal[:2]), 1e-9)
    return _normals(_climb(_mean_days(exposure, merit), points, exposure.cells.active, _NEARBY)[0])


def _mean_days(exposure: Exposure, merit: Merit) -> Callable[[Floats, Flags], Singles]:
    """Return the function that gives [interval, cell] for points of the disc."""
    days = np.array([interval.days for interval in exposure.tables.intervals], np.float32)[:, None]

    def at(points: Floats, which: Flags) -> Singles:
        values = merit(_normals(points), which) / days
        return values + np.float32(_TIE_BREAK) * values.mean(axis=0)

    return at


def _climb(
    light: Callable[[Floats, Flags], Singles], points: Floats, which: Flags, radii: tuple[float, ...]
) -> tuple[Floats, Singles]:
    """Take a step for each radius toward the peak of the worst interval; return the points and its value."""
    values = light(points, which)
    for radius in radii:
        around = np.stack([light(points + radius * step[:, None], which) for step in _STENCIL])
        trial = _peak_of_models(values, around, np.ascontiguousarray(points), radius, which)
        found = light(trial, which)
        better = found.min(axis=0) > values.min(axis=0)
        points, values = np.where(better, trial, points), np.where(better, found, values)
    return points, values.min(axis=0)


def _normals(points: Floats) -> Singles:
    east, north = np.radians(points).astype(np.float32)
    tilt = np.hypot(east, north)
    scale = np.sinc(tilt / np.float32(np.pi))
    return np.stack([east * scale, north * scale, np.cos(tilt)])


@kernel
def _peak_of_models(centre: Singles, around: Singles, points: Floats, radius: float, active: Flags) -> Floats:
    """Fit a quadratic to each interval on the stencil, and return where the lowest of them peaks."""
    peaks = np.empty((2, len(active)))
    intervals = len(centre)
    model = np.empty((intervals, 6))
    for cell in range(len(active)):
        x0, y0 = points[0, cell], points[1, cell]
        peaks[0, cell], peaks[1, cell] = x0, y0
        if not active[cell]:
            continue
        count = 0
        lowest = centre[0, cell]
        for interval in range(intervals):
            lowest = min(lowest, centre[interval, cell])
        for interval in range(intervals):
            f = centre[interval, cell]
            if f > 2 * lowest + 1e-9:  # too bright to become the worst nearby
                continue
            right, left = around[0, interval, cell], around[1, interval, cell]
            top, bottom = around[2, interval, cell], around[3, interval, cell]
            model[count, 0], model[count, 1], model[count, 2] = f, (right - left) / 2, (top - bottom) / 2
            model[count, 3], model[count, 4] = (right + left) / 2 - f, (top + bottom) / 2 - f
            model[count, 5] = around[4, interval, cell] - right - top + f
            count += 1
        best, best_x, best_y, step = lowest, 0.0, 0.0, 0.5
        for _ in range(4):
            middle_x, middle_y = best_x, best_y
            for i in range(-3, 4):
                for j in range(-3, 4):
                    x, y = x0 + (middle_x + i * step) * radius, y0 + (middle_y + j * step) * radius
                    shrink = min(1.0, 90 / max(np.sqrt(x * x + y * y), 1e-9))
                    x, y = (x * shrink - x0) / radius, (y * shrink - y0) / radius
                    worst = np.inf
                    for k in range(count):
                        value = model[k, 0] + x * (model[k, 1] + x * model[k, 3] + y * model[k, 5])
                        worst = min(worst, value + y * (model[k, 2] + y * model[k, 4]))
                    if worst > best:
                        best, best_x, best_y = worst, x, y  # type: ignore[assignment]
            step /= 2.5
        peaks[0, cell], peaks[1, cell] = x0 + best_x * radius, y0 + best_y * radius
    return peaks
