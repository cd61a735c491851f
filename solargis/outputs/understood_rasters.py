"""What was understood of each raster: its unit, and the range and gaps of a sample along the run."""

import numpy as np

from solargis._core.arrays import Floats
from solargis._core.grid import Grid
from solargis._core.spelling import plural
from solargis.engine.albedo import Albedo
from solargis.engine.study_area import StudyArea
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.dem.sampling import patches_at
from solargis.inputs.dem.sheet import hull

_PATCHES, _SIDE = 12, 32  # and their cells a side


def describe_rasters(study_area: StudyArea, albedo: Albedo | None = None) -> dict[str, str]:
    """Return a line for each of "DEM", "Far DEM", "Canopy", "DSM" and "Albedo" that the run has."""
    scene, places = study_area.scene, study_area.sample_points()
    rasters, canopy = {"DEM": scene.pyramid.main, "Far DEM": scene.pyramid.far}, scene.canopy
    if canopy and isinstance(canopy.source, Mosaic):
        rasters["DSM" if canopy.tops else "Canopy"] = canopy.source
    lines = {
        name: f"{raster.whereabouts()}; {_sampled([raster], places, '{:,.0f}', ' m')}"
        for name, raster in rasters.items()
        if raster
    }
    if canopy and canopy.offset_m:
        lines["DSM"] += f"; shifted by {canopy.offset_m:+.1f} m to the DEM's datum"
    if canopy and not isinstance(canopy.source, Mosaic):
        lines["Canopy"] = f"{canopy.source:g} m everywhere"
    if albedo and albedo.rasters:
        sampled = _sampled(list(albedo.rasters), places, "{:.2f}", "")
        lines["Albedo"] = f"a raster of {plural(len(albedo.rasters), 'band')}; {sampled}"
    return lines


def _sampled(bands: list[Mosaic], places: tuple[Floats, Floats], form: str, unit: str) -> str:
    lon, lat = places
    covered, grid = bands[0].covers(lon, lat), bands[0].sheets[0].grid
    if not covered.any():
        return "no cell sampled"
    patches = patches_at(grid, lon[covered], lat[covered], _PATCHES, _SIDE)
    patches = [_on_tiles(bands[0], patch) for patch in patches]
    values = np.concatenate([band.read(patch).ravel() for band in bands for patch in patches])
    if np.isnan(values).all():
        return "all sampled cells are void"
    low, high = form.format(np.nanmin(values)), form.format(np.nanmax(values))
    return (
        f"sampled {'heights' if unit else 'values'} {low} to {high}{unit}, {np.isnan(values).mean():.0%} void"
    )


def _on_tiles(raster: Mosaic, patch: Grid) -> Grid:
    """Cut off what lies beyond a raster's edge, which is no gap in it."""
    return patch.cut(patch.window.overlap(hull(raster.footprints(patch))) or patch.window)
