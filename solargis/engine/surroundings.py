"""From options to the trees of a run, and to the albedo and reflection of its ground."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from solargis._core.arrays import Floats
from solargis._core.grid import Grid
from solargis.engine.albedo import Albedo
from solargis.engine.area import densified
from solargis.engine.canopy import Canopy, Clearing
from solargis.engine.canopy_checks import checked_canopy
from solargis.engine.ground_light import GroundLight
from solargis.engine.irradiance_model import IrradianceModel
from solargis.engine.scene import Scene
from solargis.errors import InputError, warn
from solargis.inputs.dem.monthly import monthly_rasters
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.dem.sampling import spread_over
from solargis.options.surroundings import AlbedoRaster, CanopyOptions, SurroundingsOptions
from solargis.options.terrain import TerrainOptions
from solargis.sky.diffuse import Climate
from solargis.surface.orientation import Surface

if TYPE_CHECKING:
    from solargis.inputs.routes.reader import Route


_CELLS_ACROSS = 4  # a map cannot show a narrower clearing


class Surroundings(NamedTuple):
    """The terrain of a run and how its ground reflects, as the weather's stations stand in them too."""

    scene: Scene
    albedo: Albedo
    reflection: str


def sample_points(area: Grid, route: Route | None) -> tuple[Floats, Floats]:
    """Return some hundred longitudes and latitudes, spread along the route or over the area."""
    if route is None:
        return spread_over(area, 15)
    parts = [densified(line.lonlat, 100) for line in route.lines] or [route.points]
    points = np.concatenate(parts + [np.array(polygon.exterior.coords)[:, :2] for polygon in route.polygons])
    lon, lat = points[:: max(1, len(points) // 500)].T
    return lon, lat


def with_canopy(
    scene: Scene, options: CanopyOptions, terrain: TerrainOptions, area: Grid, route: Route | None
) -> Scene:
    """Return a surveyed scene with the trees that the options give, checked on `area`."""
    source = options.dsm or options.canopy
    if not source:
        return scene
    if options.clearing and (route is None or not (route.lines or len(route.points))):
        raise InputError("`clearing` follows a line, so it needs a `route` with lines or towers. Add one.")
    unit = options.canopy_z_unit or (terrain.z_unit if options.dsm else None)
    read = partial(Mosaic, option="`dsm`" if options.dsm else "`canopy`", kind="heights")
    trees = source if isinstance(source, float) else read(source, terrain.dem_crs, unit)
    clearing = Clearing(route, options.clearing, scene.grid) if route and options.clearing else None
    canopy = Canopy(scene.pyramid, trees, bool(options.dsm), clearing, options.canopy_transmission)
    return replace(scene, canopy=checked_canopy(canopy, options, area, sample_points(area, route)))


def warn_of_narrow_clearing(scene: Scene) -> None:
    """For rasters, which see the trees on the DEM's own grid."""
    clearing, cell_m = scene.canopy and scene.canopy.clearing, max(scene.grid.cell_m)
    if clearing and clearing.width_m < _CELLS_ACROSS * cell_m:
        warn(
            f"The clearing ({clearing.width_m:g} m) is too narrow for cells of {cell_m:.3g} m, so the map "
            "shows too much light in it. Set a finer `resolution`, or use `solargis corridor` for towers."
        )


def open_albedo(options: SurroundingsOptions, terrain: TerrainOptions, area: Grid) -> Albedo:
    rasters: tuple[Mosaic, ...] = ()
    if isinstance(options.albedo, AlbedoRaster):
        rasters = monthly_rasters(options.albedo.source, terrain.dem_crs, "`albedo`")
    albedo = Albedo(rasters, options.snow_line, options.snow_albedo)
    albedo.check(area)
    return albedo


def with_albedo_at(climate: Climate, albedo: Albedo, spot: Grid, height_m: float) -> Climate:
    """Return the climate of a site without a DEM, whose ground is all like that of one cell."""
    if climate.albedo is None:
        raise InputError("`snow_line` with `albedo='weather'` needs `dem`. Add it, or leave one of them out.")
    cell = np.zeros(1, np.int64)
    values = albedo.on(spot, (cell, cell), np.array([height_m]), np.arange(12), np.array(climate.albedo))
    return replace(climate, albedo=tuple(values[0].tolist()))


def with_ground[AnyModel: IrradianceModel](
    model: AnyModel,
    scene: Scene,
    albedo: Albedo,
    reflection: str,
    surface: Surface,
    by: str | None,
    water_level_m: float | None = None,
) -> AnyModel:
    """Return an irradiance model that includes the irradiance reflected by the ground."""
    shaded = reflection == "terrain" and (model.climate.albedo != (0,) * 12)
    if not shaded and albedo.uniform:
        return model
    leaves = scene.canopy is not None and len(set(scene.canopy.transmission)) > 1
    by_month = leaves or by is not None or surface.kind == "best-worst-month"
    light = partial(GroundLight, scene, model.climate, model.period, model.place, albedo)
    return replace(model, ground=light(shaded=shaded, by_month=by_month, water_level_m=water_level_m))
