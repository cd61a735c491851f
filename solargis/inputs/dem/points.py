"""Grids written as lines of x, y and height, in any order and with any gaps."""

import io
import re
from functools import partial
from typing import IO

import numpy as np

from solargis._core.arrays import Floats, Singles
from solargis._core.cache import Cache
from solargis.errors import InputError, warn
from solargis.inputs.dem.axes import Axis, Uneven, fit_axis, role_of
from solargis.inputs.dem.gdal import wkt_in
from solargis.inputs.dem.packed import open_bytes, side_text
from solargis.inputs.dem.point_layout import VOIDS, Layout, WithoutComments, points_layout
from solargis.inputs.dem.source import Header, NotADem, RasterFile, Reader, Span
from solargis.inputs.dem.vertical import are_depths, is_length

MAX_POINTS = 100_000_000
_MAX_CELLS = 400_000_000
_GRIDS = Cache(400)


class PointsReader(Reader):
    """The whole file is parsed at once, and the last few are kept."""

    def __init__(self, source: RasterFile) -> None:
        self._source = source

    @property
    def header(self) -> Header:
        return self._parsed()[1]

    def read(self, span: Span) -> tuple[Singles, None]:
        return self._parsed()[0][span], None

    def _parsed(self) -> tuple[Singles, Header]:
        return _GRIDS.get((self._source.address, self._source.stamp), lambda: _grid(self._source))


def _refusal(source: RasterFile, cause: str) -> InputError:
    """A faulty tile must stop the run, but a table of towers in the folder need not."""
    return (InputError if source.ending in (".xyz", ".asc") else NotADem)(f"{source.name} {cause}")


def _grid(source: RasterFile) -> tuple[Singles, Header]:
    import pandas

    with open_bytes(source) as stream:
        layout = points_layout(stream.read(65536))
        if layout is None:
            raise InputError(f"{source.name} has changed during the run. Start it again.")
        stream.seek(0)
        x, y, z = _read_columns(source, stream, layout)
    names = [layout.names[column] if layout.names else "" for column in layout.columns]
    degrees = role_of(names[0]) == "lon"
    scattered = _refusal(
        source,
        "holds points that are not on an even grid, and a point cloud must be gridded first "
        "(in QGIS: TIN interpolation). If it is a grid, head its columns x, y and z.",
    )
    (col, xs), (row, ys) = pandas.factorize(x), pandas.factorize(y)
    try:
        across, down = _axis(xs, degrees), _axis(ys, False)
    except Uneven:
        raise scattered from None
    if across.size * down.size > min(_MAX_CELLS, 1000 * len(z)):
        raise scattered
    at = (down.size - 1 - down.places[row], across.places[col])
    heights = np.full((down.size, across.size), np.nan, np.float32)
    listed = np.zeros(heights.shape, bool)
    heights[at], listed[at] = z, True
    if (listed[:, 1:] & listed[:, :-1]).sum() < 0.4 * listed.sum():
        raise scattered
    if (np.abs(heights[at] - z) > 0.01).any():
        raise _refusal(source, "gives several heights for one place. A point cloud must be gridded first.")
    bracket = re.search(r"[(\[](.*)[)\]]", names[2])
    words = re.findall("[A-Z]?[a-z]+|[A-Z]+", names[2])[1:]
    west, north = across.first - across.step / 2, down.first + down.step * (down.size - 0.5)
    return heights, Header(
        "points",
        height=down.size,
        width=across.size,
        transform=(across.step, 0, west, 0, -down.step, north),
        crs=wkt_in(side_text(source, ".prj")),
        degrees=degrees and np.abs(xs).max() <= 360,
        unit=bracket[1] if bracket else next(filter(is_length, words), ""),
        depths=are_depths(None, names[2]),
    )


def _axis(values: Floats, longitudes: bool) -> Axis:
    """Fit an axis to coordinates of which one may be written in several ways, as 0.3 and 0.30000000004."""
    rising = np.sort(values)
    gaps = np.diff(rising, prepend=-np.inf)
    distinct = rising[gaps > 1e-10 * np.abs(rising).max()]
    axis = fit_axis(distinct, longitudes=longitudes)
    return axis._replace(places=axis.places[np.searchsorted(distinct, values, "right") - 1])


def _read_columns(source: RasterFile, stream: IO[bytes], layout: Layout) -> tuple[Floats, Floats, Singles]:
    import pandas

    with io.TextIOWrapper(stream, layout.encoding, "replace") as text:  # every line then ends in a line feed
        for _ in range(layout.skipped):
            text.readline()
        lines = WithoutComments(text, layout)
        columns = {"header": None, "index_col": False, "names": range(max(layout.columns) + 1)}
        numbers = {"dtype": float, "decimal": layout.decimal, "na_values": VOIDS, "usecols": layout.columns}
        read = partial(pandas.read_csv, sep=layout.separator or r"\s+", skipinitialspace=True)
        try:
            table = read(lines, nrows=MAX_POINTS + 1, **columns, **numbers)
        except ValueError as error:
            word = re.search(r"float: ('.{1,40}')", str(error))
            fault = f"{word[1]} where a number belongs" if word else "a line that is not x, y and height"
            raise _refusal(source, f"has {fault}. Correct or remove that line.") from None
    if len(table) > MAX_POINTS:
        raise InputError(f"{source.name} is over the limit of {MAX_POINTS:,} points. Convert it to GeoTIFF.")
    if count := lines.faults.total():
        warn(
            f"{source.name} has '{next(iter(lines.faults))[:20]}' or the like in place of a number in "
            f"{count:,} of its points. They are taken as voids."
        )
    table = table.dropna(how="all")
    x, y, z = (table[column].to_numpy() for column in layout.columns)
    if not np.isfinite(x + y).all():
        raise _refusal(source, "has a line without both coordinates. It may be cut short.")
    if np.isnan(z).all():
        raise _refusal(source, "has no value in its column of heights. Export it again.")
    with np.errstate(over="ignore"):
        return x, y, z.astype(np.float32)
