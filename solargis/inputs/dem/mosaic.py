"""Any number of tiles as one lazy surface."""

import weakref
from functools import cached_property
from typing import Any

import numpy as np
from affine import Affine

from solargis._core.arrays import Floats, Singles
from solargis._core.grid import WGS84, Grid, Window, parse_crs
from solargis._core.spelling import plural
from solargis.errors import InputError, warn
from solargis.inputs.dem.collect import collect_tiles
from solargis.inputs.dem.files import Search
from solargis.inputs.dem.handles import close_all
from solargis.inputs.dem.reference import same_crs, settle_crs, settle_units, split_crs
from solargis.inputs.dem.sheet import FEW_SHEETS, ReadTile, Sheet, hull, sheets_of, touching
from solargis.inputs.dem.tile import Kind, Tile
from solargis.inputs.dem.vertical import Z_UNITS, is_length, metres_in, unit_name
from solargis.inputs.places import place

_MOST_WARNED = 3  # tiles that get a warning of fill values


class Mosaic:
    """Where tiles overlap, the finest wins, and among equals the first; a void lets the next show through."""

    def __init__(
        self,
        dem: Any,
        crs: Any = None,
        z_unit: str | None = None,
        *,
        option: str = "DEM",
        kind: Kind = "terrain",
        variable: str | None = None,
        nodata: float | None = None,
        overrule: bool = False,
    ) -> None:
        """Index the tiles. `crs` serves those without a usable one; with `overrule` it is meant for all."""
        if z_unit and not is_length(z_unit):
            raise InputError(f"`z_unit` '{z_unit}' is not known. Choose from: {', '.join(Z_UNITS)}.")
        crs, factor = crs and str(crs), metres_in(z_unit) if z_unit else None
        search = Search(option, variable or "")
        unit_given = bool(factor or crs and split_crs(crs, "`dem_crs`").metres)
        entries = list(dem) if isinstance(dem, list | tuple) else [dem]
        self.tiles = collect_tiles(entries, search, kind, unit_given=unit_given)
        self.kind, self.other_files = kind, search.others + len(set(search.passed))
        takers = settle_crs(self.tiles, crs, overrule=overrule)
        self.needed_crs, self.unit_option = bool(takers), search.unit_option
        if crs and option == "DEM":  # its vertical part also serves those that state the rest
            takers = [tile for tile in self.tiles if same_crs(tile.grid.crs, split_crs(crs, "`dem_crs`").wkt)]
        if kind != "values":
            settle_units(self.tiles, factor, crs, takers, search.unit_option)
        for tile in self.tiles:
            tile.depths &= kind == "terrain"
            tile.nodata += () if nodata is None else (nodata,)
        self.scale_given = False  # by the user, so that it is not doubted
        self.sheets = sheets_of(self.tiles)
        self._start_reading()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._start_reading()

    def _start_reading(self) -> None:
        self._filled: set[Tile] = set()  # those that got a warning
        self._flat: set[Tile] = set()  # those whose seams were looked at
        weakref.finalize(self, close_all, set(self.tiles))  # rasterio complains of files left open at exit

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def whereabouts(self) -> str:
        """Say in a line what was read and where on Earth it lies, so that a wrong CRS or unit shows."""
        grid, (across, down) = self._around(), self.sheets[0].grid.cell_m
        km = (float(f"{metres / 1000:.2g}") for metres in np.multiply((grid.width, grid.height), grid.cell_m))
        systems = list(dict.fromkeys(parse_crs(sheet.grid.crs).name for sheet in self.sheets))
        variables = ", ".join(filter(None, dict.fromkeys(tile.header.variable for tile in self.tiles)))
        others = f" ({plural(self.other_files, 'other file')} not used)" if self.other_files else ""
        return (
            f"{' x '.join(f'{side:,g}' for side in km)} km around {place(*grid.centre)}; "
            f"{plural(len(self.tiles), 'tile')} in {' and '.join(systems[:3])}"
            f"{', ...' if systems[3:] else ''}{others}; cells of {across:.3g} x {down:.3g} m; {self.units()}"
            f"{f', from {variables!r}' if variables else ''}"
        )

    def _around(self) -> Grid:
        """Return some grid around all tiles. Those of many zones may fit in no CRS but degrees."""
        if len(self.sheets) == 1:
            return self.sheets[0].grid
        west, south, east, north = self._extents
        turn = 360 * np.round((west - west[0]) / 360)
        left, right, top = (west - turn).min(), (east - turn).max(), north.max()
        return Grid(100, 100, Affine((right - left) / 100, 0, left, 0, (south.min() - top) / 100, top), WGS84)

    def units(self) -> str:
        """Say in what units the heights are taken to be."""
        units = dict.fromkeys((tile.depths, tile.z_factor) for tile in self.tiles)
        return ", ".join(
            f"{'depths' if depths else 'heights'} in {unit_name(factor) if factor else 'm (assumed)'}"
            for depths, factor in units
        )

    def grid(self, crs: Any = None, resolution: float | None = None) -> Grid:
        """Return the finest tile's grid, widened to all tiles; or one in another CRS or resolution."""
        grid = self.sheets[0].grid
        if crs is not None or resolution is not None:
            wkt = split_crs(str(crs), "`crs`").wkt if crs is not None else grid.crs
            if not wkt:
                raise InputError(
                    f"`crs={crs}` is neither a projected nor a geographic system. Choose one that is."
                )
            if resolution is not None or not same_crs(wkt, grid.crs):
                grid = self._regrid(wkt, resolution)
        covers = self.footprints(grid)
        if len(covers) < len(self.tiles):
            raise _outside(grid.crs)
        return grid.cut(hull(covers))

    def _regrid(self, wkt: str, resolution: float | None) -> Grid:
        native, degrees = self.sheets[0].grid, parse_crs(wkt).is_geographic
        unit = Grid(1, 1, Affine(1, 0, 0, 0, -1, 0), wkt)
        x, y = unit.xy(*unit.locate(*native.centre))
        if not np.isfinite([x, y]).all():
            raise _outside(wkt)
        if resolution is None:
            probe = 1e-4 if degrees else 10.0
            metres = Grid(1, 1, Affine(probe, 0, float(x), 0, -probe, float(y)), wkt).cell_m
            resolution = float(f"{probe * np.sqrt(np.prod(native.cell_m) / np.prod(metres)):.2g}")
        size = resolution
        if degrees and size >= 0.5:
            raise InputError(
                f"`resolution={size:g}` would be degrees in {parse_crs(wkt).name}. For metres, add a "
                "projected `crs`."
            )
        west, north = round(float(x) / size) * size, round(float(y) / size) * size
        return Grid(1, 1, Affine(size, 0, west, 0, -size, north), wkt)

    def footprints(self, grid: Grid) -> Any:
        """Return [tile, 4]: the window of each tile on a grid."""
        windows: list[Any] = []
        for sheet in self.sheets:
            if at := sheet.place(grid):
                windows += list(sheet.windows - [at.row, at.col, 0, 0])
            else:
                windows += filter(None, (grid.cover(tile.grid) for tile in sheet.tiles))
        return np.array(windows, np.int64).reshape(-1, 4)

    def covers(self, lon: Floats, lat: Floats) -> Any:
        """Return whether each point lies on a tile, void or not."""
        inside = np.zeros(np.shape(lon), bool)
        for sheet in self._sheets_at(lon, lat):
            col, row = sheet.grid.locate(lon, lat)
            known = np.isfinite(col) & np.isfinite(row)
            if known.any():
                box = hull(np.floor([(end(row[known]), end(col[known]), 1, 1) for end in (np.min, np.max)]))
                for top, left, height, width in sheet.windows[touching(sheet.windows, box)]:
                    inside |= (row >= top) & (row <= top + height) & (col >= left) & (col <= left + width)
        return inside

    def read(self, grid: Grid, read: ReadTile | None = None) -> Singles:
        """Return the heights on a grid in metres, NaN where there are none. `read` replaces `read_tile`."""
        heights = np.full((grid.height, grid.width), np.nan, np.float32)
        for sheet in self._sheets_at(*grid.lonlat(*grid.mesh(5))):
            void = np.isnan(heights)
            if void.any():
                np.copyto(heights, sheet.heights(grid, read or self.read_tile), where=void)
        return heights

    def _sheets_at(self, lon: Floats, lat: Floats) -> list[Sheet]:
        """Return the sheets, less those of a long list that are far from the box around some points."""
        if len(self.sheets) <= FEW_SHEETS or not np.size(lon) or not np.abs(lat).max() < 85:
            return self.sheets
        west, south, east, north = self._extents
        margin = 0.02 + 0.1 * (np.ptp(lat) + np.ptp(lon))  # for curved edges and datum shifts
        apart = np.abs(((west + east) / 2 - (lon.min() + lon.max()) / 2 + 180) % 360 - 180)
        near = apart <= (east - west + np.ptp(lon)) / 2 + margin
        near &= (south - margin <= lat.max()) & (north + margin >= lat.min())
        return [self.sheets[index] for index in np.flatnonzero(near)]

    @cached_property
    def _extents(self) -> Floats:
        return np.array([sheet.grid.extent for sheet in self.sheets]).T

    def read_tile(self, tile: Tile, window: Window) -> Singles:
        """Return heights of one tile, and warn if some of them seem to stand for voids."""
        heights = tile.read(window)
        checked = tile not in self._filled and len(self._filled) < _MOST_WARNED
        if checked and (message := self._fill_warning(tile, window, heights)):
            self._filled.add(tile)
            warn(message)
        return heights

    def _fill_warning(self, tile: Tile, window: Window, heights: Singles) -> str:
        if self.kind != "terrain":
            return tile.tall_warning(heights)
        return tile.fill_warning(window, heights) or self._seam_warning(tile, heights)

    def _seam_warning(self, tile: Tile, heights: Singles) -> str:
        """A tile that is all fill has no cliff of its own: that lies at its seams with the others."""
        level = float(heights[0, 0])
        if len(self.tiles) == 1 or tile in self._flat or heights.size == 1 or (heights != level).any():
            return ""
        self._flat.add(tile)
        return tile.seam_warning(level, lambda grid: self.read(grid, Tile.read))


def _outside(crs: str) -> InputError:
    return InputError(f"DEM tiles lie outside the domain of {parse_crs(crs).name}. Choose another `crs`.")
