"""Clear-sky light on a slope: Allen, Trezza and Tasumi (2006), as used by Bortsov and Potovskaya (2013)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solargis._core.arrays import Floats
from solargis.sky.models import allen_indices
from solargis.sky.sun import cooper_declination, extraterrestrial, sun_direction
from solargis.surface.orientation import normal_of
from solargis.surface.plane import Extraterrestrial, extraterrestrial_daily


class Light(NamedTuple):
    """Light on a surface by its origin, in the unit that the function states."""

    beam: Floats
    diffuse: Floats
    reflected: Floats

    @property
    def total(self) -> Floats:
        return self.beam + self.diffuse + self.reflected


def allen_instant(
    lat: float,
    day: ArrayLike,
    hour_angle: ArrayLike,
    tilt: ArrayLike = 0,
    azimuth: ArrayLike = 180,
    *,
    pressure_kpa: float = 101.3,
    vapour_kpa: ArrayLike = 1.2,
    turbidity: ArrayLike = 1.0,
    albedo: ArrayLike = 0.2,
) -> Light:
    """Return Allen's clear-sky irradiance on a plane under an open horizon; 0 at night. [W/m²]

    `turbidity` runs from 1 for clean air to 0.5 for very turbid air.
    """
    sun = sun_direction(lat, cooper_declination(day), hour_angle, refraction=False)
    up = np.maximum(sun[..., 2], 0)
    extra = extraterrestrial(day, papers=True) * (up > 0)
    cosine = np.maximum((sun * normal_of(tilt, azimuth)).sum(axis=-1), 0)
    plane, level = Extraterrestrial(extra * cosine, up), Extraterrestrial(extra * up, up)
    return _through_the_air(plane, level, tilt, (pressure_kpa, vapour_kpa, turbidity), albedo)


def allen_daily(
    lat: float,
    day: ArrayLike,
    tilt: ArrayLike = 0,
    azimuth: ArrayLike = 180,
    *,
    pressure_kpa: float = 101.3,
    vapour_kpa: ArrayLike = 1.2,
    turbidity: ArrayLike = 1.0,
    albedo: ArrayLike = 0.2,
) -> Light:
    """Return Allen's closed form for a clear day's sum on a plane under an open horizon. [MJ/m²]

    It takes the air at one weighted sun height, so it is some per cent off the sum of `allen_instant`.
    """
    plane, level = extraterrestrial_daily(lat, day, tilt, azimuth), extraterrestrial_daily(lat, day)
    return _through_the_air(plane, level, tilt, (pressure_kpa, vapour_kpa, turbidity), albedo)


def _through_the_air(
    plane: Extraterrestrial,
    level: Extraterrestrial,
    tilt: ArrayLike,
    air: tuple[float, ArrayLike, ArrayLike],
    albedo: ArrayLike,
) -> Light:
    beam = allen_indices(plane.sin_elevation, *air)[0] * plane.irradiation
    kb, kd = allen_indices(level.sin_elevation, *air)
    beta = np.radians(tilt)
    view = 0.75 + 0.25 * np.cos(beta) - 0.5 * beta / np.pi
    brightening = 1 + np.sqrt(kb / (kb + kd)) * np.sin(beta / 2) ** 3
    diffuse = kd * ((1 - kb) * brightening * view * level.irradiation + beam)
    return Light(beam, diffuse, np.asarray(albedo) * (1 - view) * (kb + kd) * level.irradiation)
