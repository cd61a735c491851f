"""The sun at each tower of a corridor study."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pvlib
import pytest
import rasterio
import shapely
from corridor_samples import CELL, CELLS, MIDDLE, study, weather, write_dem

import solargis
from solargis import SolargisWarning
from solargis.corridor.plan import plan_study
from solargis.engine.points import view_from
from solargis.options.commands import CorridorRun
from solargis.surface.exposure import Cells, Exposure, in_runs
from solargis.surface.orientation import Surface, normal_of
from solargis.towers.columns import MONTH_COLUMNS

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")


@pytest.mark.parametrize("surface", ["best-worst-month", "best", "ground", "60,135"])
def test_a_tower_at_a_cell_centre_agrees_with_the_map_and_the_study_s_rasters(shared, tmp_path, surface):
    dem = shared / "data/dem/N42E001.hgt.zip"
    lon, lat = 1.52 + np.arange(20) / 1200, 42.5 + np.arange(20) / 1200  # a deep valley and its side
    route = gpd.GeoSeries(shapely.points(lon, lat), crs=4326)
    options = {"surface": surface, "height": 12, "reach": 20, "buffer": 50, "reflection": "terrain"}
    if surface != "best":
        options["weather"] = shared / "data/weather/pvgis_tmy_45N_8E.csv"
    towers = study(dem, route, tmp_path, **options).towers
    if surface == "ground":  # whose map has few directions by default, too few for one cell's December
        options["azimuths"] = 720
    solargis.write_map(dem, tmp_path / "year.tif", route=route, **options)
    solargis.write_map(dem, tmp_path / "months.tif", route=route, by="month", per_day=True, **options)
    year, months = ["annual_kwh_m2"], MONTH_COLUMNS
    for name, columns in (("year", year), ("annual", year), ("months", months), ("monthly", months)):
        with rasterio.open(tmp_path / f"{name}.tif") as raster:
            cells = np.array(list(raster.sample(zip(lon, lat, strict=True))))
        # A tower's skyline is exact, and it looks at the ground more closely.
        np.testing.assert_allclose(towers[columns], cells[:, : len(columns)], rtol=0.015)


@pytest.mark.parametrize("real_weather", [True, False])
@pytest.mark.slow
def test_no_orientation_on_a_one_degree_grid_beats_the_best(shared, real_weather):
    data = shared / "data"
    options = CorridorRun(
        data / "dem/N42E001.hgt.zip",
        route=data / "routes/andorra_150kv.geojson",
        weather=data / "weather/pvgis_tmy_45N_8E.csv" if real_weather else None,
    )
    plan = plan_study(options)[1]
    model, (lon, lat), random = plan.model, plan.towers.lonlat, np.random.default_rng(4)
    azimuths, months = model.dome.azimuths, model.period.split("month")
    real = view_from(plan.scene, lon, lat, np.full(len(lon), 12.0), azimuths).tangents
    real = real[np.argsort(real[:, np.abs(azimuths - 180) < 45].mean(axis=1))[::-1][:75:5]]
    jagged = [
        np.interp(azimuths, np.arange(n) * 360 / n, random.uniform(0, 70, n), period=360)
        for n in range(4, 28, 2)
    ]
    blocks = [70.0 * (np.abs(azimuths - 180) < half) for half in (20, 45, 70)]  # a maximum to each side
    skylines = np.vstack([real, np.tan(np.radians(jagged + blocks))])
    days = np.array([month.days for month in months])[:, None]

    def merits(cells, normals):
        light = Exposure(model.tables(months), cells).evaluate(normals)["global"]
        return {"best": light.sum(axis=0), "best-worst-month": (light / days).min(axis=0)}

    def cells_under(tangents):
        return Cells.of_points(tangents, *(np.full(len(tangents), value) for value in (42.5, 1.6, 1500)))

    cells = cells_under(skylines)
    found = {
        goal: merits(cells, model.normals(cells, Surface(goal), None))[goal]
        for goal in ("best", "best-worst-month")
    }
    grid = normal_of(*np.mgrid[:91, :360]).reshape(-1, 3)
    for index, skyline in enumerate(skylines):
        for goal, values in merits(cells_under(np.tile(skyline, (len(grid), 1))), in_runs(grid.T)).items():
            assert values.max() < found[goal][index] * 1.001, (index, goal)


def test_open_flat_ground_gets_the_weather_s_own_sums(plain):
    hours = weather()
    tower = study(plain, MIDDLE, surface="horizontal", weather=hours).towers.iloc[0]
    daily = hours["ghi"].groupby(hours.index.month).mean() * 24 / 1000
    assert tower[MONTH_COLUMNS].tolist() == pytest.approx(daily.tolist(), rel=0.002)
    assert tower["annual_kwh_m2"] == pytest.approx(hours["ghi"].sum() / 1000, rel=0.002)
    assert tower[["worst_month", "sunless_days", "flags"]].tolist() == [12, 0, ""]
    assert tower[["sky_view", "shading_loss_pct", "height_gain_pct"]].tolist() == pytest.approx(
        [1, 0, 0], abs=0.01
    )


def test_at_35_south_the_panel_faces_north_and_a_year_from_july_keeps_its_months(tmp_path):
    dem = write_dem(tmp_path / "south.tif", lat=-35, lon=148)
    calendar, from_july = (
        study(dem, shapely.Point(148, -35), surface="best", period=period).towers.iloc[0]
        for period in ("2025", "2025-07/2026-06")
    )
    assert np.cos(np.radians(calendar["azimuth"])) > 0.99 and calendar["worst_month"] in (6, 7)
    assert from_july[MONTH_COLUMNS].tolist() == pytest.approx(calendar[MONTH_COLUMNS].tolist(), rel=0.005)


def test_sunless_days_cross_new_year_and_a_mast_ends_them(ridged):
    """A ridge 556 m south and 300 m above the panel hides a sun that stays below 28.4 degrees at noon."""
    noon = pvlib.solarposition.get_solarposition(pd.date_range("2025-01-01 11:28Z", periods=365), 45, 8)
    low, high = (study(ridged, MIDDLE, height=height, extra_height=300, azimuths=72) for height in (100, 401))
    assert low.skylines["elevation"].max() == pytest.approx(28.4, abs=0.1)
    assert low.towers["sunless_days"][0] == pytest.approx((noon["apparent_elevation"] < 28.4).sum(), abs=2)
    assert high.towers["sunless_days"][0] == 0 and high.skylines["elevation"].max() < 0
    gain = 100 * (high.towers["worst_kwh_m2_day"][0] / low.towers["worst_kwh_m2_day"][0] - 1)
    assert low.towers["height_gain_pct"][0] == pytest.approx(gain, rel=0.01)


def test_polar_night_is_zero_and_has_no_panel_by_rule(tmp_path):
    result = study(write_dem(tmp_path / "north.tif", lat=79), shapely.Point(8, 79), load=1, reach=0.5)
    tower = result.towers.iloc[0]
    assert tower["worst_kwh_m2_day"] == 0 and 112 < tower["sunless_days"] < 124
    assert np.isnan(tower["rule_panel_wp"]) and "no panel for 1 tower" in result.summary


def test_angles_heights_and_loads_may_be_columns(plain, tmp_path):
    route = tmp_path / "list.csv"
    route.write_text(
        "lat;lon;Mast (ft);lean;facing;W\n"
        "45,001;8;100;30,5;-90;2\n45,002;8;10;30,5;270;4\n45,003;8;0;60;360;0\n"
    )
    towers = study(plain, route, height="mast (ft)", tilt="lean", azimuth="facing", load="W").towers
    assert towers["height_m"].tolist() == [30.48, 3.05, 0] and towers["azimuth"].tolist() == [270, 270, 0]
    west = study(plain, MIDDLE, surface="30.5,270").towers["annual_kwh_m2"][0]
    assert towers["annual_kwh_m2"][:2].tolist() == pytest.approx([west, west], rel=0.002)
    assert towers["rule_battery_wh"].tolist() == pytest.approx([480, 960, np.nan], nan_ok=True)
    assert (towers["best_gain_pct"] > 50).all()


def test_one_given_angle_leaves_the_other_to_the_search(plain):
    free, facing, leaning = (
        study(plain, MIDDLE, **one).towers for one in ({}, {"azimuth": 180}, {"tilt": 60})
    )
    assert facing["tilt"][0] == pytest.approx(free["tilt"][0], abs=1)
    assert leaning["tilt"][0] == 60 and leaning["azimuth"][0] == pytest.approx(180, abs=2)


@pytest.mark.parametrize("fill_voids", [False, True])
def test_towers_on_a_void_off_the_dem_and_near_its_edge_are_flagged(tmp_path, fill_voids):
    heights = np.tile(np.arange(CELLS) * 10.0, (CELLS, 1))
    heights[29:32, 29:32] = -9999
    route = shapely.LineString([(8, 45.005), (8, 45), (8, 45 - 28 * CELL), (8, 44.9)])
    with pytest.warns(SolargisWarning) as caught:
        result = study(write_dem(tmp_path / "void.tif", heights), route, load=1, fill_voids=fill_voids)
    towers = result.towers
    assert towers["flags"].tolist() == ["", "void", "short-terrain", "off-dem"]
    assert 280 < towers["ground_m"][1] < 320  # the heights on either side of the void
    assert towers.loc[3, ["annual_kwh_m2", "sunless_days", "rule_battery_wh"]].isna().all()
    assert all(f"flag {flag}" in str([str(w.message) for w in caught]) for flag in towers["flags"][1:])
    assert "No result for 1 tower" in result.summary
