import functools
import http.server
import io
import os
import re
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from corridor_samples import ridge, write_dem, write_towers
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

SHARED = Path(os.environ.get("SOLARGIS_TEST_DATA", Path(__file__).resolve().parents[2] / "shared"))
NO_DATA = "no test data at ../shared or $SOLARGIS_TEST_DATA"


def pytest_terminal_summary(terminalreporter):
    count = sum(NO_DATA in str(report.longrepr) for report in terminalreporter.stats.get("skipped", []))
    terminalreporter.write_line(f"Tests skipped for want of ../shared: {count}")


@pytest.fixture(scope="session", autouse=True)
def no_real_services():
    """Send every download to a loopback port that we hold and never serve, unless a test has a server."""
    with socket.socket() as held, pytest.MonkeyPatch.context() as patch:
        held.bind(("127.0.0.1", 0))
        for service in ("DEM", "PVGIS", "POWER", "GROUND", "CANOPY"):
            patch.setenv(f"SOLARGIS_{service}_URL", f"http://127.0.0.1:{held.getsockname()[1]}")
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference values, which is read in place."""
    if not (SHARED / "data").is_dir():
        pytest.skip(NO_DATA)
    return SHARED


@pytest.fixture(scope="session")
def process():
    """Run `solargis` as a process of its own."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "solargis", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)

    return run


@pytest.fixture
def server(tmp_path):
    """A loopback server for the folder, with range requests; it lists the size of each answer."""
    sent = []

    class Ranges(http.server.SimpleHTTPRequestHandler):
        def send_head(self):
            data = (tmp_path / self.path[1:]).read_bytes() if (tmp_path / self.path[1:]).is_file() else None
            if data is None:
                sent.append(0)
                return self.send_error(404)
            asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
            part = data[int(asked[1]) : int(asked[2]) + 1] if asked else data
            self.send_response(206 if asked else 200)
            self.send_header("Accept-Ranges", "bytes")
            self.send_header("Content-Length", str(len(part)))
            if asked:
                self.send_header(
                    "Content-Range", f"bytes {asked[1]}-{int(asked[1]) + len(part) - 1}/{len(data)}"
                )
            self.end_headers()
            sent.append(len(part) * (self.command == "GET"))
            return io.BytesIO(part)

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(Ranges, directory=tmp_path)
    ) as running:
        threading.Thread(target=running.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}", sent
        running.shutdown()


@pytest.fixture(scope="session")
def plain(tmp_path_factory):
    return write_dem(tmp_path_factory.mktemp("flat") / "flat.tif")


@pytest.fixture(scope="session")
def ridged(tmp_path_factory):
    return write_dem(tmp_path_factory.mktemp("valley") / "valley.tif", ridge())


@pytest.fixture
def three(tmp_path):
    """Behind the ridge, and two in the open south of it."""
    return write_towers(
        tmp_path / "three.csv",
        tower=["dark", "near", "far"],
        lon=8.0,
        lat=[45, 44.99, 44.985],
        mast=[0, 10, 20],
    )
