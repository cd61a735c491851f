"""The user's polygons on the DEM's grid, and the share of each cell that they cover."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from solargis._core.arrays import Flags, Floats, Indices
from solargis._core.grid import Grid, Window, parse_crs
from solargis.engine.area import Shapes
from solargis.errors import SolargisError

try:
    from exactextract import Feature, exact_extract
    from exactextract.feature import FeatureSource
    from exactextract.raster import NumPyRasterSource
except ImportError as error:  # it has no wheel for Linux on ARM, so it is not installed there
    raise SolargisError(f"Polygons need exactextract ({error}). Run: pip install exactextract") from error

_LONGEST_EDGE_M = 500.0  # a longer edge gets more vertices, since it is curved in another CRS
_METRES_PER_DEGREE = 111_000.0
_SLIVER = 1e-6  # of a polygon's cells; less of a cell than this is rounding along a shared edge


class Coverage(NamedTuple):
    """An entry for each cell of a window and each polygon that covers some of it, sorted by polygon."""

    polygon: Indices
    cell: Indices  # counted row by row within the window
    share: Floats  # of the cell [0 to 1]


def on_grid(geometry: Shapes, crs: CRS, grid: Grid) -> tuple[Shapes, Flags]:
    """Return valid polygons in the grid's columns and rows, and which of them had to be repaired.

    A feature that has no area, or no place in the grid's CRS, becomes an empty polygon.
    """
    shapes = shapely.force_2d(geometry)
    shapes[shapely.get_dimensions(shapes) < 2] = shapely.Polygon()
    for row in np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = shapely.get_parts(shapely.get_parts(shapes[row]))
        shapes[row] = shapely.MultiPolygon(list(parts[shapely.get_dimensions(parts) == 2]))
    shapes[~np.isfinite(shapely.length(shapes))] = shapely.Polygon()
    repaired = ~shapely.is_valid(shapes)
    # This method joins parts that overlap, where the default would cut their common ground out.
    shapes[repaired] = shapely.make_valid(shapes[repaired], method="structure", keep_collapsed=False)
    if not crs.equals(parse_crs(grid.crs), ignore_axis_order=True):
        unit_m = _METRES_PER_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
        # Lengths past the Earth's are a wrong CRS, and would make millions of vertices.
        long = (shapely.length(shapes) * unit_m > _LONGEST_EDGE_M) & (shapely.length(shapes) * unit_m < 1e8)
        shapes[long] = shapely.segmentize(shapes[long], _LONGEST_EDGE_M / unit_m)
    lost = 1e30  # for a point outside the projection; a ring with NaN would not close

    def locate(xy: Floats) -> Floats:
        cells = np.column_stack(grid.locate(xy[:, 0], xy[:, 1], crs.to_wkt()))
        return np.nan_to_num(cells, nan=lost, posinf=lost, neginf=lost)

    shapes = shapely.transform(shapes, locate)
    shapes[(shapely.bounds(shapes) == lost).any(axis=1)] = shapely.Polygon()
    return shapes, repaired


def coverage(polygons: shapely.STRtree, window: Window) -> Coverage:
    """Return how polygons in a grid's columns and rows cover a window of it, exactly."""
    left, top = window.col, window.row
    right, bottom = left + window.width, top + window.height
    near = np.sort(polygons.query(shapely.box(left, top, right, bottom)))
    if not len(near):
        return Coverage(near, near, np.empty(0))
    shapes = polygons.geometries[near]
    raster = NumPyRasterSource(np.zeros(window.shape, np.uint8), left, top, right, bottom)
    features = exact_extract(raster, _Polygons(shapes), ["cell_id", "coverage"])
    cells, shares = ([each["properties"][key] for each in features] for key in ("cell_id", "coverage"))
    polygon = np.repeat(np.arange(len(near)), [len(each) for each in cells])
    row, col = np.divmod(np.concatenate(cells).astype(np.int64), window.width)
    # exactextract counts rows from the largest y, and ours grow with it.
    cell, share = (window.height - 1 - row) * window.width + col, np.concatenate(shares).astype(float)
    real = share > _SLIVER * np.minimum(shapely.area(shapes), 1)[polygon]
    return Coverage(near[polygon[real]], cell[real], share[real])


class _Polygon(Feature):
    def __init__(self, wkb: bytes) -> None:
        super().__init__()
        self._wkb = wkb

    def geometry(self) -> bytes:
        return self._wkb

    def fields(self) -> list[str]:
        return []


class _Polygons(FeatureSource):
    """Hands exactextract WKB. Its own sources go through GeoJSON, which takes several times as long."""

    def __init__(self, shapes: Shapes) -> None:
        super().__init__()
        self._wkb = shapely.to_wkb(shapes)

    def __iter__(self) -> Iterator[_Polygon]:
        return map(_Polygon, self._wkb)

    def count(self) -> int:
        return len(self._wkb)

    def srs_wkt(self) -> None:
        return None
