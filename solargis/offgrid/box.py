"""An insulated box around the battery and the device, with or without a heater."""

from dataclasses import dataclass

import numpy as np

from solargis._core.arrays import Floats

HEATED_TO_C = 5.0  # from here up a lithium battery charges


@dataclass(frozen=True)
class Box:
    """A box in the steady state: it stores no heat, and the sun does not warm it.

    Attributes
    ----------
    loss_w_per_c : float
        The heat that leaves it for each degree that it is warmer than the air. [W/°C]
    heated : bool
        Whether a thermostat keeps it from getting cold.
    """

    loss_w_per_c: float
    heated: bool

    def inside(self, air_c: Floats, load_w: float, least_c: float) -> tuple[Floats, Floats | None]:
        """Return the battery's temperature [°C], and the heater's power [W] if there is one.

        Parameters
        ----------
        air_c : ndarray
            The temperature outside. [°C]
        load_w : float
            The device's mean power, all of which warms the box. [W]
        least_c : float
            The thermostat's setting. [°C]
        """
        unheated = air_c + load_w / self.loss_w_per_c
        if not self.heated:
            return unheated, None
        heated = np.maximum(unheated, least_c)
        return heated, (heated - unheated) * self.loss_w_per_c
