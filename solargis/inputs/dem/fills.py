"""Values that fill the voids of a raster without being declared as nodata."""

from collections.abc import Callable

import numpy as np

from solargis._core.arrays import Flags, Singles

_SENTINELS = (-9999, -32768, -32767, 32767, 65535, -99999, 9999, 99999)
_LOWEST, _HIGHEST = -12_000, 100_000  # leaves room for heights in an undeclared unit, which get a warning
_LEAST_CLIFF_M = 15.0
_REAL_CLIFF_M = 150.0  # sea cliffs and flat roofs drop up to about this much from one cell to the next
_STEEPER = 6  # than the ground just behind it


def customary_voids(values: Singles, heights: Singles) -> Flags:
    """Mark stored `values` that are customary for nodata, and `heights` that no ground has."""
    low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    odd = (heights < _LOWEST) | (heights > _HIGHEST)
    for sentinel in (-999, *_SENTINELS):
        if sentinel in (low, high) or (low < sentinel < high and sentinel < -999):
            odd |= _stands_apart(values, sentinel)
    return odd


def _stands_apart(values: Singles, sentinel: float) -> Flags:
    """Mark a customary nodata value, unless real heights run right up to it, as a sea bed's do to -999."""
    marked = values == sentinel
    return marked & ~((np.abs(values - sentinel) < 100) & ~marked).any()


def cliff_to_fill(heights: Singles, inland: Callable[[], bool]) -> tuple[float, float] | None:
    """Return a constant height that the ground meets mostly in cliffs, and their usual size. [m]

    Seas, lakes and plains are constant too, but the ground runs down to them.
    """
    sample = heights[:: max(len(heights) // 24, 1), :: max(heights.shape[1] // 24, 1)]
    levels, counts = np.unique(sample[np.isfinite(sample)], return_counts=True)
    low, high = np.fmin.reduce(heights, axis=None), np.fmax.reduce(heights, axis=None)
    for level in dict.fromkeys([0.0, low, high, *levels[counts > max(sample.size / 20, 3)][:3]]):
        flat = heights == level
        if np.count_nonzero(flat) < (1 if level == 0 else 4):
            continue
        rim, behind = _shores(heights, flat)
        steps = np.abs(rim - level)
        if len(np.unique(rim)) < 3:  # a wall or a terrace of one height was drawn on purpose
            continue
        step, rise = float(np.median(steps)), float(np.median(np.abs(behind - rim)))
        if step > max(_LEAST_CLIFF_M, _STEEPER * rise) and (
            step > _REAL_CLIFF_M or level <= 0 and level == low and inland()
        ):
            return float(level), step
    return None


def _shores(heights: Singles, flat: Flags) -> tuple[Singles, Singles]:
    """Return the heights of the cells next to the flat ones, and of the cells behind those."""
    rims, behinds = [], []
    for ground, level in ((heights, flat), (heights.T, flat.T)):
        for way in (1, -1):
            z, on = ground[::way], level[::way]
            shore = on[:-2] & ~on[1:-1] & ~on[2:]
            rims.append(z[1:-1][shore])
            behinds.append(z[2:][shore])
    rim, behind = np.concatenate(rims), np.concatenate(behinds)
    known = np.isfinite(rim + behind)
    return rim[known], behind[known]
