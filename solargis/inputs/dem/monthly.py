"""Rasters of one band, or of one for each month, such as albedo and turbidity."""

from functools import partial
from typing import Any

from solargis.errors import InputError
from solargis.inputs.dem.mosaic import Mosaic


def monthly_rasters(source: Any, crs: str | None, option: str) -> tuple[Mosaic, ...]:
    """Return the one or twelve bands of a file, folder or DataArray. `crs` serves files that state none."""
    band = partial(Mosaic, source, crs, option=option, kind="values")
    first = band(variable="1") if isinstance(source, str) else band()
    if (count := first.tiles[0].header.bands) not in (1, 12):
        raise InputError(f"{option} has {count} bands. Give it one, or twelve with January first.")
    return (first, *(band(variable=str(month)) for month in range(2, count + 1)))
