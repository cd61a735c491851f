"""The types in which Python callers may give options. Text, as on the command line, serves for all."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, SupportsFloat

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries
    from numpy import datetime64
    from pandas import DataFrame, Period
    from pyproj import CRS
    from shapely import Geometry
    from xarray import DataArray, Dataset
else:  # stand-ins for signatures to show, since importing the libraries would slow the command's help
    _NAMES = "GeoDataFrame GeoSeries datetime64 DataFrame Period CRS Geometry DataArray Dataset".split()  # noqa: SIM905
    globals().update({name: type(name, (), {"__module__": "builtins"}) for name in _NAMES})

Path = str | os.PathLike[str]
Number = SupportsFloat | str
Numbers = Number | Iterable[Number]
Names = str | Iterable[str]
Keys = Mapping[str, object]
Crs = str | int | CRS
type Moment = str | int | date | datetime64 | Period
When = str | int | date | datetime64 | Period | Iterable[Moment] | slice
Rasters = Path | DataArray | Sequence[Path | DataArray]
Route = Path | GeoDataFrame | GeoSeries | Geometry
Weather = Path | DataFrame | Dataset
Skyline = Iterable[SupportsFloat] | Iterable[Iterable[SupportsFloat]]
