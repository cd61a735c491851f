"""The one answer of a study with a load: the devices, and what is said of them."""

import re

import pandas as pd
import pytest
from corridor_samples import study, weather

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
JUDGEMENT = re.compile(r"\b(pass(es)?|fail(s|ed)?|verdict)\b", re.IGNORECASE)


@pytest.fixture(scope="module")
def year():
    return weather()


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
