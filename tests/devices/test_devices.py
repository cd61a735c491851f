"""The one answer of a study with a load: the devices, and what is said of them."""

import re

import numpy as np
import pandas as pd
import pytest
from corridor_samples import MIDDLE, study, weather, write_towers

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
JUDGEMENT = re.compile(r"\b(pass(es)?|fail(s|ed)?|verdict)\b", re.IGNORECASE)


@pytest.fixture(scope="module")
def year():
    return weather()


@pytest.mark.slow
def test_a_device_s_row_has_the_irradiation_on_its_own_mounting(ridged, three, year):
    result = study(ridged, three, weather=year, load=2)
    devices = pd.DataFrame(result.devices.drop(columns="geometry"))
    mounted = study(ridged, result.devices, weather=year, tilt="fit_tilt", azimuth="fit_azimuth").towers
    assert len(devices.columns) <= 16
    assert devices["fit_kit"].tolist() == result.towers["fit_kit"].tolist()
    assert devices["fit_worst_kwh_m2_day"].tolist() == pytest.approx(mounted["worst_kwh_m2_day"], rel=0.01)


def test_nothing_passes_or_fails_without_the_user_s_own_kit(ridged, three, year, tmp_path):
    kits = tmp_path / "kits.csv"
    kits.write_text("name,wp,wh\nS,40,800\n")
    for options in ({}, {"kits": kits}):
        assert not JUDGEMENT.search(study(ridged, three, weather=year, load=2, **options).summary)


def test_a_verdict_names_its_kit_and_its_terms(ridged, three, year):
    summary = study(ridged, three, weather=year, load=2, panel=30, battery=240).summary
    assert "pass with 30 Wp and 240 Wh" in summary
    assert "new battery" in summary


@pytest.mark.slow
def test_an_own_kit_that_passes_is_not_thereby_advised(plain, year):
    """Five days of 2 W need 600 Wh of an old lead-acid battery."""
    small, large = (study(plain, MIDDLE, weather=year, load=2, panel=200, battery=wh) for wh in (200, 700))
    assert small.towers["verdict"][0] == "pass"
    assert "Buy what follows" in small.summary
    assert "You can buy your kit" in large.summary


def test_sizes_are_chosen_for_the_devices_alone(ridged, three, year):
    """One device serves the line, and it need not be as large as the dark tower's."""
    result = study(ridged, three, weather=year, load=2, every=5, sizes=1)
    towers = result.towers
    assert result.order["fit_panel_wp"].tolist() == [towers["fit_panel_wp"].min()]
    assert towers["fit_panel_wp"][0] > towers["fit_panel_wp"].min()
    assert towers["fit_letter"].notna().tolist() == (towers["device"] == 1).tolist()
    assert result.devices["fit_letter"].tolist() == ["A"]
    assert "cost" not in result.summary


def test_a_gap_without_terrain_is_blamed_on_the_dem(plain, year, tmp_path):
    """The DEM ends at 45.0305° N, after the third of nine towers that are 1.11 km apart."""
    route = write_towers(tmp_path / "line.csv", line="north", lat=45.005 + 0.01 * np.arange(9), lon=8)
    summary = study(plain, route, weather=year, load=1, every=2).summary
    assert "The order lacks about 3 devices where the DEM has no terrain." in summary
    assert "must be longer" not in summary


def test_a_note_leaves_out_the_cold_that_all_share(ridged, three, year):
    notes = study(ridged, three, weather=year.assign(temp_air=-25.0), load=0.3, snow_days=0).towers[
        "fit_note"
    ]
    assert notes[0].startswith("no direct sun")
    assert "cold" not in notes[0]
    assert notes[1:].isna().all()


@pytest.mark.slow
def test_each_alternative_has_the_order_that_it_has_alone(ridged, year, tmp_path):
    route = write_towers(
        tmp_path / "lines.csv",
        line=["shade"] * 3 + ["sun"] * 3,
        lat=[45.015, 44.999, 45.015, 45.015, 45.02, 45.015],
        lon=[7.98, 8, 8.02, 7.98, 8, 8.02],
    )
    options, sizes = {"weather": year, "load": 1, "sizes": 1}, ["fit_panel_wp", "fit_battery_wh", "towers"]
    both = study(ridged, route, **options)
    alone = study(ridged, route, where="line = 'sun'", **options).order
    assert (
        both.order[both.order["line"] == "sun"][sizes].to_numpy().tolist() == alone[sizes].to_numpy().tolist()
    )
    assert both.order["towers"].tolist() == [3, 3]
    assert both.order["fit_letter"].nunique() == 2
    assert re.search(r"With sun, fit .* at 3 towers", both.summary)
