"""Scale tags that are wrong. GEDTM30 v1.2 holds metres, but kept the tag 0.1 of its earlier decimetres."""

from dataclasses import replace

import numpy as np

from solargis._core.grid import Window
from solargis.errors import InputError, warn
from solargis.inputs.dem.sampling import Patches
from solargis.inputs.dem.tile import Tile
from solargis.inputs.places import regional_heights

_HIGHEST_M = 9000
_STEP_M = 28  # of pvlib's grid of regional heights


def set_scale(tiles: list[Tile], scale: float) -> None:
    for tile in tiles:
        tile.header = replace(tile.header, scale=scale)


def has_scale(tile: Tile) -> bool:
    return tile.header.scale != 1


def settle_scale(tiles: list[Tile], samples: list[tuple[Tile, Patches]]) -> None:
    """Drop the scale that some tiles share, if samples of them fit their region only without it."""
    samples = [(tile, patches) for tile, patches in samples if patches]
    first = samples[0][0] if samples else None
    if first is None or first.header.offset or first.depths or not _is_telling(first.header.scale):
        return
    scale, name = first.header.scale, first.source.name
    pieces = [(tile, window, patch) for tile, patches in samples for window, patch in patches]
    scaled = float(np.mean([np.nanmean(patch) for _, _, patch in pieces]))
    around = np.nan_to_num([_around(tile, window) for tile, window, _ in pieces])
    region, lowest = around.mean(axis=0)
    stored = np.concatenate([patch[np.isfinite(patch)] for _, _, patch in pieces]) / scale
    unscaled = scaled / scale
    fits = stored.max() < _HIGHEST_M and unscaled < 2.5 * region + 2 * _STEP_M
    if not fits or abs(scaled - region) < abs(unscaled - region) - _STEP_M:
        return
    # A scale serves to pack heights into whole numbers, so fractions count against it. Whole numbers may
    # be decimetres on the shore of a fjord, which are nearer to the region's mean as metres.
    stored /= first.z_factor or 1
    fractional = np.mean(np.abs(stored - stored.round()) > 0.02) > 0.5
    facts = (
        f"{name} states the scale {scale:g}, which puts its ground at about {scaled:,.0f} m. Without it that "
        f"is {unscaled:,.0f} m, and the region lies at about {region:,.0f} m."
    )
    if fractional and abs(unscaled - region) < abs(scaled - region):
        set_scale(tiles, 1)
        warn(f"{facts} So the scale is left out; `dem_scale={scale:g}` keeps it.")
    elif scaled < lowest / 2 and unscaled > region / 2:
        raise InputError(f"{facts} Say which is right: `dem_scale=1`, or `dem_scale={scale:g}`.")
    elif fractional or region > 4 * _STEP_M:
        warn(f"{facts} The scale is kept; `dem_scale=1` leaves it out.")


def _is_telling(scale: float) -> bool:
    """A valley may lie at a third of its region's height, so a scale such as a foot's cannot be judged."""
    return not 1 / 8 < abs(scale) < 8


def _around(tile: Tile, window: Window) -> tuple[float, float]:
    """Return the region's height at a window, and its lowest within some 10 km; NaN by the sea. [m]"""
    centre = tile.grid.cut(window).centre
    return float(regional_heights(*centre).max()), float(regional_heights(*centre, 1).min())
