"""Signs that a canopy is not what it is taken for, or does not belong on its DEM."""

import os
import re

import numpy as np

from solargis._core.arrays import Floats, Singles
from solargis._core.grid import Grid, Window
from solargis.engine.canopy import Canopy
from solargis.errors import InputError, warn
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.dem.sampling import shared_with

_SURFACE_MODELS = {
    "Copernicus": r"copernicus|cop[-_]?(dem|30|90)|glo[-_]?(30|90)",
    "SRTM": r"srtm|nasadem|^[ns]\d\d[ew]\d\d\d(\.|$)",
    "ASTER": r"(?<![a-z])aster|astgtm",
    "ALOS": r"aw3d|alpsml",
    "a surface model": r"(?<![a-z])(dsm|dom|mns)(?![a-z])",
}
_BARE_EARTH = r"fabdem|(?<![a-z])(dtm|dgm|mnt)(?![a-z])"
_TALLEST_USUAL_M = 100.0  # few trees or blocks of houses are taller
_PATCHES, _SIDE = 5, 128  # samples, and their cells a side
_COARSE_DEM_M = 10.0
_TWICE = (
    "The trees then count twice, and the observer stands near their tops. Use a bare-earth DEM if you can."
)


def check_canopy(canopy: Canopy, area: Grid, places: tuple[Floats, Floats], origin: str = "") -> None:
    """Refuse a raster that misses the run or is of another kind, and warn of trees that count twice.

    `places` are longitudes and latitudes spread over the run. `origin` is what
    is known of the DEM beyond its files' names.
    """
    names = {os.path.basename(tile.source.path).lower() for tile in canopy.ground.main.tiles}
    names = {name for name in names if not re.search(_BARE_EARTH, name)} | {origin.lower()}
    kinds = [kind for kind, mark in _SURFACE_MODELS.items() if any(re.search(mark, name) for name in names)]
    holds_trees = isinstance(canopy.source, Mosaic) and _check_raster(canopy, canopy.source, area, places)
    if kinds:
        warn(f"The DEM seems to be {kinds[0]}, which holds the trees already. {_TWICE}")
    elif holds_trees:
        warn(f"The DEM rises and falls with the canopy, so it seems to hold the trees already. {_TWICE}")


def _check_raster(canopy: Canopy, raster: Mosaic, area: Grid, places: tuple[Floats, Floats]) -> bool:
    """Return whether the DEM seems to follow the raster's trees."""
    option, own = "`dsm`" if canopy.tops else "`canopy`", canopy.grid
    lon, lat = places
    covered = raster.covers(lon, lat)
    shared = shared_with(own, area)
    if shared is None and not covered.any():
        raise InputError(f"{option} lies outside the area of the run. Check that the two belong together.")
    if not covered.all():
        share = np.clip(covered.mean(), 0.01, 0.99)
        warn(f"{option} covers only about {share:.0%} of the route or area. Elsewhere no trees are counted.")
    if shared and not covered.any():
        lon, lat = own.cut(shared).lonlat(*own.cut(shared).mesh(3))
        covered = np.ones(len(lon), bool)
    chosen = np.flatnonzero(covered)[:: max(1, int(covered.sum()) // _PATCHES)]
    col, row = np.floor(own.locate(lon[chosen], lat[chosen])).astype(int).tolist()
    patches = [own.cut(Window(i, j, 1, 1).pad(_SIDE // 2)) for i, j in zip(row, col, strict=True)]
    values, ground = (
        np.array([each.read(patch) for patch in patches]) for each in (raster, canopy.ground.main)
    )
    heights = values - ground if canopy.tops else values
    if not np.isfinite(heights).any():
        warn(f"{option} has no values where it was sampled. Cells without a value count as free of trees.")
        return False
    low, middle, high = np.nanpercentile(heights, [10, 50, 90])
    if canopy.tops:
        if middle < -_TALLEST_USUAL_M / 5 or low > _TALLEST_USUAL_M:
            raise InputError(
                f"`dsm` lies a median {abs(middle):,.0f} m {'below' if middle < 0 else 'above'} the DEM. "
                "Give heights above the ground as `canopy`; or check `canopy_z_unit`, and the vertical datum."
            )
        if abs(low) < 0.01 and np.nanmax(heights) < 1:
            warn("`dsm` equals the DEM where it was sampled, so it adds no trees. Give a bare-earth DEM.")
        elif min(canopy.ground.grid.cell_m) > _COARSE_DEM_M > max(own.cell_m):
            warn(
                "`dsm` is much finer than the DEM, so ground that the DEM misses counts as trees. Give the "
                "DEM that belongs to it, and the coarse one as `far_dem`."
            )
        return False
    above_ground = np.sum(values >= ground - 2) > 0.9 * np.isfinite(values + ground).sum()
    if low > _TALLEST_USUAL_M or above_ground and np.nanmin(ground, initial=np.inf) > 30:
        raise InputError(
            f"`canopy` has a median of {middle:,.0f}, which is no height of trees in metres. Give a surface "
            "model as `dsm`, or another unit with `canopy_z_unit`."
        )
    if high > _TALLEST_USUAL_M:
        warn(
            f"A tenth of the sampled `canopy` is over {high:,.0f} m tall. Unless that is so, check its "
            "nodata value, or give its unit with `canopy_z_unit`."
        )
    return _follows(ground, np.nan_to_num(values))


def _follows(ground: Singles, trees: Singles) -> bool:
    """Whether the ground [patch, row, column] bends with the trees on it, by half their height or more."""
    terrain, crowns = (np.diff(values[:, :, ::4], 2).ravel() for values in (ground, trees))
    known = np.isfinite(terrain)
    terrain, crowns = terrain[known], crowns[known]
    together, size = float(terrain @ crowns), float(crowns @ crowns)
    return size > 100 and together > 0.5 * size and together**2 > 0.25 * size * float(terrain @ terrain)
