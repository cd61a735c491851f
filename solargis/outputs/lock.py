"""One run at a time in a working folder. The system frees the lock of a run that dies."""

import contextlib
import errno
import os
import shutil
from pathlib import Path
from typing import BinaryIO


class FolderLock:
    """Make a folder and hold it, or raise `BlockingIOError` if another run does."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._path = folder / "lock"
        self._file = self._path.open("ab")
        # A run that was just ending may have removed the file since it was opened.
        if _is_taken(self._file) or not self._path.exists():
            self._file.close()
            raise BlockingIOError

    def release(self, *, remove: bool = False) -> None:
        """Let go of the folder, or remove it. The lock goes last, so nothing of the next run goes with it."""
        if not remove:
            return self._file.close()
        folder = self._path.parent
        with contextlib.suppress(OSError), self._file:
            for path in folder.iterdir():
                if path.is_dir():
                    shutil.rmtree(path, ignore_errors=True)
                elif path != self._path:
                    path.unlink()
            if os.name == "nt":  # there a file cannot be removed while any run has it open
                self._file.close()
            self._path.unlink()
            self._file.close()
            folder.rmdir()


def _is_taken(file: BinaryIO) -> bool:
    """Lock a file, unless another holds it. On a network drive that has no locks, the run goes on."""
    try:
        if os.name == "nt":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)  # type: ignore[attr-defined]
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno in (errno.EACCES, errno.EAGAIN, errno.EDEADLK)
    return False
