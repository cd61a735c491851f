"""What a corridor study writes, and what it refuses."""

import csv
import sqlite3
import time
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from click.testing import CliRunner
from corridor_samples import MIDDLE, study, weather, write_dem, write_towers

from solargis import InputError
from solargis.cli.main import cli

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")


def test_the_command_writes_a_whole_study_and_keeps_names_as_text(ridged, tmp_path):
    names = ["=1+1", "<script>alert(1)</script>", "007", "007"]
    route = write_towers(
        tmp_path / "list.csv",
        tower=names,
        line=["shady"] * 2 + ["sunny"] * 2,
        lon=[8, 8.001] * 2,
        lat=[45, 45, 44.99, 44.99],
        FID=7,
        geom="x",
        Tilt=5,
        verdict="mine",
        **{"@owner": "Ångström"},
    )
    out = tmp_path / "out"
    command = ["corridor", str(ridged), "--route", str(route), "--reach", "2", "-o", str(out)]
    result = CliRunner().invoke(cli, command)
    assert result.exit_code == 0, result.output
    assert {"annual.tif", "monthly.tif", "report.html", "study.qgz", "study.toml"} < {
        p.name for p in out.iterdir()
    }
    towers = gpd.read_file(out / "towers.gpkg", layer="towers")
    assert towers["tower"].tolist() == names and towers.crs == "EPSG:4326" and "verdict" not in towers
    assert towers.loc[0, ["user_FID", "user_geom", "user_Tilt", "user_verdict"]].tolist() == [
        7,
        "x",
        5,
        "mine",
    ]
    assert gpd.read_file(out / "towers.gpkg", layer="spans")["length_m"].tolist() == pytest.approx(
        [78.8] * 2, abs=0.11
    )
    assert set(gpd.read_file(out / "towers.gpkg", layer="skylines")["number"]) == {1, 2, 3, 4}
    database = sqlite3.connect(out / "towers.gpkg")
    assert database.execute("PRAGMA user_version").fetchone() == (10200,)
    database.close()
    rows = list(csv.DictReader((out / "towers.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["tower"] for row in rows] == ["'=1+1", *names[1:]] and rows[0]["'@owner"] == "Ångström"
    assert pd.read_csv(out / "lines.csv")["line"].tolist() == ["sunny", "shady"]

    assert CliRunner().invoke(cli, command).exit_code == 2
    assert CliRunner().invoke(cli, [*command, "--overwrite", "--where", "line = 'sunny'"]).exit_code == 0
    assert pd.read_csv(out / "lines.csv")["line"].tolist() == ["sunny"]


def test_a_broken_run_leaves_nothing_that_looks_finished_and_resumes(ridged, three, tmp_path):
    def stop(share):
        if share > 0.7:
            raise KeyboardInterrupt

    options = {"chunk_size": 16, "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        study(ridged, three, tmp_path / "broken", progress=stop, **options)
    assert not list((tmp_path / "broken").glob("[!.]*"))
    study(ridged, three, tmp_path / "broken", resume=True, **options)
    study(ridged, three, tmp_path / "whole", **options)
    for name in ("towers.csv", "annual.tif", "monthly.tif"):
        assert (tmp_path / "broken" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


def test_towers_in_one_place_and_across_180_degrees_have_sound_spans(tmp_path):
    route = gpd.GeoSeries(shapely.points([(179.99, -17), (179.99, -17), (-179.99, -17)]), crs=4326)
    result = study(write_dem(tmp_path / "fiji.tif", lat=-17, lon=180), route, tmp_path)
    assert shapely.length(result.spans.geometry.array).tolist() == pytest.approx([0.02])
    assert np.ptp(result.towers["annual_kwh_m2"]) < 2


def test_the_report_has_the_warnings_that_the_caller_silenced(plain, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        study(plain, MIDDLE, tmp_path, load=1)
    assert "A modelled sky has no spells" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": "2025-12"}, "not a whole year"),
        ({"weather": weather()[:4000]}, "whole year"),
        ({"height": "mats"}, "neither a number nor a column.*mast"),
        ({"height": "tower"}, "at tower dark.*not a number"),
        ({"panel": "mast", "load": 1}, "at tower dark is 0"),
        ({"load": "nothing.csv"}, "not a number, a file or a column"),
        ({"load": 0}, "nothing to size"),
        ({"battery": 100}, "Add `load`"),
        ({"load": 1, "losses": 15}, "`losses`"),
        ({"surface": "horizontal", "tilt": 30}, "Leave one out"),
        ({"hieght": 3}, "Did you mean 'height'"),
        ({"spacing": 0}, "`spacing`"),
    ],
)
def test_bad_options_are_named(plain, three, options, message):
    with pytest.raises(InputError, match=message):
        study(plain, three, **options)


def test_too_many_towers_are_refused_quickly(plain):
    start = time.process_time()
    with pytest.raises(InputError, match="`spacing=0.1` .* limit is 100,000"):
        study(plain, shapely.LineString([(8, 45), (20, 45)]), spacing=0.1)
    with pytest.raises(InputError, match="100,001 towers"):
        study(plain, shapely.LineString(np.linspace((8, 45), (8.01, 45), 100_001)))
    assert time.process_time() - start < 5


def test_every_raster_keeps_a_crs_that_geotiff_cannot_hold(plain, three, tmp_path):
    crs = "+proj=eqearth +lon_0=8 +ellps=GRS80"
    study(plain, three, tmp_path / "out", crs=crs)
    for name in ("annual.tif", "monthly.tif", "hillshade.tif"):
        with rasterio.open(tmp_path / "out" / name) as raster:
            assert raster.crs == rasterio.CRS.from_string(crs)
