"""Join the files of one place into one time series."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solargis._core.arrays import Flags, Floats, Indices
from solargis._core.grid import GEOD
from solargis._core.period import days_in_month
from solargis.errors import InputError, warn
from solargis.inputs.weather.records import after, seconds, show
from solargis.inputs.weather.sources import common_name
from solargis.sky.sun import DAY_S
from solargis.sky.weather import COLUMNS, SUMS, Weather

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
    """Return some of the records."""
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
    own_begin, own_end = record_bounds(weather)
    edges = np.maximum.accumulate(np.column_stack([own_begin, own_end]).ravel())
    length = (own_end - own_begin) * np.isfinite(values)

    def within(amounts: Floats) -> Floats:
        total = np.cumsum(np.column_stack([np.zeros(len(amounts)), amounts]).ravel())
        return np.interp(end, edges, total) - np.interp(begin, edges, total)

    whole = within(length) > 0.99 * (end - begin)
    if key in SUMS:
        return np.where(whole, within(np.nan_to_num(values)), np.nan)
    return np.where(whole, within(np.nan_to_num(values) * length) / np.maximum(within(length), 1), np.nan)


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
    metres = GEOD.inv(weather.longitude, weather.latitude, place[0].longitude, place[0].latitude)[2]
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
    return replace(
        merged(parts),
        name=common_name([weather.name for weather in dated]),
        format=" and ".join(dict.fromkeys(weather.format for weather in dated)),
        elevation_m=heights[-1] if heights else None,
        snowfall_inferred=any(weather.snowfall_inferred for weather in dated),
        measured=all(weather.measured for weather in dated),
    )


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
            f"{earlier.name} and {later.name} are taken to be of one place, but hold different light from "
            f"{show(later.start[both][0])}. Keep one of them. If they are of two places, each must name its "
            "own in the lines 'Latitude: ...' and 'Longitude: ...', without `weather_location`."
        )
    later = take(later, ~repeated)
    return take(earlier, ~_near(seconds(earlier.start), seconds(later.start), later.step_s / 2)), later


def _near(times: Floats, others: Floats, within_s: float) -> Flags:
    others = np.concatenate([[-np.inf], others, [np.inf]])
    following = np.searchsorted(others, times)
    return np.minimum(others[following] - times, times - others[following - 1]) < within_s
