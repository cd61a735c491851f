"""Close gaps: an absent 29 February, what a neighbour recorded, and short ones from the days around."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solargis._core.arrays import Flags, Floats
from solargis._core.period import month_of
from solargis.inputs.weather.records import after, before_skipped_leap_days, seconds
from solargis.inputs.weather.sun_fit import SunPath
from solargis.sky.sun import DAY_S
from solargis.sky.weather import COLUMNS, Fill, FilledVariable, FillWay, Weather
from solargis.weather.joining import columns_of, distance_km, merged, record_bounds, resampled, take

SHORT_GAP_H = 12
_DAYS_AROUND = (1, 2, 3)
_ALIKE_BY_DAY = ("ghi", "dhi", "albedo", "wind_speed")  # the days around tell little of frost and snow
_LOW_SUN = np.sin(np.radians(6))  # loggers often skip the records below this, which hold next to nothing
_LEAST_COMMON_DAYS = 5  # of two sources, to learn how their irradiance compares in a month


def with_leap_days(weather: Weather) -> Weather:
    """Return a record in which each 29 February that it skips repeats the 28th."""
    if weather.typical or weather.kind == "monthly":
        return weather
    begin, before = seconds(weather.start), before_skipped_leap_days(weather.start, weather.step_s)
    days = [take(weather, (begin > begin[last] - DAY_S) & (begin <= begin[last])) for last in before]
    return (
        merged([weather, *(replace(day, start=after(day.start, DAY_S)) for day in days)]) if days else weather
    )


def has_gaps(weather: Weather) -> bool:
    if np.isnan(weather.ghi).any():
        return True
    begin, end = record_bounds(weather)
    return not weather.typical and bool((begin[1:] - end[:-1] > 0.6 * weather.step_s).any())


def from_neighbours(
    weather: Weather, neighbours: Sequence[Weather], span: tuple[float, float] | None
) -> Weather:
    """Fill gaps, and the rest of `span` [s since 1970], from the first neighbour that recorded the time.

    Its irradiance is scaled as the two compare in that calendar month, and its temperature shifted likewise.
    """
    if weather.typical or weather.kind == "monthly":
        return weather
    whole, listed = _regular(weather, span)
    for other in neighbours:
        gap = np.isnan(whole.ghi)
        if not gap.any():
            break
        if other.typical or other.kind not in ("series", whole.kind):
            continue
        # The same solar time, so that sunrise stays sunrise.
        lag_s = ((whole.longitude - other.longitude + 180) % 360 - 180) * 240 * (other.kind == "series")
        begin, end = (times + lag_s * (whole.kind == "series") for times in record_bounds(whole))
        if np.isnan(resampled(other, "ghi", begin[gap], end[gap])).all():  # it has the same gaps
            continue
        theirs = {
            key: resampled(other, key, begin, end) for key in columns_of(whole) if key != "snow_depth_cm"
        }
        common = np.isfinite(whole.ghi + theirs["ghi"]) & ~_filled(whole)
        if common.sum() * whole.step_s < DAY_S:
            continue
        ratio = by_month(whole, whole.ghi, common) / np.maximum(by_month(whole, theirs["ghi"], common), 1e-3)
        theirs |= {key: theirs[key] * np.clip(ratio, 0.5, 2) for key in ("ghi", "dhi") if key in theirs}
        if whole.temp_air is not None:
            warmer = whole.temp_air - theirs["temp_air"]
            theirs["temp_air"] += by_month(whole, warmer, np.isfinite(warmer) & ~_filled(whole))
        whole = _with(whole, theirs, gap & np.isfinite(theirs["ghi"]), other)
    return take(whole, listed | np.isfinite(whole.ghi))


def from_days_around(weather: Weather) -> Weather:
    """Fill each gap of up to `SHORT_GAP_H` hours of daylight with the same hours of the nearest days."""
    per_day = DAY_S / weather.step_s
    if weather.kind != "series" or per_day % 1 or not has_gaps(weather):
        return weather
    whole, listed = _regular(weather, None)
    height = SunPath.at(after(whole.start, whole.step_s / 2), whole.longitude).height(whole.latitude)
    high = height > np.where(listed, 0, _LOW_SUN)
    if not (listed & (height < -_LOW_SUN)).any() and (high & ~listed).sum() > 0.05 * high.sum():
        return weather  # chosen records, as after a screening for rain: they cannot stand for the others
    gap = np.isnan(whole.ghi)
    run = np.cumsum(~gap & high)  # a night does not end a gap
    short = gap & high & (np.bincount(run, gap & high)[run] * whole.step_s <= SHORT_GAP_H * 3600)
    own = {key: getattr(whole, key) for key in columns_of(whole) if key in _ALIKE_BY_DAY}
    rows, found = np.flatnonzero(short), {key: np.full(len(gap), np.nan) for key in own}
    for days in _DAYS_AROUND:
        donors = rows + np.array([[-days], [days]]) * int(per_day)
        usable = (donors >= 0) & (donors < len(gap)) & ~gap[donors % len(gap)]
        for key, values in own.items():
            with np.errstate(invalid="ignore"):
                found[key][rows] = np.where(usable, values[donors % len(gap)], 0).sum(0) / usable.sum(0)
        rows = rows[~usable.any(axis=0)]
    whole = _with(whole, found, np.isfinite(found["ghi"]))
    return take(whole, listed | np.isfinite(whole.ghi))


def _regular(weather: Weather, span: tuple[float, float] | None) -> tuple[Weather, Flags]:
    """Return the weather with an empty record wherever one is absent, and which records it had."""
    begin, step = seconds(weather.start), weather.step_s
    if weather.typical:
        return weather, np.ones(len(begin), bool)
    first, last = span or (begin[0], begin[-1])
    lead, tail = (max(np.ceil(length / step), 0) for length in (begin[0] - first, last - begin[-1] - step))
    marks = np.concatenate([[begin[0] - (lead + 1) * step], begin, [begin[-1] + (tail + 1) * step]])
    absent = np.maximum(np.ceil(np.diff(marks) / step - 1.6), 0).astype(np.int64)
    if not absent.any():
        return weather, np.ones(len(begin), bool)
    counted = np.arange(absent.sum()) - np.repeat(np.cumsum(absent) - absent, absent) + 1
    start = np.round(np.repeat(marks[:-1], absent) + counted * step).astype("datetime64[s]")
    nothing: dict = dict.fromkeys(("filled", *COLUMNS[1:]))
    whole = merged([weather, replace(weather, start=start, ghi=np.full(len(start), np.nan), **nothing)])
    return whole, np.isin(whole.start, weather.start)


def by_month(weather: Weather, values: Floats, usable: Flags) -> Floats:
    """Return, for each record, the mean of its calendar month's usable values, or of all if those are few."""
    month = month_of(weather.start)
    count, total = np.bincount(month, usable, 12), np.bincount(month, np.where(usable, values, 0), 12)
    enough = count * weather.step_s >= _LEAST_COMMON_DAYS * DAY_S
    return np.where(enough, total / np.maximum(count, 1), total.sum() / max(count.sum(), 1))[month]


def _filled(weather: Weather) -> Flags:
    return np.zeros(len(weather.start), bool) if weather.filled is None else weather.filled


def _with(weather: Weather, found: dict[str, Floats], rows: Flags, donor: Weather | None = None) -> Weather:
    """Return the weather with the values that `rows` lack taken from `found`, a `donor`'s or its own."""
    if not rows.any():
        return weather
    blanks = {key: rows & np.isnan(getattr(weather, key)) for key in found}
    columns: dict = {
        key: np.where(blank, found[key], getattr(weather, key))
        for key, blank in blanks.items()
        if blank.any()
    }
    fills = fill_of(weather, "ghi", "neighbour" if donor else "days around", rows & (found["ghi"] > 0), donor)
    return replace(weather, filled=_filled(weather) | rows, fills=(*weather.fills, *fills), **columns)


def fill_of(
    weather: Weather, variable: FilledVariable, way: FillWay, rows: Flags, donor: Weather | None = None
) -> list[Fill]:
    """Return the note that some records were filled; none if there are no such records."""
    local_s = weather.step_s / 2 + weather.longitude * 240 if weather.kind == "series" else 0
    days = np.unique(after(weather.start[rows], local_s).astype("datetime64[D]"))
    origin = (donor.label, distance_km(weather, donor)) if donor else ()
    return [Fill(variable, way, days, *origin)] if len(days) else []
