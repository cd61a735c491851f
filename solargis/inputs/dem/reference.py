"""The CRS and the unit of each tile: from what it states and what the user does, checked against the Earth.

An option serves the files that say nothing, where there are any. Otherwise it overrules the files.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pyproj.exceptions import CRSError

from solargis._core.grid import WGS84, Grid, parse_crs
from solargis.errors import InputError, warn
from solargis.inputs.dem.sampling import middle_xy
from solargis.inputs.dem.source import NotADem
from solargis.inputs.dem.tile import Tile
from solargis.inputs.dem.vertical import metres_in, unit_name
from solargis.inputs.places import km_outside, misplaced, place

_REFUSED_KM = 1000  # outside the area of a projected CRS that was given by hand
_CURE = "Its supplier can tell the right CRS; give that as `dem_crs='EPSG:CODE'`."


class System(NamedTuple):
    """The parts of a CRS."""

    wkt: str = ""  # of the horizontal part; nothing if that is not tied to the Earth
    metres: float | None = None  # in the vertical unit, where it has one
    depths: bool = False


@lru_cache(maxsize=256)
def split_crs(text: str, what: str) -> System:
    try:
        crs = parse_crs(text)
    except CRSError:
        raise InputError(
            f"{what} '{text[:80]}' is not a known coordinate system. Write its code, as EPSG:CODE."
        ) from None
    vertical = next((axis for axis in crs.axis_info if axis.direction in ("up", "down")), None)
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    crs = (crs.source_crs if crs.is_bound and crs.source_crs and len(crs.axis_info) > 2 else crs).to_2d()
    if crs.is_geographic and crs.is_derived:
        raise InputError(f"{what} has a rotated pole, which is not read. Warp the DEM to another CRS first.")
    wkt = crs.to_wkt() if crs.is_geographic or crs.is_projected else ""
    if vertical is None:
        return System(wkt)
    return System(wkt, vertical.unit_conversion_factor, vertical.direction == "down")


@lru_cache(maxsize=1024)
def same_crs(one: str, other: str) -> bool:
    return one == other or parse_crs(one).equals(parse_crs(other), ignore_axis_order=True)


def settle_crs(tiles: list[Tile], crs: str | None, *, overrule: bool) -> list[Tile]:
    """Give each tile its CRS, and return those that have it from `crs` because they needed one."""
    given = split_crs(crs, "`dem_crs`").wkt if crs else ""
    if crs and not given:
        raise InputError(f"`dem_crs='{crs[:80]}'` is neither a projected nor a geographic system. {_CURE}")
    needy, differing = [], []
    for tile in tiles:
        own = _own(tile).wkt or (split_crs(WGS84, "").wkt if tile.header.degrees and not given else "")
        tile.grid = replace(tile.grid, crs=own)
        fault = _fault(tile.grid)
        if given and not (own and same_crs(own, given)):
            if fault or _doubt(tile.grid, given=False) and _fits(tile.grid, given):
                tile.grid = replace(tile.grid, crs=given)
                fault = _fault(tile.grid)
                needy.append(tile)
            else:
                differing.append(tile)
        if fault:
            raise InputError(f"{tile.source.name} {fault} {_CURE}")
    if differing and overrule:
        _overrule(differing, given, len(differing) == len(tiles))
    _check_areas(needy, given=True)
    _check_areas(list(set(tiles) - set(needy)), given=False)
    return needy


def _overrule(tiles: list[Tile], given: str, are_all: bool) -> None:
    first = tiles[0]
    stated, name = parse_crs(first.grid.crs).name, parse_crs(given).name
    if not are_all or not all(same_crs(tile.grid.crs, first.grid.crs) for tile in tiles):
        warn(
            f"The tiles differ in their CRS, so `dem_crs` serves only those without one; those in {stated} "
            "keep theirs."
        )
    elif not all(_fits(tile.grid, given) for tile in tiles):
        warn(
            f"The coordinates of {first.source.name} do not fit `dem_crs` ({name}), so it keeps its own CRS, "
            f"{stated}. To resample it, use `crs`."
        )
    else:
        before = first.grid.centre
        for tile in tiles:
            tile.grid = replace(tile.grid, crs=given)
        warn(
            f"{first.source.name} states {stated}, which puts it at {place(*before)}. It is taken as {name}, "
            "as `dem_crs` says. To resample it instead, use `crs`."
        )


def _own(tile: Tile) -> System:
    # Not by the tile's name, so that thousands of tiles share one look-up.
    try:
        return split_crs(tile.header.crs, "its CRS") if tile.header.crs else System()
    except InputError as error:
        raise InputError(f"{tile.source.name}: {error}") from None


def _doubt(grid: Grid, *, given: bool) -> str:
    return misplaced(grid.crs, *middle_xy(grid), given=given)


def _fits(grid: Grid, crs: str) -> bool:
    grid = replace(grid, crs=crs)
    return not _fault(grid) and not _doubt(grid, given=True)


def _check_areas(tiles: list[Tile], *, given: bool) -> None:
    """Speak of the tile that lies farthest outside the area of each CRS."""
    for crs in sorted({tile.grid.crs for tile in tiles}):
        mine = sorted((tile for tile in tiles if tile.grid.crs == crs), key=lambda tile: tile.source.name)
        middles = np.array([middle_xy(tile.grid) for tile in mine])
        outermost = sorted({*middles.argmin(axis=0), *middles.argmax(axis=0)})
        km, tile = max(((km_outside(crs, *middles[i]), mine[i]) for i in outermost), key=lambda pair: pair[0])
        if doubt := _doubt(tile.grid, given=given):
            if given and km > _REFUSED_KM and parse_crs(crs).is_projected:
                raise InputError(f"{tile.source.name} {doubt} {_CURE}")
            warn(f"{tile.source.name} {doubt} If that is the wrong place, the result is wrong. {_CURE}")


def _fault(grid: Grid) -> str:
    """Say why a grid cannot be in its CRS, or nothing."""
    if not grid.crs:
        guess = " Its coordinates look like degrees (EPSG:4326)." if grid.transform.a < 0.01 else ""
        return f"has no coordinate reference system, so its place on Earth is unknown.{guess}"
    west, south, east, north = grid.bounds
    crs, cell = parse_crs(grid.crs), grid.transform.a
    x, y = max(abs(west), abs(east)), max(abs(south), abs(north))
    if crs.is_geographic and (y > 90 + abs(grid.transform.e) or x > 361 or cell > 2):
        if x <= 90 and y <= 180 and cell < 0.5:
            return (
                f"reaches latitude {y:g}, so its latitude and longitude seem swapped. Export it with x as "
                "longitude, or check its CRS."
            )
        return (
            f"is labelled as degrees ({crs.name}), but its coordinates ({west:g}, {north:g}) look like "
            "metres or feet, so its CRS is wrong."
        )
    if crs.is_projected and x <= 360 and y <= 90 and cell < 0.01:
        return (
            f"is labelled {crs.name}, but its coordinates ({west:g}, {north:g}) look like degrees, so its "
            "CRS is wrong."
        )
    return "" if np.isfinite(grid.centre).all() else _doubt(grid, given=True)


def settle_units(
    tiles: list[Tile], z_unit: float | None, crs: str | None, taking_crs: list[Tile], option: str
) -> None:
    """Give each tile the unit of its heights. The vertical part of `crs` is meant for `taking_crs`."""
    given, takers = split_crs(crs, "`dem_crs`") if crs else System(), set(taking_crs)
    if z_unit and given.metres and takers and _differ(z_unit, given.metres):
        warn(
            f"`dem_crs` has heights in {unit_name(given.metres)}, but {option} says {unit_name(z_unit)}, and "
            "counts."
        )
    stated = {
        tile: _stated_unit(tile, overruled=bool(z_unit or given.metres and tile in takers)) for tile in tiles
    }
    all_speak, told = all(stated.values()), False
    for tile, own in stated.items():
        by_crs = given.metres if tile in takers else None
        wanted, by = (z_unit, option) if z_unit else (by_crs, "`dem_crs`")
        tile.depths = given.depths if by_crs else tile.depths or _own(tile).depths
        tile.z_factor = own or wanted
        if not wanted and math.isnan(own or 1):
            raise unknown_unit(tile, option)
        if not wanted or not own or not _differ(own, wanted):
            continue
        if all_speak or math.isnan(own):
            tile.z_factor = wanted
            message = f"They are taken as {unit_name(wanted)}, as {by} says."
        else:
            message = f"It keeps that unit: {by} serves the tiles that state none."
        if not told and not math.isnan(own):
            warn(f"{tile.source.name} states heights in {unit_name(own)}. {message}")
            told = True


def unknown_unit(tile: Tile, option: str) -> NotADem:
    return NotADem(
        f"{tile.source.name} states the unit '{tile.header.unit[:40]}', which is no known unit of height. "
        f"If it does hold heights, give their unit with {option}."
    )


def _stated_unit(tile: Tile, *, overruled: bool) -> float | None:
    of_band, of_crs = metres_in(tile.header.unit), _own(tile).metres
    if of_band and of_crs and _differ(of_band, of_crs) and not overruled:
        warn(
            f"{tile.source.name} states heights in {unit_name(of_band)}, but its CRS has them in "
            f"{unit_name(of_crs)}. They are taken as {unit_name(of_band)}; `z_unit` says otherwise."
        )
    return of_band or of_crs


def _differ(one: float, other: float) -> bool:
    return not abs(one / other - 1) < 1e-4
