"""From what the user names to tiles. Whatever is passed over in a folder or an archive is accounted for."""

import math
import os
from typing import Any

import numpy as np

from solargis.errors import InputError, warn
from solargis.inputs.dem.files import RASTERS, Search
from solargis.inputs.dem.handles import close_all
from solargis.inputs.dem.headers import read_headers
from solargis.inputs.dem.labelled import north_up
from solargis.inputs.dem.names import content_by_name
from solargis.inputs.dem.reference import unknown_unit
from solargis.inputs.dem.sampling import middle_of, middle_xy
from solargis.inputs.dem.source import NotADem, RasterFile
from solargis.inputs.dem.tile import Kind, Tile
from solargis.inputs.dem.vertical import metres_in
from solargis.inputs.local import note_opened


def collect_tiles(entries: list[Any], search: Search, kind: Kind, *, unit_given: bool) -> list[Tile]:
    """Return the tiles of files, folders, patterns, URLs and DataArrays, in the order given."""
    found: dict[object, tuple[RasterFile, Any]] = {}  # each once, with its DataArray if it is one
    for number, entry in enumerate(entries, 1):
        if isinstance(entry, str | os.PathLike):
            before = len(search.passed)
            if not (sources := search.find(entry)):
                raise _nothing_in(f"{search.option} {os.fspath(entry)}", search.passed[before:])
            for source in sources:
                found.setdefault(source.address, (source, None))
        else:
            name = f"DataArray {number}" if len(entries) > 1 else "The DataArray"
            found[number] = RasterFile("", name), _data_array(entry, search)
    files = [source for source, _ in found.values() if source.address]
    if kind == "terrain":
        companions = {one for one in files if not one.named and content_by_name(one) == "companion"}
        search.passed += [_by_name(source) for source in files if source in companions]
        files = [source for source in files if source not in companions]
    headers, tiles = dict(zip(files, read_headers(files), strict=True)), []
    for source, array in found.values():
        array, header = (None, headers.get(source)) if array is None else north_up(array, source.name)
        if header is None:
            continue
        if not header.reader and not header.refusal:
            search.others += 1
            continue
        try:
            tile = Tile.describe(source, header, kind, unit_given=unit_given)
            # A given unit overrules an unknown one, except in a found file that is named like a slope map.
            excused = unit_given and (source.named or content_by_name(source) != "derived")
            if kind != "values" and not excused and math.isnan(metres_in(header.unit) or 1):
                raise unknown_unit(tile, search.unit_option)
        except NotADem as error:
            if source.named:
                raise
            search.passed.append(str(error))
        else:
            tile.array = array
            tiles.append(tile)
    tiles = _without_derived(tiles, search) if kind == "terrain" else tiles
    if not tiles:
        raise _nothing_in(search.option, search.passed)
    search.warn()
    for tile in tiles:
        if tile.array is not None:
            if isinstance(file := tile.array.encoding.get("source"), str):  # which xarray reads lazily
                note_opened(file)
        elif not tile.source.url:
            note_opened(tile.source.path, *tile.header.parts)
    if kind != "values" and (stack := next(filter(_takes_first_band, tiles), None)):
        cure = " `dem_variable` chooses another by its number." if kind == "terrain" else ""
        warn(f"{stack.source.name} has {stack.header.bands} bands; the first is taken as the heights.{cure}")
    return tiles


def _takes_first_band(tile: Tile) -> bool:
    """Whether a tile has several bands, and none was chosen. In NetCDF a name chooses only the variable."""
    asked = tile.source.variable
    return tile.header.bands > 1 and not (asked.isdigit() if tile.header.reader == "netcdf" else asked)


def _nothing_in(what: str, passed: list[str]) -> InputError:
    if passed:
        more = f" The same goes for {len(passed) - 1:,} more." if len(passed) > 1 else ""
        return NotADem(f"{what} holds no elevation raster. {passed[0]}{more}")
    return InputError(f"{what} holds no elevation raster. Known endings: {RASTERS}, also in archives.")


def _data_array(entry: Any, search: Search) -> Any:
    import xarray

    if isinstance(entry, xarray.Dataset):
        if search.variable in entry.data_vars:
            return entry[search.variable]
        raise InputError(
            f"{search.option} is a Dataset. Give the one of its variables that holds the heights: "
            f"{', '.join(map(str, entry.data_vars))}."
        )
    if not isinstance(entry, xarray.DataArray):
        raise InputError(
            f"{search.option} must be paths or two-dimensional DataArrays, not {type(entry).__name__}."
        )
    return entry


def _by_name(source: RasterFile) -> str:
    return f"{source.name} holds no heights, by its name. If it does, name the file itself."


def _without_derived(tiles: list[Tile], search: Search) -> list[Tile]:
    """Drop the rasters that were only found, and that seem to be other layers of the same ground."""
    content = {tile: "" if tile.source.named else content_by_name(tile.source) for tile in tiles}
    sure = [tile for tile in tiles if content[tile] in ("", "heights")]
    west, south, east, north = np.array([tile.grid.bounds for tile in sure]).reshape(-1, 4).T
    twins = {(one.grid, one.header.crs): one for one in reversed(sure) if content[one] == "heights"}
    kept = []
    for tile in tiles:
        if content[tile] in ("derived", "layer"):
            x, y = middle_xy(tile.grid)
            covered = ((west < x) & (x < east) & (south < y) & (y < north)).any()
            if covered or content[tile] == "derived" and _could_be_angles(tile):
                search.passed.append(_by_name(tile.source))
                continue
        elif not (content[tile] or tile.source.named) and (key := (tile.grid, tile.header.crs)) in twins:
            search.passed.append(
                f"{tile.source.name} has the grid of {twins[key].source.name}, which holds the "
                "heights by its name. To use both, name both."
            )
            continue
        kept.append(tile)
    return kept


def _could_be_angles(tile: Tile) -> bool:
    """Whether a raster's values are all such as a slope, an aspect or a shading has."""
    values = tile.read(middle_of(tile.grid.window, 128))
    close_all({tile})
    known = values[np.isfinite(values)]
    return not len(known) or float(np.median(known)) <= 360
