"""What each file says about itself, read once and remembered for large folders."""

import contextlib
import hashlib
import json
import os
import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from rasterio.errors import NotGeoreferencedWarning

from solargis._core.cache import cache_folder
from solargis.errors import InputError
from solargis.inputs.dem.files import OTHER_ARCHIVE, PERHAPS, POINT_CLOUD
from solargis.inputs.dem.gdal import IN_VRT, GdalReader, Unopened, gdal_header
from solargis.inputs.dem.netcdf import NetcdfReader
from solargis.inputs.dem.packed import open_bytes
from solargis.inputs.dem.point_layout import points_layout
from solargis.inputs.dem.points import PointsReader
from solargis.inputs.dem.remote import afresh, read_range
from solargis.inputs.dem.source import Header, NotADem, RasterFile
from solargis.inputs.dem.vrt import vrt_header
from solargis.inputs.local import opened_files, recording_files, stamp
from solargis.inputs.netcdf import is_netcdf
from solargis.inputs.tables.text import marked_encoding

_REMEMBER_FROM = 100  # tiles
_INDEX_VERSION = 3
_TIFF = rb"II[*+]\0|MM\0[*+]"
_VECTORS = "holds lines, points or areas, and no raster. Interpolate a DEM from them first."
# What a file that is no DEM is, by its first bytes.
_CAUSES = {
    rb"\Z": "is empty. Fetch it again, or leave it out.",
    rb"LASF|ASTM-E57": POINT_CLOUD,
    rb"7z\xbc\xaf|Rar!|BZh|\xfd7zXZ|\x28\xb5\x2f\xfd": OTHER_ARCHIVE,
    rb"PK\x03\x04|\x1f\x8b": "is an archive under another ending. Unpack it, or end its name in .zip or .gz.",
    _TIFF: "is a TIFF file that is truncated or damaged. Fetch it again, or leave it out.",
    rb"version https://git-lfs": "is only a Git LFS pointer. Get the file itself with 'git lfs pull'.",
    rb"(?i)\s*<(!doctype html|html)": "is a web page, perhaps for signing in. Download the DEM itself.",
    rb"\s*<VRTDataset": "is a VRT, which is read only as a local, unpacked file whose name ends in .vrt.",
    rb"(?is)SQLite format|\0\0\x27\x0a|\s*\{.*\"features\"|.*<(kml|gpx)": _VECTORS,
    rb"(?i)(\xef\xbb\xbf|\xff\xfe)n\0?(c|o\0?r)": "is an ASCII grid with a byte-order mark. Save it as ANSI.",
    rb"(?i)\s*(ncols|north:)": "is an ASCII grid with a broken header or no values. Export it again.",
}
_RAW = "holds raw numbers, and needs the header file (.hdr, .sgrd or .rdc) that came with it."
_TEXT = "is no ASCII grid, and no list of x, y and height as plain numbers. Export it anew."
_CAUSE_BY_ENDING = {
    ".hgt": "must be whole and keep its name, such as N42E001.hgt, which gives an HGT tile's position.",
    **dict.fromkeys((".bil", ".flt", ".sdat", ".bsq", ".bip", ".bin", ".rst"), _RAW),
    **dict.fromkeys((".xyz", ".txt", ".csv", ".asc"), _TEXT),
}


def read_headers(sources: list[RasterFile]) -> list[Header]:
    """Return the header of each source. The index on disk is only a cache: deleting it loses nothing."""
    # A URL's address may hold a key, and a VRT changes with its tiles.
    lasting = [source for source in sources if not source.url and source.ending != ".vrt"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)  # such a file gets a message of ours
        known = _remembered(lasting) if len(lasting) >= _REMEMBER_FROM else {}
        return [known.get(source) or _read(source) for source in sources]


def _remembered(sources: list[RasterFile]) -> dict[RasterFile, Header]:
    index = _index_path(sources)
    known = _load_index(index)
    entries, headers = {}, {}
    for source in sources:
        key = f"{source.address}|{source.variable}"
        state, header = known.get(key, ("", Header()))
        if state != _state(source, header):
            header = _read(source)
            state = _state(source, header)
        entries[key], headers[source] = (state, header), header
    if entries != known:
        _save_index(index, entries)
    return headers


def _state(source: RasterFile, header: Header) -> str:
    """Name a tile's present state. Side files, also new ones, can change its place, CRS or nodata."""
    stem = os.path.splitext(source.path)[0]
    sides = (f"{stem}.prj", f"{stem}.tfw", f"{source.path}.aux.xml", f"{source.path}.msk", *header.parts)
    return "|".join([source.stamp, *map(stamp, sides)])


def _load_index(index: Path) -> dict[str, tuple[str, Header]]:
    entries = {}
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        stored = json.loads(index.read_text(encoding="utf-8"))
        for key, (state, fields) in stored["tiles"].items():
            fields = {
                name: tuple(value) if isinstance(value, list) else value for name, value in fields.items()
            }
            entries[key] = state, Header(**fields | {"crs": stored["crs"][fields["crs"]]})
    return entries


def _save_index(index: Path, entries: dict[str, tuple[str, Header]]) -> None:
    """Store what differs from the defaults, and each CRS once."""
    systems, usual = list({header.crs for _, header in entries.values()}), vars(Header())
    tiles = {}
    for key, (state, header) in entries.items():
        fields = {name: value for name, value in vars(header).items() if value != usual[name]}
        tiles[key] = state, fields | {"crs": systems.index(header.crs)}
    with contextlib.suppress(OSError):  # a read-only home only costs time
        index.parent.mkdir(parents=True, exist_ok=True)
        draft = index.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps({"crs": systems, "tiles": tiles}), encoding="utf-8")
        draft.replace(index)


def _index_path(sources: list[RasterFile]) -> Path:
    folder = os.path.commonprefix([source.path for source in sources])
    name = hashlib.sha256(os.fsencode(folder)).hexdigest()[:16]
    return cache_folder() / f"tiles-{_INDEX_VERSION}-{name}.json"


def _read(source: RasterFile) -> Header:
    # The files are kept with the header, since they count as inputs only if the tile is taken.
    with recording_files():
        header = _by_format(source)
        own = os.path.abspath(source.path)
        return replace(header, parts=tuple(path for path in opened_files() if path != own))


def _by_format(source: RasterFile) -> Header:
    try:
        if source.ending == ".vrt" and not source.url and not source.layers:
            return vrt_header(source, _in_vrt)
        with contextlib.suppress(Unopened):
            if source.url:  # GDAL drops a tag whose request fails, and asks for it again the next time
                gdal_header(source)
            return gdal_header(source)
        return _by_content(source)
    except NotADem as error:
        return Header(refusal=str(error))


def _in_vrt(source: RasterFile, opened_as: str) -> Header:
    """Return the header of a VRT or of one of its files. GDAL reads these itself, whatever their format."""
    with contextlib.suppress(Unopened):
        header = gdal_header(source, opened_as, IN_VRT)
        if not opened_as and source.ending in (".nc", ".nc4") and not _placed_rightly(source, header):
            raise InputError(
                f"A VRT would misplace {source.name}, whose coordinates it ignores. Name that file itself."
            )
        return header
    raise InputError(f"{source.name} cannot be read as a VRT or a part of one. Name the tiles themselves.")


def _placed_rightly(source: RasterFile, by_gdal: Header) -> bool:
    """Whether GDAL puts a NetCDF file where its coordinates say, and with the same side up."""
    with (
        contextlib.closing(NetcdfReader(source)) as ours,
        contextlib.closing(GdalReader(source, by_gdal)) as theirs,
    ):
        own, top = ours.header, (slice(0, 1), slice(0, by_gdal.width))
        if not np.allclose(own.transform, by_gdal.transform, rtol=0, atol=own.transform[0] / 4):
            return False
        one, other = ours.read(top)[0], theirs.read(top)[0]
    return one.shape == other.shape and not (np.abs(one - other) > 0).any()


def _by_content(source: RasterFile) -> Header:
    """Read a format that is not left to GDAL, or say what the file is. Other files get an empty header."""
    if source.url and not source.layers:
        head = read_range(source, 0, 65536)
        if re.match(_TIFF, head):  # its directory may lie at its end, where the server may fail
            start = head[8:16] if b"+" in head[:4] else head[4:8]
            read_range(source, int.from_bytes(start, "little" if head[:1] == b"I" else "big"), 512)
    else:
        with open_bytes(source) as stream:
            head = stream.read(65536)
    if is_netcdf(head):
        with contextlib.closing(NetcdfReader(source)) as reader:
            return reader.header
    if points_layout(head):
        return PointsReader(source).header
    if source.url:  # the server answers now, so GDAL may have met a passing fault
        with contextlib.suppress(Unopened):
            return gdal_header(afresh(source))
    cause = next((cause for start, cause in _CAUSES.items() if re.match(start, head)), "")
    if not source.named and source.ending in PERHAPS.split() and "ASCII grid" not in cause:
        if b"\0" in head and not cause and not marked_encoding(head):
            raise NotADem(
                f"{source.name} holds binary data of no known format. A raw grid needs its .hdr file."
            )
        return Header()
    cause = cause or _CAUSE_BY_ENDING.get(source.ending, "is in no known DEM format. Export it as a GeoTIFF.")
    raise InputError(f"{source.name} {cause}")
