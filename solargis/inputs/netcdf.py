"""Open NetCDF files lazily, and say what is wrong with those that cannot be read."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from solargis.errors import InputError
from solargis.inputs.archives import DAMAGE
from solargis.inputs.local import first_bytes

if TYPE_CHECKING:
    from xarray import Dataset

_ENGINES = {b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"\x89HDF": "h5netcdf"}
_UNREAD = {b"GRIB": "GRIB", b"CDF\x05": "NetCDF in its CDF-5 form"}


def is_netcdf(start: bytes) -> bool:
    """Tell whether a file that begins so is NetCDF in any form, or GRIB, which `engine_of` refuses."""
    return start[:4] in _ENGINES | _UNREAD


def engine_of(name: str, start: bytes) -> str:
    """Return xarray's engine for a file that begins so."""
    if start[:4] not in _ENGINES:
        raise InputError(f"{name} is {_UNREAD.get(start[:4], 'not NetCDF')}. Get or save it as NetCDF-4.")
    return _ENGINES[start[:4]]


def open_netcdf(name: str, file: Any, **keywords: Any) -> Dataset:
    """Open a `Path` or a `BytesIO` with xarray, which takes the keywords. No values are read or kept."""
    import xarray

    engine = engine_of(name, bytes(file.getbuffer()[:4]) if hasattr(file, "getbuffer") else first_bytes(file))
    with reading_netcdf(name):
        return xarray.open_dataset(file, engine=engine, cache=False, **keywords)


@contextlib.contextmanager
def reading_netcdf(name: str) -> Iterator[None]:
    """Turn the faults of a damaged file into a message."""
    try:
        yield
    except InputError:
        raise
    except (*DAMAGE, OSError, ValueError, LookupError, TypeError, OverflowError, RuntimeError) as error:
        detail = str(error).strip().partition("\n")[0][:120]
        raise InputError(
            f"{name} cannot be read as NetCDF ({detail}). It may be truncated or damaged: fetch it again."
        ) from error
