"""The irradiance on a panel hour by hour.

The hours of a source, under the tower's skyline, give the shape. They are scaled month by month to the
tower's own beam, diffuse and reflected light, and so hold whatever the sky tables do: reflecting slopes,
trees, and the weather between sources.
"""

from typing import NamedTuple

import numpy as np

from solargis._core.arrays import Floats, Indices, Singles
from solargis._core.jit import kernel
from solargis.engine.irradiance_model import IrradianceModel
from solargis.offgrid import pv as panel
from solargis.offgrid.hourly import HourlyWeather
from solargis.offgrid.supply import PoaIrradiance
from solargis.sky.sun import angles
from solargis.surface.orientation import normal_of

_MOST_GAIN = 3.0  # the hours' beam is raised by no more: a glimpse of sun must not carry a month's worth


class Plane(NamedTuple):
    """A tower's panel as the sky tables see it."""

    tilt: float
    azimuth: float
    monthly: Floats  # [part, month from January] of beam, diffuse and reflected light [Wh/m² a day]
    views: Floats  # [month, 4]: what it takes of an even sky, the horizon strip, and the ground's two parts
    passing: Floats  # [month]: the share of the sun that comes through trees


class HourlySky:
    """The hours of one source at one latitude, ready for any tower."""

    def __init__(self, hours: HourlyWeather, model: IrradianceModel, latitude: float) -> None:
        self.hours, self._capture = hours, model.capture
        samples = hours.sky.path(latitude, model.place[1], (hours.period,))
        hour = (np.floor(samples.time * 24).astype(np.int64) - hours.first) % hours.count
        order = np.argsort(hour, kind="stable")
        samples = samples.take(order)
        self._lit, first = np.unique(hour[order], return_index=True)
        parts = {name: part * samples.hours for name, part in model.climate.parts(samples).items()}
        nothing = np.zeros(len(hour))
        elevation, azimuth = angles(samples.sun)
        directed = [*samples.sun.T, np.tan(np.radians(elevation)), parts["beam"]]
        self._moments = np.column_stack([*directed, parts.get("circumsolar", nothing)]).astype(np.float32)
        self._sector = model.dome.sector(azimuth).astype(np.uint16)
        self._first = np.append(first, len(hour)).astype(np.uint32)
        sky = parts["isotropic"] + parts.get("patterned", 0)
        # Snow may whiten slopes whose stated albedo is 0, so every hour keeps a little.
        ground = [parts["ground"] - parts["ground_diffuse"], parts["ground_diffuse"] + 1e-6 * sky]
        even = np.column_stack([sky, parts.get("horizon", nothing), *ground])
        self._even = np.add.reduceat(even, first).astype(np.float32)
        self._weights, self._month = hours.weights(model.period)[self._lit], hours.month[self._lit]

    @property
    def nbytes(self) -> int:
        return sum(value.nbytes for value in vars(self).values() if isinstance(value, np.ndarray))

    def on(self, tangents: Floats, plane: Plane, bare: Floats | None = None) -> PoaIrradiance:
        """Return the light on a plane under a skyline; `bare` is the terrain's own, if that has trees."""
        skylines = np.maximum(np.nan_to_num([tangents, tangents if bare is None else bare]), 0)
        glass, (sky, ground) = panel.through_glass(), panel.diffuse_through_glass(plane.tilt)
        if self._capture:  # the user's own model of incidence, which the sky tables hold
            glass, sky, ground = np.ones(2), 1.0, 1.0
        incident, absorbed, means = _gather(
            self._moments,
            self._sector,
            self._first,
            self._even,
            skylines,
            plane.passing,
            normal_of(plane.tilt, plane.azimuth),
            plane.views,
            glass,
            sky,
            ground,
            self._month,
            self._weights,
        )
        wanted = plane.monthly.astype(float)
        surplus = np.maximum(wanted[0] - _MOST_GAIN * means[0], 0)
        wanted[:2] += [-surplus, surplus]
        factors = np.divide(wanted, means, out=np.ones_like(means), where=means > 0)
        return PoaIrradiance(self.hours, self._lit, incident, absorbed, factors, plane.tilt)


@kernel
def _gather(
    moments: Singles,
    sector: Indices,
    first: Indices,
    even: Singles,
    skylines: Floats,
    through: Floats,
    normal: Floats,
    views: Floats,
    glass: Floats,
    sky_glass: float,
    ground_glass: float,
    month: Indices,
    weights: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Return the incident and the absorbed irradiance, and the mean day of the first as [part, month].

    Unchecked: the moments of an hour run from its `first` to the next one's. Each has the sun's direction,
    the tangent of its elevation, and the beam and circumsolar energy normal to it.
    """
    count, steps = len(month), len(glass) - 1
    incident, absorbed, means = np.empty((3, count)), np.empty((3, count)), np.zeros((3, 12))
    for hour in range(count):
        beam, halo, beam_in, halo_in, now = 0.0, 0.0, 0.0, 0.0, month[hour]
        for i in range(first[hour], first[hour + 1]):
            cosine = moments[i, 0] * normal[0] + moments[i, 1] * normal[1] + moments[i, 2] * normal[2]
            if cosine > 0 and moments[i, 3] > skylines[1, sector[i]]:
                passing = glass[np.uint32(cosine * steps + 0.5)]
                cosine *= 1.0 if moments[i, 3] > skylines[0, sector[i]] else through[now]
                passing *= cosine
                beam, beam_in = beam + moments[i, 4] * cosine, beam_in + moments[i, 4] * passing
                halo, halo_in = halo + moments[i, 5] * cosine, halo_in + moments[i, 5] * passing
        sky = max(even[hour, 0] * views[now, 0] + even[hour, 1] * views[now, 1], -halo)
        ground = max(even[hour, 2] * views[now, 2] + even[hour, 3] * views[now, 3], 0.0)
        incident[0, hour], absorbed[0, hour] = beam, beam_in
        incident[1, hour], absorbed[1, hour] = halo + sky, max(halo_in + sky * sky_glass, 0.0)
        incident[2, hour], absorbed[2, hour] = ground, ground * ground_glass
        for part in range(3):
            means[part, now] += incident[part, hour] * weights[hour]
    return incident, absorbed, means
