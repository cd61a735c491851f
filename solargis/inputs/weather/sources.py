"""The files that `weather` names, by path, folder or pattern."""

import glob
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from solargis.errors import InputError
from solargis.inputs.archives import archive_members, is_hidden, packing
from solargis.inputs.local import first_bytes, local_file
from solargis.inputs.netcdf import is_netcdf

_GRID_SUFFIXES = (".nc", ".nc4", ".grib")
_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".epw", ".json", ".xlsx", ".zip", ".smet", *_GRID_SUFFIXES)
_NOT_WEATHER = re.compile(r"[.~]|readme|licen[cs]e|credit", re.IGNORECASE)
_MOST_GRID_BYTES = 10**12
_MOST_FILES = 50_000


def weather_files(entries: Iterable[object]) -> list[Path]:
    """Return the files that the paths among `entries` name, each once."""
    found: dict[str, Path] = {}
    for entry in entries:
        if not isinstance(entry, str | os.PathLike):
            continue
        text = os.path.expanduser(entry)
        pattern = not os.path.exists(text) and re.search(r"[*?[]", text) and "://" not in text
        matches = sorted(glob.glob(text, recursive=True)) if pattern else [text]
        if not matches:
            raise InputError(f"`weather` {entry} matches no file. Check the pattern.")
        for match in map(Path, matches):
            files = _in_folder(match) if match.is_dir() and not is_zarr(match) else [match]
            if not files and not pattern:
                raise InputError(
                    f"The folder {entry} holds no weather file ({', '.join(_SUFFIXES[:-1])}). Give the "
                    "folder that the files are in, or a pattern."
                )
            found |= {os.path.realpath(file): file for file in files}
    if len(found) > _MOST_FILES:
        raise InputError(f"`weather` names {len(found):,} files; the limit is {_MOST_FILES:,}. Join them.")
    return list(found.values())


def _in_folder(folder: Path) -> list[Path]:
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder} cannot be read ({error.strerror}). Check its permissions.") from error
    return [
        file
        for file in files
        if not _NOT_WEATHER.match(file.name)
        and (_suffix(file) in _SUFFIXES and file.is_file() or is_zarr(file))
    ]


def _suffix(file: Path) -> str:
    return Path(file.name.lower().removesuffix(".gz")).suffix


def is_zarr(path: Path) -> bool:
    return any(os.path.isfile(path / name) for name in ("zarr.json", ".zgroup"))


def is_grid(path: Path) -> bool:
    """Whether a file is, by its content, NetCDF, a zip of such files or a Zarr store."""
    if is_zarr(path):
        return True
    start = first_bytes(local_file(path, _MOST_GRID_BYTES), 4)
    if packing(start) == "zip":
        return bool(zipped_grids(path))
    return is_netcdf(start)


def zipped_grids(path: Path) -> list[str]:
    """Return the members of a zip archive that are named like grids."""
    names = archive_members(path, _MOST_GRID_BYTES)
    return [name for name in names if name.lower().endswith(_GRID_SUFFIXES) and not is_hidden(name)]


def common_name(names: Sequence[str]) -> str:
    """Return a short name for some files."""
    names = list(dict.fromkeys(names))
    if len(names) == 1:
        return names[0]
    stem = os.path.commonprefix(names).rstrip("0123456789")
    return f"{stem}* ({len(names)} files)" if len(stem) > 2 else f"{names[0]} and {len(names) - 1} more"
