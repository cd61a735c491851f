"""Trees and buildings that stand on the DEM."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from corridor_samples import weather
from pyproj import Geod
from rasterio.transform import from_origin
from terrains import layers, light, local, local_crs, middle, read, rugged, run, write

import solargis
from solargis import InputError, SolargisWarning

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
SKY = {"sky": "ashrae2001", "diffuse": "hay"}
PANEL = {**SKY, "surface": (60, 180), "height": 12}


@pytest.fixture(scope="module")
def level(tmp_path_factory):
    return local(tmp_path_factory.mktemp("level") / "level.tif", lambda east, north: 500, 90)


def line(bearing):
    """Three towers, the middle one at 47 N, 8 E."""
    ends = [Geod(ellps="WGS84").fwd(8, 47, bearing + turn, 1700)[:2] for turn in (0, 180)]
    return shapely.LineString([ends[0], (8, 47), ends[1]])


def tower(dem, bearing=90, **options):
    return solargis.corridor_study(dem, line(bearing), **{"reach": 1.5, **PANEL, **options}).towers.iloc[1]


@pytest.mark.parametrize("bearing", [0, 37, 90, 135])
def test_an_endless_clearing_has_its_closed_form_at_any_bearing(level, bearing):
    """Walls 13 m above the panel and 15 m away leave cos(atan(13 / 15)) of the sky."""
    study = solargis.corridor_study(
        level, line(bearing), canopy=25, clearing=30, height=12, surface="horizontal", reach=1.5, **SKY
    )
    assert study.towers["sky_view"][1] == pytest.approx(15 / np.hypot(13, 15), abs=0.001)
    skyline = study.skylines[study.skylines["number"] == 2]
    expected = np.degrees(np.arctan(13 / 15 * np.abs(np.sin(np.radians(skyline["azimuth"] - bearing)))))
    np.testing.assert_allclose(skyline["elevation"].clip(0)[expected > 1], expected[expected > 1], atol=0.03)
    assert (skyline["terrain"] < 0).all() and study.towers["flags"][1] == ""


def test_a_clearing_in_a_fine_raster_of_another_crs_over_a_coarse_dem(level, tmp_path):
    east, north = np.indices((800, 800))[::-1] * np.array([0.5, -0.5])[:, None, None] + [
        [[-199.75]],
        [[199.75]],
    ]
    across = np.abs(east * np.cos(np.radians(37)) - north * np.sin(np.radians(37)))
    crs = "+proj=tmerc +lat_0=47 +lon_0=8 +x_0=1000 +y_0=1000 +datum=WGS84"
    place = from_origin(800, 1200, 0.5, 0.5), crs
    canopy = write(tmp_path / "trees.tif", 25 * (across > 15), *place, dtype="uint8")
    surface = write(tmp_path / "tops.tif", 500 + 25 * (across > 15), *place)
    views = [
        tower(level, 37, surface="horizontal", **one)["sky_view"]
        for one in ({"canopy": canopy}, {"dsm": surface})
    ]
    assert views[0] == views[1] == pytest.approx(15 / np.hypot(13, 15), abs=0.005)
    wider = tower(level, 37, surface="horizontal", canopy=canopy, clearing=60)
    assert wider["sky_view"] == pytest.approx(30 / np.hypot(13, 30), abs=0.005)


def test_a_map_of_a_clearing_has_the_closed_form(tmp_path):
    dem = local(tmp_path / "fine.tif", lambda east, north: 500, 1, size=(301, 301))
    options = {
        "canopy": 25,
        "clearing": 30,
        "height": 12,
        "buffer": 0,
        "bounds": (-3, -3, 3, 3),
        "azimuths": 4,
    }
    view = layers(dem, route=line(37), **options)["sky_view"]
    assert np.nanmean(view) == pytest.approx(15 / np.hypot(13, 15), abs=0.015)


@pytest.mark.slow
def test_sky_view_among_the_conifers_of_davos(shared):
    folder = shared / "data/davos"
    photos = pd.read_csv(folder / "laret_sky_view_measured.tsv", sep="\t")
    route = gpd.GeoDataFrame(
        photos, geometry=shapely.points(photos["easting"], photos["northing"]), crs=21781
    )
    with pytest.warns(SolargisWarning, match="4 of 15 towers stand beneath a crown") as caught:
        towers = solargis.corridor_study(
            folder / "laret_dtm_1m.tif",
            route,
            canopy=folder / "laret_chm_50cm.tif",
            surface="horizontal",
            height=0.25,
            reach=0.1,
            reflection="open",
            **SKY,
        ).towers
    assert not any("already" in str(warning.message) for warning in caught)
    gaps = towers[~towers["flags"].str.contains("under-canopy")]
    assert len(gaps) == 11 and (gaps["sky_view"] - gaps["SVF_flat"]).abs().mean() < 0.05


def test_a_canopy_of_no_height_or_of_glass_changes_nothing(tmp_path):
    dem = local(tmp_path / "hills.tif", rugged((41, 41)), 90)
    none = local(tmp_path / "none.tif", np.zeros((70, 70)), 50)
    options = {**PANEL, "period": "2025-12", "quantity": "global,reflected,sunshine"}
    bare, site = light(dem, **options), solargis.site_study(47, 8, dem=dem, **options).total
    for trees in ({"canopy": 0}, {"canopy": none}, {"dsm": dem}, {"canopy": 25, "canopy_transmission": 1}):
        for name, values in light(dem, **options, **trees).items():
            np.testing.assert_allclose(values, bare[name], rtol=1e-5, atol=1e-4)
        assert solargis.site_study(47, 8, dem=dem, **options, **trees).total.tolist() == pytest.approx(
            site.tolist(), rel=1e-5
        )


def test_light_passes_through_crowns_by_month_but_never_through_terrain(tmp_path):
    dem = local(tmp_path / "ridge.tif", lambda east, north: 500 + 300.0 * (north < -500), 90)
    passing = np.array([0.5] * 4 + [0.05] * 6 + [0.5] * 2)

    def site(**options):
        return solargis.site_study(47, 8, dem=dem, by="month", **PANEL, **options)

    bare, beneath = site(), site(canopy=25, canopy_transmission=passing)
    assert "under-canopy" in beneath.flags and bare.table["beam"].iloc[-1] == 0
    for name in ("global", "beam", "reflected"):
        assert beneath.table[name].tolist() == pytest.approx((bare.table[name] * passing).tolist(), rel=1e-4)
        assert beneath.total[name] == pytest.approx(beneath.table[name].sum(), rel=1e-4)
    series = beneath.series()
    assert (series["global"] * series["hours"]).sum() / 1000 == pytest.approx(
        beneath.total["global"], rel=0.003
    )
    year = light(dem, canopy=25, canopy_transmission=passing, bounds=(-40, -40, 40, 40), **PANEL)["global"]
    assert middle(year) == pytest.approx(beneath.total["global"], rel=0.01)


def test_the_height_that_wins_back_the_winter(level):
    def winter(row):
        return row[["m11", "m12", "m01"]].to_numpy(float) @ [30, 31, 31]

    trees = {"canopy": 25, "clearing": 30}
    shaded, felled = tower(level, **trees), winter(tower(level))
    assert shaded["tree_loss_pct"] == pytest.approx(100 * (1 - winter(shaded) / felled), abs=0.05)
    assert shaded["tree_loss_pct"] > 85 and shaded["sunless_days"] > 150
    raised = winter(tower(level, height=shaded["clear_height_m"], **trees))
    assert (raised - winter(shaded)) / (felled - winter(shaded)) == pytest.approx(0.9, abs=0.02)
    above = tower(level, height=26, **trees)
    assert above[["tree_loss_pct", "clear_height_m"]].tolist() == [0, 26]
    beneath = tower(level, canopy=25)
    assert beneath[["flags", "annual_kwh_m2", "sunless_days"]].tolist() == ["under-canopy", 0, 365]
    assert 25 <= beneath["clear_height_m"] <= 26


def test_sun_through_crowns_does_not_charge_a_battery_on_dull_days(level):
    """Crowns that pass half the light are a panel of half the size, through nine days without sun too."""
    hours = weather(lat=47)
    hours.loc["2021-12-05":"2021-12-13", ["ghi", "dhi"]] = (
        hours.loc["2021-12-05":"2021-12-13", ["dhi"] * 2].values / 3
    )
    kit = {"weather": hours, "sky": None, "load": 1, "battery": 100}
    beneath = tower(level, canopy=25, canopy_transmission=0.5, panel=60, **kit)
    assert beneath["min_battery_wh"] == pytest.approx(
        tower(level, panel=30, **kit)["min_battery_wh"], rel=0.1
    )


def test_a_dem_that_holds_the_trees_draws_a_warning(tmp_path):
    crowns = np.kron(np.random.default_rng(0).uniform(0, 25, (20, 20)), np.ones((5, 5)))
    trees = local(tmp_path / "trees.tif", crowns, 1)
    for name, heights, words in (("srtm_38_03", 0 * crowns, "SRTM"), ("lidar", crowns, "rises and falls")):
        with pytest.warns(SolargisWarning, match=f"{words}.* the trees already"):
            solargis.insolation(local(tmp_path / f"{name}.tif", 500 + heights, 1), canopy=trees, reach=0)


def test_a_canopy_that_cannot_be_meant_is_refused(level, tmp_path):
    low, high = (local(tmp_path / f"{height}.tif", np.full((20, 20), height), 10) for height in (20, 520))
    for options, words in (
        ({"canopy": high}, "Give a surface model as `dsm`"),
        ({"dsm": low}, "480 m below the DEM"),
        ({"canopy": local(tmp_path / "far.tif", np.ones((5, 5)), lat=40)}, "outside the area"),
        ({"canopy": low, "dsm": high}, "each give the trees"),
        ({"canopy": [low, 20]}, "either one height or rasters"),
        ({"canopy": -3}, "height in `canopy`"),
        ({"clearing": 30}, "no effect without `canopy`"),
        ({"canopy": 20, "clearing": 30}, "needs a `route`"),
    ):
        with pytest.raises(InputError, match=words):
            solargis.insolation(level, **options)
    with pytest.warns(SolargisWarning, match="covers only about"):
        solargis.insolation(level, canopy=low, reach=0)


def test_several_files_may_follow_the_flag_and_a_study_file_repeats_the_run(level, tmp_path):
    halves = [
        write(
            tmp_path / f"{west}.tif",
            np.full((40, 20), 20),
            from_origin(west, 2000, 100, 100),
            local_crs(47, 8),
        )
        for west in (-2000, 0)
    ]
    for name, canopy in (("files", halves), ("height", [20])):
        out = tmp_path / f"{name}.tif"
        assert run("map", level, "--canopy", *canopy, "--period", "2025-06-21", "-o", out).exit_code == 0
        assert read(out).max() < 1e-6
        out.unlink()
        assert run("run", tmp_path / f"{name}.study.toml", "--overwrite").exit_code == 0
        assert read(out).max() < 1e-6
