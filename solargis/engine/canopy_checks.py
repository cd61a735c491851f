"""Signs that a canopy is not what it is taken for, or does not belong on its DEM."""

import os
import re
from dataclasses import replace

import numpy as np

from solargis._core.arrays import Floats, Singles
from solargis._core.grid import Grid
from solargis.engine.canopy import Canopy
from solargis.engine.canopy_values import read_patches, settle_canopy, settle_dsm
from solargis.errors import InputError, warn
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.dem.sampling import patches_at, shared_with
from solargis.inputs.manifest import origins
from solargis.options.surroundings import CanopyOptions

_SURFACE_MODELS = {
    "Copernicus": r"copernicus|cop[-_]?(dem|30|90)|glo[-_]?(30|90)",
    "SRTM": r"srtm|nasadem|^[ns]\d\d[ew]\d\d\d(\.|$)",
    "ASTER": r"(?<![a-z])aster|astgtm",
    "ALOS": r"aw3d|alpsml",
    "a surface model": r"(?<![a-z])(dsm|dom|mns)(?![a-z])",
}
_BARE_EARTH = r"fabdem|(?<![a-z])(dtm|dgm|mnt)(?![a-z])"
_COARSE_DEM_M = 10.0
_TWICE = (
    "The trees then count twice, and the observer stands near their tops. Use a bare-earth DEM if you can."
)


def checked_canopy(
    canopy: Canopy, options: CanopyOptions, area: Grid, places: tuple[Floats, Floats]
) -> Canopy:
    """Settle what a canopy's values mean, refuse one that misses the run, and warn if trees count twice.

    `places` are longitudes and latitudes spread over the run.
    """
    raster, dem, holds_trees = canopy.source, canopy.ground.main, False
    if isinstance(raster, Mosaic):
        option = "`dsm`" if canopy.tops else "`canopy`"
        for tile in raster.tiles:
            tile.nodata += options.canopy_nodata or ()
        patches = _patches_on(raster, canopy.grid, area, places, option)
        if canopy.tops:
            heights, offset_m = settle_dsm(raster, dem, patches, options)
            canopy = replace(canopy, offset_m=offset_m)
        else:
            heights = settle_canopy(raster, dem, patches, options)
        if not np.isfinite(heights).any():
            warn(f"{option} has no values where it was sampled. Cells without one count as free of trees.")
        elif canopy.tops:
            _check_pair(canopy, heights)
        else:
            holds_trees = _follows(read_patches(dem, patches), np.nan_to_num(heights))
    if kind := _surface_model(dem):
        warn(f"The DEM seems to be {kind}, which holds the trees already. {_TWICE}")
    elif holds_trees:
        warn(f"The DEM rises and falls with the canopy, so it seems to hold the trees already. {_TWICE}")
    return canopy


def _surface_model(dem: Mosaic) -> str:
    """Return the surface model that a DEM is by its files' names or its download; else nothing."""
    paths = [path for tile in dem.tiles for path in (tile.source.path, *tile.header.parts)]
    names = {os.path.basename(path).lower() for path in paths}
    names = {name for name in names if not re.search(_BARE_EARTH, name)}
    names.add(origins(paths).get("Origin", "").lower())
    kinds = (kind for kind, mark in _SURFACE_MODELS.items() if any(re.search(mark, name) for name in names))
    return next(kinds, "")


def _patches_on(
    raster: Mosaic, own: Grid, area: Grid, places: tuple[Floats, Floats], option: str
) -> list[Grid]:
    """Return parts of a raster's `own` grid that lie on the run, and say if it misses any of that."""
    lon, lat = places
    covered, shared = raster.covers(lon, lat), shared_with(own, area)
    if not covered.all() and (shared or covered.any()):
        share = np.clip(covered.mean(), 0.01, 0.99)
        warn(f"{option} covers only about {share:.0%} of the route or area. Elsewhere no trees are counted.")
    if covered.any():
        return patches_at(own, lon[covered], lat[covered])
    if shared is None:
        raise InputError(f"{option} lies outside the area of the run. Check that the two belong together.")
    return patches_at(own, *own.cut(shared).lonlat(*own.cut(shared).mesh(3)))


def _check_pair(canopy: Canopy, heights: Singles) -> None:
    """Warn of a surface model, with these `heights` above the DEM, that does not go with it."""
    if abs(np.nanpercentile(heights, 10)) < 0.01 and np.nanmax(heights) < 1:
        warn("`dsm` equals the DEM where it was sampled, so it adds no trees. Give a bare-earth DEM.")
    elif min(canopy.ground.grid.cell_m) > _COARSE_DEM_M > max(canopy.grid.cell_m):
        warn(
            "`dsm` is much finer than the DEM, so ground that the DEM misses counts as trees. Give the "
            "DEM that belongs to it, and the coarse one as `far_dem`."
        )


def _follows(ground: Singles, trees: Singles) -> bool:
    """Whether the ground [patch, row, column] bends with the trees on it, by half their height or more."""
    terrain, crowns = (np.diff(values[:, :, ::4], 2).ravel() for values in (ground, trees))
    known = np.isfinite(terrain)
    terrain, crowns = terrain[known], crowns[known]
    together, size = float(terrain @ crowns), float(crowns @ crowns)
    return size > 100 and together > 0.5 * size and together**2 > 0.25 * size * float(terrain @ terrain)
