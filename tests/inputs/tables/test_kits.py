"""Kit lists and load profiles."""

import numpy as np
import pandas as pd
import pytest
from corridor_samples import MIDDLE, study, weather
from hypothesis import given
from hypothesis import strategies as st

import solargis
from solargis.errors import InputError, SolargisWarning
from solargis.inputs.tables.kits import read_kits, read_load
from solargis.offgrid.kits import CHEMISTRIES, Kit
from solargis.options.kit import KitOptions

WATTS = [hour + 0.5 for hour in range(24)]


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return write


@pytest.mark.parametrize(
    "text",
    [
        "name,panel_wp,battery_wh,price\nA,50,1200,1250.5\n",
        "Kit;Panel (Wp);Battery (Ah);Voltage;Price (€)\nA;50;100;12;1.250,50 €\n",
        'Model,PV [kW],Battery kWh,Cost\nA,0.05,1.2,"$1,250.50"\n',
        "name,panel,battery,volts,price\nA,50 W,100Ah,12 V,1250.5\n",
        "name,panel,battery,price\n,W,kWh,\nA,50,1.2,1250.5\n",
        "name,Panel (W),Battery (Ah),Battery (V),Battery (Wh),price\nA,50,100,12,1200,1250.5\n",
        "name,PanelWp,BatteryAh,Volts,price\nA,50,100,12,1250.5\n",
        "NAME,PANELKW,BATTERYKWH,PRICE\nA,0.05,1.2,1250.5\n",
    ],
)
def test_kit_in_any_units(file, text):
    assert read_kits(file(text)) == [Kit("A", 50, 1200, 1250.5)]


def test_name_and_price_are_optional_and_a_missing_unit_is_reported(file):
    with pytest.warns(SolargisWarning, match="read as Wh"):
        assert read_kits(file("panel,battery\n20,240\n")) == [Kit("20 Wp, 240 Wh", 20, 240)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("panel,battery,volts\n50,100,12\n", "Wh or Ah"),
        ("panel,battery_ah\n50,100\n", "no column for volts"),
        ("panel,battery_wh\n50,\n", "line 2"),
        ("panel,battery_wh\n-50,100\n", "more than 0"),
        ("panel (m2),battery_wh\n1,100\n", "a value in w"),
        ('panel,battery_wh\n50,"1,200"\n', "`decimal"),
        ("panel,battery_wh,price\n50,100,$5\n60,100,€4\n", "one currency"),
    ],
)
def test_doubtful_kits_are_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_kits(file(text))


@pytest.mark.parametrize("value", [2, 2.0, "2", "2 W", [2], np.float32(2), np.array(2.0)])
def test_constant_load(value):
    assert KitOptions(load=value).load == (2,) * 24


@pytest.mark.parametrize(
    "text",
    [
        "hour,watts\n" + "".join(f"{h},{w}\n" for h, w in reversed(list(enumerate(WATTS)))),
        "hour,load\n" + "".join(f"{h + 1},{w}\n" for h, w in enumerate(WATTS)),
        "Time;Power (mW)\n" + "".join(f"{h:02}:00-{h + 1:02}:00;{w * 1000:g}\n" for h, w in enumerate(WATTS)),
        "".join(f"{h} {w}\n" for h, w in enumerate(WATTS)),
        "".join(f"{w}\n" for w in WATTS),
        "watts\n" + "".join(f"{w}\n" for w in WATTS).replace(".", ","),
        "hour,Load (Watt)\n" + "".join(f"{h},{w}\n" for h, w in enumerate(WATTS)),
        "Leistung in mW\n" + "".join(f"{w * 1000}\n" for w in WATTS),
        *(
            f"{title}\n" + "".join(f"{w}\n" for w in WATTS)
            for title in ("Camera A", "Tower MW", "12 V, 500 mA", "Radio at 50%")
        ),
    ],
)
def test_load_table(file, text):
    assert read_load(file(text)).tolist() == WATTS


@given(st.lists(st.floats(0, 1000), min_size=24, max_size=24))
def test_24_values_come_back(watts):
    assert KitOptions(load=",".join(map(repr, watts))).load == KitOptions(load=watts).load == tuple(watts)


@pytest.mark.parametrize("value", ["2,5", -1, float("nan"), True, "", "missing.csv", [1, 2]])
def test_bad_load_is_refused(plain, three, value):
    with pytest.raises(InputError, match="`load`"):
        solargis.corridor_study(plain, three, load=value, reach=0)


def test_repeated_hour_is_refused(file):
    with pytest.raises(InputError, match="each hour once"):
        read_load(file("hour,watts\n" + "3,1\n" * 24))


@pytest.mark.parametrize("header", ["Amps", "current_mA", "Strom (A)", "duty %", "load (%)", "load (A)"])
def test_a_load_that_is_no_power_is_refused(file, header):
    with pytest.raises(InputError, match="Convert it to watts|a value in w"):
        read_load(file(f"{header}\n" + "2\n" * 24))


def test_hours_in_utc_are_not_taken_as_local_in_silence(file):
    with pytest.warns(SolargisWarning, match="not as UTC"):
        read_load(file("time (UTC),watts\n" + "".join(f"{h},2\n" for h in range(24))))


@pytest.mark.parametrize("text", ["panel_wp;battery_wh\n100;1.280\n", "panel,battery_kwh\n0.1,1.28\n"])
def test_a_size_that_is_a_thousandfold_off_gets_a_warning(file, text):
    with pytest.warns(SolargisWarning, match="line 2 pairs"):
        read_kits(file(text))


LITHIUM = CHEMISTRIES["lithium"]


@pytest.mark.parametrize(
    "text",
    [
        "name,panel_qty,panel_wp,battery_qty,battery_ah,volts,chemistry,price,weight_kg\nA,2,50,3,40,12,LFP,9,20",
        "Kit,No. of panels,Solar Panel (W),Batteries,Battery Capacity (Ah),System Voltage (V),Battery type,"
        "Unit Price (USD),Kit weight (g)\nA,2,50,3,40,12,LiFePO4,9,20000",
        "name,Panels,Total PV Wp,BatteryCount,Battery bank (Wh),Type,Total cost,Mass\n"
        "A,2,100,3,1440,Li-ion,9,20 kg",
        "name;Anzahl Module;Modulleistung (Wp);Anzahl Akkus;Akku (Ah);Spannung;Akku (Wh);Akku-Typ;"
        "Preis;Gewicht\nA;2;50;3;40;12;1440;Lithium;9;20",
    ],
)
def test_counts_chemistry_price_and_weight_are_used(file, text):
    assert read_kits(file(text)) == [Kit("A", 100, 1440, 9, 20, LITHIUM)]


def test_a_name_can_tell_the_chemistry(file):
    kits = read_kits(file("name,wp,wh\n100 W LiFePO4,100,600\nLite,100,600\n"))
    assert [kit.chemistry for kit in kits] == [LITHIUM, None]


@pytest.mark.parametrize("column", ["Qty", "Battery price", "Panel weight", "Usable Wh", "Controller"])
def test_a_column_that_would_matter_is_not_dropped_in_silence(file, column):
    with pytest.warns(SolargisWarning, match=column):
        assert read_kits(file(f"name,wp,wh,{column}\nA,50,600,2\n")) == [Kit("A", 50, 600)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wp,wh,chemistry\n50,600,NiMH\n", "no chemistry that is known"),
        ("wp,wh,panel_qty\n50,600,1.5\n", "no count"),
        ("wp,ah,battery_qty,System voltage\n50,100,2,24\n", "in series"),
        ("wp,wh,Net price,Gross price\n50,600,10,12\n", "2 columns that may hold price"),
    ],
)
def test_doubtful_further_columns_are_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_kits(file(text))


def test_a_second_column_of_load_is_named(file):
    with pytest.warns(SolargisWarning, match="heater"):
        read_load(file("hour,load (W),heater (W)\n" + "".join(f"{hour},2,5\n" for hour in range(24))))


@pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
def test_each_kit_is_simulated_with_its_own_chemistry(plain, file):
    """Lithium takes no charge in a January at 0 °C, which draws 744 Wh."""
    kits = file("name,wp,wh,chemistry,price\nLi,100,600,LiFePO4,5\nLead,100,600,AGM,9\n")
    year, options = weather(), {"load": 1, "kits": kits, "snow_days": 0, "surface": "60,180"}
    cold = year.assign(temp_air=np.where(year.index.month == 1, 0.0, 25.0))
    orders = [study(plain, MIDDLE, weather=hours, **options).order for hours in (year, cold)]
    assert [order["fit_chemistry"][0] for order in orders] == ["lithium", "lead-acid"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
@pytest.mark.parametrize(
    ("name", "kit"), [("counts", "M"), ("chemistry", "Lead"), ("vendor", "M"), ("price", "L")]
)
def test_lists_that_a_release_misread(shared, name, kit):
    folder = shared / "cases/weather-and-kits"
    options = {"weather": folder / "plain.csv.gz", "load": 2, "tilt": 45, "azimuth": 180, "snow_days": 0}
    result = study(folder / "flat.tif", folder / "towers.csv", kits=folder / f"kits_{name}.csv", **options)
    assert result.towers["fit_kit"][0] == kit


def test_a_full_list_is_the_same_however_a_spreadsheet_saves_it(tmp_path):
    header = [
        "Kit",
        "Panels",
        "Panel (W)",
        "Batteries",
        "Battery (Ah)",
        "Volts",
        "Chemistry",
        "Price",
        "Weight",
    ]
    table = pd.DataFrame([["Größe 1", 2, 50, 3, 40, 12.5, "LiFePO4", 1290.5, 9.5]], columns=header)
    table.to_excel(tmp_path / "kits.xlsx", index=False)
    table.to_csv(tmp_path / "german.csv", index=False, sep=";", decimal=",", encoding="utf-8-sig")
    table.to_csv(tmp_path / "unicode.txt", index=False, sep="\t", encoding="utf-16", lineterminator="\r\n")
    for path in tmp_path.iterdir():
        assert read_kits(path) == [Kit("Größe 1", 100, 1500, 1290.5, 9.5, LITHIUM)]
