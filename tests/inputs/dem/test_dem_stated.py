"""What a DEM or its user states is used or refused, and what is inferred is checked."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from dem_samples import COLLAR, CORNER, CRS, DEGREES, HEIGHTS, HOLED, check, opened, said
from pyproj import Transformer
from rasterio.enums import ColorInterp
from rasterio.transform import from_origin
from terrains import read, run, write

from solargis import InputError
from solargis._core.grid import Window
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.dem.vertical import metres_in
from solargis.inputs.places import misplaced, place

FEET = HEIGHTS / 0.3048
DAY = ("--period", "2025-06-21", "--reach", "0")


@pytest.mark.parametrize(
    ("metres", "spellings"),
    [
        (1, "m|Meters|metres above sea level|m a.s.l.|masl|m ü. NHN|mètres|m (NAVD-88)|Meter"),
        (0.3048, "international feet|ft NAVD88|Foot|feet above MSL|ft a.m.s.l.|intl. ft"),
        (1200 / 3937, "US survey foot|Foot_US|ftUS|us-ft|survey feet|U.S. Survey Feet"),
        (0.01, "cm|0.01 m|centimeters"),
        (1000, "km"),
        (None, "|unknown|1|-|n/a|NAVD88"),
        (np.nan, "m**2 s**-2|m2 s-2|W m-2|m/s|degrees|%|K|cubits|tenths of a metre|m²"),
    ],
)
def test_units_as_they_are_spelled(metres, spellings):
    for spelling in spellings.split("|"):
        assert metres_in(spelling) == (metres and pytest.approx(metres, rel=1e-9, nan_ok=True)), spelling


def test_stated_unit_is_used_and_an_unknown_one_is_never_metres(tmp_path):
    check(write(tmp_path / "a.tif", FEET, CORNER, CRS, unit="international feet"))
    odd = write(tmp_path / "b.tif", FEET, CORNER, CRS, unit="cubits")
    with pytest.raises(InputError, match="'cubits'.*`z_unit`"):
        opened(odd)
    check(odd, z_unit="ft")


def test_unit_in_a_tag_or_a_prj_file_is_used(tmp_path):
    with rasterio.open(write(tmp_path / "a.tif", FEET, CORNER, CRS), "r+") as raster:
        raster.update_tags(VERTICAL_UNITS="feet")
    check(tmp_path / "a.tif")
    write(tmp_path / "b.asc", FEET, CORNER, None, driver="AAIGrid")
    (tmp_path / "b.prj").write_text(
        "Projection UTM\nZone 32\nDatum WGS84\nZunits FEET\nUnits METERS\nParameters\n"
    )
    check(tmp_path / "b.asc")


def test_options_beat_a_files_unit(tmp_path):
    check(write(tmp_path / "a.tif", HEIGHTS, CORNER, CRS, unit="ft"), z_unit="m", says=["as `z_unit` says"])
    ohio = from_origin(500_000, 4_400_000, 10, 10)
    plain = write(tmp_path / "b.tif", FEET, ohio, "EPSG:26917")
    check(plain, transform=ohio, crs="EPSG:26917+8228")
    check(plain, transform=ohio, crs="EPSG:26917+5703", z_unit="ft", says=["`z_unit` says ft"])


def test_option_serves_the_silent_tiles_of_a_mixed_set(tmp_path):
    write(tmp_path / "west.tif", HEIGHTS[:, :20], CORNER, CRS, unit="m")
    write(tmp_path / "east.tif", FEET[:, 20:], CORNER @ Affine.translation(20, 0), None)
    check(tmp_path, z_unit="ft", crs=CRS, says=["west.tif states heights in m. It keeps"])


def test_vertical_part_of_dem_crs_serves_tiles_with_and_without_a_crs(tmp_path):
    write(tmp_path / "west.tif", FEET[:, :20], CORNER, CRS)
    write(tmp_path / "east.tif", FEET[:, 20:], CORNER @ Affine.translation(20, 0), None)
    check(tmp_path, crs=f"{CRS}+8228")


def test_decimetres_and_depths_of_the_wrong_sign_are_doubted(tmp_path):
    hills = write(tmp_path / "a.tif", (HEIGHTS - 100) * 10, CORNER, CRS, dtype="int16")
    with said("may be decimetres"):
        opened(hills)
    north_sea = from_origin(3, 56, 1 / 3600, 1 / 3600)
    with said("states depths"):
        opened(write(tmp_path / "b.tif", -HEIGHTS / 10, north_sea, "EPSG:4326+5715"))


def test_band_and_crs_that_disagree_on_the_unit_are_reported(tmp_path):
    check(write(tmp_path / "a.tif", FEET, CORNER, f"{CRS}+5783", unit="ft"), says=["its CRS has them in m"])


def test_depths_count_downward(tmp_path):
    check(write(tmp_path / "a.tif", HEIGHTS, CORNER, f"{CRS}+5715"), -HEIGHTS)
    check(write(tmp_path / "b.tif", HEIGHTS, CORNER, CRS), -HEIGHTS, crs=f"{CRS}+5715")
    check(write(tmp_path / "c.tif", FEET, CORNER, CRS, unit="feet below MLLW"), -HEIGHTS)


@pytest.mark.parametrize(("dtype", "nodata"), [("float32", None), ("int16", None), ("uint16", 9)])
def test_alpha_band_marks_voids(tmp_path, dtype, nodata):
    bands = np.stack([np.where(COLLAR, 0, HEIGHTS.round()), np.where(COLLAR, 0, 255)])
    path = write(tmp_path / "a.tif", bands, CORNER, CRS, dtype=dtype, nodata=nodata, alpha="YES")
    with rasterio.open(path) as raster:
        assert raster.colorinterp[1] == ColorInterp.alpha
    check(path, HOLED.round())


def test_band_is_chosen_by_number_or_name(tmp_path):
    with rasterio.open(write(tmp_path / "a.tif", [HEIGHTS + 9, HEIGHTS], CORNER, CRS), "r+") as raster:
        raster.descriptions = ("surface", "ground")
    check(tmp_path / "a.tif", HEIGHTS + 9, says=["2 bands"])
    check(tmp_path / "a.tif", variable="2")
    check(tmp_path / "a.tif", variable="Ground")
    with pytest.raises(InputError, match="surface, ground"):
        opened(tmp_path / "a.tif", variable="3")


@pytest.mark.parametrize("fill", [0, -1, -500, 255, 3000])
def test_cliff_to_a_constant_is_reported_with_its_cure(tmp_path, fill):
    path = write(tmp_path / "a.tif", np.where(COLLAR, fill, HEIGHTS), CORNER, CRS)
    with said(f"`dem_nodata={fill}`"):
        opened(path)
    check(path, HOLED, nodata=fill)


def test_single_zero_and_a_collar_in_the_lowlands_are_reported(tmp_path):
    spotted = HEIGHTS.copy()
    spotted[20, 31] = 0
    for heights in (spotted, np.where(COLLAR, 0, HEIGHTS / 10)):
        with said("`dem_nodata=0`"):
            opened(write(tmp_path / "a.tif", heights, CORNER, CRS))


def test_cliff_on_the_edge_of_what_is_read_is_reported(tmp_path):
    mosaic = Mosaic(write(tmp_path / "a.tif", np.where(np.arange(40) < 16, 0, HEIGHTS), CORNER, CRS))
    with said("`dem_nodata=0`"):
        mosaic.read(mosaic.grid().cut(Window(0, 0, 30, 16)))


def test_zeros_that_hide_another_tile_are_reported(tmp_path):
    west = HEIGHTS[:, :28].copy()
    west[:, 24:] = 0
    write(tmp_path / "a.tif", west, CORNER, CRS)
    write(tmp_path / "b.tif", HEIGHTS[:, 22:], CORNER @ Affine.translation(22, 0), CRS)
    with said("a.tif has cliffs"):
        opened(tmp_path)
    check(tmp_path, nodata=0)


def beside(tmp_path, west, east, scale=1):
    """Write two tiles that share an edge. The eastern one has cells `scale` times as large."""
    write(tmp_path / "a.tif", west, CORNER, CRS)
    write(tmp_path / "b.tif", east, CORNER @ Affine.translation(40, 0) @ Affine.scale(scale), CRS)
    return tmp_path


@pytest.mark.parametrize(("fill", "scale"), [(0, 1), (0, 3), (0, 0.5), (-1, 1)])
def test_whole_tile_of_a_fill_value_beside_high_ground_is_reported(tmp_path, fill, scale):
    folder = beside(tmp_path, HEIGHTS, np.full(HEIGHTS.shape, fill), scale)
    with said("b.tif has cliffs", f"`dem_nodata={fill}`"):
        opened(folder)
    with said():
        assert np.nanmin(opened(folder, nodata=fill)[0]) > 100


def test_tile_of_zeros_is_reported_when_only_its_middle_is_read(tmp_path):
    mosaic = Mosaic(beside(tmp_path, np.tile(HEIGHTS, (10, 1)), np.zeros((300, 400))))
    with said("b.tif has cliffs"):
        mosaic.read(mosaic.grid().cut(Window(100, 200, 50, 50)))


@pytest.mark.parametrize("level", [0, 400])
def test_whole_tile_of_sea_or_lake_below_a_shore_gets_no_warning(tmp_path, level):
    shore = level + HEIGHTS * np.linspace(0.4, 0, 40)
    with said():
        opened(beside(tmp_path, shore, np.full(HEIGHTS.shape, level)))


def test_seas_lakes_roofs_and_sea_cliffs_stay_ground_without_a_word(tmp_path):
    middle, dover = np.median(HEIGHTS), from_origin(1.37, 51.135, 1 / 3600, 1 / 3600)
    roofed = HEIGHTS.copy()
    roofed[5:15, 5:20] = HEIGHTS.max() + 60
    for heights, transform, crs in (
        (np.maximum(HEIGHTS - middle, 0), CORNER, CRS),
        (np.maximum(HEIGHTS, middle), CORNER, CRS),
        (roofed, CORNER, CRS),
        (np.where(COLLAR, 0, HEIGHTS - 400), dover, "EPSG:4326"),
    ):
        check(write(tmp_path / "a.tif", heights, transform, crs), heights, transform)


def test_real_dems_have_no_cliff_to_a_fill_value(shared):
    for path in sorted((shared / "data/dem").iterdir()):
        mosaic = Mosaic(path, "EPSG:4326")
        grid = mosaic.grid()
        with said():
            for cell in grid.window.coarser(200).cells():
                mosaic.read(grid.cut(Window(*cell, 1, 1).finer(200)))


def test_wrong_crs_is_told_by_where_it_lands(tmp_path):
    swiss, french = from_origin(650_000, 180_000, 10, 10), from_origin(950_000, 6_450_000, 10, 10)
    lv03 = write(tmp_path / "lv03.asc", HEIGHTS, swiss, None, driver="AAIGrid")
    with pytest.raises(InputError, match=r"35\.41° N, 13\.92° W \(at sea.*outside the area of CH1903\+"):
        opened(lv03, crs="EPSG:2056")
    check(lv03, transform=swiss, crs="EPSG:21781")
    lambert = write(tmp_path / "lambert.asc", HEIGHTS, french, None, driver="AAIGrid")
    check(lambert, transform=french, crs=CRS, says=["57.96° N, 16.62° E", "outside the area"])
    check(lambert, transform=french, crs="EPSG:2154")


def test_files_own_wrong_crs_is_reported_and_gives_way(tmp_path):
    swiss = from_origin(650_000, 180_000, 10, 10)
    path = write(tmp_path / "a.tif", HEIGHTS, swiss, "EPSG:2056")
    check(path, transform=swiss, says=["outside the area"])
    with said():
        assert Mosaic(path, "EPSG:21781").grid().centre == pytest.approx((8.10, 46.77), abs=0.01)


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        ("EPSG:25832", 14.99, 51.15),  # Görlitz, in the zone of all Germany
        ("EPSG:25833", 5.32, 60.39),  # Bergen and Vardø, in that of all Norway
        ("EPSG:25833", 31.1, 70.37),
        ("EPSG:25830", 4.26, 39.89),  # Menorca
        ("EPSG:32618", -75.2, -12.1),  # Peru with negative northings
        ("EPSG:3832", -175.2, -21.1),  # an area across 180°
        ("EPSG:3031", 0, -89.9),
        ("+proj=aeqd +lat_0=47 +lon_0=8 +datum=WGS84", 30, 20),
    ],
)
def test_customary_use_of_a_crs_passes(crs, lon, lat):
    assert not misplaced(
        crs, *Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat), given=True
    )


def test_zone_prefix_and_swapped_axes_are_named(tmp_path):
    prefixed = Affine.translation(32e6, 0) @ CORNER
    path = write(tmp_path / "a.tif", HEIGHTS, prefixed, None)
    with pytest.raises(InputError, match="zone prefix 32.*EPSG:4647") as refusal:
        opened(path, crs=CRS)
    assert CRS not in str(refusal.value)
    check(path, transform=prefixed, crs="EPSG:4647")
    assert "swapped" in misplaced(CRS, 5_680_000, 420_000, given=True)


def test_dem_crs_beats_the_file_unless_it_is_meant_for_another(tmp_path):
    dem = write(tmp_path / "a.tif", HEIGHTS, CORNER, CRS)
    done = run("map", dem, "--dem-crs", "EPSG:25833", "-o", tmp_path / "1.tif", *DAY)
    assert "It is taken as ETRS89 / UTM zone 33N" in done.stderr and "51.26° N, 13.86° E" in done.stderr
    far = write(tmp_path / "far.tif", HEIGHTS, CORNER, None)
    done = run("map", dem, "--far-dem", far, "--dem-crs", "EPSG:32632", "-o", tmp_path / "2.tif", *DAY)
    assert "Warning" not in done.stderr and "1 tile in ETRS89 / UTM zone 32N" in done.stderr
    check(
        write(tmp_path / "b.tif", HEIGHTS, DEGREES, "EPSG:4326"),
        transform=DEGREES,
        crs=CRS,
        says=["keeps its own"],
    )


def test_place_is_told_from_a_city():
    assert place(8.54, 46.38) == "46.38° N, 8.54° E (110 km south of Zurich, Switzerland)"
    assert place(-70.67, -33.45) == "33.45° S, 70.67° W (near Santiago, Chile)"
    assert "at sea" in place(330, 30)


@pytest.mark.parametrize("command", ["map", "terrain", "site", "corridor"])
def test_every_run_says_where_the_dem_lies(tmp_path, command):
    dem = write(tmp_path / "d.tif", HEIGHTS, DEGREES, "EPSG:4326")
    (tmp_path / "t.csv").write_text("lon,lat\n10.503,46.496\n10.506,46.496\n")
    more = {
        "map": [dem, "--period", "2025-06-21", "-o", tmp_path / "o.tif"],
        "terrain": [dem, "--azimuths", "4", "-o", tmp_path / "o"],
        "site": ["--dem", dem, "--lat", "46.496", "--lon", "10.503", "--period", "2025-06-21", "--json"],
        "corridor": [dem, "--route", tmp_path / "t.csv", "--surface", "horizontal", "-o", tmp_path / "o"],
    }
    done = run(command, *more[command], "--reach", "0")
    assert done.exit_code == 0 and done.stderr.count("around 46.50° N, 10.51° E (") == 1, done.stderr
    if command == "corridor":
        assert "46.50° N, 10.51° E" in (tmp_path / "o/report.html").read_text(encoding="utf-8")
    if command == "map":
        assert run(command, *more[command], "--reach", "0", "--overwrite", "-q").output == ""


def test_options_reach_the_reader(tmp_path):
    dem = write(tmp_path / "d.tif", [HEIGHTS * 0, np.where(COLLAR, 0, HEIGHTS)], CORNER, CRS)
    run("map", dem, "--dem-variable", "2", "--dem-nodata", "0", "-o", tmp_path / "a.tif", *DAY)
    clean = write(tmp_path / "e.tif", HOLED, CORNER, CRS)
    run("map", clean, "-o", tmp_path / "b.tif", *DAY)
    np.testing.assert_array_equal(read(tmp_path / "a.tif"), read(tmp_path / "b.tif"))
    done = run("map", clean, "--dem-variable", "z", "-o", tmp_path / "c.tif", *DAY)
    assert done.exit_code == 2 and "'z'" in done.stderr


def test_other_rasters_skip_the_checks_for_terrain(tmp_path):
    trees = np.where(COLLAR, 0, HEIGHTS / 6).round()
    check(
        write(tmp_path / "a/chm.tif", trees, CORNER, CRS, dtype="uint8", unit="ft").parent,
        trees * 0.3048,
        kind="heights",
    )
    check(
        write(tmp_path / "albedo.tif", [trees, trees / 2], CORNER, CRS),
        trees / 2,
        kind="values",
        variable="2",
    )
