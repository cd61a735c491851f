"""The kit for a site."""

import json

import pytest
from corridor_samples import MIDDLE, study, weather

import solargis

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
ADVICE = ["fit_panel_wp", "fit_battery_wh", "fit_tilt", "fit_azimuth"]


def test_a_site_gets_the_kit_of_a_tower_that_stands_there(ridged):
    options = {"weather": weather(celsius=2), "load": 1, "height": 12, "max_weight": 60}
    site = solargis.site_study(45, 8, dem=ridged, reach=2, **options)
    tower = study(ridged, MIDDLE, **options).towers.iloc[0]
    assert [site.kit[name] for name in ADVICE] == tower[ADVICE].tolist()
    assert site.kit["max_load_w"] == pytest.approx(tower["max_load_w"], rel=0.02)
    assert f"Fit {tower['fit_panel_wp']:g} Wp" in str(site)
    assert "verdict" not in json.dumps(site.to_dict())


def test_a_site_without_a_dem_keeps_its_surface_and_judges_an_own_kit():
    kit = solargis.site_study(45, 8, weather=weather(), surface="50,170", load=1, panel=2, battery=50).kit
    assert (kit["fit_tilt"], kit["fit_azimuth"]) == (50, 170)
    assert kit["verdict"] == "fail"


def test_a_site_s_kit_needs_a_year_of_hourly_weather():
    assert "fit_kit" not in solargis.site_study(45, 8, elevation=0, load=1).kit
    with pytest.raises(solargis.InputError, match="whole year"):
        solargis.site_study(45, 8, weather=weather(), period="2021-06", load=1)
