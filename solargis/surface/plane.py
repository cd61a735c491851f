"""Closed forms for a plane under an open horizon, with the sun of the papers: one declination a day.

Angles are in degrees, azimuths clockwise from north, and hour angles negative before solar noon.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solargis._core.arrays import Floats
from solargis.sky.mean_day import sunset_angle
from solargis.sky.sun import DAY_S, cooper_declination, extraterrestrial

_SHORTEST = 1e-9  # radians; a shorter spell is rounding error


class Extraterrestrial(NamedTuple):
    """A day's light above the atmosphere in MJ/m², and the sine of the sun's elevation weighted by it."""

    irradiation: Floats
    sin_elevation: Floats


def _incidence(lat: float, day: ArrayLike, tilt: ArrayLike, azimuth: ArrayLike) -> tuple[Floats, ...]:
    """Return a, b and c of cos(incidence) = -a + b cos(hour angle) + c sin(hour angle)."""
    phi, delta = np.radians(lat), np.radians(cooper_declination(day))
    beta, gamma = np.radians(tilt), np.radians(np.subtract(azimuth, 180))
    a = np.sin(delta) * (np.cos(phi) * np.sin(beta) * np.cos(gamma) - np.sin(phi) * np.cos(beta))
    b = np.cos(delta) * (np.cos(phi) * np.cos(beta) + np.sin(phi) * np.sin(beta) * np.cos(gamma))
    return a, b, np.cos(delta) * np.sin(beta) * np.sin(gamma)


def _spells(lat: float, day: ArrayLike, tilt: ArrayLike, azimuth: ArrayLike) -> tuple[Floats, Floats]:
    """Return the first and last hour angles [3, ...] of the sunlit spells in radians; some are empty."""
    a, b, c = _incidence(lat, day, tilt, azimuth)
    sunset = np.radians(sunset_angle(lat, cooper_declination(day)))
    half = np.arccos(np.clip(a / np.maximum(np.hypot(b, c), 1e-300), -1, 1))
    # The plane's own day is centred anywhere, so it can reach into ours from the day before or after.
    middle = np.add.outer(2 * np.pi * np.arange(-1, 2), np.where(half < np.pi, np.arctan2(c, b), 0))
    first = np.maximum(-sunset, middle - half)
    return first, np.maximum(first, np.minimum(sunset, middle + half))


def sunlit_intervals(
    lat: float, day: int, tilt: float = 0, azimuth: float = 180
) -> list[tuple[float, float]]:
    """Return the hour angles of sunrise and sunset on a plane on a day of the year. [degrees]

    There are two spells on a steep poleward slope in summer, and none in permanent shade. In polar day a
    spell across midnight appears as two.
    """
    first, last = _spells(lat, day, tilt, azimuth)
    return [(begin, end) for begin, end in np.degrees([first, last]).T[last - first > _SHORTEST].tolist()]


def extraterrestrial_daily(
    lat: float, day: ArrayLike, tilt: ArrayLike = 0, azimuth: ArrayLike = 180
) -> Extraterrestrial:
    """Return a day's sum on a plane above the atmosphere (Allen, Trezza and Tasumi 2006). [MJ/m²]"""
    a, b, c = _incidence(lat, day, tilt, azimuth)
    phi, delta = np.radians(lat), np.radians(cooper_declination(day))
    g, h = np.sin(delta) * np.sin(phi), np.cos(delta) * np.cos(phi)
    ends = np.array(_spells(lat, day, tilt, azimuth))
    f1, f2, f3, f4, f5 = (
        (f[1] - f[0]).sum(axis=0)
        for f in (np.sin(ends), np.cos(ends), ends, np.sin(2 * ends), np.sin(ends) ** 2)
    )
    plain = np.maximum(b * f1 - c * f2 - a * f3, 0)
    weighted = (b * g - a * h) * f1 - c * g * f2 + (b * h / 2 - a * g) * f3 + b * h * f4 / 4 + c * h * f5 / 2
    return Extraterrestrial(
        extraterrestrial(day, papers=True) * DAY_S / (2 * np.pi) * plain * 1e-6,
        np.clip(weighted / np.maximum(plain, 1e-12), 0, 1) * (plain > 1e-12),
    )
