"""The adapter for richdem, which is GPL-3.0 and is imported only when `slope_method='richdem'` asks."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from solargis._core.arrays import Singles
from solargis.errors import InputError
from solargis.terrain.slope import horn_gradient

_NODATA = -9999.0
_stderr_lock = threading.Lock()


def import_richdem() -> Any:
    """Return the richdem module, or say how to do without it."""
    try:
        import richdem
    except ImportError:
        raise InputError(
            "`slope_method='richdem'` needs the package richdem2, which is not installed. Install it "
            "(pip install richdem2), or use `slope_method='horn'`, which gives the same values."
        ) from None
    return richdem


def richdem_gradient(z: Singles) -> Singles:
    """Return what `horn_gradient` does, from richdem's slope and aspect on a grid of unit cells."""
    richdem = import_richdem()
    # richdem misreads NaN, and any array that is not contiguous.
    dem = richdem.rdarray(np.ascontiguousarray(np.nan_to_num(z, nan=_NODATA), np.float32), no_data=_NODATA)
    dem.geotransform = (0, 1, 0, 0, 0, -1)
    with _silenced():
        slope = np.asarray(richdem.TerrainAttribute(dem, "slope_riserun"))[1:-1, 1:-1]
        aspect = np.radians(np.asarray(richdem.TerrainAttribute(dem, "aspect"), float))[1:-1, 1:-1]
    gradient = np.stack([-slope * np.sin(aspect), slope * np.cos(aspect)]).astype(np.float32)
    # richdem gives a missing neighbour the centre's height, which flattens slopes beside voids and edges.
    beside_void = np.lib.stride_tricks.sliding_window_view(np.isnan(z), (3, 3)).any(axis=(2, 3))
    gradient[:, beside_void] = horn_gradient(z)[:, beside_void]
    return gradient


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """Hide the terminal escapes that richdem's C++ writes to standard error."""
    with _stderr_lock, open(os.devnull, "w") as nowhere:
        sys.stderr.flush()
        saved = os.dup(2)
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(saved, 2)
            os.close(saved)
