"""numba's cache of compiled kernels, such that no fault of it can stop a run or change a result."""

import contextlib
import zlib
from collections.abc import Callable
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile


class KernelCache(FunctionCache):
    """A kernel that cannot be loaded is compiled again, and one that cannot be saved runs all the same."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CacheFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):  # a damaged pickle can raise anything
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


class _CacheFiles(IndexDataCacheFile):
    def save(self, key: Any, data: Any) -> None:
        """Write the code before the index names it, under a name that comes from its signature.

        numba writes the index first, and counts its files from 1. After a full disk, or a race between two
        processes, its index can then name the code of another signature.
        """
        name = self._data_name(zlib.crc32(repr(key).encode()))
        self._save_data(name, data)
        index = {}
        with contextlib.suppress(Exception):
            index = self._load_index()
        self._save_index(index | {key: name})
