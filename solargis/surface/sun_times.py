"""The first and last direct sun on a surface, and its days without any. Cloud plays no part.

The sun counts from the moment that its centre, lifted by refraction, clears the horizon and the surface's
own plane. Trees count as opaque.
"""

from datetime import UTC, datetime, time
from functools import lru_cache

import numpy as np

from solargis._core.arrays import Floats, Singles
from solargis.sky.samples import Intervals, solar_spans, sun_angles
from solargis.sky.sun import DAY_S
from solargis.sky.trail import Days, ranked
from solargis.surface.cells import Cells
from solargis.surface.crossings import first_and_last

_LEVEL = np.float32(1e-6)  # the tangent of the lowest horizon; `crossings` would sink one of 0
_OVERHEAD = np.float32(1e4)
_STEEP = 70.0  # degrees of tilt, from which a plane rises too abruptly for the sectors


def sun_times(
    cells: Cells,
    azimuths: Floats,
    normal: Singles,
    intervals: Intervals,
    longitude: float,
    *,
    plane: tuple[float, float] | None = None,
    papers: bool = False,
) -> dict[str, Singles]:
    """Return ``sunrise``, ``sunset`` and ``sunless-days`` as [interval, cell].

    The first two are decimal hours of the intervals' clock: the mean of the days that have sun, or NaN.

    Parameters
    ----------
    azimuths
        Of the cells' horizons, rising once round. [degrees]
    normal
        [3, cell] of the surface, which may not face downward.
    longitude
        Of the run, near the cells. [degrees]
    plane
        The tilt and azimuth, if all cells share them. [degrees]
    papers
        Whether the sun is the papers': Cooper's declination and no refraction.
    """
    assert normal.shape == (3, len(cells.active)) and cells.tangents.shape[1] == len(azimuths)
    tangents = np.fmin(np.fmax(cells.tangents, _LEVEL), _OVERHEAD)
    if plane and plane[0] > _STEEP:
        for edge in (plane[1] - 90, plane[1] + 90):
            tangents, azimuths = _with_ray(tangents, azimuths, edge)
    heading = np.array([np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths))], np.float32)
    ahead = (cells.longitude - longitude + 180) % 360 / 360 - 0.5
    days, windows = _days(intervals, longitude, papers)
    sums = np.zeros((len(cells.active), len(intervals), 3), np.float32)
    first_and_last(
        tangents,
        np.ascontiguousarray(normal, np.float32),
        True,
        cells.active,
        cells.latitude,
        float(not papers),
        heading,
        (ahead if intervals[0].zone else np.zeros_like(ahead)).astype(np.float32),
        *days,
        windows,
        sums,
    )
    first, last, sunny = sums.T
    lengths = np.array([[interval.days] for interval in intervals], np.float32)
    with np.errstate(invalid="ignore"):
        return {"sunrise": first / sunny, "sunset": last / sunny, "sunless-days": lengths - sunny}


@lru_cache(maxsize=8)
def _days(intervals: Intervals, longitude: float, papers: bool) -> tuple[Days, Singles]:
    """Return every day of the intervals and its window, as `first_and_last` takes them."""
    begin, end = np.concatenate([solar_spans(interval, longitude) for interval in intervals]).T
    middle = (begin + end) / 2
    declination, hour_angle = sun_angles(middle, longitude, papers)
    # Clocks change at night, so the offset at noon serves the whole day.
    noons_s = [
        datetime.combine(day, time(12), interval.zone or UTC).timestamp()
        for interval in intervals
        for day in interval.dates().tolist()
    ]
    reading = 12 + (np.concatenate([interval.spans()[:, 0] for interval in intervals]) - noons_s) * 24 / DAY_S
    windows = np.array([hour_angle / 360 + 0.5 - (middle - begin), np.minimum(end - begin, 1), reading])
    days = ranked(declination)
    interval = np.repeat(np.arange(len(intervals)), [round(interval.days) for interval in intervals])
    windows = np.ascontiguousarray(windows[:, days.interval], np.float32)
    return days._replace(interval=interval[days.interval]), windows


def _with_ray(tangents: Singles, azimuths: Floats, azimuth: float) -> tuple[Singles, Floats]:
    """Return horizons with one more azimuth, interpolated between its neighbours."""
    azimuth = (azimuth - azimuths[0]) % 360 + azimuths[0]
    after = int(np.searchsorted(azimuths, azimuth, side="right"))
    left, right = tangents[:, after - 1], tangents[:, after % len(azimuths)]
    share = (azimuth - azimuths[after - 1]) / (
        np.append(azimuths, azimuths[0] + 360)[after] - azimuths[after - 1]
    )
    ray = left + np.float32(share) * (right - left)
    return np.ascontiguousarray(np.insert(tangents, after, ray, axis=1)), np.insert(azimuths, after, azimuth)
