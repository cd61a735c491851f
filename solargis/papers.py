"""The published models behind solargis as plain functions, with the papers' sun and misprints mended.

Angles are in degrees, azimuths clockwise from north, and hour angles negative before solar noon. `day` is
the day of the year. Irradiance is in W/m², and a day's sum in MJ/m². Sums over time, skylines and the sphere
of orientations come from `solargis.site_study`. docs/method/models.md gives the sources and the
ranges of validity.
"""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solargis.errors import InputError, choose
from solargis.sky import models
from solargis.sky.clear import ClearSky
from solargis.sky.diffuse import Climate
from solargis.sky.dome import Dome
from solargis.sky.radiance import CIE_TYPES
from solargis.sky.samples import moments
from solargis.sky.sun import direction
from solargis.surface import allen, monthly, plane
from solargis.surface.orientation import normal_of
from solargis.surface.series import Series
from solargis.surface.tables import Optics
from solargis.surface.water import Water

__all__ = [
    "air_mass",
    "allen_daily",
    "allen_instant",
    "ashrae2001",
    "ashrae_tau",
    "bouguer",
    "cloudy",
    "extraterrestrial_daily",
    "hay_monthly",
    "hay_optimum",
    "hay_winter_optimum",
    "hottel",
    "mean_day_irradiance",
    "sky_diffuse_ratio",
    "sunlit_intervals",
    "underwater_instant",
]


# The range of every numeric argument, by its name. They catch the usual slips: Pa for kPa, % for a share.
_RANGES: dict[str, tuple[float, float]] = {
    "lat": (-90, 90), "day": (1, 366), "month": (1, 12), "months": (1, 12), "hour_angle": (-180, 180),
    "tilt": (0, 180), "azimuth": (-360, 720), "zenith": (0, 180), "sun_azimuth": (-360, 720),
    "height_m": (-500, 9000), "dni_extra": (1200, 1500), "dni": (0, 1500), "dhi": (0, 1500), "ghi": (0, 50),
    "pressure_kpa": (30, 110), "vapour_kpa": (0, 8), "turbidity": (0.1, 1), "albedo": (0, 1),
    "tau_b": (0.05, 2), "tau_d": (0.5, 4), "transparency": (0.01, 1), "scattered": (0, 1), "cover": (0, 1),
    "loss": (0, 1), "power": (1, 10), "capture": (0, 10), "skyline": (-90, 90), "depth": (0, 11_000),
}  # fmt: skip


def _checked[**Arguments, Result](function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Refuse arguments outside `_RANGES`, which the models would turn into plausible numbers."""
    signature = inspect.signature(function)

    @wraps(function)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        bound = signature.bind(*args, **kwargs)
        for name, value in bound.arguments.items():
            if name in _RANGES and not (value is None and signature.parameters[name].default is None):
                bound.arguments[name] = _numbers(name, value)
                if np.ndim(value) and signature.parameters[name].annotation in (int, float, float | None):
                    raise InputError(
                        f"{name} must be a single number here. Call {function.__name__} for each."
                    )
        return function(*bound.args, **bound.kwargs)

    checked.__module__ = __name__
    return checked


def _numbers(name: str, value: Any) -> Any:
    (low, high), whole = _RANGES[name], name.startswith("month")
    try:
        array = np.asarray(value, float)
    except TypeError, ValueError:
        raise InputError(f"{name} must be numbers from {low:g} to {high:g}, not '{value}'.") from None
    if (bad := ~((array >= low) & (array <= high)) | (whole & (array != np.round(array)))).any():
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{name} must be {kind} from {low:g} to {high:g}, not {array[bad].flat[0]:g}.")
    return (array.astype(int) if whole else array)[()]


# Bortsov and Potovskaya
sunlit_intervals = _checked(plane.sunlit_intervals)
extraterrestrial_daily = _checked(plane.extraterrestrial_daily)
allen_instant = _checked(allen.allen_instant)
allen_daily = _checked(allen.allen_daily)

# The Kyiv Institute of Engineering Thermophysics. Each sky returns (DNI, DHI).
air_mass = _checked(models.air_mass)
ashrae2001 = _checked(models.ashrae2001)
ashrae_tau = _checked(models.ashrae_tau)
hottel = _checked(models.hottel)
cloudy = _checked(models.cloudy)

# Yang, Mao and Chen
hay_monthly = _checked(monthly.hay_monthly)
hay_optimum = _checked(monthly.hay_optimum)
hay_winter_optimum = _checked(monthly.hay_winter_optimum)
mean_day_irradiance = _checked(monthly.mean_day_irradiance)

# Mamnitsky and Chervanev; Bolshakov and Bolshakov
bouguer = _checked(models.bouguer)


@_checked
def sky_diffuse_ratio(
    zenith: float,
    sun_azimuth: float,
    tilt: float,
    azimuth: float,
    *,
    sky_type: int = 12,
    capture: float = 0,
    skyline: ArrayLike = 0,
) -> float:
    """Return the sky's light on a plane as a share of the open horizontal's, under a CIE sky (ISO 15469).

    Parameters
    ----------
    sky_type
        1 (overcast), 5 (uniform), 12 (clear) or 13 (clear, polluted).
    capture
        The exponent q: light counts with cos^(q + 1) of its incidence.
    skyline
        One elevation all round, or elevations at equal steps clockwise from north. [degrees]
    """
    kind = int(choose("sky_type", str(sky_type), map(str, CIE_TYPES)))
    dome, heights = Dome.uniform(360), np.atleast_1d(skyline)
    heights = np.interp(dome.azimuths, np.arange(len(heights)) * 360 / len(heights), heights, period=360)
    series = _moment(zenith, sun_azimuth, 0, 1, Climate(ClearSky(), "cie", kind), Optics(capture=capture))
    return float(series.irradiance(np.tan(np.radians(heights)), normal_of(tilt, azimuth))["diffuse"][0])


@_checked
def underwater_instant(
    zenith: float,
    sun_azimuth: float,
    dni: float,
    dhi: float,
    tilt: float = 0,
    azimuth: float = 180,
    *,
    depth: float = 0,
    **water: Any,
) -> allen.Light:
    """Return the irradiance on a plane `depth` metres under flat water and a uniform sky. [W/m²]

    Further keywords are the keys of `water_option`, such as ``attenuation=0.2`` or ``form="published"``.
    """
    series = _moment(
        zenith, sun_azimuth, dni, dhi, Climate(ClearSky(), "isotropic"), Optics(water=Water.of(water))
    )
    light = series.irradiance(np.zeros(360), normal_of(tilt, azimuth), depth)
    return allen.Light(*(light[name][0] for name in allen.Light._fields))


def _moment(
    zenith: float, azimuth: float, dni: float, dhi: float, climate: Climate, optics: Optics
) -> Series:
    one = np.ones(1)
    sample = moments(one, one, np.zeros(1, np.int64), direction(90 - zenith * one, azimuth), one)
    sample = replace(sample, dni=dni * one, dhi=dhi * one, dni_extra=one)
    return Series(climate, sample, Dome.uniform(360), optics)
