"""Rasters that read well but mean something else: scale tags, and a canopy's unit, codes and datum."""

import numpy as np
import pytest
import rasterio
from dem_samples import said
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.transform import from_origin
from terrains import local, rugged, write

import solargis
from solargis import InputError, SolargisWarning
from solargis.engine.study_area import StudyArea
from solargis.options.commands import StudyAreaOptions
from solargis.outputs.understood_rasters import describe_rasters

FOOT = 0.3048
DENVER, BERLIN, FJORD = (-104.9, 39.75), (13.4, 52.5), (7.2, 62.1)
RELIEF = rugged((60, 60), relief_m=3)
RELIEF -= RELIEF.mean()
# Trees of 12 to 24 m around a glade.
TREES = np.where(np.hypot(*(np.indices((60, 60)) - 30)) < 15, 0, 12 + np.indices((60, 60)).sum(axis=0) % 13)


def area(dem, **options):
    return StudyArea.open(StudyAreaOptions(dem, reach=0, **options))


def ground(dem, **options):
    scene = area(dem, **options).scene
    return scene.pyramid.own(scene.grid.window)


def trees(dem, **options):
    canopy = area(dem, **options).scene.canopy
    return canopy.tallest(0, canopy.grid.window)


def scaled(path, values, place, dtype="float32", scale=0.1):
    write(path, values, from_origin(*place, 1 / 3600, 1 / 3600), "EPSG:4326", dtype=dtype)
    with rasterio.open(path, "r+") as raster:
        raster.scales = (scale,)
    return path


@pytest.mark.parametrize(("place", "height_m"), [(DENVER, 1610), (BERLIN, 40)])
def test_metres_under_a_scale_of_a_tenth_are_read_as_metres(tmp_path, place, height_m):
    dem = scaled(tmp_path / "a.tif", height_m + RELIEF, place)
    with said("`dem_scale=0.1` keeps it"):
        assert ground(dem).mean() == pytest.approx(height_m, abs=1)
    with said():
        assert ground(dem, dem_scale=0.1).mean() == pytest.approx(height_m / 10, abs=1)
        assert ground(dem, dem_scale=1).mean() == pytest.approx(height_m, abs=1)


@pytest.mark.parametrize("dtype", ["float32", "int32"])
@pytest.mark.parametrize(("place", "height_m"), [(DENVER, 1610), (BERLIN, 40)])
def test_decimetres_keep_their_scale(tmp_path, place, height_m, dtype):
    with said():
        heights = ground(scaled(tmp_path / "a.tif", 10 * (height_m + RELIEF), place, dtype))
    assert heights.mean() == pytest.approx(height_m, abs=1)


@pytest.mark.parametrize(("place", "stored", "scale"), [(DENVER, 1610, 1), (FJORD, 900, 0.1)])
def test_whole_numbers_that_may_be_metres_or_decimetres_are_left_to_the_user(tmp_path, place, stored, scale):
    dem = scaled(tmp_path / "a.tif", stored + RELIEF, place, "int16")
    with pytest.raises(InputError, match="`dem_scale=1`, or `dem_scale=0.1`"):
        ground(dem)
    assert ground(dem, dem_scale=scale).mean() == pytest.approx(stored * scale, abs=1)


def test_feet_in_a_deep_valley_keep_their_scale(tmp_path):
    with said():
        heights = ground(scaled(tmp_path / "a.tif", (250 + RELIEF) / FOOT, FJORD, scale=FOOT))
    assert heights.mean() == pytest.approx(250, abs=1)


def test_gedtm30_with_its_wrong_tag_has_its_true_heights(shared, tmp_path):
    real, tagged = shared / "data/dem/gedtm30_mont_blanc_extract.tif", tmp_path / "a.tif"
    tagged.write_bytes(real.read_bytes())
    with rasterio.open(tagged, "r+", IGNORE_COG_LAYOUT_BREAK="YES") as raster:
        raster.scales = (0.1,)
    with said("scale is left out"):
        np.testing.assert_array_equal(ground(tagged), ground(real))


@pytest.fixture(scope="module")
def dem(tmp_path_factory):
    return local(tmp_path_factory.mktemp("dem") / "dem.tif", 500 + RELIEF, 2)


def in_feet(path, values):
    corner = from_origin(1_380_000, 185_000, 6, 6)
    return write(path, values / FOOT, corner, "EPSG:2285")


def test_a_canopy_has_the_feet_of_its_crs_and_dem(tmp_path):
    dem, canopy = in_feet(tmp_path / "d.tif", 500 + RELIEF), in_feet(tmp_path / "c.tif", TREES)
    with said("`canopy` states no unit"):
        np.testing.assert_allclose(trees(dem, canopy=canopy, z_unit="ft"), TREES, atol=0.01)
    with said():
        np.testing.assert_allclose(trees(dem, canopy=canopy, z_unit="ft", canopy_z_unit="m"), TREES / FOOT)


def test_a_surface_model_has_the_feet_that_its_dem_states(tmp_path):
    dem = local(tmp_path / "d.tif", (500 + RELIEF) / FOOT, 2, unit="ft")
    with said():
        found = trees(dem, dsm=local(tmp_path / "s.tif", (500 + RELIEF + TREES) / FOOT, 2))
    np.testing.assert_allclose(found, TREES, atol=0.01)


def test_a_canopy_in_another_unit_is_doubted_or_refused(dem, tmp_path):
    with said("may be in feet"):
        trees(dem, canopy=local(tmp_path / "ft.tif", TREES / FOOT, 2))
    for unit, factor in (("dm", 10), ("cm", 100)):
        canopy = local(tmp_path / f"{unit}.tif", TREES * factor, 2, dtype="uint16")
        with pytest.raises(InputError, match="canopy_z_unit"):
            trees(dem, canopy=canopy)
        with said():
            np.testing.assert_allclose(trees(dem, canopy=canopy, canopy_z_unit=unit), TREES, atol=0.01)


@pytest.mark.parametrize(
    ("code", "dtype"), [(101, "uint8"), (103, "float32"), (255, "uint8"), (254, "int16")]
)
def test_a_usual_code_is_no_tree(dem, tmp_path, code, dtype):
    canopy = local(tmp_path / "c.tif", np.where(TREES, TREES, code), 2, dtype=dtype)
    with said(f"cells of {code}"):
        np.testing.assert_array_equal(trees(dem, canopy=canopy), TREES)
    with said():
        assert trees(dem, canopy=canopy, canopy_nodata="none").max() == code


def test_another_code_is_named_also_far_from_the_sample(tmp_path):
    heights = np.full((60, 2000), 20.0)
    heights[:3, 100:103] = 200
    dem, canopy = local(tmp_path / "d.tif", 500 + 0 * heights, 2), local(tmp_path / "c.tif", heights, 2)
    with said("`canopy_nodata=200`"):
        trees(dem, canopy=canopy)
    with said():
        assert trees(dem, canopy=canopy, canopy_nodata=[200, 201]).max() == 20


@pytest.mark.parametrize(
    ("values", "words"), [(TREES % 5 * 10 + 10, "WorldCover"), (TREES > 0, "mask"), (TREES * 4, "per cent")]
)
def test_classes_and_cover_are_no_heights(dem, tmp_path, values, words):
    with said(words):
        trees(dem, canopy=local(tmp_path / "c.tif", values, 2, dtype="uint8"))


@settings(max_examples=8)
@given(step_m=st.floats(1.5, 100), seed=st.integers(0, 99))
def test_a_surface_model_below_its_dem_is_raised_to_the_open_ground(dem, tmp_path_factory, step_m, seed):
    noise = np.random.default_rng(seed).normal(0, 0.1, TREES.shape)
    dsm = local(tmp_path_factory.mktemp("dsm") / "s.tif", 500 + RELIEF + TREES + noise - step_m, 2)
    with said("another vertical datum"):
        np.testing.assert_allclose(trees(dem, dsm=dsm), TREES, atol=0.6)


def test_a_surface_model_above_its_dem_is_lowered_only_if_asked(dem, tmp_path):
    dsm = local(tmp_path / "s.tif", 500 + RELIEF + TREES + 47, 2)
    with said("`dsm_offset=-47.0`"):
        assert trees(dem, dsm=dsm).min() == pytest.approx(47, abs=0.01)
    with said():
        np.testing.assert_allclose(trees(dem, dsm=dsm, dsm_offset=-47), TREES, atol=0.01)


def test_a_lowered_reservoir_or_a_collar_is_no_other_datum(tmp_path):
    dem = local(tmp_path / "d.tif", np.full(TREES.shape, 30.0), 2)
    for level in (25, 0):
        surface = 30.0 + TREES
        surface[:6] = level
        with said():
            found = trees(dem, dsm=local(tmp_path / f"{level}.tif", surface, 2))
        np.testing.assert_array_equal(found[6:], TREES[6:])


def test_real_canopies_and_surface_models_draw_no_doubt(shared):
    town, forest = shared / "data/canopy", next((shared / "data").rglob("laret_dtm_1m.tif")).parent
    with said():
        trees(town / "gothenburg_dtm_1m.tif", canopy=town / "gothenburg_canopy_1m.tif")
        trees(town / "gothenburg_dtm_1m.tif", dsm=shared / "data/dem/gothenburg_dsm_1m.tif")
    with pytest.warns(SolargisWarning, match="covers only") as caught:
        trees(forest / "laret_dtm_1m.tif", canopy=forest / "laret_chm_50cm.tif")
    assert len(caught) == 1


@pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
@pytest.mark.parametrize(
    ("place", "files", "hours"),
    [
        ((47.5, -121.9), {"dem": "dtm_ft", "canopy": "chm_ft"}, 6.2),
        ((47, 11), {"dem": "dtm", "dsm": "dsm_datum"}, 6.3),
        ((47, 11), {"dem": "dtm", "canopy": "chm_codes"}, 6.3),
    ],
)
def test_the_sun_over_a_glade_is_that_of_the_clean_files(shared, place, files, hours):
    paths = {key: shared / f"cases/weather-and-kits/{name}.tif" for key, name in files.items()}
    unit = "ft" if files["dem"] == "dtm_ft" else None
    site = solargis.site_study(*place, z_unit=unit, height=12, reach=1, period="2025-12-21", **paths)
    assert site.total["sunshine"] == pytest.approx(hours, abs=0.35)


def test_an_albedo_with_zeros_for_voids_is_doubted(dem, tmp_path):
    with said("exactly 0"):
        solargis.insolation(dem, albedo=local(tmp_path / "a.tif", np.where(TREES, 0.3, 0), 2), reach=0)


def test_each_raster_is_described_with_its_unit_range_and_gaps(dem, tmp_path):
    canopy = local(tmp_path / "c.tif", np.where(TREES, TREES / FOOT, np.nan), 2, unit="ft")
    lines = describe_rasters(area(dem, canopy=canopy))
    assert list(lines) == ["DEM", "Canopy"]
    assert lines["DEM"].endswith(" 0% void")
    assert "heights in ft; sampled heights 12 to 24 m" in lines["Canopy"]
    assert not lines["Canopy"].endswith(" 0% void")
