"""Skyline files. Each holds one skyline: 1° to the north, 2° east, 3° south and 4° west."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solargis.errors import InputError, SolargisWarning
from solargis.inputs.tables.reader import TableOptions
from solargis.inputs.tables.skyline import read_skyline

EXPECTED = [[0, 90, 180, 270], [1, 2, 3, 4]]
FROM_SOUTH = [(-180, 1), (-90, 2), (0, 3), (90, 4), (180, 1)]
PAIRS = "".join(f"{azimuth} {height}\n" for azimuth, height in FROM_SOUTH)
PVGIS = (
    "Latitude (deg.): 45.000\r\nLongitude (deg.): 8.000\r\n\r\nA\t\tH_hor\t\tA_sun(w)\t\tH_sun(w)\r\n"
    + "".join(f"{azimuth:.1f}\t\t{height:.1f}\t\t0.0\t\t9.0\r\n" for azimuth, height in FROM_SOUTH)
    + "\r\nA: Azimuth (0 = S, 90 = W, -90 = E) (degree)\r\nH_hor: Horizon height (degree)\r\n"
    + "\r\nPVGIS (c) European Union, 2001-2025"
)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("skylines")

    def load(text, name="skyline.csv", **options):
        (folder / name).write_bytes(text.encode())
        return [values.tolist() for values in read_skyline(folder / name, **options)]

    return load


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        PVGIS,
        json.dumps({"outputs": {"horizon_profile": [{"A": a, "H_hor": h} for a, h in FROM_SOUTH]}}),
        "1\n2\n3\n4\n",
        "horizon\n1,0\n2,0\n3,0\n4,0\n",
        "Elevation (°);Azimuth (°)\n4°;270°\n1;360\n2;90\n3;180\n",
        "Latitude 25.3°, Longitude 44.1°\n0,1\n90,2\n180,3\n270,4\n",
        "azimuth_from_south elevation\n" + PAIRS,
        "Azimuth (0 = south),Height\n0,3\n90,4\n180,1\n270,2\n",
        "# south = 0\n" + PAIRS,
        "bearing,elevation\n-90,4\n0,1\n90,2\n180,3\n",
    ],
)
def test_every_format_gives_compass_bearings(load, text):
    assert load(text) == EXPECTED


def test_pvsyst_counts_from_the_equator(load):
    with pytest.warns(SolargisWarning, match="0 is south"):
        assert load("My site\n" + PAIRS, "site.hor") == EXPECTED
    assert load(PAIRS, "site.HOR", latitude=45) == EXPECTED
    assert load("-180 3\n-90 2\n0 1\n90 4\n", "site.hor", latitude=-35) == EXPECTED


def test_an_unstated_origin_is_asked_for(load):
    with pytest.raises(InputError, match='`column=dict.from_south="az"'):
        load("az el\n" + PAIRS)
    assert load("az el\n" + PAIRS, table=TableOptions(columns={"from_south": "az"})) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("azimuth,elevation\n0,1\n120,\n240,3\n", "line 3"),
        ("1,0\n2,90\n3,180\n4,270\n", "not an angle from -90"),
        ("azimuth,elevation (m)\n0,1\n120,2\n240,3\n", "not in degrees"),
        ("1\n2\n", "at least three"),
        ('{"outputs": {}}', "not a PVGIS horizon"),
        ("PVObject_=pvHorizon\n", "internal format"),
    ],
)
def test_a_fault_is_named(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize("order", [1, -1])
def test_a_wall_keeps_its_edges(load, order):
    rows = ["0,0", "90,0", "90,30", "180,30", "180,0", "270,0"][::order]
    skyline = load("bearing,elevation\n" + "\n".join(rows))
    assert np.interp([89, 91, 179, 181], *skyline, period=360).tolist() == [0, 30, 30, 0]


def test_a_missing_sector_is_reported(load):
    with pytest.warns(SolargisWarning, match="no point for 180°"):
        load("90,5\n180,6\n270,5\n")


@given(st.lists(st.integers(-50, 899), min_size=4, max_size=48))
def test_heights_alone_run_clockwise_from_north(load, tenths):
    azimuth, elevation = load("".join(f"{value / 10}\n" for value in tenths))
    assert elevation == [value / 10 for value in tenths]
    assert azimuth == pytest.approx(np.linspace(0, 360, len(tenths), endpoint=False))


def suneye(*skylines):
    names = [f'"Elevation (0-90) Sky0{number}"' for number in range(1, len(skylines) + 1)]
    rows = [
        [azimuth, azimuth - 180, np.mean(heights), max(heights), *heights]
        for azimuth, *heights in zip((0, 90, 180, 270), *skylines, strict=True)
    ]
    return (
        "Session Obstruction Elevations 1.0\nLatitude:,33.3\nLongitude:,-105.7\nMag Dec:,7.4\n\nbegin data\n"
        '"Compass Heading (0-360; North=0; East=90)","Southerly Oriented Azimuth (south=0; East=-90)",'
        f'"Average Elevation (0-90) Session","Maximum Elevation (0-90) Session",{",".join(names)}\n'
    ) + "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        suneye([1, 2, 3, 4]),
        "Azimuth angle (0 = south);Obstruction elevation [deg]\n0;3\n90;4\n180;1\n270;2\n",
        "Horizon of the north mast\n0,1\n90,2\n180,3\n270,4\n",
        "Horizon profile,\n0,1\n90,2\n180,3\n270,4\n",
    ],
)
def test_longer_names_are_known_by_their_words(load, text):
    assert load(text, latitude=33.33, longitude=-105.67) == EXPECTED


def test_of_several_skylines_the_highest_serves_or_the_user_chooses(load):
    text = suneye([1, 0, 3, 0], [0, 2, 0, 4])
    with pytest.warns(SolargisWarning, match="'Maximum Elevation .* is used"):
        assert load(text) == EXPECTED
    assert load(text, table=TableOptions(columns={"elevation": "Elevation (0-90) Sky02"}))[1] == [0, 2, 0, 4]
    with pytest.raises(InputError, match="several skylines"):
        load("bearing,near horizon,far horizon\n0,1,2\n120,1,2\n240,1,2\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (suneye([1, 2, 3, 4]), "skyline of 33.30, -105.70, which is 111 km"),
        (PVGIS, "skyline of 45.00, 8.00"),
        ("bearing (magnetic),elevation\n0,1\n90,2\n180,3\n270,4\n", "declination"),
        ("azimuth,horizon_height\n0,0.1\n90,0.2\n180,0.3\n270,0.4\n", "radians"),
    ],
)
def test_what_a_skyline_states_is_not_dropped(load, text, message):
    with pytest.warns(SolargisWarning, match=message):
        load(text, latitude=34.3, longitude=-105.7)


@pytest.mark.parametrize("name", ["horizon_rad", "tree height (m)", "skyline [%]"])
def test_a_skyline_in_another_unit_is_refused(load, name):
    with pytest.raises(InputError, match="not in degrees"):
        load(f"bearing,{name}\n0,1\n120,2\n240,3\n")
