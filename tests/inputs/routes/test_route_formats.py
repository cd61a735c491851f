"""One line of towers in each format and container, and files that are something else."""

import bz2
import gzip
import io
import json
import shutil
import sqlite3
import sys
import tarfile
import zipfile
from contextlib import closing

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Transformer

from solargis.errors import InputError, SolargisWarning
from solargis.inputs import archives
from solargis.inputs.local import opened_files, recording_files
from solargis.inputs.routes.reader import read_route

pytestmark = pytest.mark.filterwarnings("error::solargis.errors.SolargisWarning")

PATH = [[11.5, 50.0], [11.503, 50.001], [11.506, 50.003]]
UTM = np.column_stack(Transformer.from_crs(4326, 25832, always_xy=True).transform(*np.transpose(PATH)))
FRAME = gpd.GeoDataFrame({"name": ["Süd"]}, geometry=[shapely.LineString(UTM)], crs=25832)
GEOJSON = FRAME.to_crs(4326).to_json().encode()
NODES = [{"type": "node", "id": n, "lon": lon, "lat": lat} for n, (lon, lat) in enumerate(PATH)]
WAY = {"type": "way", "id": 7, "nodes": [0, 1, 2], "tags": {"power": "line", "name": "Süd"}}
ESRI = {
    "geometryType": "esriGeometryPolyline",
    "spatialReference": {"wkid": 25832},
    "fields": [{"name": "name", "type": "esriFieldTypeString"}],
    "features": [{"attributes": {"name": "Süd"}, "geometry": {"paths": [UTM.tolist()]}}],
}


@pytest.fixture
def file(tmp_path):
    def write(content, name="route"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return tmp_path / name

    return write


def zipped(members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred(members):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w:gz") as archive:
        for name, content in members.items():
            (member := tarfile.TarInfo(name)).size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return data.getvalue()


def assert_is_the_line(source, kind="", **options):
    route = read_route(source, **options)
    (line,) = route.lines
    np.testing.assert_allclose(line.lonlat, PATH, rtol=0, atol=1e-7)
    assert line.name == "Süd" and route.description.startswith(kind)


@pytest.mark.parametrize(
    ("name", "driver", "kind"),
    [("a.fgb", "FlatGeobuf", "FlatGeobuf"), ("a.gdb", "OpenFileGDB", "file geodatabase")]
    + [(name, "GeoJSONSeq", "GeoJSON") for name in ("a.geojsonl", "a.geojsons")],
)
def test_formats_that_gdal_writes(tmp_path, name, driver, kind):
    FRAME.to_file(tmp_path / name, driver=driver)
    assert_is_the_line(tmp_path / name, kind)
    assert_is_the_line(shutil.make_archive(tmp_path / "b", "zip", tmp_path, name), f"zipped {kind}")


def test_a_geodatabase_has_layers_and_may_be_named_by_a_file_in_it(tmp_path):
    for layer in ("north", "south"):
        FRAME.to_file(tmp_path / "a.gdb", driver="OpenFileGDB", layer=layer)
    with pytest.raises(InputError, match="'north'.*'south'"):
        read_route(tmp_path / "a.gdb")
    assert_is_the_line(tmp_path / "a.gdb/gdb", layer="south")
    # `resume` must notice a change to any of its tables.
    with recording_files():
        read_route(tmp_path / "a.gdb", layer="south")
        assert set(map(str, opened_files())) >= set(map(str, tmp_path.glob("a.gdb/*.gdbtable")))
    assert_is_the_line(shutil.make_archive(tmp_path / "b", "zip", tmp_path / "a.gdb"), layer="south")


def test_geoparquet(tmp_path, monkeypatch):
    pytest.importorskip("pyarrow")
    FRAME.to_parquet(tmp_path / "a.parquet")
    assert_is_the_line(tmp_path / "a.parquet", "GeoParquet")
    FRAME.drop(columns="geometry").to_parquet(tmp_path / "b.parquet")
    (tmp_path / "c.parquet").write_bytes((tmp_path / "a.parquet").read_bytes()[:-50])
    for name, message in (("b", "without geometry"), ("c", "incomplete")):
        with pytest.raises(InputError, match=message):
            read_route(tmp_path / f"{name}.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read_route(tmp_path / "a.parquet")


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (ESRI, "Esri JSON"),
        ({key: value for key, value in ESRI.items() if key != "fields"}, "Esri JSON"),
        ({"elements": [WAY, *NODES]}, "OpenStreetMap"),
        ({"elements": [WAY | {"geometry": NODES}]}, "OpenStreetMap"),
        (json.loads(GEOJSON)["features"], "GeoJSON"),
        (gzip.compress(GEOJSON), "zipped GeoJSON"),
        (bz2.compress(GEOJSON, 1), "zipped GeoJSON"),
        (tarred({"../a/b.geojson": GEOJSON, "a/._b.geojson": b"x"}), "zipped GeoJSON"),
        (zipped({"inner.zip": zipped({"a.json": GEOJSON}), "notes.pdf": "x"}), "zipped GeoJSON"),
    ],
    ids=range(9),
)
def test_json_and_containers(file, content, kind):
    assert_is_the_line(file(content), kind)


def test_a_folder_is_read_like_an_archive(tmp_path):
    FRAME.to_file(tmp_path / "a.shp")
    assert_is_the_line(tmp_path, "shapefile")
    (tmp_path / "towers.csv").write_text("lat,lon\n50,11.5\n")
    with pytest.warns(SolargisWarning, match="a.shp was read, but not towers.csv"):
        assert_is_the_line(tmp_path)


def test_overpass_towers_without_their_way(file):
    route = read_route(file({"elements": [node | {"tags": {"power": "tower"}} for node in NODES]}))
    assert route.points.tolist() == PATH and route.point_ids == ["0", "1", "2"]


@pytest.mark.parametrize(
    "content",
    [
        ESRI | {"exceededTransferLimit": True},
        json.loads(GEOJSON) | {"properties": {"exceededTransferLimit": True}},
        {"elements": [WAY, *NODES], "remark": "runtime error: Query timed out"},
    ],
)
def test_a_download_that_the_server_cut_short(file, content):
    with pytest.warns(SolargisWarning, match="cut it short|incomplete"):
        assert_is_the_line(file(content))


@pytest.mark.parametrize(
    ("header", "metres", "crs"),
    [
        ("X Easting (m),Y Northing (m)", 1, "EPSG:25832"),
        ("Easting (km),Northing (km)", 1000, "EPSG:25832"),
        ("x_ft,y_ft", 0.3048, "EPSG:25832"),
        ("Easting [US ft],Northing [US ft]", 1200 / 3937, "EPSG:25832"),
        ("Easting (ft),Northing (ft)", 1200 / 3937, "+proj=utm +zone=32 +ellps=GRS80 +units=us-ft"),
        ("Easting (m),Northing (m)", 1, "+proj=utm +zone=32 +ellps=GRS80 +units=us-ft"),
    ],
)
def test_the_unit_of_coordinates_is_the_column_s(file, header, metres, crs):
    rows = "".join(f"\n{n},{x:.6f},{y:.6f}" for n, (x, y) in enumerate(UTM / metres))
    text = f"Structure Number,{header}{rows}".encode()
    for content in (text, zipped({"a.csv": text})):
        np.testing.assert_allclose(read_route(file(content), crs=crs).points, PATH, rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"elements": [WAY]}, "way 7 lacks positions"),
        ({"elements": []}, "no way tagged"),
        ({"error": {"code": 499, "message": "Token Required"}}, "refusal.*Token Required"),
        ({"type": "Topology", "arcs": []}, "is TopoJSON"),
        ({"inputs": {}, "outputs": {}}, "JSON with the keys inputs, outputs"),
        (
            {"type": "FeatureCollection", "features": [{"geometry": {"x": 1}}]},
            "feature 1 has no valid geometry",
        ),
        (ESRI | {"features": []}, "holds no lines"),
        (GEOJSON[:-20], "cut short at line 1"),
        (
            b"<kml><Placemark><Point><coordinates>a,b</coordinates></Point></Placemark></kml>",
            "faulty coordinates",
        ),
        (b"<kml>\n<Placemark>", "cut short at line 2"),
        (b"<!DOCTYPE html><html></html>", "a web page"),
        (b'<wfs:FeatureCollection xmlns:wfs="a"/>', "is GML"),
        (b"!table\n!version 300\n", "MapInfo"),
        (b"II*\0" + bytes(99), "a raster"),
        (zipped({"a.qgs": "", "a.qgd": ""}), "holds a.qgs, a.qgd, but no route"),
        (zipped({"a.csv": "a,b\n1,2"}), "route/a.csv has no header"),
        (gzip.compress(GEOJSON)[:-20], "damaged or incomplete"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(GEOJSON)))), "more than 3 archives"),
    ],
    ids=range(18),
)
def test_a_refusal_names_the_true_cause(file, content, cause):
    with pytest.raises(InputError, match=cause):
        read_route(file(content))


def test_sqlite_that_is_no_geopackage(tmp_path):
    with closing(sqlite3.connect(tmp_path / "a.sqlite")) as database:
        database.execute("CREATE TABLE lines (name)")
    with pytest.raises(InputError, match="SpatiaLite or other"):
        read_route(tmp_path / "a.sqlite")


def test_archives_within_archives_share_one_limit(file, monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 15_000)
    padded = gzip.compress(GEOJSON.ljust(10_000))
    assert_is_the_line(file(zipped({"a.gz": padded})))
    with pytest.raises(InputError, match="which is the limit"):
        read_route(file(zipped({"a.gz": padded, "b.gz": padded})))


@pytest.mark.parametrize(
    ("name", "km"),
    [("esri.json", 12.6), ("overpass.json", 12.6), ("pls.csv", 12.6)]
    + [(f"l.{suffix}", 31.4) for suffix in ("gdb", "gdb.zip", "fgb", "geojsonl", "parquet")],
)
def test_real_exports(shared, name, km):
    crs = "EPSG:25832" if name == "pls.csv" else None
    assert f" of {km} km" in read_route(shared / "cases/tables/route-messages" / name, crs=crs).description


@pytest.mark.parametrize(
    "text",
    [
        '<gpx version="1.1"><wpt lat="50,5" lon="11,5"/></gpx>',
        '<gpx version="1.1"><wpt lat="50" lon="11"/><wpt lon="11.5"/></gpx>',
        "<kml><Placemark><LineString><coordinates>11,5,50,5 11,6,50,6</coordinates></LineString>"
        "</Placemark></kml>",
    ],
)
def test_faults_that_gdal_reads_as_another_place_or_drops_are_refused(file, text):
    with pytest.raises(InputError, match="coordinates"):
        read_route(file(text.encode()))
