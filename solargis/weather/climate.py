"""From options to the sky of a run."""

from functools import partial
from typing import TYPE_CHECKING

from solargis._core.period import DEFAULT_YEAR, Period
from solargis._core.region import Region
from solargis.errors import InputError, warn
from solargis.options.area import table_options
from solargis.options.commands import ClimateOptions
from solargis.options.light import LightOptions
from solargis.sky.clear import ClearSky
from solargis.sky.diffuse import Climate
from solargis.sky.samples import Sky

if TYPE_CHECKING:  # a clear sky does not wait for GDAL and pandas
    from solargis.engine.surroundings import Surroundings


def open_climate(
    options: ClimateOptions, region: Region, surroundings: Surroundings | None, highest_m: float
) -> tuple[Climate, Period]:
    """Return the sky over a region, and the period, which the weather decides where none is given."""
    if options.weather is None:
        clear = ClearSky(options.sky, options.sky_option)
        clear.warn_outside_range(region.middle[0], highest_m)
        if isinstance(options.sky_option.linke, str):
            from solargis.weather.linke import read_linke

            clear.linke_map = read_linke(options.sky_option.linke, getattr(options, "dem_crs", None), region)
        return _climate(options, clear), options.period or Period.parse(DEFAULT_YEAR)
    from solargis.weather.sources import open_weather

    if "sky" in options.stated or options.sky_option.stated:
        warn("`weather` replaces the clear sky, so `sky` and `sky_option` have no effect.")
    return open_weather(options, table_options(options), region, surroundings, partial(_climate, options))


def on_clock(options: LightOptions, climate: Climate, period: Period) -> Period:
    """Return the period in the options' time zone and hours, if the weather can tell those apart."""
    if climate.sky.real and not climate.sky.hourly:
        if options.by == "hour":
            raise InputError(
                "The weather holds daily or monthly sums, so it cannot give single hours. Give hourly "
                "`weather`, or use `by='hour-of-day'` for the course of an average day."
            )
        if options.hours or options.by == "hour-of-day":
            warn("The weather holds daily or monthly sums, so its hours follow the course of an average day.")
    return period.on_clock(options.timezone, options.hours)


def _climate(options: ClimateOptions, sky: Sky) -> Climate:
    albedo = options.level_albedo
    if albedo is None and sky.record is None:
        raise InputError(
            "`albedo='weather'` needs a weather file with an albedo column. Give one value or twelve instead."
        )
    diffuse, cie_type = options.diffuse or ("perez" if sky.hourly else "hay", 12)
    return Climate(sky, diffuse, cie_type, albedo)
