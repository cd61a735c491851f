"""Users' files: local paths only, within stated sizes, and the list of those that a run has opened.

That list keeps outputs from replacing inputs, tells a resumed run what has changed, and gives the credits.
"""

import contextlib
import os
import re
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

from solargis.errors import InputError

MAX_TEXT_BYTES = 200_000_000

FilePath = str | os.PathLike[str]

# `Path` folds the two slashes of a URL into one. A Windows drive has only one letter.
_REMOTE = re.compile(r"[a-z][a-z0-9+.-]+:[/\\]|[/\\]+vsi\w+[/\\?]", re.IGNORECASE)
_opened: ContextVar[set[str] | None] = ContextVar("opened", default=None)


@contextlib.contextmanager
def recording_files() -> Iterator[None]:
    """Begin a list of the files that this thread opens. A list begun within it is a separate one."""
    token = _opened.set(set())
    try:
        yield
    finally:
        _opened.reset(token)


def note_opened(*paths: FilePath) -> None:
    """Add files to the list. `local_file` does so itself."""
    if (opened := _opened.get()) is not None:
        opened.update(os.path.abspath(os.path.expanduser(path)) for path in paths)


def opened_files() -> list[str]:
    """Return the list so far. Copies that were unpacked for a moment are gone, and left out."""
    return sorted(filter(os.path.isfile, _opened.get() or ()))


def stamp(path: FilePath) -> str:
    """Return a text that changes when a file does; nothing if there is no such file."""
    try:
        status = os.stat(path)
    except OSError:
        return ""
    return f"{status.st_size}:{status.st_mtime_ns}"


def local_file(path: FilePath, limit: int = MAX_TEXT_BYTES) -> Path:
    """Return `path` if it is a readable local file of 1 to `limit` bytes, or say why it is not."""
    if _REMOTE.match(os.fspath(path)):
        raise InputError(f"{path} is not a local file. Download or unpack it and give its path.")
    file = Path(os.path.expanduser(path))
    try:
        if file.is_dir():
            raise InputError(f"{path} is a folder. Give the path of a file in it.")
        if not file.is_file():
            raise InputError(f"{path} does not exist or is not a regular file. Check the path.")
        size = file.stat().st_size
        file.open("rb").close()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check its permissions.") from error
    if size == 0:
        raise InputError(f"{path} is empty. Export it again.")
    if size > limit:
        raise InputError(
            f"{path} has {size / 1e6:,.0f} MB, over the limit of {limit / 1e6:,.0f} MB. "
            "Cut it down to the part that you need."
        )
    note_opened(file)
    return file


def first_bytes(path: Path, count: int = 65536) -> bytes:
    """Return the start of a file, by which its format is recognised."""
    with path.open("rb") as stream:
        return stream.read(count)
