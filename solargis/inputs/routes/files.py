"""Recognise a route's file by its content, and hand it to its reader."""

import os
import re
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from pyproj import CRS

from solargis.errors import InputError, warn
from solargis.inputs.archives import GDB_FILE, OLD_EXCEL, Unpacker, is_workbook, packing
from solargis.inputs.local import FilePath, first_bytes, local_file
from solargis.inputs.routes import vector
from solargis.inputs.routes.json_formats import read_json
from solargis.inputs.routes.layers import FORMATS, Contents
from solargis.inputs.routes.markup import read_xml
from solargis.inputs.routes.osm import OSM
from solargis.inputs.routes.towerlist import read_tower_list
from solargis.inputs.tables.reader import TableOptions
from solargis.inputs.tables.text import is_binary, marked_encoding

_TABLE, _ARCHIVE = "table", "archive"
_MARKS = {
    b"SQLite format 3\0": "GeoPackage",
    b"\0\0\x27\x0a": "shapefile",
    b"fgb\3": "FlatGeobuf",
    b"PAR1": "GeoParquet",
}
_NOT_READ = {
    rb"AC10..\0|AutoCAD Binary DXF": "a DWG or binary DXF drawing. Save it as ASCII DXF",
    rb"II[*+]\0|MM\0[*+]|\x89PNG|\xff\xd8\xff|\x89HDF|CDF[\1\2]": "a raster or a picture",
    rb"LASF": "a point cloud",
    rb"%PDF": "a PDF document",
    rb"....Standard (Jet|ACE) DB": "an Access database or a personal geodatabase",
    rb"(?i)!table\s|version +\d+\s+charset": "a MapInfo file",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive. Unpack it",
}
_DXF_START = re.compile(r"\s*(?:999[ \r]*\n.*\n\s*)*(0[ \r]*\nSECTION)")
# Of a folder or an archive, the files of the first of these groups that it has are read.
_GROUPS = (
    (".shp", ".gpkg", ".kml", ".gpx", ".geojson", ".dxf"),
    (".gdb", ".fgb", ".parquet", ".geoparquet", ".kmz", ".geojsonl", ".geojsons", ".osm", ".pbf"),
    (".zip", ".gz", ".tgz", ".tar", ".bz2", ".xz"),
    (".csv", ".tsv", ".xlsx"),
    (".json", ".jsonl", ".ndjson"),
    (".txt",),
    (".tab", ".mif", ".dwg", ".gml", ".mdb", ".7z", ".rar"),
)
_OFTEN_NOTES = (".txt", ".json")


def read_file(source: FilePath, layer: str | None, table: TableOptions, crs: CRS | None) -> Contents:
    """Return the layers of a file, folder or archive. Those that `layer` does not name may be left out."""
    path = _whole(source)
    if not path.is_dir():
        path = local_file(source, vector.MAX_VECTOR_BYTES)
    with tempfile.TemporaryDirectory(prefix="solargis-") as folder:
        return _Reading(layer, table, crs, Unpacker(Path(folder))).read(path, str(source), 0)


def _whole(source: FilePath) -> Path:
    """Return the path, or for a file in a geodatabase its folder, which a dialog of files cannot pick."""
    path = Path(os.path.expanduser(source))
    return path.parent if path.parent.suffix.lower() == ".gdb" and path.is_file() else path


def _format(path: Path, source: str) -> str:
    """Return the format that a file's first bytes show. Whatever shows none may be a table."""
    if path.is_dir():
        return vector.GDB if any(GDB_FILE.fullmatch(name.lower()) for name in os.listdir(path)) else _ARCHIVE
    head = first_bytes(local_file(path, vector.MAX_VECTOR_BYTES))
    if kind := next((kind for mark, kind in _MARKS.items() if head.startswith(mark)), None):
        return kind
    if head.startswith(b"\0\0") and head[6:15] == b"OSMHeader":
        return OSM
    if packing(head):
        return _TABLE if is_workbook(path) else _ARCHIVE
    if what := next((what for mark, what in _NOT_READ.items() if re.match(mark, head, re.S)), None):
        raise InputError(f"{source} is {what}. A route is one of: {FORMATS}.")
    text = head.decode(marked_encoding(head) or "latin-1", errors="replace")
    if _DXF_START.match(text):
        return "DXF"
    if re.match(r"\s*(\[\s*)?\{", text):
        return "JSON"
    if text.lstrip().startswith("<"):
        return "XML"
    if is_binary(text.rstrip("\0")) and not head.startswith(OLD_EXCEL):
        raise InputError(f"{source} is not in a route format. Give one of: {FORMATS}.")
    return _TABLE


@dataclass(frozen=True)
class _Reading:
    layer: str | None
    table: TableOptions
    crs: CRS | None
    unpacker: Unpacker

    def read(self, path: Path, source: str, depth: int) -> Contents:
        kind, encoding = _format(path, source), self.table.encoding
        if kind == _ARCHIVE:
            return self._read_members(path, source, depth)
        if kind == _TABLE:
            options = replace(self.table, sheet=self.layer or self.table.sheet)
            rows, columns = read_tower_list(path, options, self.crs)
            return Contents(kind, [rows], columns=columns, is_sheet=True)
        if kind == "XML":
            return Contents(*read_xml(source, local_file(path).read_bytes(), encoding))
        copy = self.unpacker.new_path(path)
        if kind == "JSON":
            return Contents(*read_json(source, local_file(path).read_bytes(), encoding, copy))
        layers = vector.read_layers(kind, path, source, copy, None if depth else self.layer, encoding)
        return Contents(kind, layers)

    def _read_members(self, path: Path, source: str, depth: int) -> Contents:
        members = self.unpacker.members(path, source, depth)
        for name, file in list(members.items()):
            if GDB_FILE.fullmatch(name.name.lower()):
                folder = name.parent if name.parent.suffix.lower() == ".gdb" else name.parent / "root.gdb"
                members[folder] = file.parent
        groups = [[name for name in members if name.suffix.lower() in group] for group in _GROUPS]
        mains = next(filter(None, groups), list(members) if len(members) == 1 else [])
        if not mains:
            some = ", ".join(name.name for name in list(members)[:5]) or "nothing"
            raise InputError(f"{source} holds {some}, but no route. A route is one of: {FORMATS}.")
        unread = [name for group in groups for name in group if name not in mains]
        if likely := [str(name) for name in unread if name.suffix.lower() not in _OFTEN_NOTES]:
            warn(
                f"{source}: {mains[0]} was read, but not {', '.join(likely[:5])}"
                f"{' and more' if len(likely) > 5 else ''}. If the route is in one of those, give that file."
            )
        found = {name: self._read_member(members[name], f"{source}/{name}", depth + 1) for name in mains}
        layers = [
            replace(layer, name=_layer_name(name, layer.name, read.format, len(mains) > 1))
            for name, read in found.items()
            for layer in read.layers
        ]
        zipped = "" if path.is_dir() else "zipped "
        kinds = (read.format.removeprefix(zipped) for read in found.values())
        kind = " and ".join(
            dict.fromkeys("KMZ" if zipped and k in ("KML", "KMZ") else zipped + k for k in kinds)
        )
        notes = [f"without {', '.join(name.name for name in unread[:5])}"] if unread else []
        first = found[mains[0]]
        if len(mains) > 1:
            return Contents(kind, layers, tuple(notes))
        return replace(first, format=kind, layers=layers, notes=(*first.notes, *notes))

    def _read_member(self, path: Path, source: str, depth: int) -> Contents:
        try:
            return self.read(path, source, depth)
        except InputError as error:
            raise InputError(str(error).replace(str(path), source)) from error


def _layer_name(file: PurePosixPath, layer: str, kind: str, several: bool) -> str:
    stem = str(file.with_suffix(""))
    return stem if kind == "shapefile" else f"{stem}/{layer}" if several else layer
