"""Bring a route's coordinates to WGS 84, and catch the ones that are not what they claim to be."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS
from pyproj.exceptions import ProjError

from solargis._core.arrays import Floats
from solargis._core.grid import WGS84, transformer
from solargis.errors import InputError, warn
from solargis.inputs.places import misplaced
from solargis.inputs.routes.layers import Layer

Extent = tuple[float, float, float, float]  # west, south, east, north; east may exceed 180

_SWAP = ":yx"
_EXAMPLE = "for example `route_crs='EPSG:25831'`"


def parse_crs(text: str) -> tuple[CRS, bool]:
    """Return the CRS that `route_crs` names, and whether it ends in ':yx' to swap the axes."""
    text = str(text).strip()
    swap = text.lower().endswith(_SWAP)
    try:
        crs = CRS.from_user_input(text[: -len(_SWAP)] if swap else text)
    except ProjError as error:
        raise InputError(f"`route_crs` '{text}' is not known. Give a code, {_EXAMPLE}.") from error
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"`route_crs` '{text}' is not a map's coordinate system. Give one, {_EXAMPLE}.")
    return crs, swap


def to_lonlat(
    source: str, layers: list[Layer], given: str | None, near: Extent | None, columns: tuple[str, ...]
) -> tuple[list[Layer], str]:
    """Return the layers in WGS 84 and the name of the CRS they were in.

    `columns` names a table's x and y columns, for messages.
    """
    override, swap = (None, False) if given is None else parse_crs(given)
    systems = [_layer_crs(source, layer, override, near) for layer in layers]

    def placed(swapped: bool) -> list[NDArray[np.object_]]:
        try:
            return [
                _transform(layer.geometry, crs, swapped) for layer, crs in zip(layers, systems, strict=True)
            ]
        except ProjError as error:
            raise InputError(
                f"{source} has a coordinate system with no known link to WGS 84. Give one, {_EXAMPLE}."
            ) from error

    result = placed(swap)
    fits = _fits(result, near)
    # Landing on the DEM confirms a CRS, even outside its area of use.
    strict = override is not None and not (near and fits)
    doubts = (_doubt(layer, crs, swap, strict) for layer, crs in zip(layers, systems, strict=True))
    doubt = next(filter(None, doubts), "")
    if not fits:
        label = systems[0].to_string() if systems[0].to_authority() else "CRS"
        if (near or systems[0].is_geographic) and _fits(placed(not swap), near):
            cure = f"`route_crs='{label}{'' if swap else _SWAP}'`"
            if columns and not swap:
                cure = f'`column=dict(lon="{columns[1]}", lat="{columns[0]}")`'
            raise InputError(
                f"{source} seems to have latitude and longitude (or northing and easting) swapped: it spans "
                f"{_span(layers[0].geometry)}{f', and the DEM {_box(near)}' if near else ''}. Give {cure}."
            )
        if doubt:
            raise InputError(f"{source} {doubt} Give its true system as `route_crs`.")
        if near and _fits(result, None):
            raise InputError(
                f"{source} lies wholly off the DEM. The route spans {_span(np.concatenate(result))} and "
                f"the DEM {_box(near)}, in degrees. Give the tiles under the route, or check `route_crs`."
            )
        raise InputError(
            f"{source} spans {_span(np.concatenate([layer.geometry for layer in layers]))}, which is not "
            f"possible in {systems[0].name}. Correct any stray coordinate; if they are metres or feet, "
            f"name their system, {_EXAMPLE}."
        )
    if doubt:
        warn(f"{source} {doubt} If that is not its place, give its true system as `route_crs`.")
    moved = [replace(layer, geometry=g, crs=WGS84) for layer, g in zip(layers, result, strict=True)]
    return moved, " and ".join(dict.fromkeys(crs.name for crs in systems))


def _doubt(layer: Layer, crs: CRS, swap: bool, strict: bool) -> str:
    """Say why the middle of a layer does not belong in its projection, or nothing."""
    if not crs.is_projected:
        return ""
    x, y = np.median(shapely.get_coordinates(layer.geometry), axis=0)[:: -1 if swap else 1]
    return misplaced(crs.to_wkt(), x, y, given=strict)


def _layer_crs(source: str, layer: Layer, override: CRS | None, near: Extent | None) -> CRS:
    try:
        own = None if layer.crs is None else CRS.from_user_input(layer.crs)
    except ProjError:
        own = None
    if own is not None and not (own.is_geographic or own.is_projected):
        own = None
    degrees = _fits([layer.geometry], None)
    if override is not None:
        if override.is_projected and degrees and own is not None and own.is_geographic:
            raise InputError(f"{source} is in degrees, not in {override.name}. Leave out `route_crs`.")
        if own and own.is_geographic == degrees and not own.equals(override, ignore_axis_order=True):
            warn(f"{source} says it is in {own.name}, but is read in {override.name} as `route_crs` asks.")
        return override
    if own is not None:
        width = np.ptp(shapely.get_coordinates(layer.geometry), axis=0).max()
        if own.is_projected and degrees and width < 10:
            raise InputError(
                f"{source} says it is in {own.name}, but spans {_span(layer.geometry)}, which looks like "
                f"degrees. Give `route_crs='{WGS84}'`."
            )
        return own
    if not degrees:
        raise InputError(
            f"{source} does not say which coordinate system it is in, and spans {_span(layer.geometry)}. "
            f"Name the system, {_EXAMPLE}."
        )
    if near is None or not layer.name.endswith("table"):
        warn(f"{source} names no coordinate system and was read as WGS 84 degrees. If not, give `route_crs`.")
    return CRS(WGS84)


def _transform(geometry: NDArray[np.object_], crs: CRS, swap: bool) -> NDArray[np.object_]:
    def move(xy: Floats) -> Any:
        lon, lat = transformer(crs.to_wkt(), WGS84).transform(*(xy.T[::-1] if swap else xy.T).tolist())
        lonlat = np.column_stack([lon, lat])
        lonlat[(lonlat[:, 0] > 180) & (lonlat[:, 0] <= 360), 0] -= 360
        return np.nan_to_num(lonlat, nan=np.inf, posinf=np.inf)  # a ring with NaN would not close

    return shapely.transform(geometry, move)


def _fits(groups: list[NDArray[np.object_]], near: Extent | None) -> bool:
    """Tell whether all coordinates can be degrees, and some feature touches the extent."""
    geometry = np.concatenate(groups)
    if not (np.abs(shapely.get_coordinates(geometry) - [90, 0]) <= [270, 90]).all():
        return False
    if near is None:
        return True
    west, south, east, north = near
    east = east + 360 if east < west else east

    def unwrap(lonlat: Floats) -> Any:
        # Without jumps, a line across the antimeridian does not run round the world.
        return np.column_stack([np.unwrap(lonlat[:, 0], period=360), lonlat[:, 1]])

    geometry = shapely.transform(geometry, unwrap)
    boxes = (shapely.box(west + turn, south, east + turn, north) for turn in (0, -360, 360))
    return any(shapely.intersects(box, geometry).any() for box in boxes)


def _span(geometry: NDArray[np.object_]) -> str:
    return _box(tuple(shapely.total_bounds(geometry)))


def _box(extent: tuple[float, ...]) -> str:
    west, south, east, north = (f"{round(value, 4):.10g}" for value in extent)
    return f"x {west} to {east}, y {south} to {north}"
