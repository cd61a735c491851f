"""Routes that read without an error and could mean something else: text, markers, order and units."""

import warnings

import geopandas as gpd
import numpy as np
import pytest
import shapely
from corridor_samples import EARTH
from hypothesis import example, given
from hypothesis import strategies as st

from solargis.errors import InputError, SolargisWarning
from solargis.inputs.routes.reader import read_route
from solargis.inputs.tables.reader import TableOptions
from solargis.options.towers import Column
from solargis.towers.layout import place_towers
from solargis.towers.values import TowerValues

pytestmark = pytest.mark.filterwarnings("error::solargis.errors.SolargisWarning")

KENYA = ["132kv", "500 HVDC", "400kv", "66 kV", None]
LISTS = ["110000", "20000;400", "110000;20000", "400"]


def kept(values, where):
    lines = [shapely.LineString([(8, 45 + n), (8.1, 45 + n)]) for n in range(len(values))]
    frame = gpd.GeoDataFrame(
        {"name": list("abcdefgh"[: len(values)]), "voltage": values}, geometry=lines, crs=4326
    )
    return "".join(line.name for line in read_route(frame, where=where).lines)


@pytest.mark.parametrize(
    ("where", "names"),
    [
        ("voltage >= 220", "bc"),
        ('220 <= "Voltage"', "bc"),
        ("voltage >= '220'", "bc"),
        ("NOT (voltage < 220)", "bc"),
        ("coalesce(voltage, 0) < 100", "de"),
        ("voltage BETWEEN 100 AND 450", "ac"),
        ("voltage * 1000 > 220000", "bc"),
        ("voltage IN (66, 132)", "ad"),
        ("voltage > 100 AND voltage LIKE '%kv'", "ac"),
    ],
)
def test_text_with_a_unit_is_compared_as_its_number(where, names):
    with pytest.warns(SolargisWarning, match="'132kv', which counts as 132"):
        assert kept(KENYA, where) == names


@pytest.mark.parametrize(
    ("values", "where", "names"),
    [
        (LISTS, "voltage >= 110000", "ac"),
        (LISTS, "voltage = 20000", "bc"),
        (LISTS, "voltage = '20000;400'", "b"),
        (["132/33", "66/11", "N/A"], "voltage > 100", "a"),
        (["12,5", "9,5"], "voltage > 10", "a"),
        (["007", "8", "010"], "voltage >= 8", "bc"),
        (["007", "7"], "voltage = '007'", "a"),
        (["12", "12a", "T13"], "voltage = 12", "a"),
        (["12", "12a", "T13"], "voltage <> 12", "bc"),
        (KENYA, "voltage = '400KV' OR length(voltage) > 6", "bc"),
        (KENYA, "CAST(replace(voltage, 'kv', '') AS REAL) >= 220", "bc"),
        (KENYA, "voltage IS NULL", "e"),
        (["2012-05-01", "2019-01-01"], "voltage > '2015-01-01'", "b"),
    ],
)
def test_lists_codes_and_plain_text(values, where, names):
    assert kept(values, where) == names


def test_words_are_neither_more_nor_less_than_a_number():
    with pytest.warns(SolargisWarning, match="'medium', which is no number"):
        assert kept(["medium", "400", "20"], "voltage > 100") == "b"


@pytest.mark.parametrize(
    ("values", "where", "message"),
    [
        (["132 kV", "400 V"], "voltage > 200", "mixes units"),
        (["400kV", "20000"], "voltage > 200", "mixes units"),
        (KENYA, "voltage >= 220000", "matches nothing.*'132kv'"),
        (KENYA, "replace(lower(voltage), 'kv', '') >= 220", "Write CAST"),
        (KENYA, "voltage >= '220kv'", "by its letters"),
        (["01/05/2012", "2012-05-01"], "voltage > 2", "matches nothing.*'01/05/2012'"),
    ],
)
def test_comparisons_that_cannot_be_made(values, where, message):
    with pytest.raises(InputError, match=message):
        kept(values, where)


def walk(bearings, start=(8.0, 45.0), span_m=300.0):
    places = [start]
    for bearing in bearings:
        places.append(EARTH.fwd(*places[-1], bearing, span_m)[:2])
    return np.array(places)


def points(places, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(places), crs=4326)


@given(st.permutations(range(21)), st.sampled_from([8.0, 179.98]), st.sampled_from([0, 6]))
@example([*range(9), 10, 9, *range(11, 21)], 8.0, 0)
def test_towers_in_any_order_give_one_line(order, lon, bend):
    with warnings.catch_warnings(action="ignore"):
        towers = place_towers(read_route(points(walk(90 + bend * np.arange(20), (lon, 45))[order])))
    np.testing.assert_allclose(towers.table["chainage_m"], 300 * np.arange(21), atol=0.01)


def test_no_real_line_seems_out_of_order(shared):
    for line in read_route(shared / "data/routes/andorra.osm.pbf", where="power LIKE '%line'").lines:
        np.testing.assert_array_equal(read_route(points(line.lonlat)).lines[0].lonlat, line.lonlat)


def test_towers_sorted_by_their_names_are_joined_by_position():
    frame = points(walk([80] * 11), tower=[f"T{n}" for n in range(1, 13)]).sort_values("tower")
    with pytest.warns(SolargisWarning, match="out of order.*3.3 km.*seq"):
        towers = place_towers(read_route(frame))
    assert towers.table["tower"].tolist() == [f"T{n}" for n in range(1, 13)]
    np.testing.assert_allclose(towers.table["chainage_m"], 300 * np.arange(12), atol=0.01)


def test_a_branch_without_a_column_of_lines_is_reported():
    main = walk([90] * 12)
    places = np.vstack([main, walk([0] * 8, tuple(main[5]))[1:]])
    with pytest.warns(SolargisWarning, match="several lines.*line="):
        read_route(points(places))
    assert len(read_route(points(places, line=["main"] * 13 + ["spur"] * 8)).lines) == 2


@pytest.mark.parametrize(
    "places",
    [
        walk([90] * 6 + [262] * 6),  # a hairpin
        walk(np.arange(0, 345, 15)),  # a ring
        walk([20, 160] * 5),  # a zigzag
        walk([90] * 6).repeat(2, axis=0),  # two devices on each tower
        np.random.default_rng(1).uniform((8, 45), (8.1, 45.1), (10, 2)),  # sites on no line
    ],
)
def test_an_order_that_may_be_true_is_kept(places):
    np.testing.assert_allclose(read_route(points(places)).lines[0].lonlat, places)


@pytest.mark.parametrize("marked", [[0, 40], [20], [0, 15, 30, 40]])
def test_a_few_markers_beside_a_line(marked):
    places = walk([90] * 40)
    frame = gpd.GeoSeries([shapely.LineString(places), *shapely.points(places[marked])], crs=4326)
    with pytest.warns(SolargisWarning, match=f"41 vertices have {len(marked)} of them.*layer='lines'"):
        place_towers(read_route(frame))
    assert len(place_towers(read_route(frame, layer="lines"))) == 41
    assert len(place_towers(read_route(frame, layer="lines,points"))) == len(marked)
    assert len(place_towers(read_route(frame), 6001)) == 3


def test_towers_beside_a_finely_drawn_line_are_no_markers():
    places = walk([90] * 300, span_m=10)
    frame = gpd.GeoSeries([shapely.LineString(places), *shapely.points(places[::30])], crs=4326)
    assert len(place_towers(read_route(frame))) == 11


def test_a_line_without_towers_beside_one_with_them():
    first, second = walk([90] * 9), walk([90] * 9, (8, 45.1))
    frame = gpd.GeoSeries([*map(shapely.LineString, (first, second)), *shapely.points(first)], crs=4326)
    with pytest.warns(SolargisWarning, match="2.7 km of line with 10 vertices have 0"):
        place_towers(read_route(frame))


def test_a_route_far_outside_the_area_of_its_crs():
    bern = gpd.GeoSeries([shapely.LineString([(600_000, 200_000), (601_000, 200_000)])])  # in LV03
    dem = (7, 46, 8, 47)
    assert read_route(bern, crs="EPSG:21781", near=dem).lines[0].lonlat[0] == pytest.approx(
        (7.4386, 46.9511), abs=1e-4
    )
    for options in ({"source": bern, "crs": "EPSG:2056"}, {"source": bern.set_crs(2056)}):
        with pytest.warns(SolargisWarning, match="would lie at .* km outside the area of CH1903. / LV95"):
            read_route(**options)
        with pytest.raises(InputError, match="km outside the area.*route_crs"):
            read_route(**options, near=dem)
    with pytest.raises(InputError, match="zone prefix 32.*EPSG:4647"):
        read_route(gpd.GeoSeries([shapely.Point(32_688_823, 5_547_413)]), crs="EPSG:25832")
    read_route(points([(14.9, 51.1)]).to_crs(25832), crs="EPSG:25832")  # Germany uses one zone throughout


def value(option, name, cell, **more):
    towers = place_towers(read_route(points([(8, 45)], **{name: [cell]}, **more)))
    return TowerValues(towers, TableOptions()).get(f"`{option}`", Column(name, (0, 1e6)))[0]


@pytest.mark.parametrize(
    ("option", "factor", "names"),
    [
        (
            "height",
            0.3048,
            "height_ft_agl|HeightFt|HEIGHTFT|HGT_FT|Height (ft AGL)|ftHeight|MountHeightInFeet|H [']",
        ),
        ("height", 0.0254, "Height (in)|height_in"),
        ("height", 0.001, "Height, mm"),
        (
            "height",
            1,
            "height|Height (m)|height_in_m|shaft|left|height_a|Height (AGL)|h2|Höhe|Owner's height",
        ),
        ("load", 1, "load|Load (W)|LoadW|PeakW|Load A at 12 V (W)|Daily mean load (W)|Load (avg)|Wh/h"),
        ("load", 1 / 24, "Load (Wh/day)|load_wh_per_day|DailyWh|Wh/d|WhPerDay|Wh/24h|Watt-hours a day"),
        ("load", 1000 / 8760, "kWh/a|Annual energy (kWh)"),
        ("load", 1000, "load_kw|LoadkW|LOADKW"),
        ("load", 0.001, "Load (mW)|load_mw"),
        ("panel", 1000, "PV (kWp)|PanelKWp"),
        ("battery", 1000, "Battery kWh|BATTKWH"),
        ("battery", 1, "BankWh|Battery 12V (Wh)|battery"),
        ("tilt", 180 / np.pi, "tilt_rad"),
        ("azimuth", 0.9, "Azimut (gon)"),
    ],
)
def test_the_unit_in_a_column_s_name_is_used(option, factor, names):
    found = {name: value(option, name, 48) for name in names.split("|")}
    assert found == pytest.approx(dict.fromkeys(found, 48 * factor))


@pytest.mark.parametrize(
    ("option", "names"),
    [
        ("load", "Load (A)|load_amps|LoadA|Current mA|Ah/day|Load (Wh)|Load A (Wh)|W/day|Wh/3d|Load (MW)"),
        (
            "load",
            "UplinkW|VA",
        ),
        ("height", "Height (m asl)|height_amsl|Height (kV)|height_ft_m"),
        ("battery", "Battery (Ah)|BatteryAh|batt_mah|Battery (W)|Battery (V)"),
        ("panel", "Panel (m²)|panel_m2"),
        ("tilt", "Slope (%)"),
    ],
)
def test_a_unit_that_cannot_be_converted_is_refused(option, names):
    for name in names.split("|"):
        with pytest.raises(InputError, match="has to be in"):
            pytest.fail(f"{name} gave {value(option, name, 0.5)}")


def test_units_beside_the_values():
    assert value("height", "height", "40 ft") == value("height", "height", "40'") == pytest.approx(12.192)
    assert value("height", "height", 40, height_unit=["feet"]) == pytest.approx(12.192)
    assert value("height", "height_ft", "12,5 m") == 12.5
    assert value("load", "load", "48 Wh/day") == 2
    for option, cell in (("load", "0.5 A"), ("height", "12 storeys")):
        with pytest.raises(InputError, match="at tower 1"):
            value(option, "x1", cell)
    with pytest.warns(SolargisWarning, match="no unit that is known"):
        assert value("height", "Height (chains)", 2) == 2
