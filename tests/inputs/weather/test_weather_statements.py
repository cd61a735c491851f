"""What a table of weather states is used or refused, and what it does not state is not guessed wrong."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from weather_samples import GOLDEN, assert_same, hours, read, save
from weather_writers import epw, lines, nsrdb, spell

from solargis import site_study
from solargis.errors import InputError, SolargisWarning
from solargis.inputs.tables.reader import TableOptions

# Joules on a square metre, from the units' definitions.
SUMS = {
    "Wh/m2": 3600,
    "kWh/m²": 3.6e6,
    "J m-2": 1,
    "kJ/m^2": 1e3,
    "MJ/m2": 1e6,
    "0.01 MJ/m2": 1e4,
    "10 kJ/m2": 1e4,
    "J/cm²": 1e4,
    "langley": 41840,
    "cal/cm2": 41840,
    "Btu/ft2": 11356.5,
}
POWERS = {"W/m2": 1, "kW/m2": 1e3, "mW/cm2": 10, "ly/min": 41840 / 60}
CLOCK = {"timezone": "UTC", "stamp": "start", "location": GOLDEN}


def with_title(tmp_path, title, frame=None, shift_h=0.0):
    path = save(tmp_path, spell() if frame is None else frame, shift_h)
    path.write_text(f"{title}\n{path.read_text()}", encoding="utf-8")
    return path


@settings(max_examples=60)
@given(
    unit=st.sampled_from([*SUMS, *POWERS]),
    step=st.sampled_from(["10min", "30min", "h", "D"]),
    days=st.sampled_from([3, 25, 60]),
    place=st.sampled_from([GOLDEN, (56, 9), (-35, 149)]),
    dullness=st.sampled_from([1, 0.8]),
    stated=st.sampled_from(["name", "row", "legend", "option", None, None, None]),
)
def test_one_series_in_any_unit_gives_one_weather_or_a_refusal(
    tmp_path_factory, unit, step, days, place, dullness, stated
):
    hourly = hours(place, days=60)["ghi"][: days * 24] * dullness
    watts = hourly.resample(step).mean().interpolate()
    if step in ("10min", "30min"):  # interpolation has taken each hour's mean for its start
        watts.index += pd.Timedelta("30min") - pd.Timedelta(step) / 2
    step_s = (watts.index[1] - watts.index[0]).total_seconds()
    values = watts / POWERS[unit] if unit in POWERS else watts * step_s / SUMS[unit]
    head = {
        "name": f"time,ghi [{unit}]",
        "row": f"time,ghi\n-,{unit}",
        "legend": f"# ghi: sun ({unit})\ntime,ghi",
    }
    path = tmp_path_factory.getbasetemp() / "unit.csv"
    path.write_text(lines(head.get(stated, "time,ghi"), values.to_csv(header=False)), encoding="utf-8")
    options = {**CLOCK, "location": place, "unit": unit if stated == "option" else None}
    try:
        weather, _ = read(path, place, **options)
    except InputError as error:
        assert stated is None and "weather_unit" in str(error)
    else:
        np.testing.assert_allclose(weather.ghi, watts, rtol=1e-4)


@pytest.mark.parametrize(("step", "days"), [("h", 2), ("h", 20), ("D", 60)])
def test_joules_on_a_square_centimetre_are_asked_about(step, days):
    watts = hours(days=60)[["ghi"]][: days * 24].resample(step).mean()
    sums = watts * (3600 if step == "h" else 86400) / 1e4
    with pytest.raises(InputError, match="J/cm2.*weather_unit"):
        read(sums, **CLOCK)
    np.testing.assert_allclose(read(sums, unit="J/cm2", **CLOCK)[0].ghi, watts["ghi"])


def shorter_steps(minutes, days):
    watts = hours(days=60)[["ghi"]][: days * 24].resample(f"{minutes}min").mean().interpolate()
    return watts.shift(freq=pd.Timedelta(minutes=30 - minutes / 2))


@pytest.mark.parametrize(("minutes", "days", "dullness"), [(20, 60, 0.9), (30, 3, 0.5), (30, 20, 0.5)])
def test_kilojoules_that_look_like_watts_get_a_warning(minutes, days, dullness):
    watts = shorter_steps(minutes, days) * dullness
    sums = watts * minutes * 60 / 1000
    assert "If it is kJ/m2" in read(sums, **CLOCK)[1]
    weather, notes = read(sums, unit="kJ/m2", **CLOCK)
    np.testing.assert_allclose(weather.ghi, watts["ghi"])
    assert not notes


@pytest.mark.parametrize(
    ("minutes", "days", "label"), [(5, 20, "ghi"), (15, 20, "ghi"), (30, 60, "ghi"), (30, 3, "ghi (W/m2)")]
)
def test_watts_that_kilojoules_would_not_inflate_get_no_warning(minutes, days, label):
    assert not read(shorter_steps(minutes, days).set_axis([label], axis=1), **CLOCK)[1]


@pytest.mark.parametrize("label", ["ghi (µmol/m²/s)", "ghi [mV]", "ghi (lux)", "ghi (erg/cm2)"])
def test_a_stated_unit_that_is_not_known_is_never_watts(label):
    with pytest.raises(InputError, match="unit of .* is not supported"):
        read(pd.DataFrame({label: hours().ghi}))


def test_a_running_total_is_named():
    frame = hours()[["ghi"]]
    with pytest.raises(InputError, match="running total"):
        read((frame * 3600).groupby(frame.index.date).cumsum())


@pytest.mark.parametrize(
    ("label", "scale", "offset"),
    [
        *((name, 1, 0) for name in ("Tdry", "T Amb", "Ambient Temperature", "AirTC_Avg", "Outside Temp [C]")),
        *((name, 1.8, 32) for name in ("temp_f", "Dry Bulb (°F)", "AirTF_Avg", "air_temperature_degF")),
        ("t2m", 1, 273.15),
        ("temperature (0.1 °C)", 10, 0),
    ],
)
def test_air_temperature_under_any_name_and_unit(label, scale, offset):
    frame = spell()
    others = {"Temp (module)": 55.0, "Dew Point Temperature": -20.0, "air_temp_max": 40.0}
    weather, notes = read(
        frame[["ghi"]].assign(**others, **{label: frame.temp_air * scale + offset}), **CLOCK
    )
    np.testing.assert_allclose(weather.temp_air, frame.temp_air, atol=1e-9)
    assert not notes


@pytest.mark.parametrize("label", ["T", "Tmin", "Module Temp", "sensor 3 (°C)", "temperature_2m_max"])
def test_a_temperature_that_is_not_taken_gets_a_warning(label):
    frame = spell()[["ghi"]].assign(**{label: 4.0})
    weather, notes = read(frame, **CLOCK)
    assert weather.temp_air is None and f"temp_air='{label}'" in notes
    weather, notes = read(frame, table=TableOptions(columns={"temp_air": label}), **CLOCK)
    assert (weather.temp_air == 4).all() and not notes


def test_tenths_of_a_degree_are_neither_degrees_nor_kelvins():
    frame = spell()[["ghi"]].assign(T=np.arange(144) % 50 + 200)
    with pytest.raises(InputError, match="too high for °C"):
        read(frame, table=TableOptions(columns={"temp_air": "T"}))
    weather, _ = read(frame, table=TableOptions(columns={"temp_air": "T (0.1 C)"}))
    np.testing.assert_allclose(weather.temp_air, frame["T"] / 10)


def test_wind_in_tenths_is_not_a_storm():
    frame = spell().assign(wind_speed=spell().wind_speed * 10)
    weather, notes = read(frame)
    assert weather.wind_speed is None and "too strong" in notes
    weather, _ = read(frame, table=TableOptions(columns={"wind_speed": "wind_speed (0.1 m/s)"}))
    np.testing.assert_allclose(weather.wind_speed, spell().wind_speed)


def test_a_winter_in_fahrenheit_is_noticed():
    frame = hours(first="2021-12-01")[["ghi"]]
    assert "too warm" in read(frame.assign(temp=40.0))[1]
    assert "too warm" not in read(frame.assign(temp=20.0))[1]


def swinging(index, mean_c, swing_c):
    """Return air that follows the days, and warm and cold spells of a week."""
    days = (index - index[0]) / pd.Timedelta("1D")
    return mean_c + swing_c * (0.4 * np.sin(2 * np.pi * days) + 0.6 * np.sin(2 * np.pi * days / 7))


@pytest.mark.parametrize(
    ("place", "first", "mean_c"),
    [((47, -100), "2021-01-05", -10), ((64.8, -147.7), "2021-01-25", -17), ((-54, -68), "2021-07-01", -8)],
)
def test_a_hard_winter_in_fahrenheit_is_noticed_by_its_warmest_hours(place, first, mean_c):
    frame, clock = hours(place, first)[["ghi"]], CLOCK | {"location": place, "unit": "W/m2"}
    celsius = swinging(frame.index, mean_c, 10)
    assert "too warm" in read(frame.assign(temp=celsius * 1.8 + 32), place, **clock)[1]
    assert not read(frame.assign(temp=celsius), place, **clock)[1]
    assert not read(frame.assign(temp_f=celsius * 1.8 + 32), place, **clock)[1]


@pytest.mark.parametrize(
    ("place", "first", "mean_c", "swing_c"),
    [
        ((36.5, -116.9), "2021-07-05", 42, 9),  # Death Valley
        ((67.5, 133.4), "2021-06-20", 21, 12),  # Verkhoyansk in a heat wave
        ((-27.5, 135.4), "2021-01-05", 35, 12),  # Oodnadatta
        ((43.4, -1.8), "2021-01-10", 13, 10),  # the Basque coast under a south wind
    ],
)
def test_the_warmest_climates_are_not_taken_for_fahrenheit(place, first, mean_c, swing_c):
    frame = hours(place, first)[["ghi"]]
    frame["temp"] = swinging(frame.index, mean_c, swing_c)
    assert not read(frame, place, **CLOCK | {"location": place})[1]


@pytest.mark.parametrize(
    "title",
    [
        "Latitude: 39.74\nLongitude: -105.18\nElevation: 1829",
        "Site,Lat,Lon,Altitude (ft)\nGolden,39.74,-105.18,6000.7",
        "# Lat 39°44'24\"N Lon 105°10'48\"W, elevation 1,829 m",
        "Latitude (N),39.74\nLongitude (W),105.18\nStation height,1829,m",
        "Location: 39.74N, 105.18W\nsun elevation: 5\nAltitude = 6000.7 feet",
        "latitude=39.74; longitude=-105.18; elevation_m=1829",
    ],
)
def test_a_place_and_a_height_in_the_title(tmp_path, title):
    weather, _ = read(with_title(tmp_path, title), (40, -105))
    assert (weather.latitude, weather.longitude) == pytest.approx(GOLDEN)
    assert (weather.elevation_m, weather.located, weather.measured) == (
        pytest.approx(1829, abs=0.1),
        True,
        True,
    )


def test_a_column_of_heights_is_the_stations_only_if_it_is_constant():
    assert read(spell().assign(elevation=1829))[0].elevation_m == 1829
    assert read(spell().assign(elevation=np.arange(144.0)))[0].elevation_m is None


def test_a_place_in_a_name_from_the_nsrdb(tmp_path):
    frame = spell()
    parts = {part.title(): getattr(frame.index, part) for part in ("year", "month", "day", "hour", "minute")}
    frame.assign(**parts).to_csv(path := tmp_path / "39.74_-105.18_2021.csv", index=False)
    weather, _ = read(path, (40, -105))
    assert ((weather.latitude, weather.longitude), weather.measured) == (GOLDEN, False)


@pytest.mark.parametrize(
    ("title", "zone_h"),
    [
        ("Time zone: UTC+5:30", 5.5),
        ("TZ,3.0", 3),
        ("# All times are in UTC+9", 9),
        ("Station,Timezone\n7,Europe/Berlin", 2),
        ("#time - Time of measurement, time reference UTC+4, time step 60 min", 4),
    ],
)
def test_a_zone_in_the_title(tmp_path, title, zone_h):
    """No guess would try these zones at this longitude."""
    weather, notes = read(with_title(tmp_path, title, shift_h=zone_h), stamp="start")
    assert_same(weather, spell())
    assert "clock" not in notes


def test_a_warning_names_the_zone_that_was_given(tmp_path):
    _, notes = read(save(tmp_path, spell(), -6), timezone="America/Denver")
    assert "taken as America/Denver, stamped at the start" in notes


def test_a_given_zone_beats_offsets_that_the_sun_contradicts(tmp_path):
    local_marked_utc = save(tmp_path, spell().tz_localize("UTC"), -7)
    weather, notes = read(local_marked_utc, timezone="-07:00")
    assert_same(weather, spell())
    assert "replaces them" in notes
    truly_marked = save(tmp_path, spell().tz_localize("UTC").tz_convert("+02:00"))
    weather, notes = read(truly_marked, timezone="-07:00")
    assert_same(weather, spell())
    assert "fit the sun" in notes


@pytest.mark.parametrize("name", ["", "Unnamed: 0", "MESS_DATUM", "Observation time (UTC)"])
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%Y%m%d%H%M", "%m/%d/%Y %H:%M", "%d.%m.%Y %H:%M"])
def test_times_are_found_by_their_content(tmp_path, name, form):
    frame = spell(days=2)  # 10 to 12 May: day and month could change places
    frame.to_csv(tmp_path / "weather.csv", index_label=name, date_format=form)
    assert_same(read(tmp_path / "weather.csv")[0], frame)


def test_a_header_of_unknown_names_is_listed(tmp_path):
    path = save(tmp_path, spell()[["ghi"]].set_axis(["Säteily"], axis=1), name="Aika")
    with pytest.raises(InputError, match="It has: Aika, Säteily"):
        read(path)
    assert_same(read(path, table=TableOptions(columns={"ghi": "Säteily"}))[0], spell())


def test_an_order_of_dates_in_the_name(tmp_path):
    (tmp_path / "days.csv").write_text("Date (DD/MM/YYYY),ghi (W/m2)\n01/05/2021,200\n02/05/2021,200\n")
    assert str(read(tmp_path / "days.csv")[0].start[1]) == "2021-05-02T00:00:00"


def test_an_absent_leap_day_is_no_gap():
    frame = hours(first="2020-02-20 07:00")
    local = frame.index - pd.Timedelta("7h")
    assert "gaps" not in read(frame[local.day != 29])[1]
    assert "24 are not listed" in read(frame[local.day != 27])[1]


@pytest.mark.parametrize("role", ["temperature", "TEMP_AIR", "temp_ari"])
def test_a_misspelt_role_is_refused(role):
    with pytest.raises(InputError, match=f"no role '{role}'. Did you mean 'temp_air'"):
        site_study(*GOLDEN, weather=spell(), column={role: "T"})


def test_a_role_without_its_table_gets_a_warning():
    with pytest.warns(SolargisWarning, match="column=ghi` has no effect without `weather`"):
        site_study(*GOLDEN, elevation=0, period="2021-05-10", column={"ghi": "Q"})


@pytest.mark.parametrize("writer", [epw, nsrdb])
def test_the_hour_of_a_table_of_loads_does_not_disturb_the_weather(tmp_path, writer):
    (tmp_path / "weather.csv").write_text(writer(spell()))
    assert_same(read(tmp_path / "weather.csv", table=TableOptions(columns={"hour": "Uhr"}))[0], spell())
