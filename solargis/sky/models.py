"""Published clear-sky and cloud models, as plain functions of the sun's zenith angle.

Angles are in degrees, heights in metres and irradiances in W/m². Each model returns (DNI, DHI), both 0
at night. docs/method/models.md gives the sources, the ranges of validity and the corrected misprints.
"""

import numpy as np
from numpy.typing import ArrayLike

from solargis._core.arrays import Floats, Indices
from solargis.errors import choose
from solargis.sky.pvlib_parts import kasten_young, pressure_pa
from solargis.sky.sun import FloatOrArray

# Rows A (W/m²), B and C, January first.
ASHRAE2001_TABLES = {
    "classic": (
        (1230, 1215, 1186, 1136, 1104, 1088, 1085, 1107, 1151, 1192, 1221, 1233),
        (0.142, 0.144, 0.156, 0.180, 0.196, 0.205, 0.207, 0.201, 0.177, 0.160, 0.149, 0.142),
        (0.058, 0.060, 0.071, 0.097, 0.121, 0.134, 0.136, 0.122, 0.092, 0.073, 0.063, 0.057),
    ),
    "revised": (
        (1202, 1187, 1164, 1130, 1106, 1092, 1093, 1107, 1136, 1166, 1190, 1204),
        (0.141, 0.142, 0.149, 0.164, 0.177, 0.185, 0.186, 0.182, 0.165, 0.152, 0.144, 0.141),
        (0.103, 0.104, 0.109, 0.120, 0.130, 0.137, 0.138, 0.134, 0.121, 0.111, 0.106, 0.103),
    ),
}
# Coefficients of 1, tau_b, tau_d and their product, in the air-mass exponents for beam and diffuse.
_ASHRAE_EXPONENTS = {
    "2009": ((1.219, -0.043, -0.151, -0.204), (0.202, 0.852, -0.007, -0.357)),
    "2013": ((1.454, -0.406, -0.268, 0.021), (0.507, 0.205, -0.080, -0.190)),
}
HOTTEL_CLIMATES = {
    "none": (1.0, 1.0, 1.0),
    "tropical": (0.95, 0.98, 1.02),
    "midlatitude-summer": (0.97, 0.99, 1.02),
    "subarctic-summer": (0.99, 0.99, 1.01),
    "midlatitude-winter": (1.03, 1.01, 1.00),
}
HOTTEL_MAX_HEIGHT_M = 2500.0
AIR_MASS_MODELS = ("kasten-young", "bemporad")


def _cosine(zenith: FloatOrArray) -> Floats:
    return np.maximum(np.cos(np.radians(zenith)), 1e-9)


def _by_day(zenith: FloatOrArray, dni: FloatOrArray, dhi: FloatOrArray) -> tuple[Floats, Floats]:
    day = np.asarray(zenith) < 90
    return np.where(day, dni, 0.0), np.where(day, dhi, 0.0)


def air_mass(zenith: FloatOrArray, height_m: float = 0.0, model: str = "kasten-young") -> Floats:
    """Return the optical air mass at a height: Kasten and Young (1989), or Bemporad's fit.

    The fit turns negative near the horizon, so Kasten-Young takes over beyond 85 degrees.
    """
    angle = np.minimum(np.asarray(zenith, float), 90)
    mass = kasten_young(angle)
    if choose("air_mass", model, AIR_MASS_MODELS) == "bemporad":
        x = 1 / _cosine(angle) - 1
        mass = np.where(angle <= 85, 1 + x - 0.0018167 * x - 0.002875 * x**2 - 0.0008083 * x**3, mass)
    return np.asarray(mass * np.exp(-0.0001184 * height_m))


def ineichen(
    zenith: FloatOrArray, dni_extra: FloatOrArray, linke: FloatOrArray, height_m: float = 0.0
) -> tuple[Floats, Floats]:
    """Return the clear sky of Ineichen and Perez (2002), as in pvlib.

    On high ground the published model exceeds the extraterrestrial irradiance, so it is bounded by that.

    Parameters
    ----------
    zenith
        The sun's apparent zenith angle. [degrees]
    dni_extra
        Extraterrestrial normal irradiance. [W/m²]
    linke
        Linke turbidity at air mass 2. [unitless]
    height_m
        Height above the sea. [m]

    Returns
    -------
    dni, dhi
        Direct normal and diffuse horizontal irradiance; 0 at night. [W/m²]
    """
    angle = np.minimum(np.asarray(zenith, float), 89.9999)
    mass, cosine = kasten_young(angle) * (pressure_pa(height_m) / 101325), _cosine(angle)
    air, haze = np.exp(-height_m / 8000), np.exp(-height_m / 1250)
    depth = (0.0387 + 3.92e-5 * height_m) * (air + haze * (linke - 1))
    # Both are shares of the light above the atmosphere, and the beam is held to a share of the global light.
    whole = (0.868 + 5.09e-5 * height_m) * np.exp(-depth * mass)
    most = 1 - (0.1 - 0.2 * np.exp(-linke)) / (0.1 + 0.882 / air)
    beam = np.minimum((0.664 + 0.163 / air) * np.exp(-0.09 * mass * (linke - 1)), np.minimum(whole * most, 1))
    return _by_day(zenith, dni_extra * beam, dni_extra * cosine * np.maximum(np.minimum(whole, 1) - beam, 0))


def ashrae2001(zenith: FloatOrArray, month: int | Indices, table: str = "classic") -> tuple[Floats, Floats]:
    """The ASHRAE clear sky for a month (1 to 12): sea level, and the seasons of the northern hemisphere.

    The classic table is that of the Handbook of Fundamentals of 1972 and 1985, the revised one of 2005.
    """
    a, b, c = np.array(ASHRAE2001_TABLES[choose("table", table, ASHRAE2001_TABLES)])[:, np.asarray(month) - 1]
    dni = a * np.exp(-b / _cosine(zenith))
    return _by_day(zenith, dni, c * dni)


def ashrae_tau(
    zenith: FloatOrArray,
    dni_extra: FloatOrArray,
    tau_b: FloatOrArray,
    tau_d: FloatOrArray,
    edition: int = 2013,
) -> tuple[Floats, Floats]:
    """The clear sky of the ASHRAE Handbook of Fundamentals (2009, or 2013 on), from its optical depths."""
    beam, diffuse, mass = np.asarray(tau_b), np.asarray(tau_d), air_mass(zenith)
    beam_power, diffuse_power = (
        k[0] + k[1] * beam + k[2] * diffuse + k[3] * beam * diffuse
        for k in _ASHRAE_EXPONENTS[choose("edition", str(edition), _ASHRAE_EXPONENTS)]
    )
    return _by_day(
        zenith,
        dni_extra * np.exp(-beam * mass**beam_power),
        dni_extra * np.exp(-diffuse * mass**diffuse_power),
    )


def hottel(
    zenith: FloatOrArray, dni_extra: FloatOrArray, height_m: float = 0.0, climate: str = "none"
) -> tuple[Floats, Floats]:
    """Hottel (1976), with the diffuse light of Liu and Jordan (1960). Heights count up to 2,500 m."""
    r0, r1, rk = HOTTEL_CLIMATES[choose("climate", climate.replace("_", "-"), HOTTEL_CLIMATES)]
    km, cosine = min(height_m, HOTTEL_MAX_HEIGHT_M) / 1000, _cosine(zenith)
    a0 = r0 * (0.4237 - 0.00821 * (6 - km) ** 2)
    a1 = r1 * (0.5055 + 0.00595 * (6.5 - km) ** 2)
    k = rk * (0.2711 + 0.01858 * (2.5 - km) ** 2)
    passed = a0 + a1 * np.exp(-k / cosine)
    return _by_day(zenith, dni_extra * passed, dni_extra * cosine * (0.271 - 0.294 * passed))


def allen_indices(
    sin_elevation: FloatOrArray, pressure_kpa: float, vapour_kpa: ArrayLike, turbidity: ArrayLike = 1.0
) -> tuple[Floats, Floats]:
    """Return the beam and diffuse clearness indices KB and KD of Allen, Trezza and Tasumi (2006)."""
    sine = np.maximum(sin_elevation, 1e-9)
    water_mm = 0.14 * np.asarray(vapour_kpa) * pressure_kpa + 2.1
    kb = 0.98 * np.exp(
        -0.00146 * pressure_kpa / (np.asarray(turbidity) * sine) - 0.075 * (water_mm / sine) ** 0.4
    )
    return kb, np.where(
        kb >= 0.15, 0.35 - 0.36 * kb, np.where(kb > 0.065, 0.18 + 0.82 * kb, 0.10 + 2.08 * kb)
    )


def allen(
    zenith: FloatOrArray,
    dni_extra: FloatOrArray,
    pressure_kpa: float,
    vapour_kpa: FloatOrArray,
    turbidity: FloatOrArray = 1.0,
) -> tuple[Floats, Floats]:
    """Allen, Trezza and Tasumi (2006). `turbidity` runs from 1 for clean air to 0.5 for very turbid air."""
    cosine = _cosine(zenith)
    kb, kd = allen_indices(cosine, pressure_kpa, vapour_kpa, turbidity)
    return _by_day(zenith, kb * dni_extra, kd * dni_extra * cosine)


def bouguer(
    zenith: FloatOrArray,
    dni_extra: FloatOrArray,
    transparency: FloatOrArray,
    height_m: float = 0.0,
    *,
    scattered: float = 0.3,
    air_mass_model: str = "kasten-young",
) -> tuple[Floats, Floats]:
    """Return DNI and DHI by Bouguer's law, as Mamnitsky and Chervanev use it. [W/m²]

    `transparency` is the share of the beam that passes one air mass. [0 to 1]

    The share `scattered` of what the beam loses arrives as diffuse light, as in pvlib's `campbell_norman`.
    """
    passed = np.asarray(transparency) ** air_mass(zenith, height_m, air_mass_model)
    return _by_day(zenith, dni_extra * passed, scattered * (1 - passed) * dni_extra * _cosine(zenith))


def cloudy(
    zenith: FloatOrArray,
    dni: FloatOrArray,
    dhi: FloatOrArray,
    cover: FloatOrArray,
    loss: float = 0.75,
    power: float = 3.4,
) -> tuple[Floats, Floats]:
    """Dim GHI by 1 - loss x cover^power, for a cloud cover from 0 to 1 (Kasten and Czeplak 1980)."""
    cosine, share = _cosine(zenith), np.asarray(cover, float)
    ghi = (1 - loss * share**power) * (dni * cosine + dhi)
    beam = np.minimum((1 - share) * dni, ghi / cosine)
    return _by_day(zenith, beam, np.maximum(ghi - beam * cosine, 0))
