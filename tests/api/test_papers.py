"""The papers' models through the public interface: the reference cases, and facts that need no data."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pvlib import iam, irradiance, solarposition

from solargis import InputError, papers, site_study

# A case's origin is "paper" where its value is printed, and "computed" where it was worked out elsewhere.
REFERENCE = json.loads(Path(__file__).with_name("paper_values.json").read_text())
CASES = REFERENCE["cases"]
HARBIN = [5.9, 9.1, 13.4, 16.1, 18.6, 19.2, 17.7, 16.0, 14.2, 9.9, 6.5, 4.8]


def paper_site(lat, sky, sky_option, **options):
    return site_study(
        lat, 0, elevation=0, sky=sky, sky_option={"sun": "cooper", **sky_option}, albedo=0, **options
    )


def ashrae2001_annual(lat, tilts, factor=1):
    studies = [
        paper_site(lat, "ashrae2001", {"cloud_factor": factor}, diffuse="isotropic", surface=(tilt, 180))
        for tilt in tilts
    ]
    return {"annual_kwh": [study.total["global"] for study in studies]}


def bouguer_optimum(lat, day, horizon=(), **air):
    azimuth = np.arange(0.5, 360)
    skyline = sum((((azimuth > a) & (azimuth < b)) * height for a, b, height in horizon), 0 * azimuth)
    date = str(np.datetime64("2024-12-31") + np.timedelta64(day, "D"))
    study = paper_site(
        lat,
        "bouguer",
        air,
        period=date,
        diffuse="cie",
        surface="best",
        horizon=(azimuth, skyline),
        units="MJ/m2",
    )
    return {"tilt": study.tilt, "azimuth": study.azimuth, "total": study.total["global"]}


def water_daily(
    lat, declination_deg, tilt, azimuth, underwater, transparency=1, cross_section=True, fresnel=True
):
    assert declination_deg == 23.45  # Cooper's, on 21 June
    water = {"form": "conserving" if cross_section else "published", "fresnel": fresnel}
    study = paper_site(
        lat,
        "bouguer",
        {"transparency": transparency, "dni_extra": 1367},
        period="2025-06-21",
        surface=(tilt, azimuth),
        units="MJ/m2",
        **({"depth": 0, "water_option": water} if underwater else {}),
    )
    return {"beam": study.total["beam"]}


def hay_year(**inputs):
    monthly = papers.hay_monthly(**inputs)
    return {"monthly": monthly, "mean_of_months": monthly.mean()}


def extraterrestrial_daily(**inputs):
    irradiation, sine = papers.extraterrestrial_daily(**inputs)
    intervals = papers.sunlit_intervals(**inputs)
    return {"irradiation": irradiation, "weighted_sin_elevation": sine, "intervals": intervals}


def parts(light):
    return {**light._asdict(), "total": light.total}


def sky(pair):
    return {"dni": pair[0], "dhi": pair[1]}


CALLS = {
    "ashrae2001_annual": ashrae2001_annual,
    "bouguer_optimum": bouguer_optimum,
    "water_daily": water_daily,
    "hay_year": hay_year,
    "extraterrestrial_daily": extraterrestrial_daily,
    "hay_optimum": lambda **given: {"tilt": papers.hay_optimum(**given)},
    "hay_winter_optimum": lambda **given: {"tilt": papers.hay_winter_optimum(**given)},
    "allen_daily": lambda **given: parts(papers.allen_daily(**given)),
    "allen_instant": lambda **given: parts(papers.allen_instant(**given)),
    "hottel": lambda elevation_m, **given: sky(papers.hottel(height_m=elevation_m, **given)),
    "ashrae_tau": lambda **given: sky(papers.ashrae_tau(**given)),
    "sky_diffuse_ratio": lambda **given: {"ratio": papers.sky_diffuse_ratio(45, 180, **given)},
    "underwater_instant": lambda sun_zenith, **given: parts(papers.underwater_instant(sun_zenith, **given)),
    "mean_day_irradiance": lambda hour_angles, **given: papers.mean_day_irradiance(
        hour_angle=hour_angles, **given
    )._asdict(),
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_reference_case(case):
    got = CALLS[case["function"]](**case["inputs"])
    for name, expected in case["expected"].items():
        tolerance = case["tolerance"].get(name, case["tolerance"])
        np.testing.assert_allclose(
            got[name], expected, rtol=tolerance.get("rel", 0), atol=tolerance.get("abs", 0), err_msg=name
        )
    # A printed value is coarse; the same formulas computed elsewhere are a closer check.
    for name, expected in case.get("computed", {}).items():
        np.testing.assert_allclose(got[name], expected, rtol=0.005, err_msg=name)


def test_yang_table_2_with_its_sign_mended():
    for city, correct in REFERENCE["yang_table2"].items():
        inputs = next(case["inputs"] for case in CASES if case["id"] == f"yang-table1-{city}")
        ours = [papers.hay_monthly(**inputs | {"azimuth": a}).mean() for a in range(180, 271, 10)]
        assert ours == pytest.approx(correct, abs=0.006)


@given(st.floats(-89.9, 89.9), st.integers(1, 365), st.floats(0, 180), st.floats(0, 360))
def test_daily_closed_forms_equal_a_sum_over_pvlib_s_sun(lat, day, tilt, azimuth):
    hour_angle, phi = np.radians(np.arange(-179.99, 180, 0.02)), np.radians(lat)
    declination = solarposition.declination_cooper69(day)
    zenith = solarposition.solar_zenith_analytical(phi, hour_angle, declination)
    bearing = solarposition.solar_azimuth_analytical(phi, hour_angle, declination, zenith)
    cosine = irradiance.aoi_projection(tilt, azimuth, np.degrees(zenith), np.degrees(bearing))
    cosine = np.where(zenith < np.pi / 2, np.maximum(cosine, 0), 0)
    extra = irradiance.get_extra_radiation(day, solar_constant=1367, method="asce")
    total, sine = papers.extraterrestrial_daily(lat, day, tilt, azimuth)
    assert total == pytest.approx(extra * cosine.mean() * 0.0864, abs=0.01)
    if total > 0.1:
        assert sine == pytest.approx(cosine @ np.cos(zenith) / cosine.sum(), abs=1e-3)
        lit = sum(end - start for start, end in papers.sunlit_intervals(lat, day, tilt, azimuth))
        assert lit == pytest.approx((cosine > 0).mean() * 360, abs=0.1)


def test_polar_day_and_night():
    assert papers.sunlit_intervals(80, 172) == [(-180, 180)]
    assert papers.sunlit_intervals(80, 355, 90, 180) == []
    assert papers.allen_daily(80, 355, 90, 180).total == 0
    assert papers.allen_instant(50, 172, 180, 90, 0).total == 0
    # A month of twilight alone is even light: half the sky and half the ground.
    assert papers.hay_monthly(80, 0.1, 90, 180, months=[12]) == pytest.approx(0.1 * (0.5 + 0.2 / 2))


@pytest.mark.parametrize("lat, months, roll", [(45.68, [11, 12, 1, 2], 0), (-45.68, [5, 6, 7, 8], 6)])
def test_the_winter_closed_form_equals_the_search(lat, months, roll):
    ghi = np.roll(HARBIN, roll)
    found = papers.hay_optimum(lat, ghi, months=months)
    assert papers.hay_winter_optimum(lat, ghi, months) == pytest.approx(found, abs=0.051)


def test_the_optimum_tilt_against_azimuth_and_season():
    tilts = [papers.hay_optimum(45.68, HARBIN, 180 + off) for off in (0, 30, 60, 80, 90)]
    assert tilts == pytest.approx([43, 42, 38, 28, 0], abs=1)
    assert papers.hay_optimum(45.68, HARBIN, 120) == papers.hay_optimum(45.68, HARBIN, 240)
    assert papers.hay_optimum(10, 20, months=[6]) < 0  # the June sun is north of the site


def test_a_uniform_sky_has_its_closed_forms():
    def ratio(tilt, **options):
        return papers.sky_diffuse_ratio(40, 180, tilt, 100, sky_type=5, **options)

    assert ratio(60) == pytest.approx(0.75, abs=1e-3)
    assert ratio(0, skyline=30) == pytest.approx(0.75, abs=1e-3)
    assert ratio(0, capture=2) == pytest.approx(0.5, abs=1e-3)


def test_water_conserves_energy_unless_the_published_form_is_asked_for():
    passed = iam.physical(60, n=1.32, K=0, L=0) * (1 - (0.32 / 2.32) ** 2)
    assert papers.underwater_instant(60, 180, 800, 0).beam == pytest.approx(400 * passed)
    assert papers.underwater_instant(60, 180, 800, 0, form="published").beam > 400


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda: papers.allen_daily(50, 172, pressure_kpa=101_325), "pressure_kpa must be a number from 30"),
        (lambda: papers.sunlit_intervals(50, [1, 2, 3]), "day must be a single number"),
        (lambda: papers.ashrae2001(30, 0), "month must be a whole number from 1 to 12"),
        (lambda: papers.cloudy(30, 800, 100, 67), "cover must be a number from 0 to 1"),
        (lambda: papers.hottel([30, np.nan], 1367), "zenith"),
        (lambda: papers.hay_monthly(-45, HARBIN, 30, 0), "hemisphere"),
        (lambda: papers.hay_monthly(45, HARBIN[:11], 30, 180), "11 values"),
        (lambda: papers.hay_winter_optimum(45, HARBIN, [6]), "October to March"),
        (lambda: papers.underwater_instant(30, 180, 800, 100, atenuation=1), "attenuation"),
    ],
)
def test_slips_are_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()


@pytest.mark.parametrize("paper", ["bortsov", "kyiv", "mamnitsky", "bolshakov", "yang"])
def test_the_workflow_redraws_a_paper(paper, tmp_path, monkeypatch):
    folder = Path(__file__).parents[2] / "workflows" / "papers"
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr("sys.argv", [paper, str(tmp_path)])
    runpy.run_path(str(folder / f"{paper}.py"), run_name="__main__")
    assert {path.suffix for path in tmp_path.glob(f"{paper}_*")} == {".csv", ".png"}
