"""What must not change between a broken run and the run that resumes it."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path

from solargis._version import __version__
from solargis.engine.scene import Scene
from solargis.errors import InputError, without_secrets
from solargis.inputs.local import opened_files, stamp
from solargis.options.run import RunOptions
from solargis.outputs.staging import Staging


def staging_for(
    scene: Scene, options: RunOptions, folder: Path, names: list[str], stale: Mapping[str, str]
) -> Staging:
    """Claim the outputs of a run that can resume; the arguments are as for `Staging`."""
    if options.resume and options.in_memory:
        raise InputError(
            "`resume` cannot tell whether an input held in memory has changed. Give files, or leave it out."
        )
    order = "|".join(without_secrets(tile.source.address) for tile in scene.pyramid.main.tiles)
    facts = {f"`{name}`": text for name, text in options.settings().items() if name != "dem"}
    facts |= {"the version": __version__, "the list of tiles": hashlib.sha256(os.fsencode(order)).hexdigest()}
    facts |= {path: stamp(path) for path in opened_files()}
    identity = "\n".join(f"{key}: {value!r}" for key, value in facts.items())
    return Staging(
        folder,
        names,
        overwrite=options.overwrite,
        resume=options.resume,
        identity=identity,
        stale=stale,
    )
