"""Downloads and DEMs by URL trust the same certificates: the system's, and those of REQUESTS_CA_BUNDLE."""

import shutil
import ssl
import subprocess
import sys
from pathlib import Path

import failing_server
import pytest
from dem_samples import CORNER, CRS, HEIGHTS
from loopback import closed_port, without_proxies
from terrains import write

from solargis import InputError, SolargisError
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.http import Client, Service

# GDAL holds the interpreter while it asks, so the server needs a process of its own.
SERVER = """
import http.server, ssl, sys, failing_server
context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
context.load_cert_chain(f"{sys.argv[1]}/company.pem", f"{sys.argv[1]}/key.pem")
server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), failing_server.Handler)
server.socket = context.wrap_socket(server.socket, server_side=True)
print(server.server_port, flush=True)
server.serve_forever()
"""


@pytest.fixture(scope="module")
def company(tmp_path_factory):
    """The certificate of a server that no store knows, and the URL of a DEM on it by a name."""
    if not shutil.which("openssl"):
        pytest.skip("openssl makes the certificate")
    folder = tmp_path_factory.mktemp("company")
    request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out company.pem -days 2 -subj /CN=company"
    command = ["openssl", *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    write(folder / "dem.tif", HEIGHTS, CORNER, CRS)
    arguments = [sys.executable, "-c", SERVER, folder]
    where = Path(failing_server.__file__).parent
    with subprocess.Popen(arguments, cwd=where, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        root = f"https://127.0.0.1:{int(server.stdout.readline())}/206/0/0"
        yield folder / "company.pem", lambda name: f"{root}/dem.tif?{name}={failing_server.SECRET}"
        server.terminate()


@pytest.fixture(autouse=True)
def bare_environment(monkeypatch, tmp_path):
    for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with without_proxies():
        yield


def status_of(url):
    return Client(Service("The service", url)).get("", lambda answer: answer.status)


def heights_at(url):
    mosaic = Mosaic(url)
    return mosaic.read(mosaic.grid())


# On Linux, SSL_CERT_FILE is where the system's store lies.
@pytest.mark.parametrize(
    "variable", ["REQUESTS_CA_BUNDLE", *(["SSL_CERT_FILE"] if sys.platform == "linux" else [])]
)
def test_a_company_certificate_serves_downloads_and_dems(variable, company, monkeypatch):
    certificate, url = company
    monkeypatch.setenv(variable, str(certificate))
    assert status_of(url(variable)) == 200
    assert heights_at(url(variable)) == pytest.approx(HEIGHTS)


@pytest.mark.parametrize("ask", [status_of, heights_at])
def test_an_unknown_certificate_is_refused(ask, company):
    with pytest.raises(SolargisError, match="trusts.*REQUESTS_CA_BUNDLE"):
        ask(company[1]("unknown"))


@pytest.mark.parametrize("ask", [status_of, heights_at])
@pytest.mark.parametrize(
    ("name", "said"), [("der", "DER"), ("text", "no certificate"), ("no", "cannot be read")]
)
def test_a_bundle_of_no_use_is_named_as_what_it_is(ask, name, said, company, monkeypatch, tmp_path):
    (tmp_path / "der").write_bytes(ssl.PEM_cert_to_DER_cert(company[0].read_text()))
    (tmp_path / "text").write_text("ask the help desk")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / name))
    with pytest.raises(InputError, match=f"REQUESTS_CA_BUNDLE.*{said}"):
        ask(closed_port().replace("http", "https") + "/dem.tif")
