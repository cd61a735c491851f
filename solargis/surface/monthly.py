"""Hay's (1979) sky on monthly means, and the optimum tilt, after Yang, Mao and Chen (2002).

`ghi` and `dhi` are the mean day's global and diffuse horizontal sums in MJ/m²: twelve values from January,
or one for each of `months`. Without `dhi`, Erbs's monthly relation supplies it. The horizon is open.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solargis._core.arrays import Floats
from solargis._core.period import MONTH_NAMES
from solargis.errors import InputError
from solargis.sky.mean_day import day_profile, monthly_diffuse_fraction, sunset_angle
from solargis.sky.sun import DAY_S, cooper_declination, sun_direction
from solargis.surface.plane import extraterrestrial_daily

YEAR = tuple(range(1, 13))
MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_MEAN_DAYS = np.array([17, 47, 75, 105, 135, 162, 198, 228, 258, 288, 318, 344])  # Klein (1977)
_TWILIGHT_MJ = 0.5  # near polar night a month has more light than its mean day has sun


class _Months(NamedTuple):
    day: Floats
    length: Floats
    beam: Floats
    diffuse: Floats
    top: Floats  # the horizontal sum above the atmosphere
    albedo: Floats


class MeanDay(NamedTuple):
    """Beam normal and diffuse horizontal irradiance in W/m², and the day's diffuse sum in MJ/m²."""

    dni: Floats
    dhi: Floats
    daily_diffuse: float


def _months(
    lat: float, ghi: ArrayLike, dhi: ArrayLike | None, months: Sequence[int], albedo: ArrayLike
) -> _Months:
    index = np.atleast_1d(months).astype(int) - 1
    if not len(index) or len(set(index)) < len(index):
        raise InputError(f"months must name each month once, from 1 to 12, not {months}.")

    def picked(name: str, values: ArrayLike) -> Floats:
        array = np.atleast_1d(np.asarray(values, float))
        if array.shape not in ((12,), index.shape):
            raise InputError(f"{name} has {array.size} values. Give twelve, or one for each of months.")
        return array[index] if array.size == 12 else array

    day, total = _MEAN_DAYS[index].astype(float), picked("ghi", ghi)
    top = extraterrestrial_daily(lat, day).irradiation
    if (bright := total > top + _TWILIGHT_MJ).any():
        first = bright.argmax()
        raise InputError(
            f"ghi for {MONTH_NAMES[index[first]]} is {total[first]:.3g} MJ/m² a day, more than the "
            f"{top[first]:.3g} above the atmosphere at latitude {lat:g}. Check the unit and the hemisphere."
        )
    if dhi is None:
        sunset = sunset_angle(lat, cooper_declination(day))
        diffuse = total * monthly_diffuse_fraction(total / np.maximum(top, 1e-9), sunset)
    elif ((diffuse := picked("dhi", dhi)) > total * (1 + 1e-6)).any():
        raise InputError("dhi exceeds ghi, of which it is a part. Give both in MJ/m² a day.")
    # A beam cannot exceed the light above the atmosphere; the rest is twilight.
    beam = np.clip(total - diffuse, 0, top)
    ground = picked("albedo", np.full(12, albedo) if np.ndim(albedo) == 0 else albedo)
    return _Months(day, MONTH_DAYS[index].astype(float), beam, total - beam, top, ground)


def _on_plane(lat: float, given: _Months, tilt: Floats | float, azimuth: Floats | float) -> Floats:
    top, up = np.maximum(given.top, 1e-12), np.cos(np.radians(tilt))
    ratio = extraterrestrial_daily(lat, given.day, tilt, azimuth).irradiation / top
    index = given.beam / top
    sky = given.diffuse * (index * ratio + (1 - index) * (1 + up) / 2)
    return given.beam * ratio + sky + given.albedo * (given.beam + given.diffuse) * (1 - up) / 2


def hay_monthly(
    lat: float,
    ghi: ArrayLike,
    tilt: float,
    azimuth: float,
    *,
    dhi: ArrayLike | None = None,
    months: Sequence[int] = YEAR,
    albedo: ArrayLike = 0.2,
) -> Floats:
    """Return each month's mean day on a plane, from monthly horizontal means (Hay 1979). [MJ/m²]

    It takes the beam to be as strong at sunrise as at noon, which overrates east and west walls.
    """
    return _on_plane(lat, _months(lat, ghi, dhi, months, albedo), tilt, azimuth)


def hay_optimum(
    lat: float,
    ghi: ArrayLike,
    azimuth: float | None = None,
    *,
    dhi: ArrayLike | None = None,
    months: Sequence[int] = YEAR,
    albedo: ArrayLike = 0.2,
) -> float:
    """Return the tilt, to 0.1, that maximises `hay_monthly` summed over `months`. [degrees]

    The plane faces `azimuth`, by default the equator. A negative tilt faces the opposite way.
    """
    given = _months(lat, ghi, dhi, months, albedo)
    facing = (180.0 if lat >= 0 else 0.0) if azimuth is None else azimuth
    tilts = np.concatenate([np.arange(901), -np.arange(1, 901)])[:, None] / 10
    sums = _on_plane(lat, given, np.abs(tilts), facing + 180.0 * (tilts < 0)) @ given.length
    return float(tilts[np.argmax(sums >= sums.max() * (1 - 1e-12)), 0])  # east and west tie


def hay_winter_optimum(
    lat: float,
    ghi: ArrayLike,
    months: Sequence[int],
    *,
    dhi: ArrayLike | None = None,
    albedo: ArrayLike = 0.2,
) -> float:
    """Return the closed form of `hay_optimum` for a plane that faces the equator in winter. [degrees]

    It holds while the plane is lit from sunrise to sunset: October to March in the north.
    """
    given = _months(lat, ghi, dhi, months, albedo)
    declination = cooper_declination(given.day) * (1 if lat >= 0 else -1)
    if (declination > 0).any():
        winter = "October to March" if lat >= 0 else "April to September"
        raise InputError(
            f"months {months} must lie in {winter} at latitude {lat:g}. Use hay_optimum instead."
        )
    phi, delta, sunset = (np.radians(x) for x in (abs(lat), declination, sunset_angle(abs(lat), declination)))
    wall = np.sin(phi) * np.cos(delta) * np.sin(sunset) - sunset * np.cos(phi) * np.sin(delta)
    level = np.cos(phi) * np.cos(delta) * np.sin(sunset) + sunset * np.sin(phi) * np.sin(delta)
    directed = given.beam * (1 + given.diffuse / np.maximum(given.top, 1e-12))
    rise = given.length @ (2 * directed * wall / np.maximum(level, 1e-12))
    run = given.length @ (directed + (1 - given.albedo) * (given.beam + given.diffuse))
    return float(np.degrees(np.arctan2(rise, run)))


def mean_day_irradiance(
    lat: float, month: int, ghi: float, hour_angle: ArrayLike, *, dhi: float | None = None
) -> MeanDay:
    """Spread a month's mean daily sums in MJ/m² over its mean day, keeping both.

    Diffuse light follows Liu and Jordan (1960), and global light Collares-Pereira and Rabl (1979).
    """
    given = _months(lat, ghi, dhi, [month], 0)
    declination, steps = cooper_declination(given.day[0]), np.arange(-179.95, 180, 0.1)
    cosine = sun_direction(lat, declination, steps, refraction=False)[:, 2]
    means = np.array([ghi, given.diffuse[0]]) * 1e6 / DAY_S
    beam, diffuse = day_profile(cosine, steps, sunset_angle(lat, declination), *means)
    dni, sky = (
        np.interp(np.asarray(hour_angle, float), steps, part, period=360)
        for part in (beam / np.maximum(cosine, 1e-12), diffuse)
    )
    return MeanDay(dni, sky, float(given.diffuse[0]))
