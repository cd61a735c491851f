"""The one way in which kernels are compiled.

numba takes most of a second to load and start, so that waits for the first call of a kernel.
"""

import contextlib
import threading
from collections.abc import Callable
from functools import cache, partial, update_wrapper
from typing import Any

from solargis.errors import tell

on_compile: list[Callable[[], None]] = []  # each is called whenever a kernel is not in the cache

_LOCK = threading.RLock()


class Deferred:
    """Stands for what `make` returns, which is made when it is first called, or seen by a kernel."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make, self._made = make, None

    def get(self) -> Any:
        if self._made is None:
            with _LOCK:
                if self._made is None:
                    self._made = self._make()
        return self._made

    def __call__(self, *arguments: Any) -> Any:
        return self.get()(*arguments)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile without the GIL, and cache the result wherever a writable folder exists.

    numba's cache misses a change in a kernel called from another file, so kernels that call each other
    share a module. Plain loops compile fastest: assigning an array to a slice, or `np.where`, each costs
    the first run a second or two.
    """
    return update_wrapper(Deferred(partial(_dispatcher, function)), function)


def _dispatcher(function: Callable[..., Any]) -> Any:
    import numba

    from solargis._core.kernel_cache import KernelCache

    _announce_compiling()
    names = function.__globals__
    for name in function.__code__.co_names:  # numba must find the real things in their place
        if isinstance(names.get(name), Deferred):
            names[name] = names[name].get()
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"contract", "nsz"},
        "no_cfunc_wrapper": True,
    }
    dispatcher = numba.njit(**options)(function)
    with contextlib.suppress(RuntimeError):  # both the install and the home folder are read-only
        dispatcher._cache = KernelCache(function)
    return dispatcher


@cache
def _announce_compiling() -> None:
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            tell("First run: compiling for this processor, which takes some seconds.")
            for call in on_compile:
                call()

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Listener())
