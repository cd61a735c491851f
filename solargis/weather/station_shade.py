"""Take a measuring station's own skyline out of its record, so that its light can be carried elsewhere.

The result is the open-sky light which, put back under that skyline by our own model, gives what was measured.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from pvlib import irradiance

from solargis._core.arrays import Flags, Floats, Indices
from solargis._core.period import day_of_year, days_in_month, month_of
from solargis.sky.diffuse import Climate
from solargis.sky.dome import Dome
from solargis.sky.models import air_mass
from solargis.sky.real import RealSky
from solargis.sky.weather import Weather
from solargis.surface.reflection import GroundView
from solargis.surface.series import Series

SENSOR_HEIGHT_M = 3.0
DOME = Dome.uniform(360)
LEAST_SUN = 0.15  # the share of a month's direct light without which its cloud cannot be told
_UP = np.array([0.0, 0.0, 1.0])
_SUNNY = 0.5  # a record with this share of its direct light tells the rest
_SUNSHINE = (
    0.55  # of `_clear_global`: a record with sun has 0.8 or more, and one with skylight alone about 0.3
)
_WIDE_VIEW = 0.98  # above this, the slopes send a sunny station too little light to be worth mapping
_CLEAREST = 0.85  # of the light above the atmosphere


@dataclass(frozen=True)
class _Geometry:
    """For each record, under a cloudless sky. Light is on the horizontal. [W/m²]"""

    top: Floats  # above the atmosphere
    beam: Floats
    seen: Floats  # the share of the beam that clears the skyline
    cosine: Floats  # of the zenith angle


class Station:
    """A record under the skyline `tangents`, by the sectors of `DOME`. `climate` gives a sky its models."""

    def __init__(self, weather: Weather, tangents: Floats, climate: Callable[[RealSky], Climate]) -> None:
        self.weather, self._tangents, self._climate = weather, tangents, climate
        self._measured = np.nan_to_num(weather.ghi)
        self._view = float(np.mean(1 / (1 + np.maximum(tangents, 0) ** 2)))
        series, record, hours = self._series(weather)
        up = np.maximum(series.samples.sun[:, 2], 0)
        assert series.samples.dni_extra is not None
        top = series.samples.dni_extra * up
        beam = top * 0.7 ** (air_mass(np.degrees(np.arccos(np.minimum(up, 1)))) ** 0.678)
        top, seen, beam, cosine = (
            np.bincount(record, np.nan_to_num(values) * hours, len(weather.start)).astype(float)
            for values in (top, beam * series.sunlit(tangents, _UP), beam, up)
        )
        self._sun = _Geometry(
            top, beam, np.divide(seen, beam, out=np.zeros_like(beam), where=beam > 0), cosine
        )

    @property
    def is_open(self) -> bool:
        """Whether the skyline costs under 1 % of the light, which no DEM can tell."""
        return self._view > 0.99 and bool(np.nanmin(self.sun_by_month(), initial=1) > 0.99)

    def sun_by_month(self) -> Floats:
        """Return the share of a clear sky's direct light that reaches the station; NaN without any."""
        month, sun = month_of(self.weather.start), self._sun
        with np.errstate(invalid="ignore"):
            return np.bincount(month, sun.beam * sun.seen, 12) / np.bincount(month, sun.beam, 12)

    def shows_sun(self, month: int) -> bool:
        """Whether one in twenty of the records that the skyline leaves sunlit in a month has had sun."""
        sun = self._sun
        lit = (month_of(self.weather.start) == month) & (sun.seen >= _SUNNY) & (sun.cosine > 0.1)
        if self.weather.kind != "series" or not (lit := lit & np.isfinite(self.weather.ghi)).any():
            return True  # nothing speaks against the skyline
        return bool(np.quantile(self._measured[lit] / _clear_global(sun)[lit], 0.95) > _SUNSHINE)

    def contradicts_skyline(self) -> bool:
        """Whether the hours that the skyline would shade are as bright as the others."""
        sun = self._sun
        shaded, sunny = ((sun.cosine > 0.15) & which for which in (sun.seen < 0.05, sun.seen > 0.95))
        if self.weather.kind != "series" or shaded.sum() * self.weather.step_s < 20 * 3600 or not sunny.any():
            return False
        # Month by month, since the shade falls in the dull season.
        month, clear = month_of(self.weather.start), _clear_global(sun)
        clearness = np.bincount(month, self._measured * sunny, 12) / np.maximum(
            np.bincount(month, clear * sunny, 12), 1
        )
        shaded &= clearness[month] > 0.4  # under lasting cloud no shade would show
        return bool(
            shaded.any() and self._measured[shaded].sum() > 0.9 * (clear * clearness[month])[shaded].sum()
        )

    def in_the_open(self, ground_under: Callable[[Weather], GroundView | None]) -> Weather:
        """Return the record as it would be without the skyline, and the ground that reflects below it."""
        if self._view > _WIDE_VIEW and np.nanmin(self.sun_by_month(), initial=1) > _SUNNY:
            ground_under = _no_ground
        if self.weather.kind != "series":
            return self._sums_in_the_open(ground_under(self.weather))
        sun, measured = self._sun, self._measured
        sunny: Flags = (sun.seen >= _SUNNY) & (measured > 0)
        beam, diffuse = self._split(sunny)
        # In the shade, the cloud is taken to be that of the nearest sunlit records.
        telling, order = np.flatnonzero(sunny & (sun.cosine > 0.05)), np.arange(len(sunny))

        def carried(values: Floats, clear: Floats) -> Floats:
            return (
                clear * np.interp(order, telling, values[telling] / clear[telling])
                if len(telling)
                else 0 * clear
            )

        whole = np.minimum(carried(beam + diffuse, _clear_global(sun)), _CLEAREST * sun.top)
        hidden = np.minimum(carried(beam, sun.beam), 0.8 * measured / np.maximum(sun.seen, 1e-6))
        diffuse = np.where(sunny, diffuse, (measured - sun.seen * hidden) / self._view)
        ground = ground_under(self._with(np.where(sunny, beam, hidden) + diffuse, diffuse))
        for settling in (False, False, False, True, True):
            if not settling:
                beam = np.where(sunny, beam, np.clip(whole - diffuse, 0, hidden))
            factor = self._shortfall(self._with(beam + diffuse, diffuse), ground)
            beam, diffuse = beam * np.where(sunny | settling, factor, 1), diffuse * factor
        return self._with(beam + diffuse, diffuse)

    def _split(self, sunny: Flags) -> tuple[Floats, Floats]:
        """Return the beam and the diffuse light in the open; only that of `sunny` records is meant."""
        sun, measured = self._sun, self._measured
        seen, zenith = np.where(sunny, sun.seen, 1), np.degrees(np.arccos(np.minimum(sun.cosine, 1)))
        ghi = measured
        for _ in range(8):
            share = irradiance.erbs(ghi, zenith, day_of_year(self.weather.start))["dhi"] / np.maximum(
                ghi, 1e-9
            )
            ghi = measured / (seen * (1 - share) + self._view * share)
        beam, diffuse = ghi * (1 - share), ghi * share
        if (dhi := self.weather.dhi) is None:
            return beam, diffuse
        return np.where(np.isnan(dhi), beam, (measured - dhi) / seen), np.where(
            np.isnan(dhi), diffuse, dhi / self._view
        )

    def _sums_in_the_open(self, ground: GroundView | None) -> Weather:
        """Days and months have no sunlit hours to learn from, so their split follows their clearness."""
        ghi = self._measured
        dhi = None if self.weather.dhi is None else self.weather.dhi / self._view
        for _ in range(8):
            ghi = np.minimum(
                ghi * self._shortfall(self._with(ghi, dhi), ground),
                np.maximum(_CLEAREST * self._sun.top, self._measured),
            )
        return self._with(ghi, dhi)

    def _with(self, ghi: Floats, dhi: Floats | None) -> Weather:
        ghi = np.where(np.isnan(self.weather.ghi), np.nan, ghi)
        return replace(self.weather, ghi=ghi, dhi=None if dhi is None else np.minimum(dhi, ghi))

    def _shortfall(self, weather: Weather, ground: GroundView | None) -> Floats:
        """Return, for each record, the measured light over what `weather` gives under the skyline."""
        series, record, hours = self._series(weather)
        watts = series.irradiance(self._tangents, _UP, ground=ground)["global"]
        found = np.bincount(record, watts * hours, len(weather.start))
        return np.clip(np.divide(self._measured, found, out=np.ones_like(found), where=found > 0), 0.2, 5)

    def _series(self, weather: Weather) -> tuple[Series, Indices, Floats]:
        """Return all the moments, with each one's record and its share of that record's time."""
        sky = RealSky(weather, weather.latitude)
        samples = sky.every_record()
        assert samples.record is not None
        record, count = samples.record, len(weather.start)
        days = days_in_month(weather.start) if weather.kind == "monthly" else np.ones(count, np.int64)
        if weather.kind != "series":
            record = np.repeat(np.arange(count), days * (len(sky.weather.start) // days.sum()))[record]
        return (
            Series(self._climate(sky), samples, DOME),
            record,
            samples.hours * 3600 / (weather.step_s * days[record]),
        )


def _no_ground(_: Weather) -> None:
    return None


def _clear_global(sun: _Geometry) -> Floats:
    """Return a clear day's global light, to a factor. It falls off faster than the sun's height."""
    return sun.top * sun.cosine**0.15
