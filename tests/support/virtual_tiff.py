"""A tiled BigTIFF of any size whose blocks are made when they are asked for.

Each block has a slot of one size, in which its DEFLATE stream is padded, so the header can be written first.
The overviews are empty, so that a reader which relies on them gets zeros.
"""

import functools
import struct
import zlib

import numpy as np

_ASCII, _SHORT, _LONG, _DOUBLE, _LONG8 = 2, 3, 4, 12, 16
_DTYPES = {_ASCII: "u1", _SHORT: "<u2", _LONG: "<u4", _DOUBLE: "<f8", _LONG8: "<u8"}
_MASK_SLOT = 1000  # bytes


class VirtualTiff:
    """Slices of it are bytes.

    `values` gives the cells at some x [1, n] and y [n, 1]. With `masked`, negative ones are masked by a
    mask band. Without a `slot`, blocks are stored with no compression, which no real file exceeds.
    """

    def __init__(
        self,
        values,
        shape,
        transform,
        epsg,
        dtype,
        block,
        *,
        overviews,
        slot=0,
        masked=False,
        nodata=None,
        scale=1,
    ):
        self._values, self._transform, self._dtype, self._block = values, transform, np.dtype(dtype), block
        self._level = 1 if slot else 0
        self._slot = slot or block * block * self._dtype.itemsize * 1001 // 1000
        self._masked, self._stride = masked, self._slot + (_MASK_SLOT if masked else 0)
        self._across = -(-shape[1] // block)
        self._count = self._across * -(-shape[0] // block)
        self._made = functools.lru_cache(4)(self._make)
        kind, key = (2, 2048) if epsg == 4326 else (1, 3072)
        own = {
            33550: (_DOUBLE, [transform.a, -transform.e, 0]),
            33922: (_DOUBLE, [0, 0, 0, transform.c, transform.f, 0]),
            34735: (_SHORT, [1, 1, 0, 3, 1024, 0, 1, kind, 1025, 0, 1, 1, key, 0, 1, epsg]),
            42112: _text(
                f'<GDALMetadata><Item name="SCALE" sample="0" role="scale">{scale}</Item></GDALMetadata>'
            ),
        }
        if nodata is not None:
            own[42113] = _text(repr(nodata))

        def header(start):
            offsets = start + self._stride * np.arange(self._count)
            images = [self._image(shape, 0, offsets, self._slot) | own]
            if masked:
                bits = {258: (_SHORT, [1]), 262: (_SHORT, [4]), 339: (_SHORT, [1])}
                images.append(self._image(shape, 4, offsets + self._slot, _MASK_SLOT) | bits)
            for level in range(1, overviews + 1):
                images.append(self._image([-(-side >> level) for side in shape], 1, 0, 0))
            return _directories(images)

        self._header = header(len(header(0)))

    def __len__(self):
        return len(self._header) + self._count * self._stride

    def __getitem__(self, span):
        start, stop = (at - len(self._header) for at in (span.start, span.stop))
        parts = [self._header[span]]
        for index in range(max(start, 0) // self._stride, -(-stop // self._stride)):
            at = index * self._stride
            parts.append(self._made(index)[max(start - at, 0) : stop - at])
        return b"".join(parts)

    def block_at(self, offset):
        """Return the row and the column of the block that holds a byte; None in the header."""
        index = (offset - len(self._header)) // self._stride
        return divmod(index, self._across) if index >= 0 else None

    def _make(self, index):
        row, col = (each * self._block + np.arange(self._block) + 0.5 for each in divmod(index, self._across))
        x, y = self._transform.c + self._transform.a * col, self._transform.f + self._transform.e * row
        values = np.broadcast_to(self._values(x[None], y[:, None]), (self._block, self._block))
        known = values >= 0 if self._masked else True
        data = _padded(np.where(known, values, 0).astype(self._dtype), self._level, self._slot)
        return data + _padded(np.packbits(known), 6, _MASK_SLOT) if self._masked else data

    def _image(self, shape, kind, offsets, size):
        count = -(-shape[0] // self._block) * -(-shape[1] // self._block)
        shorts = {258: 8 * self._dtype.itemsize, 259: 8, 262: 1, 277: 1, 322: self._block, 323: self._block}
        shorts[339] = " uif".index(self._dtype.kind)
        return {tag: (_SHORT, [value]) for tag, value in shorts.items()} | {
            254: (_LONG, [kind]),
            256: (_LONG, [shape[1]]),
            257: (_LONG, [shape[0]]),
            324: (_LONG8, np.broadcast_to(offsets, count)),
            325: (_LONG, np.broadcast_to(size, count)),
        }


def _text(text):
    return _ASCII, list(text.encode() + b"\0")


def _padded(values, level, size):
    data = zlib.compress(values.tobytes(), level)
    assert len(data) <= size, "the block is too rough for its slot"
    return data.ljust(size, b"\0")


def _directories(images):
    """Return the start of a BigTIFF: all directories, and then the values that do not fit into them."""
    start = b"II+\0" + struct.pack("<HHQ", 8, 0, 16)
    end, rest = len(start) + sum(16 + 20 * len(tags) for tags in images), b""
    for tags in images:
        start += struct.pack("<Q", len(tags))
        for tag, (kind, values) in sorted(tags.items()):
            data = np.array(values, _DTYPES[kind]).tobytes()
            if len(data) > 8:
                data, rest = struct.pack("<Q", end + len(rest)), rest + data + bytes(len(data) % 2)
            start += struct.pack("<HHQ8s", tag, kind, len(values), data)
        start += struct.pack("<Q", 0 if tags is images[-1] else len(start) + 8)
    return start + rest
