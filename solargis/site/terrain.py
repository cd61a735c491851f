"""A site that stands on a DEM: its ground, its horizon and the slopes that reflect onto it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from solargis._core.arrays import Floats
from solargis._core.grid import Window
from solargis._core.region import Region
from solargis.engine.points import Viewpoints, terrain_ends, view_from
from solargis.engine.scene import Scene
from solargis.engine.study_area import open_scene, survey_scene
from solargis.engine.surroundings import Surroundings, open_albedo, with_canopy, with_ground
from solargis.errors import InputError, warn
from solargis.options.site import SiteRun
from solargis.site.irradiance import Site
from solargis.site.place import SitePlace
from solargis.weather.climate import open_climate

_SURVEYED_CELLS = 100  # to each side of the site


class TerrainPlace(SitePlace):
    """A latitude and longitude whose height, slope and skyline come from a DEM."""

    scene: Scene

    def __init__(self, options: SiteRun) -> None:
        super().__init__(options)
        assert options.dem is not None
        self.scene = open_scene(options.dem, options)
        self._lonlat = np.array([self.longitude]), np.array([self.latitude])

    def skyline(self, azimuths: Floats) -> Floats:
        """Return the skyline's elevation at azimuths; 0 where a ray meets no terrain. [degrees]"""
        elevation = np.degrees(np.arctan(self._view(azimuths).tangents[0]))
        return np.where(elevation > -89.9, elevation, 0)

    def site(self) -> Site:
        options, (elevation_m, ground) = self.options, self._stand()
        albedo = open_albedo(options, options, self._spot)
        reflection = options.reflection or "terrain" if self.depth_m is None else "open"
        region = Region.at(self.latitude, self.longitude)
        surroundings = Surroundings(self.scene, albedo, reflection)
        model = self._model(*open_climate(options, region, surroundings, elevation_m), elevation_m)
        model = with_ground(model, *surroundings, options.surface, "month")
        view, canopy, slopes = self._view(model.dome.azimuths), self.scene.canopy, model.ground
        height_m = np.array([self.height_m])
        reflecting = slopes.seen_from_points(*self._lonlat, view.ground_m, height_m) if slopes else None
        site = Site(model, options.surface, view.tangents[0], ground, self.depth_m, reflecting)
        return replace(site, bare=view.bare[0], transmission=canopy.transmission) if canopy else site

    def _stand(self) -> tuple[float, Floats]:
        """Check the terrain, add the trees, and return the height for the sky and the ground's normal."""
        grid = self.scene.grid
        col, row = (float(part[0]) for part in grid.locate(*self._lonlat))
        if not (0 <= col < grid.width and 0 <= row < grid.height):
            raise self._off_dem()
        near = Window(int(row), int(col), 1, 1).pad(_SURVEYED_CELLS).overlap(grid.window)
        survey_scene(self.scene, grid.cut(near or grid.window))
        if self.options.canopy or self.options.dsm:
            from solargis.inputs.routes.reader import Route

            route = Route(
                "The site", [], np.column_stack(self._lonlat), pd.DataFrame(index=[0]), None, None, [], ""
            )
            self.scene = with_canopy(self.scene, self.options, self.options, self._spot, route)
        view = self._view(np.zeros(1))
        if view.off_dem[0]:
            raise self._off_dem()
        if view.under_canopy[0]:
            self.flags.append("under-canopy")
            warn("The site is beneath a crown, and gets only what `canopy_transmission` lets through.")
        if view.void[0]:
            self.flags.append("void")
            warn("The site is on a void of the DEM, so its height, slope and skyline are interpolated.")
        if (ends_m := terrain_ends(self.scene, *self._lonlat, read=True)[0]) < self.scene.reach_m:
            self.flags.append("terrain-ends-short")
            warn(
                f"The terrain ends short of the reach ({self.scene.reach_m / 1000:g} km) on the site's sunny "
                f"side{f', after {ends_m / 1000:g} km' if ends_m else ''}. Hills beyond it cast no shadow: "
                "add tiles or `far_dem`, or lower `reach`."
            )
        to_water = 0 if self.depth_m is None else self.height_m + self.depth_m
        return float(view.ground_m[0]) + to_water, view.ground_normal[0]

    def _view(self, azimuths: Floats) -> Viewpoints:
        # Terrain shades the sun in the air, so a submerged site has the horizon of the water above it.
        height_m = np.array([self.height_m + (self.depth_m or 0)])
        return view_from(self.scene, *self._lonlat, height_m, azimuths)

    def _off_dem(self) -> InputError:
        west, south, east, north = self.scene.grid.extent
        swapped = south <= self.longitude <= north and west <= self.latitude <= east
        advice = (
            "Swap `lat` and `lon`." if swapped else "Check their signs, or add the tile that holds the site."
        )
        return InputError(
            f"The DEM has no height at `lat={self.latitude:g}` `lon={self.longitude:g}`. It spans latitudes "
            f"{south:.4f} to {north:.4f} and longitudes {west:.4f} to {east:.4f}. {advice}"
        )
