"""Study files: a command and its options in TOML, with paths relative to the file."""

import os
import tomllib
from pathlib import Path
from typing import Any

from solargis._core.declare import Options
from solargis._version import __version__
from solargis.errors import InputError, without_secrets
from solargis.inputs.tables.text import read_text

VERSION = 1
SAVED_MARK = "# Saved by solargis. To repeat the run: solargis run THIS_FILE --overwrite"

_MAX_CHARACTERS = 10_000_000


def study_text(command: str, options: Options, folder: Path, output: str = ".") -> str | None:
    """Return the study file that repeats a run, for saving in `folder`; None if an input is not a file."""
    import tomli_w

    def stored(value: object, file: str | None) -> object:
        if isinstance(value, dict):
            return {key: stored(item, file) for key, item in value.items()}
        if isinstance(value, tuple | list):
            return [stored(item, file) for item in value]
        value = os.fspath(value) if isinstance(value, os.PathLike) else value
        if not isinstance(value, str) or not file or (file == "maybe" and not os.path.isfile(value)):
            return value
        return without_secrets(value) if "://" in value else _relative(value, folder)

    study: dict[str, Any] = {
        "version": VERSION,
        "release": __version__,
        "command": command,
        "output": output,
    }
    for name, value in options.stated.items():
        if (option := options.declared[name]).repeats:
            study[name] = stored(value, option.file)
    for variant, changes in options.stated.get("variants", {}).items():
        study.setdefault("variants", {})[variant] = {
            name: stored(value, options.declared[name].file)
            for name, value in changes.items()
            if value is not None
        }
    try:
        return None if options.in_memory else f"{SAVED_MARK}\n{tomli_w.dumps(study)}".encode().decode()
    except UnicodeError, TypeError:  # a file's name in no known encoding, or an object in a variant
        return None


def _relative(path: str, folder: Path) -> str:
    # Only the folders are resolved: an HGT tile's own name is its position, even if it is a link.
    absolute = Path(path).expanduser().absolute()
    absolute = absolute.parent.resolve() / absolute.name
    try:
        return Path(os.path.relpath(absolute, Path(folder).resolve())).as_posix()
    except ValueError:  # another drive
        return absolute.as_posix()


def read_study(path: Path) -> tuple[str, dict[str, Any]]:
    """Return a study's command, and its other keys in lower case with underscores."""
    text = read_text(path)
    if len(text) > _MAX_CHARACTERS:
        raise InputError(
            f"{path} is over {_MAX_CHARACTERS:,} characters, the limit for a study file. Name "
            "folders, not files."
        )
    try:
        given = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in straight quotes, write decimals with a point, "
            "and write paths with / or in 'single quotes'."
        ) from None
    study: dict[str, Any] = {}
    for key, value in given.items():
        name = key.strip().lower().replace("-", "_")
        if name in study:
            raise InputError(f"{path} gives the key '{name}' twice. Keep one.")
        study[name] = value
    if "version" not in study:
        raise InputError(f"{path} has no key 'version'. Begin it with: version = {VERSION}")
    if str(version := study.pop("version")) not in (str(VERSION), f"{VERSION}.0"):
        raise InputError(
            f"{path}: the key 'version' is {version}, but this solargis reads version {VERSION}. "
            "Upgrade solargis."
        )
    if not isinstance(study.get("command"), str):
        raise InputError(f"{path} needs the key 'command', for example: command = \"corridor\"")
    study.pop("release", None)  # for `warn_of_corrections`
    return study.pop("command").strip().lower(), study
