"""The manifest of a fetched folder, which says where each file came from and whom to credit."""

import json
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

MANIFEST = "manifest.json"
FORMAT = "solargis fetch 1"
_DEEPEST = 3  # folders from a fetched file up to its manifest


def read_manifest(path: Path) -> dict[str, Any] | None:
    """Return a manifest of ours; None for any other file."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        manifest = json.loads(path.read_bytes())
        if manifest["format"] == FORMAT and isinstance(manifest["facts"], dict):
            for entry in manifest["files"].values():
                source = manifest["sources"][entry["source"]]
                "".join([entry["url"], entry["date"], entry["sha256"], source["about"], source["credit"]])
            return manifest
    return None


def fetched_entries(paths: Iterable[str]) -> dict[str, list[dict[str, str]]]:
    """Return the manifest's entries for those files that were fetched, by the name of their service."""
    manifests: dict[Path, dict[str, Any] | None] = {}
    used: dict[str, list[dict[str, str]]] = {}
    for path in (Path(os.path.abspath(os.path.expanduser(each))) for each in paths):
        for folder in path.parents[:_DEEPEST]:
            if folder not in manifests:
                manifests[folder] = read_manifest(folder / MANIFEST)
            manifest = manifests[folder]
            if manifest and (entry := manifest["files"].get(path.relative_to(folder).as_posix())):
                used.setdefault(entry["source"], []).append(entry | manifest["sources"][entry["source"]])
    return used


def origins(paths: Iterable[str]) -> dict[str, str]:
    """Return the "Origin" and the "Credits" of those files that were fetched; else nothing."""
    if not (used := fetched_entries(paths)):
        return {}

    def each(entries: list[dict[str, str]], value: Callable[[dict[str, str]], str]) -> str:
        return " and ".join(sorted(set(filter(None, map(value, entries)))))

    sentences, credits = [], []
    for name, entries in sorted(used.items()):
        hosts = each(entries, lambda entry: urlsplit(entry["url"]).netloc)
        dates = each(entries, lambda entry: entry["date"])
        notes = each(entries, lambda entry: entry.get("note", ""))
        title = f"{name} ({notes})" if notes else name
        sentences.append(f"{title}, fetched from {hosts} on {dates}: {entries[0]['about']}.")
        credits.append(entries[0]["credit"])
        if name.startswith("NASA POWER"):  # it asks for its version and the date of access too
            credits.append(f"The data was obtained from the POWER Project's {notes} version on {dates}.")
    # One service's credit may hold another's.
    whole = [one for one in dict.fromkeys(credits) if not any(one in other for other in set(credits) - {one})]
    return {"Origin": " ".join(sentences), "Credits": " ".join(whole)}
