"""From files, folders, patterns and URLs to the files that may hold rasters."""

import glob
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from solargis.errors import InputError, warn, without_secrets
from solargis.inputs.dem.packed import ARCHIVE_ENDINGS, inside, unpacked
from solargis.inputs.dem.remote import remote_file
from solargis.inputs.dem.source import Layer, RasterFile, is_url
from solargis.inputs.dem.vrt import named_files
from solargis.inputs.local import stamp

MAX_TILES = 500_000
# A file with one of these endings must be readable.
RASTERS = ".tif .tiff .gtiff .hgt .asc .xyz .img .dem .dt0 .dt1 .dt2 .bil .flt .sdat .grd .nc .nc4 .bt .bag"
# One with these is a raster only if its content says so.
PERHAPS = ".txt .csv .tsv .dat .bin .bsq .bip .rst .gpkg .jp2"
# What lies beside rasters and is none: side files, documents, pictures, vectors and projects.
_BESIDE = (
    ".prj .tfw .tifw .tiffw .wld .hdr .aux .ovr .rrd .msk .stx .clr .sgrd .mgrd .rdc .gri .adf .nit .dir "
    ".xml .qml .qmd .sld .lyr .lyrx .properties .md5 .sha256 .meta .met .log .md .pdf .htm .html .doc .docx "
    ".rtf .odt .xls .xlsx .ods .json .toml .yml .yaml .ini .db .url .css .js .py .sh .bat .epw .png .pgw "
    ".jpg .jpeg .jgw .j2w .gif .svg .shp .shx .dbf .cpg .qpj .qix .sbn .sbx .geojson .gml .xsd .kml .kmz "
    ".gpx .qgs .qgz .gpkg-wal .gpkg-shm .num .blw .bilw .sta .ige .rde .tab .dxf .dwg .xsl .xslt .avg .min "
    ".max .qgs~ .gdbtable .gdbtablx .gdbindexes .atx .spx .freelist .lock"
)
# Notes that come with a download, and the bookkeeping files of ArcGIS.
_NOTES = re.compile(r"(?i)readme|licen[cs]e|copying|notice|^(log|gdb|timestamps|arc\d+\.dat)$")
POINT_CLOUD = (
    "is a point cloud, which must be gridded first (in QGIS: Point cloud conversion, Export to raster)."
)
OTHER_ARCHIVE = "is an archive of a kind that is not read (zip, tar and gzip are). Unpack it first."
_UNREAD = dict.fromkeys((".las", ".laz", ".e57"), POINT_CLOUD) | dict.fromkeys(
    (".7z", ".rar", ".bz2", ".xz", ".zst"), OTHER_ARCHIVE
)
_UNIT_OPTIONS = {"`far_dem`": "`far_z_unit`", "`canopy`": "`canopy_z_unit`", "`dsm`": "`canopy_z_unit`"}
_SUBDATASET = re.compile(r'(?i)(?:netcdf|gpkg):"?(.+?)"?:([^:\\]+)')  # as GDAL and QGIS name a variable


@dataclass
class Search:
    """Finds files, and accounts for each that is not taken."""

    option: str
    variable: str = ""
    passed: list[str] = field(default_factory=list)  # why each doubtful file was passed over
    others: int = 0  # files that plainly hold no heights

    @property
    def unit_option(self) -> str:
        """The option that gives the unit of these files."""
        return _UNIT_OPTIONS.get(self.option, "`z_unit`")

    def find(self, entry: str | os.PathLike[str]) -> list[RasterFile]:
        """Return the files that a name stands for."""
        text = os.path.expanduser(os.fspath(entry))
        if is_url(text):
            found = [_at_url(text)]
        elif os.path.isfile(text):
            found = self._unpack(Path(text), named=True)
        elif part := _SUBDATASET.fullmatch(text):
            raise InputError(
                f"Name the file {without_secrets(part[1])} alone, and add `dem_variable='{part[2]}'`."
            )
        elif re.search(r"\w\w:/", text) and not os.path.isdir(text):
            raise InputError(
                f"{self.option} {without_secrets(text)} is not read: a URL must start with http:// or "
                "https://."
            )
        else:
            matches = [text] if os.path.isdir(text) else sorted(glob.glob(text, recursive=True))
            if not matches:
                raise InputError(
                    f"{self.option} {without_secrets(text)} does not exist, and matches no file. Check the "
                    "path."
                )
            found = [source for match in matches for source in self._search(Path(match))]
        if len(found) > MAX_TILES:
            raise InputError(
                f"{self.option} names over {MAX_TILES:,} tiles, which is the limit. Name fewer folders."
            )
        return [source._replace(variable=self.variable) for source in found]

    def warn(self) -> None:
        """Tell of the doubtful files: of a few in full."""
        reasons = list(dict.fromkeys(self.passed))
        for reason in reasons[:5]:
            warn(f"Passed over a file: {reason}")
        if len(reasons) > 5:
            warn(f"Passed over {len(reasons) - 5:,} more files of {self.option}. The last: {reasons[-1]}")

    def _search(self, path: Path) -> Iterator[RasterFile]:
        if not path.is_dir():
            if path.suffix.lower() == ".vrt" or self._wanted(RasterFile("", str(path))):
                yield from self._unpack(path, named=False)
            return
        seen = set()
        for folder, folders, names in os.walk(path, onerror=_unlisted, followlinks=True):
            seen.add(os.path.realpath(folder))
            folders[:] = sorted(
                name
                for name in folders
                if not name.startswith((".", "__MACOSX")) and os.path.realpath(Path(folder, name)) not in seen
            )
            below = os.path.relpath(folder, path)
            for file in (Path(folder, name) for name in sorted(names) if not name.startswith(".")):
                if file.suffix.lower() == ".vrt":
                    self._pass_vrt(file, path)
                elif self._wanted(RasterFile("", str(file))):
                    yield from (source._replace(folder=below) for source in self._unpack(file, named=False))

    def _pass_vrt(self, file: Path, searched: Path) -> None:
        """A VRT in a folder mostly repeats the tiles beside it."""
        if all(part.resolve().is_relative_to(searched.resolve()) for part in named_files(file)):
            self.others += 1
        else:
            self.passed.append(f"{file} draws on rasters outside the folder. Name it to have it read.")

    def _wanted(self, source: RasterFile) -> bool:
        packed = not source.layers and source.path.lower().endswith(ARCHIVE_ENDINGS)
        noted = _NOTES.search(source.leaf) and source.ending not in RASTERS.split()
        raster = source.ending in f"{RASTERS} {PERHAPS}".split() or source.leaf.lower() == "hdr.adf"
        if packed or raster and not noted:
            return True
        if source.ending in (*_BESIDE.split(), ".vrt") or noted:
            self.others += 1
        else:
            unknown = "has no ending of a known DEM format. If it is a DEM, name the file itself."
            self.passed.append(f"{source.name} {_UNREAD.get(source.ending, unknown)}")
        return False

    def _unpack(self, file: Path, *, named: bool) -> list[RasterFile]:
        file = file.absolute()
        if not file.is_file():
            raise InputError(f"{file} is a broken link, or no regular file. Restore it, or leave it out.")
        source = RasterFile(str(file), str(file), stamp(file), named)
        if not named and not file.name.lower().endswith(ARCHIVE_ENDINGS):
            return [source]  # a large folder is searched without opening its files
        members = unpacked(source)
        if named and len(members) == 1:
            return members
        members.sort(key=lambda member: member.name)
        return [member._replace(named=False) for member in members if self._wanted(member)]


def _at_url(url: str) -> RasterFile:
    source = remote_file(url)
    name = source.path.lower()
    if name.endswith((".zip", ".tar", ".tgz", ".tar.gz")) and not name.endswith(".hgt.zip"):
        raise InputError(f"{source.path} is an archive, which is not read by URL. Download it first.")
    return inside(source, Layer("gzip")) if name.endswith(".gz") else source


def _unlisted(error: OSError) -> None:
    raise InputError(f"The folder {error.filename} cannot be searched: {error.strerror}.")
