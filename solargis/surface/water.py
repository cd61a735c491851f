"""Light that passes through a flat water surface (Bolshakov and Bolshakov)."""

import numpy as np
from numpy.typing import ArrayLike

from solargis._core.arrays import Floats
from solargis._core.declare import Option, Options, choice, real, switch
from solargis.errors import InputError

# Paulson and Simpson (1977): the share of the fast-fading light, and the two depths of fading in metres.
JERLOV_TYPES = {
    "I": (0.58, 0.35, 23),
    "IA": (0.62, 0.6, 20),
    "IB": (0.67, 1.0, 17),
    "II": (0.77, 1.5, 14),
    "III": (0.78, 1.4, 7.9),
}


def fresnel_reflectance(cos_zenith: ArrayLike, index: float = 1.32) -> Floats:
    """Return the share of unpolarised light from the air that a flat water surface reflects."""
    air = np.maximum(cos_zenith, 1e-9)
    water = np.sqrt(1 - (1 - air**2) / index**2)
    return (
        ((air - index * water) / (air + index * water)) ** 2
        + ((index * air - water) / (index * air + water)) ** 2
    ) / 2


class Water(Options):
    """The optics of the water: the keys of `water_option`."""

    within = "water_option"
    index: Option[object, float] = real(1.32, 1, 2, "", "The refractive index.")
    attenuation: Option[object, float] = real(0, 0, 100, "1/m", "Fading along the ray.")
    kd: Option[object, float] = real(0, 0, 100, "1/m", "Fading with depth, as a probe measures it.")
    jerlov: Option[str, str | None] = choice(None, JERLOV_TYPES)
    form: Option[str, str] = choice(
        "conserving",
        ("conserving", "published"),
        "The paper leaves out the widening of the refracted beam, which creates energy.",
    )
    fresnel: Option[bool, bool] = switch("Whether the surface reflects.", default=True)

    def _check(self) -> None:
        if sum(map(bool, (self.attenuation, self.kd, self.jerlov))) > 1:
            raise InputError(
                "`water_option` attenuation, kd and jerlov each describe the same fading. Give one."
            )

    def refract(self, vectors: Floats) -> tuple[Floats, Floats]:
        """Return the directions under water of light from the air, and its share of normal irradiance."""
        air = np.clip(vectors[..., 2], 0, 1)
        water = np.sqrt(np.maximum(1 - (1 - air**2) / self.index**2, 1e-12))
        gain = 1 - fresnel_reflectance(air, self.index) if self.fresnel else np.ones_like(air)
        bent = np.stack([vectors[..., 0] / self.index, vectors[..., 1] / self.index, water], axis=-1)
        return bent, gain * air / water if self.form == "conserving" else gain

    def fading(self, depth_m: ArrayLike) -> Floats:
        """Return the share of light left at a depth, for the fading that does not depend on direction."""
        depth = np.asarray(depth_m, float)
        if self.jerlov:
            fast, shallow, deep = JERLOV_TYPES[self.jerlov]
            return fast * np.exp(-depth / shallow) + (1 - fast) * np.exp(-depth / deep)
        return np.exp(-self.kd * depth)
