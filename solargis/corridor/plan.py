"""From the options of a corridor study to its checked inputs."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from solargis._core.arrays import Flags, Floats
from solargis._core.grid import Grid, Window
from solargis._core.period import Period
from solargis.corridor.ranking import find_alternatives
from solargis.devices.requirements import check_faces, sizing_requirements
from solargis.devices.tower_weather import open_records
from solargis.engine.area import Area
from solargis.engine.irradiance_model import IrradianceModel
from solargis.engine.scene import Scene
from solargis.engine.study_area import StudyArea, open_scene, read_route_on
from solargis.errors import InputError, warn
from solargis.inputs.routes.reader import Line, Route
from solargis.maps.jobs import open_model
from solargis.offgrid.hourly import WeatherByTower
from solargis.offgrid.requirements import SizingRequirements
from solargis.options.area import table_options
from solargis.options.commands import CorridorRun, MapOptions
from solargis.surface.orientation import Surface
from solargis.towers.centrelines import Centrelines
from solargis.towers.irradiation import Mounting
from solargis.towers.layout import Towers, place_towers
from solargis.towers.values import TowerValues

MAX_SKYLINE_ROWS = 20_000_000


@dataclass(frozen=True)
class Siting:
    """How the ground along the lines is judged."""

    dark_kwh_m2_day: float
    segment_km: float
    buffer_m: float
    rank_by: str | None
    bounds: Window | None


@dataclass(frozen=True)
class Plan:
    """The checked inputs. `requirements` is None without a load, and `records` without a simulation."""

    scene: Scene
    model: IrradianceModel
    route: Route
    centrelines: Centrelines
    towers: Towers
    mounting: Mounting
    siting: Siting
    raster_options: MapOptions
    requirements: SizingRequirements | None
    records: WeatherByTower | None

    @property
    def rank_by(self) -> str:
        planned = self.requirements and self.requirements.every_km is not None
        return self.siting.rank_by or ("cost" if planned else "dark-length")

    def within_bounds(self, lon: Floats, lat: Floats) -> Flags:
        return _within(self.siting.bounds, self.scene.grid, lon, lat)


def plan_study(options: CorridorRun) -> tuple[StudyArea, Plan]:
    """Read and check every input, before any long work."""
    study_area, towers, bounds = _area_and_towers(options)
    route = study_area.route
    assert route is not None
    in_bounds = set(towers.table["line"])
    lines = [line for line in route.lines if bounds is None or line.name in in_bounds]
    centrelines = Centrelines(lines)
    with_length = set(centrelines.parts["line"])
    alternatives = _alternatives([line for line in lines if line.name in with_length], options)
    towers = replace(towers, alternatives=alternatives)
    values = TowerValues(towers, table_options(options))
    mounting, requirements = _mounting(values, options), sizing_requirements(values, options)
    rasters = _raster_options(options, mounting)
    model = open_model(study_area, rasters, towers=True)
    _check_year(model.period, options)
    if len(towers) * len(model.dome) > MAX_SKYLINE_ROWS:
        raise InputError(
            f"{len(towers):,} towers with {len(model.dome)} azimuths each are over the limit of "
            f"{MAX_SKYLINE_ROWS:,} skyline values. Lower `azimuths`."
        )
    if requirements and "height" not in options.stated:
        warn(
            "No `height` is given, so the panels are taken to be on the ground, in more shade than on a "
            "tower. Give the metres from the ground to the panel, or `height=0` if they do stand there."
        )
    low_m, high_m = study_area.sampled_heights_m
    records = (
        open_records(model.climate.network, towers, requirements, high_m - low_m) if requirements else None
    )
    if options.every is not None and records is None:
        raise InputError(
            "`every` weighs the cost of kits, which only hourly `weather` can size. Add such a file."
        )
    if options.faces:
        check_faces(towers, mounting)
    siting = Siting(options.dark, options.segment, options.buffer, options.rank_by, bounds)
    return study_area, Plan(
        study_area.scene,
        model,
        route,
        centrelines,
        towers,
        mounting,
        siting,
        rasters,
        requirements,
        records,
    )


def _alternatives(lines: list[Line], options: CorridorRun) -> dict[str, int]:
    """Return the number of the set of each line that is an alternative to others."""
    if options.rank_by == "cost" and options.every is None:
        raise InputError("`rank_by='cost'` compares plans of devices. Add `load` and `every`.")
    if options.compare:
        if len(names := dict.fromkeys((line.name for line in lines), 1)) < 2:
            raise InputError("`compare` needs two lines or more, each a feature of its own. Check the route.")
        if options.rank_by == "none":
            raise InputError("`compare` ranks the lines, and `rank_by='none'` does not. Leave one out.")
        return names
    if options.rank_by == "none":
        return {}
    if not (sets := find_alternatives(lines)) and options.rank_by:
        warn(
            "`rank_by` has no effect, since no two lines have near the same ends. `compare` ranks any lines."
        )
    return sets


def _raster_options(options: CorridorRun, mounting: Mounting) -> MapOptions:
    """Return the options of the `map` of each month on the towers' surface, at their median height."""
    height_m, surface = np.median(mounting.height_m), mounting.surface
    reflection = options.reflection or "terrain"
    return MapOptions.like(
        options, height=height_m, surface=str(surface), by="month", per_day=True, reflection=reflection
    )


def _area_and_towers(options: CorridorRun) -> tuple[StudyArea, Towers, Window | None]:
    scene = open_scene(options.dem, options)
    route = read_route_on(scene, options)
    assert route is not None
    towers = place_towers(route, options.spacing)  # first, since buffering too many would take long
    area = Area(scene.grid, options.bounds, route, options.buffer)
    bounds = None if options.bounds is None else area.window
    towers = towers.only(_within(bounds, scene.grid, *towers.lonlat))
    if not len(towers):
        raise InputError(f"No tower of {route.name} stands within `bounds`. Widen them.")
    return StudyArea.surveyed(scene, area, route, options), towers, bounds


def _within(bounds: Window | None, grid: Grid, lon: Floats, lat: Floats) -> Flags:
    if bounds is None:
        return np.ones(len(lon), bool)
    (col, row), (top, left, height, width) = grid.locate(lon, lat), bounds
    return (row >= top) & (row < top + height) & (col >= left) & (col < left + width)


def _mounting(values: TowerValues, options: CorridorRun) -> Mounting:
    surface, extra_m, height_m = options.surface, options.extra_height, values.get("`height`", options.height)
    tilt = None if options.tilt is None else values.get("`tilt`", options.tilt)
    azimuth = None if options.azimuth is None else values.get("`azimuth`", options.azimuth) % 360
    if not surface.searched and (tilt is not None or azimuth is not None):
        raise InputError(f"`surface={surface}` and `tilt` or `azimuth` both set the angles. Leave one out.")
    if surface.tilt > 90:
        raise InputError(f"`surface={surface}` faces the ground. Give a panel a tilt of 90 at most.")
    if tilt is not None and azimuth is not None and not np.ptp(tilt) and not np.ptp(azimuth):
        return Mounting(Surface("fixed", float(tilt[0]), float(azimuth[0])), height_m, extra_m)
    return Mounting(surface, height_m, extra_m, tilt, azimuth)


def _check_year(period: Period, options: CorridorRun) -> None:
    whole_months = period.first.day == (period.last + timedelta(days=1)).day == 1
    if whole_months and period.days in (365, 366):
        return
    if options.period is None:
        raise InputError(
            f"`weather` covers only {period.label}, but the worst month can only be found in "
            "a whole year. Give a fuller file, or use `solargis map` for those days."
        )
    raise InputError(
        f"`period={period.label}` is not a whole year, so the worst month could be missed. "
        "Give a year such as 2025, or leave it out."
    )
