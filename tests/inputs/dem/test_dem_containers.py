"""Folders, archives, VRT files and lists of points: nothing is skipped or taken without a word."""

import gzip
import shutil
import subprocess
import sys
import tarfile

import numpy as np
import pyproj
import pytest
import rasterio.shutil
from affine import Affine
from dem_samples import (
    CORNER,
    CRS,
    DEGREES,
    HEIGHTS,
    HOLED,
    check,
    labelled,
    opened,
    pack,
    point_rows,
    said,
    write_points,
)
from rasterio.transform import from_origin
from rasterio.vrt import WarpedVRT
from terrains import write

from solargis import InputError
from solargis.inputs.dem import packed
from solargis.inputs.dem.mosaic import Mosaic

SOUTH = CORNER @ Affine.translation(0, 15)


@pytest.fixture
def tif(tmp_path):
    return write(tmp_path / "made/dem.tif", HEIGHTS, CORNER, CRS)


@pytest.mark.parametrize(
    "names",
    ["a.zip", "a.tar", "a.tgz", "a.tif.gz", "a.zip b.zip", "a.tif.gz b.tar.gz c.zip", "a.zip b.tar.gz"],
)
def test_archives_within_archives(tmp_path, tif, names):
    for name in names.split():
        tif = pack(tmp_path / name[0] / "é !{x}" / name, [tif])
    check(tif)
    check(tif.parent)
    assert list(tif.parent.iterdir()) == [tif]


def test_archive_is_known_by_its_content(tmp_path, tif):
    check(pack(tmp_path / "a.zip", [tif]).rename(tmp_path / "download"))
    check(shutil.copy(tif, tmp_path / "unpacked by the browser.tif.gz"))


def test_gzipped_hgt_keeps_its_position(tmp_path):
    heights = np.add(*np.indices((1201, 1201))) // 4 + 2000
    path = pack(tmp_path / "N46E010.hgt.gz", {"": heights.astype(">i2").tobytes()})
    check(path, heights, from_origin(10 - 1 / 2400, 47 + 1 / 2400, 1 / 1200, 1 / 1200))


def test_prj_is_found_beside_packed_and_listed_grids(tmp_path):
    prj = pyproj.CRS(CRS).to_wkt("WKT1_ESRI").encode()
    points = write_points(tmp_path / "a.xyz")
    check(pack(tmp_path / "a.tar.gz", {"d/a.xyz": points.read_bytes(), "d/a.prj": prj}))
    grid = write(tmp_path / "b.asc", HEIGHTS, CORNER, CRS, driver="AAIGrid")
    check(pack(tmp_path / "b.asc.gz", [grid]))


def test_archives_past_a_limit_or_damaged_are_refused(tmp_path, tif, monkeypatch):
    deep = tif
    for name in "abcd":
        deep = pack(tmp_path / f"{name}.zip", [deep])
    huge = tarfile.TarInfo("a.tif")
    huge.size = 10**12
    (tmp_path / "huge.tgz").write_bytes(gzip.compress(huge.tobuf()))
    for name in ("cut.tgz", "cut.zip", "cut.tif.gz"):
        (tmp_path / name).write_bytes(pack(tmp_path / name, [tif]).read_bytes()[:-900])
    for name, cause in {
        "d.zip": "3 deep",
        "huge.tgz": "50 GB",
        "cut.tgz": "incomplete",
        "cut.zip": "incomplete",
        "cut.tif.gz": "damaged",
    }.items():
        with pytest.raises(InputError, match=cause):
            opened(tmp_path / name)
    inner = pack(tmp_path / "inner.zip", {"a.tif": bytes(6 * 10**6)}).read_bytes()
    pack(tmp_path / "e.zip", {"1.zip": inner, "2.zip": inner})
    (tmp_path / "e.hgt.gz").write_bytes(gzip.compress(bytes(10**7)) * 1500)
    for name, limit in (("e.zip", 10**7), ("e.hgt.gz", 5 * 10**9)):
        monkeypatch.setattr(packed, "MAX_UNPACKED_BYTES", limit)
        with pytest.raises(InputError, match="which is the limit"):
            opened(tmp_path / name)


@pytest.mark.parametrize("name", ["south.txt", "south.csv", "south.asc", "south.dat"])
def test_tile_under_another_ending_is_read(tmp_path, name):
    files = [
        write_points(tmp_path / "d/north.xyz", point_rows(HEIGHTS[:15])),
        write_points(tmp_path / "d" / name, point_rows(HEIGHTS[15:], SOUTH)),
    ]
    check(tmp_path / "d", crs=CRS)
    check(pack(tmp_path / "d.zip", files), crs=CRS)


def test_side_files_and_documents_are_only_counted(tif):
    for name in ("README", "licence.txt", "dem.tif.aux.xml", "dem.qml", "metadata.pdf", "line.gpkg"):
        (tif.parent / name).write_text("SQLite format 3\0" if "gpkg" in name else "<a>Tiles of 2024, 1 m</a>")
    check(tif.parent)
    assert "(6 other files not used)" in Mosaic(tif.parent).whereabouts()


@pytest.mark.parametrize(
    ("name", "cause"),
    [("b.7z", "Unpack it"), ("b.laz", "point cloud"), ("b.tif.part", "no ending"), ("b.bin", ".hdr")],
)
def test_file_that_may_be_a_tile_is_not_skipped_in_silence(tmp_path, tif, name, cause):
    (tif.parent / name).write_bytes(bytes(range(200)))
    check(tif.parent, says=[name, cause])
    check(pack(tmp_path / "a.zip", list(tif.parent.iterdir())), says=[name, cause])


def test_linked_folder_is_searched_once(tmp_path, tif):
    (tmp_path / "top").mkdir()
    (tmp_path / "top/link").symlink_to(tif.parent)
    if not (tmp_path / "top/link").is_dir():
        pytest.skip("this system makes no links")
    (tif.parent / "loop").symlink_to(tmp_path / "top")
    check(tmp_path / "top")


@pytest.mark.parametrize(
    "name",
    ["AUXFILES/tile_AMP.tif", "a/tile_XYQ.tif", "a_dem_slope.tif", "Aspect/tile.tif", "a_hillshade_45.tif"],
)
def test_companion_never_becomes_the_terrain(tmp_path, name):
    files = [
        write(tmp_path / "d" / name, HEIGHTS + 3, CORNER, CRS),
        write(tmp_path / "d/tile_DEM.tif", HEIGHTS, CORNER, CRS),
    ]
    check(tmp_path / "d", says=["Passed over", str(tmp_path / "d" / name)])
    members = {str(file.relative_to(tmp_path)): file.read_bytes() for file in files}
    check(pack(tmp_path / "d.zip", members), says=["Passed over", name])


def test_place_called_slope_is_terrain_and_a_slope_is_not(tmp_path):
    check(
        pack(
            tmp_path / "a/north_slope.zip", [write(tmp_path / "north_slope_dem.tif", HEIGHTS, CORNER, CRS)]
        ).parent
    )
    write(tmp_path / "b/north_slope.tif", HEIGHTS[:15], CORNER, CRS)
    write(tmp_path / "b/valley.tif", HEIGHTS[15:], SOUTH, CRS)
    check(tmp_path / "b")
    with pytest.raises(InputError, match="by its name"):
        opened(write(tmp_path / "c/slope.tif", HEIGHTS / 20, CORNER, CRS).parent)


def test_surface_model_that_hides_the_ground_model_is_reported(tmp_path):
    write(tmp_path / "a_dsm.tif", HEIGHTS + 4 * np.isnan(HOLED), CORNER, CRS)
    write(tmp_path / "a_dtm.tif", HEIGHTS, CORNER, CRS)
    with said("a_dsm.tif hides"):
        opened(tmp_path)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.las", b"LASF" + bytes(400), "point cloud, which must be gridded"),
        ("a.7z", b"7z\xbc\xaf\x27\x1c", "Unpack it"),
        ("a.tif", b"<!DOCTYPE html><title>Sign in</title>", "web page"),
        ("a.tif", b"", "empty"),
        ("a.geojson", b'{"type": "FeatureCollection", "features": []}', "no raster"),
        ("a.flt", bytes(400), "header file"),
        ("a.doc", b"words", "no known DEM format"),
    ],
)
def test_refusal_names_what_the_file_is(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause) as refusal:
        opened(tmp_path / name)
    assert not content or "again" not in str(refusal.value)


def test_grass_grid_with_voids_and_a_multiplier(tmp_path):
    head = "north: 5680000\nsouth: 5679700\neast: 420400\nwest: 420000\nrows: 30\ncols: 40\nmultiplier: 0.1\n"
    body = "\n".join(" ".join(f"{z * 10:.0f}" for z in row) for row in HOLED).replace("nan", "*")
    (tmp_path / "a.asc").write_text(f"{head}{body}\n")
    check(tmp_path / "a.asc", HOLED, crs=CRS)


@pytest.mark.parametrize(
    "form",
    [
        {"line": "{0:.1f},{1:.1f},{2:.2f}", "head": "X,Y,Z\r\n", "end": "\r\n", "encoding": "utf-8-sig"},
        {
            "line": "{1:.1f}\t{0:.1f}\t{2:.2f}",
            "head": "DGM 2024\nHochwert\tRechtswert\tHöhe\n",
            "encoding": "utf-16",
        },
        {"line": "7, {2:.2f}, {0:.1f}, {1:.1f}", "head": "id, elevation, POINT_X, POINT_Y\n"},
        {"line": "  {0:12.2f} {1:12.2f} {2:8.2f} 2", "end": "\r"},
    ],
)
def test_points_in_any_dialect(tmp_path, form):
    check(write_points(tmp_path / "a.csv", **form), crs=CRS)


def test_points_with_decimal_commas_units_and_depths(tmp_path):
    path = write_points(
        tmp_path / "a.txt", point_rows(HEIGHTS / 0.3048), "{0:.1f};{1:.1f};{2:.3f}", "x;y;z (ft)\n"
    )
    path.write_text(path.read_text().replace(".", ","))
    check(path, crs=CRS)
    rows = point_rows(HEIGHTS * 100, DEGREES)
    check(
        write_points(tmp_path / "b.txt", rows, "{1:.6f} {0:.6f} {2:.1f}", "lat lon depth_cm\n"),
        -HEIGHTS,
        DEGREES,
    )


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("column", [0, 1, 2])
@pytest.mark.parametrize("error", ["#N/A", "#VALUE!", "#######"])
def test_spreadsheet_error_among_points_is_a_void_with_a_warning(tmp_path, separator, column, error):
    rows, holed = point_rows().astype(object), HEIGHTS.copy()
    rows[[0, 1, 500], column] = error
    holed.flat[[0, 1, 500]] = np.nan
    path = write_points(tmp_path / "a.csv", rows, separator.join(["{}"] * 3), separator.join("xyz") + "\n")
    check(path, holed, crs=CRS, says=["in 3 of its points"])


@pytest.mark.parametrize(
    ("head", "line"),
    [
        ("id,x,y,z\n", "#12,{0},{1},{2}"),
        ("id,x,y,z\n", "#N/A,{0},{1},{2}"),
        ("x y class z\n", "{0} {1} #REF! {2}"),
        ("x,y,z,colour\n", "{0},{1},{2},#ff8800"),
        ("x,y,z\n", '{0},{1},{2} # a 5" nail, 1'),
        ("# x y z\n", "{0} {1} {2} #checked"),
    ],
)
def test_a_hash_outside_x_y_and_height_costs_no_point(tmp_path, head, line):
    check(write_points(tmp_path / "a.csv", line=line, head=head), crs=CRS)


@pytest.mark.parametrize("separator", [",", " "])
def test_comments_among_points_are_no_points(tmp_path, separator):
    path = write_points(tmp_path / "a.xyz", line=separator.join(["{}"] * 3))
    comments = "#\n#### sheet 2 ####\n#end of it\n# 420005,5679995,9\n#420005,5679995,9\n  # more\n#######\n"
    path.write_text(path.read_text() + comments.replace(",", separator))
    check(path, crs=CRS)


def test_points_by_column_with_gaps(tmp_path):
    holed = HOLED.copy()
    holed[:, 20:23] = np.nan
    rows = point_rows(holed)
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    check(write_points(tmp_path / "a.xyz", rows[np.isfinite(rows[:, 2])]), holed, crs=CRS)


@pytest.mark.parametrize("line", ["{0:.2f} {1:.2f} {2:.2f}", "{0:.0f} {1:.0f} {2:.2f}"])
def test_scattered_points_are_refused(tmp_path, line):
    rows = np.random.default_rng(0).uniform([420_000, 5_680_000, 500], [420_200, 5_680_200, 520], (2000, 3))
    with pytest.raises(InputError, match="must be gridded first"):
        opened(write_points(tmp_path / "a.xyz", rows, line), crs=CRS)


def write_vrt(path, parts, dtype="Float32"):
    sources = "".join(
        f'<SimpleSource><SourceFilename relativeToVRT="1">{name}</SourceFilename><SourceBand>1</SourceBand>'
        f'<SrcRect xOff="0" yOff="0" xSize="40" ySize="{rows}"/>'
        f'<DstRect xOff="0" yOff="{top}" xSize="40" ySize="{rows}"/></SimpleSource>'
        for name, top, rows in parts
    )
    path.write_text(
        f'<VRTDataset rasterXSize="40" rasterYSize="30"><SRS>{CRS}</SRS>'
        "<GeoTransform>420000,10,0,5680000,0,-10</GeoTransform>"
        f'<VRTRasterBand dataType="{dtype}" band="1">{sources}</VRTRasterBand></VRTDataset>'
    )
    return path


@pytest.mark.parametrize("dtype", ["Float32", "Int16"])
def test_vrt_has_voids_in_its_gaps_and_the_unit_of_its_tiles(tmp_path, dtype):
    stored = np.nan_to_num(HOLED * 10, nan=7).round()
    for name, part, corner in (("n.tif", stored[:12], CORNER), ("s.tif", stored[15:], SOUTH)):
        write(tmp_path / name, part, corner, CRS, unit="dm", nodata=7, dtype=dtype.lower())
    expected = HOLED.copy()
    expected[12:15] = np.nan
    check(write_vrt(tmp_path / "a.vrt", [("n.tif", 0, 12), ("s.tif", 15, 15)], dtype), expected)
    check(write_vrt(tmp_path / "b.vrt", [("a.vrt", 0, 30)], dtype), expected)
    check(tmp_path, expected)
    with rasterio.open(tmp_path / "s.tif", "r+") as raster:
        raster.units = ("ft",)
    with pytest.raises(InputError, match="differ in unit"):
        opened(tmp_path / "a.vrt")


def test_warped_vrt_has_voids_in_its_corners(tmp_path):
    flat = write(tmp_path / "a.tif", np.full((30, 40), 1000), CORNER, CRS, unit="ft", dtype="int16")
    with rasterio.open(flat) as raster, WarpedVRT(raster, crs="EPSG:25833") as warped:
        rasterio.shutil.copy(warped, tmp_path / "a.vrt", driver="VRT")
    heights, _ = opened(tmp_path / "a.vrt")
    assert np.isnan(heights[0, 0]) and heights[np.isfinite(heights)] == pytest.approx(304.8)


def test_vrt_that_would_mirror_a_netcdf_file_is_refused(tmp_path):
    labelled().to_netcdf(tmp_path / "a.nc", engine="scipy")
    check(write_vrt(tmp_path / "a.vrt", [("a.nc", 0, 30)]))
    labelled().sortby("y").to_netcdf(tmp_path / "b.nc", engine="scipy")
    with pytest.raises(InputError, match="would misplace"):
        opened(write_vrt(tmp_path / "b.vrt", [("b.nc", 0, 30)]))


def test_faulty_first_point_is_no_title(tmp_path):
    path = write_points(tmp_path / "a.xyz", head="x y z\nabout 5679995 500\n")
    with pytest.raises(InputError, match="'about' where a number belongs"):
        opened(path, crs=CRS)


def test_vrt_of_tiles_elsewhere_is_not_skipped_in_silence(tmp_path, tif):
    write(tmp_path / "other.tif", HEIGHTS, CORNER, CRS)
    write_vrt(tif.parent / "more.vrt", [("../other.tif", 0, 30)])
    check(tif.parent, says=["more.vrt"])


def test_index_remembers_all_that_a_tile_states(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    stored = np.nan_to_num(HOLED * 10, nan=7)
    for row, col in np.ndindex(10, 10):
        part, corner = stored[3 * row :][:3, 4 * col :][:, :4], CORNER @ Affine.translation(4 * col, 3 * row)
        write(tmp_path / f"d/{row}{col}.tif", part, corner, CRS, nodata=7, unit="dm")
    check(tmp_path / "d", HOLED)
    monkeypatch.setattr("solargis.inputs.dem.headers._read", pytest.fail)
    check(tmp_path / "d", HOLED)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limit")
def test_many_threads_read_many_tiles_with_few_open_files(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    for row, col in np.ndindex(5, 20):
        part, corner = HEIGHTS[6 * row :][:6, 2 * col :][:, :2], CORNER @ Affine.translation(2 * col, 6 * row)
        write(tmp_path / f"d/{row}_{col}.tif", part, corner, CRS)
    script = """if True:
        import resource, sys
        from concurrent.futures import ThreadPoolExecutor
        from solargis.inputs.dem.mosaic import Mosaic
        resource.setrlimit(resource.RLIMIT_NOFILE, (96, 96))
        mosaic = Mosaic(sys.argv[1])
        with ThreadPoolExecutor(6) as pool:
            print(*{float(each.astype(float).sum()) for each in pool.map(mosaic.read, [mosaic.grid()] * 6)})
    """
    done = subprocess.run([sys.executable, "-c", script, tmp_path / "d"], capture_output=True, text=True)
    assert done.returncode == 0 and float(done.stdout) == HEIGHTS.astype(float).sum(), done.stderr
