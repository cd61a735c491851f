"""Panels and batteries in a corridor study."""

import numpy as np
import pvlib
import pytest
from corridor_samples import MIDDLE, study, weather, write_dem

from solargis import SolargisWarning

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")


def test_the_dark_tower_fails_and_the_advice_holds(ridged, three):
    options = {"weather": weather(), "load": 2, "height": "mast"}
    result = study(ridged, three, panel=30, battery=240, **options)
    towers, dark = result.towers, result.towers.iloc[0]
    assert towers["verdict"].tolist() == ["fail", "pass", "pass"]
    assert result.summary.startswith("2 of 3 towers pass with 30 Wp and 240 Wh.")
    assert dark["nearest_pass"] == "near" and dark["nearest_pass_m"] == pytest.approx(1111.3, abs=0.1)
    assert dark["lowest_charge_pct"] == 50 and dark["days_empty"] > 30
    advised = towers[["tower", "geometry"]].assign(
        mast=towers["height_m"], wp=towers["kit_panel_wp"], wh=towers["kit_battery_wh"]
    )
    assert (study(ridged, advised, panel="wp", battery="wh", **options).towers["verdict"] == "pass").all()


def test_the_panel_s_year_is_pvlib_s(plain):
    """A panel too small ever to meet the load alone delivers all its output, and leaves the rest unmet."""
    hours = weather(celsius=10).assign(wind_speed=3.0)
    options = {"load": 10, "panel": 10, "battery": 100, "losses": 0.2, "snow_loss": 0.5, "surface": "60,200"}
    tower = study(plain, MIDDLE, weather=hours, diffuse="isotropic", **options).towers.iloc[0]
    sun = pvlib.solarposition.get_solarposition(hours.index, 45, 8, method="ephemeris")
    place = sun["apparent_zenith"], sun["azimuth"]
    light = pvlib.irradiance.get_total_irradiance(
        60, 200, *place, 500.0 * (hours["ghi"] > 0), hours["ghi"], hours["dhi"], albedo=0.2
    )
    passing = light["poa_direct"] * pvlib.iam.physical(pvlib.irradiance.aoi(60, 200, *place), n_ar=1.3)
    glass = pvlib.iam.marion_diffuse("physical", 60, n_ar=1.3)
    passing += light["poa_sky_diffuse"] * glass["sky"] + light["poa_ground_diffuse"] * glass["ground"]
    heat = pvlib.temperature.faiman(light["poa_global"], 10, 3)
    watts = pvlib.pvarray.huld(passing.to_numpy(), heat.to_numpy(), 10, cell_type="csi", k_version="pvgis6")
    # pvlib takes each hour at its middle, so its light differs a little.
    assert tower["annual_kwh_m2"] == pytest.approx(light["poa_global"].sum() / 1000, rel=0.01)
    per_kwh = 1000 * watts.sum() * 0.8 * 0.5 / light["poa_global"].sum()
    assert (87_600 - tower["unmet_wh"]) / tower["annual_kwh_m2"] == pytest.approx(per_kwh, rel=0.003)


def test_a_load_by_day_needs_less_battery_than_one_by_night(plain):
    noon, midnight = (
        study(plain, MIDDLE, weather=weather(), load=np.roll([24] + [0] * 23, hour), panel=100, depth=1)
        for hour in (12, 0)
    )
    assert noon.towers["min_battery_wh"][0] < 0.01 and midnight.towers["min_battery_wh"][0] == 24


def test_every_year_of_the_file_is_run_with_its_winters_whole(plain):
    hours = weather((2021, 2023))
    hours.loc["2022-12-29":"2023-01-03", ["ghi", "dhi"]] *= 0.001
    tower = study(plain, MIDDLE, weather=hours, load=1, panel=50, battery=100, depth=1).towers.iloc[0]
    # Six dark days and a night of about 15.5 hours, less the battery's 100.
    assert tower["verdict"] == "fail" and tower["longest_outage_h"] == pytest.approx(59, abs=3)
    assert tower["days_empty"] in (3, 4)


def test_the_height_above_the_station_makes_a_lithium_battery_freeze(tmp_path):
    dem = write_dem(tmp_path / "high.tif", 2000)
    options = {"weather": weather(celsius=15), "load": 1, "panel": 50, "battery": 200, "chemistry": "lithium"}
    verdicts = [
        study(dem, MIDDLE, weather_height=metres, **options).towers["verdict"][0] for metres in (500, 400)
    ]
    assert verdicts == ["pass", "fail"]  # 15 °C less 6.5 a kilometre is 5 °C after 1,538 m


def test_a_gap_in_the_weather_fails_no_tower(ridged, three):
    hours = weather()
    hours.loc["2021-06-10":"2021-06-16", ["ghi", "dhi"]] = np.nan
    with pytest.warns(SolargisWarning, match="gaps on 7 days"):
        towers = study(ridged, three, weather=hours, load=2, panel=30, battery=240).towers
    assert towers["verdict"][0] == "fail" and towers["verdict"][1:].isna().all()
    assert ["weather-gap" in flags for flags in towers["flags"]] == [False, True, True]


def test_a_clear_sky_or_daily_weather_gives_no_verdict(plain):
    daily = weather()[["ghi"]].resample("D").mean().tz_localize(None)
    for options in ({}, {"weather": daily, "weather_unit": "W/m2"}):
        with pytest.warns(SolargisWarning, match="verdict"):
            result = study(plain, MIDDLE, load=2, panel=500, battery=5000, **options)
        assert not {"verdict", "fit_panel_wp"} & set(result.towers) and result.order is None
        assert result.towers["rule_battery_wh"][0] == 480
        assert result.summary.startswith("No kit is advised") and "Do not order" in result.summary


def test_kits_come_from_the_user_s_list(ridged, three, tmp_path):
    kits = tmp_path / "kits.csv"
    kits.write_text("name,panel_wp,battery_wh,price\nL,40,400,300\nS,5,50,50\nM,30,240,200\n")
    towers = study(ridged, three, weather=weather(), load=2, kits=kits).towers
    assert towers["verdict"].tolist() == ["fail", "pass", "pass"] and towers["panel_wp"].tolist() == [
        40,
        30,
        30,
    ]
    assert towers["kit"].fillna("").tolist() == ["", "M", "M"] and towers["kit_price"][1] == 200
