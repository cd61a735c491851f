"""Join the files of one place into one time series, and add the files that hold no irradiance."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solargis._core.arrays import Flags, Floats, Indices
from solargis._core.grid import GEOD
from solargis._core.period import days_in_month
from solargis.errors import InputError, warn
from solargis.inputs.weather.records import Times, after, seconds, show
from solargis.inputs.weather.resampling import resample
from solargis.inputs.weather.sources import common_name
from solargis.offgrid.hourly import LAPSE_C_PER_M
from solargis.sky.sun import DAY_S
from solargis.sky.weather import COLUMNS, SUMS, Weather

_ADDITION_KM = 50.0  # about the diagonal of a reanalysis's cell from its centre
_SAME_SPOT_M = 50.0
_SAME_PLACE_M = 1000.0  # two decimals of a degree


def record_bounds(weather: Weather) -> tuple[Floats, Floats]:
    """Return when each record begins and ends. [s since 1970]"""
    begin = seconds(weather.start)
    days = days_in_month(weather.start) if weather.kind == "monthly" else 1
    return begin, begin + weather.step_s * days


def columns_of(weather: Weather) -> list[str]:
    """Return the names of the `COLUMNS` that the weather has."""
    return [key for key in COLUMNS if getattr(weather, key) is not None]


def take(weather: Weather, rows: Indices | Flags) -> Weather:
    """Return some of the records. All of them are not copied."""
    if rows.dtype == bool and rows.all():
        return weather
    arrays = {key: getattr(weather, key) for key in ("start", "filled", *COLUMNS)}
    return replace(weather, **{key: values[rows] for key, values in arrays.items() if values is not None})


def resampled(weather: Weather, key: str, begin: Floats, end: Floats) -> Floats:
    """Return a column as records of other times would hold it.

    Parameters
    ----------
    weather : Weather
    key : str
        One of `COLUMNS`.
    begin, end : ndarray
        The bounds of the new records. [s since 1970]

    Returns
    -------
    ndarray
        The mean over each new record, or the sum for one of `SUMS`; NaN unless all of it was recorded.
    """
    values = getattr(weather, key)
    if values is None:
        return np.full(len(begin), np.nan)
    return resample(values, record_bounds(weather), (begin, end), summed=key in SUMS)


class Compactor:
    """Halves the memory of sources: their values in single precision, and equal times held once."""

    def __init__(self) -> None:
        self._times: dict[tuple, Times] = {}

    def __call__(self, weather: Weather) -> Weather:
        start = weather.start
        held = self._times.setdefault((len(start), start[0], start[-1]), start)
        columns: dict = {key: getattr(weather, key) for key in columns_of(weather)}
        columns = {
            key: values.astype(np.float32) for key, values in columns.items() if values.dtype != np.float32
        }
        if held is not start and np.array_equal(held, start):
            columns["start"] = held
        return replace(weather, **columns) if columns else weather


def merged(parts: Sequence[Weather]) -> Weather:
    """Return the records of all the parts in order of time, with the first one's description."""
    first = parts[0]

    def column(key: str, absent: float) -> np.ndarray | None:
        if all(getattr(part, key) is None for part in parts):
            return None
        held = [(getattr(part, key), len(part.start)) for part in parts]
        return np.concatenate([np.full(size, absent) if own is None else own for own, size in held])

    start = np.concatenate([part.start.astype("datetime64[s]") for part in parts])
    columns: dict = {key: column(key, np.nan) for key in COLUMNS} | {"filled": column("filled", False)}
    return take(replace(first, start=start, **columns), np.argsort(start, kind="stable"))


def by_place(files: Sequence[Weather]) -> list[Weather]:
    """Return one time series for each place, made of all its files."""
    if len({weather.located for weather in files}) > 1:
        placeless, placed = (next(w.name for w in files if w.located == flag) for flag in (False, True))
        raise InputError(
            f"{placed} names its place and {placeless} does not. Begin {placeless} with the lines "
            "'Latitude: ...' and 'Longitude: ...' or, if all files are of one place, give `weather_location`."
        )
    places: list[list[Weather]] = []
    for weather in files:
        own = next((place for place in places if _belongs(weather, place)), None)
        if own is None:
            places.append([weather])
        else:
            own.append(weather)
    return sorted(map(_join, places), key=lambda weather: (weather.latitude, weather.longitude))


def _belongs(weather: Weather, place: list[Weather]) -> bool:
    """Near stations that record at the same time are two; one that moved a little is one."""
    metres = 1000 * distance_km(weather, place[0])
    if not _SAME_SPOT_M < metres < _SAME_PLACE_M:
        return metres < _SAME_PLACE_M
    dated = [other for other in place if not (other.typical or weather.typical)]
    return all(_overlap_s(weather, other) <= DAY_S for other in dated)


def _overlap_s(one: Weather, other: Weather) -> float:
    first, last = max(one.start[0], other.start[0]), min(one.start[-1], other.start[-1])
    return float((last - first) / np.timedelta64(1, "s"))


def _join(files: list[Weather]) -> Weather:
    dated = sorted((weather for weather in files if not weather.typical), key=lambda w: w.start[0])
    typical = [weather.name for weather in files if weather.typical]
    if len(files) == 1:
        return files[0]
    if not dated:
        raise InputError(f"{typical[0]} and {typical[1]} are both typical years of one place. Give one.")
    if typical:
        warn(f"{', '.join(typical)}: a typical year is left out, since there are real years of its place.")
    if other := next((weather for weather in dated if weather.kind != dated[0].kind), None):
        kinds = {"series": "hours", "daily": "days", "monthly": "months"}
        raise InputError(
            f"{dated[0].name} holds {kinds[dated[0].kind]} and {other.name} {kinds[other.kind]} of the same "
            "place, so they cannot be joined. Give files of one kind."
        )
    step = max(weather.step_s for weather in dated)
    parts: list[Weather] = []
    for weather in dated:
        weather = _at_step(weather, step)
        for index, earlier in enumerate(parts):
            if len(earlier.start) and len(weather.start) and _overlap_s(earlier, weather) > -step:
                parts[index], weather = _apart(earlier, weather)
        parts.append(weather)
    heights = [weather.elevation_m for weather in dated if weather.elevation_m is not None]
    joined = replace(
        merged(parts),
        name=common_name([weather.name for weather in dated]),
        format=" and ".join(dict.fromkeys(weather.format for weather in dated)),
        elevation_m=heights[-1] if heights else None,
        measured=all(weather.measured for weather in dated),
        origins={key: origin for weather in reversed(dated) for key, origin in weather.origins.items()},
    )
    if len(joined.start) < sum(len(weather.start) * weather.step_s / step for weather in dated):
        for weather in dated:  # the records that were repeated may hold further variables
            joined = _with_addition(joined, weather)
    return Compactor()(joined)


def with_additions(sources: Sequence[Weather], additions: Sequence[Weather]) -> list[Weather]:
    """Give each source what it lacks from the nearest of some files that hold no irradiance."""
    found, used = [], set()
    for source in sources:
        km = [distance_km(source, one) if one.located and source.located else 0.0 for one in additions]
        for index in np.argsort(km, kind="stable").tolist():
            if (
                km[index] <= _ADDITION_KM
                and (fuller := _with_addition(source, additions[index])) is not source
            ):
                source = fuller
                used.add(index)
        found.append(source)
    for index, addition in enumerate(additions):
        if index not in used:
            warn(
                f"{addition.name} has no irradiance and is left out, since no source within "
                f"{_ADDITION_KM:g} km lacks its variables on its dates. If it does hold GHI, give "
                "`column=dict(ghi='NAME')`."
            )
        elif not addition.located and len(sources) > 1:
            warn(f"{addition.name} names no place, so it is added to every source of the weather.")
    return found


def _with_addition(source: Weather, addition: Weather) -> Weather:
    """Return the source with what it lacks, but for irradiance, from another file; itself if nothing."""
    # A month's mean holds no frost and no storm.
    if addition.typical or (addition.kind == "monthly" and source.kind != "monthly"):
        return source
    # Days begin at local midnight, and series are in UTC.
    lag_s = source.longitude * 240 * ((source.kind == "series") - (addition.kind == "series"))
    begin, end = (times + lag_s for times in record_bounds(source))
    first, last = seconds(addition.start[[0, -1]])
    columns: dict = {}
    origins = dict(source.origins)
    for key in columns_of(addition):
        own = getattr(source, key)
        rows = (end > first) & (begin < last + 31 * DAY_S) & (True if own is None else np.isnan(own))
        if key in ("ghi", "dhi") or not rows.any():
            continue
        values = resampled(addition, key, begin[rows], end[rows])
        if key == "temp_air" and source.elevation_m is not None and addition.elevation_m is not None:
            values -= LAPSE_C_PER_M * (source.elevation_m - addition.elevation_m)
        if np.isfinite(values).any():
            columns[key] = np.full(len(begin), np.nan, np.float32) if own is None else own.copy()
            columns[key][rows] = values
            if own is None:
                column, unit = addition.origins[key]
                origins[key] = f"{column} of {addition.name}", unit
    if "temp_air" in columns and source.temp_air is None and source.elevation_m is None:
        columns["elevation_m"] = addition.elevation_m  # the height serves only to correct the temperature
    return replace(source, origins=origins, **columns) if columns else source


def distance_km(one: Weather, other: Weather) -> float:
    return GEOD.inv(one.longitude, one.latitude, other.longitude, other.latitude)[2] / 1000


def _at_step(weather: Weather, step_s: float) -> Weather:
    if weather.step_s == step_s:
        return weather
    begin, end = record_bounds(weather)
    # Instants reach half a record beyond the hours that they stand for, so keep their own phase.
    new = np.arange(begin[0], end[-1] - step_s / 2, step_s)
    columns: dict = {key: resampled(weather, key, new, new + step_s) for key in columns_of(weather)}
    start = after(weather.start[0], new - new[0])
    return replace(weather, start=start, step_s=step_s, filled=None, **columns)


def _apart(earlier: Weather, later: Weather) -> tuple[Weather, Weather]:
    """Return two files without the records that one repeats of the other; they must agree on those."""
    known = take(earlier, np.isfinite(earlier.ghi))
    times = seconds(later.start)
    repeated = _near(times, seconds(known.start), later.step_s / 2)
    theirs = (
        resampled(known, "ghi", *record_bounds(later)) if len(known.start) else np.full(len(times), np.nan)
    )
    both = repeated & np.isfinite(theirs + later.ghi)
    differ = np.abs(theirs - later.ghi)[both].sum() > 0.02 * theirs[both].sum()
    if differ and both.sum() * later.step_s > DAY_S:
        raise InputError(
            f"{earlier.name} and {later.name} are taken to be of one place, but hold different GHI from "
            f"{show(later.start[both][0])}. Keep one of them. If they are of two places, each must name its "
            "own in the lines 'Latitude: ...' and 'Longitude: ...', without `weather_location`."
        )
    later = take(later, ~repeated)
    return take(earlier, ~_near(seconds(earlier.start), seconds(later.start), later.step_s / 2)), later


def _near(times: Floats, others: Floats, within_s: float) -> Flags:
    others = np.concatenate([[-np.inf], others, [np.inf]])
    following = np.searchsorted(others, times)
    return np.minimum(others[following] - times, times - others[following - 1]) < within_s
