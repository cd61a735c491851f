"""Plain weather tables: clocks, units, gaps and layouts. Expected values are what was written."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from weather_samples import GOLDEN, assert_same, hours, read, save

from solargis.errors import InputError
from solargis.inputs.tables.reader import TableOptions

STAMP_H = {"start": 0, "middle": 0.5, "end": 1}
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
DAILY_KWH = np.array([2.4, 3.3, 4.5, 5.5, 6.2, 6.9, 6.6, 5.9, 5.1, 3.8, 2.6, 2.1])
DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@pytest.mark.parametrize("columns", [["ghi"], ["ghi", "dni", "dhi"]])
@pytest.mark.parametrize("stamp", STAMP_H)
@pytest.mark.parametrize(("name", "zone_h"), [("time", 0), ("time", -7), ("time_mst", -7)])
def test_the_data_settle_stamp_and_zone(tmp_path, columns, stamp, name, zone_h):
    weather, notes = read(save(tmp_path, hours()[columns], zone_h + STAMP_H[stamp], name))
    assert_same(weather, hours())
    assert "`weather_stamp" in notes


@pytest.mark.parametrize("columns", [["ghi"], ["ghi", "dni", "dhi"]])
@pytest.mark.parametrize(("zone_h", "shift"), [(0, "7 h"), (-1, "6 h")])
def test_a_wrong_zone_is_overruled_only_at_a_known_station(tmp_path, columns, zone_h, shift):
    path = save(tmp_path, hours()[columns], zone_h + 0.5, "time_mst")
    weather, notes = read(path, location=GOLDEN)
    assert_same(weather, hours())
    assert shift in notes
    with pytest.raises(InputError, match=r"shifted [567] h.*`weather_location.*`weather_timezone"):
        read(path)
    with pytest.raises(InputError, match="shifted"):
        read(path, location=GOLDEN, timezone="-07:00")


@given(
    place=st.sampled_from([GOLDEN, (-35, 149), (27.7, 85.3), (-17, 179.5), (60, -170)]),
    zone=st.sampled_from(["UTC", "Etc/GMT-2", "Asia/Kathmandu", "America/Denver"]),
    stamp=st.sampled_from(list(STAMP_H)),
    seed=st.integers(0, 99),
)
def test_any_zone_stamp_and_row_order_give_the_same_weather(place, zone, stamp, seed):
    frame = hours(place)
    index = (frame.index + pd.Timedelta(hours=STAMP_H[stamp])).tz_localize("UTC").tz_convert(zone)
    assert_same(read(frame.set_axis(index).sample(frac=1, random_state=seed), place)[0], frame)


def test_offsets_in_the_text(tmp_path):
    for zone in ("UTC", "+02:00", "+05:45"):
        assert_same(read(save(tmp_path, hours().tz_localize("UTC").tz_convert(zone)))[0], hours())


@pytest.mark.parametrize("columns", [["ghi"], ["ghi", "dni", "dhi"]])
def test_summer_time_needs_its_zone(tmp_path, columns):
    frame = hours(first="2021-09-01", days=122)[columns]
    path = save(tmp_path, frame.tz_localize("UTC").tz_convert("America/Denver").tz_localize(None))
    with pytest.raises(InputError, match="summer time"):
        read(path)
    assert_same(read(path, timezone="america/denver")[0], frame)


def test_options_given_in_full_are_followed_with_a_warning(tmp_path):
    path = save(tmp_path, hours())
    weather, notes = read(path, timezone="UTC", stamp="start", unit="W/m2", location=GOLDEN)
    assert not notes
    shifted, notes = read(path, timezone="+00:15", stamp="start")
    assert shifted.start[0] == weather.start[0] - np.timedelta64(15, "m") and "15 min later" in notes


@pytest.mark.parametrize(
    "option",
    [{"unit": "lux"}, {"timezone": "../x"}, {"stamp": "mid"}, {"location": "1"}, {"location": (95, 0)}],
)
def test_bad_options_are_named(option):
    with pytest.raises(InputError, match=f"`weather_{next(iter(option))}"):
        read(hours(), **option)


@given(
    st.dictionaries(
        st.integers(1, 478), st.sampled_from([-999, -7999, -9999.9, 9999, 3000, np.nan]), max_size=4
    )
)
def test_sentinels_are_gaps_and_never_light(faults):
    frame = hours()
    expected = frame["ghi"].to_numpy().copy()
    expected[list(faults)] = np.nan
    values = np.where(frame["ghi"] == 0, -2.5, frame["ghi"])
    values[list(faults)] = list(faults.values())
    weather, notes = read(frame.assign(ghi=values))
    np.testing.assert_array_equal(weather.ghi, expected)
    assert (f"{len(faults)} have a missing" in notes) == bool(faults)


def test_absent_and_repeated_rows():
    frame = hours().drop(hours().index[100:110])
    weather, notes = read(pd.concat([frame, frame[:3]]))
    assert_same(weather, frame)
    assert "10 are not listed" in notes and "3 rows repeat" in notes
    with pytest.raises(InputError, match="different values for 2021-05-10"):
        read(pd.concat([frame, frame[:3] + 1]))
    with pytest.raises(InputError, match="3 h apart"):
        read(hours()[::3])


def test_components_are_completed_or_set_aside():
    frame = hours()
    assert read(frame[["dni", "dhi"]])[0].ghi.sum() == pytest.approx(frame.ghi.sum(), rel=0.003)
    assert read(frame[["ghi", "dni"]])[0].dhi.sum() == pytest.approx(frame.dhi.sum(), rel=0.01)
    assert read(frame.assign(dni=0, dhi=0))[0].dhi is None
    weather, notes = read(frame.assign(dni=frame.dhi, dhi=frame.dni))
    assert weather.dhi is None and "only GHI is used" in notes


@pytest.mark.parametrize(("unit", "factor"), [("kWh/m2", 1e-3), ("MJ/m2", 0.0036)])
def test_hourly_unit_is_settled_or_checked(unit, factor):
    weather, notes = read(hours() * factor)
    assert_same(weather, hours())
    assert unit in notes
    with pytest.raises(InputError, match="`weather_unit"):
        read(hours() * factor, unit="W/m2")


@pytest.mark.parametrize(
    "label", ["GHI (kWh/m²)", "ghi_kwh_m2", "GHI [kW-hr/m^2]", "GHI in kW m-2", "Ghi (K Wh/M²)"]
)
def test_units_in_names(label):
    weather, notes = read(pd.DataFrame({label: hours().ghi / 1000}))
    assert_same(weather, hours())
    assert "unit" not in notes


@pytest.mark.parametrize("label", ["gti", "GHI (tilted)", "GHI (clear sky)", "ghi (Btu/ft2)"])
def test_other_quantities_are_not_ghi(label):
    with pytest.raises(InputError, match="`column=dict.ghi|`weather_unit"):
        read(pd.DataFrame({label: hours().ghi}))


@pytest.mark.parametrize(
    "forms",
    [
        {"Date": "%d.%m.%Y", "Time": "%H:%M"},
        {"Date": "%m/%d/%Y", "Hour": "%H"},
        {"Year": "%Y", "Month": "%m", "Day": "%d", "Hour": "%H", "Minute": "%M"},
        {"Year": "%Y", "DOY": "%j", "UTC": "%H%M"},
        {"period_start": "%Y-%m-%dT%H:%M:%SZ"},
    ],
)
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_layouts_of_time(tmp_path, forms, suffix):
    frame = hours(days=6)
    table = frame.assign(**{name: frame.index.strftime(form) for name, form in forms.items()})
    path = tmp_path / f"weather{suffix}"
    if suffix == ".csv":
        table.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16")
    else:
        table.to_excel(path, index=False)
    assert_same(read(path)[0], frame)


def test_own_column_names_and_a_place_in_the_title(tmp_path):
    path = save(tmp_path, hours()[["ghi"]].set_axis(["Pyr1"], axis=1), name="Aika")
    path.write_text("Latitude: 39.74 N\nLongitude: 105.18 W\n" + path.read_text())
    weather, _ = read(path, (40, -105), TableOptions(columns={"time": "Aika", "ghi": "Pyr1"}))
    assert_same(weather, hours())
    assert (weather.latitude, weather.longitude) == GOLDEN


def test_days_and_dated_months(tmp_path):
    days = pd.DataFrame({"ghi": 5.0}, index=pd.date_range("2024-04-01", periods=61))
    for source in (save(tmp_path, days, name="date"), days.tz_localize("Asia/Tokyo")):
        weather, _ = read(source)
        assert (weather.kind, str(weather.start[0]), weather.step_s) == (
            "daily",
            "2024-04-01T00:00:00",
            86400,
        )
        np.testing.assert_allclose(weather.ghi, 5000 / 24)
    for head, first, second in (
        ("month", "2024-01", "2024-02"),
        ("date", "2024-01-31", "2024-02-29"),
        ("year,month", "2024,1", "2024,Feb"),
    ):
        (tmp_path / "m.csv").write_text(f"{head},ghi (kWh/m2)\n{first},74.4\n{second},69.6\n")
        weather, _ = read(tmp_path / "m.csv")
        assert (weather.kind, str(weather.start[1]), weather.typical) == (
            "monthly",
            "2024-02-01T00:00:00",
            False,
        )
        np.testing.assert_allclose(weather.ghi, 100)


def rows(labels, values=DAILY_KWH):
    return "".join(f"{label},{value}\n" for label, value in zip(labels, values, strict=True))


def across(cells):
    return ",".join(map(str, cells)) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        "month,ghi\n" + rows(MONTHS),
        "month,ghi\n" + rows(range(12, 0, -1), DAILY_KWH[::-1]),
        "Monat;GHI\n" + rows(MONTHS).replace(",", ";").replace(".", ",").replace("Dec", "Dez"),
        "Month,kWh/m2\n" + rows(MONTHS, DAILY_KWH * DAYS) + "Year,1672\n",
        "month,days,ghi\n" + rows(rows(MONTHS, DAYS).split(), DAILY_KWH * 3.6),
        "GHI in kWh/m2/month\nmonth,ghi\n" + rows(MONTHS, DAILY_KWH * DAYS),
        rows(MONTHS),
        rows(range(1, 13)),
        across(MONTHS) + across(DAILY_KWH),
        across(["", *MONTHS, "Year"]) + across(["GHI", *DAILY_KWH, 4.6]) + across(["temp", *range(13)]),
        across(["month", *range(1, 13)]) + across(["ghi", *DAILY_KWH]),
        across(range(1, 13)) + across(DAILY_KWH),
        across(DAILY_KWH),
        across(DAILY_KWH).replace(",", "\n"),
    ],
    ids=lambda text: text[:16],
)
def test_twelve_months(tmp_path, text):
    (tmp_path / "months.csv").write_text(text)
    weather, _ = read(tmp_path / "months.csv")
    assert (weather.kind, weather.typical, str(weather.start[11])) == ("monthly", True, "2025-12-01T00:00:00")
    np.testing.assert_allclose(weather.ghi, DAILY_KWH / 0.024)


@pytest.mark.parametrize(
    ("text", "place", "message"),
    [
        ("month,ghi\n" + rows(MONTHS, DAILY_KWH * DAYS), GOLDEN, "W/m2 and kWh/m2/month.*`weather_unit"),
        ("month,ghi\n" + rows(MONTHS[:11], DAILY_KWH[:11]), GOLDEN, "0 rows for December"),
        ("month,ghi\n" + rows(["Foo", *MONTHS[1:]]), GOLDEN, "line 2.*'Foo'"),
        ("month,sunshine\n" + rows(MONTHS), GOLDEN, "`column=dict.ghi"),
        ("month,ghi\n" + rows(MONTHS), (-40, 175), "`weather_location"),
    ],
    ids=range(5),
)
def test_twelve_months_that_cannot_be_trusted(tmp_path, text, place, message):
    (tmp_path / "months.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "months.csv", place)


def test_months_from_scattered_years_are_a_typical_year():
    frame = pd.DataFrame({"ghi": DAILY_KWH.repeat(DAYS)}, index=pd.date_range("2001-01-01", periods=365))
    frame.index = pd.DatetimeIndex([day.replace(year=2020 - day.month) for day in frame.index])
    weather, _ = read(frame)
    assert weather.typical and str(weather.start[0]) == "2019-01-01T00:00:00"


def test_a_typical_frame_in_utc_is_put_in_local_calendar_order():
    frame = hours(first="2021-01-01 07:00", days=365)
    local = frame.index - pd.Timedelta("7h")
    years = np.array([2001, 2013, 2005, 2017, 2009, 2003])[local.month % 6]
    parts = {"year": years, "month": local.month, "day": local.day, "hour": local.hour}
    stamps = pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(parts))) + pd.Timedelta("8h")
    weather, _ = read(frame.set_axis(stamps.tz_localize("UTC")))
    assert weather.typical
    np.testing.assert_array_equal(weather.ghi, frame["ghi"])


@pytest.mark.parametrize("cell", ["inf", "#DIV/0!", "about 2.4"])
def test_a_dirty_cell_is_named_and_an_empty_one_is_a_gap(tmp_path, cell):
    path = tmp_path / "months.csv"
    path.write_text("month,ghi\n" + rows(MONTHS, [cell, *DAILY_KWH[1:]]))
    with pytest.raises(InputError, match="line 2"):
        read(path)
    path.write_text("month,ghi\n" + rows(MONTHS, ["", *DAILY_KWH[1:]]))
    weather, notes = read(path)
    assert np.isnan(weather.ghi[0]) and "1 have a missing" in notes


@pytest.mark.parametrize("step", ["h", "D"])
def test_a_spreadsheet_s_counts_of_days_are_dates(tmp_path, step):
    """The first, 44326, also spells a year and a month."""
    frame = hours()[["ghi"]].resample(step).mean()
    serials = (frame.index - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")
    frame.set_axis([f"{day:.11g}" for day in serials]).to_csv(tmp_path / "a.csv", index_label="date")
    assert_same(read(tmp_path / "a.csv", unit="W/m2", timezone="UTC", stamp="start")[0], frame)


@pytest.mark.parametrize("empty", [np.nan, -999])
def test_a_column_of_temperature_without_values_gets_a_warning(tmp_path, empty):
    weather, notes = read(save(tmp_path, hours().assign(temp_air=empty)))
    assert weather.temp_air is None and "holds no air temperature" in notes
