"""Where the sun is. Directions are unit vectors (east, north, up) along the last axis."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from solargis._core.arrays import Floats
from solargis.sky.pvlib_parts import spa, spencer

FloatOrArray = float | Floats

DAY_S = 86400.0
_BLOCK_DAYS = 366
_DELTA_T_S = 67.0  # terrestrial minus universal time; pvlib's default


def ephemeris(unix_s: ArrayLike) -> tuple[Floats, Floats]:
    """Return the declination and the equation of time, both in degrees, at times in seconds since 1970 UTC.

    NREL's SPA (Reda and Andreas 2004) at each midnight, interpolated; within 0.002 degrees of SPA itself.
    """
    days = np.atleast_1d(np.asarray(unix_s, float)) / DAY_S
    if not days.size:
        return days, days
    blocks = np.unique(days // _BLOCK_DAYS).tolist()
    nodes, declination, equation = np.concatenate([_midnights(block) for block in blocks], axis=1)
    return np.interp(days, nodes, declination), np.interp(days, nodes, equation)


@lru_cache(maxsize=1024)
def _midnights(block: float) -> Floats:
    """Return the days of a block, with the declination and the equation of time at their midnights."""
    days = block * _BLOCK_DAYS + np.arange(_BLOCK_DAYS + 1)
    sidereal, ascension, declination = spa.solar_position(
        days * DAY_S, 0, 0, 0, 0, 0, _DELTA_T_S, 0, sst=True
    )
    equation = (sidereal - ascension) % 360 - 180  # the hour angle at Greenwich midnight, less -180
    return np.array([days, declination, equation])


def cooper_declination(day_of_year: ArrayLike) -> Floats:
    """Return the declination that the papers use (Cooper 1969), up to 1.4 degrees off. [degrees]"""
    return 23.45 * np.sin(2 * np.pi * (284 + np.asarray(day_of_year, float)) / 365)


def extraterrestrial(day_of_year: ArrayLike, *, papers: bool = False) -> Floats:
    """Return the normal irradiance above the atmosphere: pvlib's default, or the papers' form. [W/m²]"""
    days = np.asarray(day_of_year, float)
    return np.asarray(
        1367 * (1 + 0.033 * np.cos(2 * np.pi * days / 365)) if papers else 1366.1 * spencer(days)
    )


def sun_direction(
    latitude: ArrayLike, declination: ArrayLike, hour_angle: ArrayLike, *, refraction: bool = True
) -> Floats:
    """Return the direction of the sun from angles in degrees; the hour angle is negative before noon.

    Refraction is SPA's, for 1013.25 hPa and 12 °C.
    """
    phi, delta, omega = np.radians(latitude), np.radians(declination), np.radians(hour_angle)
    sin_delta, cos_delta = np.sin(delta), np.cos(delta)
    meridian = cos_delta * np.cos(omega)
    east = -cos_delta * np.sin(omega)
    north = sin_delta * np.cos(phi) - meridian * np.sin(phi)
    up = sin_delta * np.sin(phi) + meridian * np.cos(phi)
    if refraction:
        true = np.degrees(np.arcsin(np.clip(up, -1, 1)))
        with np.errstate(divide="ignore", invalid="ignore"):
            lift = np.nan_to_num(spa.atmospheric_refraction_correction(1013.25, 12, true, 0.5667))
        apparent = np.radians(true + lift)
        shrink = np.cos(apparent) / np.maximum(np.hypot(east, north), 1e-12)
        east, north, up = east * shrink, north * shrink, np.sin(apparent)
    return np.stack(np.broadcast_arrays(east, north, up), axis=-1)


def direction(elevation: ArrayLike, azimuth: ArrayLike) -> Floats:
    """Return the unit vector at an elevation and an azimuth clockwise from north. [degrees]"""
    up, turn = np.radians(elevation), np.radians(azimuth)
    return np.stack(np.broadcast_arrays(np.cos(up) * np.sin(turn), np.cos(up) * np.cos(turn), np.sin(up)), -1)


def angles(vector: Floats) -> tuple[Floats, Floats]:
    """Return the elevation and the azimuth (0 to 360, clockwise from north) of vectors. [degrees]"""
    east, north, up = np.moveaxis(vector, -1, 0)
    return np.degrees(np.arctan2(up, np.hypot(east, north))), np.degrees(np.arctan2(east, north)) % 360
