"""Rasters that GDAL reads."""

import contextlib
import re
from typing import Any

import rasterio
from rasterio._path import _UnparsedPath
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader

from solargis._core.arrays import Flags
from solargis.errors import InputError
from solargis.inputs.dem import remote
from solargis.inputs.dem.handles import file_budget
from solargis.inputs.dem.packed import open_bytes, side_text
from solargis.inputs.dem.source import Header, NotADem, RasterFile, Span
from solargis.inputs.dem.vertical import are_depths, is_length
from solargis.inputs.local import note_opened

_TEXT_GRIDS = ["AAIGrid", "GRASSASCIIGrid"]
_WITH_PRJ = [*_TEXT_GRIDS, "EHdr"]
# Formats that hold their own data. Others, such as a WMS description, would reach the network.
_DRIVERS = [
    *_WITH_PRJ, "GTiff", "SRTMHGT", "HFA", "USGSDEM", "DTED", "SAGA", "GSBG", "GS7BG", "GSAG", "AIG", "ENVI",
    "GPKG", "JP2OpenJPEG", "PNG", "JPEG", "BT", "BAG", "RST", "RRASTER", "PCRaster", "ZMap", "GXF", "HF2",
]  # fmt: skip
IN_VRT = ("netCDF", "XYZ")  # which have readers of ours elsewhere
# A header of the same name beside such a file would have it read as raw numbers.
_NEVER_RAW = (".asc", ".xyz", ".txt", ".csv", ".tsv", ".nc", ".nc4")
_FLOAT_TEXT = {"AAIGRID_DATATYPE": "Float32", "GRASSASCIIGRID_DATATYPE": "Float32"}  # or NaN reads as 0
_TRIES = 4  # of one read from a server
_UNIT_TAGS = ("vertical_units", "vertical_unit", "z_units", "z_unit", "zunits")


class Unopened(Exception):
    """GDAL cannot open a file. Its own words are dropped: they seldom name the cause, and may hold a key."""


def _settings(source: RasterFile) -> rasterio.Env:
    """Return GDAL's settings for reading: range requests for a URL, and no network for a local file."""
    if source.url:
        # A URL may be signed for GET alone, so a second try does without HEAD.
        return rasterio.Env(
            **_FLOAT_TEXT,
            **remote.GDAL_SETTINGS,
            **remote.certificate_settings(source),
            CPL_VSIL_CURL_USE_HEAD="#" not in source.url,
        )
    # Listing a folder of thousands of tiles for each one's side files would take quadratic time.
    return rasterio.Env(
        **_FLOAT_TEXT,
        GDAL_DISABLE_READDIR_ON_OPEN="TRUE",
        CPL_VSIL_CURL_ALLOWED_EXTENSIONS=".none",
        CPL_VSIL_GZIP_WRITE_PROPERTIES="NO",
        GDAL_VRT_ENABLE_PYTHON="NO",
        GDAL_MAX_DATASET_POOL_SIZE=min(file_budget(), 100),  # the tiles of VRT files
    )


def _open(source: RasterFile, opened_as: str, more: tuple[str, ...] = ()) -> DatasetReader:
    drivers = [*(["GTiff", *_TEXT_GRIDS] if source.ending in _NEVER_RAW else _DRIVERS), *more]
    with contextlib.suppress(RasterioError):
        # Not rasterio.open, which takes a single driver, and reads a name with "!" or ":" as a URL.
        name = _UnparsedPath(opened_as or source.address)
        return DatasetReader(name, driver=["VRT"] if opened_as.startswith("<") else drivers)
    raise Unopened


def gdal_header(source: RasterFile, opened_as: str = "", more: tuple[str, ...] = ()) -> Header:
    """Return the header of a file, or of what is `opened_as` in its place; `more` are further drivers."""
    with _settings(source), _open(source, opened_as, more) as raster:
        if not source.url:  # a server would be asked for every side file there may be
            note_opened(*raster.files)
        if raster.count == 0:
            return _table_header(source, raster)
        if raster.transform.is_identity and raster.gcps[0]:
            raise InputError(
                f"{source.name} is placed by control points only. Warp it first (QGIS: Raster, Projections, "
                "Warp)."
            )
        alpha = next((i for i, kind in enumerate(raster.colorinterp[1:], 2) if kind == ColorInterp.alpha), 0)
        bands = raster.count - bool(alpha)
        chosen = source.variable if bands > 1 else ""
        band = _band(source, raster) if chosen else 1
        index = band - 1
        tags = {key.lower(): text for key, text in (raster.tags() | raster.tags(band)).items()}
        prj = side_text(source, ".prj") if raster.driver in _WITH_PRJ else ""
        unit = _unit_in(raster, band, prj)
        nodata, scale = raster.nodatavals[index], raster.scales[index]
        if raster.driver == "GRASSASCIIGrid":
            nodata, scale = _grass(source, nodata)
        return Header(
            "gdal",
            height=raster.height,
            width=raster.width,
            transform=tuple(raster.transform)[:6],
            crs=raster.crs.to_wkt(version="WKT2_2019") if raster.crs else wkt_in(prj),
            dtype=raster.dtypes[index],
            bands=bands,
            band=band,
            variable=source.variable if opened_as.startswith("GPKG:") else chosen,
            alpha=alpha,
            masked=raster.mask_flag_enums[index] == [MaskFlags.per_dataset],
            colour=raster.colorinterp[index] in (ColorInterp.red, ColorInterp.palette),
            nodata=() if nodata is None else (nodata,),
            scale=scale,
            offset=raster.offsets[index],
            unit=unit,
            depths=are_depths(tags.get("positive"), tags.get("standard_name"), unit),
            ours="solargis_version" in tags,
            opened_as=opened_as,
        )


def wkt_in(prj: str) -> str:
    """Return the CRS in the text of a ``.prj`` file, or nothing."""
    with contextlib.suppress(ValueError), rasterio.Env():
        return rasterio.CRS.from_wkt(prj.strip()).to_wkt(version="WKT2_2019") if prj else ""
    return ""


def _table_header(source: RasterFile, raster: DatasetReader) -> Header:
    """Return the header of the chosen one of a GeoPackage's rasters."""
    names = [name.rpartition(":")[2] for name in raster.subdatasets]
    if raster.driver != "GPKG" or not names:
        raise NotADem(
            f"{source.name} holds several datasets or none. Save the heights as a GeoTIFF of their own."
        )
    if source.variable not in names:
        raise NotADem(f"{source.name} holds the rasters {', '.join(names)}. Choose with `dem_variable`.")
    return gdal_header(source, f'GPKG:"{source.address}":{source.variable}')


def _band(source: RasterFile, raster: DatasetReader) -> int:
    for band, name in enumerate(raster.descriptions, 1):
        if source.variable.lower() in (str(band), (name or "").lower()):
            return band
    names = ", ".join(name or str(band) for band, name in enumerate(raster.descriptions, 1))
    raise InputError(f"{source.name} has no band '{source.variable}'. Its bands are: {names}.")


def _unit_in(raster: DatasetReader, band: int, prj: str) -> str:
    """Return the unit, also where GDAL does not look: in a tag, or in ArcInfo's kind of ``.prj``."""
    own, whole = ({key.lower(): text for key, text in raster.tags(index).items()} for index in (band, 0))
    stated = [raster.units[band - 1], own.get("units"), own.get("unit")]
    stated += [(whole | own).get(key) for key in _UNIT_TAGS] + re.findall(r"(?im)^zunits\s+([a-z]+)", prj)
    if is_length(whole.get("units", "")):  # any other is about the coordinates
        stated.append(whole["units"])
    return next(filter(None, stated), "")


def _grass(source: RasterFile, nodata: float | None) -> tuple[float | None, float]:
    """Return the nodata and scale of a GRASS grid: GDAL reads its void, ``*``, as 0, and no multiplier."""
    with open_bytes(source) as stream:
        head = stream.read(2**24)
    multiplier = re.search(rb"(?im)^multiplier:\s*(\d*\.?\d+(e-?\d+)?)", head[:1024])
    return 0.0 if nodata is None and b"*" in head else nodata, float(multiplier[1]) if multiplier else 1.0


class GdalReader:
    """Opens its file when it is first read, and again after a server has failed."""

    def __init__(self, source: RasterFile, header: Header) -> None:
        self._source, self._header = source, header
        self._raster: DatasetReader | None = None

    def read(self, span: Span) -> tuple[Any, Flags | None]:
        source = self._source
        for _ in range(_TRIES if source.url else 1):
            with contextlib.suppress(RasterioError, Unopened), _settings(source):
                self._raster = self._raster or _open(source, self._header.opened_as, IN_VRT)
                return self._read(self._raster, span)
            if source.url:  # this waits for a busy server, or tells its status
                remote.read_range(source, self._last_offset(span), 512)
                source = remote.afresh(self._source)
            self.close()
        if source.url:
            raise InputError(
                f"{source.name} cannot be read: the server keeps failing, or the file there is damaged. "
                "Try again later, or download it."
            )
        with open_bytes(source):  # tells what the system has against the file, if anything
            what = "draws on a tile that cannot" if source.ending == ".vrt" else "cannot"
        raise InputError(
            f"{source.name} {what} be read to its end: it is truncated or damaged. "
            "Fetch the tile again, or leave it out."
        )

    def _read(self, raster: DatasetReader, span: Span) -> tuple[Any, Flags | None]:
        header, window = self._header, tuple((part.start, part.stop) for part in span)
        values = raster.read(header.band, window=window)
        if header.alpha:  # GDAL's masks know only alpha bands of 8 and 16 bits
            return values, ~(raster.read(header.alpha, window=window) > 0)
        return values, raster.read_masks(header.band, window=window) == 0 if header.masked else None

    def _last_offset(self, span: Span) -> int:
        """Return where in a TIFF file the last block of a span begins; 0 if that is not known."""
        if self._raster is None:
            return 0
        row, col = (
            (part.stop - 1) // size for part, size in zip(span, self._raster.block_shapes[0], strict=True)
        )
        with _settings(self._source):
            return int(self._raster.get_tag_item(f"BLOCK_OFFSET_{col}_{row}", "TIFF", bidx=1) or 0)

    def close(self) -> None:
        if self._raster is not None:
            self._raster.close()
        self._raster = None
