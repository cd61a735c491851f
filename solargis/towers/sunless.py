"""The days on which the sun never clears a horizon."""

import numpy as np

from solargis._core.arrays import Floats
from solargis._core.period import Period
from solargis.sky.sun import DAY_S, angles, direction, ephemeris, sun_direction

FINE_AZIMUTHS = np.arange(0, 360, 0.25)  # close enough to find the sun in a notch


def sunless_days(tangents: Floats, azimuths: Floats, latitude: Floats, year: Period) -> Floats:
    """Return the longest run of days without direct sun at some points; it may cross New Year.

    A day's path is a circle of one declination, so it enters the open sky if its declination lies between
    the least and the greatest that the sky holds. Those are on the horizon, or at a pole.

    Parameters
    ----------
    tangents : ndarray, shape (point, azimuth)
        Of the horizon's elevation; NaN gives NaN. [unitless]
    azimuths : ndarray, shape (azimuth,)
        Clockwise from true north. [degrees]
    latitude : ndarray, shape (point,)
        [degrees]
    year : Period
        Twelve whole months.
    """
    true = np.linspace(-0.8, 90, 2000)
    apparent = angles(sun_direction(90, true, 0))[0]  # at the pole, the declination is the elevation
    horizon = np.degrees(np.arctan(np.maximum(tangents, 0)))
    edge = direction(np.interp(horizon, apparent, true), azimuths)
    phi = np.radians(latitude)[:, None]
    declination = np.degrees(np.arcsin((edge[..., 1] * np.cos(phi) + edge[..., 2] * np.sin(phi)).clip(-1, 1)))
    north, south = (np.argmax(way * np.cos(np.radians(azimuths))) for way in (1, -1))
    highest = np.where(horizon[:, north] < latitude, 90, declination.max(axis=1))
    lowest = np.where(horizon[:, south] < -latitude, -90, declination.min(axis=1))
    of_day = ephemeris((year.dates().astype(np.int64) + 0.5) * DAY_S)[0]
    runs = np.full(len(tangents), np.nan)
    for point in np.flatnonzero(np.isfinite(tangents[:, 0])):
        sunny = np.flatnonzero((lowest[point] < of_day) & (of_day < highest[point]))
        runs[point] = np.diff(sunny, append=sunny[0] + len(of_day)).max() - 1 if len(sunny) else len(of_day)
    return runs
