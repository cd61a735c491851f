"""Snow on a small panel: how much falls, how much of it stays, and the irradiance that passes it.

Depths are of fresh snow, of which a centimetre holds a millimetre of water. docs/method/winters.md says
which of the constants are published, and on which records the others were chosen.
"""

import numpy as np

from solargis._core.arrays import Floats
from solargis._core.jit import kernel

RAIN_ABOVE_C = 1.0  # the mean of the northern hemisphere's stations, after Jennings et al. (2018)
_FALL_PER_RISE = 1.65  # snow settles while it falls, so the depth on the ground rises by less

_OVERCAST_CM = 36.0  # a day's snowfall at 0 °C, carried on to a clearness of 0
_CLOUDLESS = 0.85  # the clearness from which no snow falls
_DRIER_PER_C = 0.08  # the rate at which saturated air loses water as it cools

_EXTINCTION_PER_CM = 0.97  # the most that was measured in dry snow
_SLIDING_PER_HOUR, _SLIDING_W_M2_PER_C = 0.197, 80.0  # Marion et al. (2013)
_MELTING_CM_PER_C_HOUR = 0.125  # 3 mm of water for a degree-day
_SUBLIMATING_CM_PER_HOUR = 0.3 / 24  # so a steady dusting does not build up
_BLOWN_OFF_PER_HOUR = 1 / (20 * 24)  # of the depth
_SPIN_UP_HOURS = 60 * 24


def snowfall_from_depth(depth_cm: Floats) -> Floats:
    """Return each day's snowfall from the depth of the snow on the ground.

    Parameters
    ----------
    depth_cm : ndarray
        Mean depth on each of some days in a row; NaN where it is unknown. [cm]

    Returns
    -------
    ndarray
        NaN where the depth of the day, or of the day before, is unknown. [cm]
    """
    return _FALL_PER_RISE * np.maximum(np.diff(depth_cm, prepend=depth_cm[0]), 0)


def snowfall_from_clouds(clearness: Floats, temp_air: Floats) -> Floats:
    """Return the snowfall to allow for on days that have no record of it, if they are cold enough for snow.

    Dull days bring the most, and very cold ones little. The amounts are those of snowy mountains.

    Parameters
    ----------
    clearness : ndarray
        Each day's clearness index, made independent of the sun's height. [unitless]
    temp_air : ndarray
        Each day's mean air temperature. [°C]

    Returns
    -------
    ndarray
        Snowfall on each day. [cm]
    """
    cloudiness = np.maximum(1 - clearness / _CLOUDLESS, 0)
    return _OVERCAST_CM * cloudiness**2 * np.exp(_DRIER_PER_C * np.minimum(temp_air, 0))


def hourly_snowfall(snowfall_cm: Floats, precipitation_mm: Floats, temp_air: Floats) -> Floats:
    """Return what falls in each hour, as the snow that it makes wherever the air is cold enough.

    Rain at the source of the weather counts too, since it is snow at a colder tower.

    Parameters
    ----------
    snowfall_cm : ndarray
        Snowfall at the source; NaN where it is unknown. [cm]
    precipitation_mm : ndarray
        Rain and snow at the source, as water; NaN where it is unknown. [mm]
    temp_air : ndarray
        Air temperature at the source. [°C]

    Returns
    -------
    ndarray
        0 where neither is known. [cm]
    """
    may_rain = np.isnan(snowfall_cm) | (temp_air > RAIN_ABOVE_C)
    return np.nan_to_num(np.where(may_rain, np.fmax(snowfall_cm, precipitation_mm), snowfall_cm))


def transmittance(snowfall_cm: Floats, poa_global: Floats, temp_air: Floats, surface_tilt: float) -> Floats:
    """Return the share of the irradiance that passes the snow on a panel, in each hour.

    A panel holds cos²(tilt) of the snowfall, as in [1]_, and so a vertical one holds none. The snow slides
    when, and as fast as, it does in [2]_; meanwhile it melts, and no more sticks. A small panel is one string
    of cells, so it stays dim until all has slid off. Wind and sublimation thin it in any weather.
    Irradiance falls exponentially with depth, as in [3]_.

    Parameters
    ----------
    snowfall_cm : ndarray
        Snowfall on level ground in each hour of a series that is taken to repeat. [cm]
    poa_global : ndarray
        Plane-of-array irradiance. [W/m²]
    temp_air : ndarray
        Air temperature at the panel. [°C]
    surface_tilt : float
        From the horizontal. [degrees]

    Returns
    -------
    ndarray
        1 for a clear panel. [0 to 1]

    References
    ----------
    .. [1] Townsend and Powers (2011), as in `pvlib.snow.loss_townsend`.
    .. [2] Marion et al. (2013), as in `pvlib.snow.coverage_nrel`.
    .. [3] "The extinction and absorption of solar radiation within a snow cover": 37 to 97 per metre.
    """
    tilt = np.radians(surface_tilt)
    held, sliding = np.cos(tilt) ** 2, _SLIDING_PER_HOUR * np.sin(tilt)
    return _transmittance(snowfall_cm, poa_global, temp_air, held, sliding)


@kernel
def _transmittance(snowfall: Floats, poa: Floats, air: Floats, held: float, sliding: float) -> Floats:
    """Unchecked: the arrays have one length. Hours without irradiance are left at 1."""
    passing = np.ones(len(snowfall))
    depth, covered = 0.0, 0.0  # in cm, and as a share of the panel
    # The last weeks of the series come first, to leave the snow with which it begins.
    for hour in range(-min(_SPIN_UP_HOURS, len(snowfall)), len(snowfall)):
        if air[hour] * _SLIDING_W_M2_PER_C > -poa[hour]:
            if depth == 0:  # as in most hours
                continue
            covered -= sliding
            depth -= _MELTING_CM_PER_C_HOUR * max(air[hour], 0.0)
        elif held * snowfall[hour] > 0:
            fresh = held * snowfall[hour]
            # A dusting does not cover again what a thick layer has slid off.
            covered += (1 - covered) * fresh / (depth + fresh)
            depth += fresh
        depth -= _SUBLIMATING_CM_PER_HOUR + _BLOWN_OFF_PER_HOUR * depth
        if covered <= 0 or depth <= 0:
            depth, covered = 0.0, 0.0
        elif hour >= 0 and poa[hour] > 0:
            passing[hour] = np.exp(-_EXTINCTION_PER_CM * depth)
    return passing
