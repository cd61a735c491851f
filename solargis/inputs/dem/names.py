"""What a file's or a variable's name says of its content."""

import re

from solargis.inputs.dem.source import RasterFile

_HEIGHTS = re.compile(
    r"dem|dtm|dsm|dgm|dom|dhm|dmr|mnt|mns|mdt|mde|dted?|hgt|z|elev|elevations?|heights?|alt|altitude|topo|"
    r"topography|orog|orography|terrain|hsurf|hoehe|depth"
)
# The layers that DEM products ship beside their heights. These codes end a name.
_CODES = re.compile(r"hem|edm|flm|wbm|num|msk|stk|amp|am2|com|cov|lsm|wam|swb|matchtag|(bit|data)?mask")
_SHADING = re.compile(r"hillshade|shaded(relief)?|browse")
# What users derive from heights. But a place may be called so, too.
_DERIVED = re.compile(r"slopes?|aspect|curvature|roughness|tpi|twi|chm|ndsm|ndom")
# These may be other layers, or any other word.
_LAYERS = re.compile(
    r"canopy|ortho|intensity|density|count|error|err|std|stddev|mad|uncertainty|quality|qa|diff|difference|"
    r"hs|shade|tri|preview|auxfiles|flowacc|flowdir"
)
_MEANINGS = {"heights": _HEIGHTS, "shading": _SHADING, "derived": _DERIVED, "layer": _LAYERS}


def _words(text: str) -> list[str]:
    return re.findall(r"am2|[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def _last_word(words: list[str]) -> str:
    """Return what the last telling word stands for: dem_slope is a slope, and north_slope_dem a DEM."""
    for word in reversed(words):
        for meaning, pattern in _MEANINGS.items():
            if pattern.fullmatch(word):
                return meaning
    return ""


def says_heights(name: str) -> bool:
    words = _words(name)
    return _last_word(words) == "heights" and not any(_CODES.fullmatch(word) for word in words)


def content_by_name(source: RasterFile) -> str:
    """Return ``heights``, ``companion`` (surely none), ``derived`` (likely none), ``layer`` or nothing."""
    stem = source.leaf.rpartition(".")[0] or source.leaf
    own = _words(stem)
    coded = len(own) > 1 and _CODES.fullmatch(re.split(r"[_.-]", stem.lower())[-1])
    if coded or _last_word(own) == "shading":
        return "companion"
    folders = [source.folder, *(layer.member.rpartition("/")[0] for layer in source.layers)]
    meaning = _last_word(own) or _last_word(_words(" ".join(folders)))
    return "derived" if meaning == "shading" else meaning
