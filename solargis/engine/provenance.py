"""The tags by which a raster records its release, its settings and its credits."""

import os

from solargis._core.declare import Options
from solargis._version import __version__
from solargis.engine.scene import Scene
from solargis.errors import without_secrets
from solargis.inputs.local import opened_files
from solargis.inputs.manifest import origins


def provenance(scene: Scene, options: Options) -> dict[str, str]:
    """Return the tags that record the version and every setting."""
    paths = (without_secrets(tile.source.path) for tile in scene.pyramid.main.tiles)
    names = list(dict.fromkeys(map(os.path.basename, paths)))
    dem = ", ".join(names[:50]) + (f" and {len(names) - 50} more" if len(names) > 50 else "")
    settings = {"version": __version__, **options.settings(), "dem": dem, **origins(opened_files())}
    del settings["chunk_size"]  # it changes no value
    return {f"SOLARGIS_{key.upper()}": value for key, value in settings.items()}
