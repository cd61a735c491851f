"""From the options of a site study to its skyline and sky, where there is no DEM.

GDAL and PROJ take longer to load than a clear sky takes to sum, so what needs them is imported on demand.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from solargis._core.arrays import Floats
from solargis._core.period import Period
from solargis._core.region import Region
from solargis.engine.irradiance_model import needs_daily_sectors
from solargis.errors import warn
from solargis.options.area import table_options
from solargis.options.site import SiteRun
from solargis.options.surroundings import AlbedoRaster
from solargis.site.irradiance import PointModel, Site
from solargis.sky.diffuse import Climate
from solargis.sky.dome import Dome, rows_for
from solargis.weather.climate import on_clock, open_climate

if TYPE_CHECKING:
    from solargis._core.grid import Grid
    from solargis.engine.scene import Scene


class SitePlace:
    """A latitude and longitude on level ground, under an open sky or a skyline from a table."""

    scene: Scene | None = None

    def __init__(self, options: SiteRun) -> None:
        self.options, self.latitude, self.longitude = options, options.lat, options.lon
        self.height_m, self.depth_m = options.height, options.water_depth
        self.flags: list[str] = []
        self._profile: Any = options.horizon  # azimuths and elevations, or None
        if isinstance(options.horizon, str):
            from solargis.inputs.tables.skyline import read_skyline

            table = table_options(options)
            self._profile = read_skyline(options.horizon, table, latitude=options.lat, longitude=options.lon)

    @property
    def horizon(self) -> str:
        """Where the skyline comes from: ``dem``, ``file`` or ``open``."""
        return "dem" if self.scene else "open" if self._profile is None else "file"

    def skyline(self, azimuths: Floats) -> Floats:
        """Return the skyline's elevation at azimuths. [degrees]"""
        if self._profile is None:
            return np.zeros(len(azimuths))
        return np.interp(azimuths, self._profile[0], self._profile[1], period=360)

    def site(self) -> Site:
        """Return the surface at this place under its sky."""
        options, elevation_m = self.options, self.options.elevation or 0.0
        climate, period = open_climate(options, Region.at(self.latitude, self.longitude), None, elevation_m)
        if options.elevation is None and climate.sky.follows_height:
            self.flags.append("sea-level-assumed")
            warn("The site is taken to be at sea level. A clear sky is brighter higher up: give `elevation`.")
        if isinstance(options.albedo, AlbedoRaster) or options.snow_line is not None:
            from solargis.engine.surroundings import open_albedo, with_albedo_at

            albedo = open_albedo(options, options, self._spot)
            climate = with_albedo_at(climate, albedo, self._spot, elevation_m)
        model = self._model(climate, period, elevation_m)
        tangents = np.tan(np.radians(np.minimum(self.skyline(model.dome.azimuths), 89.999)))
        return Site(model, options.surface, tangents, np.array([0, 0, 1.0]), self.depth_m)

    @property
    def _spot(self) -> Grid:
        """A cell of a metre or so around the site."""
        from affine import Affine

        from solargis._core.grid import WGS84, Grid

        return Grid(1, 1, Affine(1e-5, 0, self.longitude - 5e-6, 0, -1e-5, self.latitude + 5e-6), WGS84)

    def _model(self, climate: Climate, period: Period, elevation_m: float) -> PointModel:
        options, where = self.options, (self.latitude, self.longitude)
        period, by_day = on_clock(options, climate, period), needs_daily_sectors(options)
        days = 1 if by_day else period.days
        if options.azimuths:
            dome = Dome.uniform(options.azimuths, days)
        elif self.horizon == "open":
            dome = Dome.along_sun([where], period, days, panel=True)
        else:  # edges on whole degrees, where surveys put the sides of walls
            edges = np.linspace(
                0, 360, 721 if period.instant or (self.scene and options.by != "day") else 361
            )
            dome = Dome(edges, rows_for(days))
        capture, water = options.capture, options.water_option
        model = PointModel(
            climate, period, dome, where, capture=capture, water=water, elevation_m=elevation_m
        )
        return model.with_panel(options)
