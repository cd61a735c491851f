"""A file on a server, of which only the parts that are read are downloaded."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import product

import rasterio
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader

from solargis._core.grid import Window
from solargis.inputs.http import Answer, BadAnswer, Client

_LEAST = 1 << 15  # bytes in a request; the first holds all the header of a cloud-optimised GeoTIFF
_MOST_HELD = 100_000_000  # bytes
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


class RemoteTiff:
    """A GeoTIFF read by range requests. GDAL decodes it, but our client makes the requests.

    GDAL's own client has other rules for retries and proxies, and cannot tell us a 404 from a failure.
    `absent` are the statuses which say that there is no such file.
    """

    def __init__(self, client: Client, path: str, absent: tuple[int, ...] = (404,)) -> None:
        self.client, self.path, self.url, self.size = client, path, "", 0
        self.name = (client.address + path).rpartition("/")[2]
        self._absent, self.status = absent, 0
        self._parts: dict[int, bytes] = {}
        self.failure: BaseException | None = None
        self._download(0, _LEAST)

    @property
    def exists(self) -> bool:
        """False only if the server said, with a status of `absent`, that there is no such file."""
        return bool(self.size)

    def read(self, start: int, count: int) -> bytes:
        data, end = b"", min(start + count, self.size)
        while (at := start + len(data)) < end:
            held = next((first for first, part in self._parts.items() if 0 <= at - first < len(part)), None)
            if held is None:
                self._download(at, min(max(end - at, _LEAST), self.size - at))
            else:
                part = self._parts[held] = self._parts.pop(held)  # the longest unused stays first
                data += part[at - held : end - held]
        return data

    def read_ahead(self, raster: DatasetReader, window: Window) -> None:
        """Download a window's blocks in one request if they follow each other; GDAL would ask for each."""
        height, width = raster.block_shapes[0]
        blocks = product(
            range(window.row // height, (window.row + window.height - 1) // height + 1),
            range(window.col // width, (window.col + window.width - 1) // width + 1),
        )
        spans = [
            [
                int(raster.get_tag_item(f"BLOCK_{tag}_{col}_{row}", "TIFF", bidx=1) or 0)
                for tag in ("OFFSET", "SIZE")
            ]
            for row, col in blocks
        ]
        start, end = min(offset for offset, _ in spans), max(map(sum, spans))
        if end - start < 1.5 * sum(size for _, size in spans):  # masks lie between the blocks
            self.read(start, end - start)

    @contextmanager
    def open(self) -> Iterator[DatasetReader]:
        """Open the raster. A failed request raises its own error, whatever GDAL made of it."""

        def opener(path: str, mode: str = "rb") -> _Cursor:
            if path != "remote.tif":
                raise FileNotFoundError(path)
            return _Cursor(self)

        try:
            with (
                # Where GDAL loads the blocks' offsets late and finds none, it reads zeros without an error.
                rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GTIFF_USE_DEFER_STRILE_LOADING="NO"),
                rasterio.open("remote.tif", driver="GTiff", opener=opener) as raster,
            ):
                yield raster
        except RasterioError:
            self.failure = self.failure or self.client.failure(f"sent a damaged {self.name}")
        finally:
            if self.failure:
                raise self.failure from None

    def _download(self, start: int, count: int) -> None:
        self.client.get(self.path, partial(self._take, start), span=(start, count))

    def _take(self, start: int, answer: Answer) -> None:
        self.url, self.status, name = answer.url, answer.status, self.name
        if answer.status in self._absent and not self.size:
            return
        if answer.status not in (200, 206):
            raise self.client.failure(f"refused {name} ({answer.gist})")
        # A server that knows no ranges sends the whole file.
        first, last, size = 0, len(answer.body) - 1, len(answer.body)
        if stated := re.fullmatch(r"bytes (\d+)-(\d+)/(\d+)", answer.headers.get("Content-Range", "")):
            first, last, size = map(int, stated.groups())
        if first == 0 and not answer.body.startswith(_TIFF):
            raise BadAnswer(f"sent something other than {name} ({answer.gist})")
        if not first <= start <= last or len(answer.body) != last - first + 1 or self.size not in (0, size):
            raise BadAnswer(f"sent a part of {name} that was cut short, or not the part asked for")
        while sum(map(len, self._parts.values())) > _MOST_HELD:
            del self._parts[next(iter(self._parts))]
        self._parts[first], self.size = answer.body, size


class _Cursor(io.RawIOBase):
    """The file as GDAL reads it. No exception can pass through GDAL, so one is kept for later."""

    def __init__(self, file: RemoteTiff) -> None:
        self._file, self._at = file, 0

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = (0, self._at, self._file.size)[whence] + offset
        return self._at

    def read(self, size: int = -1) -> bytes:
        if self._file.failure:
            return b""
        try:
            data = self._file.read(self._at, self._file.size if size < 0 else size)
        except BaseException as error:
            data, self._file.failure = b"", error
        self._at += len(data)
        return data
