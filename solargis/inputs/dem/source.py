"""A raster's name, and what it says about itself: what the readers of every format share."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from solargis._core.arrays import Flags
from solargis.errors import InputError

Span = tuple[slice, slice]  # rows and columns, as stored


class NotADem(InputError):
    """A file that holds no heights: refused when it is named, passed over when it lies in a folder."""


class Layer(NamedTuple):
    """One wrapping around a file: a ``zip`` or ``tar`` archive with the member's name, or ``gzip``."""

    kind: str
    member: str = ""


class RasterFile(NamedTuple):
    """A file, a URL or a member of an archive. Only `address` may hold a password or a key."""

    address: str  # its name for GDAL
    path: str  # the file on disk, or the URL without its secrets
    stamp: str = ""  # changes when the file does
    named: bool = True  # by the user, not merely found in a folder
    layers: tuple[Layer, ...] = ()
    folder: str = ""  # where it was found, below the folder that was searched
    variable: str = ""  # the variable or band that is asked for

    @property
    def name(self) -> str:
        """The name for messages."""
        return "/".join([self.path, *(layer.member for layer in self.layers if layer.member)])

    @property
    def leaf(self) -> str:
        """The name of the file itself, unpacked."""
        return re.sub(r"(?is).*[/\\]|\.gz$", "", self.name)

    @property
    def ending(self) -> str:
        return "".join(self.leaf.lower().rpartition(".")[1:]) if "." in self.leaf else ""

    @property
    def url(self) -> str:
        """The whole URL, or nothing for a local file."""
        return self.address.partition("/vsicurl/")[2] if is_url(self.path) else ""


@dataclass(frozen=True)
class Header:
    """What a raster says about itself. All of it is plain data, for the index of large folders."""

    reader: str = ""  # gdal, netcdf, points or array; nothing for a file that is no raster
    refusal: str = ""  # why it is none, where it might have been taken for one
    height: int = 0
    width: int = 0
    transform: tuple[float, ...] = (1, 0, 0, 0, 1, 0)
    crs: str = ""
    degrees: bool = False  # its axes are called longitude and latitude
    dtype: str = "float32"
    bands: int = 1
    band: int = 1
    variable: str = ""  # the variable or band that was chosen, by the user or among several
    alpha: int = 0  # the band that marks voids
    masked: bool = False
    colour: bool = False
    nodata: tuple[float, ...] = ()
    valid: tuple[float, ...] = ()  # the least and the greatest stored value that is no void
    scale: float = 1.0
    offset: float = 0.0
    unit: str = ""
    depths: bool = False
    ours: bool = False
    opened_as: str = ""  # what GDAL opens in place of the file
    parts: tuple[str, ...] = ()  # the other files that it is read from: side files, and a VRT's tiles


class Reader(Protocol):
    """An open raster, for one thread at a time."""

    def read(self, span: Span) -> tuple[Any, Flags | None]:
        """Return the stored values, and the cells that a mask marks as voids."""

    def close(self) -> None:
        """Let go of the file, if one is held."""
        return None


def is_url(name: object) -> bool:
    return bool(re.match(r"https?://", str(name), re.I))
