"""Whether the weather can size a kit, and what it lacks for that."""

import numpy as np

from solargis.errors import warn
from solargis.offgrid.hourly import MILD_C, HourlyWeather, WeatherByTower, guessed_cold_c
from solargis.offgrid.requirements import SizingRequirements
from solargis.sky.network import SourceSky, WeatherNetwork
from solargis.towers.layout import Towers

_MOST_WARNED_OF = 3  # sources; the cells of a grid would all say the same


def open_records(
    network: WeatherNetwork | None, towers: Towers, requirements: SizingRequirements, relief_m: float
) -> WeatherByTower | None:
    """Return the hours to simulate, if the weather has any, and warn of what the sizing lacks."""
    if network is None:
        warn(
            "A modelled sky has no spells of bad weather, so no kit is advised, no tower gets a verdict, and "
            "the sizes by rule may be far too small. Add `weather` with an hourly file."
        )
        return None
    used, source = np.unique(network.nearest(*towers.lonlat)[1], return_inverse=True)
    weathers = [network.sources[index] for index in used]
    if coarse := [weather.name for weather in weathers if weather.kind != "series"]:
        warn(
            f"{coarse[0]} is not hourly, so kits are sized by rule only, and may be far too small. Advice "
            "and a verdict need an hourly file."
        )
        return None
    sources = [HourlyWeather(SourceSky(network, index)) for index in used.tolist()]
    records = WeatherByTower(sources, source, requirements.weather_height_m)
    lacks = [
        _lacks(hours, height_m, relief_m)
        for hours, height_m in zip(records.sources, records.heights_m, strict=True)
    ]
    for topic in zip(*lacks, strict=True):
        for text in list(filter(None, topic))[:_MOST_WARNED_OF]:
            warn(text)
    return records


def _lacks(hours: HourlyWeather, height_m: float, relief_m: float) -> tuple[str, str, str]:
    """Return what there is to say of a source's gaps, its temperatures and its height."""
    weather = hours.weather
    gaps = cold = height = ""
    if hours.gap_days:
        gaps = (
            f"{weather.name} has gaps on {hours.gap_days:,} days. For the advice, days of the nearest year "
            "or week stand in for them. For the verdict they are dark, so outages are overstated, and a "
            "tower that may fail only for that gets none."
        )
    if not hours.has_temperature:
        cold = (
            f"{weather.name} has no air temperature. The advice guesses "
            f"{guessed_cold_c(weather.latitude):.0f} °C at sea level in the three darkest months; the "
            f"verdict keeps the battery at {MILD_C:g} °C. Give a file with temperatures before you order."
        )
    if np.isnan(height_m) and relief_m > 500 and hours.has_temperature:
        height = (
            f"The ground rises by {relief_m:,.0f} m, but every battery gets the temperature in "
            f"{weather.name}. Give the station's height as `weather_height`, to make high towers colder."
        )
    return gaps, cold, height
