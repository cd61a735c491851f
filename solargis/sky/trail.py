"""The sky table of single days: each day's light, summed along the sun's trail from midnight.

`values[step, day]` is all the light before that step of hour angle, so the light between two crossings of
the skyline is the difference of two entries. Days stand in order of declination, since a stretch of skyline
then crosses the trails of neighbours.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solargis._core.arrays import Floats, Indices, Singles
from solargis._core.jit import kernel
from solargis.sky.samples import Intervals, Samples, solar_days, sun_angles
from solargis.sky.table import ENTRY, SkyTable

LIGHT_STEPS = 180  # of 8 minutes: light changes so slowly that a straight line between steps serves
FINE_STEPS = 720  # sunshine starts and stops at once, and so does a part of the day
_RANKS = 8192  # steps of the sine of the declination, from -1 to 1


class Days(NamedTuple):
    """Single days in order of rising declination."""

    interval: Indices  # which interval each is
    sine: Singles  # of the declination at noon
    below: np.ndarray  # for each of even steps of that sine from -1 to 1: how many days lie below it


@lru_cache(maxsize=32)
def ranked_days(intervals: Intervals, longitude: float, papers: bool) -> Days:
    noons = np.array([np.mean(solar_days(day, longitude)) for day in intervals])
    return ranked(sun_angles(noons, longitude, papers)[0])


def ranked(declination: Floats) -> Days:
    """Return days of these declinations in order. [degrees]"""
    sine = np.sin(np.radians(declination))
    order = np.argsort(sine, kind="stable")
    below = np.searchsorted(sine[order], (np.arange(_RANKS + 1) + 0.5) * 2 / _RANKS - 1)
    return Days(order, sine[order].astype(np.float32), below.astype(np.uint32))


def build_trails(days: Days, path: Samples, values: Floats, steps: int) -> SkyTable:
    """Sum the `values` [moment, 1 or 3] of a path into so many steps a day."""
    table = np.zeros((steps + 1, len(days.sine), ENTRY), np.float32)
    if len(path.time) > 1:
        # Moments are evenly spaced, but for nights and gaps, and each stands for the time around it.
        spacing = min(float(np.median(np.abs(np.diff(path.hour_angle[:2000])))), 5.0)
        rank = np.argsort(days.interval)[path.interval]
        start = (path.hour_angle - spacing / 2 + 180) * (steps / 360) + steps
        _spread(table, start, max(spacing * steps / 360, 1e-3), rank, np.ascontiguousarray(values))
    return SkyTable(table, np.zeros((len(days.sine), 1), np.int32))


@kernel
def _spread(table: Singles, start: Floats, width: float, day: Indices, values: Floats) -> None:
    """Share each value among the steps from `start`, which is positive, over `width`; then sum the steps."""
    steps = len(table) - 1
    for moment in range(len(start)):
        begin, end = start[moment], start[moment] + width
        for step in range(int(begin), int(end) + 1):
            share, row = (min(end, step + 1) - max(begin, step)) / width, step % steps + 1
            for part in range(values.shape[1]):
                table[row, day[moment], part] += share * values[moment, part]
    rows = table.reshape(steps + 1, -1)
    for step in range(steps):
        for at in range(rows.shape[1]):
            rows[step + 1, at] += rows[step, at]
