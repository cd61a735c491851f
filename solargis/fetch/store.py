"""A folder of fetched files. A file counts once the manifest lists it, and while its checksum holds."""

import hashlib
import json
import os
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from solargis._version import __version__
from solargis.errors import InputError
from solargis.inputs.http import Service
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
            self._sound[name] = entry is not None and entry["sha256"] == checksum(self.folder / name)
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
        source = {"about": service.about, "credit": service.credit}
        self._add(sources={service.name: source}, files={name: entry})
        self._sound[name] = True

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
