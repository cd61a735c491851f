"""Turn timed records into `Weather`: impossible values out, components completed, gaps counted."""

from dataclasses import replace

import numpy as np

from solargis._core.arrays import Floats
from solargis.errors import InputError, warn
from solargis.inputs.weather.air import note_warmth, with_possible_air
from solargis.inputs.weather.records import (
    Records,
    Times,
    after,
    before_skipped_leap_days,
    if_any,
    seconds,
    show,
    within,
)
from solargis.inputs.weather.rows import in_year
from solargis.inputs.weather.sun_fit import SunPath, top_of_atmosphere
from solargis.sky.sun import DAY_S
from solargis.sky.weather import Weather

_NIGHT_OFFSET_W = 30.0  # thermopiles read down to this below zero at night (SURFRAD's own limit)


def finish_series(records: Records, middle: Times, place: tuple[float, float]) -> Weather:
    """Return the weather of a series in W/m² whose records are centred on `middle`, in UTC."""
    step = records.step_s or 0
    if records.typical and records.format.startswith("plain"):
        # Which rows around New Year belong to December depends on the clock, which is settled by now.
        order = np.argsort(in_year(after(middle, round(place[1] / 15) * 3600)), kind="stable")
        records, middle = records.take(order), middle[order]
    sun = SunPath.at(middle, place[1])
    heights = sun.across(place[0], step)
    highest = heights.max(axis=0)
    cos_zenith = np.maximum(heights, 0).sum(axis=0) / np.maximum((heights > 0).sum(axis=0), 1)
    # The BSRN's limit of the physically possible. Cloud edges lift only short records that far.
    up = np.maximum(highest, 0)
    ceiling = sun.normal * (1.5 * up**1.2 if step < 1800 else 1.1 * up)
    ceiling += np.where(highest > -0.1, 100, _NIGHT_OFFSET_W)
    floor = np.where(highest > 0.2, 0, -_NIGHT_OFFSET_W)

    ghi = within(records.ghi, floor, ceiling)
    dhi = within(records.dhi, floor, ceiling)
    dni = within(records.dni, -_NIGHT_OFFSET_W, sun.normal)
    if records.ghi is not None:
        _refuse_if_common(records, records.ghi, ceiling, place)
    elif dni is not None and dhi is not None:
        ghi = dhi + dni * cos_zenith
    assert ghi is not None
    if dni is not None:
        rest = ghi - dni * cos_zenith
        dhi = rest if dhi is None else np.where(np.isnan(dhi), rest, dhi)
    return _weather(replace(records, times=after(middle, -step / 2)), ghi, dhi, place)


def finish_sums(records: Records, place: tuple[float, float]) -> Weather:
    """Return the weather of daily or monthly records in W/m²."""
    if records.ghi is None:
        raise InputError(f"{records.name} has no GHI, which DNI and DHI cannot give by day or month. Add it.")
    monthly = records.kind == "monthly"
    # The margin is twilight, which is all the light there is near a polar night.
    ceiling = top_of_atmosphere(records.times, monthly, place[0]) * (0.9 if monthly else 1) + 5
    _refuse_if_common(records, records.ghi, ceiling, place)
    ghi = within(records.ghi, 0, ceiling)
    assert ghi is not None
    return _weather(records, ghi, within(records.dhi, 0, ceiling), place)


def _refuse_if_common(records: Records, ghi: Floats, ceiling: Floats, place: tuple[float, float]) -> None:
    """A few values above the ceiling are faults of the sensor; many mean that the file is misread."""
    over = ghi > ceiling
    if over.sum() > 0.05 * (ghi > 5).sum() and (over.sum() > 1 or records.kind == "monthly"):
        clock = " the clock (`weather_timezone`)," if records.kind == "series" else ""
        raise InputError(
            f"{records.name}: GHI is above what the sun can give at {place[0]:.2f}, {place[1]:.2f} in "
            f"{over.sum():,} of {len(ghi):,} records, first at {show(records.times[np.argmax(over)])}. "
            f"Check the station (`weather_location`),{clock} the unit (`weather_unit`) and that the "
            "values are for a horizontal plane. Leave missing values empty."
        )


def _weather(records: Records, ghi: Floats, dhi: Floats | None, place: tuple[float, float]) -> Weather:
    name = records.name
    known = np.flatnonzero(~np.isnan(ghi))
    if not len(known):
        raise InputError(f"{name}: every GHI is missing or impossible. Use another file or period.")
    if dhi is not None and np.nansum(dhi) > 1.1 * np.nansum(ghi[~np.isnan(dhi)]) + 5 * len(ghi):
        raise InputError(
            f"{name}: its diffuse light exceeds its GHI. Name the columns with `column=dict(ghi='NAME')` and "
            "`column=dict(dhi='NAME')`, and give both in one unit."
        )
    if dhi is not None:
        dhi = np.where(ghi == 0, 0, np.clip(dhi, 0, ghi))
    snow_stated = records.snowfall is not None
    records = with_possible_air(replace(records, ghi=ghi, dhi=dhi))
    if not records.typical and (dropped := len(ghi) - (known[-1] + 1 - known[0])):
        records = records.take(slice(known[0], known[-1] + 1))
        warn(
            f"{name}: {dropped:,} records at its start or end have no GHI and are left out. It runs from "
            f"{show(records.times[0])} to {show(records.times[-1])}."
        )
    _report_gaps(records)
    note_warmth(records, place[0])
    assert records.kind and records.step_s and records.ghi is not None
    return Weather(
        name,
        records.format,
        *place,
        kind=records.kind,
        start=records.times,
        step_s=records.step_s,
        ghi=records.ghi,
        dhi=if_any(records.dhi),
        temp_air=if_any(records.temp_air),
        albedo=if_any(records.albedo),
        typical=bool(records.typical),
        elevation_m=records.elevation_m if -450 <= (records.elevation_m or 0) <= 8900 else None,
        snowfall_cm=if_any(records.snowfall),
        snowfall_inferred=not snow_stated and records.snowfall is not None,
        wind_speed=if_any(records.wind_speed),
        measured=records.measured and not records.typical,
        located=records.location is not None,
    )


def _report_gaps(records: Records) -> None:
    assert records.ghi is not None and records.step_s
    times, missing = records.times, np.isnan(records.ghi)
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
