"""What the variables of ERA5, SARAH, atlite and like grids mean, as records of [cell, time]."""

from collections.abc import Sequence

import numpy as np

from solargis._core.arrays import Flags, Floats, Singles
from solargis.errors import InputError, warn
from solargis.inputs.weather.clock import STAMPS
from solargis.inputs.weather.grids.parts import Part, nearest_on
from solargis.inputs.weather.records import Kind, Times, Unit, after, seconds, show, start_of
from solargis.inputs.weather.sources import common_name
from solargis.inputs.weather.sun_fit import SunPath, top_of_atmosphere
from solargis.inputs.weather.units import WATTS, parse_unit
from solargis.sky.sun import DAY_S
from solargis.sky.weather import Weather

# The variables that can give each quantity, in lower case, the best first.
VARIABLES = {
    "ghi": ("ssrd", "sis", "ghi", "influx", "avg_sdswrf", "msdwswrf", "rsds"),
    "beam": ("fdir", "sid", "influx_direct", "avg_sdirswrf", "msdrswrf"),  # on the horizontal
    "dhi": ("influx_diffuse", "dhi"),
    "dni": ("dni",),
    "net": ("ssr",),
    "temp_air": ("t2m", "temperature", "temp_air", "tas"),
    "albedo": ("fal", "albedo"),
    "snowfall": ("sf",),
    "east_wind": ("u10",),
    "north_wind": ("v10",),
    "wind_speed": ("wind_speed", "si10"),
    "height": ("z", "height", "elevation"),
}
_ERA5_SUMS = ("ssrd", "fdir", "ssr", "sf")  # over the hour before the stamp; light in J/m²
_STATES = ("temp_air", "albedo", "east_wind", "north_wind", "wind_speed")  # of an instant, not of a record
_GRAVITY = 9.80665
_SNOW_CM_PER_M_OF_WATER = 1000  # fresh snow is a tenth as dense as water
_DAWN = np.sin(np.radians(5))


def variable(part: Part, quantity: str) -> str | None:
    """Return the part's name for a quantity."""
    names = {name.lower(): name for name in part.units}
    return next((names[name] for name in VARIABLES[quantity] if name in names), None)


def light_variable(part: Part) -> str | None:
    """Return the variable that makes a part a source of global light."""
    if not len(part.times):
        return None
    return variable(part, "ghi") or (
        variable(part, "dhi") and (variable(part, "beam") or variable(part, "dni"))
    )


def _product(part: Part) -> tuple[str, str | None]:
    """Return the name of the product, and the moment of a record that its times mark."""
    light, module = str(light_variable(part)).lower(), part.attributes.get("module", "").lower()
    if light.startswith("influx"):
        return "atlite cutout", "middle" if "sarah" in module else "end" if "era5" in module else None
    if light == "sis":
        return "SARAH", "middle"
    return ("grid", None) if light in ("ghi", "dni", "rsds") else ("ERA5", "end")


class GridReader:
    """Reads cells of the grid that the parts in `light` share. The `others` may add to them from any grid."""

    def __init__(
        self, light: Sequence[Part], others: Sequence[Part], latitude: Floats, longitude: Floats
    ) -> None:
        self._parts, self._latitude, self._longitude = [*light, *others], latitude, longitude
        self._name = common_name([part.name for part in light])
        self._product, self._stamp = _product(light[0])
        self._times = np.unique(np.concatenate([part.times for part in light]))
        self._kind, self._step = _spacing(self._name, self._times)
        self.used: set[Part] = set(light)

    def cells(self, unit: Unit | None, stamp: str | None) -> list[Weather]:
        """Return the cells' weather. `unit` and `stamp` override the files'."""
        found = {key: self._read(key, unit) for key in VARIABLES if key not in ("height", "net")}
        if found["albedo"] is None:
            found["net"] = self._read("net", unit)
        values = {key: array for key, array in found.items() if array is not None}
        # Each by itself, since ERA5-Land's ssrd may come with ERA5's fdir.
        summed = [
            key
            for key in values
            if key not in _STATES and self._kind == "series" and _accumulates(values[key], self._times)
        ]
        values |= {key: self._steps(values[key]) for key in summed}
        format_name = "ERA5-Land" if "ghi" in summed else self._product
        light = values["ghi"] if "ghi" in values else values["dhi"] + values.get("beam", 0)
        start = self._start(light, stamp)
        height = self._sun(start)
        if "dni" in values and "beam" not in values and self._kind == "series":
            values["beam"] = values["dni"] * np.maximum(height, 0)
        ghi = values["ghi"] if "ghi" in values else values["dhi"] + values.get("beam", np.nan)
        self._check(ghi, height, start)
        land = np.isfinite(ghi).any(axis=1, keepdims=True)
        ghi[np.isnan(ghi) & land & (height < _DAWN) & (self._kind == "series")] = 0  # SARAH is empty there
        np.maximum(ghi, 0, out=ghi)
        columns = {"ghi": ghi} | {
            key: values[key] for key in ("temp_air", "albedo", "wind_speed") if key in values
        }
        if "dhi" in values or "beam" in values:
            columns["dhi"] = np.clip(values["dhi"] if "dhi" in values else ghi - values["beam"], 0, ghi)
        if "net" in values:
            columns["albedo"] = np.where(ghi > 5, 1 - values["net"] / np.maximum(ghi, 5), np.nan)
        if "albedo" in columns:  # 0 stands for unknown
            columns["albedo"][~((columns["albedo"] > 0.01) & (columns["albedo"] <= 1))] = np.nan
        if "east_wind" in values and "north_wind" in values:
            columns["wind_speed"] = np.hypot(values["east_wind"], values["north_wind"])
        if "snowfall" in values and self._kind == "series":
            columns["snowfall_cm"] = np.maximum(values["snowfall"], 0) * _SNOW_CM_PER_M_OF_WATER
        recorded = np.flatnonzero(np.isfinite(ghi).any(axis=0))
        kept = slice(recorded[0], recorded[-1] + 1)
        columns = {key: array[:, kept] for key, array in columns.items() if np.isfinite(array).any()}
        sources, heights = [], self._heights()
        for cell in np.flatnonzero(land):
            place = float(self._latitude[cell]), float(self._longitude[cell])
            own: dict = {key: array[cell] for key, array in columns.items() if np.isfinite(array[cell]).any()}
            own["elevation_m"] = None if np.isnan(heights[cell]) else float(heights[cell])
            sources.append(
                Weather(
                    self._name, format_name, *place, self._kind, start[kept], self._step, cell=True, **own
                )
            )
        return sources

    def _cells_of(self, part: Part, name: str, *, once: bool = False) -> tuple[Flags, Singles] | None:
        """Return which of our cells lie in a cell of the part, and a variable's values there."""
        inside, indices = np.ones(len(self._latitude), bool), []
        for axis, ours in ((part.latitude, self._latitude), (part.longitude, self._longitude)):
            index, off = nearest_on(axis, ours)
            inside &= off <= (np.median(np.abs(np.diff(axis))) * 0.51 if len(axis) > 1 else 0.01)
            indices.append(index)
        if not inside.any():
            return None
        self.used.add(part)
        return inside, part.read(name, indices[0][inside], indices[1][inside], once=once)

    def _read(self, quantity: str, unit: Unit | None) -> Singles | None:
        """Return a quantity at our times; light is in W/m², as if it were not accumulated."""
        out = None
        for part in self._parts:
            name = variable(part, quantity)
            if not name or not len(part.times) or (name.lower() in _ERA5_SUMS and self._product != "ERA5"):
                continue
            at = np.flatnonzero((self._times >= part.times.min()) & (self._times <= part.times.max()))
            if quantity not in _STATES:
                at = at[np.isin(self._times[at], part.times)]
            if not len(at) or (read := self._cells_of(part, name)) is None:
                continue
            inside, values = read
            values = self._in_our_unit(
                quantity, _at_times(values, part.times, self._times[at]), part, name, unit
            )
            if out is None:
                out = np.full((len(inside), len(self._times)), np.nan, np.float32)
            where = np.ix_(np.flatnonzero(inside), at)
            held = out[where]
            if quantity == "ghi":
                self._refuse_conflict(part, held, values)
            out[where] = np.where(np.isnan(held), values, held)
        return out

    def _refuse_conflict(self, part: Part, held: Singles, values: Singles) -> None:
        both = np.isfinite(held + values)
        if np.abs(held - values)[both].sum() > 0.02 * held[both].sum() + both.sum():
            raise InputError(
                f"{part.name} holds other light than another part of {self._name} for the same cells and "
                "times. Give one of them."
            )

    def _in_our_unit(
        self, quantity: str, values: Singles, part: Part, name: str, unit: Unit | None
    ) -> Singles:
        label = part.units[name]
        if quantity == "temp_air":
            return np.where(values > 150, values - 273.15, values).astype(np.float32)
        if quantity in (*_STATES, "snowfall"):
            return values
        if not label and not unit:
            unit = Unit("J/m2", 1, None) if name.lower() in _ERA5_SUMS else WATTS
        if not (unit := unit or parse_unit(label)):
            raise InputError(
                f"{part.name} gives {name} in '{label}', which is not known. Give `weather_unit`, such as "
                "W/m2 or J/m2."
            )
        per_s = {"second": 1, "hour": 3600, "day": DAY_S, "month": 30.44 * DAY_S, None: self._step}[unit.per]
        values *= np.float32(unit.joules / per_s)
        return values

    def _steps(self, total: Singles) -> Singles:
        """Return each record's own part of sums that run from 00 UTC; NaN where the one before is absent."""
        times = seconds(self._times)
        before = np.where(np.diff(times, prepend=-np.inf) == self._step, np.roll(total, 1, axis=1), np.nan)
        return (total - np.where(times % DAY_S == self._step, 0, before)).astype(np.float32)

    def _sun(self, start: Times) -> Singles:
        """Return [cell, record]: the cosine of the zenith angle in the middle of a series's records."""
        sun = SunPath.at(after(start, self._step / 2), 0)
        out = np.empty((len(self._latitude), len(start)), np.float32)
        for begin in range(0, len(out), 64):
            cells = slice(begin, begin + 64)
            out[cells] = sun.height(self._latitude[cells, None], self._longitude[cells, None] * 240)
        return out

    def _start(self, light: Singles, stamp: str | None) -> Times:
        if self._kind != "series":
            return start_of(self._times, self._kind)
        starts = {name: after(self._times, (shift - 0.5) * self._step) for name, shift in STAMPS.items()}
        if stamp := stamp or self._stamp:
            return starts[stamp]

        def fit(name: str) -> float:
            height = np.maximum(self._sun(starts[name]), 0)
            return float(np.nansum(height * light) / (np.linalg.norm(height) + 1e-9))

        stamp = max(starts, key=fit)
        warn(
            f"{self._name} does not say which moment of a record its times mark. By the sun it is the "
            f"{stamp}; if not, give `weather_stamp`."
        )
        return starts[stamp]

    def _check(self, ghi: Singles, height: Singles, start: Times) -> None:
        """Hold the light against the sun, so that a wrong unit or clock cannot pass."""
        known = np.isfinite(ghi)
        if not known.any():
            raise InputError(
                f"{self._name} has no irradiance in the cells near the area. ERA5-Land has none over the "
                "sea: take ERA5 there."
            )
        total = float(ghi.sum(where=known, dtype=float))
        if self._kind == "series":
            top = 1361 * float(height.sum(where=known & (height > 0), dtype=float))
            if (
                dark := float(ghi.sum(where=known & (height < -0.25), dtype=float))
            ) > 0.02 * total + 2 * known.sum():
                raise InputError(
                    f"{self._name} has {dark / total:.0%} of its light at night. A grid's times must be in "
                    "UTC, and all its parts either accumulated from 00 UTC or not."
                )
        else:
            top = float(
                top_of_atmosphere(start, self._kind == "monthly", float(self._latitude.mean()))
                @ known.sum(axis=0)
            )
        least = 0.02 if self._kind == "series" else 0.15 * (len(start) > 5 or self._kind == "monthly")
        if total > 0.95 * top + 10 * known.sum() or total < least * top - known.sum():
            raise InputError(
                f"{self._name}: its light is {total / max(top, 1):.3g} times that above the atmosphere, "
                "which no weather gives. Check its unit (`weather_unit`), and that it holds every hour of "
                "the day."
            )

    def _heights(self) -> Floats:
        heights = np.full(len(self._latitude), np.nan)
        for part in self._parts:
            name = variable(part, "height")
            if name and np.isnan(heights).any() and (read := self._cells_of(part, name, once=True)):
                geopotential = name.lower() == "z" and part.units[name].strip() != "m"
                heights[read[0]] = np.fmin(
                    heights[read[0]], read[1][:, 0] / (_GRAVITY if geopotential else 1)
                )
        return heights


def _at_times(values: Singles, times: Times, wanted: Times) -> Singles:
    """Return [cell, time] at other times, within its own; between those it is linear."""
    if np.array_equal(times, wanted):
        return values
    order = np.argsort(times)
    place = np.interp(seconds(wanted), seconds(times)[order], np.arange(len(times)))
    before, following = (values[:, order[side(place).astype(np.int64)]] for side in (np.floor, np.ceil))
    return before + (following - before) * (place % 1).astype(np.float32)


def _spacing(name: str, times: Times) -> tuple[Kind, float]:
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


def _accumulates(light: Singles, times: Times) -> bool:
    """Whether the values never fall within a day from 00 UTC, like ERA5-Land's running sums."""
    stamps = seconds(times)
    same_day = np.diff(np.ceil(stamps / DAY_S)) == 0
    change = np.diff(light, axis=1)[:, same_day]
    return bool(-change.sum(where=change < 0) < 0.02 * change.sum(where=change > 0))
