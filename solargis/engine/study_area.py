"""From options to the terrain of a run, and the part of it that the run covers."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from solargis._core.arrays import Floats
from solargis._core.grid import Grid
from solargis._core.region import Region
from solargis.engine.area import Area, densified
from solargis.engine.dem_pyramid import DemPyramid
from solargis.engine.points import terrain_ends
from solargis.engine.scene import Scene
from solargis.engine.surroundings import sample_points, warn_of_narrow_clearing, with_canopy
from solargis.errors import InputError, tell, warn
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.dem.scale import has_scale, set_scale
from solargis.inputs.dem.survey import check_far_dem, survey
from solargis.options.area import AreaOptions, table_options
from solargis.options.commands import StudyAreaOptions
from solargis.options.terrain import Rasters, TerrainOptions
from solargis.terrain.richdem_slope import import_richdem

if TYPE_CHECKING:
    from solargis.inputs.routes.reader import Route

_REGION_POINTS = 40  # a side


def open_scene(dem: Rasters, options: TerrainOptions) -> Scene:
    """Index the tiles. No height may be used before `survey_scene` has settled its unit."""
    if options.slope_method == "richdem":
        import_richdem()
    mosaic = partial(Mosaic, crs=options.dem_crs, variable=options.dem_variable, nodata=options.dem_nodata)
    far = mosaic(options.far_dem, z_unit=options.far_z_unit, option="`far_dem`") if options.far_dem else None
    main = mosaic(dem, z_unit=options.z_unit, overrule=not (far and far.needed_crs))
    tiles = main.tiles + (far.tiles if far else [])
    if options.dem_variable not in (None, "1") and not any(tile.header.variable for tile in tiles):
        raise InputError(
            f"No DEM file has a variable or band '{options.dem_variable}'. Leave `dem_variable` out."
        )
    if options.dem_scale:
        set_scale(list(filter(has_scale, tiles)) or main.tiles, options.dem_scale)
        for each in filter(None, (main, far)):
            each.scale_given = True
    pyramid = DemPyramid(main, main.grid(options.crs, options.resolution), far, fill_voids=options.fill_voids)
    return Scene(pyramid, options.reach * 1000, options.slope_method)


def survey_scene(scene: Scene, area: Grid) -> tuple[float, float]:
    """Check the tiles on `area`, and return the lowest and highest of some sampled heights."""
    heights = survey(scene.pyramid.main, area)
    tell(f"DEM: {scene.pyramid.main.whereabouts()}.")
    if scene.pyramid.far:
        survey(scene.pyramid.far, area)
        tell(f"Far DEM: {scene.pyramid.far.whereabouts()}.")
        check_far_dem(scene.pyramid.main, scene.pyramid.far)
    return heights


def read_route_on(scene: Scene, options: AreaOptions) -> Route | None:
    if options.route is None:
        return None
    from solargis.inputs.routes.reader import read_route

    table, near = table_options(options), scene.grid.extent
    return read_route(
        options.route, layer=options.layer, where=options.where, crs=options.route_crs, table=table, near=near
    )


@dataclass(frozen=True)
class StudyArea:
    """A scene, and the part of it that a run covers."""

    scene: Scene
    area: Area
    route: Route | None
    sampled_heights_m: tuple[float, float]

    @classmethod
    def open(cls, options: StudyAreaOptions) -> StudyArea:
        scene = open_scene(options.dem, options)
        route = read_route_on(scene, options)
        return cls.surveyed(scene, Area(scene.grid, options.bounds, route, options.buffer), route, options)

    @classmethod
    def surveyed(cls, scene: Scene, area: Area, route: Route | None, options: StudyAreaOptions) -> StudyArea:
        """Check the DEM on the area, and stand the trees on it."""
        grid = scene.grid.cut(area.window)
        heights_m = survey_scene(scene, grid)
        return cls(with_canopy(scene, options, options, grid, route), area, route, heights_m)

    @property
    def grid(self) -> Grid:
        return self.scene.grid.cut(self.area.window)

    def sample_points(self) -> tuple[Floats, Floats]:
        """Return some hundred longitudes and latitudes, spread along the route or over the area."""
        return sample_points(self.grid, self.route)

    def region(self, middle: tuple[float, float], buffer_m: float) -> Region:
        """Return points that stand for the whole of the route or area, for choosing its weather."""
        grid = self.grid
        if self.route and not self.route.polygons:
            parts = [densified(line.lonlat, 1000) for line in self.route.lines] or [self.route.points]
            lon, lat = np.concatenate(parts).T
            margin_m = 1000 + buffer_m
            col, row = grid.locate(lon, lat)
            beyond = np.max([-col, col - grid.width, -row, row - grid.height], axis=0)  # cells off the grid
            if (near := beyond <= margin_m / min(grid.cell_m)).any():
                return Region(lat[near], lon[near], margin_m / 1000, middle)
        shares = (np.arange(_REGION_POINTS) + 0.5) / _REGION_POINTS
        lon, lat = grid.lonlat(*map(np.ravel, np.meshgrid(shares * grid.width, shares * grid.height)))
        on_earth = np.isfinite(lon + lat)
        diagonal_km = float(np.hypot(grid.width, grid.height)) * max(grid.cell_m) / 1000
        return Region(lat[on_earth], lon[on_earth], diagonal_km / _REGION_POINTS / 2, middle)

    def coverage(self) -> tuple[float, float, float]:
        """Return the share on the DEM, the share of that with terrain to the reach, and its least metres."""
        lon, lat = self.sample_points()
        on_dem = self.scene.pyramid.main.covers(lon, lat)
        if not on_dem.any():
            return 0.0, 1.0, self.scene.reach_m
        ends = terrain_ends(self.scene, lon[on_dem], lat[on_dem])
        return float(on_dem.mean()), float((ends >= self.scene.reach_m).mean()), float(ends.min())

    def warn_of_gaps(self) -> None:
        warn_of_narrow_clearing(self.scene)
        on_dem, surrounded, least_m = self.coverage()
        if self.route and on_dem < 1:
            warn(
                f"About {max(1 - on_dem, 0.01):.0%} of {self.route.name} lies off the DEM, and has no "
                "result. Add the missing tiles."
            )
        if surrounded < 1:
            warn(
                f"The terrain ends short of the reach ({self.scene.reach_m / 1000:g} km) on the sunny side "
                f"of {max(1 - surrounded, 0.01):.0%} of the {'route' if self.route else 'area'}"
                f"{f', in places after {least_m / 1000:g} km' if least_m else ''}. Hills beyond it cast no "
                "shadow: add tiles or `far_dem`, or lower `reach`."
            )
