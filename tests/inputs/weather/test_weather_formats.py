"""Every weather format, on files that the tests write or that ship in pvlib. Expected is what was written."""

import gzip
import json
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
import weather_writers as writers
from weather_samples import GOLDEN, assert_same, hours, read
from weather_writers import HEIGHT_M, spell

from solargis import site_study
from solargis.errors import InputError, SolargisWarning
from solargis.inputs.tables.reader import TableOptions

PVLIB_DATA = Path(pvlib.__file__).parent / "data"
# Writer: its format, whether it is measured, and what it does not hold.
FORMATS = {
    writers.epw: ("EPW", False, ""),
    writers.solaranywhere: ("SolarAnywhere", False, ""),
    writers.nsrdb: ("NSRDB", False, ""),
    writers.sam: ("SAM", False, ""),
    writers.open_meteo_csv: ("Open-Meteo", False, ""),
    writers.open_meteo_json: ("Open-Meteo", False, ""),
    writers.pvgis_json: ("PVGIS hourly", False, ""),
    writers.pvgis_csv: ("PVGIS hourly", False, ""),
    writers.power_csv: ("NASA POWER hourly", False, ""),
    writers.power_json: ("NASA POWER hourly", False, ""),
    writers.era5: ("ERA5 table", False, "height wind_speed"),
    writers.pvsyst: ("PVsyst", False, "place height"),
    writers.toa5: ("Campbell TOA5", True, "place height dhi"),
    writers.knmi: ("plain table", True, "dhi"),
    writers.surfrad: ("SURFRAD", True, ""),
    writers.solrad: ("SOLRAD", True, "temp_air wind_speed"),
    writers.crn: ("USCRN", True, "height dhi"),
    writers.crn_hourly: ("USCRN", True, "height dhi wind_speed"),
    writers.srml: ("SRML", True, "place height"),
    writers.bsrn: ("BSRN", True, "wind_speed"),
}


@pytest.fixture
def load(tmp_path):
    def load(text, columns=None, **options):
        (tmp_path / "weather.txt").write_text(text, encoding="utf-8")
        return read(tmp_path / "weather.txt", table=TableOptions(columns=columns or {}), **options)

    return load


@pytest.mark.parametrize("writer", FORMATS, ids=lambda writer: writer.__name__)
def test_each_format_gives_back_all_that_it_holds(load, writer):
    name, measured, lacks = FORMATS[writer]
    frame = spell()[1:] if writer is writers.srml else spell()
    weather, notes = load(writer(frame))
    assert_same(weather, frame)
    assert (weather.format, weather.measured, weather.located) == (name, measured, "place" not in lacks)
    assert (weather.latitude, weather.longitude) == pytest.approx(GOLDEN)
    assert weather.elevation_m == (None if "height" in lacks else HEIGHT_M)
    for key in ("dhi", "temp_air", "wind_speed"):
        if key in lacks:
            assert getattr(weather, key) is None
        else:
            np.testing.assert_allclose(getattr(weather, key), frame[key], atol=1e-6)
    assert not notes or writer in (
        writers.pvgis_csv,
        writers.pvsyst,
        writers.toa5,
        writers.knmi,
        writers.srml,
    )
    assert "unit" not in notes and "temperature" not in notes and "shifted" not in notes


def test_part_of_a_tmy2_year_from_a_city_of_several_words(load):
    frame = spell()
    weather, notes = load(writers.tmy2(frame))
    assert (str(weather.start[0]), weather.elevation_m, notes) == ("1987-05-10T07:00:00", HEIGHT_M, "")
    for key in ("ghi", "dhi", "temp_air", "wind_speed"):
        np.testing.assert_allclose(getattr(weather, key), frame[key])


def test_a_pvgis_typical_year(load):
    frame = hours(first="2021-01-01 07:00", days=365).assign(temp_air=3.0, wind_speed=2.0)
    frame = frame.set_axis(frame.index.map(lambda time: time.replace(year=2021))).sort_index()
    text = writers.pvgis_tmy(frame)
    weather, notes = load(text)
    assert_same(weather, frame)
    assert (weather.typical, weather.elevation_m) == (True, HEIGHT_M) and "usehorizon=0" in notes
    with pytest.raises(InputError, match="of a typical year's 8,760 hours"):
        load(writers.pvgis_tmy(frame[:99]))


@pytest.mark.parametrize(("name", "height_m"), [("723170TYA.CSV", 273), ("703165TY.csv", 7)])
def test_pvlibs_tmy3_files(name, height_m):
    expected = pd.read_csv(PVLIB_DATA / name, skiprows=1)
    weather, _ = read(PVLIB_DATA / name)
    assert (weather.typical, weather.measured, weather.elevation_m) == (True, False, height_m)
    for key, column in {"ghi": "GHI (W/m^2)", "temp_air": "Dry-bulb (C)", "wind_speed": "Wspd (m/s)"}.items():
        np.testing.assert_array_equal(getattr(weather, key), expected[column])


def test_pvlibs_tmy2_file():
    rows = (PVLIB_DATA / "12839.tm2").read_text().splitlines()[1:]
    weather, notes = read(PVLIB_DATA / "12839.tm2", (25.8, -80.27))
    assert (weather.typical, weather.elevation_m, weather.snow_depth_cm, notes) == (True, 2, None, "")
    assert weather.ghi.tolist() == [int(row[17:21]) for row in rows]
    assert weather.temp_air.tolist() == [int(row[67:71]) / 10 for row in rows]


def test_a_few_minutes_on_a_stated_clock_are_taken_as_they_are(load, tmp_path):
    frame = spell()[18:22].assign(ghi=104.0, dni=60.0, dhi=97.0)
    frame.index = pd.date_range("2021-05-11 00:00", periods=4, freq="min")
    weather, notes = load(writers.solrad(frame))
    assert (weather.ghi.tolist(), str(weather.start[0]), notes) == ([104] * 4, "2021-05-11T00:59:00", "")
    with pytest.warns(SolargisWarning, match="gaps"):
        study = site_study(*GOLDEN, elevation=HEIGHT_M, weather=tmp_path / "weather.txt")
    assert study.table["global"].item() == pytest.approx(104 * 4 / 60_000, rel=1e-3)


@pytest.mark.parametrize("writer", [writers.pvgis_csv, writers.pvgis_json])
def test_an_hour_that_pvgis_missed_is_a_gap(load, writer):
    frame = spell()
    frame.iloc[[12, 57], :3] = 0
    weather, notes = load(writer(frame))
    assert np.flatnonzero(np.isnan(weather.ghi)).tolist() == [12, 57] and "2 have a missing" in notes


def test_open_meteo_days_keep_their_dates_and_their_snow(load):
    title = (
        "latitude,longitude,elevation,utc_offset_seconds,timezone\n39.74,-105.18,1829,-21600,America/Denver"
    )
    days = [f"2021-04-{day:02},17.28,{day / 10}" for day in range(1, 30)]
    weather, notes = load(
        writers.lines(title, "\ntime,shortwave_radiation_sum (MJ/m²),snowfall_sum (inch)", days)
    )
    assert (weather.kind, str(weather.start[0]), notes) == ("daily", "2021-04-01T00:00:00", "")
    np.testing.assert_allclose([weather.ghi, weather.snowfall_cm], [[200] * 29, np.arange(1, 30) * 0.254])


def test_a_loggers_midnight_closes_the_day_before(load):
    head = '"TOA5","Mast"\n"TIMESTAMP","SlrMJ_Tot"\n"TS","MJ/m^2"\n"","Tot"'
    weather, _ = load(writers.lines(head, (f'"2021-04-{day:02} 00:00:00",17.28' for day in range(2, 30))))
    assert (str(weather.start[0]), weather.ghi[0]) == ("2021-04-01T00:00:00", pytest.approx(200))


def test_an_epw_has_the_depth_of_its_snow(load):
    depth = np.repeat([0, 0, 12, 9, 15, 15], 24) + (np.arange(144) % 5 == 0)  # a gauge jitters
    weather, _ = load(writers.epw(spell(), snow=depth))
    np.testing.assert_array_equal(weather.snow_depth_cm, depth)


@pytest.mark.parametrize("last", ["May-15", "15-May", "15.05.2024", "5/15/2024", "15. Mai", "45427"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_an_epw_that_a_spreadsheet_saved(load, last, separator):
    rows = [line.split(",") for line in writers.epw(spell(), last).splitlines()]
    if separator == ";":
        rows = [[cell.replace(".", ",") for cell in cells] for cells in rows]
    weather, notes = load(writers.lines(separator.join(cells + [""] * (35 - len(cells))) for cells in rows))
    assert_same(weather, spell())
    assert not notes


@pytest.mark.parametrize("writer", [writers.epw, writers.pvgis_csv, writers.power_csv, writers.sam])
@pytest.mark.parametrize(
    ("separator", "decimal", "quote"), [(";", ",", ""), ("\t", ".", ""), (",", ".", '"')]
)
def test_a_download_that_was_saved_again_with_an_empty_row(load, writer, separator, decimal, quote):
    rows = [re.split("[,\t]", line) for line in writer(spell()).splitlines()]
    rows.insert(60, ["", ""])
    cells = ([re.sub(r"^(-?\d+)\.(\d+)$", rf"\1{decimal}\2", cell) for cell in row] for row in rows)
    weather, _ = load(writers.lines(separator.join(quote + cell + quote for cell in row) for row in cells))
    assert_same(weather, spell())
    assert (weather.elevation_m, weather.temp_air[0]) == (HEIGHT_M, -5.5)


def test_minutes_with_a_fraction(load):
    frame = spell().resample("15min").interpolate()[["ghi"]]
    head = "Location,Latitude,Longitude,Time Zone\nGolden,39.74,-105.18,0\nYear,Month,Day,Hour,Minute,GHI"
    body = (f"{t:%Y,%m,%d,%H},{t.minute + 0.5},{r.ghi}" for t, r in writers.rows(frame, 0.5 + 7 / 60))
    weather, _ = load(writers.lines(head, body))
    assert_same(weather, frame.set_axis(frame.index + pd.Timedelta("30min")))


@pytest.mark.parametrize("writer", [writers.epw, writers.sam, writers.power_csv, writers.pvgis_json])
def test_a_chosen_column_is_used_or_refused_in_any_format(load, writer):
    other = {writers.epw: "wind_speed", writers.sam: "Wspd"}.get(writer, "WS10m")
    weather, _ = load(writer(spell()), {"temp_air": other})
    np.testing.assert_array_equal(weather.temp_air, spell().wind_speed)
    for role in ("temp_air", "ghi", "time"):
        with pytest.raises(InputError, match=f"column={role}"):
            load(writer(spell()), {role: "absent"})


def test_a_packed_file_is_read(tmp_path):
    text = writers.epw(spell())
    (tmp_path / "a.epw.gz").write_bytes(gzip.compress(text.encode()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.epw", text)
        archive.writestr("a.stat", "statistics")
    for name in ("a.epw.gz", "a.zip"):
        assert_same(read(tmp_path / name)[0], spell())
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("b.epw", text)
    with pytest.raises(InputError, match=r"holds 2 files \(a.epw, b.epw\)"):
        read(tmp_path / "a.zip")
    (tmp_path / "a.epw.gz").write_bytes(gzip.compress(text.encode())[:500])
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path / "a.epw.gz")


@pytest.mark.parametrize(
    "writer", [writers.epw, writers.surfrad, writers.tmy2, writers.power_csv, writers.sam]
)
def test_a_damaged_row_is_named_by_its_line(load, writer):
    lines = writer(spell()).splitlines()
    lines[29] = (
        lines[29].replace("21", "2x", 1) if writer is writers.sam else lines[29][:7] + "x" + lines[29][9:]
    )
    with pytest.raises(InputError, match="line 30") as caught:
        load(writers.lines(lines))
    assert "again" not in str(caught.value)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"message": "Location over the sea.", "status": 400}, "service's message: Location over the sea"),
        ({"error": True, "reason": "Limit exceeded"}, "service's message: Limit exceeded"),
        ([{"utc_offset_seconds": 0}] * 2, "several places"),
        ({"utc_offset_seconds": 0, "hourly": {"time": ["2021-01-01"], "rain": [0]}}, "no column of global"),
        ({"type": "FeatureCollection", "features": []}, "not weather"),
    ],
)
def test_json_without_weather_is_refused_for_its_cause(load, document, message):
    with pytest.raises(InputError, match=message):
        load(json.dumps(document))


@pytest.mark.parametrize(
    ("name", "place", "kwh_m2"),
    [
        ("open-meteo/daily.csv", (56.27, 8.55), "1084.4"),
        ("open-meteo/hourly.json", (56.27, 8.55), "64.06"),
        ("toa5/hourly.dat", (56.27, 8.55), "213.3"),
        ("header-not-found/midc_bms_ghi_20220120.csv", GOLDEN, "3.38"),
        ("header-not-found/rmis_weather_data.csv", GOLDEN, "9.23"),
        ("header-not-found/era5.csv", (52.6, 13.1), "113.0"),
        ("one-odd-line/zug_december.epw", (47.18, 8.51), "22.94"),
        ("one-odd-line/sam_15min.csv", (33.97, -118.42), "35.57"),
        ("one-odd-line/pvsyst.csv", (30.29, -97.74), "86.75"),
        ("unread-weather/miami.tm2", (25.8, -80.27), "23.84"),
    ],
)
def test_files_of_other_projects(shared, name, place, kwh_m2):
    weather, _ = read(shared / "cases" / "tables" / name, place)
    total = np.nansum(weather.ghi) * weather.step_s / 3.6e6
    assert f"{total:.{len(kwh_m2.partition('.')[2])}f}" == kwh_m2
