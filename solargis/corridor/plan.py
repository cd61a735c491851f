"""From the options of a corridor study to its checked inputs."""

from datetime import timedelta

import numpy as np

from solargis._core.period import Period
from solargis.corridor.requirements import check_faces, sizing_requirements
from solargis.corridor.study import Plan
from solargis.corridor.tower_sun import Mounting
from solargis.corridor.tower_weather import open_records
from solargis.corridor.towers import Towers, place_towers
from solargis.corridor.values import TowerValues
from solargis.engine.area import Area
from solargis.engine.study_area import StudyArea, open_scene, read_route_on
from solargis.errors import InputError, warn
from solargis.maps.jobs import open_model
from solargis.options.area import table_options
from solargis.options.commands import CorridorRun, MapOptions
from solargis.surface.orientation import Surface

MAX_SKYLINE_ROWS = 20_000_000


def plan_study(options: CorridorRun) -> tuple[StudyArea, Plan]:
    """Read and check every input, before any long work."""
    study_area, towers = _area_and_towers(options)
    values = TowerValues(towers, table_options(options))
    mounting, requirements = _mounting(values, options), sizing_requirements(values, options)
    model = open_model(study_area, raster_options(options, mounting), towers=True)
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
    return study_area, Plan(study_area.scene, model, towers, mounting, requirements, records)


def raster_options(options: CorridorRun, mounting: Mounting) -> MapOptions:
    """Return the options of the `map` of each month on the towers' surface, at their median height."""
    height_m, surface = np.median(mounting.height_m), mounting.surface
    reflection = options.reflection or "terrain"
    return MapOptions.like(
        options, height=height_m, surface=str(surface), by="month", per_day=True, reflection=reflection
    )


def _area_and_towers(options: CorridorRun) -> tuple[StudyArea, Towers]:
    scene = open_scene(options.dem, options)
    route = read_route_on(scene, options)
    assert route is not None
    towers = place_towers(route, options.spacing)  # first, since buffering too many would take long
    area = Area(scene.grid, options.bounds, route, options.buffer)
    if options.bounds is not None:
        col, row = scene.grid.locate(*towers.lonlat)
        top, left, height, width = area.window
        towers = towers.only((row >= top) & (row < top + height) & (col >= left) & (col < left + width))
        if not len(towers):
            raise InputError(f"No tower of {route.name} stands within `bounds`. Widen them.")
    return StudyArea.surveyed(scene, area, route, options), towers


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
