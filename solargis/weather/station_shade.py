"""Take the shade of a station's own horizon out of its measurements, so that they can serve elsewhere.

The result is the irradiance in the open which, put back under that horizon by our own model, gives what was
measured.
"""

from collections.abc import Callable
from dataclasses import replace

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
LEAST_SUN = 0.15  # the share of a month's beam that must reach a station for its cloud to be told
_UP = np.array([0.0, 0.0, 1.0])
_SUNLIT = 0.5  # a record that gets this share of its beam counts as sunlit
# As a share of a clear day's GHI, a record with sunshine has 0.8 or more, and one without about 0.3.
_SUNSHINE = 0.55
_WIDE_VIEW = 0.98  # above this sky view factor, the slopes reflect too little to be worth mapping
_CLEAREST = 0.85  # the highest clearness index


class Station:
    """A station's measurements under its horizon.

    Parameters
    ----------
    weather : Weather
        What the station measured.
    tangents : ndarray
        Tangent of the horizon's elevation in each sector of `DOME`. [unitless]
    climate : callable
        Gives a sky the run's diffuse model and albedo.
    """

    def __init__(self, weather: Weather, tangents: Floats, climate: Callable[[RealSky], Climate]) -> None:
        self.weather, self._tangents, self._climate = weather, tangents, climate
        self._measured, self._month = np.nan_to_num(weather.ghi), month_of(weather.start)
        self._sky_view = float(np.mean(1 / (1 + np.maximum(tangents, 0) ** 2)))
        series, record, time_share = self._series(weather)

        def record_mean(values: Floats) -> Floats:
            return np.bincount(record, np.nan_to_num(values) * time_share, len(weather.start)).astype(float)

        # Each record under a cloudless sky, on the horizontal.
        cos_zenith = np.maximum(series.samples.sun[:, 2], 0)
        assert series.samples.dni_extra is not None
        extra = series.samples.dni_extra * cos_zenith
        beam = extra * 0.7 ** (air_mass(_zenith(cos_zenith)) ** 0.678)
        self._cos_zenith, self._extra, self._clear_beam = map(record_mean, (cos_zenith, extra, beam))
        self._beam_share = _ratio(record_mean(beam * series.sunlit(tangents, _UP)), self._clear_beam, 0)
        # Only to a factor: GHI falls off faster than the sun's height.
        self._clear_ghi = self._extra * self._cos_zenith**0.15

    @property
    def is_open(self) -> bool:
        """Whether the horizon costs under 1 % of the irradiation, which no DEM can tell."""
        return self._sky_view > 0.99 and bool(self.sun_by_month().min() > 0.99)

    def sun_by_month(self) -> Floats:
        """Return the share of each month's clear-sky beam that reaches the station; 1 without any beam."""
        reaching = self._by_month(self._clear_beam * self._beam_share)
        return _ratio(reaching, self._by_month(self._clear_beam), 1)

    def shows_sun(self, month: int) -> bool:
        """Whether one in twenty of the records that the horizon leaves sunlit in a month had sunshine."""
        sunlit = (self._month == month) & (self._beam_share >= _SUNLIT) & (self._cos_zenith > 0.1)
        sunlit &= np.isfinite(self.weather.ghi)
        if self.weather.kind != "series" or not sunlit.any():
            return True  # nothing speaks against the horizon
        return bool(np.quantile(self._measured[sunlit] / self._clear_ghi[sunlit], 0.95) > _SUNSHINE)

    def contradicts_horizon(self) -> bool:
        """Whether the hours that the horizon would shade are as bright as the others."""
        high_sun = self._cos_zenith > 0.15
        shaded, sunlit = high_sun & (self._beam_share < 0.05), high_sun & (self._beam_share > 0.95)
        shaded_h = shaded.sum() * self.weather.step_s / 3600
        if self.weather.kind != "series" or shaded_h < 20 or not sunlit.any():
            return False
        # Compare within each month, since the shade falls in the dull season.
        measured, clear = self._by_month(self._measured * sunlit), self._by_month(self._clear_ghi * sunlit)
        clearness = (measured / np.maximum(clear, 1))[self._month]
        shaded &= clearness > 0.4  # under lasting cloud no shade would show
        return bool(self._measured[shaded].sum() > 0.9 * (self._clear_ghi * clearness)[shaded].sum())

    def in_the_open(self, ground_under: Callable[[Weather], GroundView | None]) -> Weather:
        """Return the weather as it would be without the horizon.

        `ground_under` gives the terrain that reflects on to the station under some weather.
        """
        reflects = self._sky_view <= _WIDE_VIEW or self.sun_by_month().min() <= _SUNLIT
        if self.weather.kind != "series":
            return self._sums_in_the_open(ground_under(self.weather) if reflects else None)
        measured, beam_share = self._measured, self._beam_share
        sunlit = (beam_share >= _SUNLIT) & (measured > 0)
        beam, diffuse = self._split(sunlit)
        # In the shade, the cloud is taken to be that of the nearest sunlit records.
        ghi = np.minimum(self._carried(beam + diffuse, self._clear_ghi, sunlit), _CLEAREST * self._extra)
        hidden_beam = self._carried(beam, self._clear_beam, sunlit)
        hidden_beam = np.minimum(hidden_beam, 0.8 * measured / np.maximum(beam_share, 1e-6))
        diffuse = np.where(sunlit, diffuse, (measured - beam_share * hidden_beam) / self._sky_view)
        first_guess = self._with(np.where(sunlit, beam, hidden_beam) + diffuse, diffuse)
        ground = ground_under(first_guess) if reflects else None
        # Scale until the model gives what was measured. The last two rounds also scale the hidden beam.
        for settling in (False, False, False, True, True):
            if not settling:
                beam = np.where(sunlit, beam, np.clip(ghi - diffuse, 0, hidden_beam))
            factor = self._shortfall(self._with(beam + diffuse, diffuse), ground)
            beam, diffuse = beam * np.where(sunlit | settling, factor, 1), diffuse * factor
        return self._with(beam + diffuse, diffuse)

    def _by_month(self, values: Floats) -> Floats:
        return np.bincount(self._month, values, 12).astype(float)

    def _carried(self, values: Floats, clear: Floats, sunlit: Flags) -> Floats:
        """Return irradiance whose ratio to `clear` is interpolated between the sunlit records. [W/m²]"""
        known = np.flatnonzero(sunlit & (self._cos_zenith > 0.05))
        if not len(known):
            return np.zeros_like(clear)
        return clear * np.interp(np.arange(len(clear)), known, values[known] / clear[known])

    def _split(self, sunlit: Flags) -> tuple[Floats, Floats]:
        """Return the horizontal beam and diffuse irradiance in the open of `sunlit` records. [W/m²]"""
        ghi = measured = self._measured
        beam_share, zenith = np.where(sunlit, self._beam_share, 1), _zenith(self._cos_zenith)
        for _ in range(8):  # Erbs's diffuse fraction depends on the GHI that is sought
            dhi = irradiance.erbs(ghi, zenith, day_of_year(self.weather.start))["dhi"]
            fraction = dhi / np.maximum(ghi, 1e-9)
            ghi = measured / (beam_share * (1 - fraction) + self._sky_view * fraction)
        beam, diffuse = ghi * (1 - fraction), ghi * fraction
        if (dhi := self.weather.dhi) is not None:
            beam = np.where(np.isnan(dhi), beam, (measured - dhi) / beam_share)
            diffuse = np.where(np.isnan(dhi), diffuse, dhi / self._sky_view)
        return beam, diffuse

    def _sums_in_the_open(self, ground: GroundView | None) -> Weather:
        """Days and months have no sunlit hours to learn from, so their split follows their clearness."""
        ghi, ceiling = self._measured, np.maximum(_CLEAREST * self._extra, self._measured)
        dhi = None if self.weather.dhi is None else self.weather.dhi / self._sky_view
        for _ in range(8):
            ghi = np.minimum(ghi * self._shortfall(self._with(ghi, dhi), ground), ceiling)
        return self._with(ghi, dhi)

    def _with(self, ghi: Floats, dhi: Floats | None) -> Weather:
        ghi = np.where(np.isnan(self.weather.ghi), np.nan, ghi)
        return replace(self.weather, ghi=ghi, dhi=None if dhi is None else np.minimum(dhi, ghi))

    def _shortfall(self, weather: Weather, ground: GroundView | None) -> Floats:
        """Return, for each record, the measured GHI over what `weather` gives under the horizon."""
        series, record, time_share = self._series(weather)
        shaded_ghi = series.irradiance(self._tangents, _UP, ground=ground)["global"]
        modelled = np.bincount(record, shaded_ghi * time_share, len(weather.start)).astype(float)
        return np.clip(_ratio(self._measured, modelled, 1), 0.2, 5)

    def _series(self, weather: Weather) -> tuple[Series, Indices, Floats]:
        """Return the sun's positions, the record of each, and the share of that record that it stands for."""
        sky = RealSky(weather, weather.latitude)
        samples = sky.every_record()
        assert samples.record is not None
        record, count = samples.record, len(weather.start)
        days = days_in_month(weather.start) if weather.kind == "monthly" else np.ones(count, np.int64)
        if weather.kind != "series":
            record = np.repeat(np.arange(count), days * (len(sky.weather.start) // days.sum()))[record]
        time_share = samples.hours * 3600 / (weather.step_s * days[record])
        return Series(self._climate(sky), samples, DOME), record, time_share


def _zenith(cos_zenith: Floats) -> Floats:
    return np.degrees(np.arccos(np.minimum(cos_zenith, 1)))


def _ratio(part: Floats, whole: Floats, otherwise: float) -> Floats:
    return np.divide(part, whole, out=np.full(len(part), float(otherwise)), where=whole > 0)
