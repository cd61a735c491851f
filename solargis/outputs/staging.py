"""Outputs appear whole or not at all: they are made in a hidden folder, then moved into place."""

import contextlib
import os
import shutil
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from types import TracebackType

from solargis.errors import InputError, SolargisError, warn
from solargis.inputs.local import first_bytes, opened_files
from solargis.outputs.lock import FolderLock

_LEFT_BY_QGIS = (".aux.xml", ".ovr", "-wal", "-shm")  # they describe the file that is being replaced
_INCOMPLETE = """\
solargis was stopped while it put new results in place, so this folder is broken.
Do not use these files, which may come from two different runs: {names}.
Run the command again with --overwrite. The files that were replaced are in {aside}.
"""
_TRIES, _PAUSE_S = 3, 0.3  # virus scanners and indexers hold a new file for a moment


class Staging:
    """A context in which the files `names` of `folder` are written under `draft`, and then published.

    No file that the run has opened is replaced or removed.

    Parameters
    ----------
    identity
        What a resumed run must share with the broken one, as lines of `name: value`.
    flag
        The option that named the output, for messages.
    stale
        Files that not every run writes, and how ours begin. Those that an earlier run left and this one
        does not write are removed, lest they pass for part of its result.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        names: list[str],
        *,
        overwrite: bool = False,
        resume: bool = False,
        identity: str = "",
        flag: str = "`output`",
        stale: Mapping[str, str] | None = None,
    ) -> None:
        self.folder, self.names = Path(folder).expanduser(), names
        self._resume, self._identity, self._flag = resume, identity, flag
        self._stale = {name: start for name, start in (stale or {}).items() if name not in names}
        self._root = self.folder / f".{names[0]}.partial"
        self.draft, self.work = self._root / "draft", self._root / "chunks"
        self._protect_inputs()
        for path in filter(os.path.lexists, (self.folder / name for name in names)):
            if path.is_dir() and path.suffix != ".tiles" and not _is_zarr(path):
                raise InputError(f"The output {path} is a folder. Give {flag} the name of a file.")
            if not overwrite:
                raise InputError(
                    f"{path} exists already. Add `overwrite=True` to replace it, or choose another {flag}."
                )
            if _is_held(path):
                warn(f"{path} is open in another program. Close it before the run ends, to have it replaced.")

    def __enter__(self) -> Staging:
        self._created = [path for path in (self.folder, *self.folder.parents) if not path.exists()]
        try:
            self._lock = FolderLock(self._root)
        except BlockingIOError:
            raise InputError(
                f"Another run is writing {self.folder / self.names[0]}. Wait for it, or choose "
                f"another {self._flag}."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot write in {self.folder} ({error.strerror}). Choose another place with {self._flag}."
            ) from None
        try:
            self._check_resumable()
        except BaseException:
            self._lock.release()
            raise
        for folder in (self.draft,) if self._resume else (self.draft, self.work):
            shutil.rmtree(folder, ignore_errors=True)
        self.draft.mkdir()
        self.work.mkdir(exist_ok=True)
        (self._root / "identity").write_text(self._identity, encoding="utf-8", errors="replace")
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if error is not None:
            # Finished chunks are worth keeping for `resume`, unless the input has to change anyway.
            resumable = self._has_chunks() and not isinstance(error, InputError)
            if resumable:
                shutil.rmtree(self.draft, ignore_errors=True)
            return self._leave(keep=resumable)
        try:
            if missing := [name for name in self.names if not (self.draft / name).exists()]:
                raise SolargisError(f"{missing[0]} was not written.")
            self._protect_inputs()  # some are opened only after the outputs were claimed
        except SolargisError:
            self._leave(keep=False)
            raise
        published = False
        try:
            self._publish()
            published = True
        finally:
            self._leave(keep=not published)

    def _leave(self, *, keep: bool) -> None:
        """Give up the hidden folder, and remove the folders that were made for it if they are empty."""
        self._lock.release(remove=not keep)
        for folder in self._created:
            with contextlib.suppress(OSError):
                folder.rmdir()

    def _has_chunks(self) -> bool:
        return any(path.is_file() for path in self.work.rglob("*"))

    def _protect_inputs(self) -> None:
        """Refuse to replace an input, under any of its names; and leave a stale file that is one."""
        existing = [name for name in (*self.names, *self._stale) if (self.folder / name).exists()]
        inputs = {path: os.stat(path) for path in opened_files()} if existing else {}
        for name in existing:
            if _holds_any(path := self.folder / name, inputs):
                if name in self.names:
                    raise InputError(
                        f"The output {path} is also an input. Choose another name with {self._flag}."
                    )
                del self._stale[name]

    def _check_resumable(self) -> None:
        record = self._root / "identity"
        if not self._resume or not record.exists():
            self._resume = False
            return
        before = set(record.read_text(encoding="utf-8").splitlines())
        now = set(self._identity.encode(errors="replace").decode().splitlines())
        if changed := sorted({line.split(": ")[0] for line in before ^ now}):
            cause = f"{', '.join(changed[:5])} changed since the run began. Restore that, or leave"
            if "the version" in changed:
                cause = "another version of solargis began the run. Leave"
            raise InputError(f"Cannot `resume`: {cause} `resume` out to start again.")

    def _publish(self) -> None:
        """Replace all files or none. On Windows, one that another program has open cannot be replaced."""
        changes: dict[Path, Path | None] = {}  # each file, and its successor if it has one
        for name, start in self._stale.items():
            with contextlib.suppress(OSError):
                if _is_ours(self.folder / name, start):
                    changes[self.folder / name] = None
        for name in reversed(self.names):  # the main file last: once it is there, so is the rest
            for ending in (*_LEFT_BY_QGIS, ""):
                # A new .aux.xml has a CRS that a GeoTIFF cannot hold.
                new = self.draft / f"{name}{ending}"
                changes[self.folder / new.name] = new if ending in ("", ".aux.xml") and new.exists() else None
        aside = Path(tempfile.mkdtemp(prefix="replaced-", dir=self._root))
        # Files can only be moved one by one, and a run that is killed meanwhile cannot go back.
        notice = self.folder / f"INCOMPLETE-{self.names[0]}.txt"
        was_whole = not notice.exists()
        if was_whole and len(self.names) > 1:
            text = _INCOMPLETE.format(names=", ".join(self.names), aside=aside)
            notice.write_text(text, encoding="utf-8", errors="replace")
        try:
            with contextlib.ExitStack() as undo:
                for target, successor in changes.items():
                    _exchange(target, successor, aside / target.name, undo)
                undo.pop_all()
        except BaseException as error:
            undone = not isinstance(error.__context__, OSError)  # the way back can fail too
            if undone and was_whole:
                notice.unlink(missing_ok=True)
            if not isinstance(error, OSError):
                raise
            state = f"Some files were replaced; their earlier versions are in {aside}"
            again = " with `resume=True`" if self._has_chunks() else ""
            raise SolargisError(
                f"{target} cannot be replaced ({error.strerror}). It may be open in QGIS or Excel. "
                f"{'Nothing was replaced' if undone else state}. The new files are kept in {self.draft}. "
                f"Close it, and run again{again}."
            ) from error
        notice.unlink(missing_ok=True)


def _exchange(target: Path, successor: Path | None, aside: Path, undo: contextlib.ExitStack) -> None:
    """Put a file in the place of another, or just remove that, and tell `undo` the way back."""
    linked = False
    if successor and target.is_file() and not target.is_symlink():
        # Under a second name the old file can stay in its place until the very moment of the change.
        with contextlib.suppress(OSError):
            os.link(target, aside)
            linked = True
    if not linked and os.path.lexists(target):
        _move(target, aside)
        undo.callback(_move, aside, target)
    if successor:
        _move(successor, target)
        if linked:
            undo.callback(_move, aside, target)
        undo.callback(_move, target, successor)


def _move(source: Path, target: Path) -> None:
    for _ in range(_TRIES - 1):
        with contextlib.suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(_PAUSE_S)
    os.replace(source, target)


def _is_ours(path: Path, mark: str) -> bool:
    """Tell whether a file begins with our mark; a picture or a raster has it in its metadata."""
    start = first_bytes(path).decode("utf-8-sig", "replace").replace("\r\n", "\n")
    return mark in start if path.suffix in (".png", ".svg", ".tif") else start.startswith(mark)


def _holds_any(output: Path, inputs: Mapping[str, os.stat_result]) -> bool:
    if output.is_dir():
        folder = output.resolve()
        return any(Path(path).resolve().is_relative_to(folder) for path in inputs)
    own = output.stat()
    return any(os.path.samestat(own, status) for status in inputs.values())


def _is_zarr(folder: Path) -> bool:
    """Tell whether a folder is a store that a run may replace: any other holds someone's files."""
    return folder.suffix.lower() == ".zarr" and any((folder / n).exists() for n in (".zgroup", "zarr.json"))


def _is_held(path: Path) -> bool:
    """Tell whether Windows would refuse to replace a file. Elsewhere this changes and finds nothing."""
    try:
        os.rename(path, path)
    except OSError as error:
        return getattr(error, "winerror", None) == 32  # ERROR_SHARING_VIOLATION
    return False
