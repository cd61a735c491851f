"""Outputs as a real QGIS opens them, and as a COG validator judges them."""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from itertools import combinations
from xml.etree.ElementTree import parse

import matplotlib
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from pyproj import CRS, Transformer
from qgis_support import SAMPLE, WEATHER, in_qgis, need_qgis, solargis
from rio_cogeo import cog_validate

from solargis._core.columns import Column
from solargis.engine.dem_pyramid import DemPyramid
from solargis.inputs.dem.mosaic import Mosaic
from solargis.outputs.qgis import hillshade
from solargis.outputs.qgis.layer_styles import graduated
from solargis.outputs.qgis.raster_styles import VIRIDIS, colour_ramp

# Each raster's matplotlib colour map and the unit in its legend.
RASTERS = {
    "months.tif": ("inferno", " kWh/m²"),
    "large.tif": ("inferno", " h"),
    "loss.tif": ("inferno_r", " %"),
    "terrain/slope.tif": ("viridis_r", "°"),
    "terrain/aspect.tif": ("twilight_shifted_r", "°"),
    "terrain/horizon.tif": ("viridis_r", "°"),
    "terrain/sky_view.tif": ("viridis", ""),
    "kit/annual.tif": ("inferno", " kWh/m²"),
    "kit/monthly.tif": ("inferno", " kWh/m²/day"),
    "sun/annual.tif": ("inferno", " kWh/m²"),
}
STUDIES = ("kit", "sun", "advice")
CUSTOM_CRS = "+proj=laea +lat_0=36.6 +lon_0=-84.2 +ellps=GRS80 +units=us-ft"


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """Results of every command, in a folder that was moved after they were written."""
    first = tmp_path_factory.mktemp("outputs") / "first"
    dem, line = SAMPLE / "dem", SAMPLE / "line.geojson"
    tile = dem / "jacksboro_nw.tif"
    solargis("map", tile, "--by", "month", "-o", first / "months.tif")
    solargis("map", tile, "--quantity", "shading-loss", "--period", "2025-12", "-o", first / "loss.tif")
    large = ["--crs", "EPSG:32616", "--resolution", 28, "--reach", 1, "--azimuths", 16]
    solargis("map", tile, *large, "--quantity", "sunshine", "-o", first / "large.tif")
    solargis("terrain", tile, "--azimuths", 4, "-o", first / "terrain")
    kit = ["--weather", WEATHER, "--load", 2, "--panel", 30, "--battery", 480]
    solargis("corridor", dem, "--route", line, "--height", 12, *kit, "-o", first / "kit")
    # No verdicts, a CRS without a code, and towers off the DEM.
    solargis("corridor", tile, "--route", line, "--crs", CUSTOM_CRS, "-o", first / "sun")
    (kits := first / "kits.csv").write_text(
        "name,panel_wp,battery_wh\n<b>[% 6 * 7 %] & l'été,300,3000\n", "utf-8"
    )
    advice = ["--weather", WEATHER, "--load", 2, "--kits", kits, "--every", 3, "--reach", 1, "--buffer", 50]
    solargis("corridor", dem, "--route", line, "--height", 12, *advice, "-o", first / "advice")
    return shutil.move(first, first.with_name("déplacé & <moved>"))


def probe(path):
    """Return the place and the first band's value of a cell that has one."""
    with rasterio.open(path) as raster:
        values = raster.read(1)
        known = np.argwhere(np.isfinite(values))
        row, col = known[len(known) * 3 // 7]
        return [float(value) for value in raster.xy(row, col)], values[row, col]


@pytest.fixture(scope="module")
def seen(request, tmp_path_factory):
    need_qgis()
    outputs = request.getfixturevalue("outputs")
    return in_qgis(
        "open_outputs.py",
        tmp_path_factory.mktemp("qgis"),
        rasters={str(outputs / name): probe(outputs / name)[0] for name in RASTERS},
        months=outputs / "months.tif",
        towers=[outputs / study / "towers.gpkg" for study in ("kit", "sun")],
        projects=[outputs / study / "study.qgz" for study in STUDIES],
    )


def test_every_geotiff_is_a_valid_cog(outputs):
    files = list(outputs.rglob("*.tif"))
    assert len(files) >= 16
    for path in files:
        assert cog_validate(path, strict=True, quiet=True) == (True, [], []), path
    with rasterio.open(outputs / "large.tif") as raster:
        assert min(raster.shape) > 512 and raster.overviews(1)


@pytest.mark.parametrize("name", RASTERS)
def test_raster_opens_as_one_styled_band_in_its_place(seen, outputs, name):
    layer, (ramp, unit) = seen["rasters"][str(outputs / name)], RASTERS[name]
    assert (layer["renderer"], layer["bands"], layer["unit"]) == ("singlebandpseudocolor", [1], unit)
    low, high = layer["range"]
    with rasterio.open(outputs / name) as raster:
        assert layer["bounds"] == pytest.approx(raster.bounds)
        assert layer["crs"] == (raster.crs.to_string() if raster.crs.to_epsg() else "")
        values = raster.read(
            [i for i in raster.indexes if raster.descriptions[i - 1] not in ("tilt", "azimuth")]
        )
    slack = (high - low) * 1e-4
    assert low - slack <= np.nanmin(values) and np.nanmax(values) <= high + slack  # one range for all bands
    assert np.nanmax(values) - np.nanmin(values) > 0.8 * (high - low)
    expected = matplotlib.colormaps[ramp](float(probe(outputs / name)[1] - low) / (high - low))[:3]
    assert to_rgb(layer["colour"]) == pytest.approx(expected, abs=0.05)


def test_picking_another_month_keeps_the_range_and_the_ramp(seen, outputs):
    january, december = seen["rasters"][str(outputs / "months.tif")], seen["december"]
    assert december["bands"] == [12]
    assert [december[key] for key in ("range", "unit", "colours")] == [
        january[key] for key in ("range", "unit", "colours")
    ]


def test_aspect_has_one_colour_at_0_and_360(seen, outputs):
    layer = seen["rasters"][str(outputs / "terrain/aspect.tif")]
    assert layer["range"] == [0, 360] and layer["colours"][0] == layer["colours"][-1]


def test_towers_are_coloured_by_verdict_and_labelled(seen, outputs):
    layer = seen["towers"][str(outputs / "kit/towers.gpkg")]
    towers = pyogrio.read_dataframe(outputs / "kit/towers.gpkg", layer="towers")
    terms = "30 Wp and 480 Wh,\nnew battery, weather as given"
    assert layer["legend"] == [f"passes with {terms}", f"fails with {terms}", "no verdict"]
    assert layer["crs"] == "EPSG:4326" and layer["bounds"] == pytest.approx(towers.total_bounds, abs=1e-4)
    colours = [layer["colours"][str(name)] for name in towers["tower"]]
    assert set(zip(towers["verdict"], colours, strict=True)) == {("pass", "#0072b2"), ("fail", "#ff3b1f")}
    assert layer["texts"] and set(layer["texts"]) <= set(towers["tower"].astype(str))
    assert layer["spans"]["valid"]


def test_without_verdicts_darker_towers_get_less_sun_and_none_vanishes(seen, outputs):
    layer = seen["towers"][str(outputs / "sun/towers.gpkg")]
    towers = pyogrio.read_dataframe(outputs / "sun/towers.gpkg", layer="towers")
    towers["colour"] = [layer["colours"][str(name)] for name in towers["tower"]]
    assert all("kWh/m² a day" in label for label in layer["legend"][:-1])
    assert set(towers[towers["worst_kwh_m2_day"].isna()]["colour"]) == {"#808080"}
    green = [
        to_rgb(colour)[1]
        for colour in towers.dropna(subset="worst_kwh_m2_day").sort_values("worst_kwh_m2_day")["colour"]
    ]
    assert green == sorted(green) and len(set(green)) >= 3 and green[-1] < 1


@pytest.mark.parametrize("study", ["kit", "sun"])
def test_moved_project_opens_ordered_styled_and_zoomed(seen, outputs, study):
    project = seen["projects"][str(outputs / study / "study.qgz")]
    assert all(layer["source"].startswith(str(outputs / study)) for layer in project["layers"])
    shown = [
        layer["source"].rpartition("/")[2].rpartition("=")[2] for layer in project["layers"] if layer["shown"]
    ]
    first = ["devices", "towers"] if study == "kit" else ["towers", "stretches"]
    assert shown == [*first, "spans", "annual.tif", "hillshade.tif"]
    assert project["groups"] == ["Route", "Sun along the corridor"]
    metres = CRS(project["crs"]).axis_info[0].unit_conversion_factor
    with rasterio.open(outputs / study / "annual.tif") as raster:
        box = Transformer.from_crs(raster.crs, project["crs"], always_xy=True).transform_bounds(
            *raster.bounds
        )
    assert ((np.array(project["view"]) - box) * [-1, -1, 1, 1] > 0).all()
    assert 19_000 < np.hypot(*np.subtract(project["view"][2:], project["view"][:2])) * metres < 35_000
    assert project["colours"] > 100


def opened(seen, outputs, study):
    return seen["projects"][str(outputs / study / "study.qgz")]


def test_legends_name_the_kit_and_the_month(seen, outputs):
    project, order = opened(seen, outputs, "kit"), pd.read_csv(outputs / "kit/order.csv")
    layers = {layer["name"]: layer for layer in project["layers"]}
    for kit, label in zip(order.itertuples(), project["layers"][0]["legend"], strict=True):
        assert label.startswith(f"{kit.fit_letter}: ")
        assert f"{kit.fit_panel_wp:,g} Wp, {kit.fit_battery_wh:,g} Wh" in label
    assert layers["Irradiation in March"]["bands"] == [3]
    assert layers["Irradiation in March"]["range"] == layers["Irradiation in December"]["range"]
    assert not [text for text in project["legend"] if "Band" in str(text)]


def test_the_project_steps_through_twelve_months(seen, outputs):
    assert opened(seen, outputs, "kit")["steps"] == ["2025-01-01 00:00", "2025-12-27 00:00", "1 mon"]


def test_every_field_has_an_alias_and_a_device_its_map_tip(seen, outputs):
    layers = opened(seen, outputs, "kit")["fields"]
    devices, first = next(iter(layers.values())), pd.read_csv(outputs / "kit/devices.csv").iloc[0]
    assert devices["aliases"]["fit_panel_wp"].endswith(" (Wp)")
    assert all(alias for name, alias in devices["aliases"].items() if name != "fid")
    assert f"<b>{first['fit_battery_wh']:g}</b> Wh" in devices["tip"]
    assert not [name for name, layer in layers.items() if "[%" in layer["tip"]]  # as a faulty one would stay


def test_without_a_kit_of_the_users_nothing_drawn_passes_or_fails(seen, outputs):
    project = opened(seen, outputs, "advice")
    tips = [layer["tip"] for layer in project["fields"].values()]
    drawn = [project["legend"], [*project["fields"]], tips, project["layout"]["texts"]]
    assert not re.search(r"(?i)\bpass|\bfail|verdict", json.dumps(drawn))


def test_users_text_stays_text(seen, outputs):
    project = opened(seen, outputs, "advice")
    assert "&lt;b>[% 6 * 7 %] &amp; l'été" in next(iter(project["fields"].values()))["tip"]
    assert "% 6 * 7 %]" in project["layout"]["texts"]["order"]
    assert "% 6 * 7 %]" in project["layers"][0]["legend"][0]


@pytest.mark.parametrize("study", STUDIES)
def test_layout_prints_one_page_on_which_nothing_overlaps(seen, outputs, study):
    layout = opened(seen, outputs, study)["layout"]
    boxes = {name: shapely.box(*corners) for name, corners in layout["boxes"].items()}
    page, scale = boxes.pop("page"), boxes.pop("scale")
    assert {"title", "answer", "map", "legend", "credits"} <= set(boxes)
    assert boxes["legend"].area > 1000
    assert boxes["map"].contains(scale)
    assert layout["scale"][0] and 1000 <= layout["scale"][1] <= 5000
    assert all(page.buffer(-5).contains(box) for box in boxes.values())
    assert all(one.intersection(other).area < 30 for one, other in combinations(boxes.values(), 2))
    assert re.findall(rb"/Count (\d+)", (outputs / study / "study.qgz.pdf").read_bytes()) == [b"1"]
    assert "Hillshade" in layout["drawn"]


def test_layout_holds_the_order_and_the_credits(seen, outputs):
    texts, order = opened(seen, outputs, "kit")["layout"]["texts"], pd.read_csv(outputs / "kit/order.csv")
    assert [int(count) for count in re.findall(r"(?m)^(\d+) × ", texts["order"])] == list(order["towers"])
    assert "jacksboro_nw.tif" in texts["credits"]
    assert "order" not in opened(seen, outputs, "sun")["layout"]["texts"]
    assert "Not studied" in opened(seen, outputs, "sun")["layout"]["texts"]["answer"]


@pytest.mark.parametrize("transmission", [0, 0.15])
def test_cells_beneath_trees_do_not_flatten_the_ramp(tmp_path, transmission):
    common = [SAMPLE / "dem", "--route", SAMPLE / "line.geojson", "--height", 5, "--reach", 1]
    trees = ["--canopy", SAMPLE / "invented_trees.tif", "--canopy-transmission", transmission]
    solargis("map", *common, *trees, "-o", tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as raster:
        values = raster.read(1, masked=True).compressed()
    shader = parse(tmp_path / "a.qml").find(".//colorrampshader")
    low, high = float(shader.get("minimumValue")), float(shader.get("maximumValue"))
    in_the_open = values[values > values.max() / 2]
    assert values.min() < high / 5
    assert np.ptp(np.percentile(in_the_open, [10, 90])) > 0.4 * (high - low)
    assert np.mean(in_the_open >= low) > 0.9
    assert shader.find("rampLegendSettings").get("minimumLabel").startswith("≤")


@pytest.mark.parametrize(
    ("options", "steps", "band"),
    [
        ("2025-03-20 --by hour --timezone +01:00", "2025-03-19T23 2025-03-20T23 1 h", 19),
        ("2025-03-20/2025-03-21 --by hour --hours 09:30-12:00", "2025-03-20T09 2025-03-21T12 1 h", 6),
        ("2025-01 --by week", "2024-12-30T00 2025-02-01T00 7 d", 1),
        ("2025-01-20/2025-04-03 --by month", "2025-01-01T00 2025-04-04T00 1 mon", 1),
        ("2025-01-01/2025-11-30 --by season", "2024-12-01T00 2025-11-26T00 3 mon", 1),
        ("2024/2025 --by year", "2024-01-01T00 2025-12-31T12 1 y", 1),
    ],
)
def test_each_step_in_time_falls_on_one_band_and_an_hourly_map_opens_at_noon(tmp_path, options, steps, band):
    box = ["--bounds=-84.35,36.62,-84.345,36.625", "--reach=0", "--surface=horizontal"]
    solargis("map", SAMPLE / "dem", *box, "--period", *options.split(), "-o", tmp_path / "a.tif")
    style = parse(tmp_path / "a.qml")
    assert style.find("customproperties//Option[@value]").get("value").replace(":00:00Z", "") == steps
    assert style.find("pipe/rasterrenderer").get("band") == str(band)


def test_hillshade_is_refused_as_a_dem(outputs, tmp_path):
    message = solargis("map", outputs / "kit/hillshade.tif", "--z-unit=m", "-o", tmp_path / "a.tif", status=2)
    assert "is an output of solargis" in message


def write_dem(path, heights, transform, crs):
    shape = dict(zip(("height", "width"), heights.shape, strict=True))
    with rasterio.open(
        path, "w", "GTiff", count=1, dtype="float32", crs=crs, transform=transform, **shape
    ) as out:
        out.write(heights, 1)
    mosaic = Mosaic(path, None, "m")
    return DemPyramid(mosaic, mosaic.grid())


@pytest.mark.parametrize("cells", [10**6, 10**4, 30], ids=["fine", "pyramid", "averaged"])
def test_hillshade_of_a_plane_is_in_true_metres_and_north(tmp_path, monkeypatch, cells):
    """At 90° E a polar grid has east at its top, so a slope that rises down the rows faces east."""
    monkeypatch.setattr(hillshade, "MAX_CELLS", cells)
    x, y = Transformer.from_crs(4326, 3995, always_xy=True).transform(90, 71)  # where the scale is true
    heights = np.tile(np.arange(256.0)[:, None] * 5 * np.tan(np.radians(30)), 256)
    pyramid = write_dem(tmp_path / "plane.tif", heights, Affine(5, 0, x - 640, 0, -5, y + 640), "EPSG:3995")
    hillshade.write_hillshade(tmp_path / "shade.tif", pyramid, pyramid.grid.window, np.empty((0, 2)))
    tilt, elevation = np.radians([30, 45])
    cosine = np.cos(tilt) * np.sin(elevation) + np.sin(tilt) * np.cos(elevation) * np.cos(
        np.radians(315 - 90)
    )
    with rasterio.open(tmp_path / "shade.tif") as raster:
        assert raster.bounds == pytest.approx(pyramid.grid.bounds) and raster.width**2 <= cells
        assert raster.read(1) == pytest.approx(1 + 254 * cosine, abs=1)


def test_hillshade_of_a_long_route_reads_only_terrain_near_it(tmp_path, monkeypatch):
    monkeypatch.setattr(hillshade, "MAX_TILES", 10)
    flat = np.full((3072, 3072), 100, np.float32)
    pyramid = write_dem(tmp_path / "flat.tif", flat, Affine(1, 0, 5e5, 0, -1, 5e6), "EPSG:32632")
    diagonal = np.repeat(np.arange(0.0, 3072, 200)[:, None], 2, axis=1)
    hillshade.write_hillshade(tmp_path / "shade.tif", pyramid, pyramid.grid.window, diagonal)
    with rasterio.open(tmp_path / "shade.tif") as raster:
        shade = raster.read(1)
    assert shade.shape == (1536, 1536) and shade.diagonal().all() and shade.diagonal(100).all()
    assert not shade[:500, -500:].any() and not shade[-500:, :500].any()
    assert cog_validate(tmp_path / "shade.tif", strict=True, quiet=True)[0]


@pytest.mark.parametrize(
    "ends", [(0, 0), (5.5, 5.5), (-3, -3), (np.nan, np.nan), (0, 1e-12), (0.99999994, 1)]
)
def test_ramp_has_a_range_even_where_the_values_have_none(ends):
    style = colour_ramp("global", '<"&>', *ends)
    values = [float(item.get("value")) for item in style.iter("item")]
    assert (np.diff(values) > 0).all() and not (ends[0] < values[0] or ends[1] > values[-1])


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.floats(-1e7, 1e7, width=32).map(lambda value: round(value, 4)) | st.just(np.nan), max_size=20)
)
def test_every_value_falls_in_exactly_one_class(values):
    classes = graduated(Column("x", 2, "m", "X", ""), values, VIRIDIS.split())
    with closing(sqlite3.connect(":memory:")) as database:  # the conditions are plain SQL
        matches = " + ".join(f"({condition})" for _, condition, _ in classes)
        for value in filter(np.isfinite, values):
            assert database.execute(f"SELECT {matches} FROM (SELECT ? AS x)", [value]).fetchone() == (1,)
    assert 2 <= len(classes) <= 7


def test_styles_need_no_plotting_library():
    script = "import json, sys, solargis.outputs.qgis.layer_styles; print(json.dumps(list(sys.modules)))"
    assert "matplotlib" not in json.loads(subprocess.check_output([sys.executable, "-c", script]))
