"""A grid's irradiance, held against the sun so that a wrong unit, clock or packing cannot pass."""

from dataclasses import dataclass

import numpy as np

from solargis._core.arrays import Flags, Floats
from solargis.errors import InputError, warn
from solargis.inputs.weather import sense
from solargis.inputs.weather.clock import STAMPS, settle_times, to_utc
from solargis.inputs.weather.reader import WeatherOptions
from solargis.inputs.weather.records import (
    Kind,
    Reals,
    Records,
    Times,
    after,
    seconds,
    show,
    start_of,
    within,
)
from solargis.inputs.weather.sun_fit import SunPath, sample, top_of_atmosphere
from solargis.sky.sun import DAY_S

_SOLAR_CONSTANT = 1361.0  # W/m²
_NEAREST_SUN = 1412.0  # W/m², in January
_DAWN = np.sin(np.radians(5))
_WRONG_CLOCK_S = 1500  # a satellite scans a cell up to a quarter of an hour after its stamp
_CURE = "Check its unit (`weather_unit`) and its clock (`weather_timezone`)."
_DARKEST_DAYS = 0.04  # of the irradiation above the atmosphere; 24 times this is about all of it


@dataclass(frozen=True)
class Timing:
    """A grid's time stamps, and which moment of a record they mark if that is known."""

    times: Times
    kind: Kind
    step_s: float
    stamp: str | None


class GridIrradiance:
    """Checks the irradiance of some cells.

    Attributes
    ----------
    start
        When each record begins, once `columns` has settled the clock.
    sum_span_s
        For daily and monthly means of ERA5's sums, the time that each was summed over.
    """

    def __init__(
        self, name: str, latitude: Floats, longitude: Floats, timing: Timing, options: WeatherOptions
    ) -> None:
        self._name, self._latitude, self._longitude = name, latitude, longitude
        self._timing, self._options = timing, options
        self.start = start_of(after(timing.times, -1 if timing.stamp == "end" else 0), timing.kind)
        self.sum_span_s: float | None = None

    def columns(self, found: dict[str, Reals], *, packed: bool, era5: bool) -> dict:
        """Return GHI, and DHI and albedo where the components in W/m² give them."""
        light = found["ghi"] if "ghi" in found else found["dhi"] + found.get("bhi", 0)
        if not np.isfinite(light).any():
            raise InputError(
                f"{self._name} has no irradiance in the cells near the area. ERA5-Land has none over the "
                "sea: take ERA5 there."
            )
        if self._timing.kind == "series":
            self.start = self._settled_start(light)
            if "dni" in found and "bhi" not in found:
                found["bhi"] = found["dni"] * np.maximum(self._sun(self.start), 0)
        ghi = found["ghi"] if "ghi" in found else found["dhi"] + found.get("bhi", np.nan)
        if self._timing.kind == "series":
            ghi = self._possible_series(ghi, packed)
        else:
            top = np.array(
                [
                    top_of_atmosphere(self.start, self._timing.kind == "monthly", one)
                    for one in np.unique(self._latitude)
                ]
            )
            top = top[np.unique(self._latitude, return_inverse=True)[1]]
            factor = self._hourly_means(ghi, top) if era5 else 1
            found = {role: values * np.float32(factor) for role, values in found.items()}
            ghi = self._possible_sums(ghi * np.float32(factor), top)
        columns = {"ghi": ghi}
        if "dhi" in found or "bhi" in found:
            columns["dhi"] = np.clip(found["dhi"] if "dhi" in found else ghi - found["bhi"], 0, ghi)
        if "net" in found:
            columns["albedo"] = within(
                np.where(ghi > 5, 1 - found["net"] / np.maximum(ghi, 5), np.nan), 0.01, 1
            )
        return columns

    def _sun(self, start: Times, *, highest: bool = False) -> Reals:
        """Return [cell, record]: the cosine of the zenith angle in the middle of records, or its greatest."""
        step_s = self._timing.step_s
        sun = SunPath.at(after(start, step_s / 2), 0)
        out = np.empty((len(self._latitude), len(start)), np.float32)
        for begin in range(0, len(out), 64):
            cells = slice(begin, begin + 64)
            latitude, shift_s = self._latitude[cells, None], self._longitude[cells, None] * 240
            out[cells] = sun.highest(latitude, step_s, shift_s) if highest else sun.height(latitude, shift_s)
        return out

    def _settled_start(self, light: Reals) -> Times:
        """Return when the records begin in UTC. A cell near the middle has its clock tested like a table."""
        timing, options = self._timing, self._options
        off_middle = np.hypot(
            self._latitude - np.median(self._latitude), self._longitude - np.median(self._longitude)
        )
        cell = int(np.argmin(np.where(np.isfinite(light).any(axis=1), off_middle, np.inf)))
        place = float(self._latitude[cell]), float(self._longitude[cell])
        zone = options.zone or 0
        utc = to_utc(self._name, timing.times, zone, place[1])
        starts = {name: after(utc, (shift - 0.5) * timing.step_s) for name, shift in STAMPS.items()}

        def fit(name: str) -> float:
            height = np.maximum(self._sun(starts[name]), 0)
            return float(np.nansum(height * light) / (np.linalg.norm(height) + 1e-9))

        if (stamp := timing.stamp) is None:
            stamp = max(starts, key=fit)
            warn(
                f"{self._name} does not say which moment of a record its times mark. By the sun it is the "
                f"{stamp}; if not, give `weather_stamp`."
            )
        ghi = light[cell].astype(float)
        records = Records(
            self._name,
            "grid",
            timing.times,
            ghi,
            zone=zone,
            stamp=stamp,
            location=place,
            step_s=timing.step_s,
        )
        found = sample(records, after(starts[stamp], timing.step_s / 2), place, closure=False)
        if found is None or not found.good or abs(found.shift_s) < _WRONG_CLOCK_S or found.allows(0)[0]:
            return starts[stamp]
        return after(settle_times(records, place, options.overrides())[1], -timing.step_s / 2)

    def _possible_series(self, ghi: Reals, packed: bool) -> Reals:
        name, step_s, keep = self._name, self._timing.step_s, self._options.keep
        highest, known = self._sun(self.start, highest=True), ghi > -sense.NIGHT_OFFSET_W
        total, dark = (float(ghi.sum(where=known & mask, dtype=float)) for mask in (True, highest < -0.2))
        if dark > 0.02 * total + 2 * known.sum():
            raise InputError(
                f"{name} has {dark / total:.0%} of its irradiance at night. Give its clock with "
                "`weather_timezone`, and all its parts either accumulated from 00 UTC or not."
            )
        self._check_total(
            ghi, known, _SOLAR_CONSTANT * float(highest.sum(where=known & (highest > 0), dtype=float)), 0.02
        )
        floor, ceiling = sense.series_limits(highest, _NEAREST_SUN, step_s)
        if "extremes" in keep:
            ceiling += np.inf
        elif packed:
            self._refuse_overflow(ghi, highest)
        sense.refuse_if_common(name, ghi, ceiling, self._timing.times, False, _CURE)
        blank = np.isnan(ghi) & known.any(axis=1, keepdims=True)
        if blank.any():  # SARAH is empty at night and under a low sun
            ghi[blank & (self._sun(self.start) < _DAWN)] = 0
        ghi = within(ghi, floor, ceiling)
        if "zeros" not in keep:
            middle = after(self.start, step_s / 2)
            ghi[sense.dead_series(name, ghi, highest, middle, step_s, float(self._longitude[0]))] = np.nan
        return ghi

    def _refuse_overflow(self, ghi: Reals, highest: Reals) -> None:
        """Values beyond the range of 16-bit packing start again from the bottom, and later jump back up."""
        span, high = float(np.nanmax(ghi)), highest[:, :-1] > 0.35
        jumps = (np.diff(ghi, axis=1) > 0.6 * span) & high
        if self._timing.step_s >= 1800 and jumps.sum() > max(0.01 * high.sum(), 3 * len(ghi)):
            raise InputError(
                f"{self._name}: under a high sun its irradiance wraps around at {span:,.0f} W/m2. Its "
                "16-bit packing has overflowed, as when files are joined under the scale of the first. Give "
                "the files unjoined, or `weather_keep='extremes'` if the values are right."
            )

    def _hourly_means(self, ghi: Reals, top: Floats) -> int:
        """Return 24 for the Climate Data Store's daily means, which are in J/m² an hour, and else 1."""
        unit, known = self._options.unit, np.isfinite(ghi)
        self.sum_span_s = 3600 if unit and unit.per == "hour" else DAY_S
        if unit or not 0 < ghi[known].sum() < _DARKEST_DAYS * (top[known].sum() - 5 * known.sum()):
            return 1
        self.sum_span_s = 3600
        warn(
            f"{self._name} is far too dark for sums of whole days, and is read as means of hourly sums. "
            "`weather_unit='J/m2/h'` says so, and `weather_unit='J/m2/day'` overrides it."
        )
        return 24

    def _possible_sums(self, ghi: Reals, top: Floats) -> Reals:
        monthly, known, keep = self._timing.kind == "monthly", ghi >= 0, self._options.keep
        self._check_total(
            ghi, known, float(top[known].sum()), 0.15 if monthly or len(self.start) > 5 else 0.01
        )
        ceiling = sense.sum_ceiling(top, monthly) + (np.inf if "extremes" in keep else 0)
        sense.refuse_if_common(self._name, ghi, ceiling, self.start, monthly, _CURE)
        ghi = within(ghi, -1, ceiling)  # packing leaves a polar night a little below 0
        if "zeros" not in keep:
            ghi[sense.dead_sums(self._name, ghi, top, self.start)] = np.nan
        return ghi

    def _check_total(self, ghi: Reals, known: Flags, top: float, least: float) -> None:
        """Refuse a total beyond `top`, which is that above the atmosphere, or under a share of it."""
        total = float(ghi.sum(where=known, dtype=float))
        if total > 0.95 * top + 10 * known.sum() or total < least * top - known.sum():
            raise InputError(
                f"{self._name}: its irradiance is {total / max(top, 1):.3g} times that above the atmosphere, "
                "which no weather gives. Check its unit (`weather_unit`), and that it holds every hour of "
                "the day."
            )


def steps(total: Reals, times: Times, step_s: float) -> Reals:
    """Return each record's own part of sums that run from 00 UTC; NaN where the one before is absent."""
    stamps = seconds(times)
    before = np.where(np.diff(stamps, prepend=-np.inf) == step_s, np.roll(total, 1, axis=1), np.nan)
    return (total - np.where(stamps % DAY_S == step_s, 0, before)).astype(np.float32)


def spacing(name: str, times: Times) -> tuple[Kind, float]:
    """Return the kind of a grid's records, and their step in seconds."""
    gaps, counts = np.unique(np.diff(seconds(times)), return_counts=True)
    if not len(gaps):
        raise InputError(f"{name} holds one time only, {show(times[0])}. Give every hour of a day or more.")
    step = float(gaps[np.argmax(counts)])
    if gaps[0] >= 28 * DAY_S and step <= 31 * DAY_S:
        return "monthly", DAY_S
    if gaps[0] == step and (step <= 3600 or step == DAY_S):
        return "daily" if step == DAY_S else "series", step
    raise InputError(
        f"{name}: its records are {' or '.join(f'{gap / 3600:g}' for gap in sorted({gaps[0], step}))} h "
        "apart. Download every hour of each day, or daily or monthly means, and give parts of one step."
    )


def accumulates(light: Reals, times: Times) -> bool:
    """Whether the values never fall within a day from 00 UTC, like ERA5-Land's running sums."""
    stamps = seconds(times)
    same_day = np.diff(np.ceil(stamps / DAY_S)) == 0
    change = np.diff(light, axis=1)[:, same_day]
    return bool(-change.sum(where=change < 0) < 0.02 * change.sum(where=change > 0))
