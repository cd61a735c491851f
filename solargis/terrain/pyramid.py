"""Coarser copies of the terrain, for the far part of the skyline."""

from typing import NamedTuple

import numpy as np

from solargis._core.arrays import Indices, Singles
from solargis._core.grid import Window
from solargis._core.jit import kernel


class Windows(NamedTuple):
    """A window of each of some levels, in one buffer, for kernels that check their bounds."""

    values: Singles
    layout: Indices  # [level, 5]: where it starts in `values`, and its `Window`; all 0 for a missing level

    @classmethod
    def of(cls, levels: dict[int, tuple[Window, Singles]]) -> Windows:
        layout, start = np.zeros((max(levels) + 1, 5), np.int64), 0
        for level, (window, array) in levels.items():
            assert array.shape == window.shape
            layout[level] = (start, *window)
            start += array.size
        return cls(np.concatenate([array.ravel() for _, array in levels.values()]), layout)

    def window(self, level: int) -> Window:
        return Window(*self.layout[level, 1:].tolist())

    def cut(self, level: int, array: Singles) -> Singles:
        """Return a level's part of an array that has a row for each of `values`."""
        start, _, _, height, width = self.layout[level]
        return array[start : start + height * width].reshape(height, width, *array.shape[1:])


@kernel
def halve(mean: Singles, highest: Singles) -> tuple[Singles, Singles]:
    """Return the mean and the highest point of each 2 x 2 cells of arrays with even sides.

    A cell is void only if all four are. A missing child is extrapolated where it can be, so that the
    edge of a slope keeps its plane.
    """
    rows, cols = mean.shape
    coarse_mean = np.empty((rows // 2, cols // 2), np.float32)
    coarse_highest = np.empty((rows // 2, cols // 2), np.float32)
    for row in range(0, rows, 2):
        for col in range(0, cols, 2):
            total = (mean[row, col] + mean[row, col + 1]) + (mean[row + 1, col] + mean[row + 1, col + 1])
            top = np.float32(-np.inf)
            for child in range(4):
                value = highest[row + child // 2, col + child % 2]
                top = value if value > top else top
            if top == -np.inf:
                top = np.float32(np.nan)
            elif np.isnan(total):
                total, known = np.float32(0), 0
                for child in range(4):
                    r, c = row + child // 2, col + child % 2
                    value = mean[r, c]
                    for way in range(1, 4):  # through the sibling beside, above or below, and opposite
                        down, right = (way // 2) * (1 - child // 2 * 2), (way % 2) * (1 - child % 2 * 2)
                        if np.isnan(value) and 0 <= r + 2 * down < rows and 0 <= c + 2 * right < cols:
                            value = np.float32(
                                2 * mean[r + down, c + right] - mean[r + 2 * down, c + 2 * right]
                            )
                    if not np.isnan(value):
                        total += value
                        known += 1
                total *= np.float32(4 / known)
            coarse_mean[row // 2, col // 2] = total / 4
            coarse_highest[row // 2, col // 2] = top
    return coarse_mean, coarse_highest


@kernel
def surface(mean: Singles, highest: Singles, level: int) -> Singles:
    """Return the height that each coarse cell shows to a ray; the arrays carry a margin of one cell.

    That is its mean, plus how far its highest point exceeds that of a plane with its slope.
    So a plane stays exact, and a ridge keeps most of its crest.
    """
    rows, cols = mean.shape[0] - 2, mean.shape[1] - 2
    heights = np.empty((rows, cols), np.float32)
    corner = np.float32((1 - 0.5**level) / 2)  # from a coarse centre to its outermost fine centre
    half, zero = np.float32(0.5), np.float32(0)
    for row in range(rows):
        above, middle, below, tops = mean[row, 1:], mean[row + 1], mean[row + 2, 1:], highest[row + 1, 1:]
        for col in range(cols):
            centre = middle[col + 1]
            slopes = zero
            for before, after in ((middle[col], middle[col + 2]), (above[col], below[col])):
                slope = (after - before) * half
                slope = after - centre if np.isnan(slope) else slope
                slope = centre - before if np.isnan(slope) else slope
                slopes += zero if np.isnan(slope) else abs(slope)
            crest = max(zero, tops[col] - centre - slopes * corner)
            heights[row, col] = min(centre + crest, tops[col])
    return heights
