"""Irradiance moment by moment on one surface, for time series and the battery."""

from functools import cached_property

import numpy as np

from solargis._core.arrays import Flags, Floats
from solargis.sky.diffuse import Climate
from solargis.sky.dome import Dome
from solargis.sky.samples import Samples
from solargis.sky.sun import angles
from solargis.surface.exposure import even_factors
from solargis.surface.reflection import GroundView
from solargis.surface.tables import Optics


class Series:
    """A place's moments, ready to be seen under any skyline; `samples` come from `Sky.shine`."""

    def __init__(self, climate: Climate, samples: Samples, dome: Dome, optics: Optics | None = None) -> None:
        self.samples, self._climate, self._dome, self._optics = samples, climate, dome, optics or Optics()
        elevation, azimuth = angles(samples.sun)
        self._sector, self._tangent = dome.sector(azimuth), np.tan(np.radians(elevation))

    @cached_property
    def _parts(self) -> dict[str, Floats]:
        return self._climate.parts(self.samples)

    def sunlit(self, tangents: Floats, normal: Floats) -> Flags:
        """Return whether the sun is above both the skyline and the surface. It needs no irradiance."""
        skyline = np.maximum(np.nan_to_num(tangents), 0)
        return (self._tangent > skyline[self._sector]) & (self._response(self.samples.sun, normal, 0)[1] > 0)

    def irradiance(
        self, tangents: Floats, normal: Floats, depth_m: float = 0.0, ground: GroundView | None = None
    ) -> dict[str, Floats]:
        """Return global, beam, diffuse and reflected irradiance in W/m², and sunshine as 1 or 0.

        `tangents` is the skyline in each sector of the dome, and `normal` the surface's (east, north, up).
        `ground` is that of this one place, where it is not open and level.
        """
        dome, parts, model = self._dome, self._parts, self._climate.diffuse
        skyline = np.clip(np.nan_to_num(tangents), 0, 1e6)
        seen = np.clip(np.arange(dome.rows) + 1 - (dome.rows * skyline / (1 + skyline))[:, None], 0, 1)
        response = self._response(dome.slices[0], normal, depth_m)[0] * seen[..., None]
        view, strip = (dome.even_radiance * response).sum(axis=(1, 2, 3))
        factors = even_factors(view, strip if model == "perez" else None, normal[2], model, self._optics)

        taken, cosine = self._response(self.samples.sun, normal, depth_m)
        sunlit = self.sunlit(tangents, normal)
        taken = taken * sunlit
        ground_view = factors.pop("ground")
        reflected = parts["ground"] * ground_view
        if ground:
            light = ground.light(normal[:, None], np.reshape(ground_view, 1))[:, 0]
            of_sun, of_sky = ground.channels.by_month(light)[:, self.samples.month]
            from_sky = parts["ground_diffuse"]
            reflected = (parts["ground"] - from_sky) * of_sun + from_sky * of_sky
        diffuse = sum((parts[name] * factor for name, factor in factors.items()), np.zeros(len(taken)))
        if "circumsolar" in parts:
            diffuse += parts["circumsolar"] * taken
        if "halo" in parts:
            halo = parts["halo"] * factors["isotropic"] + parts["halo_brightening"] * factors["brightening"]
            diffuse += halo * cosine * self._response(self.samples.sun, normal, 0)[0] * sunlit
        if "patterned" in parts:
            diffuse += parts["patterned"] * dome.patterned_share(
                self._climate.cie_type, self.samples.sun, response
            )
        fading = self._optics.water.fading(depth_m) if self._optics.water else 1.0
        beam, diffuse = parts["beam"] * taken * fading, np.maximum(diffuse, 0) * fading
        components = {"beam": beam, "diffuse": diffuse, "reflected": reflected}
        return {"global": beam + diffuse + reflected, **components, "sunshine": sunlit.astype(float)}

    def _response(self, vectors: Floats, normal: Floats, depth_m: float) -> tuple[Floats, Floats]:
        """Return the share of normal irradiance from directions that counts, and the cosine of incidence."""
        water, capture = self._optics.water, self._optics.capture
        gain: Floats | float = 1.0
        if water:
            vectors, gain = water.refract(vectors)
            gain = gain * np.exp(-water.attenuation * depth_m / vectors[..., 2])
        cosine = np.maximum(vectors @ normal, 0)
        return gain * (cosine ** (capture + 1) if capture else cosine), cosine
