"""The jobs that compute an insolation map and the terrain's layers."""

from solargis._core.grid import GEOD
from solargis._core.period import MAX_BANDS, MAX_HOURS
from solargis.engine.insolation import InsolationJob
from solargis.engine.irradiance_model import IrradianceModel, dome_for, needs_daily_sectors
from solargis.engine.provenance import provenance
from solargis.engine.study_area import StudyArea
from solargis.engine.surroundings import Surroundings, open_albedo, with_ground
from solargis.engine.terrain import TerrainJob
from solargis.errors import InputError
from solargis.options.commands import LayerOptions, MapOptions
from solargis.weather.climate import on_clock, open_climate

_SAME_PLACE_M = 30_000  # weather without a place of its own is put at the DEM's middle, if that is this near


def open_model(study_area: StudyArea, options: MapOptions, *, towers: bool = False) -> IrradianceModel:
    """Return the sky of a run. Its sectors and nodes follow the whole DEM, so a corridor equals the map.

    `towers` are judged by their worst month, so they get a panel's sectors even for the ground's own slope.
    """
    grid = study_area.scene.grid
    lon, lat = grid.cut(study_area.area.window).centre
    if study_area.route:  # a bent line's box may have its middle far from the line
        lon, lat = (float(values[len(values) // 2]) for values in study_area.sample_points())
    if GEOD.inv(lon, lat, *grid.centre)[2] < _SAME_PLACE_M:
        lon, lat = grid.centre
    surroundings = Surroundings(
        study_area.scene,
        open_albedo(options, options, grid.cut(study_area.area.window)),
        _reflection(options),
    )
    climate, period = open_climate(
        options, study_area.region((lat, lon), options.buffer), surroundings, study_area.sampled_heights_m[1]
    )
    period = on_clock(options, climate, period)
    panel = towers or options.surface.kind != "ground"
    dome = dome_for(grid, period, panel=panel, by_day=needs_daily_sectors(options), azimuths=options.azimuths)
    model = IrradianceModel(
        climate, period, dome, grid.centre[::-1], max(grid.cell_m), options.capture, options.water_option
    ).with_panel(options, towers=towers)
    return with_ground(model, *surroundings, options.surface, options.by, options.water_level)


def _reflection(options: MapOptions) -> str:
    """Ground and level surfaces see little ground, and their maps are much quicker without its light."""
    return options.reflection or ("open" if str(options.surface) in ("ground", "horizontal") else "terrain")


def insolation_job(study_area: StudyArea, model: IrradianceModel, options: MapOptions) -> InsolationJob:
    periods, climate = model.period.split(options.by), model.climate
    limit = MAX_HOURS if options.by == "hour" else MAX_BANDS
    if (count := len(options.quantity) * len(periods)) > limit:
        raise InputError(
            f"{count:,} bands are over the limit of {limit:,}. Ask for fewer quantities or periods."
        )
    job = InsolationJob(study_area.scene, study_area.area, model, periods, options)
    job.tags = provenance(study_area.scene, options) | {
        "SOLARGIS_PERIOD": model.period.label,
        "SOLARGIS_SKY": climate.sky.name,
        "SOLARGIS_TIMEZONE": options.stated.get("timezone", "solar"),
        "SOLARGIS_LIGHT": model.describe(),
        "SOLARGIS_DIFFUSE": options.stated.get("diffuse", climate.diffuse),
        "SOLARGIS_REFLECTION": _reflection(options),
        "SOLARGIS_AZIMUTHS": str(len(model.dome)),
    }
    return job


def map_job(options: MapOptions) -> InsolationJob:
    study_area = StudyArea.open(options)
    job = insolation_job(study_area, open_model(study_area, options), options)
    study_area.warn_of_gaps()
    return job


def terrain_job(options: LayerOptions) -> TerrainJob:
    study_area = StudyArea.open(options)
    job = TerrainJob(study_area.scene, study_area.area, options)
    job.tags = provenance(study_area.scene, options)
    study_area.warn_of_gaps()
    return job
