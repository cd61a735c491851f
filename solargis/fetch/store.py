"""A folder of fetched files. A file counts once the manifest lists it, and while its checksum holds."""

import hashlib
import json
import os
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
from numpy.typing import NDArray
from rasterio.io import MemoryFile

from solargis._core.grid import Grid
from solargis._core.spelling import plural
from solargis._version import __version__
from solargis.errors import InputError, warn
from solargis.inputs.http import Client, Service
from solargis.inputs.manifest import FORMAT, MANIFEST, read_manifest

_ABANDONED_S = 600


def checksum(path: Path) -> str | None:
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def write_whole(path: Path, data: bytes, check: Callable[[Path], object] | None = None) -> None:
    """Write a file whole or not at all; `check` sees it before it has its name, and may raise."""
    path.parent.mkdir(parents=True, exist_ok=True)
    for old in path.parent.glob(".*.fetching"):  # left by a run that was killed
        with suppress(OSError):
            if time.time() - old.stat().st_mtime > _ABANDONED_S:
                old.unlink()
    draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}.fetching")
    try:
        with draft.open("wb") as file:
            file.write(data)
            os.fsync(file.fileno())
        if check:
            check(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _described(service: Service) -> dict[str, str]:
    return {"about": service.about, "credit": service.credit}


class Store:
    """The files of `folder`, by their paths within it. Nothing is written before the first is kept."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = folder, folder / MANIFEST
        if any(path.is_file() for path in (folder, *folder.parents)):
            raise InputError(
                f"{folder} cannot be a folder, since a file is in the way. Choose another place."
            )
        self._content = self._load()
        self._sound: dict[str, bool] = {}

    def holds(self, name: str) -> bool:
        """Whether a file is there, and unchanged since it was fetched."""
        if name not in self._sound:
            entry = self._content["files"].get(name)
            listed = entry is not None and not entry.get("ask_again")
            self._sound[name] = listed and entry["sha256"] == checksum(self.folder / name)
        return self._sound[name]

    def keep(
        self,
        name: str,
        data: bytes,
        service: Service,
        url: str,
        note: str = "",
        check: Callable[[Path], object] | None = None,
    ) -> None:
        """Write a file, and then its entry."""
        write_whole(self.folder / name, data, check)
        entry = {
            "source": service.name,
            "url": url,
            "date": datetime.now(UTC).date().isoformat(),
            "bytes": len(data),
            "sha256": hashlib.sha256(data).hexdigest(),
            "note": note,
        }
        self._add(sources={service.name: _described(service)}, files={name: entry})
        self._sound[name] = True

    def keep_raster(
        self, name: str, values: NDArray, grid: Grid, service: Service, url: str, note: str = ""
    ) -> None:
        """Keep heights in metres as a GeoTIFF: float32 with NaN for no value, or uint8 with 255."""
        encoding = {"predictor": 3, "nodata": np.nan} if values.dtype == np.float32 else {"nodata": 255}
        layout = {"tiled": True, "compress": "deflate", "zlevel": 1, **encoding}
        with MemoryFile() as memory:
            with memory.open(
                "GTiff", grid.width, grid.height, 1, grid.crs, grid.transform, values.dtype, **layout
            ) as raster:
                raster.write(values, 1)
                raster.units = ("m",)
                raster.update_tags(
                    TIFFTAG_IMAGEDESCRIPTION=f"{service.name}: {note or service.about}",
                    TIFFTAG_COPYRIGHT=service.credit,
                )
            self.keep(name, memory.read(), service, url, note)

    def ask_again(self, names: Iterable[str]) -> None:
        """Have the next run fetch some files anew. Until then they stay, with their credits."""
        self._add(files={name: self._content["files"][name] | {"ask_again": True} for name in names})

    def names(self, start: str) -> list[str]:
        """Return the listed files whose names start so."""
        return [name for name in self._content["files"] if name.startswith(start)]

    def paths(self, names: Iterable[str]) -> list[str]:
        return [str(self.folder / name) for name in names]

    def note(self, name: str) -> str:
        """Return what a file that is held says of its own origin."""
        return self._content["files"][name].get("note", "")

    def review(self, names: Iterable[str], clients: list[Client]) -> None:
        """Warn of files from another address than the clients would ask, and update their credits."""
        entries = [self._content["files"][name] for name in names]
        for service in {client.service.name: client.service for client in clients}.values():
            urls = [entry["url"] for entry in entries if entry["source"] == service.name]
            own = [client for client in clients if client.service.name == service.name]
            if other := [url for url in urls if not any(client.serves(url) for client in own)]:
                warn(
                    f"{self.folder} holds {plural(len(other), 'file')} of {service.name} from another "
                    f"address, at {urlsplit(other[0]).netloc}. What it holds is used, and {own[0].host} is "
                    "not asked for it. To download it anew, choose another folder."
                )
            if urls and self._content["sources"][service.name] != _described(service):
                with suppress(OSError):  # a folder that cannot be written still serves
                    self._add(sources={service.name: _described(service)})

    def fact(self, key: str) -> object:
        """Return what an earlier run learnt, such as that a service has nothing for a place."""
        return self._content["facts"].get(key)

    def learn(self, key: str, value: str) -> None:
        self._add(facts={key: value})

    def _add(self, **sections: dict[str, Any]) -> None:
        self._content = self._load()  # another run may share the folder
        for section, entries in sections.items():
            self._content[section] |= entries
        text = json.dumps(self._content | {"solargis": __version__}, indent=1, ensure_ascii=False)
        write_whole(self.manifest, f"{text}\n".encode())

    def _load(self) -> dict[str, Any]:
        if not self.manifest.exists():
            return {"format": FORMAT, "solargis": __version__, "sources": {}, "files": {}, "facts": {}}
        if manifest := read_manifest(self.manifest):
            return manifest
        raise InputError(
            f"{self.manifest} is damaged, or is not a manifest of solargis. Choose another folder, or remove "
            "that file to fetch everything again."
        )
