"""Which lines are alternatives, their rank, and what is said and drawn of them."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from corridor_samples import study, weather
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread

from solargis import InputError, SolargisWarning
from solargis.corridor.plan import plan_study
from solargis.corridor.ranking import ranked
from solargis.corridor.study import run_study
from solargis.options.commands import CorridorRun
from solargis.outputs.comparison import comparison_table

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")

# `shade` dips into the ridge's shadow, and `sun` joins the same places the other way round.
LINES = {
    "spur": [(8, 45.02), (8.004, 45.022)],
    "shade": [(7.99, 45.01), (8, 45), (8.01, 45.01)],
    "sun": [(8.01, 45.01), (8, 45.013), (7.99, 45.01)],
    "twin": [(7.99, 45.01), (8, 45.015), (8.01, 45.01)],
    "off": [(7.99, 45.01), (8, 45.04), (8.01, 45.01)],
}


def route(*names):
    shapes = [shapely.LineString(LINES[name]) for name in names]
    return gpd.GeoDataFrame({"name": names}, geometry=shapes, crs=4326)


def ranks(result):
    return dict(zip(result.lines["line"], result.lines["rank"].fillna(0), strict=True))


def test_only_lines_with_near_the_same_ends_are_ranked_and_the_winner_is_named_first(ridged):
    result = study(ridged, route("spur", "shade", "sun"))
    assert list(ranks(result).items()) == [("sun", 1), ("shade", 2), ("spur", 0)]
    assert result.summary.startswith("Choose sun: it has the least dark ground")


def test_compare_ranks_any_lines_and_none_ranks_none(ridged):
    assert ranks(study(ridged, route("shade", "spur"), compare=True)) == {"spur": 1, "shade": 2}
    assert ranks(study(ridged, route("shade", "sun"), rank_by="none")) == {"sun": 0, "shade": 0}


@pytest.mark.parametrize("rank_by", ["dark-length", "light"])
def test_lines_over_like_ground_tie(ridged, rank_by):
    result = study(ridged, route("shade", "twin", "sun"), rank_by=rank_by)
    assert ranks(result) == {"sun": 1, "twin": 1, "shade": 3}
    assert result.lines["tied"].tolist() == [1, 1, 0]
    assert re.match("sun and twin tie on .*; sun is the shorter way", result.summary)


def test_a_line_does_not_win_by_leaving_the_dem(ridged):
    result = study(ridged, route("off", "sun"))
    assert result.lines["dark_km"].tolist() == [0, 0]
    assert ranks(result) == {"sun": 1, "off": 2}
    assert "provisional" in result.summary


def test_a_plan_ranks_by_its_cost(ridged):
    options = {"weather": weather(), "load": 1, "height": 5, "spacing": 200, "every": 0.5, "device_cost": 100}
    result = study(ridged, route("shade", "sun"), **options)
    kits = result.devices.assign(cost=lambda kit: kit["fit_panel_wp"] + kit["fit_battery_wh"] / 4 + 100)
    assert (
        result.lines.set_index("line")["plan_cost"].to_dict() == kits.groupby("line")["cost"].sum().to_dict()
    )
    assert result.summary.startswith("Choose sun: it has the least in kits")


def test_a_plan_with_long_gaps_does_not_win_by_its_missing_devices():
    lines = pd.DataFrame({"line": ["holed", "whole"], "plan_cost": [100, 900], "gap_km": [4.0, 0.0]})
    lines = lines.assign(
        route_km=9, alternatives=1, dark_km=0, not_studied_km=0, darkest_kwh_m2_day=1, mean_kwh_m2_day=2
    )
    assert ranked(lines, "cost")[["line", "rank"]].to_numpy().tolist() == [["whole", 1], ["holed", 2]]


@given(st.lists(st.integers(0, 60), min_size=2, max_size=6), st.randoms())
def test_the_rank_ignores_the_order_of_the_file_and_ties_only_near_equals(steps, random):
    lines = pd.DataFrame({"line": list("abcdef"[: len(steps)]), "dark_km": 0.03 * np.array(steps)})
    lines = lines.assign(
        route_km=9, alternatives=1, not_studied_km=0.0, darkest_kwh_m2_day=1.0, mean_kwh_m2_day=2.0
    )
    found = ranked(lines, "dark-length")
    shuffled = ranked(lines.iloc[random.sample(range(len(lines)), len(lines))], "dark-length")
    pd.testing.assert_frame_equal(found, shuffled)
    assert found["rank"].is_monotonic_increasing
    assert (found["rank"] == 1).tolist() == (found["dark_km"] <= found["dark_km"].min() + 0.1).tolist()


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (["sun"], {"compare": True}, "two lines"),
        (["sun", "shade"], {"rank_by": "cost"}, "Add `load` and `every`"),
        (["sun", "shade"], {"rank_by": "none", "compare": True}, "Leave one out"),
        (["sun"], {"dark": 0}, "`dark`"),
        (["sun"], {"segment": 0.001}, "`segment`"),
    ],
)
def test_a_comparison_that_cannot_be_made_is_refused(ridged, names, options, message):
    with pytest.raises(InputError, match=message):
        study(ridged, route(*names), **options)


def test_a_rule_without_alternatives_gets_a_warning(ridged):
    with pytest.warns(SolargisWarning, match="`compare` ranks any"):
        study(ridged, route("sun", "spur"), rank_by="light")


@pytest.mark.slow
def test_a_survey_serves_another_load_as_a_run_of_its_own_does(ridged):
    first, second = (
        plan_study(CorridorRun(ridged, route("shade", "sun"), reach=2, weather=weather(), load=load))[1]
        for load in (1, 3)
    )
    survey = run_study(first, 1).survey
    reused = run_study(replace(first, requirements=second.requirements), 1, survey=survey)
    pd.testing.assert_frame_equal(reused.towers, run_study(second, 1).towers)
    assert comparison_table(reused)[["Rank", "Line"]].to_numpy().tolist() == [["1", "sun"], ["2", "shade"]]


def test_the_pictures_name_the_routes_as_text_and_go_when_nothing_is_compared(ridged, tmp_path):
    study(ridged, route("shade", "sun", "off").assign(name=["<b>&", "$x^$", "off"]), tmp_path)
    for name in ("routes_map", "routes_profiles"):
        text = " ".join(ElementTree.parse(tmp_path / f"{name}.svg").getroot().itertext())
        assert "1. $x^$" in text
        assert "2. <b>&" in text
        assert imread(tmp_path / f"{name}.png").shape[1] == 1340
    study(ridged, route("sun"), tmp_path, overwrite=True)
    assert not list(tmp_path.glob("routes_*"))


@pytest.mark.slow
def test_andorra_s_routes_rank_alike_at_any_spacing_and_as_towers_every_20_m_do(shared):
    data = shared / "data"
    inputs = data / "dem/N42E001.hgt.zip", data / "routes/andorra_three_routes.geojson"
    options = {"height": 12, "reach": 20, "weather": data / "weather/pvgis_tmy_45N_8E.csv"}
    results = [study(*inputs, spacing=spacing, **options) for spacing in (None, 250, 20)]
    towers = results[-1].towers
    counted_km = 0.02 * (towers["worst_kwh_m2_day"] < 1).groupby(towers["line"]).sum()
    for result in results:
        assert ranks(result) == {"A valley": 1, "B west ridge": 2, "C east flank": 3}
        assert result.lines["dark_km"].tolist() == pytest.approx(counted_km.tolist(), abs=0.1)
    assert "The choice depends on the threshold" in results[0].summary
