"""The layout of a cloud-optimised GeoTIFF: all directories, then the blocks from the coarsest overview down.

Blocks come in any order and wait, compressed, in a spool file. GDAL encodes the georeferencing and the
metadata, and the layout is the one that its COG driver writes.
"""

import struct
import threading
from array import array
from pathlib import Path
from typing import BinaryIO, NamedTuple
from xml.sax.saxutils import escape

import numpy as np
import rasterio
import rasterio.shutil
from isal import isal_zlib
from numpy.typing import NDArray

from solargis._core.arrays import Indices, Singles
from solargis._core.grid import Window
from solargis._core.jit import kernel

MAX_CLASSIC_BYTES = 2**32 - 1  # a larger file is a BigTIFF

# What GDAL's readers may rely on. The last space is room for them to turn NO into YES when they edit.
_PROMISES = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_LAYOUT = {"driver": "GTiff", "bigtiff": "no", "interleave": "band", "tiled": True, "sparse_ok": True}
_ENCODING = {"endianness": "little", "compress": "deflate", "predictor": 3}
_FRAME = 4  # bytes of a block's leader, and of its trailer
_SUBFILE_TYPE, _WIDTH, _HEIGHT, _OFFSETS, _LENGTHS, _NODATA = 254, 256, 257, 324, 325, 42113
_FIRST_PRIVATE_TAG = 32768  # those below describe the image; georeferencing and metadata come after
_LONG, _LONG8 = 4, 16
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, _LONG: 4, 5: 8, 12: 8, _LONG8: 8}


class _Tag(NamedTuple):
    kind: int
    items: int
    data: bytes | None  # None for the index of the blocks, which is filled in last

    @property
    def size(self) -> int:
        return self.items * _TYPE_BYTES[self.kind]


class Cog:
    """A float32 raster of `shape` (bands, rows, columns) in the making. Threads may share it."""

    def __init__(self, shape: tuple[int, int, int], spool: Path) -> None:
        self.shape, self.spool = shape, spool
        # Reading one cell of many bands unpacks a block of each.
        self.block = 512 if shape[0] <= 2 else 256
        levels = (self._cells(level) for level in range(32))
        if any(width == self.block and height > 512 for height, width in levels):
            self.block -= 16  # validators take a block as wide as a tall image for a strip
        self.overviews = ((max(shape[1:]) - 1) // self.block).bit_length()
        self._index = array("q")  # of each block: level, band, row, column; start and length in the spool
        self._spooled, self._lock = 0, threading.Lock()

    def add(self, level: int, row: int, col: int, bands: list[int], values: Singles) -> bool:
        """Compress a block [band, row, column], and return whether it holds anything but NaN."""
        packed = {
            band: isal_zlib.compress(_predict(cells.view(np.uint32)), 1)
            for band, cells in zip(bands, values, strict=True)
            if not (np.isnan(cells[0, 0]) and np.isnan(cells).all())
        }
        with self._lock, self.spool.open("ab") as spool:
            for band, data in packed.items():
                spool.writelines((struct.pack("<I", len(data)), data, data[-_FRAME:]))
                self._index.extend((level, band, row, col, self._spooled, len(data)))
                self._spooled += len(data) + 2 * _FRAME
        return bool(packed)

    def write(self, path: Path, description: str) -> None:
        """Write the file. `description` is a VRT of one cell with its corner, CRS, bands and metadata."""
        tags = _tags_from_gdal(description, self.block, path)
        pieces, indexes, start = self._header(tags, big=False)
        if big := start + self._spooled > MAX_CLASSIC_BYTES:
            pieces, indexes, start = self._header(tags, big=True)
        blocks = np.array(self._index, np.int64).reshape(-1, 6)
        level, band, row, col, source, length = blocks[np.lexsort((*blocks.T[3:0:-1], -blocks[:, 0]))].T
        framed = length + 2 * _FRAME
        offset = start + np.cumsum(framed) - framed + _FRAME
        self.spool.touch()
        with path.open("wb") as file, self.spool.open("rb") as spool:
            file.truncate(start)  # absent blocks keep an offset and a length of zero
            for at, data in pieces:
                file.seek(at)
                file.write(data)
            for depth, index in enumerate(indexes):
                rows, cols = self._blocks(depth)
                mine = level == depth
                slots = ((band * rows + row) * cols + col)[mine]
                _write_at_slots(file, index[_OFFSETS], slots, offset[mine].astype("<u8" if big else "<u4"))
                _write_at_slots(file, index[_LENGTHS], slots, length[mine].astype("<u4"))
            file.seek(start)
            for at, count in zip(source.tolist(), framed.tolist(), strict=True):
                spool.seek(at)
                file.write(spool.read(count))
        self.spool.unlink()

    def _cells(self, level: int) -> tuple[int, int]:
        return Window(0, 0, *self.shape[1:]).coarser(2**level).shape

    def _blocks(self, level: int) -> tuple[int, int]:
        return Window(0, 0, *self._cells(level)).coarser(self.block).shape

    def _directory(self, tags: dict[int, _Tag], level: int, big: bool) -> dict[int, _Tag]:
        def whole(value: int) -> _Tag:
            return _Tag(_LONG, 1, struct.pack("<I", value))

        if level:
            tags = {code: tag for code, tag in tags.items() if code < _FIRST_PRIVATE_TAG or code == _NODATA}
            tags[_SUBFILE_TYPE] = whole(1)
        (height, width), (rows, cols) = self._cells(level), self._blocks(level)
        count = self.shape[0] * rows * cols
        index = {_OFFSETS: _Tag(_LONG8 if big else _LONG, count, None), _LENGTHS: _Tag(_LONG, count, None)}
        return dict(sorted((tags | index | {_WIDTH: whole(width), _HEIGHT: whole(height)}).items()))

    def _header(
        self, tags: dict[int, _Tag], big: bool
    ) -> tuple[list[tuple[int, bytes]], list[dict[int, int]], int]:
        """Return the header as (offset, bytes), where each level's index goes, and where the header ends."""
        word, tally = (struct.Struct(f"<{code}") for code in ("QQ" if big else "IH"))
        signature = b"II+\0\x08\0\0\0" if big else b"II*\0"
        promises = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n%s" % (len(_PROMISES), _PROMISES)
        pieces, link = [(0, signature + word.pack(0) + promises)], len(signature)
        end, late = len(pieces[0][1]), []
        indexes: list[dict[int, int]] = [{} for _ in range(self.overviews + 1)]

        def reserve(size: int, pointer: int) -> int:
            nonlocal end
            at = end + end % 2
            end = at + size
            pieces.append((pointer, word.pack(at % 256**word.size)))  # too far only on the way to a BigTIFF
            return at

        for level, index in enumerate(indexes):
            directory, entry = self._directory(tags, level, big), 4 + 2 * word.size
            at = reserve(tally.size + len(directory) * entry + word.size, link)
            pieces.append((at, tally.pack(len(directory))))
            link = at + tally.size
            for code, tag in directory.items():
                pieces.append((link, struct.pack("<HH", code, tag.kind) + word.pack(tag.items)))
                value, link = link + 4 + word.size, link + entry
                if tag.data is not None:
                    pieces.append((value if tag.size <= word.size else reserve(tag.size, value), tag.data))
                elif tag.size <= word.size:
                    index[code] = value
                else:  # after all directories, so that a reader finds those in its first request
                    late.append((index, code, tag.size, value))
        for index, code, size, pointer in late:
            index[code] = reserve(size, pointer)
        return pieces, indexes, end


def _write_at_slots(file: BinaryIO, start: int, slots: Indices, values: np.ndarray) -> None:
    """Write `values` at rising `slots` of the array that begins at `start`."""
    breaks = np.flatnonzero(np.diff(slots, prepend=-2) != 1)
    for slot, run in zip(slots[breaks].tolist(), np.split(values, breaks)[1:], strict=True):
        file.seek(start + slot * values.itemsize)
        file.write(run.tobytes())


def keep_crs(memory: rasterio.MemoryFile, path: Path) -> None:
    """Write the .aux.xml of `path`, if the GeoTIFF in memory has one for a CRS that its keys cannot hold."""
    with rasterio.open(memory.name) as raster:
        if len(raster.files) > 1:
            crs = escape(raster.crs.to_wkt(version="WKT2_2019"))
            Path(f"{path}.aux.xml").write_text(f"<PAMDataset><SRS>{crs}</SRS></PAMDataset>", encoding="utf-8")


def _tags_from_gdal(description: str, block: int, path: Path) -> dict[int, _Tag]:
    """Return the tags that GDAL gives a VRT's raster. A CRS that they cannot hold goes beside `path`."""
    with rasterio.MemoryFile(ext=".tif") as memory, rasterio.open(description) as source:
        rasterio.shutil.copy(source, memory.name, blockxsize=block, blockysize=block, **_LAYOUT, **_ENCODING)
        keep_crs(memory, path)
        data = bytes(memory.getbuffer())
    first = struct.unpack_from("<I", data, 4)[0]
    tags = {}
    for at in range(first + 2, first + 2 + 12 * struct.unpack_from("<H", data, first)[0], 12):
        code, kind, items, pointer = struct.unpack_from("<HHII", data, at)
        size = items * _TYPE_BYTES[kind]
        start = pointer if size > 4 else at + 8
        tags[code] = _Tag(kind, items, data[start : start + size])
    return tags


@kernel
def _predict(bits: NDArray[np.uint32]) -> NDArray[np.uint8]:
    """TIFF's floating-point predictor: each row's bytes by falling significance, less the byte before."""
    rows, cols = bits.shape
    out = np.empty((rows, 4, cols), np.uint8)
    for row in range(rows):
        now, before, last = bits[row, 1:], bits[row], np.uint32(0)
        for plane in range(4):
            shift, target = np.uint32(24 - 8 * plane), out[row, plane, 1:]
            out[row, plane, 0] = (before[0] >> shift) - last
            for col in range(cols - 1):
                target[col] = np.uint32(now[col] >> shift) - np.uint32(before[col] >> shift)
            last = np.uint32(before[cols - 1] >> shift)
    return out
