"""The plugin's fields, as a real QGIS holds them, against the declarations of the options."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from qgis_support import SAMPLE, WEATHER, in_qgis, need_qgis

import solargis
from solargis._core.declare import as_text
from solargis._core.units import QUANTITIES
from solargis.cli.main import cli
from solargis.options.commands import CorridorRun, MapRun, TerrainRun
from solargis.options.zones import ZoneRun

KINDS = {"map": MapRun, "zones": ZoneRun, "terrain": TerrainRun, "corridor": CorridorRun}
TILES = [str(path) for path in sorted((SAMPLE / "dem").glob("*.tif"))]
ROUTE = str(SAMPLE / "line.geojson")
FULL = {
    "DEM": TILES[:1], "ROUTE": ROUTE, "WEATHER": str(WEATHER), "MORE_WEATHER": ["/w/2001.csv", "/w/era5"],
    "WEATHER_SHADE": 2, "LOAD": "2", "RELIABILITY": 0.9, "MIN_TILT": 0, "FACES": True, "EVERY": 2.5,
    "SIZES": 3, "DEVICE_COST": 100, "CANOPY": TILES[1:3], "CLEARING": 30, "CANOPY_TRANSMISSION": "0.2",
    "REFLECTION": 2, "ALBEDO_LAYER": TILES[3], "SNOW_LINE": "1500", "SNOW_ALBEDO": 0.6,
}  # fmt: skip
PROXY = {"enabled": True, "type": "HttpProxy", "host": "127.0.0.1", "port": 1, "user": "a", "password": "@"}
MESSAGES = {
    "It exists. Add --overwrite.": "It exists. Tick 'Replace outputs that exist'.",
    "add --far-dem, or lower --reach.": "add 'Far DEM layers', or lower 'Skyline searched to, km'.",
    "Give -o another name (--workers 2).": "Give 'Insolation' another name ('Further options': --workers 2).",
    "dem--reach.tif, /a/--reach and --reach.tif stay": "dem--reach.tif, /a/--reach and --reach.tif stay",
}


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    need_qgis()
    folder = tmp_path_factory.mktemp("fields")
    grid = (("lat", "lon"), np.ones((3, 3)))
    axes = {
        "lat": ("lat", [1.0, 2, 3], {"units": "degrees_north"}),
        "lon": ("lon", [1.0, 2, 3], {"units": "degrees_east"}),
    }
    xr.Dataset({"z": grid, "error": grid}, axes).to_netcdf(folder / "two.nc", engine="scipy")
    calls = {
        "full": ("corridor", FULL),
        "fetch": (
            "corridor",
            {"ROUTE": ROUTE, "FETCH": True, "WEATHER_SPACING": 20, "FETCH_DIR": "/downloads"},
        ),
        "box": ("map", {"FETCH": True, "BOUNDS": "0,111319.49079,0,1 [EPSG:3857]", "CANOPY_HEIGHT": 25}),
        "netcdf": ("map", {"DEM": [f'NETCDF:"{folder}/two.nc":z']}),
        "temporary": ("corridor", {"ROUTE": ROUTE, "FETCH": True, "OUTPUT": "TEMPORARY_OUTPUT"}),
        "no dem": ("map", {}),
        "two albedos": ("corridor", FULL | {"ALBEDO": "0.3"}),
    }
    calls = {case: (key, {"OUTPUT": "/out.tif"} | values) for case, (key, values) in calls.items()}
    in_3 = {f"proxy{key.title()}": value for key, value in PROXY.items()}
    in_4 = {f"proxy-{key}": value for key, value in PROXY.items()}
    proxies = [{}, in_3, in_4, in_3 | {"proxy-enabled": False}]
    package = Path(solargis.__file__).parent
    return in_qgis(
        "list_fields.py", folder, package=package, calls=calls, proxies=proxies, messages=[*MESSAGES]
    )


@pytest.fixture(params=KINDS)
def pairs(request, seen):
    """Each field of a dialog that stands for an option, with the declaration of that."""
    fields = [field for field in seen["fields"][request.param] if field["name"] not in ("TOWERS", "EXTRA")]
    return [(field, KINDS[request.param].declared[field["flag"][2:].replace("-", "_")]) for field in fields]


def test_each_field_is_an_option_of_its_kind(pairs):
    for field, option in pairs:
        kind = field["parameter_type"]
        assert not option.renamed
        assert (kind == "boolean") == (option.default is False), option.name
        assert kind != "multilayer" or option.many, option.name
        assert kind not in ("file", "multilayer", "raster", "source") or option.file, option.name


def test_numbers_have_the_declared_range_and_unit(pairs):
    for field, option in pairs:
        if field["parameter_type"] == "number":
            assert (field["min"], field["max"]) == option.limits, option.name
            assert (field["data_type"] == 0) == (option.metavar == "N"), option.name  # 0 is Integer
        if option.unit not in ("", "share"):
            assert re.search(rf"\b{option.unit}\b", field["description"]), option.name


def test_labels_give_the_declared_default(pairs):
    for field, option in pairs:
        if field["parameter_type"] in ("number", "string") and not field["second"]:
            assert field["default"] is None, option.name  # so that the engine's holds
            shown = re.search(r"\((?:the )?(\S+) if (?:not set|empty)\)", field["description"])
            if option.default is None:
                assert not shown or option.shown, option.name
            else:
                assert shown and shown[1] == as_text(option.default), option.name


def test_choices_are_the_declared_ones_with_the_default_first(pairs):
    for field, option in pairs:
        if field["parameter_type"] == "enum":
            first, *others = field["options"]
            offered = others if option.default is None else [first, *others]
            assert option.default is None or first == as_text(option.default), option.name
            assert [as_text(option.tidy("", word)) for word in offered] == offered
            assert offered == list(option.choices or (QUANTITIES if option.name == "quantity" else offered))


def parsed(seen, case):
    """Return the options that the engine makes of a dialog's arguments."""
    name, *words = seen["arguments"][case]
    kind, values = KINDS[name], cli.get_command(None, name).make_context(name, words).params
    given = {key: value for key, value in values.items() if value not in (None, ()) and value is not False}
    return kind.of({key: value for key, value in given.items() if key in kind.declared}).stated


def test_the_engine_takes_a_full_dialog_as_it_was_filled_in(seen):
    assert parsed(seen, "full") == {
        "dem": (TILES[0],), "route": ROUTE, "weather": (str(WEATHER), "/w/2001.csv", "/w/era5"),
        "weather_shade": "keep", "load": 2, "reliability": 0.9, "min_tilt": 0, "faces": True, "every": 2.5,
        "sizes": 3, "device_cost": 100, "canopy": tuple(TILES[1:3]), "clearing": 30,
        "canopy_transmission": 0.2, "reflection": "open", "albedo": TILES[3], "snow_line": 1500,
        "snow_albedo": 0.6, "output": "/out.tif",
    }  # fmt: skip


def test_a_download_needs_no_dem(seen):
    assert parsed(seen, "fetch") == {
        "route": ROUTE, "fetch": True, "weather_spacing": 20, "fetch_dir": "/downloads", "output": "/out.tif",
    }  # fmt: skip
    box = parsed(seen, "box")
    assert box["bounds"] == pytest.approx((0, 0, 1, 0), abs=1e-5) and box["canopy"] == 25
    assert "have the terrain downloaded" in seen["arguments"]["no dem"][0]


def test_downloads_outlast_a_temporary_output(seen):
    assert "fetch_dir" not in parsed(seen, "box")
    assert Path(parsed(seen, "temporary")["fetch_dir"]).parts[-2:] == ("solargis", "fetched-in-qgis")


def test_downloads_use_the_proxy_as_qgis_3_or_4_stores_it(seen):
    proxy = dict.fromkeys(("http_proxy", "https_proxy"), "http://a:%40@127.0.0.1:1")
    assert seen["proxies"] == [{}, proxy, proxy, {}]


def test_messages_name_fields_and_leave_names_of_files_alone(seen):
    assert seen["messages"] == list(MESSAGES.values())


def test_the_corridors_dialog_begins_with_what_a_study_needs(seen):
    plain = [field["name"] for field in seen["fields"]["corridor"] if not field["advanced"]]
    assert plain == ["ROUTE", "LOAD", "HEIGHT", "DEM", "WEATHER", "FETCH", "EVERY", "OVERWRITE"]


def test_a_netcdf_layer_names_its_variable(seen):
    options = parsed(seen, "netcdf")
    assert Path(options["dem"][0]).name == "two.nc" and options["dem_variable"] == "z"


def test_two_fields_for_one_value_are_refused(seen):
    assert "Leave one empty" in seen["arguments"]["two albedos"][0]


def test_qgis_4_is_told_the_formats(seen):
    assert seen["formats"][0] == ["GTiff", "tif"]
