"""Archives and compressed files: how they are recognised, listed and unpacked, within stated limits."""

import bz2
import contextlib
import gzip
import itertools
import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from solargis.errors import InputError
from solargis.inputs.local import MAX_TEXT_BYTES, first_bytes

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ARCHIVE_MEMBERS = 10_000
MAX_DEPTH = 3  # of archives within archives
HEAD_BYTES = 512  # enough to recognise any packing
# What the standard library raises for packed data that is damaged or cut short.
DAMAGE = (zipfile.BadZipFile, tarfile.TarError, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError)
OLD_EXCEL = b"\xd0\xcf\x11\xe0"  # begins an .xls file, and an .xlsx that has a password
GDB_FILE = re.compile(r"a[0-9a-f]{8}\.(gdbtable|gdbtablx|gdbindexes)")  # a table of a geodatabase

_STARTS = {
    "zip": rb"PK\x03\x04|PK\x05\x06",
    "gzip": rb"\x1f\x8b\x08",
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ\0",
}
_OPENERS: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_GDAL_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, 9)  # 9 is Deflate64, which only GDAL reads
_LINK = "a link"


class Member(NamedTuple):
    """A file in an archive. `obstacle` says what it is, if GDAL cannot read it in place."""

    name: str
    size: int
    open: Callable[[], Any]
    obstacle: str = ""


@dataclass
class Allowance:
    """The bytes and files that an archive, with those within it, has unpacked to so far."""

    limit: int
    size: int = 0
    count: int = 0

    def spend(self, source: object, size: int, count: int) -> None:
        self.size, self.count = self.size + size, self.count + count
        if self.size > self.limit or self.count > MAX_ARCHIVE_MEMBERS:
            limit = f"{self.limit / 1e9:g} GB" if self.limit >= 1e9 else f"{self.limit / 1e6:g} MB"
            raise InputError(
                f"{source} unpacks to {self.size / 1e6:,.0f} MB in {self.count:,} files, or more. That is "
                f"more than {limit} or {MAX_ARCHIVE_MEMBERS:,} files, which is the limit. Unpack the part "
                "that you need."
            )


def packing(head: bytes) -> str:
    """Return zip, tar, gzip, bzip2, xz or "" by a file's start: downloads often have the wrong ending."""
    plain = "tar" if head[257:262] == b"ustar" and b"\0" in head[:257] else ""
    return next((kind for kind, start in _STARTS.items() if re.match(start, head)), plain)


def packing_of(path: Path) -> str:
    """Return the `packing` of a file on disk."""
    return packing(first_bytes(path, HEAD_BYTES))


def is_hidden(member: str) -> bool:
    """Tell whether a member is hidden, lies in a hidden folder, or is one that macOS adds to an archive."""
    return re.search(r"(?:^|/)(?:__MACOSX/|\.[^./])", member.replace("\\", "/")) is not None


def is_workbook(path: Path) -> bool:
    """Tell whether a file is an .xlsx workbook, which is a zip archive too."""
    return packing_of(path) == "zip" and "xl/workbook.xml" in archive_members(path)


@contextlib.contextmanager
def unpacking(source: object) -> Iterator[None]:
    """Turn the faults of reading a file that may be packed into messages."""
    try:
        yield
    except InputError:
        raise
    except RuntimeError as error:
        raise InputError(f"{source} has a password or an unusual compression. Unpack it first.") from error
    except (*DAMAGE, OSError, ValueError) as error:
        if reason := getattr(error, "strerror", None):
            raise InputError(f"{source} cannot be read: {reason}.") from error
        raise InputError(
            f"{source} is a damaged or incomplete archive. It may be cut short: copy or fetch it again."
        ) from error


def members(stream: IO[bytes], kind: str, source: object, allowance: Allowance) -> Iterator[Member]:
    """Yield the files of a ``zip`` or ``tar`` archive, and count them against the allowance."""
    if kind == "zip":
        archive = zipfile.ZipFile(stream)
        files = [info for info in archive.infolist() if not info.is_dir()]
        allowance.spend(source, sum(info.file_size for info in files), len(files))
        for info in files:
            method = "" if info.compress_type in _GDAL_METHODS else "packed by a method other than deflate"
            obstacle = "locked with a password" if info.flag_bits & 1 else method
            yield Member(info.filename, info.file_size, partial(archive.open, info), obstacle)
        return
    with tarfile.open(fileobj=stream, mode="r:") as tar:
        for entry in tar:
            allowance.spend(source, entry.size, 1)
            if (linked := entry.issym() or entry.islnk()) or entry.isfile():
                yield Member(entry.name, entry.size, partial(tar.extractfile, entry), _LINK if linked else "")
        stream.read(2**20)  # reaches gzip's checksum


def archive_members(path: Path, limit: int = MAX_UNPACKED_BYTES) -> list[str]:
    """Return the names in a zip archive, having checked that it unpacks to at most `limit` bytes."""
    with unpacking(path), path.open("rb") as stream:
        return [member.name for member in members(stream, "zip", path, Allowance(limit))]


def read_bytes(path: Path, member: str | None = None) -> bytes:
    """Return a file's content, unpacked if it is gzipped, or that of one member of a zip archive."""
    if member is None and packing_of(path) != "gzip":
        return path.read_bytes()
    with unpacking(path), path.open("rb") as packed:
        stream = gzip.open(packed) if member is None else zipfile.ZipFile(packed).open(member)  # noqa: SIM115
        data = stream.read(MAX_TEXT_BYTES + 1)
    Allowance(MAX_TEXT_BYTES).spend(path, len(data), 1)
    return data


@contextlib.contextmanager
def unpacked_files(path: Path, names: Sequence[str]) -> Iterator[list[Path]]:
    """Yield some members of a zip archive as temporary files, for formats whose readers must seek."""
    with tempfile.TemporaryDirectory(prefix="solargis-") as folder:
        unpacker = Unpacker(Path(folder), Allowance(shutil.disk_usage(folder).free))
        with unpacking(path), path.open("rb") as stream:
            found = members(stream, "zip", path, unpacker.allowance)
            files = [unpacker.save(str(path), member) for member in found if member.name in names]
        yield files


@dataclass
class Unpacker:
    """Unpacks into one temporary folder, under names of its own, so that no member can land elsewhere."""

    folder: Path
    allowance: Allowance = field(default_factory=lambda: Allowance(MAX_UNPACKED_BYTES))
    _names: dict[object, int] = field(default_factory=dict)

    def new_path(self, key: object, suffix: str = "") -> Path:
        return self.folder / f"{self._names.setdefault(key, len(self._names))}{suffix}"

    def members(self, path: Path, source: str, depth: int) -> dict[PurePosixPath, Path]:
        """Return the name and the place on disk of each file in a folder or an archive."""
        if depth >= MAX_DEPTH:
            raise InputError(f"{source} lies in more than {MAX_DEPTH} archives, the limit. Unpack it.")
        if path.is_dir():
            files = list(itertools.islice(filter(Path.is_file, path.rglob("*")), MAX_ARCHIVE_MEMBERS + 1))
            self.allowance.spend(source, 0, len(files))
            found = {file.relative_to(path).as_posix(): file for file in sorted(files)}
        else:
            kind = packing_of(path)
            opener = partial(_OPENERS.get(kind, open), path, "rb")
            with unpacking(source), opener() as stream:
                kind = "tar" if packing(stream.read(HEAD_BYTES)) == "tar" else kind
                stream.seek(0)
                single = [Member(Path(source).stem, 0, opener)]  # a compressed file does not state its size
                entries = single if kind in _OPENERS else members(stream, kind, source, self.allowance)
                found = {one.name: self.save(source, one) for one in entries if one.obstacle != _LINK}
        return {_posix(name): file for name, file in found.items() if not is_hidden(name)}

    def save(self, source: str, member: Member) -> Path:
        """Unpack a member. Files that belong together, as a shapefile's or a geodatabase's, stay together."""
        name = _posix(member.name)
        if GDB_FILE.fullmatch(name.name.lower()):
            target = self.new_path((source, name.parent), ".gdb") / name.name.lower()
            target.parent.mkdir(exist_ok=True)
        else:
            suffix = name.suffix.lower() if re.fullmatch(r"\.[\w-]{1,12}", name.suffix) else ""
            target = self.new_path((source, name.parent, name.stem.casefold()), suffix)
        with member.open() as packed, target.open("wb") as out:
            while block := packed.read(2**20):
                self.allowance.spend(source, 0 if member.size else len(block), 0)
                out.write(block)
        return target


def _posix(name: str) -> PurePosixPath:
    return PurePosixPath(name.replace("\\", "/"))
