"""A cache of arrays that threads share, and the folder for caches on disk."""

import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any


def cache_folder() -> Path:
    """Return the folder for what is kept between runs, and may be deleted at any time."""
    import platformdirs

    if home := os.environ.get("XDG_CACHE_HOME"):  # platformdirs ignores it on Windows
        return Path(home, "solargis").expanduser()
    return platformdirs.user_cache_path("solargis", appauthor=False, opinion=False)


class Cache:
    """Keeps the most recently used values within a budget of bytes; each is built once, by one thread.

    A copy sent to another process starts empty.
    """

    def __init__(self, megabytes: float) -> None:
        self._megabytes = megabytes
        # Each value with its size: first the ordinary ones, then the dear.
        self._values: list[OrderedDict[Hashable, tuple[Any, int]]] = [OrderedDict(), OrderedDict()]
        self._building: dict[Hashable, threading.Lock] = {}
        self._lock = threading.Lock()
        self._bytes = [0, 0]

    def __reduce__(self) -> tuple[Any, ...]:
        return Cache, (self._megabytes,)

    def get(self, key: Hashable, build: Callable[[], Any], *, dear: bool = False) -> Any:
        """Return the value under `key`, calling `build` if it is absent.

        Values that are `dear` to build outlast the others, as long as they take under half of the budget.
        """
        values = self._values[dear]
        with self._lock:
            if key in values:
                values.move_to_end(key)
                return values[key][0]
            building = self._building.setdefault(key, threading.Lock())
        with building:
            with self._lock:
                if key in values:
                    return values[key][0]
            value = build()
            with self._lock:
                values[key] = value, _size(value)
                self._building.pop(key, None)
                self._bytes[dear] += values[key][1]
                self._trim(dear)
        return value

    def _trim(self, newest: bool) -> None:
        """Drop the oldest values until the budget holds; but never the last one, of the kind `newest`."""
        while sum(self._bytes) > self._megabytes * 1e6:
            kind = self._bytes[True] > self._megabytes * 1e6 / 2
            kinds = [one for one in (kind, not kind) if len(self._values[one]) > (one == newest)]
            if not kinds:
                return
            self._bytes[kinds[0]] -= self._values[kinds[0]].popitem(last=False)[1][1]


def _size(value: Any) -> int:
    """Count the arrays in a value, a tuple or an object's attributes."""
    if hasattr(value, "nbytes"):
        return int(value.nbytes) + 200
    parts = value if isinstance(value, tuple) else getattr(value, "__dict__", {}).values()
    return 200 + sum(_size(part) for part in parts)
