"""From `weather` to the sources of a run: read, joined, freed of their shade, filled and checked."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solargis._core.period import Period
from solargis._core.region import Region
from solargis._core.spelling import plural
from solargis.engine.surroundings import Surroundings
from solargis.errors import InputError, warn
from solargis.inputs.tables.reader import TableOptions
from solargis.inputs.weather.reader import FAR_KM, warn_of_place
from solargis.inputs.weather.records import seconds
from solargis.inputs.weather.sources import common_name
from solargis.options.commands import ClimateOptions
from solargis.sky.diffuse import Climate
from solargis.sky.network import Lattice, NetworkSky, Places, Skies, WeatherNetwork, lattice_among
from solargis.sky.samples import Sky
from solargis.sky.sun import DAY_S
from solargis.sky.weather import Weather
from solargis.weather import gaps
from solargis.weather.cross_validation import cross_validated
from solargis.weather.joining import Compactor
from solargis.weather.reading import read_sources, warnings_together
from solargis.weather.stations import Stations, with_mean_height
from solargis.weather.temperature import with_temperatures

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
    sources, cells = read_sources(options, table, region)
    for grid, own in cells:
        if surroundings and "route" in options.stated:  # only towers need the heights
            own = [with_mean_height(cell, grid, surroundings.scene) for cell in own]
        sources += own
    grids = [grid for grid, _ in cells]
    if options.albedo == "weather" and (bare := next((one for one in sources if one.albedo is None), None)):
        raise InputError(
            f"`albedo='weather'` needs an albedo column, or a grid's fal or ssr, and {bare.name} has none. "
            "Give one value or twelve instead."
        )
    skies = Skies(options.weather_scale, region.middle[0] if len(sources) == 1 else None)
    period = options.period or _default_period(sources, skies, dated=getattr(options, "by", None) == "year")
    with warnings_together():
        sources = [gaps.with_leap_days(source) for source in sources]
        sources = Stations(surroundings, options.weather_shade, period, climate).in_the_open(sources)
        sources = _filled(sources, keep_blanks="blanks" in (options.weather_keep or ()))
        sources = _covering(sources, skies, period, region.middle[1])
    _warn_of_reach(sources, grids, region)
    if len(sources) == 1:
        network = WeatherNetwork(sources, None, skies)
        return replace(climate(network.sky(0)), network=network), period
    lattice = min(grids, key=lambda grid: grid.step, default=None)
    if lattice is None or len(grids) > 1 or not all(source.cell for source in sources):
        least_km = _NODE_CELLS * max(surroundings.scene.grid.cell_m) / 1000 if surroundings else 0
        lattice = lattice_among(Places.of(sources), lattice, least_km)
    network = cross_validated(sources, lattice, skies, period, has_dem=surroundings is not None)
    nearest = int(network.places.nearest(*region.middle)[1][0])
    hourly = all(one.kind == "series" for one in sources)
    blend = NetworkSky(network, nearest, f"Real weather from {_describe(sources)}", hourly)
    return replace(climate(blend), network=network), period


def _alike(sources: list[Weather]) -> list[list[int]]:
    """Return the sources in groups that have records at the same times, as the cells of a grid do."""
    groups: dict[object, list[int]] = {}
    for index, source in enumerate(sources):
        times = (source.name, source.start[0], source.start[-1], len(source.start))
        groups.setdefault((times, hash(np.isnan(source.ghi).tobytes())), []).append(index)
    return list(groups.values())


def _has_years(source: Weather) -> bool:
    """Whether a source has well over a year without a gap, which is quicker to tell than to make its sky."""
    days = np.ptp(seconds(source.start[[0, -1]])) / DAY_S
    return bool(days > 370 and not source.typical and not gaps.has_gaps(source))


def _default_period(sources: list[Weather], skies: Skies, *, dated: bool = False) -> Period:
    """Return the mean year if a source has one; else, or if `dated`, the days from first to last record."""
    if not dated and any(_has_years(source) for source in sources):
        return Period.of_mean_year(leap=False)
    each = (skies.of(sources[group[0]]) for group in _alike(sources))
    periods = [(dated and sky.span) or sky.default_period() for sky in each]
    if years := [period for period in periods if period.mean_year]:
        return min(years, key=lambda year: year.days)
    first, last = min(period.first for period in periods), max(period.last for period in periods)
    return Period.parse(str(first) if first == last else f"{first}/{last}")


def _filled(sources: list[Weather], *, keep_blanks: bool) -> list[Weather]:
    """Close the gaps that can be closed, and say how. The period plays no part, so no kit depends on it."""
    places, filled, compact = Places.of(sources), [], Compactor()
    for source, span in zip(sources, _spans_wanted(sources), strict=True):
        nearest = places.nearest(source.latitude, source.longitude, _DONORS + 1)[1]
        neighbours = [sources[index] for index in nearest if sources[index] is not source]
        if span or gaps.has_gaps(source):
            source = gaps.from_days_around(
                gaps.from_neighbours(source, neighbours, span) if neighbours else source
            )
        filled.append(compact(source if keep_blanks else with_temperatures(source, neighbours)))
    # The cells of a grid would all say the same.
    for name, source in {source.name: source for source in filled if source.fills}.items():
        guessed = any(fill.variable == "temp_air" for fill in source.fills)
        cure = " `weather_keep='blanks'` bridges temperatures by a straight line instead." if guessed else ""
        warn(f"{name}: {'; '.join(map(str, source.fills))}.{cure}")
    return filled


def _spans_wanted(sources: list[Weather]) -> list[tuple[float, float] | None]:
    """Return the time through which the others must carry each source; None if they need not. [s since 1970]

    That is a year if any source has one, and else the time from the first record of all to the last.
    """
    spans = [seconds(source.start[[0, -1]]) + (0, source.step_s) for source in sources]
    dated = [span for source, span in zip(sources, spans, strict=True) if not source.typical]
    if len(dated) < 2:
        return [None] * len(sources)
    earliest, latest = np.min(dated), np.max(dated)
    has_year = len(dated) < len(sources) or max(np.ptp(dated, axis=1)) > 364 * DAY_S

    def wanted(source: Weather, begin: float, end: float) -> tuple[float, float] | None:
        if source.typical or source.cell or end - begin > min(364 * DAY_S, latest - earliest - DAY_S):
            return None
        first = max(end - 366 * DAY_S, earliest)
        return (first, first + 366 * DAY_S) if has_year else (earliest, latest)

    return [wanted(source, *span) for source, span in zip(sources, spans, strict=True)]


def _covering(sources: list[Weather], skies: Skies, period: Period, longitude: float) -> list[Weather]:
    """Return the sources that can serve the period. They warn of the gaps that are left."""
    refusals: dict[int, InputError] = {}
    for group in _alike(sources):
        if period.mean_year and _has_years(sources[group[0]]):
            continue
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
