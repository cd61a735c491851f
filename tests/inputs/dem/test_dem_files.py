"""DEMs as users have them: the right heights, or one message that names the cause."""

import zipfile

import numpy as np
import pytest
import rasterio
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from rasterio.transform import from_origin
from terrains import layers, light, local, middle, quietly, read, rugged, run, stored_in, write

import solargis
from solargis import InputError, SolargisWarning
from solargis.inputs.dem import headers
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.dem.tile import Tile

CRS, CORNER = "EPSG:32632", from_origin(400_000, 5_150_000, 30, 30)
HEIGHTS = rugged((60, 70), relief_m=60).round()


def heights_of(dem, **options):
    mosaic = Mosaic(dem, **options)
    return mosaic.read(mosaic.grid())


def plane(east, north):
    return 800 + 0.3 * east - 0.2 * north


@pytest.mark.parametrize(
    ("value", "dtype"),
    [(-9999, "float32"), (-32768, "int16"), (-3.4e38, "float32"), (-999, "int16"), (65535, "uint16")],
)
def test_undeclared_nodata_is_a_void_with_a_warning(tmp_path, value, dtype):
    heights = HEIGHTS.copy()
    heights[10:14, 20:25] = value
    with pytest.warns(SolargisWarning, match="does not declare as nodata"):
        found = heights_of(write(tmp_path / "d.tif", heights, CORNER, CRS, dtype=dtype))
    np.testing.assert_array_equal(found, np.where(heights == value, np.nan, HEIGHTS))


def test_sea_bed_at_minus_999_is_no_void(tmp_path):
    heights = np.tile(np.arange(-999.0, -929), (60, 1))
    np.testing.assert_array_equal(heights_of(write(tmp_path / "d.tif", heights, CORNER, CRS)), heights)


@given(
    scale=st.sampled_from([1, 0.5, 0.1]),
    offset=st.sampled_from([0, -500]),
    south_up=st.booleans(),
    west_right=st.booleans(),
    feet=st.booleans(),
)
def test_any_storage_gives_the_same_heights(tmp_path_factory, scale, offset, south_up, west_right, feet):
    stored = (HEIGHTS / (0.3048 if feet else 1) - offset) / scale
    stored[5, 7], transform = -1, CORNER
    if south_up:
        stored, transform = stored[::-1], transform @ Affine(1, 0, 0, 0, -1, 60)
    if west_right:
        stored, transform = stored[:, ::-1], transform @ Affine(-1, 0, 70, 0, 1, 0)
    path = write(
        tmp_path_factory.mktemp("dem") / "d.tif",
        stored,
        transform,
        CRS,
        nodata=-1,
        unit="ft" if feet else None,
    )
    with rasterio.open(path, "r+") as raster:
        raster.scales, raster.offsets = (scale,), (offset,)
    expected = HEIGHTS.copy()
    expected[5, 7] = np.nan
    assert Mosaic(path).grid().transform == CORNER
    np.testing.assert_allclose(heights_of(path), expected, atol=1e-3)


def test_vertical_unit_of_a_compound_crs_counts(tmp_path):
    path = write(
        tmp_path / "d.tif", HEIGHTS * 3937 / 1200, from_origin(400_000, 3_800_000, 30, 30), "EPSG:26911+6360"
    )
    np.testing.assert_allclose(heights_of(path), HEIGHTS, atol=1e-3)


@pytest.mark.parametrize(
    ("crs", "transform", "cause"),
    [
        (None, CORNER, "no coordinate reference system"),
        ("EPSG:4326", CORNER, "look like metres"),
        ("EPSG:4326", from_origin(40.1, -105.4, 0.001, 0.001), "swapped"),
        (CRS, from_origin(8, 47, 0.001, 0.001), "look like degrees"),
    ],
)
def test_impossible_crs_names_the_cause_and_the_cure(tmp_path, crs, transform, cause):
    path = write(tmp_path / "d.tif", HEIGHTS, transform, crs)
    done = run("map", path, "-o", tmp_path / "out.tif")
    assert (
        done.exit_code == 2 and cause in done.stderr and "--dem-crs" in done.stderr and "d.tif" in done.stderr
    )
    assert [file.name for file in tmp_path.iterdir()] == ["d.tif"]
    if transform == CORNER:
        np.testing.assert_array_equal(
            layers(path, dem_crs=CRS)["slope"],
            layers(write(tmp_path / "e.tif", HEIGHTS, CORNER, CRS))["slope"],
        )


@pytest.mark.parametrize(("bands", "dtype"), [(1, "uint8"), (3, "uint8"), (1, "int16")])
def test_pictures_are_refused(tmp_path, bands, dtype):
    shade = np.random.default_rng(0).integers(0, 255, (bands, 60, 70))
    with pytest.raises(InputError, match="not a DEM"):
        solargis.insolation(write(tmp_path / "d.tif", shade, CORNER, CRS, dtype=dtype))


def test_messy_folder_gives_its_tiles(tmp_path):
    folder = tmp_path / "my tiles é"
    write(folder / "west.TIF", HEIGHTS[:, :40], CORNER, CRS)
    east = write(tmp_path / "east.tif", HEIGHTS[:, 30:], CORNER @ Affine.translation(30, 0), CRS)
    with zipfile.ZipFile(folder / "download.zip", "w") as archive:
        archive.write(east, "inner/east.tif")
        archive.writestr("licence.txt", "free")
    write(folder / "a_picture.tif", np.ones((3, 60, 70)), CORNER, CRS, dtype="uint8")
    write(folder / "a_slope.tif", np.ones((60, 70)), CORNER, CRS)
    (folder / "notes.txt").write_text("tiles")
    (folder / "._west.TIF").write_bytes(b"\0\5")
    quietly(solargis.write_map, folder, folder / "an earlier result.tif", period="2025-06-21")
    with pytest.warns(SolargisWarning, match="Passed over"):
        np.testing.assert_array_equal(heights_of(folder), HEIGHTS)
    np.testing.assert_array_equal(heights_of(str(folder / "w*.TIF")), HEIGHTS[:, :40])


def test_truncated_tile_is_named(tmp_path):
    write(tmp_path / "dem/good.tif", HEIGHTS, CORNER, CRS)
    cut = write(tmp_path / "dem/cut.tif", HEIGHTS, CORNER @ Affine.translation(70, 0), CRS)
    cut.write_bytes(cut.read_bytes()[:9000])
    done = run("map", tmp_path / "dem", "-o", tmp_path / "new/out.tif")
    assert done.exit_code == 2 and "cut.tif" in done.stderr and not (tmp_path / "new").exists()


def test_mixed_crs_and_resolution_join_without_a_seam(tmp_path):
    fine = stored_in(tmp_path / "fine.tif", plane, 47, 8, CRS, (10, 10), (60, 60))
    coarse = stored_in(tmp_path / "coarse.tif", plane, 47, 8, "EPSG:4326", (0.0006, 0.0004), (41, 41))
    found = quietly(solargis.terrain_layers, [coarse, fine], azimuths=1)
    assert found.rio.crs == CRS and found.rio.resolution() == (10, -10) and found.sizes["x"] > 180
    assert found["slope"].values[12:-12, 12:-12] == pytest.approx(
        np.degrees(np.arctan(np.hypot(0.3, 0.2))), abs=0.05
    )


@pytest.mark.parametrize(
    "options", [{"crs": "EPSG:3035"}, {"resolution": 100}, {"crs": "EPSG:4326", "resolution": 0.0005}]
)
def test_output_crs_and_resolution(tmp_path, options):
    found = quietly(
        solargis.terrain_layers,
        stored_in(tmp_path / "d.tif", plane, 47, 8, CRS, (20, 20), (101, 101)),
        **options,
    )
    assert found.rio.crs == options.get("crs", CRS) and found.rio.resolution()[0] == options.get(
        "resolution", 20
    )
    assert middle(found["slope"].values) == pytest.approx(np.degrees(np.arctan(np.hypot(0.3, 0.2))), abs=0.05)
    assert middle(found["aspect"].values) == pytest.approx(np.degrees(np.arctan2(-0.3, 0.2)) % 360, abs=0.1)


def test_overlapping_tiles_that_disagree_are_reported(tmp_path):
    tiles = [
        write(tmp_path / f"{lift}.tif", HEIGHTS + lift, CORNER @ Affine.translation(lift // 50, 0), CRS)
        for lift in (0, 50)
    ]
    with pytest.warns(SolargisWarning, match="overlap and differ"):
        solargis.insolation(tiles, reach=0)


def test_fill_voids_fills_holes_but_not_the_collar(tmp_path):
    def holed(east, north):
        return np.where((np.hypot(east, north) < 70) | (east > 500), np.nan, plane(east, north))

    dem = local(tmp_path / "d.tif", holed)
    assert np.isnan(middle(light(dem, period="2025-06-21")["global"]))
    slope = layers(dem, fill_voids=True, azimuths=1)["slope"]
    assert (
        middle(slope) == pytest.approx(19.83, abs=0.01)
        and np.isnan(slope[:, -3:]).all()
        and np.isfinite(slope[:, :-4]).all()
    )


def test_big_folder_is_indexed_once_and_only_near_tiles_are_read(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    for index in range(120):
        write(tmp_path / f"dem/{index:03}.tif", HEIGHTS, CORNER @ Affine.translation(0, 60 * index), CRS)
    opened, was_read, read_header, read_tile = [], set(), headers._read, Tile.read
    monkeypatch.setattr(headers, "_read", lambda source: opened.append(source) or read_header(source))
    monkeypatch.setattr(
        Tile, "read", lambda tile, *args: was_read.add(tile.source.path) or read_tile(tile, *args)
    )
    options = {"bounds": "400000,5149000,401000,5150000", "reach": 3, "period": "2025-06-21"}
    first = light(tmp_path / "dem", **options)["global"]
    assert len(opened) == 120 and len(was_read) < 12
    np.testing.assert_array_equal(light(tmp_path / "dem", **options)["global"], first)
    assert len(opened) == 120
    write(tmp_path / "dem/000.tif", HEIGHTS[::-1], CORNER, CRS)
    assert not np.array_equal(light(tmp_path / "dem", **options)["global"], first) and len(opened) == 121


def test_many_tiles_with_grids_of_their_own_join(tmp_path):
    def slope(x):
        return 800 + 0.25 * (x - 400_000)

    for index in range(40):
        west = 400_000 + index * 571.7
        write(
            tmp_path / f"{index:02}.tif",
            np.tile(slope(west + 15 + 30 * np.arange(24)), (20, 1)),
            from_origin(west, 5_150_000, 30, 30),
            CRS,
        )
    found = heights_of(tmp_path)
    assert len(Mosaic(tmp_path).sheets) > 16 and found.shape[1] > 760
    np.testing.assert_allclose(
        found[5, :-2], slope(400_015 + 30 * np.arange(found.shape[1] - 2)), atol=4
    )  # half a cell


def test_cog_is_read_by_url_in_ranges(tmp_path, server, process):
    heights = np.tile(rugged((256, 256)), (8, 8))
    dem = write(tmp_path / "d.tif", heights, CORNER, CRS, driver="COG", blocksize=256)
    options = ["--bounds", "400000,5147000,403000,5150000", "--reach", "2", "--period", "2025-06-21"]
    assert process("map", f"{server[0]}/d.tif", "-o", tmp_path / "url.tif", *options).returncode == 0
    assert run("map", dem, "-o", tmp_path / "file.tif", *options).exit_code == 0
    np.testing.assert_array_equal(read(tmp_path / "url.tif"), read(tmp_path / "file.tif"))
    assert 0 < sum(server[1]) < dem.stat().st_size / 3


@pytest.mark.parametrize("name", ["d.vrt", "d.tif"])
def test_local_file_cannot_reach_the_network(tmp_path, server, process, name):
    (tmp_path / name).write_text(
        '<VRTDataset rasterXSize="9" '
        'rasterYSize="9"><SRS>EPSG:32632</SRS><GeoTransform>4e5,30,0,5e6,0,-30</GeoTransform>'
        '<VRTRasterBand dataType="Float32" '
        f'band="1"><SimpleSource><SourceFilename>/vsicurl/{server[0]}/x.tif</SourceFilename>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    assert process("map", tmp_path / name, "-o", tmp_path / "out.tif").returncode == 2 and not server[1]


def test_study_file_cannot_reach_the_network_unasked(tmp_path, server, process):
    write(tmp_path / "d.tif", HEIGHTS, CORNER, CRS)
    (tmp_path / "s.toml").write_text(
        f'version = 1\ncommand = "map"\ndem = "{server[0]}/d.tif"\noutput = "out.tif"\nperiod = 2025-06-21'
    )
    done = process("run", tmp_path / "s.toml")
    assert done.returncode == 2 and "--allow-network" in done.stderr and not server[1]
    assert process("run", tmp_path / "s.toml", "--allow-network").returncode == 0


@pytest.mark.slow
def test_every_real_dem_gives_a_plausible_day(shared):
    paths = sorted((shared / "data/dem").iterdir())
    assert len(paths) > 10
    for path in paths:
        options = {
            "front_range_srtm3.asc": {"dem_crs": "EPSG:4326"},
            "idaho_heights_in_feet.tif": {"z_unit": "ft"},
        }.get(path.name, {})
        with pytest.warns(SolargisWarning) as caught:
            dataset = solargis.insolation(
                path, period="2025-03-20", azimuths=16, reach=200 if "salish" in path.name else 50, **options
            )
            values = dataset["global"][0, 20:120, 20:120].values
        assert all("ends short" in str(w.message) for w in caught if w.category is SolargisWarning), path
        assert 0.5 < np.nanmedian(values) < 8 and np.nanmin(values) >= 0 and np.nanmax(values) < 11, path


def test_real_heights_in_feet(shared):
    with pytest.warns(SolargisWarning, match="may be feet.*`z_unit"):
        solargis.insolation(shared / "data/dem/idaho_heights_in_feet.tif")
    bounds = "-118.25,34.28,-118.15,34.35"
    metric, feet = (
        light(shared / "data/dem" / name, bounds=bounds)["global"]
        for name in ("srtm_bigtujunga30m_utm11.tif", "bigtujunga_stateplane_ftus.tif")
    )
    assert np.nanmean(feet) == pytest.approx(np.nanmean(metric), rel=0.01)


def test_real_tiles_join(shared):
    mosaic = Mosaic([shared / "data/dem/N42E001.hgt.zip", shared / "data/dem/N41E001.hgt.zip"])
    assert (
        mosaic.grid().window.shape == (2401, 1201)
        and np.isnan(mosaic.read(mosaic.grid())).sum() <= 7652 + 134
    )
    assert np.isfinite(heights_of(shared / "data/dem/copernicus_la")).all()
    assert np.isfinite(heights_of(shared / "data/dem/copernicus_mixed")[1:-1]).all()
