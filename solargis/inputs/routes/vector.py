"""The route formats that GDAL reads for us, and GeoParquet.

GDAL has drivers that fetch URLs and read other files, and picks one by name and content. So it only ever
sees a private copy, under a name of ours, of a file that has proved to be in one of these formats.
"""

import json
import re
import shutil
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio
import shapely

from solargis._core.grid import WGS84
from solargis.errors import InputError, warn
from solargis.inputs.archives import GDB_FILE
from solargis.inputs.local import first_bytes, local_file, note_opened
from solargis.inputs.routes.layers import MAX_VERTICES, Layer, check_size, named
from solargis.inputs.routes.osm import OSM

MAX_VECTOR_BYTES = 1_000_000_000
GDB = "file geodatabase"

_SIDECARS = {"shapefile": (".shx", ".dbf", ".prj", ".cpg"), "GeoPackage": (".gpkg-wal",)}
_SUFFIXES = {
    "shapefile": ".shp",
    "GeoPackage": ".gpkg",
    "DXF": ".dxf",
    OSM: ".pbf",
    "FlatGeobuf": ".fgb",
    GDB: ".gdb",
}
_OSM_TAG = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')
_ALL = MAX_VERTICES + 1  # features, enough to tell that there are too many


def read_layers(
    kind: str, path: Path, source: str, copy: Path, wanted: str | None, encoding: str | None
) -> list[Layer]:
    """Return a file's layers, of which those not `wanted` may be left out. `copy` is a free path."""
    if kind == "GeoParquet":
        return [_parquet(path, source)]
    copy = copy.with_suffix(_SUFFIXES[kind])
    if kind == GDB:
        _copy_geodatabase(path, source, copy)
    else:
        shutil.copyfile(path, copy)
    sidecars = {path.stem.casefold() + suffix: suffix for suffix in _SIDECARS.get(kind, ())}
    for other in path.parent.iterdir() if sidecars else ():
        if (suffix := sidecars.get(other.name.casefold())) and other.is_file() and other.stat().st_size:
            shutil.copyfile(local_file(other, MAX_VECTOR_BYTES), copy.with_suffix(suffix))
    with _gdal(source, kind, copy):
        if kind == "shapefile":
            return [replace(_shapefile(copy, source, encoding), name=path.stem)]
        if kind in ("DXF", OSM):
            return _dxf(copy, source) if kind == "DXF" else [_pbf(copy, source)]
        if kind == "GeoPackage":
            names = _geopackage_layers(copy, source)
        else:
            names = [name for name, geometry in pyogrio.list_layers(copy) if geometry]
        if wanted is not None:
            chosen, kinds = named(source, names, wanted)
            names = names if kinds else chosen
        return [_read(copy, source, name) for name in names]


def read_esri_json(document: dict[str, Any], source: str, copy: Path) -> Layer:
    """Return the features that an ArcGIS service or Features To JSON wrote."""
    if not document["features"]:
        return Layer.from_features("features", [], None)
    copy = copy.with_suffix(".json")
    members = ("geometryType", "spatialReference", "hasZ", "hasM", "fields", "features")
    copy.write_text(json.dumps({key: document[key] for key in members if key in document}), encoding="ascii")
    with _gdal(source, "Esri JSON", copy):
        # The prefix admits no other driver.
        return replace(_read(f"ESRIJSON:{copy}", source), name="features")


@contextmanager
def _gdal(source: str, kind: str, copy: Path) -> Iterator[None]:
    """Turn the errors and warnings of GDAL and the libraries around it into ours."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
    except InputError:
        raise
    except Exception as error:  # pyogrio, shapely and sqlite3 share no base class
        reason = str(error).replace(str(copy), copy.suffix).partition("; It might")[0][:200]
        if re.search("Error occurred in|not recognized as", reason):  # which tell a user nothing
            reason = "it is damaged or incomplete"
        raise InputError(f"{source} cannot be read as {kind} ({reason}). Copy or export it again.") from error
    for message in dict.fromkeys(str(w.message) for w in caught if w.category is RuntimeWarning):
        if not re.search("was meant|non-deprecated", message):  # of Esri's codes, which GDAL reads rightly
            warn(f"{source}: {message.replace(str(copy), source)}")


def _read(copy: Path | str, source: str, name: str | None = None, **options: Any) -> Layer:
    meta, _, wkb, fields = pyogrio.raw.read(
        copy, layer=name, force_2d=True, datetime_as_string=True, max_features=_ALL, **options
    )
    check_size(source, len(wkb))
    attributes = pd.DataFrame(dict(zip(meta["fields"], fields, strict=True)), index=range(len(wkb)))
    for field, dtype in zip(meta["fields"], meta["dtypes"], strict=True):
        if dtype.startswith("int") and attributes[field].dtype.kind == "f":  # a null turned them into floats
            attributes[field] = attributes[field].astype("Int64")
    # GeoPackages without a CRS carry a stand-in, which must not pass for a real one.
    crs = None if "undefined" in str(meta["crs"])[:60].lower() else meta["crs"]
    return Layer(name or "", shapely.from_wkb(wkb, on_invalid="ignore"), attributes, crs)


def _geopackage_layers(copy: Path, source: str) -> list[str]:
    with closing(sqlite3.connect(copy)) as database:
        schema = [sql or "" for (sql,) in database.execute("SELECT sql FROM sqlite_master")]
        # SpatiaLite's virtual tables and GDAL's own SQL functions can open other data sources.
        if any(
            re.search(r"\busing\b.*virtual|\bogr_\w+\W*\((?!table_name)", sql, re.I | re.S) for sql in schema
        ):
            raise InputError(f"{source} has tables that link to other files. Export the route to a new file.")
        if not any("gpkg_contents" in sql for sql in schema):
            raise InputError(
                f"{source} is a SpatiaLite or other SQLite database. Save the route as a GeoPackage."
            )
        if not any("gpkg_geometry_columns" in sql for sql in schema):
            return []
        return [name for (name,) in database.execute("SELECT table_name FROM gpkg_geometry_columns")]


def _copy_geodatabase(folder: Path, source: str, copy: Path) -> None:
    tables = [file for file in folder.iterdir() if GDB_FILE.fullmatch(file.name.lower()) and file.is_file()]
    note_opened(*tables)
    _check_bytes(source, sum(file.stat().st_size for file in tables))
    copy.mkdir()
    for file in tables:
        shutil.copyfile(file, copy / file.name.lower())


def _check_bytes(source: str, size: int) -> None:
    if size > MAX_VECTOR_BYTES:
        limit = f"{MAX_VECTOR_BYTES / 1e6:,.0f} MB"
        raise InputError(f"{source} unpacks to more than the limit of {limit}. Export the route from it.")


def _parquet(path: Path, source: str) -> Layer:
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        raise InputError(
            f"{source} is GeoParquet, which needs pyarrow. Run 'pip install pyarrow' in the Python that has "
            "solargis, or save the route as a GeoPackage."
        ) from None
    import geopandas

    try:
        with path.open("rb") as stream:  # so that no name is taken for an address
            about = parquet.read_metadata(stream)
            check_size(source, about.num_rows)
            if b"geo" not in (about.metadata or {}):
                raise InputError(f"{source} is Parquet without geometry. Save it as GeoParquet, or as CSV.")
            _check_bytes(source, sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups)))
            return Layer.from_frame("features", geopandas.read_parquet(stream))
    except InputError:
        raise
    except (ArrowException, OSError, ValueError, LookupError, RuntimeError) as error:
        raise InputError(f"{source} is damaged or incomplete GeoParquet. Copy or export it again.") from error


def _shapefile(copy: Path, source: str, encoding: str | None) -> Layer:
    if not copy.with_suffix(".shx").exists():
        raise InputError(f"{source} lacks its .shx file. Keep the .shx, .dbf and .prj files beside the .shp.")
    if 2 * int.from_bytes(first_bytes(copy, 28)[24:], "big") > copy.stat().st_size:
        raise InputError(f"{source} is cut short. Copy or export it again.")
    return _read(copy, source, encoding=encoding)


def _dxf(copy: Path, source: str) -> list[Layer]:
    # Markup in a comment or a header variable could make another driver claim the file.
    if re.search(rb"<[A-Za-z_:]{3}|\{\s*\"", first_bytes(copy, 2048)):
        raise InputError(f"{source} begins like DXF but holds XML or JSON. Export the drawing again.")
    with copy.open("rb") as stream:
        stream.seek(max(copy.stat().st_size - 1024, 0))
        if b"EOF" not in stream.read():  # GDAL would return the entities so far
            raise InputError(f"{source} is cut short. Copy or export it again.")
    before = pyogrio.get_gdal_config_option("DXF_INLINE_BLOCKS")
    # A tower's symbol is then its insertion point, not a bundle of short lines.
    pyogrio.set_gdal_config_options({"DXF_INLINE_BLOCKS": False})
    try:
        drawing = _read(copy, source, "entities")
    finally:
        pyogrio.set_gdal_config_options({"DXF_INLINE_BLOCKS": before})
    classes = drawing.attributes["SubClasses"].fillna("").astype(str)
    notes = classes.str.contains("Text|Attribute|Dimension|Leader|Hatch|Circle$").to_numpy(dtype=bool)
    drawing = drawing.take(~notes & drawing.attributes["Text"].isna().to_numpy())
    names = drawing.attributes["Layer"].fillna("0").to_numpy()
    kept = drawing.attributes.filter(["Layer", "BlockName", "EntityHandle"]).dropna(axis=1, how="all")
    return [replace(drawing, name=name, attributes=kept).take(names == name) for name in dict.fromkeys(names)]


def _pbf(copy: Path, source: str) -> Layer:
    where = " OR ".join(f"""other_tags LIKE '%"power"=>"{value}"%'""" for value in ("line", "minor_line"))
    ways = _read(copy, source, "lines", where=where, columns=["osm_id", "name", "other_tags"])
    features = [
        (geometry, {"osm_id": row.osm_id, "name": row.name, **dict(_OSM_TAG.findall(row.other_tags))})
        for geometry, row in zip(ways.geometry, ways.attributes.itertuples(), strict=True)
    ]
    return Layer.from_features("lines", features, WGS84)
