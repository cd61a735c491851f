"""The weather's sources that lie on the DEM: their heights, and stations' light without their own shade."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from affine import Affine

from solargis._core.arrays import Floats
from solargis._core.grid import WGS84, Grid
from solargis._core.period import MONTH_NAMES, Period, month_of
from solargis.engine.dem_pyramid import DemPyramid
from solargis.engine.irradiance_model import IrradianceModel
from solargis.engine.points import view_from
from solargis.engine.scene import Scene
from solargis.engine.surroundings import Surroundings, with_ground
from solargis.errors import InputError, warn
from solargis.inputs.weather.sources import common_name
from solargis.sky.diffuse import Climate
from solargis.sky.network import Lattice
from solargis.sky.real import RealSky
from solargis.sky.samples import Sky
from solargis.sky.weather import Weather
from solargis.surface.orientation import Surface
from solargis.surface.reflection import GroundView
from solargis.weather.station_shade import DOME, LEAST_SUN, SENSOR_HEIGHT_M, Station

_NOTABLE_LOSS = 0.1
_LEAST_REACH_M = 1000.0


class _TooShaded(InputError):
    """A station's skyline hides too much of the sun to tell the weather in the open."""


@dataclass(frozen=True)
class Stations:
    """`shade` is `weather_shade`, and `climate` gives a sky the run's models."""

    surroundings: Surroundings | None
    shade: str
    period: Period
    climate: Callable[[Sky], Climate]

    def in_the_open(self, sources: list[Weather]) -> list[Weather]:
        """Return the sources with the stations' skylines taken out, less those that are too shaded."""
        kept, refusals, unplaced = [], [], []
        for source in sources:
            station = source.located and not source.cell and (source.measured or self.shade == "remove")
            try:
                found = self._on_the_dem(source) if station else None
            except _TooShaded as error:
                refusals.append(error)
                continue
            kept.append(found or source)
            if found is None:
                unplaced.append(source.name)
        if not kept:
            raise InputError(
                f"{refusals[0]} Give other weather or another `period`; `weather_shade='keep'` would carry "
                "its shade to every place."
            )
        for refusal in refusals:
            warn(f"{refusal} It is left out.")
        if self.shade == "remove" and unplaced:
            warn(
                f"`weather_shade='remove'` has no effect on {common_name(unplaced)}: it needs a station "
                "whose place is given and on the DEM."
            )
        return kept

    def _on_the_dem(self, source: Weather) -> Weather | None:
        """Return a station's record in the open, or None if no DEM holds its place."""
        for scene in self._scenes():
            view = view_from(scene, *_sensor(source), DOME.azimuths)
            if not view.off_dem[0]:
                break
        else:
            return None
        if source.elevation_m is None:
            source = replace(source, elevation_m=float(view.ground_m[0]))
        if self.shade == "keep" or (station := Station(source, view.tangents[0], self.climate)).is_open:
            return source
        if self.shade == "auto" and station.contradicts_horizon():
            warn(
                f"{source.name} is as bright in the hours when the DEM shades its place as in the others, so "
                "it is taken to be free of that shade. If it was measured there, check its place, or give "
                "`weather_shade='remove'`."
            )
            return source
        self._check_sun(station, scene)
        return _noting_loss(
            source, station.in_the_open(lambda weather: self._ground(weather, scene, view.ground_m))
        )

    def _check_sun(self, station: Station, scene: Scene) -> None:
        """Refuse a station that has next to no sun in a month of the period.

        A DEM places a skyline only to half a cell. Where that decides the matter, the record has the say.
        """
        source, months = station.weather, np.unique(month_of(self.period.dates()))
        sun = station.sun_by_month()
        if dull := [month for month in months if not station.shows_sun(month)]:
            around = view_from(scene, *_around(source, scene.grid), DOME.azimuths).tangents
            enclosed = Station(source, np.fmax.reduce(around), self.climate)
            sun[dull] = np.fmin(sun, enclosed.sun_by_month())[dull]
        if sun[darkest := min(months, key=lambda month: sun[month])] < LEAST_SUN:
            raise _TooShaded(
                f"{source.name} stands in such shade that it gets {sun[darkest]:.0%} of the direct light in "
                f"{MONTH_NAMES[darkest]}, too little to tell the weather in the open."
            )

    def _scenes(self) -> list[Scene]:
        """Return the DEM and the far one, without trees: stations are sited clear of those."""
        if self.surroundings is None:
            return []
        scene, far = replace(self.surroundings.scene, canopy=None), self.surroundings.scene.pyramid.far
        if scene.reach_m < _LEAST_REACH_M:  # a run may want no shadows; the station has had them all the same
            scene = replace(scene, reach_m=Scene.reach_m)
        return [scene, replace(scene, pyramid=DemPyramid(far, far.grid(), None))] if far else [scene]

    def _ground(self, source: Weather, scene: Scene, ground_m: Floats) -> GroundView | None:
        """Return the ground that lights a station, as the run itself would model it there."""
        assert self.surroundings
        sky, (lon, lat, height_m) = RealSky(source, source.latitude), _sensor(source)
        model = IrradianceModel(
            self.climate(sky), sky.default_period(), DOME, (source.latitude, source.longitude)
        )
        ground = with_ground(
            model, scene, self.surroundings.albedo, self.surroundings.reflection, Surface("ground"), "month"
        ).ground
        return ground.seen_from_points(lon, lat, ground_m, height_m) if ground else None


def with_mean_height(cell: Weather, lattice: Lattice, scene: Scene) -> Weather:
    """Give a cell that has a temperature and no height the mean of the DEM, if that covers most of it."""
    if cell.temp_air is None or cell.elevation_m is not None:
        return cell
    level = max(int(np.log2(lattice.diagonal_km(cell.latitude) * 1000 / 30 / min(scene.grid.cell_m))), 0)
    pyramid, (high, wide) = scene.pyramid.coarser(level), lattice.step
    corner = Affine(wide, 0, cell.longitude - wide / 2, 0, -high, cell.latitude + high / 2)
    window = pyramid.grid.cover(Grid(1, 1, corner, WGS84))
    known = np.isfinite(heights := pyramid.own(window)) if window else np.zeros(1, bool)
    return replace(cell, elevation_m=round(float(heights[known].mean()))) if known.mean() > 0.6 else cell


def _sensor(source: Weather) -> tuple[Floats, Floats, Floats]:
    return np.array([source.longitude]), np.array([source.latitude]), np.array([SENSOR_HEIGHT_M])


def _around(source: Weather, grid: Grid) -> tuple[Floats, Floats, Floats]:
    """Return a sensor's place, and the four that lie half a cell from it."""
    col, row = grid.locate(*_sensor(source)[:2])
    lon, lat = grid.lonlat(col + [0, 0.5, -0.5, 0, 0], row + [0, 0, 0, 0.5, -0.5])
    return lon, lat, np.full(5, SENSOR_HEIGHT_M)


def _noting_loss(measured: Weather, in_the_open: Weather) -> Weather:
    month = month_of(measured.start)
    before, after = (np.bincount(month, np.nan_to_num(one.ghi), 12) for one in (measured, in_the_open))
    loss = 1 - np.divide(before, after, out=np.ones(12), where=after > 0)
    worst = int(loss.argmax())
    if loss[worst] > _NOTABLE_LOSS:
        warn(
            f"{measured.name} loses about {loss[worst]:.0%} of its light in {MONTH_NAMES[worst]} to its own "
            "skyline. That shade is taken out; if the file was not measured on the ground, give "
            "`weather_shade='keep'`."
        )
    return replace(in_the_open, shade_loss=max(float(loss[worst]), 0))
