"""Rasters on web servers: what a server really answered, told without the URL's password or key."""

import functools
import io
import itertools
import logging
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from solargis.errors import InputError, without_secrets
from solargis.inputs.dem.source import RasterFile

if TYPE_CHECKING:
    from solargis.inputs.http import Answer, Client

_TIMEOUT_S = 20
_EXPIRED = "Its key or password is missing, wrong or has expired. Give a new URL"
_CURES = {401: _EXPIRED, 403: _EXPIRED, 416: "The file there is cut short"}
GDAL_SETTINGS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    # GDAL's own first pause is 30 s, and one failed read makes several requests.
    "GDAL_HTTP_MAX_RETRY": 2,
    "GDAL_HTTP_RETRY_DELAY": 0.1,
    "GDAL_HTTP_CONNECTTIMEOUT": _TIMEOUT_S,
    "GDAL_HTTP_LOW_SPEED_TIME": _TIMEOUT_S,
    "GDAL_HTTP_LOW_SPEED_LIMIT": 1,
    # Otherwise the blocks' offsets are fetched later, and if that request fails they read as zeros.
    "GTIFF_USE_DEFER_STRILE_LOADING": "NO",
}
_serial = itertools.count()
_hidden: set[str] = set()


def certificate_settings(source: RasterFile) -> dict[str, str]:
    """Return the settings with which GDAL trusts the certificates that our own client does."""
    if not source.url.lower().startswith("https:"):
        return {}
    from solargis.inputs.certificates import bundle_for_gdal

    return {"GDAL_CURL_CA_BUNDLE": bundle_for_gdal()}


def remote_file(url: str) -> RasterFile:
    """Return the raster at a URL, and keep the URL's secrets out of what libraries log from now on."""
    try:
        parts = urlsplit(url)
        parts.port  # noqa: B018  (it is checked when it is read)
    except ValueError:
        raise InputError(
            "A DEM's URL has no valid host and port. In a password, write / ? # as %2F %3F %23."
        ) from None
    user, _, host = parts.netloc.rpartition("@")
    _hidden.update(secret for secret in (user and f"{user}@", parts.query and f"?{parts.query}") if secret)
    for name in (
        "rasterio._env",
        "rasterio._err",
        "rasterio._base",
        "rasterio._io",
        "urllib3.connectionpool",
    ):
        logging.getLogger(name).addFilter(_hide_secrets)
    return RasterFile(f"/vsicurl/{url}", f"{parts.scheme}://{host}{parts.path}")


def _hide_secrets(record: logging.LogRecord) -> bool:
    record.msg, record.args = _public(record.getMessage()), ()
    return True


def _public(text: str) -> str:
    for secret in sorted(_hidden, key=len, reverse=True):  # GDAL also quotes a URL's last part alone
        text = text.replace(secret, "")
    return without_secrets(text)


def download(source: RasterFile, limit: int) -> io.BytesIO:
    """Return the whole of a file whose format cannot be read in ranges."""
    content = _get(source, None, limit + 1)
    if len(content) > limit:
        raise InputError(
            f"{source.path} is over the limit of {limit / 1e9:g} GB for a URL. Download it first."
        )
    return io.BytesIO(content)


def read_range(source: RasterFile, offset: int, count: int) -> bytes:
    """Return some bytes, or raise an error with the server's status, which GDAL does not pass on."""
    return _get(source, (offset, count), count)


def afresh(source: RasterFile) -> RasterFile:
    """Return the same URL under a name of which GDAL remembers no failure. A fragment is never sent."""
    return source._replace(address=f"{source.address}#{next(_serial)}")


def _get(source: RasterFile, span: tuple[int, int] | None, most: int) -> bytes:
    client = _client(source.url.partition("#")[0], source.path)

    def read(answer: Answer) -> bytes:
        if answer.status >= 300:
            cure = _CURES.get(answer.status, "Check the address")
            raise client.failure(f"answers {answer._replace(body=b'').gist}", cure)
        if span and answer.status != 206 and answer.body[:2] in (b"II", b"MM"):  # a TIFF
            raise client.failure("does not send ranges", "Download the file first")
        return answer.body

    return client.get("", read, span=span, most=most)


@functools.lru_cache(64)
def _client(url: str, public_url: str) -> Client:
    from solargis.inputs.http import Client, Service  # a run on local files does not wait for requests

    def refusal(fault: str, cure: str) -> InputError:
        return InputError(_public(f"{public_url} cannot be read: the server {fault}. {cure}."))

    return Client(Service(public_url, url, patience_s=_TIMEOUT_S), refusal=refusal)
