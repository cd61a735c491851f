"""`solargis site` against pvlib, against the map, and as a command."""

import json
import subprocess
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from pvlib import atmosphere, clearsky, irradiance, solarposition
from site_samples import CELL_M, dem_at, map_centre
from weather_samples import GOLDEN, hours

from solargis import InputError, SolargisWarning, papers, site_study
from solargis.cli.main import cli

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")

PARTS = ["global", "beam", "diffuse", "reflected"]
TAUS = {"tau_b": 0.35, "tau_d": 2.4}
SKIES = {"ineichen": {}, "allen": {}, "ashrae2001": {}, "hottel": {}, "bouguer": {}}
SKIES |= {"ashrae2009": TAUS, "ashrae2013": TAUS}
EAST_WALL = ([0, 0.001, 179.999, 180, 270], [0, 89.9, 89.9, 0, 0])
HILLS = (np.arange(0, 360, 30), [5, 12, 25, 30, 18, 22, 15, 9, 20, 28, 10, 3])


@cache
def pvlib_sky(lat, lon, first, days, minutes):
    """Return pvlib's sun and Ineichen sky at 500 m, through local mean solar days."""
    start = pd.Timestamp(first, tz="UTC") + pd.Timedelta(minutes=minutes / 2 - lon * 4)
    times = pd.date_range(start, periods=round(days * 1440 / minutes), freq=pd.Timedelta(minutes=minutes))
    sun = solarposition.get_solarposition(times, lat, lon).query("apparent_zenith < 90")
    zenith, extra = sun["apparent_zenith"], irradiance.get_extra_radiation(sun.index)
    mass = atmosphere.get_absolute_airmass(atmosphere.get_relative_airmass(zenith), atmosphere.alt2pres(500))
    sky = clearsky.ineichen(zenith, mass, 3, 500, extra)
    return sky.assign(solar_zenith=zenith, solar_azimuth=sun["azimuth"], dni_extra=extra)


def run(*arguments, lat=47, lon=8):
    return CliRunner().invoke(cli, ["site", "--lat", str(lat), "--lon", str(lon), *map(str, arguments)])


@pytest.mark.parametrize("model", ["isotropic", "hay", "klucher", "reindl", "perez"])
@pytest.mark.parametrize(
    "lat, period, first, days, minutes",
    [(47, "2025", "2025-01-01", 365, 7), (-35, "2025-06-21", "2025-06-21", 1, 0.5)],
)
def test_an_open_site_equals_pvlib(model, lat, period, first, days, minutes):
    sky = pvlib_sky(lat, 8, first, days, minutes)
    for surface in [(0, 180), (35, 180), (90, 90), (90, 0), (60, 300), (120, 200)]:
        plane = irradiance.get_total_irradiance(
            *surface, **sky, albedo=0.2, model=model.replace("y", "ydavies")
        )
        study = site_study(
            lat, 8, elevation=500, sky_option={"linke": 3}, period=period, surface=surface, diffuse=model
        )
        assert study.total["global"] == pytest.approx(plane["poa_global"].sum() * minutes / 60e3, rel=0.002)


def test_an_instant_and_an_interval_equal_pvlib():
    sky = pvlib_sky(47, 0, "2025-03-05", 1, 1)
    plane = irradiance.get_total_irradiance(40, 120, **sky, albedo=0.2, model="haydavies")["poa_global"]
    options = {"elevation": 500, "sky_option": {"linke": 3}, "surface": (40, 120), "units": "Wh/m2"}
    instant = site_study(47, 0, period="2025-03-05T15:15:30+05:45", **options)
    assert instant.units["global"] == "W/m2"
    for ours in (instant.total["global"], instant.series()["global"].item()):
        assert ours == pytest.approx(plane["2025-03-05 09:30:30"], rel=0.002)
    interval = site_study(47, 0, period="2025-03-05T08:10Z/2025-03-05T11:40Z", **options)
    expected = plane["2025-03-05 08:10:00":"2025-03-05 11:40:00"]
    assert interval.total["global"] == pytest.approx(expected.sum() / 60, rel=0.002)
    rows = interval.series(30)["global"]
    assert rows.index[0] == pd.Timestamp("2025-03-05T08:10Z")
    np.testing.assert_allclose(rows, expected.to_numpy().reshape(-1, 30).mean(axis=1), rtol=0.002)
    assert site_study(47, 0, period="2025-03-05T01:00Z", **options).series()["global"].item() == 0


@pytest.mark.parametrize("sky", SKIES)
def test_site_equals_the_map_on_flat_ground(sky, tmp_path):
    dem = dem_at(tmp_path, 47, 8, np.full((9, 9), 650))
    for diffuse in ("hay", "perez", "isotropic", "klucher", "reindl", "allen", "cie"):
        options = {"sky": sky, "sky_option": SKIES[sky], "diffuse": diffuse}
        options |= {"surface": (50, 140), "period": "2025-03-05"}
        study, cell = site_study(47, 8, elevation=650, **options), map_centre(dem, **options)
        assert study.total["global"] == pytest.approx(cell["global"][0], rel=0.002)


@pytest.mark.parametrize("surface", ["ground", "best", "35,200"])
def test_site_on_a_dem_equals_the_map_s_cell(surface, tmp_path):
    y, x = np.mgrid[-30:31, -30:31] * CELL_M
    dem = dem_at(tmp_path, 47, 8, 900 + 0.2 * x + 300 * np.exp(-((x + 200) ** 2 + (y - 500) ** 2) / 250**2))
    options = {"surface": surface, "height": 3, "reach": 0.85, "by": "month", "period": "2025-01/2025-03"}
    options |= {"reflection": "open", "azimuths": 180}  # a site's own defaults are finer than a map's
    study, cell = site_study(47, 8, dem=dem, **options), map_centre(dem, **options)
    np.testing.assert_allclose(study.table["global"], cell["global"], rtol=0.002)
    assert study.table["shading-loss"].iloc[0] > 10 and study.flags == ()
    assert study.table["global"].sum() == pytest.approx(study.total["global"], rel=0.002)
    assert study.elevation == pytest.approx(902.9, abs=0.1)


def test_a_sunken_site_equals_the_map_s_cell_under_water(tmp_path):
    heights = np.full((21, 21), 96.0)
    heights[14:] = 160
    dem = dem_at(tmp_path, 47, 8, heights)
    options = {"period": "2025-02", "water_option": {"attenuation": 0.2}, "reach": 0.27}
    study, cell = site_study(47, 8, dem=dem, depth=4, **options), map_centre(dem, water_level=100, **options)
    assert study.total["global"] == pytest.approx(cell["global"][0], rel=0.002)


@pytest.mark.parametrize(
    "options",
    [
        {"period": "2025", "surface": "best-worst-month", "horizon": HILLS},
        {"period": "2025-06-21", "surface": (70, 90), "diffuse": "klucher", "horizon": HILLS},
        {"period": "2025-04", "surface": (30, 200), "diffuse": "cie", "capture": 1, "horizon": HILLS},
        {"period": "2025-04-01T09:07+02:00/2025-04-25T13:00Z", "diffuse": "allen", "surface": (20, 100)},
        {"period": "2025-07", "surface": (90, 180), "depth": 2, "water_option": {"attenuation": 0.3}},
        {"weather": hours(), "surface": (60, 250), "horizon": HILLS},
    ],
)
def test_the_series_adds_up_to_the_table(options):
    study = site_study(*GOLDEN, elevation=1800, units="Wh/m2", **options)
    rows, names = study.series(), [*PARTS, "sunshine"]
    sums = rows[names].mul(rows["hours"], axis=0).sum()
    assert sums["global"] == pytest.approx(study.total["global"], rel=0.002)
    assert sums.to_dict() == pytest.approx(study.total[names].to_dict(), rel=0.005)


def test_at_35_south_the_best_panel_faces_north_and_the_worst_month_is_in_winter():
    year = site_study(-35, 149, surface="best", by="month", per_day=True)
    winter = site_study(-35, 149, surface="best-worst-month", by="month", per_day=True)
    assert min(year.azimuth, 360 - year.azimuth) < 2 and 28 < year.tilt < 40
    assert year.table["global"].idxmin() in ("2025-06", "2025-07")
    assert winter.tilt > year.tilt and winter.table["global"].min() > year.table["global"].min()
    sphere = year.orientations()
    assert sphere.stack().idxmax() == pytest.approx((year.tilt, 0), abs=2.5)
    assert sphere.to_numpy().max() == pytest.approx(year.total["global"], rel=0.002)


def test_an_east_panel_peaks_in_the_morning_and_a_wall_to_its_east_removes_that():
    def beam(**options):
        rows = site_study(47, 0, period="2025-04-15", surface=(45, 90), **options).series()
        return rows["beam"].set_axis(rows["solar_time"].dt.hour)

    free, walled = beam(), beam(horizon=EAST_WALL)
    assert free.idxmax() in (8, 9)
    assert walled[walled.index < 12].max() == 0
    np.testing.assert_allclose(walled[walled.index > 12], free[free.index > 12])


@pytest.mark.parametrize("lat, day, azimuth", [(47, "2025-06-21", 0), (-47, "2025-12-21", 180)])
def test_a_steep_poleward_panel_has_two_spells_equal_to_a_dot_product(lat, day, azimuth):
    sky = pvlib_sky(lat, 175, day, 1, 0.25)
    cosine = irradiance.aoi_projection(80, azimuth, sky["solar_zenith"], sky["solar_azimuth"])
    study = site_study(lat, 175, elevation=500, sky_option={"linke": 3}, period=day, surface=(80, azimuth))
    assert study.total["beam"] == pytest.approx((sky["dni"] * cosine.clip(0)).sum() / 240e3, rel=0.002)
    lit = cosine.index[cosine > 0]
    pause = np.argmax(np.diff(lit))
    ours = pd.DatetimeIndex(study.spells[["start_utc", "end_utc"]].to_numpy().ravel())
    assert abs(ours - lit[[0, pause, pause + 1, -1]]).max() < pd.Timedelta("30s")


@pytest.mark.parametrize("lat, sunshine", [(79, 24), (-79, 0)])
def test_polar_day_and_night(lat, sunshine, tmp_path):
    result = run("--period", "2025-06-21", "--json", "--plots", tmp_path, lat=lat)
    study = json.loads(result.stdout)
    assert study["total"]["sunshine"] == pytest.approx(sunshine) and None not in study["total"].values()
    assert len(study["spells"]) == (sunshine > 0)


def test_allen_s_sky_in_the_engine_and_as_closed_forms():
    study = site_study(
        50,
        0,
        elevation=0,
        sky="allen",
        sky_option={"sun": "cooper", "pressure_kpa": 101.3},
        diffuse="allen",
        period="2025-06-21",
        surface=(30, 180),
        units="MJ/m2",
        closed_form="allen",
    )
    steps = papers.allen_instant(50, 172, np.arange(-179.9, 180, 0.2), 30, 180)
    assert study.total[PARTS[1:]].tolist() == pytest.approx(np.mean(steps, axis=1) * 0.0864, rel=0.002)
    assert study.closed_form.loc["2025-06-21", "global"] == pytest.approx(30.1717, rel=0.001)


def test_hay_s_closed_form_from_twelve_monthly_values(tmp_path):
    """Harbin in Yang, Mao and Chen's table 1: 43 degrees, and 15.90 MJ/m² a day on that plane."""
    ghi = [5.899, 9.146, 13.437, 16.116, 18.649, 19.245, 17.729, 16.011, 14.211, 9.916, 6.488, 4.809]
    path = tmp_path / "harbin.csv"
    pd.DataFrame({"month": range(1, 13), "ghi (MJ/m2/day)": ghi}).to_csv(path, index=False)
    table = site_study(
        45.68, 126.6, weather=path, surface=(43, 180), closed_form="hay", units="MJ/m2", per_day=True
    ).closed_form
    np.testing.assert_allclose(table["ghi"].iloc[:12], ghi, rtol=0.002)
    assert table.loc["year", "optimum-tilt"] == pytest.approx(43, abs=1)
    assert table.loc["year", "global"] == pytest.approx(15.90, rel=0.01)
    assert table.loc["Oct-Mar", "optimum-tilt"] > 60 > 30 > table.loc["Apr-Sep", "optimum-tilt"]


def test_a_void_and_short_terrain_are_flagged_and_a_site_off_the_dem_is_refused(tmp_path):
    heights = np.full((21, 21), 700.0)
    heights[9:12, 9:12] = np.nan
    dem = dem_at(tmp_path, 47, 8, heights)
    with pytest.warns(SolargisWarning) as caught:
        study = site_study(47, 8, dem=dem, period="2025-06-21")
    assert study.flags == ("void", "terrain-ends-short") and study.elevation == pytest.approx(700)
    assert "on a void" in str(caught[0].message) and "ends short" in str(caught[1].message)
    with pytest.raises(InputError, match="Swap `lat` and `lon`"):
        site_study(8, 47, dem=dem)


@pytest.mark.parametrize("lat", [47, -35])
def test_exported_skylines_read_back(lat, tmp_path):
    files = {"pvgis_horizon": tmp_path / "pvgis.txt", "pvsyst_horizon": tmp_path / "site.hor"}
    options = {"period": "2025-06-21", "elevation": 0}
    site_study(lat, 8, horizon=HILLS, **options, **files)
    upload = np.loadtxt(files["pvgis_horizon"])
    assert upload[[0, len(upload) // 4]].tolist() == [5, 30]  # north, then east
    assert "-90;30.00" in files["pvsyst_horizon"].read_text().splitlines()
    for path in files.values():
        skyline = site_study(lat, 8, horizon=path, **options).skyline
        np.testing.assert_allclose(skyline[HILLS[0]], HILLS[1], atol=0.01)


def test_the_table_says_what_is_assumed_and_ends_with_the_sky():
    result = run("--period", "2025-06-21", "--surface", "90,0")
    assert result.exit_code == 0 and "sea level" in result.stderr and "0 m (assumed)" in result.stdout
    assert result.stdout.count("Sunlit from") == 2
    assert "not real weather" in result.stdout.splitlines()[-1]
    assert run("--period", "2025-06-21", "--elevation", 400, "-q").output == ""


def test_json_is_alone_on_stdout_and_has_null_for_a_day_without_records(tmp_path):
    frame = hours()
    frame.loc["2021-05-15 07:00":"2021-05-16 06:00"] = np.nan
    frame.to_csv(tmp_path / "weather.csv", index_label="time_utc")
    result = run(
        "--weather",
        tmp_path / "weather.csv",
        "--by",
        "day",
        "--json",
        "--csv",
        tmp_path / "out.csv",
        lat=GOLDEN[0],
        lon=GOLDEN[1],
    )
    study = json.loads(result.stdout, parse_constant=pytest.fail)
    assert study["real_weather"] and "gaps" in result.stderr
    assert [row["period"] for row in study["rows"] if row["global"] is None] == ["2021-05-15"]
    rows = pd.read_csv(tmp_path / "out.csv", index_col="time_utc")
    assert np.isnan(rows.loc["2021-05-15T19:00:00Z", "global"])
    assert rows.loc["2021-05-14T19:00:00Z", "global"] == pytest.approx(
        frame.loc["2021-05-14 19:00", "ghi"], rel=0.002
    )


def test_outputs_need_overwrite_and_appear_together_or_not_at_all(tmp_path):
    day, csv, plots = ("--period", "2025-06-21"), tmp_path / "day.csv", tmp_path / "plots"
    csv.write_text("mine")
    refused = run(*day, "--plots", plots, "--csv", csv)
    assert refused.exit_code == 2 and "--overwrite" in refused.stderr and "another --csv" in refused.stderr
    assert run(*day, "--plots", plots, "--csv", csv, "--step", 0, "--overwrite").exit_code == 2
    assert list(tmp_path.iterdir()) == [csv] and csv.read_text() == "mine"
    assert run(*day, "--plots", plots, "--csv", csv, "--overwrite").exit_code == 0
    assert len(list(plots.glob("*.png"))) == 4 and csv.read_text().startswith("time_utc,")
    skyline = tmp_path / "skyline.txt"
    skyline.write_text("1\n2\n3\n4\n")
    assert (
        "also an input" in run(*day, "--horizon", skyline, "--pvgis-horizon", skyline, "--overwrite").stderr
    )


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("--lat 91", "--lat must be a number from -90 to 90"),
        ("--lon nan", "--lon must be"),
        ("--height 10", "--elevation"),
        ("--reach 10", "--reach has no effect alone. Add --dem"),
        ("--dem a.tif --horizon b.csv", "each give the skyline"),
        ("--dem a.tif --elevation 5", "--dem gives the elevation"),
        ("--water-option kd=1", "--water-depth"),
        ("--depth -1", "--depth"),
        ("--step 5", "--csv"),
        ("--closed-form allen", "--sky allen"),
        ("--closed-form hay --period 2025-06", "twelve whole months"),
        ("--closed-form hay --depth 1", "cannot allow for --water-depth"),
        ("--horizon nowhere.csv", "nowhere.csv"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cure(arguments, words):
    result = run(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "") and words in result.stderr


@pytest.mark.parametrize("diffuse", ["hay", "perez", "klucher", "cie"])
@pytest.mark.parametrize("period", ["2025", "2025-12-21", "2025-06-01T09:00Z"])
def test_an_open_site_equals_one_under_a_skyline_that_hides_nothing(diffuse, period):
    """The first sums its moments, and the second reads the sky table."""
    options = {"surface": (70, 120), "diffuse": diffuse, "period": period, "quantity": [*PARTS, "sunshine"]}
    summed = site_study(47, 8, **options).total
    looked_up = site_study(47, 8, horizon=([0, 120, 240], [1e-4] * 3), **options).total
    np.testing.assert_allclose(summed, looked_up, rtol=2e-3)


def test_an_open_site_loads_no_slow_library():
    script = "import sys, solargis; solargis.site_study(47, 8, elevation=0); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "pvlib", "pyproj", "rasterio", "scipy"} & set(loaded)
