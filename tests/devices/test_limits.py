"""The mounting against constraints, a buyer's limits, and what would do where no kit does."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from corridor_samples import MIDDLE, study, weather, write_dem, write_towers
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from solargis import InputError
from solargis.offgrid import pv
from solargis.offgrid.box import Box
from solargis.offgrid.kits import CHEMISTRIES, System, size_of
from solargis.options.kit import KitOptions

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
FIXED = {"surface": "60,180", "snow_days": 0}


@pytest.fixture(scope="module")
def year():
    return weather()


def fickle(year, random):
    """A year whose days are sunny or overcast at random, and whose winter may be frosty."""
    day = year.index.day_of_year.to_numpy() - 1
    sunny, dullness = random.random(365)[day] < random.uniform(0.2, 0.8), random.uniform(0.2, 1, 365)[day]
    diffuse = year["dhi"] * np.where(sunny, 1, dullness)
    celsius = random.uniform(5, 20) - 12 * np.cos(2 * np.pi * day / 365)
    return year.assign(ghi=year["ghi"].where(sunny, diffuse), dhi=diffuse, temp_air=celsius)


@pytest.mark.slow
@settings(max_examples=3, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32 - 1))
def test_no_constraint_gives_a_kit_over_3_per_cent_smaller(ridged, year, tmp_path_factory, seed):
    """Forty towers a few metres apart have a mounting each. With one device, each keeps its own least kit."""
    random = np.random.default_rng(seed)
    route = write_towers(
        tmp_path_factory.mktemp("row") / "row.csv",
        lat=random.choice([44.99, 45, 45.004]),
        lon=8 + 2e-5 * np.arange(40),
        lean=random.uniform(45, 90, 40).round(1),
        turn=random.normal(180, 60, 40).round() % 360,
    )
    options = {"weather": fickle(year, random), "load": random.uniform(0.5, 4), "every": 100}
    options |= {"weather_timezone": "UTC", "weather_stamp": "middle"}

    def sizes(**constraint):
        towers = study(ridged, route, **options, **constraint).towers
        return size_of(towers["fit_panel_wp"], towers["fit_battery_wh"])

    free = sizes()
    for constraint in ({"tilt": "lean"}, {"tilt": "lean", "azimuth": "turn"}, {"faces": True}):
        assert (sizes(**constraint) >= 0.97 * free).all()


@pytest.mark.slow
def test_a_listed_kit_that_is_enough_on_some_mounting_is_found(ridged, year, tmp_path):
    """The load is set to just what the kit carries on the best of a few given mountings."""
    kits = tmp_path / "kits.csv"
    kits.write_text("name,wp,wh\nM,80,2000\n")
    route = write_towers(tmp_path / "row.csv", lat=45, lon=8 + 2e-5 * np.arange(4), lean=[15, 27, 45, 75])
    options = {"weather": year, "kits": kits, "snow_days": 0}
    best_w = study(ridged, route, load=1, tilt="lean", **options).towers["max_load_w"].max()
    assert study(ridged, MIDDLE, load=0.99 * best_w, **options).towers["fit_kit"][0] == "M"


@pytest.mark.parametrize(
    "limits",
    [{"max_panel": 30}, {"max_weight": 25}, {"max_weight": 25, "box": "heated", "chemistry": "lithium"}],
)
@pytest.mark.slow
def test_the_greatest_load_is_just_what_the_largest_allowed_kit_carries(plain, year, limits):
    options = {"weather": year.assign(temp_air=0.0), **FIXED, **limits}
    result = study(plain, MIDDLE, load=30, **options)
    most_w = result.towers["max_load_w"][0]
    less, more = (study(plain, MIDDLE, load=most_w * share, **options) for share in (1, 1.02))
    assert f"carries {most_w:g} W there, not 30 W" in result.summary
    assert less.order["fit_panel_wp"][0] <= limits.get("max_panel", np.inf)
    assert less.order["fit_weight_kg"][0] <= limits.get("max_weight", np.inf)
    assert more.order.empty


def test_the_greatest_load_of_an_own_kit_is_where_its_verdict_turns(plain, year):
    """A huge panel leaves it to the battery: 50 usable Wh through the 14 or 15 dark hours of a night."""
    options = {"weather": year, "panel": 2000, "battery": 100, **FIXED}
    most_w = study(plain, MIDDLE, load=1, **options).towers["max_load_w"][0]
    verdicts = [
        study(plain, MIDDLE, load=most_w * share, **options).towers["verdict"][0] for share in (1, 1.01)
    ]
    assert most_w == pytest.approx(50 / 14.5, rel=0.04)
    assert verdicts == ["pass", "fail"]


@pytest.mark.slow
def test_a_list_s_own_weights_decide_and_a_limit_that_allows_nothing_is_refused(plain, year, tmp_path):
    kits = tmp_path / "kits.csv"
    kits.write_text("name,wp,wh,price,Weight (lb)\nheavy,100,900,300,90\nlight,100,900,500,40\n")
    options = {"weather": year, "load": 1, "kits": kits, **FIXED}
    assert study(plain, MIDDLE, max_weight=30, **options).order["fit_kit"].tolist() == ["light"]
    with pytest.raises(InputError, match="No kit is within"):
        study(plain, MIDDLE, max_weight=10, **options)


@pytest.mark.slow
def test_the_height_that_is_said_to_do_does(tmp_path, year):
    """A bank 70 m high stands 111 m south of the tower, and hides the winter sun."""
    heights = np.zeros((61, 61))
    heights[31] = 70
    dem, kits = write_dem(tmp_path / "bank.tif", heights), tmp_path / "kits.csv"
    kits.write_text("name,wp,wh\nM,50,700\n")
    options = {"weather": year, "load": 2, "kits": kits, "snow_days": 0}
    tower = study(dem, MIDDLE, height=12, **options).towers.iloc[0]
    assert pd.isna(tower["fit_kit"])
    assert f"a height of {tower['enough_height_m']:g} m" in tower["fit_note"]
    assert study(dem, MIDDLE, height=tower["enough_height_m"], **options).towers["fit_kit"][0] == "M"


def test_a_kit_too_large_for_a_tower_is_flagged_first_and_a_heated_box_cures_it(plain, year):
    """Lithium takes no charge in five months at -2 °C. The box needs 0.5 W/°C x 7 °C, less the 2 W."""
    cold = year.index.month.isin([11, 12, 1, 2, 3])
    options = {"weather": year.assign(temp_air=np.where(cold, -2.0, 25.0)), "chemistry": "lithium", **FIXED}
    bare, boxed = (
        study(plain, MIDDLE, load=2, **box, **options) for box in ({}, {"box": "heated", "box_loss": 0.5})
    )
    assert bare.summary.startswith("Do not order yet")
    assert bare.towers["fit_too_large"][0] == 1
    assert 0 < bare.towers["max_load_w"][0] < 2
    assert boxed.summary.startswith("Fit")
    assert boxed.towers["heater_w"][0] == pytest.approx((0.5 * 7 - 2) * cold.mean(), rel=0.01)


def test_the_device_warms_an_insulated_box():
    inside_c, heater_w = Box(0.5, heated=False).inside(np.array([-10.0, 20.0]), 2, least_c=5)
    assert inside_c.tolist() == [-6, 24]
    assert heater_w is None


def test_pwm_takes_what_a_36_cell_panel_gives_at_the_battery_s_voltage():
    """The reference is pvlib's single diode, for a panel rated at 5.55 A and 18 V, in winter sun."""
    fitted, _ = pvlib.ivtools.sdm.fit_desoto(
        18, 5.55, 22, 5.9, 0.003, -0.07, 36, root_kwargs={"method": "lm"}
    )
    names = ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s")
    diode = pvlib.pvsystem.calcparams_desoto(600, 20, *(fitted[name] for name in names))
    expected = 13.3 * pvlib.pvsystem.i_from_v(13.3, *diode) / pvlib.pvsystem.singlediode(*diode)["p_mp"]
    table = pv.efficiencies(cautious=False)
    pwm = System(CHEMISTRIES["lead-acid"], None, None, 5, 1.3, controller="pwm").behind_controller(table)
    assert pwm[10, 300] / table[10, 300] == pytest.approx(expected, abs=0.02)  # 20 °C and 600 W/m²


def test_the_controller_is_named_and_pwm_needs_more_panel(plain, year):
    options = {"weather": year.assign(temp_air=5.0), "load": 2, "panel": 20, "battery": 2000, **FIXED}
    mppt, pwm = (study(plain, MIDDLE, controller=name, **options) for name in ("mppt", "pwm"))
    assert "MPPT controller" in mppt.summary
    assert mppt.towers["min_panel_wp"][0] / pwm.towers["min_panel_wp"][0] == pytest.approx(0.76, abs=0.04)


@pytest.mark.parametrize(("given_as", "share"), [(0.9, 0.9), ("90%", 0.9), (90, 0.9), ("1.5%", 0.015)])
def test_reliability_is_a_share_or_per_cent(given_as, share):
    assert KitOptions(load=1, reliability=given_as).reliability == share


def test_a_reliability_just_over_1_is_refused():
    with pytest.raises(InputError, match="`reliability`"):
        KitOptions(load=1, reliability=1.5)
