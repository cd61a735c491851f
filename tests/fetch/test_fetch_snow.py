"""Precipitation from NASA POWER beside PVGIS's weather, and the self-test of all the services."""

import json
from dataclasses import replace

import numpy as np
import pytest
from fetch_samples import fetch, hurried, line, services, sound_files, write_line  # noqa: F401
from loopback import NAMES, Reply, Services, gedtm, hills
from terrains import run

import solargis
from solargis.fetch.precipitation import annual_sum
from solargis.fetch.weather import Place

# ruff: noqa: F811
YEAR_MM = 91 * 9.6  # the stand-in's rain


def rain(change=lambda value: value, unit="mm/hour"):
    """Return a `meddle` that changes the values and the unit of POWER's precipitation."""

    def meddle(request, right):
        if request.query.get("parameters") != "PRECTOTCORR":
            return None
        document = json.loads(right.body)
        values = document["properties"]["parameter"]["PRECTOTCORR"]
        values.update({stamp: change(value) for stamp, value in values.items()})
        document["parameters"]["PRECTOTCORR"] = {"units": unit} if unit else {}
        return replace(right, body=json.dumps(document).encode())

    return meddle


def snow_for(services, route, folder):
    return fetch(services, folder, route=route, only="weather", fetch_snow=True)


@pytest.mark.parametrize(
    ("unit", "factor"), [("mm/hour", 1), ("mm/day", 24), ("mm day-1", 24), ("kg m-2 s-1", 1 / 3600)]
)
def test_the_unit_is_read_from_the_answer(unit, factor, services, line, tmp_path):
    services.meddle = rain(lambda mm: factor * mm, unit)
    fetched, warnings = snow_for(services, line, tmp_path / "out")
    (path,) = tmp_path.glob("out/weather/precipitation_*")
    assert str(path) in fetched.weather
    assert annual_sum(path, Place(45.5, 8.75))[0] == pytest.approx(YEAR_MM, rel=1e-4)
    assert warnings == []


@pytest.mark.parametrize(
    "meddle",
    [
        rain(lambda mm: 24 * mm),
        rain(lambda mm: 10 * mm),
        rain(unit="mm/day"),
        rain(lambda mm: 0),
        rain(lambda mm: mm or -999),
        rain(unit=""),
        rain(unit="furlongs"),
        lambda request, right: request.service == "power" and Reply(422, b'{"messages":["no such place"]}'),
        lambda request, right: request.service == "power" and Reply(503),
    ],
    ids=["days as hours", "tenfold", "hours as days", "zeros", "fill", "no unit", "odd unit", "422", "503"],
)
def test_senseless_or_absent_precipitation_stops_the_run(meddle, services, line, tmp_path):
    services.meddle = meddle
    with pytest.raises(solargis.SolargisError, match="POWER precipitation.*leave out `fetch_snow`"):
        snow_for(services, line, tmp_path / "out")
    assert not list(tmp_path.glob("out/weather/precipitation_*"))


def test_a_sunny_place_may_be_a_desert(services, tmp_path):
    services.meddle = rain(lambda mm: mm / 30)
    route = write_line(tmp_path / "line.geojson", (8.5, 25.5), (8.51, 25.5))
    (warning,) = snow_for(services, route, tmp_path / "out")[1]
    assert "only 29 mm" in warning


def test_power_is_asked_once_for_each_cell_and_year_of_pvgis_and_learns_only_the_cell(tmp_path):
    route = write_line(tmp_path / "line.geojson", (8.5, 45.6), (8.5, 45.8))
    with Services(years=(2019, 2020)) as services:
        fetch(services, tmp_path / "out", route=route, only="weather")
        assert not services.asked("power")
        places = len(services.asked("pvgis"))
        for _ in range(2):
            snow_for(services, route, tmp_path / "out")
    asked = [
        (each.query["latitude"], each.query["longitude"], each.query["start"])
        for each in services.asked("power")
    ]
    assert sorted(asked) == [
        (lat, "8.75", start) for lat in ("45.5", "46.0") for start in ("20190101", "20200101")
    ]
    assert len(services.asked("pvgis")) == places == 3


@pytest.mark.slow
def test_precipitation_is_snow_at_a_high_tower_and_rain_at_a_low_one(tmp_path):
    def mountain(lon, lat):
        return 200 + 2800 * np.clip((lat - 45.51) / 0.03, 0, 1) + 0 * lon

    def mild(request, right):
        if request.service != "pvgis":
            return None
        document = json.loads(right.body)
        document["inputs"]["location"]["elevation"] = 200
        for row in document["outputs"]["hourly"]:
            row["T2m"] = max(row["T2m"], 8)
        return replace(right, body=json.dumps(document).encode())

    route = write_line(tmp_path / "line.geojson", (8.5, 45.5), (8.5, 45.55))
    common = {"fetch": True, "height": 12, "load": 2, "reach": 0.2, "tilt": 20, "azimuth": 180, "workers": 1}
    with Services(mountain, years=(2021, 2021)) as services:
        services.meddle = mild
        study = solargis.corridor_study(None, route, fetch_snow=True, **common)
    low, high = study.towers["fit_note"].fillna("")
    assert "snow" not in low
    assert "snow stops the panel" in high
    assert "from the weather's precipitation" in study.summary


def states(done):
    return [line.split()[0] for line in done.stdout.splitlines()[1:]]


def test_the_self_test_passes_services_in_the_published_layouts(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    with Services(rows=3600) as services:
        done = run("fetch", "--self-test")
    assert done.exit_code == 0
    assert states(done) == ["ok"] * 7
    assert f"{91 * 9.6:.0f} mm in 2020" in done.stdout
    assert sum(request.sent for request in services.requests) < 40e6
    assert not list(tmp_path.iterdir())


def test_the_self_test_tells_each_fault_and_goes_on(services):
    services.ground_file = gedtm(lambda lon, lat: hills(lon, lat) + 500)
    services.trees = lambda lon, lat: np.zeros(1)
    wet = rain(lambda mm: 24 * mm)
    services.meddle = lambda request, right: Reply(400) if request.service == "pvgis" else wet(request, right)
    done = run("fetch", "--self-test")
    assert done.exit_code == 1
    assert states(done) == ["differs", "differs", "FAILED", "differs", "FAILED", "ok", "FAILED"]
    assert {request.service for request in services.requests} == set(NAMES)


def test_a_dry_self_test_asks_nothing(services):
    assert services.url[7:] in run("fetch", "--self-test", "--dry-run").stdout
    assert not services.requests
