"""Whatever goes wrong, a download ends in the right files or in one message, and keeps no bad file."""

import json
import subprocess
import sys
import time
from dataclasses import replace
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from fetch_samples import fetch, hurried, line, services, sound_files, write_line  # noqa: F401
from loopback import WEB_PAGE, Reply, Services, closed_port, flags_for, hills, pvgis_series, tile
from terrains import run

import solargis
from solargis.fetch import download
from solargis.fetch.services import POWER
from solargis.inputs import http

# ruff: noqa: F811
PAIR = [(8.5, 45.5), (8.5, 45.6)]  # PVGIS has the first end, and only POWER the second
FAULTS = {
    "429": (lambda right: Reply(429, b"Too Many Requests"), "is busy (status 429"),
    "529": (lambda right: Reply(529, b"Site is overloaded"), "is busy (status 529"),
    "500": (lambda right: Reply(500, b'{"message":"Internal Server Error","status":500}'), "has a fault"),
    "connection cut": (lambda right: replace(right, cut=0.5), "cut short"),
    "half an answer": (lambda right: replace(right, body=right.body[: len(right.body) // 2]), "cut short"),
    "web page": (lambda right: Reply(200, WEB_PAGE), "a web page"),
    "empty": (lambda right: Reply(200), "status 200"),
}


def world():
    return Services(years=(2021, 2021), wet=lambda lat, lon: lat > 45.55)


@pytest.fixture
def pair(tmp_path):
    return write_line(tmp_path / "pair.geojson", *PAIR)


@pytest.fixture
def right_files(pair, tmp_path, made={}):  # noqa: B006
    """What a download without faults keeps; it is made once."""
    if not made:
        with world() as services:
            fetch(services, tmp_path / "right", route=pair)
        made |= sound_files(tmp_path / "right")
        assert len(made) == 5
    return made


def command(services, route, folder):
    return "fetch", "--route", route, "--reach", 5, "-o", folder, *services.flags


@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_ends_in_the_right_files(fault, pair, right_files, tmp_path):
    with world() as services:
        turns = {service: count() for service in ("dem", "pvgis", "power")}
        services.meddle = lambda request, right: (
            next(turns[request.service]) % 2 == 0 and right.status < 300 and FAULTS[fault][0](right)
        )
        fetch(services, tmp_path / "out", route=pair)
    assert sound_files(tmp_path / "out") == right_files


@pytest.mark.parametrize("service", ["dem", "pvgis", "power"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_lasting_fault_ends_in_one_message(fault, service, pair, right_files, tmp_path):
    spoil, said = FAULTS[fault]
    with world() as services:
        services.meddle = lambda request, right: (
            request.service == service and right.status < 300 and spoil(right)
        )
        done = run(*command(services, pair, tmp_path / "out"))
    assert done.exit_code == 1 and done.stderr.count("\n") == 1, done.stderr
    assert said in done.stderr and f"--{service}-url" in done.stderr
    kept = sound_files(tmp_path / "out")
    assert kept.items() < right_files.items() and len(kept) == {"dem": 0, "pvgis": 2, "power": 3}[service]
    assert 5 <= len(services.asked(service)) <= 6 and not (tmp_path / "out/study.toml").exists()
    assert service == "power" or not services.asked("power")


@pytest.mark.parametrize("status", [400, 403, 500])
@pytest.mark.parametrize("product", ["COG_10", "COG_30"])
def test_a_failed_request_is_never_sea(status, product, tmp_path):
    with Services(sea=[(42, 7)]) as services:
        services.meddle = lambda request, right: f"{product}_N42" in request.path and Reply(status)
        with pytest.raises(solargis.SolargisError, match=f"status {status}"):
            fetch(services, tmp_path, bounds=(7.4, 42.99, 7.5, 43.01), only="terrain")
    assert not sound_files(tmp_path)


def test_a_wrong_address_is_not_an_ocean(services, line, tmp_path):
    with pytest.raises(solargis.InputError, match="open sea.*`dem_url`"):
        fetch(services, tmp_path / "out", route=line, dem_url=f"{services.url}/dme")
    assert not (tmp_path / "out").exists()
    with pytest.raises(solargis.SolargisError, match="status 404.*`pvgis_url`"):
        fetch(services, tmp_path / "out", route=line, pvgis_url=f"{services.url}/pvgis/v4")
    assert not services.asked("power")


def test_absent_mountains_are_a_warning_from_a_mirror_and_an_error_from_the_bucket(monkeypatch, tmp_path):
    box = {"bounds": (7.99, 46.4, 8.01, 46.5), "only": "terrain"}
    with Services(sea=[(46, 8)]) as services:
        for _ in range(2):
            fetched, warnings = fetch(services, tmp_path / "a", **box)
            assert "N46E008" in warnings[0] and "high ground" in warnings[0] and "is land" in fetched.origin
        monkeypatch.setattr(download, "GLO30", replace(download.GLO30, url=f"{services.url}/dem"))
        with pytest.raises(solargis.SolargisError, match="N46E008, which is land"):
            fetch(services, tmp_path / "b", **box)
        with Services() as complete:
            fetched, warnings = fetch(complete, tmp_path / "a", **box)
    assert all("another address" in warning for warning in warnings)
    assert not any("_sea" in Path(path).name for path in fetched.dem)


def flipped(right):
    body = bytearray(right.body)
    body[-3000:] = bytes(3000)
    return replace(right, body=bytes(body))


@pytest.mark.parametrize(
    ("meddle", "said"),
    [
        (lambda request, right: request.headers["Range"] != "bytes=0-32767" and flipped(right), "damaged"),
        (lambda request, right: request.headers["Range"] != "bytes=0-32767" and Reply(404), "status 404"),
        (
            lambda request, right: request.headers["Range"] != "bytes=0-32767" and Reply(200, WEB_PAGE),
            "web page",
        ),
        (lambda request, right: Reply(200, tile(hills, 45, 9, 360)), "does not lie there"),
    ],
)
def test_a_tile_that_goes_bad_after_its_header_is_not_kept(meddle, said, services, line, tmp_path):
    services.meddle = meddle
    with pytest.raises(solargis.SolargisError, match=said):
        fetch(services, tmp_path / "out", route=line, only="terrain")
    assert not sound_files(tmp_path / "out")


@pytest.mark.parametrize("length", [100, 300, 1000, 20_000, -1000])
def test_a_tile_that_is_cut_short_on_the_mirror_is_not_kept(length, services, tmp_path):
    services.meddle = lambda request, right: Reply(200, tile(hills, 45, 8, 360)[:length])
    with pytest.raises(solargis.SolargisError, match="damaged|does not lie there"):
        fetch(services, tmp_path, bounds=(8.95, 45.01, 8.96, 45.02), reach=0, only="terrain")
    assert not sound_files(tmp_path)


def test_a_mirror_without_ranges_sends_each_tile_once(services, line, tmp_path):
    fetch(services, tmp_path / "a", route=line, only="terrain")
    services.requests.clear()
    services.meddle = lambda request, right: Reply(200, tile(hills, 45, 8, 360))
    fetch(services, tmp_path / "b", route=line, only="terrain")
    assert sound_files(tmp_path / "a") == sound_files(tmp_path / "b") and len(services.requests) == 1


def edited(right, change):
    document = json.loads(right.body)
    change(document)
    return replace(right, body=json.dumps(document).encode())


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda right: Reply(200, pvgis_series(40.0, 8.0, 0, (2021, 2021))), "weather of 40.000N"),
        (lambda right: Reply(200, pvgis_series(46.1, 8.51, 0, (2021, 2021))), "weather of 46.100N"),
        (lambda right: edited(right, lambda d: d["outputs"]["hourly"].pop()), "lacks hours"),
        (
            lambda right: edited(
                right, lambda d: d["inputs"]["mounting_system"]["fixed"]["slope"].update(value=30)
            ),
            "slope 30",
        ),
        (
            lambda right: Reply(400, b'{"message":"startyear: Incorrect value.","status":400}'),
            "Incorrect value",
        ),
    ],
)
def test_wrong_weather_is_not_kept_nor_taken_for_sea(spoil, said, services, line, tmp_path):
    services.meddle = lambda request, right: spoil(right)
    with pytest.raises(solargis.SolargisError, match=said):
        fetch(services, tmp_path / "out", route=line, only="weather")
    assert not sound_files(tmp_path / "out") and not services.asked("power")


def test_a_year_of_zeros_among_good_ones_is_refused(line, tmp_path):
    def darken(document):
        for row in document["outputs"]["hourly"][-8760:]:
            row.update({"Gb(i)": 0, "Gd(i)": 0})

    with Services(years=(2020, 2021)) as services:
        services.meddle = lambda request, right: edited(right, darken)
        with pytest.raises(solargis.SolargisError, match="no irradiance in 2021"):
            fetch(services, tmp_path / "out", route=line, only="weather")
    assert not sound_files(tmp_path / "out")


def test_a_place_with_fewer_years_than_the_others_is_warned_of_in_every_run(pair, tmp_path):
    def shorten(request, right):
        lat = float(request.query["lat"])
        return lat > 45.55 and Reply(200, pvgis_series(lat, 8.5, 600, (2021, 2021)))

    with Services(years=(2020, 2021)) as services:
        services.meddle = shorten
        for _ in range(2):
            (warning,) = fetch(services, tmp_path / "out", route=pair, only="weather")[1]
            assert "2021 to 2021" in warning
            assert "2020 to 2021" in warning


def test_files_of_another_mirror_are_used_with_a_warning(services, line, tmp_path):
    assert fetch(services, tmp_path, route=line)[1] == []
    assert fetch(services, tmp_path, route=line)[1] == []
    services.requests.clear()
    (warning,) = fetch(services, tmp_path, route=line, dem_url=f"{services.url}/dem2")[1]
    assert "GLO-30 from another address" in warning
    assert not services.requests


def test_the_credit_of_power_is_the_present_one_even_in_an_older_folder(line, tmp_path):
    manifest = tmp_path / "manifest.json"
    with Services(wet=lambda lat, lon: True) as services:
        fetch(services, tmp_path, route=line, only="weather")
        manifest.write_bytes(manifest.read_bytes().replace(b" Division", b"/Applied Science Program"))
        credits = fetch(services, tmp_path, route=line, only="weather")[0].credits
    assert POWER.credit.endswith("funded through the NASA Earth Science Division.")
    assert credits.startswith(POWER.credit)
    assert credits.endswith(f"Hourly v2.10.5 version on {datetime.now(UTC).date()}.")


def test_over_the_sea_power_is_asked_once_for_each_cell_and_year(tmp_path):
    route = write_line(tmp_path / "l.geojson", (8.5, 45.4), (8.5, 45.6))
    with Services(wet=lambda lat, lon: True) as services:
        for _ in range(2):
            fetched, warnings = fetch(services, tmp_path / "out", route=route, only="weather")
            assert "3 of the 3 places" in warnings[0] and "NASA" in fetched.credits
    assert [request.query["start"] for request in services.asked("power")] == ["20200101", "20210101"]
    assert len(services.asked("pvgis")) == 3 and len(fetched.weather) == 2


def test_a_second_run_fetches_only_what_is_missing_or_spoilt(pair, right_files, tmp_path):
    folder = tmp_path / "out"
    with world() as services:
        fetch(services, folder, route=pair)
        services.requests.clear()
        assert fetch(services, folder, route=pair)[0].megabytes == 0 and not services.requests
        next(folder.glob("weather/power*2021.json")).unlink()
        block = next(folder.glob("terrain/near/*"))
        block.write_bytes(block.read_bytes()[:-1] + b"?")
        fetch(services, folder, route=pair)
    assert sound_files(folder) == right_files and not services.asked("pvgis")
    assert [request.query["start"] for request in services.asked("power")] == ["20210101"]


@pytest.mark.parametrize("stop", ["kill", "terminate"])
def test_a_run_killed_half_way_is_finished_by_the_next(stop, pair, right_files, tmp_path):
    with world() as services:
        services.meddle = lambda request, right: (
            request.service == "pvgis" and replace(right, cut=0.5, hang=True)
        )
        arguments = [sys.executable, "-m", "solargis", *map(str, command(services, pair, tmp_path / "out"))]
        with subprocess.Popen(
            arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        ) as process:
            hanging = services.hanging.wait(200)
            getattr(process, stop)()
            assert hanging and "Traceback" not in process.communicate(timeout=100)[1]
        assert len(sound_files(tmp_path / "out")) == 2
        services.meddle = lambda request, right: None
        services.requests.clear()
        fetch(services, tmp_path / "out", route=pair)
    assert sound_files(tmp_path / "out") == right_files and not services.asked("dem")


@pytest.mark.parametrize("only", ["terrain", "weather"])
def test_offline_is_said_without_a_retry(only, services, line, monkeypatch, tmp_path):
    monkeypatch.setattr(http, "PAUSES_S", ())
    done = run("fetch", "--route", line, "--only", only, "-o", tmp_path / "out", *flags_for(closed_port()))
    assert done.exit_code == 1 and "offline" in done.stderr and not (tmp_path / "out").exists()


def test_a_silent_service_is_given_up(services, line, monkeypatch, tmp_path):
    monkeypatch.setattr(download, "GLO30", replace(download.GLO30, patience_s=0.02))
    services.meddle = lambda request, right: time.sleep(0.3)
    with pytest.raises(solargis.SolargisError, match="was silent"):
        fetch(services, tmp_path / "out", route=line)


def test_pauses_grow_and_follow_retry_after(services, line, monkeypatch, tmp_path):
    monkeypatch.setattr(http, "PAUSES_S", (0.05, 0.1, 0.2))
    replies = iter([Reply(529), Reply(503), Reply(429, b"", {"Retry-After": 1})])
    services.meddle = lambda request, right: next(replies, None)
    fetch(services, tmp_path / "a", route=line, only="weather")
    assert (np.diff([request.time for request in services.requests]) >= [0.05, 0.1, 1]).all()
    services.meddle = lambda request, right: Reply(429, b"", {"Retry-After": 3600})
    with pytest.raises(solargis.SolargisError, match="pause of 60 min"):
        fetch(services, tmp_path / "b", route=line, only="weather")


def test_pvgis_is_asked_at_a_third_of_its_limit(services):
    pvgis, start = http.Client(download.PVGIS, f"{services.url}/pvgis"), time.monotonic()
    assert [pvgis.get("/", lambda answer: answer.status) for _ in range(4)] == [404] * 4
    assert services.requests[-1].time - start >= 0.3


def test_the_proxy_of_the_environment_is_used_and_no_secret_is_kept(services, line, monkeypatch, tmp_path):
    with monkeypatch.context() as environment:
        environment.delenv("no_proxy")
        environment.setenv("http_proxy", services.url)
        mirror = closed_port().replace("//", "//me:hush@") + "/pvgis?key=hush"
        fetch(services, tmp_path / "a", route=line, only="weather", pvgis_url=mirror)
        assert services.requests[0].query["key"] == "hush"
        assert "hush" not in (tmp_path / "a/manifest.json").read_text(encoding="utf-8")
        environment.setenv("http_proxy", closed_port().replace("//", "//me:hush@"))
        with pytest.raises(solargis.SolargisError, match="through the proxy") as caught:
            fetch(services, tmp_path / "b", route=line, only="weather", pvgis_url=mirror)
    assert "hush" not in str(caught.value)


def test_a_manifest_of_someone_else_is_left_alone(services, line, tmp_path):
    (tmp_path / "manifest.json").write_text('{"name": "my app"}')
    with pytest.raises(solargis.InputError, match="not a manifest of solargis"):
        fetch(services, tmp_path, route=line)
    assert not services.requests and (tmp_path / "manifest.json").read_text() == '{"name": "my app"}'
