"""Put the rows of a weather file in order: their stations, spacing, sequence and repeats."""

from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from solargis._core.arrays import Indices
from solargis.errors import InputError, warn
from solargis.inputs.tables.rows import MAX_ROWS
from solargis.inputs.weather.clock import STAMPS, to_utc
from solargis.inputs.weather.records import (
    LIGHT,
    Reals,
    Records,
    Times,
    after,
    if_any,
    seconds,
    show,
    start_of,
)
from solargis.sky.sun import DAY_S

_SAME_PLACE_DEGREES = 0.1
_MOST_STATIONS = 2000
_SENTINELS = (6999, 7999, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999)


def by_station(records: Records) -> list[Records]:
    """Return the rows of each place in a table. Places that wander a little, as by GPS, are one."""
    if records.places is None:
        return [records]
    places = pd.DataFrame(records.places[:, :2]).ffill().bfill()  # a place may stand only in its first row
    station = places.round(4).groupby([0, 1], sort=False).ngroup().to_numpy()
    at_once = len(np.unique(records.times)) < 0.9 * len(station)
    if not at_once and np.ptp(places.to_numpy(), axis=0).max() <= _SAME_PLACE_DEGREES:
        station = np.zeros_like(station)
    if station.max() > min(len(station) / 2, _MOST_STATIONS):
        raise InputError(
            f"{records.name} holds {station.max() + 1:,} places in {len(station):,} rows. Give a series for "
            f"each of at most {_MOST_STATIONS:,} fixed stations."
        )
    found = []
    for rows in np.split(np.argsort(station, kind="stable"), np.cumsum(np.bincount(station))[:-1]):
        (north, east), height = places.iloc[rows[0]].tolist(), float(np.fmax.reduce(records.places[rows, 2]))
        label = "" if records.stations is None else records.stations[rows[0]]
        name = f"{records.name} ({label or f'{north:g}, {east:g}'})" if station.any() else records.name
        place: dict = {"location": (north, east), "elevation_m": None if np.isnan(height) else height}
        own = replace(records.take(rows), name=name, **place)
        if station.any():  # not every station has every sensor
            light: dict = {key: if_any(getattr(own, key)) for key in LIGHT}
            own = replace(
                own,
                air={role: values for role, values in own.air.items() if if_any(values) is not None},
                **light,
            )
        found.append(own)
    return found


def tidy(records: Records, longitude: float) -> Records:
    """Return the records sorted and without repeats or sentinels, with `kind`, `step_s` and `typical` set."""
    name, times = records.name, records.times
    if len(times) > MAX_ROWS:
        raise InputError(f"{name} has over {MAX_ROWS:,} records, the limit. Average it to longer steps.")
    if not len(times):
        raise InputError(f"{name} has no records. Download or export it again.")
    strange = np.isnat(times) | (times < np.datetime64("1800")) | (times >= np.datetime64("2201"))
    if strange.any():
        raise InputError(
            f"{name}: record {np.argmax(strange) + 1} has no time from 1800 to 2200. Correct or delete it."
        )
    records = _spaced(_without_sentinels(records) if records.has_irradiance else records)
    if records.kind != "series":
        records = replace(records, times=_local_dates(records, longitude))
    elif isinstance(zone := records.zone, ZoneInfo):  # before autumn's repeated hour is taken for a fault
        records = replace(records, times=to_utc(name, times, zone, longitude))
        records = replace(records, zone=0, converted_from=zone)
    records = _without_repeats(records.take(np.argsort(records.times, kind="stable")))
    step = records.step_s or DAY_S
    close = np.diff(seconds(records.times)) < 0.9 * step
    if close.any():
        raise InputError(
            f"{name}: most records are {step / 60:g} min apart, but the one after "
            f"{show(records.times[np.argmax(close)])} comes sooner. Resample the file to one step."
        )
    middle = after(records.times, STAMPS[records.stamp or "start"] * step * (records.kind == "series"))
    if records.typical is None:
        records = replace(records, typical=_is_typical(middle))
    return records.take(np.argsort(in_year(middle), kind="stable")) if records.typical else records


def without_codes(irradiance: Reals) -> Reals:
    """Return irradiance with NaN for the codes of "missing". Negative ones fail the physical limits."""
    coded = np.isin(irradiance, np.array(_SENTINELS, irradiance.dtype)) | ~(np.abs(irradiance) < 1e12)
    return np.where(coded, np.nan, irradiance)


def _without_sentinels(records: Records) -> Records:
    light = {key: values for key in LIGHT if (values := getattr(records, key)) is not None}
    if "extremes" not in records.keep:
        light = {key: without_codes(values) for key, values in light.items()}
    alive: dict = {key: values if (values > 0).any() else None for key, values in light.items()}
    if alive.get("ghi") is None and (alive.get("dni") is None or alive.get("dhi") is None):
        if "ghi" not in light or not (light["ghi"] > -50).any():
            raise InputError(
                f"{records.name} holds no GHI (global horizontal irradiance), nor both DNI and DHI to make "
                "it from. Download it again with GHI, or name the column with `column=dict(ghi='NAME')`."
            )
        alive["ghi"] = light["ghi"]  # a polar night
    return replace(records, **alive)


def _spaced(records: Records) -> Records:
    """Set the kind and the step from the commonest distance between records."""
    if records.kind in ("daily", "monthly"):
        return replace(records, step_s=DAY_S)
    step = records.step_s
    if step is None:
        gaps, counts = np.unique(np.diff(np.unique(seconds(records.times))), return_counts=True)
        if not len(gaps):
            raise InputError(
                f"{records.name} has only one distinct time, so the length of a record is unknown. "
                "Give more rows, or name the time column with `column=dict(time='NAME')`."
            )
        step = float(gaps[np.argmax(counts)])
    if step <= 3600:
        return replace(records, kind="series", step_s=step)
    if records.kind is None and (step == DAY_S or 28 * DAY_S <= step <= 31 * DAY_S):
        return replace(records, kind="daily" if step == DAY_S else "monthly", step_s=DAY_S)
    raise InputError(
        f"{records.name}: its records are mostly {step / 3600:g} h apart. Give steps of an hour or less, "
        "days or months; if it has those, check the order of day and month (`date_order`)."
    )


def _local_dates(records: Records, longitude: float) -> Times:
    times = records.times
    if records.zone == 0 and (seconds(times) % DAY_S != 0).any():
        # Local midnights written in UTC; the margin covers zones that run ahead of the sun.
        times = after(times, (longitude * 240 + 4 * 3600) * (seconds(times) % DAY_S != 0))
    if records.stamp == "end":  # a stamp on the boundary closes the day or month before
        times = after(times, -1)
    return start_of(times, records.kind)


def _without_repeats(records: Records) -> Records:
    again = np.flatnonzero(records.times[1:] == records.times[:-1]) + 1
    if not len(again):
        return records
    for values in (
        [getattr(records, key) for key in LIGHT] if records.has_irradiance else records.air.values()
    ):
        if values is not None:
            differs = ~np.isclose(values[again], values[again - 1], equal_nan=True)
            if differs.any():
                raise InputError(
                    f"{records.name} has different values for {show(records.times[again[differs][0]])}. Keep "
                    "one station and one row for each time. If the clock follows summer time, name the zone, "
                    "as in `weather_timezone='Europe/Rome'`; if the time of day has its own column, name it "
                    "with `column=dict(time='NAME')`."
                )
    warn(f"{records.name}: {len(again):,} rows repeat the row before them in time and are counted once.")
    return records.take(np.delete(np.arange(len(records.times)), again))


def in_year(times: Times) -> Indices:
    """Return a key that sorts times by month, day and hour, whatever their years."""
    month = times.astype("datetime64[M]")
    return month.astype(np.int64) % 12 * 32 * 86400 + (times - month).astype(np.int64)


def _is_typical(times: Times) -> bool:
    """Return whether the times make one calendar year out of months from several."""
    months = np.unique(times.astype("datetime64[M]").astype(np.int64))
    scattered = len(np.unique(months % 12)) == 12 and (np.diff(months) > 1).sum() >= 3
    return bool(scattered and len(np.unique(in_year(times))) == len(times))
