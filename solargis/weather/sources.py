"""From `weather` to the sources of a run: read, joined, freed of their shade, filled and checked."""

import os
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from solargis._core.period import Period
from solargis._core.region import Region
from solargis._core.spelling import plural
from solargis.engine.surroundings import Surroundings
from solargis.errors import InputError, Notice, collecting_warnings, warn
from solargis.inputs.tables.reader import TableOptions
from solargis.inputs.weather import WeatherOptions, read_weather
from solargis.inputs.weather.reader import FAR_KM, warn_of_place
from solargis.inputs.weather.sources import common_name, is_grid, weather_files
from solargis.options.commands import ClimateOptions
from solargis.sky.diffuse import Climate
from solargis.sky.network import Lattice, NetworkSky, Places, Skies, WeatherNetwork, lattice_among
from solargis.sky.samples import Sky, solar_days
from solargis.sky.sun import DAY_S
from solargis.sky.weather import Weather
from solargis.weather import gaps
from solargis.weather.joining import by_place, record_bounds
from solargis.weather.stations import Stations, with_mean_height

_MOST_ALIKE = 3  # warnings of one kind that are given in full
_DONORS = 8  # the neighbours that may fill a source's gaps
_NODE_CELLS = 8  # the least cells of the DEM between the nodes among stations
_STATION_REACH_KM = (15, 50)  # their spacing, within these limits


def open_weather(
    options: ClimateOptions,
    table: TableOptions,
    region: Region,
    surroundings: Surroundings | None,
    climate: Callable[[Sky], Climate],
) -> tuple[Climate, Period]:
    """Return real weather over a region, and the period. `climate` gives the models for a sky."""
    sources, grids = _read(options, table, region, surroundings)
    if options.albedo == "weather" and (bare := next((one for one in sources if one.albedo is None), None)):
        raise InputError(
            f"`albedo='weather'` needs an albedo column, or a grid's fal or ssr, and {bare.name} has none. "
            "Give one value or twelve instead."
        )
    skies = Skies(options.weather_scale, region.middle[0] if len(sources) == 1 else None)
    period = options.period or _default_period(sources, skies, dated=getattr(options, "by", None) == "year")
    with _warnings_together():
        sources = [gaps.with_leap_days(source) for source in sources]
        sources = Stations(surroundings, options.weather_shade, period, climate).in_the_open(sources)
        sources = _covering(_filled(sources, period), skies, period, region.middle[1])
    _warn_of_reach(sources, grids, region)
    if len(sources) == 1:
        network = WeatherNetwork(sources, None, skies)
        return replace(climate(network.sky(0)), network=network), period
    lattice = min(grids, key=lambda grid: grid.step, default=None)
    if lattice is None or len(grids) > 1 or not all(source.cell for source in sources):
        least_km = _NODE_CELLS * max(surroundings.scene.grid.cell_m) / 1000 if surroundings else 0
        lattice = lattice_among(Places.of(sources), lattice, least_km)
    network = WeatherNetwork(sources, lattice, skies)
    nearest = int(network.places.nearest(*region.middle)[1][0])
    hourly = all(one.kind == "series" for one in sources)
    blend = NetworkSky(network, nearest, f"Real weather from {_describe(sources)}", hourly)
    return replace(climate(blend), network=network), period


@contextmanager
def _warnings_together() -> Iterator[None]:
    """Give only the first few warnings of a kind, where many sources would each give one."""
    try:
        with collecting_warnings() as notices:
            yield
    finally:
        kinds: dict[object, list[Notice]] = {}
        for notice in dict.fromkeys(notices):
            kinds.setdefault(notice.kind, []).append(notice)
        for alike in kinds.values():
            if (more := len(alike) - 1) > _MOST_ALIKE:
                alike = [Notice(f"{alike[0]} The like holds for {more:,} more of the weather's sources.")]
            for notice in alike:
                warn(notice)


def _read(
    options: ClimateOptions, table: TableOptions, region: Region, surroundings: Surroundings | None
) -> tuple[list[Weather], list[Lattice]]:
    entries = options.weather or ()
    objects = [entry for entry in entries if not isinstance(entry, str | os.PathLike)]
    tables: list[Any] = []
    grids: list[Any] = []
    for entry in (*weather_files(entries), *objects):
        gridded = is_grid(entry) if isinstance(entry, Path) else not isinstance(entry, pd.DataFrame)
        (grids if gridded else tables).append(entry)
    if not tables and not grids:
        raise InputError("`weather` names no file. Give one, or leave it out for a clear sky.")
    reading = WeatherOptions(
        options.weather_unit, options.weather_timezone, options.weather_stamp, options.weather_location
    )
    latitude, longitude = region.middle
    reader = partial(
        read_weather, latitude=latitude, longitude=longitude, options=reading, table=table, alone=False
    )
    with _warnings_together():
        read = [reader(one) for one in tables]
    repeated = Counter(weather.name for weather in read)
    for index, (weather, one) in enumerate(zip(read, tables, strict=True)):
        if repeated[weather.name] > 1:  # as in station_1/data.csv, station_2/data.csv
            name = f"{one.absolute().parent.name}/{one.name}" if isinstance(one, Path) else None
            read[index] = replace(weather, name=name or f"{weather.name} {index + 1}")
    if not grids:
        return by_place(read), []
    from solargis.inputs.weather.grids.cells import read_grids

    if not tables and (options.weather_location or options.weather_timezone is not None):
        warn(
            "A grid has its own places and is in UTC, so `weather_location` and `weather_timezone` have no "
            "effect."
        )
    # Beside tables, these two options are taken to be meant for them.
    stated = (None, None) if tables else (options.weather_unit, options.weather_stamp)
    found = read_grids(grids, region, *stated)
    if surroundings and "route" in options.stated:  # only towers need the heights
        found = [
            (grid, [with_mean_height(cell, grid, surroundings.scene) for cell in own]) for grid, own in found
        ]
    cells = [cell for _, own in found for cell in own]
    if placeless := next((weather.name for weather in read if not weather.located), None):
        raise InputError(
            f"{placeless} names no place, so it cannot stand beside {cells[0].name}. Give `weather_location`."
        )
    return by_place(read) + cells, [lattice for lattice, _ in found]


def _alike(sources: list[Weather]) -> list[list[int]]:
    """Return the sources in groups that have records at the same times, as the cells of a grid do."""
    groups: dict[object, list[int]] = {}
    for index, source in enumerate(sources):
        times = (source.name, source.start[0], source.start[-1], len(source.start))
        groups.setdefault((times, hash(np.isnan(source.ghi).tobytes())), []).append(index)
    return list(groups.values())


def _default_period(sources: list[Weather], skies: Skies, *, dated: bool = False) -> Period:
    """Return the mean year if a source has one; else, or if `dated`, the days from first to last record."""
    each = (skies.of(sources[group[0]]) for group in _alike(sources))
    periods = [(dated and sky.span) or sky.default_period() for sky in each]
    if years := [period for period in periods if period.mean_year]:
        return min(years, key=lambda year: year.days)
    first, last = min(period.first for period in periods), max(period.last for period in periods)
    return Period.parse(str(first) if first == last else f"{first}/{last}")


def _filled(sources: list[Weather], period: Period) -> list[Weather]:
    """Close and count the gaps that can be closed, and carry a short record through the period."""
    places, filled = Places.of(sources), []
    for source in sources:
        span = _span_wanted(source, sources, period) if len(sources) > 1 and not source.cell else None
        if span or gaps.has_gaps(source):
            nearest = places.nearest(source.latitude, source.longitude, _DONORS + 1)[1]
            neighbours = [sources[index] for index in nearest if sources[index] is not source]
            source = gaps.from_days_around(
                gaps.from_neighbours(source, neighbours, span) if neighbours else source
            )
        filled.append(source)
    counts: dict[str, list[int]] = {}
    for source in filled:
        if count := source.filled_count:
            counts.setdefault(source.name, []).append(count)
    ways = "the same hours of the days around"
    if len(sources) > 1:
        ways = f"its neighbours' records or {ways}"
    for name, each in counts.items():
        cells = f" in {len(each):,} cells" if len(each) > 1 else ""
        warn(f"{name}: {sum(each):,} missing records of daylight{cells} are filled from {ways}.")
    return filled


def _span_wanted(source: Weather, sources: list[Weather], period: Period) -> tuple[float, float] | None:
    """Return the time that a source must have to serve the period; None if it has it. [s since 1970]"""
    begin, end = record_bounds(source)
    if source.typical or (period.mean_year and end[-1] - begin[0] > 364 * DAY_S):
        return None
    if period.mean_year:  # a year that holds it, of those that the others have
        first = max(
            end[-1] - 366 * DAY_S, min(record_bounds(other)[0][0] for other in sources if not other.typical)
        )
        return first, first + 366 * DAY_S
    first, last = ((day - source.longitude / 360) * DAY_S for day in solar_days(period, source.longitude))
    return (first, last) if first < begin[0] or last > end[-1] else None


def _covering(sources: list[Weather], skies: Skies, period: Period, longitude: float) -> list[Weather]:
    """Return the sources that can serve the period. They warn of the gaps that are left."""
    refusals: dict[int, InputError] = {}
    for group in _alike(sources):
        try:
            skies.of(sources[group[0]]).check(period, longitude)
        except InputError as error:
            refusals |= dict.fromkeys(group, error)
    if len(refusals) == len(sources):
        raise refusals[0]
    for message in dict.fromkeys(map(str, refusals.values())):
        warn(f"{message.partition('. ')[0]}, so it is left out.")
    return [source for index, source in enumerate(sources) if index not in refusals]


def _warn_of_reach(sources: list[Weather], grids: list[Lattice], region: Region) -> None:
    places = Places.of(sources)
    distances, nearest = places.nearest(region.latitude, region.longitude)
    km = distances[:, 0]
    if len(sources) == 1 and not sources[0].cell:
        warn_of_place(sources[0], *region.middle)
        if not sources[0].located or places.nearest(*region.middle)[0][0] > FAR_KM:
            return
        reach_km = np.full(1, float(FAR_KM))
    else:
        cell_km = max((grid.diagonal_km(region.middle[0]) * 0.53 for grid in grids), default=0)
        stations_km = np.clip(np.median(places.spacing_km), *_STATION_REACH_KM)
        reach_km = np.where([source.cell for source in sources], cell_km, stations_km)
    if (beyond := km > reach_km[nearest[:, 0]]).any():
        part = "The site lies" if len(km) == 1 else f"About {max(beyond.mean(), 0.01):.0%} of the area lies"
        warn(
            f"{part} beyond the weather's sources, up to {km[beyond].max():,.0f} km from the nearest. It "
            "gets the weather of the nearest ones, which may not hold there. Add sources that cover it."
        )


def _describe(sources: list[Weather]) -> str:
    grids = Counter((source.name, source.format) for source in sources if source.cell)
    parts = [f"{plural(count, 'cell')} of {name} ({kind})" for (name, kind), count in grids.items()]
    if stations := [source.name for source in sources if not source.cell]:
        parts.append(f"{plural(len(stations), 'place')}: {common_name(stations)}")
    return " and ".join(parts)
