"""Routes and tower lists. Counts and lengths of the real files are those in their README."""

import json
import socketserver
import sqlite3
import threading
import zipfile
from contextlib import closing, suppress

import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from solargis.errors import InputError, SolargisWarning
from solargis.inputs.routes import layers
from solargis.inputs.routes.reader import read_route
from solargis.inputs.tables.reader import TableOptions

ANDORRA = (1.0, 42.0, 2.0, 43.0)
SPAN = [[1.5, 42.5], [1.6, 42.6]]
LINE = shapely.LineString(SPAN)
PLACEMARK = "<Placemark><LineString><coordinates>1.5,42.5,0 1.6, 42.6</coordinates></LineString></Placemark>"


@pytest.fixture(scope="module")
def routes(shared):
    return shared / "data/routes"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("routes")

    def write(content, name="towers.csv"):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return folder / name

    return write


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("andorra_150kv.geojson", {}),
        ("andorra_150kv_shp/andorra_150kv.shp", {}),
        ("andorra_150kv.dxf", {"crs": "EPSG:25831"}),
        ("andorra_150kv.kmz", {}),
        ("andorra_150kv_towers.csv", {}),
        ("andorra_power.gpkg", {"where": "osm_id = 174888976"}),
        ("andorra.osm.pbf", {"where": "osm_id = '174888976'"}),
    ],
)
def test_the_150_kv_line_is_the_same_in_every_format(routes, name, options):
    expected = np.loadtxt(routes / "andorra_150kv_towers.csv", delimiter=",", skiprows=1, usecols=(2, 1))
    route = read_route(routes / name, near=ANDORRA, **options)
    (line,) = route.lines
    for lonlat in (line.lonlat, route.points) if len(route.points) else (line.lonlat,):
        np.testing.assert_allclose(lonlat, expected, rtol=0, atol=1e-7)  # a centimetre
    assert "1 line of 20.3 km" in route.description


@pytest.mark.parametrize(
    ("name", "layer", "lines", "vertices", "points"),
    [
        ("andorra_power.gpkg", None, 11, 873, 873),
        ("andorra_power.gpkg", "LINES", 11, 873, 0),
        ("andorra_power.gpkg", "towers", 11, 873, 873),
        ("andorra.osm.pbf", None, 11, 873, 0),
        ("andorra_catalonia_120km.geojson", None, 1, 644, 0),
        ("andorra_track.gpx", None, 1, 21, 0),
        ("mojstrovka.gpx", None, 1, 184, 0),
        ("visnjan_route.gpx", None, 1, 55, 0),
        ("earth-expertgps.kml", "bellevue", 1, 46, 46),
        ("earth-expertgps.kml", "all", 2, 110, 196),
    ],
)
def test_real_files(routes, name, layer, lines, vertices, points):
    route = read_route(routes / name, layer=layer)
    assert len({line.name for line in route.lines}) == lines
    assert sum(len(line.lonlat) for line in route.lines) == vertices
    assert len(route.points) == len(route.point_attributes) == points


def test_towers_know_their_lines(routes):
    route = read_route(routes / "andorra_power.gpkg")
    for line in route.lines:
        np.testing.assert_array_equal(route.points[np.array(route.point_lines) == line.name], line.lonlat)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("earth-expertgps.kml", {}, "'Routes/BELLEVUE'.*`layer"),
        ("andorra_150kv.dxf", {}, "does not say which.*`route_crs"),
        ("andorra_150kv.dxf", {"crs": "EPSG:4326"}, "not possible in WGS 84"),
        ("andorra_150kv.dxf", {"crs": "utm"}, "not known"),
        ("andorra_150kv.kmz", {"crs": "EPSG:25831"}, "Leave out `route_crs"),
        ("andorra_150kv_towers.csv", {"crs": "EPSG:25831"}, "Leave out `route_crs"),
        ("andorra_150kv_shp/andorra_150kv.dbf", {}, r"the \.shp"),
        ("mojstrovka.gpx", {"near": ANDORRA}, "off the DEM.*x 13.7.*x 1 to 2, y 42 to 43"),
        ("andorra_power.gpkg", {"layer": "pylons"}, "lines, towers"),
        ("andorra_power.gpkg", {"where": "voltage = 1"}, "matches nothing"),
        ("andorra_power.gpkg", {"where": '"voltag" != 1'}, "names a column.*voltage"),
        ("andorra_power.gpkg", {"where": "voltage >"}, "not a valid condition"),
        ("andorra_power.gpkg", {"where": "1); DROP TABLE features; --"}, "not a valid condition"),
    ],
)
def test_real_files_say_what_they_need(routes, name, options, message):
    with pytest.raises(InputError, match=message):
        read_route(routes / name, **options)


def test_zipped_and_broken_shapefiles(routes, tmp_path):
    parts = {f"GIS/a{p.suffix.upper()}": p.read_bytes() for p in (routes / "andorra_150kv_shp").iterdir()}
    whole = zipped(tmp_path / "a!.zip", parts | {"__MACOSX/._a.shp": "x", "../readme.txt": "x"})
    for path in (whole, zipped(tmp_path / "outer.zip", {"inner.zip": whole.read_bytes()})):
        assert "20.3 km" in read_route(path).description
    for members, message in [
        ({name: data for name, data in parts.items() if "PRJ" not in name}, "`route_crs"),
        ({name: data for name, data in parts.items() if "SHX" not in name}, "lacks its .shx"),
        (parts | {"GIS/a.SHP": parts["GIS/a.SHP"][:900]}, "cut short"),
    ]:
        with pytest.raises(InputError, match=message):
            read_route(zipped(tmp_path / "b.zip", members))


def test_a_tower_list_keeps_ids_and_joins_lines(file):
    path = file(
        "Tower No;Line;Seq;Lat;Long;Height (m)\n007;A;2;42,6;1,6;12,5\n8;B;1;42;1;9\n9;A;1;42,5;1,5;\n"
    )
    route = read_route(path)
    assert (route.point_ids, route.point_lines) == (["007", "8", "9"], ["A", "B", "A"])
    assert route.lines[0].lonlat.tolist() == SPAN
    np.testing.assert_array_equal(route.point_attributes["Height (m)"], [12.5, 9, np.nan])
    assert read_route(path, where='"Height (m)" > 10').point_ids == ["007"]


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n42°30'36\"S,1°45'W",
        "lat;lon\nS 42° 30,6′;W 001° 45,0′",
        "lat,lon\n-42 30 36,-1:45:00",
        "lat,lon\n42d30m36sS,-1d45m0s",
        "lat,lon\n42.51 S,−1.75°",
        "Latitude (°S),Longitude (deg W)\n42.51,1.75",
        "lat,N/S,lon,E/W\n42.51,S,1.75,W",
        "Breite;Länge\n-42,510;358,250",
        "WKT,name\nPOINT (-1.75 -42.51),a",
        "X,Y\n-1.75,-42.51",
    ],
)
def test_coordinates_as_people_write_them(file, text):
    np.testing.assert_allclose(read_route(file(text), near=(-2, -43, -1, -42)).points, [[-1.75, -42.51]])


@given(
    st.integers(-89 * 3600, 89 * 3600), st.sampled_from(["{}°{}'{}\"{}", "{3}{0} {1} {2}", "{}-{}-{}.0 {}"])
)
def test_any_dms_angle(file, seconds, form):
    size = abs(seconds)
    text = form.format(size // 3600, size // 60 % 60, size % 60, "S" if seconds < 0 else "N")
    assert read_route(file(f"lon;lat\n5;{text}")).points[0, 1] == pytest.approx(seconds / 3600)


def test_projected_tower_list(file):
    # UTM's false easting lies on the central meridian, 3° E in zone 31.
    route = read_route(file("Easting,Northing\n500 000,0\n"), crs="EPSG:32631")
    np.testing.assert_allclose(route.points, [[3, 0]], atol=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n1.5,42.5\n", 'swapped.*lon="lat".*lat="lon"'),
        ("lat,lon\n4711000,396000\n", "metres.*`route_crs"),
        ("x,y\n396000,4711000\n", "`route_crs"),
        ("id,lat,lon\nA,42.5,1.5\nB,,\n", "line 3"),
        ("lat,lon\n42.5,1.5\n42.6,1.5\n0,0\n", "line 4"),
        ("lat,lon\n42°75'N,1°E\n", "not an angle"),
        ("lat,lon\n1°30'E,42°30'N\n", "swapped"),
        ("lat,lon,seq\n42.5,1.5,1\n42.6,1.5,1\n", "repeated"),
        ("lat,lon,line\n42.5,1.5,A\n42.6,1.5,\n", "Fill it in"),
        ("tower,lat\n1,42.5\n", "`column=dict.lon='NAME'"),
    ],
)
def test_doubtful_tower_lists_are_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_route(file(text), near=ANDORRA)


def test_the_cure_for_swapped_axes_works(file):
    options = TableOptions(columns={"lon": "lat", "lat": "lon"})
    assert read_route(file("lat,lon\n1.5,42.5\n"), table=options, near=ANDORRA).points.tolist() == SPAN[:1]
    swapped = shapely.LineString(np.fliplr(SPAN))
    with pytest.raises(InputError, match="`route_crs='EPSG:4326:yx'`"):
        read_route(swapped, near=ANDORRA)
    assert read_route(swapped, crs="EPSG:4326:yx", near=ANDORRA).lines[0].lonlat.tolist() == SPAN


def test_the_antimeridian():
    crossing = shapely.LineString([(179.5, -17), (-179.5, -17)])
    for route in (crossing, shapely.Point(-179.5, -17)):
        read_route(route, near=(179, -18, 181, -16))
    with pytest.raises(InputError, match="off the DEM"):
        read_route(crossing, near=(10, -18, 11, -16))


def test_geodataframe_with_mixed_features():
    shapes = [shapely.MultiLineString([SPAN, SPAN]), LINE, shapely.Point(1.5, 42.5, 0), LINE.envelope, None]
    frame = gpd.GeoDataFrame(
        {"name": list("AATZN"), "kv": ["20", "110", "", "", ""]}, geometry=shapes, crs=4326
    )
    with pytest.warns(SolargisWarning, match="1 feature without"):
        route = read_route(frame.to_crs(3857))
    assert [line.name for line in route.lines] == ["A", "A", "A (2)"]
    assert (route.point_ids, len(route.polygons)) == (["T"], 1)
    np.testing.assert_allclose(route.lines[2].lonlat, SPAN)
    assert [line.name for line in read_route(frame[:2], where="kv > 100").lines] == ["A (2)"]


def test_geopackage_layers(tmp_path):
    path = tmp_path / "grid.gpkg"
    gpd.GeoDataFrame(geometry=[LINE], crs=4326).to_file(path, layer="north")
    gpd.GeoDataFrame(geometry=[LINE.envelope], crs=4326).to_file(path, layer="parcels")
    assert read_route(path).polygons == []
    gpd.GeoDataFrame(geometry=[LINE], crs=4326).to_file(path, layer="south")
    with pytest.raises(InputError, match="'north'.*'south'.*`layer"):
        read_route(path)
    assert len(read_route(path, layer="north,south").lines) == 2
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE VIEW v AS SELECT ogr_datasource_load_layers('other.gpkg')")
    with pytest.raises(InputError, match="link to other files"):
        read_route(path, layer="north")


def test_dxf_symbols_are_towers_and_labels_are_not(file):
    codes = (
        "0 SECTION 2 HEADER 0 ENDSEC "
        "0 SECTION 2 BLOCKS 0 BLOCK 2 T 0 LINE 10 -1 20 -1 11 1 21 1 0 ENDBLK 0 ENDSEC 0 SECTION 2 ENTITIES "
        "0 INSERT 8 Towers 2 T 10 500000 20 0 0 TEXT 8 Labels 10 5 20 5 1 T1 0 ENDSEC 0 EOF "
    )
    route = read_route(file(codes.replace(" ", "\n"), "plan.dxf"), crs="EPSG:32631")
    assert route.lines == []
    np.testing.assert_allclose(route.points, [[3, 0]], atol=1e-9)


def test_a_truncated_dxf_is_refused(routes, file):
    with pytest.raises(InputError, match="cut short"):
        read_route(file((routes / "andorra_150kv.dxf").read_bytes()[:-100], "cut.dxf"), crs="EPSG:25831")


def test_an_outline_that_crosses_itself_is_mended():
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    assert [polygon.area for polygon in read_route(bow_tie).polygons] == [1, 1]


def test_osm_xml(file):
    nodes = '<node id="1" lon="1.5" lat="42.5"/><node id="2" lon="1.6" lat="42.6"/>'
    way = '<way id="{}"><nd ref="1"/><nd ref="2"/><tag k="power" v="{}"/></way>'
    path = file(f"<osm>{nodes}{way.format(7, 'line')}{way.format(8, 'minor_line')}</osm>", "map.osm")
    assert [(line.name, line.lonlat.tolist()) for line in read_route(path).lines] == [("7", SPAN)]
    assert [line.name for line in read_route(path, where="power = 'minor_line'").lines] == ["8"]


def test_kml_in_its_declared_encoding(file):
    mark = PLACEMARK.replace("<LineString>", "<name>Линия</name><LineString>")
    text = f'<?xml version="1.0" encoding="windows-1251"?><kml>{mark}</kml>'
    assert read_route(file(text.encode("cp1251"), "a.kml")).lines[0].name == "Линия"


def test_limits(file, tmp_path):
    with pytest.raises(InputError, match="nested more than 100"):
        read_route(file("<kml>" + "<Folder>" * 5000, "deep.kml"))
    with pytest.raises(InputError, match="not valid GeoJSON"):
        read_route(file('{"a":' * 100_000, "deep.geojson"))
    with zipfile.ZipFile(tmp_path / "bomb.kmz", "w") as archive:
        archive.writestr("doc.kml", "<kml/>")
        archive.infolist()[0].file_size = 2_000_000_000
    with pytest.raises(InputError, match="unpacks to 2,000 MB"):
        read_route(tmp_path / "bomb.kmz")
    with pytest.raises(InputError, match="1,000,000 vertices"):
        read_route(shapely.linestrings(np.zeros((layers.MAX_VERTICES + 1, 2))))


@pytest.mark.filterwarnings("ignore::solargis.errors.SolargisWarning")
def test_no_route_file_reaches_the_network(file, tmp_path):
    calls = []
    with socketserver.TCPServer(("127.0.0.1", 0), lambda *request: calls.append(request)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_address[1]}/a.geojson"
        vrt = (
            f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>/vsicurl/{url}</SrcDataSource>'
            "</OGRVRTLayer></OGRVRTDataSource>"
        )
        refused = [
            url,
            f"/vsicurl/{url}",
            *(file(vrt, f"a.{suffix}") for suffix in ("vrt", "gpkg", "shp", "kml", "geojson", "dxf", "csv")),
            file(f"999\n{vrt}\n0\nSECTION\n2\nENTITIES\n0\nENDSEC\n0\nEOF\n", "b.dxf"),
            file(b"SQLite format 3\0" + vrt.encode(), "b.gpkg"),
            zipped(tmp_path / "a.zip", {"a.shp": vrt}),
            file(f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{url}">]><kml>&e;{PLACEMARK}</kml>', "b.kml"),
            file(
                json.dumps({"type": "gdal_streamed_alg", "command_line": f"gdal vector cat {url}"}), "g.json"
            ),
        ]
        linked = LINE.__geo_interface__ | {"crs": {"type": "link", "properties": {"href": url}}}
        network_link = f"<kml><NetworkLink><Link><href>{url}</href></Link></NetworkLink>{PLACEMARK}</kml>"
        try:
            for source in refused:
                with pytest.raises(InputError):
                    read_route(source)
            for source in (file(json.dumps(linked), "c.geojson"), file(network_link, "c.kml")):
                with pytest.warns(SolargisWarning):
                    assert read_route(source).lines[0].lonlat.tolist() == SPAN
        finally:
            server.shutdown()
    assert calls == []


@pytest.mark.filterwarnings("ignore::solargis.errors.SolargisWarning")
@given(
    st.sampled_from(
        ["150kv.geojson", "150kv.kmz", "150kv.dxf", "150kv_towers.csv", "power.gpkg", "track.gpx"]
    ),
    st.floats(0, 1),
    st.binary(max_size=4),
    st.booleans(),
)
def test_damage_raises_nothing_but_input_errors(routes, file, name, where, noise, cut):
    data = (routes / f"andorra_{name}").read_bytes()
    at = int(where * len(data))
    with suppress(InputError):
        read_route(file(data[:at] + noise + (b"" if cut else data[at + len(noise) :]), name))
