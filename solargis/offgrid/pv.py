"""The output of a crystalline panel: pvlib's models of reflection, heat and low irradiance.

The models are tabulated once, since a long line has a hundred million tower-hours.
"""

from functools import cache, lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike
from pvlib import iam, pvarray, temperature

from solargis._core.arrays import Floats, Indices
from solargis._core.jit import kernel

_COATING = 1.3  # the refractive index of the glass's anti-reflective layer
_COSINE_STEPS = 2000
_TILTS = np.array([0, 5, 10, 15, 20, 30, 45, 60, 75, 90.0])
_IRRADIANCE_STEP, _BRIGHTEST = 2.0, 1600.0  # W/m²
_HEAT_STEP, _COLDEST, _HOTTEST = 10.0, -80.0, 120.0  # °C
_LIGHT_AIR_M_S = 1.0  # where the weather has no wind


@cache
def through_glass() -> Floats:
    """Return the share of a beam that passes the glass, at even steps of cos(incidence) from 0 to 1."""
    return iam.physical(np.degrees(np.arccos(np.linspace(0, 1, _COSINE_STEPS + 1))), n_ar=_COATING)


@cache
def _diffuse_through_glass() -> list[Floats]:
    glass = partial(iam.physical, n_ar=_COATING)
    return [iam.marion_integrate(glass, _TILTS, region, num=90) for region in ("sky", "ground")]


@lru_cache(maxsize=256)
def diffuse_through_glass(tilt: float) -> tuple[float, ...]:
    """Return the shares of sky-diffuse and of ground-reflected irradiance that pass the glass.

    Parameters
    ----------
    tilt : float
        Of the panel, from the horizontal. [degrees]

    References
    ----------
    Marion (2017), as in `pvlib.iam.marion_integrate`.
    """
    return tuple(float(np.interp(tilt, _TILTS, shares)) for shares in _diffuse_through_glass())


def relative_efficiency(absorbed_w_m2: ArrayLike, cell_c: ArrayLike, fit: str = "pvgis6") -> Floats:
    """Return the panel's efficiency over its rated one.

    Parameters
    ----------
    absorbed_w_m2 : array_like
        Plane-of-array irradiance that has passed the glass. [W/m²]
    cell_c : array_like
        Cell temperature. [°C]
    fit : str
        The coefficients: ``pvgis6`` are fitted to today's panels, and ``pvgis5`` to older ones.

    References
    ----------
    Huld et al. (2011), as in `pvlib.pvarray.huld`.
    """
    irradiance = np.maximum(absorbed_w_m2, 0.1)
    return np.maximum(pvarray.huld(irradiance, cell_c, 1000, cell_type="csi", k_version=fit) / irradiance, 0)


@cache
def efficiencies(*, cautious: bool) -> Floats:
    """Return `relative_efficiency` as a table [cell temperature, irradiance].

    The older fit gives far less at low irradiance, so the `cautious` table has the lower of the two.
    """
    cell_c = np.arange(_COLDEST, _HOTTEST + 1, _HEAT_STEP)[:, None]
    irradiance = np.arange(0, _BRIGHTEST + 1, _IRRADIANCE_STEP)
    table = relative_efficiency(irradiance, cell_c)
    return np.minimum(table, relative_efficiency(irradiance, cell_c, "pvgis5")) if cautious else table


def warming(wind_m_s: Floats) -> Floats:
    """Return by how much irradiance warms the cells above the air. [°C per W/m²]

    Parameters
    ----------
    wind_m_s : ndarray
        Wind speed; NaN counts as 1. [m/s]

    References
    ----------
    Faiman (2008), as in `pvlib.temperature.faiman`.
    """
    return temperature.faiman(1.0, 0.0, np.maximum(np.nan_to_num(wind_m_s, nan=_LIGHT_AIR_M_S), 0))


@kernel
def convert(
    incident: Floats,
    absorbed: Floats,
    hours: Indices,
    month: Indices,
    factors: Floats,
    kept: tuple[float, float, float],
    air: Floats,
    colder: float,
    warms: Floats,
    table: Floats,
    delivered: Floats,
) -> tuple[Floats, Floats]:
    """Return the irradiation on the panel [Wh/m²] and its output [Wh for each Wp] in every hour.

    The output counts only on the share of each part that is `kept`.

    Unchecked: the first two are [part, hour] in the `hours`, to be scaled by `factors` [part, month].
    `month`, `air` and `warms` are for every hour, and `delivered` for each month.
    """
    light, output = np.zeros(len(air)), np.zeros(len(air))
    for lit in range(len(hours)):
        hour = hours[lit]
        now, whole, falling, taken = month[hour], 0.0, 0.0, 0.0
        for part in range(3):
            whole += factors[part, now] * incident[part, lit]
            falling += kept[part] * factors[part, now] * incident[part, lit]
            taken += kept[part] * factors[part, now] * absorbed[part, lit]
        y = (air[hour] - colder + warms[hour] * falling - _COLDEST) * (1 / _HEAT_STEP)
        y = min(max(y, 0.0), table.shape[0] - 1.001)
        x = min(max(taken * (1 / _IRRADIANCE_STEP), 0.0), table.shape[1] - 1.001)
        row, col = np.uint32(y), np.uint32(x)
        cool = table[row, col] + (x - col) * (table[row, col + 1] - table[row, col])
        warm = table[row + 1, col] + (x - col) * (table[row + 1, col + 1] - table[row + 1, col])
        light[hour] = whole
        output[hour] = taken * (cool + (y - row) * (warm - cool)) * delivered[now] * 1e-3
    return light, output
