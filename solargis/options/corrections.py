"""The results that each release corrected, so that the rerun of a saved study says why its values move."""

import contextlib
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from solargis._version import __version__
from solargis.errors import warn
from solargis.inputs.local import first_bytes
from solargis.inputs.tables.text import read_text
from solargis.options.study_file import SAVED_MARK

type Study = Mapping[str, Any]  # a study file's keys, with its command

_LAST_UNNAMED = "0.2.0"  # up to this release, a study file did not name the one that saved it
_FIRST_RASTERS = {"corridor": "annual.tif", "terrain": "slope.tif"}


class Correction(NamedTuple):
    release: str
    concerns: Callable[[Study], object]
    change: str


def _is_corridor(study: Study) -> bool:
    return study["command"] == "corridor"


def _sees_the_ground(study: Study) -> bool:
    tilted = str(study.get("surface", "ground")).lower() not in ("ground", "horizontal")
    return (tilted or _is_corridor(study)) and "reflection" not in study


def _has(*keys: str) -> Callable[[Study], bool]:
    return lambda study: any(study.get(key) for key in keys)


CORRECTIONS = (
    Correction(
        "0.2.0",
        _sees_the_ground,
        "The ground reflects what it receives, so a tilted surface among shaded slopes may get only half as "
        "much (`reflection='open'` gives the earlier values).",
    ),
    Correction("0.2.0", _is_corridor, "Each tower's horizon is traced from its exact place."),
    Correction("0.2.0", _has("load"), "Kits are sized on real winters, with an old battery."),
    Correction("0.2.0", _has("weather"), "A weather file's place, height, time zone and units are used."),
    Correction("0.3.0", _has("load"), "The advised kit follows a corrected mounting, snow loss and margin."),
    Correction("0.3.0", _is_corridor, "Alternative routes are ranked anew."),
    Correction(
        "0.3.0",
        _has("weather", "fetch", "kits"),
        "Units, snow and gaps in the weather, and a kit list's chemistry and counts, are read as stated.",
    ),
    Correction("0.3.0", _has("canopy", "dsm"), "A canopy's unit and codes, and a DSM's datum, are checked."),
)


def warn_of_corrections(path: Path, command: str, values: Study) -> None:
    """Say which corrections since the release that saved a study file can change its results.

    A file that a person wrote names no release, and gets no warning.
    """
    text, study = read_text(path), {**values, "command": command}
    keys = tomllib.loads(text)
    if "release" not in keys and not text.startswith(SAVED_MARK):
        return
    saved = str(keys.get("release") or _release_of_output(path.parent / str(keys.get("output")), command))
    if _numbers(saved) > _numbers(__version__):
        warn(f"{path} was saved by solargis {saved}. This is the older {__version__}, so values may differ.")
    later = [one for one in CORRECTIONS if _numbers(one.release) > _numbers(saved) and one.concerns(study)]
    if later:
        by = saved or f"{_LAST_UNNAMED} or earlier"
        changes = " ".join(f"In {one.release}: {one.change}" for one in later)
        warn(f"{path} was saved by solargis {by}, and these corrections may change its results. {changes}")


def _release_of_output(output: Path, command: str) -> str:
    """Return the release in the tags of a study's GeoTIFF; nothing if that is gone."""
    with contextlib.suppress(OSError, ValueError):
        start = first_bytes(output / _FIRST_RASTERS.get(command, ""), 2**20)
        # A later release would have saved the study file anew, so such a raster is not this study's.
        if (tag := re.search(rb'"SOLARGIS_VERSION">([\d.]+)<', start)) and (
            _numbers(release := tag[1].decode()) <= _numbers(_LAST_UNNAMED)
        ):
            return release
    return ""


def _numbers(release: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d{1,9}", release)[:3]))
