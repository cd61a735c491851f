"""When each record was taken: time zones, and the reading of the time stamps that the sun bears out."""

import re
from collections.abc import Container
from dataclasses import replace
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from solargis.errors import InputError, warn
from solargis.inputs.tables.frame import wall_clock
from solargis.inputs.tables.title import GAP, joined
from solargis.inputs.weather.records import Records, Times, Zone, after, seconds, show
from solargis.inputs.weather.sun_fit import Fit, sample
from solargis.sky.sun import ephemeris

# From a time stamp to the middle of its record, in records.
STAMPS = {"start": 0.5, "middle": 0.0, "end": -0.5}

_HOURS_EAST = {
    **{"utc": 0, "gmt": 0, "ut": 0, "z": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3},
    **{"msk": 3, "jst": 9, "aest": 10, "nzst": 12, "hst": -10, "akst": -9},
    **{"pst": -8, "pdt": -7, "mst": -7, "mdt": -6, "cst": -6, "cdt": -5, "est": -5, "edt": -4},
}
ZONE_WORDS = tuple(_HOURS_EAST)
_OFFSET = r"([+-])\s*(\d{1,2})(?::?([0-5]\d))?"
_WRITTEN_OFFSET = re.compile(rf"{_OFFSET}$")

_CURE = "`weather_timezone` and `weather_stamp`"
# Zones in use that are not whole hours, each with a longitude that it serves.
_ODD_ZONES = {-3.5: -56, -2.5: -56, 3.5: 53, 4.5: 62, 5.5: 80, 5.75: 84, 6.5: 96, 9.5: 135, 10.5: 137}
_HARMLESS_S = 900  # readings this close need no choice from the user


def _offset_s(match: re.Match[str]) -> int:
    return (int(match[2]) * 3600 + int(match[3] or 0) * 60) * (-1 if match[1] == "-" else 1)


def parse_zone(text: str) -> Zone:
    """Return the zone that `weather_timezone` names."""
    if (zone := _zone(text)) is None:
        raise InputError(
            f"`weather_timezone` '{text}' is not known. Give UTC, an offset such as +01:00, "
            "a name such as Europe/Rome, or solar."
        )
    return zone


def _zone(text: str) -> Zone | None:
    word = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    if word == "solar":
        return "solar"
    if word in _HOURS_EAST:
        return _HOURS_EAST[word] * 3600
    signed = f"+{word}" if word[:1].isdigit() else word
    if match := re.fullmatch(rf"(?:utc|gmt)?\s*{_OFFSET}", signed):
        return _offset_s(match) if abs(_offset_s(match)) <= 14 * 3600 else None
    if match := re.fullmatch(r"(?:utc|gmt)?\s*([+-](?:0?\d|1[0-3])[.,](?:0|25|5|75)0*)", signed):
        return round(float(match[1].replace(",", ".")) * 3600)
    return ZoneInfo(_zone_keys()[word]) if word in _zone_keys() else None


@cache
def _zone_keys() -> dict[str, str]:
    return {key.lower(): key for key in available_timezones()}


def stated_zone(lines: list[str]) -> Zone | None:
    """Return the zone of the times, if title lines state one that is known."""
    title = joined(lines)
    # Open-Meteo also names the place's zone, but keeps this one offset all year.
    if match := re.search(rf"utc_offset_seconds{GAP}(-?\d+)", title):
        return int(match[2])
    words = r"(?<!local )time[ _]?zone|tz|utc[ _]offset|time (?:reference|standard)|zeitzone"
    words += r"|time(?:s|stamps?)?(?: are| is)?(?: given)?(?: in)?(?=:? +(?:utc|gmt))"
    value = r"\(?(?P<value>(?:(?:utc|gmt) ?)?[+-]? ?\d+(?:[.,:]\d+)?|[a-z][\w/+-]*)"
    found = (match["value"] for match in re.finditer(rf"(?<![a-z])(?:{words}){GAP}{value}", title))
    zones = (_zone(word) for word in found if not word.isalpha() or word in _HOURS_EAST)
    return next((zone for zone in zones if zone is not None), None)


def written_offset_s(stamp: str) -> int:
    """Return the offset from UTC at the end of a stamp that has a time of day, or 0."""
    match = _WRITTEN_OFFSET.search(stamp, len(stamp) - 8)
    return _offset_s(match) if match else 0


def zone_in(label: str) -> int | None:
    """Return the zone in a column name such as time_mst or 'Time (UTC+1)'. [s east of UTC]"""
    text = label.lower().replace("\N{MINUS SIGN}", "-")
    if match := re.search(rf"(?:utc|gmt)\s*{_OFFSET}(?![\d.,])", text):
        return _offset_s(match)
    if re.search(r"(?:utc|gmt)[\W_]*\d", text):
        return None
    hours = [_HOURS_EAST[word] for word in re.findall("[a-z]+", text) if word in _HOURS_EAST]
    return hours[0] * 3600 if hours else None


def zone_name(zone: Zone) -> str:
    """Return a zone as `weather_timezone` spells it."""
    if not isinstance(zone, int):
        return str(zone)
    return f"{'-' if zone < 0 else '+'}{abs(zone) // 3600:02}:{abs(zone) % 3600 // 60:02}" if zone else "UTC"


def to_utc(name: str, times: Times, zone: Zone, longitude: float) -> Times:
    """Return the readings of a clock in UTC."""
    if isinstance(zone, int):
        return after(times, -zone)
    if zone == "solar":
        mean = after(times, -longitude * 240)
        return after(mean, -ephemeris(seconds(mean))[1] * 240)
    index = pd.DatetimeIndex(times)
    # Of the hour that autumn repeats, the first pass is summer time.
    zoned = index.tz_localize(zone, ambiguous=~index.duplicated(), nonexistent="NaT")
    if zoned.hasnans:
        raise InputError(
            f"{name} has a record at {show(times[np.argmax(zoned.isna())])}, which clocks in {zone} skip, "
            "so it does not follow summer time. Give `weather_timezone` a fixed offset such as +01:00."
        )
    return wall_clock(zoned.tz_convert("UTC"))


def settle_times(
    records: Records, place: tuple[float, float], given: Container[str]
) -> tuple[Records, Times]:
    """Return records in W/m², less any components that contradict GHI, and the middle of each in UTC.

    `given` names the fields of `records` that the user set. The data may overrule the others.
    """
    step = records.step_s or 0
    utc = to_utc(records.name, records.times, records.zone or 0, place[1])
    utc = after(utc, STAMPS[records.stamp or "middle"] * step)
    fit = sample(records, utc, place, closure=True)
    if fit:
        _check_latitude(records, fit)
        if not fit.good and fit.jump_s() < 1800:
            warn(
                f"{records.name}: GHI differs from DNI cos(zenith) + DHI by {fit.least:.0%} at any shift of "
                "its clock, so only GHI is used. Check that DNI and DHI are the right columns (`column`), "
                "and the station (`weather_location`)."
            )
            records, fit = replace(records, dni=None, dhi=None), None
    stated = records.zone is not None and records.stamp is not None
    # Without closure the test rests on dawn and dusk, which a few hours of records may not hold.
    brief = stated and len(utc) * step < 6 * 3600
    if fit is None and not brief and (fit := sample(records, utc, place, closure=False)):
        _check_latitude(records, fit)
    if fit is None:
        if records.zone is None or (records.stamp is None and step > _HARMLESS_S):
            raise InputError(f"{records.name} holds too little daylight to show its clock. Give {_CURE}.")
        return records, utc

    insisted = "zone" in given and "stamp" in given
    if fit.jump_s() >= 1800:
        message = (
            f"{records.name}: against the sun, its clock differs by about an hour or more between months. If "
            "it follows summer time, name the zone, as in `weather_timezone='Europe/Rome'`; if not, give a "
            "fixed offset and `weather_stamp`."
        )
        if not insisted:
            raise InputError(message)
        warn(message)
        return records, utc
    if stated and fit.allows(0)[0]:
        return records, utc
    if insisted:
        warn(f"{_disagreement(records, fit)} {_CURE} are followed all the same.")
        return records, utc
    return records, after(utc, _shift(records, fit, place, given))


def offsets_fit(records: Records, place: tuple[float, float]) -> bool:
    """Return whether the sun bears out the offsets from UTC that a series in W/m² carried."""
    middle = after(records.times, STAMPS[records.stamp or "middle"] * (records.step_s or 0))
    fit = sample(records, middle, place, closure=False)
    return fit is not None and bool(fit.allows(list(_readings(records, None, False))).any())


def _check_latitude(records: Records, fit: Fit) -> None:
    # Sensors that read a few per cent apart mimic a few degrees, so a stated place gets the benefit of doubt.
    if (latitude := fit.other_latitude(0.04 if records.location else 0.01)) is not None:
        raise InputError(
            f"{records.name}: its values follow the sun of latitude {latitude:.0f}, roughly, not that of "
            f"{fit.latitude:.2f}. Give the station with `weather_location=(LAT,LON)`; if that is right, "
            "check the dates (`date_order`)."
        )


def _span(shift_s: float) -> str:
    hours, minutes = divmod(round(abs(shift_s) / 60), 60)
    return " ".join(f"{count} {unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count) or "0 min"


def _disagreement(records: Records, fit: Fit, shift_s: float | None = None) -> str:
    shift_s = fit.shift_s if shift_s is None else shift_s
    test = "GHI = DNI cos(zenith) + DHI closes" if fit.closes else "its daylight fits the sun"
    return (
        f"{records.name}: {test} best with its times shifted {_span(shift_s)} "
        f"{'later' if shift_s > 0 else 'earlier'} than read "
        f"({_clock(records, records.zone or 0, records.stamp or 'middle')})."
    )


def _clock(records: Records, zone: Zone, stamp: str) -> str:
    """Return a reading of the times in words, by the zone that the file or the user gave."""
    name = zone_name(zone)
    if records.converted_from or records.offset_s is not None:  # they are in UTC by now
        name = f"{records.converted_from or 'their own offsets say'}" + (f", {name}" if zone else "")
    return f"{name}, stamped at the {stamp} of each record"


def _readings(records: Records, zones: list[int] | None, any_stamp: bool) -> dict:
    """Return the zone and stamp of each shift that they would cause; the first of equals stands."""
    stamps = [records.stamp] if records.stamp else []
    stamps += list(STAMPS) if any_stamp or not stamps else []
    readings: dict[float, tuple] = {}
    for zone in zones or [records.zone]:  # type: ignore[list-item]
        for stamp in stamps:
            shift = (STAMPS[stamp] - STAMPS[records.stamp or "middle"]) * (records.step_s or 0)
            if zones:
                shift += (records.zone or 0) - zone  # type: ignore[operator]
            readings.setdefault(shift, (zone, stamp))
    return readings


def _local_zones(longitude: float) -> list[int]:
    """Return UTC and the zones that clocks may keep at a longitude, likeliest first."""
    hours = [round(longitude / 15) + step for step in (0, 1, -1, 2)]
    odd = [zone for zone, served in _ODD_ZONES.items() if abs(served - longitude) < 15]
    return [round(zone * 3600) for zone in (0, *odd, *hours)]


def _shift(records: Records, fit: Fit, place: tuple[float, float], given: Container[str]) -> float:
    """Return the shift of the plainest reading of the clock that the data allow."""
    local = _local_zones(place[1])
    rounds = []
    if records.zone is not None:
        rounds.append(_readings(records, None, "stamp" not in given))
    # Without a known station, a shift may as well be a difference in longitude: it proves nothing.
    if "zone" not in given and (records.zone is None or records.location):
        rounds.append(_readings(records, local, False))
        rounds.append(_readings(records, local, "stamp" not in given))
        if records.location:
            anywhere = sorted(range(-43200, 43201, 3600), key=lambda zone: abs(zone - place[1] * 240))
            rounds.append(_readings(records, anywhere, "stamp" not in given))
    for readings in rounds if fit.good else ():
        shifts = np.array(list(readings))
        shifts = shifts[fit.allows(shifts)]
        if len(shifts):
            shift = float(shifts[np.argmin(fit.misfit(shifts).round(9))])
            if np.abs((shifts - shift + 43200) % 86400 - 43200).max() <= _HARMLESS_S:
                _report(records, fit, shift, *readings[shift])
                return shift
            raise InputError(
                f"{_disagreement(records, fit)} But shifts up to {_span(np.ptp(shifts))} apart fit about as "
                f"well, so the data do not settle it. Give {_CURE}."
            )
    if fit.closes and records.location and "zone" not in given and fit.least < 0.03:
        # Satellite products sample at odd minutes, which only closure is sharp enough to show.
        warn(f"{_disagreement(records, fit)} That shift is applied; {_CURE} together override it.")
        return fit.shift_s
    if records.zone is not None and records.stamp and fit.good and abs(fit.shift_s) <= _HARMLESS_S:
        warn(f"{_disagreement(records, fit)} That is little, so they are left as they are.")
        return 0
    where = "" if records.location else f" It names no place, so {place[0]:.2f}, {place[1]:.2f} was assumed."
    poor = "" if fit.good else " Even then the fit is poor."
    raise InputError(
        f"{_disagreement(records, fit)}{poor}{where} Give the station with `weather_location=(LAT,LON)`, "
        f"or the clock with {_CURE}."
    )


def _report(records: Records, fit: Fit, shift_s: float, zone: int, stamp: str) -> None:
    reading = _clock(records, zone, stamp)
    if records.zone not in (None, zone) or records.stamp not in (None, stamp):
        warn(
            f"{_disagreement(records, fit, shift_s)} They are taken as {reading}. If the station's longitude "
            f"is wrong instead, give `weather_location`; {_CURE} together override the shift."
        )
    elif records.zone is None or (records.step_s or 0) > 300:
        warn(
            f"{records.name} does not fully state its clock. Its times are taken as {reading}, which fits "
            f"the sun best; {_CURE} override this."
        )
