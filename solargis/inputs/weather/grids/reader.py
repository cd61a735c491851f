"""The variables of ERA5, SARAH, MERRA-2 and like grids at some cells, as arrays of [cell, time]."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from solargis._core.arrays import Floats, Singles
from solargis.errors import InputError, warn
from solargis.inputs.weather.air import converted, note_unused, note_warmth, possible_air
from solargis.inputs.weather.clock import STAMPS
from solargis.inputs.weather.grids.irradiance import GridIrradiance, Timing, accumulates, spacing, steps
from solargis.inputs.weather.grids.parts import Part
from solargis.inputs.weather.reader import WeatherOptions
from solargis.inputs.weather.records import AIR, Origin, Times, Unit, record_spans_s, seconds
from solargis.inputs.weather.resampling import resample
from solargis.inputs.weather.rows import without_codes
from solargis.inputs.weather.sources import common_name
from solargis.inputs.weather.units import WATTS, parse_unit
from solargis.inputs.weather.values import weather_origins
from solargis.inputs.weather.variables import CUSTOMARY_UNITS, VARIABLES
from solargis.sky.sun import DAY_S
from solargis.sky.weather import Weather

ERA5_SUMS = ("ssrd", "fdir", "ssr", "sf", "tp")  # over the hour before the stamp
AMOUNTS = ("snowfall", "precipitation")  # of a record; the other variables are states


def _product(part: Part) -> tuple[str, str | None]:
    """Return the name of the product, and the moment of a record that its times mark."""
    light, module = str(part.irradiance).lower(), part.attributes.get("module", "").lower()
    if light.startswith("influx"):
        return "atlite cutout", "middle" if "sarah" in module else "end" if "era5" in module else None
    if light in ("ssrd", "avg_sdswrf", "msdwswrf"):
        return "ERA5", "end"
    return {"sis": ("SARAH", "middle"), "swgdn": ("MERRA-2", "middle")}.get(light, ("grid", None))


def own_amounts(values: Singles, times: Times, step_s: float) -> Singles:
    """Return the snow or rain of each record, also where it is summed from 00 UTC."""
    return steps(values, times, step_s) if step_s < DAY_S and accumulates(values, times) else values


class GridReader:
    """Reads cells of the grid that the parts in `light` share. The `others` may add to them from any grid."""

    def __init__(
        self,
        light: Sequence[Part],
        others: Sequence[Part],
        latitude: Floats,
        longitude: Floats,
        options: WeatherOptions,
    ) -> None:
        self._parts = [part for part in (*light, *others) if part.cells_at(latitude, longitude)]
        self._latitude, self._longitude, self._options = latitude, longitude, options
        self._name = common_name([part.name for part in light])
        self._product, custom = _product(light[0])
        times = np.unique(np.concatenate([part.times for part in light]))
        kind, step_s = spacing(self._name, times)
        # A product's custom is that of its hours, and SARAH's are instants whatever their bounds.
        stated = None if self._product == "SARAH" and kind == "series" else light[0].stamp
        self._timing = Timing(
            times, kind, step_s, options.stamp or stated or (custom if kind == "series" else None)
        )
        self._keep_extremes = "extremes" in options.keep
        self._origins: dict[str, Origin] = {}
        self.used: set[Part] = set(light)
        self._first = light[0]

    def cells(self) -> list[Weather]:
        """Return the weather of the cells that have any."""
        timing = self._timing
        light = {role: self._irradiance(role) for role in ("ghi", "bhi", "dhi", "dni")}
        if not any("albedo" in part.names for part in self._parts):
            light["net"] = self._irradiance("net")
        found = {role: values for role, values in light.items() if values is not None}
        # Each by itself, since ERA5-Land's ssrd may come with ERA5's fdir.
        summed = [
            role for role in found if timing.kind == "series" and accumulates(found[role], timing.times)
        ]
        found |= {role: steps(found[role], timing.times, timing.step_s) for role in summed}
        if not self._options.unit:
            self._refuse_part_of_days()
        checked = GridIrradiance(self._name, self._latitude, self._longitude, timing, self._options)
        columns = checked.columns(found, packed=self._first.packed, era5=self._product == "ERA5")
        columns |= self._air(checked, columns.pop("albedo", None))
        known = np.isfinite(columns["ghi"])
        kept = slice(known.any(axis=0).argmax(), known.shape[1] - known.any(axis=0)[::-1].argmax())
        land, start, heights = np.flatnonzero(known.any(axis=1)), checked.start[kept], self._heights()
        if gaps := int((~known[land, kept]).sum()):
            warn(f"{self._name} has gaps: {gaps:,} values of GHI near the area are missing or impossible.")
        origins = weather_origins(self._with_derived_origins())
        sources = []
        for cell in land:
            own: dict = {
                key: array[cell, kept]
                for key, array in columns.items()
                if np.isfinite(array[cell, kept]).any()
            }
            sources.append(
                Weather(
                    self._name,
                    "ERA5-Land" if "ghi" in summed else self._product,
                    float(self._latitude[cell]),
                    float(self._longitude[cell]),
                    timing.kind,
                    start,
                    timing.step_s,
                    elevation_m=float(heights[cell]) if -450 <= heights[cell] <= 8900 else None,
                    cell=True,
                    origins=origins,
                    **own,
                )
            )
        note_warmth(self._name, sources[0].temp_air, start, sources[0].latitude)
        return sources

    def _with_derived_origins(self) -> dict[str, Origin]:
        """Return the origin of each role. GHI, DHI and albedo may be made of other components."""
        own = dict(self._origins)
        components = [own[role] for role in ("ghi", "bhi", "dhi", "dni") if role in own]
        made = replace(components[0], column="' and '".join(one.column for one in components))
        albedo = {"albedo": Origin(own.pop("net").column)} if "net" in own else {}
        return {"ghi": made, "dhi": made} | albedo | own

    def _refuse_part_of_days(self) -> None:
        """Refuse days that hold only one of their hours. ERA5-Land's 00:00 holds the whole day before."""
        if self._timing.kind != "daily":
            return
        part, hours = self._first, seconds(self._timing.times) % DAY_S / 3600
        one_hour = self._product == "ERA5" and (hours % 1 == 0).all() and ((hours > 0) & (hours < 23)).all()
        if part.span_s < 0.9 * DAY_S if part.span_s else one_hour:
            raise InputError(
                f"{self._name} holds only {int(hours[0]):02}:00 of each day, and so a part of its "
                "irradiation. Download every hour of the day; if these are whole days, give "
                "`weather_unit='J/m2/day'`."
            )

    def _gathered(
        self, role: str, times: Times, convert: Callable[[Part, Singles], Singles | None]
    ) -> Singles | None:
        """Return a variable at some times, from all the parts that have it, each converted to our unit."""
        out = None
        for part in self._parts:
            listed = np.isin(part.times, times)
            if role not in part.names or not listed.any():
                continue
            inside, values = part.read_cells(role, self._latitude, self._longitude)
            if (found := convert(part, values if listed.all() else values[:, listed])) is None:
                continue
            self.used.add(part)
            if out is None and inside.all() and np.array_equal(part.times[listed], times):
                out = found
                continue
            if out is None:
                out = np.full((len(inside), len(times)), np.nan, np.float32)
            where = np.ix_(np.flatnonzero(inside), np.searchsorted(times, part.times[listed]))
            held = out[where]
            both = np.isfinite(held + found)
            if role == "ghi" and np.abs(held - found)[both].sum() > 0.02 * held[both].sum() + both.sum():
                raise InputError(
                    f"{part.name} holds other irradiance than another part of {self._name} for the same "
                    "cells and times. Give one of them."
                )
            out[where] = np.where(np.isnan(held), found, held)
        return out

    def _irradiance(self, role: str) -> Singles | None:
        """Return a component in W/m², as if it were not accumulated."""

        def in_watts(part: Part, values: Singles) -> Singles | None:
            origin = part.origin(role)
            if origin.column.lower() in ERA5_SUMS and self._product != "ERA5":
                return None  # one model's beam does not fit another's GHI
            label = (
                origin.unit or origin.label.partition("(")[2] or CUSTOMARY_UNITS.get(origin.column.lower())
            )
            unit: Unit | None = self._options.unit or (parse_unit(label) if label else WATTS)
            if unit is None:
                raise InputError(
                    f"{part.name} gives {origin.column} in '{label}', which is not known. Give "
                    "`weather_unit`, such as W/m2 or J/m2."
                )
            self._origins[role] = replace(origin, unit=unit.name)
            spans_s = {
                "second": 1,
                "hour": 3600,
                "day": DAY_S,
                "month": 30.44 * DAY_S,
                None: self._timing.step_s,
            }
            values = values if self._keep_extremes else without_codes(values)
            return values * np.float32(unit.joules / spans_s[unit.per])

        return self._gathered(role, self._timing.times, in_watts)

    def _air(self, light: GridIrradiance, albedo: Singles | None) -> dict[str, Floats]:
        """Return the variables other than irradiance, by their names in `Weather`."""
        timing = self._timing
        found = {role: values for role in AIR if (values := self._at_our_times(role, light)) is not None}
        span_s = record_spans_s(light.start, timing.kind, timing.step_s)
        air: dict = possible_air(
            self._name, found, self._origins, light.start, span_s, keep_extremes=self._keep_extremes
        )
        served = {*found, *(role for part in self._parts for role in (*part.names, *part.off))}
        for name in dict.fromkeys(part.name for part in self._parts):
            spare = {
                key: label for part in self._parts if part.name == name for key, label in part.spare().items()
            }
            note_unused(name, spare, served)
        if albedo is not None:
            air["albedo"] = albedo
        return {VARIABLES[role].weather_field or role: values for role, values in air.items()}

    def _at_our_times(self, role: str, light: GridIrradiance) -> Singles | None:
        """Return a variable for the records of the irradiance, from parts that may have another step."""
        ours = self._timing
        parts = [part for part in self._parts if role in part.names and len(part.times)]
        times = np.unique(np.concatenate([ours.times[:0], *(part.times for part in parts)]))
        if len(times) < 2:
            return None
        step_s = min(float(np.diff(seconds(times)).min()), DAY_S if ours.kind == "monthly" else np.inf)
        alike = step_s == ours.step_s and np.isin(times, ours.times).any()
        times = ours.times if alike else times
        values = self._gathered(role, times, partial(self._in_our_unit, role, light.sum_span_s))
        if values is None:
            return None
        origin, amount = self._origins[role], role in AMOUNTS
        if amount:
            values = own_amounts(values, times, step_s)
        if alike:
            return values
        stamp = parts[0].stamp or ("end" if origin.column.lower() in ERA5_SUMS else None)
        begin = seconds(times) + (STAMPS[stamp or ("start" if step_s >= DAY_S else "middle")] - 0.5) * step_s
        start = seconds(light.start)
        old, new = (
            (begin, begin + step_s),
            (start, start + record_spans_s(light.start, ours.kind, ours.step_s)),
        )
        summed = amount and not origin.per_s
        return np.array([resample(cell, old, new, summed=summed) for cell in values], np.float32)

    def _in_our_unit(
        self, role: str, sum_span_s: float | None, part: Part, values: Singles
    ) -> Singles | None:
        found = converted(part.name, role, values, part.origin(role), keep_codes=self._keep_extremes)
        if found is None:
            return None
        origin = found[1]
        if role in AMOUNTS and origin.column.lower() in ERA5_SUMS and not origin.per_s:
            origin = replace(origin, per_s=sum_span_s)
        first = self._origins.setdefault(role, origin)
        if first.per_s != origin.per_s:
            raise InputError(
                f"{part.name} has {origin.column} in another unit than the other parts. Convert it."
            )
        return found[0].astype(np.float32, copy=False)

    def _heights(self) -> Floats:
        heights = np.full(len(self._latitude), np.nan)
        for part in self._parts:
            if "station_height" in part.names and np.isnan(heights).any():
                inside, values = part.read_cells("station_height", self._latitude, self._longitude, once=True)
                if found := converted(
                    part.name, "station_height", values[:, 0].astype(float), part.origin("station_height")
                ):
                    heights[inside] = np.fmin(heights[inside], found[0])
                    self.used.add(part)
        return heights
