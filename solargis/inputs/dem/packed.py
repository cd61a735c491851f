"""Rasters inside zip, tar and gzip archives, read in place: nothing is unpacked to disk."""

import contextlib
import gzip
import os
import tarfile
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from solargis.errors import InputError
from solargis.inputs.archives import HEAD_BYTES, MAX_DEPTH, Allowance, is_hidden, members, packing, unpacking
from solargis.inputs.dem.remote import download
from solargis.inputs.dem.source import Layer, RasterFile
from solargis.inputs.local import note_opened

ARCHIVE_ENDINGS = (".zip", ".gz", ".tar", ".tgz")
MAX_UNPACKED_BYTES = 50 * 10**9
MAX_HELD_BYTES = 2 * 10**9  # of what must be gone through whole: an inner zip, a packed NetCDF file


def inside(source: RasterFile, layer: Layer) -> RasterFile:
    """Return a member of an archive, with its address in GDAL's virtual file systems."""
    outer = source.address if source.layers or source.url else Path(source.address).as_posix()
    if layer.kind == "gzip":
        address = f"/vsigzip/{outer}"
    else:
        plain = not source.layers and outer.lower().endswith(f".{layer.kind}")
        member = PurePosixPath(layer.member.replace("\\", "/"))
        address = f"/vsi{layer.kind}/{outer if plain else f'{{{outer}}}'}/{member}"
    return source._replace(address=address, layers=(*source.layers, layer))


def unpacked(source: RasterFile) -> list[RasterFile]:
    """Return all files in an archive and in the archives within it; any other file stands for itself."""
    with open_bytes(source) as stream:
        return list(_files(source, stream, Allowance(MAX_UNPACKED_BYTES)))


def _files(source: RasterFile, stream: Any, allowance: Allowance) -> Iterator[RasterFile]:
    """Yield the files within a stream. Gzip holds one file, so it does not count as a level."""
    kind = packing(stream.read(HEAD_BYTES))
    stream.seek(0)
    depth = sum(one != "gzip" for one in (kind, *(layer.kind for layer in source.layers)))
    if kind not in ("zip", "tar", "gzip"):  # the ones that GDAL reads in place
        yield source
    elif depth > MAX_DEPTH or len(source.layers) > 2 * MAX_DEPTH:
        raise InputError(f"{source.path} nests archives more than {MAX_DEPTH} deep. Unpack it first.")
    elif kind == "gzip":
        allowance.spend(source.path, 0 if source.layers else _gzip_size(stream), 0)
        yield from _files(inside(source, Layer(kind)), gzip.GzipFile(fileobj=stream), allowance)
    else:
        for member in members(stream, kind, source.path, allowance):
            file = inside(source, Layer(kind, member.name))
            nested = member.name.lower().endswith(ARCHIVE_ENDINGS)
            too_large = nested and member.size > MAX_HELD_BYTES
            if member.obstacle or too_large:
                obstacle = member.obstacle or f"an archive over the limit of {MAX_HELD_BYTES / 1e9:g} GB"
                raise InputError(f"{file.name} is {obstacle}. Unpack {source.path} first.")
            if is_hidden(member.name):
                continue
            if nested:
                with member.open() as inner:
                    yield from _files(file, inner, allowance)
            else:
                yield file


def _gzip_size(file: IO[bytes]) -> int:
    """Return the size of a gzip file's content if that is over the limit, else 0; the format has no size."""
    packed, done, size = os.fstat(file.fileno()).st_size, 0, 0
    if packed * 1032 > MAX_UNPACKED_BYTES:  # deflate packs no tighter
        stream = gzip.GzipFile(fileobj=file)
        # The size is estimated from the start. Voids pack very well, so up to a gigabyte is sampled.
        while done < MAX_UNPACKED_BYTES / 50 and (block := stream.read(2**22)):
            done += len(block)
            size = done * packed // file.tell()
            if size <= MAX_UNPACKED_BYTES and file.tell() > 2**22:  # reading ahead skews a short sample
                break
        file.seek(0)
    return size if size > MAX_UNPACKED_BYTES else 0


@contextlib.contextmanager
def open_bytes(source: RasterFile) -> Iterator[Any]:
    """Yield a file's content as a stream that can seek. A missing member is a KeyError."""
    with unpacking(source.path), contextlib.ExitStack() as stack:
        stream: Any = stack.enter_context(
            download(source, MAX_HELD_BYTES) if source.url else open(source.path, "rb")  # noqa: SIM115
        )
        for kind, name in source.layers:
            if kind == "gzip":
                stream = gzip.GzipFile(fileobj=stream)
            elif kind == "zip":
                stream = stack.enter_context(zipfile.ZipFile(stream).open(name))
            else:  # looking a member up by name would read to the archive's end
                archive = stack.enter_context(tarfile.open(fileobj=stream, mode="r:"))
                stream = archive.extractfile(next((one for one in archive if one.name == name), name))
        yield stream


def side_text(source: RasterFile, ending: str) -> str:
    """Return the text of the file with another ending that lies beside a raster, or nothing."""
    layers = source.layers[:-1] if source.layers and source.layers[-1].kind == "gzip" else source.layers
    own = layers[-1].member if layers else source.path
    stem = os.path.splitext(own.removesuffix(".gz"))[0]
    for name in () if source.url else (stem + ending, stem + ending.upper()):
        if layers:
            side = source._replace(layers=(*layers[:-1], layers[-1]._replace(member=name)))
        else:
            side = RasterFile(name, name)
        if os.path.isfile(side.path):
            note_opened(side.path)
            with contextlib.suppress(KeyError), open_bytes(side) as stream:
                return stream.read(65536).decode("utf-8-sig", "replace")
    return ""
