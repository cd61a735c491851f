"""What the values of a canopy or a surface model mean: their unit, their codes and their vertical datum.

Each is settled once from a sample, before any long work. The samples are [patch, row, column].
"""

import numpy as np

from solargis._core.arrays import Singles
from solargis._core.grid import Grid, parse_crs
from solargis.errors import InputError, warn
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.dem.reference import same_crs
from solargis.inputs.dem.tile import Tile
from solargis.inputs.dem.vertical import unit_name
from solargis.options.surroundings import CanopyOptions

_TALLEST_USUAL_M = 100.0  # few trees or blocks of houses are taller
_TALL_FOREST_M = 50.0  # few forests have a tenth of their crowns above this
_LOWEST_TREE_M = 2.0
# GLAD's canopy has 101 for water, 102 for ice and 103 for nodata. Others use the last values of a byte.
_CODES = (101, 102, 103, 250, 251, 252, 253, 254, 255)
_LAND_COVER = {
    "WorldCover": {10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100},
    "NLCD": {11, 12, 21, 22, 23, 24, 31, 41, 42, 43, 52, 71, 81, 82, 90, 95},
}
_LARGEST_DATUM_STEP_M = 110.0  # the geoid lies within this of the ellipsoid
_SAME_GROUND_M = 0.5  # two surveys of open ground agree about this well


def read_patches(raster: Mosaic, patches: list[Grid]) -> Singles:
    return np.array([raster.read(patch) for patch in patches])


def settle_canopy(raster: Mosaic, dem: Mosaic, patches: list[Grid], options: CanopyOptions) -> Singles:
    """Settle the unit and the codes of heights above the ground, and return their sample. [m]"""
    stored = read_patches(raster, patches)
    _settle_canopy_unit(raster, dem, stored)
    if options.canopy_nodata is None:
        _settle_codes(raster, stored)
    heights, ground = read_patches(raster, patches), read_patches(dem, patches)
    if not np.isfinite(heights).any():
        return heights
    above_ground = np.sum(heights >= ground - 2) > 0.9 * np.isfinite(heights + ground).sum()
    is_surface = above_ground and np.nanmin(ground, initial=np.inf) > 30
    confirmed = bool(options.canopy_z_unit)
    if is_surface or not confirmed and _is_too_tall(heights):
        raise InputError(
            f"`canopy` has a median of {_crowns(heights, 50):,.0f}, which is no height of trees in metres. "
            "Give a surface model as `dsm`, or the unit with `canopy_z_unit`."
        )
    if confirmed:
        return heights
    if doubt := _doubt(raster, heights):
        warn(doubt)
    elif options.canopy_nodata is None:
        for tile in raster.tiles:
            tile.tallest_m = _TALLEST_USUAL_M
        return read_patches(raster, patches)  # so that what the sample shows is told now
    return heights


def _crowns(heights: Singles, percentile: float) -> float:
    """Return a percentile of the cells that hold trees; 0 if none do."""
    trees = heights[heights > _LOWEST_TREE_M]
    return float(np.percentile(trees, percentile)) if len(trees) else 0.0


def _is_too_tall(heights: Singles) -> bool:
    """Whether most crowns are taller than trees. One value may be a tower or a code, unless it is all."""
    all_tall = float(np.nanpercentile(heights, 10)) > _TALLEST_USUAL_M
    return all_tall or _crowns(heights, 75) > _crowns(heights, 50) > _TALLEST_USUAL_M


def _silent(raster: Mosaic) -> list[Tile]:
    return [tile for tile in raster.tiles if tile.z_factor is None]


def _settle_canopy_unit(raster: Mosaic, dem: Mosaic, stored: Singles) -> None:
    """A canopy without a unit may share that of its CRS, or that of a DEM from the same survey."""
    if not (silent := _silent(raster)):
        return
    crs, of_dem = parse_crs(silent[0].grid.crs), dem.sheets[0].tiles[0]
    across = crs.axis_info[0].unit_conversion_factor if crs.is_projected else 1.0
    upward = (of_dem.z_factor or 1) if same_crs(silent[0].grid.crs, of_dem.grid.crs) else 1
    if across == upward == 1:
        return
    too_tall = _crowns(np.where(np.isin(stored, _CODES), 0, stored), 90) > _TALL_FOREST_M
    other = upward if upward != 1 else across
    factor = other if too_tall or across != 1 and (of_dem.z_factor or 1) != 1 else 1.0
    for tile in silent:
        tile.z_factor = factor
    warn(
        f"`canopy` states no unit, and {'its CRS' if across != 1 else 'the DEM'} is not in metres. Its "
        f"heights are taken as {unit_name(factor)}; `canopy_z_unit` says otherwise."
    )


def _settle_codes(raster: Mosaic, stored: Singles) -> None:
    """Whole metres with a code's value are no heights, unless other heights come near them."""
    others = stored[np.isfinite(stored) & ~np.isin(stored, _CODES)]
    apart = not (others > 70).any() and not (others % 1).any()
    for tile in raster.tiles:
        metres = (tile.z_factor or 1) * tile.header.scale
        if apart and metres == 1:
            tile.codes = _CODES
        elif tile.header.dtype == "uint8" and metres > 0.3:  # in smaller units, 255 is a tree's height
            tile.codes = (255,)


def _doubt(raster: Mosaic, heights: Singles) -> str:
    """Return a warning if a sample looks like classes of land cover, like a mask, or like feet."""
    values = set(np.unique(heights[heights > 0]).tolist())
    cure = "Give heights above the ground; if these are, confirm it with `canopy_z_unit='m'`."
    for legend, codes in _LAND_COVER.items():
        if len(values) > 3 and values <= codes:
            return f"`canopy` holds only the codes of land cover that {legend} has. {cure}"
    if values and max(values) <= 1 and np.mean(heights > 0.5) > 0.02:
        return f"`canopy` has no sampled value over 1, so it may be a mask or a share of cover. {cure}"
    if _silent(raster) and (tall := _crowns(heights[heights <= _TALLEST_USUAL_M], 90)) > _TALL_FOREST_M:
        return (
            f"Many sampled cells of `canopy` are {tall:,.0f} m tall or more, so it may be in feet or "
            "decimetres, or hold per cent of cover. Give its unit with `canopy_z_unit`."
        )
    return ""


def settle_dsm(
    raster: Mosaic, dem: Mosaic, patches: list[Grid], options: CanopyOptions
) -> tuple[Singles, float]:
    """Return a sample of a surface model's heights above the DEM, and the offset that is in them. [m]"""
    surface, ground = read_patches(raster, patches), read_patches(dem, patches)
    surface[surface == 0] = np.nan  # a collar, or the sea: neither tells of the datum
    if not np.isfinite(surface - ground).any():
        return surface - ground, options.dsm_offset or 0.0
    factor = dem.sheets[0].tiles[0].z_factor or 1
    as_metres, like_dem = (np.nanmedian(np.abs(surface * each - ground)) for each in (1, factor))
    if len(_silent(raster)) == len(raster.tiles) and like_dem < as_metres:
        surface *= factor
        for tile in raster.tiles:
            tile.z_factor = factor
    heights, offset_m = surface - ground, options.dsm_offset
    if offset_m is None:
        offset_m = _datum_offset(heights, max(*dem.sheets[0].grid.cell_m, *patches[0].cell_m))
    return heights + offset_m, offset_m


def _datum_offset(heights: Singles, cell_m: float) -> float:
    """Return what a surface model lacks to meet the DEM on open ground, where that is plain to see. [m]"""
    # The median over the patches passes over a quarry or a reservoir that changed between the surveys.
    lowest = np.median([np.nanpercentile(patch, 3) for patch in heights if np.isfinite(patch).any()])
    known = heights[np.isfinite(heights)]
    near = known[np.abs(known - lowest) < _SAME_GROUND_M]
    floor = float(np.median(near)) if len(near) else float(lowest)
    on_floor, on_dem = (np.mean(np.abs(known - level) < _SAME_GROUND_M) for level in (floor, 0))
    is_ground = on_floor > max(0.05, 2 * on_dem) and np.mean(known < floor - 2 * _SAME_GROUND_M) < 0.02
    quarter, middle = np.percentile(known, [25, 50])
    slack_m = 2 + 0.15 * cell_m  # coarse cells on a slope differ by this much
    if is_ground and -_LARGEST_DATUM_STEP_M < floor < -1:
        warn(
            f"On open ground `dsm` lies {-floor:.1f} m below the DEM, so it seems to have another vertical "
            "datum. It is raised by that much; `dsm_offset` says otherwise."
        )
        return -floor
    if middle < -_TALLEST_USUAL_M / 5 or floor > _TALLEST_USUAL_M:
        raise InputError(
            f"`dsm` lies a median {abs(middle):,.0f} m {'below' if middle < 0 else 'above'} the DEM. Give "
            "heights above the ground as `canopy`, another unit as `canopy_z_unit`, or the step to another "
            "vertical datum as `dsm_offset`."
        )
    if quarter < -slack_m:
        warn(
            f"A quarter of the sampled `dsm` lies {-quarter:.0f} m or more below the DEM, which hides trees. "
            "Give the step between their vertical datums as `dsm_offset`; 0 if there is none."
        )
    elif floor > (1 if is_ground else slack_m):
        # Lowering it unasked would fell a closed forest.
        warn(
            f"Even its lowest sampled cells put `dsm` {floor:.1f} m above the DEM. If those are open ground, "
            f"it has another vertical datum: give `dsm_offset={-floor:.1f}`. If not, give `dsm_offset=0`."
        )
    return 0.0
