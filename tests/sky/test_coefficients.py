"""Every published coefficient, held against the formulas as they are printed, written out a second time."""

from math import cos, exp, pi, radians, sin

import numpy as np
import pytest
from pvlib import atmosphere, clearsky, irradiance, solarposition

from solargis import papers, site_study
from solargis.sky.mean_day import daily_diffuse_fraction, day_profile, monthly_diffuse_fraction
from solargis.sky.models import ineichen
from solargis.sky.radiance import cie_radiance
from solargis.sky.sun import cooper_declination, extraterrestrial

ZENITHS = (0, 50, 80)
ASHRAE = {
    "classic": """1230 1215 1186 1136 1104 1088 1085 1107 1151 1192 1221 1233
                  .142 .144 .156 .180 .196 .205 .207 .201 .177 .160 .149 .142
                  .058 .060 .071 .097 .121 .134 .136 .122 .092 .073 .063 .057""",
    "revised": """1202 1187 1164 1130 1106 1092 1093 1107 1136 1166 1190 1204
                  .141 .142 .149 .164 .177 .185 .186 .182 .165 .152 .144 .141
                  .103 .104 .109 .120 .130 .137 .138 .134 .121 .111 .106 .103""",
}


def exactly(value):
    return pytest.approx(value, rel=1e-9)


def kasten_young(zenith):
    return 1 / (cos(radians(zenith)) + 0.50572 * (96.07995 - zenith) ** -1.6364)


@pytest.mark.parametrize("height_m", [-400, 0, 1500, 3000])
@pytest.mark.parametrize("linke", [1.2, 3, 7])
def test_ineichen_is_pvlibs(height_m, linke):
    zenith = np.linspace(30, 89, 60)
    mass = atmosphere.get_relative_airmass(zenith) * atmosphere.alt2pres(height_m) / 101325
    theirs, cosine = clearsky.ineichen(zenith, mass, linke, height_m, 1400), np.cos(np.radians(zenith))
    dni, dhi = ineichen(zenith, 1400, linke, height_m)
    assert dni == exactly(theirs["dni"]) and dni * cosine + dhi == exactly(theirs["ghi"])


def test_light_above_the_atmosphere_is_pvlibs():
    days = np.arange(1, 367)
    assert extraterrestrial(days) == exactly(irradiance.get_extra_radiation(days))
    asce = irradiance.get_extra_radiation(days, solar_constant=1367, method="asce")
    assert extraterrestrial(days, papers=True) == exactly(asce)


@pytest.mark.parametrize("table", ASHRAE)
def test_ashrae_2001(table):
    a, b, c = np.array(ASHRAE[table].split(), float).reshape(3, 12)
    dni, dhi = papers.ashrae2001(60, range(1, 13), table)
    assert dni == exactly(a * np.exp(-2 * b)) and dhi == exactly(c * dni)


@pytest.mark.parametrize("zenith", ZENITHS)
def test_ashrae_optical_depths(zenith):
    b, d, m = 0.4, 2.3, kasten_young(zenith)
    powers = {
        2009: (1.219 - 0.043 * b - 0.151 * d - 0.204 * b * d, 0.202 + 0.852 * b - 0.007 * d - 0.357 * b * d),
        2013: (1.454 - 0.406 * b - 0.268 * d + 0.021 * b * d, 0.507 + 0.205 * b - 0.080 * d - 0.190 * b * d),
    }
    for edition, (ab, ad) in powers.items():
        expected = (1367 * exp(-b * m**ab), 1367 * exp(-d * m**ad))
        assert papers.ashrae_tau(zenith, 1367, b, d, edition) == exactly(expected)


@pytest.mark.parametrize(
    "climate, r0, r1, rk",
    [
        ("none", 1, 1, 1),
        ("tropical", 0.95, 0.98, 1.02),
        ("midlatitude-summer", 0.97, 0.99, 1.02),
        ("subarctic-summer", 0.99, 0.99, 1.01),
        ("midlatitude-winter", 1.03, 1.01, 1),
    ],
)
@pytest.mark.parametrize("metres, km", [(700, 0.7), (4000, 2.5)])
def test_hottel(climate, r0, r1, rk, metres, km):
    a0, a1 = r0 * (0.4237 - 0.00821 * (6 - km) ** 2), r1 * (0.5055 + 0.00595 * (6.5 - km) ** 2)
    tau = a0 + a1 * exp(-2 * rk * (0.2711 + 0.01858 * (2.5 - km) ** 2))
    assert papers.hottel(60, 1400, metres, climate) == exactly((1400 * tau, 700 * (0.271 - 0.294 * tau)))


def test_allen_in_each_of_its_three_ranges():
    hour_angles, beta = np.arange(0.5, 89.9, 0.01), radians(40)
    up = np.cos(np.radians(hour_angles))  # on the equator, when Cooper's declination is 0
    extra = 1367 * (1 + 0.033 * cos(2 * pi * 81 / 365))
    kb = 0.98 * np.exp(-0.00146 * 101.3 / up - 0.075 * ((0.14 * 1.2 * 101.3 + 2.1) / up) ** 0.4)
    kd = np.select([kb >= 0.15, kb > 0.065], [0.35 - 0.36 * kb, 0.18 + 0.82 * kb], 0.10 + 2.08 * kb)
    view, beam = 0.75 + 0.25 * cos(beta) - 0.5 * beta / pi, kb * extra * up * cos(beta)
    diffuse = kd * ((1 - kb) * (1 + np.sqrt(kb / (kb + kd)) * sin(beta / 2) ** 3) * view * extra * up + beam)
    light = papers.allen_instant(0, 81, hour_angles, 40, 180)
    np.testing.assert_allclose(light, [beam, diffuse, 0.2 * (1 - view) * (kb + kd) * extra * up], rtol=1e-7)


@pytest.mark.parametrize("zenith", [*ZENITHS, 84.9, 85.1])
def test_air_mass_and_bouguer(zenith):
    x = 1 / cos(radians(zenith)) - 1
    fit = 1 + x - 0.0018167 * x - 0.002875 * x**2 - 0.0008083 * x**3
    assert papers.air_mass(zenith, 0, "bemporad") == exactly(fit if zenith < 85 else kasten_young(zenith))
    passed = 0.7 ** (kasten_young(zenith) * exp(-0.0001184 * 1500))
    expected = (1367 * passed, 0.3 * (1 - passed) * 1367 * cos(radians(zenith)))
    assert papers.bouguer(zenith, 1367, 0.7, 1500) == exactly(expected)


def test_kasten_and_czeplak():
    dni, dhi = papers.cloudy(60, 800, 100, 0.6)
    assert (dni, dni / 2 + dhi) == exactly((320, 500 * (1 - 0.75 * 0.6**3.4)))


@pytest.mark.parametrize(
    "sky, given, stated",
    [
        ("hottel", {"cloud_cover": 0.6}, {"cloud_loss": 0.75, "cloud_power": 3.4}),
        ("allen", {}, {"vapour_kpa": 1.2, "turbidity": 1, "pressure_kpa": atmosphere.alt2pres(0) / 1000}),
        ("bouguer", {}, {"transparency": 0.65, "scattered": 0.3}),
    ],
)
def test_a_sky_s_defaults_are_the_published_values(sky, given, stated):
    def total(keys):
        return site_study(45, 8, elevation=0, period="2025-03-01T10:00Z", sky=sky, sky_option=keys).total

    assert total(given).tolist() == exactly(total(given | stated).tolist())


@pytest.mark.parametrize(
    "kind, a, b, c, d, e",
    [
        (1, 4, -0.7, 0, -1, 0),
        (5, 0, -1, 0, -1, 0),
        (12, -1, -0.32, 10, -3, 0.45),
        (13, -1, -0.32, 16, -3, 0.3),
    ],
)
def test_cie_skies(kind, a, b, c, d, e):
    expected = (1 + a * exp(b / 0.4)) * (1 + c * (exp(d * 0.5) - exp(d * pi / 2)) + e * cos(0.5) ** 2)
    assert cie_radiance(0.4, cos(0.5), kind) == exactly(expected)


@pytest.mark.parametrize(
    "name, share, shallow, deep",
    [
        ("I", 0.58, 0.35, 23),
        ("IA", 0.62, 0.6, 20),
        ("IB", 0.67, 1, 17),
        ("II", 0.77, 1.5, 14),
        ("III", 0.78, 1.4, 7.9),
    ],
)
def test_jerlov_waters(name, share, shallow, deep):
    left = share * exp(-2 / shallow) + (1 - share) * exp(-2 / deep)
    beam = papers.underwater_instant(0, 180, 1000, 0, depth=2, jerlov=name).beam
    assert beam == pytest.approx(1000 * (1 - (0.32 / 2.32) ** 2) * left, rel=1e-6)


def test_erbs_for_months_and_days():
    k = np.arange(0.2005, 0.9, 0.001)
    fitted = k.clip(0.3, 0.8)
    assert monthly_diffuse_fraction(k, 81.35) == exactly(np.polyval([-2.137, 4.189, -3.560, 1.391], fitted))
    assert monthly_diffuse_fraction(k, 81.45) == exactly(np.polyval([-1.821, 3.427, -3.022, 1.311], fitted))
    short = np.where(k < 0.715, np.polyval([9.3879, -11.9514, 2.4495, -0.2727, 1], k), 0.143)
    long = np.where(k < 0.722, np.polyval([0.8448, -2.5557, 0.2832, 1], k), 0.175)
    assert daily_diffuse_fraction(k, 81.35) == exactly(short) and daily_diffuse_fraction(k, 81.45) == exactly(
        long
    )


def test_collares_pereira_and_rabl():
    hour_angle = np.arange(-179.5, 180)
    up, phase = np.maximum(np.cos(np.radians(hour_angle)), 0), sin(radians(90 - 60))
    rate = (0.409 + 0.5016 * phase + (0.6609 - 0.4767 * phase) * np.cos(np.radians(hour_angle))) * up
    assert day_profile(up, hour_angle, 90, 200, 0)[0] == exactly(200 * rate / rate.mean())


def test_cooper_s_sun_on_klein_s_mean_days():
    days = np.array([17, 47, 75, 105, 135, 162, 198, 228, 258, 288, 318, 344])
    delta, phi = solarposition.declination_cooper69(days), radians(40)
    assert cooper_declination(days) == exactly(np.degrees(delta))

    def day_sum(lat):
        sunset = np.minimum(np.arccos(-np.tan(phi) * np.tan(delta)), np.arccos(-np.tan(lat) * np.tan(delta)))
        return np.cos(lat) * np.cos(delta) * np.sin(sunset) + sunset * np.sin(lat) * np.sin(delta)

    top = (
        irradiance.get_extra_radiation(days, solar_constant=1367, method="asce") * 0.0864 / pi * day_sum(phi)
    )
    assert papers.extraterrestrial_daily(40, days).irradiation == exactly(top)
    ratio, up = day_sum(phi - radians(30)) / day_sum(phi), cos(radians(30))
    hay = 6 * ratio + 4 * (6 / top * ratio + (1 - 6 / top) * (1 + up) / 2) + 0.2 * 10 * (1 - up) / 2
    assert papers.hay_monthly(40, [10] * 12, 30, 180, dhi=[4] * 12) == exactly(hay)
