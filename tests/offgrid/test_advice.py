"""The advised kit and mounting, and the winters that a kit is judged on."""

import numpy as np
import pytest
import shapely
from corridor_samples import MIDDLE, study, weather, write_dem, write_towers

from solargis import InputError, SolargisWarning
from solargis.offgrid.kits import size_of

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
FIXED = {"surface": "60,180", "load": 1}


@pytest.fixture(scope="module")
def year():
    return weather()


@pytest.fixture(scope="module")
def decade():
    """Ten years, with twelve dark days in January 2014 and eight in December 2017."""
    hours = weather((2011, 2020))
    for first, last in (("2014-01-05", "2014-01-16"), ("2017-12-10", "2017-12-17")):
        hours.loc[first:last, ["ghi", "dhi"]] *= 0.001
    return hours


def test_the_advice_carries_the_darkest_winter_on_an_old_battery(plain, decade):
    """Twelve days and a night of 15 hours are 303 Wh, and half of 80 % is usable: 758 Wh and a margin."""
    result = study(plain, MIDDLE, weather=decade, **FIXED)
    tower = result.towers.iloc[0]
    assert 758 <= tower["fit_battery_wh"] <= 1000
    assert tower["worst_winter"] == "2013/2014"
    assert (tower["winters"], tower["winters_failed"], tower["served_pct"]) == (9, 0, 100)
    assert result.summary.startswith(f"Fit {tower['fit_panel_wp']:g} Wp and {tower['fit_battery_wh']:,g} Wh")
    assert "all 9 winters" in result.summary


def test_reliability_gives_up_winters_and_a_given_kit_is_judged_on_each(plain, decade):
    """The second winter needs (8 x 24 + 15) / 0.4 = 518 Wh. 300 Wh carry 150 of the 303 and 207 hours."""
    result = study(plain, MIDDLE, weather=decade, reliability="85%", panel=50, battery=300, **FIXED)
    tower = result.towers.iloc[0]
    assert tower["fit_battery_wh"] == 600 and "at least 8 of the 9 winters" in result.summary
    assert (tower["winters_failed"], tower["worst_winter"]) == (2, "2013/2014")
    assert tower["served_pct"] == pytest.approx(100 * (1 - (153 + 57) / len(decade)), abs=0.01)
    assert result.summary.startswith("0 of 1 tower pass") and "fails 2 of 9 winters" in result.summary


def test_southern_winters_are_calendar_years(tmp_path):
    hours = weather((2021, 2022), lat=-45)
    hours.loc["2022-06-26":"2022-07-05", ["ghi", "dhi"]] *= 0.001
    dem = write_dem(tmp_path / "south.tif", lat=-45)
    tower = study(dem, shapely.Point(8, -45), weather=hours, load=1, panel=50, battery=200).towers.iloc[0]
    assert (tower["winters"], tower["winters_failed"], tower["worst_winter"]) == (2, 1, "2022")
    assert tower["fit_azimuth"] == 0


def test_a_winter_with_a_long_gap_is_not_counted_and_does_not_swell_the_kit(plain):
    whole = weather((2021, 2023))
    holed = whole.copy()
    holed.loc["2022-11-15":"2023-02-15", ["ghi", "dhi"]] = np.nan
    full, gap = (study(plain, MIDDLE, weather=hours, **FIXED).towers.iloc[0] for hours in (whole, holed))
    assert (full["winters"], gap["winters"]) == (2, 1)
    assert (
        gap["fit_battery_wh"] == full["fit_battery_wh"] and gap["fit_panel_wp"] <= 1.3 * full["fit_panel_wp"]
    )


def test_a_single_year_gets_a_margin_that_is_said_to_be_one(ridged, three, year):
    result = study(ridged, three, weather=year, load=2)
    towers = result.towers
    assert "have a margin" in result.summary and "pass" not in result.summary.split("\n")[0]
    assert (towers["fit_battery_wh"] >= 2 * 24 * 5 / 0.5 / 0.8).all()
    assert towers["fit_panel_wp"][0] > towers["fit_panel_wp"][1] and "no direct sun" in towers["fit_note"][0]
    assert towers["nearest_easy"][0] == "near" and result.order["towers"].tolist() == [2, 1]
    # The kits still pass with a third less light.
    given = towers[["geometry", "fit_panel_wp", "fit_battery_wh", "fit_tilt", "fit_azimuth"]]
    columns = dict(zip(["panel", "battery", "tilt", "azimuth"], given.columns[1:], strict=True))
    duller = study(ridged, given, weather=year, weather_scale=0.67, load=2, **columns).towers
    assert (duller["verdict"] == "pass").all()


def test_listed_kits_need_the_autonomy_and_equal_prices_go_by_size(ridged, three, year, tmp_path):
    kits = tmp_path / "kits.csv"
    kits.write_text("name,wp,wh,price\nL,400,2000,300\nshort,500,500,50\nM,80,600,300\n")
    result = study(ridged, three, weather=year, load=2, kits=kits)
    assert result.towers["fit_kit"].tolist() == ["L", "M", "M"] and "for 900 in all" in result.summary
    assert study(ridged, three, weather=year, load=2, kits=kits, autonomy=4).towers["fit_price"].max() == 50
    assert study(ridged, three, weather=year, load=50, kits=kits).summary.startswith(
        "No listed kit is enough at 3"
    )


@pytest.mark.parametrize(("frosts", "least"), [(9, 15), (10, 45)])
def test_ten_frosts_a_year_make_the_least_tilt_45(plain, year, frosts, least):
    """Under an even sky that lights no ground, the flattest panel is the best."""
    hours = year.assign(dhi=year["ghi"])
    hours.loc[(hours.index.day_of_year <= frosts) & hours.index.hour.isin([3, 4, 5]), "temp_air"] = -5.0
    tower = study(plain, MIDDLE, weather=hours, load=1, diffuse="isotropic", albedo=0).towers.iloc[0]
    assert tower["fit_tilt"] == least and tower["tilt"] < 5


def test_the_file_s_height_cools_the_towers(tmp_path, year):
    """3,000 m above a station at 25 °C, the air is at 5.5 °C and lithium charges; at 3,100 m it does not."""
    dem, path = write_dem(tmp_path / "high.tif", 3100), tmp_path / "station.csv"
    summaries = []
    for height in (100, 0):
        path.write_text(f"Latitude: 45\nLongitude: 8\nElevation: {height}\n{year.to_csv(index_label='time')}")
        summaries.append(study(dem, MIDDLE, weather=path, chemistry="lithium", **FIXED).summary)
    assert summaries[0].startswith("Fit") and summaries[1].startswith("No kit is enough")
    assert "too cold to charge" in summaries[1]


def test_a_battery_that_must_wait_out_the_cold_is_said_to_be_the_cause(plain, year):
    """Lithium takes no charge in a month of frost, and must hold all of that month's load."""
    hours = year.assign(temp_air=np.where(year.index.month == 1, -3.0, 25.0))
    lithium, lead = (
        study(plain, MIDDLE, weather=hours, chemistry=name, **FIXED) for name in ("lithium", "lead-acid")
    )
    assert lithium.towers["fit_battery_wh"][0] > 31 * 24 * FIXED["load"] > lead.towers["fit_battery_wh"][0]
    assert "wait out the cold" in lithium.summary and "wait out" not in lead.summary


def test_a_given_tilt_is_kept_unless_min_tilt_forbids_it(plain):
    with pytest.warns(SolargisWarning, match="snow may lie"):
        assert study(plain, MIDDLE, load=1, tilt=20).towers["fit_tilt"][0] == 20
    tower = study(plain, MIDDLE, load=1, tilt=20, min_tilt=33).towers.iloc[0]
    assert (tower["tilt"], tower["fit_tilt"], tower["fit_azimuth"]) == (20, 33, 180)


def test_faces_follow_the_line_and_halve_its_turn(plain, tmp_path):
    """The line runs north, and turns by 35.3 degrees: a degree of longitude is 0.709 of one of latitude."""
    route = write_towers(tmp_path / "line.csv", lat=[44.99, 45, 45.01], lon=[8, 8, 8.01])
    assert study(plain, route, load=1, faces=True).towers["fit_azimuth"].tolist() == [180, 198, 215]
    for options, text in (({"azimuth": 180}, "Leave one out"), ({}, "bearing")):
        with pytest.raises(InputError, match=text):
            study(plain, MIDDLE, load=1, faces=True, **options)


def test_without_temperatures_the_advice_allows_for_cold_and_says_so(plain, year):
    options = {"autonomy": 0.1, **FIXED, "load": 10}
    mild = study(plain, MIDDLE, weather=year, **options).towers.iloc[0]
    result = study(plain, MIDDLE, weather=year[["ghi", "dhi"]], **options)
    unknown = result.towers.iloc[0]
    assert size_of(*unknown[["fit_panel_wp", "fit_battery_wh"]]) > size_of(
        *mild[["fit_panel_wp", "fit_battery_wh"]]
    )
    assert "only a guess" in result.summary and unknown["kit"] == mild["kit"]


def test_the_user_s_battery_figures_replace_ours(plain, year):
    options = {"weather": year, "panel": 100, "battery": 100, **FIXED}
    ours = study(plain, MIDDLE, **options).towers.iloc[0]
    own = study(
        plain, MIDDLE, battery_option={"capacity": "50:1,0:0.2", "end_of_life": 0.5}, **options
    ).towers.iloc[0]
    assert own["min_battery_wh"] == pytest.approx(ours["min_battery_wh"] / 0.6, rel=0.01)
    assert (ours["fit_battery_wh"], own["fit_battery_wh"]) == (300, 500)  # 120 Wh / 0.5, over 0.8 or 0.5
    for figures in ({"capacity": "0.8"}, {"capacity": "0:80"}, {"efficency": 0.9}):
        with pytest.raises(InputError, match="battery_option"):
            study(plain, MIDDLE, battery_option=figures, **options)
