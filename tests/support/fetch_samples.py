"""What the tests of fetching share."""

import hashlib
import json
import socket
import warnings
from dataclasses import replace

import pytest
from loopback import Services

import solargis
from solargis.fetch import download, weather
from solargis.inputs import http


@pytest.fixture(autouse=True)
def hurried(monkeypatch, tmp_path):
    """Shorten the pauses and POWER's years, and fail a test that would reach any other host."""
    monkeypatch.setattr(http, "PAUSES_S", (0.001,) * len(http.PAUSES_S))
    monkeypatch.setattr(weather, "POWER_YEARS", range(2020, 2022))
    monkeypatch.setattr(download, "POWER", replace(download.POWER, interval_s=0.001))
    monkeypatch.setattr(download, "PRECIPITATION", replace(download.PRECIPITATION, interval_s=0.001))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    look_up = socket.getaddrinfo

    def only_loopback(host, *arguments, **keywords):
        assert host == "127.0.0.1"
        return look_up(host, *arguments, **keywords)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)


@pytest.fixture
def services():
    with Services(years=(2021, 2021)) as running:
        yield running


def write_line(path, *lonlat):
    path.write_text(json.dumps({"type": "LineString", "coordinates": lonlat}))
    return path


@pytest.fixture
def line(tmp_path):
    """A line of 2 km in the middle of the tile N45 E008."""
    return write_line(tmp_path / "line.geojson", (8.5, 45.5), (8.51, 45.505), (8.52, 45.51))


def fetch(services, folder, **options):
    """Fetch from the loopback server, and return the result and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", solargis.SolargisWarning)
        fetched = solargis.fetch_inputs(folder, **{"reach": 5, **services.keywords, **options})
    return fetched, [str(each.message) for each in caught if each.category is solargis.SolargisWarning]


def sound_files(folder):
    """Return the checksum of each fetched file, after holding all of them against the manifest."""
    found = {
        path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in folder.glob("*/**/*")
        if path.is_file()
    }
    manifest = folder / "manifest.json"
    listed = json.loads(manifest.read_bytes())["files"] if manifest.exists() else {}
    assert found == {name: entry["sha256"] for name, entry in listed.items()}
    return found
