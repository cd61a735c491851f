"""The vector operations of `intrinsics.py`, by names that do not load numba until a kernel uses them."""

from importlib import import_module
from typing import TYPE_CHECKING

from solargis._core.jit import Deferred

if TYPE_CHECKING:
    from solargis._core.intrinsics import *  # noqa: F403
else:

    def __getattr__(name: str) -> Deferred:
        if name.startswith("__"):
            raise AttributeError(name)
        return Deferred(lambda: getattr(import_module("solargis._core.intrinsics"), name))
