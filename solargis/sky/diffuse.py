"""Diffuse models: each divides DHI among parts of the sky that a skyline hides in different ways."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from solargis._core.arrays import Floats
from solargis.sky.models import air_mass
from solargis.sky.samples import Samples, Sky

if TYPE_CHECKING:
    from solargis.sky.network import WeatherNetwork

# What is summed without regard to direction. The beam's sum tells how bright the sun is at a place.
EVEN_PARTS = ("isotropic", "brightening", "horizon", "ground", "ground_diffuse", "beam")
_LOWEST_COSINE = 0.01745  # pvlib's floor for the cosine of the zenith angle in Hay's model


@dataclass(frozen=True)
class Climate:
    """A sky, the model for its diffuse light, and the ground's albedo by month (None: the weather's own)."""

    sky: Sky
    diffuse: str
    cie_type: int = 12
    albedo: tuple[float, ...] | None = (0.0,) * 12
    network: WeatherNetwork | None = None  # the sources of real weather

    def parts(self, samples: Samples) -> dict[str, Floats]:
        """Return each moment's light by part, leaving out those that the model lacks. [W/m²]

        ``beam``, ``circumsolar``
            The light on a plane that faces the sun.
        ``isotropic``, ``patterned``
            The light on the horizontal, from a uniform sky and from a CIE sky.
        ``brightening``
            Further uniform light, of which a plane gets sin³(tilt / 2).
        ``horizon``
            Perez's light from a thin strip along the horizon, on a wall.
        ``halo``, ``halo_brightening``
            Klucher's further ``isotropic`` and ``brightening`` light, times cos² of the sun's incidence.
        ``ground``, ``ground_diffuse``
            What open level ground reflects: the global horizontal light times the albedo; and the part of
            that which came as ``isotropic``.

        References
        ----------
        Hay and Davies (1980), Reindl et al. (1990), Klucher (1979) and Perez et al. (1990), each as
        `pvlib.irradiance` has it; the CIE skies are those of ISO 15469.
        """
        dni, dhi, extra = samples.dni, samples.dhi, samples.dni_extra
        assert dni is not None and dhi is not None and extra is not None
        cosine = np.clip(samples.sun[:, 2], 0, 1)
        ghi = dni * cosine + dhi
        parts = {"beam": dni, "isotropic": dhi}
        if self.diffuse in ("hay", "reindl", "allen"):
            index = dni / extra
            parts["circumsolar"] = dhi * index / np.maximum(cosine, _LOWEST_COSINE)
            parts["isotropic"] = dhi * (1 - index)
            if self.diffuse != "hay":
                parts["brightening"] = parts["isotropic"] * np.sqrt(dni * cosine / np.maximum(ghi, 1e-12))
        elif self.diffuse == "perez":
            from pvlib import irradiance  # slow to load, and no clear sky needs it by default

            zenith = np.degrees(np.arccos(cosine))
            # A wall that faces the sun shows all three parts; dividing out its geometry leaves the sky's.
            wall = irradiance.perez(
                90, 0, dhi, dni, extra, zenith, 0, air_mass(zenith), return_components=True
            )
            wall = {name.removeprefix("poa_"): np.nan_to_num(part) for name, part in wall.items()}
            parts["circumsolar"] = wall["circumsolar"] / np.sqrt(np.maximum(1 - cosine**2, 1e-30))
            parts["horizon"] = wall["horizon"]
            # Below 5 degrees Perez loses some circumsolar light. Measured light must not go missing.
            kept = cosine if self.sky.real else np.maximum(cosine, np.cos(np.radians(85)))
            parts["isotropic"] = dhi - parts["circumsolar"] * kept
        elif self.diffuse == "klucher":
            clearness = np.where(ghi > 0, 1 - (dhi / np.maximum(ghi, 1e-12)) ** 2, 0)
            parts["brightening"] = dhi * clearness
            parts["halo"] = dhi * clearness * (1 - cosine**2) ** 1.5
            parts["halo_brightening"] = parts["halo"] * clearness
        elif self.diffuse == "cie":
            parts["patterned"], parts["isotropic"] = dhi, np.zeros_like(dhi)
        if samples.glow is not None:
            parts["isotropic"], ghi = parts["isotropic"] + samples.glow, ghi + samples.glow
        if self.albedo is None:
            assert samples.albedo is not None
            albedo = np.nan_to_num(samples.albedo, nan=0.2)
        else:
            albedo = np.array(self.albedo)[samples.month]
        parts["ground"], parts["ground_diffuse"] = ghi * albedo, parts["isotropic"] * albedo
        return parts
