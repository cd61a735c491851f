"""Turn timed records into `Weather`: impossible values out, components completed, gaps counted."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from solargis._core.arrays import Floats
from solargis.errors import InputError, warn
from solargis.inputs.weather import sense
from solargis.inputs.weather.air import converted, note_warmth, possible_air
from solargis.inputs.weather.clock import STAMPS, to_utc
from solargis.inputs.weather.records import (
    Origin,
    Records,
    Times,
    after,
    before_skipped_leap_days,
    if_any,
    record_spans_s,
    seconds,
    show,
    within,
)
from solargis.inputs.weather.rows import in_year
from solargis.inputs.weather.sun_fit import SunPath, top_of_atmosphere
from solargis.inputs.weather.variables import VARIABLES
from solargis.sky.sun import DAY_S
from solargis.sky.weather import Weather


def finish_series(records: Records, middle: Times, place: tuple[float, float]) -> Weather:
    """Return the weather of a series in W/m² whose records are centred on `middle`, in UTC."""
    step = records.step_s or 0
    if records.typical and records.format.startswith("plain"):
        # Which rows around New Year belong to December depends on the clock, which is settled by now.
        order = np.argsort(in_year(after(middle, round(place[1] / 15) * 3600)), kind="stable")
        records, middle = records.take(order), middle[order]
    sun = SunPath.at(middle, place[1])
    highest = sun.highest(place[0], step)
    floor, ceiling = sense.series_limits(highest, sun.normal, step)
    if "extremes" in records.keep:
        ceiling = np.full(len(middle), np.inf)
    dhi = None if records.dhi is None else within(records.dhi, floor, ceiling)
    beam = None
    if records.dni is not None:
        heights = sun.across(place[0], step)
        cos_zenith = np.maximum(heights, 0).sum(axis=0) / np.maximum((heights > 0).sum(axis=0), 1)
        beam = within(records.dni, -sense.NIGHT_OFFSET_W, sun.normal) * cos_zenith
    if records.ghi is not None:
        sense.refuse_if_common(
            records.name, records.ghi, ceiling, records.times, False, _cure(records, place)
        )
        ghi = np.where(sense.blank_nights(records.ghi, highest), 0, within(records.ghi, floor, ceiling))
    else:
        assert dhi is not None and beam is not None
        ghi = dhi + beam
    if beam is not None:
        dhi = ghi - beam if dhi is None else np.where(np.isnan(dhi), ghi - beam, dhi)
    records = replace(records, times=after(middle, -step / 2))
    _report_gaps(records, ghi)
    if "zeros" not in records.keep:
        ghi[sense.dead_series(records.name, ghi, highest, middle, step, place[1])] = np.nan
    return _with_irradiance(records, ghi, dhi, place)


def finish_sums(records: Records, place: tuple[float, float]) -> Weather:
    """Return the weather of daily or monthly records in W/m²."""
    if records.ghi is None:
        raise InputError(f"{records.name} has no GHI, which DNI and DHI cannot give by day or month. Add it.")
    monthly = records.kind == "monthly"
    top = top_of_atmosphere(records.times, monthly, place[0])
    ceiling = sense.sum_ceiling(top, monthly) + (np.inf if "extremes" in records.keep else 0)
    sense.refuse_if_common(records.name, records.ghi, ceiling, records.times, monthly, _cure(records, place))
    ghi = within(records.ghi, 0, ceiling)
    _report_gaps(records, ghi)
    if "zeros" not in records.keep:
        ghi[sense.dead_sums(records.name, ghi, top, records.times)] = np.nan
    return _with_irradiance(
        records, ghi, None if records.dhi is None else within(records.dhi, 0, ceiling), place
    )


def finish_without_irradiance(records: Records, place: tuple[float, float]) -> Weather:
    """Return the weather of a file that only adds to others.

    No sun shows its clock, so one that is not stated is local standard time. An hour matters little to snow.
    """
    if records.kind == "series":
        zone = round(place[1] / 15) * 3600 if records.zone is None else records.zone
        utc = to_utc(records.name, records.times, zone, place[1])
        records = replace(
            records, times=after(utc, (STAMPS[records.stamp or "middle"] - 0.5) * (records.step_s or 0))
        )
    return _weather(replace(records, ghi=np.full(len(records.times), np.nan), dhi=None), place)


def _cure(records: Records, place: tuple[float, float]) -> str:
    clock = " the clock (`weather_timezone`)," if records.kind == "series" else ""
    return (
        f"Check the station (`weather_location`; it is taken as {place[0]:.2f}, {place[1]:.2f}),{clock} the "
        "unit (`weather_unit`) and that the values are for a horizontal plane. Leave missing values empty."
    )


def _with_irradiance(
    records: Records, ghi: Floats, dhi: Floats | None, place: tuple[float, float]
) -> Weather:
    name = records.name
    known = np.flatnonzero(~np.isnan(ghi))
    if not len(known):
        raise InputError(f"{name}: every GHI is missing or impossible. Use another file or period.")
    if dhi is not None and np.nansum(dhi[known]) > 1.1 * np.nansum(ghi[~np.isnan(dhi)]) + 5 * len(ghi):
        raise InputError(
            f"{name}: its diffuse irradiance exceeds its GHI. Name the columns with "
            "`column=dict(ghi='NAME')` and `column=dict(dhi='NAME')`, and give both in one unit."
        )
    if dhi is not None:
        dhi = np.where(ghi == 0, 0, np.clip(dhi, 0, ghi))
    records = replace(records, ghi=ghi, dhi=dhi)
    if not records.typical and (dropped := len(ghi) - (known[-1] + 1 - known[0])):
        records = records.take(slice(known[0], known[-1] + 1))
        warn(
            f"{name}: {dropped:,} records at its start or end have no GHI and are left out. It runs from "
            f"{show(records.times[0])} to {show(records.times[-1])}."
        )
    return _weather(records, place)


def _weather(records: Records, place: tuple[float, float]) -> Weather:
    assert records.kind and records.step_s and records.ghi is not None
    keep_extremes = "extremes" in records.keep
    air, origins = {}, dict(records.origins)
    for role, values in records.air.items():
        if found := converted(records.name, role, values, origins[role], keep_codes=keep_extremes):
            air[role], origins[role] = found
    span_s = record_spans_s(records.times, records.kind, records.step_s)
    air = possible_air(records.name, air, origins, records.times, span_s, keep_extremes=keep_extremes)
    note_warmth(records.name, air.get("temp_air"), records.times, place[0])
    columns: dict = {VARIABLES[role].weather_field or role: values for role, values in air.items()}
    return Weather(
        records.name,
        records.format,
        *place,
        kind=records.kind,
        start=records.times,
        step_s=records.step_s,
        ghi=records.ghi,
        dhi=if_any(records.dhi),
        typical=bool(records.typical),
        elevation_m=records.elevation_m if -450 <= (records.elevation_m or 0) <= 8900 else None,
        measured=records.measured and not records.typical,
        located=records.location is not None,
        origins=weather_origins(origins),
        **columns,
    )


def weather_origins(origins: Mapping[str, Origin]) -> dict[str, tuple[str, str]]:
    """Return the origins of roles as `Weather` holds them."""
    return {
        VARIABLES[role].weather_field or role: (f"'{one.column}'", one.unit) for role, one in origins.items()
    }


def _report_gaps(records: Records, ghi: Floats) -> None:
    """Warn of the records between the first and the last GHI that have none, or are not listed."""
    assert records.step_s
    times, missing = records.times, np.isnan(ghi)
    if missing.all():
        return
    if not records.typical:
        inner = slice(missing.argmin(), len(missing) - missing[::-1].argmin())
        times, missing = times[inner], missing[inner]
    if records.kind == "monthly":
        slots = 12 if records.typical else np.ptp(times.astype("datetime64[M]").astype(int)) + 1
    elif records.typical:
        slots = round(365 * DAY_S / records.step_s)
    else:
        skipped_s = DAY_S * len(before_skipped_leap_days(times, records.step_s))
        slots = round((np.ptp(seconds(times)) - skipped_s) / records.step_s) + 1
    absent = max(slots - len(times), 0)
    faults = []
    if missing.any():
        faults.append(
            f"{missing.sum():,} have a missing or impossible GHI (first at {show(times[np.argmax(missing)])})"
        )
    if absent:
        faults.append(f"{absent:,} are not listed")
    if faults:
        warn(f"{records.name} has gaps: of {len(times) + absent:,} records, {' and '.join(faults)}.")
