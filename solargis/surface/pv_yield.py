"""The yield of a panel: its exact irradiation, times what the panel makes of it.

Glass, heat and dim light are not linear in the irradiance, so no sky table can hold them. Instead the period
is reduced to a few hundred typical moments, and the panel model of `offgrid/pv.py` runs through those for
each cell, under the cell's own horizon and at its own height. That gives two efficiencies: of the irradiance
from the sky and the ground alone, and of what the sun adds to it. Each multiplies its own exact sum.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from solargis._core.arrays import LANES, Flags, Floats, Indices, Singles
from solargis._core.cache import Cache
from solargis._core.jit import kernel
from solargis._core.period import month_of
from solargis._core.simd import if_above, load, store
from solargis.offgrid import pv
from solargis.offgrid.hourly import LAPSE_C_PER_M
from solargis.sky.samples import Record, Samples, step_minutes, sun_path
from solargis.sky.sun import angles, cooper_declination
from solargis.surface.exposure import Exposure
from solargis.surface.panel import ASSUMED_AIR_C, Panel
from solargis.surface.tables import SkyTables

NEEDED = ("global", "sunward", "reflected")  # of `Exposure.evaluate`

_SQUARE = 0.5  # degrees; the cells within one share their typical moments
_HEIGHT_M = 500.0  # of a clear sky's typical moments, which are then scaled to each cell's own sums
_SUN_CLASSES = (30, 350, 700)  # W/m² normal to the sun; below the first, it hardly matters where the sun is
_HALF_BRIGHT = 200.0  # W/m²; efficiency is a polynomial in G / (G + this), which bends as a logarithm does
_SOFT = 0.1  # radians; a typical sun stands for many, so it sets gradually over this much elevation
_TILTS = np.arange(0, 91, 5.0)

# The columns of a typical moment. Irradiances are in W/m², and `_SUN` is normal to the sun.
_HOURS, _SUN, _SKY, _GROUND, _AIR_C, _WARMING, _DELIVERED, _EAST, _NORTH, _UP = range(10)


class _Typical(NamedTuple):
    moments: Singles  # [moment, column], interval after interval
    ends: Indices  # [interval + 1]
    sector: Indices
    sums: Singles  # [3, interval] of the beam, the sky and the ground, by which a cell's own are scaled
    height_m: float | None  # at which the air's temperature holds, if it is measured there


def pv_yield(
    exposure: Exposure, normal: Singles, sums: dict[str, Singles], panel: Panel, kept: Cache
) -> Singles:
    """Return [interval, cell] for normals [3, cell], whose `NEEDED` sums are given in Wh/m². [Wh/kWp]"""
    tables, cells = exposure.tables, exposure.cells
    glass, sky_glass, ground_glass = _glass(bool(tables.optics.capture))
    tilt = np.degrees(np.arccos(np.clip(normal[2], -1, 1)))
    passing = np.array([np.interp(tilt, _TILTS, shares) for shares in (sky_glass, ground_glass)], np.float32)
    sky = np.maximum(sums["global"] - sums["sunward"] - sums["reflected"], 0)
    own = (exposure.even("beam"), sums["sunward"], sky, sums["reflected"])
    normal, out = np.ascontiguousarray(normal, np.float32), np.zeros_like(sky)
    for place, active in _places(exposure):
        key = (tables.key, panel, place, "typical")
        typical = kept.get(key, lambda place=place: _typical(tables, panel, *place), dear=True)  # type: ignore[misc]
        rise_m = np.zeros(len(active)) if typical.height_m is None else cells.height_m - typical.height_m
        colder = (LAPSE_C_PER_M * rise_m).astype(np.float32)
        _convert(
            cells.tangents, normal, active, passing, colder, *own, *typical[:4], glass, _efficiency(), out
        )
    return out


def _places(exposure: Exposure) -> list[tuple[tuple[int, float, float], Flags]]:
    """Group the cells by their nearest source of weather, as the kits do, and by latitude and longitude."""
    tables, cells, network = exposure.tables, exposure.cells, exposure.tables.climate.network
    index = np.flatnonzero(cells.active)
    latitude, longitude = cells.latitude[index], cells.longitude[index]
    source = np.zeros(len(index), np.int64)
    if network and network.lattice and len(index):
        source = network.nearest(longitude, latitude)[1]
    north, east = np.floor(latitude / _SQUARE), np.zeros(len(index))
    if tables.intervals[0].follows_longitude:
        east = np.round(((longitude - tables.longitude + 180) % 360 - 180) / _SQUARE)
    group = (source * 1000 + north) * 1000 + east
    places = []
    for value in np.unique(group):
        members = np.flatnonzero(group == value)
        first, active = members[0], np.zeros_like(cells.active)
        active[index[members]] = True
        middle = min((north[first] + 0.5) * _SQUARE, 90), tables.longitude + east[first] * _SQUARE
        places.append(((int(source[first]), *middle), active))
    return places


def _typical(tables: SkyTables, panel: Panel, source: int, latitude: float, longitude: float) -> _Typical:
    """Join the moments that are alike in the sun's position and in brightness."""
    climate, intervals = tables.climate, tables.intervals
    minutes = 5 if intervals[0].is_hour or step_minutes(intervals) == 1 else 30
    record = climate.network.sky(source) if climate.network else None
    if record:
        samples = record.path(latitude, longitude, intervals, minutes)
    else:
        path = sun_path(latitude, longitude, intervals, papers=climate.sky.papers_sun, minutes=minutes)
        samples = climate.sky.shine(path, latitude, longitude, _HEIGHT_M)
    parts = climate.parts(samples)
    sun = np.maximum(parts["beam"] + parts.get("circumsolar", 0), 0)
    sky = np.maximum(parts["isotropic"] + parts.get("patterned", 0), 0)
    ground = sun * np.maximum(samples.sun[:, 2], 0) + sky  # its albedo is in each cell's own sum
    air_c, warming, height_m = _air(record, samples, panel)

    brightness = np.searchsorted(_SUN_CLASSES, sun)
    hour = (samples.hour_angle + 180) // (4 if intervals[0].is_hour else 15)
    season = (cooper_declination(samples.day_of_year) + 24) // 8
    like = np.where(brightness > 0, hour, np.log2(sky + 1) // 1)
    _, first, kind = np.unique(
        ((samples.interval * 4 + brightness) * 6 + season) * 400 + like,
        return_index=True,
        return_inverse=True,
    )

    def mean(values: Floats, weight: Floats | float = 1.0) -> Floats:
        weights = samples.hours * weight + 1e-12
        return np.bincount(kind, values * weights) / np.bincount(kind, weights)

    direction = np.column_stack([mean(part, sun) for part in samples.sun.T])
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    plain = [np.bincount(kind, samples.hours), mean(sun), mean(sky), mean(ground)]
    weighted = [mean(values, sun + sky) for values in (air_c, warming, panel.delivered[samples.month])]
    moments, interval = np.column_stack([*plain, *weighted, direction]), samples.interval[first]
    # An interval that is dark here may have light at a cell nearby. A sun overhead then stands in.
    dark = np.setdiff1d(np.arange(len(intervals)), interval)
    stand_ins = [
        (
            1e-6,
            100,
            20,
            20,
            ASSUMED_AIR_C,
            0,
            panel.delivered[month_of(intervals[one].dates())].mean(),
            0,
            0,
            1,
        )
        for one in dark
    ]
    interval = np.append(interval, dark)
    moments = np.vstack([moments, *stand_ins])[np.argsort(interval, kind="stable")]
    sums = [
        np.bincount(samples.interval, part * samples.hours, len(intervals))
        for part in (parts["beam"], sky, ground)
    ]
    return _Typical(
        moments.astype(np.float32),
        np.searchsorted(np.sort(interval), np.arange(len(intervals) + 1)),
        tables.dome.sector(angles(moments[:, _EAST:])[1]),
        np.maximum(sums, 1e-6).astype(np.float32),
        height_m,
    )


def _air(record: Record | None, samples: Samples, panel: Panel) -> tuple[Floats, Floats, float | None]:
    """Return each moment's air temperature [°C] and `pv.warming`, and the height at which they hold. [m]"""
    unknown = np.full(len(samples.hours), np.nan)
    if record is None or not record.hourly:
        return np.full(len(unknown), ASSUMED_AIR_C), pv.warming(unknown), None
    weather = record.weather
    warming = pv.warming(unknown if weather.wind_speed is None else weather.wind_speed[samples.record])
    if weather.temp_air is None or not len(known := np.flatnonzero(np.isfinite(weather.temp_air))):
        return np.full(len(unknown), ASSUMED_AIR_C), warming, None
    assert samples.record is not None
    height_m = weather.elevation_m if panel.weather_height_m is None else panel.weather_height_m
    return np.interp(samples.record, known, weather.temp_air[known]), warming, height_m


@cache
def _glass(captured: bool) -> tuple[Singles, Floats, Floats]:
    """Return the share of a beam that passes the glass, as a polynomial of the 6th degree in cos(incidence).

    Also the shares of the sky's and of the ground's irradiance at `_TILTS`. A user's own `capture` replaces
    the glass, and the sky tables hold that already.
    """
    if captured:
        return np.eye(7, dtype=np.float32)[-1], np.ones(len(_TILTS)), np.ones(len(_TILTS))
    shares = pv.through_glass()
    cosines = np.linspace(0, 1, len(shares))
    sky, ground = np.transpose([pv.diffuse_through_glass(tilt) for tilt in _TILTS])
    return np.polyfit(cosines, shares, 6, w=np.sqrt(cosines)).astype(np.float32), sky, ground


@cache
def _efficiency() -> Singles:
    """Return `pv.relative_efficiency` as the coefficients that `_power` takes; vectors have no logarithm."""
    grids = np.meshgrid(np.geomspace(2, 1400, 60), np.arange(-30.0, 80, 10))
    irradiance, cell_c = (grid.ravel() for grid in grids)
    x = irradiance / (irradiance + _HALF_BRIGHT)
    terms = np.column_stack([x**4, x**3, x**2, x, x**0, cell_c * x**2, cell_c * x, cell_c, cell_c**2])
    weight = np.sqrt(irradiance)
    wanted = pv.relative_efficiency(irradiance, cell_c) * weight
    return np.linalg.lstsq(terms * weight[:, None], wanted)[0].astype(np.float32)


@kernel
def _power(absorbed: Any, cell_c: Any, k: Singles) -> Any:
    """Return the output for the irradiance that has passed the glass. [W/kWp]"""
    x = absorbed / (absorbed + _HALF_BRIGHT)
    dim = (((x * k[0] + k[1]) * x + k[2]) * x + k[3]) * x + k[4]
    return absorbed * (dim + cell_c * ((x * k[5] + k[6]) * x + k[7] + cell_c * k[8]))


@kernel
def _within(values: Any, low: float, high: float) -> Any:
    values = if_above(values, low, values, low)
    return if_above(values, high, high, values)


@kernel
def _convert(
    tangents: Singles,
    normal: Singles,
    active: Flags,
    passing: Singles,
    colder: Singles,
    beam: Singles,
    sunward: Singles,
    sky: Singles,
    reflected: Singles,
    moments: Singles,
    ends: Indices,
    sector: Indices,
    sums: Singles,
    glass: Singles,
    efficiency: Singles,
    out: Singles,
) -> None:
    """Fill `out` [interval, cell] where `active`. Unchecked; `beam` to `reflected` are laid out as `out`."""
    cells, sectors, found = len(active), tangents.shape[1], np.empty(LANES, np.float32)
    for first in range(0, cells, LANES):
        count = 0
        for lane in range(LANES):
            count += active[first + lane]
        east, north, up = load(normal, first), load(normal, cells + first), load(normal, 2 * cells + first)
        skyline = min(first // LANES, len(tangents) - 1) * sectors * LANES
        for interval in range(len(out) if count else 0):
            at = interval * cells + first
            # The typical moments are made as bright as the cell's own sums say.
            sun_gain = _within(load(beam, at) / sums[0, interval], 0.1, 3.0)
            sky_gain = _within(load(sky, at) / sums[1, interval], 1e-3, 3.0)
            ground_gain = _within(load(reflected, at) / sums[2, interval], 0.0, 3.0)
            sky_in, ground_in = sky_gain * load(passing, first), ground_gain * load(passing, cells + first)
            shade_light = shade_power = sun_light = sun_power = up * 0.0 + 1e-30
            for index in range(np.uint64(ends[interval]), np.uint64(ends[interval + 1])):
                hours, warming = moments[index, _HOURS], moments[index, _WARMING]
                delivered, height = moments[index, _DELIVERED], moments[index, _UP]
                diffuse = sky_gain * moments[index, _SKY] + ground_gain * moments[index, _GROUND]
                absorbed = sky_in * moments[index, _SKY] + ground_in * moments[index, _GROUND]
                cell_c = moments[index, _AIR_C] - load(colder, first) + diffuse * warming
                shaded = _power(absorbed, cell_c, efficiency)
                shade_light = shade_light + diffuse * hours
                shade_power = shade_power + shaded * (hours * delivered)

                cosine = east * moments[index, _EAST] + north * moments[index, _NORTH] + up * height
                level = np.sqrt(np.float32(1) - min(height * height, np.float32(1)))
                clear = height - load(tangents, skyline + sector[index] * LANES) * level
                seen = if_above(
                    cosine, 0.0, _within(clear * np.float32((level + 0.01) / _SOFT) + 0.5, 0.0, 1.0), 0.0
                )
                seen = (seen + 1e-4) * hours  # a cell may get a little sun, though no typical one
                cosine = if_above(cosine, 0.05, cosine, 0.05)
                through = cosine * glass[0] + glass[1]
                for term in range(2, 7):
                    through = through * cosine + glass[term]
                direct = cosine * sun_gain * (moments[index, _SUN] + np.float32(1e-2))
                sunlit = _power(absorbed + direct * through, cell_c + direct * warming, efficiency)
                sun_light = sun_light + direct * seen
                sun_power = sun_power + (sunlit - shaded) * seen * delivered
            total = (load(sky, at) + load(reflected, at)) * (shade_power / shade_light)
            store(found, 0, total + load(sunward, at) * (sun_power / sun_light))
            for lane in range(LANES):
                if active[first + lane]:
                    out[interval, first + lane] = max(found[lane], np.float32(0))
