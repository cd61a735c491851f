"""Each format of weather file. Expected sums come from the raw text, split by hand."""

import json
import re
import socket

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pvlib import iotools, solarposition
from weather_samples import GOLDEN, assert_same, hours, read

from solargis.errors import InputError
from solargis.inputs.tables.reader import TableOptions

TUCSON, ATHENS, PIEDMONT = (32.23, -110.96), (37.98, 23.73), (45, 8)
# File: place, column of GHI, first start in UTC, step, typical.
SERIES = {
    "boulder_tmy2.epw": ((40.02, -105.25), 13, "1970-01-01T07:00", 3600, True),
    "tmy3_greensboro_723170.csv": ((36.1, -79.95), 4, "1988-01-01T05:00", 3600, True),
    "pvgis_tmy_45N_8E.csv": (PIEDMONT, 3, "2017-12-31T23:40:34", 3600, True),
    "pvgis_tmy_45N_8E.epw": (PIEDMONT, 13, "2017-12-31T23:40:34", 3600, True),
    "nsrdb_psm4_2023.csv": ((40.53, -108.54), 18, "2023-01-01T06:45", 1800, False),
    "nsrdb_polar_fairbanks_2023.csv": ((64.84091, -147.70454), 5, "2022-12-31T23:30", 3600, False),
    "nasa_power_hourly_malta.csv": ((35.9375, 14.3754), 8, "2025-01-01T00:00", 3600, False),
    "surfrad_alamosa_20160101.dat": ((37.7, -105.92), 8, "2015-12-31T23:59", 60, False),
    "midc_tucson_20181018.txt": (TUCSON, 6, "2018-10-18T06:59:30", 60, False),
    "nrel_srrl_tilted_2014-07.csv": (GOLDEN, 1, "2014-07-01T12:15", 900, False),
}


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "data" / "weather"


def write(tmp_path, text, name="weather.txt"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


@pytest.mark.parametrize("name", SERIES)
def test_a_series_gives_back_its_own_ghi(folder, name):
    place, column, first, step, typical = SERIES[name]
    lines = (folder / name).read_text().splitlines()[2 if "surfrad" in name or "tmy3" in name else 0 :]
    rows = [line.split("," if "," in line else None) for line in lines if re.match(r" ?\d", line)]
    expected = sum(max(float(row[column]), 0) for row in rows if len(row) > 2)
    weather, notes = read(folder / name, place)
    assert np.nansum(weather.ghi) == pytest.approx(expected, rel=1e-9)
    assert (weather.latitude, weather.longitude) == place
    assert abs(weather.start[0] - np.datetime64(first)) <= np.timedelta64(30, "s")
    assert (weather.kind, weather.step_s, weather.typical) == ("series", step, typical)
    assert len(np.unique(weather.start)) == len(weather.start)
    assert weather.dhi is None or not ((weather.dhi < 0) | (weather.dhi > weather.ghi)).any()
    assert "shifted" not in notes and " km " not in notes


def test_three_pvgis_formats_agree_and_warn_of_shade(folder):
    results = [read(folder / f"pvgis_tmy_45N_8E.{end}", PIEDMONT) for end in ("csv", "json", "epw")]
    for weather, notes in results:
        for key in ("start", "ghi", "dhi", "temp_air"):
            np.testing.assert_array_equal(getattr(weather, key), getattr(results[0][0], key))
        assert "shade of the terrain" in notes
    assert "UTC" in results[2][1]


def test_a_typical_february_from_a_leap_year_keeps_its_last_hour(folder):
    weather, _ = read(folder / "tmy3_greensboro_723170.csv")
    assert weather.start[59 * 24 - 1] - weather.start[59 * 24 - 2] == np.timedelta64(1, "h")


def test_missing_end_is_trimmed_and_distance_is_given(folder):
    weather, notes = read(folder / "nasa_power_hourly_malta.csv", (36.9375, 14.3754))
    assert len(weather.ghi) == 8760
    assert "3,624 records" in notes and "111 km" in notes


def test_days_and_months(folder):
    cams, _ = read(folder / "cams_radiation_monthly.csv")
    assert (cams.kind, str(cams.start[1])) == ("monthly", "2020-02-01T00:00:00")
    assert (cams.ghi[1], cams.dhi[1]) == pytest.approx((33073.7422 / 29 / 24, 23351.6523 / 29 / 24))
    forest, _ = read(folder / "nasa_power_climatology_black_forest.json")
    assert (forest.typical, str(forest.start[5])) == (True, "2025-06-01T00:00:00")
    assert (forest.ghi[5], forest.dhi[5], forest.latitude) == pytest.approx((5870 / 24, 120, 48.06615))
    path = folder / "nasa_power_monthly_borneo.csv"
    rows = [line.split(",")[2:14] for line in path.read_text().splitlines() if "SW_DWN," in line]
    np.testing.assert_allclose(read(path)[0].ghi, np.array(rows, float).ravel() / 0.024)
    athens, notes = read(folder / "nasa_power_daily_athens_noheader.csv", ATHENS)
    assert (athens.kind, str(athens.start[-1])[:10]) == ("daily", "2022-02-01")
    assert athens.ghi[0] == pytest.approx(8.78e6 / 86400) and "MJ/m2/day" in notes


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("midc_tucson_20181018.txt", (42.5, 1.5)),
        ("midc_tucson_20181018.txt", (45, -111)),
        ("midc_tucson_20181018.txt", (32, -100)),
        ("nrel_srrl_tilted_2014-07.csv", (34.3, -118.2)),
        ("nrel_srrl_tilted_2014-07.csv", (-35, -105)),
        ("nasa_power_daily_athens_noheader.csv", (60, 10)),
    ],
)
def test_a_file_without_a_place_is_refused_far_from_it(folder, name, place):
    with pytest.raises(InputError, match="`weather_location"):
        read(folder / name, place)


def test_location_option_and_choice_of_sensor(folder):
    table = TableOptions(columns={"ghi": "Global Horiz (platform) [W/m^2]"})
    weather, notes = read(folder / "midc_tucson_20181018.txt", GOLDEN, table, location="32.23,-110.96")
    expected = pd.read_csv(folder / "midc_tucson_20181018.txt").iloc[:, 7].clip(0).sum()
    assert weather.ghi.sum() == pytest.approx(expected)
    assert " km " in notes and "several" not in notes


def test_tilted_pvgis_is_refused(folder):
    with pytest.raises(InputError, match="slope 30.*horizontal"):
        read(folder / "pvgis_hourly_tilted_45N_8E.csv")


PVGIS_HEAD = "Latitude (decimal degrees):\t39.740\nLongitude (decimal degrees):\t-105.180\n"


def test_level_pvgis_hourly_series(tmp_path):
    frame = hours()
    times = (frame.index + pd.Timedelta("30min")).strftime("%Y%m%d:%H%M")
    rows = pd.DataFrame({"time": times, "Gb(i)": frame.ghi - frame.dhi, "Gd(i)": frame.dhi, "Gr(i)": 0.0})
    text = f"{PVGIS_HEAD}\nSlope: 0 deg. \nAzimuth: 0 deg. \n{rows.to_csv(index=False)}\nPVGIS (c)"
    assert_same(read(write(tmp_path, text))[0], frame)
    inputs = {"location": {"latitude": 39.74, "longitude": -105.18}}
    document = {"inputs": inputs, "outputs": {"hourly": rows.to_dict("records")}}
    inputs["mounting_system"] = {"fixed": {"slope": {"value": 0}}}
    assert_same(read(write(tmp_path, json.dumps(document)))[0], frame)
    inputs["mounting_system"] = {"inclined_axis": {"slope": {"value": 0}}}
    with pytest.raises(InputError, match="tracker"):
        read(write(tmp_path, json.dumps(document)))


def test_pvgis_monthly(tmp_path):
    rows = "year\t\tmonth\t\tH(h)_m\t\tKd\n2020\t\tJan\t\t74.4\t\t0.3\n2020\t\tFeb\t\t69.6\t\t0.5\n"
    weather, _ = read(write(tmp_path, f"{PVGIS_HEAD}\n{rows}\nPVGIS (c)"))
    np.testing.assert_allclose([weather.ghi, weather.dhi], [[100, 100], [30, 50]])
    with pytest.raises(InputError, match="tilted"):
        read(write(tmp_path, f"{PVGIS_HEAD}\n{rows.replace('H(h)', 'H(i_opt)')}\nPVGIS (c)"))


@pytest.mark.parametrize(("standard", "zone_h"), [("UTC", 0), ("LST", -7)])
def test_power_hourly_in_either_time_standard(tmp_path, standard, zone_h):
    frame = hours()
    local, megajoules = frame.index + pd.Timedelta(hours=zone_h), frame.ghi * 0.0036
    rows = "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN\n" + "".join(
        f"{t.year},{t.month},{t.day},{t.hour},{v}\n" for t, v in zip(local, megajoules, strict=True)
    )
    header = (
        f"-BEGIN HEADER-\nDates (month/day/year): 05/10/2021 through 05/29/2021 in {standard}\n"
        "Location: Latitude  39.74   Longitude -105.18\nALLSKY_SFC_SW_DWN   All Sky (MJ/hr)\n-END HEADER-\n"
    )
    values = dict(zip(local.strftime("%Y%m%d%H"), megajoules, strict=True))
    document = {
        "geometry": {"coordinates": [-105.18, 39.74, 1800]},
        "properties": {"parameter": {"ALLSKY_SFC_SW_DWN": values}},
        "header": {"time_standard": standard},
        "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "MJ/hr"}},
    }
    for text in (header + rows, json.dumps(document), rows):
        weather, notes = read(write(tmp_path, text))
        assert_same(weather, frame)
        assert bool(notes) == (text is rows)


def test_power_climatology_csv_and_place_in_the_name(tmp_path):
    text = (
        "PARAMETER,JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC,ANN\n"
        "ALLSKY_SFC_SW_DWN,2.4,3.3,4.5,5.5,6.2,6.9,6.6,5.9,5.1,3.8,2.6,2.1,4.6\n"
    )
    weather, _ = read(write(tmp_path, text, "POWER_Point_Climatology_039d74N_105d18W_LST.csv"), (40, -105))
    assert (weather.typical, weather.longitude, weather.ghi[0]) == (True, -105.18, pytest.approx(100))


@pytest.mark.parametrize("solar", [False, True])
def test_cams_hourly_in_universal_and_true_solar_time(tmp_path, solar):
    frame = hours()
    minutes = solarposition.equation_of_time_spencer71(frame.index.day_of_year).to_numpy().mean() - 105.18 * 4
    starts = frame.index + pd.Timedelta(minutes=round(minutes) * solar)
    text = (
        "# Coding: utf-8\n# Title: CAMS Radiation Service\n# Latitude (positive North): 39.74\n"
        "# Longitude (positive East): -105.18\n"
        f"# Time reference: {'True solar' if solar else 'Universal'} time\n"
        "# Summarization (integration) period: 0 year 0 month 0 day 1 h 0 min 0 s\n"
        "# Observation period;GHI;DHI;BNI\n"
    ) + "".join(
        f"{t.isoformat()}.0/{(t + pd.Timedelta('1h')).isoformat()}.0;{row.ghi};{row.dhi};{row.dni}\n"
        for t, row in zip(starts, frame.itertuples(), strict=True)
    )
    weather, notes = read(write(tmp_path, text))
    assert np.abs(weather.start - frame.index.to_numpy()).max() <= np.timedelta64(90, "s") and not notes
    np.testing.assert_allclose(weather.ghi, frame.ghi)


def test_epw_with_nonsense_years_a_sentinel_and_a_wrong_zone(folder, tmp_path):
    lines = (folder / "boulder_tmy2.epw").read_text().splitlines()
    lines[0] = lines[0].replace("-7.0", "-1.0")
    lines[19] = lines[19].replace(",246,285,", ",246,9999,")
    weather, notes = read(write(tmp_path, "\n".join(lines[:8] + ["0" + line[4:] for line in lines[8:]])))
    assert str(weather.start[0]) == "2025-01-01T07:00:00" and "6 h later" in notes
    assert np.flatnonzero(np.isnan(weather.ghi)).tolist() == [11] and "1 have a missing" in notes


@pytest.mark.parametrize("name", [name for name in SERIES if "tmy" in name] + ["pvgis_tmy_45N_8E.json"])
def test_half_a_typical_year_is_refused(folder, tmp_path, name):
    text = (folder / name).read_text()
    with pytest.raises(InputError, match="again"):
        read(write(tmp_path, text[: len(text) // 2]))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=8)
@given(cut=st.floats(0, 1), junk=st.sampled_from([None, "", "x", "\n", '"', ",,,", "1e400", "-", "9" * 30]))
@pytest.mark.parametrize("index", range(16))
def test_damaged_files_load_or_raise_input_error(folder, tmp_path, index, cut, junk):
    text = sorted(folder.iterdir())[index].read_text()[:20_000]
    at = int(cut**2 * len(text))
    try:
        weather, _ = read(write(tmp_path, text[:at] + ("" if junk is None else junk + text[at + 3 :])))
    except InputError as error:
        assert "weather.txt" in str(error)
    else:
        assert 0 <= np.nanmin(weather.ghi) <= np.nanmax(weather.ghi) < 2200


def test_no_name_reaches_the_network(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(socket, "socket", lambda *args, **kwargs: pytest.fail("opened a socket"))
    monkeypatch.setattr(socket, "getaddrinfo", lambda *args, **kwargs: pytest.fail("looked up a host"))
    monkeypatch.chdir(tmp_path)
    for source, name in (("boulder_tmy2.epw", "http.epw"), ("surfrad_alamosa_20160101.dat", "ftp.dat")):
        write(tmp_path, (folder / source).read_text(), name)
        assert read(name)[0].name == name


def test_limits(tmp_path):
    with pytest.raises(InputError, match="2,000,000 rows"):
        read(write(tmp_path, "time,ghi\n" + "1\n" * 2_000_001))
    with (tmp_path / "large.csv").open("wb") as stream:
        stream.truncate(200_000_001)
    with pytest.raises(InputError, match="200 MB"):
        read(tmp_path / "large.csv")


def test_pvlib_reads_the_same_diffuse_light_and_temperature(folder):
    for name, reader in {
        "pvgis_tmy_45N_8E.csv": iotools.read_pvgis_tmy,
        "nsrdb_psm4_2023.csv": iotools.read_nsrdb_psm4,
        "surfrad_alamosa_20160101.dat": iotools.read_surfrad,
    }.items():
        expected, weather = reader(folder / name)[0], read(folder / name, keep="zeros")[0]
        np.testing.assert_allclose(weather.dhi, np.minimum(expected["dhi"], expected["ghi"]).clip(0))
        np.testing.assert_allclose(weather.temp_air, expected["temp_air"])


def test_the_start_of_a_polar_winter_loads(folder, tmp_path):
    lines = (folder / "nsrdb_polar_fairbanks_2023.csv").read_text().splitlines()
    for day in range(326, 336):
        rows = lines[3 + day * 24 : 3 + (day + 30) * 24]
        weather, _ = read(write(tmp_path, "\n".join(lines[:3] + rows)))
        assert weather.ghi.sum() == sum(float(row.split(",")[5]) for row in rows)
