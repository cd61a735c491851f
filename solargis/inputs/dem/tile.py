"""One DEM tile: where it lies, and its heights in metres."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from affine import Affine

from solargis._core.arrays import Singles
from solargis._core.grid import Grid, Window
from solargis.errors import InputError, warn
from solargis.inputs.dem.fills import cliff_to_fill, customary_voids
from solargis.inputs.dem.gdal import GdalReader
from solargis.inputs.dem.handles import borrowed
from solargis.inputs.dem.labelled import ArrayReader
from solargis.inputs.dem.netcdf import NetcdfReader
from solargis.inputs.dem.points import PointsReader
from solargis.inputs.dem.source import Header, NotADem, RasterFile, Reader
from solargis.inputs.dem.vertical import metres_in
from solargis.inputs.places import regional_heights

# What a raster holds: the ground; other lengths, such as the heights of trees; or values without a unit.
Kind = Literal["terrain", "heights", "values"]
_SEAM_CELLS = (48, 4)  # looked at on either side of the middle of a tile's edge: along it, and across it


@dataclass(eq=False)
class Tile:
    """A raster of heights. `grid` is north-up, whichever way the file is stored."""

    source: RasterFile
    header: Header
    grid: Grid
    array: Any = None  # a DataArray that stands in for the file
    z_factor: float | None = None  # metres per unit; None while nothing tells
    depths: bool = False
    nodata: tuple[float, ...] = ()
    codes: tuple[float, ...] = ()  # stored values of a canopy that are taken for classes, such as water
    tallest_m: float = np.inf  # that a canopy has without a warning

    @classmethod
    def describe(cls, source: RasterFile, header: Header, kind: Kind, *, unit_given: bool) -> Tile:
        """Return the tile that a header describes, as yet without a CRS, or say why it is none."""
        name, unit = source.name, metres_in(header.unit)
        if header.refusal:
            raise NotADem(header.refusal)
        if header.ours:
            raise NotADem(f"{name} is an output of solargis, not a DEM. Give the elevation raster.")
        if (header.colour and header.dtype in ("uint8", "uint16")) or (
            header.bands >= 3 and header.dtype == "uint8" and kind != "values"
        ):
            raise NotADem(f"{name} is a colour picture, not a DEM. Give the raster of heights behind it.")
        if kind == "terrain" and header.dtype == "uint8" and header.scale == 1 and not (unit_given or unit):
            raise NotADem(
                f"{name} holds 8-bit values, so it looks like a hillshade or another picture, not a DEM. "
                "Give the raster of heights; if these really are heights, say so with `z_unit='m'`."
            )
        a, b, west, d, e, north = header.transform
        if (a, west, e, north) == (1, 0, 1, 0):
            raise NotADem(
                f"{name} is not georeferenced. Give a DEM that has a position and a cell size, or put its "
                "world file beside it."
            )
        if abs(b) > 1e-9 * abs(a) or abs(d) > 1e-9 * abs(e) or not a or not e:
            raise InputError(
                f"{name} has a rotated grid. Warp it to north-up first (QGIS: Raster, Projections, Warp)."
            )
        height, width = header.height, header.width
        transform = Affine(abs(a), 0, min(west, west + a * width), 0, -abs(e), max(north, north + e * height))
        return cls(
            source, header, Grid(height, width, transform, ""), depths=header.depths, nodata=header.nodata
        )

    def read(self, window: Window) -> Singles:
        """Return heights in metres, with NaN for voids."""
        header = self.header
        a, _, _, _, e, _ = header.transform
        row = self.grid.height - window.row - window.height if e > 0 else window.row
        col = self.grid.width - window.col - window.width if a < 0 else window.col
        with borrowed(self, self._open) as reader:
            raw, void = reader.read((slice(row, row + window.height), slice(col, col + window.width)))
        with np.errstate(over="ignore", invalid="ignore"):
            values = raw.astype(np.float32)
            if void is not None:
                values[void] = np.nan
            for nodata in self.nodata:
                values[values == np.float32(nodata)] = np.nan
            if header.valid:
                values[(values < header.valid[0]) | (values > header.valid[1])] = np.nan
            scale, offset = np.float32(header.scale * self._metres), np.float32(header.offset * self._metres)
            heights = values * scale + offset
            odd = customary_voids(values, heights)
        if odd.any():
            heights[odd] = np.nan
            warn(
                f"{self.source.name} has cells of {values[odd][0]:g}, which it does not declare as nodata. "
                "They are taken as voids."
            )
        if self.codes and (coded := np.isin(values, self.codes)).any():
            heights[coded] = np.nan
            warn(
                f"{self.source.name} has cells of {values[coded].min():g}, which is a usual code for water, "
                "ice or nodata. They count as free of trees; `canopy_nodata='none'` takes them as heights."
            )
        return heights[:: -1 if e > 0 else 1, :: -1 if a < 0 else 1]

    def fill_warning(self, window: Window, heights: Singles) -> str:
        """Return a warning if some of the heights read on a window seem to stand for voids."""
        wider = window.pad(2).overlap(self.grid.window)
        if wider and wider != window and min(window.shape) > 1 and (heights == heights[0, 0]).all():
            heights = self.read(wider)  # a missing tile of a merged raster may end just where the window does
        return self._cliff_warning(window, heights)

    def tall_warning(self, heights: Singles) -> str:
        """Return a warning if some heights of a canopy are more than trees have."""
        if not (heights > self.tallest_m).any():
            return ""
        tallest = float(np.nanmax(heights))
        return (
            f"{self.source.name} has cells that are {tallest:,.0f} m tall. If they are a code or a fill "
            f"value, give `canopy_nodata={self._stored(tallest):g}`. Otherwise confirm the unit with "
            "`canopy_z_unit`."
        )

    def seam_warning(self, level: float, surface: Callable[[Grid], Singles]) -> str:
        """Return a warning if `surface`, which joins all tiles, meets this one's flat `level` in cliffs."""
        row, col = self.grid.height // 2, self.grid.width // 2
        along, across = _SEAM_CELLS
        strips = [Window(edge - across, col - along, 2 * across, 2 * along) for edge in (0, self.grid.height)]
        strips += [Window(row - along, edge - across, 2 * along, 2 * across) for edge in (0, self.grid.width)]
        found = (self._cliff_warning(strip, surface(self.grid.cut(strip)), level) for strip in strips)
        return next(filter(None, found), "")

    def _cliff_warning(self, window: Window, heights: Singles, level: float | None = None) -> str:
        cliff = cliff_to_fill(
            heights, lambda: bool(np.isfinite(regional_heights(*self.grid.cut(window).centre, 1)).all())
        )
        if not cliff or level not in (None, cliff[0]):
            return ""
        stored = self._stored(cliff[0])
        return (
            f"{self.source.name} has cliffs of about {cliff[1]:,.0f} m to cells that all hold {stored:g}. "
            "Those count as ground, and hide any tile below. If they are voids, say so with "
            f"`dem_nodata={stored:g}`."
        )

    def _stored(self, height_m: float) -> float:
        return (height_m / self._metres - self.header.offset) / self.header.scale + 0  # never -0

    @property
    def _metres(self) -> float:
        return (self.z_factor or 1) * (-1 if self.depths else 1)

    def _open(self) -> Reader:
        match self.header.reader:
            case "array":
                return ArrayReader(self.array)
            case "netcdf":
                return NetcdfReader(self.source)
            case "points":
                return PointsReader(self.source)
        return GdalReader(self.source, self.header)
