"""What-ifs: each variant gives what a study of its own gives."""

import pandas as pd
import pytest
from corridor_samples import weather
from terrains import run

import solargis
from solargis import InputError
from solargis.corridor import study

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
KITS = "name,wp,wh,price\nsmall,100,800,200\nlarge,400,3000,900\n"


@pytest.fixture(scope="module")
def options():
    return {"weather": weather(), "load": 2, "height": 5, "reach": 2, "workers": 1}


def test_each_variant_equals_a_study_of_its_own(ridged, three, options, tmp_path, monkeypatch):
    (tmp_path / "kits.csv").write_text(KITS)
    variants = {"half": {"load": 1}, "listed": {"kits": tmp_path / "kits.csv"}, "high": {"height": 450}}
    surveys, survey = [], study.survey_corridor
    monkeypatch.setattr(study, "survey_corridor", lambda *given: surveys.append(1) or survey(*given))
    table = solargis.corridor_study(ridged, three, variants=variants, **options).variants.set_index("variant")
    assert len(surveys) == 2
    assert table["changes"].tolist() == ["", "load 1", "kits kits.csv", "height 450"]
    for name, changes in {"as given": {}, **variants}.items():
        alone = solargis.corridor_study(ridged, three, **options | changes).devices
        assert table.loc[name, "total_panel_wp"] == alone["fit_panel_wp"].sum()
        assert table.loc[name, "total_battery_wh"] == alone["fit_battery_wh"].sum()
    assert table["total_price"].dropna().to_dict() == {"listed": 1300}


@pytest.mark.slow
def test_a_study_file_s_variants_are_saved_and_can_be_run_alone(ridged, three, tmp_path):
    weather().to_csv(tmp_path / "weather.csv")
    (tmp_path / "kits.csv").write_text(KITS)
    (tmp_path / "line.toml").write_text(
        f"version = 1\ncommand = 'corridor'\ndem = '{ridged}'\nroute = 'three.csv'\nweather = 'weather.csv'\n"
        "output = 'out'\nload = 2\nheight = 5\nreach = 2\nbuffer = 0\n"
        "[[variants]]\nname = '<b>listed</b>'\nkits = 'kits.csv'\n"
    )
    assert run("run", tmp_path / "line.toml").exit_code == 0
    price = pd.read_csv(tmp_path / "out/variants.csv")["total_price"].iloc[-1]
    assert "&lt;b&gt;listed" in (tmp_path / "out/report.html").read_text("utf-8")
    done = run("run", tmp_path / "out/study.toml", "--variant", "<b>listed</b>", "-o", tmp_path / "one")
    assert done.exit_code == 0, done.output
    assert pd.read_csv(tmp_path / "one/order.csv")["total_price"].sum() == price


@pytest.mark.parametrize(
    ("variants", "cause"),
    [
        ({"a": {"lod": 1}}, "Did you mean 'load'"),
        ({"a": {"output": "elsewhere"}}, "cannot change 'output'"),
        ({"a": {"load": -1}}, "In the variant 'a'"),
        ({"a": {}}, "changes nothing"),
        ({"a": 1}, "each name its changes"),
    ],
)
def test_a_faulty_variant_is_refused_by_name(ridged, three, options, variants, cause):
    with pytest.raises(InputError, match=cause):
        solargis.corridor_study(ridged, three, variants=variants, **options)
