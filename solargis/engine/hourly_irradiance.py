"""The irradiance on a panel hour by hour.

The hours of a source, under the tower's horizon, give the shape. They are scaled month by month to the
tower's own beam, diffuse and reflected irradiation, and so hold whatever the sky tables do: reflecting
slopes, trees, and the weather between sources.

The sun takes nearly the same path every year, so the horizon is compared with one year's path only.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solargis._core.arrays import Floats, Indices, Singles
from solargis._core.jit import kernel
from solargis._core.period import Period
from solargis.engine.irradiance_model import IrradianceModel
from solargis.offgrid import pv as panel
from solargis.offgrid.hourly import HourlyWeather
from solargis.offgrid.supply import PoaIrradiance
from solargis.sky.dome import Dome
from solargis.sky.samples import sun_path
from solargis.sky.sun import angles
from solargis.surface.orientation import normal_of

_HOURS_OF_YEAR = 365 * 24
_MOST_GAIN = 3.0  # the hours' beam is raised by no more: a glimpse of sun must not carry a month's worth
_normal_of = lru_cache(maxsize=4096)(normal_of)  # towers try the same mountings


class Plane(NamedTuple):
    """A tower's panel as the sky tables see it."""

    tilt: float
    azimuth: float
    monthly: Floats  # [part, month from January] of beam, diffuse and reflected light [Wh/m² a day]
    views: Floats  # [month, 4]: what it takes of an even sky, the horizon strip, and the ground's two parts
    passing: Floats  # [month]: the share of the sun that comes through trees


class _SunPath(NamedTuple):
    """The sun's positions through a year, some minutes apart, while it is up."""

    direction: Floats  # [position, 3], times the share of its hour's daylight that it stands for
    tangent: Floats  # of the elevation
    sector: Indices
    hour_of_year: Indices
    month: Indices


@lru_cache(maxsize=4)
def _sun_path(latitude: float, longitude: float, dome: Dome) -> _SunPath:
    year = Period.of_mean_year(leap=False)
    path = sun_path(latitude, longitude, (year,))
    elevation, azimuth = angles(path.sun)
    hour = (path.time * 24).astype(np.int64) - 24 * year.dates()[0].astype(np.int64)
    direction = path.sun / np.bincount(hour)[hour, None]
    return _SunPath(direction, np.tan(np.radians(elevation)), dome.sector(azimuth), hour, path.month)


class HourlySky:
    """The hours of one source at one latitude, ready for any tower. Only the `lit` hours are held.

    Attributes
    ----------
    energy
        [hour, 6]: beam and circumsolar irradiation normal to the sun, then the four parts of `Plane.views`.
        [Wh/m²]
    """

    def __init__(self, hours: HourlyWeather, model: IrradianceModel, latitude: float) -> None:
        self.hours, self.capture = hours, model.capture
        self._sun = _sun_path(latitude, model.place[1], model.dome)
        samples = hours.sky.path(latitude, model.place[1], (hours.period,))
        hour = (np.floor(samples.time * 24).astype(np.int64) - hours.first) % hours.count
        self.lit = np.flatnonzero(np.bincount(hour)).astype(np.uint32)  # kernels are quicker with no sign
        parts = model.climate.parts(samples)
        sky = parts["isotropic"] + parts.get("patterned", 0)
        columns = [
            parts["beam"],
            parts.get("circumsolar", 0),
            sky,
            parts.get("horizon", 0),
            parts["ground"] - parts["ground_diffuse"],
            # Snow may whiten slopes whose stated albedo is 0, so every hour keeps a little.
            parts["ground_diffuse"] + 1e-6 * sky,
        ]
        sums = [np.bincount(hour, column * samples.hours)[self.lit] for column in columns]
        self.energy = np.column_stack(sums).astype(np.float32)
        self.hour_of_year = hours.hour_of_year[self.lit]
        self.weights, self.month = hours.weights(model.period)[self.lit], hours.month[self.lit]

    @property
    def nbytes(self) -> int:
        own = sum(value.nbytes for value in vars(self).values() if isinstance(value, np.ndarray))
        return own + self.hours.nbytes

    def under(self, tangents: Floats, passing: Floats, bare: Floats | None = None) -> HourlyView:
        """Return the hours under a horizon.

        Parameters
        ----------
        tangents : ndarray
            Tangent of the horizon's elevation in each sector, trees included.
        passing : ndarray
            The share of the sun that comes through trees, in each month.
        bare : ndarray, optional
            The terrain's own horizon, if `tangents` has trees.
        """
        horizons = np.maximum(np.nan_to_num([tangents, tangents if bare is None else bare]), 0)
        return HourlyView(self, _visible_sun(*self._sun, horizons, passing))

    def on(self, tangents: Floats, plane: Plane, bare: Floats | None = None) -> PoaIrradiance:
        """Return the irradiance on a single plane under a horizon."""
        return self.under(tangents, plane.passing, bare).on(plane)


class HourlyView(NamedTuple):
    """The hours of a source as one tower sees them, ready for any mounting."""

    sky: HourlySky
    # [hour of the year, 4]: the sun's mean direction times the share of it that is seen, and 1 / that length
    sun: Floats

    @property
    def nbytes(self) -> int:
        """Without the sky, which towers share."""
        return self.sun.nbytes

    def on(self, plane: Plane) -> PoaIrradiance:
        """Return the irradiance on a plane."""
        sky = self.sky
        glass, diffuse_glass = panel.through_glass(), panel.diffuse_through_glass(plane.tilt)
        if sky.capture:  # the user's own model of incidence, which the sky tables hold
            glass, diffuse_glass = np.ones(2), (1.0, 1.0)
        cosines = _cosines(self.sun, _normal_of(plane.tilt, plane.azimuth), glass)
        incident, absorbed, means = _transpose(
            sky.energy, sky.hour_of_year, sky.month, sky.weights, cosines, plane.views, *diffuse_glass
        )
        factors = _scaling(plane.monthly, means)
        return PoaIrradiance(sky.hours, sky.lit, incident, absorbed, factors, plane.tilt)


@kernel
def _visible_sun(
    direction: Floats,
    tangent: Floats,
    sector: Indices,
    hour_of_year: Indices,
    month: Indices,
    horizons: Floats,
    passing: Floats,
) -> Floats:
    """Return `HourlyView.sun`. Unchecked: `horizons` is [with trees or without, sector]."""
    seen = np.zeros((_HOURS_OF_YEAR, 4))
    for i in range(len(tangent)):
        if tangent[i] > horizons[1, sector[i]]:
            share = 1.0 if tangent[i] > horizons[0, sector[i]] else passing[month[i]]
            for axis in range(3):
                seen[hour_of_year[i], axis] += share * direction[i, axis]
    for hour in range(_HOURS_OF_YEAR):
        if seen[hour, 2] > 0:
            seen[hour, 3] = 1 / np.sqrt(seen[hour, 0] ** 2 + seen[hour, 1] ** 2 + seen[hour, 2] ** 2)
    return seen


@kernel
def _scaling(wanted: Floats, means: Floats) -> Floats:
    """Return the factors [part, month] that make the hours' mean days the wanted ones."""
    factors = np.ones((3, 12))
    for month in range(12):
        surplus = max(wanted[0, month] - _MOST_GAIN * means[0, month], 0.0)  # of beam, which becomes diffuse
        for part, moved in enumerate((-surplus, surplus, 0.0)):
            if means[part, month] > 0:
                factors[part, month] = (wanted[part, month] + moved) / means[part, month]
    return factors


@kernel
def _cosines(sun: Floats, normal: Floats, glass: Floats) -> Floats:
    """Return [hour of the year, 2]: the share of the beam that falls on a plane, and that passes `glass`."""
    cosines = np.empty((len(sun), 2))
    to_east, to_north, to_up = normal[0], normal[1], normal[2]
    for hour in range(len(sun)):
        falling = sun[hour, 0] * to_east + sun[hour, 1] * to_north + sun[hour, 2] * to_up
        falling = falling if falling > 0 else 0.0
        cos_incidence = falling * sun[hour, 3]
        cosines[hour, 0] = falling
        cosines[hour, 1] = falling * glass[np.uint32(cos_incidence * (len(glass) - 1) + 0.5)]
    return cosines


@kernel
def _transpose(
    energy: Singles,
    hour_of_year: Indices,
    month: Indices,
    weights: Floats,
    cosines: Floats,
    views: Floats,
    sky_glass: float,
    ground_glass: float,
) -> tuple[Floats, Floats, Floats]:
    """Return the incident and absorbed irradiance as [part, hour], and the first's mean day by month."""
    count = len(month)
    incident, absorbed, means = np.empty((3, count)), np.empty((3, count)), np.zeros((3, 12))
    for hour in range(count):
        now, beam, circumsolar = month[hour], energy[hour, 0], energy[hour, 1]
        falling, passing = cosines[hour_of_year[hour], 0], cosines[hour_of_year[hour], 1]
        sky = max(energy[hour, 2] * views[now, 0] + energy[hour, 3] * views[now, 1], -circumsolar * falling)
        ground = max(energy[hour, 4] * views[now, 2] + energy[hour, 5] * views[now, 3], 0.0)
        incident[0, hour], absorbed[0, hour] = beam * falling, beam * passing
        incident[1, hour] = circumsolar * falling + sky
        absorbed[1, hour] = max(circumsolar * passing + sky * sky_glass, 0.0)
        incident[2, hour], absorbed[2, hour] = ground, ground * ground_glass
        for part in range(3):
            means[part, now] += incident[part, hour] * weights[hour]
    return incident, absorbed, means
