"""What a run records of itself: the rasters' tags, the study file, and what must not change if it resumes."""

import os
from typing import TYPE_CHECKING

from solargis._core.declare import Options
from solargis._version import __version__
from solargis.errors import without_secrets
from solargis.inputs.local import opened_files
from solargis.inputs.manifest import origins

if TYPE_CHECKING:  # a site without a DEM does not wait for GDAL
    from solargis.engine.scene import Scene


def input_files(scene: Scene | None, options: Options) -> list[str]:
    """Return the local files that a run has opened so far, and those that its options name."""
    return list(dict.fromkeys([*opened_files(), *map(os.path.abspath, options.files())]))


def provenance(scene: Scene, options: Options) -> dict[str, str]:
    """Return the tags that record the version and every setting."""
    paths = (without_secrets(tile.source.path) for tile in scene.pyramid.main.tiles)
    names = list(dict.fromkeys(map(os.path.basename, paths)))
    dem = ", ".join(names[:50]) + (f" and {len(names) - 50} more" if len(names) > 50 else "")
    settings = {"version": __version__, **options.settings(), "dem": dem, **origins(opened_files())}
    del settings["chunk_size"]  # it changes no value
    return {f"SOLARGIS_{key.upper()}": value for key, value in settings.items()}
